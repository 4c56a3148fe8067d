"""Signs that a series breaks the assumptions of the theory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base import constants as const
from .._base.arrays import Floats
from .._input.request import Request
from .block import Block
from .problem import Series

# A departure counts if it is at least this large and beyond chance at about the 1 % level.
_MATTERS = 0.1
_BEYOND_CHANCE = 2.58
# Root n times the standard error of quartile skewness at the normal distribution.
_SKEWNESS_SE = 1.36
# The share of rows on one value from which the asymptotic test is no longer trusted.
_HEAVY_VALUE = 0.2


class Diagnosis(NamedTuple):
    """One row of ``diagnose``."""

    n: int
    missing: int
    scale: float = math.nan
    ties: float = math.nan
    skewness: float = math.nan
    autocorrelation: float = math.nan
    advice: str = ""


def diagnose(series: Floats) -> Diagnosis:
    """Describe one series, and advise the options that it calls for."""
    x = series[np.isfinite(series)]
    n, missing = len(x), len(series) - len(x)
    if n < const.MIN_ROWS:
        return Diagnosis(n, missing)
    margins = Block.whole(Series(x[None]), Request("corr")).margins[0, 0]
    if not margins[const.REACH]:
        return Diagnosis(n, missing, scale=0.0, ties=1.0)
    scale, mad = margins[const.SCALE], margins[const.MAD]
    scale = mad if scale <= const.TIED_QN * mad else scale

    x = x - margins[const.ANCHOR] - margins[const.SHIFT]
    ordered = np.sort(x)
    breaks = np.flatnonzero(ordered[1:] > ordered[:-1] + const.COINCIDE * scale) + 1
    runs = np.diff(breaks, prepend=0, append=n)
    lower, upper = np.quantile(ordered, [0.25, 0.75])
    skewness = (upper + lower) / (upper - lower) if upper > lower else math.nan
    signs = np.sign(x) - np.sign(x).mean()
    autocorrelation = signs[1:] @ signs[:-1] / (signs @ signs)

    def stands_out(value: float, se: float) -> bool:
        return abs(value) > max(_MATTERS, _BEYOND_CHANCE * se / math.sqrt(n))

    advice = ['scale="gini"'] * (not scale)
    heavy = runs.max() >= max(3, _HEAVY_VALUE * n)
    if not heavy and stands_out(skewness, _SKEWNESS_SE):
        advice.append('margins="normal_scores"')
    if stands_out(autocorrelation, 1.0):  # which rules out permutations
        advice.append('dependence="serial"')
    elif heavy:
        advice.append("permutations=9999")
    ties = runs[runs > 1].sum() / n
    return Diagnosis(n, missing, scale, ties, skewness, autocorrelation, ", ".join(advice))
