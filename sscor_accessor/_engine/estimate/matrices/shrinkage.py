"""From correlations to matrices that can be inverted. See "Covariance" in docs/method.md.

All arrays are stacks of matrices. ``precision`` is each cell's, and stands for its number of rows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...._base.arrays import Flags, Floats
from ...._base.calls import warn
from ...._base.errors import listed
from ...._input.options import Shrinkage
from ..theory import asymptotic_variance, h, h_inverse
from . import ridge

# Floor of the penalty. It lets a correlation of exactly 1 move, so that duplicate columns give an
# invertible matrix.
_LEAST_PENALTY = 1e-10
# After a numeric shrinkage, a matrix with a smaller eigenvalue always gets the ridge.
_LEAST_EIGENVALUE = 1e-6
# With at most this many rows, the variance is taken at rho = 0. Fitted to simulations; the study
# `covariance_for_risk` checks it.
_UNINFORMATIVE_ROWS = 5


def _penalties(rho: Floats, precision: Floats) -> Floats:
    """Return p - 2 times each cell's variance, and 0 on the diagonal, which stays at 1."""
    p = rho.shape[-1]
    # A few collinear rows would give a variance of 0, so it is evaluated at a correlation nearer to
    # 0.
    cautious_h = np.maximum(np.abs(h(rho)) - 1 / np.sqrt(precision), 0)
    cautious_h *= np.maximum(1 - (_UNINFORMATIVE_ROWS / precision) ** 2, 0)
    variance = asymptotic_variance(h_inverse(cautious_h)) / precision
    return np.maximum((p - 2) * variance, _LEAST_PENALTY) * (1 - np.eye(p))


def _towards_mean(rho: Floats, precision: Floats, share: float) -> tuple[Floats, Flags]:
    """Move all cells a share of the way to their mean. Mark the matrices that need the ridge."""
    p = rho.shape[-1]
    estimated = ~np.isnan(rho) & ~np.eye(p, dtype=bool)
    count = np.maximum(estimated.sum(axis=(1, 2)), 1)
    mean = np.where(estimated, rho, 0).sum(axis=(1, 2)) / count
    shrunk = np.where(estimated, rho + share * (mean[:, None, None] - rho), rho)
    noise = np.where(estimated, asymptotic_variance(rho) / precision, 0).sum(axis=(1, 2)) / count
    # The cells' noise alone moves eigenvalues by about this much.
    floor = np.maximum((1 - share) * np.sqrt(p * noise), _LEAST_EIGENVALUE)
    least = np.linalg.eigvalsh(np.nan_to_num(shrunk))[:, 0]
    return shrunk, (least < floor) | np.isnan(rho).any(axis=(1, 2))


def _ridged(rho: Floats, penalties: Floats, report: Callable[[float], None]) -> Floats:
    matrices, converged = ridge.solve(rho, penalties, report)
    if not converged.all():
        warn(
            "The search for an invertible matrix stalled. The result is positive definite, but "
            "may be far from the estimates. Drop duplicate columns, or incomplete rows."
        )
    return matrices


def shrunk(
    rho: Floats,
    precision: Floats,
    shrinkage: Shrinkage,
    report: Callable[[float], None] = lambda share: None,
) -> Floats:
    """Return positive definite matrices. NaN marks a cell without an estimate.

    Both stacks are overwritten, which spares a large matrix two copies.
    """
    precision[np.isnan(rho)] = np.nan
    if shrinkage == "auto":
        precision[:] = _penalties(rho, precision)
        return _ridged(rho, precision, report)
    matrices, needs_ridge = _towards_mean(rho, precision, float(shrinkage or 0))
    if needs_ridge.any():
        penalties = _penalties(rho[needs_ridge], precision[needs_ridge])
        matrices[needs_ridge] = _ridged(matrices[needs_ridge], penalties, report)
    return matrices


def warn_of_holes(holes: Flags, labels: Sequence[object]) -> None:
    """Say which cells, of those marked in one matrix, were filled in and not measured."""
    if holes.any():
        pairs = listed(((labels[i], labels[j]) for i, j in np.argwhere(np.triu(holes))), 2)
        warn(
            f"The cells {pairs} were not measured, as those variables have no estimate from the "
            "rows that they share. They hold what the other variables imply."
        )
