"""The regressors of ``slope``: they may be named by labels, and may hold dates or durations."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Floats
from .._base.calls import advisory, warn
from .._base.errors import InputError, listed, shown
from .numbers import column_to_floats
from .options import CHOICES
from .row_data import Lookup, Named, columns_of, flat, is_lazy, with_values
from .times import DAY, as_times, holds_dates, mean_year, seconds

AnyColumn = TypeVar("AnyColumn", "pd.Series[Any]", xr.DataArray)

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY}
_YEARS = {"month": 1 / 12, "year": 1, "decade": 10}


def is_by_label(other: Any) -> bool:
    """Say whether ``other`` is a label, a list of them, or an index."""
    if isinstance(other, list):
        return bool(other) and all(isinstance(item, str | tuple) for item in other)
    return isinstance(other, pd.Index) or pd.api.types.is_hashable(other)


def regressors(other: Any, lookup: Lookup) -> list[Named]:
    """Return the columns that labels or an index stand for."""
    found = list(columns_of(other, "other", lookup))
    if any(each.spelling.as_category for each in found):
        raise InputError("Categories have no slope. To control for them, pass them in covar=.")
    return found


def _holds_durations(values: pd.Series[Any]) -> bool:
    if values.dtype == object:
        return pd.api.types.infer_dtype(values) in ("timedelta", "timedelta64")
    return values.dtype.kind == "m"


class TimeCounter:
    """Turns the times among some regressors into numbers of the unit ``per``."""

    def __init__(self, per: str | None, numeric_only: bool) -> None:
        self._per = per
        self._skips_times = numeric_only and per is None  # that option then leaves them out
        self._has_times = False

    def counted(self, column: AnyColumn) -> AnyColumn:
        """Return durations in the unit, dates in it from the first one, and all else as it is."""
        if self._skips_times or column.dtype.kind in "biufc":
            return column
        if is_lazy(column) and column.dtype.kind not in "mM" and self._per is None:
            return column  # lazy text is no date
        if is_lazy(column):
            raise InputError(f"The times in {shown(column.name)} must be in memory. Call .load().")
        values = flat(column)
        if holds_dates(values):
            counts = self._of_dates(values, column.name)
        elif _holds_durations(values):
            counts = self._of_durations(values, column.name)
        else:
            return column
        self._has_times = True
        found: Any = with_values(column, counts)
        return found

    def _unit(self, year: float) -> float:
        per = self._per or "second"
        return _SECONDS[per] if per in _SECONDS else _YEARS[per] * year

    def _of_dates(self, dates: pd.Series[Any], name: object) -> Floats:
        if self._per is None:
            raise InputError(
                f"{shown('other' if name is None else name)} holds dates, so the slope needs a "
                f'unit of time. Pass per="year", or another of {listed(CHOICES["per"][:-1])}.'
            )
        elapsed = seconds(dates)
        first = np.fmin.reduce(elapsed, initial=np.inf)
        return (elapsed - first) / self._unit(mean_year(as_times(dates)))

    def _of_durations(self, durations: pd.Series[Any], name: object) -> Floats:
        if self._per is None:
            text = (
                f"{shown('other' if name is None else name)} holds durations, so the slope is per "
                'second. Name its unit, as with per="second" or per="day".'
            )
            advisory(warn, text)
        return column_to_floats(durations, 0) / self._unit(mean_year(pd.Index([])))

    def finish(self) -> str | None:
        """Return the unit in which times were counted, if there were any."""
        if self._per is not None and not self._has_times:
            raise InputError(
                "per= needs dates or durations in `other`, and there are none. For numbers, leave "
                "it out: the slope is then per unit of `other`. Parse text with pd.to_datetime."
            )
        return (self._per or "second") if self._has_times else None
