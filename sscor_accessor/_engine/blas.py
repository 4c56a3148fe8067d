"""Binding the BLAS threads to the setting ``threads``."""

import contextlib
import functools
import threading
from collections.abc import Iterator

from .._base.settings import SETTINGS
from .._base.side_effects import no_side_effects

with no_side_effects():
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """The limit is process-wide, so calls that overlap share one, and the last call lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._restore = contextlib.ExitStack()

    @contextlib.contextmanager
    def held(self, threads: int) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                allowed = [library["num_threads"] for library in _libraries().info()]
                self._restore.enter_context(_libraries().limit(limits=min([threads, *allowed])))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._restore.close()


_LIMIT = _Limit()


def bound(applies: bool = True) -> contextlib.AbstractContextManager[None]:
    """Keep the BLAS to the number of threads that the user has set, if any."""
    if not applies or SETTINGS["threads"] == "auto":
        return contextlib.nullcontext()
    return _LIMIT.held(int(SETTINGS["threads"]))
