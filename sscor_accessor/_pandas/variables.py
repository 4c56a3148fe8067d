"""Validating pandas objects and reading them as arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Array
from .._base.errors import InputError
from .._engine.problem import Series
from .._input.known import look_up
from .._input.numbers import UnreadableError, column_to_floats, input_error, unreadable_columns
from .._input.request import Request

Data: TypeAlias = "pd.DataFrame | pd.Series[Any]"
Index: TypeAlias = "pd.Index[Any]"


@dataclasses.dataclass(frozen=True)
class Variables:
    """The columns of a frame, or a Series as one column. ``name`` is that Series' own."""

    series: Series
    labels: Index
    index: Index
    is_series: bool
    name: Hashable = None


def require_labelled(obj: object, role: str) -> None:
    """Refuse what could be paired only by position."""
    if not isinstance(obj, pd.DataFrame | pd.Series):
        raise InputError(
            f"{role} must be a DataFrame or Series, not {type(obj).__name__}: rows are paired by "
            "label. Wrap it, as in pd.Series(values, index=df.index). Options go by keyword."
        )


def numeric_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the columns that pandas counts as numeric, but for complex ones."""
    keep = [pd.api.types.is_numeric_dtype(d) and d.kind != "c" for d in frame.dtypes]
    if all(keep):
        return frame
    if not any(keep):
        raise InputError(
            "numeric_only=True leaves no column, as none has a numeric dtype. Without it, numbers "
            "held as text are read, and the error names any value that is no number."
        )
    return frame.iloc[:, np.flatnonzero(keep)]


def _values(frame: pd.DataFrame, centres: list[Any] | None) -> Array:
    plain = all(isinstance(d, np.dtype) and d.kind == "f" for d in set(frame.dtypes))
    if plain and centres is None:
        return frame.to_numpy(np.float64).T
    values = np.empty(frame.shape[::-1])
    for i in range(len(values)):
        values[i] = column_to_floats(frame.iloc[:, i], None if centres is None else centres[i])
    return values


def read(obj: Data, request: Request, role: str = "self") -> Variables:
    """Validate and convert. ``role`` is also the label of a Series without a name."""
    from pandera.errors import SchemaError

    from ..schemas import FRAME

    require_labelled(obj, role)
    if isinstance(obj, pd.Series):
        label = role if obj.name is None else obj.name
        frame = obj.to_frame(0).set_axis(pd.Index([label], tupleize_cols=False), axis=1)
    else:
        # Pandera tags what it validates, so it gets a shallow copy.
        frame = (numeric_columns(obj) if request.numeric_only else obj).copy(deep=False)
    scales = centres = None
    try:
        FRAME.validate(frame, inplace=True)
        if request.scale == "known":
            scales = np.array(look_up("scale", request.known_scales, list(frame.columns)), float)
        if request.location == "known":
            centres = look_up("location", request.known_centres, list(frame.columns))
        values = _values(frame, centres)  # it raises too, as pandera can be switched off
    except (SchemaError, UnreadableError) as error:
        raise input_error(unreadable_columns(frame), can_drop=obj.ndim == 2) from error
    name = obj.name if isinstance(obj, pd.Series) else None
    return Variables(Series(values, scales), frame.columns, frame.index, obj.ndim == 1, name)
