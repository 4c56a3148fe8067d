"""Reading ``weights=``, ``covar=`` and ``cluster_by=``, for both hosts.

A host only says what its labels are, and finds the columns that a label or some data stands for.
"""

from __future__ import annotations

import abc
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Array
from .._base.constants import TREND_DEGREE
from .._base.errors import InputError
from .covariates import RowColumn, codes, covariates
from .numbers import column_to_floats, native
from .options import Reading
from .spellings import ANNUAL_CYCLE, TREND, UNNAMED, Spelling, parse
from .times import as_times, holds_dates

Column: TypeAlias = "pd.Series[Any] | xr.DataArray"

_NEWER_NAMES = {"dayofweek": "day_of_week", "dayofyear": "day_of_year"}


class Lookup(abc.ABC):
    """The objects of a call, in which an option's labels are looked up."""

    #: How the host's user makes categories of data that has no label.
    as_category: str

    @abc.abstractmethod
    def labels(self) -> list[Hashable]:
        """Return all labels that an option may name."""

    @abc.abstractmethod
    def find(self, item: Any, option: str) -> list[tuple[Hashable, Column]]:
        """Return the columns that a label or some labelled data stands for, with their names."""

    def items(self, given: Any) -> list[Any]:
        """List the labels and the data in an option."""
        return [] if given is None else given if isinstance(given, list) else [given]

    def is_broadcast(self, column: Column) -> bool:
        """Say whether each of a column's values serves several rows."""
        return False

    def spelling(self, item: Any) -> Spelling:
        """Read one item of an option."""
        if isinstance(item, str):
            return parse(item, self.labels())
        return Spelling(item if pd.api.types.is_hashable(item) else UNNAMED)

    def labels_in(self, *options: Any) -> list[Hashable]:
        """Return the labels that some options name. They are left out of the correlations."""
        labels = [self.spelling(item).label for given in options for item in self.items(given)]
        return [label for label in labels if label is not UNNAMED]


class Named(NamedTuple):
    """A column of an option: its ``name`` for messages, and its ``item``, or ``UNNAMED`` for data.

    For a part of a date, ``whole`` holds the dates. Otherwise it is the column again.
    """

    name: Hashable
    item: Hashable
    column: Column
    spelling: Spelling
    whole: Column


class RowVariable(NamedTuple):
    """Numbers of a ``kind`` that ``RowData`` knows, with the labels of their ``source``."""

    kind: str
    values: Column
    source: Named


def is_lazy(column: Column) -> bool:
    """Say whether a column is a dask array."""
    return isinstance(column, xr.DataArray) and column.chunks is not None


def flat(column: Column) -> pd.Series[Any]:
    """Return a column's values as a Series."""
    if isinstance(column, pd.Series):
        return column
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    return pd.Series(column.data if is_categorical else native(np.ravel(column)))


def with_values(column: Column, values: Array) -> Column:
    """Return flat values in the shape of a column, and under its labels."""
    if isinstance(column, pd.Series):
        return pd.Series(values, column.index, name=column.name, copy=False)
    return xr.DataArray(values.reshape(column.shape), column.coords, column.dims, column.name)


def _date_part(item: Any, spelling: Spelling, column: Column) -> Column:
    name = spelling.label
    part = str(spelling.part)
    dates: Any = column
    if isinstance(column, pd.Series) and holds_dates(column):
        dates = pd.Series(as_times(column))
    if not hasattr(dates, "dt"):
        raise InputError(
            f"{item!r} names a part of a date, but {name!r} holds none. Parse text with "
            "pd.to_datetime, or decode numbers with xr.decode_cf."
        )
    if part == "season" and hasattr(dates.dt, "month"):
        return dates.dt.month % 12 // 3  # a season spans three months, from December
    if part == "week" and dates.dtype.kind == "M":
        return dates.dt.isocalendar().week
    for candidate in (_NEWER_NAMES.get(part, part), part):
        if isinstance(values := getattr(dates.dt, candidate, None), pd.Series | xr.DataArray):
            return values
    raise InputError(f'{item!r} names no part of a date. Try "{name}.year" or "{name}.month".')


def columns_of(given: Any, option: str, lookup: Lookup) -> Iterator[Named]:
    """Yield each column that an option stands for."""
    for item in lookup.items(given):
        spelling = lookup.spelling(item)
        is_data = spelling.label is UNNAMED
        for name, column in lookup.find(item if is_data else spelling.label, option):
            if spelling.part is None:
                yield Named(name, UNNAMED if is_data else item, column, spelling, column)
            elif option == "covar" and spelling.part in (TREND, ANNUAL_CYCLE):
                yield Named(item, item, column, spelling, column)
            else:
                yield Named(item, item, _date_part(item, spelling, column), spelling, column)


def weights_of(given: Any, lookup: Lookup) -> Named:
    """Return the one column of weights."""
    columns = list(columns_of(given, "weights", lookup))
    if len(columns) != 1 or isinstance(given, list | xr.Dataset):
        raise InputError("weights= must be one column or array, or the label of one. Choose one.")
    return columns[0]


def _as_floats(column: Column) -> Column:
    if isinstance(column, pd.Series):
        return with_values(column, column_to_floats(column, 0))
    return column if column.dtype.kind == "f" else column.astype(float)


def _lazy_covariates(source: Named) -> list[tuple[str, Column]]:
    """Only numbers can stay lazy, as they need no reading."""
    spelling = source.spelling
    holds_numbers = source.column.dtype.kind in "biuf"
    if not holds_numbers or spelling.as_category or spelling.part == ANNUAL_CYCLE:
        raise InputError(
            f"The covariate {source.name!r} is lazy, but categories and dates must be in memory. "
            "Load it first, with .load() or .compute()."
        )
    if spelling.part == TREND:
        return [("trends", _as_floats(source.column))] * TREND_DEGREE
    return [("categories" if spelling.is_cyclic else "covariates", _as_floats(source.column))]


def _covariates(source: Named, lookup: Lookup) -> list[tuple[str, Column]]:
    name, item, column, spelling, whole = source
    if is_lazy(column):
        return _lazy_covariates(source)
    dates = flat(whole) if spelling.is_cyclic else None
    read = RowColumn(name, item, flat(column), spelling, dates, lookup.is_broadcast(column))
    return [(kind, with_values(column, a)) for kind, a in covariates(read, lookup.as_category)]


def _cluster_codes(column: Column) -> Column:
    if is_lazy(column):  # each block finds its own codes; as floats, long integers would merge
        return column.astype(object)
    return with_values(column, codes(flat(column), "cluster_by="))


def read_row_data(reading: Reading, lookup: Lookup) -> list[RowVariable]:
    """Return the clusters, the weights and every covariate."""
    keys = list(columns_of(reading.cluster_by, "cluster_by", lookup))
    if reading.cluster_by is not None and not 0 < len(keys) <= 2:
        raise InputError(
            f"cluster_by= takes one or two keys, not {len(keys)}. If keys are nested, as counties "
            "are in states, pass only the coarsest. No test here allows for three crossed keys."
        )
    found = [RowVariable("clusters", _cluster_codes(key.column), key) for key in keys]
    if reading.weights is not None:
        weights = weights_of(reading.weights, lookup)
        found.append(RowVariable("weights", _as_floats(weights.column), weights))
    for source in columns_of(reading.covar, "covar", lookup):
        found += [RowVariable(kind, each, source) for kind, each in _covariates(source, lookup)]
    return found
