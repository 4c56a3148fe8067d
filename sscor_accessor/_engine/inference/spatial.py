"""Cells of a regular grid: the variance inflation of Clifford and Richardson (1989)."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from ..._base.arrays import Flags, Floats, Ints
from ..estimate.pairs.fit import Fit
from ..estimate.pairs.laid_out import LaidOut
from ..estimate.ranks.ecdf import centred_ranks
from . import serial
from .precision import Dependence


def scores_by_range(
    block: LaidOut, chosen: Ints, ranges: slice
) -> Iterator[tuple[int, Floats, Flags, Ints]]:
    """Yield each range's number, and its rows' centred scores, presence and places."""
    row_data = block.variables.row_data
    assert row_data is not None and row_data.positions is not None  # noqa: PT018
    w = block.weights(ranges)
    source = block.source(chosen, ranges)
    given = block.given(chosen, ranges)
    score = centred_ranks if block.theory.maps_by_ranks else serial.signs
    for r in np.flatnonzero(source.stops - source.starts > 1).tolist():
        values = source.values[chosen, source.starts[r] : source.stops[r]]
        present = np.isfinite(values)
        weights = present * 1.0
        if w is not None:
            weights *= w.values[w.sets[chosen], w.offsets[r] : w.offsets[r + 1]]
        positions = row_data.positions[0, given.starts[r] : given.stops[r]].astype(np.int64)
        scores = serial.centred(score(np.where(present, values, np.nan)), weights)
        yield r, scores, present, positions


class Spatial(Dependence):
    """Rows on a regular grid.

    A variable's terms are A(k) sqrt(n / N(k)) for each lag vector k. Since A(-k) = A(k), only half
    of the first axis is kept.
    """

    #: The part of the variance inflation, from lag 0, that the terms leave out.
    AT_LAG_0 = 0

    def __init__(self, grid: tuple[int, ...]) -> None:
        self.grid = grid
        self.autocorrelations = self

    def counts(self, sizes: Ints) -> Ints:
        """Return the number of terms in ranges of these sizes."""
        return np.full(len(sizes), self.grid[0] * math.prod(2 * n - 1 for n in self.grid[1:]))

    def _lagged_sums(self, values: Floats, positions: Ints) -> Floats:
        """Put values on the grid, and sum their products at each lag."""
        fields = np.zeros((len(values), math.prod(self.grid)))
        fields[:, positions] = values
        # Padding keeps the transform's circular sums from wrapping round.
        padded = [scipy.fft.next_fast_len(2 * n - 1, real=True) for n in self.grid]
        spectrum = scipy.fft.rfftn(fields.reshape(-1, *self.grid), padded)
        sums = scipy.fft.irfftn(spectrum.real**2 + spectrum.imag**2, padded)[:, : self.grid[0]]
        for axis, n in enumerate(self.grid[1:], 2):
            sums = np.take(sums, [*range(n), *range(1 - n, 0)], axis)
        return sums.reshape(len(values), -1)

    def terms(self, block: LaidOut, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""
        count = int(self.counts(np.zeros(1, np.int64))[0])
        out = np.zeros((len(chosen), ranges.stop - ranges.start, count))
        # A lag with a step along the first axis stands for its opposite too.
        repeats = np.where(np.arange(count) < count // self.grid[0], 1, 2)
        for r, scores, present, positions in scores_by_range(block, chosen, ranges):
            sums = self._lagged_sums(scores, positions)
            masks = present[:1] if (present == present[0]).all() else present
            pairs = np.rint(self._lagged_sums(masks.astype(float), positions))
            with np.errstate(divide="ignore", invalid="ignore"):
                terms = sums / sums[:, :1] * np.sqrt(repeats * pairs[:, :1] / pairs)
            out[:, r] = np.where((pairs > 0) & (sums[:, :1] > 1e-20), terms, 0)
        return out.reshape(len(chosen), -1)

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return the sum over all lags."""
        summed = serial.term_products(fit, self.counts(np.diff(fit.bounds))[:, None])[0]
        if fit.theory.maps_by_ranks:
            return serial.without_shared_chance(summed, fit.rho, fit.n, len(self.grid))
        return summed
