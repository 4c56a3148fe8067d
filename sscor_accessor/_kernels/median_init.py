"""A start for the spatial median, from Newton steps in single precision.

These passes cost a tenth of an exact one. Accuracy never rests on them: on anything awkward they
stop, and the exact search goes on from the last good point.
"""

from __future__ import annotations

import math
from typing import Any

from .._base.arrays import Floats
from .jit import inlined
from .signs import Cloud
from .simd import (
    ROUGH_WIDTH,
    WIDTH,
    add,
    if_above,
    inverse_root,
    lane_numbers,
    load,
    load_rough,
    narrow,
    new_sum,
    store,
    total,
)
from .weights import weight_lanes

# After a step this short, in harmonic mean distances, one exact pass nearly always suffices.
_CLOSE = 1.5e-3
# A Hessian with a smaller determinant, for its trace, is too flat for single precision.
_FLAT = 1e-3
# It keeps a point at the centre from dividing by zero.
_TINY = 1e-20


@inlined
def _copy(cloud: Cloud, tx: float, ty: float, workspace: Floats) -> None:
    """Store the offsets from (tx, ty): rough lanes of x and of y in turn."""
    x, y, x_factor, y_factor = cloud.x, cloud.y, cloud.x_factor, cloud.y_factor
    x0, y0 = cloud.x0 * x_factor + tx, cloud.y0 * y_factor + ty
    for i in range(0, len(x), ROUGH_WIDTH):
        j = i + WIDTH
        store(workspace, i, narrow(load(x, i) * x_factor - x0, load(x, j) * x_factor - x0))
        store(workspace, j, narrow(load(y, i) * y_factor - y0, load(y, j) * y_factor - y0))


@inlined
def _terms(workspace: Floats, i: int, x: float, y: float) -> tuple[Any, Any, Any]:
    dx, dy = load_rough(workspace, i) - x, load_rough(workspace, i + WIDTH) - y
    return dx, dy, inverse_root(dx * dx + (dy * dy + _TINY))


@inlined
def _masses(w: Floats, i: int, weighted: bool) -> Any:
    return narrow(weight_lanes(w, i, weighted), weight_lanes(w, i + WIDTH, weighted))


@inlined
def _sums(
    workspace: Floats, w: Floats, n: int, x: float, y: float, weighted: bool
) -> tuple[float, float, float, float, float]:
    """Return the gradient, two entries of the Hessian, and its trace."""
    last = (n - 1) // ROUGH_WIDTH * ROUGH_WIDTH
    counts = narrow(
        if_above(n - last, lane_numbers(), 1.0, 0.0),
        if_above(n - last - WIDTH, lane_numbers(), 1.0, 0.0),
    )
    gx = gy = hxx = hxy = trace = new_sum(counts)
    dx, dy, inverse = _terms(workspace, last, x, y)
    inverse, mass = inverse * counts, _masses(w, last, weighted)
    for i in range(0, last + 1, ROUGH_WIDTH):
        sx, sy, m, pull = dx * inverse, dy * inverse, mass, inverse * mass
        if i < last:
            dx, dy, inverse = _terms(workspace, i, x, y)
            mass = _masses(w, i, weighted)
        gx, gy, trace = add(gx, sx * m), add(gy, sy * m), add(trace, pull)
        hxx, hxy = add(hxx, sy * pull * sy), add(hxy, sy * pull * sx)
    return total(gx), total(gy), total(hxx), -total(hxy), total(trace)


@inlined
def approach(cloud: Cloud, tx: float, ty: float, workspace: Floats) -> tuple[float, float]:
    """Move (tx, ty) towards the median. ``workspace`` is ROUGH_WIDTH longer than the cloud."""
    _copy(cloud, tx, ty, workspace)
    n, steepest = len(cloud.x), math.inf
    x = y = good_x = good_y = 0.0
    for _ in range(10):
        if len(cloud.w):
            gx, gy, hxx, hxy, trace = _sums(workspace, cloud.w, n, x, y, True)
        else:
            gx, gy, hxx, hxy, trace = _sums(workspace, cloud.w, n, x, y, False)
        determinant, slope = hxx * (trace - hxx) - hxy * hxy, gx * gx + gy * gy
        if not determinant > _FLAT * trace * trace:
            break
        if not slope < steepest:
            x, y = (x + good_x) / 2, (y + good_y) / 2
            continue
        good_x, good_y, steepest = x, y, slope
        step_x = ((trace - hxx) * gx - hxy * gy) / determinant
        step_y = (hxx * gy - hxy * gx) / determinant
        x, y = x + step_x, y + step_y
        if (step_x * step_x + step_y * step_y) * trace * trace < (_CLOSE * cloud.mass) ** 2:
            return tx + x, ty + y
    return tx + good_x, ty + good_y
