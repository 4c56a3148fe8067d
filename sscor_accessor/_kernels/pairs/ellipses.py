"""The steps of reweighting: weighted moments of the rows within an ellipse give the next ellipse.

See "Reweighting" in docs/method.md. The pair's right variable is the regressor, and comes first.
The sums run over whitened points (u, v), whose squared length is the Mahalanobis distance. That
avoids the cancellation which a thin ellipse would cause in the raw moments.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Floats
from ..compiler.jit import helper, inlined
from ..compiler.simd import WIDTH, add, fill, if_above, load_whole, new_sum, total
from ..weights import weight_lanes

_STEPS = 4
# In n rows, the weight is zero from the squared distance _CUTOFF (1 + _FEW_ROWS / n) on. Both are
# chosen by simulation, and the study `reweighting` checks them.
_CUTOFF = 20.0
_FEW_ROWS = 10.0
#: A variance below this share of the second moment is rounding noise.
VANISHED = 1e-13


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
    """Room for a pair's points, for two more values of each, and for the sandwich's equations."""

    u: Floats
    v: Floats
    distances: Floats
    weights: Floats
    equations: Floats


def room_for(size: int) -> Room:
    """Allocate a ``Room``. The size must be WIDTH more than the longest range."""
    u, v, distances, weights = np.empty((4, size))
    return Room(u, v, distances, weights, np.empty((10, 6)))


class Points(NamedTuple):
    """The first n points of a ``Room``, and their weights. Those at FAR are left out."""

    u: Floats
    v: Floats
    w: Floats  # empty without weights
    n: int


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
def consistency(cutoff: float) -> float:
    """Return the factor that makes the weighted scatter right for normal data."""
    return (cutoff * cutoff - 4 * cutoff + 8) / (cutoff * cutoff - 8 * cutoff + 24)


@inlined
def second_variance(e: Ellipse) -> float:
    """Return the variance of v."""
    return e.slope * e.slope * e.variance + e.residual


@inlined
def whitening_of(e: Ellipse, size: float) -> Whitening:
    """Return the map that takes the squared distance ``size`` from an ellipse's centre to 1."""
    u_factor = 1 / math.sqrt(size * e.variance)
    v_factor = 1 / math.sqrt(size * e.residual)
    v_shift = (e.slope * e.u - e.v) * v_factor
    return Whitening(u_factor, -e.u * u_factor, v_factor, -e.slope * v_factor, v_shift)


@inlined
def followed_by(first: Whitening, then: Whitening) -> Whitening:
    return Whitening(
        then.u_factor * first.u_factor,
        then.u_factor * first.u_shift + then.u_shift,
        then.v_factor * first.v_factor,
        then.v_factor * first.v_from_u + then.v_from_u * first.u_factor,
        then.v_factor * first.v_shift + then.v_from_u * first.u_shift + then.v_shift,
    )


@inlined
def unwhitened(e: Ellipse, whitening: Whitening) -> Ellipse:
    """Return the ellipse that a whitening turns into the given one."""
    u_factor, u_shift, v_factor, v_from_u, v_shift = whitening
    u = (e.u - u_shift) / u_factor
    v = (e.v - v_shift - v_from_u * u) / v_factor
    slope = (e.slope * u_factor - v_from_u) / v_factor
    return Ellipse(
        u, v, e.variance / (u_factor * u_factor), slope, e.residual / (v_factor * v_factor)
    )


@inlined
def whitened(u: Any, v: Any, whitening: Whitening) -> tuple[Any, Any]:
    u_factor, u_shift, v_factor, v_from_u, v_shift = whitening
    return u * u_factor + u_shift, v * v_factor + (u * v_from_u + v_shift)


@inlined
def root_weight(u: Any, v: Any) -> Any:
    """Return max(0, 1 - u^2 - v^2), for points that are whitened so that the cutoff is 1."""
    root = 1.0 - u * u - v * v
    return if_above(root, 0.0, root, 0.0)


@inlined
def _moments(points: Points, whitening: Whitening, weighted: bool) -> Ellipse:
    """Return the weighted mean and covariance of the points, after a further whitening."""
    mass = su = sv = suu = suv = svv = new_sum(fill(0.0))
    for i in range(0, points.n, WIDTH):
        u, v = whitened(load_whole(points.u, i), load_whole(points.v, i), whitening)
        root = root_weight(u, v)
        w = root * root * weight_lanes(points.w, i, weighted)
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
    if not variance > VANISHED * square_u:
        return Ellipse(mean_u, mean_v, 0.0, 0.0, 0.0)
    if not residual > VANISHED * square_v:
        return Ellipse(mean_u, mean_v, variance, slope, 0.0)
    return Ellipse(mean_u, mean_v, variance, slope, residual)


@inlined
def correlation_of(e: Ellipse) -> tuple[float, float]:
    """Return an ellipse's correlation, and one less its square."""
    rest = e.residual / second_variance(e)
    rho = e.slope * math.sqrt(e.variance / second_variance(e))
    if abs(rho) > 0.9:  # so that collinear points give exactly 1
        rho = math.copysign(math.sqrt(1 - rest), rho)
    return rho, rest


@inlined
def _widened(e: Ellipse, hidden_u: float, hidden_v: float) -> Ellipse:
    """Add variances to the diagonal of an ellipse's scatter. With zeros, nothing cancels."""
    variance = e.variance + hidden_u
    kept = e.variance / variance
    residual = e.residual + hidden_v + e.slope * e.slope * kept * hidden_u
    return Ellipse(e.u, e.v, variance, e.slope * kept, residual)


@inlined
def _steps(
    points: Points, first: Whitening, cutoff: float, hidden: tuple[float, float], weighted: bool
) -> tuple[Ellipse, Whitening]:
    factor = consistency(cutoff)
    whitening = first
    e = Ellipse(0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(_STEPS):
        moments = _moments(points, whitening, weighted)
        u, v, variance, slope, residual = unwhitened(moments, whitening)
        e = Ellipse(u, v, factor * variance, slope, factor * residual)
        widened = _widened(e, hidden[0], hidden[1])
        if not (variance > 0 and widened.residual > 0):
            break
        whitening = whitening_of(widened, cutoff)
    return e, whitening


@helper
def take_steps(
    points: Points, first: Whitening, cutoff: float, hidden: tuple[float, float]
) -> tuple[Ellipse, Whitening]:
    """Return the last ellipse, and the map that takes the cutoff of its distances to 1.

    The distances add the variances ``hidden`` to the scatter. The ellipse's variance is 0 if the
    regressor is constant on the kept rows, and its residual is 0 if they lie on a line.
    """
    if len(points.w):
        return _steps(points, first, cutoff, hidden, True)
    return _steps(points, first, cutoff, hidden, False)
