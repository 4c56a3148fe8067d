"""The row range of every window."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Hashable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer

from .._base.arrays import Ints
from .._base.errors import InputError, quoted
from .._input.options import check_choice, check_integer
from .._input.times import is_time
from .variables import Data, Index

WindowSize: TypeAlias = "int | str | datetime.timedelta | pd.offsets.BaseOffset | BaseIndexer"
Closed = Literal["right", "left", "both", "neither"]


@dataclasses.dataclass(frozen=True)
class Window:
    """The arguments of ``rolling``. Without a ``window``, it expands."""

    window: WindowSize | None = None
    min_periods: int | None = None
    center: bool = False
    on: Any = None
    closed: Closed | None = None
    step: int | None = None

    def __post_init__(self) -> None:
        check_choice("center", self.center, (True, False))
        check_choice("closed", self.closed, (*get_args(Closed), None))
        if self.step is not None:
            check_integer("step", self.step, 1)
        if self.min_periods is not None:
            check_integer("min_periods", self.min_periods, 0)
        if not (self.by_time or isinstance(self.window, BaseIndexer | None)):
            check_integer("A window that is no time offset or BaseIndexer", self.window, 0)
            if self.least_rows > self.window:  # type: ignore[operator]
                raise ValueError(f"min_periods {self.min_periods} exceeds the window {self.window}")

    @classmethod
    def rolling(cls, window: WindowSize, *arguments: Any) -> Window:
        """Check the arguments of ``rolling``, where the window is not optional."""
        if window is None:
            raise ValueError("window must be an integer, a time offset or a BaseIndexer, not None")
        return cls(window, *arguments)

    @property
    def by_time(self) -> bool:
        """Whether the window is a span of time."""
        return isinstance(self.window, str | datetime.timedelta | pd.offsets.BaseOffset)

    @property
    def least_rows(self) -> int:
        """``min_periods``, with the default of pandas."""
        if self.min_periods is not None:
            return self.min_periods
        if isinstance(self.window, BaseIndexer):
            return int(getattr(self.window, "window_size", 0))
        return 1 if self.by_time or self.window is None else int(self.window)  # type: ignore[arg-type]

    def bounds(self, stamps: Index) -> tuple[Ints, Ints]:
        """Return the starts and stops of the window at every row."""
        count = len(stamps)
        if self.window is None or not count:
            starts, stops = np.zeros(count, np.int64), np.arange(1, count + 1)
        elif isinstance(self.window, BaseIndexer):
            starts, stops = self._ask(self.window, count)
        else:
            if self.by_time:
                self._check_stamps(stamps)
            # The first and last position in each window: pandas' own bounds, by its public API.
            positions = pd.Series(np.arange(count, dtype=float), stamps if self.by_time else None)
            rolling = positions.rolling(self.window, 0, self.center, closed=self.closed)
            starts = rolling.min().fillna(0).to_numpy(np.int64)
            stops = rolling.max().fillna(-1).to_numpy(np.int64) + 1
        return starts, stops

    def _ask(self, indexer: BaseIndexer, count: int) -> tuple[Ints, Ints]:
        starts, stops = indexer.get_window_bounds(  # type: ignore[call-arg]
            num_values=count,
            min_periods=self.least_rows,
            center=self.center,
            closed=self.closed,
            step=None,
        )
        if not np.shape(starts) == np.shape(stops) == (count,):
            raise ValueError(
                f"The BaseIndexer must give one start and end for each of {count} rows"
            )
        # The kernels do not check bounds.
        starts = np.clip(starts, 0, count).astype(np.int64)
        return starts, np.clip(stops, starts, count).astype(np.int64)

    def _check_stamps(self, stamps: Index) -> None:
        require_stamps(stamps, f"The window {self.window!r}")
        if stamps.hasnans:
            raise InputError(
                f"The window {self.window!r} needs a time stamp in every row, but some are "
                "missing, or only `other` has those rows. Drop them."
            )
        if not (stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing):
            raise InputError(
                f"The window {self.window!r} needs sorted time stamps. Call sort_index() first, "
                "or sort_values() on the `on` column."
            )


def require_stamps(
    stamps: Index,
    user: str,
    obj: Data | None = None,
    advice: str = "Convert them with pd.to_datetime, or name a column of times with on=.",
) -> None:
    """Raise unless the labels are times. The advice names where ``obj`` has some."""
    if is_time(stamps.dtype):
        return
    if obj is not None:
        index, option = obj.index, "level" if user == "resample" else "on"
        columns = obj.dtypes.items() if isinstance(obj, pd.DataFrame) else []
        for name in [name for name, dtype in columns if is_time(dtype)][:1]:
            advice = f"Pass on={quoted(name)}, the column."
        for at, level in enumerate(index.levels if isinstance(index, pd.MultiIndex) else []):
            if is_time(level.dtype):
                given = f"{option}={quoted(level.name)}, the index level"
                if level.name is None:
                    given = (
                        f"on=df.index.get_level_values({at})" if option == "on" else f"level={at}"
                    )
                advice = f"Pass {given}."
    kind = "a MultiIndex" if isinstance(stamps, pd.MultiIndex) else stamps.dtype
    raise InputError(f"{user} needs time stamps, but it got {kind} for them. {advice}")


def stamps_from(obj: Data, on: Any, option: str) -> Index:
    """Return the time stamps that ``on`` names."""
    if isinstance(on, pd.Index) and len(on) == len(obj):
        return on
    if not isinstance(on, Hashable):
        raise InputError(f"{option}= must be a label, or an Index with one entry for each row.")
    if isinstance(obj, pd.DataFrame) and list[Hashable](obj.columns).count(on) == 1:
        return pd.Index(obj[on])
    if on in obj.index.names:
        return obj.index.get_level_values(obj.index.names.index(on))
    raise InputError(f"{option}= must name one column or index level, or be an Index; got {on!r}")
