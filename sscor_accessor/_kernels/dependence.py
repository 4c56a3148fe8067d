"""Serial dependence and permutations of one pair."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.constants import COINCIDE
from .jit import helper, kernel
from .signs import Cloud, point
from .simd import WIDTH, fill, if_above, lane_numbers, load, total
from .weights import weight


@helper
def _dot(a: Floats, b: Floats) -> float:
    summed = fill(0.0)
    for i in range(0, len(b), WIDTH):
        summed += if_above(len(b) - i, lane_numbers(), load(a, i) * load(b, i), 0.0)
    return total(summed)


@helper
def sign_products(cloud: Cloud, tx: float, ty: float, u: Floats) -> None:
    """Write the rows' centred sign products, times their weights."""
    mean = 0.0
    for i in range(len(cloud.x)):
        x, y = point(cloud, i)
        square = (x - tx) * (x - tx) + (y - ty) * (y - ty)
        u[i] = 2 * (x - tx) * (y - ty) / square if square > COINCIDE * COINCIDE else 0.0
        mean += u[i] * weight(cloud.w, i)
    for i in range(len(cloud.x)):
        u[i] = (u[i] - mean / cloud.mass) * weight(cloud.w, i)


@helper
def _autocorrelation_time(u: Floats) -> float:
    """Return Geyer's initial positive sequence estimate for centred products, at least 1."""
    n = len(u)
    variance, summed = _dot(u, u), 0.0
    if not variance >= n * 1e-20:  # constant products, up to rounding
        return 1.0
    for lag in range(0, n - 1, 2):
        both = _dot(u, u[lag:]) + _dot(u, u[lag + 1 :])
        if both <= 0:
            break
        summed += both
    return max(1.0, 2 * summed / variance - 1)


@kernel
def variance_inflation(
    products: Floats,
    counts: Ints,
    offsets: Ints,
    autocorrelations: Floats,
    left: Ints,
    right: Ints,
    out: Floats,
) -> None:
    """Write the greater of Geyer's and Bartlett's factor, range by pair.

    From ``offsets[r]`` on, ``autocorrelations`` holds each variable's terms of Bartlett's sum. The
    products of a pair's complete rows begin at the same place, counted from ``offsets[0]``.
    """
    for p in range(len(left)):
        for r in range(len(offsets) - 1):
            n, start = counts[r, p], offsets[r]
            terms = slice(start, start + n // 2)
            bartlett = 1 + 2 * _dot(
                autocorrelations[left[p]][terms], autocorrelations[right[p]][terms]
            )
            u = products[p][start - offsets[0] :]
            out[r, p] = max(_autocorrelation_time(u[:n]), bartlett)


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
