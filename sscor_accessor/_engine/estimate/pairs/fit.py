"""The fit of a batch of pairs. All inference is a function of it."""

import copy
import functools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Flags, Floats, Ints
from ...._kernels.bundles import PairBatch
from ...._kernels.compiler.simd import ROUGH_WIDTH
from ...._kernels.pairs import ellipses, median_batched, pair_loop, reweighting
from ...._kernels.pairs.median_init_batched import ROW
from ...._kernels.ranks import rank_loop, reweighted_loop
from ...._kernels.weights import NO_WEIGHTS, Weights
from ...data.ranges import spelled_out
from .block import Block
from .laid_out import LaidOut

# Least number of fits for the batched median kernel. A smaller call would not repay the time to
# compile it.
_WORTH_COMPILING = 2000
_NO_HINTS = np.empty((0, 0, 0))


def _hints(batch: PairBatch, longest: int) -> Floats:
    """Find the medians, or starts for them, of many pairs of few rows at once."""
    count = len(batch.left)
    ranges = len(batch.starts)
    many = count >= 4 * ROUGH_WIDTH and count * ranges >= _WORTH_COMPILING
    if not (many and longest <= median_batched.MOST_ROWS):
        return _NO_HINTS
    hints = np.empty((ranges, median_batched.HINT_FIELDS, count + ROUGH_WIDTH))
    size = (longest + 2) * ROW
    median_batched.hints(batch, np.zeros(size), np.zeros(size, np.float32), hints)
    return hints


class Points(NamedTuple):
    """What a kernel needs to see the pairs' points again: all of ``pair_loop.fit``'s fields."""

    batch: PairBatch
    fitted: Floats
    copies: pair_loop.Copies


