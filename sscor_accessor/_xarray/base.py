"""What the accessor and its views share: an object, and steps that arrange its observations."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from .._base.errors import InputError, listed
from .._base.views import BaseView
from .._engine import engine
from .._engine.sequence import compute
from .._input.datasets import variables_along
from .._input.regressors import TimeCounter, is_by_label, regressors
from .._input.validation import Argument, validate
from .alignment import Dims, join, observation_dims
from .compute import Arguments, XarrayHost
from .operands import Data, Operand, arrays_in, dims_of, read
from .results import units_of, with_units
from .row_data import XarrayLookup, weights_arguments
from .steps import Groups, Lags, Windows


def _without(obj: Data, names: list[Hashable]) -> Data:
    if isinstance(obj, xr.Dataset):
        return obj.drop_vars([name for name in names if name in obj.data_vars])
    return obj


def _as_coordinate(index: pd.Index[Any], obj: Data) -> xr.DataArray:
    """Lay an index along the dimension of its name."""
    if obj.sizes.get(index.name) != len(index):
        raise InputError(
            f"An index as `other` needs the name and size of a dimension: {dict(obj.sizes)}."
        )
    along = obj[index.name]
    return xr.DataArray(index.to_numpy(), along.coords, along.dims, index.name)


class View(BaseView[Data]):
    """A view of a DataArray or a Dataset."""

    def __repr__(self) -> str:
        return self._describe(self._obj, dict(self._obj.sizes))

    def _sides(self, other: Data | None, request: engine.Request) -> list[Data]:
        """Return the objects without the variables that are group keys, weights or covariates."""
        reading = request.reading
        options = reading.weights, reading.cluster_by, reading.covar
        first = _without(self._obj, self._keys() + XarrayLookup([self._obj]).labels_in(*options))
        if other is None:
            return [first]
        return [first, _without(other, XarrayLookup([self._obj, other]).labels_in(*options))]

    def _matched_names(self, other: Data, dim: Dims, request: engine.Request) -> list[Hashable]:
        """Return the variables that each Dataset has, along the observations."""
        arrays_in(other, "other")  # only to raise its errors
        sides = self._sides(other, request)
        dims = self._dims(dim, sides, [])
        datasets = [side for side in sides if isinstance(side, xr.Dataset)]
        names = [list(variables_along(ds, dims, request.reading.numeric_only)) for ds in datasets]
        shared = [name for name in names[0] if name in names[-1]]
        if all(names):  # a variable that is never paired may hold anything
            sides = [side[shared] if isinstance(side, xr.Dataset) else side for side in sides]
        if shared or not all(names):
            self._validate(sides, other, dims, None, request)
        if not shared:
            raise InputError(
                f"The Datasets share no variable: one has {listed(names[0], 5)}, the other "
                f"{listed(names[-1], 5)}. Give them common names, with rename."
            )
        return shared

    def _key_dims(self) -> list[Hashable]:
        """Return the dimensions along which the group keys lie."""
        return [d for s in self._steps if isinstance(s, Groups) for d in s.grouping.positions.dims]

    def _dims(self, dim: Dims, sides: list[Data], kept: list[Hashable]) -> list[Hashable]:
        """Return the dimensions of the observations."""
        along = [step.dim for step in self._steps if step.dim is not None]
        keys = self._key_dims()
        dims = observation_dims(along + keys or None if dim is None else dim, sides, kept)
        if other := [one for one in along if dims != [one]]:
            raise ValueError(
                f"The windows, groups or lags run along {other[0]!r} alone, and so must the rest "
                "of the call. Leave dim= out."
            )
        if not set(keys) <= set(dims):
            raise ValueError(f"dim= must include the dimensions of the keys, {tuple(keys)}.")
        return dims

    def _validate(
        self,
        sides: list[Data],
        other: Data | None,
        dims: list[Hashable],
        across: Hashable,
        request: engine.Request,
    ) -> None:
        """Validate the variables of this object and of ``other``, and the weights."""
        arguments = []
        for side, role in zip(sides, ("self", "other"), strict=False):
            needed = dims if isinstance(side, xr.Dataset) else dims_of(side, dims)
            if across is not None and role == "self" and isinstance(side, xr.DataArray):
                needed = [*needed, across]
            arguments.append(Argument(role, side, tuple(needed)))
        owners = [self._obj] if other is None else [self._obj, other]
        validate(arguments + weights_arguments(owners, request.reading), request.reading)

    def _operands(
        self, sides: list[Data], dims: list[Hashable], across: Hashable, request: engine.Request
    ) -> tuple[Operand, Operand | None]:
        x = read(sides[0], dims, across, request.reading, "self")
        # As in pandas, the windows of a single variable give its variances.
        is_alone = x.axis is None and self._has(Windows) and request.verb.is_matrix
        y = x if self._has(Lags) or is_alone else None
        for other in sides[1:]:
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

    def _regress(
        self, other: Any, dim: Dims, across: Hashable, request: engine.Request
    ) -> xr.Dataset:
        """Compute the slopes on ``other``, which may be a label or an index, and may hold times."""
        view = copy.copy(self)
        is_named = other is not None and is_by_label(other)
        if isinstance(other, pd.Index):
            other = _as_coordinate(other, self._obj)
        elif is_named:
            lookup = XarrayLookup([self._obj])
            view._obj = _without(self._obj, lookup.labels_in(other))
            arrays: dict[Hashable, Any] = {k.name: k.column for k in regressors(other, lookup)}
            (name, first), *rest = arrays.items()
            other = xr.Dataset(arrays) if rest else first.rename(name)
        arrays = arrays_in(other, "other")
        counter = TimeCounter(request.inference.per, request.reading.numeric_only)
        counted = {name: counter.counted(array) for name, array in arrays.items()}
        per = counter.finish()
        if dim is None and not self._steps and (is_named or request.uses("per")):
            dim = [
                d for array in arrays.values() for d in array.dims
            ]  # the slope on a coordinate runs along its dimension
        other = (
            other.assign(counted) if isinstance(other, xr.Dataset) else next(iter(counted.values()))
        )
        result = view._compute(other, dim, across, request.with_options(per=per))
        of_regressors = [per if counted[k] is not a else units_of(a) for k, a in arrays.items()]
        of_variables = [units_of(array) for array in arrays_in(view._obj, "self").values()]
        return with_units(result, of_variables, of_regressors)

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: engine.Request,
        groups: Hashable = None,
        only: Sequence[Hashable] = (),
    ) -> xr.Dataset:
        """Run a verb. Of a Dataset it takes all variables, or ``only`` one, as a DataArray."""
        owners = [self._obj] if other is None else [self._obj, other]
        sides = self._sides(other, request)
        for name in only:
            sides = [side[name] if isinstance(side, xr.Dataset) else side for side in sides]
        dims = self._dims(dim, sides, [d for d in (across, groups) if d is not None])
        verb = request.verb
        options = request.inference
        if len(dims) > 1 and (options.dependence == "serial" or verb.in_sequence):
            what = verb.name if verb.in_sequence else 'dependence="serial"'
            raise ValueError(f"{what} needs one ordered dimension, not {dims}. Name it with dim=.")
        self._validate(sides, other, dims, across, request)
        x, y = self._operands(sides, dims, across, request)
        are_chosen = dim is not None or bool(self._steps)
        arguments = Arguments(owners, sides, dims, self._key_dims(), groups, are_chosen)
        return compute(XarrayHost(x, y, arguments, request, self._steps), request)
