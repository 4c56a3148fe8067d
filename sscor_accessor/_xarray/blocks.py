"""What runs on each in-memory block: the whole of an eager array, or one dask chunk."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from .._base.arrays import Array, Ints
from .._base.calls import one_call
from .._engine import inference, nearest
from .._engine.advice import report_ties
from .._engine.pairs import Pairs
from .._engine.problem import Fits, Problem, Series
from .._engine.rows import Rows
from .._engine.solve import solve
from .._input.request import Request


@dataclasses.dataclass(frozen=True)
class Plan:
    """All that a block needs besides its arrays.

    Blocks end in an axis of variables, then ``depth`` axes of observations. Results end in axes of
    ranges, of x's variables and of y's. Without ``y_labels``, x is paired with itself.
    """

    request: Request
    rows: Rows
    order: Ints | None
    depth: int
    x_labels: list[Any]
    y_labels: list[Any] | None
    lazy: bool
    single: bool

    @property
    def shape(self) -> tuple[int, int, int]:
        """The last axes of each result."""
        ranges = self.rows.count if self.order is None else len(self.rows.lags) * len(self.order)
        return (
            ranges,
            len(self.x_labels),
            len(self.x_labels if self.y_labels is None else self.y_labels),
        )

    @property
    def outputs(self) -> list[Any]:
        """The names of the results. ``compare`` gets raw cells, as its samples span blocks."""
        if self.request.verb == "compare":
            return Fits.names(self.request)
        return self.request.cell_fields


def _series(values: Array, scales: Array | None, depth: int) -> tuple[Series, Array]:
    """Flatten a block. Also return the number of each series, in the block's shape."""
    shape = values.shape[: values.ndim - depth]
    flat = values.reshape(math.prod(shape), math.prod(values.shape[len(shape) :]))
    known = None if scales is None else np.broadcast_to(scales, shape).astype(float).ravel()
    if known is not None and (known <= 0).any():
        raise ValueError("A map of known scales must be positive. Mask the rest with .where().")
    return Series(flat, known), np.arange(len(flat)).reshape(shape)


def fit_block(*arrays: Array, plan: Plan) -> Any:
    """Fit x, or x and y. Their known scales follow them, if there are any."""
    request, (ranges, p, q) = plan.request, plan.shape
    sides = 1 if plan.y_labels is None else 2
    scales = arrays[sides:] or [None] * sides
    read = [_series(*side, plan.depth) for side in zip(arrays[:sides], scales, strict=True)]
    (x, x_numbers), (y, y_numbers) = read[0], read[-1]
    lead = np.broadcast_shapes(x_numbers.shape[:-1], y_numbers.shape[:-1])
    rows = np.broadcast_to(x_numbers, (*lead, p)).reshape(math.prod(lead), p)
    columns = np.broadcast_to(y_numbers, (*lead, q)).reshape(math.prod(lead), q)
    pairs = Pairs(rows, rows, "mirrored") if sides == 1 else Pairs(rows, columns + len(x))
    with one_call(bar=False):
        fits = solve(Problem(x, None if sides == 1 else y, pairs, plan.rows), request, plan.lazy)
        if fits.ties.any():
            report_ties(
                np.max(fits.ties[:, pairs.sets], axis=1), plan.x_labels + (plan.y_labels or [])
            )
    found: Any = fits.cells if request.verb == "compare" else inference.fields(fits.cells, request)
    results = []
    for name in plan.outputs:
        field = found[name].reshape(len(plan.rows.lags), len(plan.rows.starts), pairs.size)
        field = field if plan.order is None else field[:, plan.order]
        results.append(np.moveaxis(field.reshape(ranges, *lead, p, q), 0, -3))
    if request.psd:
        nearest.repair(results[0], plan.x_labels, allow_blank=not plan.single)
    return results[0] if len(results) == 1 else tuple(results)


def compare_block(*cells: Array, plan: Plan) -> tuple[Array, ...]:
    """Test equality along the last axis of the raw cells."""
    by_sample = {name: np.moveaxis(a, -1, 0) for name, a in zip(plan.outputs, cells, strict=True)}
    return tuple(inference.fields(by_sample, plan.request).values())