class Fit:
    """Pairs of a block, whose two sides have the same missing values, over consecutive ranges.

    Estimates and counts are range by pair. What belongs to rows is pair by row, and range r begins
    at ``bounds[r]``. A long procedure tells ``report`` what share of its work it has just done.
    """

    def __init__(
        self,
        block: Block,
        left: Ints,
        right: Ints,
        ranges: slice,
        report: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.block = block
        self.ranges = ranges
        self.report = report
        self.theory = block.theory
        self.left, self.right = (np.ascontiguousarray(side, np.int64) for side in (left, right))
        self.bounds = block.bounds(ranges) - block.offsets[ranges.start]
        out = np.full((const.CELL_FIELDS, len(self.bounds) - 1, len(left)), np.nan)
        #: The estimates, and the ratios of the scales that they saw.
        self.rho = out[const.RHO]
        self.aspect = out[const.ASPECT]
        self._variance = out[const.VARIANCE]
        n_influences = self.bounds[-1] if block.needs.influences else 0
        self._influences = np.zeros((len(left), n_influences))
        self._reweighted: Floats | None = None
        if block.estimator.by_reweighted_ranks:
            self._by_reweighted_ranks(out)
        elif block.ranks is None:
            self._by_signs(out)
        else:
            ranked, scratch = block.ranks.bundle(block, ranges)
            weights = block.weights(ranges) or NO_WEIGHTS
            least = block.estimator.min_rows
            rank_loop.fit(
                ranked, self.left, self.right, weights, least, scratch, self._influences, out
            )

    def _batch(self) -> PairBatch:
        block = self.block
        ranges = self.ranges
        return PairBatch(
            block.values,
            block.value_rows,
            block.marginal_stats,
            self.left,
            self.right,
            block.starts[ranges],
            block.stops[ranges],
            int(ranges.start),
            block.estimator.min_rows,
        )

    def _by_reweighted_ranks(self, out: Floats) -> None:
        needs = self.block.needs
        weights = self.block.weights(self.ranges) or NO_WEIGHTS
        with_errors = needs.variance or needs.influences
        room = ellipses.room_for(int(np.diff(self.bounds).max()) + ROUGH_WIDTH)
        self._reweighted = np.full((reweighting.DOF + 1, *self.rho.shape), np.nan)
        dofs = self._reweighted[reweighting.DOF]
        reweighted_loop.fit(self._batch(), weights, with_errors, room, out, dofs, self._influences)

    def _by_signs(self, out: Floats) -> None:
        block = self.block
        ranges = self.ranges
        batch = self._batch()
        longest = int(np.diff(self.bounds).max())
        weights = block.weights(ranges)
        wanted = block.estimator.location.endswith("spatial_median")
        has_own_gaps = block.estimator.by_scores or not block.of_subsets
        plain = wanted and weights is None and has_own_gaps
        hints = _hints(batch, longest) if plain else _NO_HINTS
        size = longest + ROUGH_WIDTH
        copies = pair_loop.Copies(np.empty(size), np.empty(size), np.empty(size if weights else 0))
        search = pair_loop.Search(wanted, hints, np.empty(size + len(copies.w)))
        pair_loop.fit(batch, weights or NO_WEIGHTS, search, copies, block.ties, out)
        out[const.VARIANCE] = 1
        self._points = Points(batch, out, copies)
        if block.estimator.reweight:
            self._reweight(batch, weights or NO_WEIGHTS, copies, out)
        elif block.needs.influences:
            pair_loop.sign_products(batch, weights or NO_WEIGHTS, copies, out, self._influences)

    def _reweight(
        self, batch: PairBatch, weights: Weights, copies: pair_loop.Copies, out: Floats
    ) -> None:
        needs = self.block.needs
        by_mad = self.block.estimator.scale == "mad"
        calibration = reweighting.MAD_AT_NORMAL if by_mad else reweighting.QN_AT_NORMAL
        wanted = reweighting.Wanted(calibration, needs.variance or needs.influences, needs.slope)
        room = ellipses.room_for(len(copies.x))
        self._reweighted = np.full((reweighting.FIELDS, *self.rho.shape), np.nan)
        ties = self.block.ties
        reweighting.reweight(
            batch, weights, wanted, copies, room, ties, out, self._reweighted, self._influences
        )

    def only(self, chosen: Ints) -> Self:
        """Return the fit of some of the pairs. Call it before any cached property."""
        fit = copy.copy(self)
        fit.left, fit.right = self.left[chosen], self.right[chosen]
        fit.rho = self.rho[:, chosen]
        fit.aspect = self.aspect[:, chosen]
        fit._variance = self._variance[:, chosen]
        fit._influences = self._influences[chosen]
        if self._reweighted is not None:
            fit._reweighted = self._reweighted[..., chosen]
        return fit

    def _require(self, need: str) -> None:
        if not getattr(self.block.needs, need):
            raise RuntimeError(f"This fit has no {need}. Declare Needs({need}=True) for the verb.")

    @property
    def variance(self) -> Floats:
        """The variance of the transformed estimate, times the rows. For the paper's it is 1."""
        self._require("variance")
        return self._variance

    @property
    def variance_dof(self) -> Floats:
        """The degrees of freedom of that variance. They are infinite unless it is a sandwich."""
        self._require("variance")
        if self._reweighted is None:
            return np.broadcast_to(np.inf, self.rho.shape)
        return self._reweighted[reweighting.DOF]

    @property
    def slope(self) -> tuple[Floats, Floats]:
        """The slope of each left variable on the right one, and its error at the precision 1."""
        self._require("slope")
        assert self._reweighted is not None
        return self._reweighted[reweighting.SLOPE], self._reweighted[reweighting.SLOPE_ERROR]

    @property
    def intercept(self) -> Floats:
        """The value of that line where the right variable is 0."""
        self._require("slope")
        assert self._reweighted is not None
        return self._reweighted[reweighting.INTERCEPT]

    def residuals(self) -> tuple[LaidOut, Ints]:
        """Return the pairs' residuals and then their regressors, and each regressor's number."""
        block = self.block
        rows = spelled_out(block.starts[self.ranges], block.stops[self.ranges])
        regressors, of_pairs = np.unique(self.right, return_inverse=True)
        x = block.values[block.value_rows[regressors]].take(rows, axis=1)
        y = block.values[block.value_rows[self.left]].take(rows, axis=1)
        slopes = np.repeat(np.nan_to_num(self.slope[0].T), np.diff(self.bounds), axis=1)
        values = np.vstack([y - slopes * x[of_pairs], x])
        numbers = len(y) + of_pairs
        if block.of_subsets:  # a regressor then lacks the rows that its pairs lack
            values[numbers] += 0 * values[: len(y)]
        return block.with_values(np.append(self.left, regressors), self.ranges, values), numbers

    @property
    def influences(self) -> Floats:
        """Each row's centred influence value, such as its sign product, times its weight.

        A missing value holds zero. Only their ratios within a range count.
        """
        self._require("influences")
        return self._influences

    @property
    def points(self) -> Points:
        """The scaled points and their centres. An estimate from ranks has none."""
        self._require("points")
        return self._points

    def marginal(self, field: int) -> Floats:
        """Return a count of rows or of covariates, which both variables of a pair share."""
        stats = self.block.marginal_stats[:, self.ranges, field]
        if not (self.block.estimator.by_reweighted_ranks and self.block.variables.has_covariates):
            return stats[self.left].T
        # After far values are dropped, the two sides can differ in their counts. Take the worse.
        worse = np.maximum if field == const.N_COVARIATES else np.minimum
        return worse(stats[self.left], stats[self.right]).T

    @functools.cached_property
    def transformed(self) -> Floats:
        """The estimates on the scale of their intervals and tests."""
        if not self.block.estimator.by_reweighted_ranks:
            return self.theory.transform(self.rho)
        # Ranks often agree exactly in few rows, or with ties, and Fisher's z would be infinite.
        # Such an estimate counts as if half a row had disagreed by the width of its slice.
        hidden = self.block.marginal_stats[:, self.ranges, const.HIDDEN]
        largest = 1 - 2 * np.minimum(hidden[self.left], hidden[self.right]).T / self.n
        return self.theory.transform(self.rho.clip(-largest, largest))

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
        present = self.block.present[:, self.block.span(self.ranges)]
        left, right = self.block.value_rows[self.left], self.block.value_rows[self.right]
        return present[left] & present[right]
