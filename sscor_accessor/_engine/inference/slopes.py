"""Dependent rows in a regression. The error of a slope depends on the residuals, and not on y."""

import dataclasses

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..._kernels.inference import sums as kernels
from ..estimate.pairs.fit import Fit
from ..estimate.ranks.ecdf import centred_ranks
from . import serial
from .precision import Dependence, Estimates
from .spatial import Spatial
from .stations import Stations

# The AR(1) coefficient of the residuals is at most this. Its powers vanish within the next number
# of lags.
_MOST_PERSISTENCE = 0.99
_MOST_LAGS = 2500
# The inflation leaves at least this many effective rows.
_LEAST_ROWS = 4
# On a map, the lags whose terms both pass this always count. The study `trends` checks it.
_CLEAR = 0.3


def _geyer_sums(ranks: Floats) -> Floats:
    """Return Geyer's autocorrelation time of each series along the last axis."""
    width = ranks.shape[-1]
    flat = np.ascontiguousarray(ranks.reshape(-1, width))
    out = np.empty((1, len(flat)))
    bounds = np.array([0, width])
    kernels.autocorrelation_times(flat, np.arange(width), bounds, bounds[1:], np.empty(width), out)
    return out.reshape(ranks.shape[:-1])


def _persistence(ranks: Floats, present: Flags, n: Floats) -> Floats:
    """Return the AR(1) coefficient that allows for the autocorrelation of some centred ranks."""
    # Missing values hold zeros, so they lower each sum by the share of neighbours that they part.
    neighbours = np.count_nonzero(present[..., 1:] & present[..., :-1], axis=-1)
    undiluted = (np.count_nonzero(present, axis=-1) - 1) / np.maximum(neighbours, 1)
    lag_one = np.vecdot(ranks[..., 1:], ranks[..., :-1]) / np.vecdot(ranks, ranks) * undiluted
    by_lag_one = 2 * np.sin(np.pi / 6 * lag_one.clip(-1, 1))
    # Noise on top of a slow series lowers the first lag, but leaves the sum over all lags.
    geyer = 1 + (_geyer_sums(ranks) - 1) * undiluted
    phi = np.fmax(by_lag_one, (geyer - 1) / (geyer + 1))
    return np.minimum(phi + (1 + 4 * phi) / n, _MOST_PERSISTENCE)  # the estimate errs low


def _inflation(regressors: Floats, of_pairs: Ints, phi: Floats) -> Floats:
    """Return 1 + 2 sum(phi^k r(k)), where r is the autocorrelation of each pair's regressor."""
    n_lags = min(regressors.shape[-1] - 1, _MOST_LAGS)
    r = serial.autocorrelation(regressors, n_lags)
    powers = np.broadcast_to(phi[..., None], (*phi.shape, n_lags)).cumprod(axis=-1)
    return 1 + 2 * np.vecdot(powers, r[of_pairs] if len(r) > 1 else r)


class SerialResiduals(Dependence):
    """Residuals that run in time, taken as an AR(1) series. See "The slope" in docs/method.md."""

    cost = 4.0

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return the variance of the slope under that model, over that for independent rows."""
        block, regressors = fit.residuals()
        n_pairs = len(regressors)
        everything = np.arange(len(block.values))
        n = fit.free_rows
        inflation = np.ones(fit.rho.shape)
        for alike, values, weights in serial.by_length(block, everything, fit.ranges):
            ranks = serial.centred(centred_ranks(values), weights)
            phi = _persistence(ranks[:n_pairs], np.isfinite(values[:n_pairs]), n[alike].T)
            inflation[alike] = _inflation(ranks[n_pairs:], regressors - n_pairs, phi).T
        return np.fmax(np.fmin(inflation, n / _LEAST_ROWS), 1)

    def estimates(self, fit: Fit) -> Estimates:
        """Also allow for the part of the residuals' variance that the line has absorbed."""
        found = super().estimates(fit)
        n = fit.free_rows
        absorbed = (n - n / found.n_eff) / (n - 1)
        return dataclasses.replace(found, precision=found.precision * absorbed)


class SpatialResiduals(Dependence):
    """Residuals on a map: the inflation of a correlation between them and the regressor."""

    cost = 16.0

    def __init__(self, of_map: Spatial | Stations) -> None:
        self._of_map = of_map

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return Clifford and Richardson's sum, and at least that of the clear lags."""
        block, regressors = fit.residuals()
        terms = self._of_map.terms(block, np.arange(len(block.values)), fit.ranges)
        terms = terms.reshape(len(terms), len(fit.rho), -1)
        of_residuals, of_regressors = terms[: len(regressors)], terms[regressors]
        products = of_residuals * of_regressors
        # On smooth maps, the noise of the far lags can cancel all that the near ones add.
        are_clear = np.minimum(of_residuals, of_regressors) > _CLEAR
        summed = np.maximum(products.sum(axis=-1), products.sum(axis=-1, where=are_clear))
        return self._of_map.AT_LAG_0 + summed.T
