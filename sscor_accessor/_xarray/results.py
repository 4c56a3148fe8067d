"""Labelling results."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable

import xarray as xr

from .._engine import engine
from .._engine.fields import Field
from .._engine.selection import Selection
from .._input.numbers import has_units
from .._input.options import estimate_name
from .apply import spread
from .blocks import COLUMNS, ROWS
from .operands import Operand, refuse_taken
from .steps import Dimensions, view_coords


def _long_name(field: Field, request: engine.Request) -> str:
    partial = "partial " if request.has_covariates else ""
    return field.long_name.format(estimate=estimate_name(request.attrs), partial=partial)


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
        if len(sizes) > coord.ndim:  # equal coordinates span the dimensions of both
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
    of_view = Dimensions.of(selection)
    new = of_view.new
    rolled = [d for d in of_view.sizes if d not in new]
    if rolled and selection.rows.shift is not None:  # the right side has steps of its own
        along = [name for name, c in y.values.coords.items() if rolled[0] in c.dims]
        y = dataclasses.replace(y, values=y.values.drop_vars(along))
    coords = _coordinates(x, y, [d for d in consumed if d not in rolled])
    coords = coords.isel(of_view.thinned, missing_dims="ignore")
    taken = {*x.values.dims, *y.values.dims, *coords.coords} - set(consumed)
    field_names = [field.name for field in request.fields]
    refuse_taken([*new, *field_names], taken)
    refuse_taken(field_names, new)
    axes = [axis for axis in (x.axis, y.axis) if axis is not None]
    order = [*new, *(d for d in (*x.values.dims, *y.values.dims) if d not in axes), *axes]
    # NetCDF attributes cannot be None or boolean.
    attrs = {k: str(v) if isinstance(v, bool | None) else v for k, v in request.attrs.items()}
    names: dict[Hashable, Hashable] = {ROWS: x.axis, COLUMNS: y.axis}
    variables = {}
    for field in request.fields:
        values = spread(fields[field.name], of_view.sizes)
        values = values.squeeze([d for d in values.dims if names.get(d, d) is None])
        notes = {"long_name": _long_name(field, request)}
        if field.role == "row":
            notes |= fields[field.name].attrs
        if request.verb.is_matrix:
            notes |= attrs
        values = xr.Variable([names.get(d, d) for d in values.dims], values.data, notes)
        variables[field.name] = values.transpose(*dict.fromkeys(order), missing_dims="ignore")
    return xr.Dataset(variables, coords.coords, attrs).assign_coords(view_coords(selection))


def units_of(array: xr.DataArray) -> str | None:
    """Return the units of an array, from pint or from its attribute, if they are known."""
    backing = array.variable.to_base_variable().data
    if has_units(backing):
        return str(backing.units)
    return "second" if array.dtype.kind == "m" else array.attrs.get("units") or None


def with_units(
    slopes: xr.Dataset, of_variables: list[str | None], of_regressors: list[str | None]
) -> xr.Dataset:
    """Give a slope's fields their units, where all variables of each side have the same."""
    above, below = (
        side[0] if len(set(side)) == 1 else None for side in (of_variables, of_regressors)
    )
    if above is not None and "intercept" in slopes:
        slopes["intercept"].attrs["units"] = above
    if above is not None and below is not None:
        ratio = f"{above} / {below}" if str(below).isalnum() else f"{above} / ({below})"
        for name in ("slope", "se", "ci_low", "ci_high"):
            slopes[name].attrs["units"] = ratio
    return slopes
