"""A covariance estimator for scikit-learn. It needs the optional extra ``sklearn``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd

from . import stats
from ._base.arrays import Flags, Floats
from ._base.constants import MIN_ROWS
from ._input.options import Margins, Method, ScaleName, Shrinkage

try:
    from sklearn.covariance import EmpiricalCovariance
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "SpatialSignCovariance needs scikit-learn 1.6 or newer. Run `pip install -U scikit-learn`, "
        'or install sscor-accessor with its extra: `pip install ".[sklearn]"` in a clone.'
    ) from error

__all__ = ["SpatialSignCovariance"]


def _factored(covariance: Floats) -> tuple[Floats, float]:
    """Return the inverse and the log determinant. Working on correlations makes units harmless."""
    roots = np.sqrt(covariance.diagonal())
    units = np.outer(roots, roots)
    try:
        lower = np.linalg.cholesky(covariance / units)
    except np.linalg.LinAlgError:
        raise ValueError('The estimate cannot be inverted. Pass shrinkage="auto".') from None
    inverse = np.linalg.inv(lower)
    return inverse.T @ inverse / units, 2 * np.log(lower.diagonal() * roots).sum()


class SpatialSignCovariance(EmpiricalCovariance):
    """The robust, invertible covariance of ``stats.cov``, as a scikit-learn estimator.

    NaN is a gap. A feature without an estimate, such as a constant one, has NaN in its rows and
    columns, and takes no part in distances and scores.

    Parameters
    ----------
    scale, margins, method, shrinkage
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

    store_precision = True

    def __init__(
        self,
        *,
        scale: ScaleName = "qn",
        margins: Margins = "raw",
        method: Method = "pairwise",
        shrinkage: Shrinkage = "auto",
    ) -> None:
        self.scale, self.margins, self.method, self.shrinkage = scale, margins, method, shrinkage

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, x: Any, **options: Any) -> Floats:
        return validate_data(self, x, dtype=np.float64, ensure_all_finite="allow-nan", **options)

    def fit(self, X: Any, y: Any = None) -> Self:  # noqa: N803 - scikit-learn's name
        """Estimate from the rows of ``X``. ``y`` is ignored."""
        x = self._read(X, ensure_min_samples=MIN_ROWS)
        self.location_ = pd.DataFrame(x).median().to_numpy(copy=True)
        self.covariance_ = stats.cov(x, **self.get_params())
        usable = np.ix_(*[~np.isnan(self.covariance_.diagonal())] * 2)
        self.precision_ = np.full_like(self.covariance_, np.nan)
        self.precision_[usable] = _factored(self.covariance_[usable])[0]
        return self

    def _by_gaps(self, x: Any) -> Iterator[tuple[Flags, Floats, float]]:
        """Yield the rows with the same gaps, their distances, and their density's constant."""
        check_is_fitted(self)
        offsets = self._read(x, reset=False) - self.location_
        present = ~np.isnan(offsets + self.covariance_.diagonal())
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
