"""The interval and the test of one correlation."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base.arrays import Floats
from ..._input.options import Inference
from ..data.table import Cells
from ..estimate.theory import asymptotic_variance, h, h_inverse
from . import permutation
from .effective_size import Estimates, estimates
from .floor import largest_z

if TYPE_CHECKING:
    from ..estimate.fit import Fit


def z_test(z: Floats, degrees: Floats, options: Inference) -> Floats:
    """Return the p-value of a statistic that is normal, or for dependent rows Student's t."""
    from scipy.special import ndtr, stdtr

    two_sided = options.alternative == "two-sided"
    tail = -np.abs(z) if two_sided else z if options.alternative == "less" else -z
    p_value = stdtr(degrees, tail) if options.dependent else ndtr(tail)
    return np.minimum(1.0, 2 * p_value) if two_sided else p_value


def interval(
    found: Estimates, options: Inference, se: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return both bounds: Wald's if there is an ``se``, and else those through h."""
    from scipy.special import ndtri, stdtrit

    alpha = (1 - float(options.confidence_level)) / (2 if options.alternative == "two-sided" else 1)
    rho, z = found.rho, -stdtrit(found.degrees, alpha) if options.dependent else -ndtri(alpha)
    if se is not None:
        low, high = rho - z * se, rho + z * se
    else:
        centre, margin = h(rho), z / np.sqrt(found.size)
        low, high = h_inverse(centre - margin), h_inverse(centre + margin)
    # Rounding must not push a bound past the estimate.
    return np.clip(low, -1, rho), np.clip(high, rho, 1)


def bounds(low: Floats, high: Floats, limit: float, alternative: str) -> Cells:
    """Return an interval's fields. A one-sided one ends at the ``limit``."""
    if alternative == "less":
        low = np.where(np.isnan(low), np.nan, -limit)
    elif alternative == "greater":
        high = np.where(np.isnan(high), np.nan, limit)
    return {"ci_low": low, "ci_high": high}


def precision(fit: Fit, options: Inference) -> tuple[Estimates, Floats]:
    """Return the estimates and their standard errors. Ranks lose size to meet their floor."""
    found, estimator = estimates(fit, options), fit.block.estimator
    variance = asymptotic_variance(found.rho, fit.aspect if estimator.scale is None else 1.0)
    if not estimator.by_ranks:
        return found, np.sqrt(variance / found.size)
    if options.interval == "wald":
        se = np.sqrt(variance / found.size)
        return found, np.maximum(
            se, np.abs(found.rho) / largest_z(fit, found.rho / se, options.alternative)
        )
    stable = h(found.rho)
    limit = largest_z(fit, stable * np.sqrt(found.size), options.alternative)
    found = dataclasses.replace(found, size=np.minimum(found.size, (limit / stable) ** 2))
    return found, np.sqrt(variance / found.size)


def statistic(found: Estimates, se: Floats, options: Inference) -> Floats:
    """Return z, or for dependent rows t."""
    rho0 = np.asarray(float(options.rho0))
    if options.interval == "wald":
        return (found.rho - rho0) / se
    return np.sqrt(found.size) * (h(found.rho) - h(rho0))


def _ci(found: Estimates, se: Floats, options: Inference) -> Cells:
    low, high = interval(found, options, se if options.interval == "wald" else None)
    cells = {"rho": found.rho, "n": found.n, "n_eff": found.n_eff, "se": se}
    return cells | bounds(low, high, 1.0, options.alternative)


def ci(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``ci``."""
    return _ci(*precision(fit, options), options)


def test(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``test``."""
    found, se = precision(fit, options)
    z = statistic(found, se, options)
    p_value = (
        permutation.p_value(fit, options)
        if options.permutations
        else z_test(z, found.degrees, options)
    )
    return _ci(found, se, options) | {"statistic": z, "p_value": p_value}
