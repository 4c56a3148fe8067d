"""Joins and lags that lose rows, because labels that mean the same are not equal."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Flags
from .._base.calls import warn
from .._base.errors import InputError
from .times import as_times, calendar_of, holds_dates, month_numbers, time_level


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
    months = [month_numbers(side.dropna().unique()) for side in (left, right)]
    if all(len(np.unique(each)) == len(each) for each in months):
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
    if loses_rows(found, covered):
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
