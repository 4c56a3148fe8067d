"""A covariance estimator for scikit-learn. It needs the optional extra ``sklearn``."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from . import _arrays, stats
from ._base.arrays import Array, Flags, Floats
from ._base.calls import one_call
from ._base.constants import MIN_ROWS
from ._base.side_effects import no_side_effects
from ._engine import blas, engine
from ._engine.estimate.matrices.shape import to_correlation
from ._engine.estimate.matrices.shrinkage import shrunk, warn_of_holes
from ._input.options import Margins, Method, ScaleName, Shrinkage

try:
    with no_side_effects():
        from sklearn.covariance import EmpiricalCovariance
        from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "SpatialSignCovariance needs scikit-learn 1.6 or newer. Run `pip install -U scikit-learn`, "
        'or install sscor-accessor with its extra: `pip install ".[sklearn]"` in a clone.'
    ) from error

__all__ = ["SpatialSignCovariance"]

# A correlation matrix with a smaller eigenvalue is singular but for rounding.
_SINGULAR = 1e-10
# A constant feature gets this share of the others' median variance.
_CONSTANT = 1e-6


def _factored(covariance: Floats) -> tuple[Floats, float]:
    """Return the inverse and the log determinant. Working on correlations makes units harmless."""
    roots = np.sqrt(covariance.diagonal())
    units = np.outer(roots, roots)
    matrix = covariance / units
    if not (np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix).min(initial=1) > _SINGULAR):
        raise ValueError('The estimate cannot be inverted. Pass shrinkage="auto".')
    lower = np.linalg.cholesky(matrix)
    inverse = np.linalg.inv(lower)
    return inverse.T @ inverse / units, 2 * np.log(lower.diagonal() * roots).sum()


class SpatialSignCovariance(EmpiricalCovariance):
    """The robust, invertible covariance of ``stats.cov``, as a scikit-learn estimator.

    NaN is a missing value. A binary feature, or another whose values are mostly tied, enters by its
    ranks and its standard deviation. A constant one gets a tiny variance and no correlations, and
    takes no part in distances and scores. An estimate that cannot be inverted raises a ValueError.

    Parameters
    ----------
    scale, margins, reweight, method, shrinkage
        As in ``stats.cov``.

    Attributes
    ----------
    location_ : ndarray of shape (n_features,)
        Each feature's median.
    covariance_, precision_ : ndarray of shape (n_features, n_features)
        The estimate and its inverse.

    Examples
    --------
    >>> from sscor_accessor.covariance import SpatialSignCovariance
    >>> wild = df.copy()
    >>> wild.iloc[7] = [40, -40, np.nan]
    >>> int(SpatialSignCovariance().fit(wild).mahalanobis(wild).argmax())
    7
    """

    precision_: Floats
    store_precision = True
    reweight = False  # for estimators that were pickled before the option existed

    def __init__(
        self,
        *,
        scale: ScaleName = "qn",
        margins: Margins = "raw",
        reweight: bool = False,
        method: Method = "pairwise",
        shrinkage: Shrinkage = "auto",
    ) -> None:
        self.scale = scale
        self.margins = margins
        self.reweight = reweight
        self.method = method
        self.shrinkage = shrinkage

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "precision_")

    def _read(self, x: Any, **options: Any) -> Floats:
        return validate_data(self, x, dtype=np.float64, ensure_all_finite="allow-nan", **options)

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: N803 - scikit-learn's name
        """Estimate from the rows of ``X``. ``y`` is ignored."""
        if self.__sklearn_is_fitted__():  # a fit that fails must leave no earlier one behind
            del self.precision_
        x = self._read(X, ensure_min_samples=MIN_ROWS)
        ordered = np.sort(x.T)
        count = np.count_nonzero(~np.isnan(x), axis=0)
        places = np.column_stack([0 * count, (count - 1) // 2, count // 2, count - 1])
        least, lower, upper, most = np.take_along_axis(ordered, places, axis=1).T
        self.location_ = np.nan_to_num((lower + upper) / 2)
        self._varies = (count >= MIN_ROWS) & (least < most)
        names = getattr(self, "feature_names_in_", [f"feature {i}" for i in range(x.shape[1])])
        with one_call(), blas.bound():
            found = self._estimate(x[:, self._varies], np.array(names, object)[self._varies])
        typical = np.median(found.diagonal()) if len(found) else 1.0
        self.covariance_ = _CONSTANT * typical * np.eye(x.shape[1])
        self.covariance_[np.ix_(self._varies, self._varies)] = found
        self.precision_ = _factored(self.covariance_)[0]
        return self

    def _estimate(self, x: Floats, names: Array) -> Floats:
        """Return the covariance of features that vary."""
        scaled = np.ones(x.shape[1], bool)
        if self.scale in ("qn", "mad"):  # they are zero if over half the values equal the median
            at_median = np.count_nonzero(x == self.location_[self._varies], axis=0)
            scaled = 2 * at_median <= np.count_nonzero(~np.isnan(x), axis=0)
        if scaled.all():
            covariance = self._cov(x, names, self.shrinkage)
            if not np.isnan(covariance.diagonal()).any():
                return covariance
        return self._with_flags(x, names, scaled)

    def _cov(self, x: Floats, names: Array, shrinkage: Shrinkage) -> Floats:
        options = {"scale": self.scale, "margins": self.margins, "method": self.method}
        request = engine.Request.of(
            "cov", options | {"reweight": self.reweight, "shrinkage": shrinkage}
        )
        request = dataclasses.replace(request, inverts=True)
        return _arrays.estimates(x, None, request, list(names))

    def _with_flags(self, x: Floats, names: Array, scaled: Flags) -> Floats:
        """Let the features without a robust scale enter by their ranks and standard deviations."""
        block = self._cov(x[:, scaled], names[scaled], None)
        kept = ~np.isnan(block.diagonal())
        block = block[np.ix_(kept, kept)]
        robust = np.flatnonzero(scaled)[kept]
        if self.shrinkage is None:
            _factored(block)  # for its error
        deviations = np.nanstd(x, axis=0, ddof=1)
        deviations[robust] = np.sqrt(block.diagonal())
        rho = stats.corr(x, margins="ranks")
        rho[np.ix_(robust, robust)] = to_correlation(block)
        warn_of_holes(np.isnan(rho), list(names))
        present = (~np.isnan(x)).astype(float)
        shared_rows = present.T @ present
        (matrix,) = shrunk(rho[None], shared_rows[None], self.shrinkage or 0)
        return matrix * np.outer(deviations, deviations)

    def _by_gaps(self, x: Any) -> Iterator[tuple[Flags, Floats, float]]:
        """Yield rows that lack the same features, their distances and the density's constant."""
        check_is_fitted(self)
        offsets = self._read(x, reset=False) - self.location_
        present = ~np.isnan(offsets) & self._varies
        patterns, numbers = np.unique(present, axis=0, return_inverse=True)
        for number, seen in enumerate(patterns):
            rows = numbers.ravel() == number
            precision, log_determinant = _factored(self.covariance_[np.ix_(seen, seen)])
            part = offsets[np.ix_(rows, seen)]
            squares = (part @ precision * part).sum(axis=1) + (0 if seen.any() else np.nan)
            yield rows, squares, log_determinant + seen.sum() * np.log(2 * np.pi)

    def mahalanobis(self, X: Any) -> Floats:  # noqa: N803
        """Return each row's squared distance from the centre, in the features that it has."""
        parts = list(self._by_gaps(X))
        distances = np.empty(len(parts[0][0]))
        for rows, squares, _ in parts:
            distances[rows] = squares
        return distances

    def score(self, X_test: Any, y: Any = None) -> float:  # noqa: N803
        """Return the rows' mean normal log-likelihood, each in the features that it has."""
        terms = [squares + constant for _, squares, constant in self._by_gaps(X_test)]
        return float(-np.nanmean(np.concatenate(terms)) / 2)
