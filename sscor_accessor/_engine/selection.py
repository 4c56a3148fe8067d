"""The labelled ranges of a view, and the kinds of step that both hosts build views from."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.views import Step
from .._input.decay import Decay
from .._input.lags import TimeLags
from .._input.windows import Window
from .data import RowRanges
from .data.ranges import offsets_of, spelled_out
from .lags import along_all_rows, within_groups


@dataclasses.dataclass(frozen=True)
class Axis:
    """The ``labels`` that one step gives to the ranges, and each range's position among them.

    All ranges repeat at each lag, so lags have no positions. Windows may also have time ``stamps``
    that are no row labels, one for each range.
    """

    kind: Literal["parts", "lags", "windows"]
    labels: Any
    positions: Ints = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))
    stamps: pd.Index[Any] | None = None


@dataclasses.dataclass(frozen=True)
class Selection:
    """Row ranges, with an axis of labels from each step so far.

    Once a step has rearranged the rows, ``origin`` holds their positions among the joined rows.
    """

    rows: RowRanges
    axes: tuple[Axis, ...] = ()
    origin: Ints | None = None

    def of_kind(self, kind: str) -> list[Axis]:
        """Return the axes of one kind."""
        return [axis for axis in self.axes if axis.kind == kind]

    @property
    def joined_rows(self) -> Ints:
        """The position of each aligned row among the joined rows."""
        return np.arange(self.rows.length) if self.origin is None else self.origin

    def subdivided(self, rows: RowRanges, parents: Ints, axis: Axis) -> Selection:
        """Take ranges that lie within the present ones, and inherit the labels of their parents."""
        inherited = [
            each
            if each.kind == "lags"
            else dataclasses.replace(each, positions=each.positions[parents])
            for each in self.axes
        ]
        return Selection(rows, (*inherited, axis), self.origin)

    def without_parts(self) -> Selection:
        """Keep the labels of the lags alone, as a result that combines the parts does."""
        return Selection(self.rows, tuple(self.of_kind("lags")))


class Split(Step):
    """Cuts each range into parts, one for each of the ``labels``.

    The labels are a named Index. xarray's groups have a DataArray, whose cells count as flat.
    """

    labels: Any

    def parts(self, rows: Ints, given: Selection, seen: Any) -> tuple[Ints, Sequence[int] | Ints]:
        """Return the ``rows`` of one range that each part has, end to end, and the parts' sizes."""
        raise NotImplementedError

    def details(self) -> dict[str, Any]:
        """Count the parts."""
        return {str(self.labels.name): len(self.labels)}

    def arrange(self, given: Selection, seen: Any) -> Selection:
        """Split every range. ``seen`` is what the host knows of the data."""
        ranges = zip(given.rows.starts, given.rows.stops, strict=True)
        found = [self.parts(np.arange(start, stop), given, seen) for start, stop in ranges]
        nothing = np.empty(0, np.int64)
        order = np.concatenate([nothing, *(rows for rows, _ in found)])
        sizes = np.concatenate([nothing, *(np.asarray(sizes, np.int64) for _, sizes in found)])
        parents, positions = np.indices((len(found), self.labels.size)).reshape(2, -1)
        axis = Axis("parts", self.labels, positions)
        selection = given.subdivided(given.rows.take(order, sizes), parents, axis)
        return dataclasses.replace(selection, origin=given.joined_rows[order])


def group_rows(groups: Sequence[Ints], member_of: Ints) -> tuple[Ints, Ints]:
    """Return the rows of each group end to end, in the order of its members, and their numbers.

    Groups list their members as the host library found them. Each row belongs to the member that
    ``member_of`` names, or to none for -1.
    """
    members = np.concatenate([np.empty(0, np.int64), *groups])
    # A counting sort: the rows of member m lie from ends[m] to ends[m + 1] in this order.
    by_member = np.argsort(member_of, kind="stable")
    counts = np.bincount(member_of + 1, minlength=members.max(initial=0) + 2)
    ends = np.cumsum(counts)
    order = by_member[spelled_out(ends[members], ends[members + 1])]
    # A group's size is the sum of the rows of its members.
    totals = offsets_of(counts[members + 1])
    return order, np.diff(totals[np.cumsum([0, *map(len, groups)])])


class LagStep(Step):
    """The same ranges at each lag."""

    follows_order = True

    def __init__(self, lags: Sequence[int] | TimeLags) -> None:
        self.lags = lags
        self.by_time = isinstance(lags, TimeLags)

    def shift(
        self, given: Selection, left: pd.Index[Any], right: pd.Index[Any], call: str
    ) -> Selection:
        """Shift within each part, or else along all rows of the right side.

        ``left`` and ``right`` label the rows of each side. ``call`` is how the host's user writes
        the view, with braces for the lags.
        """
        if given.of_kind("parts"):
            rows = within_groups(given.rows, self.lags, left, call)
        else:
            rows = along_all_rows(given.rows, self.lags, left, right, call)
        # A range of lags may be huge, so it becomes an Index only once the result is known to fit.
        return Selection(rows, (*given.axes, Axis("lags", self.lags)), given.origin)


class WindowStep(Step):
    """A range at each row. A host adds how its results are labelled."""

    follows_order = True

    def __init__(self, window: Window | Decay) -> None:
        self.window = window
        self.window_min_periods = window.least_rows
        self.decays = isinstance(window, Decay)

    def details(self) -> dict[str, Any]:
        """Give the arguments that are in use."""
        return {name: value for name, value in vars(self.window).items() if value is not False}

    def roll(
        self, rows: RowRanges, stamps: pd.Index[Any], shown: Ints | None = None
    ) -> tuple[RowRanges, Ints, Ints]:
        """Return the windows within each range, each one's range, and the row that labels it.

        If there is a single range, only its ``shown`` rows may get a window.
        """
        window = self.window
        pieces = [np.empty((4, 0), np.int64)]
        log_weight = np.zeros(rows.length)
        for number, (start, stop) in enumerate(zip(rows.starts, rows.stops, strict=True)):
            chosen = (np.arange(stop - start) if shown is None else shown)[:: window.step]
            firsts, lasts = (each[chosen] + start for each in window.bounds(stamps[start:stop]))
            pieces.append(np.stack([firsts, lasts, np.full(len(chosen), number), chosen + start]))
            if isinstance(window, Decay):
                log_weight[start:stop] = window.log_weight(stamps[start:stop])
        starts, stops, parents, labelled_by = np.concatenate(pieces, axis=1)
        if self.decays:
            rows = dataclasses.replace(rows, log_weight=log_weight, origins=rows.starts[parents])
        return rows.windowed(starts, stops), parents, labelled_by
