"""Vectorised passes over the points of one pair."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._layout import COINCIDE, Floats
from .jit import helper
from .lanes import WIDTH, fill, if_above, lane_numbers, largest, load, maximum, sqrt, total


class Cloud(NamedTuple):
    """Complete rows of a pair. Point i is ((x[i] - x0) * x_factor, (y[i] - y0) * y_factor)."""

    x: Floats
    y: Floats
    x0: float
    y0: float
    x_factor: float
    y_factor: float


class Sums(NamedTuple):
    """Sums over the signs s, at distances r, of the points that do not coincide with a centre."""

    coincident: float
    gx: float  # s: the downhill gradient of the total distance
    gy: float
    hxx: float  # (I - ss') / r: its Hessian
    hxy: float
    hyy: float
    sxx: float  # ss'
    sxy: float
    syy: float
    closeness: float  # the largest 1 / r


@helper
def point(cloud: Cloud, i: int) -> tuple[float, float]:
    """Return one point in scale units."""
    return (cloud.x[i] - cloud.x0) * cloud.x_factor, (cloud.y[i] - cloud.y0) * cloud.y_factor


@helper
def _offsets(cloud: Cloud, i: int, tx: float, ty: float) -> tuple[Any, Any, Any]:
    """Return lanes of points as seen from (tx, ty), and a number that is positive in real ones."""
    dx = (load(cloud.x, i) - cloud.x0) * cloud.x_factor - tx
    dy = (load(cloud.y, i) - cloud.y0) * cloud.y_factor - ty
    return dx, dy, (len(cloud.x) - i) - lane_numbers()


@helper
def _weighted(cloud: Cloud, i: int, tx: float, ty: float) -> tuple[Any, Any, Any]:
    """Return lanes of offsets and 1 / distance, which is zero for points without a sign."""
    dx, dy, real = _offsets(cloud, i, tx, ty)
    square = dx * dx + dy * dy
    least = if_above(real, 0.0, COINCIDE * COINCIDE, math.inf)
    return dx, dy, if_above(square, least, 1.0 / sqrt(square), 0.0)


@helper
def sums_about(cloud: Cloud, tx: float, ty: float) -> Sums:
    """Sum the gradient, the Hessian and the sign covariance about (tx, ty) in one pass."""
    signed = gx = gy = hxx = hxy = hyy = sxx = sxy = syy = closeness = fill(0.0)
    ahead = _weighted(cloud, 0, tx, ty)
    for i in range(0, len(cloud.x), WIDTH):
        dx, dy, weight = ahead
        if i + WIDTH < len(cloud.x):
            ahead = _weighted(cloud, i + WIDTH, tx, ty)
        sx, sy = dx * weight, dy * weight
        xx, xy, yy = sx * sx, sx * sy, sy * sy
        signed = if_above(weight, 0.0, signed + 1.0, signed)
        gx, gy = gx + sx, gy + sy
        hxx, hxy, hyy = hxx + yy * weight, hxy - xy * weight, hyy + xx * weight
        sxx, sxy, syy = sxx + xx, sxy + xy, syy + yy
        closeness = maximum(weight, closeness)
    return Sums(
        len(cloud.x) - total(signed),
        total(gx),
        total(gy),
        total(hxx),
        total(hxy),
        total(hyy),
        total(sxx),
        total(sxy),
        total(syy),
        largest(closeness),
    )


@helper
def distance_change(cloud: Cloud, tx: float, ty: float, step_x: float, step_y: float) -> float:
    """Return what a step adds to the total distance, in a form that outliers cannot swamp."""
    change = fill(0.0)
    for i in range(0, len(cloud.x), WIDTH):
        dx, dy, real = _offsets(cloud, i, tx, ty)
        ex, ey = dx - step_x, dy - step_y
        both = sqrt(dx * dx + dy * dy) + sqrt(ex * ex + ey * ey)
        change += if_above(real * both, 0.0, (step_x * (dx + ex) + step_y * (dy + ey)) / both, 0.0)
    return -total(change)


@helper
def nearest(cloud: Cloud, tx: float, ty: float) -> int:
    """Return the row of the point nearest to (tx, ty)."""
    least, rows = fill(math.inf), fill(0.0)
    for i in range(0, len(cloud.x), WIDTH):
        dx, dy, _ = _offsets(cloud, i, tx, ty)
        square = dx * dx + dy * dy
        rows = if_above(least, square, lane_numbers() + i, rows)
        least = if_above(least, square, square, least)
    row = largest(if_above(least, -largest(0.0 - least), 0.0, rows))
    return min(int(row), len(cloud.x) - 1)


@helper
def correlation(sums: Sums) -> tuple[float, float]:
    """Return the correlation and the ratio of scales of the shape matrix, the SSCM squared."""
    root_xx = math.sqrt(sums.sxx * sums.sxx + sums.sxy * sums.sxy)
    root_yy = math.sqrt(sums.syy * sums.syy + sums.sxy * sums.sxy)
    if min(root_xx, root_yy) < 1e-140:  # the squares underflow
        root_xx, root_yy = math.hypot(sums.sxx, sums.sxy), math.hypot(sums.syy, sums.sxy)
    rho = sums.sxy * (sums.sxx + sums.syy) / (root_xx * root_yy)
    if abs(rho) > 0.9:  # through 1 - rho^2, so that a line gives exactly 1
        rest = (sums.sxx * sums.syy - sums.sxy * sums.sxy) / (root_xx * root_yy)
        rho = math.copysign(math.sqrt(1 - rest * rest), rho)
    return rho, root_xx / root_yy
