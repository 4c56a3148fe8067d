"""Joins and lags that lose rows, because labels that mean the same are not equal."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Flags
from .._base.calls import warn
from .._base.errors import InputError
from .times import as_times, calendar_of, holds_dates, levels_of, month_numbers, time_level


def keeps_too_few(kept: int, count: int) -> bool:
    """Say whether so many of some rows are lost that it needs a warning: over a third."""
    return 3 * kept < 2 * count


def loses_rows(found: tuple[int, int], covered: tuple[int, int]) -> bool:
    """Say whether too few of each side's labels in the common span found a partner."""
    return all(map(keeps_too_few, found, covered))


def require_one_calendar(left: pd.Index[Any], right: pd.Index[Any]) -> None:
    """Raise if two sets of dates are of different calendars."""
    calendars = calendar_of(left), calendar_of(right)
    if all(calendars) and calendars[0] != calendars[1]:
        raise InputError(
            f"The dates are of different calendars, {calendars[0]} and {calendars[1]}. Convert one "
            "object to the other's, with convert_calendar."
        )


def _times_or_labels(index: pd.Index[Any]) -> Any:
    level = time_level(index)
    return index if level is None else as_times(index.get_level_values(level))


def _is_monthly(dates: pd.Index[Any]) -> bool:
    """Say whether no month has more than one distinct stamp."""
    months = month_numbers(dates.dropna().unique())
    return len(np.unique(months)) == len(months)


def _misses_a_month(dates: pd.Index[Any], others: pd.Index[Any], inside: Flags) -> bool:
    """Say whether a monthly stamp fails to meet the other side's stamps of that month."""
    if not (holds_dates(dates) and holds_dates(others) and _is_monthly(dates)):
        return False
    unmatched = dates[inside & ~dates.isin(others)]
    return bool(np.isin(month_numbers(unmatched), month_numbers(others.dropna())).any())


def _differ_by_a_turn(left: pd.Index[Any], right: pd.Index[Any]) -> bool:
    """Say whether longitudes fail to meet because only one side counts from 0 to 360."""
    for side in (left, right):
        may_be_longitudes = side.dtype.kind == "f" or "lon" in str(side.name).lower()
        if not (may_be_longitudes and side.dtype.kind in "iuf"):
            return False
        if not -180 <= side.min() <= side.max() <= 360:
            return False
    only_left = left.difference(right).to_numpy(float).round(3)
    only_right = right.difference(left).to_numpy(float).round(3)
    turned = np.append(only_left - 360, only_left + 360).round(3)
    return bool(np.isin(turned, only_right).any())


def likely_cause(left: Any, right: Any) -> str:
    """Say why two sets of labels may fail to match, and what to do."""
    left, right = _times_or_labels(left), _times_or_labels(right)
    if left.dtype.kind == right.dtype.kind == "f":
        why = "are float32" if 4 in (left.dtype.itemsize, right.dtype.itemsize) else "are rounded"
        return f"Perhaps one side's labels {why}. Round both, or give one the other's labels."
    if not (holds_dates(left) and holds_dates(right)):
        return "Check that both sides spell their labels alike."
    zones = [str(getattr(side, "tz", None)) for side in (left, right)]
    if zones[0] != zones[1]:
        return (
            f"Their time zones differ: {zones[0]} and {zones[1]}. To pair them by the local date, "
            "call tz_localize(None) on both."
        )
    if _is_monthly(left) and _is_monthly(right):
        return (
            "They are stamped on different days of the month. Stamp both at its start, as "
            'resample does with "MS".'
        )
    return "They are stamped on different days or at different times. Resample both to one rule."


def check_join(
    left: pd.Index[Any], right: pd.Index[Any], paired: tuple[Flags, Flags], what: str
) -> None:
    """Warn if a join loses rows. ``paired`` marks the labels of each side that found a partner."""
    if paired[0].all() or paired[1].all():
        return
    if any(map(_differ_by_a_turn, levels_of(left), levels_of(right))):
        warn(
            f"Longitudes are lost in the join with {what}: they run from 0 to 360 on one side, and "
            "from -180 to 180 on the other. Convert both, as with lon % 360."
        )
        return
    sides = [_times_or_labels(index) for index in (left, right)]
    inside = [~side.isna() if side.nlevels == 1 else np.ones(len(side), bool) for side in sides]
    if all(side.dtype.kind in "iufmM" or holds_dates(side) for side in sides):
        first = max(side.dropna().min() for side in sides)
        last = min(side.dropna().max() for side in sides)
        inside = [
            pd.Series(side).between(first, last).fillna(False).to_numpy(bool) for side in sides
        ]
    covered = int(inside[0].sum()), int(inside[1].sum())
    found = int((paired[0] & inside[0]).sum()), int((paired[1] & inside[1]).sum())
    misses_months = any(map(_misses_a_month, sides, sides[::-1], inside))
    if misses_months or loses_rows(found, covered):
        sparser = int(covered[1] < covered[0])
        warn(
            f"Only {found[sparser]:,} of {covered[sparser]:,} labels find a partner in the join "
            f"with {what}, within the span that both sides cover. {likely_cause(left, right)}"
        )


def check_labels(left: pd.Index[Any], right: pd.Index[Any], what: str) -> None:
    """Warn if a join on equal labels loses rows."""
    if left.nlevels == right.nlevels and not left.equals(right):
        paired = left.unique().get_indexer(right) >= 0, right.unique().get_indexer(left) >= 0
        check_join(left, right, (paired[1], paired[0]), what)
