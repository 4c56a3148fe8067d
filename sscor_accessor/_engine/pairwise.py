"""The pairwise estimator, cut into batches.

Pairs whose two series have the same gaps share the margins of those series. Any other pair gets
copies of its series, each blanked where the other has a gap, and then follows the same path.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from .._base.arrays import Array, Flags, Floats, Ints
from .._base.constants import SHORT_SLIDE
from .._input.request import Request
from .block import BATCH, OVERHEAD, Block
from .jobs import Job
from .problem import Fits, Series

# Describing a series costs about as much as this many fits, afresh and after a short slide.
_DESCRIBE, _SLIDE = 4, 1 / 16
# Numbers held at a time for the margins, or the normal scores, of all series.
_SLAB = 2**21

Batch = tuple[slice, slice, float]


def _runs(costs: Array, budget: float) -> Iterator[slice]:
    """Cut a sequence into runs within the budget, each of at least one item."""
    ends, first = np.cumsum(costs), 0
    while first < len(costs):
        spent = ends[first] - costs[first]
        last = max(first + 1, int(np.searchsorted(ends, spent + budget, side="right")))
        yield slice(first, last)
        first = last


def _batches(count: int, costs: Array) -> Iterator[Batch]:
    """Tile items by ranges into (items, ranges, work). Long runs of ranges keep buffers warm."""
    for ranges in _runs(costs, BATCH) if count else ():
        work = float(costs[ranges].sum())
        step = max(1, int(BATCH // work))
        for first in range(0, count, step):
            last = min(first + step, count)
            yield slice(first, last), ranges, work * (last - first)


def _costs(starts: Ints, stops: Ints, request: Request) -> tuple[Floats, Floats]:
    """Estimate the work in each range: to describe one series, and to fit one pair."""
    afresh = np.ones(len(starts), bool)
    if request.margins == "raw":
        afresh[1:] = np.abs(np.diff(starts)) + np.abs(np.diff(stops)) > SHORT_SLIDE
    describing = (stops - starts) * np.where(afresh, _DESCRIBE, _SLIDE) + OVERHEAD * _DESCRIBE
    return describing, (stops - starts + OVERHEAD) * float(request.permutations or 1)


def _differing_gaps(values: Floats, left: Ints, right: Ints) -> Flags:
    """Mark the pairs whose series are not missing in the same rows."""
    present = np.isfinite(values)
    gappy = np.flatnonzero(~present.all(axis=1))
    if not len(gappy):
        return np.zeros(len(left), bool)
    patterns, seen = np.zeros(len(values), np.int32), dict[bytes, int]()
    patterns[gappy] = [
        seen.setdefault(row.tobytes(), len(seen) + 1) for row in np.packbits(present[gappy], axis=1)
    ]
    return np.asarray(patterns[left] != patterns[right])


@dataclasses.dataclass
class _Run:
    """One estimation. ``unit`` turns work into a share of the job."""

    series: Series
    left: Ints
    right: Ints
    request: Request
    job: Job
    unit: float

    def _each(self, task: Callable[[Batch], None], count: int, costs: Array) -> None:
        self.job.run(task, _batches(count, costs), count * costs.sum() <= BATCH / 2)

    def shared(self, chosen: Ints | None, used: Ints, starts: Ints, stops: Ints, out: Fits) -> None:
        """Describe each used series once, then fit the chosen pairs, or all."""
        block = Block(self.series.values, self.series.known, starts, stops, self.request)

        def describe(batch: Batch) -> None:
            block.describe(used[batch[0]], batch[1])
            self.job.advance(batch[2] * self.unit)

        def fit(batch: Batch) -> None:
            pairs = batch[0] if chosen is None else chosen[batch[0]]
            out.store(batch[1], pairs, self._fit(block, self.left[pairs], self.right[pairs], batch))

        describing, fitting = _costs(starts, stops, self.request)
        self._each(describe, len(used), describing)
        self._each(fit, len(self.left if chosen is None else chosen), fitting)
        out.ties[:] |= block.ties

    def private(self, chosen: Ints, starts: Ints, stops: Ints, out: Fits) -> None:
        """Fit pairs on blanked copies of their series."""
        # Blanking keeps the order of the other values, so a series in many pairs is sorted once.
        order = None
        if len(starts) == 1 and len(chosen) > 2 * len(self.series.values):
            order = np.argsort(self.series.values[:, starts[0] : stops[0]])

        def fit(batch: Batch) -> None:
            pairs, ranges, work = chosen[batch[0]], batch[1], batch[2]
            owners = np.concatenate([self.left[pairs], self.right[pairs]])
            first, last = starts[ranges].min(), stops[ranges].max()
            copies = self.series.values[owners, first:last].reshape(2, len(pairs), last - first)
            copies += np.where(np.isfinite(copies).all(axis=0), 0.0, np.nan)
            known = None if self.series.known is None else self.series.known[owners]
            bounds = starts[ranges] - first, stops[ranges] - first
            block = Block(copies.reshape(len(owners), last - first), known, *bounds, self.request)
            numbers = np.arange(len(owners), dtype=np.int64)
            everything = slice(0, len(bounds[0]))
            block.describe(numbers, everything, [] if order is None else [order[i] for i in owners])
            left, right = numbers.reshape(2, -1)
            out.store(ranges, pairs, self._fit(block, left, right, (batch[0], everything, work)))
            kinds, tied = np.nonzero(block.ties)
            out.ties[kinds, owners[tied]] = True

        describing, fitting = _costs(starts, stops, self.request)
        self._each(fit, len(chosen), 2 * describing + fitting)

    def _fit(self, block: Block, left: Ints, right: Ints, batch: Batch) -> Floats:
        share = batch[2] * self.unit
        return block.fit(left, right, batch[1], lambda part: self.job.advance(part * share))


def estimate(
    series: Series,
    left: Ints,
    right: Ints,
    starts: Ints,
    stops: Ints,
    request: Request,
    out: Fits,
    job: Job,
    share: float,
) -> None:
    """Fill ``out`` for every range and pair. The work is ``share`` of the job."""
    differing = _differing_gaps(series.values, left, right)
    private = np.flatnonzero(differing)
    shared = np.flatnonzero(~differing) if len(private) else None
    needed = np.zeros(len(series.values), bool)
    for side in (left, right):
        needed[side if shared is None else side[shared]] = True
    used = np.flatnonzero(needed).astype(np.int64)

    describing, fitting = (float(costs.sum()) for costs in _costs(starts, stops, request))
    work = describing * (len(used) + 2 * len(private)) + fitting * len(left)
    if not work:
        return
    run = _Run(series, left, right, request, job, share / work)
    held = 8 + (stops - starts) * (request.margins == "normal_scores")
    for slab in _runs(held * len(series.values), _SLAB) if len(used) else ():
        run.shared(shared, used, starts[slab], stops[slab], out.ranges(slab))
    if len(private):
        run.private(private, starts, stops, out)
