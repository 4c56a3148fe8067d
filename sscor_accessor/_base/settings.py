"""Process-wide settings."""

from __future__ import annotations

import os
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from .errors import OutOfMemoryError

SETTINGS: dict[str, Any] = {
    "threads": "auto",
    "progress": "auto",
    "max_result_bytes": 16 * 2**30,
    "checks": True,
}


class set_options:  # noqa: N801 - reads as a function, like xarray's
    """Set options for the process, or within a ``with`` block.

    The options are process-wide: a ``with`` block also holds for other threads while it lasts.
    An option that is left out, or None, keeps its value. None of them changes a result, but for
    the last bits of a repaired matrix, which can depend on the BLAS and its threads.

    Parameters
    ----------
    threads : int or "auto"
        Threads for one call. The default, "auto", is every core that the process may use.
        A number also binds the BLAS threads that repair matrices.
    progress : bool or "auto"
        Whether a call that passes two seconds shows a progress bar. The default, "auto", shows
        it in a terminal or a notebook.
    max_result_bytes : int
        Larger results are refused before any work. For `overview`, `cov` and other repaired
        matrices, the working memory counts too. The default is 16 GiB.
    checks : bool
        False skips every check that only advises. Input is still validated, and a result that is
        NaN because of ties still warns. The default is True.

    Examples
    --------
    >>> with sscor_accessor.set_options(threads=1):
    ...     matrix = df.sscor.corr()
    """

    def __init__(
        self,
        *,
        threads: int | Literal["auto"] | None = None,
        progress: bool | Literal["auto"] | None = None,
        max_result_bytes: float | None = None,
        checks: bool | None = None,
    ) -> None:
        if threads not in (None, "auto") and not _is_positive(threads, Integral):
            raise ValueError(f'threads must be a positive integer or "auto", not {threads!r}')
        if progress not in (None, "auto", True, False):
            raise ValueError(f'progress must be True, False or "auto", not {progress!r}')
        if max_result_bytes is not None and not _is_positive(max_result_bytes, Real):
            raise ValueError(f"max_result_bytes must be positive, not {max_result_bytes!r}")
        if checks not in (None, True, False):
            raise ValueError(f"checks must be True or False, not {checks!r}")
        given = {
            "threads": threads,
            "progress": progress,
            "max_result_bytes": max_result_bytes,
            "checks": checks,
        }
        changes = {name: value for name, value in given.items() if value is not None}
        self._before = {name: SETTINGS[name] for name in changes}
        SETTINGS.update(changes)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        SETTINGS.update(self._before)


def _is_positive(value: Any, kind: type) -> bool:
    return not isinstance(value, bool) and isinstance(value, kind) and bool(value > 0)  # type: ignore[operator]


def thread_count() -> int:
    """Return the number of threads that a call may use."""
    if SETTINGS["threads"] != "auto":
        return int(SETTINGS["threads"])
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def refuse_if_too_large(numbers: int, advice: str = "", working: int = 0) -> None:
    """Raise if this many 8-byte numbers exceed ``max_result_bytes``, or cannot be allocated.

    The ``working`` numbers, such as those of a solver, count too.
    """
    size = 8 * (int(numbers) + working)
    what = "The result and its working memory" if working else "The result"
    limit = SETTINGS["max_result_bytes"]
    ways = advice + (
        "Choose fewer variables or lags, correlate with one `other`, thin the windows with step=, "
        "or chunk a grid with dask."
    )
    if size > limit:
        raise ValueError(
            f"{what} would take {_readable(size)}, above max_result_bytes "
            f"({_readable(limit)}). {ways} Or raise the limit with "
            "sscor_accessor.set_options(max_result_bytes=...)."
        )
    try:
        np.empty(size, np.uint8)  # a trial allocation; untouched pages cost nothing
    except MemoryError:
        raise OutOfMemoryError(
            f"{what} would take {_readable(size)}, more than this process can allocate. {ways}"
        ) from None


def _readable(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:.4g} {unit}"
        size /= 1024
    return f"{size:.4g} TiB"
