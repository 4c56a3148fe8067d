"""From values sorted along with their rows: weighted marginals, and mid-ranks."""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..bundles import Source, Standardising
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..weights import Weights, weight, weights_of
from . import ordered, qn_select
from .qn_select import Workspace
from .summaries import finish

# A sum of weights within this share of a level counts as on it, as it would with exact sums.
_SLACK = 1e-12


class Sorted(NamedTuple):
    """Room to sort values along with their rows. The last three are one longer than an order."""

    orders: Ints  # each holds the longest range, and begins with the rows that sort the first
    values: Floats
    weights: Floats
    sums: Floats


@helper
def _gather(w: Floats, rows: Ints, start: int, sorted_w: Floats, sums: Floats) -> float:
    """Put the weights in the order of ``rows``, with their running sums; return Kish's size."""
    mass = squares = sums[0] = 0.0
    for i in range(len(rows)):
        sorted_w[i] = each = weight(w, rows[i] - start)
        mass = mass + each
        squares = squares + each * each
        sums[i + 1] = mass
    return mass * (mass / squares) if len(rows) else 0.0


@inlined
def _reaching(sums: Floats, mass: float) -> int:
    """Return the first value up to which the weights sum to ``mass``; past the end if none."""
    return ordered.count_below(sums, len(sums), mass) - 1


@helper
def _deviation(x: Floats, sums: Floats, anchor: float, shift: float, mass: float) -> float:
    """Return the least distance from the centre that holds ``mass``: its values form one run."""
    low = 0
    high = len(x)
    least = math.inf
    while low < high:
        first = (low + high) // 2
        last = _reaching(sums, sums[first] + mass)
        below = shift - (x[first] - anchor)
        above = (x[last] - anchor) - shift if last < len(x) else math.inf
        least = lesser(least, greater(abs(below), abs(above)))
        low, high = (first + 1, high) if below > above else (low, first)
    return least


@helper
def _describe(
    x: Floats,
    w: Floats,
    sums: Floats,
    how: Standardising,
    guess: float,
    room: Workspace,
    out: Floats,
) -> None:
    scale, location = how
    n = len(x)
    mass = out[const.WEIGHT_SUM]
    size = out[const.EFFECTIVE]
    lower, upper = mass / 2 * (1 - _SLACK), mass / 2 * (1 + _SLACK)
    anchor = x[_reaching(sums, lower)]
    shift = (x[_reaching(sums, upper)] - anchor) / 2
    reach = greater(anchor - x[0], x[n - 1] - anchor)
    spread = _deviation(x, sums, anchor, shift, lower)
    out[const.MAD] = spread = spread + (_deviation(x, sums, anchor, shift, upper) - spread) / 2
    pairs = mass * (mass - mass / size) / 2
    mean = 0.0
    summed = 0.0
    if scale == const.BY_SD or location == const.AT_MEAN:
        for i in range(n):
            mean += w[i] / mass * ((x[i] - anchor) / reach)
    if scale == const.BY_QN:
        half = math.floor(size / 2 + 1e-9) + 1
        level = lesser(1.0, half * (half - 1) / (size * (size - 1))) * (1 - _SLACK)
        spread = qn_select.quantile(x, w, sums, level * pairs, pairs, guess, room)
    elif scale == const.BY_SD:
        for i in range(n):
            summed += w[i] * ((x[i] - anchor) / reach - mean) ** 2
        spread = math.sqrt(summed / (mass - mass / size)) * reach
    elif scale == const.BY_GINI or (scale == const.BY_SPREAD and spread == 0):
        for i in range(n):
            summed += w[i] * (sums[i] + sums[i + 1] - mass) * ((x[i] - anchor) / reach)
        spread = summed / pairs * reach
    finish(x, location, anchor, mean * reach if location == const.AT_MEAN else shift, spread, out)


@kernel
def estimate_marginals(
    source: Source,
    weights: Weights,
    held: Sorted,
    how: Standardising,
    workspace: Workspace,
    table: Floats,
) -> None:
    """Fill the zeroed marginal statistics, as ``marginals`` does without weights."""
    values, variables, starts, stops = source
    orders, buffer, sorted_w, sums = held
    for s in range(len(variables)):
        x = values[variables[s]]
        rows = orders[s]
        size = 0
        guess = 0.0
        for r in range(len(starts)):
            size = ordered.move_rows(x, buffer, rows, size, starts, stops, r)
            out = table[s, r]
            w = weights_of(weights, variables[s], r)[0]
            out[const.EFFECTIVE] = _gather(w, rows[:size], starts[r], sorted_w, sums)
            out[const.COUNT] = size
            out[const.WEIGHT_SUM] = sums[size]
            if out[const.EFFECTIVE] >= const.MIN_EFFECTIVE and buffer[0] < buffer[size - 1]:
                present = buffer[:size]
                w = sorted_w[:size]
                _describe(present, w, sums[: size + 1], how, guess, workspace, out)
                guess = out[const.SCALE]


@kernel
def mid_shares(source: Source, weights: Weights, held: Sorted, table: Floats, out: Floats) -> None:
    """Write each value's mid-rank as a share, with the ranges end to end, and fill in counts."""
    values, variables, starts, stops = source
    orders, buffer, sorted_w, sums = held
    for s in range(len(variables)):
        x = values[variables[s]]
        rows = orders[s]
        found = out[s]
        size = 0
        offset = 0
        for r in range(len(starts)):
            size = ordered.move_rows(x, buffer, rows, size, starts, stops, r)
            sizes = table[s, r]
            w = weights_of(weights, variables[s], r)[0]
            sizes[const.EFFECTIVE] = _gather(w, rows[:size], starts[r], sorted_w, sums)
            sizes[const.COUNT] = size
            sizes[const.WEIGHT_SUM] = sums[size]
            first = 0
            for end in range(1, size + 1):
                if end == size or buffer[end] > buffer[first]:
                    share = (sums[first] / sums[size] + sums[end] / sums[size]) / 2
                    for i in range(first, end):
                        found[offset + rows[i] - starts[r]] = share
                    first = end
            offset += stops[r] - starts[r]
