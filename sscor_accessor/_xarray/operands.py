"""Reading xarray objects as arrays of floats, lazily."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Array, Floats
from .._base.calls import advisory, warn
from .._base.errors import InputError, listed, shown
from .._input import numbers
from .._input.datasets import variables_along, without_bounds
from .._input.known import look_up
from .._input.options import Reading, refuse_method
from .._input.unreadable import UnreadableError
from .._input.validation import Argument, validate

Data: TypeAlias = "xr.DataArray | xr.Dataset"


@dataclasses.dataclass(frozen=True)
class Operand:
    """Values less known centres, known scales, and the dimension of the variables, if any."""

    values: xr.DataArray
    scales: xr.DataArray | None
    axis: Hashable | None
    label: Hashable
    #: The variables lie along ``across``, whose chunks a matrix may follow.
    across: bool = False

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
            present = {*array.dims, *array.coords}
            return array.rename({k: v for k, v in names.items() if k in present})

        scales = None if self.scales is None else rename(self.scales)
        return Operand(rename(self.values), scales, names[self.axis], self.label, self.across)


def has(obj: Data, name: Hashable) -> bool:
    """Say whether a name is that of a coordinate or a variable, and not of a part of one."""
    return name in obj.coords or name in getattr(obj, "data_vars", ())


def refuse_taken(needed: Iterable[Hashable], taken: Container[Hashable]) -> None:
    """Raise if the input already uses a name that the result needs."""
    if clashes := [name for name in needed if name in taken]:
        raise InputError(f"The result needs the name {listed(clashes)}. Rename it in the input.")


def arrays_in(obj: Data, role: str) -> dict[Hashable, xr.DataArray]:
    """Return the arrays by label, without a Dataset's cell bounds."""
    if isinstance(obj, xr.DataArray):
        return {role if obj.name is None else obj.name: obj}
    if isinstance(obj, str):
        refuse_method(obj)
        raise InputError(
            f"{role} must be a DataArray or Dataset. For a dimension, pass dim={obj!r}."
        )
    if not isinstance(obj, xr.Dataset):
        raise InputError(
            f"{role} must be a DataArray or Dataset, not {type(obj).__name__}: values are paired "
            "by coordinate. Wrap it in xr.DataArray, or call to_xarray(). Options go by keyword."
        )
    return without_bounds(obj)


def whole_along(
    variable: xr.Variable, dims: Sequence[Hashable], kept: Hashable = None
) -> xr.Variable:
    """Rechunk so that ``dims`` are in one piece. All others but ``kept`` make room."""
    if variable.chunks is None or all(len(variable.chunksizes[d]) == 1 for d in dims):
        return variable
    if variable.dtype.hasobject or not variable.size:  # dask cannot size these
        # Its own rechunk, as xarray's would compute an object to look for dates.
        whole = dict.fromkeys(variable.get_axis_num(dims), -1)
        return variable.copy(data=variable.data.rechunk(whole))
    return variable.chunk({d: -1 if d in dims else "auto" for d in variable.dims if d != kept})


def dims_of(array: xr.DataArray, dims: list[Hashable]) -> list[Hashable]:
    """Return those of the observations' dimensions that an array must have.

    As in ``xr.corr``, it is broadcast along those that it lacks, if it has any of them.
    """
    return [d for d in dims if d in array.dims] or dims


def check_decoded(array: xr.DataArray, label: Hashable) -> None:
    """Warn of encodings that change a correlation. Lazy values are not looked at."""
    for key in ("_FillValue", "missing_value"):
        marks = np.asarray(array.attrs.get(key, []))
        if marks.dtype.kind in "iuf" and np.isfinite(marks).any():
            marks = marks.astype(array.dtype) if array.dtype.kind == "f" else marks
            if array.chunks is not None or np.isin(array.to_numpy(), marks).any():
                warn(
                    f"{shown(label)} has the attribute {key} = {marks}, and those values "
                    "count as data. Mask them with xr.decode_cf, which takes a Dataset."
                )
    factor = np.asarray(array.attrs.get("scale_factor", 1))
    wraps = array.dtype.kind == "i" and array.attrs.get("_Unsigned") == "true"
    if wraps or (factor.dtype.kind in "iuf" and (factor < 0).any()):
        warn(
            f"{shown(label)} is packed with a negative scale_factor or as _Unsigned, so its "
            "stored values have another order than the data. Unpack them with xr.decode_cf."
        )


