"""The spatial median in the plane."""

import math

from ..._base.arrays import Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from . import mixed
from .median_init import approach
from .signs import Cloud, Sums, correlation, distance_change, nearest, point, sscm_after, sums_about

# Convergence tolerance: the search stops once a Newton step would change the SSCM by about this
# much.
_SETTLED = 1e-11
# A bound on what a first-order update of the SSCM leaves out, relative to its diagonal.
_SECOND_ORDER = 8e-10
# Rounding noise in a sum of signs, per point.
_NOISE = 1e-15
#: Signs this close to collinear leave 1 - |rho| at about the square of it.
ON_A_LINE = 1e-10
_SINGLE = 2.5e-7
# Least number of rows for the mixed-precision finish. With fewer, its second pass costs more than
# it saves.
_MIXED_FROM = 48


@inlined
def solve(sums: Sums, ridge: float, x: float, y: float) -> tuple[float, float]:
    """Solve (Hessian + ridge I) v = (x, y)."""
    a = sums.hxx + ridge
    c = sums.hyy + ridge
    inverse = 1 / (a * c - sums.hxy * sums.hxy)
    return (c * x - sums.hxy * y) * inverse, (a * y - sums.hxy * x) * inverse


@inlined
def _slope(sums: Sums) -> float:
    """Return the steepest rate of descent. It is not positive at the median, and only there."""
    return math.sqrt(sums.gx * sums.gx + sums.gy * sums.gy) - sums.coincident


@helper
def _cone_ridge(sums: Sums, least: float) -> float:
    """Return the ridge that makes the Newton step right on top of m observations.

    There the total distance has a cone of slope m. Cone plus quadratic is least where
    ridge * |step| = m, and Newton's method finds that ridge from above.
    """
    m = sums.coincident
    slope = _slope(sums)
    gx, gy = sums.gx, sums.gy
    bend = (sums.hxx * gx * gx + 2 * sums.hxy * gx * gy + sums.hyy * gy * gy) / (gx * gx + gy * gy)
    ridge = greater(least, m * bend / slope)
    for _ in range(3):
        x, y = solve(sums, ridge, gx, gy)
        u, v = solve(sums, ridge, x, y)
        square = x * x + y * y
        rate = 1 - ridge * (x * u + y * v) / square
        excess = ridge * math.sqrt(square) / m - 1
        if rate > 1e-8 and excess > 0:
            ridge = greater(least, ridge / (1 + excess / rate))
    return ridge


@inlined
def _step(sums: Sums, n: float) -> tuple[float, float]:
    """Return a downhill Newton step, or zeros at the median."""
    if not _slope(sums) > _NOISE * n:
        return 0.0, 0.0
    trace = sums.hxx + sums.hyy
    ridge = _cone_ridge(sums, _NOISE * trace) if sums.coincident else _NOISE * trace
    x, y = solve(sums, ridge, sums.gx, sums.gy)
    # The quadratic model holds only within the harmonic mean distance, n / trace, so longer steps
    # are halved.
    square = (x * x + y * y) * trace * trace
    if square < (_SETTLED * n) * (_SETTLED * n) and not sums.coincident:
        return 0.0, 0.0
    while n * n < square < math.inf:
        x, y = x / 2, y / 2
        square = square / 4
    return x, y


@helper
def _backtrack(
    cloud: Cloud, sums: Sums, tx: float, ty: float, x: float, y: float
) -> tuple[float, float]:
    """Shorten a step until it lowers the total distance; return zeros if none does."""
    for _ in range(40):
        promised = sums.gx * x + sums.gy * y - sums.coincident * math.sqrt(x * x + y * y)
        if not promised > 0 or (tx + x == tx and ty + y == ty):
            break
        change = distance_change(cloud, tx, ty, x, y)
        if change < -0.1 * promised:
            return x, y
        shorter = greater(0.1, promised / (2 * (promised + change)))
        x, y = x * shorter, y * shorter
    return 0.0, 0.0


