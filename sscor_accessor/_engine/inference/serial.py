"""Rows in sequence: Geyer's and Bartlett's variance inflation."""

from collections.abc import Iterator

import numpy as np
import scipy

from ..._base.arrays import Array, Flags, Floats, Ints
from ..._kernels.inference import sums as kernels
from ..data.ranges import offsets_of, spelled_out
from ..estimate.pairs.fit import Fit
from ..estimate.pairs.laid_out import LaidOut
from ..estimate.ranks.ecdf import centred_ranks
from .precision import Dependence

# These constants are fitted to simulations, and the study `unrelated_series` checks them. In
# Bartlett's sum, the lags up to the rows over this number are near, and count by the estimator's
# persistence. The far ones, where trends and seasons show, count by the next factor.
_NEAR_FRACTION = 20
_FAR_FACTOR = 1.5
# Related series share their chance autocorrelations, which inflates the sum by about this factor
# times their squared rank correlation.
_SHARED_CHANCE = 1.4
# With so few effective rows the series count as trending, and that correction is switched off.
_TRENDING_ROWS = 10
# Geyer's sum stops late, and so errs high by this factor times the root of its share of the rows.
_GEYER_BIAS = 2


def signs(values: Floats) -> Floats:
    """Return the signs about the median along the last axis, where NaN marks a missing value."""
    n = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    ordered = np.sort(values)
    lower, upper = (np.take_along_axis(ordered, at, axis=-1) for at in ((n - 1) // 2, n // 2))
    return (values > lower).astype(float) - (values < upper)


def centred(scores: Floats, weights: Floats) -> Floats:
    """Centre scores along the last axis, and multiply them by the roots of their weights."""
    total = np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    return np.sqrt(weights) * (scores - (weights * scores).sum(axis=-1, keepdims=True) / total)


def _lagged_sums(values: Array, n_lags: int | None = None) -> Floats:
    """Sum the products of values k apart along the last axis, by default up to half its length."""
    width = values.shape[-1]
    n_lags = width // 2 if n_lags is None else n_lags
    size = scipy.fft.next_fast_len(width + n_lags + 1, real=True)
    spectrum = scipy.fft.rfft(values, size)
    return np.asarray(scipy.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : n_lags + 1])


def lag_weights(present: Flags) -> Floats:
    """Return sqrt(n / N(k)) for 1 <= k < L / 2, and then zeros.

    N(k) counts the pairs of present rows that lie k apart. L rows reach from the first to the last.
    """
    width = present.shape[-1]
    n = np.count_nonzero(present, axis=-1, keepdims=True)
    length = width - present.argmax(-1, keepdims=True) - present[..., ::-1].argmax(-1)[..., None]
    lags = np.arange(1, width // 2 + 1)
    pairs = n - lags if (n == length).all() else np.rint(_lagged_sums(present * 1.0)[..., 1:])
    return np.where((lags < length / 2) & (pairs > 0), np.sqrt(n / np.maximum(pairs, 1)), 0)


def autocorrelation(scores: Array, n_lags: int | None = None) -> Floats:
    """Return r(k) from k = 1 on, of centred scores that have zeros where missing."""
    sums = _lagged_sums(scores, n_lags)
    return np.asarray(sums[..., 1:] / np.where(sums[..., :1] > 1e-20, sums[..., :1], np.inf))


def _bartlett_terms(ranks: Floats, present: Flags, persistence: float) -> Floats:
    """Return r(k) sqrt(n / N(k)), times the root of each lag's factor."""
    n = np.count_nonzero(present, axis=-1, keepdims=True)
    is_near = np.arange(1, ranks.shape[-1] // 2 + 1) <= np.maximum(1, n / _NEAR_FRACTION)
    factors = np.where(is_near, np.sqrt(persistence), np.sqrt(_FAR_FACTOR))
    return autocorrelation(ranks) * lag_weights(present) * factors


def _in_place(block: LaidOut, chosen: Ints, ranges: Ints, width: int) -> tuple[Floats, Floats]:
    """Return values and weights, variable by range by place. An empty place has no weight."""
    starts, stops = block.starts[ranges], block.stops[ranges]
    laid_out = spelled_out(block.offsets[ranges], block.offsets[ranges + 1])
    places = block.in_time[0][laid_out] + np.repeat(width * np.arange(len(ranges)), stops - starts)
    values = np.full((len(chosen), len(ranges) * width), np.nan)
    values[:, places] = block.values[chosen[:, None], spelled_out(starts, stops)]
    values[np.isinf(values)] = np.nan
    weights = np.isfinite(values).astype(float)
    if (given := block.weights(slice(0, 0))) is not None:
        weights[:, places] *= given.values[given.sets[chosen, None], laid_out]
    return values.reshape(len(chosen), -1, width), weights.reshape(len(chosen), -1, width)


def by_length(block: LaidOut, chosen: Ints, ranges: slice) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield ranges whose lengths are within a factor of two, with their values and weights.

    Such ranges can share one array, and one FFT.
    """
    lengths = block.in_time[1][ranges]
    octaves = np.ceil(np.log2(np.maximum(lengths, 1)))
    for octave in np.unique(octaves[octaves > 0]):
        alike = np.flatnonzero(octaves == octave)
        yield alike, *_in_place(block, chosen, ranges.start + alike, lengths[alike].max())


def without_shared_chance(inflation: Floats, r: Floats, n: Floats, n_dims: int = 1) -> Floats:
    """Correct Bartlett's sum for the chance autocorrelations that variables related at r share."""
    # Series that trend are related by chance, and their sum must not be corrected.
    stationary = np.maximum(0, 1 - _TRENDING_ROWS * inflation / n)
    # Each further dimension doubles the number of lags in the sum.
    return inflation / (1 + _SHARED_CHANCE * 2 ** (n_dims - 1) * stationary * r**2)


def _rank_correlation_at_lag_0(fit: Fit) -> Floats:
    """Undo a lag, and correlate the ranks that the variables' terms hold. Without one, return 0."""
    block = fit.block
    if (displacements := block.variables.displacements) is None:
        return np.zeros(())
    places, lengths = block.in_time
    sizes = np.diff(fit.bounds)
    range_of_row = np.repeat(np.arange(len(sizes)), sizes)
    first_ranks = (block.lag_offsets[:-1] + lengths // 2)[fit.ranges]
    terms = first_ranks[range_of_row] + places[block.span(fit.ranges)]
    partners = np.arange(len(terms)) + displacements[fit.rows]
    is_inside = (partners >= fit.bounds[range_of_row]) & (partners < fit.bounds[range_of_row + 1])
    rows = np.flatnonzero(is_inside)
    products = block.autocorrelations[fit.left[:, None], terms[rows]]
    products *= block.autocorrelations[fit.right[:, None], terms[partners[rows].astype(np.int64)]]
    # A sum for each range. Those without rows keep their 0.
    filled, firsts = np.unique(range_of_row[rows], return_index=True)
    out = np.zeros(fit.rho.shape)
    out[filled] = np.add.reduceat(products, firsts, axis=1).T
    return out


class Serial(Dependence):
    """Rows that run in time. See "Dependent rows" in docs/method.md.

    Each variable brings its terms of Bartlett's sum, and then its ranks, scaled to length 1. So the
    dot influences of two variables are that sum, and their rank correlation.
    """

    needs_influences = True

    def __init__(self) -> None:
        self.autocorrelations = self

    def counts(self, lengths: Ints) -> Ints:
        """Return the number of terms in ranges of these lengths."""
        return lengths // 2 + lengths

    def terms(self, block: LaidOut, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""
        lengths = block.in_time[1][ranges]
        offsets = offsets_of(self.counts(lengths))
        out = np.zeros((len(chosen), offsets[-1]))
        for alike, values, w in by_length(block, chosen, ranges):
            width = values.shape[-1]
            ranks = centred(centred_ranks(values), w)
            norms = np.linalg.norm(ranks, axis=-1, keepdims=True)
            lagged = _bartlett_terms(ranks, np.isfinite(values), block.theory.persistence)
            terms = np.concatenate([lagged, ranks / np.maximum(norms, 1e-10)], -1)
            # Drop the padding of the shorter ranges, from both the lag terms and the ranks.
            place = np.append(np.arange(width // 2), np.arange(width))
            is_lag = np.arange(len(place)) < width // 2
            kept = place < np.where(is_lag, lengths[alike, None] // 2, lengths[alike, None])
            out[:, spelled_out(offsets[alike], offsets[alike + 1])] = terms[:, kept]
        return out

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return the greater of Geyer's factor for these products, and Bartlett's for the ranks."""
        places, lengths = fit.block.in_time
        places = places[fit.block.span(fit.ranges)]
        lengths = lengths[fit.ranges]
        geyer = np.empty(fit.rho.shape)
        kernels.autocorrelation_times(
            influences, places, fit.bounds, lengths, np.empty(lengths.max()), geyer
        )
        geyer /= 1 + _GEYER_BIAS * np.sqrt(geyer / fit.n)

        lagged, rank_correlation = term_products(fit, np.column_stack([lengths // 2, lengths]))
        # Related series share their chance autocorrelations at every lag.
        related = np.maximum(np.abs(rank_correlation), np.abs(_rank_correlation_at_lag_0(fit)))
        return np.fmax(geyer, without_shared_chance(1 + 2 * lagged, related, fit.n))

    def paired_inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Look at the samples' differences too, which may persist for longer than any sample."""
        lengths = np.linalg.norm(influences, axis=2, keepdims=True)
        scaled = np.where(lengths > 1e-10, influences / lengths, 0)
        count = np.count_nonzero(~np.isnan(fit.rho), axis=0)[:, None, None]
        differences = scaled - scaled.sum(axis=1, keepdims=True) / np.maximum(count, 1)
        of_samples = self.inflation(fit, fit.influences)
        return np.maximum(
            of_samples, self.inflation(fit, differences.reshape(fit.influences.shape))
        )


def term_products(fit: Fit, sizes: Ints) -> Floats:
    """Return the dot products of the pairs' terms: part by range by pair.

    The terms come in parts, whose ``sizes`` are range by part.
    """
    offsets = fit.block.lag_offsets[fit.ranges.start] + offsets_of(sizes.ravel())
    out = np.empty((sizes.size, len(fit.left)))
    kernels.term_products(fit.block.autocorrelations, offsets, fit.left, fit.right, out)
    return out.reshape(*sizes.shape, -1).swapaxes(0, 1)
