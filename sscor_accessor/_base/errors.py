"""What the package raises and warns."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

PACKAGE = __name__.partition(".")[0]
FAILURE_FIELDS = ["column", "index", "failure_case", "check", "argument"]


class InputError(ValueError):
    """The data cannot be read or paired. The message names the cause and the remedy.

    Attributes
    ----------
    failure_cases : DataFrame
        What the input's schema refused: the ``column``, the row label ``index``, the value
        ``failure_case``, the ``check``, and the ``argument`` that held it. It lists at most 20
        cells of each column, and is empty if no schema was the cause.
    """

    def __init__(self, *arguments: object, failure_cases: pd.DataFrame | None = None) -> None:
        super().__init__(*arguments)
        no_cases = pd.DataFrame(columns=FAILURE_FIELDS)
        self.failure_cases = no_cases if failure_cases is None else failure_cases


class TiedDataWarning(UserWarning):
    """Ties made a scale zero, so MAD replaced Qn, or a result is NaN."""


class AssumptionWarning(UserWarning):
    """The data or the call breaks an assumption, so the result misleads. It names the remedy."""


class OutOfMemoryError(MemoryError, ValueError):
    """A result that the process cannot hold. It is caught as any other refusal of size is."""


# Pickles and tracebacks then use the public names.
InputError.__module__ = TiedDataWarning.__module__ = AssumptionWarning.__module__ = PACKAGE


def _as_typed(label: object) -> object:
    if isinstance(label, tuple):
        return tuple(map(_as_typed, label))
    return label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label


def shown(label: object) -> str:
    """Write a label as the user would type it, and not as NumPy prints it."""
    return repr(_as_typed(label))


def listed(labels: Iterable[object], most: int | None = None) -> str:
    """Join labels for a message, each once."""
    texts = list(dict.fromkeys(map(shown, labels)))
    rest = "" if most is None or len(texts) <= most else f" and {len(texts) - most} more"
    return ", ".join(texts[:most]) + rest


def quoted(label: object) -> str:
    """Write a label as an argument."""
    return json.dumps(label, ensure_ascii=False) if isinstance(label, str) else shown(label)


def literal(value: object) -> str:
    """Write an option's value as an argument. A list of one label is just that label."""
    if not isinstance(value, list):
        return quoted(value)
    return quoted(value[0]) if len(value) == 1 else f"[{', '.join(map(quoted, value))}]"
