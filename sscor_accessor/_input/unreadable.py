"""The words for values that are no real numbers: what they are, and what to do about them."""

from __future__ import annotations

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.arrays import Array
from .._base.errors import listed, quoted
from .times import PARSE_DATES, is_date_as_text

SEPARATOR = re.compile(r"[;\t]")
USE_SEP = 'Read the file with its separator: sep=";" or sep="\\t".'
# A line of an error names at most this many variables.
_MOST_NAMES = 5
# Number of values sampled to tell a column of words from one of numbers with a few words.
_SAMPLE = 5000


class Cause(NamedTuple):
    """What some values are, in place of real numbers, and what to do about them."""

    what: str
    remedy: str = ""
    #: The verb for one variable, and for several.
    verbs: tuple[str, str] = ("holds", "hold")


IN_ORDER = Cause(
    "ordered categories that are not numbers", 'To use their order, pass margins="ranks".'
)
_WORDS = Cause("words", "If they name groups, they can serve in groupby or covar=.")


_AMONG_NUMBERS = Cause(
    "text",
    "Read the file with na_values= if it means missing, or with skiprows= if it is a row of units "
    "or titles.",
)


_DATE_AMONG_NUMBERS = Cause(
    "a date or time among numbers",
    "A spreadsheet may have turned a number such as 1.3 into it. Correct that cell in the file.",
)


class UnreadableError(Exception):
    """Values that are no real numbers, with the first of them."""

    def __init__(self, cause: Cause = _WORDS, first: str = "") -> None:
        super().__init__(cause, first)
        self.cause = cause
        self.first = first

    def described(self, count: int) -> str:
        """Say what the values of so many variables are, and what to do."""
        verb = self.cause.verbs[count > 1]
        example = f", first {self.first}" if self.first else ""
        return f"{verb} {self.cause.what}{example}. {self.cause.remedy}"

    def __str__(self) -> str:
        return self.described(1)


#: A variable's label, and why it cannot be read.
Unreadable = tuple[object, UnreadableError]


def _last_remedy(problems: list[Unreadable], drop: str, loses_readable: bool) -> str:
    """Advise the one change that keeps the most variables. ``drop`` is the host's call for it."""
    hopeless = [label for label, error in problems if error.cause != IN_ORDER]
    dropping = drop.format(f"[{', '.join(dict.fromkeys(map(quoted, hopeless)))}]")
    if not hopeless:
        return 'Pass margins="ranks".'
    if len(hopeless) < len(problems):
        return f'To keep the ordered ones, call {dropping} first, and pass margins="ranks".'
    if loses_readable:
        return f"To leave out just these, call {dropping} first."
    return "To leave out what is not numeric, pass numeric_only=True."


def explained(
    problems: list[Unreadable], drop: str = "", role: str = "self", loses_readable: bool = False
) -> str:
    """Describe an argument's unreadable variables, with a line for each cause.

    ``drop`` is how the host drops variables, if it can. ``loses_readable`` says that
    ``numeric_only`` would drop others too, such as numbers held as text.
    """
    where = "" if role == "self" else f" in `{role}`"
    lines = [f"Only real numbers can be correlated, but{where}"]
    for cause in dict.fromkeys(error.cause for _, error in problems):
        labels, errors = zip(*(each for each in problems if each[1].cause == cause), strict=True)
        lines.append(f"  {listed(labels, _MOST_NAMES)} {errors[0].described(len(labels))}")
    if drop:
        lines.append(_last_remedy(problems, drop, loses_readable))
    return "\n".join(lines)


def _cause_of_text(text: str) -> Cause:
    if is_date_as_text(text):
        return Cause("dates as text", f"{PARSE_DATES} They can then be the index, or in covar=.")
    if SEPARATOR.search(text):
        return Cause("text", USE_SEP)
    if re.fullmatch(r"[-+]?[\d.,'\s]*\d([eE][-+]?\d+)?", text):
        return Cause("text", 'Read the file with decimal="," or thousands=, as it was written.')
    if re.fullmatch(r"[<>≤≥]=?\s*[-+]?[\d.,]+([eE][-+]?\d+)?", text):
        side = "low" if text[0] in "<≤" else "high"
        remedy = (
            f'Give all such cells one {side} value, beyond all others, and use margins="ranks".'
        )
        return Cause("a limit of detection", remedy)
    if re.fullmatch(r"\(\W*\d.*\)|\W*\d[\d.,]*-", text):
        return Cause("text", "If that is a negative number, write its minus sign in front.")
    if re.fullmatch(r"\W*\d[\d.,]*\s*\D{0,4}", text):
        return Cause("text", "Remove the unit or symbol, with .str.replace for instance.")
    return _WORDS


def _is_mostly_numbers(values: Array) -> bool:
    """Say whether a quarter of the distinct values look like numbers."""
    if values.dtype.kind == "M":
        return False
    sample = values.ravel()[:: values.size // _SAMPLE + 1]
    texts = {str(value) for value in sample if value is not None}
    numbers = [text for text in texts if re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", text)]
    return 0 < len(numbers) >= len(texts) / 4


def why_unreadable(value: Any, column: Array, where: str = "") -> UnreadableError:
    """Return the cause of the first unreadable value of a column. ``where`` names its row."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    is_date = isinstance(value, np.datetime64 | datetime.date | pd.Period)
    if (is_date or isinstance(value, datetime.time)) and _is_mostly_numbers(column):
        return UnreadableError(_DATE_AMONG_NUMBERS, f"{value}{where}")
    if is_date:
        cause = Cause("dates", "Move them to the index, or subtract a start date.")
        return UnreadableError(cause, str(value))
    if isinstance(value, complex | np.complexfloating):
        cause = Cause("complex numbers", "Take the real part or the modulus.")
        return UnreadableError(cause, str(value))
    if not isinstance(value, str):
        cause = Cause(f"{type(value).__name__} objects", "Convert them to numbers.")
        return UnreadableError(cause, repr(value))
    cause = _cause_of_text(value.strip())
    if cause == _WORDS and _is_mostly_numbers(column):
        return UnreadableError(_AMONG_NUMBERS, f"{str(value)!r}{where}")
    return UnreadableError(cause, repr(str(value)))
