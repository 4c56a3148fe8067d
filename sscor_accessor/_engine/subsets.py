"""Pairs whose two series have different gaps, without copies of the series.

Each side of such a pair is a subset: a series in the rows that its partner has too. Partners with
the same gaps leave the same subset, which is described once.
"""

from __future__ import annotations

import numpy as np

from .._base import constants as const
from .._base.arrays import Ints
from .._input.request import Request
from .._kernels import subsets as kernels
from .._kernels import tally
from .._kernels.differences import Room
from .._kernels.lanes import WIDTH
from .block import Block, codes, sorting
from .pairs import Listed
from .problem import Series


def can_serve(series: Series, request: Request) -> bool:
    """Say whether dropping rows leaves the other rows' values as they are, and of equal weight."""
    return series.context is None and request.margins == "raw" and not request.needs_products


def of(pairs: Listed, patterns: Ints) -> tuple[Listed, Ints, Ints]:
    """Return the pairs as pairs of subsets, and each subset's series and one of its partners."""
    sides, others = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    keys, numbers = np.unique(sides * (len(patterns) + 1) + patterns[others], return_inverse=True)
    owners, partners = np.empty((2, len(keys)), np.int64)
    owners[numbers], partners[numbers] = sides, others
    left, right = numbers.reshape(2, -1)
    return Listed(left, right, pairs.places), owners, partners


def describe(block: Block, partners: Ints, subsets: slice, ranges: slice) -> None:
    """Describe consecutive subsets of a block over consecutive ranges."""
    owners, starts, stops = block.owners[subsets], block.starts[ranges], block.stops[ranges]
    firsts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
    series, longest = owners[firsts[:-1]], int((stops - starts).max())
    orders = sorting(series, block.values, starts, stops)
    most = longest if longest <= tally.MOST_VALUES else 0
    counted = tally.Tally(
        np.empty((2, tally.BINS), np.int64),
        np.empty((most, tally.BINS), np.uint16),
        np.empty((tally.BINS, most, 2), np.uint16),
        np.zeros(most, bool),
    )
    room = Room(np.empty((3, longest + 1), np.int32), np.empty(longest + 32 + WIDTH), np.empty(0))
    table = np.zeros((len(owners), len(starts), const.MARGIN_FIELDS))
    kernels.describe(
        block.values,
        series,
        firsts,
        partners[subsets],
        starts,
        stops,
        orders,
        *codes(block.request),
        block.request.min_rows,
        np.empty((2, longest + WIDTH)),
        np.zeros((3, longest + WIDTH), np.int64),
        room,
        counted,
        table,
    )
    block.keep(subsets, ranges, table)
