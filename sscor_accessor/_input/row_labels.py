"""What the labels of rows say of their dependence, in either host."""

from __future__ import annotations

from typing import Any, Literal

import pandas as pd

from .times import holds_dates, is_time

#: The names of coordinates that are places.
PLACES = ("lat", "latitude", "lon", "longitude", "x", "y")
#: A column with fewer levels is a trait, such as sex or species, and no key of clusters.
FEW_LEVELS = 10


def layout_of(index: pd.Index[Any]) -> Literal["order", "time", "stacked"]:
    """Say whether each row has a time of its own, in order, or is a cell of stacked maps."""
    if isinstance(index, pd.MultiIndex):
        places = [str(v.name).lower() in PLACES or v.dtype.kind == "f" for v in index.levels]
        return "stacked" if sum(places) > 1 else "order"
    timed = (is_time(index.dtype) or holds_dates(index)) and index.is_unique
    in_order = timed and (index.is_monotonic_increasing or index.is_monotonic_decreasing)
    return "time" if in_order else "order"


def is_key(values: Any) -> bool:
    """Say whether a column that is no variable has enough levels to mark clusters."""
    try:
        return pd.Series(values).nunique() >= FEW_LEVELS
    except TypeError:  # it holds lists or the like
        return False


def holds_words(values: Any) -> bool:
    """Say whether ``covar`` takes values for categories as they are."""
    words = (isinstance(value, str) and value[:1].isalpha() for value in values[:20])
    return isinstance(values.dtype, pd.CategoricalDtype) or all(words)
