"""What the accessor and its views share: an object, and steps that arrange its observations."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from .._base.errors import InputError
from .._base.views import BaseView
from .._engine import engine
from .._engine.sequence import compute
from .alignment import Dims, join, observation_dims
from .compute import Arguments, XarrayHost
from .operands import Data, Operand, read
from .row_data import names_in
from .steps import Groups, Lags, Windows


def _without(obj: Data, names: list[Hashable]) -> Data:
    if isinstance(obj, xr.Dataset):
        return obj.drop_vars([name for name in names if name in obj.data_vars])
    return obj


class View(BaseView[Data, Groups | Lags | Windows]):
    """A view of a DataArray or a Dataset."""

    def __repr__(self) -> str:
        return self._describe(self._obj, dict(self._obj.sizes))

    def _variables(self, request: engine.Request) -> Data:
        """Return the variables, without a Dataset's group keys, weights and covariates."""
        return _without(self._obj, self._keys() + names_in(request, [self._obj]))

    def _key_dims(self) -> list[Hashable]:
        """Return the dimensions along which the group keys lie."""
        return [d for s in self._steps if isinstance(s, Groups) for d in s.grouping.positions.dims]

    def _dims(self, dim: Dims, sides: list[Data], kept: list[Hashable]) -> list[Hashable]:
        """Return the dimensions of the observations."""
        along = [step.dim for step in self._steps if not isinstance(step, Groups)]
        keys = self._key_dims()
        dims = observation_dims(along + keys or None if dim is None else dim, sides, kept)
        if other := [one for one in along if dims != [one]]:
            raise ValueError(
                f"This view works along {other[0]!r} alone, and so must its other steps. Leave "
                "dim= out."
            )
        if not set(keys) <= set(dims):
            raise ValueError(f"dim= must include the dimensions of the keys, {tuple(keys)}.")
        return dims

    def _operands(
        self, other: Data | None, dims: list[Hashable], across: Hashable, request: engine.Request
    ) -> tuple[Operand, Operand | None]:
        x = read(self._variables(request), dims, across, request.reading, "self")
        y = x if self._has(Lags) else None
        if other is not None:
            has_axis = isinstance(other, xr.DataArray) and across in other.dims
            y = read(other, dims, across if has_axis else None, request.reading, "other")
        if y is None and x.axis is None:
            raise InputError("Pass an array to pair with, or across= for a matrix.")
        if y is None:
            return x, None
        # A lag that comes first shifts along all steps of the right side.
        if self._steps and isinstance(first := self._steps[0], Lags):
            return join(x, y, dims, first.by_time)
        return join(x, y, [])

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: engine.Request,
        groups: Hashable = None,
    ) -> xr.Dataset:
        owners = [self._obj] if other is None else [self._obj, other]
        other = None if other is None else _without(other, names_in(request, owners))
        sides = [self._variables(request)] + ([] if other is None else [other])
        dims = self._dims(dim, sides, [d for d in (across, groups) if d is not None])
        verb = request.verb
        options = request.inference
        if len(dims) > 1 and (options.dependence == "serial" or verb.in_sequence):
            what = verb.name if verb.in_sequence else 'dependence="serial"'
            raise ValueError(f"{what} needs one ordered dimension, not {dims}. Name it with dim=.")
        x, y = self._operands(other, dims, across, request)
        arguments = Arguments(owners, sides, dims, self._key_dims(), groups)
        return compute(XarrayHost(x, y, arguments, request, self._steps), request)
