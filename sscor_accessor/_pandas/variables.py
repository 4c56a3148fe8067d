"""Reading pandas objects as arrays."""

import dataclasses
from collections.abc import Hashable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.errors import InputError
from .._engine.data import Variables
from .._input import numbers
from .._input.known import look_up
from .._input.options import Reading, refuse_method

Data: TypeAlias = "pd.DataFrame | pd.Series[Any]"
Index: TypeAlias = "pd.Index[Any]"


@dataclasses.dataclass(frozen=True)
class Columns:
    """The columns of a frame, or a Series as one column. ``name`` is that Series' own."""

    variables: Variables
    labels: Index
    index: Index
    is_series: bool
    name: Hashable = None


def require_labelled(obj: object, role: str) -> None:
    """Refuse what could be paired only by position."""
    if isinstance(obj, str):
        refuse_method(obj)
        raise InputError(f"{role} must be a DataFrame or Series. For a column, pass df[{obj!r}].")
    if not isinstance(obj, pd.DataFrame | pd.Series):
        raise InputError(
            f"{role} must be a DataFrame or Series, not {type(obj).__name__}: rows are paired by "
            "label. Wrap it, as in pd.Series(values, index=df.index). Options go by keyword."
        )


def read(obj: Data, reading: Reading, role: str = "self") -> Columns:
    """Convert a validated object. ``role`` is also the label of a Series without a name."""
    if isinstance(obj, pd.Series):
        label = role if obj.name is None else obj.name
        frame = obj.to_frame(0).set_axis(pd.Index([label], tupleize_cols=False), axis=1)
    else:
        frame = obj
    scales = centres = None
    if reading.known_scales is not None:
        scales = np.array(look_up("scale", reading.known_scales, list(frame.columns)), float)
    if reading.known_centres is not None:
        centres = look_up("location", reading.known_centres, list(frame.columns))
    values = numbers.frame_to_floats(frame, centres, reading)
    name = obj.name if isinstance(obj, pd.Series) else None
    return Columns(Variables(values, scales), frame.columns, frame.index, obj.ndim == 1, name)


def as_given(obj: Data, categories: Literal["values", "order"] = "values") -> Floats:
    """Return each column's numbers. A known centre of 0 keeps them from being shifted."""
    return read(obj, Reading(known_centres=0, categories=categories)).variables.values
