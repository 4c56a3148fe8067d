"""From correlations to a matrix that can be inverted. See "Covariance" in docs/method.md."""

import numpy as np
import scipy

from ...._base.arrays import Flags, Floats
from ...._input.options import Shrinkage
from ..theory import asymptotic_variance
from .shape import to_correlation

# No eigenvalue stays below this, so that Cholesky's method succeeds in floating point.
_LEAST_EIGENVALUE = 1e-6
# A pair with less than this share of the best pair's rows is poorly measured.
_POOR = 0.5


def _estimated(rho: Floats) -> Flags:
    """Mark the cells off the diagonal that have an estimate."""
    return ~np.isnan(rho) & ~np.eye(len(rho), dtype=bool)


def _shrink_alike(rho: Floats, precision: Floats, shrinkage: Shrinkage) -> Floats:
    """Move all cells one share of the way to their mean. Then lift eigenvalues that are noise."""
    if not (known := _estimated(rho)).any():
        return np.eye(len(rho))
    mean = rho[known].mean()
    spread = rho[known].var()
    noise = np.mean(asymptotic_variance(rho[known]) / precision[known])
    automatic = noise / spread if noise < spread else 1.0
    share = automatic if isinstance(shrinkage, str) else float(shrinkage or 0)
    matrix = np.where(known, rho + share * (mean - rho), mean)
    np.fill_diagonal(matrix, 1)
    floor = max((1 - share) * np.sqrt(len(rho) * noise), _LEAST_EIGENVALUE)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] >= floor:
        return matrix
    return to_correlation((vectors * np.maximum(values, floor)) @ vectors.T)


def _well_measured(rho: Floats, rows: Floats) -> Flags:
    """Leave out variables, the worst first, until no poorly measured pair is left."""
    known = _estimated(rho)
    poor = known & (rows < _POOR * rows[known].max(initial=0))
    kept = np.ones(len(rho), bool)
    counts = poor.sum(axis=1)
    while (counts[kept] > 0).any():
        # The worst has the most poor pairs, and among those the fewest rows.
        worst = np.lexsort([rows.diagonal(), -counts * kept])[0]
        kept[worst] = False
        counts -= poor[worst]
    return kept


def _shrink_each(
    rho: Floats, precision: Floats, shrinkage: Shrinkage
) -> tuple[Floats, Floats, float]:
    """Shrink each cell by its own precision. Also return the cells' noise, and their mean."""
    if not (known := _estimated(rho) & (precision > 0)).any():
        return np.zeros_like(rho), np.ones_like(rho), 0.0
    mean = np.average(rho[known], weights=precision[known])
    # The variance is taken at the mean, as a few rows on a line would claim to be exact.
    variance = asymptotic_variance(np.asarray(np.clip(mean, -0.9, 0.9)))
    noise = variance / np.where(known, precision, 1)
    signal = max(np.average(((rho - mean) ** 2 - noise)[known], weights=precision[known]), 0)
    share = noise / (noise + signal) if isinstance(shrinkage, str) else float(shrinkage or 0)
    return np.where(known, rho + share * (mean - rho), mean), noise, mean


def _next_row(lower: Floats, wanted: Floats, mean: float, noise: float, unit: float) -> Floats:
    """Return a newcomer's correlations, and its row of the Cholesky factor ``lower``.

    The square of that row is the part of its variance that the earlier variables explain. The
    correlations move from the ``wanted`` ones towards the ``mean`` until enough is unexplained.
    """
    ends = np.column_stack([np.full(len(wanted), mean), wanted])
    safe, row_estimates = scipy.linalg.solve_triangular(
        lower, ends / unit, lower=True, check_finite=False
    ).T
    if safe @ safe > 1 - (1 - abs(mean)) / 4:  # even the mean leaves too little, so move to 0
        ends[:, 0] = safe[:] = 0
    unexplained = min(np.sqrt(len(wanted) * noise), (1 - safe @ safe) / 2)
    kept = 1.0
    step = row_estimates - safe
    if (
        row_estimates @ row_estimates > 1 - unexplained
    ):  # solve |safe + kept * step|^2 = 1 - unexplained
        a, b = step @ step, safe @ step
        c = safe @ safe - 1 + unexplained
        kept = (np.sqrt(b * b - a * c) - b) / a
    return np.array([ends @ [1 - kept, kept], safe + kept * step])


def attached(
    block: Floats, inside: Flags, rho: Floats, precision: Floats, shrinkage: Shrinkage
) -> Floats:
    """Add the other variables to a positive definite block in turn, the best measured first."""
    wanted, noise, mean = _shrink_each(rho, precision, shrinkage)
    outside = np.flatnonzero(~inside)
    outside = outside[noise[outside].mean(axis=1).argsort(kind="stable")]
    order = np.append(np.flatnonzero(inside), outside)
    first = len(block)
    # The factor is that of the matrix less a floor on its diagonal, so no eigenvalue falls below.
    floor = min(np.linalg.eigvalsh(block).min(initial=1) / 2, 0.1)
    matrix = np.eye(len(rho))
    lower = np.eye(len(rho))
    unit = 1 - floor
    matrix[:first, :first] = block
    lower[:first, :first] = np.linalg.cholesky((block - floor * np.eye(first)) / unit)
    for k in range(max(first, 1), len(rho)):
        cells = order[k], order[:k]
        row_estimates, row = _next_row(
            lower[:k, :k], wanted[cells], mean, noise[cells].mean(), unit
        )
        matrix[k, :k] = matrix[:k, k] = row_estimates
        lower[k, :k], lower[k, k] = row, np.sqrt(1 - row @ row)
    return matrix[np.ix_(order.argsort(), order.argsort())]


def shrunk(rho: Floats, precision: Floats, rows: Floats, shrinkage: Shrinkage) -> Floats:
    """Return a positive definite matrix. A variable with few ``rows`` changes no other's cells."""
    inside = _well_measured(rho, rows)
    part = np.ix_(inside, inside)
    block = _shrink_alike(rho[part], precision[part], shrinkage)
    return block if inside.all() else attached(block, inside, rho, precision, shrinkage)
