"""The pairwise estimator, cut into batches.

Pairs whose two variables have the same gaps share the marginals of those variables. Other pairs are
fitted on subsets of their variables. Where dropping a row changes the others, as it does
residuals, a pair gets copies of its variables, each blanked where the other has a gap.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._base.arrays import Array, Floats, Ints
from ..._kernels.bundles import Source
from ..batches import LEAST, OVERHEAD, Batch, costs_of, runs, tiles
from ..data.pairs import PairList, Pairs
from ..data.table import Cells, Table
from . import subsets
from .block import Block, held
from .fit import Fit
from .marginals import sorting
from .task import Task

# Numbers held at a time for all variables of a block: over several ranges, and in one.
_SLAB, _GRID = 2**21, 2**23
# Marginals of subsets held at a time, and subsets that a batch should have, to share a sort.
_SUBSETS, _TOGETHER = 2**17, 128
# With more of the pairs on subsets, a pass for the others would only sort the variables again.
_NEARLY_ALL = 0.8


def _gap_patterns(values: Floats) -> Ints:
    """Return a number for each variable, the same for those with the same gaps."""
    present = np.isfinite(values)
    gappy = np.flatnonzero(~present.all(axis=1))
    patterns, seen = np.zeros(len(values), np.int64), dict[bytes, int]()
    patterns[gappy] = [
        seen.setdefault(row.tobytes(), len(seen) + 1) for row in np.packbits(present[gappy], axis=1)
    ]
    return patterns


def _matches(own: Ints, others: Ints) -> Ints:
    """Count, for each gap pattern in each table, the equal ones on the table's other side."""
    # With an offset for each table, one search serves them all.
    offsets = np.arange(len(own))[:, None] * (max(own.max(), others.max()) + 1)
    ordered = np.sort(others + offsets, axis=None)
    return ordered.searchsorted(own + offsets, side="right") - ordered.searchsorted(own + offsets)


def _sharing(patterns: Ints, pairs: Pairs) -> tuple[Ints, float]:
    """Return the variables that share their gaps with a partner, and the share of other pairs."""
    if not patterns.any():
        return np.arange(len(patterns)), 0.0
    left, right = patterns[pairs.left], patterns[pairs.right]
    left_matches, right_matches = _matches(left, right), _matches(right, left)
    itself = 1 if pairs.kind == "upper" else 0  # there, a variable is not its own partner
    sharing = np.union1d(pairs.left[left_matches > itself], pairs.right[right_matches > itself])
    differing = math.prod(pairs.shape) - left_matches.sum()
    if pairs.kind != "full":  # only one of (a, b) and (b, a) is fitted
        differing /= 2
    return sharing, differing / len(pairs)


