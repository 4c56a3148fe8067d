"""What the coordinates say of the observations: time, a regular grid, or keys of clusters."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Flags, Floats, Ints
from .._base.errors import InputError, listed
from .._engine.data import Key, LabelInfo
from .._input.numbers import native
from .._input.row_labels import PLACES, holds_words, is_clock, layout_of
from .._input.times import (
    TIME,
    holds_dates,
    holds_dates_as_text,
    is_time,
    seconds,
    stamps_of,
    time_level,
    year_length,
)

# Steps may differ by this share, as months and Gaussian latitudes do.
_UNEVEN = 0.12
#: The memory and the time for scattered places grow with the square of their number.
MOST_STATIONS = 4000
_AXES = {
    "lat": r"lat|latitude|degrees?_?n(orth)?",
    "lon": r"lon|long|longitude|degrees?_?e(ast)?",
}


def _on_several(array: xr.DataArray, sizes: dict[Hashable, int]) -> LabelInfo:
    if _grid_positions([array], sizes)[0] is not None:
        return LabelInfo(layout="grid")
    # With names along a dimension, it is a table of subjects and not a map.
    is_table = any(holds_words(array.get_index(d)) for d in sizes if d in array.dims)
    codes = np.indices(tuple(sizes.values())).reshape(len(sizes), -1) if is_table else ()
    keys = [Key.of(d, along, is_label=True) for d, along in zip(sizes, codes, strict=False)]
    return _scattered(array, sizes) or LabelInfo(layout="irregular", row_keys=keys)


def _scattered(array: xr.DataArray, sizes: dict[Hashable, int]) -> LabelInfo | None:
    """Describe observations that have places, with an order in which neighbours are near."""
    try:
        places = _places_of([array], sizes)
    except InputError:
        return LabelInfo(layout="irregular")
    if places is None:
        return None
    from scipy.spatial import KDTree

    return LabelInfo(layout="stations", nearby=KDTree(places, leafsize=1).indices.argsort())


def _axis_of(name: Hashable, coord: xr.DataArray) -> str:
    """Return "lat" or "lon" if a name or the CF attributes say so, and else the name."""
    words = [
        str(each).lower() for each in (name, *map(coord.attrs.get, ("standard_name", "units")))
    ]
    for axis, spellings in _AXES.items():
        if any(re.fullmatch(spellings, word) for word in words):
            return axis
    return words[0]


def _places_of(arrays: list[xr.DataArray], sizes: dict[Hashable, int]) -> Floats | None:
    """Return the observations' Cartesian coordinates, if any. On a sphere, there are three."""
    coords = {
        _axis_of(name, coord): coord.variable.to_base_variable()
        for array in reversed(arrays)
        for name, coord in array.coords.items()
        if coord.ndim and set(coord.dims) <= set(sizes) and coord.dtype.kind in "iuf"
    }
    axes = next((pair for pair in (("lat", "lon"), ("x", "y")) if set(pair) <= set(coords)), ())
    if {dim for axis in axes for dim in coords[axis].dims} != set(sizes):
        return None
    if (count := math.prod(sizes.values())) > MOST_STATIONS:
        raise InputError(
            f'dependence="spatial" takes at most {MOST_STATIONS:,} scattered places, as its cost '
            f"is quadratic, but there are {count:,}. Thin them, or put them on a regular grid. "
            "Unstack maps that are stacked."
        )
    if any(coords[axis].chunks is not None for axis in axes):
        raise InputError(
            'For dependence="spatial", the places must be in memory. Call .load() on them.'
        )
    first, second = (coords[axis].set_dims(sizes).to_numpy().astype(float).ravel() for axis in axes)
    if not np.isfinite(first + second).all():
        raise InputError(
            'dependence="spatial" needs every place, but some are missing. Drop those.'
        )
    if axes == ("x", "y"):
        return np.column_stack([first, second])
    # Chords have the order of the distances along great circles.
    lat, lon = np.deg2rad(first), np.deg2rad(second)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _index(array: xr.DataArray, dim: Hashable) -> pd.Index[Any]:
    index = array.get_index(dim)
    is_native = getattr(index.dtype, "isnative", True)
    return index if is_native else pd.Index(native(index.to_numpy()), name=dim)


def stamps_along(array: xr.DataArray, dims: list[Hashable]) -> Floats | None:
    """Return the times of the observations, if they lie along one dimension that has some."""
    return stamps_of(_index(array, dims[0])) if len(dims) == 1 else None


