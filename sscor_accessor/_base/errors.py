"""What the package raises and warns."""

from __future__ import annotations

from collections.abc import Iterable

PACKAGE = __name__.partition(".")[0]


class InputError(ValueError):
    """The data cannot be read or paired. The message names the cause and the remedy."""


class TiedDataWarning(UserWarning):
    """Ties made a scale zero, so MAD replaced Qn, or a result is NaN."""


class AssumptionWarning(UserWarning):
    """The data or the call breaks an assumption, so the result misleads. It names the remedy."""


class OutOfMemoryError(MemoryError, ValueError):
    """A result that the process cannot hold. It is caught as any other refusal of size is."""


# Pickles and tracebacks then use the public names.
InputError.__module__ = TiedDataWarning.__module__ = AssumptionWarning.__module__ = PACKAGE


def listed(labels: Iterable[object], most: int | None = None) -> str:
    """Join labels for a message, each once."""
    texts = list(dict.fromkeys(map(repr, labels)))
    rest = "" if most is None or len(texts) <= most else f" and {len(texts) - most} more"
    return ", ".join(texts[:most]) + rest
