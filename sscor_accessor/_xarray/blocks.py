"""What runs on each in-memory block: the whole of an eager array, or one dask chunk."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Array, Floats, Ints
from .._engine import engine
from .._engine.data import LabelInfo, Pairs, Problem, RowData, RowRanges, Variables
from .._input.covariates import codes
from .._input.numbers import improper_weights
from .._input.options import Reading
from .._input.validation import WEIGHTS, Argument, validate

# Private names for the last axes of a block's results.
RANGES, ROWS, COLUMNS = AXES = ("__sscor_ranges__", "__sscor_rows__", "__sscor_columns__")
Shape = tuple[int, ...]
#: A block's arrays by name. There may be several covariates.
Inputs = dict[str, list[Array]]


@dataclasses.dataclass(frozen=True)
class BlockPlan:
    """All that a block needs besides its arrays, which come in the order of ``inputs``.

    "x" and "y" end in an axis of variables, then ``depth`` axes of observations. Results end in
    axes of ranges, of x's variables and of y's. Without "y", x is paired with itself. Samples that
    lie ``apart``, in several cells, are combined later.
    """

    request: engine.Request
    inputs: tuple[str, ...]
    rows: RowRanges
    order: Ints | None
    depth: int
    info: LabelInfo
    apart: bool

    @property
    def combines(self) -> bool:
        """Whether the ranges are samples to combine."""
        return self.request.verb.compares_samples and not self.apart

    @property
    def shape(self) -> tuple[int, int, int]:
        """The last axes of each result."""
        ranges = len(self.rows.starts if self.order is None else self.order)
        x, y = self.info.x_labels, self.info.y_labels
        ranges = len(self.rows.lags) * (1 if self.combines else ranges)
        return ranges, len(x), len(x if y is None else y)

    @property
    def outputs(self) -> dict[str, type]:
        """The names of the results, and their dtypes."""
        if self.apart:
            return dict.fromkeys(engine.layout(self.request, 1), np.float64)
        return {field.name: field.dtype for field in self.request.cell_fields}


def _flat(values: Array, depth: int, shape: Shape) -> Array:
    """Return one series a row, for each cell of ``shape``."""
    observations = values.shape[values.ndim - depth :]
    values = np.broadcast_to(values, (*shape, *observations))
    return values.reshape(math.prod(shape), math.prod(observations))


def _variables(inputs: Inputs, side: str, depth: int, cells: Shape) -> tuple[Variables, Ints]:
    """Flatten an operand, with variables of its own for each of the ``cells``, and number them."""
    (values,) = inputs[side]
    known = None
    shape = np.broadcast_shapes(values.shape[: values.ndim - depth], (*cells, 1))
    for scales in inputs.get(f"{side} scales", []):
        known = np.broadcast_to(scales, shape).astype(float).ravel()
        if (known <= 0).any():
            raise ValueError("A map of known scales must be positive. Mask the rest with .where().")
    return Variables(_flat(values, depth, shape), known), np.arange(math.prod(shape)).reshape(shape)


def _row_data(inputs: Inputs, depth: int, cells: Shape, numbers: Sequence[Ints]) -> RowData:
    """Make a set of row data for each of the ``cells``. ``numbers`` are those of each operand."""
    set_of_cell = np.arange(math.prod(cells)).reshape(*cells, 1)
    sets = np.concatenate([np.broadcast_to(set_of_cell, each.shape).ravel() for each in numbers])
    keys = inputs.get("clusters", [])
    keys = [codes(pd.Series(key.ravel()), "cluster_by=").reshape(key.shape) for key in keys]
    inputs = inputs | {"clusters": keys}
    named = [(name, _flat(a, depth, cells).astype(float)) for name in inputs for a in inputs[name]]
    row_data = RowData.of(sets, named)
    if row_data.weights is not None:
        # Lazy weights meet their schema only now, a block at a time.
        for weights in row_data.weights[improper_weights(row_data.weights).any(axis=1)]:
            validate([Argument(WEIGHTS, xr.DataArray(weights))], Reading())
    return row_data


def _problem(inputs: Inputs, plan: BlockPlan) -> tuple[Problem, Shape]:
    """Return a table of pairs for each cell of the block, and the shape of those cells."""
    of_rows = {name: arrays for name, arrays in inputs.items() if name.split()[0] not in ("x", "y")}
    shapes = [a.shape[: a.ndim - plan.depth] for arrays in of_rows.values() for a in arrays]
    data_cells = np.broadcast_shapes(*shapes)  # the cells that differ in their row data
    sides = [_variables(inputs, side, plan.depth, data_cells) for side in "xy" if side in inputs]
    numbers = [each for _, each in sides]
    cells = np.broadcast_shapes(*(each.shape[:-1] for each in numbers))
    tables = [_flat(each, 1, cells) for each in numbers]
    row_data = _row_data(of_rows, plan.depth, data_cells, numbers) if of_rows else None
    x = sides[0][0]
    if "y" not in inputs:
        return Problem(x, None, Pairs(tables[0], tables[0], "mirrored"), plan.rows, row_data), cells
    return Problem(x, sides[1][0], Pairs(tables[0], tables[1] + len(x)), plan.rows, row_data), cells


def fit_block(*arrays: Array, plan: BlockPlan) -> Any:
    """Return the plan's outputs for one block."""
    inputs: Inputs = {}
    for name, array in zip(plan.inputs, arrays, strict=True):
        inputs.setdefault(name, []).append(array)
    problem, cells = _problem(inputs, plan)
    found = engine.run(problem, plan.request, plan.info)
    lags = len(plan.rows.lags)
    if plan.combines:
        found = engine.combine_ranges(found, plan.request, lags)
    results = []
    for name in plan.outputs:
        field = found[name]
        if plan.order is not None:
            field = field.reshape(lags, len(plan.rows.starts), problem.pairs.size)[:, plan.order]
        field = field.reshape(plan.shape[0], *cells, *problem.pairs.shape[1:])
        results.append(np.moveaxis(field, 0, -3))
    return results[0] if len(results) == 1 else tuple(results)


def combine_block(*cells: Array, plan: BlockPlan) -> tuple[Array, ...]:
    """Combine the samples that lie along the last axis of the plan's outputs."""
    samples = {name: np.moveaxis(a, -1, 0) for name, a in zip(plan.outputs, cells, strict=True)}
    return tuple(engine.combine(samples, plan.request).values())


def diagnose_block(values: Array, depth: int, info: LabelInfo) -> tuple[Array, ...]:
    """Describe the series that lie along the last ``depth`` axes."""
    shape = values.shape[: values.ndim - depth]
    fields = engine.diagnose(_flat(values, depth, shape), info)
    return tuple(field.reshape(shape) for field in fields.values())


def label_block(rows: Floats, labels: Array) -> Array:
    """Look up the labels of rows. The last label is the missing one, for NaN."""
    return np.asarray(labels[np.nan_to_num(rows, nan=-1).astype(np.int64)], labels.dtype)
