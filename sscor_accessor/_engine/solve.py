"""The entrances to the engine. They load numba on first use."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Flags, Floats, Ints
from .._base.settings import refuse_if_too_large
from .._input.request import Request
from . import jobs
from .problem import Fits, Problem, Series, Task
from .rows import Rows

# Values copied at a time. Transposing in pieces that fit the cache is several times faster.
_PIECE = 2**15


def _place(series: Series, positions: Ints | None, out: Floats) -> None:
    step = max(16, _PIECE // max(1, out.shape[1]))
    for first in range(0, len(out) if series.values.size else 0, step):
        piece = series.values[first : first + step]
        out[first : first + step] = piece if positions is None else piece[:, positions]


def aligned(x: Series, y: Series | None, rows: Rows) -> Series:
    """Return the aligned rows of both sets of series in one contiguous float64 array."""
    if y is None and rows.left is None and x.values.flags.c_contiguous:
        return Series(np.require(x.values, np.float64, "A"), x.known)
    values = np.empty((len(x) + (0 if y is None else len(y)), rows.length))
    _place(x, rows.left, values[: len(x)])
    if y is not None:
        _place(y, rows.right, values[len(x) :])
    for positions in (rows.left, rows.right):
        if positions is not None:  # blank on both sides, so that they keep the same gaps
            values[:, positions < 0] = np.nan
    if y is None or x.known is None or y.known is None:
        return Series(values, x.known)
    return Series(values, np.concatenate([x.known, y.known]))


def solve(problem: Problem, request: Request, nested: bool = False) -> Fits:
    """Fit every pair over every range, lag after lag."""
    from . import joint, pairwise

    x, y, pairs, rows = problem.x, problem.y, problem.pairs, problem.rows
    # The joint spatial median of a pair is its spatial median.
    joint_median = request.location == "joint_spatial_median" and pairs.sets.shape[1] > 2
    estimator = joint if request.method == "joint" or joint_median else pairwise
    fits = Fits.empty(request, rows.count, pairs.size, len(x) + (0 if y is None else len(y)))
    ranges, share = len(rows.starts), 1 / max(1, len(rows.lags))
    with jobs.job(nested) as job:
        for number, part in enumerate(rows.by_lag() if pairs.size and ranges else ()):
            out = fits.part(slice(number * ranges, (number + 1) * ranges))
            estimator.estimate(Task(aligned(x, y, part), pairs, part, request, out, job, share))
    return fits


def solve_sscm(series: Series, request: Request) -> tuple[Floats, Flags]:
    """Return the SSCM of all series, and what ties did to each."""
    from . import joint

    refuse_if_too_large(len(series) ** 2)
    ties = np.zeros((2, len(series)), bool)
    return joint.sscm(series, request, ties), ties
