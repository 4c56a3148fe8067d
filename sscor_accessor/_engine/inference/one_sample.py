"""The interval and the test of one correlation, or of one slope."""

import dataclasses

import numpy as np
import scipy

from ..._base.arrays import Floats
from ..._input.options import Inference
from ..data import Cells
from ..estimate.pairs.fit import Fit
from ..estimate.theory import Theory
from . import permutation
from .dependence import dependence_of
from .floor import largest_z
from .precision import Estimates


def t_test(t: Floats, error_dof: Floats, options: Inference) -> Floats:
    """Return the p-value of Student's t. With infinite degrees it is the normal, found faster."""
    tail = {"two-sided": np.copysign(t, -1), "less": t, "greater": -t}[options.alternative]
    p_value = (
        scipy.special.ndtr(tail)
        if np.isinf(error_dof).all()
        else scipy.special.stdtr(error_dof, tail)
    )
    return np.minimum(1.0, options.sides * p_value)


def critical_value(error_dof: Floats, options: Inference) -> Floats:
    """Return the number of standard errors from an estimate to the bounds of its interval."""
    tail = options.alpha / options.sides
    if np.isinf(error_dof).all():
        return np.asarray(-scipy.special.ndtri(tail), float)
    return np.asarray(-scipy.special.stdtrit(error_dof, tail), float)


def interval(
    found: Estimates, theory: Theory, options: Inference, se: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return both bounds: Wald's if there is an ``se``, and else through the transformation."""
    rho = found.rho
    z = critical_value(found.error_dof, options)
    if se is not None:
        low, high = rho - z * se, rho + z * se
    else:
        centre = found.transformed
        margin = z / np.sqrt(found.precision)
        low, high = theory.inverse(centre - margin), theory.inverse(centre + margin)
    is_unresolved = theory.is_unresolved(rho, found.n)
    low = np.where(is_unresolved & (rho < 0), -1, low)
    high = np.where(is_unresolved & (rho > 0), 1, high)
    # Rounding must not push a bound past the estimate.
    return np.clip(low, -1, rho), np.clip(high, rho, 1)


def bounds(low: Floats, high: Floats, limit: float, alternative: str) -> Cells:
    """Return an interval's fields. A one-sided one ends at the ``limit``."""
    ends = np.where(np.isnan(low) | np.isnan(high), np.nan, limit)
    sides = {"two-sided": (low, high), "less": (-ends, high), "greater": (low, ends)}
    return dict(zip(("ci_low", "ci_high"), sides[alternative], strict=True))


def _with_errors(fit: Fit, options: Inference) -> tuple[Estimates, Floats]:
    """Return the estimates and their standard errors.

    With ranks, widen the error until the p-value is no smaller than the probability of the
    observed table.
    """
    found = dependence_of(options).estimates(fit)
    estimator = fit.block.estimator
    variance = fit.theory.unit_variance(found.rho, fit.aspect if estimator.scale is None else 1.0)
    if estimator.by_ranks and options.interval == "wald":
        se = np.sqrt(variance / found.precision)
        limit = largest_z(fit, found.rho / se, options.alternative)
        return found, np.maximum(se, np.abs(found.rho) / limit)
    if estimator.by_ranks:
        transformed = found.transformed
        limit = largest_z(fit, transformed * np.sqrt(found.precision), options.alternative)
        precision = np.minimum(found.precision, (limit / transformed) ** 2)
        found = dataclasses.replace(found, precision=precision)
    return found, np.sqrt(variance / found.precision)


def _ci(found: Estimates, se: Floats, theory: Theory, options: Inference) -> Cells:
    low, high = interval(found, theory, options, se if options.interval == "wald" else None)
    cells = {"rho": found.rho, "n": found.n, "n_eff": found.n_eff, "se": se}
    return cells | bounds(low, high, 1.0, options.alternative)


def ci(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``ci``."""
    return _ci(*_with_errors(fit, options), fit.theory, options)


def test(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``test``."""
    found, se = _with_errors(fit, options)
    rho0 = np.asarray(float(options.rho0))
    if options.interval == "wald":
        z = (found.rho - rho0) / se
    else:
        z = np.sqrt(found.precision) * (found.transformed - fit.theory.transform(rho0))
    if rho0:  # the test must agree with an interval that reaches 1 or -1
        is_closer = np.sign(found.rho) * z < 0
        z = np.where(is_closer & fit.theory.is_unresolved(found.rho, found.n), 0, z)
    if options.permutations:
        p_value = permutation.p_value(fit, options)
    else:
        p_value = t_test(z, found.error_dof, options)
    return _ci(found, se, fit.theory, options) | {"statistic": z, "p_value": p_value}


def slope(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``slope``. Its interval and its test of 0 are Wald's."""
    found = dependence_of(options).estimates(fit)
    estimate, unit_error = fit.slope
    se = unit_error / np.sqrt(found.precision)
    margin = critical_value(found.error_dof, options) * se
    statistic = estimate / se
    cells = {"slope": estimate, "n": found.n, "n_eff": found.n_eff, "se": se}
    cells["intercept"] = fit.intercept
    cells |= bounds(estimate - margin, estimate + margin, np.inf, options.alternative)
    return cells | {"statistic": statistic, "p_value": t_test(statistic, found.error_dof, options)}
