"""Labelling results."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import xarray as xr

from .._input.request import Request
from .apply import COLUMNS, RANGES, ROWS, Selection
from .operands import Operand, refuse_taken

_LONG_NAMES = {
    "rho": "spatial sign correlation",
    "n": "number of complete observations",
    "se": "standard error",
    "ci_low": "lower confidence limit",
    "ci_high": "upper confidence limit",
    "statistic": "test statistic",
    "dof": "degrees of freedom",
    "p_value": "p-value",
    "p_adjusted": "adjusted p-value",
    "n_eff": "effective number of observations",
}


def _storable(value: Any) -> Any:
    """NetCDF attributes cannot be None or boolean."""
    return str(value) if value is None or isinstance(value, bool) else value


def _coordinates(x: Operand, y: Operand, consumed: list[Hashable]) -> xr.Dataset:
    """Merge the surviving coordinates. Conflicts are dropped; lazy ones are not compared."""
    first, second = (
        side.values.coords.to_dataset().drop_dims(consumed, errors="ignore") for side in (x, y)
    )
    shared = [name for name in first.coords if name in second.coords]
    conflicts = [
        name
        for name in shared
        if name not in first.xindexes
        and first[name].chunks is None
        and second[name].chunks is None
        and not first[name].variable.broadcast_equals(second[name].variable)
    ]
    return first.drop_vars(conflicts).assign_coords(second.drop_vars(shared).coords)


def dataset(
    fields: dict[str, xr.Variable],
    x: Operand,
    y: Operand,
    consumed: list[Hashable],
    selection: Selection,
    request: Request,
) -> xr.Dataset:
    """Name the private axes, order the dimensions, and attach coordinates and attributes."""
    view_dim = selection.dim
    names: dict[Hashable, Hashable] = {RANGES: view_dim, ROWS: x.axis, COLUMNS: y.axis}
    coords = _coordinates(
        x, y, [d for d in consumed if d != view_dim or selection.keys is not None]
    )
    taken = {*x.values.dims, *y.values.dims, *coords.coords} - set(consumed)
    new = [view_dim] if selection.keys is not None else []
    refuse_taken([*new, *request.fields], taken)
    axes = [axis for axis in (x.axis, y.axis) if axis is not None]
    order = [*new, *(d for d in (*x.values.dims, *y.values.dims) if d not in axes), *axes]
    attrs = {name: _storable(value) for name, value in request.attrs.items()}

    variables = {}
    for name in request.fields:
        field = fields[name].squeeze([d for d in fields[name].dims if names.get(d, d) is None])
        notes = {"long_name": _LONG_NAMES[name], **(attrs if request.verb == "corr" else {})}
        field = xr.Variable([names.get(d, d) for d in field.dims], field.data, notes)
        variables[name] = field.transpose(*dict.fromkeys(order), missing_dims="ignore")
    result = xr.Dataset(variables, coords.coords, attrs)
    return result.assign_coords({view_dim: selection.keys}) if new else result
