"""The rules of input. Each yields its failure cases, and becomes a named check in ``schemas``.

A rule looks at values only where the dtype leaves a doubt, and never at lazy ones.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Array
from .._base.errors import listed, shown
from . import numbers
from .datasets import variables_along, without_bounds
from .unreadable import IN_ORDER, SEPARATOR, USE_SEP, Cause, UnreadableError, why_unreadable

# The kinds of dtype that hold nothing but real numbers: booleans, integers, floats and durations.
_REAL = "biufm"


class Case(NamedTuple):
    """A failure case in pandera's terms. The first of each column also has its ``cause``."""

    column: Hashable
    index: Any  # type: ignore[assignment]
    failure_case: Any
    cause: UnreadableError | str | None
    #: The flat position of a bad cell. It is None if the fault is not that of a cell.
    position: int | None = None


class Scope(NamedTuple):
    """The dimensions of the observations, and whether only numeric variables are read."""

    dims: Sequence[Hashable] = ()
    numeric_only: bool = False
    #: The most bad cells of a column to report. None reports all.
    most_cases: int | None = None


Cases = Iterator[Case]
Rule = Callable[[Any, Scope], Cases]


def _row_label(obj: pd.Series[Any] | xr.DataArray, position: int) -> Hashable:
    """Return the label of a value by its flat position. Several dimensions give a tuple."""
    if isinstance(obj, pd.Series):
        return obj.index[position]
    places = np.unravel_index(position, obj.shape)
    labels = tuple(obj.get_index(dim)[int(at)] for dim, at in zip(obj.dims, places, strict=True))
    return labels[0] if len(labels) == 1 else labels


def _flat_values(obj: pd.Series[Any] | xr.DataArray) -> Array:
    if isinstance(obj.dtype, np.dtype):
        return np.ravel(obj.to_numpy())
    column = obj if isinstance(obj, pd.Series) else pd.Series(obj.data)
    return column.astype(object).to_numpy()


def _cells(
    obj: pd.Series[Any] | xr.DataArray, scope: Scope, cause: UnreadableError | None = None
) -> Cases:
    """Yield the first values that are no real numbers."""
    values = _flat_values(obj)
    positions = list(itertools.islice(numbers.unreadable_positions(values), scope.most_cases))
    if positions and cause is None:
        where = f" in row {shown(_row_label(obj, positions[0]))}"
        cause = why_unreadable(values[positions[0]], values, where)
    for at in positions:
        yield Case(
            obj.name, _row_label(obj, at), values[at], cause if at == positions[0] else None, at
        )


def _is_doubtful(dtype: Any) -> bool:
    """Say whether a dtype may hold other things than real numbers. pint's hold magnitudes."""
    return dtype.kind not in _REAL and not hasattr(dtype, "units")


def _arrays(obj: Any, scope: Scope) -> list[xr.DataArray]:
    """Return the arrays that a call reads. Without ``dims``, the observations are all of them."""
    if isinstance(obj, xr.DataArray):
        return [obj]
    every_dim = [dim for array in without_bounds(obj).values() for dim in array.dims]
    return list(variables_along(obj, scope.dims or every_dim, scope.numeric_only).values())


def _doubtful_variables(obj: Any, scope: Scope) -> list[Any]:
    """Return the columns or arrays whose dtype does not vouch for their values."""
    if isinstance(obj, pd.DataFrame):
        dtypes = enumerate(obj.dtypes.tolist())
        # Test the dtype first, so that a wide numeric frame needs no call for each column.
        return [obj.iloc[:, at] for at, d in dtypes if d.kind not in _REAL and _is_doubtful(d)]
    variables = [obj] if isinstance(obj, pd.Series) else _arrays(obj, scope)
    return [each for each in variables if _is_doubtful(each.dtype)]


def real_numbers(obj: Any, scope: Scope) -> Cases:
    """Every value is a real number, text that spells one, a duration, or missing."""
    for variable in _doubtful_variables(obj, scope):
        if numbers.is_ordered(variable.dtype):
            continue
        if isinstance(variable, xr.DataArray) and isinstance(variable.dtype, np.dtype):
            try:
                numbers.check_dtype(variable.dtype)
            except UnreadableError as error:
                yield Case(variable.name, None, str(variable.dtype), error)
                continue
        if isinstance(variable, pd.Series) or variable.chunks is None:
            yield from _cells(variable, scope)


def ordered_categories_are_numbers(obj: Any, scope: Scope) -> Cases:
    """Ordered categories count by their values, unless the margins are ranks."""
    for variable in _doubtful_variables(obj, scope):
        if numbers.is_ordered(variable.dtype):
            yield from _cells(variable, scope, UnreadableError(IN_ORDER))


