"""Sums over the sign products of rows that depend on each other."""

from __future__ import annotations

from .._base.arrays import Flags, Floats, Ints
from .jit import helper, kernel
from .simd import WIDTH, fill, if_above, lane_numbers, load, total


@helper
def _dot(a: Floats, b: Floats) -> float:
    summed = fill(0.0)
    for i in range(0, len(b), WIDTH):
        summed += if_above(len(b) - i, lane_numbers(), load(a, i) * load(b, i), 0.0)
    return total(summed)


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
def autocorrelation_times(
    products: Floats, complete: Flags, bounds: Ints, u: Floats, out: Floats
) -> None:
    """Write Geyer's factor, range by pair. The complete rows count as consecutive."""
    for p in range(len(products)):
        for r in range(len(bounds) - 1):
            n = 0
            for row in range(bounds[r], bounds[r + 1]):
                u[n] = products[p, row]
                n += complete[p, row]
            out[r, p] = _autocorrelation_time(u[:n]) if n else 1.0


@kernel
def term_products(terms: Floats, offsets: Ints, left: Ints, right: Ints, out: Floats) -> None:
    """Write the dot product of each pair's terms, range by pair."""
    for p in range(len(left)):
        for r in range(len(offsets) - 1):
            lags = slice(offsets[r], offsets[r + 1])
            out[r, p] = _dot(terms[left[p]][lags], terms[right[p]][lags])