def plain(array: xr.DataArray, label: Hashable, reading: Reading) -> xr.DataArray:
    """Return the array without units, and with a NumPy dtype."""
    if isinstance(array.dtype, np.dtype):
        backing = array.variable.to_base_variable().data
        if numbers.has_units(getattr(backing, "_meta", None)) and not numbers.has_units(backing):
            return like(
                array, backing.map_blocks(numbers.magnitude)
            )  # dask around pint, not inside it
        return like(array, backing.magnitude) if numbers.has_units(backing) else array
    column = numbers.in_declared_order(pd.Series(array.data), reading, label)
    if hasattr(column.dtype, "units"):
        return like(array, numbers.column_to_floats(column, 0))
    return like(array, np.asarray(column.astype(object)))


def like(array: xr.DataArray, values: Any) -> xr.DataArray:
    """Return other values under the array's labels."""
    return xr.DataArray(values, array.coords, array.dims, array.name, array.attrs)


def _convert(
    values: Array, centre: Array | None = None, *, depth: int, label: Hashable, role: str
) -> Floats:
    lead = values.shape[: values.ndim - depth]
    flat = values.reshape(*lead, int(np.prod(values.shape[len(lead) :])))
    try:
        floats = numbers.to_floats(flat, None if centre is None else np.asarray(centre)[..., None])
    except UnreadableError:  # lazy text meets its schema only now, a block at a time
        validate([Argument(role, xr.DataArray(values, name=label))], Reading())
        raise
    return floats.reshape(*floats.shape[:-1], *values.shape[len(lead) :])


def _as_floats(
    array: xr.DataArray,
    dims: list[Hashable],
    centre: xr.DataArray | None,
    label: Hashable,
    role: str,
    across: Hashable,
) -> xr.DataArray:
    if array.dtype.kind == "f" and centre is None:
        return array
    extra = [] if centre is None else [centre.variable]
    floats = xr.apply_ufunc(
        _convert,
        whole_along(array.variable.to_base_variable(), dims, across),
        *extra,
        kwargs={"depth": len(dims), "label": label, "role": role},
        input_core_dims=[dims] + [[]] * len(extra),
        output_core_dims=[dims],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return like(array, floats.transpose(*array.dims).data)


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
        raise ValueError(f"The known {option} of {shown(label)} cannot vary along {value.dims}.")
    return xr.align(array, value, join="left", copy=False)[1].reset_coords(drop=True)


def _read_array(
    array: xr.DataArray,
    label: Hashable,
    dims: list[Hashable],
    across: Hashable,
    reading: Reading,
    role: str,
) -> Operand:
    array = plain(array, label, reading)
    advisory(check_decoded, array, label)
    scales = _known("scale", reading.known_scales, array, label, across, dims)
    centres = _known("location", reading.known_centres, array, label, across, dims)
    values = _as_floats(array, dims_of(array, dims), centres, label, role, across)
    return Operand(values, scales, across, label, across is not None)


def read(obj: Data, dims: list[Hashable], across: Hashable, reading: Reading, role: str) -> Operand:
    """Read a validated array. A Dataset's variables are stacked along "variable"."""
    arrays = arrays_in(obj, role)
    is_dataset = isinstance(obj, xr.Dataset)
    if isinstance(obj, xr.Dataset):
        if across is not None:
            raise InputError("across= needs a DataArray. A Dataset's matrix is over its variables.")
        arrays = variables_along(obj, dims, reading.numeric_only)
        refuse_taken(["variable"], {*obj.coords, *(d for a in arrays.values() for d in a.dims)})
    operands = [_read_array(a, name, dims, across, reading, role) for name, a in arrays.items()]
    if not is_dataset:
        return operands[0]

    def stacked(each: list[Any]) -> xr.DataArray:
        array = xr.Dataset(dict(zip(arrays, each, strict=True))).to_dataarray()
        # Zarr has no stable format for fixed-width strings.
        return array.assign_coords(variable=pd.Index(list(arrays), dtype="object"))

    values = stacked([operand.values.variable for operand in operands])
    unused = [d for d in obj.dims if d not in values.dims]
    coords = obj.drop_dims(unused).coords
    values = values.assign_coords(coords)
    scales = None if reading.known_scales is None else stacked([o.scales for o in operands])
    return Operand(values, scales, "variable", role)
