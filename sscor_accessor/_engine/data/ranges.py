"""Which rows make each sample. Every view is a step from one ``RowRanges`` to the next."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._input.windows import moving_bounds


def offsets_of(sizes: Ints) -> Ints:
    """Return where pieces begin when laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes)])


def spelled_out(starts: Ints, stops: Ints) -> Ints:
    """Return the rows of all ranges, end to end."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)


@dataclasses.dataclass(frozen=True)
class Shift:
    """At lag k, the right side of a row is ``source[at - k]``, if that lies in [low, high)."""

    lags: Sequence[int]
    source: Ints
    at: Ints
    low: Ints
    high: Ints

    def _right(self, lag: int) -> Ints:
        # A lag beyond the length leaves no row, and clipping it avoids an overflow.
        at = self.at - max(-len(self.source), min(lag, len(self.source)))
        inside = (self.at >= 0) & (self.low <= at) & (at < self.high)
        return np.append(self.source, -1)[np.where(inside, at, -1)]

    @property
    def unshifted(self) -> Ints:
        """Each row's position on the right without a shift, or -1."""
        return self._right(0)

    def each(self) -> Iterator[Ints]:
        """Yield, for each lag, each row's position on the right, or -1."""
        return map(self._right, self.lags)

    def take(self, rows: Ints) -> Shift:
        """Keep some rows, in a new order."""
        return Shift(self.lags, self.source, self.at[rows], self.low[rows], self.high[rows])


@dataclasses.dataclass(frozen=True)
class TimeShift:
    """Lags by time: each row's ``partners`` on the right, lag by row. ``lags`` only number them."""

    lags: Sequence[int]
    partners: Ints
    #: Each row's position on the right without a shift, or -1.
    unshifted: Ints

    def each(self) -> Iterator[Ints]:
        """Yield, for each lag, each row's position on the right, or -1."""
        return iter(self.partners)

    def take(self, rows: Ints) -> TimeShift:
        """Keep some rows, in a new order."""
        return TimeShift(self.lags, self.partners[:, rows], self.unshifted[rows])


