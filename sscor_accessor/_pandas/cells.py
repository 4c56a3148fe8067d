"""Running the engine on labelled variables."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base.arrays import Array, Ints
from .._base.settings import refuse_if_too_large
from .._engine import inference
from .._engine.advice import report_ties
from .._engine.multiplicity import adjust, adjust_mirrored
from .._engine.pairs import Pairs
from .._engine.problem import Problem
from .._engine.solve import solve
from .._input.request import Request
from .alignment import align
from .steps import Selection
from .variables import Index, Variables


@dataclasses.dataclass(frozen=True)
class Cells:
    """Fields, each range by cell, and the labels that go with them."""

    fields: dict[str, Array]
    pairs: Pairs
    x: Variables
    y: Variables
    keys: Index | None

    def positions(self) -> tuple[Ints, Ints]:
        """Return each cell's position among the labels of ``x``, and among those of ``y``."""
        p = len(self.x.labels)
        pairs = Pairs.between(p, p) if self.pairs.kind == "mirrored" else self.pairs
        left, right, _ = pairs.listed()
        return left, right - p * (pairs.kind == "full")


def _choose_pairs(x: Variables, y: Variables | None, request: Request, matched: bool) -> Pairs:
    p = len(x.labels)
    if y is None:
        return Pairs.among(p, "upper" if request.lists_pairs_once else "mirrored")
    if matched:
        left, right = align(x.labels, y.labels, "inner", "column").positions()
        return Pairs.matched(left, right + p)
    return Pairs.between(p, len(y.labels))


def compute(
    x: Variables, y: Variables | None, selection: Selection, request: Request, matched: bool = False
) -> Cells:
    """Fit all pairs, or the ``matched`` columns only, and derive the verb's fields."""
    rows, with_itself, lags = selection.rows, y is None, len(selection.rows.lags)
    if rows.shift is not None or matched:
        y = y or x
    request.require_whole_matrix(y is None)
    pairs = _choose_pairs(x, y, request, matched)
    ranges = lags if request.verb == "compare" else rows.count
    refuse_if_too_large(ranges * pairs.size * len(request.fields))
    fits = solve(Problem(x.series, None if y is None else y.series, pairs, rows), request)
    if fits.ties.any():
        report_ties(fits.ties, [*x.labels, *(y or x).labels])
    cells = fits.cells
    if request.verb == "compare":  # the ranges are the samples, and only lags stay as keys
        shape = lags, len(rows.starts), pairs.size
        cells = {name: values.reshape(shape).swapaxes(0, 1) for name, values in cells.items()}
        one = rows.windowed(rows.starts[:1], rows.stops[:1])
        selection = Selection(one, lag_at=selection.lag_at)
    fields = inference.fields(cells, request)
    if request.p_adjust and with_itself and pairs.kind != "upper":
        tables = fields["p_value"].reshape(ranges, *pairs.shape[1:])
        tables = adjust_mirrored(tables, request.p_adjust, rows.lags, rows.mirrors)
        fields["p_adjusted"] = np.reshape(tables, fields["p_value"].shape)
    elif request.p_adjust:
        fields["p_adjusted"] = adjust(fields["p_value"], request.p_adjust)
    keys, order = selection.labelled()
    return Cells({name: fields[name][order] for name in request.fields}, pairs, x, y or x, keys)
