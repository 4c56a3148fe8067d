"""Variables over row ranges. What differs from range to range is held with them end to end."""

from __future__ import annotations

import copy
import functools

import numpy as np

from ...._base.arrays import Flags, Floats, Ints
from ...._base.constants import MARGINAL_FIELDS
from ...._input.options import Estimator
from ...._kernels.bundles import Source, Subsets
from ...._kernels.weights import Weights
from ...data import Variables
from ...data.ranges import offsets_of, spelled_out
from ...data.stamps import places_of
from ..theory import theory_of


def frozen(values: Floats) -> Floats:
    """Return the one array type that the kernels are compiled for."""
    view = np.require(values, np.float64, ["C", "A"]).view()
    view.flags.writeable = False
    return view


class LaidOut:
    """The ``values`` that the pair loop reads, in the ranges ``starts`` to ``stops``.

    With ``subsets``, entry i is the variable ``originals[i]`` on the rows that the variable
    ``partners[i]`` has too. Otherwise each entry is one variable.
    """

    def __init__(
        self,
        variables: Variables,
        starts: Ints,
        stops: Ints,
        estimator: Estimator,
        subsets: tuple[Ints, Ints] | None,
    ) -> None:
        self.estimator = estimator
        self.theory = theory_of(estimator)
        self.variables = variables
        self.of_subsets = subsets is not None
        self.originals, self.partners = subsets or (np.arange(len(variables)),) * 2
        self.values = frozen(variables.values)
        #: The row of ``values`` that holds each entry.
        self.value_rows = self.originals
        self.starts, self.stops = np.array(starts, np.int64), np.array(stops, np.int64)
        self._given = self.values, self.starts, self.stops
        self.offsets = offsets_of(self.stops - self.starts)
        row_data = variables.row_data
        self._weights = None if row_data is None else row_data.laid_out(self.starts, self.stops)
        self.marginal_stats = np.zeros((len(self.originals), len(starts), MARGINAL_FIELDS))

    @functools.cached_property
    def present(self) -> Flags:
        """Which rows each variable has, with the ranges end to end."""
        first, last = self.starts.min(), self.stops.max()
        rows = spelled_out(self.starts, self.stops) - first
        return np.isfinite(self.values[:, first:last]).take(rows, 1)

    @functools.cached_property
    def in_time(self) -> tuple[Ints, Ints]:
        """Each row's place in its range, and each range's length. Both count the missing values."""
        return places_of(self.variables.stamps, *self._given[1:])

    def with_values(self, entries: Ints, ranges: slice, values: Floats) -> LaidOut:
        """Return other values for some entries, in some ranges laid end to end."""
        other = copy.copy(self)
        other.originals = self.originals[entries]
        other.value_rows = np.arange(len(entries))
        other.values = values
        offsets = self.offsets - self.offsets[ranges.start]
        other.starts, other.stops = offsets[:-1], offsets[1:]
        other.in_time = self.in_time
        return other

    def bounds(self, ranges: slice) -> Ints:
        """Return where consecutive ranges begin when laid end to end, and where the last ends."""
        return self.offsets[ranges.start : ranges.stop + 1]

    def span(self, ranges: slice) -> slice:
        """Return the rows of consecutive ranges, when laid end to end."""
        return slice(self.offsets[ranges.start], self.offsets[ranges.stop])

    def given(self, chosen: Ints, ranges: slice) -> Source:
        """Return some variables as they came."""
        values, starts, stops = self._given
        return Source(values, chosen, starts[ranges], stops[ranges])

    def source(self, chosen: Ints, ranges: slice) -> Source:
        """Return some variables as the pair loop reads them."""
        return Source(self.values, chosen, self.starts[ranges], self.stops[ranges])

    def subsets(self, chosen: Ints, ranges: slice) -> tuple[Source, Subsets]:
        """Return the distinct variables of some entries, and which entries belong to each."""
        originals = self.originals[chosen]
        firsts = np.flatnonzero(np.diff(originals, prepend=-1, append=-1))
        source = self.given(originals[firsts[:-1]], ranges)
        return source, Subsets(firsts, chosen, self.partners[chosen])

    def weights(self, ranges: slice) -> Weights | None:
        """Return the weights in consecutive ranges, if there are any."""
        if self._weights is None or self.variables.row_data is None:
            return None
        sets = self.variables.row_data.sets[self.originals]
        return Weights(self._weights, sets, self.bounds(ranges))
