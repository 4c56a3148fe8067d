"""A start for the spatial median, from Newton steps in single precision.

These passes cost a tenth of an exact one. Accuracy never rests on them: on anything awkward they
stop, and the exact search goes on from the last good point.
"""

import math
from typing import Any

from ..._base.arrays import Floats
from ..compiler.jit import inlined
from ..compiler.simd import (
    ROUGH_WIDTH,
    WIDTH,
    add,
    fill,
    if_above,
    inverse_root,
    lane_numbers,
    load,
    load_rough,
    load_whole,
    narrow,
    new_sum,
    store,
    total,
)
from .signs import Cloud

# After a step this short, in harmonic mean distances, one exact pass nearly always suffices.
_CLOSE = 1.5e-3
# A Hessian with a smaller determinant, for its trace, is too flat for single precision.
_FLAT = 1e-3
# A floor that avoids a division by zero, for a point at the centre.
_TINY = 1e-20


@inlined
def _padded(n: int) -> int:
    return (n + ROUGH_WIDTH - 1) & -ROUGH_WIDTH


@inlined
def _copy(cloud: Cloud, tx: float, ty: float, workspace: Floats) -> None:
    """Store the offsets from (tx, ty): rough lanes of x and of y in turn, and then any weights."""
    x, y = cloud.x, cloud.y
    x_factor, y_factor = cloud.x_factor, cloud.y_factor
    x0, y0 = cloud.x0 * x_factor + tx, cloud.y0 * y_factor + ty
    last = (len(x) - 1) & -ROUGH_WIDTH
    for i in range(0, last, ROUGH_WIDTH):
        a, b = load_whole(x, i), load_whole(x, i + WIDTH)
        store(workspace, i, narrow(a * x_factor - x0, b * x_factor - x0))
        a, b = load_whole(y, i), load_whole(y, i + WIDTH)
        store(workspace, i + WIDTH, narrow(a * y_factor - y0, b * y_factor - y0))
    j = last + WIDTH
    store(workspace, last, narrow(load(x, last) * x_factor - x0, load(x, j) * x_factor - x0))
    store(workspace, j, narrow(load(y, last) * y_factor - y0, load(y, j) * y_factor - y0))
    for i in range(0, len(cloud.w), ROUGH_WIDTH):
        weights = narrow(load(cloud.w, i), load(cloud.w, i + WIDTH))
        store(workspace, _padded(len(x)) + (i >> 1), weights)


@inlined
def rough_offsets(workspace: Floats, i: int, x: float, y: float) -> tuple[Any, Any, Any]:
    """Return rough lanes of the stored points as seen from (x, y), and 1 / distance."""
    dx = load_rough(workspace, i) - x
    dy = load_rough(workspace, i + WIDTH) - y
    return dx, dy, inverse_root(dx * dx + (dy * dy + _TINY))


@inlined
def rough_weights(workspace: Floats, n: int, i: int, weighted: bool) -> Any:
    """Return rough lanes of the stored weights."""
    ones = narrow(fill(1.0), fill(1.0))
    return load_rough(workspace, _padded(n) + (i >> 1)) if weighted else ones


@inlined
def rough_counts(n: int) -> Any:
    """Return rough lanes of n ones, and then zeros."""
    lanes = lane_numbers()
    return narrow(if_above(n, lanes, 1.0, 0.0), if_above(n - WIDTH, lanes, 1.0, 0.0))


@inlined
def _sums(
    workspace: Floats, n: int, x: float, y: float, weighted: bool
) -> tuple[float, float, float, float, float]:
    """Return the gradient, two entries of the Hessian, and its trace."""
    last = (n - 1) // ROUGH_WIDTH * ROUGH_WIDTH
    counts = rough_counts(n - last)
    gx = gy = hxx = hxy = trace = new_sum(counts)
    dx, dy, inverse = rough_offsets(workspace, last, x, y)
    inverse = inverse * counts
    mass = rough_weights(workspace, n, last, weighted)
    for i in range(0, last + 1, ROUGH_WIDTH):
        sx, sy = dx * inverse, dy * inverse
        m = mass
        pull = inverse * mass
        if i < last:
            dx, dy, inverse = rough_offsets(workspace, i, x, y)
            mass = rough_weights(workspace, n, i, weighted)
        gx, gy = add(gx, sx * m), add(gy, sy * m)
        trace = add(trace, pull)
        hxx, hxy = add(hxx, sy * pull * sy), add(hxy, sy * pull * sx)
    return total(gx), total(gy), total(hxx), -total(hxy), total(trace)


@inlined
def approach(cloud: Cloud, tx: float, ty: float, workspace: Floats) -> tuple[float, float, bool]:
    """Return a step from (tx, ty) towards the median, and whether it has come close.

    The points stay in the workspace, as seen from (tx, ty). It is ROUGH_WIDTH longer than the
    cloud, and with weights twice that.
    """
    _copy(cloud, tx, ty, workspace)
    n = len(cloud.x)
    steepest = math.inf
    x = y = good_x = good_y = 0.0
    for _ in range(10):
        if len(cloud.w):
            gx, gy, hxx, hxy, trace = _sums(workspace, n, x, y, True)
        else:
            gx, gy, hxx, hxy, trace = _sums(workspace, n, x, y, False)
        determinant = hxx * (trace - hxx) - hxy * hxy
        slope = gx * gx + gy * gy
        if not determinant > _FLAT * trace * trace:
            break
        if not slope < steepest:
            x, y = (x + good_x) / 2, (y + good_y) / 2
            continue
        good_x, good_y = x, y
        steepest = slope
        step_x = ((trace - hxx) * gx - hxy * gy) / determinant
        step_y = (hxx * gy - hxy * gx) / determinant
        x, y = x + step_x, y + step_y
        if (step_x * step_x + step_y * step_y) * trace * trace < (_CLOSE * cloud.mass) ** 2:
            return x, y, True
    return good_x, good_y, False