class _Run:
    """One estimation. ``unit`` turns work into a share of the job."""

    def __init__(self, task: Task) -> None:
        self.task, self.needs = task, task.measure.needs
        variables, rows = task.variables, task.rows
        self.patterns = _gap_patterns(variables.values)
        self.used, self.differing = _sharing(self.patterns, task.pairs)
        if task.residuals is not None:
            self.used = np.union1d(self.used, np.flatnonzero(task.residuals.wants(task.numbers)))
        self.preparing, self.fitting = costs_of(variables, rows, task.estimator, self.needs)
        # With few partners to a variable, sliding a copy's own band of differences is faster.
        self.by_subsets = subsets.can_serve(variables, task.estimator, self.needs) and (
            len(rows.starts) == 1 or self.differing * len(task.pairs) >= 2 * len(variables)
        )
        if self.by_subsets and self.differing > _NEARLY_ALL:
            self.used, self.differing = self.used[:0], 1.0
        self._orders = None  # a blanked copy has the order of its variable
        copies = self.differing and not self.by_subsets
        if copies and len(rows.starts) == 1 and not variables.has_covariates:
            numbers = np.arange(len(variables))
            self._orders = sorting(Source(variables.values, numbers, rows.starts, rows.stops))
        if not self.by_subsets:
            self.fitting = self.fitting + 2 * self.differing * self.preparing
        fits = len(task.pairs) * (1 + 2 * self.differing * self.by_subsets)
        self.unit = task.share / (self.preparing.sum() * len(self.used) + self.fitting.sum() * fits)

    def _each(
        self, work: Callable[[Batch], None], count: int, costs: Array, together: int = 1
    ) -> None:
        batches = tiles(count, costs, self.needs.paired, together)
        self.task.job.run(work, batches, count * costs.sum() <= 2 * LEAST)

    def _cells(self, block: Block, left: Ints, right: Ints, ranges: slice, batch: Batch) -> Cells:
        """Fit and measure some of a batch's pairs."""
        work = batch.work * self.unit * len(left) / (batch.items.stop - batch.items.start)
        reported = 0.0

        def report(share: float) -> None:
            nonlocal reported
            reported += share
            self.task.job.advance(share * work)

        cells = self.task.measure.cells(Fit(block, left, right, ranges, report))
        report(1 - reported)
        return cells

    def _differ(self, pairs: PairList) -> Array:
        return self.patterns[pairs.left] != self.patterns[pairs.right]

    def slab(self, ranges: slice) -> None:
        """Estimate each used variable's marginals over some ranges, then fit the pairs there."""
        task, out = self.task, self.task.out.part(ranges)
        starts, stops = task.rows.starts[ranges], task.rows.stops[ranges]
        block = Block(task.variables, starts, stops, task.estimator, self.needs)

        def prepare(batch: Batch) -> None:
            block.estimate_marginals(self.used[batch.items], batch.ranges)
            task.job.advance(batch.work * self.unit)

        def fit(batch: Batch) -> None:
            pairs, some = task.pairs.listed(batch.items), batch.ranges
            if self.differing:
                differ = self._differ(pairs)
                private, pairs = pairs.where(differ), pairs.where(~differ)
                if len(private.left) and not self.by_subsets:
                    cells = self._apart(private, starts[some], stops[some], batch)
                    out.store(some, private, cells)
            if len(pairs.left):
                out.store(some, pairs, self._cells(block, pairs.left, pairs.right, some, batch))

        self._each(prepare, len(self.used), self.preparing[ranges])
        if task.residuals is not None:
            task.residuals.keep(block, ranges.start, task.numbers)
        self._each(fit, len(task.pairs), self.fitting[ranges])
        out.ties[:] |= block.ties

    def _apart(self, pairs: PairList, starts: Ints, stops: Ints, batch: Batch) -> Cells:
        """Fit pairs in a block of their own."""
        task, first, last = self.task, starts.min(), stops.max()
        if task.estimator.by_ranks and not (
            task.variables.has_covariates or self.needs.autocorrelations
        ):
            pairs, originals, partners = subsets.of(pairs, self.patterns)  # ranks need no copies
            left, right = pairs.left, pairs.right
            block = Block(
                task.variables,
                starts,
                stops,
                task.estimator,
                self.needs,
                (originals, partners),
                self._orders,
            )
        else:
            originals = np.append(pairs.left, pairs.right)
            left, right = np.arange(len(originals)).reshape(2, -1)
            variables = task.variables.take(originals, slice(first, last))
            copies = variables.values.reshape(2, len(left), last - first)
            copies += np.where(np.isfinite(copies).all(axis=0), 0.0, np.nan)
            orders = None if self._orders is None else self._orders[originals] - first
            block = Block(
                variables, starts - first, stops - first, task.estimator, self.needs, orders=orders
            )
        ranges = slice(0, len(starts))
        block.estimate_marginals(np.arange(len(originals)), ranges)
        cells = self._cells(block, left, right, ranges, batch)
        task.out.note_ties(block.ties, originals)
        return cells

    def on_subsets(self, chosen: slice) -> None:
        """Fit those of some consecutive pairs that ``slab`` has left."""
        pairs = self.task.pairs.listed(chosen)
        pairs = pairs.where(self._differ(pairs)) if len(self.used) else pairs
        pairs, originals, partners = subsets.of(pairs, self.patterns)
        sizes = np.full(len(self.fitting), len(originals))
        for ranges in runs(sizes, _SUBSETS, False) if len(originals) else ():
            self._subset_slab(pairs, originals, partners, ranges)

    def _subset_slab(self, pairs: PairList, originals: Ints, partners: Ints, ranges: slice) -> None:
        task, out = self.task, self.task.out.part(ranges)
        starts, stops = task.rows.starts[ranges], task.rows.stops[ranges]
        block = Block(
            task.variables, starts, stops, task.estimator, self.needs, (originals, partners)
        )
        sizes = stops - starts + OVERHEAD
        share = 2 * len(pairs.left) * self.fitting[ranges].sum() / (len(originals) * sizes.sum())

        def prepare(batch: Batch) -> None:
            subsets.estimate_marginals(block, batch.items, batch.ranges)
            task.job.advance(batch.work * share * self.unit)

        def fit(batch: Batch) -> None:
            some = pairs.where(batch.items)
            out.store(
                batch.ranges, some, self._cells(block, some.left, some.right, batch.ranges, batch)
            )

        self._each(prepare, len(originals), sizes, _TOGETHER)
        self._each(fit, len(pairs.left), self.fitting[ranges])
        out.note_ties(block.ties, originals)


def _parts(task: Task) -> Iterator[Task]:
    """Split a grid's tables, if a block of all its variables would hold too much."""
    pairs, sizes = task.pairs, task.rows.stops - task.rows.starts
    each = held(task.variables, sizes, task.estimator, task.measure.needs)
    tables, parts = (
        len(pairs.left),
        (each.sum() if task.measure.needs.paired else each.max()) // _GRID,
    )
    if not parts or tables == 1:
        yield task
        return
    step, size = max(1, int(tables // (parts + 1))), pairs.size // tables
    for first in range(0, tables, step):
        some, numbers = pairs.of_tables(slice(first, first + step))
        cells = task.out.part(slice(None), slice(first * size, (first + step) * size)).cells
        out = Table(cells, np.zeros((2, len(numbers)), bool))
        variables, share = task.variables.take(numbers), task.share * len(some.left) / tables
        yield dataclasses.replace(
            task, variables=variables, pairs=some, out=out, share=share, originals=numbers
        )
        task.out.note_ties(out.ties, numbers)


def estimate(task: Task) -> None:
    """Fill the task's cells for every range and pair."""
    for part in _parts(task):
        _estimate(part)


def _estimate(task: Task) -> None:
    run, rows, count = _Run(task), task.rows, len(task.pairs)
    if len(run.used) or not run.by_subsets:
        sizes = held(task.variables, rows.stops - rows.starts, task.estimator, run.needs)
        for ranges in runs(sizes, _SLAB, run.needs.paired):
            run.slab(ranges)
    if run.differing and run.by_subsets:
        for first in range(0, count, _SUBSETS // 2):
            run.on_subsets(slice(first, min(first + _SUBSETS // 2, count)))
