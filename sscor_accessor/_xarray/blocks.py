"""What runs on each in-memory block: the whole of an eager array, or one dask chunk."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, Floats, Ints
from .._engine.data.pairs import Pairs
from .._engine.data.problem import Fits, Problem, RowData, Variables
from .._engine.data.ranges import RowRanges
from .._engine.diagnostics.advice import LabelInfo
from .._engine.diagnostics.diagnose import diagnose
from .._engine.inference import procedures
from .._engine.run import run
from .._input.covariates import check_weights
from .._input.request import Request

Shape = tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Plan:
    """All that a block needs besides its arrays.

    Operands end in an axis of variables, then ``depth`` axes of observations. Results end in axes
    of ranges, of x's variables and of y's. Without labels for y, x is paired with itself.
    """

    request: Request
    rows: RowRanges
    order: Ints | None
    depth: int
    info: LabelInfo

    @property
    def shape(self) -> tuple[int, int, int]:
        """The last axes of each result."""
        ranges = self.rows.count if self.order is None else len(self.rows.lags) * len(self.order)
        x, y = self.info.x_labels, self.info.y_labels
        return ranges, len(x), len(x if y is None else y)

    @property
    def outputs(self) -> list[Any]:
        """The names of the results. ``compare`` gets raw cells, as its samples span blocks."""
        if self.request.verb == "compare":
            return Fits.names(self.request, len(self.rows.starts))
        return self.request.cell_fields


def _flat(values: Array, depth: int, shape: Shape) -> Array:
    """Return one series a row, for each cell of ``shape``."""
    observations = values.shape[values.ndim - depth :]
    values = np.broadcast_to(values, (*shape, *observations))
    return values.reshape(math.prod(shape), math.prod(observations))


def _series(
    values: Array, scales: Array | None, depth: int, cells: Shape
) -> tuple[Variables, Ints]:
    """Flatten an operand, with series of its own for each of the ``cells``, and number them."""
    shape = np.broadcast_shapes(values.shape[: values.ndim - depth], (*cells, 1))
    known = None if scales is None else np.broadcast_to(scales, shape).astype(float).ravel()
    if known is not None and (known <= 0).any():
        raise ValueError("A map of known scales must be positive. Mask the rest with .where().")
    return Variables(_flat(values, depth, shape), known), np.arange(math.prod(shape)).reshape(shape)


def _context(arrays: Sequence[Array], cells: Shape, numbers: list[Ints], plan: Plan) -> RowData:
    sets = np.arange(math.prod(cells)).reshape(*cells, 1)
    owners = np.concatenate([np.broadcast_to(sets, each.shape).ravel() for each in numbers])
    flat: list[Floats] = [_flat(each, plan.depth, cells).astype(float) for each in arrays]
    weights = check_weights(flat.pop(0)) if plan.request.weighted else None
    return RowData(owners, weights, np.stack(flat, axis=1) if flat else None)


def fit_block(*arrays: Array, plan: Plan) -> Any:
    """Fit x, or x and y. Any known scales follow them, and then any weights and covariates."""
    request, (ranges, p, q) = plan.request, plan.shape
    sides = 1 if plan.info.y_labels is None else 2
    scales = arrays[sides : 2 * sides] if request.scale == "known" else [None] * sides
    extra = arrays[sides * (1 + (request.scale == "known")) :]
    cells = np.broadcast_shapes(*(each.shape[: each.ndim - plan.depth] for each in extra))
    read = [_series(*side, plan.depth, cells) for side in zip(arrays[:sides], scales, strict=True)]
    (x, x_numbers), (y, y_numbers) = read[0], read[-1]
    lead = np.broadcast_shapes(x_numbers.shape[:-1], y_numbers.shape[:-1])
    rows = np.broadcast_to(x_numbers, (*lead, p)).reshape(math.prod(lead), p)
    columns = np.broadcast_to(y_numbers, (*lead, q)).reshape(math.prod(lead), q)
    pairs = Pairs(rows, rows, "mirrored") if sides == 1 else Pairs(rows, columns + len(x))
    row_data = _context(extra, cells, [numbers for _, numbers in read], plan) if extra else None
    problem = Problem(x, None if sides == 1 else y, pairs, plan.rows, row_data)
    found: Any = run(problem, request, plan.info)
    found = found if request.verb == "compare" else procedures.fields(found, request)
    results = []
    for name in plan.outputs:
        field = found[name].reshape(len(plan.rows.lags), len(plan.rows.starts), pairs.size)
        field = field if plan.order is None else field[:, plan.order]
        results.append(np.moveaxis(field.reshape(ranges, *lead, p, q), 0, -3))
    return results[0] if len(results) == 1 else tuple(results)


def compare_block(*cells: Array, plan: Plan) -> tuple[Array, ...]:
    """Test equality along the last axis of the raw cells."""
    by_sample = {name: np.moveaxis(a, -1, 0) for name, a in zip(plan.outputs, cells, strict=True)}
    return tuple(procedures.fields(by_sample, plan.request).values())


def diagnose_block(values: Array, depth: int) -> tuple[Array, ...]:
    """Describe the series that lie along the last ``depth`` axes."""
    shape = values.shape[: values.ndim - depth]
    return tuple(a.reshape(shape) for a in diagnose(_flat(values, depth, shape)).values())


def label_block(rows: Floats, labels: Array) -> Array:
    """Look up the labels of rows. The last label is the missing one, for NaN."""
    return np.asarray(labels[np.nan_to_num(rows, nan=-1).astype(np.int64)], labels.dtype)
