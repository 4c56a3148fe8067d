"""The part of a call's work that the checks judge. It costs little beside the call."""

import dataclasses

import numpy as np

from ..._base.arrays import Ints
from ..data import Problem, RowRanges
from ..data.ranges import spelled_out
from ..estimate.task import Residuals

# Caps on what is judged: ranges, variables of a grid, and runs of consecutive rows. The last is
# also the length of a run.
_RANGES = 16
_VARIABLES = 1024
_RUNS = 256


def spread(count: int, most: int) -> Ints:
    """Choose at most ``most`` of ``count`` positions. Golden-ratio steps avoid any period."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * 0.6180339887498949 % 1 * count).astype(np.int64))


def _runs(size: int) -> Ints:
    """Take all rows of a range, or runs from all over a long one."""
    if size <= _RUNS**2:
        return np.arange(size)
    firsts = np.linspace(0, size - _RUNS, _RUNS).astype(np.int64)
    return spelled_out(firsts, firsts + _RUNS)


class Excerpt:
    """Some tables of a problem, whose variables had the ``numbers``, in some rows of some ranges.

    It is chosen before the fit, which then leaves its ``residuals`` here.
    """

    def __init__(self, problem: Problem, min_rows: int) -> None:
        self.numbers = np.arange(problem.count)
        most = max(8, _VARIABLES // max(1, sum(problem.pairs.shape[1:])))
        if len(problem.pairs.left) > most:
            problem, self.numbers = problem.of_tables(spread(len(problem.pairs.left), most))
        self.problem = problem
        self.sizes = problem.rows.stops - problem.rows.starts
        ranges = np.flatnonzero(self.sizes >= min_rows)
        #: By range, counted from its start.
        self.rows = {r: _runs(self.sizes[r]) for r in ranges[spread(len(ranges), _RANGES)].tolist()}
        regresses = problem.row_data is not None and problem.row_data.has_covariates
        self.residuals = Residuals(self.numbers, self.rows) if regresses else None

    def ranges(self, r: int) -> RowRanges:
        """Return the rows of one range, at lag 0."""
        rows = dataclasses.replace(self.problem.rows, shift=None)
        chosen = rows.starts[r] + self.rows[r]
        if len(chosen) == rows.length:
            return rows.windowed(np.array([0]), np.array([rows.length]))
        left, right = (chosen if side is None else side[chosen] for side in (rows.left, rows.right))
        log_weight, stamps = (a if a is None else a[chosen] for a in (rows.log_weight, rows.stamps))
        whole = RowRanges.whole(len(chosen), left, right)
        return dataclasses.replace(whole, log_weight=log_weight, stamps=stamps)