@dataclasses.dataclass(frozen=True)
class RowRanges:
    """Ranges over ``length`` aligned rows. With a ``shift``, all ranges repeat for each lag.

    ``left`` and ``right`` give each aligned row's position in the two sets of variables. None takes
    the rows as they are, and -1 is no row. ``mirrors`` says that lag -k holds the rows of lag k
    with the sides swapped. Exponential windows have a ``log_weight``, and count
    their complete rows from the ``origins`` of their groups on. Rows that are labelled by time have
    ``stamps``.
    """

    starts: Ints
    stops: Ints
    length: int
    left: Ints | None = None
    right: Ints | None = None
    shift: Shift | TimeShift | None = None
    mirrors: bool = False
    log_weight: Floats | None = None
    origins: Ints | None = None
    stamps: Floats | None = None
    #: In the rows of a single lag, what ``right`` would be without the shift.
    unshifted: Ints | None = None

    @classmethod
    def whole(cls, length: int, left: Ints | None = None, right: Ints | None = None) -> RowRanges:
        """Take all aligned rows as one range."""
        return cls(np.array([0]), np.array([length]), length, left, right)

    @classmethod
    def end_to_end(cls, sizes: Sequence[int] | Ints, left: Ints, right: Ints) -> RowRanges:
        """Take consecutive ranges of the given sizes."""
        stops = np.cumsum(sizes, dtype=np.int64)
        return cls(stops - np.asarray(sizes, np.int64), stops, len(left), left, right)

    @property
    def lags(self) -> Sequence[int]:
        """The lags, which are just 0 without a shift."""
        return [0] if self.shift is None else self.shift.lags

    @property
    def count(self) -> int:
        """The number of ranges at all lags."""
        return len(self.lags) * len(self.starts)

    def positions(self) -> tuple[Ints, Ints]:
        """Return ``left`` and ``right`` as arrays, even where they are None."""
        same = np.arange(self.length)
        return same if self.left is None else self.left, same if self.right is None else self.right

    def stamped(self, stamps: Floats | None) -> RowRanges:
        """Give the aligned rows time stamps."""
        return dataclasses.replace(self, stamps=stamps)

    def by_lag(self) -> Iterator[RowRanges]:
        """Yield the rows of each lag."""
        if self.shift is None:
            yield self
            return
        unshifted = self.shift.unshifted
        for right in self.shift.each():
            yield dataclasses.replace(self, right=right, shift=None, unshifted=unshifted)

    def displacements(self) -> Floats | None:
        """Return how many rows on a lag has moved each row's unshifted partner, or NaN."""
        if self.unshifted is None or self.right is None:
            return None
        rows = np.arange(self.length)
        moved_to = np.full(
            max(self.right.max(initial=0), self.unshifted.max(initial=0)) + 2, np.nan
        )
        moved_to[self.right] = rows
        moved_to[-1] = np.nan
        return moved_to[self.unshifted] - rows

    def take(self, order: Ints, sizes: Sequence[int] | Ints) -> RowRanges:
        """Lay some of the aligned rows end to end, as ranges of the given sizes."""
        left, right = self.positions()
        rows = RowRanges.end_to_end(sizes, left[order], right[order])
        stamps = None if self.stamps is None else self.stamps[order]
        shift = None if self.shift is None else self.shift.take(order)
        return dataclasses.replace(rows, stamps=stamps, shift=shift)

    def range_of_rows(self) -> Ints:
        """Return the number of each row's range. The ranges must lie end to end."""
        return np.repeat(np.arange(len(self.starts)), self.stops - self.starts)

    def _around_rows(self) -> tuple[Ints, Ints]:
        """Return the start and the stop of each row's range. The ranges must lie end to end."""
        sizes = self.stops - self.starts
        return np.repeat(self.starts, sizes), np.repeat(self.stops, sizes)

    def lagged_within(self, lags: Sequence[int]) -> RowRanges:
        """Shift the right side within each range."""
        shift = Shift(lags, self.positions()[1], np.arange(self.length), *self._around_rows())
        return dataclasses.replace(self, shift=shift, mirrors=True)

    def lagged_along(self, lags: Sequence[int], source: Ints, right_length: int) -> RowRanges:
        """Shift the right side along ``source``, which orders its rows, the unaligned ones too."""
        place_in_source = np.full(right_length + 1, -1)  # the last entry serves for a missing row
        place_in_source[source] = np.arange(len(source))
        at = place_in_source[self.positions()[1]]
        shift = Shift(lags, source, at, np.zeros_like(at), np.full_like(at, len(source)))
        return dataclasses.replace(self, shift=shift, mirrors=True)

    def lagged_in_time(self, lags: Sequence[int], partners: Ints, unshifted: Ints) -> RowRanges:
        """Give each row its ``partners``. The checks see those of the first lag."""
        shift = TimeShift(lags, partners, unshifted)
        return dataclasses.replace(self, right=partners[0], shift=shift, mirrors=True)

    def moving(self, size: int, center: bool) -> tuple[Ints, Ints]:
        """Return the starts and stops of a window at each row. It stays within the row's range."""
        return moving_bounds(self.length, size, center, *self._around_rows())

    def windowed(self, starts: Ints, stops: Ints) -> RowRanges:
        """Take other ranges over the same rows."""
        return dataclasses.replace(self, starts=starts, stops=stops, mirrors=False)

    def with_empty_range(self) -> RowRanges:
        """Add a last range without rows."""
        origins = None if self.origins is None else np.append(self.origins, 0)
        starts, stops = np.append(self.starts, 0), np.append(self.stops, 0)
        return dataclasses.replace(self, starts=starts, stops=stops, origins=origins)
