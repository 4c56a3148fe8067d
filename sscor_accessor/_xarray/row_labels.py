"""What the coordinates say of the observations: time, a regular grid, or keys of clusters."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.errors import InputError
from .._engine.data.labels import RowKeys

# Steps may differ by this share, as months and Gaussian latitudes do.
_UNEVEN = 0.12
_PLACES = ("lat", "latitude", "lon", "longitude", "x", "y")


def about_rows(array: xr.DataArray, dims: list[Hashable]) -> dict[str, Any]:
    """Return the fields of ``LabelInfo`` that describe the observations."""
    if len(dims) > 1:
        return {"ordered": False}
    index = array.get_index(dims[0])
    timed = dims == ["time"] or index.dtype.kind in "mM" or isinstance(index, xr.CFTimeIndex)
    keys = [
        RowKeys(f'"{name}"', coord.to_numpy())
        for name, coord in array.coords.items()
        if coord.dims == tuple(dims)
        and coord.chunks is None
        and not (name in dims and index.is_unique)
    ]
    return {"timed": timed, "labelled_by_time": timed and index.is_unique, "row_keys": keys}


def _is_regular(coord: xr.DataArray) -> bool:
    values = coord.to_numpy()
    if values.dtype.kind in "iuf":
        steps = np.diff(values.astype(float))
        steps = (
            np.where(np.abs(steps) > 180, (steps + 180) % 360 - 180, steps)
            if "lon" in str(coord.name)
            else steps
        )
    elif values.dtype.kind in "mM" or hasattr(values[0], "timetuple"):
        steps = pd.to_timedelta(np.diff(values)).total_seconds().to_numpy()
    else:
        return False
    typical = np.median(steps)
    return bool(typical and (np.abs(steps - typical) <= _UNEVEN * abs(typical)).all())


def require_regular(array: xr.DataArray, dims: list[Hashable]) -> None:
    """Raise unless neighbours in the array are equally far apart."""
    for name, coord in array.coords.items():
        is_place = name in dims or (str(name).lower() in _PLACES and coord.chunks is None)
        if (
            is_place
            and coord.ndim == 1
            and coord.dims[0] in dims
            and coord.size > 1
            and not _is_regular(coord)
        ):
            raise InputError(
                f'dependence="spatial" needs a regular grid, but the coordinate {name!r} is not '
                "evenly spaced. In its place, pass blocks of neighbouring cells in cluster_by=, "
                "such as lat // 20 * 100 + lon // 20."
            )
