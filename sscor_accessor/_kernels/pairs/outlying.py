"""The rows that lie outside a pair's robust ellipse, and their pull on Pearson's correlation."""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..bundles import PairBatch
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..marginals.qn_select import select
from .ellipses import Ellipse, Room, cutoff_for, second_variance
from .pair_loop import Copies, cloud_of, scales_of
from .reweighting import QN_AT_NORMAL, first_ellipse, iterate
from .signs import Cloud, point

# The medians of chi-squared with one and with two degrees of freedom.
_MEDIAN_ON_A_LINE = 0.4549364231195724
_MEDIAN_IN_A_PLANE = 2 * math.log(2)
# Beyond this correlation, the signs' ellipse lists clean rows. The study `listed_outliers` checks
# it.
_THIN = 0.99

#: The columns of ``Listed.places``. The row counts from the start of its range.
RANGE, PAIR, ROW = range(3)
#: The columns of ``Listed.measures``.
MEASURES = 4
DISTANCE, PULL, PEARSON, PEARSON_INLIERS = range(MEASURES)


class Listed(NamedTuple):
    """Room for a line for each row of each pair, and for the longest range."""

    places: Ints
    measures: Floats
    squares: Floats
    spare: Floats
    room: Room


class Moments(NamedTuple):
    """The number of some points, their means, and their centred sums of products."""

    n: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float


@inlined
def _with_point(m: Moments, x: float, y: float) -> Moments:
    """Add a point, by Welford's update."""
    n = m.n + 1
    dx, dy = x - m.x, y - m.y
    kept = m.n / n
    xx = m.xx + kept * dx * dx
    xy = m.xy + kept * dx * dy
    yy = m.yy + kept * dy * dy
    return Moments(n, m.x + dx / n, m.y + dy / n, xx, xy, yy)


@inlined
def _pearson(m: Moments) -> float:
    if not (m.xx > const.COINCIDE**2 and m.yy > const.COINCIDE**2):
        return math.nan
    return lesser(greater(m.xy / math.sqrt(m.xx) / math.sqrt(m.yy), -1.0), 1.0)


@inlined
def _clipped(value: float, stats: Floats, scale: float) -> float:
    """Return a value in scale units, near enough for its square to stay finite."""
    scaled = (value - stats[const.ANCHOR] - stats[const.SHIFT]) / scale
    return lesser(greater(scaled, -const.FAR), const.FAR)


@helper
def _ellipse(cloud: Cloud, rho: float, aspect: float, tx: float, ty: float, room: Room) -> Ellipse:
    """Return the ellipse that judges the rows, as a regression of y on x with the variance 1.

    In a thin cloud the signs rest on the few points near the centre. They miss its direction by
    more than its width, so there the reweighted ellipse serves.
    """
    if _THIN < abs(rho) < 1:
        start = first_ellipse(rho, aspect, tx, ty, QN_AT_NORMAL)
        e = iterate(cloud, start, cutoff_for(len(cloud.x)), room)[0]
        if e.residual > 0:
            spread = second_variance(e)
            slope = e.slope * e.variance / spread
            return Ellipse(e.v, e.u, 1.0, slope, e.residual * e.variance / (spread * spread))
    return Ellipse(tx, ty, 1.0, rho, (1 - rho) * (1 + rho))


@helper
def _square_distances(cloud: Cloud, e: Ellipse, listed: Listed) -> float:
    """Write each point's d. Return the factor that gives it the median of chi-squared."""
    n = len(cloud.x)
    squares = listed.squares
    spare = listed.spare
    across = (
        1 / e.residual if e.residual > 0 else 0.0
    )  # for collinear points, use the distance along the line
    for i in range(n):
        x, y = point(cloud, i)
        off_the_line = y - e.v - e.slope * (x - e.u)
        squares[i] = spare[i] = (x - e.u) * (x - e.u) + across * off_the_line * off_the_line
    median = select(spare[:n], spare[:0], n / 2)
    up_to = 0
    above = math.inf
    for i in range(n if n % 2 == 0 else 0):
        up_to += squares[i] <= median
        above = lesser(above, squares[i] if squares[i] > median else math.inf)
    if 2 * up_to == n:
        median = (median + above) / 2
    if not median > const.COINCIDE**2:  # most rows lie at the centre, so the scales must serve
        return 1.0
    return (_MEDIAN_IN_A_PLANE if e.residual > 0 else _MEDIAN_ON_A_LINE) / median


