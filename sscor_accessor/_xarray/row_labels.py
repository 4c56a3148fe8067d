"""What the coordinates say of the observations: time, a regular grid, or keys of clusters."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Flags, Floats, Ints
from .._base.errors import InputError, listed
from .._engine.data import Key, LabelInfo
from .._input.numbers import native
from .._input.row_labels import holds_words, is_clock, layout_of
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
from .places import place_names, places_of

# Steps may differ by this share, as months and Gaussian latitudes do.
_UNEVEN = 0.12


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
        places = places_of([array], sizes)
    except InputError:
        return LabelInfo(layout="irregular")
    if places is None:
        return None
    from scipy.spatial import KDTree

    return LabelInfo(layout="stations", nearby=KDTree(places, leafsize=1).indices.argsort())


def _index(array: xr.DataArray, dim: Hashable) -> pd.Index[Any]:
    index = array.get_index(dim)
    is_native = getattr(index.dtype, "isnative", True)
    return index if is_native else pd.Index(native(index.to_numpy()), name=dim)


def stamps_along(array: xr.DataArray, dims: list[Hashable]) -> Floats | None:
    """Return the times of the observations, if they lie along one dimension that has some."""
    return stamps_of(_index(array, dims[0])) if len(dims) == 1 else None


def about_rows(array: xr.DataArray, sizes: dict[Hashable, int]) -> LabelInfo:
    """Say what the coordinates know of the observations."""
    if 0 in sizes.values():
        return LabelInfo()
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
    steps = np.diff(values, append=values[0])  # the last step closes the circle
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
        named = place_names(array, sizes)
        places = {name: _on_an_axis(c) for name, c in along.items() if c.chunks is None}
        # Lazy coordinates are not read, so they cannot vouch for a grid.
        places |= {k: None for k, c in along.items() if c.chunks and k in named}
        uneven = [name for name, at in places.items() if at is None]
        bad = [name for name in uneven if name in sizes or name in named]
        if len(sizes) == 1 and len(named) < 2:  # other coordinates may show scattered places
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
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(f'dependence="spatial" needs places, but {listed(empty)} has none.')
    positions, uneven = _grid_positions(arrays, sizes)
    places = None
    if positions is None:
        if (places := places_of(arrays, sizes)) is None:
            raise InputError(
                f'dependence="spatial" needs a regular grid, but the steps of {listed(uneven, 2)} '
                'are uneven. Scattered places need the coordinates "lat" and "lon", or "x" and '
                '"y".'
            )
        positions = np.arange(len(places)).reshape(*sizes.values())
    return xr.Variable(list(sizes), positions.astype(float)), places
