"""Validating xarray objects and reading them as arrays of floats, lazily."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Array, Floats
from .._base.errors import InputError, listed
from .._input.known import look_up
from .._input.numbers import UnreadableError, check_dtype, input_error, to_floats
from .._input.request import Request

Data: TypeAlias = "xr.DataArray | xr.Dataset"


@dataclasses.dataclass(frozen=True)
class Operand:
    """Values less known centres, known scales, and the dimension of the variables, if any."""

    values: xr.DataArray
    scales: xr.DataArray | None
    axis: Hashable | None
    label: Hashable

    @property
    def labels(self) -> list[Any]:
        """The names of the variables, for messages."""
        return [self.label] if self.axis is None else list(self.values.get_index(self.axis))

    def renamed(self) -> Operand:
        """Add "_other" to the dimension of the variables, and to the coordinates along it."""
        along = [name for name, coord in self.values.coords.items() if self.axis in coord.dims]
        names = {name: f"{name}_other" for name in {self.axis, *along}}
        refuse_taken(names.values(), {*self.values.dims, *self.values.coords})

        def rename(array: xr.DataArray) -> xr.DataArray:
            return array.rename(
                {k: v for k, v in names.items() if k in {*array.dims, *array.coords}}
            )

        scales = None if self.scales is None else rename(self.scales)
        return Operand(rename(self.values), scales, names[self.axis], self.label)


def refuse_taken(needed: Iterable[Hashable], taken: Container[Hashable]) -> None:
    """Raise if the input already uses a name that the result needs."""
    if clashes := [name for name in needed if name in taken]:
        raise InputError(f"The result needs the name {listed(clashes)}. Rename it in the input.")


def arrays_in(obj: Data, role: str) -> dict[Hashable, xr.DataArray]:
    """Return the arrays by label, without a Dataset's cell bounds."""
    if isinstance(obj, xr.DataArray):
        return {role if obj.name is None else obj.name: obj}
    if not isinstance(obj, xr.Dataset):
        raise InputError(
            f"{role} must be a DataArray or Dataset, not {type(obj).__name__}: values are paired "
            "by coordinate. Wrap it in xr.DataArray, or call to_xarray(). Options go by keyword."
        )
    notes = [{**each.encoding, **each.attrs} for each in obj.variables.values()]
    bounds = {str(note[key]) for note in notes for key in ("bounds", "climatology") if key in note}
    return {name: array for name, array in obj.data_vars.items() if name not in bounds}


