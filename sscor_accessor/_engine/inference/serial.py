"""Each variable's own autocorrelation, for Bartlett's formula. It sees trends and seasons."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._kernels.weights import Weights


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


def autocorrelations(
    variables: Ints, values: Floats, starts: Ints, stops: Ints, w: Weights | None
) -> Floats:
    """Return the terms of each variable, with the ranges laid end to end."""
    sizes = stops - starts
    offsets, out = np.cumsum(sizes) - sizes, np.zeros((len(variables), sizes.sum()))
    # Ranges of a like length go through the FFT together.
    widths = np.where(sizes > 1, 2 ** np.ceil(np.log2(np.maximum(sizes, 1))), 0).astype(int)
    for width in np.unique(widths[widths > 0]):
        chosen, steps = np.flatnonzero(widths == width)[:, None], np.arange(width)
        inside = steps < sizes[chosen]
        rows = np.where(inside, steps, 0)
        padded = np.where(inside, values[variables[:, None, None], starts[chosen] + rows], np.nan)
        weights = None
        if w is not None:
            weights = w.values[w.owners[variables][:, None, None], w.offsets[chosen] + rows]
        half = inside[:, : width // 2]
        places = (offsets[chosen] + steps[: width // 2])[half]
        out[:, places] = _terms(padded, weights)[:, half]
    return out
