"""The fit of a batch of pairs. All inference is a function of it."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats, Ints
from ..._kernels import median_batched, pairs
from ..._kernels.bundles import PairBatch
from ..._kernels.simd import ROUGH_WIDTH
from ..._kernels.weights import NO_WEIGHTS
from ..data.ranges import spelled_out
from .block import Block

# A batch of fewer fits belongs to a call that is quick without hints.
_WORTH_COMPILING = 2000


class Fit:
    """Pairs of a block, whose two sides have the same gaps, over consecutive ranges.

    Estimates and counts are range by pair. What belongs to rows is pair by row, with the ranges
    laid end to end from ``bounds[r]`` on. ``report`` takes the share of the batch that a long
    procedure has done.
    """

    def __init__(
        self,
        block: Block,
        left: Ints,
        right: Ints,
        ranges: slice,
        report: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.block, self.ranges, self.report = block, ranges, report
        self.left, self.right = (np.ascontiguousarray(side, np.int64) for side in (left, right))
        self.bounds = block.bounds(ranges) - block.offsets[ranges.start]
        self._out = np.full((const.CELL_FIELDS, len(self.bounds) - 1, len(left)), np.nan)
        #: The estimates, and the ratios of the scales that they saw.
        self.rho, self.aspect = self._out[const.RHO], self._out[const.ASPECT]
        #: The variance of an estimate from ranks, relative to the paper's.
        self.variance = self._out[const.VARIANCE]
        #: If needed: each row's centred sign product times its weight, and zero in a gap.
        self.products = np.zeros((len(left), self.bounds[-1] * block.needs.products))
        if block.ranks is not None:
            block.ranks.fit(block, self.left, self.right, ranges, self.products, self._out)
        else:
            self._by_signs()

    def _by_signs(self) -> None:
        block, ranges = self.block, self.ranges
        batch = PairBatch(
            block.values,
            block.originals,
            block.marginal_stats,
            self.left,
            self.right,
            block.starts[ranges],
            block.stops[ranges],
            int(ranges.start),
            block.estimator.min_rows,
        )
        longest, weights = int(np.diff(self.bounds).max()), block.weights(ranges)
        search = block.estimator.location.endswith("spatial_median")
        plain = search and weights is None and not block.of_subsets
        hints = _hints(batch, longest) if plain else _NO_HINTS
        size = longest + ROUGH_WIDTH
        copies = pairs.Copies(
            np.empty(size), np.empty(size), np.empty(size * (weights is not None))
        )
        pairs.fit(
            batch,
            weights or NO_WEIGHTS,
            pairs.Search(search, hints, np.empty(size + len(copies.w))),
            copies,
            block.ties,
            self._out,
        )
        if block.needs.products:
            pairs.sign_products(batch, weights or NO_WEIGHTS, copies, self._out, self.products)

    def only(self, pairs: Ints) -> Fit:
        """Return the fit of some of the pairs."""
        fit = object.__new__(Fit)
        fit.block, fit.ranges, fit.report, fit.bounds = (
            self.block,
            self.ranges,
            self.report,
            self.bounds,
        )
        fit.left, fit.right, fit.products = (
            self.left[pairs],
            self.right[pairs],
            self.products[pairs],
        )
        fit.rho, fit.aspect, fit.variance = (
            self.rho[:, pairs],
            self.aspect[:, pairs],
            self.variance[:, pairs],
        )
        return fit

    def marginal(self, field: int) -> Floats:
        """Return a marginal statistic of the left variables."""
        return self.block.marginal_stats[self.left, self.ranges, field].T

    @functools.cached_property
    def n(self) -> Floats:
        """The number of complete rows."""
        return self.marginal(const.COUNT)

    @functools.cached_property
    def free_rows(self) -> Floats:
        """Kish's effective number of rows, less one for each covariate."""
        return np.fmax(self.marginal(const.EFFECTIVE) - self.marginal(const.N_COVARIATES), 0)

    @functools.cached_property
    def rows(self) -> Ints:
        """The position of each laid-out row in the block's variables."""
        given = self.block.given(self.left, self.ranges)
        return spelled_out(given.starts, given.stops)

    @functools.cached_property
    def complete(self) -> Flags:
        """Which rows each pair has."""
        block, bounds = self.block, self.block.bounds(self.ranges)
        present = block.present[:, bounds[0] : bounds[-1]]
        return present[block.originals[self.left]] & present[block.originals[self.right]]


_NO_HINTS = np.empty((0, 0, 0))


def _hints(batch: PairBatch, longest: int) -> Floats:
    """Find the medians, or starts for them, of many pairs of few rows at once."""
    count, ranges = len(batch.left), len(batch.starts)
    many = count >= 4 * ROUGH_WIDTH and count * ranges >= _WORTH_COMPILING
    if not (many and longest <= median_batched.MOST_ROWS):
        return _NO_HINTS
    hints = np.empty((ranges, median_batched.HINT_FIELDS, count + ROUGH_WIDTH))
    median_batched.hints(batch, median_batched.room_for(longest), hints)
    return hints
