"""Whether several samples, independent or paired, share one correlation."""

import dataclasses

import numpy as np
import scipy

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.options import Inference
from ..data import Cells, Layout
from ..estimate.pairs.fit import Fit
from ..estimate.theory import Theory
from .dependence import dependence_of
from .one_sample import bounds, interval, t_test
from .precision import Estimates

# Fitted to binary data, ratings and zeros with a correlation of 0.5. The study `few_rows` checks
# them.
_MOST_ATTENUATION = 0.8
_ATTENUATION_POWER = 2.2


@dataclasses.dataclass(frozen=True)
class SampleEstimates(Estimates):
    """Estimates whose first axis is the samples.

    Ties shrink an estimate from ranks by about the factor ``attenuation``. If they are paired, the
    last axis of ``estimate_correlation`` is the samples again.
    """

    attenuation: Floats | None = None
    estimate_correlation: Floats | None = None


def layout(options: Inference, count: int) -> Layout:
    """Return the cells that each of so many samples needs."""
    names: Layout = {field.name: () for field in dataclasses.fields(Estimates)}
    names["attenuation"] = ()
    return names | {"estimate_correlation": (count,)} if options.paired else names


def _attenuation(fit: Fit) -> Floats:
    """Return roughly the factor by which ties shrink an estimate from ranks."""
    if not fit.block.estimator.by_ranks:
        return np.ones_like(fit.rho)
    if fit.block.estimator.reweight:
        shown = 1 - fit.block.marginal_stats[:, fit.ranges, const.HIDDEN]
        return np.sqrt(shown[fit.left] * shown[fit.right]).T
    self_products = fit.block.marginal_stats[:, fit.ranges, const.SELF_PRODUCT]
    lost_to_ties = np.abs(1 - np.sqrt(self_products[fit.left] * self_products[fit.right]).T)
    return 1 - _MOST_ATTENUATION * lost_to_ties**_ATTENUATION_POWER


def samples(fit: Fit, options: Inference) -> Cells:
    """Return the cells of each sample. Paired ones are the fit's ranges."""
    dependence = dependence_of(options)
    cells = {"attenuation": _attenuation(fit)}
    if not options.paired:
        return vars(dependence.estimates(fit)) | cells
    found, correlation = dependence.paired(fit)
    return vars(found) | cells | {"estimate_correlation": correlation.swapaxes(0, 1)}


def _paired_statistic(
    correlation: Floats, transformed: Floats, weights: Floats
) -> tuple[Floats, Array]:
    """Return Wald's statistic for differences from the first usable sample, and their rank."""
    eye = np.eye(len(transformed))
    correlation, transformed, weights = (
        np.moveaxis(a, 0, -1) for a in (correlation, transformed, weights)
    )
    usable = weights > 0
    errors = np.where(usable, 1 / np.sqrt(weights), 0)
    covariance = np.where(eye > 0, 1, correlation) * errors[..., None] * errors[..., None, :]
    # Contrasts of each sample against the first usable one.
    contrasts = (eye - eye[usable.argmax(axis=-1)][..., None, :]) * usable[..., None]
    values, vectors = np.linalg.eigh(contrasts @ covariance @ contrasts.mT)
    along = (vectors.mT @ contrasts @ transformed[..., None])[..., 0]
    # Identical samples add no degree of freedom.
    counts = values > 1e-12 * errors.max(axis=-1, keepdims=True) ** 2
    return np.where(counts, along**2 / values, 0).sum(axis=-1), counts.sum(axis=-1)


def _difference(found: SampleEstimates, theory: Theory, options: Inference) -> Cells:
    """Combine the two samples' intervals into one for their difference (Zou, 2007)."""
    rho = found.rho
    low, high = interval(found, theory, options)
    r = 0.0 if found.estimate_correlation is None else found.estimate_correlation[0, ..., 1]

    def reach(a: Floats, b: Floats) -> Floats:
        return np.sqrt(np.maximum(a * a + b * b - 2 * r * a * b, 0))

    down = reach(rho[0] - low[0], high[1] - rho[1])
    up = reach(high[0] - rho[0], rho[1] - low[1])
    difference = rho[0] - rho[1]
    limits = bounds(difference - down, difference + up, 2.0, options.alternative)
    return {"difference": difference} | limits


def equality(cells: Cells, theory: Theory, options: Inference) -> Cells:
    """Test equality along the first axis. A sample without an estimate takes no part."""
    found = SampleEstimates(**cells)
    usable = ~np.isnan(found.rho + found.precision)
    filled = Estimates(*(np.where(usable, cells[f.name], 0) for f in dataclasses.fields(Estimates)))
    weights = filled.precision
    transformed = filled.transformed
    if found.estimate_correlation is not None:
        statistic, dof = _paired_statistic(found.estimate_correlation, transformed, weights)
    else:
        # Cochran's Q: squared distances from the mean, each weighted by its precision.
        centre = (weights * transformed).sum(axis=0) / weights.sum(axis=0)
        statistic = (weights * (transformed - centre) ** 2).sum(axis=0)
        dof = np.maximum(usable.sum(axis=0) - 1, 0)
    statistic = np.where(usable.sum(axis=0) > 1, statistic, np.nan)
    some = np.maximum(dof, 1)
    f, error_dof = dependence_of(options).f_test(filled, statistic, some, options.paired)
    if options.alternative == "two-sided":
        p_value = np.where(
            np.isinf(error_dof),
            scipy.special.chdtrc(some, statistic),
            scipy.special.fdtrc(some, error_dof, f),
        )
    else:
        p_value = t_test(np.sign(transformed[0] - transformed[1]) * np.sqrt(f), error_dof, options)
    total = np.max if options.paired else np.sum  # paired samples are the same rows
    result = {"statistic": statistic, "dof": dof, "p_value": p_value}
    result |= {"n": total(filled.n, axis=0), "n_eff": total(filled.n_eff, axis=0)}
    return result | (_difference(found, theory, options) if options.difference else {})
