"""The steps of xarray's views, and the dimensions that their labels make."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._engine.lags import lag_labels
from .._engine.selection import Axis, LagStep, Selection, Split, WindowStep, group_rows
from .._input.decay import Decay
from .._input.lags import TimeLags
from .._input.windows import Window
from .alignment import inner_join
from .grouping import Grouping
from .operands import refuse_taken


def _as_array(axis: Axis) -> xr.DataArray:
    """Return the labels of parts as an array, whose dimensions and coordinates a result gets."""
    labels = axis.labels
    return labels if isinstance(labels, xr.DataArray) else xr.DataArray(labels, [labels])


def _labelled_axes(selection: Selection) -> list[Axis]:
    """Return the axes that add dimensions. A window's own label tells which part it lies in."""
    kinds = ["lags"] if selection.of_kind("windows") else ["lags", "parts"]
    return [axis for axis in selection.axes if axis.kind in kinds]


def view_coords(selection: Selection) -> dict[Hashable, Any]:
    """Return the coordinates that the steps add."""
    coords: dict[Hashable, Any] = {}
    for axis in _labelled_axes(selection):
        if axis.kind == "lags":
            coords["lag"] = lag_labels(axis.labels)
        else:
            coords |= {name: coord.variable for name, coord in _as_array(axis).coords.items()}
    return coords


@dataclasses.dataclass(frozen=True)
class Dimensions:
    """How the ranges of a selection spread over the dimensions of a result."""

    #: All those dimensions in the engine's order, which has the lags first.
    sizes: dict[Hashable, int]
    #: Those that the steps add, in the order of the steps. Windows keep a dimension of the data.
    new: list[Hashable]
    #: The range of each cell at one lag, if they are not in order.
    order: Ints | None
    #: If windows skip some steps of their dimension, those that are kept.
    thinned: dict[Hashable, Ints]

    @classmethod
    def of(cls, selection: Selection) -> Dimensions:
        """Lay the ranges out."""
        sizes: dict[Hashable, int] = {}
        new: list[Hashable] = []
        for axis in _labelled_axes(selection):
            if axis.kind == "lags":
                added: dict[Hashable, int] = {"lag": len(selection.rows.lags)}
                sizes = added | sizes
            else:
                added = dict(_as_array(axis).sizes)
                sizes |= added
            refuse_taken(added, new)
            new += added
        order = None
        thinned = {}
        for axis in selection.of_kind("windows"):
            steps = axis.labels
            sizes[steps.name] = len(steps)
            if not isinstance(steps, pd.RangeIndex):
                thinned[steps.name] = steps.to_numpy()
            if selection.of_kind("parts"):  # the last range is empty, and serves steps in no part
                n_windows = len(axis.positions) - 1
                order = np.full(len(steps), n_windows)
                order[axis.positions[:n_windows]] = np.arange(n_windows)
        return cls(sizes, new, order, thinned)


@dataclasses.dataclass(frozen=True)
class Observations:
    """The joined arrays. Their observations are flattened in the order of ``sizes``."""

    x: xr.DataArray
    y: xr.DataArray
    sizes: dict[Hashable, int]


class Groups(Split):
    """A range for each group."""

    def __init__(self, grouping: Grouping, key_labels: Sequence[Hashable]) -> None:
        self.grouping = grouping
        self.labels = grouping.labels
        self.key_labels = key_labels

    def details(self) -> dict[str, Any]:
        """Name the keys, and count the groups."""
        return {"by": list(self.labels.dims), "groups": self.labels.size}

    def parts(self, rows: Ints, given: Selection, seen: Observations) -> tuple[Ints, Ints]:
        """Group by the calling object's observations."""
        positions = self.grouping.positions
        inner_join(seen.x, positions, partner="the keys")  # only for its errors and warnings
        positions = xr.align(seen.x, positions, join="left", copy=False, fill_value=-1)[1]
        member_of = positions.variable.set_dims(seen.sizes).to_numpy().ravel()
        order, sizes = group_rows(self.grouping.members, member_of[given.joined_rows[rows]])
        # Keys are matched by label, so their own order must not reverse lags and windows.
        in_row_order = np.lexsort([order, np.repeat(np.arange(len(sizes)), sizes)])
        return rows[order[in_row_order]], sizes


class Lags(LagStep):
    """The same ranges at each lag along a dimension."""

    def __init__(self, dim: Hashable, lags: Sequence[int] | TimeLags) -> None:
        super().__init__(lags)
        self.dim = dim

    def details(self) -> dict[str, Any]:
        """List the lags."""
        return {str(self.dim): self.lags}

    def arrange(self, given: Selection, seen: Observations) -> Selection:
        """Shift by the labels of both sides."""
        if not (given.axes or self.by_time):  # the right side still has all its own steps
            right = inner_join(self._positions(seen.x), self._positions(seen.y))[1].to_numpy()
            given = Selection(dataclasses.replace(given.rows, right=right))
        x_labels, y_labels = seen.x.get_index(self.dim), seen.y.get_index(self.dim)
        return self.shift(given, x_labels, y_labels, f"lagged({self.dim}={{}})")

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
        origin = given.origin
        if origin is not None and len(np.unique(origin)) < len(origin):
            raise ValueError(
                "These groups overlap, so a step would have several windows. Roll within groups "
                "that do not overlap."
            )
        rows, parents, ends = self.roll(given.rows, pd.RangeIndex(given.rows.length))
        steps = given.joined_rows[ends]
        kept: pd.Index[Any] = pd.RangeIndex(seen.sizes[self.dim], name=self.dim)
        if self.window.step:
            kept = pd.Index(np.sort(steps), name=self.dim)
        positions = kept.get_indexer(pd.Index(steps))
        if origin is not None:
            rows = rows.with_empty_range()
            positions = np.append(positions, -1)
        return given.subdivided(rows, parents, Axis("windows", kept, positions))
