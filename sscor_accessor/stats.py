"""The estimator and its parts as functions of plain arrays.

Rows are observations and columns are variables. NaN, infinite and masked values are missing.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._base import constants as const
from ._base.arrays import Floats
from ._base.errors import InputError
from ._engine import engine
from ._engine.data import Variables
from ._engine.data.table import no_ties
from ._engine.estimate import theory
from ._engine.estimate.matrices import shape
from ._input.decorators import verb
from ._input.numbers import magnitude
from ._input.options import Estimator, LocationName, Margins, Method, ScaleName, Shrinkage

__all__ = [
    "asymptotic_variance",
    "corr",
    "cov",
    "gini_mean_difference",
    "h",
    "h_inverse",
    "mad",
    "qn",
    "shape_to_sscm",
    "spatial_median",
    "spatial_sign",
    "sscm",
    "sscm_to_shape",
]


def __dir__() -> list[str]:
    return __all__


def _scale(x: ArrayLike, name: str, axis: int) -> Any:
    from ._engine.estimate.pairs.block import Block

    values = _arrays.read(np.moveaxis(np.asanyarray(magnitude(x)), axis, -1), "x")
    flat = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
    stats = Block.whole(Variables(flat), Estimator(scale=name)).marginal_stats[:, 0]
    scales = np.where(stats[:, const.COUNT] > 1, stats[:, const.SCALE], np.nan)
    return scales.reshape(values.shape[:-1])[()]


def qn(x: ArrayLike, axis: int = 0) -> Any:
    """Return the Qn scale of Rousseeuw and Croux along an axis, without a consistency constant.

    It is the k-th smallest of ``|x[i] - x[j]|`` over ``i < j``, with ``k = h (h - 1) / 2`` and
    ``h = n // 2 + 1``. Multiply by 2.2191 to estimate a normal standard deviation. It takes
    O(n log n) time and O(n) memory, and is NaN for fewer than two values.

    Examples
    --------
    >>> float(stats.qn([1, 2, 4, 8, 1000]))
    3.0
    """
    return _scale(x, "qn", axis)


def mad(x: ArrayLike, axis: int = 0) -> Any:
    """Return the median absolute deviation along an axis, without a consistency constant.

    Examples
    --------
    >>> float(stats.mad([1, 2, 4, 8, 1000]))
    3.0
    """
    return _scale(x, "mad", axis)


def gini_mean_difference(x: ArrayLike, axis: int = 0) -> Any:
    """Return the mean of ``|x[i] - x[j]|`` over ``i < j`` along an axis.

    Examples
    --------
    >>> float(stats.gini_mean_difference([0, 0, 0, 2]))
    1.0
    """
    return _scale(x, "gini", axis)


def spatial_median(x: ArrayLike) -> Floats:
    """Return the point with the least total distance to the complete rows of ``x``.

    Examples
    --------
    >>> stats.spatial_median([[0, 0], [1, 0], [0, 1], [-1, -1], [1000, 1000]]).round(3)
    array([0.211, 0.211])
    """
    from ._engine.estimate.matrices import joint

    values = _arrays.read(_arrays.series_of(x, "x"), "x", centre=0)
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return np.full(len(values), np.nan)
    # Copies leave the median where it is, and lift small samples over the estimator's minimum.
    enough = np.tile(values, const.MIN_ROWS) if values.shape[1] < const.MIN_ROWS else values
    centre = values[:, 0].copy()
    ties = no_ties(len(values))
    found = joint.standardise(Variables(enough), Estimator(scale=None), ties)
    if found is not None:
        at_centre = np.flatnonzero(np.linalg.norm(found.points, axis=1) <= const.COINCIDE)
        if len(at_centre):
            return np.array(enough[:, at_centre[0]])
        centre[found.usable] = found.anchor + found.shift
    return centre


def spatial_sign(x: ArrayLike, location: ArrayLike = 0.0) -> Floats:
    """Return the unit vector from ``location`` to each row of ``x``.

    A row at ``location`` gives zeros, and an incomplete one NaN. A 1-d ``x`` is one vector.

    Examples
    --------
    >>> stats.spatial_sign([[3, 4], [0, 0]])
    array([[0.6, 0.8],
           [0. , 0. ]])
    """
    offsets = _arrays.read(x, "x", centre=0) - _arrays.read(location, "location", centre=0)
    with np.errstate(invalid="ignore"):
        size = np.abs(offsets).max(axis=-1, keepdims=True)
        offsets = offsets / np.where(size == 0, 1, size)  # so that squares stay in range
        return np.asarray(offsets / np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1))


@verb
def sscm(
    x: ArrayLike,
    *,
    scale: ScaleName | ArrayLike | None = "qn",
    location: LocationName | ArrayLike = "spatial_median",
    margins: Margins = "raw",
    min_periods: int | None = None,
) -> np.ndarray:
    """Return the spatial sign covariance matrix of the scaled columns, from complete rows.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Known scales and centres are sequences here, one number for each column.

    Examples
    --------
    >>> stats.sscm([[1, 0], [-1, 0], [0, 2], [0, -2]], scale=None)
    array([[0.5, 0. ],
           [0. , 0.5]])
    """
    request = engine.Request.of("sscm", locals())
    (variables,) = _arrays.variables_of({"x": _arrays.series_of(x, "x")}, request)
    return engine.sscm(variables, request, "variable {}".format)


@verb
def corr(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    scale: ScaleName | ArrayLike | None = "qn",
    location: LocationName | ArrayLike = "spatial_median",
    margins: Margins = "raw",
    reweight: bool = False,
    min_periods: int | None = None,
    method: Method = "pairwise",
    psd: bool = False,
    shrinkage: Shrinkage = None,
) -> Any:
    """Return the two-stage spatial sign correlation of arrays, paired by position.

    Parameters
    ----------
    x, y : array_like of shape (n,) or (n, p)
        Known scales and centres are sequences here: the columns of ``x``, then those of ``y``.

    Returns
    -------
    float or ndarray
        Without ``y``, the matrix of the columns of ``x``. With it, one axis for each argument
        that has columns.

    Examples
    --------
    >>> float(stats.corr([1, 2, 3, 4, 5, 6, 7, 8], [2, 1, 4, 3, 6, 5, 8, -900]).round(2))
    0.58
    """
    request = engine.Request.of("corr", locals())
    matrix = _arrays.estimates(x, y, request)
    return matrix if y is None else matrix.reshape(np.shape(x)[1:] + np.shape(y)[1:])[()]


@verb
def cov(
    x: ArrayLike,
    *,
    scale: ScaleName | ArrayLike = "qn",
    location: LocationName | ArrayLike = "spatial_median",
    margins: Margins = "raw",
    reweight: bool = False,
    min_periods: int | None = None,
    method: Method = "pairwise",
    shrinkage: Shrinkage = "auto",
) -> np.ndarray:
    """Return a robust covariance matrix of the columns, from the spatial sign correlation.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Known scales and centres are sequences here, one number for each column.

    Examples
    --------
    >>> stats.cov(df)[0].round(2)
    array([3.88, 1.4 , 1.52])
    """
    return _arrays.estimates(x, None, engine.Request.of("cov", locals()))


def _correlations(rho: ArrayLike) -> Floats:
    values = np.asarray(rho, float)
    if (np.abs(values) > 1).any():
        raise ValueError(f"rho must lie within [-1, 1]; got {values[np.abs(values) > 1][0]}")
    return values


def asymptotic_variance(rho: ArrayLike, a: ArrayLike = 1.0) -> Any:
    """Return n times the large-sample variance of the estimate at the correlation ``rho``.

    It is q^4 + (a + 1/a) / 2 * q^3, where q = sqrt(1 - rho^2). ``a`` is the ratio of the marginal
    scales that the one-stage estimate sees. For the two-stage estimate it is 1.

    Examples
    --------
    >>> float(stats.asymptotic_variance(0.0))
    2.0
    """
    ratio = np.asarray(a, float)
    if (ratio <= 0).any():
        raise ValueError(f"a is a ratio of scales and must be positive; got {a!r}")
    return theory.asymptotic_variance(_correlations(rho), ratio)[()]


def h(rho: ArrayLike) -> Any:
    """Return the variance-stabilising transformation, the counterpart of Fisher's z.

    h(rho) = sqrt(2) arcsin(rho / (1 + sqrt(1 - rho^2))), as in Dürre and Vogel (2016, section 2).

    Examples
    --------
    >>> bool(np.isclose(stats.h(1.0), np.pi / np.sqrt(2)))
    True
    """
    return theory.h(_correlations(rho))[()]


def h_inverse(y: ArrayLike) -> Any:
    """Invert ``h``. Values beyond its range give -1 or 1.

    Examples
    --------
    >>> stats.h_inverse([stats.h(0.5), 100]).round(12)
    array([0.5, 1. ])
    """
    return theory.h_inverse(np.asarray(y, float))[()]


def _semi_definite(matrix: ArrayLike) -> Floats:
    values = np.asarray(matrix, float)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not np.isfinite(values).all():
        raise InputError("The matrix must be square, without NaN or infinite cells.")
    size = np.abs(values).max(initial=0)
    if not size or np.abs(values - values.T).max() > 1e-8 * size:
        raise InputError("The matrix must be symmetric, and not all zero.")
    if np.linalg.eigvalsh(values / size)[0] < -1e-8:
        raise InputError("The matrix must be positive semi-definite. Estimate it with psd=True.")
    return np.asarray(values / size)


def shape_to_sscm(matrix: ArrayLike) -> Floats:
    """Return the SSCM, with trace 1, of an elliptical distribution with this shape matrix.

    Examples
    --------
    >>> stats.shape_to_sscm(np.diag([9.0, 1.0])).diagonal().round(12)
    array([0.75, 0.25])
    """
    return shape.map_eigenvalues(_semi_definite(matrix), shape.sscm_eigenvalues)


def sscm_to_shape(matrix: ArrayLike) -> Floats:
    """Return the shape matrix, with trace 1, of an elliptical distribution with this SSCM.

    Zero eigenvalues, as from more variables than rows, stay zero.

    Examples
    --------
    >>> stats.sscm_to_shape(np.diag([0.75, 0.25])).diagonal().round(12)
    array([0.9, 0.1])
    """
    return shape.map_eigenvalues(_semi_definite(matrix), shape.shape_eigenvalues)
