"""Rows in sequence: Geyer's and Bartlett's variance inflation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._base.arrays import Array, Flags, Floats, Ints
from ..data.ranges import offsets_of
from ..estimate.ecdf import centred_ranks
from .precision import Dependence

if TYPE_CHECKING:
    from ..estimate.block import Block
    from ..estimate.fit import Fit


def consecutive(present: Flags, *arrays: Floats) -> list[Floats]:
    """Move the complete rows to the front of the last axis: they count as consecutive."""
    if not (present[..., 1:] > present[..., :-1]).any():
        return list(arrays)
    order = np.argsort(~present, axis=-1, kind="stable")
    return [np.take_along_axis(array, order, axis=-1) for array in arrays]


def signs(values: Floats) -> Floats:
    """Return the signs about the median along the last axis, where NaN marks a gap."""
    n, ordered = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True), np.sort(values)
    lower, upper = (np.take_along_axis(ordered, at, axis=-1) for at in ((n - 1) // 2, n // 2))
    return (values > lower).astype(float) - (values < upper)


def centred(scores: Floats, weights: Floats) -> Floats:
    """Centre scores along the last axis, and multiply them by the roots of their weights."""
    total = np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    return np.sqrt(weights) * (scores - (weights * scores).sum(axis=-1, keepdims=True) / total)


def bartlett_terms(scores: Array, n: Ints) -> Floats:
    """Return r(k) sqrt(n / (n - k)) for 1 <= k < n / 2, of n centred scores and then zeros."""
    from scipy import fft

    width = scores.shape[-1]
    lags, size = np.arange(1, width // 2 + 1), fft.next_fast_len(width + width // 2 + 1, real=True)
    spectrum = fft.rfft(scores, size)
    sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        terms = sums[..., 1 : width // 2 + 1] / sums[..., :1] * np.sqrt(n / (n - lags))
    return np.where((lags < n / 2) & (sums[..., :1] > 1e-20), terms, 0)


class Serial(Dependence):
    """Rows that run in time. Each variable brings the terms of Bartlett's sum for its signs.

    ``with_ranks``, it then brings those for its ranks, which see what is weak at each lag.
    """

    needs_products = True

    def __init__(self, with_ranks: bool) -> None:
        self._scores = [signs, centred_ranks] if with_ranks else [signs]
        self.autocorrelations = self

    def _terms(self, values: Floats, weights: Floats | float) -> list[Floats]:
        present = np.isfinite(values)
        values, w = consecutive(present, np.where(present, values, np.nan), present * weights)
        n = present.sum(axis=-1, keepdims=True)
        return [bartlett_terms(centred(scores(values), w), n) for scores in self._scores]

    def counts(self, sizes: Ints) -> Ints:
        """Return the number of terms in ranges of these sizes."""
        return sizes // 2 * len(self._scores)

    def terms(self, block: Block, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""
        (values, _, starts, stops), w = block.source(chosen, ranges), block.weights(ranges)
        sizes = stops - starts
        offsets = offsets_of(self.counts(sizes))
        out = np.zeros((len(chosen), offsets[-1]))
        # Ranges of a like length go through the FFT together.
        widths = np.where(sizes > 1, 2 ** np.ceil(np.log2(np.maximum(sizes, 1))), 0).astype(int)
        for width in np.unique(widths[widths > 0]):
            alike, steps = np.flatnonzero(widths == width)[:, None], np.arange(width)
            inside = steps < sizes[alike]
            rows = np.where(inside, steps, 0)
            padded = np.where(inside, values[chosen[:, None, None], starts[alike] + rows], np.nan)
            weights: Floats | float = 1.0
            if w is not None:
                weights = w.values[w.sets[chosen][:, None, None], w.offsets[alike] + rows]
            lags = steps[: width // 2]
            kept = lags < sizes[alike] // 2
            for part, terms in enumerate(self._terms(padded, weights)):
                out[:, (offsets[alike] + part * (sizes[alike] // 2) + lags)[kept]] = terms[:, kept]
        return out

    def inflation(self, fit: Fit, products: Floats) -> Floats:
        """Return the greater of Geyer's factor for these products, and Bartlett's."""
        from ..._kernels.dependence import autocorrelation_times

        geyer, room = np.empty(fit.rho.shape), np.empty(products.shape[1])
        autocorrelation_times(products, fit.complete, fit.bounds, room, geyer)
        return np.maximum(geyer, 1 + 2 * term_products(fit, len(self._scores)).max(axis=0))

    def paired_inflation(self, fit: Fit, products: Floats) -> Floats:
        """Look at the samples' differences too, which may persist for longer than any sample."""
        lengths = np.linalg.norm(products, axis=2, keepdims=True)
        scaled = np.where(lengths > 1e-10, products / lengths, 0)
        count = np.count_nonzero(~np.isnan(fit.rho), axis=0)[:, None, None]
        differences = scaled - scaled.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        own = self.inflation(fit, fit.products)
        return np.maximum(own, self.inflation(fit, differences.reshape(fit.products.shape)))


def term_products(fit: Fit, parts: int) -> Floats:
    """Return the dot products of the pairs' terms, which come in parts: part by range by pair."""
    from ..._kernels import dependence

    block, (ranges, pairs) = fit.block, fit.rho.shape
    bounds = block.lag_offsets[fit.ranges.start : fit.ranges.stop + 1]
    offsets = bounds[0] + offsets_of(np.repeat(np.diff(bounds) // parts, parts))
    out = np.empty((ranges * parts, pairs))
    dependence.term_products(block.autocorrelations, offsets, fit.left, fit.right, out)
    return out.reshape(ranges, parts, pairs).swapaxes(0, 1)
