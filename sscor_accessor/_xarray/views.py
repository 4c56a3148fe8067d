"""The rolling, lagged and grouped views."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Ints
from .._base.errors import InputError
from .._engine.problem import Rows
from .._input.request import Request
from .alignment import Dims, inner_join
from .apply import Selection
from .operands import Data, Operand
from .verbs import ComparingVerbs, Verbs


class _AlongOne(Verbs):
    """A view along one dimension."""

    def __init__(self, obj: Data, dim: Hashable) -> None:
        super().__init__(obj)
        self._dim = dim

    def _dims(self, dim: Dims, other: Data | None, kept: list[Hashable]) -> list[Hashable]:
        dims = super()._dims([self._dim] if dim is None else dim, other, kept)
        if dims != [self._dim]:
            raise ValueError(f"This view works along {self._dim!r} alone. Leave dim= out.")
        return dims


class Rolling(_AlongOne):
    """Windows of a fixed number of steps, placed as in ``DataArray.rolling``."""

    def __init__(self, obj: Data, dim: Hashable, size: int, min_periods: int, center: bool) -> None:
        super().__init__(obj, dim)
        self._size, self._min_periods, self._center = size, min_periods, center

    def _details(self) -> dict[str, Any]:
        return {
            str(self._dim): self._size,
            "min_periods": self._min_periods,
            "center": self._center,
        }

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: Request,
        groups: Hashable = None,
    ) -> xr.Dataset:
        if request.min_periods is None:
            request = dataclasses.replace(request, min_periods=self._min_periods)
        return super()._compute(other, dim, across, request, groups)

    def _select(self, x: Operand, y: Operand, sizes: dict[Hashable, int]) -> Selection:
        count = sizes[self._dim]
        stops = np.arange(1, count + 1) + ((self._size - 1) // 2 if self._center else 0)
        rows = Rows(np.maximum(stops - self._size, 0), np.minimum(stops, count))
        return Selection([rows], self._dim)


class Lagged(_AlongOne):
    """Lag k pairs this object with ``other`` shifted by k steps, or with its own shift."""

    _shifts = True

    def __init__(self, obj: Data, dim: Hashable, lags: Ints) -> None:
        super().__init__(obj, dim)
        self._lags = lags

    def _details(self) -> dict[str, Any]:
        return {str(self._dim): self._lags.tolist()}

    def _positions(self, operand: Operand) -> xr.DataArray:
        indexes = operand.values.indexes
        coords = {self._dim: indexes[self._dim].to_flat_index()} if self._dim in indexes else None
        return xr.DataArray(np.arange(operand.values.sizes[self._dim]), coords, [self._dim])

    def _select(self, x: Operand, y: Operand, sizes: dict[Hashable, int]) -> Selection:
        left, right = inner_join(self._positions(x), self._positions(y))
        count = y.values.sizes[self._dim]
        parts = [Rows.lagged(left.values, right.values, lag, count) for lag in self._lags]
        return Selection(parts, "lag", self._lags, self._lags)


class GroupBy(ComparingVerbs):
    """Groups of observations. Results have a dimension of the sorted keys in front."""

    _has_samples = True

    def __init__(self, obj: Data, group: Hashable | xr.DataArray) -> None:
        if not isinstance(group, xr.DataArray):
            name = group
            try:
                hash(name)  # a list would index the object
                group = obj[name]
            except (KeyError, AttributeError, TypeError) as error:
                raise InputError(
                    f"Cannot group by {name!r}. Name one coordinate, or a part of one such as "
                    '"time.season", or pass a DataArray of keys.'
                ) from error
            if isinstance(obj, xr.Dataset) and name in obj.data_vars:
                obj = obj.drop_vars([name])
        if group.chunks is not None:
            raise InputError("The group keys set the result's shape, so call .compute() on them.")
        super().__init__(obj)
        codes, keys = pd.factorize(group.to_numpy().ravel(), sort=True)
        self._codes = group.copy(data=codes.reshape(group.shape)).reset_coords(drop=True)
        self._keys = keys.astype(object) if keys.dtype.kind == "U" else keys
        self._name = "group" if group.name is None else group.name

    def _details(self) -> dict[str, Any]:
        return {"by": self._name, "groups": len(self._keys)}

    def _dims(self, dim: Dims, other: Data | None, kept: list[Hashable]) -> list[Hashable]:
        dims = super()._dims(self._codes.dims if dim is None else dim, other, kept)
        if not set(self._codes.dims) <= set(dims):
            raise ValueError(f"dim= must include the dimensions of the keys, {self._codes.dims}.")
        return dims

    def _select(self, x: Operand, y: Operand, sizes: dict[Hashable, int]) -> Selection:
        inner_join(x.values, self._codes)  # for its errors
        codes = xr.align(x.values, self._codes, join="left", copy=False, fill_value=-1)[1]
        rows = Rows.grouped(codes.variable.set_dims(sizes).to_numpy().ravel(), len(self._keys))
        return Selection([rows], self._name, self._keys)
