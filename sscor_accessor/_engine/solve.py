"""The entrances to the engine. They load numba on first use."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Flags, Floats, Ints
from .._base.settings import refuse_if_too_large
from .._input.request import Request
from .jobs import Job
from .problem import Fits, Problem, Rows, Series

# Values copied at a time. Transposing in pieces that fit the cache is several times faster.
_PIECE = 2**15


def _place(series: Series, positions: Ints | None, out: Floats) -> None:
    step = max(16, _PIECE // max(1, out.shape[1]))
    for first in range(0, len(out), step):
        piece = series.values[first : first + step]
        out[first : first + step] = piece if positions is None else piece[:, positions]
    if positions is not None:
        out[:, positions < 0] = np.nan


def aligned(x: Series, y: Series | None, rows: Rows) -> Series:
    """Return the aligned rows of both sets of series in one contiguous float64 array."""
    if y is None and rows.left is None and x.values.flags.c_contiguous:
        return Series(np.require(x.values, np.float64, "A"), x.known)
    count = x.values.shape[1] if rows.left is None else len(rows.left)
    first = len(x.values)
    values = np.empty((first + (0 if y is None else len(y.values)), count))
    _place(x, rows.left, values[:first])
    if y is None:
        return Series(values, x.known)
    _place(y, rows.right, values[first:])
    known = None if x.known is None or y.known is None else np.concatenate([x.known, y.known])
    return Series(values, known)


def solve(problem: Problem, parts: Sequence[Rows], request: Request, nested: bool = False) -> Fits:
    """Fit every pair over every range of every part."""
    from . import joint, pairwise

    left, right, sets = problem.left, problem.right, problem.sets
    if problem.y is not None:
        right = right + len(problem.x.values)
    # The joint spatial median of a pair is its spatial median.
    size = 2 if sets is None else sets.shape[1]
    by_sets = request.method == "joint" or (request.location == "joint_spatial_median" and size > 2)
    fits = Fits.empty(request, sum(len(rows.starts) for rows in parts), len(left), problem.count)
    done, share = 0, 1 / max(1, len(parts))
    with Job(nested) as job:
        for rows in parts if len(left) else ():
            series, out = aligned(problem.x, problem.y, rows), fits.ranges(slice(done, None))
            task = (series, left, right, rows.starts, rows.stops, request, out, job, share)
            if by_sets and sets is not None:
                joint.estimate(sets, *task)
            else:
                pairwise.estimate(*task)
            done += len(rows.starts)
    return fits


def solve_sscm(series: Series, request: Request) -> tuple[Floats, Flags]:
    """Return the SSCM of all series, and what ties did to each."""
    from . import joint

    refuse_if_too_large(len(series.values) ** 2)
    ties = np.zeros((2, len(series.values)), bool)
    return joint.sscm(series, request, ties), ties
