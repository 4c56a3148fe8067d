"""Reading times as numbers. These functions accept labels of any type without raising."""

from __future__ import annotations

import contextlib
import datetime
import re
from typing import Any, cast

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints

#: An index of this name counts time even if it holds plain numbers.
TIME = "time"
#: In seconds.
DAY = 86_400.0
_DAYS_IN_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366, "julian": 365.25}
# Before this year, cftime's standard calendar is the Julian one.
_GREGORIAN_FROM = 1583
PARSE_DATES = "Parse them with pd.to_datetime."
_DATE_AS_TEXT = re.compile(
    r"\s*(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?([-/.])\d\d?\2\d{4}|\d{4}-\d\d$)(?!\d)"
)


def is_time(dtype: Any) -> bool:
    """Say whether a dtype is one of dates, periods or durations."""
    return dtype.kind in "mM" or isinstance(dtype, pd.PeriodDtype)


def holds_dates(column: pd.Series[Any] | pd.Index[Any]) -> bool:
    """Say whether values are dates or periods: NumPy's, pandas', Python's or cftime's."""
    if column.dtype != object:
        return is_time(column.dtype) and column.dtype.kind != "m"
    if isinstance(column, pd.MultiIndex):
        return False
    known = column.dropna()
    return len(known) > 0 and all(hasattr(value, "timetuple") for value in known)


def is_date_as_text(value: object) -> bool:
    """Say whether a value is text such as "2024-03-01"."""
    return isinstance(value, str) and _DATE_AS_TEXT.match(value) is not None


def holds_dates_as_text(index: pd.Index[Any]) -> bool:
    """Say whether the first labels of an index, or of one of its levels, are dates as text."""
    return any(len(level) and all(map(is_date_as_text, level[:5])) for level in levels_of(index))


def levels_of(index: pd.Index[Any]) -> list[pd.Index[Any]]:
    """Return the distinct labels of each level, or a flat index as it is."""
    return list(index.levels) if isinstance(index, pd.MultiIndex) else [index]


def as_times(times: pd.Series[Any] | pd.Index[Any]) -> Any:
    """Return an Index of pandas' own dates, periods or durations, if they can hold the values."""
    index: Any = pd.Index(times, dtype=times.dtype)
    if isinstance(index.dtype, pd.ArrowDtype):
        zone = getattr(index.dtype.pyarrow_dtype, "tz", None)
        if zone is not None:
            return pd.DatetimeIndex(index.to_numpy(object, na_value=pd.NaT))
        return pd.Index(index.to_numpy(cast(Any, index.dtype).numpy_dtype), name=index.name)
    if index.dtype == object and all(isinstance(t, datetime.date) for t in index.dropna()[:1]):
        with contextlib.suppress(
            ValueError, TypeError, OverflowError
        ):  # mixed time zones fail here
            return pd.DatetimeIndex(index)
    return index


def _object_seconds(dates: pd.Index[Any]) -> Floats:
    """Subtract Python's or cftime's dates one by one, as their range has no limit."""
    times = [
        datetime.datetime.combine(date, datetime.time()) if type(date) is datetime.date else date
        for date in dates
    ]
    first = next(time for time in times if not pd.isna(time))
    return np.array([np.nan if pd.isna(t) else (t - first).total_seconds() for t in times])


def seconds(times: pd.Series[Any] | pd.Index[Any]) -> Floats:
    """Return dates or durations as seconds from one of them, and NaN for a missing one."""
    index = as_times(times)
    missing = np.asarray(index.isna())
    if missing.all():
        return np.full(len(index), np.nan)
    if index.dtype == object:
        return _object_seconds(index)
    if isinstance(index, pd.PeriodIndex):
        try:
            index = index.to_timestamp()
        except (ValueError, OverflowError):  # beyond the range of pandas' dates
            return _object_seconds(index.map(_start_of, na_action="ignore").astype(object))
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)
    ticks = index.to_numpy().view(np.int64)
    # Unsigned, because nanoseconds overflow a signed difference after 292 years.
    elapsed = (ticks - ticks[~missing].min()).view(np.uint64)
    per_second = np.timedelta64(1, "s") / np.timedelta64(1, index.unit)
    return np.where(missing, np.nan, elapsed / per_second)


