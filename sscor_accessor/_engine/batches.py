"""Estimating work, and cutting it into batches of a few milliseconds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array, Floats
from .._base.constants import SHORT_SLIDE
from .._input.options import Estimator
from .data.ranges import RowRanges
from .data.variables import Variables
from .estimate.task import Needs

#: The size of one kernel call, in points fitted.
BATCH = 2**20
#: A modest call is cut finer, down to this, so that all threads have work.
LEAST = BATCH // 8
#: The fixed cost of a fit, in points.
OVERHEAD = 100
# A variable's marginals cost about as much as this many fits, afresh and after a short slide.
_MARGINALS, _SLIDE = 4, 1 / 16
# The same for a regression, and for an estimate from ranks, which gains from large batches.
_REGRESS, _BY_RANKS = 100, 1 / 4


class Batch(NamedTuple):
    """Some variables or pairs, some ranges, and their work."""

    items: slice
    ranges: slice
    work: float


def runs(costs: Array, budget: float, whole: bool) -> Iterator[slice]:
    """Cut a sequence into runs within the budget, each of at least one item; or keep it whole."""
    ends, first, budget = np.cumsum(costs), 0, np.inf if whole else budget
    while first < len(costs):
        spent = ends[first] - costs[first]
        last = max(first + 1, int(np.searchsorted(ends, spent + budget, side="right")))
        yield slice(first, last)
        first = last


def tiles(count: int, costs: Array, whole: bool, together: int) -> Iterator[Batch]:
    """Tile items by ranges. Runs of ranges are as long as leaves room for ``together`` items."""
    for ranges in runs(costs, BATCH / min(count, together), whole) if count else ():
        work = float(costs[ranges].sum())
        step = max(1, int(min(BATCH, max(LEAST, count * work / 4)) // work))
        for first in range(0, count, step):
            last = min(first + step, count)
            yield Batch(slice(first, last), ranges, work * (last - first))


def costs_of(
    variables: Variables, rows: RowRanges, estimator: Estimator, needs: Needs
) -> tuple[Floats, Floats]:
    """Estimate the work in each range: for the marginals of one variable, and for one pair."""
    sizes, afresh = rows.stops - rows.starts, np.ones(len(rows.starts), bool)
    if estimator.margins == "raw" and variables.row_data is None:
        afresh[1:] = np.abs(np.diff(rows.starts)) + np.abs(np.diff(rows.stops)) > SHORT_SLIDE
    marginals = sizes * np.where(afresh, _MARGINALS, _SLIDE) + OVERHEAD * _MARGINALS
    if estimator.by_ranks and variables.row_data is None:
        marginals = marginals * _BY_RANKS / 2
    marginals += sizes * _REGRESS * variables.has_covariates
    fits = needs.cost * (_BY_RANKS if estimator.by_ranks and not needs.products else 1)
    return marginals, (sizes + OVERHEAD) * fits
