"""Finding the group of every row, with keys as pandas takes them."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._engine.problem import Rows
from .alignment import Aligned
from .variables import Data, Index


def without_columns(obj: Data, labels: list[Hashable]) -> Data:
    """Drop those of the labels that are columns."""
    if isinstance(obj, pd.DataFrame) and (present := [k for k in labels if k in obj.columns]):
        return obj.drop(columns=present)
    return obj


@dataclasses.dataclass(frozen=True)
class Grouping:
    """Each row's position among the ``keys``, or -1, and the columns that hold keys."""

    codes: Ints
    keys: Index
    key_columns: list[Hashable]

    @classmethod
    def of(cls, obj: Data, by: Any, **options: Any) -> Grouping:
        """Let pandas do the grouping."""
        grouped: Any = obj.groupby(by, **options)
        sizes = grouped.size()
        numbers = grouped.ngroup()
        if not numbers.index.equals(obj.index):
            # A time Grouper numbers the rows after a stable sort by time.
            stamps = obj.index.get_level_values(by.level or 0) if by.key is None else obj[by.key]
            numbers = numbers.iloc[np.argsort(np.argsort(stamps.to_numpy(), kind="stable"))]
        # Whether empty groups get a number varies, so only the order of the numbers is used.
        ranks, _ = pd.factorize(numbers.to_numpy(float, na_value=np.nan), sort=True)
        codes = np.append(np.flatnonzero(sizes.to_numpy()), -1)[ranks]
        key_columns: list[Hashable] = []
        if isinstance(obj, pd.DataFrame):
            key_columns = list(obj.columns[~obj.columns.isin(grouped.count().columns)])
        return cls(codes, sizes.index, key_columns)

    def rows(self, aligned: Aligned) -> tuple[Rows, Ints]:
        """Return a range for each group, and the order of the aligned rows that they cover."""
        left, right = aligned.positions()
        groups = Rows.grouped(self.codes[left], len(self.keys))
        order = np.asarray(groups.left)
        return Rows(groups.starts, groups.stops, left[order], right[order]), order
