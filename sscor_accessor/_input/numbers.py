"""Reading values of any dtype as float64, without guessing."""

from __future__ import annotations

import datetime
import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.arrays import Array, Flags, Floats
from .._base.calls import warn
from .._base.errors import InputError, listed, quoted, shown
from .options import Reading
from .times import PARSE_DATES, duration_in_seconds, is_date_as_text

#: Integers up to this size are exact as floats.
_EXACT = 2**53
# float() knows the digits of every script, but not the true minus, or full-width punctuation.
_PUNCTUATION = str.maketrans("\u2212\uff0d\uff0b\uff0e", "--+.")
# A line of an error names so many variables.
_MOST_NAMES = 5
_SEPARATOR = re.compile(r"[;\t]")
_USE_SEP = 'Read the file with its separator: sep=";" or sep="\\t".'


class Cause(NamedTuple):
    """What some values are, in place of real numbers, and what to do about them."""

    what: str
    remedy: str = ""
    #: The verb for one variable, and for several.
    verbs: tuple[str, str] = ("holds", "hold")


_IN_ORDER = Cause(
    "ordered categories that are not numbers", 'To use their order, pass margins="ranks".'
)
_WORDS = Cause("words", "If they name groups, they can serve in groupby or covar=.")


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
    hopeless = [label for label, error in problems if error.cause != _IN_ORDER]
    dropping = drop.format(f"[{', '.join(dict.fromkeys(map(quoted, hopeless)))}]")
    if not hopeless:
        return 'Pass margins="ranks".'
    if len(hopeless) < len(problems):
        return f'To keep the ordered ones, call {dropping} first, and pass margins="ranks".'
    if loses_readable:
        return f"To leave out just these, call {dropping} first."
    return "To leave out what is not numeric, pass numeric_only=True."


def input_error(
    problems: list[Unreadable], drop: str = "", role: str = "self", loses_readable: bool = False
) -> InputError:
    """Build the one error for an argument's unreadable variables, with a line for each cause.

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
    return InputError("\n".join(lines))


def has_units(values: Any) -> bool:
    """Say whether this is a pint quantity. Its type is asked, as a frame may have any column."""
    return hasattr(type(values), "magnitude") and hasattr(type(values), "units")


def magnitude(values: Any) -> Any:
    """Strip a pint quantity of its unit."""
    return values.magnitude if has_units(values) else values


def native(values: Array) -> Array:
    """Return values in a dtype that pandas can index: in the machine's byte order, and not half."""
    if values.dtype.kind == "f" and values.dtype.itemsize not in (4, 8):
        return values.astype(np.float64)
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder())


def _cause_of_text(text: str) -> Cause:
    if is_date_as_text(text):
        return Cause("dates as text", f"{PARSE_DATES} They can then be the index, or in covar=.")
    if _SEPARATOR.search(text):
        return Cause("text", _USE_SEP)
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


def _unreadable(value: Any) -> UnreadableError:
    if isinstance(value, np.datetime64 | datetime.date | pd.Period):
        cause = Cause("dates", "Move them to the index, or subtract a start date.")
        return UnreadableError(cause, str(value))
    if isinstance(value, complex | np.complexfloating):
        cause = Cause("complex numbers", "Take the real part or the modulus.")
        return UnreadableError(cause, str(value))
    if not isinstance(value, str):
        cause = Cause(f"{type(value).__name__} objects", "Convert them to numbers.")
        return UnreadableError(cause, repr(value))
    return UnreadableError(_cause_of_text(value.strip()), repr(str(value)))


def _parse(value: Any) -> float:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    try:
        if isinstance(value, str) and "_" not in value:  # float() would take 1_2 for 12
            return float(value.translate(_PUNCTUATION)) if value.strip() else math.nan
        if value is None or value is pd.NA or value is pd.NaT:
            return math.nan
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return duration_in_seconds(value)
        if isinstance(value, Real | Decimal | np.bool_):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise _unreadable(value)


