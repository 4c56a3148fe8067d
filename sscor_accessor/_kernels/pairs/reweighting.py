"""Reweighting: a few weighted moments, started from the paper's fit, and their sandwich error.

See "Reweighting" in docs/method.md. The pair's right variable is the regressor, and comes first.
The sums run over whitened points (u, v), whose squared length is the Mahalanobis distance. That
avoids the cancellation which a thin ellipse would cause in the raw moments.
"""

import math
from typing import Any, NamedTuple

from ..._base import constants as const
from ..._base.arrays import Flags, Floats
from ..bundles import PairBatch
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import (
    WIDTH,
    add,
    fill,
    if_above,
    lane_numbers,
    load,
    load_whole,
    new_sum,
    store,
    total,
)
from ..marginals.qn_select import select
from ..weights import Weights, weight, weight_lanes, weights_of
from .pair_loop import Copies, back_to_rows, cloud_of, falls_back, scales_of
from .signs import Cloud

#: The factors that make Qn and the MAD estimate the standard deviation of normal data.
QN_AT_NORMAL = 2.2191
MAD_AT_NORMAL = 1.4826
#: The fields of the second result: the degrees of freedom of Student's t, the slope in the data's
#: units, and the slope's standard error at the precision 1.
FIELDS = 3
DOF, SLOPE, SLOPE_ERROR = range(FIELDS)

_STEPS = 4
# In n rows, the weight is zero from the squared distance _CUTOFF (1 + _FEW_ROWS / n) on. Both are
# chosen by simulation, and the study `reweighting` checks them.
_CUTOFF = 20.0
_FEW_ROWS = 10.0
# The first ellipse is widened until the median of the squared distances is at most this.
_MOST_MEDIAN = 2.0
# A variance below this share of the second moment is rounding noise.
_VANISHED = 1e-13
# A line through this many distinct points is real, however often they repeat.
_MANY_POINTS = 32
# Whitened points this close are one.
_SAME_POINT = 1e-8


class Ellipse(NamedTuple):
    """A centre and a scatter matrix, as the regression of v on u.

    The scatter is [[variance, slope variance], [slope variance, slope^2 variance + residual]].
    """

    u: float
    v: float
    variance: float
    slope: float
    residual: float


class Room(NamedTuple):
    """Room for a pair's whitened points, and for a median. Each is WIDTH longer than any range."""

    u: Floats
    v: Floats
    distances: Floats
    weights: Floats


class Wanted(NamedTuple):
    """The scales' factor at the normal, whether to find the errors, and whether of the slope."""

    calibration: float
    errors: bool
    of_slope: bool


class Whitening(NamedTuple):
    """The map from (u, v) to (u u_factor + u_shift, v v_factor + u v_from_u + v_shift)."""

    u_factor: float
    u_shift: float
    v_factor: float
    v_from_u: float
    v_shift: float


@inlined
def cutoff_for(n: float) -> float:
    """Return the squared distance from which a row has no weight, in n effective rows."""
    return _CUTOFF * (1 + _FEW_ROWS / n)


@inlined
def first_ellipse(rho: float, aspect: float, tx: float, ty: float, unit: float) -> Ellipse:
    """Return the paper's fit: the spatial median, and the squared SSCM with the trace 2 unit^2."""
    variance = 2 * unit * unit / (1 + aspect * aspect)
    residual = variance * aspect * aspect * (1 - rho) * (1 + rho)
    return Ellipse(ty, tx, variance, rho * aspect, residual)


@inlined
def second_variance(e: Ellipse) -> float:
    """Return the variance of v."""
    return e.slope * e.slope * e.variance + e.residual


@inlined
def _whitening(e: Ellipse, size: float) -> Whitening:
    """Return the map that takes the squared distance ``size`` from an ellipse's centre to 1."""
    u_factor = 1 / math.sqrt(size * e.variance)
    v_factor = 1 / math.sqrt(size * e.residual)
    v_shift = (e.slope * e.u - e.v) * v_factor
    return Whitening(u_factor, -e.u * u_factor, v_factor, -e.slope * v_factor, v_shift)


