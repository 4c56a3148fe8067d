"""The variables' own units: robust scales, as standard deviations at the normal."""

import dataclasses
import functools

import numpy as np
import scipy

from ...._base import constants as const
from ...._base.arrays import Flags, Floats
from ...._base.calls import advisory
from ...._input.options import Estimator
from ...data import Cells, Pairs, Problem
from ..pairs.fit import Fit
from ..pairs.fit_pairs import fit_pairs
from ..task import Measure
from . import tied_values

# In n normal rows, a squared scale has 1 + a / n + b / n^2 times the mean that it has in many.
# These a and b are fitted to simulations of n = 4 to 201; from n = 10 on they are good to 1.5 %.
# The tests of `cov` check them.
_SMALL_SAMPLES = {"qn": (1.9, -5.4), "mad": (-0.1, -3.6), "gini": (0.5, 0.85), "sd": (0.0, 0.0)}


def _per_deviation(scale: str, n: Floats) -> Floats:
    """Return the root mean square of a scale in n standard normal rows."""
    half = np.floor(n / 2 + 1e-9) + 1
    a, b = _SMALL_SAMPLES[scale]
    limits = {
        # Qn is this quantile of |X - Y|, and X - Y has the variance 2.
        "qn": np.sqrt(2) * scipy.special.ndtri((1 + half * (half - 1) / (n * (n - 1))) / 2),
        "mad": scipy.special.ndtri(0.75),
        "gini": 2 / np.sqrt(np.pi),
        "sd": 1.0,
    }
    return limits[scale] * np.sqrt(1 + a / n + b / n**2)


def _at_normal(fit: Fit, checks: bool) -> Cells:
    """Return each pair's two scales, calibrated at the normal. Flag the ties that distort them."""
    n = np.maximum(fit.marginal(const.EFFECTIVE), const.MIN_ROWS)
    # A fit of k covariates leaves residuals with (n - k - 1) / (n - 1) of the errors' variance.
    n_terms = np.minimum(fit.marginal(const.N_COVARIATES), n - 2)
    unshrunk = np.sqrt((n - 1) / (n - 1 - n_terms))
    name = str(fit.block.estimator.scale)
    cells = {}
    for side, chosen in (("left", fit.left), ("right", fit.right)):
        stats = fit.block.marginal_stats[chosen, fit.ranges].T
        scale = stats[const.SCALE]
        mad = stats[const.MAD]
        by_scale = scale / _per_deviation(name, n)
        by_mad = mad / _per_deviation("mad", n)
        deviation = np.where(const.is_tied(scale, mad, stats[const.EFFECTIVE]), by_mad, by_scale)
        cells[side] = np.where(np.isnan(fit.rho), np.nan, deviation * unshrunk)
    if name in ("qn", "mad"):
        both = np.append(fit.left, fit.right), fit.ranges, np.tile(np.isfinite(fit.rho), 2)
        advisory(tied_values.flag, fit.block, *both, enabled=checks)
    return cells


def units(
    problem: Problem, estimator: Estimator, nested: bool, checks: bool, ties: Flags
) -> Floats:
    """Return what turns correlations into covariances, table by row by column. Add to ``ties``.

    A matrix scales each variable by all its rows, which keeps it positive definite. A pair of two
    sets is scaled by its own complete rows.
    """
    pairs = problem.pairs
    plain = Estimator(estimator.scale, "median", "raw", estimator.min_periods)
    if problem.x.known is not None:
        known = [s.known for s in (problem.x, problem.y) if s is not None and s.known is not None]
        scales = np.concatenate(known)[None]
    else:
        numbers = np.arange(problem.count)
        if pairs.kind != "full":
            problem = dataclasses.replace(problem, pairs=Pairs.matched(numbers, numbers))
        measure = Measure(functools.partial(_at_normal, checks=checks), {"left": (), "right": ()})
        found = fit_pairs(problem, plain, measure, nested, share=0)
        ties |= found.ties
        if pairs.kind == "full":
            return np.reshape(found.cells["left"] * found.cells["right"], (-1, *pairs.shape))
        scales = found.cells["left"]
    return np.asarray(scales[:, pairs.left, None] * scales[:, pairs.right][:, :, None])
