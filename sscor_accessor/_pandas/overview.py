"""``overview``: the test of ranks, beside pandas' own correlations of the same rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.calls import warn
from .._base.errors import listed
from .._engine import engine
from .._engine.data.problem import prepared
from .._engine.fields import OVERVIEW
from .._input.numbers import is_numeric
from .._input.row_labels import take_labels
from . import results
from .compute import Result
from .variables import Data

#: The 8-byte numbers that each pair needs beside its test: further columns, and a sorted copy.
WORKING_PER_PAIR = 30
# Least number of columns that pandas correlates in one call.
_BLOCK = 32
# Number of values of a text column that are examined.
_EXAMINED = 100
# What pandas infers for Python objects that are numbers.
_NUMBER_OBJECTS = ("boolean", "integer", "floating", "mixed-integer-float", "decimal")
# A number may have any sign, separators and brackets, or a short unit.
_NUMBER = r"\W{0,2}\d[\d,.]*(?:[eE][-+]?\d+)?\W{0,2}(?: \w{1,3})?"


def _as_numbers(column: pd.Series[Any]) -> pd.Series[Any]:
    """Turn ordered categories into their own numbers, if those rise, or else into their places."""
    if not (isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered):
        return column
    levels = column.cat.categories
    if is_numeric(levels.dtype) and levels.is_monotonic_increasing:
        return column.astype(float)
    return column.cat.codes.where(column.notna())


def with_numbers(obj: Data) -> Data:
    """Turn ordered categories into numbers, and complex columns into what is not numeric."""
    if isinstance(obj, pd.Series):
        return _as_numbers(obj)
    obj = obj.copy(deep=False)
    for at, dtype in enumerate(obj.dtypes):
        if isinstance(dtype, pd.CategoricalDtype):
            obj.isetitem(at, _as_numbers(obj.iloc[:, at]).array)
        elif dtype.kind == "c":
            obj.isetitem(at, obj.iloc[:, at].to_numpy(object))
    return obj


def _holds_numbers_as_objects(column: pd.Series[Any]) -> bool:
    return column.dtype == object and pd.api.types.infer_dtype(column.dropna()) in _NUMBER_OBJECTS


def _holds_numbers_as_text(column: pd.Series[Any]) -> bool:
    if not pd.api.types.is_string_dtype(column.dtype) or _holds_numbers_as_objects(column):
        return False
    first = column.dropna().head(_EXAMINED).astype(str)
    return bool(first.str.fullmatch(_NUMBER).mean() > 0.5)


def check_left_out(obj: Data | None) -> None:
    """Warn of the columns that are left out for their dtype, though they hold numbers."""
    if not isinstance(obj, pd.DataFrame):
        return
    others = obj.select_dtypes(exclude="number")
    if labels := [label for label, column in others.items() if _holds_numbers_as_objects(column)]:
        warn(
            f"Columns of the dtype object are left out, though they hold numbers or booleans: "
            f"{listed(labels, 3)}. To include one, convert it with pd.to_numeric(column * 1)."
        )
    if labels := [label for label, column in others.items() if _holds_numbers_as_text(column)]:
        warn(
            f"Numbers held as text are left out: {listed(labels, 3)}. If they are measurements, "
            "convert them. corr() of those columns names any value that is in the way."
        )


def has_a_pair(variables: pd.DataFrame, other: Data | None) -> bool:
    """Say whether the numeric columns make a pair, with each other or with ``other``, or warn."""
    count = sum(map(is_numeric, variables.dtypes))
    if count >= (2 if other is None else 1):
        return True
    warn(
        f"There is no pair, as the table has {count} numeric or ordered columns. If it came "
        "from a file, check sep=, decimal= and skiprows=."
    )
    return False


def _near_one(values: Floats) -> Floats:
    """Scale each variable by a power of two, which is exact, so that its squares stay in range."""
    largest = np.fmax.reduce(np.abs(values), axis=1, keepdims=True, initial=0)
    return np.ldexp(values, -np.frexp(largest)[1])


def _of_pandas(values: Floats, left: Ints, right: Ints, method: Any, min_periods: int) -> Floats:
    """Return pandas' correlation of some pairs of variables.

    pandas gives only square matrices. So where few variables face many, the many go in blocks.
    """
    few, many = sorted((left, right), key=lambda side: len(np.unique(side)))
    blocks = many // max(_BLOCK, 2 * len(np.unique(few)))
    found = np.empty(len(left))
    for block in np.unique(blocks):
        chosen = blocks == block
        variables, places = np.unique([few[chosen], many[chosen]], return_inverse=True)
        matrix = pd.DataFrame(values[variables].T).corr(method, min_periods).to_numpy()
        found[chosen] = matrix[tuple(places.reshape(2, -1))]
    return found.clip(-1, 1)


def table(tested: Result, top: int | None, min_periods: int | None) -> pd.DataFrame:
    """Add pandas' correlations to a test, and keep the ``top`` pairs by their gap."""
    ranges = tested.problem.rows
    values = prepared(tested.problem, ranges).values
    values = np.where(np.isfinite(values), values, np.nan)
    bounds = zip(ranges.starts, ranges.stops, strict=True)
    parts = [_near_one(values[:, start:stop]) for start, stop in bounds]
    left, right = tested.pairs.at(np.arange(tested.pairs.size))

    found = results.table(tested)
    for method in ("pearson", "spearman"):
        by_part = [_of_pandas(part, left, right, method, min_periods or 1) for part in parts]
        found[method] = np.ravel(by_part)
    found["gap"] = found["pearson"] - found["rho"]
    order = np.argsort(-found["gap"].abs().to_numpy(), kind="stable")[:top]
    found = found.take(order)

    of_part, pair = np.divmod(order, max(len(left), 1))
    rows = np.full(len(order), -1)
    without = np.full(len(order), np.nan)
    has_pearson = np.flatnonzero(found["pearson"].notna())
    for _, places in pd.Series(has_pearson).groupby(of_part[has_pearson]):
        at = places.to_numpy()
        part = of_part[at[0]]
        row, without[at] = engine.most_influential(parts[part], left[pair[at]], right[pair[at]])
        rows[at] = np.where(row < 0, -1, ranges.positions()[0][ranges.starts[part] + row])
    found["row"] = take_labels(tested.x.index, rows, floats=False).array
    found["pearson_without"] = without
    return results.stamped(found[[f.name for f in OVERVIEW if f.name in found]], tested.attrs)
