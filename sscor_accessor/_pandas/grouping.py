"""Asking pandas for the members of each group."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .variables import Data, Index

_POSITION = "__sscor_position__"


def _dense(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame without sparse columns, which pandas cannot count by group."""
    sparse = [at for at, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.SparseDtype)]
    dense = frame.copy(deep=False) if sparse else frame
    for at in sparse:
        dense.isetitem(at, frame.iloc[:, at].to_numpy())
    return dense


@dataclasses.dataclass(frozen=True)
class Grouping:
    """The row positions of each group in pandas' order, its key, and the columns that hold keys."""

    members: list[Ints]
    keys: Index
    key_columns: list[Hashable]

    @classmethod
    def of(cls, obj: Data, split: Callable[[Any], Any]) -> Grouping:
        """Let ``split``, a groupby or a resample, sort the rows' positions into groups."""
        positions = np.arange(len(obj))
        key_columns = list[Hashable]()
        if isinstance(obj, pd.Series):
            grouped = split(pd.Series(positions, obj.index, name=obj.name))
        else:
            numbered = obj.copy(deep=False)
            levels = obj.columns.nlevels
            numbered[(_POSITION, *[""] * (levels - 1)) if levels > 1 else _POSITION] = positions
            grouped = split(numbered)[_POSITION]
            # The columns that pandas leaves out of a count are the keys.
            counted = split(_dense(obj)).count().columns
            key_columns = list(obj.columns[~obj.columns.isin(counted)])
        found = [positions[:0]]

        def record(group: pd.Series[Any]) -> int:
            found.append(group.dropna().to_numpy(np.int64, copy=True))
            return len(found) - 1

        numbers = grouped.aggregate(record)
        members = [found[number] for number in numbers.fillna(0).to_numpy(np.int64)]
        return cls(members, numbers.index, key_columns)
