"""Running the engine on labelled variables."""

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
from .._engine.data import LabelInfo, Pairs, Problem, RowRanges
from .._input.row_labels import layout_of
from .._input.times import is_time
from .alignment import align
from .row_data import AS_CATEGORY, row_data_of
from .row_labels import row_keys
from .steps import Selection
from .variables import Columns, Data, Index

# What a row of a table takes beside its fields, in numbers of 8 bytes.
_INDEX_NUMBERS, _SORTING_NUMBERS = 3, 3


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
        return Pairs.among(p, "upper" if request.attrs.get("pairs") == "unique" else "mirrored")
    if matched:
        left, right = align(x.labels, y.labels, "inner", "column").rows.positions()
        return Pairs.matched(left, right + p)
    return Pairs.between(p, len(y.labels))


def _shares_rows(x: Columns, rows: RowRanges) -> bool:
    """Say whether a row of ``other`` stands beside values of several samples."""
    left, right = rows.positions()
    used = np.asarray(np.isfinite(x.variables.values).any(axis=0))[left] & (right >= 0)
    samples = np.repeat(np.arange(len(rows.starts)), rows.stops - rows.starts)
    distinct = np.unique(right[used] * len(rows.starts) + samples[used]) // len(rows.starts)
    return bool((distinct[1:] == distinct[:-1]).any())


def _labels_at(at: Floats, x: Columns, rows: RowRanges) -> Any:
    """Turn aligned rows into the calling object's labels, and NaN into a missing one."""
    positions = np.append(rows.positions()[0], -1)[np.nan_to_num(at, nan=-1).astype(np.int64)]
    return pd.Series(x.index.to_flat_index()).reindex(positions.ravel()).array


def _refuse_if_too_large(cells: int, request: engine.Request, takes_top: bool) -> None:
    options, each = request.inference, len(request.fields)
    if request.verb.infers:  # a table has an index, and adjusting sorts its p-values
        each += _INDEX_NUMBERS + _SORTING_NUMBERS * bool(options.p_adjust)
    takes_top = takes_top and request.verb.fields[0] == "rho"
    advice = "To screen many pairs, keep the strongest with top= in ci or test. " * takes_top
    refuse_if_too_large(min(cells, options.top or cells) * each, advice)


def compute(
    x: Columns,
    y: Columns | None,
    selection: Selection,
    request: engine.Request,
    objects: Sequence[Data],
    other: Data | None,
    matched: bool = False,
) -> Result:
    """Fit all pairs, or the ``matched`` columns only, and derive the verb's fields.

    Weights and covariates are found in the ``objects`` whose rows x holds, or in ``other``.
    """
    if request.inference.dependence == "spatial":
        raise ValueError(
            'dependence="spatial" needs the regular grid of a DataArray. If the rows are the cells '
            "of one, use to_xarray(). For scattered places no test here is valid."
        )
    rows, with_itself, lags = selection.rows, y is None, len(selection.rows.lags)
    if rows.shift is not None or matched:
        y = y or x
    count = len(x.labels) + (len(y.labels) if y else 0)
    row_data, covariates, cluster_keys = row_data_of(objects, other, request.reading, count)
    request = request if y is None else request.between_sets()
    pairs = _choose_pairs(x, y, request, matched)
    ranges = lags if request.verb.combine else rows.count
    _refuse_if_too_large(ranges * pairs.size, request, rows.count == 1)
    in_sequence = rows.shift is not None or request.verb.in_sequence
    timed = in_sequence or is_time(x.index.dtype) or selection.has_windows
    times = x.index if selection.stamps is None else selection.stamps
    info = LabelInfo(
        x.labels,
        (y or x).labels,
        timed,
        covariates=covariates,
        as_category=AS_CATEGORY,
        has_windows=selection.has_windows,
        layout=layout_of(times),
        time="df.index" if times.name is None else quoted(times.name),
        cluster_keys=cluster_keys,
        row_keys=row_keys(objects, request.reading.numeric_only) if request.verb.infers else (),
    )
    problem = Problem(x.variables, None if y is None else y.variables, pairs, rows, row_data)
    if request.inference.top:
        top = engine.run_top(problem, request, info)
        attrs = request.attrs | {"family_size": top.family_size}
        fields = {name: values[None] for name, values in top.fields.items()}
        return Result(fields, pairs, x, y or x, None, attrs, places=top.places)
    fields, options = engine.run(problem, request, info), request.inference
    if request.verb.combine:  # the ranges are the samples, and only lags stay as keys
        if not (with_itself or options.paired) and _shares_rows(x, rows):
            engine.report_shared_rows(request)
        fields = engine.combine_ranges(fields, request, lags)
        one = rows.windowed(rows.starts[:1], rows.stops[:1])
        selection = Selection(one, lag_at=selection.lag_at)
    if options.p_adjust:
        p_values, square = fields["p_value"], with_itself and pairs.kind != "upper"
        tables = p_values.reshape(ranges, *pairs.shape[1:]) if square else p_values
        adjusted = engine.adjusted(tables, request, rows if square else None)
        fields["p_adjusted"] = adjusted.reshape(p_values.shape)
    keys, order = selection.labelled()
    fields = {name: fields[name][order] for name in request.fields}
    if "at" in fields:
        fields["at"] = _labels_at(fields["at"], x, rows)
    stamps = selection.stamps
    if stamps is not None:
        stamps = stamps[np.tile(np.arange(len(stamps)), lags)[order]]
    return Result(fields, pairs, x, y or x, keys, request.attrs, stamps)
