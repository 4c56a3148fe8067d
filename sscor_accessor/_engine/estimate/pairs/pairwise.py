"""The pairwise estimator: marginals first and then pairs, by a route for the missing values."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...._base.arrays import Ints
from ...._kernels.bundles import Source
from ...data import Cells, PairList, Table
from ...data.table import no_ties
from ..task import Task
from . import subsets
from .batches import Batch, Schedule, runs
from .block import Block, held, scores_alone
from .fit import Fit
from .marginals import sorting
from .routes import route_of

# Memory budgets, in numbers: for a block that spans several ranges, and for a single range of a
# grid.
_SLAB = 2**21
_GRID = 2**23
# Number of subsets whose marginal statistics are in memory at once.
_SUBSETS = 2**17


class _Run:
    """The estimation of one task."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.needs = task.measure.needs
        self.route = route_of(task)
        self.schedule = Schedule(task, self.route)
        self._orders = None
        variables = task.variables
        rows = task.rows
        copies = self.route.differing and not self.route.by_subsets
        if copies and len(rows.starts) == 1 and not variables.has_covariates:
            numbers = np.arange(len(variables))  # a blanked copy has the order of its variable
            self._orders = sorting(Source(variables.values, numbers, rows.starts, rows.stops))

    def fill(self) -> None:
        """Fill the task's cells, a bounded part at a time."""
        task = self.task
        route = self.route
        count = len(self.task.pairs)
        if len(route.sharing) or not route.by_subsets:
            sizes = task.rows.stops - task.rows.starts
            numbers = held(task.variables, sizes, task.estimator, self.needs)
            for ranges in runs(numbers, _SLAB, self.needs.paired):
                self._on_variables(ranges)
        # Pairs with different missing values follow, a bounded number of subsets at a time.
        for first in range(0, count, _SUBSETS // 2) if route.differing and route.by_subsets else ():
            pairs = task.pairs.listed(slice(first, min(first + _SUBSETS // 2, count)))
            pairs = pairs.where(route.differ(pairs)) if len(route.sharing) else pairs
            pairs, which = subsets.of(pairs, route.patterns)
            sizes = np.full(len(task.rows.starts), len(which[0]))
            for ranges in runs(sizes, _SUBSETS, False) if len(pairs.left) else ():
                self._on_subsets(pairs, which, ranges)

    def _cells(self, block: Block, pairs: PairList, ranges: slice, batch: Batch) -> Cells:
        return self.task.measure.cells(Fit(block, pairs.left, pairs.right, ranges, batch.meter.add))

    def _on_variables(self, ranges: slice) -> None:
        """Fit the pairs that share their variables' marginals, and any that need copies."""
        task = self.task
        route = self.route
        out = self.task.out.part(ranges)
        starts, stops = task.rows.starts[ranges], task.rows.stops[ranges]
        block = Block(task.variables, starts, stops, task.estimator, self.needs)

        def prepare(batch: Batch) -> None:
            block.estimate_marginals(route.sharing[batch.items], batch.ranges, batch.meter)

        def fit(batch: Batch) -> None:
            pairs = task.pairs.listed(batch.items)
            some = batch.ranges
            if route.differing:
                differ = route.differ(pairs)
                apart = pairs.where(differ)
                pairs = pairs.where(~differ)
                if len(apart.left) and not route.by_subsets:
                    out.store(some, apart, self._apart(apart, starts[some], stops[some], batch))
            if len(pairs.left):
                out.store(some, pairs, self._cells(block, pairs, some, batch))

        self.schedule.variables(prepare, len(route.sharing), ranges)
        if task.residuals is not None:
            task.residuals.keep(block, ranges.start, task.numbers)
        self.schedule.pairs(fit, len(task.pairs), ranges)
        out.ties[:] |= block.ties

    def _apart(self, pairs: PairList, starts: Ints, stops: Ints, batch: Batch) -> Cells:
        """Fit pairs in a block of their own."""
        variables = self.task.variables
        estimator = self.task.estimator
        orders = self._orders
        if scores_alone(variables, estimator) and not self.needs.autocorrelations:
            pairs, which = subsets.of(pairs, self.route.patterns)  # ranks need no copies
            originals = which[0]
        else:
            originals = np.append(pairs.left, pairs.right)
            which = None
            first = starts.min()
            variables = variables.take(originals, slice(first, stops.max()))
            copies = variables.values.reshape(2, len(pairs.left), stops.max() - first)
            # Adding NaN blanks each copy wherever its partner has a missing value.
            copies += np.where(np.isfinite(copies).all(axis=0), 0.0, np.nan)
            left, right = np.arange(len(originals)).reshape(2, -1)
            pairs = PairList(left, right, ())
            starts, stops = starts - first, stops - first
            orders = None if orders is None else orders[originals] - first
        block = Block(variables, starts, stops, estimator, self.needs, which, orders)
        block.estimate_marginals(np.arange(len(originals)), slice(0, len(starts)), batch.meter)
        cells = self._cells(block, pairs, slice(0, len(starts)), batch)
        self.task.out.note_ties(block.ties, originals)
        return cells

    def _on_subsets(self, pairs: PairList, which: tuple[Ints, Ints], ranges: slice) -> None:
        """Fit pairs of subsets."""
        task = self.task
        out = self.task.out.part(ranges)
        starts, stops = task.rows.starts[ranges], task.rows.stops[ranges]
        block = Block(task.variables, starts, stops, task.estimator, self.needs, which)

        def prepare(batch: Batch) -> None:
            subsets.estimate_marginals(block, batch.items, batch.ranges)

        def fit(batch: Batch) -> None:
            some = pairs.where(batch.items)
            out.store(batch.ranges, some, self._cells(block, some, batch.ranges, batch))

        self.schedule.subsets(prepare, len(block.originals), len(pairs.left), ranges)
        self.schedule.pairs(fit, len(pairs.left), ranges)
        out.note_ties(block.ties, block.originals)


def _parts(task: Task) -> Iterator[Task]:
    """Split the tables of a grid into tasks that stay within the memory budget."""
    pairs = task.pairs
    sizes = task.rows.stops - task.rows.starts
    each = held(task.variables, sizes, task.estimator, task.measure.needs)
    most = each.sum() if task.measure.needs.paired else each.max()
    tables = len(pairs.left)
    parts = most // _GRID
    if not parts or tables == 1:
        yield task
        return
    step = max(1, int(tables // (parts + 1)))
    size = pairs.size // tables
    for first in range(0, tables, step):
        some, numbers = pairs.of_tables(slice(first, first + step))
        cells = task.out.part(slice(None), slice(first * size, (first + step) * size)).cells
        out = Table(cells, no_ties(len(numbers)))
        variables = task.variables.take(numbers)
        share = task.share * len(some.left) / tables
        yield dataclasses.replace(
            task, variables=variables, pairs=some, out=out, share=share, originals=numbers
        )
        task.out.note_ties(out.ties, numbers)


def estimate(task: Task) -> None:
    """Fill the task's cells for every range and pair."""
    for part in _parts(task):
        _Run(part).fill()
