"""Finding the weights, covariates and clusters of the observations, lazily."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.errors import InputError, listed
from .._engine import engine
from .._engine.data import Key
from .._input.covariates import check_keys, codes, covariate, is_cyclic
from .._input.numbers import to_floats
from .._input.options import Reading
from .alignment import inner_join
from .operands import Data, Operand, arrays_in, check_decoded, has, like, plain
from .row_labels import key_of

Weights: TypeAlias = "Hashable | xr.DataArray | None"
Covariates: TypeAlias = "Hashable | Data | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates
AS_CATEGORY = "covariate.copy(data=pd.Categorical(covariate.values))"


class RowVariable(NamedTuple):
    """Aligned numbers for a ``field`` of ``RowData``, and the user's label for them."""

    field: str
    label: Hashable
    values: xr.Variable


def _items(given: Any) -> list[Any]:
    return [] if given is None else given if isinstance(given, list) else [given]


def names_in(request: engine.Request) -> list[Hashable]:
    """Return the names of row data. They are left out of the correlations."""
    given = request.reading.weights, request.reading.cluster_by, request.reading.covar
    return [item for each in given for item in _items(each) if pd.api.types.is_hashable(item)]


def _arrays(item: Any, option: str, owners: list[Data]) -> dict[Hashable, xr.DataArray]:
    if isinstance(item, xr.DataArray | xr.Dataset):
        return arrays_in(item, option)
    if not pd.api.types.is_hashable(item):
        raise InputError(
            f"{option}= takes a name or a DataArray, not {type(item).__name__}: values are paired "
            "by coordinate. Wrap it in xr.DataArray, or call to_xarray()."
        )
    for owner in owners:
        try:
            return {item: owner[item] if isinstance(item, str) else owner.coords[item]}
        except (KeyError, AttributeError):
            continue
    names = [*owners[0].coords, *getattr(owners[0], "data_vars", ())]
    raise InputError(f"{option}= names {item!r}. Pass a DataArray, or one of {listed(names)}.")


def _column(array: xr.DataArray) -> pd.Series[Any]:
    is_categorical = isinstance(array.dtype, pd.CategoricalDtype)
    return pd.Series(array.data if is_categorical else np.ravel(array))


def _numbers(
    array: xr.DataArray, label: Hashable, option: str, cyclic: bool
) -> tuple[str, xr.DataArray]:
    """Return a field of ``RowData``, with numbers as they are, times as numbers, or codes."""
    if not isinstance(array.dtype, pd.CategoricalDtype):
        array = plain(array, label, Reading())
    if array.dtype.kind in "biuf" and not (cyclic and array.chunks is None):
        check_decoded(array, label)
        kind = "weights" if option == "weights" else "categories" if cyclic else "covariates"
        if kind == "covariates" and array.dtype.kind in "iu" and array.chunks is None:
            array = like(array, to_floats(np.ravel(array)).reshape(array.shape))  # long ones too
        return kind, array if array.dtype.kind == "f" else array.astype(float)
    if option == "weights":
        raise InputError(f"weights= has dtype {array.dtype}. Convert it to real numbers.")
    if array.chunks is not None:
        raise InputError(f"The covariate {label!r} holds no numbers, so call .compute() on it.")
    kind, numbers = covariate(_column(array), label, AS_CATEGORY, cyclic)
    return kind, like(array, numbers.reshape(array.shape))


def _aligned(array: xr.DataArray, option: str, sides: list[Operand]) -> xr.Variable:
    """Give the array the labels of the data. Where it lacks one, it has a gap."""
    dims = {d for side in sides for d in side.values.dims} - {side.axis for side in sides}
    if extra := [d for d in array.dims if d not in dims]:
        raise InputError(
            f"{option}= varies along {listed(extra)}, but it can vary only along the observations "
            f"and cells of the data: {listed(sorted(dims, key=str))}. Select or average the rest."
        )
    array = array.reset_coords(drop=True)
    done = list[Hashable]()
    for side in sides:
        try:
            inner_join(side.values, array, done)
        except InputError as error:
            raise InputError(f"{option}= does not fit the data. {error}") from error
        array = xr.align(side.values, array, join="left", copy=False, exclude=done)[1]
        done += side.values.dims
    return array.variable.to_base_variable()


def row_data_of(owners: list[Data], sides: list[Operand], reading: Reading) -> list[RowVariable]:
    """Return the clusters, the weights and every covariate."""
    if isinstance(reading.weights, list | xr.Dataset):
        raise InputError("weights= must be one DataArray, or the name of one.")
    found = []
    for item in _items(reading.cluster_by):
        for label, array in _arrays(item, "cluster_by", owners).items():
            if array.chunks is None:
                array = like(array, codes(_column(array), "cluster_by=").reshape(array.shape))
            else:  # each block finds its own codes. As floats, long integers would lose digits
                array = like(array, array.data.astype(object))
            found.append(RowVariable("clusters", label, _aligned(array, "cluster_by", sides)))
    if reading.cluster_by is not None:
        check_keys(len(found))
    for option, given in (("weights", reading.weights), ("covar", reading.covar)):
        for item in _items(given):
            cyclic = option == "covar" and is_cyclic(item) and not any(has(o, item) for o in owners)
            for label, array in _arrays(item, option, owners).items():
                field, numbers = _numbers(array, label, option, cyclic)
                found.append(RowVariable(field, label, _aligned(numbers, option, sides)))
    return found


def cluster_keys(
    found: list[RowVariable], owners: list[Data], request: engine.Request
) -> list[Key]:
    """Say how the keys of ``cluster_by`` are written."""
    keys = []
    for label in (each.label for each in found if each.field == "clusters"):
        if label in names_in(request):
            array = _arrays(label, "cluster_by", owners)[label]
            values = np.zeros(1) if array.chunks else _column(array).array
            keys.append(key_of(label, values)._replace(values=None))
        else:
            keys.append(Key("...", AS_CATEGORY.replace("covariate", "key")))
    return keys
