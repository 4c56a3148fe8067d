"""Ties that distort a robust variance, in each range and under its weights."""

import numpy as np

from ...._base.arrays import Flags, Floats, Ints
from ...._base.constants import EFFECTIVE, TIED_VALUES, WEIGHT_SUM
from ...data.ranges import spelled_out
from ..pairs.block import Block

# From this chance that two rows tie, a variance from Qn is off by a quarter or more. Fitted to
# simulations; the study `single_checks` checks it.
_HARMFUL = 0.04
# Memory budget, in rows of all ranges together.
_ROWS = 2**20


def _tied_weight(codes: Ints, of_range: Ints, weights: Floats, n_ranges: int) -> Floats:
    """Sum the products of the weights of all ordered pairs of equal values, in each range."""
    n_codes = codes.max(initial=0) + 1
    groups, of_rows = np.unique(of_range * n_codes + codes, return_inverse=True)
    with_itself = np.bincount(of_range, weights**2, n_ranges)
    of_groups = np.bincount(of_rows, weights)
    return np.asarray(np.bincount(groups // n_codes, of_groups**2, n_ranges) - with_itself, float)


def _chances(block: Block, entry: int, ranges: slice) -> Floats:
    """Return the chance that two different rows of one variable tie, in each range."""
    values, _, starts, stops = block.given(np.array([entry]), ranges)
    first = starts.min()
    own, partner = (
        values[each[entry], first : stops.max()] for each in (block.originals, block.partners)
    )
    rows = np.flatnonzero(np.isfinite(own) & np.isfinite(partner))
    _, codes, counts = np.unique(own[rows], return_inverse=True, return_counts=True)
    repeats = counts[codes] > 1
    rows, codes = first + rows[repeats], codes[repeats]
    low, high = rows.searchsorted(starts), rows.searchsorted(stops)
    at = spelled_out(low, high)
    of_range = np.repeat(np.arange(len(starts)), high - low)
    weights = np.ones(len(at))
    if (given := block.weights(ranges)) is not None:
        weights = given.values[
            given.sets[entry], (given.offsets[:-1] - starts)[of_range] + rows[at]
        ]
    total, effective = block.marginal_stats[entry, ranges][:, [WEIGHT_SUM, EFFECTIVE]].T
    shares = weights / total[of_range]
    return _tied_weight(codes[at], of_range, shares, len(starts)) / (1 - 1 / effective)


def flag(block: Block, entries: Ints, ranges: slice, has_estimate: Flags) -> None:
    """Flag the entries whose ties are harmful in a range. ``has_estimate`` is range by entry."""
    entries, columns = np.unique(entries, return_index=True)
    values, _, starts, stops = block.given(entries, ranges)
    ordered = np.sort(values[block.originals[entries], starts.min() : stops.max()])
    has_ties = (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    step = max(1, _ROWS // max(1, (stops - starts).max()))
    for entry, column in zip(entries[has_ties], columns[has_ties], strict=True):
        for first in range(ranges.start, ranges.stop, step):
            some = slice(first, min(first + step, ranges.stop))
            with np.errstate(divide="ignore", invalid="ignore"):
                limit = _HARMFUL + 1 / block.marginal_stats[entry, some, EFFECTIVE]
                is_harmful = _chances(block, entry, some) > limit
            counts = has_estimate[first - ranges.start : some.stop - ranges.start, column]
            block.ties[TIED_VALUES, entry] |= (is_harmful & counts).any()
