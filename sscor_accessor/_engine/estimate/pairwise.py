"""The pairwise estimator, cut into batches.

Pairs whose two variables have the same gaps share the margins of those variables. Other pairs are
fitted on subsets of their variables. Where dropping a row changes the others, as it does ranks and
residuals, a pair gets copies of its variable, each blanked where the other has a gap.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base.arrays import Array, Floats, Ints
from ..._base.constants import MARGINAL_FIELDS
from ..batches import LEAST, OVERHEAD, Batch, costs_of, runs, tiles
from ..data.pairs import PairList, Pairs
from ..data.problem import Cells, Task
from . import subsets
from .fit import Report, fit
from .marginals import Block, held_per_row, sorting

# Numbers held at a time for all variables of a block.
_SLAB = 2**21
# Margins of subsets held at a time, and subsets that a batch should have, to share a sort.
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


def _sharing(patterns: Ints, pairs: Pairs) -> tuple[Ints, float]:
    """Return the variables that share their gaps with a partner, and the share of other pairs."""
    if not patterns.any():
        return np.arange(len(patterns)), 0.0
    tables = np.arange(len(pairs.left))[:, None] * (patterns.max() + 1)
    left, right = patterns[pairs.left] + tables, patterns[pairs.right] + tables
    needed = np.zeros(len(patterns), bool)
    for numbers, own, others in ((pairs.left, left, right), (pairs.right, right, left)):
        ordered = np.sort(others, axis=None)
        partners = ordered.searchsorted(own, side="right") - ordered.searchsorted(own)
        needed[numbers[partners > (pairs.kind == "upper")]] = True
    tables, p, q = pairs.shape
    differing = (tables * p * q - partners.sum()) / (1 if pairs.kind == "full" else 2)
    return np.flatnonzero(needed), differing / len(pairs)


class _Run:
    """One estimation. ``unit`` turns work into a share of the job."""

    def __init__(self, task: Task) -> None:
        self.task, self.patterns, rows = task, _gap_patterns(task.variables.values), task.rows
        self.used, self.differing = _sharing(self.patterns, task.pairs)
        self.describing, self.fitting = costs_of(rows.starts, rows.stops, task.request)
        # With few partners to a variable, sliding a copy's own band of differences is faster.
        self.by_subsets = subsets.can_serve(task.variables, task.request) and (
            len(rows.starts) == 1 or self.differing * len(task.pairs) >= 2 * len(task.variables)
        )
        if self.by_subsets and self.differing > _NEARLY_ALL:
            self.used, self.differing = self.used[:0], 1.0
        self._orders = None  # a blanked copy has the order of its variable
        copies = self.differing and not self.by_subsets
        if copies and len(rows.starts) == 1 and not task.request.has_covariates:
            numbers = np.arange(len(task.variables))
            self._orders = sorting(numbers, task.variables.values, rows.starts, rows.stops)
        if not self.by_subsets:
            self.fitting = self.fitting + 2 * self.differing * self.describing
        fits = len(task.pairs) * (1 + 2 * self.differing * self.by_subsets)
        self.unit = task.share / (
            self.describing.sum() * len(self.used) + self.fitting.sum() * fits
        )

    def _each(
        self, work: Callable[[Batch], None], count: int, costs: Array, together: int = 1
    ) -> None:
        batches = tiles(count, costs, self.task.request.paired, together)
        self.task.job.run(work, batches, count * costs.sum() <= 2 * LEAST)

    def _report(self, batch: Batch) -> Report:
        share = batch[2] * self.unit / (batch[0].stop - batch[0].start)
        return lambda fitted: self.task.job.advance(fitted * share)

    def _differ(self, pairs: PairList) -> Array:
        return self.patterns[pairs.left] != self.patterns[pairs.right]

    def slab(self, ranges: slice) -> None:
        """Describe each used variable once over some ranges, then fit the pairs there."""
        task, out = self.task, self.task.out.part(ranges)
        starts, stops = task.rows.starts[ranges], task.rows.stops[ranges]
        block = Block(task.variables, starts, stops, task.request)

        def estimate_marginals(batch: Batch) -> None:
            block.estimate_marginals(self.used[batch[0]], batch[1])
            task.job.advance(batch[2] * self.unit)

        def fit_batch(batch: Batch) -> None:
            pairs, some, report = task.pairs.listed(batch[0]), batch[1], self._report(batch)
            if self.differing:
                differ = self._differ(pairs)
                private, pairs = pairs.where(differ), pairs.where(~differ)
                if len(private.left) and not self.by_subsets:
                    cells = self._on_copies(private, starts[some], stops[some], report)
                    out.store(some, private, cells)
            if len(pairs.left):
                out.store(some, pairs, fit(block, pairs.left, pairs.right, some, report))

        self._each(estimate_marginals, len(self.used), self.describing[ranges])
        self._each(fit_batch, len(task.pairs), self.fitting[ranges])
        out.ties[:] |= block.ties

    def _on_copies(self, pairs: PairList, starts: Ints, stops: Ints, report: Report) -> Cells:
        """Fit pairs on blanked copies of their variables."""
        owners, first, last = np.concatenate([pairs.left, pairs.right]), starts.min(), stops.max()
        variables = self.task.variables.take(owners, slice(first, last))
        copies = variables.values.reshape(2, len(pairs.left), last - first)
        copies += np.where(np.isfinite(copies).all(axis=0), 0.0, np.nan)
        orders = None if self._orders is None else self._orders[owners] - first
        block = Block(variables, starts - first, stops - first, self.task.request, orders=orders)
        numbers, ranges = np.arange(len(owners)), slice(0, len(starts))
        block.estimate_marginals(numbers, ranges)
        left, right = numbers.reshape(2, -1)
        cells = fit(block, left, right, ranges, report)
        self.task.out.note_ties(block.ties, owners)
        return cells

    def on_subsets(self, chosen: slice) -> None:
        """Fit those of some consecutive pairs that ``slab`` has left."""
        pairs = self.task.pairs.listed(chosen)
        pairs = pairs.where(self._differ(pairs)) if len(self.used) else pairs
        pairs, owners, partners = subsets.of(pairs, self.patterns)
        held = np.full(len(self.fitting), len(owners))
        for ranges in runs(held, _SUBSETS, False) if len(owners) else ():
            self._subset_slab(pairs, owners, partners, ranges)

    def _subset_slab(self, pairs: PairList, owners: Ints, partners: Ints, ranges: slice) -> None:
        task, out, rows = self.task, self.task.out.part(ranges), self.task.rows
        block = Block(task.variables, rows.starts[ranges], rows.stops[ranges], task.request, owners)
        sizes = block.stops - block.starts + OVERHEAD
        share = 2 * len(pairs.left) * self.fitting[ranges].sum() / (len(owners) * sizes.sum())

        def estimate_marginals(batch: Batch) -> None:
            subsets.estimate_marginals(block, partners, batch[0], batch[1])
            task.job.advance(batch[2] * share * self.unit)

        def fit_batch(batch: Batch) -> None:
            some, report = pairs.where(batch[0]), self._report(batch)
            out.store(batch[1], some, fit(block, some.left, some.right, batch[1], report))

        self._each(estimate_marginals, len(owners), sizes, _TOGETHER)
        self._each(fit_batch, len(pairs.left), self.fitting[ranges])
        out.note_ties(block.ties, owners)


def estimate(task: Task) -> None:
    """Fill the task's cells for every range and pair."""
    run, rows, count = _Run(task), task.rows, len(task.pairs)
    if len(run.used) or not run.by_subsets:
        held = (rows.stops - rows.starts) * held_per_row(task.variables, task.request)
        for ranges in runs(
            held + MARGINAL_FIELDS * len(task.variables), _SLAB, task.request.paired
        ):
            run.slab(ranges)
    if run.differing and run.by_subsets:
        for first in range(0, count, _SUBSETS // 2):
            run.on_subsets(slice(first, min(first + _SUBSETS // 2, count)))
