"""The variables' own units: robust scales, as standard deviations at the normal."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats
from ..._input.options import Estimator
from ..data.pairs import Pairs
from ..data.problem import Problem
from ..data.table import Cells
from .fit_pairs import fit_pairs
from .task import Measure

if TYPE_CHECKING:
    from .fit import Fit

# In n normal rows, a squared scale has 1 + a / n + b / n^2 times the mean that it has in many.
# These a and b are fitted to simulations of n = 4 to 201; from n = 10 on they are good to 1.5 %.
_SMALL_SAMPLES = {"qn": (1.9, -5.4), "mad": (-0.1, -3.6), "gini": (0.5, 0.85), "sd": (0.0, 0.0)}


def _per_deviation(scale: str, n: Floats) -> Floats:
    """Return the root mean square of a scale in n standard normal rows."""
    from scipy.special import ndtri

    half, (a, b) = np.floor(n / 2 + 1e-9) + 1, _SMALL_SAMPLES[scale]
    limits = {
        "qn": np.sqrt(2) * ndtri((1 + half * (half - 1) / (n * (n - 1))) / 2),
        "mad": ndtri(0.75),
        "gini": 2 / np.sqrt(np.pi),
    }
    return limits.get(scale, 1.0) * np.sqrt(1 + a / n + b / n**2)


def _at_normal(fit: Fit) -> Cells:
    """Calibrate the scales of variables that are paired with themselves."""
    scale, mad = fit.marginal(const.SCALE), fit.marginal(const.MAD)
    n, name = np.maximum(fit.free_rows, const.MIN_ROWS), str(fit.block.estimator.scale)
    own, by_mad = scale / _per_deviation(name, n), mad / _per_deviation("mad", n)
    deviation = np.where(const.is_tied(scale, mad), by_mad, own)
    return {"deviation": np.where(np.isnan(fit.rho), np.nan, deviation)}


def deviations(problem: Problem, estimator: Estimator, nested: bool, ties: Flags) -> Floats:
    """Return each variable's scale on its own rows, range by variable. Add to the ``ties``."""
    if problem.x.known is not None:
        sides = [side.known for side in (problem.x, problem.y) if side and side.known is not None]
        return np.concatenate(sides)[None]
    numbers = np.arange(problem.count)
    alone = dataclasses.replace(problem, pairs=Pairs.matched(numbers, numbers))
    plain = Estimator(estimator.scale, "median", min_periods=estimator.min_periods)
    found = fit_pairs(alone, plain, Measure(_at_normal, {"deviation": ()}), nested, share=0)
    ties |= found.ties
    return found.cells["deviation"]
