"""Sign products of ranks, averaged over all ways to break their ties.

For independent standard normals U and V, the product 2UV / (U^2 + V^2) is the integral over t > 0
of 2 U exp(-t U^2) V exp(-t V^2). A sum over a few nodes t turns it into a dot product of features.
A value's feature is the mean of U exp(-t U^2) over the part of the normal that its rows fill.
"""

import copy
import functools
import threading
from typing import Self

import numpy as np
import scipy

from ...._base.arrays import Array, Floats, Ints
from ...._kernels.compiler.simd import WIDTH
from ...._kernels.ranks import rank_features
from ...._kernels.ranks import rank_loop as kernels
from ...._kernels.ranks.rank_features import NODES
from ...._kernels.weights import NO_WEIGHTS
from ...data.ranges import offsets_of
from ..pairs.laid_out import LaidOut
from ..pairs.marginals import sorting

# The nodes are evenly spaced in log t.
_FIRST = -4.5
_STEP = 1.05
# Number of knots at which the integrals are tabulated. They are denser in the tails, where rare
# binary values lie.
_KNOTS = 2048
# The features of untied samples up to this size are cached, since pairs with missing values often
# have the same number of rows.
_MOST_KEPT = 4096


@functools.cache
def integrals() -> Floats:
    """Return the features' integrals from each share of rows on, as the kernels read them."""
    t = np.exp(_FIRST + _STEP * np.arange(NODES))
    weights = _STEP * t
    ratio = np.exp(-_STEP)
    # The first node also represents all nodes below it, so it moves to their centre of mass.
    t[0] = t[0] / (1 + ratio)
    weights[0] = weights[0] / (1 - ratio)
    z = scipy.special.ndtri(np.linspace(0, 1, _KNOTS + 1)[:, None] ** 2 / 2)
    # The integral of u exp(-t u^2) times the normal density, from z on.
    tails = np.exp(-(t + 0.5) * z**2) / ((2 * t + 1) * np.sqrt(2 * np.pi))
    return np.ravel(tails * np.sqrt(2 * weights))


def features_of(low: Floats, high: Floats) -> Array:
    """Return the features of slices, given as shares of the normal, along a new last axis."""
    table = np.empty((*low.shape, NODES), np.float32)
    rank_features.of_slices(integrals(), low.flatten(), high.flatten(), table.reshape(-1))
    return table


def _untied(n: int) -> tuple[Array, float]:
    """Return the features of n values without ties, and their mean product with themselves."""
    return (_untied_kept if n <= _MOST_KEPT else _untied_kept.__wrapped__)(n)


@functools.lru_cache(64)
def _untied_kept(n: int) -> tuple[Array, float]:
    shares = np.arange(n + 1) / max(n, 1)
    features = features_of(shares[:-1], shares[1:])
    return features, np.einsum("ij,ij->", features, features, dtype=np.float64) / max(n, 1)


def _complete_counts(block: LaidOut) -> Ints:
    """Return the distinct numbers of complete rows that a block's variables have in its ranges."""
    first, last = block.starts.min(), block.stops.max()
    present = np.isfinite(block.values[:, first:last])
    present = present[block.originals] & present[block.partners]
    if len(block.starts) == 1:
        return np.unique(np.bitwise_count(np.packbits(present, axis=1)).sum(axis=1, dtype=np.int64))
    seen = np.pad(present, ((0, 0), (1, 0))).cumsum(axis=1)
    counts = seen[:, block.stops - first] - seen[:, block.starts - first]
    return np.flatnonzero(np.bincount(counts.ravel()))


