"""Pairs whose two variables have different missing values, without copies of the variables.

Each side of such a pair is a subset: a variable in the rows that its partner has too. Partners with
the same missing values leave the same subset, which has its marginals estimated once.
"""

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Ints
from ...._input.options import Estimator
from ...._kernels.compiler.simd import WIDTH
from ...._kernels.marginals import qn_subset
from ...._kernels.marginals import subsets as kernels
from ...._kernels.marginals.qn_select import Workspace
from ...data import PairList, Variables
from ..needs import Needs
from .block import Block
from .marginals import sorting, standardising


def can_serve(variables: Variables, estimator: Estimator, needs: Needs) -> bool:
    """Say whether dropping rows leaves the other rows' values as they are, and of equal weight."""
    by_rows = needs.influences or needs.autocorrelations is not None
    return variables.row_data is None and estimator.margins == "raw" and not by_rows


def of(pairs: PairList, patterns: Ints) -> tuple[PairList, tuple[Ints, Ints]]:
    """Return the pairs as pairs of subsets, and each subset's variable and one of its partners."""
    sides = np.append(pairs.left, pairs.right)
    others = np.append(pairs.right, pairs.left)
    # One subset for each variable and pattern of its partners' missing values.
    keys, numbers = np.unique(sides * (len(patterns) + 1) + patterns[others], return_inverse=True)
    originals, partners = np.empty((2, len(keys)), np.int64)
    originals[numbers] = sides
    partners[numbers] = others
    left, right = numbers.reshape(2, -1)
    return PairList(left, right, pairs.places), (originals, partners)


def estimate_marginals(block: Block, subsets: slice, ranges: slice) -> None:
    """Estimate the marginals of consecutive subsets of a block over consecutive ranges."""
    source, which = block.subsets(np.arange(subsets.start, subsets.stop), ranges)
    longest = int((source.stops - source.starts).max())
    least = block.estimator.min_rows
    most = longest if longest <= qn_subset.MOST_VALUES else 0
    counted = qn_subset.Tally(
        np.empty((2, qn_subset.BINS), np.int64),
        np.empty((most, qn_subset.BINS), np.uint16),
        np.empty((qn_subset.BINS, most, 2), np.uint16),
        np.zeros(most, bool),
    )
    ends = np.empty((3, longest + 1), np.int32)
    workspace = Workspace(ends, np.empty(longest + 32 + WIDTH), np.empty(0))
    table = np.zeros((len(which.numbers), len(source.starts), const.MARGINAL_FIELDS))
    size = longest + WIDTH
    scratch = kernels.Scratch(sorting(source), *np.empty((2, size)), *np.zeros((3, size), np.int64))
    how = standardising(block.estimator)
    kernels.estimate_marginals(source, which, least, how, scratch, workspace, counted, table)
    block.keep(subsets, ranges, table)
