"""A quantile of the differences between sorted values, with or without weights: Qn.

One O(n) pass finds, for each value, where the values beyond some limit above it begin. A few
passes bracket the quantile, and the differences within the bracket are then listed.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, count_above, fill, if_above, lane_numbers, load, store, total
from ..weights import weight_lanes

# Interpolation nearly always ends sooner. After this many passes every other one bisects.
_PATIENCE = 8


class Workspace(NamedTuple):
    """Three rows of int32 as long as the values, and room to list differences and weights."""

    ends: Array
    values: Floats
    weights: Floats


@inlined
def _advance(x: Floats, i: int, end: int, limit: float, ends: Array) -> int:
    while True:
        beyond = count_above(load(x, end) - x[np.uintp(i)], limit)
        end += WIDTH - beyond
        if beyond or end >= len(x):
            end = lesser(end, len(x))
            ends[np.uintp(i)] = end
            return end


@helper
def find_ends(x: Floats, limit: float, ends: Array) -> int:
    """Find the first value beyond ``limit`` above each; count the differences up to the limit."""
    n = len(x)
    m = len(x) // 4
    # Each step of a scan depends on the previous one, so four scans are interleaved to hide the
    # latency.
    a = 0
    b = m
    c, d = 2 * m, 3 * m
    for i in range(m):
        a = _advance(x, i, a, limit, ends)
        b = _advance(x, i + m, b, limit, ends)
        c = _advance(x, i + 2 * m, c, limit, ends)
        d = _advance(x, i + 3 * m, d, limit, ends)
    for i in range(4 * m, n):
        d = _advance(x, i, d, limit, ends)
    count = 0
    for i in range(n):
        count += ends[i]
    return count - n * (n + 1) // 2


@inlined
def _mass(w: Floats, sums: Floats, ends: Array, count: int) -> float:
    """Return the weight of the differences up to ``ends``."""
    if not len(w):
        return float(count)
    mass = 0.0
    for i in range(len(w)):
        mass += w[i] * (sums[np.uintp(ends[i])] - sums[i + 1])
    return mass


@helper
def _extremes(x: Floats, low: Array, high: Array) -> tuple[float, float]:
    """Return the least and the greatest difference between two sets of ends."""
    least = math.inf
    most = 0.0
    for i in range(len(x)):
        if low[i] < high[i]:
            least = lesser(least, x[np.uintp(low[i])] - x[i])
            most = greater(most, x[np.uintp(high[i] - 1)] - x[i])
    return least, most


@helper
def _list(x: Floats, w: Floats, low: Array, high: Array, workspace: Workspace) -> None:
    """List the differences between two sets of ends. Whole lanes are written, to save branches."""
    size = 0
    for i in range(len(x)):
        j = np.int64(low[i])
        end = np.int64(high[i])
        while True:
            store(workspace.values, size, load(x, j) - x[i])
            if len(w):
                store(workspace.weights, size, load(w, j) * w[i])
            size += int(lesser(end - j, np.int64(WIDTH)))
            j += WIDTH
            if j >= end:
                break


@helper
def select(values: Floats, w: Floats, target: float) -> float:
    """Return the least value up to which the weights sum to ``target``. Both are overwritten."""
    size = len(values)
    state = 1
    while True:
        # Park and Miller's generator picks the pivot, the same on every run.
        state = state * 48271 % 2147483647
        pivot = values[state % size]
        below, above = fill(0.0), fill(0.0)
        whole = fill(0.0)
        for i in range(0, size, WIDTH):
            some = load(values, i)
            mass = weight_lanes(w, i, len(w) > 0)
            mass = if_above(size - i, lane_numbers(), mass, 0.0)
            below += if_above(pivot, some, mass, 0.0)
            above += if_above(some, pivot, mass, 0.0)
            whole += mass
        lower = target <= total(below)
        up_to = total(whole - above)
        if not lower and target <= up_to:
            return pivot
        sign = -1.0 if lower else 1.0
        kept = 0
        for i in range(size):
            value = values[np.uintp(kept)] = values[i]
            if len(w):
                w[np.uintp(kept)] = w[i]
            kept += sign * value > sign * pivot
        if not kept:  # rounding in the sums
            return pivot
        size = kept
        target = target if lower else target - up_to


@helper
def quantile(
    x: Floats,
    w: Floats,
    sums: Floats,
    target: float,
    whole: float,
    guess: float,
    workspace: Workspace,
) -> float:
    """Return the least difference up to which the weight, of ``whole`` in all, reaches ``target``.

    A difference weighs the product of its two weights, whose running ``sums`` begin with 0. A
    positive ``guess`` only saves passes.
    """
    n = len(x)
    low_ends, high_ends = workspace.ends[0], workspace.ends[1]
    ends = workspace.ends[2]
    for i in range(n):
        low_ends[i] = i + 1
        high_ends[i] = n
    # The quantile lies within [low, high]. So many differences lie below it, and up to it.
    low = 0.0
    low_mass = 0.0
    low_count = 0
    high = x[n - 1] - x[0]
    high_mass = whole
    high_count = n * (n - 1) // 2
    few = lesser(len(workspace.values) - WIDTH, n // 2 + 32)
    unit = whole / high_count
    limit = guess if guess > 0 else (x[3 * n // 4] - x[n // 4]) / 3
    last_limit = 0.0
    last_mass = 0.0
    spacing = 0.0
    passes = 0
    while high_count - low_count > few:
        if not low < high:
            return low
        if not low <= limit < high:
            limit = low + (high - low) * ((target - low_mass) / (high_mass - low_mass))
        if passes >= _PATIENCE and passes % 2:
            limit = math.sqrt(low) * math.sqrt(lesser(high, 1.7e308))
        if not low <= limit < high:
            limit = low
        count = find_ends(x, limit, ends)
        mass = _mass(w, sums, ends, count)
        stalled = not low_count < count < high_count
        if mass < target:
            low, low_mass, low_count, low_ends, ends = limit, mass, count, ends, low_ends
        else:
            high, high_mass, high_count, high_ends, ends = limit, mass, count, ends, high_ends
        # Snap the bracket to real differences, which skips a run of ties in one step.
        if stalled or passes >= 3:
            low, high = _extremes(x, low_ends, high_ends)
        if abs(mass - last_mass) > 16 * unit or passes == 0:  # shorter secants are mostly noise
            spacing = (limit - last_limit) / (mass - last_mass)
        last_limit = limit
        last_mass = mass
        passes = passes + 1
        # Aim a little past the quantile, on the side where the bracket is still wide.
        near = abs(target - mass)
        past = lesser(0.15 * near + 3 * math.sqrt(near * unit) + 2 * unit, few * unit / 3)
        past = past if high_mass - target > target - low_mass else -past
        limit += (target + past - mass) * spacing
    _list(x, w, low_ends, high_ends, workspace)
    listed = workspace.values[: high_count - low_count]
    return select(listed, workspace.weights[: len(listed) if len(w) else 0], target - low_mass)
