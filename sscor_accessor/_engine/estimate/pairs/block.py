"""Some variables over some row ranges, made ready for the pair loops.

Each range of a variable goes through the steps that the estimator asks for: residuals, then ranks,
then scale and centre.
"""

import copy
import functools
from typing import Self

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Array, Flags, Floats, Ints
from ...._input.options import Estimator
from ...._kernels.ranks.rank_features import NODES
from ...._kernels.ranks.rank_loop import GRAM
from ...data import Variables
from ...data.ranges import offsets_of, spelled_out
from ...data.table import no_ties
from ...jobs import Meter
from ..covariates import rank_residuals, residuals
from ..needs import NO_NEEDS, Needs
from ..ranks import scores
from ..ranks.features import Ranks
from . import marginals
from .laid_out import LaidOut, frozen


def held(variables: Variables, sizes: Ints, estimator: Estimator, needs: Needs) -> Floats:
    """Count the numbers that a block holds for ranges of these sizes."""
    per_row = (estimator.margins != "raw") + variables.has_covariates
    each = sizes * per_row + const.MARGINAL_FIELDS
    if estimator.by_rank_signs and variables.row_data is not None:  # features for each row
        each = each + sizes * NODES // 2
    if estimator.by_rank_signs and needs.variance:
        each = each + sizes + GRAM
    if needs.autocorrelations is not None:
        each = each + needs.autocorrelations.counts(sizes)
    sets = 0 if variables.row_data is None else variables.row_data.count
    return each * len(variables) + 3.0 * sets * sizes


def scores_alone(variables: Variables, estimator: Estimator) -> bool:
    """Say whether the ranks or scores of a subset need nothing but its variable's order."""
    if variables.has_covariates or estimator.margins == "raw":
        return False
    row_data = variables.row_data
    has_weights = row_data is not None and row_data.has_weights
    return estimator.by_ranks or not has_weights


