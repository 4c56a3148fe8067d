"""The pair loop: pairs of variable by row ranges."""

import math
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats
from ..bundles import PairBatch
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, all_finite, fill, if_above, lane_numbers, load, store, total
from ..weights import Weights, weight, weight_lanes, weights_of
from .median import estimate
from .median_batched import ON_ROW, SXX, SXY, SYY, X, Y
from .signs import Cloud, correlation, point

# A batched search that ends further from the coordinatewise median, in scale units, has diverged.
_ASTRAY = 3.0
# With fewer rows beyond its terms, a robust fit passes through most of them. Those residuals of 0
# are no ties of the data.
_SPARE_ROWS = 10
_is_tied = inlined(const.is_tied)
_is_low = inlined(const.is_low)


class Copies(NamedTuple):
    """Room for a pair's complete rows, ROUGH_WIDTH longer than the longest range."""

    x: Floats
    y: Floats
    w: Floats  # empty without weights


class Search(NamedTuple):
    """Whether the centre is searched for, any hints from ``median_batched``, and room."""

    wanted: bool
    hints: Floats
    workspace: Floats  # as long as the copies of x and w together


@inlined
def falls_back(a: Floats, b: Floats) -> bool:
    """Say whether ties defeat the scale of either variable, by their marginal statistics."""
    n = a[const.EFFECTIVE]
    return _is_tied(a[const.SCALE], a[const.MAD], n) or _is_tied(b[const.SCALE], b[const.MAD], n)


@inlined
def scales_of(a: Floats, b: Floats) -> tuple[float, float]:
    """Return a pair's scales from its marginal statistics. If ties defeat one, both take MAD."""
    if a[const.KNOWN]:
        unit = greater(a[const.SCALE] / a[const.KNOWN], b[const.SCALE] / b[const.KNOWN])
        return a[const.KNOWN] * unit, b[const.KNOWN] * unit
    if falls_back(a, b):
        return a[const.MAD], b[const.MAD]
    return a[const.SCALE], b[const.SCALE]


@inlined
def _note_ties(a: Floats, i: int, ties: Flags) -> None:
    scale = a[const.SCALE]
    mad = a[const.MAD]
    if scale > const.PARTLY_TIED * mad or a[const.KNOWN]:
        return
    if a[const.N_COVARIATES] and a[const.COUNT] - a[const.N_COVARIATES] < _SPARE_ROWS:
        return
    if _is_tied(scale, mad, a[const.EFFECTIVE]):
        ties[const.FELL_BACK if mad else const.NO_SCALE, i] = True
    elif _is_low(scale, mad, a[const.EFFECTIVE]):
        ties[const.LOW_SCALE, i] = True


@helper
def _tame(x: Floats, y: Floats, a: Floats, b: Floats, x_scale: float, y_scale: float) -> None:
    """Standardise in place, and pull points beyond FAR in along their ray."""
    for i in range(len(x)):
        dx = x[i] - a[const.ANCHOR] - a[const.SHIFT]
        dy = y[i] - b[const.ANCHOR] - b[const.SHIFT]
        x[i] = dx / x_scale
        y[i] = dy / y_scale
        if greater(abs(x[i]), abs(y[i])) > const.FAR:
            log_x = math.log(lesser(abs(dx), 1.79e308)) - math.log(x_scale)
            log_y = math.log(lesser(abs(dy), 1.79e308)) - math.log(y_scale)
            x[i] = math.copysign(const.FAR * math.exp(lesser(log_x - log_y, 0.0)), dx)
            y[i] = math.copysign(const.FAR * math.exp(lesser(log_y - log_x, 0.0)), dy)


@helper
def _keep_complete(x: Floats, y: Floats, copies: Copies) -> int:
    """Copy the complete rows, and return their number."""
    xs, ys = copies.x, copies.y
    size = 0
    for start in range(0, len(x), WIDTH):
        some_x, some_y = load(x, start), load(y, start)
        stop = lesser(start + WIDTH, len(x))
        if all_finite(some_x + some_y):
            store(xs, size, some_x)
            store(ys, size, some_y)
            size += stop - start
            continue
        for i in range(np.uintp(start), np.uintp(stop)):
            at = np.uintp(size)
            xs[at] = x[i]
            ys[at] = y[i]
            # x - x is 0 unless x is NaN or infinite, and this test needs no branch.
            size += (x[i] - x[i]) + (y[i] - y[i]) == 0
    return size


@helper
def _keep_weights(x: Floats, y: Floats, w: Floats, out: Floats) -> None:
    size = 0
    for i in range(len(w)):
        out[np.uintp(size)] = w[i]
        size += (x[i] - x[i]) + (y[i] - y[i]) == 0


@inlined
def cloud_of(
    x: Floats, y: Floats, w: Floats, a: Floats, b: Floats, copies: Copies
) -> tuple[Cloud, float, float, bool]:
    """Return the complete rows as a cloud, their centre, and whether far rows were pulled in."""
    x_scale, y_scale = scales_of(a, b)
    x0, y0 = a[const.ANCHOR], b[const.ANCHOR]
    x_factor, y_factor = 1 / x_scale, 1 / y_scale
    tx, ty = a[const.SHIFT] * x_factor, b[const.SHIFT] * y_factor
    wild = not greater(a[const.REACH] * x_factor, b[const.REACH] * y_factor) < const.FAR
    if wild or a[const.COUNT] < len(x):  # ordinary data is not copied
        n = _keep_complete(x, y, copies)
        if len(w):
            _keep_weights(x, y, w, copies.w)
        x, y = copies.x[:n], copies.y[:n]
        w = copies.w[:n]
    if wild:
        _tame(copies.x[: len(x)], copies.y, a, b, x_scale, y_scale)
        x0, y0 = 0.0, 0.0
        x_factor, y_factor = 1.0, 1.0
        tx, ty = 0.0, 0.0
    return Cloud(x, y, w, a[const.WEIGHT_SUM], x0, y0, x_factor, y_factor), tx, ty, wild


