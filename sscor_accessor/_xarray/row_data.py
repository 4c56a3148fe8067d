"""Finding the weights, covariates and clusters of the observations, lazily."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from .._base.calls import advisory
from .._base.constants import TREND_DEGREE
from .._base.errors import InputError, listed
from .._engine import engine
from .._engine.data import Key
from .._input.covariates import RowColumn, check_keys, codes, covariates
from .._input.numbers import native
from .._input.options import Reading
from .._input.spellings import ANNUAL_CYCLE, TREND, UNNAMED, Spelling, parse
from .._input.validation import WEIGHTS, Argument
from .alignment import inner_join
from .operands import Data, Operand, arrays_in, check_decoded, like, plain

Weights: TypeAlias = "Hashable | xr.DataArray | None"
Covariates: TypeAlias = "Hashable | Data | Sequence[Hashable | Data] | None"
Clusters: TypeAlias = Covariates
_NEWER_NAMES = {"dayofweek": "day_of_week", "dayofyear": "day_of_year"}
AS_CATEGORY = "covariate.copy(data=pd.Categorical(covariate.values))"


def _items(given: Any) -> list[Any]:
    return [] if given is None else given if isinstance(given, list) else [given]


class RowVariable(NamedTuple):
    """Aligned numbers of a kind that ``RowData`` knows, their name, and their option's item."""

    field: str
    label: Hashable
    values: xr.Variable
    item: Hashable = UNNAMED


def _spelling(item: Any, owners: list[Data]) -> Spelling:
    if not pd.api.types.is_hashable(item):
        return Spelling(UNNAMED)
    owned = [
        k
        for owner in owners
        for k in (*owner.coords, *owner.dims, *getattr(owner, "data_vars", ()))
    ]
    return parse(item, owned)


def names_in(request: engine.Request, owners: list[Data]) -> list[Hashable]:
    """Return the names of row data. They are left out of the correlations."""
    reading = request.reading
    items = [*_items(reading.weights), *_items(reading.cluster_by), *_items(reading.covar)]
    return [_spelling(item, owners).label for item in items]


def _named(name: Hashable, option: str, owners: list[Data]) -> xr.DataArray:
    for owner in owners:
        with contextlib.suppress(KeyError, AttributeError):
            return owner[name] if isinstance(name, str) else owner.coords[name]
    names = [*owners[0].coords, *getattr(owners[0], "data_vars", ())]
    raise InputError(f"{option}= names {name!r}. Pass a DataArray, or one of {listed(names)}.")


def _date_part(item: str, spelling: Spelling, dates: xr.DataArray) -> xr.DataArray:
    name = spelling.label
    part = str(spelling.part)
    if not hasattr(dates, "dt"):
        raise InputError(
            f"{item!r} names a part of a date, but {name!r} holds none. Decode it with "
            "xr.decode_cf, or parse text with pd.to_datetime."
        )
    if part == "week" and dates.dtype.kind == "M":
        return dates.dt.isocalendar().week
    for candidate in (_NEWER_NAMES.get(part, part), part):
        if isinstance(values := getattr(dates.dt, candidate, None), xr.DataArray):
            return values
    raise InputError(f'{item!r} names no part of a date. Try "{name}.year" or "{name}.month".')


def _arrays(item: Any, option: str, owners: list[Data]) -> dict[Hashable, xr.DataArray]:
    """Return the arrays that an item stands for, by their names."""
    if isinstance(item, xr.DataArray | xr.Dataset):
        return arrays_in(item, option)
    if not pd.api.types.is_hashable(item):
        raise InputError(
            f"{option}= takes a name or a DataArray, not {type(item).__name__}: values are paired "
            "by coordinate. Wrap it in xr.DataArray, or call to_xarray()."
        )
    spelling = _spelling(item, owners)
    array = _named(spelling.label, option, owners)
    if spelling.part is None:
        return {spelling.label: array}
    if option == "covar" and spelling.part in (TREND, ANNUAL_CYCLE):
        return {item: array}
    return {item: _date_part(str(item), spelling, array)}


def _column(array: xr.DataArray) -> pd.Series[Any]:
    is_categorical = isinstance(array.dtype, pd.CategoricalDtype)
    return pd.Series(array.data if is_categorical else native(np.ravel(array)))


def _as_floats(array: xr.DataArray) -> xr.DataArray:
    return array if array.dtype.kind == "f" else array.astype(float)