@helper
def _moments_within(cloud: Cloud, squares: Floats, limit: float) -> Moments:
    n = sum_x = sum_y = 0.0
    for i in range(len(cloud.x)):
        x, y = point(cloud, i)
        inside = squares[i] <= limit
        n += inside
        sum_x += x if inside else 0.0
        sum_y += y if inside else 0.0
    mean_x, mean_y = sum_x / greater(n, 1.0), sum_y / greater(n, 1.0)
    xx = xy = yy = 0.0
    for i in range(len(cloud.x)):
        if squares[i] <= limit:
            x, y = point(cloud, i)
            xx += (x - mean_x) * (x - mean_x)
            xy += (x - mean_x) * (y - mean_y)
            yy += (y - mean_y) * (y - mean_y)
    return Moments(n, mean_x, mean_y, xx, xy, yy)


@inlined
def _limit(n: int, confidence_level: float) -> float:
    """Return the d that n normal rows all stay below, with that chance: the tail of an F."""
    each = -math.expm1(math.log(confidence_level) / n)
    m = n / 4
    return m * math.expm1(-2 / m * math.log(each))


@kernel
def find(
    batch: PairBatch, fitted: Floats, confidence_level: float, copies: Copies, listed: Listed
) -> int:
    """List the outlying rows, about the centres that ``pair_loop.fit`` has found. Count them."""
    values, originals, stats, left, right, starts, stops, first_range, _ = batch
    places, measures, squares, _spare, room = listed
    count = 0
    for p in range(len(left)):
        for r in range(len(starts)):
            tx, ty = fitted[const.CENTRE_X, r, p], fitted[const.CENTRE_Y, r, p]
            rho = fitted[const.RHO, r, p]
            if math.isnan(tx + rho):
                continue
            a, b = stats[left[p], first_range + r], stats[right[p], first_range + r]
            rows = slice(starts[r], stops[r])
            x, y = values[originals[left[p]]][rows], values[originals[right[p]]][rows]
            cloud, _tx, _ty, is_pulled_in = cloud_of(x, y, copies.w, a, b, copies)
            x_scale, y_scale = scales_of(a, b)
            ellipse = _ellipse(cloud, rho, fitted[const.ASPECT, r, p], tx, ty, room)
            factor = _square_distances(cloud, ellipse, listed)
            limit = _limit(len(cloud.x), confidence_level) / factor

            everyone = inliers = _moments_within(cloud, squares, limit)
            of_inliers = _pearson(inliers)
            first = count
            i = 0
            for row in range(len(x) if inliers.n < len(cloud.x) else 0):
                if not (math.isfinite(x[row]) and math.isfinite(y[row])):
                    continue
                if squares[i] > limit:
                    px, py = point(cloud, i)
                    if is_pulled_in:  # along its ray, which would hide the smaller value
                        px, py = _clipped(x[row], a, x_scale), _clipped(y[row], b, y_scale)
                    everyone = _with_point(everyone, px, py)
                    places[count, RANGE] = r
                    places[count, PAIR] = p
                    places[count, ROW] = row
                    measures[count, DISTANCE] = math.sqrt(factor * squares[i])
                    measures[count, PULL] = _pearson(_with_point(inliers, px, py)) - of_inliers
                    count += 1
                i += 1
            for line in range(first, count):
                measures[line, PEARSON] = _pearson(everyone)
                measures[line, PEARSON_INLIERS] = of_inliers
    return count
