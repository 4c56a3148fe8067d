"""The steps that views are made of. Each arranges the observations that the one before it gave."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._base.views import Step
from .._engine.data import RowRanges
from .._engine.lags import along_all_rows, within_groups
from .._engine.windows import WindowStep
from .._input.decay import Decay
from .._input.lags import TimeLags
from .._input.windows import Window
from .alignment import inner_join
from .grouping import Grouping
from .operands import refuse_taken


@dataclasses.dataclass(frozen=True)
class Selection:
    """Row ranges, and the dimensions over which they spread at each lag.

    ``new`` are the dimensions that the steps add, in their order, and ``coords`` their labels. If
    there is an ``order``, it picks the range for each cell. ``origin`` is each row's position
    among the observations. Of a ``thinned`` dimension, the result keeps only some steps.
    """

    rows: RowRanges
    sizes: dict[Hashable, int] = dataclasses.field(default_factory=dict)
    new: tuple[Hashable, ...] = ()
    coords: dict[Hashable, Any] = dataclasses.field(default_factory=dict)
    order: Ints | None = None
    origin: Ints | None = None
    thinned: dict[Hashable, Ints] = dataclasses.field(default_factory=dict)

    @property
    def all_sizes(self) -> dict[Hashable, int]:
        """The dimensions of all ranges, in the engine's order."""
        return ({} if self.rows.shift is None else {"lag": len(self.rows.lags)}) | self.sizes

    def without_groups(self) -> Selection:
        """Keep the lags alone, as ``compare`` does."""
        new = tuple(d for d in self.new if d not in self.sizes)
        return Selection(self.rows, {}, new, {d: self.coords[d] for d in new})


@dataclasses.dataclass(frozen=True)
class Observations:
    """The joined arrays. Their observations are flattened in the order of ``sizes``."""

    x: xr.DataArray
    y: xr.DataArray
    sizes: dict[Hashable, int]


@dataclasses.dataclass(frozen=True)
class Groups(Step):
    """A range for each group."""

    grouping: Grouping
    key_labels: Sequence[Hashable]

    def details(self) -> dict[str, Any]:
        """Name the keys, and count the groups."""
        return {"by": list(self.grouping.labels.dims), "groups": self.grouping.labels.size}

    def arrange(self, given: Selection, seen: Observations) -> Selection:
        """Group by the calling object's observations."""
        positions = self.grouping.positions
        labels = self.grouping.labels
        refuse_taken(given.new, labels.dims)
        inner_join(seen.x, positions)  # for its errors
        positions = xr.align(seen.x, positions, join="left", copy=False, fill_value=-1)[1]
        member_of = positions.variable.set_dims(seen.sizes).to_numpy().ravel()
        # Keys go by label. Their own order must not turn lags and windows around.
        rows, origin = given.rows.grouped(self.grouping.members, member_of, in_row_order=True)
        coords = given.coords | {name: coord.variable for name, coord in labels.coords.items()}
        return Selection(rows, dict(labels.sizes), (*given.new, *labels.dims), coords, None, origin)


@dataclasses.dataclass(frozen=True)
class Lags(Step):
    """The same ranges at each lag."""

    dim: Hashable
    lags: Sequence[int] | TimeLags
    follows_order = True

    def details(self) -> dict[str, Any]:
        """List the lags."""
        return {str(self.dim): self.lags}

    @property
    def by_time(self) -> bool:
        """Whether the lags are spans of time."""
        return isinstance(self.lags, TimeLags)

    def arrange(self, given: Selection, seen: Observations) -> Selection:
        """Shift within each group, or else along all steps of the right side."""
        x_labels, y_labels = seen.x.get_index(self.dim), seen.y.get_index(self.dim)
        call = f"lagged({self.dim}={{}})"
        rows = given.rows
        if given.new:
            refuse_taken(["lag"], given.new)
            rows = within_groups(rows, self.lags, x_labels, call)
        else:
            if not self.by_time:
                right = inner_join(self._positions(seen.x), self._positions(seen.y))[1].to_numpy()
                rows = dataclasses.replace(rows, right=right)
            rows = along_all_rows(rows, self.lags, x_labels, y_labels, call)
        # A range may be huge, and becomes labels only once the result is known to fit.
        coords = given.coords | {"lag": self.lags}
        return dataclasses.replace(given, rows=rows, new=(*given.new, "lag"), coords=coords)

    def _positions(self, array: xr.DataArray) -> xr.DataArray:
        indexes = array.indexes
        coords = {self.dim: indexes[self.dim].to_flat_index()} if self.dim in indexes else None
        return xr.DataArray(np.arange(array.sizes[self.dim]), coords, [self.dim])


class Windows(WindowStep):
    """A range at each step of a dimension, or at every few."""

    def __init__(self, dim: Hashable, window: Window | Decay) -> None:
        super().__init__(window)
        self.dim = dim

    def details(self) -> dict[str, Any]:
        """Give the dimension, and the arguments that are in use."""
        details = super().details()
        size = details.pop("window", None)
        return ({"dim": self.dim} if size is None else {str(self.dim): size}) | details

    def arrange(self, given: Selection, seen: Observations) -> Selection:
        """Roll within each range. The result keeps the dimension, in its own order."""
        rows, _, steps = self.roll(given.rows, pd.RangeIndex(given.rows.length))
        order = None
        if given.origin is not None:
            if len(np.unique(given.origin)) < len(given.origin):
                raise ValueError(
                    "These groups overlap, so a step would have several windows. Roll within "
                    "groups that do not overlap."
                )
            steps = given.origin[steps]
        kept = np.sort(steps) if self.window.step else np.arange(seen.sizes[self.dim])
        if given.origin is not None:
            order = np.full(len(kept), len(steps))  # a step in no group gets an empty window
            order[kept.searchsorted(steps)] = np.arange(len(steps))
            rows = rows.with_empty_range()
        lags = given.without_groups()
        thinned = {self.dim: kept} if self.window.step else {}
        return Selection(rows, {self.dim: len(kept)}, lags.new, lags.coords, order, None, thinned)
