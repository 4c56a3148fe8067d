"""Which rows a lag by time pairs. This is the one place that decides it, for both hosts.

Times become integers on a clock that suits the lag: months, periods, or ticks of elapsed or of
wall-clock time. A row's partner is then the row of the same subject with the wanted integer.
"""

from __future__ import annotations

import functools
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Flags, Ints
from .._base.calls import advisory, warn
from .._base.errors import InputError, listed
from .lags import Span, TimeLags
from .lost_rows import keeps_too_few, likely_cause, loses_rows, require_one_calendar
from .times import PARSE_DATES, as_times, holds_dates_as_text, month_numbers, time_level
from .zones import check_months, common_zone

Clock = Literal["months", "periods", "wall", "elapsed"]
_UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_MISSING = np.iinfo(np.int64).min


class Partners(NamedTuple):
    """Each wanted row's row in the source, or -1: at each lag, and without any shift.

    The ``numbers`` stand for the lags: 0 for one that shifts nothing, and k and -k for opposite
    ones.
    """

    rows: Ints
    unshifted: Ints
    numbers: list[int]


class _Side(NamedTuple):
    """The rows of one object that have a time: their positions, times and subjects."""

    positions: Ints
    times: Any
    subjects: Ints


class _Table:
    """Finds rows by their subject and an integer time."""

    def __init__(self, ticks: Ints, subjects: Ints) -> None:
        self.ticks = ticks
        self._distinct, codes = np.unique(ticks, return_inverse=True)
        keys = subjects * len(self._distinct) + codes
        self._keys, firsts, self.of_rows, counts = np.unique(keys, True, True, True)
        #: Which rows share their subject and their time with another. They are never found.
        self.repeats: Flags = (counts[self.of_rows] > 1) & (ticks != _MISSING)
        self._rows = np.where(counts == 1, firsts, -1)

    def find(self, ticks: Ints, subjects: Ints) -> Ints:
        """Return the row of each subject at each time, or -1."""
        codes = self._distinct.searchsorted(ticks).clip(max=len(self._distinct) - 1)
        keys = subjects * len(self._distinct) + codes
        places = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        is_found = (self._distinct[codes] == ticks) & (self._keys[places] == keys)
        return np.where(is_found, self._rows[places], -1)


def _time_level(index: pd.Index[Any]) -> int:
    level = time_level(index)
    if level is None or index.get_level_values(level).dtype.kind in "iuf":
        remedy = "Make the dates the index, or one level of it, or count rows with integer lags."
        if holds_dates_as_text(index):
            remedy = f"The labels are dates held as text. {PARSE_DATES}"
        raise InputError(f"Lags by time need rows that are labelled by time. {remedy}")
    return level


def _sides(wanted: pd.Index[Any], source: pd.Index[Any], groups: Ints | None) -> list[_Side]:
    """Split the labels of both objects into times, and codes for all other levels and groups."""
    levels = _time_level(wanted), _time_level(source)
    wanted_rest = [at for at in range(wanted.nlevels) if at != levels[0]]
    source_rest = [at for at in range(source.nlevels) if at != levels[1]]
    names = [source.names[at] for at in source_rest]
    if all(name is not None and name in wanted.names for name in names):
        wanted_rest = [wanted.names.index(name) for name in names]
    elif len(source_rest) != len(wanted_rest):
        raise InputError("`other` has index levels that this object lacks. Swap the two objects.")
    subjects = (
        np.zeros(len(wanted) + len(source), np.int64) if groups is None else np.tile(groups, 2)
    )
    for ours, theirs in zip(wanted_rest, source_rest, strict=True):
        both = wanted.get_level_values(ours).append(source.get_level_values(theirs))
        codes, distinct = both.factorize(use_na_sentinel=False)
        subjects = pd.factorize(subjects * len(distinct) + codes)[0].astype(np.int64)
    sides = []
    for index, level, own in zip(
        (wanted, source), levels, np.split(subjects, [len(wanted)]), strict=True
    ):
        times = as_times(index.get_level_values(level))
        known = np.flatnonzero(~times.isna())
        sides.append(_Side(known, times[known], own[known]))
    return sides


