"""Judging the assumptions of a call, on a sample of its work that costs little beside it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Array, Flags, Floats, Ints
from ..._base.constants import EFFECTIVE
from ..._input.options import Estimator
from ..data.labels import LabelInfo
from ..data.pairs import Pairs
from ..data.problem import Problem, prepared
from ..data.ranges import RowRanges, spelled_out
from ..data.variables import Variables
from ..request import Request
from . import profiles
from .profiles import Profiles

# At most so many ranges, variables of a grid, and runs of so many consecutive rows are judged.
_RANGES, _VARIABLES, _RUNS = 16, 1024, 256
# Of the variables on each side of a table, so many of the worst are paired.
_WORST = 8
_NONE = np.empty(0, np.int64)


@dataclasses.dataclass(frozen=True)
class Finding:
    """A pair of variables that breaks an assumption in ``n`` rows, by the given measure."""

    kind: str
    table: int
    left: int
    right: int
    n: float
    measure: float


def _spread(count: int, most: int) -> Ints:
    """Choose among so many things. The golden ratio keeps the choice off any period of theirs."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * 0.6180339887498949 % 1 * count).astype(np.int64))


def _rows_of(rows: RowRanges, start: int, stop: int) -> RowRanges:
    """Take one range, or runs of rows from all over a long one."""
    chosen = np.arange(start, min(stop, start + _RUNS**2))
    if stop - start > _RUNS**2:
        firsts = np.linspace(start, stop - _RUNS, _RUNS).astype(np.int64)
        chosen = spelled_out(firsts, firsts + _RUNS)
    if len(chosen) == rows.length:
        return rows.windowed(np.array([0]), np.array([rows.length]))
    left, right = (chosen if side is None else side[chosen] for side in (rows.left, rows.right))
    log_weight = None if rows.log_weight is None else rows.log_weight[chosen]
    return dataclasses.replace(RowRanges.whole(len(chosen), left, right), log_weight=log_weight)


