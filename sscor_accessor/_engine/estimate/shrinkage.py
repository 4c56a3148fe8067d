"""From correlations to a matrix that can be inverted, and to the variables' own units."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Floats
from ..._base.constants import MIN_ROWS, TIED_QN
from ..._input.request import Shrinkage
from ..data.problem import Cells
from .shape import to_correlation
from .theory import asymptotic_variance

# No eigenvalue stays below this, so that Cholesky's method succeeds in floating point.
_LEAST_EIGENVALUE = 1e-6
# In n normal rows, a squared scale has 1 + a / n + b / n^2 times the mean that it has in many.
# These a and b are fitted to simulations of n = 4 to 201; from n = 10 on they are good to 1.5 %.
_SMALL_SAMPLES = {"qn": (1.9, -5.4), "mad": (-0.1, -3.6), "gini": (0.5, 0.85), "sd": (0.0, 0.0)}


def _per_deviation(scale: str, n: Floats) -> Floats:
    """Return the root mean square of a scale in n standard normal rows."""
    from scipy.special import ndtri

    half, (a, b) = np.floor(n / 2 + 1e-9) + 1, _SMALL_SAMPLES[scale]
    limits = {
        "qn": np.sqrt(2) * ndtri((1 + half * (half - 1) / (n * (n - 1))) / 2),
        "mad": ndtri(0.75),
        "gini": 2 / np.sqrt(np.pi),
    }
    return limits.get(scale, 1.0) * np.sqrt(1 + a / n + b / n**2)


def at_normal(cells: Cells, scale: str) -> Floats:
    """Turn the scales of variables into standard deviations at the normal, or NaN."""
    n, tied = np.maximum(cells["size"], MIN_ROWS), cells["scale"] <= TIED_QN * cells["mad"]
    own, by_mad = cells["scale"] / _per_deviation(scale, n), cells["mad"] / _per_deviation("mad", n)
    return np.where(np.isnan(cells["rho"]), np.nan, np.where(tied, by_mad, own))


def shrunk(rho: Floats, sizes: Floats, shrinkage: Shrinkage) -> Floats:
    """Move the cells towards their mean, and then lift the eigenvalues that are noise."""
    count = len(rho)
    known = ~np.isnan(rho) & ~np.eye(count, dtype=bool)
    if not known.any():
        return np.eye(count)
    mean, noise = rho[known].mean(), np.mean(asymptotic_variance(rho[known]) / sizes[known])
    spread = rho[known].var()
    share = (noise / spread if noise < spread else 1.0) if shrinkage == "auto" else shrinkage
    assert isinstance(share, float | int | np.number)
    matrix = np.where(known, rho + float(share) * (mean - rho), mean)
    np.fill_diagonal(matrix, 1)
    floor = max((1 - float(share)) * np.sqrt(count * noise), _LEAST_EIGENVALUE)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= floor:
        return matrix
    return to_correlation((vectors * np.maximum(values, floor)) @ vectors.T)
