"""The sandwich variance of a reweighted estimate. See "The error" in docs/method.md.

The fit solves five equations, mean(psi) = 0, for its centre and scatter. With J minus their mean
derivative, a row's influence on a function g of the scatter is grad(g)' J^-1 psi. All is computed
in whitened points, scaled so that a row's weight ends at the distance 1.
"""

import math
from typing import NamedTuple

from ..._base.arrays import Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater
from ..compiler.simd import WIDTH, add, fill, if_above, load_whole, new_sum, store, total
from ..weights import weight_lanes
from .ellipses import Ellipse, Points, Room, Whitening, consistency, root_weight, whitened

# The five parameters are the centre and the scatter. Their equations hold the monomials u, v, u^2,
# uv and v^2, which have these powers, and enter the squared distance with these factors.
_PARAMETERS = 5
_U_POWERS = (1, 0, 2, 1, 0)
_V_POWERS = (0, 1, 0, 1, 2)
_IN_DISTANCE = (2.0, 2.0, 1.0, 2.0, 1.0)
# In n rows the sandwich errs high, by about the factor 1 + _EXCESS / n. The study `reweighting`
# checks the coverage that this gives.
_EXCESS = 5.0
#: The variance is at most this multiple of the one that takes the weights as fixed.
MOST_INFLATION = 9.0


class Quadratic(NamedTuple):
    """The coefficients of u^2, uv and v^2; or a symmetric matrix by its three entries."""

    uu: float
    uv: float
    vv: float


class Sandwich(NamedTuple):
    """Moments of the rows' influence values. A variance is that of the estimate, times the rows."""

    variance: float
    kurtosis: float
    mean: float
    #: The variance if the weights were fixed, and if only the estimate itself moved them.
    with_fixed_weights: float
    with_one_parameter: float


@inlined
def small_sample_excess(n: float) -> float:
    """Return the factor by which a sandwich of n rows is divided."""
    return 1 + _EXCESS / n


@inlined
def _scatter_after(e: Ellipse, whitening: Whitening, cutoff: float) -> Ellipse:
    """Return the whitened scatter. It is the identity unless variances were hidden."""
    u_factor, _, v_factor, v_from_u, _ = whitening
    slope = (e.slope * v_factor + v_from_u) / u_factor
    variance = cutoff * e.variance * u_factor * u_factor
    return Ellipse(0.0, 0.0, variance, slope, cutoff * e.residual * v_factor * v_factor)


@inlined
def _gradient(scatter: Ellipse, along: float, across: float) -> Quadratic:
    """Write along (q^2 - r^2) / 2 + across qr in u and v, where the scatter whitens q and r."""
    q_from_u = 1 / math.sqrt(scatter.variance)
    r_from_v = 1 / math.sqrt(scatter.residual)
    r_from_u = -scatter.slope * r_from_v
    return Quadratic(
        along * (q_from_u * q_from_u - r_from_u * r_from_u) / 2 + across * q_from_u * r_from_u,
        (across * q_from_u - along * r_from_u) * r_from_v,
        -along * r_from_v * r_from_v / 2,
    )


@helper
def _sum_moments(points: Points, whitening: Whitening, m: Floats) -> float:
    """Write the sums of sqrt(w) u^i v^j into ``m[i, j]``. Return the sum of w."""
    s = m10 = m01 = m20 = m11 = m02 = m30 = m21 = m12 = m03 = new_sum(fill(0.0))
    m40 = m31 = m22 = m13 = m04 = s
    for i in range(0, points.n, WIDTH):
        u, v = whitened(load_whole(points.u, i), load_whole(points.v, i), whitening)
        root = root_weight(u, v)
        r = root * weight_lanes(points.w, i, len(points.w) > 0)
        ru, rv = r * u, r * v
        s = add(s, r * root)
        m10, m01 = add(m10, ru), add(m01, rv)
        ruu, rvv = ru * u, rv * v
        m20, m11, m02 = add(m20, ruu), add(m11, ru * v), add(m02, rvv)
        ruuu, ruuv, rvvv = ruu * u, ruu * v, rvv * v
        m30, m21, m12, m03 = add(m30, ruuu), add(m21, ruuv), add(m12, rvv * u), add(m03, rvvv)
        m40, m31, m22 = add(m40, ruuu * u), add(m31, ruuu * v), add(m22, ruuv * v)
        m13, m04 = add(m13, rvvv * u), add(m04, rvvv * v)
    m[1, 0], m[0, 1] = total(m10), total(m01)
    m[2, 0], m[1, 1], m[0, 2] = total(m20), total(m11), total(m02)
    m[3, 0], m[2, 1], m[1, 2], m[0, 3] = total(m30), total(m21), total(m12), total(m03)
    m[4, 0], m[3, 1], m[2, 2] = total(m40), total(m31), total(m22)
    m[1, 3], m[0, 4] = total(m13), total(m04)
    return total(s)