@inlined
def _hinted(
    cloud: Cloud, tx: float, ty: float, x: float, y: float, row: float
) -> tuple[float, float, bool]:
    """Move the starting point to that of the batched search, unless that search has diverged."""
    if not abs(x) + abs(y) < _ASTRAY:
        return tx, ty, False
    tx, ty = point(cloud, int(row)) if 0 <= row < len(cloud.x) else (tx + x, ty + y)
    return tx, ty, True


@kernel
def fit(
    batch: PairBatch, weights: Weights, search: Search, copies: Copies, ties: Flags, out: Floats
) -> None:
    """Fill ``out``, field by range by pair, and flag the variables whose scale ties affected."""
    values, originals, stats, left, right, starts, stops, first_range, min_rows = batch
    hints = search.hints
    for p in range(len(left)):
        i, j = left[p], right[p]
        for r in range(len(starts)):
            a, b = stats[i, first_range + r], stats[j, first_range + r]
            n = a[const.COUNT]
            if n < min_rows or n < const.MIN_ROWS + a[const.N_COVARIATES]:
                continue
            if a[const.REACH] == 0 or b[const.REACH] == 0:
                continue
            _note_ties(a, i, ties)
            _note_ties(b, j, ties)
            x_scale, y_scale = scales_of(a, b)
            if not (0 < x_scale < math.inf and 0 < y_scale < math.inf):
                continue
            if i == j:
                out[const.RHO, r, p] = out[const.ASPECT, r, p] = 1.0
                continue
            rows = slice(starts[r], stops[r])
            w = weights_of(weights, i, r)[0]
            x, y = values[originals[i]][rows], values[originals[j]][rows]
            cloud, tx, ty, wild = cloud_of(x, y, w, a, b, copies)
            near = False
            if len(hints) and x_scale == a[const.SCALE] and y_scale == b[const.SCALE]:
                hint = hints[r, :, p]
                tx, ty, near = _hinted(cloud, tx, ty, hint[X], hint[Y], hint[ON_ROW])
            if near and hints[r, SXX, p] > 0 and not wild:
                rho, aspect = correlation(hints[r, SXX, p], hints[r, SXY, p], hints[r, SYY, p])
            else:
                rho, aspect, tx, ty = estimate(cloud, tx, ty, search.wanted, near, search.workspace)
            out[const.RHO, r, p] = rho
            out[const.ASPECT, r, p] = aspect
            out[const.CENTRE_X, r, p], out[const.CENTRE_Y, r, p] = tx, ty


@helper
def _centred_products(cloud: Cloud, tx: float, ty: float, u: Floats) -> None:
    """Write the rows' centred sign products, times their weights."""
    for i in range(len(cloud.x)):
        x, y = point(cloud, i)
        square = (x - tx) * (x - tx) + (y - ty) * (y - ty)
        u[i] = 2 * (x - tx) * (y - ty) / square if square > const.COINCIDE**2 else 0.0
    summed = fill(0.0)
    for i in range(0, len(cloud.x), WIDTH):
        each = load(u, i) * weight_lanes(cloud.w, i, len(cloud.w) > 0)
        summed += if_above(len(cloud.x) - i, lane_numbers(), each, 0.0)
    mean = total(summed) / cloud.mass
    for i in range(len(cloud.x)):
        u[i] = (u[i] - mean) * weight(cloud.w, i)


@inlined
def back_to_rows(x: Floats, y: Floats, n: int, u: Floats) -> None:
    """Spread the first n values of u over the complete rows of x and y. The others get zero."""
    row = len(u)
    while row > n:  # from the last, so that none is overwritten before it has moved
        row -= 1
        is_complete = math.isfinite(x[row]) and math.isfinite(y[row])
        n -= is_complete
        u[row] = u[n] if is_complete else 0.0


@kernel
def sign_products(
    batch: PairBatch, weights: Weights, copies: Copies, fitted: Floats, out: Floats
) -> None:
    """Fill the zeroed ``out``, pair by row, about the centres that ``fit`` has found."""
    values, originals, stats, left, right, starts, stops, first_range, _ = batch
    for p in range(len(left)):
        i, j = left[p], right[p]
        end = 0
        for r in range(len(starts)):
            u = out[p][end : end + stops[r] - starts[r]]
            end += len(u)
            tx, ty = fitted[const.CENTRE_X, r, p], fitted[const.CENTRE_Y, r, p]
            if math.isnan(tx):
                continue
            a, b = stats[i, first_range + r], stats[j, first_range + r]
            rows = slice(starts[r], stops[r])
            w = weights_of(weights, i, r)[0]
            x, y = values[originals[i]][rows], values[originals[j]][rows]
            cloud = cloud_of(x, y, w, a, b, copies)[0]
            _centred_products(cloud, tx, ty, u)
            back_to_rows(x, y, len(cloud.x), u)
