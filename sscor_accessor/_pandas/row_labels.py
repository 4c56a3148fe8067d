"""What the labels of rows say of their dependence: time, or keys that may mark clusters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._engine.data.labels import RowKeys
from .._input.numbers import is_numeric
from .._input.times import is_time
from .bounds import quoted
from .variables import Data, Index

# So many columns that are no variables are looked at.
_MOST_COLUMNS = 8


def runs_in_time(labels: Index) -> bool:
    """Say whether each row has a time of its own, in order."""
    in_order = is_time(labels.dtype) and (
        labels.is_monotonic_increasing or labels.is_monotonic_decreasing
    )
    return in_order and labels.is_unique


def _keys(obj: Data, numeric_only: bool) -> dict[str, Any]:
    index, found = obj.index, dict[str, Any]()
    if isinstance(index, pd.MultiIndex):
        for at, name in enumerate(index.names):
            named = f"df.index.get_level_values({at})" if name is None else quoted(name)
            found[named] = index.codes[at]
    elif not index.is_unique:
        found["df.index" if index.name is None else quoted(index.name)] = index
    if numeric_only and isinstance(obj, pd.DataFrame):
        dropped = [at for at, dtype in enumerate(obj.dtypes) if not is_numeric(dtype)]
        for at in dropped[:_MOST_COLUMNS]:
            column = obj.iloc[:, at]
            if all(map(pd.api.types.is_hashable, column.head(100))):
                found[quoted(column.name)] = column.values
    return found


def row_keys(objects: Sequence[Data], numeric_only: bool) -> list[RowKeys]:
    """Return the index levels, repeated labels and dropped columns of objects, end to end."""
    first, *rest = (_keys(obj, numeric_only) for obj in objects)
    if not rest:
        return [RowKeys(*each) for each in first.items()]
    shared = [name for name in first if all(name in each for each in rest)]
    return [
        RowKeys(
            name,
            pd.concat([pd.Series(each[name]).astype(object) for each in (first, *rest)]).values,
        )
        for name in shared
    ]
