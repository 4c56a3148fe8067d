"""The nearest correlation matrix in the Frobenius norm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Floats
from .._base.errors import InputError, listed
from .shape import to_correlation


def _newton_step(values: Floats, vectors: Floats, residual: Floats) -> Floats:
    from scipy.sparse.linalg import LinearOperator, cg

    # Divided differences of max(x, 0): the derivative of the projection onto the cone.
    plus = np.maximum(values, 0)
    spread = np.abs(values)[:, None] + np.abs(values)
    slopes = (plus[:, None] + plus) / np.where(spread > 0, spread, 1)

    def product(step: Floats) -> Floats:
        rotated = vectors @ (slopes * ((vectors.T * step) @ vectors))
        return np.asarray((rotated * vectors).sum(axis=1) + 1e-10 * step)

    jacobian = LinearOperator((len(values),) * 2, matvec=product, dtype=np.float64)
    return np.asarray(cg(jacobian, -residual, rtol=1e-4, maxiter=200)[0])


def _nearest(matrix: Floats) -> Floats:
    """Shift the diagonal until the positive part has a unit diagonal (Qi and Sun, 2006)."""

    def state(shift: Floats) -> tuple[Floats, Floats, Floats]:
        values, vectors = np.linalg.eigh(matrix + np.diag(shift))
        return values, vectors, vectors**2 @ np.maximum(values, 0) - 1

    shift = np.zeros(len(matrix))
    values, vectors, residual = state(shift)
    if values[0] >= -len(matrix) * np.finfo(float).eps:
        return matrix
    for _ in range(500):
        if np.abs(residual).max() < 1e-11:
            break
        newton = _newton_step(values, vectors, residual)
        # The last resort is a gradient step, which never raises the residual.
        for step in (newton, newton / 2, newton / 8, -residual):
            trial = state(shift + step)
            if np.linalg.norm(trial[2]) < np.linalg.norm(residual):
                break
        shift, (values, vectors, residual) = shift + step, trial
    return to_correlation((vectors * np.maximum(values, 0)) @ vectors.T)


def repair(matrices: Floats, labels: Sequence[object], allow_blank: bool) -> Floats:
    """Replace each matrix in the last two axes. ``allow_blank`` passes all-NaN ones through."""
    for at in np.ndindex(matrices.shape[:-2]):
        gaps = np.isnan(matrices[at])
        if not gaps.size or (allow_blank and gaps.all()):
            continue
        if gaps.any():
            empty = gaps.diagonal()
            cells = np.argwhere(np.triu(gaps) & ~empty & ~empty[:, None])
            names = [labels[i] for i in np.flatnonzero(empty).tolist()]
            raise InputError(
                "psd=True needs every cell, but there is no estimate for "
                f"{listed(names + [(labels[i], labels[j]) for i, j in cells])}. "
                "Drop those variables, or fill their gaps."
            )
        matrices[at] = _nearest(matrices[at])
    return matrices
