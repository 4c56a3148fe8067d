"""Fitting a problem, lag after lag. Numba loads on first use."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..._base.settings import refuse_if_too_large
from ..._input.request import Request
from .. import jobs
from ..data.pairs import Pairs
from ..data.problem import Fits, Problem, RowData, Task, Variables
from ..data.ranges import RowRanges

# Values copied at a time. Transposing in pieces that fit the cache is several times faster.
_PIECE = 2**15
# Shifted values, and estimates, held at a time for several lags.
_STACK = 2**22


def _place(variables: Variables, positions: Ints | None, out: Floats) -> None:
    step = max(16, _PIECE // max(1, out.shape[1]))
    for first in range(0, len(out) if variables.values.size else 0, step):
        piece = variables.values[first : first + step]
        out[first : first + step] = piece if positions is None else piece[:, positions]


def aligned(x: Variables, y: Variables | None, rows: RowRanges) -> Variables:
    """Return the aligned rows of both sets of variables in one contiguous float64 array."""
    if y is None and rows.left is None and x.values.flags.c_contiguous:
        return Variables(np.require(x.values, np.float64, "A"), x.known)
    values = np.empty((len(x) + (0 if y is None else len(y)), rows.length))
    _place(x, rows.left, values[: len(x)])
    if y is not None:
        _place(y, rows.right, values[len(x) :])
    for positions in (rows.left, rows.right):
        if positions is not None:  # blank on both sides, so that they keep the same gaps
            values[:, positions < 0] = np.nan
    if y is None or x.known is None or y.known is None:
        return Variables(values, x.known)
    return Variables(values, np.concatenate([x.known, y.known]))


def prepared(problem: Problem, rows: RowRanges) -> Variables:
    """Align the variables with their context, and blank the rows that it cannot serve."""
    variables, row_data = aligned(problem.x, problem.y, rows), problem.row_data
    if row_data is None and rows.log_weight is None:
        return variables
    row_data = row_data or RowData(np.zeros(len(variables), np.int64))
    if rows.left is not None:
        row_data = row_data.take(np.arange(len(variables)), rows.left)
    unusable = row_data.unusable()
    values = variables.values if unusable is None else np.where(unusable, np.nan, variables.values)
    return Variables(
        values, variables.known, dataclasses.replace(row_data, log_weight=rows.log_weight)
    )


def _complete_in_all(variables: Variables, samples: int) -> Variables:
    """Blank a variable in a row of every sample, if any sample lacks it there."""
    values = variables.values.reshape(len(variables), samples, variables.values.shape[1] // samples)
    values = np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)
    return dataclasses.replace(variables, values=values.reshape(variables.values.shape))


def _blank_early_windows(task: Task, least: int) -> None:
    """Apply ``min_periods`` as pandas' ``ewm`` does: to all rows so far, however light."""
    rows, present, rho = task.rows, np.isfinite(task.variables.values), task.out.cells["rho"]
    step = max(1, 16 * _PIECE // rows.length)
    for first in range(0, len(task.pairs), step):
        pairs = task.pairs.listed(slice(first, min(first + step, len(task.pairs))))
        seen = np.pad(present[pairs.left] & present[pairs.right], ((0, 0), (1, 0))).cumsum(axis=1)
        early = (seen[:, rows.stops] - seen[:, rows.origins] < least).T
        for places in pairs.places:
            rho[:, places] = np.where(early, np.nan, rho[:, places])


def _several_lags(problem: Problem, parts: list[RowRanges], task: Task) -> None:
    """Fit lags as further variables on the right, so that the left ones are sorted once for all."""
    from . import pairwise

    x, y, pairs, lags = problem.x, problem.y, problem.pairs, len(parts)
    assert y is not None
    values = np.empty((len(x) + lags * len(y), problem.rows.length))
    _place(x, problem.rows.left, values[: len(x)])
    for shifted, part in zip(np.split(values[len(x) :], lags), parts, strict=True):
        _place(y, part.right, shifted)
        shifted[:, (np.minimum(*part.positions()) < 0)] = np.nan
    owners = np.append(np.arange(len(x)), len(x) + np.tile(np.arange(len(y)), lags))
    known = None if x.known is None or y.known is None else np.append(x.known, y.known)[owners]
    stacked = Pairs(pairs.left, np.hstack([pairs.right + k * len(y) for k in range(lags)]))
    out = Fits.empty(task.request, 1, stacked.size, len(values))
    pairwise.estimate(
        dataclasses.replace(task, variables=Variables(values, known), pairs=stacked, out=out)
    )
    for name, cells in out.cells.items():
        by_lag = cells.reshape(-1, lags, pairs.shape[2]).swapaxes(0, 1)
        task.out.cells[name][:] = by_lag.reshape(lags, -1)
    task.out.note_ties(out.ties, owners)


def fit_pairs(problem: Problem, request: Request, nested: bool = False, share: float = 1.0) -> Fits:
    """Fit every pair over every range, lag after lag."""
    from . import joint, pairwise, subsets

    x, y, pairs, rows = problem.x, problem.y, problem.pairs, problem.rows
    # The joint spatial median of a pair is its spatial median.
    joint_median = request.location == "joint_spatial_median" and pairs.sets.shape[1] > 2
    estimator = joint if request.method == "joint" or joint_median else pairwise
    fits = Fits.empty(request, rows.count, pairs.size, len(x) + (0 if y is None else len(y)))
    ranges, share, least = len(rows.starts), share / max(1, len(rows.lags)), request.min_rows
    if rows.origins is not None:
        request = dataclasses.replace(request, min_periods=None)
    parts, step = rows.by_lag(), 1
    plain = problem.row_data is None and rows.log_weight is None and subsets.can_serve(x, request)
    if plain and y is not None and ranges == 1 and estimator is pairwise:
        step = max(1, _STACK // max(1, len(y) * rows.length, pairs.size))
    with jobs.job(nested) as job:
        for first in range(0, len(rows.lags), step) if pairs.size and ranges else ():
            some = list(itertools.islice(parts, step))
            out = fits.part(slice(first * ranges, (first + len(some)) * ranges))
            task = Task(x, pairs, some[0], request, out, job, share * len(some))
            if len(some) > 1:
                _several_lags(problem, some, task)
                continue
            variables = prepared(problem, some[0])
            if request.paired:
                variables = _complete_in_all(variables, ranges)
            task = dataclasses.replace(task, variables=variables)
            estimator.estimate(task)
            if least > request.min_rows:
                _blank_early_windows(task, least)
    return fits


def fit_sscm(variables: Variables, request: Request) -> tuple[Floats, Flags]:
    """Return the SSCM of all variables, and what ties did to each."""
    from . import joint

    refuse_if_too_large(len(variables) ** 2)
    ties = np.zeros((2, len(variables)), bool)
    return joint.sscm(joint.standardise(variables, request, ties), len(variables)), ties