class _Pairing:
    """The rows of two objects, which are to be paired at several lags."""

    def __init__(self, wanted: _Side, source: _Side) -> None:
        self.wanted = wanted
        self.source = source
        require_one_calendar(wanted.times, source.times)
        self._has_periods = isinstance(source.times, pd.PeriodIndex)
        kinds = [
            (side.times.dtype.kind, getattr(side.times, "tz", None) is None)
            for side in (wanted, source)
        ]
        has_any_periods = self._has_periods or isinstance(wanted.times, pd.PeriodIndex)
        if kinds[0] != kinds[1] or (has_any_periods and wanted.times.dtype != source.times.dtype):
            raise InputError(
                f"The two objects have different kinds of time, {wanted.times.dtype} and "
                f"{source.times.dtype}. Convert one to the other's."
            )
        self.has_zones = getattr(source.times, "tz", None) is not None
        if self.has_zones:
            zone = common_zone(wanted.times, source.times)
            self.wanted = wanted._replace(times=wanted.times.tz_convert(zone))
            self.source = source._replace(times=source.times.tz_convert(zone))
        units = [getattr(side.times, "unit", "us") for side in (wanted, source)]
        self._unit = min(units, key=_UNITS.__getitem__)
        self._clocks: dict[Clock, tuple[Ints, _Table]] = {}
        self.plain: Clock = "periods" if self._has_periods else "elapsed"
        self._refuse_repeats()

    def _ticks(self, times: Any, clock: Clock) -> Ints:
        if clock == "months":
            return month_numbers(times)
        if clock == "periods":
            return np.array([period.ordinal for period in times], np.int64)
        if times.dtype == object:
            elapsed = (times.to_numpy() - self.source.times[0]).astype("m8[us]")
            return np.asarray(elapsed.view(np.int64))
        if self.has_zones:
            times = times.tz_localize(None) if clock == "wall" else times.tz_convert(None)
        return np.asarray(times.as_unit(self._unit).to_numpy().view(np.int64))

    def on(self, clock: Clock) -> tuple[Ints, _Table]:
        """Return the wanted rows' times on a clock, and a table of the source's."""
        if clock not in self._clocks:
            table = _Table(self._ticks(self.source.times, clock), self.source.subjects)
            self._clocks[clock] = self._ticks(self.wanted.times, clock), table
        return self._clocks[clock]

    def _refuse_repeats(self) -> None:
        repeats = self.on(self.plain)[1].repeats
        if not repeats.any():
            return
        remedy = "For a panel, add the subjects to the index, or call groupby before lagged."
        if repeats.mean() < 0.5:
            remedy = (
                "If the clocks went back then, give the stamps their zone, with tz_localize(zone, "
                'ambiguous="infer"). Otherwise keep one row for each stamp.'
            )
        stamp = self.source.times[int(repeats.argmax())]
        raise InputError(f"Lags by time need one row for each stamp, but {stamp} repeats. {remedy}")

    @functools.cached_property
    def is_monthly(self) -> bool:
        """Whether each month has at most one row of each subject, on both sides."""
        if self.source.times.dtype.kind == "m":
            return False
        months, table = self.on("months")
        # One row of the source may serve a whole panel, whose rows then share their stamps.
        ticks = self.on(self.plain)[0]
        stamps = np.unique(np.stack([self.wanted.subjects, months, ticks]), axis=1)
        return not table.repeats.any() and np.unique(stamps[:2], axis=1).shape == stamps[:2].shape

    def _whole_periods(self, span: Span) -> int:
        """Return a lag in the steps of the periods' ordinals. Raise unless it is whole periods."""
        frequency = self.source.times.freq
        period = Span.of(frequency)
        lengths = [(span.months, period.months), (span.duration, period.duration)]
        if type(span.offset) is type(frequency):
            lengths.append((span.offset.n, frequency.n))
        if 0 in (span.months, span.duration):
            return 0
        for length, of_period in lengths:
            if length is not None and of_period is not None and not length % of_period:
                return int(length // of_period * frequency.n)
        raise InputError(
            f"The lag {span.text!r} is no whole number of these periods, "
            f"{self.source.times.freqstr!r}. Choose a lag in their own unit, or count rows with "
            "an integer."
        )

    def _moved(self, span: Span) -> _Table:
        """Return a table of the source's times as ``shift(freq=)`` leaves them."""
        times = self.source.times
        try:
            if times.dtype == object:
                moved = xr.CFTimeIndex(times).shift(1, span.offset.freqstr)
            elif not self.has_zones:
                moved = times + span.offset
            else:  # a change of the clocks leaves some wall times without a partner
                wall = times.tz_localize(None) + span.offset
                moved = wall.tz_localize(times.tz, ambiguous="NaT", nonexistent="NaT")
            table = _Table(self._ticks(moved, "elapsed"), self.source.subjects)
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"These times cannot be shifted by {span.text!r}: {error}. Choose a lag in their "
                "own unit, or count rows with an integer."
            ) from error
        if table.repeats.any() and span.offset.n == 0:
            return self.on("elapsed")[1]
        if table.repeats.any():
            raise InputError(
                f"The lag {span.text!r} moves several rows to one time. Give it as a duration, "
                'such as "30D", or resample the rows to its unit.'
            )
        return table

    def shifted(self, span: Span) -> tuple[Ints, _Table]:
        """Return the time that each wanted row looks for at a lag, and the table to look in."""
        if self._has_periods:
            ticks, table = self.on("periods")
            return ticks - self._whole_periods(span), table
        if span.months is not None and self.is_monthly:
            ticks, table = self.on("months")
            return ticks - span.months, table
        if span.duration is None:
            return self.on("elapsed")[0], self._moved(span)
        ticks, table = self.on("wall" if span.days else "elapsed")
        steps, rest = divmod(span.duration, _UNITS[self._unit])
        if rest or abs(steps) >= 2**63:  # the dtype's resolution cannot hold that time
            return np.full(len(ticks), _MISSING), table
        return ticks - steps, table

    def coverage(self, sought: Ints, table: _Table, rows: Ints) -> tuple[tuple[int, int], ...]:
        """Count each side's rows with a partner, and those in the span of the other side."""
        sides = (sought, self.wanted.subjects), (table.ticks, self.source.subjects)
        count = max(subjects.max() for _, subjects in sides) + 1
        covered = []
        for (ticks, subjects), (other_ticks, others) in (sides, sides[::-1]):
            first = np.full(count, np.iinfo(np.int64).max)
            last = np.full(count, _MISSING)
            np.minimum.at(first, others, other_ticks)
            np.maximum.at(last, others, other_ticks)
            covered.append(int(((first[subjects] <= ticks) & (ticks <= last[subjects])).sum()))
        found = rows[rows >= 0]
        return (len(found), len(np.unique(found))), (covered[0], covered[1])


