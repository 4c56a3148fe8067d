"""Lags, in rows or in time, and which rows they pair."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._base.calls import warn
from .._base.errors import InputError
from .._base.settings import refuse_if_too_large
from .times import PARSE_DATES, as_times, holds_dates_as_text, time_level

Lag: TypeAlias = "int | str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset"
_SPANS = (str, datetime.timedelta, np.timedelta64, pd.offsets.BaseOffset)
# A range with more lags is checked against the size limit at once, assuming the smallest result:
# this many numbers for each lag.
_MANY_LAGS = 2**20
_NUMBERS_PER_LAG = 4


@dataclasses.dataclass(frozen=True)
class TimeLags:
    """Lags that are spans of time: pandas' ``offsets``, and the ``labels`` of the result."""

    offsets: tuple[Any, ...]
    labels: pd.Index[Any]

    def __repr__(self) -> str:
        return repr([offset.freqstr for offset in self.offsets])

    @property
    def numbers(self) -> list[int]:
        """Integers that stand for the lags: 0 for no shift, and k and -k for opposite ones."""
        numbers: list[int] = []
        for at, offset in enumerate(self.offsets):
            opposite = [-numbers[k] for k in range(at) if self.offsets[k] == -offset]
            numbers.append(0 if offset.n == 0 else next(iter(opposite), at + 1))
        return numbers


def _time_lags(lags: list[Any]) -> TimeLags:
    try:
        spans = [pd.Timedelta(lag) if isinstance(lag, np.timedelta64) else lag for lag in lags]
        offsets = tuple(pd.tseries.frequencies.to_offset(span) for span in spans)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f'lags must be all integers, or all spans of time such as "7D" or "1MS"; got {lags!r}'
        ) from error
    labels: pd.Index[Any]
    if all(isinstance(offset, pd.offsets.Tick | pd.offsets.Day) for offset in offsets):
        labels = pd.to_timedelta([offset.nanos for offset in offsets])
    else:  # months differ in length, and files cannot hold offsets
        texts = [k if isinstance(k, str) else o.freqstr for k, o in zip(lags, offsets, strict=True)]
        labels = pd.Index(texts, dtype=object)
    if not labels.is_unique or len(set(offsets)) < len(offsets):
        raise ValueError(f"lags must be distinct; got {lags!r}")
    return TimeLags(offsets, labels)


def check_lags(lags: Lag | Iterable[Lag]) -> Sequence[int] | TimeLags:
    """Return one lag, or several. A range stays one, as it may be huge."""
    if isinstance(lags, range) and lags:
        if (count := abs(lags[-1] - lags[0]) // abs(lags.step) + 1) > _MANY_LAGS:
            refuse_if_too_large(_NUMBERS_PER_LAG * count)
        return lags
    if isinstance(lags, xr.DataArray | np.ndarray):  # such as the coordinate of an earlier result
        lags = np.atleast_1d(lags)
    given = list(lags) if isinstance(lags, Iterable) and not isinstance(lags, str) else [lags]
    if any(isinstance(lag, _SPANS) for lag in given):
        return _time_lags(given)
    array = np.array(given)
    if array.ndim != 1 or array.dtype.kind not in "iu" or len(set(array)) != len(array):
        raise ValueError(
            "lags must be an integer or distinct integers, such as range(-5, 6), or spans of time, "
            f'such as "7D"; got {lags!r}'
        )
    return array.tolist()


def _shifted(times: Any, offset: Any) -> Any:
    """Return the times as ``shift(freq=offset)`` leaves them."""
    is_duration = isinstance(offset, pd.offsets.Tick | pd.offsets.Day)
    try:
        if times.dtype == object:
            step = pd.Timedelta(offset.nanos).to_pytimedelta() if is_duration else offset.freqstr
            return xr.CFTimeIndex(times).shift(1, step)
        if isinstance(times, pd.PeriodIndex) and not is_duration:
            start = times.to_timestamp(how="end" if "End" in type(offset).__name__ else "start")
            return (start.normalize() + offset).to_period(times.freq)
        if getattr(times, "tz", None) is not None and not isinstance(offset, pd.offsets.Tick):
            # A change of the clocks leaves some wall times without a partner.
            wall = times.tz_localize(None) + offset
            return wall.tz_localize(times.tz, ambiguous="NaT", nonexistent="NaT")
        return times + offset
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"These times cannot be shifted by {offset.freqstr!r}: {error}. Choose a lag in their "
            "own unit, or count rows with an integer."
        ) from error


