"""Finding the weights, covariates and clusters of an object's rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.errors import InputError, listed
from .._engine.data import Key, RowData
from .._engine.data.labels import Covariate
from .._input.covariates import (
    RowColumn,
    check_keys,
    codes,
    covariates,
)
from .._input.numbers import column_to_floats
from .._input.options import Reading
from .._input.spellings import ANNUAL_CYCLE, TREND, UNNAMED, Spelling, index_labels, parse
from .._input.times import as_times, holds_dates
from .._input.validation import WEIGHTS, Argument
from .alignment import align
from .variables import Data

Weights: TypeAlias = "Hashable | pd.Series[Any] | None"
Covariates: TypeAlias = "Hashable | Data | pd.Index[Any] | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates
_IN_PANDAS = {"dayofweek": "day_of_week", "dayofyear": "day_of_year"}
AS_CATEGORY = 'covariate.astype("category")'


def _items(covar: Any, obj: Data, other: Data | None) -> list[Any]:
    """List the covariates. An Index of words holds labels, as df.columns[:2] does, or data."""
    if isinstance(covar, pd.Index) and pd.api.types.is_string_dtype(covar):
        labels = [name for each in (obj, other) for name in getattr(each, "columns", ())]
        if len(covar) != len(obj) or (covar.is_unique and covar.isin(labels).all()):
            return list(covar)
    return [] if covar is None else covar if isinstance(covar, list) else [covar]


def _spelling(item: Any, obj: Data, other: Data | None) -> Spelling:
    if not isinstance(item, str):
        return Spelling(item if pd.api.types.is_hashable(item) else UNNAMED)
    columns = [label for each in (obj, other) for label in getattr(each, "columns", ())]
    # The first level of MultiIndex columns selects too.
    columns += [label[0] for label in columns if isinstance(label, tuple) and label]
    return parse(item, [*columns, *index_labels(obj.index)])


def labels_in(reading: Reading, obj: Data, other: Data | None) -> list[Hashable]:
    """Return the labels that name row data. They are left out of the correlations."""
    given = _items(reading.cluster_by, obj, other) + _items(reading.covar, obj, other)
    labels = [_spelling(item, obj, other).label for item in (reading.weights, *given)]
    return [label for label in labels if label is not None and label is not UNNAMED]


def _date_part(item: str, spelling: Spelling, column: pd.Series[Any]) -> pd.Series[Any]:
    name = spelling.label
    part = str(spelling.part)
    dates = pd.Series(as_times(column)) if holds_dates(column) else column
    if not (dates.dtype.kind == "M" or isinstance(dates.dtype, pd.PeriodDtype)):
        raise InputError(
            f"{item!r} names a part of a date, but {name!r} holds none. Use pd.to_datetime."
        )
    if part == "season":  # December, January and February are one, as in xarray
        return dates.dt.month % 12 // 3
    if part == "week" and dates.dtype.kind == "M":
        return dates.dt.isocalendar().week
    values = getattr(dates.dt, _IN_PANDAS.get(part, part), None)
    if not isinstance(values, pd.Series):
        raise InputError(f'{item!r} names no part of a date. Try "{name}.year" or "{name}.month".')
    return values


def _columns(item: Any, option: str, obj: Data, other: Data | None) -> pd.DataFrame:
    """Return what an item stands for, with the rows of ``obj``."""
    if isinstance(item, pd.Index) and len(item) == len(obj):
        return item.to_frame(index=False)
    if pd.api.types.is_hashable(item):
        frames = [each for each in (obj, other) if isinstance(each, pd.DataFrame)]
        if frames_with_it := [frame for frame in frames if item in frame.columns]:
            item = frames_with_it[0][item]
        elif item in (levels := index_labels(obj.index)):
            return obj.index.get_level_values(levels[item]).to_frame(index=False, name=item)
        else:
            choices = listed([label for frame in frames for label in frame.columns], 20)
            raise InputError(
                f"{option}= names {item!r}, which is not a column or index level. Pass a Series"
                + (f", or choose among {choices}." if choices else ".")
                + " Several labels go in a list." * isinstance(item, tuple)
            )
    if not isinstance(item, pd.Series | pd.DataFrame):
        raise InputError(
            f"{option}= takes column labels or a Series, not {type(item).__name__}: rows are "
            "paired by label. Wrap it, as in pd.Series(values, index=df.index)."
        )
    try:
        left, right = align(obj.index, item.index, "left", partner=f"{option}=").rows.positions()
    except InputError as error:
        raise InputError(f"{option}= does not fit the data. {error}") from error
    if len(left) != len(obj):
        raise InputError(f"{option}= has several values for one row label. Keep one for each.")
    frame = pd.DataFrame(item).reset_index(drop=True)
    for at, dtype in enumerate(frame.dtypes if (right < 0).any() else ()):
        if dtype.kind in "iu":  # with a gap they would become floats, and long ones lose digits
            frame.isetitem(at, frame.iloc[:, at].convert_dtypes().array)
    return frame.reindex(right[np.argsort(left)])


def _weights(given: Any, obj: Data, other: Data | None) -> pd.Series[Any]:
    columns = _columns(given, "weights", obj, other)
    if columns.shape[1] != 1:
        raise InputError(f"weights= must be one column, not {columns.shape[1]}. Choose one.")
    return columns.iloc[:, 0]


def weights_arguments(
    objects: Sequence[Data], other: Data | None, reading: Reading
) -> list[Argument]:
    """Return the weights of each object's rows, to be validated."""
    if reading.weights is None:
        return []
    columns = [_weights(reading.weights, obj, other).set_axis(obj.index) for obj in objects]
    return [Argument(WEIGHTS, column) for column in columns]