class Block(LaidOut):
    """Variables whose pairs can be fitted, once their marginals are estimated.

    In a single range, ``orders`` that sort the variables spare the block its sorting.
    """

    def __init__(
        self,
        variables: Variables,
        starts: Ints,
        stops: Ints,
        estimator: Estimator,
        needs: Needs = NO_NEEDS,
        subsets: tuple[Ints, Ints] | None = None,
        orders: Ints | None = None,
    ) -> None:
        super().__init__(variables, starts, stops, estimator, subsets)
        self.needs = needs
        self._orders = orders
        if variables.has_covariates or estimator.by_scores:
            self._derived = np.full((len(self.originals), self.offsets[-1]), np.nan)
            self.values = frozen(self._derived)
            self.value_rows = np.arange(len(self.originals))
            self.starts, self.stops = self.offsets[:-1], self.offsets[1:]
        if needs.autocorrelations is not None:
            self.lag_offsets = offsets_of(needs.autocorrelations.counts(self.in_time[1]))
            self.autocorrelations = np.zeros((len(variables), self.lag_offsets[-1]))
        self.ties: Flags = no_ties(len(self.originals))
        self.ranks = Ranks(self, needs.variance) if estimator.by_rank_signs else None
        #: For reweighted ranks, the scores before any regression.
        self.scores = self.values
        if estimator.by_reweighted_ranks and variables.has_covariates:
            self.scores = np.full(self.values.shape, np.nan)

    @classmethod
    def whole(cls, variables: Variables, estimator: Estimator) -> Self:
        """Estimate the marginals of all variables over all rows."""
        block = cls(variables, np.array([0]), np.array([variables.values.shape[1]]), estimator)
        block.estimate_marginals(np.arange(len(variables)), slice(0, 1))
        return block

    def estimate_marginals(self, chosen: Ints, ranges: slice, meter: Meter | None = None) -> None:
        """Prepare some variables over consecutive ranges. A regression tells the ``meter``."""
        meter = meter or Meter.unwatched()
        stats = np.zeros((len(chosen), ranges.stop - ranges.start, const.MARGINAL_FIELDS))
        if self.ranks is not None:
            self._rank(self.ranks, chosen, ranges, stats, meter)
        elif self.estimator.by_reweighted_ranks:
            self._score(chosen, ranges, stats, meter)
        elif scores_alone(self.variables, self.estimator):
            scores.normal_scores(self, chosen, ranges, self._orders, stats, self._derived)
            self.keep(chosen, ranges, stats)
        else:
            self._standardise(chosen, ranges, stats, meter)
        if (wanted := self.needs.autocorrelations) is not None:
            lags = slice(self.lag_offsets[ranges.start], self.lag_offsets[ranges.stop])
            self.autocorrelations[chosen, lags] = wanted.terms(self, chosen, ranges)

    def _standardise(self, chosen: Ints, ranges: slice, stats: Floats, meter: Meter) -> None:
        source = self.given(chosen, ranges)
        rows = self.span(ranges)
        weights = self.weights(ranges)
        row_data = self.variables.row_data
        orders = None if self._orders is None else self._orders[chosen]
        if row_data is not None and row_data.has_covariates:
            with meter.watching(1) as pulse:
                found = residuals.linear(source, weights, row_data, pulse)
            self._derived[chosen, rows], stats[..., const.N_COVARIATES] = found
            source = self.source(chosen, ranges)
            orders = None
        if self.estimator.margins == "normal_scores":
            self._derived[chosen, rows] = marginals.normal_scores(source, weights, orders, stats)
            source = self.source(chosen, ranges)
            orders = None
        marginals.scales_and_centres(source, weights, orders, self.estimator, stats)
        self.keep(chosen, ranges, stats)

    def _rank(self, ranks: Ranks, chosen: Ints, ranges: slice, stats: Floats, meter: Meter) -> None:
        first = ranks.encode(self, chosen, ranges, self._orders, stats)
        if self.variables.has_covariates:
            rows = self.span(ranges)
            features = ranks.reserved(first, len(chosen), rows.stop - rows.start)
            latent = np.full(features.shape[:2], np.nan)
            self._regress_ranks(chosen, ranges, features, stats, latent, meter)
            ranks.levels[chosen, rows] *= np.isfinite(
                latent
            )  # a row alone in its level is now missing
            ranks.use_reserved(chosen, rows, first, features)
        self.marginal_stats[chosen, ranges] = stats
        ranks.summarise(self, chosen, ranges)

    def _score(self, chosen: Ints, ranges: slice, stats: Floats, meter: Meter) -> None:
        if not self.variables.has_covariates:
            scores.slice_means(self, chosen, ranges, self._orders, stats, self._derived)
        else:
            scores.slice_means(self, chosen, ranges, self._orders, stats, self.scores)
            plain = self.scores[chosen, self.span(ranges)]
            latent = np.where(np.abs(plain) == const.FAR, plain, np.nan)
            no_features = np.empty((len(chosen), 0), np.float32)
            self._regress_ranks(chosen, ranges, no_features, stats, latent, meter)
        self.marginal_stats[chosen, ranges] = stats

    def _regress_ranks(
        self,
        chosen: Ints,
        ranges: slice,
        features: Array,
        stats: Floats,
        latent: Floats,
        meter: Meter,
    ) -> None:
        source = self.given(chosen, ranges)
        row_data = self.variables.row_data
        assert row_data is not None
        with meter.watching(1) as pulse:
            weights = self.weights(ranges)
            rank_residuals.regress(source, weights, row_data, pulse, features, stats, latent)
        if self.needs.autocorrelations is not None:  # only normal scores rank the residuals
            residuals.restore_ties(latent, source.stops - source.starts)
        self._derived[chosen, self.span(ranges)] = latent

    @functools.cached_property
    def levels(self) -> Array:
        """With ranks, integers that are equal where the values are, and 0 where missing."""
        if self.ranks is not None:
            return self.ranks.levels
        return scores.levels_of(self.scores) * np.isfinite(self.values)

    def keep(self, chosen: Ints | slice, ranges: slice, stats: Floats) -> None:
        """Store some marginal statistics, along with any known scales."""
        if self.estimator.scale in ("known", None):
            known = self.variables.known
            stats[..., const.KNOWN] = 1.0 if known is None else known[self.originals[chosen], None]
        self.marginal_stats[chosen, ranges] = stats

    def rearranged(self, chosen: Ints, ranges: slice, orders: Ints) -> Self:
        """Return copies of variables, ready to fit, each with its rows in another order.

        ``orders`` count in the ranges laid end to end, and move no row out of its range.
        """
        block = copy.copy(self)
        bounds = self.bounds(ranges)
        block.needs = Needs(variance=self.estimator.reweight)
        block.originals = block.value_rows = np.arange(len(chosen))
        block.offsets = bounds - bounds[0]
        block.starts, block.stops = block.offsets[:-1], block.offsets[1:]
        block.marginal_stats = np.ascontiguousarray(self.marginal_stats[chosen, ranges])
        block.ties = no_ties(len(chosen))
        if self.ranks is not None:
            block.ranks = self.ranks.rearranged(chosen, bounds[0] + orders)
        else:
            rows = spelled_out(self.starts[ranges], self.stops[ranges])
            block.values = frozen(self.values[self.value_rows[chosen, None], rows[orders]])
        return block