@inlined
def _followed_by(first: Whitening, then: Whitening) -> Whitening:
    return Whitening(
        then.u_factor * first.u_factor,
        then.u_factor * first.u_shift + then.u_shift,
        then.v_factor * first.v_factor,
        then.v_factor * first.v_from_u + then.v_from_u * first.u_factor,
        then.v_factor * first.v_shift + then.v_from_u * first.u_shift + then.v_shift,
    )


@inlined
def _unwhitened(e: Ellipse, whitening: Whitening) -> Ellipse:
    """Return the ellipse that a whitening turns into the given one."""
    u_factor, u_shift, v_factor, v_from_u, v_shift = whitening
    u = (e.u - u_shift) / u_factor
    v = (e.v - v_shift - v_from_u * u) / v_factor
    slope = (e.slope * u_factor - v_from_u) / v_factor
    return Ellipse(
        u, v, e.variance / (u_factor * u_factor), slope, e.residual / (v_factor * v_factor)
    )


@inlined
def _whitened(u: Any, v: Any, whitening: Whitening) -> tuple[Any, Any]:
    u_factor, u_shift, v_factor, v_from_u, v_shift = whitening
    return u * u_factor + u_shift, v * v_factor + (u * v_from_u + v_shift)


@inlined
def _root_weight(u: Any, v: Any) -> Any:
    """Return max(0, 1 - u^2 - v^2), for points that are whitened so that the cutoff is 1."""
    root = 1.0 - u * u - v * v
    return if_above(root, 0.0, root, 0.0)


@inlined
def _store_whitened(cloud: Cloud, whitening: Whitening, room: Room, weighted: bool) -> float:
    """Store the whitened points. Return the weight of those within the squared distance 2."""
    n = len(cloud.x)
    to_scale = Whitening(cloud.y_factor, 0.0, cloud.x_factor, 0.0, 0.0)
    both = _followed_by(to_scale, whitening)
    last = (n - 1) & -WIDTH
    u, v = _whitened(load(cloud.y, last) - cloud.y0, load(cloud.x, last) - cloud.x0, both)
    u = if_above(n - last, lane_numbers(), u, const.FAR)  # lanes past the end get no weight
    store(room.u, last, u)
    store(room.v, last, v)
    inside = if_above(u * u + v * v, _MOST_MEDIAN, 0.0, weight_lanes(cloud.w, last, weighted))
    for i in range(0, last, WIDTH):
        u, v = _whitened(load_whole(cloud.y, i) - cloud.y0, load_whole(cloud.x, i) - cloud.x0, both)
        store(room.u, i, u)
        store(room.v, i, v)
        inside += if_above(u * u + v * v, _MOST_MEDIAN, 0.0, weight_lanes(cloud.w, i, weighted))
    return total(inside)


@helper
def _median_distance(cloud: Cloud, room: Room) -> float:
    """Return the weighted median of the stored points' squared distances."""
    n = len(cloud.x)
    summed = 0.0
    for side in range(2):  # where half the weight is reached exactly, the two middle ones differ
        for i in range(n):
            room.distances[i] = room.u[i] * room.u[i] + room.v[i] * room.v[i]
        for i in range(len(cloud.w)):
            room.weights[i] = cloud.w[i]
        half = cloud.mass * (0.5 + (2 * side - 1) * 5e-13)
        summed += select(room.distances[:n], room.weights[: len(cloud.w)], half)
    return summed / 2


@inlined
def _moments(cloud: Cloud, room: Room, whitening: Whitening, weighted: bool) -> Ellipse:
    """Return the weighted mean and covariance of the stored points, after a further whitening."""
    mass = su = sv = suu = suv = svv = new_sum(fill(0.0))
    for i in range(0, len(cloud.x), WIDTH):
        u, v = _whitened(load_whole(room.u, i), load_whole(room.v, i), whitening)
        root = _root_weight(u, v)
        w = root * root * weight_lanes(cloud.w, i, weighted)
        wu, wv = w * u, w * v
        mass = add(mass, w)
        su, sv = add(su, wu), add(sv, wv)
        suu, suv = add(suu, wu * u), add(suv, wu * v)
        svv = add(svv, wv * v)
    share = 1 / total(mass)
    mean_u, mean_v = total(su) * share, total(sv) * share
    square_u, square_v = total(suu) * share, total(svv) * share
    variance = square_u - mean_u * mean_u
    covariance = total(suv) * share - mean_u * mean_v
    slope = covariance / variance
    residual = square_v - mean_v * mean_v - slope * covariance
    if not variance > _VANISHED * square_u:
        return Ellipse(mean_u, mean_v, 0.0, 0.0, 0.0)
    if not residual > _VANISHED * square_v:
        return Ellipse(mean_u, mean_v, variance, slope, 0.0)
    return Ellipse(mean_u, mean_v, variance, slope, residual)


