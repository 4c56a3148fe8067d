"""Reading times as numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats


def is_time(dtype: Any) -> bool:
    """Say whether a dtype is one of dates, periods or durations."""
    return dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)


def holds_dates(column: pd.Series[Any] | pd.Index[Any]) -> bool:
    """Say whether values are dates or periods: NumPy's, pandas', Python's or cftime's."""
    if column.dtype != object:
        return is_time(column.dtype) and column.dtype.kind != "m"
    known = column.dropna()
    return len(known) > 0 and all(hasattr(value, "timetuple") for value in known)


def seconds(times: pd.Series[Any] | pd.Index[Any]) -> Floats:
    """Return dates or durations as seconds from one of them, and NaN for a missing one."""
    index: Any = pd.Index(times)
    if index.dtype == object:
        first = index.dropna()[0]
        index = pd.to_timedelta([None if pd.isna(date) else date - first for date in index])
    elif isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    return np.asarray((index - index.min()).total_seconds() if len(index) else [], float)


def stamps_of(index: pd.Index[Any]) -> Floats | None:
    """Return the times that label rows, as numbers. They may be one level among others."""
    levels = index.levels if isinstance(index, pd.MultiIndex) else [index]
    timed = [at for at, level in enumerate(levels) if is_time(level.dtype) or holds_dates(level)]
    if len(timed) != 1:
        return None
    return seconds(index.get_level_values(timed[0]))