class Ranks:
    """A block's variables as codes in a table of features. See ``rank_features``."""

    def __init__(self, block: LaidOut, with_variance: bool) -> None:
        count = len(block.originals)
        length = block.offsets[-1]
        counts, untied = np.empty((2, 0), np.int64)
        if block.weights(slice(0, 0)) is None and not block.variables.has_covariates:
            counts = _complete_counts(block)
            untied = np.zeros(counts[-1] + 1, np.int64)
            untied[counts] = 1 + offsets_of(counts)[:-1]
        # The table's rows are assigned from the front. Pages that are never written take no memory.
        self._free = 1 + int(counts.sum())
        self._lock = threading.Lock()
        self._per_value = 0.5 if len(untied) else 1.0  # a tie takes at least two values
        self.table = _aligned_rows(self._free + int(count * length * self._per_value) + 1)
        self.table[0] = 0
        self_products = np.zeros(len(untied))
        for n in counts.tolist():
            self.table[untied[n] : untied[n] + n], self_products[n] = _untied(n)
        self._features = rank_features.Features(
            integrals(), self.table.reshape(-1), untied, self_products
        )
        self.codes = np.zeros((count, length + WIDTH), np.uint32)
        #: Equal values have equal levels. With covariates, their codes differ.
        self.levels = np.zeros_like(self.codes) if block.variables.has_covariates else self.codes
        held = count if with_variance else 0
        self._self_products = np.empty((held, length))
        self._grams = np.zeros((held, len(block.starts), kernels.GRAM))

    def _reserve(self, values: int) -> int:
        with self._lock:
            first = self._free
            self._free = self._free + int(values * self._per_value)
        return first

    def encode(
        self, block: LaidOut, chosen: Ints, ranges: slice, orders: Ints | None, stats: Floats
    ) -> int:
        """Find the levels and counts of some variables.

        Return their first row in the table of features.
        """
        source, subsets = block.subsets(chosen, ranges)
        rows = block.span(ranges)
        orders = sorting(source) if orders is None else orders[source.chosen]
        size = orders.shape[1] + 1
        ordered, kept = np.empty((2, size))
        scratch = rank_features.Scratch(orders, ordered, kept, np.empty(size, np.int64))
        codes = np.zeros((len(chosen), rows.stop - rows.start), np.uint32)
        first = self._reserve(codes.size)
        weights = block.weights(ranges) or NO_WEIGHTS
        rank_features.encode(source, subsets, weights, self._features, first, scratch, stats, codes)
        self.levels[chosen, rows] = codes
        return first

    def reserved(self, first: int, variables: int, rows: int) -> Array:
        """Return the part of the table that ``encode`` reserved: variable by row by node."""
        return self.table[first : first + variables * rows].reshape(variables, rows, NODES)

    def use_reserved(self, chosen: Ints, rows: slice, first: int, features: Array) -> None:
        """Give every row the features of its own that now lie in the ``reserved`` part."""
        numbers = first + np.arange(features.size // NODES).reshape(features.shape[:2])
        self.codes[chosen, rows] = numbers * features.any(axis=2)

    def bundle(self, block: LaidOut, ranges: slice) -> tuple[kernels.Ranked, Floats]:
        """Return what the kernels read of consecutive ranges, and room for them to work in."""
        bounds = block.bounds(ranges)
        stats = block.marginal_stats
        table = self._features.table
        first = int(ranges.start)
        ranked = kernels.Ranked(
            table, self.codes, self._self_products, self._grams, stats, bounds, first
        )
        return ranked, np.empty(max(np.diff(bounds).max() + WIDTH, NODES**2))

    def summarise(self, block: LaidOut, chosen: Ints, ranges: slice) -> None:
        """Find what all pairs of some encoded variables share."""
        ranked, scratch = self.bundle(block, ranges)
        kernels.summarise(ranked, chosen, block.weights(ranges) or NO_WEIGHTS, scratch)

    def rearranged(self, chosen: Ints, rows: Ints) -> Self:
        """Return copies of variables with other rows, which give estimates but no variance."""
        ranks = copy.copy(self)
        ranks.codes = np.pad(self.codes[chosen[:, None], rows], ((0, 0), (0, WIDTH)))
        ranks._self_products = np.empty((0, 0))
        ranks._grams = np.empty((0, 0, 0))
        return ranks


def _aligned_rows(count: int) -> Array:
    """Allocate rows of features that each lie in one line of the cache."""
    room = np.empty((count + 1) * NODES, np.float32)
    skip = -room.ctypes.data % (NODES * room.itemsize) // room.itemsize
    return room[skip : skip + count * NODES].reshape(count, NODES)
