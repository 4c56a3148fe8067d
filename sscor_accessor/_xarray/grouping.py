"""Asking xarray for the members of each group."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Ints
from .._base.errors import InputError
from .operands import Data


def key_array(obj: Data, key: Any) -> xr.DataArray:
    """Return the keys that a name, or an array of them, stands for."""
    if not isinstance(key, xr.DataArray):
        try:
            hash(key)  # a list would index the object
            key = obj[key]
        except (KeyError, AttributeError, TypeError) as error:
            raise InputError(
                f"Cannot group by {key!r}. Name a coordinate, or a part of one such as "
                '"time.season", or pass a DataArray of keys. A Grouper goes by keyword, as in '
                "time=SeasonGrouper(...)."
            ) from error
    if key.chunks is not None:
        raise InputError("The group keys set the result's shape, so call .compute() on them.")
    return key


@dataclasses.dataclass(frozen=True)
class Grouping:
    """The ``positions`` of each group's members, in the order of the cells of ``labels``."""

    members: list[Ints]
    positions: xr.DataArray
    labels: xr.DataArray

    @classmethod
    def of(cls, keys: Mapping[Hashable, xr.DataArray], split: Callable[[Any], Any]) -> Grouping:
        """Let ``split``, a groupby or a resample, sort the positions of the keys into groups."""
        joined = xr.align(*keys.values(), join="inner", copy=False)
        arrays = [key.reset_coords(drop=True) for key in joined]
        sizes = {d: size for key in arrays for d, size in key.sizes.items()}
        numbers = np.arange(np.prod(list(sizes.values()), dtype=int)).reshape(*sizes.values(), -1)
        positions = xr.DataArray(numbers[..., 0], dims=list(sizes))
        for key in arrays:
            positions = positions.assign_coords(key.coords)
        named = {name: key.variable for name, key in zip(keys, arrays, strict=True)}
        lacking = {k: v for k, v in named.items() if k not in positions.coords}
        found = [np.empty(0, np.int64)]

        def record(group: xr.DataArray) -> xr.DataArray:
            found.append(group.to_numpy().ravel().astype(np.int64))
            return xr.DataArray(len(found) - 1)

        try:
            labels = split(positions.assign_coords(lacking)).map(record)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"xarray cannot form these groups: {error}") from error
        # Zarr has no stable format for fixed-width strings.
        text = {k: v.astype(object) for k, v in labels.coords.items() if v.dtype.kind == "U"}
        members = [found[number] for number in labels.fillna(0).to_numpy().astype(int).flat]
        return cls(members, positions, labels.assign_coords(text))

    @classmethod
    def by_value(cls, keys: Mapping[Hashable, xr.DataArray]) -> Grouping:
        """Group by the keys' distinct values."""
        # Under its own name, a key could be taken for a coordinate that it was derived from. One
        # that is a dimension's coordinate keeps its name, as xarray keeps its order.
        names: dict[Hashable, Hashable] = {}
        for number, (name, key) in enumerate(keys.items()):
            is_along_itself = key.dims == (name,) and name in key.coords
            is_index = is_along_itself and key.variable.equals(key[name].variable)
            names[name if is_index else f"__sscor_key_{number}__"] = name
        private = dict(zip(names, keys.values(), strict=True))
        found = cls.of(private, lambda positions: positions.groupby(list(names)))
        renamed = {
            private_name: name for private_name, name in names.items() if private_name != name
        }
        return dataclasses.replace(found, labels=found.labels.rename(renamed))
