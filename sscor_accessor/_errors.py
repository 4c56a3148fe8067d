"""What the package raises and warns."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """The data cannot be read or paired. The message names the cause and the remedy."""


class TiedDataWarning(UserWarning):
    """Ties made a scale zero, so MAD replaced Qn, or a result is NaN."""


# Pickles and tracebacks then use the public names.
InputError.__module__ = TiedDataWarning.__module__ = __package__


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
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
            level, frame = level + 1, frame.f_back
        warnings.warn(" ".join(parts), TiedDataWarning, stacklevel=level)
