"""Finding the weights and covariates of an object's rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.errors import InputError, listed
from .._engine.data.row_data import RowData
from .._engine.request import Request
from .._input.covariates import check_weights, design
from .._input.numbers import UnreadableError, column_to_floats
from .alignment import align
from .variables import Data

Weights: TypeAlias = "Hashable | pd.Series[Any] | None"
Covariates: TypeAlias = "Hashable | Data | pd.Index[Any] | Sequence[Hashable | Data] | None"


def _items(covar: Any) -> list[Any]:
    if isinstance(covar, pd.Index) and pd.api.types.is_string_dtype(covar):  # as df.columns[:2]
        return list(covar)
    return [] if covar is None else covar if isinstance(covar, list) else [covar]


def labels_in(request: Request) -> list[Hashable]:
    """Return the labels that name weights or covariates, and so no variables."""
    given = [request.reading.weights, *_items(request.reading.covar)]
    return [item for item in given if item is not None and pd.api.types.is_hashable(item)]


def _columns(item: Any, option: str, obj: Data, other: Data | None) -> pd.DataFrame:
    """Return what an item stands for, with the rows of ``obj``."""
    if isinstance(item, pd.Index) and len(item) == len(obj):
        return item.to_frame(index=False)
    if pd.api.types.is_hashable(item):
        frames = [each for each in (obj, other) if isinstance(each, pd.DataFrame)]
        if frames_with_it := [frame for frame in frames if item in frame.columns]:
            item = frames_with_it[0][item]
        elif item in obj.index.names:
            return obj.index.get_level_values(obj.index.names.index(item)).to_frame(index=False)
        else:
            choices = listed([label for frame in frames for label in frame.columns], 20)
            raise InputError(
                f"{option}= names {item!r}, which is no column or index level. Pass a Series"
                + (f", or choose among {choices}." if choices else ".")
                + " Several labels go in a list." * isinstance(item, tuple)
            )
    if not isinstance(item, pd.Series | pd.DataFrame):
        raise InputError(
            f"{option}= takes column labels or a Series, not {type(item).__name__}: rows are "
            "paired by label. Wrap it, as in pd.Series(values, index=df.index)."
        )
    try:
        left, right = align(obj.index, item.index, "left").positions()
    except InputError as error:
        raise InputError(f"{option}= does not fit the data. {error}") from error
    if len(left) != len(obj):
        raise InputError(f"{option}= has several values for one row label. Keep one for each.")
    return pd.DataFrame(item).reset_index(drop=True).reindex(right[np.argsort(left)])


def _weights(given: Any, obj: Data, other: Data | None) -> Floats:
    columns = _columns(given, "weights", obj, other)
    if columns.shape[1] != 1:
        raise InputError(f"weights= must be one column, not {columns.shape[1]}. Choose one.")
    try:
        return check_weights(column_to_floats(columns.iloc[:, 0], 0))
    except UnreadableError as error:
        raise InputError(f"weights= {error}") from None


def row_data_of(
    objects: Sequence[Data], other: Data | None, request: Request, variables: int
) -> RowData | None:
    """Return the context of the rows of some objects, end to end, for so many series."""
    if request.reading.weights is None and not request.has_covariates:
        return None
    weights = covariates = None
    if request.reading.weights is not None:
        weights = np.concatenate(
            [_weights(request.reading.weights, obj, other) for obj in objects]
        )[None]
    if request.has_covariates:
        rows = [np.empty((0, sum(map(len, objects))))]
        for item in _items(request.reading.covar):
            frames = [_columns(item, "covar", obj, other) for obj in objects]
            for at, label in enumerate(frames[0].columns):
                pieces = [frame.iloc[:, at] for frame in frames]
                column = pd.concat(pieces, ignore_index=True)
                is_category = isinstance(pieces[0].dtype, pd.CategoricalDtype)
                rows.append(design(column.astype("category") if is_category else column, label))
        covariates = np.vstack(rows)[None]
    return RowData(np.zeros(variables, np.int64), weights, covariates)
