"""Dot products, powers and small linear systems, without allocation."""

import math

from ..._base import constants as const
from ..._base.arrays import Floats
from ..compiler.jit import helper
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, fill, if_above, lane_numbers, load, load_whole, total

#: Block size in rows, chosen so that all vectors stay in the processor's cache.
STRIP = 512


@helper
def dot(a: Floats, b: Floats, w: Floats) -> float:
    """Return the weighted dot product over the length of ``w``."""
    summed = fill(0.0)
    second = fill(0.0)  # two accumulators hide the latency of addition
    whole = len(w) - len(w) % (2 * WIDTH)
    for i in range(0, whole, 2 * WIDTH):
        j = i + WIDTH
        summed += load_whole(a, i) * load_whole(w, i) * load_whole(b, i)
        second += load_whole(a, j) * load_whole(w, j) * load_whole(b, j)
    for i in range(whole, len(w), WIDTH):
        summed += if_above(len(w) - i, lane_numbers(), load(a, i) * load(w, i) * load(b, i), 0.0)
    return total(summed + second)


@helper
def dots(a: Floats, b: Floats, w: Floats, symmetric: bool, out: Floats) -> None:
    """Write the dot products of the vectors of a with those of b; if ``symmetric``, half."""
    for first in range(0, len(w), STRIP):
        rows = slice(first, lesser(first + STRIP, len(w)))
        for j in range(len(a)):
            for k in range(j if symmetric else 0, len(b)):
                out[j, k] = dot(a[j][rows], b[k][rows], w[rows]) + (out[j, k] if first else 0.0)


@helper
def products(vectors: Floats, first: int, stop: int, x: Floats, out: Floats) -> None:
    """Write the plain dot products of ``x`` with some vectors, four at a time."""
    whole = len(x) - len(x) % WIDTH
    tail = if_above(len(x) - whole, lane_numbers(), load(x, lesser(whole, len(x) - 1)), 0.0)
    for a in range(first, stop, 4):
        b, c, d = lesser(a + 1, stop - 1), lesser(a + 2, stop - 1), lesser(a + 3, stop - 1)
        p, q, r, s = vectors[a], vectors[b], vectors[c], vectors[d]
        sum_p = sum_q = sum_r = sum_s = fill(0.0)
        for i in range(0, whole, WIDTH):
            some = load_whole(x, i)
            sum_p += some * load_whole(p, i)
            sum_q += some * load_whole(q, i)
            sum_r += some * load_whole(r, i)
            sum_s += some * load_whole(s, i)
        if whole < len(x):
            n = len(x)
            sum_p, sum_q = sum_p + tail * load(p[:n], whole), sum_q + tail * load(q[:n], whole)
            sum_r, sum_s = sum_r + tail * load(r[:n], whole), sum_s + tail * load(s[:n], whole)
        out[a], out[b], out[c], out[d] = total(sum_p), total(sum_q), total(sum_r), total(sum_s)


@helper
def combine(vectors: Floats, coefficients: Floats, out: Floats) -> None:
    """Add multiples of the first vectors to ``out``, four at a time."""
    k = len(coefficients)
    for a in range(0, k - k % 4, 4):
        p, q, r, s = vectors[a], vectors[a + 1], vectors[a + 2], vectors[a + 3]
        of_p, of_q = coefficients[a], coefficients[a + 1]
        of_r, of_s = coefficients[a + 2], coefficients[a + 3]
        for i in range(len(out)):
            out[i] += (of_p * p[i] + of_q * q[i]) + (of_r * r[i] + of_s * s[i])
    for a in range(k - k % 4, k):
        p = vectors[a]
        of_p = coefficients[a]
        for i in range(len(out)):
            out[i] += of_p * p[i]


@helper
def eliminate(normal: Floats, k: int) -> float:
    """Reduce the upper half of k normal equations to a triangle. Return the least pivot.

    The diagonal then holds the inverse pivots. Row k is room.
    """
    diagonal = normal[k]
    for a in range(k):
        diagonal[a] = normal[a, a]
    least = math.inf
    for a in range(k):
        pivot = normal[a]
        least = lesser(least, pivot[a])
        # A direction that the others span, or whose rows are all rejected, gets the coefficient 0.
        pivot[a] = 1 / pivot[a] if pivot[a] > 1e-12 * abs(diagonal[a]) else 0.0
        for b in range(a + 1, k):
            factor = pivot[b] * pivot[a]
            row = normal[b]
            for c in range(b, k):
                row[c] -= factor * pivot[c]
    return least


@helper
def substitute(normal: Floats, right: Floats) -> float:
    """Turn a right side of eliminated equations into the solution. Return its largest entry."""
    k = len(right)
    for a in range(k):
        factor = right[a] * normal[a, a]
        for b in range(a + 1, k):
            right[b] -= factor * normal[a, b]
    largest = 0.0
    for a in range(k - 1, -1, -1):
        rest = right[a]
        for b in range(a + 1, k):
            rest -= normal[a, b] * right[b]
        right[a] = rest * normal[a, a]
        largest = greater(largest, abs(right[a]))
    return largest


@helper
def raise_times(times: Floats, power: int) -> None:
    """Scale times to run from -1 to 1, and raise them to a power. Few rows get zeros instead."""
    first = last = times[0]
    for time in times:
        first, last = lesser(first, time), greater(last, time)
    enters = first < last and power <= greater(1, len(times) // const.ROWS_PER_DEGREE)
    for i in range(len(times)):
        times[i] = (2 * (times[i] - first) / (last - first) - 1) ** power if enters else 0.0
