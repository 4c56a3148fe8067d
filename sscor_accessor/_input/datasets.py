"""Which variables of a Dataset a call reads."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import xarray as xr

from .numbers import is_numeric


def without_bounds(ds: xr.Dataset) -> dict[Hashable, xr.DataArray]:
    """Return the data variables, but for the bounds of cells."""
    notes = [{**each.encoding, **each.attrs} for each in ds.variables.values()]
    bounds = {str(note[key]) for note in notes for key in ("bounds", "climatology") if key in note}
    return {name: array for name, array in ds.data_vars.items() if name not in bounds}


def variables_along(
    ds: xr.Dataset, dims: Iterable[Hashable], numeric_only: bool
) -> dict[Hashable, xr.DataArray]:
    """Return the variables that have all dimensions of the observations."""
    return {
        name: array
        for name, array in without_bounds(ds).items()
        if set(dims) <= set(array.dims) and (is_numeric(array.dtype) or not numeric_only)
    }
