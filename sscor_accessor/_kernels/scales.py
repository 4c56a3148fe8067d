"""Scales of a sorted array of at least two finite values."""

from __future__ import annotations

import math

from .._base.arrays import Floats
from .jit import helper
from .lanes import (
    TILE_WIDTH,
    fill,
    if_above,
    lane_numbers,
    largest,
    load_tile,
    maximum,
    rotate,
    tile,
    total,
)

# Interpolation nearly always ends sooner. After this many passes every other one bisects.
_PATIENCE = 12


@helper
def _rank_difference(x: Floats, limit: float) -> tuple[int, float, float]:
    """Count the differences up to ``limit``; return the nearest one on each side too."""
    n = len(x)
    skipped = i = j = 0
    beyond, below, minus_above = tile(fill(0.0)), tile(fill(0.0)), tile(fill(-math.inf))
    # A two-pointer walk in square tiles: their fixed size leaves no branch to mispredict.
    while i < n and j < n:
        block, end = load_tile(x, i), min(j + TILE_WIDTH, n)
        values = if_above(n - j, tile(lane_numbers()), load_tile(x, j), -math.inf)
        for _ in range(TILE_WIDTH):
            gap = values - block
            beyond = if_above(gap, limit, beyond + 1.0, beyond)
            below = maximum(if_above(gap, limit, 0.0, gap), below)
            minus_above = maximum(if_above(gap, limit, block - values, -math.inf), minus_above)
            values = rotate(values)
        # If so, every later value is beyond the limit for the whole block.
        finished = x[end - 1] - x[min(i + TILE_WIDTH, n) - 1] > limit
        skipped += finished * TILE_WIDTH * (n - end)
        i, j = i + finished * TILE_WIDTH, j + (not finished) * TILE_WIDTH
    count = n * (n - 1) // 2 - skipped - int(total(beyond))
    return count, largest(below), -largest(minus_above)


@helper
def qn_rank(n: int) -> int:
    """Return the rank of Qn, from 1, among the differences of n values."""
    half = n // 2 + 1
    return half * (half - 1) // 2


@helper
def qn(x: Floats, guess: float) -> float:
    """Return the exact Qn order statistic. A positive ``guess`` only saves passes.

    Each O(n) pass narrows a bracket whose ends are actual differences, so a run of ties falls in
    one step. Bisection of the exponent and mantissa bounds the number of passes.
    """
    n, k = len(x), qn_rank(len(x))
    low, under_low = 0.0, 0
    high, up_to_high = x[n - 1] - x[0], n * (n - 1) // 2
    limit = guess if guess > 0 else (x[3 * n // 4] - x[n // 4]) / 3
    last_limit, last_count, spacing, passes = 0.0, 0, 0.0, 0
    while low < high:
        if not low <= limit < high:
            limit = low + (high - low) * ((k - 0.5 - under_low) / (up_to_high - under_low))
        if passes >= _PATIENCE and passes % 2:
            limit = math.sqrt(low) * math.sqrt(min(high, 1.7e308))
        if not low <= limit < high:
            limit = low
        count, below, above = _rank_difference(x, limit)
        if count == k:
            return below
        if count == k - 1:
            return above
        if abs(count - last_count) > 16 or passes == 0:  # shorter secants are mostly noise
            spacing = (limit - last_limit) / (count - last_count)
        last_limit, last_count, passes = limit, count, passes + 1
        if count < k:
            low, under_low = above, count
            limit = above + (k - 1.5 - count) * spacing
        else:
            high, up_to_high = below, count
            limit = below + (k - 0.5 - count) * spacing
    return low


@helper
def _nth_deviation(x: Floats, anchor: float, shift: float, rank: int) -> float:
    """Return the deviation of the given rank, from 0: the closest values form one run."""
    low, high = 0, len(x) - 1 - rank
    while low < high:
        first = (low + high) // 2
        if shift - (x[first] - anchor) > (x[first + rank + 1] - anchor) - shift:
            low = first + 1
        else:
            high = first
    return max(abs(x[low] - anchor - shift), abs(x[low + rank] - anchor - shift))


@helper
def mad(x: Floats, anchor: float, shift: float) -> float:
    """Return the median absolute deviation from ``anchor + shift``."""
    n = len(x)
    lower = _nth_deviation(x, anchor, shift, (n - 1) // 2)
    return lower + (_nth_deviation(x, anchor, shift, n // 2) - lower) / 2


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
    centre, summed = mean_shift(x, anchor, reach) / reach, 0.0
    for i in range(len(x)):
        deviation = (x[i] - anchor) / reach - centre
        summed += deviation * deviation
    return math.sqrt(summed / (len(x) - 1)) * reach


@helper
def gini(x: Floats, anchor: float, reach: float) -> float:
    """Return Gini's mean difference."""
    n, summed = len(x), 0.0
    for i in range(n):
        summed += (2 * i - n + 1) * ((x[i] - anchor) / reach)
    return 2 * summed / (n * (n - 1.0)) * reach
