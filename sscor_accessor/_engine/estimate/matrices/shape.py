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


def to_correlation(matrix: Floats) -> Floats:
    """Rescale to an exactly symmetric matrix with a diagonal of exactly 1."""
    root = np.sqrt(np.diag(matrix))
    with np.errstate(invalid="ignore", divide="ignore"):
        result = np.clip((matrix + matrix.T) / (2 * np.outer(root, root)), -1, 1)
    # A line gives exactly 1, as in the pairwise estimate.
    result = np.where(np.abs(result) > 1 - 1e-15, np.sign(result), result)
    np.fill_diagonal(result, np.where(root > 0, 1.0, np.nan))
    return result
