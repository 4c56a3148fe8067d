"""Labelling results."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

import xarray as xr

from .._engine import engine
from .._engine.lags import lag_labels
from .._input.options import estimate_name
from .apply import spread
from .blocks import COLUMNS, ROWS
from .operands import Operand, refuse_taken
from .steps import Selection

_LONG_NAMES = {
    "rho": "{estimate}",
    "cov": "{partial}spatial sign scatter, calibrated as a covariance",
    "n": "number of complete observations",
    "se": "standard error",
    "ci_low": "lower confidence limit",
    "ci_high": "upper confidence limit",
    "statistic": "test statistic",
    "dof": "degrees of freedom",
    "p_value": "p-value",
    "p_adjusted": "adjusted p-value",
    "n_eff": "effective number of observations",
    "difference": "first correlation minus second",
    "at": "first observation after the break",
    "rho_before": "{estimate} before the break",
    "rho_after": "{estimate} after the break",
}


def _long_name(field: str, request: engine.Request) -> str:
    text = _LONG_NAMES["cov" if request.verb.in_units else field]
    partial = "partial " if request.has_covariates else ""
    return text.format(estimate=estimate_name(request.attrs), partial=partial)


def _storable(value: Any) -> Any:
    """NetCDF attributes cannot be None or boolean."""
    return str(value) if value is None or isinstance(value, bool) else value


def _coordinates(x: Operand, y: Operand, consumed: list[Hashable]) -> xr.Dataset:
    """Merge the coordinates as arithmetic does: an index wins, and other conflicts are dropped.

    Lazy ones are not compared.
    """
    sides = [side.values.coords.to_dataset() for side in (x, y)]
    gone = {name for side in sides for name, c in side.coords.items() if {*c.dims} & {*consumed}}
    dims = {d for side in (x, y) for d in side.values.dims}
    first, second = (
        side.drop_vars(
            [k for k, c in side.coords.items() if k in gone or (k in dims and not c.ndim)]
        )
        for side in sides
    )
    shared = [name for name in first.coords if name in second.coords]
    losers = [name for name in shared if name in second.xindexes and name not in first.xindexes]
    conflicts = [
        name
        for name in shared
        if name not in (*first.xindexes, *losers)
        and first[name].chunks is None
        and second[name].chunks is None
        and not first[name].variable.broadcast_equals(second[name].variable)
    ]
    for name in set(shared) - {*first.xindexes, *losers, *conflicts}:
        coord = first[name].variable
        sizes = {**first[name].sizes, **second[name].sizes}
        if len(sizes) > coord.ndim:  # what agrees spans the dimensions of both
            first = first.assign_coords({name: coord.set_dims(sizes)})
    second = second.drop_vars([name for name in shared if name not in losers])
    return first.drop_vars(conflicts + losers).assign_coords(second.coords)


def dataset(
    fields: dict[str, xr.Variable],
    x: Operand,
    y: Operand,
    consumed: list[Hashable],
    selection: Selection,
    request: engine.Request,
) -> xr.Dataset:
    """Name the private axes, order the dimensions, and attach coordinates and attributes."""
    new = list(selection.new)
    rolled = [d for d in selection.sizes if d not in selection.new]
    if rolled and selection.rows.shift is not None:  # the right side has steps of its own
        along = [name for name, c in y.values.coords.items() if rolled[0] in c.dims]
        y = dataclasses.replace(y, values=y.values.drop_vars(along))
    coords = _coordinates(x, y, [d for d in consumed if d not in rolled])
    coords = coords.isel(selection.thinned, missing_dims="ignore")
    taken = {*x.values.dims, *y.values.dims, *coords.coords} - set(consumed)
    refuse_taken([*new, *request.fields], taken)
    refuse_taken(request.fields, new)
    axes = [axis for axis in (x.axis, y.axis) if axis is not None]
    order = [*new, *(d for d in (*x.values.dims, *y.values.dims) if d not in axes), *axes]
    attrs = {name: _storable(value) for name, value in request.attrs.items()}
    names: dict[Hashable, Hashable] = {ROWS: x.axis, COLUMNS: y.axis}

    variables = {}
    for name in request.fields:
        field = spread(fields[name], selection.all_sizes)
        field = field.squeeze([d for d in field.dims if names.get(d, d) is None])
        notes = {"long_name": _long_name(name, request)}
        if name in request.verb.row_fields:
            notes |= fields[name].attrs
        notes |= attrs if request.verb.layout == "matrix" else {}
        field = xr.Variable([names.get(d, d) for d in field.dims], field.data, notes)
        variables[name] = field.transpose(*dict.fromkeys(order), missing_dims="ignore")
    labels = dict(selection.coords)
    if selection.rows.shift is not None:
        labels["lag"] = lag_labels(labels["lag"])
    return xr.Dataset(variables, coords.coords, attrs).assign_coords(labels)
