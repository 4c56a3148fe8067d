"""From values to the features of their ranks.

A distinct value owns a slice of the standard normal, and its features are a row of one table. A
variable is held as the number of that row for each of its values: its codes. Values without ties
or weights share the rows that belong to their number of rows, so the table stays in the cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats, Ints
from ..bundles import Source, Subsets
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import ROUGH_WIDTH, WIDTH, if_above, load, narrow, store
from ..marginals import ordered
from ..weights import Weights, weight, weights_of

NODES = ROUGH_WIDTH


class Features(NamedTuple):
    """The ``integrals`` that features come from, and the flat float32 ``table`` of their rows.

    Row 0 is zeros, for a missing value. Any rows of n untied values begin at ``untied[n]``.
    """

    integrals: Floats
    table: Array
    untied: Ints
    untied_self_products: Floats  # their mean product with themselves


class Scratch(NamedTuple):
    """Room for the longest range."""

    orders: Ints  # as in ``weighted.Sorted``
    ordered: Floats
    kept: Floats
    kept_rows: Ints


@inlined
def _edge(integrals: Floats, share: float) -> tuple[Any, Any]:
    """Interpolate the features' integrals, whose row k is at the share (k / last)^2 / 2."""
    last = len(integrals) // NODES - 1
    square = 2.0 * last * last * abs(share if share < 0.5 else 1 - share)
    k = lesser(int(math.sqrt(square)), last - 1)
    part = (square - k * k) / (2 * k + 1)
    at = k * NODES
    a, b = load(integrals, at), load(integrals, at + WIDTH)
    next_a = load(integrals, at + NODES)
    next_b = load(integrals, at + NODES + WIDTH)
    return a + (next_a - a) * part, b + (next_b - b) * part


@inlined
def _flushed(a: Any) -> Any:
    """Round tiny features to zero. Their products would be subnormal, and those are slow."""
    return if_above(a * a, 1e-24, a, 0.0)


@helper
def write_slice(integrals: Floats, low: float, high: float, table: Array, row: int) -> None:
    """Write the features of the slice between two shares."""
    a, b = _edge(integrals, low)
    c, d = _edge(integrals, high)
    factor = 1 / (high - low) if high > low else 0.0
    store(table, row * NODES, narrow(_flushed((a - c) * factor), _flushed((b - d) * factor)))


@kernel
def of_slices(integrals: Floats, low: Floats, high: Floats, table: Array) -> None:
    """Write a row of features for each slice."""
    for row in range(len(low)):
        write_slice(integrals, low[row], high[row], table, row)


@inlined
def _untied(x: Floats, partner: Floats, rows: Ints, start: int, untied: Ints, codes: Array) -> int:
    """Write the codes of values without ties, from the ``rows`` that sort them. Count them."""
    count = 0
    for i in range(len(x)):
        count += (x[i] - x[i]) + (partner[i] - partner[i]) == 0
    code = untied[count]
    for i in range(len(rows)):
        row = np.uintp(rows[i] - start)
        has = partner[row] - partner[row] == 0
        codes[row] = code * has
        code += has
    return count


@helper
def _tied(
    x: Floats, rows: Ints, w: Floats, features: Features, free_row: int, codes: Array, out: Floats
) -> int:
    """Write the codes and the counts of sorted values. Return the next free row of the table."""
    count = len(x)
    mass = 0.0
    squares = 0.0
    for i in range(count):
        mass = mass + weight(w, rows[i])
        squares = squares + weight(w, rows[i]) * weight(w, rows[i])
    shared = features.untied[count] if len(features.untied) else 0
    first = 0
    below = 0.0
    log_ties = 0.0
    mode = 1
    while first < count:
        end = first + 1
        up_to = below + weight(w, rows[first])
        while end < count and x[np.uintp(end)] == x[np.uintp(first)]:
            up_to = up_to + weight(w, rows[end])
            end = end + 1
        code = shared + first
        if end > first + 1 or not shared:
            write_slice(features.integrals, below / mass, up_to / mass, features.table, free_row)
            code = free_row
            free_row = free_row + 1
        if end > first + 1:
            log_ties = log_ties + math.lgamma(end - first + 1.0)
            mode = greater(mode, end - first)
        for i in range(first, end):
            codes[np.uintp(rows[np.uintp(i)])] = code
        first = end
        below = up_to
    out[const.COUNT] = count
    out[const.WEIGHT_SUM] = mass
    out[const.EFFECTIVE] = mass * (mass / squares) if count else 0.0
    out[const.LOG_TIES] = log_ties
    out[const.MODE_COUNT] = mode
    return free_row


@kernel
def encode(
    source: Source,
    subsets: Subsets,
    weights: Weights,
    features: Features,
    free_row: int,
    scratch: Scratch,
    stats: Floats,
    codes: Array,
) -> None:
    """Fill the zeroed ``codes``, with the ranges end to end, and the counts in ``stats``.

    Values that need features of their own get the rows of the table from ``free_row`` on.
    """
    values, variables, starts, stops = source
    orders, buffer, kept, kept_rows = scratch
    for s in range(len(variables)):
        x = values[variables[s]]
        rows = orders[s]
        size = 0
        offset = 0
        for r in range(len(starts)):
            size = ordered.move_rows(x, buffer, rows, size, starts, stops, r)
            span = slice(starts[r], stops[r])
            ties = 0
            for i in range(size - 1):
                ties += buffer[np.uintp(i + 1)] == buffer[i]
            for k in range(subsets.firsts[s], subsets.firsts[s + 1]):
                partner = values[subsets.partners[k]][span]
                subset_codes = codes[k][offset:]
                out = stats[k, r]
                if len(features.untied) and not ties:
                    count = _untied(
                        x[span], partner, rows[:size], starts[r], features.untied, subset_codes
                    )
                    out[const.COUNT] = out[const.WEIGHT_SUM] = out[const.EFFECTIVE] = count
                    out[const.MODE_COUNT] = 1
                    out[const.SELF_PRODUCT] = features.untied_self_products[count]
                    continue
                count = 0
                for i in range(size):
                    row = rows[i] - starts[r]
                    kept[np.uintp(count)] = buffer[i]
                    kept_rows[np.uintp(count)] = row
                    count += math.isfinite(partner[np.uintp(row)])
                w = weights_of(weights, subsets.numbers[k], r)[0]
                free_row = _tied(kept[:count], kept_rows, w, features, free_row, subset_codes, out)
            offset += stops[r] - starts[r]
