"""The sums about a centre in mixed precision, which is faster than an exact pass.

The gradient and the SSCM need double precision. Their derivatives only multiply a tiny step, so a
rough pass finds those, and leaves each 1 / distance for one Newton step to refine.
"""

from typing import Any

from ..._base.arrays import Floats
from ..compiler.jit import inlined
from ..compiler.simd import (
    ROUGH_WIDTH,
    WIDTH,
    add,
    load,
    load_whole,
    new_sum,
    store,
    total,
    widened,
)
from ..weights import weight_lanes
from .median_init import rough_counts, rough_offsets, rough_weights
from .signs import Cloud, Sums


@inlined
def _twice_signs(cloud: Cloud, x: Any, y: Any, tx: float, ty: float, rough: Any) -> tuple[Any, Any]:
    """Return twice the signs of lanes of points, from a ``rough`` 1 / distance."""
    dx = (x - cloud.x0) * cloud.x_factor - tx
    dy = (y - cloud.y0) * cloud.y_factor - ty
    twice = rough * (3.0 - (dx * dx + dy * dy) * (rough * rough))
    return dx * twice, dy * twice


@inlined
def sums_about(
    cloud: Cloud, tx: float, ty: float, x: float, y: float, workspace: Floats, weighted: bool
) -> Sums:
    """Sum about (tx + x, ty + y). This overwrites the points that ``approach`` has stored.

    The Newton step errs low, so ``coincident``, the weight that the signs leave over, bounds the
    error of the sums in double precision. A point at the centre makes it large, or NaN.
    """
    n = len(cloud.x)
    w = cloud.w
    hxx = hxy = hyy = ux = uy = vx = vy = bend = new_sum(rough_counts(n))
    for i in range(0, n, ROUGH_WIDTH):
        dx, dy, inverse = rough_offsets(workspace, i, x, y)
        if i + ROUGH_WIDTH > n:
            inverse = inverse * rough_counts(n - i)
        store(workspace, i >> 1, inverse)
        sx, sy = dx * inverse, dy * inverse
        pull = inverse * rough_weights(workspace, n, i, weighted)
        wx, wy = sx * pull, sy * pull
        xy = wy * sx
        bend = add(bend, pull * inverse)
        hxx, hxy = add(hxx, wy * sy), add(hxy, xy)
        hyy = add(hyy, wx * sx)
        ux, uy = add(ux, wx), add(uy, wy)
        vx, vy = add(vx, xy * sy), add(vy, xy * sx)

    # The rows that fill no whole vector come first, so that the loop sees whole vectors only.
    tx, ty = tx + x, ty + y
    last = (n - 1) & -WIDTH
    rough = widened(workspace, last >> 1)
    a, b = _twice_signs(cloud, load(cloud.x, last), load(cloud.y, last), tx, ty, rough)
    mass = weight_lanes(w, last, weighted)
    zero = new_sum(a)
    gx, gy = add(zero, a * mass), add(zero, b * mass)
    sxx, sxy = add(zero, a * mass * a), add(zero, a * mass * b)
    syy = add(zero, b * mass * b)
    for i in range(0, last, WIDTH):
        rough = widened(workspace, i >> 1)
        a, b = _twice_signs(cloud, load_whole(cloud.x, i), load_whole(cloud.y, i), tx, ty, rough)
        ma, mb = (a * load_whole(w, i), b * load_whole(w, i)) if weighted else (a, b)
        gx, gy = add(gx, ma), add(gy, mb)
        sxx, sxy = add(sxx, ma * a), add(sxy, ma * b)
        syy = add(syy, mb * b)
    xx, yy = total(sxx) / 4, total(syy) / 4
    return Sums(
        cloud.mass - xx - yy, total(gx) / 2, total(gy) / 2,
        total(hxx), -total(hxy), total(hyy), xx, total(sxy) / 4, yy,
        total(ux), total(uy), total(vx), total(vy), total(bend),
    )  # fmt: skip
