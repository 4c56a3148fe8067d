"""Serial dependence and permutations of one pair."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Floats
from .._base.constants import COINCIDE
from .jit import helper
from .lanes import WIDTH, fill, if_above, lane_numbers, load, total
from .signs import Cloud, point


@helper
def _lagged_product(u: Floats, lag: int) -> float:
    summed, terms = fill(0.0), len(u) - lag
    for i in range(0, terms, WIDTH):
        summed += if_above(terms - i, lane_numbers(), load(u, i) * load(u, i + lag), 0.0)
    return total(summed)


@helper
def autocorrelation_time(cloud: Cloud, tx: float, ty: float, u: Floats) -> float:
    """Return Geyer's initial positive sequence estimate for the sign products, at least 1."""
    n, mean = len(u), 0.0
    for i in range(n):
        x, y = point(cloud, i)
        square = (x - tx) * (x - tx) + (y - ty) * (y - ty)
        u[i] = (x - tx) * (y - ty) / square if square > COINCIDE * COINCIDE else 0.0
        mean += u[i] / n
    for i in range(n):
        u[i] -= mean
    variance, summed = _lagged_product(u, 0), 0.0
    if variance < n * 1e-20:  # constant products, up to rounding
        return 1.0
    for lag in range(0, n - 1, 2):
        both = _lagged_product(u, lag) + _lagged_product(u, lag + 1)
        if both <= 0:
            break
        summed += both
    return max(1.0, 2 * summed / variance - 1)


@helper
def _mix(state: np.uint64) -> np.uint64:
    """Return the SplitMix64 output for a state (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@helper
def shuffle_into(source: Floats, seed: int, number: int, out: Floats) -> None:
    """Write permutation ``number`` of ``source``. It needs no state, so any thread can make it."""
    state = _mix(_mix(np.uint64(seed)) + np.uint64(number))
    for i in range(len(source)):
        state += np.uint64(0x9E3779B97F4A7C15)
        j = int((_mix(state) >> np.uint64(11)) * 2.0**-53 * (i + 1))
        out[i] = out[j]
        out[j] = source[i]