def _require_times(index: pd.Index[Any]) -> int:
    level = time_level(index)
    if level is None or index.get_level_values(level).dtype.kind in "iuf":
        remedy = "Make the dates the index, or one level of it, or count rows with integer lags."
        if holds_dates_as_text(index):
            remedy = f"The labels are dates held as text. {PARSE_DATES}"
        raise InputError(f"Lags by time need rows that are labelled by time. {remedy}")
    return level


def _labels(times: Any, others: list[Any]) -> pd.Index[Any]:
    return pd.MultiIndex.from_arrays([times, *others]) if others else pd.Index(times)


def partners_in_time(
    wanted: pd.Index[Any], source: pd.Index[Any], lags: TimeLags, groups: Ints | None = None
) -> Ints:
    """Return, lag by row, the row of ``source`` that a lag moves to each ``wanted`` label, or -1.

    The other levels must match too, and so must any ``groups``, which both sides then share.
    """
    wanted_level, source_level = _require_times(wanted), _require_times(source)
    source_rest = [at for at in range(source.nlevels) if at != source_level]
    wanted_rest = [at for at in range(wanted.nlevels) if at != wanted_level]
    names = [source.names[at] for at in source_rest]
    if all(name is not None and name in wanted.names for name in names):
        wanted_rest = [wanted.names.index(name) for name in names]
    elif len(source_rest) != len(wanted_rest):
        raise InputError("`other` has index levels that this object lacks. Swap the two objects.")
    shared = [] if groups is None else [groups]
    wanted_keys = [*map(wanted.get_level_values, wanted_rest), *shared]
    source_keys = [*map(source.get_level_values, source_rest), *shared]
    wanted_labels = _labels(as_times(wanted.get_level_values(wanted_level)), wanted_keys)
    times = as_times(source.get_level_values(source_level))
    if _labels(times, source_keys)[~times.isna()].has_duplicates:
        raise InputError(
            "Lags by time need one row for each stamp, but some repeat. For a panel, add the "
            "subjects to the index, or call groupby before lagged."
        )

    partners = np.empty((len(lags.offsets), len(wanted)), np.int64)
    for at, offset in enumerate(lags.offsets):
        shifted = _shifted(times, offset) if offset.n and len(times) else times
        known = np.flatnonzero(~shifted.isna())
        labels = _labels(shifted, source_keys)[known]
        if labels.has_duplicates:
            # Only the hour that comes twice, as the clocks go back, may lose its partners.
            if not (getattr(times, "tz", None) and isinstance(offset, pd.offsets.Day)):
                raise InputError(
                    f"The lag {offset.freqstr!r} moves several rows to one time. Give it as a "
                    'duration, such as "30D", or resample the rows to its unit.'
                )
            known = known[~labels.duplicated(keep=False)]
            labels = labels.drop_duplicates(keep=False)
        partners[at] = np.append(known, -1)[labels.get_indexer(wanted_labels)]
    if partners.size and (partners < 0).all():
        warn("At these lags no two rows pair. Choose multiples of the step between the rows.")
    return partners


def in_order_of(shared: Ints, labels: pd.Index[Any]) -> Ints:
    """Return the rows of ``other`` in the order of the calling object, along which they shift.

    ``shared`` lists its rows that the calling object has, in that object's order. The others count
    too, if their ``labels`` or their places show where they belong.
    """
    as_given = np.arange(len(labels))
    steps = np.diff(shared)
    if (steps >= 0).all():
        return as_given
    if (steps <= 0).all():
        return as_given[::-1]
    try:
        by_label = labels.argsort()
    except TypeError:  # labels of mixed types have no order
        by_label = as_given
    signs = np.sign(np.diff(by_label.argsort()[shared]))
    # In a panel, one row of `other` serves several, and each new subject starts over.
    repeats = len(np.unique(shared)) < len(shared)
    if repeats or abs(signs.sum()) == len(signs):
        return by_label if signs.sum() >= 0 else by_label[::-1]
    return shared
