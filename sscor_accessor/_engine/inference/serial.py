"""Rows in sequence: Geyer's and Bartlett's variance inflation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._base.arrays import Floats, Ints
from ..data.ranges import offsets_of

if TYPE_CHECKING:
    from ..estimate.block import Block
    from ..estimate.fit import Fit


def _terms(values: Floats, weights: Floats | None) -> Floats:
    """Return r(k) sqrt(n / (n - k)) for 1 <= k < n / 2, along a last axis that may have gaps."""
    present = np.isfinite(values)
    n, width = present.sum(axis=-1, keepdims=True), values.shape[-1]
    values, weights = (
        np.where(present, values, np.nan),
        present * (1.0 if weights is None else weights),
    )
    if (present[..., 1:] > present[..., :-1]).any():  # the complete rows count as consecutive
        order = np.argsort(~present, axis=-1, kind="stable")
        values, weights = (np.take_along_axis(a, order, axis=-1) for a in (values, weights))
    ordered = np.sort(values, axis=-1)
    lower, upper = (np.take_along_axis(ordered, at, axis=-1) for at in ((n - 1) // 2, n // 2))
    signs = (values > lower).astype(float) - (values < upper)
    lags = np.arange(1, width // 2 + 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        signs -= (weights * signs).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
        spectrum = np.fft.rfft(np.sqrt(weights) * signs, 2 * width)
        sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)
        terms = sums[..., 1 : width // 2 + 1] / sums[..., :1] * np.sqrt(n / (n - lags))
    return np.where((lags < n / 2) & (sums[..., :1] > 0), terms, 0)


class Autocorrelations:
    """Each variable's terms of Bartlett's sum. They see trends and seasons."""

    def counts(self, sizes: Ints) -> Ints:
        """Return the number of terms in ranges of these sizes."""
        return sizes // 2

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
            weights = None
            if w is not None:
                weights = w.values[w.sets[chosen][:, None, None], w.offsets[alike] + rows]
            lags = steps[: width // 2]
            kept = lags < sizes[alike] // 2
            out[:, (offsets[alike] + lags)[kept]] = _terms(padded, weights)[:, kept]
        return out


def bartlett(fit: Fit) -> Floats:
    """Return the sum of the products of each pair's terms, range by pair."""
    from ..._kernels.dependence import term_products

    block, out = fit.block, np.empty(fit.rho.shape)
    offsets = block.lag_offsets[fit.ranges.start : fit.ranges.stop + 1]
    term_products(block.autocorrelations, offsets, fit.left, fit.right, out)
    return out


def variance_inflation(fit: Fit, products: Floats) -> Floats:
    """Return the greatest of 1, Geyer's factor for these products, and Bartlett's."""
    from ..._kernels.dependence import autocorrelation_times

    geyer = np.empty(fit.rho.shape)
    autocorrelation_times(products, fit.complete, fit.bounds, np.empty(products.shape[1]), geyer)
    return np.where(np.isnan(fit.rho), 1.0, np.maximum(geyer, 1 + 2 * bartlett(fit)))
