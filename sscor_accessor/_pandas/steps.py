"""The steps of pandas' views, and the index that their labels make."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Ints
from .._engine.lags import lag_labels
from .._engine.selection import Axis, LagStep, Selection, Split, WindowStep, group_rows
from .._input.decay import Decay
from .._input.times import stamps_of
from .._input.windows import Window
from .alignment import Aligned
from .grouping import Grouping
from .levels import side_by_side
from .variables import Columns, Index


class Sides(NamedTuple):
    """What a step sees of the data: both sets of variables, and their joined row labels."""

    x: Columns
    y: Columns
    joined: Aligned


def keys_of(selection: Selection) -> tuple[Index | None, Ints | slice]:
    """Return the result's keys, and which of the engine's ranges each one labels."""
    n_lags = len(selection.rows.lags)
    n_ranges = len(selection.rows.starts)
    levels: list[tuple[Index, Ints]] = []
    order: Ints | slice = slice(None)
    for axis in selection.axes:
        if axis.kind != "lags":
            levels.append((axis.labels, np.tile(axis.positions, n_lags)))
            continue
        if levels:  # the engine goes lag by lag, but the earlier levels come first in the result
            order = np.lexsort([positions for _, positions in reversed(levels)])
        levels.append((lag_labels(axis.labels), np.repeat(np.arange(n_lags), n_ranges)))
    levels = [(labels, positions[order]) for labels, positions in levels]
    if len(levels) != 1:
        return side_by_side(*levels) if levels else None, order
    labels, positions = levels[0]
    unchanged = np.array_equal(positions, np.arange(len(labels)))
    return labels.copy() if unchanged else labels.take(positions), order


class Groups(Split):
    """A range for each group. The bins of ``resample(on=)`` have time ``stamps``."""

    needs_own_rows = True

    def __init__(self, grouping: Grouping, stamps: Index | None = None) -> None:
        self.members = grouping.members
        self.labels = grouping.keys
        self.key_labels = grouping.key_columns
        self.stamps = stamps

    def details(self) -> dict[str, Any]:
        """Name the keys, and count the groups."""
        names = [name for name in self.labels.names if name is not None]
        return {"by": names or None, "groups": len(self.labels)}

    def parts(self, rows: Ints, given: Selection, seen: Sides) -> tuple[Ints, Ints]:
        """Group by the calling object's rows."""
        order, sizes = group_rows(self.members, given.rows.positions()[0][rows])
        return rows[order], sizes

    def arrange(self, given: Selection, seen: Sides) -> Selection:
        """Give the rows any stamps, and split them."""
        if self.stamps is not None:
            stamps = stamps_of(self.stamps[given.rows.positions()[0]])
            given = dataclasses.replace(given, rows=given.rows.stamped(stamps))
        return super().arrange(given, seen)


class Lags(LagStep):
    """The same ranges at each lag."""

    def details(self) -> dict[str, Any]:
        """List the lags."""
        return {"lags": self.lags}

    def arrange(self, given: Selection, seen: Sides) -> Selection:
        """Shift by the row labels of both sides."""
        return self.shift(given, seen.x.index, seen.y.index, "lagged({})")


class Windows(WindowStep):
    """A range at each row. Without ``stamps``, the row labels are the time stamps."""

    def __init__(self, window: Window | Decay, stamps: Index | None, on: list[Hashable]) -> None:
        super().__init__(window)
        self.stamps = stamps
        self.key_labels = on
        self.needs_own_rows = stamps is not None

    def arrange(self, given: Selection, seen: Sides) -> Selection:
        """Roll within each range."""
        rows = given.rows
        labels = stamps = seen.joined.index
        if self.stamps is not None:
            stamps = self.stamps[rows.positions()[0]]
            rows = rows.stamped(stamps_of(stamps))
        elif given.origin is not None:
            stamps = labels[given.origin]
        shown = None if given.of_kind("parts") else _shown(seen)
        rows, parents, ends = self.roll(rows, stamps, shown)
        own_stamps = None if self.stamps is None else stamps[ends]
        axis = Axis("windows", labels, given.joined_rows[ends], own_stamps)
        return given.subdivided(rows, parents, axis)


def _shown(seen: Sides) -> Ints:
    """Choose the joined rows that label a window. Beside a Series, pandas keeps a frame's."""
    x, y, joined = seen
    of_frame = joined.left if y.is_series else joined.right
    if of_frame is None or y.is_series == x.is_series:
        return np.arange(len(joined.index))
    return np.argsort(of_frame, kind="stable")[np.count_nonzero(of_frame < 0) :]
