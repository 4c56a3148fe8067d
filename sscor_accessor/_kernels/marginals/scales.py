"""Scales of a sorted array of at least two finite values."""

import math

import numpy as np

from ..._base.arrays import Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from .qn_select import Workspace, quantile


@inlined
def qn_rank(n: int) -> int:
    """Return the rank of Qn, from 1, among the differences of n values."""
    half = n // 2 + 1
    return half * (half - 1) // 2


@inlined
def qn(x: Floats, guess: float, workspace: Workspace) -> float:
    """Return Qn, the k-th smallest |x[i] - x[j]|, where k = m (m - 1) / 2 and m = n // 2 + 1.

    It is the scale in step 1 of the two-stage estimate (Dürre and Vogel, 2016, section 1). A
    positive ``guess`` only saves passes.
    """
    rank = float(qn_rank(len(x)))
    count = float(len(x) * (len(x) - 1) // 2)
    return quantile(x, workspace.weights[:0], x, rank, count, guess, workspace)


@inlined
def mad(x: Floats, anchor: float, shift: float) -> float:
    """Return the median absolute deviation from ``anchor + shift``: the closest form one run."""
    n = len(x)
    rank = (n - 1) // 2
    low = 0
    span = n - 1 - rank
    while span > 0:
        half = span // 2
        below, above = x[np.uintp(low + half)], x[np.uintp(low + half + rank + 1)]
        low += (span - half) * (shift - (below - anchor) > (above - anchor) - shift)
        span = half
    lower = greater(abs(x[low] - anchor - shift), abs(x[low + rank] - anchor - shift))
    if n % 2:
        return lower
    before = abs(x[low - 1] - anchor - shift) if low else math.inf
    after = abs(x[low + rank + 1] - anchor - shift) if low + rank + 1 < n else math.inf
    return lower + (greater(lower, lesser(before, after)) - lower) / 2


@helper
def mean_shift(x: Floats, anchor: float, reach: float) -> float:
    """Return the mean minus ``anchor``. Sums here are in units of ``reach``, not to overflow."""
    summed = 0.0
    for i in range(len(x)):
        summed += (x[i] - anchor) / reach
    return summed / len(x) * reach


@helper
def sd(x: Floats, anchor: float, reach: float) -> float:
    """Return the standard deviation."""
    centre = mean_shift(x, anchor, reach) / reach
    summed = 0.0
    for i in range(len(x)):
        deviation = (x[i] - anchor) / reach - centre
        summed += deviation * deviation
    return math.sqrt(summed / (len(x) - 1)) * reach


@helper
def gini(x: Floats, anchor: float, reach: float) -> float:
    """Return Gini's mean difference."""
    n = len(x)
    summed = 0.0
    for i in range(n):
        summed += (2 * i - n + 1) * ((x[i] - anchor) / reach)
    return 2 * summed / (n * (n - 1.0)) * reach