def _start_of(period: pd.Period) -> datetime.datetime:
    start = period.asfreq("s", "start")
    return datetime.datetime(start.year, start.month, start.day, start.hour, start.minute)


def duration_in_seconds(duration: Any) -> float:
    """Return one duration in seconds. Its own ``total_seconds`` would drop the nanoseconds."""
    return float(pd.Timedelta(duration) / pd.Timedelta(seconds=1))


def _year_share(date: Any) -> float:
    if pd.isna(date):
        return np.nan
    time = date.timetuple()
    last_day = 30 if getattr(date, "calendar", "") == "360_day" else 31
    days = date.replace(month=12, day=last_day).timetuple().tm_yday
    return float((time.tm_yday - 1 + (time.tm_hour + time.tm_min / 60) / 24) / days)


def year_shares(dates: pd.Series[Any]) -> Floats:
    """Return the share of its year that has passed at each date, in the date's own calendar."""
    index = as_times(dates)
    if index.dtype == object:
        return np.array([_year_share(date) for date in index])
    if isinstance(index, pd.PeriodIndex):
        index = index.asfreq("s", "START")
    days = index.day_of_year - 1 + (index.hour + index.minute / 60) / 24
    return np.where(index.isna(), np.nan, days / (365 + index.is_leap_year))


def time_level(index: pd.Index[Any]) -> int | None:
    """Return the position of the one level that holds times, if there is just one."""
    levels = levels_of(index)
    timed = [at for at, level in enumerate(levels) if is_time(level.dtype) or holds_dates(level)]
    numbered = [at for at, v in enumerate(levels) if v.name == TIME and v.dtype.kind in "iuf"]
    found = timed or numbered
    return found[0] if len(found) == 1 else None


def stamps_of(index: pd.Index[Any]) -> Floats | None:
    """Return the times that label rows, as numbers. They may be one level among others."""
    if (level := time_level(index)) is None:
        return None
    times = index.get_level_values(level)
    if times.dtype.kind in "iuf":
        return times.to_numpy(float, na_value=np.nan)
    try:
        return seconds(times)
    except (TypeError, ValueError):  # dates with and without a zone, or of several calendars
        return None


def year_length(index: pd.Index[Any]) -> float | None:
    """Return the seconds in a mean year of the calendar of some row labels, if they hold dates."""
    if (level := time_level(index)) is None or not holds_dates(dates := levels_of(index)[level]):
        return None
    return mean_year(dates)


def mean_year(dates: pd.Index[Any]) -> float:
    """Return the seconds in a mean year of the calendar of some dates."""
    known: Any = dates.dropna() if dates.dtype == object else []
    middle = known[len(known) // 2] if len(known) else None
    calendar = getattr(middle, "calendar", "")
    if calendar == "standard" and getattr(middle, "year", 0) < _GREGORIAN_FROM:
        calendar = "julian"
    return DAY * _DAYS_IN_YEAR.get(calendar, 365.2425)


def month_numbers(times: Any) -> Ints:
    """Return the months since the year 0, of dates or periods in any calendar, none missing."""
    if times.dtype == object:
        return np.array([12 * time.year + time.month for time in times], np.int64)
    return np.asarray(12 * times.year + times.month, np.int64)


def calendar_of(times: pd.Index[Any]) -> str | None:
    """Return the name of the calendar of some dates, or None if they are no dates."""
    if not len(times) or isinstance(times, pd.MultiIndex):
        return None
    if times.dtype != object:
        return "NumPy's" if times.dtype.kind == "M" else None
    return getattr(times[0], "calendar", None)