def _remedy(pairing: _Pairing, in_groups: bool) -> str:
    """Say what to do about lags that lose rows."""
    wanted, source = pairing.wanted.times, pairing.source.times
    remedy = 'Choose multiples of the step between the rows, such as "1B" for trading days.'
    if in_groups:
        remedy += " After groupby, lags stay within each group."
        remedy += " To cross groups, use lagged(...).groupby(...)."
    elif not wanted.isin(source).any():
        remedy = likely_cause(wanted, source)
    return remedy


def _check_lost(pairing: _Pairing, lags: TimeLags, found: list[Ints], in_groups: bool) -> None:
    """Warn of the lags that lose rows."""
    lossy = []
    for span, rows in zip(lags.spans, found, strict=True):
        if keeps_too_few(int(np.count_nonzero(rows >= 0)), len(rows)):
            paired, covered = pairing.coverage(*pairing.shifted(span), rows)
            if loses_rows(paired, covered):
                lossy.append((span.text, min(paired), min(covered)))
    if lossy:
        texts, paired_rows, covered_rows = zip(*lossy, strict=True)
        warn(
            f"Rows are lost at the lag {listed(texts, 3)}. At {texts[0]!r}, only "
            f"{paired_rows[0]:,} of {covered_rows[0]:,} find a partner, within the span that both "
            f"sides cover. {_remedy(pairing, in_groups)}"
        )
    elif all((rows < 0).all() for rows in found):
        warn(f"At these lags no two rows pair. {_remedy(pairing, in_groups)}")


def _numbers(found: list[Ints], unshifted: Ints, is_own_shift: bool) -> list[int]:
    """Give the lags numbers by the rows that they pair, whatever their spelling."""
    numbers = []
    opposites: dict[bytes, int] = {}
    for number, rows in enumerate(found, 1):
        paired = np.flatnonzero(rows >= 0)
        if len(paired) and (rows[paired] == unshifted[paired]).all():
            numbers.append(0)
            continue
        rows[rows == unshifted] = -1  # an offset with an anchor may leave some rows where they are
        numbers.append(opposites.pop(rows.tobytes(), number))
        if is_own_shift and len(paired) and numbers[-1] > 0:
            paired = np.flatnonzero(rows >= 0)
            inverse = np.full(len(rows), -1)
            inverse[rows[paired]] = paired
            opposites[inverse.tobytes()] = -number
    return numbers


def partners_in_time(
    wanted: pd.Index[Any], source: pd.Index[Any], lags: TimeLags, groups: Ints | None = None
) -> Partners:
    """Find the row of ``source`` that each lag moves to each ``wanted`` label.

    The other levels must match too, and so must any ``groups``, which both sides then share.
    """
    ours, theirs = _sides(wanted, source, groups)
    rows = np.full((1 + len(lags.spans), len(wanted)), -1)
    numbers = list(range(1, len(rows)))
    if len(ours.positions) and len(theirs.positions):
        pairing = _Pairing(ours, theirs)
        by_month = all(span.months is not None for span in lags.spans)
        no_shift = Span.of("0MS" if by_month and pairing.is_monthly else "0s")
        shifts = map(pairing.shifted, (no_shift, *lags.spans))
        unshifted, *found = (table.find(ticks, ours.subjects) for ticks, table in shifts)
        numbers = _numbers(found, unshifted, wanted.equals(source))
        advisory(_check_lost, pairing, lags, found, groups is not None)
        counts_months = any(span.months is not None for span in lags.spans)
        if pairing.has_zones and counts_months and pairing.is_monthly:
            advisory(check_months, ours.times, theirs.times)
        rows[:, ours.positions] = np.append(theirs.positions, -1)[[unshifted, *found]]
    return Partners(rows[1:], rows[0], numbers)
