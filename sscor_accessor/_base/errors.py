"""What the package raises and warns."""

from __future__ import annotations

import inspect
import traceback
import warnings
from collections.abc import Iterable, Sequence

PACKAGE = __name__.partition(".")[0]


class InputError(ValueError):
    """The data cannot be read or paired. The message names the cause and the remedy."""


class TiedDataWarning(UserWarning):
    """Ties made a scale zero, so MAD replaced Qn, or a result is NaN."""


# Pickles and tracebacks then use the public names.
InputError.__module__ = TiedDataWarning.__module__ = PACKAGE


def listed(labels: Iterable[object]) -> str:
    """Join labels for a message, each once."""
    return ", ".join(dict.fromkeys(map(repr, labels)))


def warn_of_ties(fell_back: Sequence[object], no_scale: Sequence[object]) -> None:
    """Issue the call's one warning about ties, if any variable is named."""
    parts = []
    if fell_back:
        parts.append(
            f"Qn is zero because of ties in {listed(fell_back)}; "
            "MAD scales both variables of the affected pairs."
        )
    if no_scale:
        parts.append(
            f"Most values are tied in {listed(no_scale)}, so the scale is zero and the affected "
            'results are NaN. Use scale="gini", and test with permutations=.'
        )
    if parts:
        warnings.warn(" ".join(parts), TiedDataWarning, stacklevel=_depth() + 1)


def _depth() -> int:
    """Count the frames from the caller up to the package's outermost; xarray's lie between."""
    here = inspect.currentframe()
    frames = traceback.walk_stack(here and here.f_back)
    modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
    return max(at for at, name in enumerate(modules, 1) if name.startswith(f"{PACKAGE}."))
