"""Reweighting of values: the steps of ``ellipses``, started from the paper's fit."""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Flags, Floats
from ..bundles import PairBatch
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, if_above, lane_numbers, load, load_whole, store, total
from ..marginals.qn_select import select
from ..weights import Weights, weight, weight_lanes, weights_of
from .ellipses import (
    VANISHED,
    Ellipse,
    Points,
    Room,
    Whitening,
    correlation_of,
    cutoff_for,
    followed_by,
    second_variance,
    take_steps,
    unwhitened,
    whitened,
    whitening_of,
)
from .pair_loop import Copies, back_to_rows, cloud_of, falls_back, scales_of
from .sandwich import MOST_INFLATION, sandwich, small_sample_excess
from .signs import Cloud

#: The factors that make Qn and the MAD estimate the standard deviation of normal data.
QN_AT_NORMAL = 2.2191
MAD_AT_NORMAL = const.SD_PER_MAD
#: The fields of the second result: the degrees of freedom of Student's t, and then in the data's
#: units the slope, its standard error at the precision 1, and the intercept.
FIELDS = 4
DOF, SLOPE, SLOPE_ERROR, INTERCEPT = range(FIELDS)

# The first ellipse is widened until the median of the squared distances is at most this.
_MOST_MEDIAN = 2.0
# This many distinct collinear points are a true relation, and no artefact of repeated rows.
_MANY_POINTS = 32
# Whitened points this close count as the same point.
_SAME_POINT = 1e-8


class Wanted(NamedTuple):
    """The scales' factor at the normal, whether to find the errors, and whether of the slope."""

    calibration: float
    errors: bool
    of_slope: bool


@inlined
def first_ellipse(rho: float, aspect: float, tx: float, ty: float, unit: float) -> Ellipse:
    """Return the paper's fit: the spatial median, and the squared SSCM with the trace 2 unit^2."""
    variance = 2 * unit * unit / (1 + aspect * aspect)
    residual = variance * aspect * aspect * (1 - rho) * (1 + rho)
    return Ellipse(ty, tx, variance, rho * aspect, residual)


@inlined
def _store_whitened(cloud: Cloud, whitening: Whitening, room: Room, weighted: bool) -> float:
    """Store the whitened points. Return the weight of those within the squared distance 2."""
    n = len(cloud.x)
    to_scale = Whitening(cloud.y_factor, 0.0, cloud.x_factor, 0.0, 0.0)
    both = followed_by(to_scale, whitening)
    last = (n - 1) & -WIDTH
    u, v = whitened(load(cloud.y, last) - cloud.y0, load(cloud.x, last) - cloud.x0, both)
    u = if_above(n - last, lane_numbers(), u, const.FAR)  # lanes past the end get no weight
    store(room.u, last, u)
    store(room.v, last, v)
    inside = if_above(u * u + v * v, _MOST_MEDIAN, 0.0, weight_lanes(cloud.w, last, weighted))
    for i in range(0, last, WIDTH):
        u, v = whitened(load_whole(cloud.y, i) - cloud.y0, load_whole(cloud.x, i) - cloud.x0, both)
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


@helper
def iterate(
    cloud: Cloud, start: Ellipse, cutoff: float, room: Room
) -> tuple[Ellipse, Ellipse, Whitening]:
    """Return the last ellipse, in scale units and in the stored points, and its whitening there."""
    to_stored = whitening_of(start, 1.0)
    if len(cloud.w):
        inside = _store_whitened(cloud, to_stored, room, True)
    else:
        inside = _store_whitened(cloud, to_stored, room, False)
    size = cutoff
    if inside <= cloud.mass * (0.5 + 1e-9):
        size *= greater(1.0, _median_distance(cloud, room) / _MOST_MEDIAN)
    first = whitening_of(Ellipse(0.0, 0.0, 1.0, 0.0, 1.0), size)
    points = Points(room.u, room.v, cloud.w, len(cloud.x))
    stored, whitening = take_steps(points, first, cutoff, (0.0, 0.0))
    return unwhitened(stored, to_stored), stored, whitening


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
        u, v = whitened(room.u[i], room.v[i], whitening)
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
    values, originals, stats, left, right, starts, stops, first_range, _min_rows = batch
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
            x_scale, y_scale = scales_of(a, b)
            x_origin, y_origin = a[const.ANCHOR], b[const.ANCHOR]
            dof = n - 2
            if abs(rho) < 1:
                rows = slice(starts[r], stops[r])
                x, y = values[originals[i]][rows], values[originals[j]][rows]
                cloud, _, _, wild = cloud_of(x, y, weights_of(weights, i, r)[0], a, b, copies)
                if wild:  # its points were centred as they were pulled in
                    x_origin += a[const.SHIFT]
                    y_origin += b[const.SHIFT]
                cutoff = cutoff_for(n)
                e, stored, whitening = iterate(cloud, e, cutoff, room)
                fitted[const.RHO, r, p] = math.nan
                if not lesser(e.variance, second_variance(e)) > const.COINCIDE**2:
                    ties[const.NO_SCALE, i if e.variance > const.COINCIDE**2 else j] = True
                    continue
                rho, rest = correlation_of(e)
                most_points = const.MIN_ROWS if rest > VANISHED else _MANY_POINTS
                if _rests_on_ties(cloud, whitening, most_points, room):
                    ties[const.NO_SCALE, i] = ties[const.NO_SCALE, j] = True
                    continue
                if wanted.errors and abs(rho) < 1:
                    direction = (0.0, 1.0) if wanted.of_slope else (rho, math.sqrt(rest))
                    points = Points(room.u, room.v, cloud.w, len(cloud.x))
                    found = sandwich(points, cloud.mass, stored, whitening, cutoff, direction, room)
                    least = found.with_one_parameter
                    if least > VANISHED:  # symmetric points on the axes have no influence
                        full = found.variance / small_sample_excess(n)
                        fitted[const.VARIANCE, r, p] = lesser(
                            greater(least, full), MOST_INFLATION * least
                        )
                        dof = lesser(dof, 2 * n / found.kurtosis)
                    if influences.shape[1]:
                        own = influences[p][begin:end]
                        for k in range(len(cloud.x)):
                            own[k] = (room.distances[k] - found.mean) * weight(cloud.w, k)
                        back_to_rows(x, y, len(cloud.x), own)
            slope = e.slope * (x_scale / y_scale)
            fitted[const.RHO, r, p] = rho
            out[DOF, r, p] = greater(dof, 1.0)
            out[SLOPE, r, p] = slope
            out[SLOPE_ERROR, r, p] = math.sqrt(e.residual / e.variance) * (x_scale / y_scale)
            out[INTERCEPT, r, p] = x_origin + e.v * x_scale - slope * (y_origin + e.u * y_scale)
