"""Exponential windows: the arguments of ``ewm``, and the rows that each window reaches."""

from __future__ import annotations

import dataclasses
import datetime
import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.errors import InputError
from .options import check_integer

#: Rows with less than this share of the newest one's weight are left out.
LIGHTEST = 1e-4
# Each way to give the decay: its range in words, the test of that, and pandas' alpha.
_WAYS: dict[str, Any] = {
    "com": ("at least 0", lambda v: v >= 0, lambda v: 1 / (1 + v)),
    "span": ("at least 1", lambda v: v >= 1, lambda v: 2 / (1 + v)),
    "halflife": ("positive", lambda v: v > 0, lambda v: -math.expm1(-math.log(2) / v)),
    "alpha": ("above 0 and at most 1", lambda v: 0 < v <= 1, lambda v: v),
}


@dataclasses.dataclass(frozen=True)
class Decay:
    """The arguments of ``ewm``. With times, ``halflife`` is a duration."""

    com: float | None = None
    span: float | None = None
    halflife: Any = None
    alpha: float | None = None
    min_periods: int = 0
    by_time: bool = False

    step = None

    def __post_init__(self) -> None:
        check_integer("min_periods", self.min_periods, 0)
        name, value = self._given()
        is_duration = isinstance(value, str | datetime.timedelta | np.timedelta64)
        if self.by_time != is_duration or (is_duration and name != "halflife"):
            raise ValueError('times= and a halflife that is a duration, as "30D" is, go together.')
        number = pd.Timedelta(value).total_seconds() if is_duration else value
        if isinstance(number, bool) or not (isinstance(number, Real) and _WAYS[name][1](number)):
            raise ValueError(f"{name} must be {_WAYS[name][0]}, not {value!r}")

    @property
    def least_rows(self) -> int:
        """``min_periods``, under the name that every kind of window has for it."""
        return self.min_periods

    def _given(self) -> tuple[str, Any]:
        given = [(name, getattr(self, name)) for name in _WAYS if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError("Give exactly one of com, span, halflife and alpha.")
        return given[0]

    def log_weight(self, stamps: pd.Index[Any]) -> Floats:
        """Return, for each row, the logarithm of its weight over that of the first."""
        if not self.by_time:
            name, value = self._given()
            # A larger alpha also leaves just one row, and 1 has no logarithm.
            alpha = min(_WAYS[name][2](value), 1 - LIGHTEST / 2)
            return -math.log1p(-alpha) * np.arange(len(stamps), dtype=np.float64)
        if stamps.hasnans or not stamps.is_monotonic_increasing:
            raise InputError(
                "times= must rise, and none may be missing. Drop such rows, and sort by time."
            )
        times: Any = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps
        elapsed = (times - times.min()) / pd.Timedelta(self.halflife) if len(times) else []
        return math.log(2) * np.asarray(elapsed, float)

    def bounds(self, stamps: pd.Index[Any]) -> tuple[Ints, Ints]:
        """Return the starts and stops of the window at every row."""
        log_weight = self.log_weight(stamps)
        starts = log_weight.searchsorted(log_weight + math.log(LIGHTEST) - 1e-9)
        return starts, np.arange(1, len(log_weight) + 1)
