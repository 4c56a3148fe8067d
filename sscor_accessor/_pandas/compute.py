"""pandas' part in a call: it finds the pairs and the row data, and labels the cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, Floats, Ints
from .._base.calls import advisory
from .._base.settings import refuse_if_too_large
from .._base.views import Step
from .._engine import engine
from .._engine.data import LabelInfo, Pairs, Problem, RowRanges
from .._engine.selection import Selection
from .._engine.sequence import Fields, Host
from .._input.row_data import read_row_data
from .._input.row_labels import take_labels
from .._input.spellings import UNNAMED
from .._input.times import is_time, time_level
from .alignment import Aligned, align
from .row_data import PandasLookup, row_data_of
from .row_labels import about_rows, level_label
from .steps import Lags, Sides, keys_of
from .variables import Columns, Data, Index

# Memory for each row of a table, in 8-byte numbers: for its index, and for sorting its p-value.
_INDEX_NUMBERS = 3
_SORTING_NUMBERS = 3


@dataclasses.dataclass(frozen=True)
class Result:
    """Fields, each range by cell, their labels, and any time stamps of ``on=``."""

    fields: dict[str, Array]
    problem: Problem
    x: Columns
    y: Columns
    keys: Index | None
    attrs: dict[Any, Any]
    stamps: Index | None = None
    #: With ``top``, where the cells stand in the whole table.
    places: Ints | None = None
    #: If the cells are listed rows, their positions in ``x`` and in ``y``.
    rows: tuple[Ints, Ints] | None = None

    @property
    def pairs(self) -> Pairs:
        """The pairs that the cells of a range stand for."""
        return self.problem.pairs

    def positions(self) -> tuple[Ints, Ints]:
        """Return each cell's position among the labels of ``x``, and among those of ``y``."""
        places = np.arange(self.pairs.size) if self.places is None else self.places
        left, right = self.pairs.at(places)
        return left, right - len(self.x.labels) * (self.pairs.kind == "full")


def _choose_pairs(x: Columns, y: Columns | None, request: engine.Request, matched: bool) -> Pairs:
    p = len(x.labels)
    if y is None:
        each_once = request.options.get("pairs") == "unique" or request.verb.lists_rows
        return Pairs.among(p, "upper" if each_once else "mirrored")
    if matched:
        left, right = align(x.labels, y.labels, "inner", "column").rows.positions()
        return Pairs.matched(left, right + p)
    return Pairs.between(p, len(y.labels))


def _refuse_if_too_large(pairs: Pairs, rows: RowRanges, request: engine.Request) -> None:
    n_cells = pairs.size * (len(rows.lags) if request.verb.compares_samples else rows.count)
    options = request.inference
    per_cell = len(request.fields)
    if not request.verb.is_matrix:
        per_cell += _INDEX_NUMBERS
    if options.p_adjust:
        per_cell += _SORTING_NUMBERS
    advice = ""
    if rows.count == 1 and request.field("estimate") and not request.verb.compares_samples:
        advice = "To screen many pairs, keep the strongest with top= in ci or test. "
    working = engine.working_numbers(request, pairs.shape[-1]) + n_cells * request.working_per_cell
    refuse_if_too_large(min(n_cells, options.top or n_cells) * per_cell, advice, working)