def row_columns(
    given: Any, option: str, objects: Sequence[Data], other: Data | None
) -> Iterator[RowColumn]:
    """Yield each column that an option stands for, with the rows of all objects end to end."""
    for item in _items(given, objects[0], other):
        spelling = _spelling(item, objects[0], other)
        is_data = spelling.label is UNNAMED
        frames = [
            _columns(item if is_data else spelling.label, option, obj, other) for obj in objects
        ]
        for at, (label, dtype) in enumerate(frames[0].dtypes.items()):
            values = pd.concat([frame.iloc[:, at] for frame in frames], ignore_index=True)
            if isinstance(dtype, pd.CategoricalDtype):
                values = values.astype("category")
            if spelling.part is None:
                yield RowColumn(label, UNNAMED if is_data else item, values, spelling)
            elif option == "covar" and spelling.part in (TREND, ANNUAL_CYCLE):
                yield RowColumn(item, item, values, spelling)
            else:
                yield RowColumn(item, item, _date_part(item, spelling, values), spelling, values)


def row_data_of(
    objects: Sequence[Data], other: Data | None, reading: Reading, n_variables: int
) -> tuple[RowData | None, list[Covariate], list[Key]]:
    """Return the row data of some objects, end to end, with its covariates and its keys."""
    named = []
    if reading.weights is not None:
        columns = [_weights(reading.weights, obj, other) for obj in objects]
        named.append(("weights", np.concatenate([column_to_floats(each, 0) for each in columns])))
    described = []
    for column in row_columns(reading.covar, "covar", objects, other):
        for kind, values in covariates(column, AS_CATEGORY):
            named.append((kind, values))
            described.append(Covariate(kind, column.name, column.item))
    keys = []
    for column in row_columns(reading.cluster_by, "cluster_by", objects, other):
        named.append(("clusters", codes(column.values, "cluster_by=")))
        keys.append(Key.of(column.item, column.values.array)._replace(values=None))
    if reading.cluster_by is not None:
        check_keys(len(keys))
    arrays = [(kind, values[None]) for kind, values in named]
    row_data = RowData.of(np.zeros(n_variables, np.int64), arrays) if named else None
    return row_data, described, keys
