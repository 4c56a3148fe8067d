"""Dot products, powers and small linear systems, without allocation."""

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
def solve(normal: Floats, k: int) -> float:
    """Solve k normal equations into column k, and return the largest coefficient.

    Only the upper half is read. Column k + 1 holds a copy of the diagonal.
    """
    for a in range(k):
        pivot = normal[a]
        # A direction that the others span, or whose rows are all rejected, gets the coefficient 0.
        if not pivot[a] > 1e-12 * pivot[k + 1]:
            for b in range(a, k + 1):
                pivot[b] = 1.0 if b == a else 0.0
        for b in range(a + 1, k):
            factor = pivot[b] / pivot[a]
            row = normal[b]
            for c in range(b, k + 1):
                row[c] -= factor * pivot[c]
    largest = 0.0
    for a in range(k - 1, -1, -1):
        for b in range(a + 1, k):
            normal[a, k] -= normal[a, b] * normal[b, k]
        normal[a, k] /= normal[a, a]
        largest = greater(largest, abs(normal[a, k]))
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
