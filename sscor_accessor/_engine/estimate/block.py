"""Some variables over some row ranges, made ready for the pair loops.

Each range of a variable goes through the steps that the estimator asks for: residuals, then ranks,
then scale and centre. What differs from range to range is held with the ranges laid end to end.
"""

from __future__ import annotations

import copy
import functools

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats, Ints
from ..._input.options import Estimator
from ..._kernels.bundles import Source
from ..._kernels.rank_features import NODES
from ..._kernels.weights import Weights
from ..data.ranges import offsets_of, spelled_out
from ..data.stamps import places_of
from ..data.variables import Variables
from . import marginals, rank_residuals, residuals
from .projection import LastProjection
from .ranks import Ranks
from .task import Needs

_NO_NEEDS = Needs()


def _frozen(values: Floats) -> Floats:
    """Return the one array type that the kernels are compiled for."""
    view = np.require(values, np.float64, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def held(variables: Variables, sizes: Ints, estimator: Estimator, needs: Needs) -> Floats:
    """Count the numbers that a block holds for ranges of these sizes."""
    per_row = {"raw": 0, "ranks": 1, "normal_scores": 1}[
        estimator.margins
    ] + variables.has_covariates
    each = sizes * per_row + const.MARGINAL_FIELDS
    if estimator.by_ranks and variables.row_data is not None:  # features for each row
        each = each + sizes * NODES // 2
    if estimator.by_ranks and needs.variance:
        each = each + sizes + NODES**2
    if needs.autocorrelations is not None:
        each = each + needs.autocorrelations.counts(sizes)
    sets = 0 if variables.row_data is None else variables.row_data.count
    return each * len(variables) + 3.0 * sets * sizes


class Block:
    """Variables over row ranges. Once their marginals are estimated, their pairs can be fitted.

    ``values`` are what the pair loop reads, in the ranges ``starts`` to ``stops``. A block of
    subsets has marginals for each subset, which is the variable in ``originals``
    on the rows that the one in ``partners`` has too. ``orders`` that sort the variables in a single
    range spare the block its sorting.
    """

    def __init__(
        self,
        variables: Variables,
        starts: Ints,
        stops: Ints,
        estimator: Estimator,
        needs: Needs = _NO_NEEDS,
        subsets: tuple[Ints, Ints] | None = None,
        orders: Ints | None = None,
    ) -> None:
        self.variables, self.estimator, self.needs = variables, estimator, needs
        self.of_subsets, self._orders = subsets is not None, orders
        self.originals, self.partners = subsets or (np.arange(len(variables)),) * 2
        self.values = _frozen(variables.values)
        self.starts, self.stops = np.array(starts, np.int64), np.array(stops, np.int64)
        self._given = self.values, self.starts, self.stops
        sizes, row_data = self.stops - self.starts, variables.row_data
        self.offsets = offsets_of(sizes)
        laid_out = len(variables), self.offsets[-1]
        self._weights = None if row_data is None else row_data.laid_out(self.starts, self.stops)
        if variables.has_covariates or estimator.margins == "normal_scores":
            self._derived = np.full(laid_out, np.nan)
            self.values = _frozen(self._derived)
            self.starts, self.stops = self.offsets[:-1], self.offsets[1:]
        if needs.autocorrelations is not None:
            #: Each laid-out row's place in its range, and the ranges' lengths, gaps included.
            self.places, self.lengths = places_of(variables.stamps, starts, stops)
            self.lag_offsets = offsets_of(needs.autocorrelations.counts(self.lengths))
            self.autocorrelations = np.zeros((len(variables), self.lag_offsets[-1]))
        self.marginal_stats = np.zeros((len(self.originals), len(starts), const.MARGINAL_FIELDS))
        self.ties: Flags = np.zeros((2, len(self.originals)), bool)
        self._projection = LastProjection()
        self.ranks = Ranks(self) if estimator.by_ranks else None

    @classmethod
    def whole(cls, variables: Variables, estimator: Estimator) -> Block:
        """Estimate the marginals of all variables over all rows."""
        block = cls(variables, np.array([0]), np.array([variables.values.shape[1]]), estimator)
        block.estimate_marginals(np.arange(len(variables)), slice(0, 1))
        return block

    @functools.cached_property
    def present(self) -> Flags:
        """Which rows each prepared variable has, with the ranges end to end."""
        first, last = self.starts.min(), self.stops.max()
        return np.isfinite(self.values[:, first:last]).take(
            spelled_out(self.starts, self.stops) - first, 1
        )

    def bounds(self, ranges: slice) -> Ints:
        """Return where consecutive ranges begin when laid end to end, and where the last ends."""
        return self.offsets[ranges.start : ranges.stop + 1]

    def given(self, chosen: Ints, ranges: slice) -> Source:
        """Return some variables as they came."""
        values, starts, stops = self._given
        return Source(values, chosen, starts[ranges], stops[ranges])

    def source(self, chosen: Ints, ranges: slice) -> Source:
        """Return some variables as the pair loop reads them."""
        return Source(self.values, chosen, self.starts[ranges], self.stops[ranges])

    def weights(self, ranges: slice) -> Weights | None:
        """Return the weights in consecutive ranges, if there are any."""
        if self._weights is None or self.variables.row_data is None:
            return None
        return Weights(
            self._weights, self.variables.row_data.sets[self.originals], self.bounds(ranges)
        )

    def estimate_marginals(self, chosen: Ints, ranges: slice) -> None:
        """Prepare some variables over consecutive ranges."""
        stats = np.zeros((len(chosen), len(self.bounds(ranges)) - 1, const.MARGINAL_FIELDS))
        if self.ranks is None:
            self._standardise(chosen, ranges, stats)
            self.keep(chosen, ranges, stats)
        else:
            self._rank(self.ranks, chosen, ranges, stats)
            self.marginal_stats[chosen, ranges] = stats
            self.ranks.summarise(self, chosen, ranges)
        if self.needs.autocorrelations is not None:
            lags = slice(self.lag_offsets[ranges.start], self.lag_offsets[ranges.stop])
            self.autocorrelations[chosen, lags] = self.needs.autocorrelations.terms(
                self, chosen, ranges
            )

    def _standardise(self, chosen: Ints, ranges: slice, stats: Floats) -> None:
        bounds, weights, row_data = (
            self.bounds(ranges),
            self.weights(ranges),
            self.variables.row_data,
        )
        source, rows = self.given(chosen, ranges), slice(bounds[0], bounds[-1])
        orders = None if self._orders is None else self._orders[chosen]
        if row_data is not None and self.variables.has_covariates:
            found = residuals.linear(source, weights, row_data)
            self._derived[chosen, rows], stats[..., const.N_COVARIATES] = found
            source, orders = self.source(chosen, ranges), None
        if self.estimator.margins == "normal_scores":
            ecdf_bounds = marginals.ecdf_bounds(source, weights, orders, stats)
            n = np.repeat(stats[..., const.EFFECTIVE], np.diff(bounds), axis=1)
            self._derived[chosen, rows] = marginals.normal_scores(ecdf_bounds, n)
            source, orders = self.source(chosen, ranges), None
        how = marginals.standardising(self.estimator)
        marginals.scales_and_centres(source, weights, orders, how, stats)

    def _rank(self, ranks: Ranks, chosen: Ints, ranges: slice, stats: Floats) -> None:
        first, row_data = (
            ranks.encode(self, chosen, ranges, self._orders, stats),
            self.variables.row_data,
        )
        if row_data is not None and self.variables.has_covariates:
            bounds = self.bounds(ranges)
            rows = slice(bounds[0], bounds[-1])
            source, weights = self.given(chosen, ranges), self.weights(ranges)
            features = ranks.reserved(first, len(chosen), bounds[-1] - bounds[0])
            self._derived[chosen, rows] = rank_residuals.regress(
                source, weights, row_data, self._projection, features, stats
            )
            ranks.use_reserved(chosen, rows, first, features)

    def keep(self, chosen: Ints | slice, ranges: slice, stats: Floats) -> None:
        """Store some marginal statistics, along with any known scales."""
        if marginals.standardising(self.estimator).scale == const.BY_SPREAD:
            known = self.variables.known
            stats[..., const.KNOWN] = 1.0 if known is None else known[self.originals[chosen], None]
        self.marginal_stats[chosen, ranges] = stats

    def rearranged(self, chosen: Ints, ranges: slice, orders: Ints) -> Block:
        """Return copies of variables, ready to fit, each with its rows in another order.

        ``orders`` count in the ranges laid end to end, and move no row out of its range.
        """
        block, bounds = copy.copy(self), self.bounds(ranges)
        block.needs, block.originals = _NO_NEEDS, np.arange(len(chosen))
        block.offsets = bounds - bounds[0]
        block.starts, block.stops = block.offsets[:-1], block.offsets[1:]
        block.marginal_stats = np.ascontiguousarray(self.marginal_stats[chosen, ranges])
        block.ties = np.zeros((2, len(chosen)), bool)
        if self.ranks is not None:
            block.ranks = self.ranks.rearranged(chosen, bounds[0] + orders)
        else:
            rows = spelled_out(self.starts[ranges], self.stops[ranges])
            block.values = _frozen(self.values[self.originals[chosen, None], rows[orders]])
        return block
