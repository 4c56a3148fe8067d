"""Fitting a problem, lag after lag."""

import dataclasses
import itertools

import numpy as np

from ...._input.options import Estimator
from ... import jobs
from ...data import Pairs, Problem, RowRanges, Table, Variables
from ...data.problem import place, prepared
from ..matrices import joint
from ..task import Measure, Residuals, Task
from . import ewm, pairwise, subsets

# Memory budget, in numbers, for the shifted values and the estimates of lags that are fitted
# together.
_STACK = 2**22


def _complete_in_all(variables: Variables, samples: int, min_rows: int) -> Variables:
    """Blank a variable in a row of every sample, if any usable sample lacks it there."""
    values = variables.values.reshape(len(variables), samples, variables.values.shape[1] // samples)
    present = np.isfinite(values)
    is_too_short = present.sum(axis=2, keepdims=True) < min_rows
    values = np.where((present | is_too_short).all(axis=1, keepdims=True), values, np.nan)
    return dataclasses.replace(variables, values=values.reshape(variables.values.shape))


def _several_lags(problem: Problem, parts: list[RowRanges], task: Task) -> None:
    """Fit lags as further variables on the right, so that the left ones are sorted once for all."""
    x, y = problem.x, problem.y
    pairs = problem.pairs
    lags = len(parts)
    assert y is not None
    values = np.empty((len(x) + lags * len(y), problem.rows.length))
    place(x, problem.rows.left, values[: len(x)])
    for shifted, part in zip(np.split(values[len(x) :], lags), parts, strict=True):
        place(y, part.right, shifted)
        shifted[:, (np.minimum(*part.positions()) < 0)] = np.nan
    originals = np.append(np.arange(len(x)), len(x) + np.tile(np.arange(len(y)), lags))
    known = None if x.known is None or y.known is None else np.append(x.known, y.known)[originals]
    stacked = Pairs(pairs.left, np.hstack([pairs.right + k * len(y) for k in range(lags)]))
    out = Table.empty(task.measure.layout, 1, stacked.size, len(values))
    variables = Variables(values, known)
    pairwise.estimate(dataclasses.replace(task, variables=variables, pairs=stacked, out=out))
    for name, cells in out.cells.items():
        by_lag = cells.reshape(-1, lags, pairs.shape[2]).swapaxes(0, 1)
        task.out.cells[name][:] = by_lag.reshape(lags, -1)
    task.out.note_ties(out.ties, originals)


def fit_pairs(
    problem: Problem,
    estimator: Estimator,
    measure: Measure,
    nested: bool = False,
    share: float = 1.0,
    residuals: Residuals | None = None,
    table: Table | None = None,
) -> Table:
    """Fit every pair over every range, lag after lag, and keep what ``measure`` takes of it.

    Any ``residuals`` are those of the first lag. A given ``table`` takes the cells.
    """
    x, y = problem.x, problem.y
    pairs = problem.pairs
    rows = problem.rows
    # The joint spatial median of a pair is its spatial median.
    joint_median = estimator.location == "joint_spatial_median" and pairs.sets.shape[1] > 2
    if joint_median and measure.needs.paired:
        raise ValueError(
            "paired=True fits each pair of variables on its own, so it cannot use location="
            '"joint_spatial_median". Use "spatial_median".'
        )
    is_joint = estimator.method == "joint" or joint_median
    if table is None:
        table = Table.empty(measure.layout, rows.count, pairs.size, problem.count)
    ranges = len(rows.starts)
    share = share / max(1, len(rows.lags))
    least = estimator.min_rows
    if rows.origins is not None:  # exponential windows count their rows in their own way
        estimator = dataclasses.replace(estimator, min_periods=None)
    parts = rows.by_lag()
    step = 1
    # Lags can be stacked only if a shift changes nothing but the missing values.
    plain = problem.row_data is None and rows.log_weight is None and not is_joint
    x_with_y = (pairs.left < len(x)).all() and (pairs.right >= len(x)).all()
    stacks = plain and x_with_y and ranges == 1 and subsets.can_serve(x, estimator, measure.needs)
    if stacks and y is not None:
        step = max(1, _STACK // max(1, len(y) * rows.length, pairs.size))
    with jobs.job(nested) as job:
        for first in range(0, len(rows.lags), step) if pairs.size and ranges else ():
            some = list(itertools.islice(parts, step))
            out = table.part(slice(first * ranges, (first + len(some)) * ranges))
            task = Task(x, pairs, some[0], estimator, measure, out, job, share * len(some))
            if len(some) > 1:
                _several_lags(problem, some, task)
                continue
            variables = prepared(problem, some[0])
            if measure.needs.paired:
                variables = _complete_in_all(variables, ranges, least)
            kept = None if first else residuals
            task = dataclasses.replace(task, variables=variables, residuals=kept)
            (joint if is_joint else pairwise).estimate(task)
            if rows.origins is not None:
                ewm.follow_pandas(task, least, is_joint)
    return table
