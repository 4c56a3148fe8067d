"""Starts for the spatial medians of pairs with few rows: one pair in each rough lane.

Among few points the median often lies on one, or close to one, where Newton's method fails. So each
step takes the distance to the nearest point as the cone that it is, and only the rest as quadratic.
As in ``median_init``, accuracy never rests on these steps.
"""

from typing import Any

from ..._base.arrays import Array
from ..compiler.jit import inlined
from ..compiler.simd import (
    ROUGH_WIDTH,
    count_above,
    fill,
    if_above,
    inverse_root,
    load_rough,
    narrow,
    store,
)

_STEPS = 5
_CLOSE = 2e-3
#: Each row of the workspace holds lanes of x, then of y.
ROW = 2 * ROUGH_WIDTH


@inlined
def _offsets(workspace: Array, i: int, x: Any, y: Any) -> tuple[Any, Any, Any]:
    dx = load_rough(workspace, i * ROW) - x
    dy = load_rough(workspace, i * ROW + ROUGH_WIDTH) - y
    return dx, dy, dx * dx + dy * dy


@inlined
def _step(workspace: Array, n: int, x: Any, y: Any) -> tuple[Any, Any, Any]:
    """Return a step from (x, y), and the row that it ends on, or -1."""
    px, py, least = _offsets(workspace, 0, x, y)
    row = gx = gy = hxx = hxy = trace = x * 0.0
    for i in range(1, n):
        dx, dy, square = _offsets(workspace, i, x, y)
        px = if_above(least, square, dx, px)
        py = if_above(least, square, dy, py)
        row = if_above(least, square, i, row)
        least = if_above(least, square, square, least)
    for i in range(n):
        dx, dy, square = _offsets(workspace, i, x, y)
        inverse = if_above(square, least * 1.00001, inverse_root(square), 0.0)
        sx, sy = dx * inverse, dy * inverse
        gx, gy = gx + sx, gy + sy
        trace = trace + inverse
        hxx, hxy = hxx + sy * inverse * sy, hxy - sy * inverse * sx
    # The norm of the other points' summed signs at the nearest point. Up to 1, that point is the
    # median.
    hyy = trace - hxx
    gx, gy = gx - hxx * px - hxy * py, gy - hxy * px - hyy * py
    pull = gx * gx + gy * gy
    bend = (hxx * gx * gx + 2.0 * hxy * gx * gy + hyy * gy * gy) / pull
    ridge = bend / (pull * inverse_root(pull) - 1.0)
    vx, vy = gx, gy
    for _ in range(3):  # as in the exact search's ``_cone_ridge``
        a = hxx + ridge
        c = hyy + ridge
        inverse = 1.0 / (a * c - hxy * hxy)
        vx, vy = (c * gx - hxy * gy) * inverse, (a * gy - hxy * gx) * inverse
        square = vx * vx + vy * vy
        rate = square - ridge * (c * vx * vx - 2.0 * hxy * vx * vy + a * vy * vy) * inverse
        ridge = ridge * rate / (rate + (ridge * square * inverse_root(square) - 1.0) * square)
    vx, vy = if_above(pull, 1.0, vx, 0.0), if_above(pull, 1.0, vy, 0.0)
    return px + vx, py + vy, if_above(pull, 1.0, -1.0, row)


@inlined
def approach(workspace: Array, n: int) -> int:
    """Step from 0 towards the medians of n rows. Return where x, y and the row are left."""
    x = y = row = narrow(fill(0.0), fill(0.0))
    for _ in range(_STEPS):
        dx, dy, row = _step(workspace, n, x, y)
        x, y = x + dx, y + dy
        if not count_above(dx * dx + dy * dy, _CLOSE * _CLOSE):
            break
    store(workspace, n * ROW, x)
    store(workspace, n * ROW + ROUGH_WIDTH, y)
    store(workspace, n * ROW + ROW, row)
    return n * ROW
