"""Finding the weights, covariates and clusters of the observations, lazily."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from .._base.calls import advisory
from .._base.errors import InputError, listed
from .._input.options import Reading
from .._input.row_data import Column, Lookup, RowVariable, weights_of
from .._input.validation import WEIGHTS, Argument
from .alignment import inner_join
from .operands import Data, Operand, arrays_in, check_decoded, plain

Weights: TypeAlias = "Hashable | xr.DataArray | None"
Covariates: TypeAlias = "Hashable | Data | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates
_OPTION_OF = {"clusters": "cluster_by", "weights": "weights"}

#: Numbers under the name of their kind in ``RowData``, with the labels of the data.
Aligned: TypeAlias = tuple[str, xr.Variable]


class XarrayLookup(Lookup):
    """Finds coordinates and variables in some objects, whose observations have some ``sizes``."""

    as_category = "covariate.copy(data=pd.Categorical(covariate.values))"

    def __init__(self, owners: list[Data], sizes: Mapping[Hashable, int] | None = None) -> None:
        self._owners = owners
        self._sizes = sizes or {}

    def labels(self) -> list[Hashable]:
        """Return the names of all coordinates, dimensions and variables."""
        return [
            name
            for owner in self._owners
            for name in (*owner.coords, *owner.dims, *getattr(owner, "data_vars", ()))
        ]

    def is_broadcast(self, column: Column) -> bool:
        """Say whether an array lacks a dimension of the observations."""
        return any(size > 1 and dim not in column.dims for dim, size in self._sizes.items())

    def _named(self, name: Hashable, option: str) -> xr.DataArray:
        for owner in self._owners:
            with contextlib.suppress(KeyError, AttributeError):
                return owner[name] if isinstance(name, str) else owner.coords[name]
        names = [*self._owners[0].coords, *getattr(self._owners[0], "data_vars", ())]
        raise InputError(f"{option}= names {name!r}. Pass a DataArray, or one of {listed(names)}.")

    def find(self, item: Any, option: str) -> list[tuple[Hashable, Column]]:
        """Return the arrays that an item stands for, without their units."""
        if isinstance(item, xr.DataArray | xr.Dataset):
            arrays = arrays_in(item, option)
        elif pd.api.types.is_hashable(item):
            arrays = {item: self._named(item, option)}
        else:
            raise InputError(
                f"{option}= takes a name or a DataArray, not {type(item).__name__}: values are "
                "paired by coordinate. Wrap it in xr.DataArray, or call to_xarray()."
            )
        found: list[tuple[Hashable, Column]] = []
        for name, array in arrays.items():
            holds_categories = isinstance(array.dtype, pd.CategoricalDtype)
            array = array if holds_categories else plain(array, name, Reading())
            if option in ("weights", "covar") and array.dtype.kind in "biuf":
                advisory(check_decoded, array, name)
            found.append((name, array))
        return found


def weights_arguments(owners: list[Data], reading: Reading) -> list[Argument]:
    """Return any weights, to be validated. Those at labels that the data lacks do not count."""
    if reading.weights is None:
        return []
    array: Any = weights_of(reading.weights, XarrayLookup(owners)).column
    for owner in owners:
        for dim in {*array.dims} & {*array.indexes} & {*owner.indexes}:
            if not array.indexes[dim].equals(owner.indexes[dim]):
                array = array.isel({dim: array.indexes[dim].isin(owner.indexes[dim])})
    return [Argument(WEIGHTS, array)]


def _aligned(array: xr.DataArray, option: str, sides: list[Operand]) -> xr.Variable:
    """Give the array the labels of the data. Where it lacks one, it has a missing value."""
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
            inner_join(side.values, array, done, f"{option}=")
        except InputError as error:
            raise InputError(f"{option}= does not fit the data. {error}") from error
        array = xr.align(side.values, array, join="left", copy=False, exclude=done)[1]
        done += side.values.dims
    return array.variable.to_base_variable()


def aligned_with(found: Sequence[RowVariable], sides: list[Operand]) -> list[Aligned]:
    """Give row variables the labels of the data."""
    arrays: list[Any] = [each.values for each in found]
    return [
        (each.kind, _aligned(array, _OPTION_OF.get(each.kind, "covar"), sides))
        for each, array in zip(found, arrays, strict=True)
    ]
