"""pandas' part in a call: it finds the pairs and the row data, and labels the cells."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Array, Floats, Ints
from .._base.errors import quoted
from .._base.settings import refuse_if_too_large
from .._engine import engine
from .._engine.data import LabelInfo, Pairs, Problem
from .._engine.sequence import Fields, Host
from .._input.row_labels import layout_of
from .._input.times import is_time
from .alignment import align
from .row_data import AS_CATEGORY, row_data_of
from .row_labels import row_keys
from .steps import Lags, Selection, Step
from .variables import Columns, Data, Index

# What a row of a table takes beside its fields, in numbers of 8 bytes.
_INDEX_NUMBERS = 3
_SORTING_NUMBERS = 3


@dataclasses.dataclass(frozen=True)
class Result:
    """Fields, each range by cell, their labels, and any time stamps of ``on=``."""

    fields: dict[str, Array]
    pairs: Pairs
    x: Columns
    y: Columns
    keys: Index | None
    attrs: dict[Any, Any]
    stamps: Index | None = None
    #: With ``top``, where the cells stand in the whole table.
    places: Ints | None = None

    def positions(self) -> tuple[Ints, Ints]:
        """Return each cell's position among the labels of ``x``, and among those of ``y``."""
        places = np.arange(self.pairs.size) if self.places is None else self.places
        left, right = self.pairs.at(places)
        return left, right - len(self.x.labels) * (self.pairs.kind == "full")


def _choose_pairs(x: Columns, y: Columns | None, request: engine.Request, matched: bool) -> Pairs:
    p = len(x.labels)
    if y is None:
        return Pairs.among(p, "upper" if request.options.get("pairs") == "unique" else "mirrored")
    if matched:
        left, right = align(x.labels, y.labels, "inner", "column").rows.positions()
        return Pairs.matched(left, right + p)
    return Pairs.between(p, len(y.labels))


def _refuse_if_too_large(n_cells: int, request: engine.Request, is_one_table: bool) -> None:
    options = request.inference
    per_cell = len(request.fields)
    if request.verb.layout != "matrix":
        per_cell += _INDEX_NUMBERS
    if options.p_adjust:
        per_cell += _SORTING_NUMBERS
    advice = ""
    if is_one_table and "rho" in request.verb.fields:
        advice = "To screen many pairs, keep the strongest with top= in ci or test. "
    refuse_if_too_large(min(n_cells, options.top or n_cells) * per_cell, advice)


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
    ) -> None:
        if request.inference.dependence == "spatial":
            raise ValueError(
                'dependence="spatial" needs the regular grid of a DataArray. If the rows are the '
                "cells of one, use to_xarray(). For scattered places no test here is valid."
            )
        self.steps = steps
        self.has_two_sets = y is not None or matched or any(isinstance(s, Lags) for s in steps)
        self._pairs_itself = y is None
        self._x = x
        self._y = y or x
        self._selection = selection
        self._objects = objects
        self._pairs = _choose_pairs(x, self._y if self.has_two_sets else None, request, matched)
        n_variables = len(x.labels) + (len(self._y.labels) if self.has_two_sets else 0)
        self._row_data, self._covariates, self._cluster_keys = row_data_of(
            objects, other, request.reading, n_variables
        )
        self._top: engine.Top | None = None

    def arrange(self, step: Step) -> None:
        """Let a step of the view arrange the rows."""
        self._selection = step.arrange(self._selection, self._x, self._y)

    def describe(self, request: engine.Request) -> LabelInfo:
        """Say what the labels know of the variables and the rows."""
        stamps = self._selection.stamps
        times = self._x.index if stamps is None else stamps
        keys = row_keys(self._objects, request.reading.numeric_only) if request.verb.infers else ()
        return LabelInfo(
            self._x.labels,
            self._y.labels,
            timed=is_time(self._x.index.dtype),
            layout=layout_of(times),
            covariates=self._covariates,
            as_category=AS_CATEGORY,
            time="df.index" if times.name is None else quoted(times.name),
            row_keys=keys,
            cluster_keys=self._cluster_keys,
        )

    def fit(self, request: engine.Request, info: LabelInfo) -> Fields:
        """Run the engine, unless the result would be too large."""
        rows = self._selection.rows
        n_tables = len(rows.lags) if request.verb.layout == "samples" else rows.count
        _refuse_if_too_large(n_tables * self._pairs.size, request, rows.count == 1)
        y = self._y.variables if self.has_two_sets else None
        problem = Problem(self._x.variables, y, self._pairs, rows, self._row_data)
        if not request.inference.top:
            return engine.run(problem, request, info)
        self._top = engine.run_top(problem, request, info)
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
        self._selection = dataclasses.replace(self._selection, rows=first_range, keys=())
        return engine.combine_ranges(samples, request, len(rows.lags))

    def adjusted(self, p_values: Floats, request: engine.Request) -> Floats:
        """Apply ``p_adjust``. A square table holds each test twice, and counts it once."""
        if not self._pairs_itself or self._pairs.kind == "upper":
            return engine.adjusted(p_values, request, None)
        tables = p_values.reshape(len(p_values), *self._pairs.shape[1:])
        return engine.adjusted(tables, request, self._selection.rows).reshape(p_values.shape)

    def labels_at(self, rows: Floats) -> Any:
        """Turn aligned rows into the calling object's labels, flat, and NaN into a missing one."""
        positions = np.append(self._selection.rows.positions()[0], -1)
        chosen = positions[np.nan_to_num(rows, nan=-1).astype(np.int64)]
        return pd.Series(self._x.index.to_flat_index()).reindex(chosen.ravel()).array

    def labelled(self, fields: Fields, request: engine.Request) -> Result:
        """Put the ranges in the order of their keys, and record the options."""
        keys, order = self._selection.labelled()
        fields = {name: fields[name][order] for name in request.fields}
        stamps = self._selection.stamps
        if stamps is not None:
            n_lags = len(self._selection.rows.lags)
            stamps = stamps[np.tile(np.arange(len(stamps)), n_lags)[order]]
        result = Result(fields, self._pairs, self._x, self._y, keys, request.attrs, stamps)
        if self._top is None:
            return result
        attrs = request.attrs | {"family_size": self._top.family_size}
        return dataclasses.replace(result, attrs=attrs, places=self._top.places)
