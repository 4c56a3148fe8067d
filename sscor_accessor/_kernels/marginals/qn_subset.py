"""Qn of a variable less a few of its values, from a tally of the whole variable's differences.

The differences near the whole variable's Qn are sorted into bins, and each value knows how many of
its own lie in each. Taking away the dropped values' counts shows which bin holds the new Qn, and
only that bin is searched. The result is the same order statistic as a fresh search finds.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, Flags, Floats, Ints
from ..compiler.jit import helper, inlined
from ..compiler.scalars import lesser
from .qn_select import Workspace, find_ends, select
from .scales import qn_rank

#: Bin 0 counts the differences below the others.
BINS = 32
#: Positions and counts are held in 16 bits.
MOST_VALUES = 2**16 - 1


class Bins(NamedTuple):
    """The bins from 1 on span (low, high]. Without a ``density``, bin 1 holds ``high`` alone."""

    low: float
    high: float
    density: float


class Tally(NamedTuple):
    """Room for the tally of up to n values."""

    totals: Ints  # 2 by BINS: of the whole variable, and of what is left of it
    counts: Array  # n by BINS
    members: Array  # BINS by n by 2: the positions of each difference's two values
    dropped: Flags  # n, all False between calls


@inlined
def _bin(bins: Bins, difference: float) -> int:
    return 1 + lesser(int((difference - bins.low) * bins.density), BINS - 2)


@inlined
def _bracket(x: Floats, bins: Bins, ends: Array) -> tuple[int, int]:
    """Find the ends of the differences below the bins and within them, and count both kinds."""
    under = 0
    if bins.low < 0:
        for i in range(len(x)):
            ends[0, i] = i + 1
    else:
        under = find_ends(x, bins.low, ends[0])
    return under, find_ends(x, bins.high, ends[1]) - under


@helper
def _count_partners(n: int, ends: Array, passed: Array, counts: Array, column: int) -> None:
    """Count for each value the others, on either side, whose difference is within ``ends``."""
    passed[: n + 1] = 0
    for i in range(n):
        passed[np.uintp(ends[i])] += 1
    beyond = 0
    for i in range(n):
        beyond += passed[i]
        counts[i, column] = ends[i] - 1 - beyond


@helper
def build(x: Floats, qn: float, drops: int, workspace: Workspace, tally: Tally) -> Bins:
    """Tally the differences near Qn, in a band wide enough for the expected dropped values."""
    n = len(x)
    totals = tally.totals[0]
    counts = tally.counts
    members = tally.members
    # Each dropped value moves Qn by about n / 10 ranks, up or down.
    margin = qn * lesser(0.3 + 0.4 * math.sqrt(drops), 10.0) * n / qn_rank(n)
    bins = Bins(qn - margin, qn + margin, (BINS - 1) / (2 * margin))
    under = 0
    inside = BINS * n
    if 0 < bins.density < math.inf and bins.high < math.inf:
        under, inside = _bracket(x, bins, workspace.ends)
    if inside >= BINS * n:  # ties: Qn mostly stays where it is
        bins = Bins(np.nextafter(qn, -1.0), qn, 0.0)
        under, inside = _bracket(x, bins, workspace.ends)
    totals[:] = 0
    counts[:n] = 0
    totals[0] = under
    _count_partners(n, workspace.ends[0], workspace.ends[2], counts, 0)
    if not bins.density:
        totals[1] = inside
        _count_partners(n, workspace.ends[1], workspace.ends[2], counts, 1)
        for i in range(n):
            counts[i, 1] -= counts[i, 0]
        return bins
    for i in range(n):
        for j in range(np.uintp(workspace.ends[0, i]), np.uintp(workspace.ends[1, i])):
            b = np.uintp(_bin(bins, x[j] - x[i]))
            slot = np.uintp(lesser(totals[b], n - 1))
            members[b, slot, 0], members[b, slot, 1] = i, j
            totals[b] += 1
            counts[i, b] += 1
            counts[j, b] += 1
    return bins


@inlined
def _take_away(x: Floats, gone: Ints, bins: Bins, workspace: Workspace, tally: Tally) -> None:
    """Find the totals without the values at the ascending positions ``gone``."""
    left = tally.totals[1]
    dropped_values = workspace.values[: len(gone)]
    for b in range(BINS):
        left[b] = tally.totals[0, b]
    for k in range(len(gone)):
        dropped_values[k] = x[gone[k]]
        counts = tally.counts[gone[k]]
        for b in range(BINS):
            left[b] -= counts[b]
    # A difference of two dropped values has been taken away twice.
    under, inside = _bracket(dropped_values, bins, workspace.ends)
    left[0] += under
    if not bins.density:
        left[1] += inside
    elif inside:
        for i in range(len(dropped_values)):
            for j in range(workspace.ends[0, i], workspace.ends[1, i]):
                left[_bin(bins, dropped_values[j] - dropped_values[i])] += 1


@inlined
def look_up(x: Floats, gone: Ints, bins: Bins, workspace: Workspace, tally: Tally) -> float:
    """Return Qn without the values at the positions ``gone``, or NaN if no bin holds it."""
    _take_away(x, gone, bins, workspace, tally)
    left = tally.totals[1]
    rank = qn_rank(len(x) - len(gone))
    b = 0
    while b < BINS and rank > left[b]:
        rank = rank - left[b]
        b = b + 1
    if b == 1 and not bins.density:
        return bins.high
    if not 0 < b < BINS or tally.totals[0, b] > len(x):
        return math.nan
    dropped = tally.dropped
    members = tally.members[b]
    size = 0
    for k in range(len(gone)):
        dropped[gone[k]] = True
    for k in range(tally.totals[0, b]):
        i, j = members[k, 0], members[k, 1]
        workspace.values[np.uintp(size)] = x[j] - x[i]
        size += not (dropped[i] | dropped[j])
    for k in range(len(gone)):
        dropped[gone[k]] = False
    return select(workspace.values[:size], workspace.weights[:0], float(rank))
