"""From values to the features of their ranks.

A distinct value owns a slice of the standard normal, and its features are a row of one table. A
variable is held as the number of that row for each of its values: its codes. Values without ties
or weights share the rows that belong to their number of rows, so the table stays in the cache.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import constants as const
from .._base.arrays import Array, Floats, Ints
from . import ordered
from .bundles import Source
from .jit import helper, inlined, kernel
from .simd import ROUGH_WIDTH, WIDTH, load, narrow, store
from .weights import Weights, weight, weights_of

NODES = ROUGH_WIDTH


class Features(NamedTuple):
    """The ``integrals`` that features come from, and the flat float32 ``table`` of their rows.

    Row 0 is zeros, for a gap. The rows of n untied values begin at ``untied[n]``, if there are any.
    """

    integrals: Floats
    table: Array
    untied: Ints


class Subsets(NamedTuple):
    """Variable s stands for the ``numbers`` from ``firsts[s]`` up to ``firsts[s + 1]``.

    Each has the rows that its entry in ``partners`` has too.
    """

    firsts: Ints
    numbers: Ints
    partners: Ints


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
    k = min(int(math.sqrt(square)), last - 1)
    part, at = (square - k * k) / (2 * k + 1), k * NODES
    a, b = load(integrals, at), load(integrals, at + WIDTH)
    next_a, next_b = load(integrals, at + NODES), load(integrals, at + NODES + WIDTH)
    return a + (next_a - a) * part, b + (next_b - b) * part


@helper
def _write(integrals: Floats, low: float, high: float, table: Array, row: int) -> None:
    """Write the features of the slice between two shares."""
    (a, b), (c, d) = _edge(integrals, low), _edge(integrals, high)
    factor = 1 / (high - low) if high > low else 0.0
    store(table, row * NODES, narrow((a - c) * factor, (b - d) * factor))


@kernel
def of_slices(integrals: Floats, low: Floats, high: Floats, table: Array) -> None:
    """Write a row of features for each slice."""
    for row in range(len(low)):
        _write(integrals, low[row], high[row], table, row)


@kernel
def encode(
    source: Source,
    subsets: Subsets,
    weights: Weights | None,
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
        rows, size, offset = orders[s], 0, 0
        for r in range(len(starts)):
            size = ordered.move_rows(values[variables[s]], buffer, rows, size, starts, stops, r)
            for k in range(subsets.firsts[s], subsets.firsts[s + 1]):
                partner, out = values[subsets.partners[k]], stats[k, r]
                w, own = weights_of(weights, subsets.numbers[k], r), codes[k][offset:]
                n, mass, squares = np.uintp(0), 0.0, 0.0
                for i in range(size):
                    kept[n], kept_rows[n] = buffer[i], rows[i] - starts[r]
                    n += np.uintp(math.isfinite(partner[np.uintp(rows[i])]))
                count = np.int64(n)
                if weights is None:
                    mass = squares = float(count)
                else:
                    for i in range(count):
                        mass += weight(w, kept_rows[i])
                        squares += weight(w, kept_rows[i]) * weight(w, kept_rows[i])
                shared = features.untied[count] if len(features.untied) else 0
                first, below, log_ties, mode = 0, 0.0, 0.0, 1
                while first < count:
                    end = first + 1
                    while end < count and kept[np.uintp(end)] == kept[np.uintp(first)]:
                        end += 1
                    if shared and end == first + 1:
                        own[np.uintp(kept_rows[np.uintp(first)])] = shared + first
                    else:
                        up_to = below = float(first) if weights is None else below
                        for i in range(first, end):
                            own[kept_rows[i]] = free_row
                            up_to += weight(w, kept_rows[i])
                        _write(
                            features.integrals, below / mass, up_to / mass, features.table, free_row
                        )
                        free_row, below = free_row + 1, up_to
                        if end > first + 1:
                            log_ties += math.lgamma(end - first + 1.0)
                            mode = max(mode, end - first)
                    first = end
                out[const.COUNT], out[const.WEIGHT_SUM] = count, mass
                out[const.EFFECTIVE] = mass * (mass / squares) if count else 0.0
                out[const.LOG_TIES], out[const.MODE_COUNT] = log_ties, mode
            offset += stops[r] - starts[r]
