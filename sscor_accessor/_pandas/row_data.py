"""Finding the weights, covariates and clusters of an object's rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.errors import InputError, listed
from .._engine.data import RowData
from .._input.options import Reading
from .._input.row_data import Column, Lookup, RowVariable, flat, weights_of
from .._input.spellings import index_labels
from .._input.validation import WEIGHTS, Argument
from .alignment import align
from .variables import Data

Weights: TypeAlias = "Hashable | pd.Series[Any] | None"
Covariates: TypeAlias = "Hashable | Data | pd.Index[Any] | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates


def _frame_of(item: Any, option: str, obj: Data, other: Data | None) -> pd.DataFrame:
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
        if (
            dtype.kind in "iu"
        ):  # with a missing value they would become floats, and long ones lose digits
            frame.isetitem(at, frame.iloc[:, at].convert_dtypes().array)
    return frame.reindex(right[np.argsort(left)])


class PandasLookup(Lookup):
    """Finds columns in some objects, whose rows lie end to end, or else in ``other``."""

    as_category = 'covariate.astype("category")'

    def __init__(self, objects: Sequence[Data], other: Data | None = None) -> None:
        self._objects = objects
        self._other = other

    def _column_labels(self) -> list[Hashable]:
        owners = self._objects[0], self._other
        return [label for owner in owners for label in getattr(owner, "columns", ())]

    def labels(self) -> list[Hashable]:
        """Return the columns, the first level of MultiIndex columns, and the index levels."""
        columns = self._column_labels()
        first_level = [label[0] for label in columns if isinstance(label, tuple) and label]
        return [*columns, *first_level, *index_labels(self._objects[0].index)]

    def items(self, given: Any) -> list[Any]:
        """List an option's items. An Index of words holds labels, as df.columns does, or data."""
        if isinstance(given, pd.Index) and pd.api.types.is_string_dtype(given):
            are_labels = given.is_unique and given.isin(self._column_labels()).all()
            if are_labels or len(given) != len(self._objects[0]):
                return list(given)
        return super().items(given)

    def find(self, item: Any, option: str) -> list[tuple[Hashable, Column]]:
        """Return the columns that an item stands for, with the rows of all objects."""
        frames = [_frame_of(item, option, obj, self._other) for obj in self._objects]
        columns: list[tuple[Hashable, Column]] = []
        for at, (label, dtype) in enumerate(frames[0].dtypes.items()):
            values = pd.concat([frame.iloc[:, at] for frame in frames], ignore_index=True)
            is_categorical = isinstance(dtype, pd.CategoricalDtype)
            columns.append((label, values.astype("category") if is_categorical else values))
        return columns


def weights_arguments(
    objects: Sequence[Data], other: Data | None, reading: Reading
) -> list[Argument]:
    """Return the weights of each object's rows, to be validated."""
    if reading.weights is None:
        return []
    columns = [flat(weights_of(reading.weights, PandasLookup([o], other)).column) for o in objects]
    labelled = [column.set_axis(obj.index) for column, obj in zip(columns, objects, strict=True)]
    return [Argument(WEIGHTS, column) for column in labelled]


def row_data_of(found: Sequence[RowVariable], n_variables: int) -> RowData | None:
    """Gather row variables as one set, which all variables share."""
    arrays = [(each.kind, each.values.to_numpy()[None]) for each in found]
    return RowData.of(np.zeros(n_variables, np.int64), arrays) if found else None
