"""xarray's part in a call: it lays the observations out as rows, and labels the fields."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._base.calls import advisory, warn
from .._base.errors import InputError, listed, literal
from .._base.views import Step
from .._engine import engine
from .._engine.data import LabelInfo, RowRanges
from .._engine.selection import Selection
from .._engine.sequence import Fields, Host
from .._input.row_data import read_row_data
from . import apply, results
from .alignment import inner_join
from .blocks import COLUMNS, RANGES, ROWS
from .families import Families, dims_apart
from .operands import Data, Operand, arrays_in
from .row_data import XarrayLookup, aligned_with
from .row_labels import about_rows, in_space, stamps_along
from .steps import Dimensions, Observations

_PAIR_ALONG = "Lay the samples along a dimension, and pass groups= and paired=True."


def _paired_rows(x: Operand, y: Operand, sizes: dict[Hashable, int], groups: Hashable) -> RowRanges:
    """Make a range of each sample. ``sizes`` begins with their dimension."""
    if any(side.scales is not None and groups in side.scales.dims for side in (x, y)):
        raise ValueError(f"With paired=True, known scales cannot vary along {groups!r}.")
    length = math.prod(size for d, size in sizes.items() if d != groups)
    starts = length * np.arange(sizes[groups])
    return RowRanges(starts, starts + length, length * len(starts))


def _refuse_shared_clusters(keys: xr.Variable, groups: Hashable, count: int) -> None:
    if keys.chunks is not None and groups in keys.dims:
        raise InputError("To check that no cluster spans samples, call .compute() on cluster_by=.")
    if groups not in keys.dims:  # every sample has every key
        keys = xr.Variable([groups], np.zeros(count))
    samples = xr.Variable([groups], np.arange(float(count))).set_dims(keys.sizes)
    engine.refuse_shared(keys.to_numpy().ravel(), samples.to_numpy().ravel())


@dataclasses.dataclass(frozen=True)
class Arguments:
    """The objects of a call, and the roles of their dimensions."""

    #: The objects as they came. Options name their coordinates and variables.
    owners: list[Data]
    #: The same, without the variables that are keys, weights or covariates.
    sides: list[Data]
    #: The dimensions of the observations, and those of the keys of ``groupby``.
    dims: list[Hashable]
    key_dims: list[Hashable]
    #: The dimension of the samples of ``compare``.
    groups: Hashable
    #: The user or a view has named the dimensions of the observations.
    dims_are_chosen: bool


class XarrayHost(Host[xr.Dataset]):
    """The joined operand ``x``, with itself or with ``y``."""

    def __init__(
        self,
        x: Operand,
        y: Operand | None,
        arguments: Arguments,
        request: engine.Request,
        steps: Sequence[Step],
    ) -> None:
        groups = arguments.groups
        self.steps = steps
        self.has_two_sets = y is not None
        self.pairing_advice = _PAIR_ALONG if groups is None else ""
        self._x = x
        self._y = y or x.renamed()
        self._arguments = arguments
        self._sizes = {**self._y.values.sizes, **x.values.sizes}
        sizes = {d: self._sizes[d] for d in arguments.dims}
        self._row_variables = read_row_data(request.reading, XarrayLookup(arguments.owners, sizes))
        self._row_data = aligned_with(self._row_variables, [x] if y is None else [x, y])
        if groups is not None and groups not in self._sizes:
            raise InputError(f"No variable has both {groups!r} and the observations' dimensions.")

        # Paired samples are ranges of the same rows. Independent ones are cells of the grid.
        paired = request.inference.paired
        row_dims = [groups, *arguments.dims] if paired else arguments.dims
        lengths = {d: self._sizes[d] for d in row_dims}
        self._observations = Observations(x.values, self._y.values, lengths)
        rows = RowRanges.whole(math.prod(lengths.values()))
        if paired:
            rows = _paired_rows(x, self._y, lengths, groups)

        self._with_labels = (x if arguments.dims[0] in x.values.dims else self._y).values
        self._info = LabelInfo()
        if request.verb.infers:  # only intervals and tests depend on how the rows lie
            self._info = advisory(about_rows, self._with_labels, sizes) or self._info
            if (stamps := stamps_along(self._with_labels, arguments.dims)) is not None:
                rows = rows.stamped(np.resize(stamps, rows.length))
        self._selection = Selection(rows)
        self._consumed = arguments.dims

    def arrange(self, step: Step) -> None:
        """Let a step of the view arrange the observations."""
        self._selection = step.arrange(self._selection, self._observations)

    def _sizes_apart(self, request: engine.Request) -> dict[Hashable, int]:
        """Return the result's dimensions that ``p_adjust_dim`` leaves out of a family."""
        arguments = self._arguments
        selection = self._selection
        if request.verb.compares_samples:
            selection = selection.without_parts()
        consumed = [*arguments.dims, arguments.groups]
        sizes = {d: size for d, size in self._sizes.items() if d not in consumed}
        sizes |= Dimensions.of(selection).sizes
        return {d: sizes[d] for d in dims_apart(request.options.get("p_adjust_dim"), sizes)}

    def _forgot_dim(self) -> bool:
        """Warn if ``dim`` was left out, though one side repeats along some of the dimensions."""
        dims = self._arguments.dims
        shared = [d for d in dims if d in self._x.values.dims and d in self._y.values.dims]
        if self._arguments.dims_are_chosen or len(shared) in (0, len(dims)):
            return False
        lacking = listed(d for d in dims if d not in shared)
        warn(
            f"Without dim=, all dimensions are pooled into one number, and one array repeats along "
            f"{lacking}. For a map, name only the dimensions that both have: dim={literal(shared)}."
        )
        return True

    def describe(self, request: engine.Request) -> LabelInfo:
        """Return the names, times and keys that warnings may refer to."""
        groups = self._arguments.groups
        keys = self._info.row_keys
        is_table = isinstance(self._arguments.sides[0], xr.Dataset) and self._x.values.ndim == 2
        if request.inference.paired:  # the rows run through all samples
            keys = [key._replace(values=np.tile(key.values, self._sizes[groups])) for key in keys]
        elif groups is not None:  # every sample has every key, so cluster_by= would refuse it
            keys = [key._replace(refused=True) for key in keys]
        return dataclasses.replace(
            self._info.with_row_data(self._row_variables, XarrayLookup.as_category),
            x_labels=self._x.labels,
            y_labels=self._y.labels if self.has_two_sets else None,
            row_keys=keys,
            names_variables=is_table and len(self._arguments.dims) == 1,
            mistaken=bool(advisory(self._forgot_dim)),
            n_families=math.prod(self._sizes_apart(request).values()),
        )

    def fit(self, request: engine.Request, info: LabelInfo) -> Fields:
        """Map the engine over the blocks, unless the result would be too large."""
        options = request.inference
        groups = self._arguments.groups
        row_data = self._row_data
        if options.dependence == "spatial":
            if request.verb.in_sequence or any(step.follows_order for step in self.steps):
                raise ValueError(
                    'Windows, lags and changepoint follow a sequence. Pass dependence="serial".'
                )
            sizes = {d: self._sizes[d] for d in self._arguments.dims}
            positions, places = in_space([self._x.values, self._y.values], sizes)
            request = dataclasses.replace(request, grid=positions.shape, places=places)
            row_data = [*row_data, ("positions", positions)]
        if groups is not None and not options.paired:
            for keys in (values for kind, values in row_data if kind == "clusters"):
                _refuse_shared_clusters(keys, groups, self._sizes[groups])
        y = self._y if self.has_two_sets else None
        lengths = self._observations.sizes
        return apply.fit(self._x, y, row_data, lengths, self._selection, request, info, groups)

    def shares_rows(self) -> bool:
        """Say whether a variable is the same in all samples, as it lacks their dimension."""
        arguments = self._arguments
        arrays = [
            array
            for side in arguments.sides
            for array in arrays_in(side, "self").values()
            if isinstance(side, xr.DataArray) or set(arguments.dims) <= set(array.dims)
        ]
        sample_dims = arguments.key_dims if arguments.groups is None else [arguments.groups]
        return any(d not in array.dims for array in arrays for d in sample_dims)

    def combine(self, samples: Fields, request: engine.Request) -> Fields:
        """Drop the samples' labels. The blocks have combined their cells, to stay lazy."""
        self._selection = self._selection.without_parts()
        self._consumed = [*self._consumed, self._arguments.groups]
        return samples

    def _twins(self, n_ranges: int) -> xr.Variable:
        """Mark, lazily, the cells in which a variable meets itself in ``other``, at lag 0."""
        x, y = inner_join(self._x.values, self._y.values)
        columns = pd.Index(self._y.labels, tupleize_cols=False)
        namesakes = np.array([[a == b for b in columns] for a in self._x.labels], bool)
        if not namesakes.any():
            return xr.Variable((), False)
        # Each variable is compared with its first namesake only, and not with all of `other`.
        ours = x.variable
        theirs = y.variable.isel(
            {self._y.axis: xr.Variable([self._x.axis], namesakes.argmax(axis=1))}
        )
        same = (ours == theirs) | (ours.isnull() & theirs.isnull())
        same = same.all(
            [d for d in (*self._arguments.dims, self._arguments.groups) if d in same.dims]
        )
        same = xr.Variable([ROWS if d == self._x.axis else d for d in same.dims], same.data)
        lags = self._selection.rows.lags
        at_lag_0 = xr.Variable([RANGES], np.repeat(np.equal(lags, 0), n_ranges // len(lags)))
        return same & xr.Variable([ROWS, COLUMNS], namesakes) & at_lag_0

    def adjusted(self, p_values: xr.Variable, request: engine.Request) -> xr.Variable:
        """Apply ``p_adjust`` to each family."""
        apart = list(self._sizes_apart(request))
        axes = self._x.axis, self._y.axis
        # Only a whole table of a set with itself holds each test twice.
        repeats = len(self._arguments.owners) == 1 and not any(axis in apart for axis in axes)
        if not repeats and None not in axes:
            p_values = p_values.where(~self._twins(p_values.sizes[RANGES]))
        rows = self._selection.rows if repeats else None
        return apply.adjusted(
            p_values, request, Families(apart, Dimensions.of(self._selection).sizes, axes, rows)
        )

    def labels_at(self, rows: xr.Variable) -> xr.Variable:
        """Turn aligned rows into the calling object's labels, and NaN into a missing one."""
        index = self._with_labels.get_index(self._arguments.dims[0])
        return apply.labels_at(rows, index, self._selection.rows.positions()[0])

    def labelled(self, fields: Fields, request: engine.Request) -> xr.Dataset:
        """Put the labels back, and record the options."""
        return results.dataset(fields, self._x, self._y, self._consumed, self._selection, request)
