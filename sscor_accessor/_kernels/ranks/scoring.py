"""From values to scores on the normal scale: those of reweighted ranks, and normal scores.

A variable is sorted once, and serves each of its subsets. Without weights, a score depends only on
its ranks and on the number of rows, so the tables for recent numbers of rows are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..bundles import Source, Standardising, Subsets
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater
from ..covariates.scores import normal_score
from ..marginals import ordered, scales, summaries
from ..marginals.qn_select import Workspace
from ..weights import Weights, weights_of
from . import far_values
from .far_values import mass_below

# A floor for the variance within the slices, which rounding could make zero.
_LEAST_HIDDEN = 1e-12


class Tables(NamedTuple):
    """Slot n modulo their number holds a table for n rows, and the statistics of untied scores."""

    counts: Ints  # 0 in an empty slot
    values: Floats
    stats: Floats


class Scratch(NamedTuple):
    """Room for the longest range, and one more."""

    orders: Ints  # as in ``weighted.Sorted``
    ordered: Floats
    kept: Floats
    sums: Floats
    kept_rows: Ints


@inlined
def _keep(x: Floats, rows: Ints, start: int, partner: Floats, scratch: Scratch) -> int:
    """Copy the sorted values that the partner has too, and their rows. Return their number."""
    kept, kept_rows = scratch.kept, scratch.kept_rows
    count = 0
    for i in range(len(x)):
        row = rows[i] - start
        kept[np.uintp(count)] = x[i]
        kept_rows[np.uintp(count)] = row
        count += partner[np.uintp(row)] - partner[np.uintp(row)] == 0
    return count


@inlined
def _has_ties(x: Floats) -> bool:
    ties = 0
    for i in range(len(x) - 1):
        ties += x[np.uintp(i + 1)] == x[i]
    return ties > 0


@inlined
def _end_of_ties(x: Floats, first: int) -> int:
    end = first + 1
    while end < len(x) and x[np.uintp(end)] == x[np.uintp(first)]:
        end += 1
    return end


@helper
def _sum_weights(w: Floats, rows: Ints, sums: Floats) -> float:
    """Write the running sums of the rows' weights. Return Kish's effective number of rows."""
    mass = squares = sums[0] = 0.0
    for i in range(len(rows)):
        mass += w[rows[i]]
        squares += w[rows[i]] * w[rows[i]]
        sums[i + 1] = mass
    return mass * (mass / squares)


@inlined
def _density_at(share: float) -> float:
    """Return the normal density at a quantile. Its drop over a slice is the integral of z there."""
    z = normal_score(share)
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@helper
def _densities(n: int, tables: Tables) -> int:
    """Return the slot that holds n times the density at the shares 0, 1 / n, ..., 1."""
    slot = n % len(tables.counts)
    if tables.counts[slot] != n:
        table = tables.values[slot]
        for i in range(n // 2 + 1):
            table[i] = table[n - i] = n * _density_at(i / n)
        squares = 0.0
        for i in range(n):
            squares += (table[i] - table[i + 1]) * (table[i] - table[i + 1])
        tables.stats[slot, const.HIDDEN] = 1 - squares / n
        tables.counts[slot] = n
    return slot


@helper
def _tied_slices(
    x: Floats, rows: Ints, sums: Floats, table: Floats, out: Floats, stats: Floats
) -> None:
    """Score values with ties or weights. With weights, the ``table`` is not read."""
    mass = mass_below(sums, len(x))
    squares = 0.0
    density = 0.0
    first = 0
    while first < len(x):
        end = _end_of_ties(x, first)
        width = mass_below(sums, end) - mass_below(sums, first)
        next_density = mass * _density_at(sums[end] / mass) if len(sums) else table[end]
        if width > 1e-9 * mass:
            score = (density - next_density) / width
        else:  # the difference would be rounding noise
            score = normal_score(greater(sums[end] / mass - 1e-12, 1e-12))
        for i in range(first, end):
            out[np.uintp(rows[np.uintp(i)])] = score
        squares += width * score * score
        if end > first + 1:
            stats[const.LOG_TIES] += math.lgamma(end - first + 1.0)
            stats[const.MODE_COUNT] = greater(stats[const.MODE_COUNT], end - first)
        density = next_density
        first = end
    stats[const.HIDDEN] = greater(1 - squares / mass, _LEAST_HIDDEN)


@helper
def _drop_far(x: Floats, rows: Ints, n_far: int, out: Floats, stats: Floats) -> int:
    """Close up the values that are not marked in ``out``. Return the place of the first."""
    first = 0
    while out[rows[first]] == -const.FAR:
        first += 1
    end = len(x)
    while out[rows[end - 1]] == const.FAR:
        end -= 1
    # For the floor under the p-values, the far values of each side are one tie.
    stats[const.LOG_TIES] = math.lgamma(first + 1.0) + math.lgamma(len(x) - end + 1.0)
    if end - first > len(x) - n_far:  # the logarithmic rule may have kept more extreme values
        kept = first
        for i in range(first, end):
            x[kept], rows[kept] = x[i], rows[i]
            kept += abs(out[rows[i]]) != const.FAR
    return first


@helper
def _slice_means(
    n: int, w: Floats, may_tie: bool, tables: Tables, scratch: Scratch, out: Floats, stats: Floats
) -> None:
    """Mark the far ones of the kept values, and score each other by the mean of its slice."""
    x, rows = scratch.kept[:n], scratch.kept_rows[:n]
    sums = scratch.sums[: n + 1 if len(w) else 0]
    if len(w):
        stats[const.EFFECTIVE] = _sum_weights(w, rows, sums)
        stats[const.WEIGHT_SUM] = sums[n]
    n_far = far_values.mark(x, rows, sums, stats[const.EFFECTIVE], out)
    first = _drop_far(x, rows, n_far, out, stats) if n_far else 0
    n -= n_far
    x, rows = x[first : first + n], rows[first : first + n]
    stats[const.MODE_COUNT] = 1
    if len(w):
        _sum_weights(w, rows, sums)
        _tied_slices(x, rows, sums, sums, out, stats)
        return
    slot = _densities(n, tables)
    table = tables.values[slot]
    if may_tie:
        _tied_slices(x, rows, sums, table, out, stats)
        return
    for i in range(n):
        out[np.uintp(rows[i])] = table[i] - table[np.uintp(i + 1)]
    stats[const.HIDDEN] = greater(tables.stats[slot, const.HIDDEN], _LEAST_HIDDEN)


@kernel
def slice_means(
    source: Source,
    subsets: Subsets,
    first_row: int,
    weights: Weights,
    tables: Tables,
    scratch: Scratch,
    stats: Floats,
    out: Floats,
) -> None:
    """Write the scores of reweighted ranks over NaN, and fill the zeroed ``stats``.

    ``out`` has a row for each of the subsets' numbers, in which the ranges lie end to end from
    ``first_row`` on. A far value gets the score FAR, with a sign.
    """
    values, variables, starts, stops = source
    for s in range(len(variables)):
        rows = scratch.orders[s]
        size = 0
        offset = first_row
        for r in range(len(starts)):
            size = ordered.move_rows(
                values[variables[s]], scratch.ordered, rows, size, starts, stops, r
            )
            x = scratch.ordered[:size]
            may_tie = _has_ties(x)
            for k in range(subsets.firsts[s], subsets.firsts[s + 1]):
                partner = values[subsets.partners[k]][starts[r] : stops[r]]
                n = _keep(x, rows, starts[r], partner, scratch)
                own = stats[k, r]
                own[const.COUNT] = own[const.WEIGHT_SUM] = own[const.EFFECTIVE] = n
                if n:
                    number = subsets.numbers[k]
                    w = weights_of(weights, number, r)[0]
                    scores = out[number][offset:]
                    _slice_means(n, w, may_tie, tables, scratch, scores, own)
            offset += stops[r] - starts[r]


@helper
def _summarise(x: Floats, how: Standardising, guess: float, room: Workspace, stats: Floats) -> None:
    qn = scales.qn(x, guess, room) if how.scale == const.BY_QN and len(x) > 1 else 0.0
    summaries.summarise(x, how.scale, how.location, qn, stats)


@helper
def _quantiles(n: int, how: Standardising, tables: Tables, spare: Floats, room: Workspace) -> int:
    """Return the slot whose entry j is the normal score of the mid-rank (j + 1) / 2 in n rows."""
    slot = n % len(tables.counts)
    if tables.counts[slot] != n:
        table = tables.values[slot]
        for j in range(1, n):
            table[j] = normal_score((j + 1) / (2 * n + 2))
            table[2 * n - j] = -table[j]
        table[n] = 0.0
        for i in range(n):
            spare[i] = table[2 * i + 1]
        for field in range(const.MARGINAL_FIELDS):
            tables.stats[slot, field] = 0.0
        _summarise(spare[:n], how, 0.0, room, tables.stats[slot])
        tables.counts[slot] = n
    return slot


@kernel
def normal_scores(
    source: Source,
    subsets: Subsets,
    first_row: int,
    how: Standardising,
    tables: Tables,
    scratch: Scratch,
    room: Workspace,
    stats: Floats,
    out: Floats,
) -> None:
    """Write normal scores without weights, and their scales, as ``slice_means`` does."""
    values, variables, starts, stops = source
    kept, kept_rows = scratch.kept, scratch.kept_rows
    for s in range(len(variables)):
        rows = scratch.orders[s]
        size = 0
        offset = first_row
        guess = 0.0
        for r in range(len(starts)):
            size = ordered.move_rows(
                values[variables[s]], scratch.ordered, rows, size, starts, stops, r
            )
            x = scratch.ordered[:size]
            may_tie = _has_ties(x)
            for k in range(subsets.firsts[s], subsets.firsts[s + 1]):
                partner = values[subsets.partners[k]][starts[r] : stops[r]]
                n = _keep(x, rows, starts[r], partner, scratch)
                if not n:
                    continue
                slot = _quantiles(n, how, tables, scratch.sums, room)
                table = tables.values[slot]
                scores = out[subsets.numbers[k]][offset:]
                if not may_tie:
                    for i in range(n):
                        scores[np.uintp(kept_rows[i])] = table[np.uintp(2 * i + 1)]
                    for field in range(const.MARGINAL_FIELDS):
                        stats[k, r, field] = tables.stats[slot, field]
                    continue
                first = 0
                while first < n:
                    end = _end_of_ties(kept[:n], first)
                    for i in range(first, end):
                        kept[i] = scores[np.uintp(kept_rows[i])] = table[first + end]
                    first = end
                _summarise(kept[:n], how, guess, room, stats[k, r])
                guess = stats[k, r, const.SCALE]
            offset += stops[r] - starts[r]
