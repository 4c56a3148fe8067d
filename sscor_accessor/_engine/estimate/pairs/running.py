"""Each series centred and scaled by its running median and MAD."""

import dataclasses

import numpy as np

from ...._base import constants as const
from ...._input.options import Estimator
from ...data import Problem, RowRanges, Variables
from ...data.problem import aligned
from .block import Block

# Number of windows whose statistics are in memory at once.
_PIECE = 2**17
# Its scale is the MAD, or where ties make that zero, Gini's mean difference.
_MEDIAN_AND_MAD = Estimator(scale=None, location="median")


def locally_standardised(problem: Problem, window: int) -> Problem:
    """Return the problem on its aligned rows. A centred window stays within its row's range."""
    rows = problem.rows
    variables = aligned(problem.x, problem.y, problem.rows)
    starts, stops = rows.moving(window, center=True)
    values = np.empty(variables.values.shape)
    step = max(1, _PIECE // max(1, rows.length))
    for at in range(0, len(values) if rows.length else 0, step):
        some = Variables(variables.values[at : at + step])
        block = Block(some, starts, stops, _MEDIAN_AND_MAD)
        block.estimate_marginals(np.arange(len(some)), slice(0, rows.length))
        stats = np.moveaxis(block.marginal_stats, -1, 0)
        offsets = some.values - stats[const.ANCHOR] - stats[const.SHIFT]
        scale = stats[const.SCALE]
        with np.errstate(all="ignore"):  # a constant window has no scale, and gives 0
            values[at : at + step] = np.where(scale > 0, offsets / scale, 0 * some.values)
    x = Variables(values[: len(problem.x)])
    y = Variables(values[len(problem.x) :])
    ranges = RowRanges(rows.starts, rows.stops, rows.length, stamps=rows.stamps)
    return dataclasses.replace(problem, x=x, y=None if problem.y is None else y, rows=ranges)