def _weights(array: xr.DataArray, name: Hashable) -> xr.DataArray:
    array = plain(array, name, Reading())
    advisory(check_decoded, array, name)
    return _as_floats(array)


def weights_arguments(owners: list[Data], reading: Reading) -> list[Argument]:
    """Return any weights, to be validated. Those at labels that the data lacks do not count."""
    if reading.weights is None:
        return []
    if isinstance(reading.weights, list | xr.Dataset):
        raise InputError("weights= must be one DataArray, or the name of one.")
    ((name, array),) = _arrays(reading.weights, "weights", owners).items()
    if not isinstance(array.dtype, pd.CategoricalDtype):
        array = plain(array, name, Reading())
    for owner in owners:
        for dim in {*array.dims} & {*array.indexes} & {*owner.indexes}:
            if not array.indexes[dim].equals(owner.indexes[dim]):
                array = array.isel({dim: array.indexes[dim].isin(owner.indexes[dim])})
    return [Argument(WEIGHTS, array)]


def _covariates(
    array: xr.DataArray,
    name: Hashable,
    item: Hashable,
    owners: list[Data],
    sizes: dict[Hashable, int],
) -> list[tuple[str, xr.DataArray]]:
    """Return the arrays that a covariate adds to ``RowData``, each under the name of its kind."""
    spelling = _spelling(item, owners)
    if not isinstance(array.dtype, pd.CategoricalDtype):
        array = plain(array, name, Reading())
    holds_numbers = array.dtype.kind in "biuf"
    if holds_numbers:
        advisory(check_decoded, array, name)
    if array.chunks is not None:  # only numbers can stay lazy, as they need no reading
        if not holds_numbers or spelling.as_category or spelling.part == ANNUAL_CYCLE:
            raise InputError(
                f"The covariate {name!r} is lazy, but categories and dates must be in memory. "
                "Load it first, with .load() or .compute()."
            )
        if spelling.part == TREND:
            return [("trends", _as_floats(array))] * TREND_DEGREE
        return [("categories" if spelling.is_cyclic else "covariates", _as_floats(array))]
    dates = _column(_named(spelling.label, "covar", owners)) if spelling.is_cyclic else None
    is_broadcast = any(size > 1 and dim not in array.dims for dim, size in sizes.items())
    column = RowColumn(name, item, _column(array), spelling, dates, is_broadcast)
    return [
        (kind, like(array, a.reshape(array.shape))) for kind, a in covariates(column, AS_CATEGORY)
    ]


def _cluster_codes(array: xr.DataArray) -> xr.DataArray:
    if array.chunks is None:
        return like(array, codes(_column(array), "cluster_by=").reshape(array.shape))
    # Each block finds its own codes. As floats, long integers would lose digits.
    return like(array, array.data.astype(object))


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
            inner_join(side.values, array, done, f"{option}=")
        except InputError as error:
            raise InputError(f"{option}= does not fit the data. {error}") from error
        array = xr.align(side.values, array, join="left", copy=False, exclude=done)[1]
        done += side.values.dims
    return array.variable.to_base_variable()


def row_data_of(
    owners: list[Data], sides: list[Operand], sizes: dict[Hashable, int], reading: Reading
) -> list[RowVariable]:
    """Return the clusters, the weights and every covariate, of observations with these sizes."""
    found = []
    for option in ("cluster_by", "weights", "covar"):
        for given in _items(getattr(reading, option)):
            item = given if pd.api.types.is_hashable(given) else UNNAMED
            for name, array in _arrays(given, option, owners).items():
                if option == "cluster_by":
                    read = [("clusters", _cluster_codes(array))]
                elif option == "weights":
                    read = [("weights", _weights(array, name))]
                else:
                    read = _covariates(array, name, item, owners, sizes)
                found += [RowVariable(k, name, _aligned(a, option, sides), item) for k, a in read]
        if option == "cluster_by" and reading.cluster_by is not None:
            check_keys(len(found))
    return found


def cluster_keys(found: list[RowVariable], owners: list[Data]) -> list[Key]:
    """Say how the keys of ``cluster_by`` are written."""
    keys = []
    for item in (each.item for each in found if each.field == "clusters"):
        values: Any = np.zeros(1)
        if item is not UNNAMED:
            (array,) = _arrays(item, "cluster_by", owners).values()
            values = values if array.chunks else _column(array).array
        keys.append(Key.of(item, values)._replace(values=None))
    return keys
