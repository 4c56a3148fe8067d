"""Running the engine on labelled variables."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Array, Floats, Ints
from .._base.settings import refuse_if_too_large
from .._engine.data.pairs import Pairs
from .._engine.data.problem import Problem
from .._engine.data.ranges import RowRanges
from .._engine.diagnostics.advice import LabelInfo, report_shared_rows
from .._engine.inference import procedures
from .._engine.inference.multiplicity import adjust, adjust_mirrored
from .._engine.run import run
from .._input.request import Request
from .alignment import align
from .bounds import is_time
from .row_data import row_data_of
from .steps import Selection
from .variables import Columns, Data, Index


@dataclasses.dataclass(frozen=True)
class Result:
    """Fields, each range by cell, and the labels that go with them."""

    fields: dict[str, Array]
    pairs: Pairs
    x: Columns
    y: Columns
    keys: Index | None

    def positions(self) -> tuple[Ints, Ints]:
        """Return each cell's position among the labels of ``x``, and among those of ``y``."""
        p = len(self.x.labels)
        pairs = Pairs.between(p, p) if self.pairs.kind == "mirrored" else self.pairs
        left, right, _ = pairs.listed()
        return left, right - p * (pairs.kind == "full")


def _choose_pairs(x: Columns, y: Columns | None, request: Request, matched: bool) -> Pairs:
    p = len(x.labels)
    if y is None:
        return Pairs.among(p, "upper" if request.lists_pairs_once else "mirrored")
    if matched:
        left, right = align(x.labels, y.labels, "inner", "column").positions()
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


def compute(
    x: Columns,
    y: Columns | None,
    selection: Selection,
    request: Request,
    objects: Sequence[Data],
    other: Data | None,
    matched: bool = False,
) -> Result:
    """Fit all pairs, or the ``matched`` columns only, and derive the verb's fields.

    Weights and covariates are found in the ``objects`` whose rows x holds, or in ``other``.
    """
    rows, with_itself, lags = selection.rows, y is None, len(selection.rows.lags)
    if rows.shift is not None or matched:
        y = y or x
    row_data = row_data_of(objects, other, request, len(x.labels) + (len(y.labels) if y else 0))
    request.require_whole_matrix(y is None)
    pairs = _choose_pairs(x, y, request, matched)
    ranges = lags if request.verb == "compare" else rows.count
    refuse_if_too_large(ranges * pairs.size * len(request.fields))
    in_sequence = rows.shift is not None or request.verb == "changepoint"
    timed = in_sequence or is_time(x.index.dtype) or selection.has_windows
    info = LabelInfo(x.labels, (y or x).labels, timed)  # type: ignore[arg-type]
    problem = Problem(x.variables, None if y is None else y.variables, pairs, rows, row_data)
    cells = run(problem, request, info)
    if request.verb == "compare":  # the ranges are the samples, and only lags stay as keys
        if not (with_itself or request.paired) and _shares_rows(x, rows):
            report_shared_rows()
        shape = lags, len(rows.starts), pairs.size
        cells = {name: values.reshape(shape).swapaxes(0, 1) for name, values in cells.items()}
        one = rows.windowed(rows.starts[:1], rows.stops[:1])
        selection = Selection(one, lag_at=selection.lag_at)
    fields = procedures.fields(cells, request)
    if request.p_adjust and with_itself and pairs.kind != "upper":
        tables = fields["p_value"].reshape(ranges, *pairs.shape[1:])
        tables = adjust_mirrored(tables, request, rows.lags, rows.mirrors)
        fields["p_adjusted"] = np.reshape(tables, fields["p_value"].shape)
    elif request.p_adjust:
        fields["p_adjusted"] = adjust(fields["p_value"], request)
    keys, order = selection.labelled()
    fields = {name: fields[name][order] for name in request.fields}
    if "at" in fields:
        fields["at"] = _labels_at(fields["at"], x, rows)
    return Result(fields, pairs, x, y or x, keys)
