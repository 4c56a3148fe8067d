"""Pairs whose two variables have different gaps, without copies of the variables.

Each side of such a pair is a subset: a variable in the rows that its partner has too. Partners with
the same gaps leave the same subset, which is described once.
"""

from __future__ import annotations

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Ints
from ..._input.request import Request
from ..._kernels import qn_subset
from ..._kernels import subsets as kernels
from ..._kernels.qn_select import Workspace
from ..._kernels.simd import WIDTH
from ..data.pairs import PairList
from ..data.problem import Variables
from .marginals import Block, codes, sorting


def can_serve(variables: Variables, request: Request) -> bool:
    """Say whether dropping rows leaves the other rows' values as they are, and of equal weight."""
    return variables.row_data is None and request.margins == "raw" and not request.needs_products


def of(pairs: PairList, patterns: Ints) -> tuple[PairList, Ints, Ints]:
    """Return the pairs as pairs of subsets, and each subset's variables and one of its partners."""
    sides, others = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    keys, numbers = np.unique(sides * (len(patterns) + 1) + patterns[others], return_inverse=True)
    owners, partners = np.empty((2, len(keys)), np.int64)
    owners[numbers], partners[numbers] = sides, others
    left, right = numbers.reshape(2, -1)
    return PairList(left, right, pairs.places), owners, partners


def estimate_marginals(block: Block, partners: Ints, subsets: slice, ranges: slice) -> None:
    """Describe consecutive subsets of a block over consecutive ranges."""
    owners, starts, stops = block.owners[subsets], block.starts[ranges], block.stops[ranges]
    firsts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
    variables, longest = owners[firsts[:-1]], int((stops - starts).max())
    orders = sorting(variables, block.values, starts, stops)
    most = longest if longest <= qn_subset.MOST_VALUES else 0
    counted = qn_subset.Tally(
        np.empty((2, qn_subset.BINS), np.int64),
        np.empty((most, qn_subset.BINS), np.uint16),
        np.empty((qn_subset.BINS, most, 2), np.uint16),
        np.zeros(most, bool),
    )
    workspace = Workspace(
        np.empty((3, longest + 1), np.int32), np.empty(longest + 32 + WIDTH), np.empty(0)
    )
    table = np.zeros((len(owners), len(starts), const.MARGINAL_FIELDS))
    kernels.estimate_marginals(
        block.values,
        variables,
        firsts,
        partners[subsets],
        starts,
        stops,
        orders,
        *codes(block.request),
        block.request.min_rows,
        np.empty((2, longest + WIDTH)),
        np.zeros((3, longest + WIDTH), np.int64),
        workspace,
        counted,
        table,
    )
    block.keep(subsets, ranges, table)