def _parse_all(values: Array) -> Floats:
    flat = values.ravel().tolist()
    try:
        return np.array([_parse(value) for value in flat]).reshape(values.shape)
    except UnreadableError as error:
        # Words among numbers mark gaps, or are a row of titles.
        distinct = (
            {str(value) for value in flat if value is not None} if error.cause == _WORDS else ()
        )
        numbers = [
            text for text in distinct if re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", text)
        ]
        if numbers and len(numbers) >= len(distinct) / 4:
            remedy = (
                "Read the file with na_values= if that marks a gap, or with skiprows= if it is a "
                "row of units or titles."
            )
            raise UnreadableError(Cause("text", remedy), error.first) from None
        raise


def is_numeric(dtype: Any) -> bool:
    """Say whether ``numeric_only`` keeps a dtype: pandas counts it as numeric, and it is real."""
    return bool(pd.api.types.is_numeric_dtype(dtype) and dtype.kind != "c")


def check_dtype(dtype: np.dtype[Any]) -> None:
    """Refuse a dtype that cannot hold real numbers, without looking at values."""
    if dtype.kind not in "biufmOUST":
        cause = Cause(f"dtype {dtype}", "Convert it to real numbers.", ("has", "have"))
        raise UnreadableError(cause)


def _from_integers(values: Array, missing: Flags | None, centre: Any, unit: Fraction) -> Floats:
    """Convert integers. Large ones lose their median first, which keeps their differences."""
    if missing is not None:
        values = np.where(missing, 0, values)
    if not values.size or (values.min() >= -_EXACT and values.max() <= _EXACT):
        floats = to_floats(values * float(unit), centre)
    else:
        present = np.ones(values.shape, bool) if missing is None else ~missing
        ordered = np.sort(np.where(present, values, values.max()), axis=-1)
        middle = present.sum(axis=-1, keepdims=True) // 2
        origin = np.take_along_axis(ordered, middle, axis=-1)
        above = values >= origin
        # The smaller is taken from the larger, as unsigned integers would wrap round.
        size = np.where(above, values - origin, origin - values).astype(np.uint64)
        floats = np.where(above, 1.0, -1.0) * size * float(unit)
        if centre is not None:
            exact = np.vectorize(lambda o, c: float(int(o) * unit - Fraction(c)), otypes=[float])
            floats = floats + exact(origin, centre)
    return floats if missing is None else np.where(missing, np.nan, floats)


def to_floats(values: Array, centre: Any = None, missing: Flags | None = None) -> Floats:
    """Read series that lie along the last axis, less their known centres if there are any.

    Durations count in seconds. Without a centre the result may be shifted by a constant.
    """
    kind = values.dtype.kind
    if kind in "Mc" and values.size:
        present = values[~pd.isna(values)]
        if not present.size:
            return np.full(values.shape, np.nan)
        raise _unreadable(present[0])
    check_dtype(values.dtype)
    if kind == "m":
        name, count = np.datetime_data(values.dtype)
        unit = Fraction(int(np.timedelta64(count, name).astype("m8[ns]").astype(int)), 10**9)  # type: ignore[call-overload]
        return _from_integers(values.astype(np.int64), np.isnat(values), centre, unit)
    if kind == "O" and pd.api.types.infer_dtype(values.ravel()) == "integer":
        missing = pd.isna(values)
        integers = np.array(np.where(missing, 0, values).tolist())
        if integers.dtype.kind in "iu":
            values = integers
            kind = "i"
    if kind in "iu":
        return _from_integers(values, missing, centre, Fraction(1))
    if kind in "OUST":
        values = _parse_all(values)
    floats = values.astype(np.float64, copy=False)
    return floats if centre is None else floats - np.asarray(centre, float)


def _is_ordered(dtype: Any) -> bool:
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


