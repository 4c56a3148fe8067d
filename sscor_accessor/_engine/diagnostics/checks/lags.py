"""Checks of integer lags, where a step from row to row is no step in time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...._base.arrays import Flags, Floats, Ints
from ...._base.errors import literal
from ...._input.row_labels import names_a_period
from ...._input.times import (
    DAY,
    PARSE_DATES,
    as_times,
    holds_dates_as_text,
    month_numbers,
    stamps_of,
    time_level,
)
from ...data.stamps import single_step
from ..records import Call, WholeCheck
from ..remedies import Note

_WEEK = 7 * DAY
# Integer lags mislead if, at some lag, more than this share of the pairs reach across a gap.
_MOST_ACROSS = 0.1
# Number of lags that are examined.
_LAGS = 16
# A step is the usual one if at least this share of all steps equal it.
_USUAL = 0.25
_UNITS = {"D": DAY, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6}


def _skips(stamps: Floats, unit: float) -> Flags:
    """Mark the steps of rising stamps that skip a row. Weekends and nights are no skips."""
    is_long = np.rint(np.diff(stamps) / unit) > 1
    span = stamps[-1] - stamps[0]
    if unit > 1.1 * DAY or span < DAY:
        return is_long
    period = _WEEK if span > _WEEK or unit > 0.9 * DAY else DAY
    # A row is missed only if the week before or after has one at that time.
    absent = np.stack([stamps[:-1] + unit, stamps[1:] - unit])[:, is_long]
    elsewhere = np.concatenate([absent - period, absent + period])
    first, last = (stamps.searchsorted(elsewhere + slack) for slack in (-unit / 4, unit / 4))
    is_long[is_long] = (last > first).any(axis=0)
    return is_long


def _frequency(times: Any, stamps: Floats) -> tuple[int, str] | None:
    """Return the usual step between some distinct times, as a lag that pairs neighbouring rows."""
    steps = np.diff(stamps).round(6)
    values, counts = np.unique(steps, return_counts=True)
    usual = values[counts.argmax()]
    if usual >= 28 * DAY and times.dtype.kind != "m":
        months = np.diff(np.sort(month_numbers(times)))
        has_periods = isinstance(times, pd.PeriodIndex)
        if months.all() and (has_periods or (steps % usual).any()):
            return int(np.bincount(months).argmax()), "MS"
    if counts.max() < _USUAL * len(steps):
        return None
    if usual == DAY and times.dtype.kind == "M" and (times.day_of_week < 5).all():
        return 1, "B"
    for name, length in _UNITS.items():
        if round(usual / length) and abs(usual / length - round(usual / length)) < 1e-6:
            return round(usual / length), name
    return None


def _by_time(times: Any, stamps: Floats, lags: Sequence[int], call: str) -> str:
    """Write the same lags as spans of time."""
    distinct, firsts = np.unique(stamps, return_index=True)
    is_known = ~np.isnan(distinct)
    frequency = None
    if times.dtype.kind not in "iuf":
        frequency = _frequency(as_times(times[firsts[is_known]]), distinct[is_known])
    if frequency is None:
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


class Shifted(NamedTuple):
    """The labels of rows that shift within their ``ranges``, by some ``lags``.

    ``spelled`` is how the host's user writes the view, with braces for the lags.
    """

    index: pd.Index[Any]  # type: ignore[assignment]
    ranges: Ints
    lags: Sequence[int]
    spelled: str


class LagCheck(WholeCheck[Shifted]):
    """The stage at which rows are shifted. There is no fit yet, so remedies are only in words."""


class LagsByRow(LagCheck):
    """Integer lags count rows, but those are unsorted, belong to several subjects, or skip dates.

    Sort them, group them, or give the lags as spans of time.
    """

    name = "lags by row"

    def notes(self, subject: Shifted, call: Call) -> Iterator[Note]:
        index, ranges, lags, spelled = subject
        if not any(lags) or len(index) < 3:
            return
        if holds_dates_as_text(index):
            text = "The rows' dates are text, so lags cannot see their order or gaps."
            yield Note(text, words=PARSE_DATES)
            return
        counters = [at for at, name in enumerate(index.names) if names_a_period(name)]
        clock = time_level(index)
        if clock is None and not counters:
            return
        clock = counters[0] if clock is None else clock
        if subjects := _subjects(index, clock, np.diff(ranges) == 0):
            by = literal([at if index.names[at] is None else index.names[at] for at in subjects])
            group = f"groupby(level={by})" if spelled == "lagged({})" else f"groupby({by})"
            lagged = spelled.format(literal(lags) if isinstance(lags, list) else lags)
            text = f"Lags cross from one {by} to the next."
            yield Note(text, words=f"Shift within each: {group}.{lagged}.")
            return
        times = index.get_level_values(clock)
        stamps = stamps_of(index)
        if stamps is None and len(counters) == 1 and times.dtype.kind in "iu":  # a year, say
            stamps = times.to_numpy(float, na_value=np.nan)
        if stamps is not None:
            yield from _of_steps(times, stamps, subject)


def _of_steps(times: Any, stamps: Floats, shifted: Shifted) -> Iterator[Note]:
    _, ranges, lags, spelled = shifted
    steps = np.diff(stamps)[np.diff(ranges) == 0]
    steps = steps[~np.isnan(steps)]
    sort = "Sort them by time."
    if (steps == 0).any():
        text = "Some rows share a time stamp, so lags may pair rows of different subjects."
        words = "For a panel, call groupby before lagged. Otherwise keep one row for each stamp."
        yield Note(text, words=words)
    elif len(steps) and (steps < 0).all():
        yield Note("The rows run backwards in time, so lead and lag are swapped.", words=sort)
    elif (steps < 0).any():
        yield Note("The rows are not in the order of time, and lags count rows.", words=sort)
    elif len(steps):
        known = ~np.isnan(stamps)
        parts = np.split(stamps[known], np.flatnonzero(np.diff(ranges[known])) + 1)
        are_numbers = times.dtype.kind in "iuf"
        absent = [_absent_rows(part, single_step(steps), are_numbers) for part in parts]
        sizes = np.unique(np.abs([1, *lags[:: len(lags) // _LAGS + 1], lags[-1]]))
        share = max(_share_across(absent, size) for size in sizes if size)
        if share > _MOST_ACROSS:
            text = (
                f"Lags count rows, but up to {100 * share:.0f} % of the pairs reach across a gap."
            )
            yield Note(text, words=_by_time(times, stamps, lags, spelled))


def _absent_rows(stamps: Floats, unit: float, are_numbers: bool) -> Floats:
    """Return how many rows are absent before each one, in all. Weekends and nights do not count."""
    steps = np.diff(stamps)
    skips = np.rint(steps / unit) > 1 if are_numbers else _skips(stamps, unit)
    mean_step = unit if skips.all() else steps[~skips].mean()
    return np.append(0, np.cumsum(np.where(skips, np.maximum(steps / mean_step - 1, 1), 0)))


def _share_across(absent: list[Floats], lag: int) -> float:
    """Return the share of the pairs between which at least half as many rows are absent as the lag.

    So a holiday is a gap between neighbours, and none within a lag of twenty trading days.
    """
    between = np.concatenate([each[lag:] - each[: max(len(each) - lag, 0)] for each in absent])
    return float(np.mean(between >= lag / 2)) if len(between) else 0.0