class PandasHost(Host[Result]):
    """The columns ``x`` with each other or with ``y``, or only those that are ``matched`` by label.

    Weights and covariates are found in the ``objects`` whose rows x holds, or in ``other``.
    """

    def __init__(
        self,
        x: Columns,
        y: Columns | None,
        selection: Selection,
        request: engine.Request,
        objects: Sequence[Data],
        other: Data | None,
        steps: Sequence[Step] = (),
        matched: bool = False,
        joined: Aligned | None = None,
    ) -> None:
        if request.inference.dependence == "spatial":
            raise ValueError(
                'dependence="spatial" needs the coordinates of a DataArray. Use to_xarray(), '
                'and for scattered places also set_coords(["lat", "lon"]).'
            )
        self.steps = steps
        self.has_two_sets = y is not None or matched or any(isinstance(s, Lags) for s in steps)
        self._pairs_itself = y is None
        self._x = x
        self._y = y or x
        self._sides = Sides(x, self._y, joined or Aligned(x.index))
        self._selection = selection
        self._objects = objects
        self._pairs = _choose_pairs(x, self._y if self.has_two_sets else None, request, matched)
        n_variables = len(x.labels) + (len(self._y.labels) if self.has_two_sets else 0)
        self._row_variables = read_row_data(request.reading, PandasLookup(objects, other))
        self._row_data = row_data_of(self._row_variables, n_variables)
        self._top: engine.Top | None = None

    def arrange(self, step: Step) -> None:
        """Let a step of the view arrange the rows."""
        self._selection = step.arrange(self._selection, self._sides)

    @property
    def _window_stamps(self) -> Index | None:
        """The time of each window, if ``on=`` or ``times=`` gave it."""
        return next((axis.stamps for axis in self._selection.of_kind("windows")), None)

    def describe(self, request: engine.Request) -> LabelInfo:
        """Return the names, times and keys that warnings may refer to."""
        stamps = self._window_stamps
        times = self._x.index if stamps is None else stamps
        info = LabelInfo(layout="time" if is_time(times.dtype) else "order")
        if request.verb.infers:  # only intervals and tests depend on how the rows lie
            known = self._objects, times, self._x.labels, request.reading.numeric_only
            info = advisory(about_rows, *known) or info
        return dataclasses.replace(
            info.with_row_data(self._row_variables, PandasLookup.as_category),
            x_labels=self._x.labels,
            y_labels=self._y.labels,
            names_variables=not self._x.is_series and self._x.labels.is_unique,
            time=self._time_label(),
        )

    def _time_label(self) -> Hashable:
        """Return the label by which options name the times of the rows."""
        if (stamps := self._window_stamps) is not None:
            return UNNAMED if stamps.name is None else stamps.name
        return level_label(self._objects[0], time_level(self._x.index) or 0)

    def _twins(self) -> Ints:
        """Return the cells in which a column meets itself in ``other``, by label and by value."""
        if self._pairs_itself:
            return np.empty(0, np.int64)
        x, y = self._x, self._y
        rows = self._selection.rows
        left, right = rows.positions()
        if rows.shift is not None and 0 in rows.lags:
            right = rows.shift.unshifted
        shared = (left >= 0) & (right >= 0)
        columns_of: dict[Hashable, list[int]] = {}
        for j, label in enumerate(y.labels):
            columns_of.setdefault(label, []).append(j)
        cells = [
            i * len(y.labels) + j
            for i, label in enumerate(x.labels)
            for j in columns_of.get(label, ())
            if np.array_equal(
                x.variables.values[i, left[shared]], y.variables.values[j, right[shared]], True
            )
        ]
        return np.array(cells, np.int64)

    @property
    def _problem(self) -> Problem:
        y = self._y.variables if self.has_two_sets else None
        return Problem(self._x.variables, y, self._pairs, self._selection.rows, self._row_data)

    def fit(self, request: engine.Request, info: LabelInfo) -> Fields:
        """Run the engine, unless the result would be too large."""
        rows = self._selection.rows
        problem = self._problem
        if request.verb.lists_rows:
            return engine.run_rows(problem, request, info, self._twins())
        _refuse_if_too_large(self._pairs, rows, request)
        if not request.inference.top:
            return engine.run(problem, request, info)
        self._top = engine.run_top(problem, request, info, self._twins())
        return {name: values[None] for name, values in self._top.fields.items()}

    def shares_rows(self) -> bool:
        """Say whether a row of ``other`` stands beside values of several samples."""
        if self._pairs_itself:
            return False
        rows = self._selection.rows
        left, right = rows.positions()
        has_values = np.asarray(np.isfinite(self._x.variables.values).any(axis=0))
        complete = has_values[left] & (right >= 0)
        return not engine.lie_within(right[complete], rows.range_of_rows()[complete])

    def combine(self, samples: Fields, request: engine.Request) -> Fields:
        """Combine the ranges, which are the samples. Only lags stay as keys."""
        rows = self._selection.rows
        first_range = rows.windowed(rows.starts[:1], rows.stops[:1])
        self._selection = dataclasses.replace(self._selection.without_parts(), rows=first_range)
        return engine.combine_ranges(samples, request, len(rows.lags))

    def adjusted(self, p_values: Floats, request: engine.Request) -> Floats:
        """Apply ``p_adjust``. A square table holds each test twice, and counts it once."""
        if len(twins := self._twins()):
            p_values = p_values.copy()
            at_lag_0 = np.repeat(
                np.equal(self._selection.rows.lags, 0), len(self._selection.rows.starts)
            )
            p_values[np.ix_(at_lag_0, twins)] = np.nan
        if not self._pairs_itself or self._pairs.kind == "upper":
            return engine.adjusted(p_values, request, None)
        tables = p_values.reshape(len(p_values), *self._pairs.shape[1:])
        return engine.adjusted(tables, request, self._selection.rows).reshape(p_values.shape)

    def labels_at(self, rows: Floats) -> Any:
        """Turn aligned rows into the calling object's labels, flat, and NaN into a missing one."""
        positions = np.append(self._selection.rows.positions()[0], -1)
        chosen = positions[np.nan_to_num(rows, nan=-1).astype(np.int64)]
        return take_labels(self._x.index, chosen.ravel()).array

    def _labelled_rows(self, fields: Fields, keys: Index | None, request: engine.Request) -> Result:
        left, right = self._selection.rows.positions()
        return Result(
            {field.name: fields[field.name] for field in request.fields},
            self._problem,
            self._x,
            self._y,
            keys=None if keys is None else keys.take(fields["range"]),
            attrs=request.attrs,
            places=fields["place"],
            rows=(left[fields["row"]], right[fields["row"]]),
        )

    def labelled(self, fields: Fields, request: engine.Request) -> Result:
        """Put the ranges in the order of their keys, and record the options."""
        keys, order = keys_of(self._selection)
        if request.verb.lists_rows:
            return self._labelled_rows(fields, keys, request)
        # Labels of rows are flat, since pandas' arrays have one dimension.
        shape = self._selection.rows.count, self._pairs.size
        in_order = {}
        for field in request.fields:
            is_flat = field.role == "row"
            chosen = np.arange(np.prod(shape)).reshape(shape)[order].ravel() if is_flat else order
            in_order[field.name] = fields[field.name][chosen]
        stamps = self._window_stamps
        if stamps is not None:
            n_lags = len(self._selection.rows.lags)
            stamps = stamps[np.tile(np.arange(len(stamps)), n_lags)[order]]
        result = Result(in_order, self._problem, self._x, self._y, keys, request.attrs, stamps)
        if self._top is None:
            return result
        attrs = request.attrs | {"family_size": self._top.family_size}
        return dataclasses.replace(result, attrs=attrs, places=self._top.places)
