"""What the accessor and its views share: an object, and steps that arrange its observations."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable
from typing import Any

import xarray as xr

from .._base.errors import InputError
from .._base.helptext import describe
from .._engine.rows import Rows
from .._input.request import Request
from . import apply, results
from .alignment import Dims, join, observation_dims
from .operands import Data, Operand, read
from .steps import Groups, Lags, Observations, Selection, Step, Windows


class View:
    """Observations of an object, arranged step by step. The accessor is a view without steps."""

    def __init__(self, obj: Data) -> None:
        self._obj = obj
        self._steps: tuple[Step, ...] = ()

    def __repr__(self) -> str:
        details = {name: value for step in self._steps for name, value in step.details().items()}
        return describe(self, self._obj, dict(self._obj.sizes), details)

    def _has(self, kind: type[Step]) -> bool:
        return any(isinstance(step, kind) for step in self._steps)

    def _then(self, kind: type[View], step: Step) -> Any:
        """Return a view of the given kind, with one more step."""
        if self._has(type(step)):
            raise ValueError(
                f"This view already has {type(step).__name__.lower()}. Give them all at once."
            )
        view = kind(self._obj)
        view._steps = (*self._steps, step)
        return view

    def _own(self) -> Data:
        """Return the variables: a Dataset's group keys are none."""
        if isinstance(self._obj, xr.DataArray):
            return self._obj
        keys = [name for step in self._steps if isinstance(step, Groups) for name in step.key_names]
        return self._obj.drop_vars([name for name in keys if name in self._obj.data_vars])

    def _dims(self, dim: Dims, other: Data | None, kept: list[Hashable]) -> list[Hashable]:
        """Return the dimensions of the observations."""
        along = [step.dim for step in self._steps if not isinstance(step, Groups)]
        keys = [d for s in self._steps if isinstance(s, Groups) for d in s.grouping.positions.dims]
        dims = observation_dims(
            along + keys or None if dim is None else dim, self._own(), other, kept
        )
        for one in along:
            if dims != [one]:
                raise ValueError(
                    f"This view works along {one!r} alone, and so must its other steps. Leave "
                    "dim= out."
                )
        if not set(keys) <= set(dims):
            raise ValueError(f"dim= must include the dimensions of the keys, {tuple(keys)}.")
        return dims

    def _operands(
        self, other: Data | None, dims: list[Hashable], across: Hashable, request: Request
    ) -> tuple[Operand, Operand | None]:
        x = read(self._own(), dims, across, request, "self")
        y = x if self._has(Lags) else None
        if other is not None:
            has_axis = isinstance(other, xr.DataArray) and across in other.dims
            y = read(other, dims, across if has_axis else None, request, "other")
        if y is None and x.axis is None:
            raise InputError(
                "Pass an array to pair with, or across= for a matrix over a dimension."
            )
        request.require_whole_matrix(y is None)
        if y is None:
            return x, None
        # A lag that comes first shifts along all steps of the right side.
        return join(x, y, dims if self._steps and isinstance(self._steps[0], Lags) else [])

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: Request,
        groups: Hashable = None,
    ) -> xr.Dataset:
        dims = self._dims(dim, other, [d for d in (across, groups) if d is not None])
        if len(dims) > 1 and request.dependence == "serial":
            raise ValueError(f'dependence="serial" needs one ordered dimension, not {dims}.')
        x, y = self._operands(other, dims, across, request)
        partner = y or x.renamed()
        sizes = {**partner.values.sizes, **x.values.sizes}
        seen = Observations(x.values, partner.values, {d: sizes[d] for d in dims})
        selection = Selection(Rows.whole(math.prod(seen.sizes.values())))
        for step in self._steps:
            selection = step.arrange(selection, seen)
            if isinstance(step, Windows) and request.min_periods is None:
                request = dataclasses.replace(request, min_periods=step.min_periods)
        fields = apply.fit(x, y, dims, selection, request, groups)
        if request.p_adjust:
            rows = selection.rows if other is None else None
            fields["p_adjusted"] = apply.adjusted(fields["p_value"], request, rows)
        if request.verb == "compare":
            selection, dims = selection.without_groups(), [*dims, groups]
        return results.dataset(fields, x, partner, dims, selection, request)
