"""The pair loop: pairs of variable by row ranges."""

from __future__ import annotations

import math

import numpy as np

from .._base import constants as const
from .._base.arrays import Array, Flags, Floats, Ints
from . import dependence
from .jit import helper, inlined, kernel
from .median import estimate
from .signs import Cloud, point
from .simd import WIDTH, all_finite, load, store
from .weights import Weights, room_for, weights_of

# Estimates closer than their accuracy count as equal, so in both tails.
_SAME_RHO = 1e-9
# In scale units from the coordinatewise median.
_ASTRAY = 3.0


@inlined
def _scales(a: Floats, b: Floats, i: int, j: int, ties: Flags) -> tuple[float, float]:
    """Return the scales of variables i and j from their margins, and note what ties did."""
    if a[const.KNOWN]:
        unit = max(a[const.SCALE] / a[const.KNOWN], b[const.SCALE] / b[const.KNOWN])
        return a[const.KNOWN] * unit, b[const.KNOWN] * unit
    a_tied = a[const.SCALE] <= const.TIED_QN * a[const.MAD]
    b_tied = b[const.SCALE] <= const.TIED_QN * b[const.MAD]
    if not (a_tied or b_tied):
        return a[const.SCALE], b[const.SCALE]
    if a_tied:
        ties[const.FELL_BACK if a[const.MAD] else const.NO_SCALE, i] = True
    if b_tied:
        ties[const.FELL_BACK if b[const.MAD] else const.NO_SCALE, j] = True
    return a[const.MAD], b[const.MAD]


@helper
def _tame(x: Floats, y: Floats, a: Floats, b: Floats, x_scale: float, y_scale: float) -> None:
    """Standardise in place, and pull points beyond FAR in along their ray."""
    for i in range(len(x)):
        dx, dy = x[i] - a[const.ANCHOR] - a[const.SHIFT], y[i] - b[const.ANCHOR] - b[const.SHIFT]
        x[i], y[i] = dx / x_scale, dy / y_scale
        if max(abs(x[i]), abs(y[i])) > const.FAR:
            log_x = math.log(min(abs(dx), 1.79e308)) - math.log(x_scale)
            log_y = math.log(min(abs(dy), 1.79e308)) - math.log(y_scale)
            x[i] = math.copysign(const.FAR * math.exp(min(log_x - log_y, 0.0)), dx)
            y[i] = math.copysign(const.FAR * math.exp(min(log_y - log_x, 0.0)), dy)


@inlined
def _is_wild(a: Floats, b: Floats, x_scale: float, y_scale: float) -> bool:
    """Say whether standardising could overflow."""
    return not max(a[const.REACH] * (1 / x_scale), b[const.REACH] * (1 / y_scale)) < const.FAR


@helper
def _keep_complete(x: Floats, y: Floats, w: Floats | None, scratch: Floats, first: int) -> int:
    """Copy the complete rows, and any weights, to the rows of ``scratch`` from ``first`` on."""
    xs, ys, size = scratch[first], scratch[first + 1], 0
    for start in range(0, len(x), WIDTH):
        some_x, some_y, stop = load(x, start), load(y, start), min(start + WIDTH, len(x))
        if all_finite(some_x + some_y):
            store(xs, size, some_x)
            store(ys, size, some_y)
            if w is not None:
                store(scratch[first + 2], size, load(w, start))
            size += stop - start
            continue
        for i in range(np.uintp(start), np.uintp(stop)):
            at = np.uintp(size)
            xs[at], ys[at] = x[i], y[i]
            if w is not None:
                scratch[first + 2, at] = w[i]
            size += (x[i] - x[i]) + (y[i] - y[i]) == 0
    return size


@inlined
def _cloud(
    x: Floats,
    y: Floats,
    w: Floats | None,
    a: Floats,
    b: Floats,
    x_scale: float,
    y_scale: float,
    scratch: Floats,
) -> tuple[Cloud, float, float]:
    """Return the complete rows as a cloud, with their centre. Ordinary data is not copied."""
    x0, y0, x_factor, y_factor = a[const.ANCHOR], b[const.ANCHOR], 1 / x_scale, 1 / y_scale
    tx, ty = a[const.SHIFT] * x_factor, b[const.SHIFT] * y_factor
    wild = _is_wild(a, b, x_scale, y_scale)
    if wild or a[const.COUNT] < len(x):
        n = _keep_complete(x, y, w, scratch, 1)
        x, y, w = scratch[1][:n], scratch[2][:n], room_for(w, scratch[3][:n])
    if wild:
        _tame(scratch[1][: len(x)], scratch[2], a, b, x_scale, y_scale)
        x0, y0, x_factor, y_factor, tx, ty = 0.0, 0.0, 1.0, 1.0, 0.0, 0.0
    return Cloud(x, y, w, a[const.WEIGHT_SUM], x0, y0, x_factor, y_factor), tx, ty


