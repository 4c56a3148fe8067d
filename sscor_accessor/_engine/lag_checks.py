"""Warnings for integer lags, where a step from row to row is no step in time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Flags, Floats, Ints
from .._base.calls import warn
from .._base.errors import literal
from .._input.row_labels import names_a_period
from .._input.times import PARSE_DATES, as_times, holds_dates_as_text, stamps_of, time_level
from .data.stamps import single_step

_DAY = 86_400.0
_WEEK = 7 * _DAY
# A lag of k rows misleads if more than this share of the steps skip a row.
_MOST_SKIPS = 0.1
_UNITS = {"D": _DAY, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def _skips(stamps: Floats, unit: float) -> Flags:
    """Mark the steps of rising stamps that skip a row. Weekends and nights are no skips."""
    is_long = np.rint(np.diff(stamps) / unit) > 1
    span = stamps[-1] - stamps[0]
    if unit > 1.1 * _DAY or span < _DAY:
        return is_long
    period = _WEEK if span > _WEEK or unit > 0.9 * _DAY else _DAY
    # A row is missed only if the week before or after has one at that time.
    absent = np.stack([stamps[:-1] + unit, stamps[1:] - unit])[:, is_long]
    elsewhere = np.concatenate([absent - period, absent + period])
    first, last = (stamps.searchsorted(elsewhere + slack) for slack in (-unit / 4, unit / 4))
    is_long[is_long] = (last > first).any(axis=0)
    return is_long


def _frequency(times: Any, unit: float) -> tuple[int, str] | None:
    """Return the step between rows as a multiple of one of pandas' units, if there is one."""
    months = round(unit / (30.44 * _DAY))
    if isinstance(times, pd.PeriodIndex) and months:
        return months, "MS"
    if months and times.dtype.kind != "m" and abs(unit / months / _DAY - 30.44) < 1:
        first_days = {
            (time + np.timedelta64(k, "D").item()).day for time in times[:9] for k in (0, 1)
        }
        return (
            (months, "MS") if first_days == {1, 2} else (months, "ME") if 1 in first_days else None
        )
    for name, length in _UNITS.items():
        if round(unit / length) and abs(unit / length - round(unit / length)) < 0.01:
            return round(unit / length), name
    return None


def _by_time(times: Any, unit: float, lags: Sequence[int], call: str) -> str:
    """Write the same lags as spans of time."""
    if (
        times.dtype.kind in "iuf"
        or (frequency := _frequency(as_times(times.dropna()), unit)) is None
    ):
        return "Reindex the rows to even steps."
    step, name = frequency
    if len(lags) > 4:
        factor = "" if step == 1 else f"{step} * "
        spans = f'[f"{{{factor}k}}{name}" for k in {lags!r}]'
    else:
        spans = literal([f"{step * lag}{name}" for lag in lags])
    return f"Count in time instead: {call.format(spans)}."


def _subjects(index: pd.Index[Any], clock: int, same_range: Flags) -> list[int]:
    """Return the levels beside the time that change within a range, and do not count time."""
    if not isinstance(index, pd.MultiIndex):
        return []
    others = [
        at for at in range(index.nlevels) if at != clock and not names_a_period(index.names[at])
    ]
    return [at for at in others if (np.diff(index.codes[at]) != 0)[same_range].any()]


def check_lags_by_row(index: pd.Index[Any], ranges: Ints, lags: Sequence[int], call: str) -> None:
    """Warn if shifting rows with these labels, within their ``ranges``, is no shift in time.

    ``call`` is how the host's user writes the view, with braces for the lags.
    """
    if not any(lags) or len(index) < 3:
        return
    if holds_dates_as_text(index):
        warn(f"The rows' dates are text, so lags cannot see their order or gaps. {PARSE_DATES}")
        return
    counters = [at for at, name in enumerate(index.names) if names_a_period(name)]
    clock = time_level(index)
    if clock is None and not counters:
        return
    clock = counters[0] if clock is None else clock
    same_range = np.diff(ranges) == 0
    if subjects := _subjects(index, clock, same_range):
        names = [at if index.names[at] is None else index.names[at] for at in subjects]
        by = literal(names)
        group = f"groupby(level={by})" if call == "lagged({})" else f"groupby({by})"
        lagged = call.format(literal(lags) if isinstance(lags, list) else lags)
        warn(f"Lags cross from one {by} to the next. Shift within each: {group}.{lagged}.")
        return
    times = index.get_level_values(clock)
    stamps = stamps_of(index)
    if stamps is None and len(counters) == 1 and times.dtype.kind in "iu":  # a year, say
        stamps = times.to_numpy(float, na_value=np.nan)
    if stamps is not None:
        _check_steps(times, stamps, ranges, lags, call)


def _check_steps(times: Any, stamps: Floats, ranges: Ints, lags: Sequence[int], call: str) -> None:
    steps = np.diff(stamps)[np.diff(ranges) == 0]
    steps = steps[~np.isnan(steps)]
    if (steps == 0).any():
        warn(
            "Some rows share a time stamp, so lags may pair rows of different subjects. "
            "For a panel, call groupby before lagged. Otherwise keep one row for each stamp."
        )
    elif len(steps) and (steps < 0).all():
        warn("The rows run backwards in time, so lead and lag are swapped. Sort them by time.")
    elif (steps < 0).any():
        warn("The rows are not in the order of time, and lags count rows. Sort them by time.")
    elif len(steps):
        unit = single_step(steps)
        if times.dtype.kind in "iuf":
            skipped = int(np.count_nonzero(np.rint(steps / unit) > 1))
        else:
            known = ~np.isnan(stamps)
            parts = np.split(stamps[known], np.flatnonzero(np.diff(ranges[known])) + 1)
            skipped = sum(int(_skips(part, unit).sum()) for part in parts)
        if skipped > _MOST_SKIPS * len(steps):
            share = f"{100 * skipped / len(steps):.0f} %"
            remedy = _by_time(times, unit, lags, call)
            warn(f"Lags count rows, but {share} of the steps skip a row. {remedy}")
