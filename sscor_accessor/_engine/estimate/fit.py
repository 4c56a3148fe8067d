"""Fitting pairs of described variables, and finding the size that their inference rests on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats, Ints
from ..._kernels import dependence, median_init_batched, pairs
from ..._kernels import ranks as rank_kernels
from ..._kernels.simd import ROUGH_WIDTH
from ..batches import BATCH, OVERHEAD
from ..data.problem import Cells
from ..inference import cusum
from . import ranks
from .marginals import Block

# A batch of fewer fits belongs to a call that is quick without hints.
_WORTH_COMPILING = 2000

#: Takes the number of pairs, or the part of one, that has been fitted.
Report = Callable[[float], None]
Shuffles = tuple[int, int, int]


class _Batch:
    """Pairs, both sides described on the same rows, over consecutive ranges of a block."""

    def __init__(self, block: Block, left: Ints, right: Ints, ranges: slice) -> None:
        self.block, self.ranges, self.bounds = block, ranges, block.bounds(ranges)
        self.left, self.right = (np.ascontiguousarray(side, np.int64) for side in (left, right))
        self.search = block.request.location.endswith("spatial_median")
        self.longest = int(np.diff(self.bounds).max())
        self.out = np.full((const.CELL_FIELDS, len(self.bounds) - 1, len(left)), np.nan)
        self._hints = self._find_hints()

    def margin(self, field: int) -> Floats:
        """Return a field of the left variables, range by pair."""
        return self.block.marginal_stats[self.left, self.ranges, field].T

    def new_products(self) -> Floats:
        """Make room for each pair's products."""
        return np.zeros((len(self.left), self.bounds[-1] - self.bounds[0]))

    def _find_hints(self) -> Array:
        """Find starts for many pairs of few rows at once."""
        block, ranges, count = self.block, self.ranges, len(self.left)
        plain = block.weights(ranges) is None and not block.of_subsets
        plain &= block.request.margins != "ranks"
        many = count >= 4 * ROUGH_WIDTH and self.out[0].size >= _WORTH_COMPILING
        if not (self.search and plain and many and self.longest <= median_init_batched.MOST_ROWS):
            return np.empty((0, 3, 0), np.float32)
        hints = np.empty((len(self.bounds) - 1, 3, count + ROUGH_WIDTH), np.float32)
        workspace = np.zeros((2 * self.longest + 1) * ROUGH_WIDTH, np.float32)
        starts, stops, first = block.starts[ranges], block.stops[ranges], int(ranges.start)
        median_init_batched.approach(
            block.values,
            block.marginal_stats,
            self.left,
            self.right,
            starts,
            stops,
            first,
            workspace,
            hints,
        )
        return hints

    def _signs(self, shuffles: Shuffles | None, products: Floats | None, scratch_rows: int) -> bool:
        block, ranges = self.block, self.ranges
        return pairs.fit(
            block.values,
            block.owners,
            block.marginal_stats,
            self.left,
            self.right,
            block.starts[ranges],
            block.stops[ranges],
            int(ranges.start),
            block.weights(ranges),
            block.request.min_rows,
            self.search,
            self._hints,
            shuffles,
            np.empty((scratch_rows, self.longest + ROUGH_WIDTH)),
            block.ties,
            products,
            self.out,
        )

    def estimate(self) -> Floats | None:
        """Fit the pairs. If needed, return the complete rows' centred products."""
        request = self.block.request
        by_ranks = request.margins == "ranks"
        needed = request.needs_products or (by_ranks and request.needs_sizes)
        products = self.new_products() if needed else None
        if by_ranks:
            ranks.fit(self.block, self.left, self.right, self.ranges, products, self.out)
        elif not self._signs(None, products, 1):
            self._signs(None, products, 4)
        return products

    def shuffle(self, report: Report) -> Cells:
        """Count the permutations in each tail, a few milliseconds' worth at a time."""
        request, count = self.block.request, len(self.left)
        total, tails = int(request.permutations or 0), np.zeros_like(self.out[const.AT_MOST :])
        step = max(8, BATCH // int(count * (np.diff(self.bounds) + OVERHEAD).sum()))
        for first in range(0, total, step):
            shuffles = request.seed, first, min(first + step, total)
            if request.margins == "ranks":
                features = np.empty((2, self.longest * rank_kernels.NODES))
                rank_kernels.count_shuffles(
                    ranks.table(), self.block.ecdf_bounds, self.left, self.right, self.bounds,
                    shuffles,
                    features, np.empty((2, self.longest)), self.out,
                )  # fmt: skip
            else:
                self._signs(shuffles, None, 6)
            tails += self.out[const.AT_MOST :]
            report(count * (shuffles[2] - first) / total)
        return {"at_most": tails[0], "at_least": tails[1]}

    def variance_inflation(self, products: Floats) -> Floats:
        """Return how many rows count as one, range by pair."""
        counts = np.ascontiguousarray(self.margin(const.COUNT), np.int64)
        variance_inflation = np.empty(counts.shape)
        dependence.variance_inflation(
            products,
            counts,
            self.bounds,
            self.block.autocorrelations,
            self.left,
            self.right,
            variance_inflation,
        )
        return np.where(np.isnan(self.out[const.RHO]), np.nan, variance_inflation)


def _paired(batch: _Batch, products: Floats, variance_inflation: Floats) -> tuple[Cells, Floats]:
    """Correlate the products of ranges that are the same rows. They all get one time."""
    samples = len(variance_inflation)
    rows = products.reshape(len(products), samples, products.shape[1] // samples)
    usable = ~np.isnan(batch.out[const.RHO].T)
    lengths = np.linalg.norm(rows, axis=2, keepdims=True)
    varies = usable[..., None] & (lengths > 1e-10)
    rows = np.where(varies, rows, 0) / np.where(varies, lengths, 1)
    if batch.block.request.dependence == "serial":
        # The test rests on the differences, which may have a longer memory than any one sample.
        mean = rows.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1), 1)[:, None, None]
        variance_inflation = np.fmax(
            variance_inflation, batch.variance_inflation((rows - mean).reshape(products.shape))
        )
        variance_inflation = np.broadcast_to(
            np.fmax.reduce(variance_inflation), variance_inflation.shape
        )
    estimate_correlation = np.einsum("pan,pbn->abp", rows, rows)
    return {f"link {k}": estimate_correlation[k] for k in range(samples)}, variance_inflation


