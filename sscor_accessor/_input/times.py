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
    """Return dates or durations as seconds from the first, and NaN for a missing one."""
    column = pd.Series(times)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    present = column.notna().to_numpy()
    result, known = np.full(len(column), np.nan), column[present]
    if len(known):
        result[present] = pd.to_timedelta(known - known.iloc[0]) / pd.Timedelta(seconds=1)
    return result