@inlined
def _steps(
    cloud: Cloud, start: Ellipse, cutoff: float, room: Room, weighted: bool
) -> tuple[Ellipse, Whitening]:
    first = _whitening(start, 1.0)
    size = cutoff
    if _store_whitened(cloud, first, room, weighted) <= cloud.mass * (0.5 + 1e-9):
        size *= greater(1.0, _median_distance(cloud, room) / _MOST_MEDIAN)
    shrink = 1 / math.sqrt(size)
    further = Whitening(shrink, 0.0, shrink, 0.0, 0.0)
    # This factor makes the scatter consistent at the normal.
    factor = (cutoff * cutoff - 4 * cutoff + 8) / (cutoff * cutoff - 8 * cutoff + 24)
    moments = start
    before = further
    for _ in range(_STEPS):
        moments = _moments(cloud, room, further, weighted)
        before = further
        if not moments.residual > 0:
            break
        further = _followed_by(further, _whitening(moments, factor * cutoff))
    u, v, variance, slope, residual = _unwhitened(moments, _followed_by(first, before))
    return Ellipse(u, v, factor * variance, slope, factor * residual), further


@helper
def iterate(cloud: Cloud, start: Ellipse, cutoff: float, room: Room) -> tuple[Ellipse, Whitening]:
    """Return the last ellipse, and the map that takes its cutoff to 1 for the stored points.

    Its variance is 0 if the regressor is constant on the kept rows, and its residual is 0 if they
    lie on a line.
    """
    if len(cloud.w):
        return _steps(cloud, start, cutoff, room, True)
    return _steps(cloud, start, cutoff, room, False)


@helper
def _rests_on_ties(cloud: Cloud, whitening: Whitening, most_points: int, room: Room) -> bool:
    """Say whether the kept rows are a few distinct points, and fewer than the rows left out.

    Rows that are one point shrink the ellipse until it holds little else. Its shape is then that of
    the one or two nearest rows, and says nothing of the data.
    """
    seen_u, seen_v = room.distances, room.weights
    n_points = 0
    n_left_out = 0
    for i in range(len(cloud.x)):
        u, v = _whitened(room.u[i], room.v[i], whitening)
        if not u * u + v * v < 1:
            n_left_out += 1
            continue
        is_new = True
        for k in range(n_points):
            is_new &= abs(u - seen_u[k]) + abs(v - seen_v[k]) > _SAME_POINT
        if is_new:
            seen_u[n_points], seen_v[n_points] = u, v
            n_points += 1
        if n_points > most_points:
            return False
    return n_points < n_left_out


@helper
def _sandwich(
    cloud: Cloud, whitening: Whitening, along: float, across: float, room: Room
) -> tuple[float, float, float]:
    """Return the variance times the rows, the kurtosis of the scores, and their mean.

    In whitened points, the error term is e = along (u^2 - v^2) / 2 + across uv, and the score is
    w e. The scores are left in ``room.distances``. All are in units of the cutoff.
    """
    spread = bend = s1 = s2 = s3 = s4 = new_sum(fill(0.0))
    for i in range(0, len(cloud.x), WIDTH):
        u, v = _whitened(load_whole(room.u, i), load_whole(room.v, i), whitening)
        root = _root_weight(u, v)
        # The square of a far point's e could overflow, and its weight is zero anyway.
        u, v = if_above(root, 0.0, u, 0.0), if_above(root, 0.0, v, 0.0)
        e = (u * u - v * v) * (along / 2) + u * v * across
        score = root * root * e
        store(room.distances, i, score)
        w = weight_lanes(cloud.w, i, len(cloud.w) > 0)
        spread = add(spread, w * root * root * (1.0 - root))
        bend = add(bend, w * root * e * e)
        square = score * score
        s1, s2 = add(s1, w * score), add(s2, w * square)
        s3, s4 = add(s3, w * square * score), add(s4, w * square * square)
    mean, m2 = total(s1) / cloud.mass, total(s2) / cloud.mass
    m3, m4 = total(s3) / cloud.mass, total(s4) / cloud.mass
    variance = m2 - mean * mean
    fourth = m4 - 4 * mean * m3 + 6 * mean * mean * m2 - 3 * mean * mean * mean * mean
    # The derivative of the estimating equation. The floor keeps it from vanishing by chance.
    derivative = greater(total(spread) / 2 - 4 * total(bend), total(spread) / 8) / cloud.mass
    return variance / (derivative * derivative), fourth / (variance * variance), mean


