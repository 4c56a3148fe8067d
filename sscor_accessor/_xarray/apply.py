"""Mapping the engine over the blocks of aligned arrays."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._base.settings import refuse_if_too_large
from .._engine import engine
from .._engine.data import LabelInfo
from .._engine.selection import Selection
from .._input.row_labels import take_labels
from . import blocks
from .blocks import AXES, COLUMNS, RANGES, ROWS
from .families import Families
from .operands import Operand, whole_along
from .row_data import Aligned
from .steps import Dimensions


def _apply(
    function: Callable[..., Any],
    variables: Sequence[xr.Variable],
    cores: Sequence[list[Hashable]],
    dtypes: Mapping[str, Any],
    sizes: dict[Hashable, int],
    **kwargs: Any,
) -> dict[Any, xr.Variable]:
    results = xr.apply_ufunc(
        function,
        *variables,
        kwargs=kwargs,
        input_core_dims=cores,
        output_core_dims=[list(sizes)] * len(dtypes),
        dask="parallelized",
        output_dtypes=list(dtypes.values()),
        dask_gufunc_kwargs={"allow_rechunk": True, "output_sizes": sizes},
        keep_attrs=False,
    )
    return dict(zip(dtypes, results if len(dtypes) > 1 else [results], strict=True))


def _with_axis(array: xr.DataArray, axis: Hashable, name: str) -> xr.Variable:
    """Give the array an axis of variables under a private name, of length 1 if it has none."""
    variable = array.variable.to_base_variable()
    if axis in variable.dims:
        return xr.Variable([name if d == axis else d for d in variable.dims], variable.data)
    return variable.set_dims([name, *variable.dims])


def _numbers_held(variables: Sequence[xr.Variable], cores: set[Hashable], whole: bool) -> int:
    """Count the cells of the largest block, or of the ``whole`` result."""
    sizes = {d: size for v in variables for d, size in v.sizes.items() if d not in cores}
    for variable in () if whole else variables:
        for d, chunks in variable.chunksizes.items():
            if d in sizes:
                sizes[d] = min(sizes[d], max(chunks))
    return math.prod(sizes.values())


def _along(
    variable: xr.Variable,
    lengths: dict[Hashable, int],
    side: str,
    first: list[Hashable],
    tiled: bool = False,
) -> tuple[xr.Variable, list[Hashable]]:
    """Spread a variable over all observations, in one chunk. Also return its core dimensions."""
    chunks = {d: tuple(filter(None, each)) for d, each in variable.chunksizes.items() if 0 in each}
    if chunks and variable.size:  # slicing with a step leaves empty chunks
        variable = variable.chunk(chunks)
    if absent := {d: n for d, n in lengths.items() if d not in variable.dims}:
        variable = variable.set_dims({**absent, **variable.sizes})
    # With lags, the two sides may differ in length, so each has names of its own.
    private: dict[Hashable, Hashable] = {d: f"{side}{i}" for i, d in enumerate(lengths)}
    variable = xr.Variable([private.get(d, d) for d in variable.dims], variable.data)
    core = [*first, *private.values()]
    return whole_along(variable, core[1:], core[0]) if tiled else whole_along(variable, core), core


def fit(
    x: Operand,
    y: Operand | None,
    row_data: list[Aligned],
    lengths: dict[Hashable, int],
    selection: Selection,
    request: engine.Request,
    info: LabelInfo,
    groups: Hashable = None,
) -> dict[str, xr.Variable]:
    """Return the verb's fields but ``p_adjusted``, with the private axes last.

    ``lengths`` are those of the dimensions of the observations.
    """
    inputs = []
    tile = []
    by_pairs = not (request.needs_whole_matrix or request.verb.compares_samples)
    for name, operand, axis in (("x", x, ROWS), ("y", y, COLUMNS)):
        if operand is not None:
            values = _with_axis(operand.values, operand.axis, axis)
            tiled = by_pairs and operand.across
            chunks = [n for n in values.chunksizes.get(axis, ()) if n and tiled]
            tile.append(max(chunks, default=values.sizes[axis]))
            inputs.append((name, *_along(values, lengths, axis, [axis], len(chunks) > 1)))
            if operand.scales is not None:
                scales = _with_axis(operand.scales, operand.axis, axis)
                inputs.append((f"{name} scales", scales, [axis]))
    inputs += [(kind, *_along(values, lengths, ROWS, [])) for kind, values in row_data]
    names, variables, cores = zip(*inputs, strict=True)

    core_dims = {d for core in cores for d in core}
    cells, in_block = (_numbers_held(variables, core_dims, whole) for whole in (True, False))
    info = dataclasses.replace(
        info,
        grid=cells > 1,
        lazy=any(variable.chunks is not None for variable in variables),
        parts=max(1, cells // max(1, in_block)),
    )
    apart = groups is not None and not request.inference.paired
    rows = selection.rows
    order = Dimensions.of(selection).order
    plan = blocks.BlockPlan(request.without_data(), names, rows, order, len(lengths), info, apart)
    if plan.combines:
        request.inference.check_samples(len(rows.starts))
    held = in_block * plan.shape[0] * tile[0] * tile[-1]
    if request.inference.p_adjust:
        held = cells * math.prod(plan.shape)
    can_tile = x.across and by_pairs and not request.inference.p_adjust
    advice = "On dask, split across= into several chunks. " if can_tile else ""
    working = engine.working_numbers(request, tile[-1])
    refuse_if_too_large(held * len(request.fields), advice, working)
    if (tile[0], tile[-1]) != plan.shape[1:]:
        from . import tiles  # imported late, as it needs dask

        return tiles.fit(variables, cores, plan)
    sizes: dict[Hashable, int] = dict(zip(AXES, plan.shape, strict=True))
    found = _apply(blocks.fit_block, variables, cores, plan.outputs, sizes, plan=plan)
    if not apart:
        return found
    samples = list(found.values())
    request.inference.check_samples(samples[0].sizes[groups])
    along = [[groups]] * len(samples)
    dtypes = {field.name: field.dtype for field in request.cell_fields}
    return _apply(blocks.combine_block, samples, along, dtypes, {}, plan=plan)


def diagnosis(x: Operand, dims: list[Hashable], info: LabelInfo) -> dict[str, xr.Variable]:
    """Return the fields of ``diagnose``."""
    lengths = {d: x.values.sizes[d] for d in dims if d in x.values.dims}
    variable, core = _along(x.values.variable.to_base_variable(), lengths, ROWS, [])
    function = blocks.diagnose_block
    fields = {field.name: field.dtype for field in engine.DIAGNOSIS}
    return _apply(function, [variable], [core], fields, {}, depth=len(core), info=info)


def labels_at(rows: xr.Variable, labels: pd.Index[Any], positions: Ints) -> xr.Variable:
    """Turn aligned rows into the labels at their ``positions``, and NaN into a missing one."""
    missing = -1
    attrs = {}
    if isinstance(labels, xr.CFTimeIndex) and len(labels):
        # cftime has no missing date, and no file takes NaN among its dates.
        missing = 0
        attrs = {"comment": "Without a break, as in a masked cell, this is the first step."}
    taken = take_labels(labels, np.append(positions, missing))
    # Only objects can hold both NaN and integers that are too long for floats.
    is_nullable = taken.dtype.kind in "iu" and taken.hasnans
    padded = taken.to_numpy(object, na_value=np.nan) if is_nullable else taken.to_numpy()
    look_up = functools.partial(blocks.label_block, labels=padded)
    found = xr.apply_ufunc(look_up, rows, dask="parallelized", output_dtypes=[padded.dtype])
    return xr.Variable(found.dims, found.data, attrs)


def spread(field: xr.Variable, sizes: dict[Any, int]) -> xr.Variable:
    """Replace the axis of ranges by the dimensions over which they spread."""
    at = field.dims.index(RANGES)
    shape = *field.shape[:at], *sizes.values(), *field.shape[at + 1 :]
    return xr.Variable([*field.dims[:at], *sizes, *field.dims[at + 1 :]], field.data.reshape(shape))


def adjusted(p_value: xr.Variable, request: engine.Request, families: Families) -> xr.Variable:
    """Adjust each family. On dask, a task holds all ranges and variables, and whole families."""
    cells = [d for d in p_value.dims if d not in AXES and d not in families.cells_apart]
    core = [RANGES, *cells, ROWS, COLUMNS]
    sizes = {d: p_value.sizes[d] for d in core}
    options: dict[str, Any] = {"request": request.without_data(), "depth": len(core)}
    return _apply(families.adjust_block, [p_value], [core], {"p": float}, sizes, **options)["p"]
