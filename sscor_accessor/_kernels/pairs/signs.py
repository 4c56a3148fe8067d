"""Vectorised passes over the points of one pair."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Floats
from ..._base.constants import COINCIDE
from ..compiler.jit import helper, inlined
from ..compiler.scalars import lesser
from ..compiler.simd import (
    WIDTH,
    add,
    fill,
    if_above,
    inverse_root,
    lane_numbers,
    largest,
    load,
    new_sum,
    sqrt,
    total,
)
from ..weights import weight_lanes


class Cloud(NamedTuple):
    """Complete rows of a pair. Point i is ((x[i] - x0) * x_factor, (y[i] - y0) * y_factor).

    ``mass`` is the sum of the weights ``w``, or if they are empty the number of rows.
    """

    x: Floats
    y: Floats
    w: Floats
    mass: float
    x0: float
    y0: float
    x_factor: float
    y_factor: float


class Sums(NamedTuple):
    """Weighted sums over the signs s, at distances r, of the points apart from a centre."""

    coincident: float
    gx: float  # s: the downhill gradient of the total distance
    gy: float
    hxx: float  # (I - ss') / r: its Hessian
    hxy: float
    hyy: float
    sxx: float  # ss'
    sxy: float
    syy: float
    ux: float  # s / r, then sx sy^2 / r and sy sx^2 / r: how ss' changes with the centre
    uy: float
    vx: float
    vy: float
    bend: float  # 1 / r^2, which bounds every second derivative


@inlined
def point(cloud: Cloud, i: int) -> tuple[float, float]:
    """Return one point in scale units."""
    return (cloud.x[i] - cloud.x0) * cloud.x_factor, (cloud.y[i] - cloud.y0) * cloud.y_factor


@inlined
def _offsets(cloud: Cloud, i: int, tx: float, ty: float) -> tuple[Any, Any]:
    """Return lanes of points as seen from (tx, ty)."""
    dx = (load(cloud.x, i) - cloud.x0) * cloud.x_factor - tx
    dy = (load(cloud.y, i) - cloud.y0) * cloud.y_factor - ty
    return dx, dy


@inlined
def inverse_distance(dx: Any, dy: Any) -> Any:
    """Return 1 / distance for lanes of offsets. It is zero for points without a sign."""
    square = dx * dx + dy * dy
    return if_above(square, COINCIDE * COINCIDE, inverse_root(square), 0.0)


@inlined
def _rounded(w: Floats, rest: float, mass: float) -> float:
    """Round the weight of the points at the centre.

    It is the total weight less that of the signs, and so has rounding noise.
    """
    if not len(w):
        return np.rint(rest)
    return rest if rest > 1e-12 * mass else 0.0


@inlined
def add_signs(sums: Sums, sx: Any, sy: Any, inverse: Any, weight: Any) -> Sums:
    """Add lanes of points z, given by their signs and 1 / |z - t|, to sums of lanes.

    The spatial sign is s = (z - t) / |z - t|, and the SSCM is the mean of ss'. These are steps 3
    and 4 of the estimate (Dürre and Vogel, 2016, section 1). ``hxy`` has the opposite sign here.
    """
    coincident, gx, gy, hxx, hxy, hyy, sxx, sxy, syy, ux, uy, vx, vy, bend = sums
    xx, yy = sx * sx, sy * sy
    mx, my = sx * weight, sy * weight
    wx, wy = mx * inverse, my * inverse
    gx, gy = add(gx, mx), add(gy, my)
    bend = add(bend, inverse * weight * inverse)
    hxx, hxy = add(hxx, wy * sy), add(hxy, wy * sx)
    hyy = add(hyy, wx * sx)
    sxx, sxy = add(sxx, xx * weight), add(sxy, mx * sy)
    syy = add(syy, yy * weight)
    ux, uy = add(ux, wx), add(uy, wy)
    vx, vy = add(vx, wx * yy), add(vy, wy * xx)
    return Sums(coincident, gx, gy, hxx, hxy, hyy, sxx, sxy, syy, ux, uy, vx, vy, bend)


@inlined
def no_signs(z: Any) -> Sums:
    """Return sums that all start at the zeros ``z``."""
    return Sums(z, z, z, z, z, z, z, z, z, z, z, z, z, z)


@inlined
def _sums_about(cloud: Cloud, tx: float, ty: float, weighted: bool) -> Sums:
    n = len(cloud.x)
    s = no_signs(new_sum(fill(0.0)))
    # The rows that fill no whole vector come first, so that the loop sees whole vectors only.
    odd = (n - 1) % WIDTH + 1
    dx, dy = _offsets(cloud, 0, tx, ty)
    mass = weight_lanes(cloud.w, 0, weighted)
    inverse = if_above(odd, lane_numbers(), inverse_distance(dx, dy), 0.0)
    for i in range(odd, n + 1, WIDTH):
        points = dx * inverse, dy * inverse, inverse, mass
        if i < n:  # the next square root runs while these signs are summed
            dx, dy = _offsets(cloud, i, tx, ty)
            inverse = inverse_distance(dx, dy)
            mass = weight_lanes(cloud.w, i, weighted)
        s = add_signs(s, *points)
    slopes = total(s.gx), total(s.gy), total(s.hxx), -total(s.hxy), total(s.hyy)
    squares = total(s.sxx), total(s.sxy), total(s.syy)
    coincident = _rounded(cloud.w, cloud.mass - squares[0] - squares[2], cloud.mass)
    changes = total(s.ux), total(s.uy), total(s.vx), total(s.vy), total(s.bend)
    return Sums(coincident, *slopes, *squares, *changes)


@helper
def sums_about(cloud: Cloud, tx: float, ty: float) -> Sums:
    """Sum the gradient, the Hessian and the sign covariance about (tx, ty) in one pass."""
    return _sums_about(cloud, tx, ty, True) if len(cloud.w) else _sums_about(cloud, tx, ty, False)


@inlined
def sscm_after(sums: Sums, x: float, y: float) -> tuple[float, float, float]:
    """Return sxx, sxy and syy after a step of the centre, to first order."""
    diagonal = 2 * (sums.vy * y - sums.vx * x)
    across = (2 * sums.vy - sums.uy) * x + (2 * sums.vx - sums.ux) * y
    return sums.sxx + diagonal, sums.sxy + across, sums.syy - diagonal


@helper
def distance_change(cloud: Cloud, tx: float, ty: float, step_x: float, step_y: float) -> float:
    """Return the change of the total distance by a step.

    Each term is written as a quotient, which avoids cancellation for far points.
    """
    change = fill(0.0)
    for i in range(0, len(cloud.x), WIDTH):
        dx, dy = _offsets(cloud, i, tx, ty)
        ex, ey = dx - step_x, dy - step_y
        both = sqrt(dx * dx + dy * dy) + sqrt(ex * ex + ey * ey)
        counts = if_above(len(cloud.x) - i, lane_numbers(), both, 0.0)
        each = (step_x * (dx + ex) + step_y * (dy + ey)) / both
        change += if_above(counts, 0.0, each * weight_lanes(cloud.w, i, len(cloud.w) > 0), 0.0)
    return -total(change)


@helper
def nearest(cloud: Cloud, tx: float, ty: float) -> int:
    """Return the row of the point nearest to (tx, ty)."""
    least = fill(math.inf)
    rows = fill(0.0)
    for i in range(0, len(cloud.x), WIDTH):
        dx, dy = _offsets(cloud, i, tx, ty)
        square = dx * dx + dy * dy
        rows = if_above(least, square, lane_numbers() + i, rows)
        least = if_above(least, square, square, least)
    row = largest(if_above(least, -largest(0.0 - least), 0.0, rows))
    return lesser(int(row), len(cloud.x) - 1)


@inlined
def correlation(sxx: float, sxy: float, syy: float) -> tuple[float, float]:
    """Return the correlation and the ratio of scales of the shape matrix, the SSCM squared.

    rho = sxy (sxx + syy) / sqrt((sxx^2 + sxy^2) (syy^2 + sxy^2)). This is step 5 of the estimate,
    in a shorter form than that of Dürre and Vogel (2016, section 1).
    """
    root_xx = math.sqrt(sxx * sxx + sxy * sxy)
    root_yy = math.sqrt(syy * syy + sxy * sxy)
    if lesser(root_xx, root_yy) < 1e-140:  # the squares underflow
        root_xx = math.hypot(sxx, sxy)
        root_yy = math.hypot(syy, sxy)
    rho = sxy * (sxx + syy) / (root_xx * root_yy)
    if abs(rho) > 0.9:  # through 1 - rho^2, so that collinear points give exactly 1
        rest = (sxx * syy - sxy * sxy) / (root_xx * root_yy)
        rho = math.copysign(math.sqrt(1 - rest * rest), rho)
    return rho, root_xx / root_yy
