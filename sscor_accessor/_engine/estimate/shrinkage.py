"""From correlations to a matrix that can be inverted."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Flags, Floats
from ..._input.options import Shrinkage
from .shape import to_correlation
from .theory import asymptotic_variance

# No eigenvalue stays below this, so that Cholesky's method succeeds in floating point.
_LEAST_EIGENVALUE = 1e-6
# A pair with less than this share of the best pair's rows is poorly measured.
_POOR = 0.5


def _as_one(rho: Floats, sizes: Floats, shrinkage: Shrinkage) -> Floats:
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


def _well_measured(rho: Floats, rows: Floats) -> Flags:
    """Leave out variables, the worst first, until no poorly measured pair is left."""
    known = ~np.isnan(rho) & ~np.eye(len(rho), dtype=bool)
    poor = known & (rows < _POOR * rows[known].max(initial=0))
    kept, counts = np.ones(len(rho), bool), poor.sum(axis=1)
    while (counts[kept] > 0).any():
        worst = np.lexsort([rows.diagonal(), -counts * kept])[0]
        kept[worst] = False
        counts -= poor[worst]
    return kept


def _towards_mean(rho: Floats, sizes: Floats, shrinkage: Shrinkage) -> tuple[Floats, Floats, float]:
    """Shrink each cell by its own precision. Also return the cells' noise, and their mean."""
    known = ~np.isnan(rho) & ~np.eye(len(rho), dtype=bool) & (sizes > 0)
    if not known.any():
        return np.zeros_like(rho), np.ones_like(rho), 0.0
    mean = np.average(rho[known], weights=sizes[known])
    # At the mean, as a few rows that happen to lie on a line would claim to be exact.
    noise = asymptotic_variance(np.asarray(np.clip(mean, -0.9, 0.9))) / np.where(known, sizes, 1)
    signal = max(np.average(((rho - mean) ** 2 - noise)[known], weights=sizes[known]), 0)
    share = noise / (noise + signal) if isinstance(shrinkage, str) else float(shrinkage or 0)
    return np.where(known, rho + share * (mean - rho), mean), noise, mean


def attached(
    block: Floats, inside: Flags, rho: Floats, sizes: Floats, shrinkage: Shrinkage
) -> Floats:
    """Add the other variables to a positive definite block in turn, the best measured first.

    The block stays as it is. A newcomer's correlations move towards the mean until enough of its
    variance, its Schur complement, is its own.
    """
    from scipy.linalg import solve_triangular

    wanted, noise, mean = _towards_mean(rho, sizes, shrinkage)
    outside = np.flatnonzero(~inside)
    order = np.append(
        np.flatnonzero(inside), outside[noise[outside].mean(axis=1).argsort(kind="stable")]
    )
    # Complements are taken with some of the diagonal set aside, and no eigenvalue falls below that.
    rest = 1 - min(np.linalg.eigvalsh(block).min(initial=1) / 2, 0.1)
    matrix, lower, first = np.eye(len(rho)), np.eye(len(rho)), len(block)
    matrix[:first, :first], lower[:first, :first] = (
        block,
        np.linalg.cholesky((block - (1 - rest) * np.eye(first)) / rest),
    )
    for k in range(max(first, 1), len(rho)):
        ends = np.column_stack([np.full(k, mean), wanted[order[k], order[:k]]])
        safe, own = solve_triangular(lower[:k, :k], ends / rest, lower=True, check_finite=False).T
        if safe @ safe > 1 - (1 - abs(mean)) / 4:  # even the mean would leave too little
            ends[:, 0] = safe[:] = 0
        least = min(np.sqrt(k * noise[order[k], order[:k]].mean()), (1 - safe @ safe) / 2)
        kept, step = 1.0, own - safe
        if own @ own > 1 - least:  # solve |safe + kept * step|^2 = 1 - least
            a, b, c = step @ step, safe @ step, safe @ safe - 1 + least
            kept = (np.sqrt(b * b - a * c) - b) / a
        matrix[k, :k] = matrix[:k, k] = ends @ [1 - kept, kept]
        lower[k, :k] = safe + kept * step
        lower[k, k] = np.sqrt(1 - lower[k, :k] @ lower[k, :k])
    return matrix[np.ix_(order.argsort(), order.argsort())]


def shrunk(rho: Floats, sizes: Floats, rows: Floats, shrinkage: Shrinkage) -> Floats:
    """Return a positive definite matrix, in which variables with few ``rows`` give way."""
    inside = _well_measured(rho, rows)
    part = np.ix_(inside, inside)
    block = _as_one(rho[part], sizes[part], shrinkage)
    return block if inside.all() else attached(block, inside, rho, sizes, shrinkage)
