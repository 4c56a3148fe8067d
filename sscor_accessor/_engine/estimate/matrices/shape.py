"""Between the shape matrix and the SSCM of an elliptical distribution.

They share eigenvectors. For the eigenvalues see Dürre, Tyler and Vogel (2016).
"""

from collections.abc import Callable

import numpy as np

from ...._base.arrays import Floats

# The integrand is analytic in a strip about the axis of log x, so the trapezoid rule with this
# step is exact to rounding.
_STEP = 0.25


def sscm_eigenvalues(shape: Floats) -> Floats:
    """Map positive eigenvalues of the shape matrix, which sum to 1, to those of the SSCM."""
    x = np.exp(np.arange(-38, 76 - np.log(shape.min()), _STEP))
    terms = shape[:, None] * x
    integrals = (terms / (1 + terms)) @ np.exp(-0.5 * np.log1p(terms).sum(axis=0))
    return np.asarray(integrals / integrals.sum())


def shape_eigenvalues(sscm: Floats) -> Floats:
    """Invert ``sscm_eigenvalues`` by fixed-point iteration."""
    shape = sscm.copy()
    for _ in range(500):
        ratio = sscm / sscm_eigenvalues(shape)
        shape *= ratio
        shape /= shape.sum()
        if np.abs(ratio - 1).max() < 1e-13:
            break
    return shape


def map_eigenvalues(matrix: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Apply either map to a positive semi-definite matrix. Zero eigenvalues stay zero."""
    values, vectors = np.linalg.eigh(matrix)
    keep = values > values[-1] * len(values) * np.finfo(float).eps
    root = vectors[:, keep] * np.sqrt(function(values[keep] / values[keep].sum()))
    return np.asarray(root @ root.T)


def to_correlation(matrices: Floats) -> Floats:
    """Rescale the last two axes to exactly symmetric matrices with a diagonal of exactly 1."""
    roots = np.sqrt(matrices.diagonal(axis1=-2, axis2=-1))
    units = roots[..., :, None] * roots[..., None, :]
    with np.errstate(invalid="ignore", divide="ignore"):
        result = np.clip((matrices + matrices.mT) / (2 * units), -1, 1)
    # Collinear points give exactly 1, as in the pairwise estimate.
    result = np.where(np.abs(result) > 1 - 1e-15, np.sign(result), result)
    diagonal = np.arange(roots.shape[-1])
    result[..., diagonal, diagonal] = np.where(roots > 0, 1.0, np.nan)
    return result
