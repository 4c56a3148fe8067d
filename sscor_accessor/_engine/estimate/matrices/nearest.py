"""The nearest correlation matrix in the Frobenius norm."""

from collections.abc import Callable

import numpy as np
import scipy

from ...._base.arrays import Floats
from .shape import to_correlation


def _newton_step(
    values: Floats, vectors: Floats, residual: Floats, report: Callable[[float], None]
) -> Floats:
    # Divided differences of max(x, 0): the derivative of the projection onto the cone.
    plus = np.maximum(values, 0)
    spread = np.abs(values)[:, None] + np.abs(values)
    slopes = (plus[:, None] + plus) / np.where(spread > 0, spread, 1)

    def product(step: Floats) -> Floats:
        report(0)  # raises after Ctrl-C
        rotated = vectors @ (slopes * ((vectors.T * step) @ vectors))
        return np.asarray((rotated * vectors).sum(axis=1) + 1e-10 * step)

    jacobian = scipy.sparse.linalg.LinearOperator(
        (len(values),) * 2, matvec=product, dtype=np.float64
    )
    return np.asarray(scipy.sparse.linalg.cg(jacobian, -residual, rtol=1e-4, maxiter=200)[0])


def nearest(matrix: Floats, report: Callable[[float], None]) -> Floats:
    """Shift the diagonal until the positive part has a unit diagonal (Qi and Sun, 2006)."""

    def state(shift: Floats) -> tuple[Floats, Floats, Floats]:
        report(0)
        values, vectors = np.linalg.eigh(matrix + np.diag(shift))
        return values, vectors, vectors**2 @ np.maximum(values, 0) - 1

    shift = np.zeros(len(matrix))
    values, vectors, residual = state(shift)
    if values.min(initial=0) >= -len(matrix) * np.finfo(float).eps:
        return matrix
    for number in range(500):
        if np.abs(residual).max() < 1e-11:
            break
        newton = _newton_step(values, vectors, residual, report)
        # The last resort is a gradient step, which never raises the residual.
        for step in (newton, newton / 2, newton / 8, -residual):
            trial = state(shift + step)
            if np.linalg.norm(trial[2]) < np.linalg.norm(residual):
                break
        shift = shift + step
        values, vectors, residual = trial
        report(0.25 * 0.75**number)  # a quarter of the remaining progress
    return to_correlation((vectors * np.maximum(values, 0)) @ vectors.T)
