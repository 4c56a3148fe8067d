"""Scores on the normal scale, for a block's variables or subsets. See the kernels' ``scoring``."""

from __future__ import annotations

import threading

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Array, Floats, Ints
from ...._kernels.bundles import Source
from ...._kernels.ranks import scoring
from ...._kernels.weights import NO_WEIGHTS
from ..pairs import marginals
from ..pairs.laid_out import LaidOut

# Pairs with missing values have a few dozen different numbers of rows. Each thread keeps so many
# tables, if they fit into the next number of floats.
_MOST_TABLES = 64
_TABLE_FLOATS = 2**19
_OF_THREAD = threading.local()


def _tables(kind: object, length: int) -> scoring.Tables:
    """Return this thread's tables of a kind and length, which the batches of a call share."""
    kept = getattr(_OF_THREAD, "tables", {})
    if (kind, length) in kept:
        return kept[kind, length]
    count = min(_MOST_TABLES, max(1, _TABLE_FLOATS // length))
    stats = np.empty((count, const.MARGINAL_FIELDS))
    tables = scoring.Tables(np.zeros(count, np.int64), np.empty((count, length)), stats)
    if length <= _TABLE_FLOATS:
        _OF_THREAD.tables = {(kind, length): tables}
    return tables


def _scratch(source: Source, orders: Ints | None) -> scoring.Scratch:
    orders = marginals.sorting(source) if orders is None else orders[source.chosen]
    size = orders.shape[1] + 1
    ordered, kept, sums = np.empty((3, size))
    return scoring.Scratch(orders, ordered, kept, sums, np.empty(size, np.int64))


def slice_means(
    block: LaidOut, chosen: Ints, ranges: slice, orders: Ints | None, stats: Floats, out: Floats
) -> None:
    """Write the scores of reweighted ranks into their places in ``out``, and fill the ``stats``."""
    source, subsets = block.subsets(chosen, ranges)
    scratch = _scratch(source, orders)
    tables = _tables("slices", len(scratch.kept))
    weights = block.weights(ranges) or NO_WEIGHTS
    first_row = int(block.offsets[ranges.start])
    scoring.slice_means(source, subsets, first_row, weights, tables, scratch, stats, out)


def normal_scores(
    block: LaidOut, chosen: Ints, ranges: slice, orders: Ints | None, stats: Floats, out: Floats
) -> None:
    """Write normal scores as ``slice_means`` does, with their scales. There may be no weights."""
    source, subsets = block.subsets(chosen, ranges)
    scratch = _scratch(source, orders)
    how = marginals.standardising(block.estimator)
    tables = _tables(how, 2 * len(scratch.kept))
    room = marginals.room_for_qn(len(scratch.kept), weighted=False)
    first_row = int(block.offsets[ranges.start])
    scoring.normal_scores(source, subsets, first_row, how, tables, scratch, room, stats, out)


def levels_of(scores: Floats) -> Array:
    """Return integers that are equal where the scores are, and 0 where missing."""
    positive = scores.clip(-8, 8) + 16  # the far values of each side become one level
    return np.nan_to_num(positive * 2**27).astype(np.uint32)
