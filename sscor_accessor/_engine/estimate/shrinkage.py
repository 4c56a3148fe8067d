"""From correlations to a matrix that can be inverted."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Floats
from ..._input.options import Shrinkage
from .shape import to_correlation
from .theory import asymptotic_variance

# No eigenvalue stays below this, so that Cholesky's method succeeds in floating point.
_LEAST_EIGENVALUE = 1e-6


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