@helper
def _descend(cloud: Cloud, tx: float, ty: float, sums: Sums) -> tuple[float, float, Sums]:
    """Find the median by steps that all go downhill.

    Newton's method can creep towards an observation for ever. So the nearest one is tested: it is
    the median, or a lower point lies beside it, and the descent cannot come back to it.
    """
    n = cloud.mass
    tested = -1
    for _ in range(200):
        row = nearest(cloud, tx, ty)
        if row != tested:
            tested = row
            px, py = point(cloud, row)
            there = sums_about(cloud, px, py)
            x, y = _step(there, n)
            x, y = _backtrack(cloud, there, px, py, x, y)
            if x == 0 and y == 0:
                return px, py, there
            if distance_change(cloud, tx, ty, px + x - tx, py + y - ty) < 0:
                tx, ty = px + x, py + y
                sums = sums_about(cloud, tx, ty)
        x, y = _step(sums, n)
        x, y = _backtrack(cloud, sums, tx, ty, x, y)
        if x == 0 and y == 0:
            break
        tx, ty = tx + x, ty + y
        sums = sums_about(cloud, tx, ty)
    return tx, ty, sums


@inlined
def second_order_room(sums: Sums, square: float, least: float) -> float:
    """Return the slack in the SSCM's error bound after a Newton step of this squared length.

    In a thin cloud, the estimate rests on the ``least`` entry of the diagonal.
    """
    trace = sums.hxx + sums.hyy
    determinant = sums.hxx * sums.hyy - sums.hxy * sums.hxy
    return _SECOND_ORDER * least * determinant - square * sums.bend * trace * trace


@inlined
def _is_linear(sums: Sums, square: float) -> bool:
    """Say whether a Newton step is so short that a first-order update of the SSCM is accurate."""
    return second_order_room(sums, square, lesser(sums.sxx, sums.syy)) > 0


@inlined
def _quick(
    cloud: Cloud, tx: float, ty: float, workspace: Floats
) -> tuple[float, float, float, float]:
    """Approach the median, and try to finish in mixed precision. Failing that, rho is NaN."""
    x, y, is_close = approach(cloud, tx, ty, workspace)
    if is_close and len(cloud.x) >= _MIXED_FROM:
        if len(cloud.w):
            sums = mixed.sums_about(cloud, tx, ty, x, y, workspace, True)
        else:
            sums = mixed.sums_about(cloud, tx, ty, x, y, workspace, False)
        step_x, step_y = solve(sums, 0.0, sums.gx, sums.gy)
        # Rounding to single precision moves the points, as a longer step would.
        square = step_x * step_x + step_y * step_y + _SINGLE * _SINGLE * (1 + x * x + y * y)
        if square < 1e-4:
            x, y = x + step_x, y + step_y
            accurate = abs(sums.coincident) < _SETTLED * lesser(sums.sxx, sums.syy)
            if accurate and _is_linear(sums, square):
                rho, aspect = correlation(*sscm_after(sums, step_x, step_y))
                return rho, aspect, tx + x, ty + y
    return math.nan, math.nan, tx + x, ty + y


@inlined
def estimate(
    cloud: Cloud, tx: float, ty: float, search: bool, near: bool, workspace: Floats
) -> tuple[float, float, float, float]:
    """Return the correlation, the ratio of scales and the centre.

    If ``search``, the centre is the spatial median, the t that minimises sum |z - t|: step 2 of
    the estimate (Dürre and Vogel, 2016, section 1). Otherwise it is (tx, ty). If the start is
    ``near`` already, the rough steps are skipped.
    """
    n = cloud.mass
    x, y = 0.0, 0.0
    for again in range(2):
        if search and (again or not near):
            rho, aspect, tx, ty = _quick(cloud, tx + x, ty + y, workspace)
            if not math.isnan(rho):
                return rho, aspect, tx, ty
        sums = sums_about(cloud, tx, ty)
        x, y = 0.0, 0.0
        # The rough search cannot leave a start that lies on tied points. One exact step moves it
        # off them.
        if search and sums.coincident > 1 and not again:
            x, y = _step(sums, n)
        if not 0 < abs(x) + abs(y) < math.inf:
            break
    x = y = 0.0
    # Points on a line give 1 or -1, and only rounding noise would steer a search along it.
    search = search and sums.sxy * sums.sxy < (1 - ON_A_LINE) * sums.sxx * sums.syy
    while search:
        x, y = _step(sums, n)
        if (x == 0 and y == 0) or (not sums.coincident and _is_linear(sums, x * x + y * y)):
            break
        ahead = sums_about(cloud, tx + x, ty + y)
        if _slope(ahead) < 0.7 * _slope(sums):
            tx, ty = tx + x, ty + y
            sums = ahead
        else:
            tx, ty, sums = _descend(cloud, tx, ty, sums)
            x, y = 0.0, 0.0
            search = False
    rho, aspect = correlation(*sscm_after(sums, x, y))
    return rho, aspect, tx + x, ty + y