@inlined
def _hinted(
    cloud: Cloud, tx: float, ty: float, x: float, y: float, row: float
) -> tuple[float, float, bool]:
    """Move a start as a hint says, unless that has gone astray."""
    if not abs(x) + abs(y) < _ASTRAY:
        return tx, ty, False
    tx, ty = point(cloud, int(row)) if 0 <= row < len(cloud.x) else (tx + x, ty + y)
    return tx, ty, True


@kernel
def fit(
    values: Floats,
    owners: Ints,
    marginal_stats: Floats,
    left: Ints,
    right: Ints,
    starts: Ints,
    stops: Ints,
    first_range: int,
    weights: Weights | None,
    min_rows: int,
    search: bool,
    hints: Array,
    shuffles: tuple[int, int, int] | None,
    scratch: Floats,
    ties: Flags,
    products: Floats | None,
    out: Floats,
) -> bool:
    """Fill ``out``, field by range by pair. Both margins of a pair are of its complete rows.

    ``left`` and ``right`` count in ``marginal_stats``, and ``owners`` gives the variables of each.
    ``hints`` are from ``few.approach``, or empty. ``shuffles`` is (seed, first permutation, end).
    ``products`` gets a row for each pair, with the ranges end to end. What is None stays out of the
    compiled code.

    Rows of ``scratch`` are ROUGH_WIDTH longer than the longest range. Shuffles need six, and
    ordinary data one. Gaps and wild values need four: with fewer, the result is False.
    """
    for p in range(len(left)):
        i, j, end = left[p], right[p], 0
        for r in range(len(starts)):
            a, b = marginal_stats[i, first_range + r], marginal_stats[j, first_range + r]
            n, offset, end = int(a[const.COUNT]), end, end + stops[r] - starts[r]
            if n < max(min_rows, const.MIN_ROWS + a[const.N_COVARIATES]):
                continue
            if a[const.REACH] == 0 or b[const.REACH] == 0:
                continue
            x_scale, y_scale = _scales(a, b, i, j, ties)
            if not (0 < x_scale < math.inf and 0 < y_scale < math.inf):
                continue
            if i == j and shuffles is None:  # constant products are zero once centred
                out[const.RHO, r, p] = out[const.ASPECT, r, p] = 1.0
                continue
            x, y = values[owners[i]][starts[r] : stops[r]], values[owners[j]][starts[r] : stops[r]]
            if len(scratch) < 4 and (n < len(x) or _is_wild(a, b, x_scale, y_scale)):
                return False
            w = weights_of(weights, i, r)
            cloud, x_start, y_start = _cloud(x, y, w, a, b, x_scale, y_scale, scratch)
            tx, ty, near = x_start, y_start, False
            if len(hints) and x_scale == a[const.SCALE] and y_scale == b[const.SCALE]:
                tx, ty, near = _hinted(
                    cloud, tx, ty, hints[r, 0, p], hints[r, 1, p], hints[r, 2, p]
                )
            rho, aspect, tx, ty = estimate(cloud, tx, ty, search, near, scratch[0])
            out[const.RHO, r, p], out[const.ASPECT, r, p] = rho, aspect
            if products is not None:
                dependence.sign_products(cloud, tx, ty, products[p][offset:end])
            if shuffles is not None:
                _keep_complete(x, y, None, scratch, 3)
                x, y = scratch[3][:n], scratch[4][:n]
                at_most = at_least = np.int64(0)
                for number in range(shuffles[1], shuffles[2]):
                    dependence.shuffle_into(y, shuffles[0], number, scratch[5])
                    cloud, _, _ = _cloud(x, scratch[5][:n], w, a, b, x_scale, y_scale, scratch)
                    shuffled = estimate(cloud, x_start, y_start, search, False, scratch[0])[0]
                    at_most += not shuffled > rho + _SAME_RHO
                    at_least += not shuffled < rho - _SAME_RHO
                out[const.AT_MOST, r, p], out[const.AT_LEAST, r, p] = at_most, at_least
    return True
