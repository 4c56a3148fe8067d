"""A matrix on dask, with a task for each pair of chunks of its variables."""

import dataclasses
import itertools
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from .._base.arrays import Array, Floats
from .blocks import COLUMNS, RANGES, ROWS, BlockPlan, fit_block

_FIELDS = "__sscor_fields__"


def fit_tile(
    rows: Array, columns: Array, *arrays: Array, plan: BlockPlan, symmetric: bool
) -> Floats:
    """Return the stacked outputs for some variables, each given by its number and its label."""
    inputs = list(zip(plan.inputs, arrays, strict=True))
    y_labels: list[Any] | None = list(columns[:, 1])
    if symmetric and rows[0, 0] == columns[0, 0]:  # a tile on the diagonal
        inputs = [each for each in inputs if each[0] not in ("y", "y scales")]
        y_labels = None
    info = dataclasses.replace(plan.info, x_labels=list(rows[:, 1]), y_labels=y_labels)
    plan = dataclasses.replace(plan, inputs=tuple(name for name, _ in inputs), info=info)
    found = fit_block(*(array for _, array in inputs), plan=plan)
    return np.stack(found) if isinstance(found, tuple) else found[None]


def _numbered(labels: Sequence[Any], chunks: tuple[int, ...]) -> Any:
    table = np.empty((len(labels), 2), object)
    for number, label in enumerate(labels):
        table[number, 0] = number
        table[number, 1] = label
    return dask.array.from_array(table, (chunks, (2,)))


def _mirrored(upper: Any) -> Any:
    """Take each tile below the diagonal from the one above it."""
    name = f"mirrored-{upper.name}"
    graph = dict[Any, Any]()
    for *lead, i, j in itertools.product(*map(range, upper.numblocks)):
        source = (upper.name, *lead, min(i, j), max(i, j))
        graph[name, *lead, i, j] = (np.swapaxes, source, -1, -2 if i > j else -1)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[upper])
    return dask.array.Array(layers, name, upper.chunks, meta=upper)


def _blockwise(*arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():  # a matrix has more chunks than its input by design
        warnings.filterwarnings("ignore", "Increasing number of chunks")
        return dask.array.blockwise(*arguments, **options)


def fit(
    variables: Sequence[xr.Variable], cores: Sequence[list[Hashable]], plan: BlockPlan
) -> dict[str, xr.Variable]:
    """Return the plan's outputs. Each input's ``cores`` are its last dimensions."""
    inputs = list(zip(plan.inputs, variables, cores, strict=True))
    symmetric = "y" not in plan.inputs
    cells = list(dict.fromkeys(d for _, v, core in inputs for d in v.dims if d not in core))
    arguments = []
    chunks = {}
    for name, variable, core in inputs:
        data = variable.transpose(*(d for d in cells if d in variable.dims), *core).data
        new_axes = tuple(slice(None) if d in variable.dims else None for d in cells)
        data = dask.array.asarray(data)[new_axes]
        arguments.append((name, data, (*cells, *core)))
        if symmetric and name in ("x", "x scales"):
            arguments.append((f"y{name[1:]}", data, (*cells, COLUMNS, *core[1:])))
    for name, data, dims in arguments:
        if name in ("x", "y"):
            chunks[dims[len(cells)]] = data.chunks[len(cells)]
    info = plan.info
    ranges = plan.shape[0]
    y_labels = info.x_labels if info.y_labels is None else info.y_labels
    parts = info.parts * len(chunks[ROWS]) * len(chunks[COLUMNS])
    without_labels = dataclasses.replace(info, x_labels=[], y_labels=None, parts=parts)
    dims = *cells, RANGES, ROWS, COLUMNS
    names = tuple(name for name, *_ in arguments)
    stacked = _blockwise(
        fit_tile,
        (_FIELDS, *dims),
        *(_numbered(info.x_labels, chunks[ROWS]), (ROWS, "__sscor_label__")),
        *(_numbered(y_labels, chunks[COLUMNS]), (COLUMNS, "__sscor_label__")),
        *(part for _, data, its_dims in arguments for part in (data, its_dims)),
        new_axes={_FIELDS: len(plan.outputs), RANGES: ranges},
        concatenate=True,
        meta=np.empty((0,) * (1 + len(dims))),
        plan=dataclasses.replace(plan, inputs=names, info=without_labels),
        symmetric=symmetric,
    )
    stacked = _mirrored(stacked) if symmetric else stacked
    return {
        name: xr.Variable(dims, stacked[k].astype(dtype))
        for k, (name, dtype) in enumerate(plan.outputs.items())
    }