class _Judge:
    """The pairs of some tables in one range. Each row stands for ``multiplicity`` rows."""

    def __init__(
        self,
        variables: Variables,
        pairs: Pairs,
        request: Request,
        family: float,
        multiplicity: float,
    ) -> None:
        self.variables, self.pairs, self.request, self.family = variables, pairs, request, family
        self.given = self.own = Profiles(variables.values)
        self.multiplicity = np.full(len(variables), multiplicity)
        if request.has_covariates or request.weighted:
            from ..estimate.block import Block

            # Only residuals and sizes are read, so the other steps take their cheapest form.
            cheap = Estimator(scale="mad")
            block = Block.whole(variables, cheap)
            self.own = Profiles(block.values) if request.has_covariates else self.given
            self.multiplicity *= block.marginal_stats[:, 0, EFFECTIVE] / np.maximum(self.own.n, 1)

    def _suspects(
        self, score: Floats, above: Floats | float, twins: bool = False
    ) -> tuple[Ints, Ints, Ints, Floats]:
        """Pair the variables that score highest, if their product passes ``above``.

        Return the pairs' tables, their two variables, and their numbers of rows.
        """
        score = np.where(self.own.n >= self.request.estimator.min_rows, np.nan_to_num(score), 0)
        score = score / np.sqrt(above)
        sides = [self.pairs.left, self.pairs.right]
        if not score[sides[0]].max() * score[sides[1]].max() > 1:
            return _NONE, _NONE, _NONE, np.empty(0)
        rows, columns = (np.take_along_axis(s, (-score[s]).argsort()[:, :_WORST], 1) for s in sides)
        left, right = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
        keep = score[left] * score[right] > 1
        keep &= (left < right) | (self.pairs.kind == "full")
        tables, left, right = np.nonzero(keep)[0], left[keep], right[keep]
        both = np.count_nonzero(self.own.present[left] & self.own.present[right], axis=1)
        keep = both >= self.request.estimator.min_rows
        keep[keep] = twins | ~self._twins(left[keep], right[keep])
        return tables[keep], left[keep], right[keep], (both * self.multiplicity[left])[keep]

    def _twins(self, left: Ints, right: Ints) -> Flags:
        """Mark a variable that stands beside itself."""
        twins = (self.own.middle[left] == self.own.middle[right]).all(axis=1)
        x, y = self.own.values[left[twins]], self.own.values[right[twins]]
        twins[twins] = ~((x < y) | (x > y)).any(axis=1)
        return twins

    def _found(self, kind: str, bad: Flags, *fields: Array) -> Iterator[Finding]:
        return (
            Finding(kind, *each) for each in zip(*(f[bad].tolist() for f in fields), strict=True)
        )

    def _least_bias(self, n: Floats, seen: Floats) -> Floats:
        least = np.maximum(
            profiles.HARMFUL * np.sqrt(2 / np.maximum(n, 1)),
            profiles.chance_bias(seen, self.family),
        )
        return least if self.request.uses_theory else np.maximum(least, profiles.VISIBLE)

    def skew(self, lagged: bool) -> Iterator[Finding]:
        """Find pairs whose margins pull the estimate from zero."""
        own, request = self.own, self.request
        seen = np.minimum(self.multiplicity, 1)
        least = self._least_bias(own.n * self.multiplicity, own.n * seen)
        tables, left, right, n = self._suspects(own.skew(request.estimator), least, lagged)
        if not len(left):
            return
        if request.inference.dependent:
            shared = np.clip(own.autocorrelation[left] * own.autocorrelation[right], 0, 1)
            n = n * np.nan_to_num((1 - shared) / (1 + shared), nan=1)
        bias = own.bias(left, right, request.estimator, self.variables.known)
        bad = np.abs(bias) > self._least_bias(n, n / np.maximum(self.multiplicity[left], 1))
        yield from self._found("skew", bad, tables, left, right, n, bias)

    def ties(self, kind: str, lagged: bool) -> Iterator[Finding]:
        """Find pairs that are both heavily tied."""
        ties = np.where(self.given.ties < 1, self.given.ties, 0)
        tables, left, right, n = self._suspects(ties, profiles.HEAVY_TIES**2, lagged)
        measure = np.sqrt(ties[left] * ties[right])
        return self._found(kind, n > 0, tables, left, right, n, measure)

    def autocorrelation(self, timed: bool) -> Iterator[Finding]:
        """Find pairs whose rows both resemble the ones before them."""
        own = self.own
        r = own.autocorrelation
        r = np.where(np.abs(r) > profiles.chance_autocorrelation(own.n, self.family), r, 0)
        for sign in (1, -1) if r.any() else ():
            tables, left, right, n = self._suspects(np.maximum(sign * r, 0), profiles.PERSISTENT)
            if len(left) and (timed or np.count_nonzero(self.given.sorts_rows) != 1):
                yield from self._found(
                    "autocorrelation", n > 0, tables, left, right, n, r[left] * r[right]
                )


def judge(problem: Problem, request: Request, info: LabelInfo) -> tuple[list[Finding], int]:
    """Return what breaks an assumption, and the number of tables that were judged."""
    by_values = not request.estimator.by_ranks
    by_order = request.verb.infers and not request.inference.dependent
    if not (len(problem.pairs) and (by_values or by_order or request.has_covariates)):
        return [], 0
    numbers, most = np.arange(problem.count), max(8, _VARIABLES // sum(problem.pairs.shape[1:]))
    if len(problem.pairs.left) > most:
        problem, numbers = problem.of_tables(_spread(len(problem.pairs.left), most))
    pairs, rows = problem.pairs, problem.rows
    lagged, rows = rows.shift is not None, dataclasses.replace(rows, shift=None)  # lag 0 serves
    ranges = np.flatnonzero(rows.stops - rows.starts >= request.estimator.min_rows)
    ranges = ranges[_spread(len(ranges), _RANGES)]
    distinct = len(pairs) - pairs.left.size * (pairs.kind == "mirrored")
    findings: list[Finding] = []
    for start, stop in (
        zip(rows.starts[ranges], rows.stops[ranges], strict=True) if distinct else ()
    ):
        part = _rows_of(rows, start, stop)
        family, multiplicity = distinct * len(ranges) * info.parts, (stop - start) / part.length
        with np.errstate(all="ignore"):
            each = _Judge(prepared(problem, part), pairs, request, family, multiplicity)
            if by_values:
                findings += each.skew(lagged)
            if request.has_covariates:
                findings += each.ties("residuals", lagged)
            elif by_values and request.uses_theory:
                findings += each.ties("ties", lagged)
            if by_order:
                findings += each.autocorrelation(info.timed)
    named = [
        dataclasses.replace(f, left=int(numbers[f.left]), right=int(numbers[f.right]))
        for f in findings
    ]
    return named, len(pairs.left)
