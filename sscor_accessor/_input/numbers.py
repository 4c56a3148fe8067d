"""Reading values of any dtype as float64, without guessing."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Array, Flags, Floats
from .._base.calls import advisory, warn
from .._base.errors import shown
from .options import Reading
from .times import duration_in_seconds
from .unreadable import IN_ORDER, Cause, UnreadableError, why_unreadable

#: Integers up to this size are exact as floats.
_EXACT = 2**53
# float() knows the digits of every script, but not the true minus, or full-width punctuation.
_PUNCTUATION = str.maketrans("\u2212\uff0d\uff0b\uff0e", "--+.")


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


def _parse(value: Any) -> float | None:
    """Return a value as a number, NaN if it is missing, or None if it is neither."""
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
    return None


def _parse_all(values: Array) -> Floats:
    numbers = []
    for value in values.ravel().tolist():
        if (number := _parse(value)) is None:
            raise why_unreadable(value, values)
        numbers.append(number)
    return np.array(numbers).reshape(values.shape)


def unreadable_positions(values: Array) -> Iterator[int]:
    """Yield the position of each value of a flat array that ``to_floats`` would refuse."""
    if values.dtype.kind in "Mc":
        return iter(np.flatnonzero(~pd.isna(values)))
    if pd.api.types.infer_dtype(values, skipna=False) in ("floating", "boolean"):
        return iter(())
    return (at for at, value in enumerate(values) if _parse(value) is None)


def is_numeric(dtype: Any) -> bool:
    """Say whether ``numeric_only`` keeps a dtype: pandas counts it as numeric, and it is real."""
    return bool(pd.api.types.is_numeric_dtype(dtype) and dtype.kind != "c")


def numeric_columns(obj: Any) -> Any:
    """Keep a frame's numeric columns. One that has none stays whole, and its schema refuses it."""
    if obj.ndim == 1:
        return obj
    keep = [is_numeric(dtype) for dtype in obj.dtypes.tolist()]
    return obj if all(keep) or not any(keep) else obj.iloc[:, np.flatnonzero(keep)]


def check_dtype(dtype: np.dtype[Any]) -> None:
    """Refuse a dtype that cannot hold real numbers, without looking at values."""
    if dtype.kind not in "biufmOUST":
        cause = Cause(f"dtype {dtype}", "Convert it to real numbers.", ("has", "have"))
        raise UnreadableError(cause)


def _from_integers(values: Array, missing: Flags | None, centre: Any, unit: Fraction) -> Floats:
    """Convert integers to floats.

    Those beyond 2^53 are centred first, so that their differences stay exact.
    """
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
        raise why_unreadable(present[0], values)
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


def is_ordered(dtype: Any) -> bool:
    """Say whether a dtype is that of ordered categories."""
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


def in_declared_order(column: pd.Series[Any], reading: Reading, label: object) -> pd.Series[Any]:
    """Replace ordered categories by their positions, where only the order counts."""
    if not is_ordered(column.dtype):
        return column
    if reading.categories != "order":
        try:
            numbers = column_to_floats(
                pd.Series(column.cat.remove_unused_categories().cat.categories)
            )
            advisory(_check_declared_order, numbers, label)
            return column
        except UnreadableError:
            if reading.categories == "values":
                raise UnreadableError(IN_ORDER) from None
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


def _check_declared_order(numbers: Floats, label: object) -> None:
    """Warn if ordered categories are numbers that do not rise in their declared order."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    if (steps < 0).any():
        relation = "is the reverse of" if (steps < 0).all() else "differs from"
        warn(
            f"The declared order of the categories of {shown(label)} {relation} their values, and "
            'the values count. For the declared order, pass margins="ranks".'
        )


def frame_to_floats(frame: pd.DataFrame, centres: list[Any] | None, reading: Reading) -> Array:
    """Read the columns of a frame as rows of floats, less any known centres."""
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


def improper_weights(weights: Floats) -> Flags:
    """Mark the weights that are negative or infinite, in sets along the last axis."""
    # In single precision, the cosine of a pole is -4e-8. It drops its row as zero does.
    finite = np.where(np.isinf(weights), 0, weights)
    largest = np.fmax.reduce(finite, axis=-1, keepdims=True, initial=0)
    rounding = 1e-6 * np.where(largest > 0, largest, 1)
    return np.asarray((weights < -rounding) | np.isinf(weights))
