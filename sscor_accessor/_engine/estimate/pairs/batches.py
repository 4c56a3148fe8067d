"""Cutting a task into batches of a few milliseconds, and telling the job how much is done."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Array, Floats
from ...._base.constants import SHORT_SLIDE
from ...jobs import Meter
from ..task import Task
from .routes import Route

#: The size of one kernel call. The unit of work is one row of one pair.
BATCH = 2**20
#: The smallest batch. A small call is cut this finely so that all threads have work.
LEAST = BATCH // 8
#: The fixed cost of a fit, in the same unit.
OVERHEAD = 100
# A variable's marginals cost about as much as this many fits, afresh and after a short slide.
_MARGINALS = 4
_SLIDE = 1 / 16
# The costs of a regression, an estimate from ranks and a reweighted one, also in fits.
_REGRESS = 25
_BY_RANKS = 1 / 4
_REWEIGHTED = 2
# Least number of subsets in a batch, so that they share the sorting of their variable.
_TOGETHER = 128
# With ranks, the least number of variables in a batch, so that they share one basis of the
# covariates.
_SHARE_A_BASIS = 4
# Without ranks, a batch of windows leaves room for this many variables, for the same reason.
_SHARE_IN_WINDOWS = 32


class Batch(NamedTuple):
    """Some variables or pairs, in some ranges."""

    items: slice
    ranges: slice
    meter: Meter


Work = Callable[[Batch], None]


def runs(costs: Array, budget: float, whole: bool) -> Iterator[slice]:
    """Cut a sequence into runs within the budget, each of at least one item; or keep it whole."""
    ends = np.cumsum(costs)
    first = 0
    budget = np.inf if whole else budget
    while first < len(costs):
        spent = ends[first] - costs[first]
        last = max(first + 1, int(np.searchsorted(ends, spent + budget, side="right")))
        yield slice(first, last)
        first = last


def _costs(task: Task) -> tuple[Floats, Floats]:
    """Estimate the work in each range: for the marginals of one variable, and for one pair."""
    variables = task.variables
    rows = task.rows
    estimator = task.estimator
    sizes = rows.stops - rows.starts
    afresh = np.ones(len(rows.starts), bool)
    if estimator.margins == "raw" and variables.row_data is None:
        # A range that slides by a few rows updates its scale, and does not sort again.
        afresh[1:] = np.abs(np.diff(rows.starts)) + np.abs(np.diff(rows.stops)) > SHORT_SLIDE
    marginals = sizes * np.where(afresh, _MARGINALS, _SLIDE) + OVERHEAD * _MARGINALS
    if estimator.margins != "raw" and variables.row_data is None:
        marginals = marginals * _BY_RANKS / 2
    marginals += sizes * _REGRESS * variables.has_covariates
    each: float = _BY_RANKS if estimator.by_ranks and not task.measure.needs.influences else 1
    each *= _REWEIGHTED if estimator.reweight else 1
    return marginals, (sizes + OVERHEAD) * task.measure.needs.cost * each


class Schedule:
    """Runs the phases of a task in batches. Each batch gets its part of the task's share."""

    def __init__(self, task: Task, route: Route) -> None:
        self._task = task
        self._preparing, self._fitting = _costs(task)
        fits = float(len(task.pairs))
        if route.by_subsets:  # each of a pair's two subsets costs about one fit
            fits *= 1 + 2 * route.differing
        else:
            self._fitting = self._fitting + 2 * route.differing * self._preparing
        has_basis = task.estimator.by_ranks and task.variables.has_covariates
        self._sharing = _SHARE_A_BASIS if has_basis else 1
        is_linear = task.variables.has_covariates and not has_basis
        self._together = _SHARE_IN_WINDOWS if is_linear else 1
        total = self._preparing.sum() * len(route.sharing) + self._fitting.sum() * fits
        self._unit = task.share / total

    def variables(self, work: Work, count: int, ranges: slice) -> None:
        """Estimate the marginals of so many variables."""
        self._run(work, count, self._preparing[ranges], self._unit, self._together, self._sharing)

    def subsets(self, work: Work, count: int, pairs: int, ranges: slice) -> None:
        """Estimate the marginals of so many subsets, which serve so many ``pairs``."""
        sizes = self._task.rows.stops[ranges] - self._task.rows.starts[ranges] + OVERHEAD
        share = 2 * pairs * self._fitting[ranges].sum() * self._unit
        self._run(work, count, sizes, share / (count * sizes.sum()), _TOGETHER)

    def pairs(self, work: Work, count: int, ranges: slice) -> None:
        """Fit so many pairs."""
        self._run(work, count, self._fitting[ranges], self._unit)

    def _batches(
        self, count: int, costs: Array, unit: float, together: int, fewest: int
    ) -> Iterator[Batch]:
        """Tile items by ranges. Each run of ranges leaves room for ``together`` items.

        A batch has the ``fewest`` items even beyond its size, if that leaves a second batch.
        """
        for ranges in runs(costs, BATCH / min(count, together), self._task.measure.needs.paired):
            each = float(costs[ranges].sum())
            # About four batches for a modest call, so that no thread idles.
            step = max(
                1, min(fewest, count // 2), int(min(BATCH, max(LEAST, count * each / 4)) // each)
            )
            for first in range(0, count, step):
                last = min(first + step, count)
                meter = Meter(self._task.job, unit * each * (last - first))
                yield Batch(slice(first, last), ranges, meter)

    def _run(
        self, work: Work, count: int, costs: Array, unit: float, together: int = 1, fewest: int = 1
    ) -> None:
        def metered(batch: Batch) -> None:
            work(batch)
            batch.meter.add(1)

        batches = self._batches(count, costs, unit, together, fewest) if count else ()
        self._task.job.run(metered, batches, small=count * costs.sum() <= 2 * LEAST)
