"""Moving and expanding windows: their arguments, and the rows that each one holds."""

from __future__ import annotations

import dataclasses
import datetime
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer

from .._base.arrays import Ints
from .._base.errors import InputError
from .options import check_choice, check_integer, check_window
from .times import is_time

WindowSize: TypeAlias = "int | str | datetime.timedelta | pd.offsets.BaseOffset | BaseIndexer"
Closed = Literal["right", "left", "both", "neither"]


def moving_bounds(
    count: int, size: int, center: bool, low: Ints | int, high: Ints | int
) -> tuple[Ints, Ints]:
    """Return the starts and stops of a window at each row, cut to the rows [low, high)."""
    stops = np.arange(1, count + 1) + ((size - 1) // 2 if center else 0)
    return np.maximum(stops - size, low), np.minimum(stops, high)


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
        check_choice("closed", self.closed, (*get_args(Closed), None))
        if self.step is not None:
            check_integer("step", self.step, 1)
        if self._size is not None:
            check_integer("A window that is not an offset or BaseIndexer", self._size, 0)
        check_window(self._size, self.min_periods, self.center)

    @property
    def _size(self) -> Any:
        return None if self.by_time or isinstance(self.window, BaseIndexer) else self.window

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
        return 1 if self._size is None else int(self._size)

    def bounds(self, stamps: pd.Index[Any]) -> tuple[Ints, Ints]:
        """Return the starts and stops of the window at every row."""
        count = len(stamps)
        if self.window is None or not count:
            return np.zeros(count, np.int64), np.arange(1, count + 1)
        if isinstance(self.window, BaseIndexer):
            return self._ask(self.window, count)
        if self._size and self.closed is None:
            return moving_bounds(count, int(self._size), self.center, 0, count)
        if self.by_time:
            self._check_stamps(stamps)
        # The first and last position in each window: pandas' own bounds, by its public API.
        positions = pd.Series(np.arange(count, dtype=float), stamps if self.by_time else None)
        rolling = positions.rolling(self.window, 0, self.center, closed=self.closed)
        starts = rolling.min().fillna(0).to_numpy(np.int64)
        return starts, rolling.max().fillna(-1).to_numpy(np.int64) + 1

    def _ask(self, indexer: BaseIndexer, count: int) -> tuple[Ints, Ints]:
        starts, stops = indexer.get_window_bounds(  # type: ignore[call-arg]
            num_values=count,
            min_periods=self.least_rows,
            center=self.center,
            closed=self.closed,
            step=None,
        )
        if not np.shape(starts) == np.shape(stops) == (count,):
            raise ValueError(f"The BaseIndexer must give a start and end for each of {count} rows")
        # The kernels do not check bounds.
        starts = np.clip(starts, 0, count).astype(np.int64)
        return starts, np.clip(stops, starts, count).astype(np.int64)

    def _check_stamps(self, stamps: pd.Index[Any]) -> None:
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
    stamps: pd.Index[Any], user: str, advice: str = "Convert them with pd.to_datetime."
) -> None:
    """Raise unless the labels are times."""
    if not is_time(stamps.dtype):
        kind = "a MultiIndex" if isinstance(stamps, pd.MultiIndex) else stamps.dtype
        raise InputError(f"{user} needs time stamps, but it got {kind} for them. {advice}")
