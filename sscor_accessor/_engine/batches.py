"""Estimating work, and cutting it into batches of a few milliseconds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array, Floats, Ints
from .._base.constants import SHORT_SLIDE
from .._input.request import Request

#: The size of one kernel call, in points fitted.
BATCH = 2**20
#: A modest call is cut finer, down to this, so that all threads have work.
LEAST = BATCH // 8
#: The fixed cost of a fit, in points.
OVERHEAD = 100
# Describing a variable costs about as much as this many fits, afresh and after a short slide.
_DESCRIBE, _SLIDE = 4, 1 / 16
# The same for a regression, and for an estimate from ranks, which gains from large batches.
_REGRESS, _BY_RANKS = 100, 1 / 8

#: Some items, some ranges, and their work.
Batch = tuple[slice, slice, float]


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
            yield slice(first, last), ranges, work * (last - first)


def costs_of(starts: Ints, stops: Ints, request: Request) -> tuple[Floats, Floats]:
    """Estimate the work in each range: to describe one variable, and to fit one pair."""
    afresh = np.ones(len(starts), bool)
    if request.margins == "raw" and not (request.weighted or request.has_covariates):
        afresh[1:] = np.abs(np.diff(starts)) + np.abs(np.diff(stops)) > SHORT_SLIDE
    describing = (stops - starts) * np.where(afresh, _DESCRIBE, _SLIDE) + OVERHEAD * _DESCRIBE
    describing += (stops - starts) * _REGRESS * request.has_covariates
    fits = float(request.permutations or 1) + 4 * _DESCRIBE * (request.verb == "changepoint")
    if request.margins == "ranks" and not request.needs_sizes:
        fits = _BY_RANKS
    return describing, (stops - starts + OVERHEAD) * fits