@helper
def _solve(system: Floats) -> bool:
    """Turn the last column into the solution, by Gauss and Jordan. Say whether it is finite."""
    for k in range(_PARAMETERS):
        best = k
        for row in range(k + 1, _PARAMETERS):
            best = row if abs(system[row, k]) > abs(system[best, k]) else best
        factor = 1 / system[best, k]
        for column in range(k, _PARAMETERS + 1):
            value = system[best, column] * factor
            system[best, column] = system[k, column]
            system[k, column] = value
        for row in range(_PARAMETERS):
            multiple = system[row, k] if row != k else 0.0
            for column in range(k + 1, _PARAMETERS + 1):
                system[row, column] -= multiple * system[k, column]
    size = 0.0
    for row in range(_PARAMETERS):
        size += abs(system[row, _PARAMETERS])
    return size < math.inf


@helper
def _multipliers(
    points: Points, whitening: Whitening, s: Quadratic, factor: float, g: Quadratic, room: Room
) -> tuple[float, float, Quadratic, float]:
    """Return grad(g)' J^-1, for the centre and the scatter ``s``, and the sum of the weights."""
    m, system = room.equations[:_PARAMETERS], room.equations[_PARAMETERS:]
    kept = _sum_moments(points, whitening, m)
    constants = (0.0, 0.0, s.uu, s.uv, s.vv)
    gradient = (0.0, 0.0, g.uu, g.uv, g.vv)
    # The system holds J transposed: the derivative of the weights, and then that of the rest. The
    # terms in the weighted mean of the points are left out, as that is 0 at the solution.
    for a in range(_PARAMETERS):
        for b in range(_PARAMETERS):
            product = m[_U_POWERS[a] + _U_POWERS[b], _V_POWERS[a] + _V_POWERS[b]]
            product *= factor if a >= 2 else 1.0
            product -= constants[a] * m[_U_POWERS[b], _V_POWERS[b]]
            system[b, a] = -2 * _IN_DISTANCE[b] * product
        system[a, a] += kept
        system[a, _PARAMETERS] = gradient[a]
    if not _solve(system):  # the weights then count as fixed
        return 0.0, 0.0, Quadratic(g.uu / kept, g.uv / kept, g.vv / kept), kept
    of_scatter = Quadratic(system[2, _PARAMETERS], system[3, _PARAMETERS], system[4, _PARAMETERS])
    return system[0, _PARAMETERS], system[1, _PARAMETERS], of_scatter, kept


@helper
def sandwich(
    points: Points,
    mass: float,
    e: Ellipse,
    whitening: Whitening,
    cutoff: float,
    direction: tuple[float, float],
    room: Room,
) -> Sandwich:
    """Return the error of a function of the scatter. Leave the influences in ``room.distances``.

    The ``direction`` is (rho, sqrt(1 - rho^2)) for artanh(rho), and (0, 1) for the slope.
    """
    scatter = _scatter_after(e, whitening, cutoff)
    covariance = scatter.slope * scatter.variance
    s = Quadratic(scatter.variance, covariance, scatter.slope * covariance + scatter.residual)
    g = _gradient(scatter, direction[0], direction[1])
    factor = consistency(cutoff) * cutoff
    of_u, of_v, of_scatter, kept = _multipliers(points, whitening, s, factor, g, room)
    # A row's influence value is its weight times this polynomial.
    c = -mass * (of_scatter.uu * s.uu + of_scatter.uv * s.uv + of_scatter.vv * s.vv)
    cu, cv = mass * of_u, mass * of_v
    cuu, cuv = mass * factor * of_scatter.uu, mass * factor * of_scatter.uv
    cvv = mass * factor * of_scatter.vv

    s1 = s2 = s3 = s4 = fixed1 = fixed2 = spread = bend = new_sum(fill(0.0))
    for i in range(0, points.n, WIDTH):
        u, v = whitened(load_whole(points.u, i), load_whole(points.v, i), whitening)
        root = root_weight(u, v)
        # A far point's polynomial could overflow, and its weight is zero anyway.
        u, v = if_above(root, 0.0, u, 0.0), if_above(root, 0.0, v, 0.0)
        w = root * root
        influence = w * (u * (u * cuu + (v * cuv + cu)) + (v * (v * cvv + cv) + c))
        store(room.distances, i, influence)
        given = weight_lanes(points.w, i, len(points.w) > 0)
        first = given * influence
        square = influence * influence
        s1, s2 = add(s1, first), add(s2, first * influence)
        s3, s4 = add(s3, first * square), add(s4, first * influence * square)
        term = u * (u * g.uu + v * g.uv) + v * v * g.vv
        fixed = given * w * term
        fixed1, fixed2 = add(fixed1, fixed), add(fixed2, fixed * w * term)
        spread = add(spread, given * w * (1.0 - root))
        bend = add(bend, given * root * term * term)

    mean, m2, m3, m4 = total(s1) / mass, total(s2) / mass, total(s3) / mass, total(s4) / mass
    variance = m2 - mean * mean
    fourth = m4 - 4 * mean * m3 + 6 * mean * mean * m2 - 3 * mean * mean * mean * mean
    fixed_mean = total(fixed1) / mass
    fixed_variance = total(fixed2) / mass - fixed_mean * fixed_mean
    fixed_derivative = kept / mass / factor
    # The floor keeps this derivative from vanishing by chance.
    derivative = greater(total(spread) / 2 - 4 * total(bend), total(spread) / 8) / mass
    return Sandwich(
        variance,
        fourth / (variance * variance),
        mean,
        fixed_variance / (fixed_derivative * fixed_derivative),
        fixed_variance / (derivative * derivative),
    )
