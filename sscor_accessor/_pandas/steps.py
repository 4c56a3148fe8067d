"""The steps that views are made of. Each arranges the rows that the one before it gave."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._base import views
from .._base.arrays import Ints
from .._engine.data import RowRanges
from .._engine.lags import along_all_rows, lag_labels, within_groups
from .._engine.windows import WindowStep
from .._input.decay import Decay
from .._input.lags import TimeLags
from .._input.times import stamps_of
from .._input.windows import Window
from .alignment import Aligned
from .grouping import Grouping
from .levels import side_by_side
from .variables import Columns, Index


@dataclasses.dataclass(frozen=True)
class Selection:
    """Row ranges, and what labels them.

    ``keys`` holds, for each step but a lag, its labels and each range's position among them. The
    lag's level comes after the first ``lag_at`` of those. ``origin`` is each row's position in
    the joined index. Windows may have ``stamps`` that are no row labels.
    """

    rows: RowRanges
    joined: Aligned
    keys: tuple[tuple[Index, Ints], ...] = ()
    lag_at: int | None = None
    lags: Sequence[int] | TimeLags = ()
    origin: Ints | None = None
    stamps: Index | None = None

    def labelled(self) -> tuple[Index | None, Ints | slice]:
        """Return the result's keys, and which of the engine's ranges each one labels."""
        keys = list(self.keys)
        order = slice(None)
        if self.lag_at is not None:
            lags = len(self.rows.lags)
            ranges = self.rows.count // len(self.rows.lags)
            keys = [(labels, np.tile(at, lags)) for labels, at in keys]
            level = lag_labels(self.lags)
            keys.insert(self.lag_at, (level, np.repeat(np.arange(lags), ranges)))
            if self.lag_at:
                order = np.argsort(keys[0][1], kind="stable")  # type: ignore[assignment]
        keys = [(labels, at[order]) for labels, at in keys]
        if len(keys) > 1:
            return side_by_side(*keys), order
        if not keys:
            return None, order
        labels, at = keys[0]
        unchanged = np.array_equal(at, np.arange(len(labels)))
        return labels.copy() if unchanged else labels.take(at), order


class Step(views.Step):
    """A step over the rows of a frame."""

    #: Whether rows that only `other` has would lack a group or a time stamp.
    needs_own_rows = False

    def arrange(self, given: Selection, x: Columns, y: Columns) -> Selection:
        """Work within the given ranges."""
        raise NotImplementedError


class Groups(Step):
    """A range for each group."""

    needs_own_rows = True

    def __init__(self, grouping: Grouping, stamps: Index | None = None) -> None:
        self.grouping = grouping
        self.key_labels = grouping.key_columns
        self.stamps = stamps

    def details(self) -> dict[str, Any]:
        """Name the keys, and count the groups."""
        names = [name for name in self.grouping.keys.names if name is not None]
        return {"by": names or None, "groups": len(self.grouping.keys)}

    def arrange(self, given: Selection, x: Columns, y: Columns) -> Selection:
        """Group by the calling object's rows."""
        rows = given.rows
        positions = given.rows.positions()[0]
        rows = rows if self.stamps is None else rows.stamped(stamps_of(self.stamps[positions]))
        rows, origin = rows.grouped(self.grouping.members, positions)
        keys = self.grouping.keys, np.arange(len(self.grouping.keys))
        return dataclasses.replace(given, rows=rows, keys=(keys,), origin=origin)


class Lags(Step):
    """The same ranges at each lag."""

    follows_order = True

    def __init__(self, lags: Sequence[int] | TimeLags) -> None:
        self.lags = lags
        self.by_time = isinstance(lags, TimeLags)

    def details(self) -> dict[str, Any]:
        """List the lags."""
        return {"lags": self.lags}

    def arrange(self, given: Selection, x: Columns, y: Columns) -> Selection:
        """Shift within each group, or else along all rows of the right side."""
        if given.keys:
            rows = within_groups(given.rows, self.lags, x.index, "lagged({})")
        else:
            rows = along_all_rows(given.rows, self.lags, x.index, y.index, "lagged({})")
        return dataclasses.replace(given, rows=rows, lag_at=len(given.keys), lags=self.lags)


class Windows(WindowStep, Step):
    """A range at each row. Without ``stamps``, the row labels are the time stamps."""

    def __init__(self, window: Window | Decay, stamps: Index | None, on: list[Hashable]) -> None:
        super().__init__(window)
        self.stamps = stamps
        self.key_labels = on
        self.needs_own_rows = stamps is not None

    def arrange(self, given: Selection, x: Columns, y: Columns) -> Selection:
        """Roll within each range."""
        rows = given.rows
        joined = given.joined
        stamps = joined.index
        if self.stamps is not None:
            stamps = self.stamps[rows.positions()[0]]
            rows = rows.stamped(stamps_of(stamps))
        elif given.origin is not None:
            stamps = stamps[given.origin]

        rows, within, shown = self.roll(rows, stamps, None if given.keys else _shown(joined, x, y))
        row_labels = joined.index, shown if given.origin is None else given.origin[shown]
        keys = (*((labels, at[within]) for labels, at in given.keys), row_labels)
        labels = None if self.stamps is None else stamps[shown]
        return dataclasses.replace(given, rows=rows, keys=keys, origin=None, stamps=labels)


def _shown(joined: Aligned, x: Columns, y: Columns) -> Ints:
    """Choose the joined rows that label a window. Beside a Series, pandas keeps a frame's."""
    of_frame = joined.left if y.is_series else joined.right
    if of_frame is None or y.is_series == x.is_series:
        return np.arange(len(joined.index))
    return np.argsort(of_frame, kind="stable")[np.count_nonzero(of_frame < 0) :]