def lines_are_split(obj: Any, scope: Scope) -> Cases:
    """A file was not read with the wrong separator, which leaves its values in the row labels."""
    if not len(obj):
        return
    obj = numbers.numeric_columns(obj) if scope.numeric_only else obj
    labels = [obj.name] if obj.ndim == 1 else [obj.columns[-1]] if obj.shape[1] else []
    if not labels and isinstance(obj.index.name, str) and SEPARATOR.search(obj.index.name):
        cause = Cause("whole lines, as the index", USE_SEP)
        yield Case(obj.index.name, obj.index[0], obj.index[0], UnreadableError(cause))
    # A file that is split at its decimal commas has surplus fields, which become the index.
    for label in labels:
        if isinstance(label, str) and SEPARATOR.search(label) and not any(obj.index.names):
            first = obj.index[0]
            line = ",".join(map(str, first)) if isinstance(first, tuple) else str(first)
            if SEPARATOR.search(line):
                cause = Cause(f"torn lines, from {line!r} on", f'{USE_SEP} Add decimal=",".')
                yield Case(label, first, line, UnreadableError(cause))


def has_a_numeric_column(obj: Any, scope: Scope) -> Cases:
    """``numeric_only`` leaves something."""
    frame = pd.DataFrame(obj)
    dtypes = frame.dtypes.tolist()
    if dtypes and not any(map(numbers.is_numeric, dtypes)):
        cause = (
            "numeric_only=True leaves no column, as none has a numeric dtype. Without it, "
            "numbers held as text are read, and the error names any value that is not one."
        )
        yield Case(frame.columns[0], None, str(dtypes[0]), cause)


def distinct_dimensions(obj: Any, scope: Scope) -> Cases:
    """No array repeats a dimension."""
    for array in _arrays(obj, scope):
        if len(set(array.dims)) < array.ndim:
            cause = f"{shown(array.name)} repeats a dimension: {array.dims}. Rename one."
            yield Case(array.name, None, array.dims, cause)


def has_the_dimensions(obj: Any, scope: Scope) -> Cases:
    """An array has the dimensions. In a Dataset, at least one variable has them all."""
    if isinstance(obj, xr.Dataset):
        if not _arrays(obj, scope):
            cause = (
                f"No variable has all of {listed(scope.dims or obj.dims)}; the Dataset's "
                f"dimensions are {listed(obj.dims)}. Name the observations' with dim=."
            )
            yield Case(None, None, tuple(obj.dims), cause)
    elif absent := [dim for dim in scope.dims if dim not in obj.dims]:
        cause = (
            f"{shown(obj.name)} has no dimension {listed(absent)}, only {obj.dims}. Name one of "
            "those, or rename it."
        )
        yield Case(obj.name, None, obj.dims, cause)


def weights_are_numbers(weights: pd.Series[Any] | xr.DataArray, scope: Scope) -> Cases:
    """A column of weights is readable as any other. An array of them has a numeric dtype."""
    if isinstance(weights, xr.DataArray):
        if weights.dtype.kind not in "biuf":
            cause = f"weights= has dtype {weights.dtype}. Convert it to real numbers."
            yield Case(weights.name, None, str(weights.dtype), cause)
    elif _is_doubtful(weights.dtype):
        for case in _cells(weights, scope):
            yield case._replace(cause=case.cause and f"weights= {case.cause}")


def weights_are_finite_and_not_negative(
    weights: pd.Series[Any] | xr.DataArray, scope: Scope
) -> Cases:
    """A weight of zero or NaN is allowed, and drops its row."""
    if any(weights_are_numbers(weights, scope)) or (
        isinstance(weights, xr.DataArray) and weights.chunks
    ):
        return
    column = weights if isinstance(weights, pd.Series) else pd.Series(np.ravel(weights))
    values = numbers.column_to_floats(column, 0)
    positions = np.flatnonzero(numbers.improper_weights(values))[: scope.most_cases]
    for at in positions:
        cause = (
            f"weights must be finite and not negative, but one is {values[at]:g}. Set such weights "
            "to 0 or NaN to drop their rows. For cos(latitude), convert degrees to radians."
        )
        is_first = at == positions[0]
        yield Case(
            weights.name, _row_label(weights, at), values[at], cause if is_first else None, at
        )


OF_WEIGHTS: list[Rule] = [weights_are_numbers, weights_are_finite_and_not_negative]


def of_variables(kind: type, takes_order: bool, numeric_only: bool) -> list[Rule]:
    """Return the rules for a kind of object. With ``takes_order``, categories may be words."""
    of_values: list[Rule] = [real_numbers]
    if not takes_order:
        of_values.append(ordered_categories_are_numbers)
    if issubclass(kind, pd.DataFrame) and numeric_only:
        return [lines_are_split, has_a_numeric_column]
    if issubclass(kind, pd.DataFrame | pd.Series):
        return [lines_are_split, *of_values]
    return [distinct_dimensions, has_the_dimensions, *of_values]


ALL: list[Rule] = [
    real_numbers,
    ordered_categories_are_numbers,
    lines_are_split,
    has_a_numeric_column,
    distinct_dimensions,
    has_the_dimensions,
    *OF_WEIGHTS,
]
