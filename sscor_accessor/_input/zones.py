"""The one time zone in which the days and months of two objects are counted."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from .._base.calls import warn
from .times import month_numbers


def _irregularity(sides: list[pd.DatetimeIndex], zone: Any) -> tuple[int, int]:
    """Count the distinct times of day in a zone, and the sides that are not all at midnight."""
    walls = [side.tz_convert(zone).tz_localize(None) for side in sides]
    times_of_day = [(wall - wall.normalize()).unique() for wall in walls]
    n_times = times_of_day[0].append(times_of_day[1]).nunique()
    n_off_midnight = sum(bool((each != pd.Timedelta(0)).any()) for each in times_of_day)
    return n_times, n_off_midnight


def _offset(times: pd.DatetimeIndex, zone: Any) -> datetime.timedelta:
    return times[0].tz_convert(zone).utcoffset() or datetime.timedelta()


def common_zone(left: pd.DatetimeIndex, right: pd.DatetimeIndex) -> Any:
    """Return that of the two sides' zones in which the stamps are most regular.

    That is the zone in which they were made, even if one side has been converted since. A tie goes
    to the eastern zone, where a western midnight keeps its date.
    """
    if str(left.tz) == str(right.tz):
        return right.tz
    eastern_first = sorted((left.tz, right.tz), key=lambda zone: -_offset(left, zone))
    return min(eastern_first, key=lambda zone: _irregularity([left, right], zone))


def check_months(left: pd.DatetimeIndex, right: pd.DatetimeIndex) -> None:
    """Warn if both zones suit the stamps equally, but pair different months."""
    sides = [left, right]
    if _irregularity(sides, left.tz) != _irregularity(sides, right.tz):
        return
    moves = [
        month_numbers(side.tz_convert(left.tz)) - month_numbers(side.tz_convert(right.tz))
        for side in sides
    ]
    if np.ptp(np.concatenate(moves)):
        warn(
            f"The two objects have different time zones, {left.tz} and {right.tz}, and that "
            f"decides which months pair. They are counted in {common_zone(left, right)}. To count "
            "each side by its local dates, call tz_localize(None) on both."
        )