def whole_along(variable: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
    """Rechunk so that ``dims`` are in one piece. The other dimensions shrink to make room."""
    if variable.chunks is None or all(len(variable.chunksizes[d]) == 1 for d in dims):
        return variable
    if variable.dtype.hasobject or not variable.size:  # dask cannot size these
        return variable.chunk(dict.fromkeys(dims, -1))
    return variable.chunk({d: -1 if d in dims else "auto" for d in variable.dims})


def _validate(array: xr.DataArray, dims: Sequence[Hashable], label: Hashable) -> None:
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaError

    from ..schemas import data_array

    failure = None
    try:
        # At any lower depth, pandera skips the checks of a dask array.
        with config_context(validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            data_array(dims).validate(array.copy(deep=False), inplace=True)
    except SchemaError as error:
        failure = error
    # The causes are looked for either way, as pandera can be switched off.
    if len(set(array.dims)) != array.ndim:
        raise InputError(f"{label!r} repeats a dimension: {array.dims}. Rename one.") from failure
    if absent := [d for d in dims if d not in array.dims]:
        raise InputError(
            f"{label!r} has no dimension {listed(absent)}, only {array.dims}. Name one of those, "
            "or rename it."
        ) from failure
    check_dtype(array.dtype)
    if failure:
        raise InputError(f"{label!r} is no valid input: {failure}") from failure


def _convert(values: Array, centre: Array | None = None, *, depth: int, label: Hashable) -> Floats:
    lead = values.shape[: values.ndim - depth]
    flat = values.reshape(*lead, int(np.prod(values.shape[len(lead) :])))
    try:
        floats = to_floats(flat, None if centre is None else np.asarray(centre)[..., None])
    except UnreadableError as error:
        raise input_error([(label, str(error))], can_drop=False) from error
    return floats.reshape(*floats.shape[:-1], *values.shape[len(lead) :])


def _as_floats(
    array: xr.DataArray, dims: list[Hashable], centre: xr.DataArray | None, label: Hashable
) -> xr.DataArray:
    if array.dtype.kind == "f" and centre is None:
        return array
    extra = [] if centre is None else [centre.variable]
    floats = xr.apply_ufunc(
        _convert,
        whole_along(array.variable.to_base_variable(), dims),
        *extra,
        kwargs={"depth": len(dims), "label": label},
        input_core_dims=[dims] + [[]] * len(extra),
        output_core_dims=[dims],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return array.copy(deep=False, data=floats.transpose(*array.dims).data)


def _known(
    option: str, known: Any, array: xr.DataArray, label: Hashable, across: Hashable, dims: Any
) -> xr.DataArray | None:
    """Return the known values for one array: a number, one for each variable, or a map."""
    if known is None:
        return None
    if across is not None:
        values = look_up(option, known, list(array.get_index(across)))
        return xr.DataArray(np.array(values), dims=[across])
    (value,) = look_up(option, known, [label])
    if not isinstance(value, xr.DataArray):
        return xr.DataArray(value)
    if not set(value.dims) <= set(array.dims) - set(dims):
        raise ValueError(f"The known {option} of {label!r} cannot vary along {value.dims}.")
    return xr.align(array, value, join="left", copy=False)[1].reset_coords(drop=True)


def _read_array(
    array: xr.DataArray, label: Hashable, dims: list[Hashable], across: Hashable, request: Request
) -> Operand:
    if not isinstance(array.dtype, np.dtype):
        array = array.copy(deep=False, data=np.asarray(array.data, object))
    # As in xr.corr, an array is broadcast along those of several dimensions that it lacks.
    own = [d for d in dims if d in array.dims] or dims
    _validate(array, own if across is None else [*own, across], label)
    scales = _known("scale", request.known_scales, array, label, across, dims)
    centres = _known("location", request.known_centres, array, label, across, dims)
    return Operand(_as_floats(array, own, centres, label), scales, across, label)


def read(obj: Data, dims: list[Hashable], across: Hashable, request: Request, role: str) -> Operand:
    """Read an array, or stack a Dataset's variables that have ``dims`` along "variable"."""
    arrays, is_dataset = arrays_in(obj, role), isinstance(obj, xr.Dataset)
    if is_dataset:
        if across is not None:
            raise InputError(
                "A Dataset's matrix is over its variables. Use across= on one of them."
            )
        arrays = {
            name: array
            for name, array in arrays.items()
            if set(dims) <= set(array.dims)
            and (array.dtype.kind in "biuf" or not request.numeric_only)
        }
        if not arrays:
            raise InputError(
                f"No variable of the Dataset has all of {listed(dims)}; its dimensions are "
                f"{listed(obj.dims)}. Name those of the observations with dim=."
            )
    operands: list[Operand] = []
    problems: list[tuple[object, str]] = []
    for name, array in arrays.items():
        try:
            operands.append(_read_array(array, name, dims, across, request))
        except UnreadableError as error:
            problems.append((name, str(error)))
    if problems:
        raise input_error(problems, can_drop=is_dataset)
    if not is_dataset:
        return operands[0]

    def stacked(each: list[Any]) -> xr.DataArray:
        array = xr.Dataset(dict(zip(arrays, each, strict=True))).to_dataarray()
        # Zarr has no stable format for fixed-width strings.
        return array.assign_coords(variable=pd.Index(list(arrays), dtype="object"))

    values = stacked([operand.values.variable for operand in operands])
    unused = [d for d in obj.dims if d not in values.dims]
    values = values.assign_coords(obj.drop_dims(unused).coords)
    scales = None if request.known_scales is None else stacked([o.scales for o in operands])
    return Operand(values, scales, "variable", role)
