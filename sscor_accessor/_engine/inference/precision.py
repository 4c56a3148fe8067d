"""The precision of an estimate, and the base class for the ways in which rows can be dependent."""

import dataclasses

import numpy as np

from ..._base.arrays import Floats
from ..estimate.needs import Autocorrelations
from ..estimate.pairs.fit import Fit

_NO_INFLUENCES = np.empty((0, 0))


@dataclasses.dataclass(frozen=True)
class Estimates:
    """Estimates, range by pair.

    ``precision`` is 1 over the variance of the transformed estimate. It is n in the paper.
    ``error_dof`` are the degrees of freedom of Student's t, which are infinite for the normal.
    """

    rho: Floats
    transformed: Floats
    n: Floats
    n_eff: Floats
    precision: Floats
    error_dof: Floats


def correlations(covariances: Floats) -> Floats:
    """Scale matrices in the last two axes. A sample that does not vary correlates with none."""
    roots = np.sqrt(covariances.diagonal(axis1=-2, axis2=-1))
    inverses = np.where(roots > 1e-10, 1 / roots, 0)
    return np.asarray(covariances * inverses[..., None] * inverses[..., None, :])


def for_estimated_variances(
    samples: Estimates, statistic: Floats, dof: Floats, paired: bool
) -> tuple[Floats, Floats]:
    """Return F and its error degrees: Hotelling's if paired, and else Welch's (1951).

    Where the samples have infinite degrees, this is the chi-squared test.
    """
    if paired:
        sample_dof = samples.error_dof.max(axis=0)
        return statistic / dof * (1 - (dof - 1) / sample_dof), sample_dof + 1 - dof
    n_samples = dof + 1
    shares = samples.precision / samples.precision.sum(axis=0)
    # Welch's lambda allows for the error in the samples' estimated variances.
    welch_lambda = np.where(shares > 0, (1 - shares) ** 2 / samples.error_dof, 0).sum(axis=0)
    f = statistic / dof / (1 + 2 * (n_samples - 2) / (n_samples**2 - 1) * welch_lambda)
    return f, (n_samples**2 - 1) / (3 * welch_lambda)


class Dependence:
    """How rows depend on each other. A subclass gives at least its variance ``inflation``."""

    #: Whether the inflation is found from the rows' influence values.
    needs_influences = False
    #: What each variable must bring to the fit.
    autocorrelations: Autocorrelations | None = None
    #: The work for each pair, in fits.
    cost = 1.0

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return how many rows count as one, range by pair."""
        raise NotImplementedError

    def error_dof(self, n_eff: Floats) -> Floats:
        """Return the degrees of freedom of Student's t."""
        return np.maximum(1, n_eff - 2)

    def inflated(self, fit: Fit, inflation: Floats, rows: Floats | None = None) -> Estimates:
        """Give a fit's estimates the precision of so many ``rows``. Dependence never raises it."""
        rows = fit.free_rows if rows is None else rows
        inflation = np.where(np.isnan(fit.rho), 1, np.maximum(inflation, 1))
        n_eff = rows / inflation
        precision = np.fmax(rows - fit.theory.lost_rows, 0) / fit.variance / inflation
        error_dof = np.fmin(self.error_dof(n_eff), fit.variance_dof)
        return Estimates(fit.rho, fit.transformed, fit.n, n_eff, precision, error_dof)

    def estimates(self, fit: Fit) -> Estimates:
        """Return a fit's estimates with their precision."""
        influences = fit.influences if self.needs_influences else _NO_INFLUENCES
        return self.inflated(fit, self.inflation(fit, influences))

    def paired_inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return the inflation of paired samples, whose products are pair by sample by row."""
        return self.inflation(fit, fit.influences)

    def paired(self, fit: Fit) -> tuple[Estimates, Floats]:
        """Take the ranges as samples of the same rows. Also return each pair's correlations."""
        influences = fit.influences.reshape(*fit.rho.T.shape, fit.bounds[1])
        inflation = np.where(np.isnan(fit.rho), 1, self.paired_inflation(fit, influences))
        return self.inflated(fit, inflation.max(axis=0)), correlations(influences @ influences.mT)

    def f_test(
        self, samples: Estimates, statistic: Floats, dof: Floats, paired: bool
    ) -> tuple[Floats, Floats]:
        """Turn the chi-squared ``statistic`` of ``compare`` into F and its error degrees.

        The samples lie along the first axis, and one without an estimate has zeros.
        """
        error_dof = samples.error_dof
        return statistic / dof, error_dof.max(axis=0) if paired else error_dof.sum(axis=0)


class Independent(Dependence):
    """The paper's case: every row counts."""

    def inflation(self, fit: Fit, influences: Floats) -> Floats:
        """Return 1."""
        return np.ones(())

    def error_dof(self, n_eff: Floats) -> Floats:
        """Return infinity."""
        return np.broadcast_to(np.inf, n_eff.shape)

    def f_test(
        self, samples: Estimates, statistic: Floats, dof: Floats, paired: bool
    ) -> tuple[Floats, Floats]:
        """Allow for the error of a sandwich variance, where the estimator has one."""
        return for_estimated_variances(samples, statistic, dof, paired)