def fit(
    block: Block, left: Ints, right: Ints, ranges: slice, report: Report = lambda fitted: None
) -> Cells:
    """Fit pairs, both sides described on the same rows, and return the cells that are needed."""
    request, batch = block.request, _Batch(block, left, right, ranges)
    products = batch.estimate()
    cells = {"rho": batch.out[const.RHO], "aspect": batch.out[const.ASPECT]}
    if request.permutations:
        cells |= batch.shuffle(report)
    else:
        report(len(left))
    if request.verb == "scale":
        cells |= {"scale": batch.margin(const.SCALE), "mad": batch.margin(const.MAD)}
    if not request.needs_sizes:
        return cells
    variance_inflation = np.ones_like(cells["rho"])
    if products is not None and request.dependence == "serial":
        steady, bounds = products, batch.bounds - batch.bounds[0]
        if request.verb == "changepoint":
            steady = cusum.without_breaks(products, bounds, batch.margin(const.COUNT))
        variance_inflation = batch.variance_inflation(steady)
        variance_inflation[np.isnan(variance_inflation)] = 1.0
    if products is not None and request.paired:
        estimate_correlation, variance_inflation = _paired(batch, products, variance_inflation)
        cells |= estimate_correlation
    rows = np.fmax(batch.margin(const.EFFECTIVE) - batch.margin(const.N_COVARIATES), 0)
    cells["n"], cells["n_eff"] = batch.margin(const.COUNT), rows / variance_inflation
    cells["size"] = cells["n_eff"]
    if request.margins == "ranks":
        cells["size"] = np.fmax(rows - 1, 0) / batch.out[const.VARIANCE] / variance_inflation
    if products is not None and request.verb == "changepoint":
        cells |= cusum.locate(block, left, right, ranges, products, cells, variance_inflation, fit)
    return cells
