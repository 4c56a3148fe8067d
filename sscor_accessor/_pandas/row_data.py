"""Finding the weights, covariates and clusters of an object's rows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.errors import InputError, listed
from .._engine.data import Key, RowData
from .._input.covariates import check_keys, check_weights, codes, covariate, is_cyclic
from .._input.numbers import UnreadableError, column_to_floats
from .._input.options import Reading
from .alignment import align
from .row_labels import key_of
from .variables import Data

Weights: TypeAlias = "Hashable | pd.Series[Any] | None"
Covariates: TypeAlias = "Hashable | Data | pd.Index[Any] | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates
_SPELLINGS = {"weekday": "day_of_week", "dayofweek": "day_of_week", "dayofyear": "day_of_year"}
AS_CATEGORY = 'covariate.astype("category")'


def _items(covar: Any, obj: Data, other: Data | None) -> list[Any]:
    """List the covariates. An Index of words holds labels, as df.columns[:2] does, or data."""
    if isinstance(covar, pd.Index) and pd.api.types.is_string_dtype(covar):
        labels = [name for each in (obj, other) for name in getattr(each, "columns", ())]
        if len(covar) != len(obj) or (covar.is_unique and covar.isin(labels).all()):
            return list(covar)
    return [] if covar is None else covar if isinstance(covar, list) else [covar]


def _is_date_part(item: Any, obj: Data) -> bool:
    labels = {*getattr(obj, "columns", ()), *obj.index.names} - {""}
    return isinstance(item, str) and item not in labels and item.rpartition(".")[0] in labels


def labels_in(reading: Reading, obj: Data, other: Data | None) -> list[Hashable]:
    """Return the labels that name row data. They are left out of the correlations."""
    given = _items(reading.cluster_by, obj, other) + _items(reading.covar, obj, other)
    labels = [k for k in (reading.weights, *given) if k is not None and pd.api.types.is_hashable(k)]
    return [str(k).rpartition(".")[0] if _is_date_part(k, obj) else k for k in labels]


def _date_part(label: str, obj: Data) -> pd.DataFrame:
    name, _, part = label.rpartition(".")
    dates = _columns(name, "covar", obj, None).iloc[:, 0]
    if not (dates.dtype.kind == "M" or isinstance(dates.dtype, pd.PeriodDtype)):
        raise InputError(
            f"{label!r} names a part of a date, but {name!r} holds none. Use pd.to_datetime."
        )
    if part == "season":  # December, January and February are one, as in xarray
        return (dates.dt.month % 12 // 3).to_frame(label)
    if part in ("week", "weekofyear") and dates.dtype.kind == "M":
        return dates.dt.isocalendar().week.to_frame(label)
    values = getattr(dates.dt, _SPELLINGS.get(part, part), None)
    if not isinstance(values, pd.Series):
        raise InputError(f'{label!r} names no part of a date. Try "{name}.year" or "{name}.month".')
    return values.to_frame(label)


def _columns(item: Any, option: str, obj: Data, other: Data | None) -> pd.DataFrame:
    """Return what an item stands for, with the rows of ``obj``."""
    if isinstance(item, pd.Index) and len(item) == len(obj):
        return item.to_frame(index=False)
    if option != "weights" and _is_date_part(item, obj):
        return _date_part(item, obj)
    if pd.api.types.is_hashable(item):
        frames = [each for each in (obj, other) if isinstance(each, pd.DataFrame)]
        if frames_with_it := [frame for frame in frames if item in frame.columns]:
            item = frames_with_it[0][item]
        elif item in obj.index.names:
            return obj.index.get_level_values(obj.index.names.index(item)).to_frame(index=False)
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
        left, right = align(obj.index, item.index, "left").rows.positions()
    except InputError as error:
        raise InputError(f"{option}= does not fit the data. {error}") from error
    if len(left) != len(obj):
        raise InputError(f"{option}= has several values for one row label. Keep one for each.")
    frame = pd.DataFrame(item).reset_index(drop=True)
    for at, dtype in enumerate(frame.dtypes if (right < 0).any() else ()):
        if dtype.kind in "iu":  # with a gap they would become floats, and long ones lose digits
            frame.isetitem(at, frame.iloc[:, at].convert_dtypes().array)
    return frame.reindex(right[np.argsort(left)])


def _weights(given: Any, obj: Data, other: Data | None) -> Floats:
    columns = _columns(given, "weights", obj, other)
    if columns.shape[1] != 1:
        raise InputError(f"weights= must be one column, not {columns.shape[1]}. Choose one.")
    try:
        return check_weights(column_to_floats(columns.iloc[:, 0], 0))
    except UnreadableError as error:
        raise InputError(f"weights= {error}") from None


def _end_to_end(
    given: Any, option: str, objects: Sequence[Data], other: Data | None
) -> Iterator[tuple[Hashable, pd.Series[Any], bool]]:
    """Yield each column's label, its values in all objects, and whether it is a cycle of dates."""
    for item in _items(given, objects[0], other):
        frames = [_columns(item, option, obj, other) for obj in objects]
        for at, (label, dtype) in enumerate(frames[0].dtypes.items()):
            column = pd.concat([frame.iloc[:, at] for frame in frames], ignore_index=True)
            column = column.astype("category") if isinstance(dtype, pd.CategoricalDtype) else column
            yield label, column, _is_date_part(item, objects[0]) and is_cyclic(item)


def row_data_of(
    objects: Sequence[Data], other: Data | None, reading: Reading, variables: int
) -> tuple[RowData | None, list[Hashable], list[Key]]:
    """Return the row data of some objects, end to end, its numeric covariates and its keys."""
    named = []
    labels = defaultdict[str, list[Hashable]](list)
    if reading.weights is not None:
        weights = np.concatenate([_weights(reading.weights, obj, other) for obj in objects])
        named.append(("weights", weights))
    for label, column, cyclic in _end_to_end(reading.covar, "covar", objects, other):
        named.append(covariate(column, label, AS_CATEGORY, cyclic))
        labels[named[-1][0]].append(label)
    keys = []
    for label, column, _ in _end_to_end(reading.cluster_by, "cluster_by", objects, other):
        named.append(("clusters", codes(column, "cluster_by=")))
        is_label = label in labels_in(reading, objects[0], other)
        key = key_of(label if is_label else None, column.array, objects[0])
        keys.append(Key(key.name if is_label else "...", key.as_category))
    if reading.cluster_by is not None:
        check_keys(len(keys))
    arrays = [(kind, values[None]) for kind, values in named]
    row_data = RowData.of(np.zeros(variables, np.int64), arrays) if named else None
    return row_data, labels["covariates"] + labels["times"], keys
