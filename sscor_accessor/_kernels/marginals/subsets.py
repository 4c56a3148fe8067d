"""Marginals of a variable in the rows that each of its partners has too. One sort serves."""

import math
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..bundles import Source, Standardising, Subsets
from ..compiler.jit import inlined, kernel
from ..compiler.scalars import lesser, trailing_zeros
from ..compiler.simd import WIDTH, all_finite, load, store
from . import ordered, qn_subset, scales, summaries
from .qn_select import Workspace
from .qn_subset import Bins, Tally

# Building a tally is faster if at least this many subsets follow, each lacking at most this share
# of the values.
_TALLY_FOR = 4
_TALLY_UP_TO = 1 / 6


class Scratch(NamedTuple):
    """All but the orders are WIDTH longer than the longest range, and the integers are zeroed."""

    orders: Ints  # as in ``weighted.Sorted``
    ordered: Floats
    kept: Floats
    positions: Ints
    marks: Ints
    gone: Ints


@inlined
def _drop(partner: Floats, positions: Ints, marks: Ints, spare: int, gone: Ints) -> int:
    """List in order the positions of the rows that the partner lacks, and return their number.

    A row that the variable lacks too has the position ``spare``. ``marks`` is left zeroed.
    """
    for start in range(0, len(partner), WIDTH):
        if not all_finite(load(partner, start)):
            for i in range(np.uintp(start), np.uintp(lesser(start + WIDTH, len(partner)))):
                bit = np.uintp(positions[i])
                marks[bit >> 6] |= np.int64(not abs(partner[i]) < math.inf) << np.int64(bit & 63)
    drops = 0
    for word in range(spare // 64 + 1):
        # Walking through the set bits lists the positions in order, without a sort.
        bits = marks[word]
        marks[word] = 0
        while bits:
            gone[np.uintp(drops)] = at = 64 * word + trailing_zeros(bits)
            drops = drops + (at < spare)
            bits = bits & (bits - 1)
    return drops


@inlined
def _without(x: Floats, gone: Ints, kept: Floats) -> None:
    """Copy the runs of values between the positions ``gone``. Whole lanes are written."""
    start = 0
    for k in range(len(gone) + 1):
        stop = gone[k] if k < len(gone) else len(x)
        store(kept, start - k, load(x, start))
        for i in range(start + WIDTH, stop, WIDTH):
            store(kept, i - k, load(x, i))
        start = stop + 1


@kernel
def estimate_marginals(
    source: Source,
    subsets: Subsets,
    min_rows: int,
    how: Standardising,
    scratch: Scratch,
    workspace: Workspace,
    counted: Tally,
    table: Floats,
) -> None:
    """Fill the zeroed marginal statistics, subset by range by field."""
    values, variables, starts, stops = source
    scale, location = how
    firsts, _, partners = subsets
    orders, buffer, kept, positions, marks, gone = scratch
    for s in range(len(variables)):
        rows = orders[s]
        n = 0
        guess = 0.0
        for r in range(len(starts)):
            n = ordered.move_rows(values[variables[s]], buffer, rows, n, starts, stops, r)
            x = buffer[:n]
            whole = math.nan
            bins = Bins(0.0, 0.0, 0.0)
            covered = 0
            positions[: stops[r] - starts[r]] = n
            for i in range(n):
                positions[np.uintp(rows[i] - starts[r])] = i
            for subset in range(firsts[s], firsts[s + 1]):
                partner = values[partners[subset]][starts[r] : stops[r]]
                drops = _drop(partner, positions, marks, n, gone)
                size = n - drops
                qn = math.nan
                out = table[subset, r]
                if size < min_rows:
                    out[const.COUNT] = out[const.WEIGHT_SUM] = out[const.EFFECTIVE] = size
                    continue
                _without(x, gone[:drops], kept)
                if scale == const.BY_QN:
                    many = subset + _TALLY_FOR < firsts[s + 1] and n <= len(counted.counts)
                    builds = many and covered < drops <= _TALLY_UP_TO * n
                    if (builds or not drops) and math.isnan(whole):
                        guess = whole = scales.qn(x, guess, workspace)
                    if builds:
                        covered = drops + drops // 2 + 4
                        bins = qn_subset.build(x, whole, covered, workspace, counted)
                        covered = covered if bins.density else int(_TALLY_UP_TO * n)
                    if not drops:
                        qn = whole
                    elif drops <= covered:
                        qn = qn_subset.look_up(x, gone[:drops], bins, workspace, counted)
                    if math.isnan(qn):
                        guess = qn = scales.qn(kept[:size], guess, workspace)
                summaries.summarise(kept[:size], scale, location, qn, out)
