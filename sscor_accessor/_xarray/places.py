"""Which coordinates say where scattered observations lie, and whether they can be trusted."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Floats
from .._base.errors import InputError, listed, shown

#: The memory and the time for scattered places grow with the square of their number.
MOST_STATIONS = 4000
# netCDF's default fill values, and the usual 1e20, lie beyond this.
_HUGE = 1e19


class _Axis(NamedTuple):
    """The patterns of an axis's standard_name, name and units, and its largest value in degrees."""

    standard_name: str
    name: str
    units: str | None = None
    limit: float = math.inf


_AXES = {
    "lat": _Axis("latitude|lat", "latitude|lat", r"degrees?_?n(orth)?", 90),
    "lon": _Axis("longitude|long?", "longitude|long?", r"degrees?_?e(ast)?", 720),
    "x": _Axis("projection_x_coordinate", "x"),
    "y": _Axis("projection_y_coordinate", "y"),
}


def _strength(name: Hashable, coord: xr.DataArray, axis: _Axis) -> int:
    """Return 3 for a match by standard_name, 2 by name, 1 by units, and 0 for none."""
    standard_name = str(coord.attrs.get("standard_name", "")).lower()
    if re.fullmatch(axis.standard_name, standard_name):
        return 3
    if re.fullmatch(axis.name, str(name).lower()):
        return 2
    units = str(coord.attrs.get("units", "")).lower()
    return int(axis.units is not None and re.fullmatch(axis.units, units) is not None)


def _best(
    arrays: list[xr.DataArray], sizes: dict[Hashable, int], axis: _Axis
) -> list[xr.DataArray]:
    """Return the coordinates that match an axis best, of the first array that has such a match."""
    best: list[xr.DataArray] = []
    best_strength = 0
    for array in arrays:
        strengths = {
            name: _strength(name, coord, axis)
            for name, coord in array.coords.items()
            if coord.ndim and set(coord.dims) <= set(sizes) and coord.dtype.kind in "iuf"
        }
        strongest = max(strengths.values(), default=0)
        if strongest > best_strength:
            best = [array.coords[name] for name, each in strengths.items() if each == strongest]
            best_strength = strongest
    return best


def _candidates(
    arrays: list[xr.DataArray], sizes: dict[Hashable, int]
) -> dict[str, list[xr.DataArray]]:
    """Return the best coordinates for latitude and longitude, or else for x and y, or else any."""
    found = {name: _best(arrays, sizes, axis) for name, axis in _AXES.items()}
    for pair in (("lat", "lon"), ("x", "y")):
        if all(found[name] for name in pair):
            return {name: found[name] for name in pair}
    return found


def place_names(array: xr.DataArray, sizes: dict[Hashable, int]) -> set[Hashable]:
    """Return the names of the coordinates that say where the observations lie."""
    return {coord.name for coords in _candidates([array], sizes).values() for coord in coords}


def _only(axis: str, coords: list[xr.DataArray]) -> xr.DataArray:
    """Return the one coordinate of an axis. Copies of it are no rivals."""
    if not all(coord.variable.equals(coords[0].variable) for coord in coords[1:]):
        raise InputError(
            f'dependence="spatial" cannot tell which of {listed(each.name for each in coords)} is '
            f'"{axis}". Drop the others, with drop_vars.'
        )
    return coords[0]


def _values(axis: _Axis, coord: xr.DataArray, sizes: dict[Hashable, int]) -> Floats:
    """Return a coordinate's value for each observation, or raise if one is no place."""
    name = shown(coord.name)
    if coord.chunks is not None:
        raise InputError(f'For dependence="spatial", {name} must be in memory. Call .load() on it.')
    given = coord.variable.to_base_variable().set_dims(sizes).to_numpy().ravel()
    values = given.astype(float)
    is_missing = ~(np.abs(values) < _HUGE)
    for key in ("_FillValue", "missing_value"):
        marks = np.asarray(coord.attrs.get(key, []))
        if marks.dtype.kind in "iuf":
            is_missing |= np.isin(
                given, marks.astype(given.dtype) if given.dtype == "f4" else marks
            )
    if is_missing.any():
        raise InputError(
            f'dependence="spatial" needs every place, but some are missing in {name}, as NaN or as '
            "a fill value. Drop those."
        )
    if axis.units is None:
        return values
    units = str(coord.attrs.get("units", "")).strip()
    if units and not re.search("deg|\N{DEGREE SIGN}|^(dd|n|e)$", units.lower()):
        raise InputError(
            f"{name} must be in degrees, but its units are {units!r}. Convert it, as with "
            'np.rad2deg, and correct the attribute. Name places on a plane "x" and "y".'
        )
    furthest = values[np.abs(values).argmax()]
    if abs(furthest) > axis.limit:
        raise InputError(
            f"{name} must be in degrees, but it holds {furthest:g}. If that is a fill value, drop "
            'those places. Name places on a plane "x" and "y".'
        )
    return values


def places_of(arrays: list[xr.DataArray], sizes: dict[Hashable, int]) -> Floats | None:
    """Return the observations' Cartesian coordinates, if any. On a sphere, there are three."""
    candidates = _candidates(arrays, sizes)
    if len(candidates) != 2:
        return None
    coords = {axis: _only(axis, each) for axis, each in candidates.items()}
    if {dim for coord in coords.values() for dim in coord.dims} != set(sizes):
        return None
    if (count := math.prod(sizes.values())) > MOST_STATIONS:
        raise InputError(
            f'dependence="spatial" takes at most {MOST_STATIONS:,} scattered places, as its cost '
            f"is quadratic, but there are {count:,}. Thin them, or put them on a regular grid. "
            "Unstack maps that are stacked."
        )
    first, second = (_values(_AXES[axis], coord, sizes) for axis, coord in coords.items())
    if "x" in coords:
        _require_one_unit(coords["x"], coords["y"])
        return np.column_stack([first, second])
    # Chords have the order of the distances along great circles.
    lat, lon = np.deg2rad(first), np.deg2rad(second)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _require_one_unit(x: xr.DataArray, y: xr.DataArray) -> None:
    units = [str(coord.attrs.get("units", "")) for coord in (x, y)]
    # "m" and "metres" are one unit, and so are "degrees_east" and "degrees_north".
    initials = {unit[0].lower() for unit in units if unit}
    if len(initials) > 1:
        raise InputError(
            f"{listed([x.name, y.name])} have different units, {listed(units)}. Convert one."
        )