def in_declared_order(column: pd.Series[Any], reading: Reading, label: object) -> pd.Series[Any]:
    """Replace ordered categories by their positions, where only the order counts."""
    if not _is_ordered(column.dtype):
        return column
    if reading.categories != "order":
        try:
            _check_declared_order(column.cat.remove_unused_categories().cat.categories, label)
            return column
        except UnreadableError:
            if reading.categories == "values":
                raise UnreadableError(_IN_ORDER) from None
    return column.cat.codes.where(column.notna())


def column_to_floats(column: pd.Series[Any], centre: Any = None) -> Floats:
    """Read a pandas column of any dtype, as ``to_floats`` does."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype):
        return to_floats(column.to_numpy(), centre)
    if hasattr(dtype, "units"):  # pint-pandas
        return column_to_floats(pd.Series(column.array.data), centre)  # type: ignore[attr-defined]
    plain = getattr(dtype, "numpy_dtype", np.dtype(object))
    if plain.kind in "iu":
        return to_floats(column.to_numpy(plain, na_value=0), centre, column.isna().to_numpy())
    if plain.kind in "fb":
        return to_floats(column.to_numpy(np.float64, na_value=np.nan), centre)
    return to_floats(column.astype(object).to_numpy(), centre)


def _check_declared_order(categories: pd.Index[Any], label: object) -> None:
    """Warn if ordered categories are numbers that do not rise in their declared order."""
    numbers = column_to_floats(pd.Series(categories))
    steps = np.diff(numbers[np.isfinite(numbers)])
    if (steps < 0).any():
        relation = "is the reverse of" if (steps < 0).all() else "differs from"
        warn(
            f"The declared order of the categories of {shown(label)} {relation} their values, and "
            'the values count. For the declared order, pass margins="ranks".'
        )


def _torn_fields(frame: pd.DataFrame) -> list[Unreadable]:
    """Spot a file read with the wrong separator, whose values pandas took for row labels."""
    name = frame.index.name
    if len(frame) and not frame.shape[1] and isinstance(name, str) and _SEPARATOR.search(name):
        return [(name, UnreadableError(Cause("whole lines, as the index", _USE_SEP)))]
    # A file that is split at its decimal commas has surplus pieces.
    label = frame.columns[-1] if frame.size else None
    if isinstance(label, str) and _SEPARATOR.search(label) and not any(frame.index.names):
        first = frame.index[0]
        line = ",".join(map(str, first)) if isinstance(first, tuple) else str(first)
        if _SEPARATOR.search(line):
            cause = Cause(f"torn lines, from {line!r} on", f'{_USE_SEP} Add decimal=",".')
            return [(label, UnreadableError(cause))]
    return []


def unreadable_columns(frame: pd.DataFrame, reading: Reading) -> list[Unreadable]:
    """Return the label and the problem of every column that cannot be read."""
    problems = _torn_fields(frame)
    for position, dtype in enumerate(frame.dtypes.tolist()):
        if dtype.kind not in "biuf":
            try:
                column = frame.iloc[:, position]
                column_to_floats(in_declared_order(column, reading, column.name))
            except UnreadableError as error:
                problems.append((frame.columns[position], error))
    return problems


def frame_to_floats(frame: pd.DataFrame, centres: list[Any] | None, reading: Reading) -> Array:
    """Read the columns of a frame as rows of floats, less any known centres."""
    if _torn_fields(frame):
        raise UnreadableError
    kinds = {d.kind if isinstance(d, np.dtype) else "O" for d in set(frame.dtypes)}
    if kinds <= set("biuf") and centres is None:
        values = frame.to_numpy(np.float64).T
        if kinds <= set("bf") or not (np.abs(values) >= _EXACT).any():
            return values
    values = np.empty(frame.shape[::-1])
    for i, (label, column) in enumerate(frame.items()):
        column = in_declared_order(column, reading, label)
        values[i] = column_to_floats(column, None if centres is None else centres[i])
    return values