@kernel
def reweight(
    batch: PairBatch,
    weights: Weights,
    wanted: Wanted,
    copies: Copies,
    room: Room,
    ties: Flags,
    fitted: Floats,
    out: Floats,
    influences: Floats,
) -> None:
    """Replace the estimates and variances in ``fitted``, which ``pair_loop.fit`` has filled.

    Fill ``out``, field by range by pair, and the zeroed ``influences``, unless they are empty.
    """
    values, originals, stats, left, right, starts, stops, first_range, _ = batch
    for p in range(len(left)):
        i, j = left[p], right[p]
        end = 0
        for r in range(len(starts)):
            begin = end
            end += stops[r] - starts[r]
            rho, aspect = fitted[const.RHO, r, p], fitted[const.ASPECT, r, p]
            if math.isnan(rho):
                continue
            a, b = stats[i, first_range + r], stats[j, first_range + r]
            n = greater(a[const.EFFECTIVE] - a[const.N_COVARIATES], 1.0)
            tx, ty = fitted[const.CENTRE_X, r, p], fitted[const.CENTRE_Y, r, p]
            unit = MAD_AT_NORMAL if falls_back(a, b) else wanted.calibration
            e = first_ellipse(rho, aspect, tx, ty, unit)
            dof = n - 2
            if abs(rho) < 1:
                rows = slice(starts[r], stops[r])
                x, y = values[originals[i]][rows], values[originals[j]][rows]
                cloud = cloud_of(x, y, weights_of(weights, i, r)[0], a, b, copies)[0]
                e, whitening = iterate(cloud, e, cutoff_for(n), room)
                if not lesser(e.variance, second_variance(e)) > const.COINCIDE**2:
                    ties[const.NO_SCALE, i if e.variance > const.COINCIDE**2 else j] = True
                    fitted[const.RHO, r, p] = math.nan
                    continue
                rest = e.residual / second_variance(e)  # 1 - rho^2
                is_line = not rest > _VANISHED
                most_points = _MANY_POINTS if is_line else const.MIN_ROWS
                if _rests_on_ties(cloud, whitening, most_points, room):
                    ties[const.NO_SCALE, i] = ties[const.NO_SCALE, j] = True
                    fitted[const.RHO, r, p] = math.nan
                    continue
                rho = e.slope * math.sqrt(e.variance / second_variance(e))
                if abs(rho) > 0.9:  # so that a line gives exactly 1
                    rho = math.copysign(math.sqrt(1 - rest), rho)
                if wanted.errors and abs(rho) < 1:
                    along, across = (0.0, 1.0) if wanted.of_slope else (rho, math.sqrt(rest))
                    variance, kurtosis, mean = _sandwich(cloud, whitening, along, across, room)
                    if variance > _VANISHED:  # symmetric points on the axes have no scores
                        fitted[const.VARIANCE, r, p] = variance
                        dof = lesser(dof, 2 * n / kurtosis)
                    if influences.shape[1]:
                        own = influences[p][begin:end]
                        for k in range(len(cloud.x)):
                            own[k] = (room.distances[k] - mean) * weight(cloud.w, k)
                        back_to_rows(x, y, len(cloud.x), own)
            x_scale, y_scale = scales_of(a, b)
            fitted[const.RHO, r, p] = rho
            out[DOF, r, p] = greater(dof, 1.0)
            out[SLOPE, r, p] = e.slope * (x_scale / y_scale)
            out[SLOPE_ERROR, r, p] = math.sqrt(e.residual / e.variance) * (x_scale / y_scale)