def about_rows(array: xr.DataArray, sizes: dict[Hashable, int]) -> LabelInfo:
    """Say what the coordinates know of the observations."""
    if len(sizes) > 1:
        return _on_several(array, sizes)
    (dim,) = sizes
    index = _index(array, dim)
    coords = {k: c for k, c in array.coords.items() if c.dims == (dim,) and c.chunks is None}
    layout = layout_of(index)
    if layout == "order" and not is_clock(dim, index) and (scattered := _scattered(array, sizes)):
        return scattered
    keys = {
        name: Key.of(name, native(coord.to_numpy()), is_label=True)
        for name, coord in coords.items()
    }
    levels = [name for name in index.names if index.nlevels > 1 or not index.is_unique]
    info = LabelInfo(
        timed=dim == TIME or is_time(index.dtype) or is_clock(dim, index),
        layout=layout,
        row_keys=[key for name, key in keys.items() if name in levels],
        year=year_length(index),
        time=index.names[time_level(index) or 0],
        dates_as_text=holds_dates_as_text(index),
    )
    return info.with_columns([key for name, key in keys.items() if name not in (dim, *levels)])


def _on_an_axis(coord: xr.DataArray) -> Ints | None:
    """Return each label's place on an evenly spaced axis, if there is one.

    Longitudes may wrap at 360, and a box that is cut across that seam is rolled into one piece.
    """
    index = pd.Index(native(coord.to_numpy()))
    places = np.arange(coord.size)
    is_number = index.dtype.kind in "iuf"
    if coord.size < 2 or not (is_number or is_time(index.dtype) or holds_dates(index)):
        return places if coord.size < 2 else None
    values = index.to_numpy(float) if is_number else seconds(index)
    steps = np.diff(values, append=values[0])  # the last leads back to the start
    if is_number and _uneven(steps[:-1]).any() and -180 <= values.min() <= values.max() <= 360:
        steps = (steps + 180) % 360 - 180
    # An even axis has one uneven step at most: the seam, from its end back to its start.
    seams = np.flatnonzero(_uneven(steps))
    return None if len(seams) > 1 else (places - seams.sum() - len(seams)) % coord.size


def _uneven(steps: Floats) -> Flags:
    typical = np.median(steps[:-1] if len(steps) > 1 else steps)
    return ~(np.abs(steps - typical) < _UNEVEN * abs(typical))


def _grid_positions(
    arrays: list[xr.DataArray], sizes: dict[Hashable, int]
) -> tuple[Ints | None, list[Hashable]]:
    """Return each observation's place in the flattened grid, or else the uneven coordinates."""
    axes = {d: np.arange(size) for d, size in sizes.items()}
    for array in arrays:
        along = {k: c for k, c in array.coords.items() if c.ndim == 1 and c.dims[0] in sizes}
        places = {name: _on_an_axis(c) for name, c in along.items() if c.chunks is None}
        # Lazy coordinates are not read, so they cannot vouch for a grid.
        places |= {k: None for k, c in along.items() if c.chunks and _axis_of(k, c) in PLACES}
        uneven = [name for name, at in places.items() if at is None]
        bad = [name for name in uneven if name in sizes or _axis_of(name, along[name]) in PLACES]
        if len(sizes) == 1:  # other coordinates may show that its entries are scattered places
            numbers = [name for name in uneven if along[name].dtype.kind in "iuf"]
            bad += numbers if len(numbers) > bool(set(sizes) & set(along)) else []
        if bad:
            return None, bad
        axes |= {name: at for name, at in places.items() if name in sizes and at is not None}
    return np.asarray(np.ravel_multi_index(np.ix_(*axes.values()), tuple(sizes.values()))), []


def in_space(
    arrays: list[xr.DataArray], sizes: dict[Hashable, int]
) -> tuple[xr.Variable, Floats | None]:
    """Return each observation's position in a regular grid, or among the places returned."""
    positions, uneven = _grid_positions(arrays, sizes)
    places = None
    if positions is None:
        if (places := _places_of(arrays, sizes)) is None:
            raise InputError(
                f'dependence="spatial" needs a regular grid, but the steps of {listed(uneven, 2)} '
                'are uneven. Scattered places need the coordinates "lat" and "lon", or "x" and '
                '"y".'
            )
        positions = np.arange(len(places)).reshape(*sizes.values())
    return xr.Variable(list(sizes), positions.astype(float)), places
