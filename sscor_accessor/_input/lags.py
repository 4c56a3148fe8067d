"""Reading lags, in rows or in time."""

from __future__ import annotations

import dataclasses
import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._base.settings import refuse_if_too_large

Lag: TypeAlias = "int | str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset"
_SPANS = (str, datetime.timedelta, np.timedelta64, pd.offsets.BaseOffset)
# A range with more lags is checked against the size limit at once, assuming the smallest result:
# this many numbers for each lag.
_MANY_LAGS = 2**20
_NUMBERS_PER_LAG = 4
_MONTHS = {"Month": 1, "Quarter": 3, "HalfYear": 6, "Year": 12}
DAY_IN_NANOSECONDS = 86_400 * 10**9
# How pandas prints a plain DateOffset, as in "<2 * DateOffsets: months=1>".
_PRINTED_OFFSET = re.compile(r"<((?P<times>-?\d+) \* )?DateOffsets?(: (\w+=-?\d+(, )?)+)?>")


class Span(NamedTuple):
    """A lag by time: pandas' ``offset``, and its length in the one unit that it has, if any.

    ``days`` count by the wall clock, and ``nanoseconds`` in elapsed time.
    """

    offset: Any
    text: str
    months: int | None = None
    days: int | None = None
    nanoseconds: int | None = None

    @classmethod
    def of(cls, lag: Any) -> Span:
        """Read one lag."""
        offset = _offset_of(lag)
        text = lag if isinstance(lag, str) else offset.freqstr
        if isinstance(offset, pd.offsets.Day):
            return cls(offset, text, days=offset.n)
        if isinstance(offset, pd.offsets.Week):
            return cls(offset, text, days=7 * offset.n)
        if isinstance(offset, pd.offsets.Tick):
            return cls(offset, text, nanoseconds=offset.nanos)
        if type(offset) is pd.DateOffset:
            return cls(offset, text, **_length_of(offset))
        unit = re.fullmatch(
            r"\w*?(?<!Semi)(Month|Quarter|HalfYear|Year)(Begin|End)", type(offset).__name__
        )
        return cls(offset, text, months=offset.n * _MONTHS[unit[1]] if unit else None)

    @property
    def duration(self) -> int | None:
        """The length in nanoseconds, if it is fixed where the clocks do not change."""
        return self.nanoseconds if self.days is None else self.days * DAY_IN_NANOSECONDS


def _offset_of(lag: Any) -> Any:
    """Return pandas' offset for a lag, which may also be the label of an earlier result."""
    if isinstance(lag, datetime.timedelta | np.timedelta64):
        duration = pd.Timedelta(lag)
        if not duration % np.timedelta64(1, "D"):  # pandas 3 would count these in hours
            return pd.offsets.Day(duration.days)
        return pd.tseries.frequencies.to_offset(duration)
    if not isinstance(lag, str):
        return pd.tseries.frequencies.to_offset(lag)
    if printed := _PRINTED_OFFSET.fullmatch(lag):
        parts: Any = {name: int(count) for name, count in re.findall(r"(\w+)=(-?\d+)", lag)}
        return pd.DateOffset(n=int(printed["times"] or 1), **parts)
    # Periods are still spelled "M", "Q" and "Y", but offsets are not.
    spelled = re.sub(r"^([-+\d\s]*[MQY])(?=$|-[A-Z]{3}$)", r"\1E", lag)
    return pd.tseries.frequencies.to_offset(spelled)


def _length_of(offset: Any) -> dict[str, int]:
    """Return the length of a plain ``DateOffset``, if its parts share one unit."""
    parts = offset.kwds or {"days": 1}
    units = {"months": {"months": 1, "years": 12}, "days": {"days": 1, "weeks": 7}}
    for unit, sizes in units.items():
        if parts.keys() <= sizes.keys():
            return {unit: offset.n * sum(sizes[name] * count for name, count in parts.items())}
    if parts.keys() <= {"hours", "minutes", "seconds", "milliseconds", "microseconds"}:
        return {"nanoseconds": offset.n * pd.Timedelta(**parts).value}
    return {}


@dataclasses.dataclass(frozen=True)
class TimeLags:
    """Lags that are ``spans`` of time, and the ``labels`` of the result."""

    spans: tuple[Span, ...]
    labels: pd.Index[Any]

    def __repr__(self) -> str:
        return repr([span.offset.freqstr for span in self.spans])


def _durations(nanoseconds: list[int]) -> pd.TimedeltaIndex:
    """Return durations in nanoseconds, or in microseconds if one is beyond 292 years."""
    if max(map(abs, nanoseconds)) < 2**63:
        return pd.TimedeltaIndex(np.array(nanoseconds, "m8[ns]"))
    return pd.TimedeltaIndex(np.array([each // 1000 for each in nanoseconds], "m8[us]"))


def _time_lags(lags: list[Any]) -> TimeLags:
    try:
        spans = tuple(map(Span.of, lags))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f'lags must be all integers, or all spans of time such as "7D" or "1MS"; got {lags!r}'
        ) from error
    offsets = [span.offset for span in spans]
    labels: pd.Index[Any]
    if all(isinstance(offset, pd.offsets.Tick | pd.offsets.Day) for offset in offsets):
        labels = _durations([span.duration or 0 for span in spans])
    else:  # months differ in length, and files cannot hold offsets
        labels = pd.Index([span.text for span in spans], dtype=object)
    if not labels.is_unique or len(set(offsets)) < len(offsets):
        raise ValueError(f"lags must be distinct; got {lags!r}")
    return TimeLags(spans, labels)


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
    # In a panel, one row of `other` serves several, and the order restarts with each subject.
    repeats = len(np.unique(shared)) < len(shared)
    if repeats or abs(signs.sum()) == len(signs):
        return by_label if signs.sum() >= 0 else by_label[::-1]
    return shared
