"""What the accessor and its views share: an object, and steps that arrange its observations."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._base.errors import InputError
from .._base.views import BaseView
from .._engine import engine
from .._engine.data import RowRanges
from . import apply, results
from .alignment import Dims, join, observation_dims
from .operands import Data, Operand, arrays_in, read
from .row_data import RowVariable, cluster_keys, names_in, row_data_of
from .row_labels import about_rows, grid_positions
from .steps import Groups, Lags, Observations, Selection, Windows

_PAIR_ALONG = "Lay the samples along a dimension, and pass groups= and paired=True."


def _without(obj: Data, names: list[Hashable]) -> Data:
    if isinstance(obj, xr.Dataset):
        return obj.drop_vars([name for name in names if name in obj.data_vars])
    return obj


def _paired(x: Operand, y: Operand, sizes: dict[Hashable, int], groups: Hashable) -> Selection:
    """Make a range of each sample. ``sizes`` begins with their dimension."""
    if any(side.scales is not None and groups in side.scales.dims for side in (x, y)):
        raise ValueError(f"With paired=True, known scales cannot vary along {groups!r}.")
    length = math.prod(size for d, size in sizes.items() if d != groups)
    starts = length * np.arange(sizes[groups])
    return Selection(RowRanges(starts, starts + length, length * len(starts)))


def _refuse_shared_clusters(keys: xr.Variable, groups: Hashable, count: int) -> None:
    if keys.chunks is not None and groups in keys.dims:
        raise InputError("To check that no cluster spans samples, call .compute() on cluster_by=.")
    if groups not in keys.dims:  # every sample has every key
        keys = xr.Variable([groups], np.zeros(count))
    samples = xr.Variable([groups], np.arange(float(count))).set_dims(keys.sizes)
    engine.refuse_shared(keys.to_numpy().ravel(), samples.to_numpy().ravel())


class View(BaseView[Data, Groups | Lags | Windows]):
    """A view of a DataArray or a Dataset."""

    def __repr__(self) -> str:
        return self._describe(self._obj, dict(self._obj.sizes))

    def _own(self, request: engine.Request) -> Data:
        """Return the variables, without a Dataset's group keys, weights and covariates."""
        return _without(self._obj, self._keys() + names_in(request))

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

    def _shares_rows(self, sides: list[Data], dims: list[Hashable], groups: Hashable) -> bool:
        """Say whether a variable is the same in all samples, as it lacks their dimension."""
        keys = self._key_dims()
        arrays = [
            array
            for side in sides
            for array in arrays_in(side, "self").values()
            if isinstance(side, xr.DataArray) or set(dims) <= set(array.dims)
        ]
        return any(d not in array.dims for array in arrays for d in keys or [groups])

    def _operands(
        self, other: Data | None, dims: list[Hashable], across: Hashable, request: engine.Request
    ) -> tuple[Operand, Operand | None]:
        x = read(self._own(request), dims, across, request.reading, "self")
        y = x if self._has(Lags) else None
        if other is not None:
            has_axis = isinstance(other, xr.DataArray) and across in other.dims
            y = read(other, dims, across if has_axis else None, request.reading, "other")
        if y is None and x.axis is None:
            raise InputError("Pass an array to pair with, or across= for a matrix.")
        if y is None:
            return x, None
        # A lag that comes first shifts along all steps of the right side.
        return join(x, y, dims if self._steps and isinstance(self._steps[0], Lags) else [])

    def _on_grid(
        self, request: engine.Request, seen: Observations, dims: list[Hashable]
    ) -> tuple[engine.Request, RowVariable]:
        """Tell spatial inference the shape of the grid, and each observation's place in it."""
        if self._has(Lags) or self._has(Windows) or request.verb.in_sequence:
            raise ValueError(
                'Windows, lags and changepoint follow a sequence. Pass dependence="serial".'
            )
        positions = grid_positions([seen.x, seen.y], {d: seen.sizes[d] for d in dims})
        options = dataclasses.replace(request.inference, grid=positions.shape)
        return dataclasses.replace(request, inference=options), RowVariable(
            "positions", None, positions
        )

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: engine.Request,
        groups: Hashable = None,
    ) -> xr.Dataset:
        owners = [self._obj] if other is None else [self._obj, other]
        other = None if other is None else _without(other, names_in(request))
        sides = [self._own(request)] + ([] if other is None else [other])
        dims = self._dims(dim, sides, [d for d in (across, groups) if d is not None])
        verb, options = request.verb, request.inference
        if len(dims) > 1 and (options.dependence == "serial" or verb.in_sequence):
            what = verb.name if verb.in_sequence else 'dependence="serial"'
            raise ValueError(f"{what} needs one ordered dimension, not {dims}. Name it with dim=.")
        x, y = self._operands(other, dims, across, request)
        request = request if y is None else request.between_sets()
        partner = y or x.renamed()
        row_data = row_data_of(owners, [x] if y is None else [x, y], request.reading)
        sizes = {**partner.values.sizes, **x.values.sizes}
        if groups is not None and groups not in sizes:
            raise InputError(f"No variable has both {groups!r} and the observations' dimensions.")
        lengths = {d: sizes[d] for d in [groups] * options.paired + dims}
        seen = Observations(x.values, partner.values, lengths)
        selection = Selection(RowRanges.whole(math.prod(lengths.values())))
        if options.paired:
            selection = _paired(x, partner, lengths, groups)
        labelled = (x if dims[0] in x.values.dims else partner).values
        about = about_rows(labelled, {d: sizes[d] for d in dims})
        if (stamps := about.pop("stamps", None)) is not None and verb.infers:
            selection = Selection(selection.rows.stamped(np.resize(stamps, selection.rows.length)))
        for step in self._steps:
            selection = step.arrange(selection, seen)
            if isinstance(step, Windows):
                request = request.in_windows(step.min_periods)
                recorded = request.attrs | {"min_periods": request.estimator.min_periods}
                request = dataclasses.replace(request, attrs=recorded)
        about["has_windows"] = self._has(Windows)
        if self._has(Lags) or self._has(Windows) or verb.in_sequence:
            about["timed"] = True
        keys = about.get("row_keys", ())
        if options.paired:  # its rows run through all samples
            about["row_keys"] = [k._replace(values=np.tile(k.values, sizes[groups])) for k in keys]
        elif groups is not None:  # every sample has every key
            about["row_keys"] = [k._replace(name="") for k in keys]
        about["cluster_keys"] = cluster_keys(row_data, owners, request)
        if options.dependence == "spatial":
            request, positions = self._on_grid(request, seen, dims)
            row_data.append(positions)
        if options.clustered and groups is not None and not options.paired:
            for keys in [each.values for each in row_data if each.field == "clusters"]:
                _refuse_shared_clusters(keys, groups, sizes[groups])
        fields = apply.fit(x, y, row_data, lengths, selection, request, about, groups)
        if "at" in fields:
            index = labelled.get_index(dims[0])
            fields["at"] = apply.labels_at(fields["at"], index, selection.rows.positions()[0])
        if options.p_adjust:
            rows = selection.rows if other is None else None
            fields["p_adjusted"] = apply.adjusted(fields["p_value"], request, rows)
        if verb.combine:
            if not options.paired and self._shares_rows(sides, dims, groups):
                engine.report_shared_rows(request, _PAIR_ALONG if groups is None else "")
            selection, dims = selection.without_groups(), [*dims, groups]
        return results.dataset(fields, x, partner, dims, selection, request)
