"""Scattered places: the variance inflation of Clifford and Richardson, by classes of distance."""

import functools

import numpy as np
import scipy

from ..._base.arrays import Floats, Ints
from ..estimate.pairs.fit import Fit
from ..estimate.pairs.laid_out import LaidOut
from . import serial
from .precision import Dependence
from .spatial import scores_by_range

# The far distances fall into this many classes of equal size. The nearest of them is halved again
# and again, down to about two neighbours for each place.
_FAR_CLASSES = 16
# There are never more classes than this.
_CLASSES = 32


@functools.lru_cache(2)
def _neighbours(coordinates: bytes, n: int) -> list[scipy.sparse.csr_array]:
    """Return for each class of distance a matrix that marks its pairs of places, each once."""
    distances = scipy.spatial.distance.pdist(np.frombuffer(coordinates).reshape(n, -1))
    # Rounding keeps equal distances, as on a lattice, in one class.
    distances = (distances / max(distances.max(), 1e-300)).round(9)
    near = [2**k / n for k in range(1, _CLASSES - _FAR_CLASSES) if 2**k / n < 1 / _FAR_CLASSES]
    levels = np.append(near, np.arange(1, _FAR_CLASSES + 1) / _FAR_CLASSES)
    classes = np.quantile(distances, levels).searchsorted(distances)
    first, second = (side.astype(np.int32) for side in np.triu_indices(n, 1))
    matrices = []
    for number in range(len(levels)):
        chosen = np.flatnonzero(classes == number)
        entries = np.ones(len(chosen)), (first[chosen], second[chosen])
        matrices.append(scipy.sparse.csr_array(entries, (n, n)))
    return matrices


class Stations(Dependence):
    """Rows at the ``places``, whose Euclidean distances have the order of the true ones.

    A variable's terms are A(k) sqrt(N(k) / n). See "Dependent rows" in docs/method.md.
    """

    #: The part of the variance inflation, from lag 0, that the terms leave out.
    AT_LAG_0 = 1

    def __init__(self, places: Floats) -> None:
        self.places = places
        self.autocorrelations = self

    def counts(self, sizes: Ints) -> Ints:
        """Return the number of terms in ranges of these sizes."""
        return np.full(len(sizes), _CLASSES)

    def terms(self, block: LaidOut, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""
        out = np.zeros((len(chosen), ranges.stop - ranges.start, _CLASSES))
        for r, scores, present, positions in scores_by_range(block, chosen, ranges):
            n = present.sum(axis=1)
            mean_square = np.vecdot(scores, scores) / np.maximum(n, 1)
            masks = (present[:1] if (present == present[0]).all() else present).astype(float)
            for k, marks in enumerate(
                _neighbours(self.places[positions].tobytes(), len(positions))
            ):
                n_pairs = 2 * np.vecdot(masks, (marks @ masks.T).T)  # in both orders
                summed = 2 * np.vecdot(scores, (marks @ scores.T).T)
                scale = mean_square * np.sqrt(n_pairs * n)
                np.divide(summed, scale, out=out[:, r, k], where=scale > 1e-20)
        return out.reshape(len(chosen), -1)

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return 1 plus the sum over all classes."""
        sizes = self.counts(np.diff(fit.bounds))[:, None]
        return self.AT_LAG_0 + serial.term_products(fit, sizes)[0]
