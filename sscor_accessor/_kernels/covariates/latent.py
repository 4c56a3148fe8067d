"""The features of ranks, given covariates. Each row owns a slice of a latent value f + sd * e."""

import math

from ..._base.arrays import Array, Floats
from ..compiler.jit import helper
from ..compiler.scalars import greater, lesser
from ..ranks.rank_features import NODES, write_slice
from .least_squares import Design, take_out
from .scores import HIGH, LOW, MIDDLE, normal_share
from .transformation import MOST_PIECES
from .vectors import dot

#: The rows of the workspace: first the pieces of the transformation, and later these.
ROOM_ROWS = MOST_PIECES + 1
_FITTED, _SIGN, _FAR, _NEAR, _MEAN, _VARIANCE, RESIDUAL = range(NODES, NODES + 7)

_STEPS = 8
# Slices are clipped to this many standard deviations, and have a least width, to avoid underflow.
_FURTHEST = 5.0
_NARROWEST = 1e-6
# Below this half width times the slope of the log density, a series gives the moments to 1e-8.
_NARROW = 0.1


@helper
def _standardise(points: Floats, n: int, sd: float, room: Floats) -> None:
    """Standardise slices, and mirror them into the lower tail, where probabilities are accurate."""
    low, high = points[LOW], points[HIGH]
    fitted = room[_FITTED]
    sign = room[_SIGN]
    far, near = room[_FAR], room[_NEAR]
    factor = 1 / sd
    for i in range(n):
        centre = ((low[i] + high[i]) / 2 - fitted[i]) * factor
        half = greater((high[i] - low[i]) / 2 * factor, _NARROWEST)
        sign[i] = -1.0 if centre > 0 else 1.0
        near[i] = greater(half - abs(centre), -_FURTHEST)
        far[i] = near[i] - 2 * half


@helper
def _moments(n: int, room: Floats) -> None:
    """Write the mean and variance of the standard normal within each slice."""
    far, near = room[_FAR][:n], room[_NEAR]
    mean = room[_MEAN]
    variance = room[_VARIANCE]
    for i in range(len(far)):  # most slices are narrow
        middle = (near[i] + far[i]) / 2
        square = (near[i] - far[i]) * (near[i] - far[i]) / 4
        mean[i] = middle * (1 - square * (1 / 3 - square * (middle * middle + 2) * (1 / 45)))
        variance[i] = square * (1 / 3 - square * (3 * middle * middle + 2) * (1 / 45))
    for i in range(len(far)):
        if (near[i] - far[i]) * greater(-far[i], 1.0) > 2 * _NARROW:
            a = greater(far[i], -30.0)
            b = lesser(near[i], 30.0)
            mass = (normal_share(b) - normal_share(a)) * math.sqrt(2 * math.pi)
            at_a = math.exp(-a * a / 2) / mass
            at_b = math.exp(-b * b / 2) / mass
            mean[i] = at_a - at_b
            variance[i] = 1 + a * at_a - b * at_b - (at_a - at_b) * (at_a - at_b)


@helper
def fit(points: Floats, design: Design, room: Floats) -> None:
    """Fit f and sd by EM, from the least-squares fit of the middles. Leave standardised slices."""
    w = design.w
    ones = design.ones
    mass = dot(ones, ones, w)
    fitted = room[_FITTED]
    rest = room[RESIDUAL]
    for i in range(len(w)):
        fitted[i] = points[MIDDLE, i]
    sd = 0.0
    within_slices = 0.0
    for step in range(_STEPS + 1):
        if design.levels.stop[0]:
            return
        if step:
            _moments(len(w), room)
            within_slices = sd * sd * dot(room[_VARIANCE], ones, w)
            for i in range(len(w)):
                fitted[i] += sd * room[_SIGN, i] * room[_MEAN, i]  # the expected latent value
        for i in range(len(w)):
            rest[i] = fitted[i]
        take_out(room[RESIDUAL : RESIDUAL + 1], design)
        for i in range(len(w)):
            fitted[i] -= rest[i]
        sd = math.sqrt((dot(rest, rest, w) + within_slices) / mass)
        _standardise(points, len(w), sd, room)


@helper
def find_features(integrals: Floats, design: Design, room: Floats, one_row: Array) -> None:
    """Leave the residuals of the slices' features in the first rows of the ``room``."""
    for i in range(len(design.w)):
        low = normal_share(room[_FAR, i])
        high = normal_share(room[_NEAR, i])
        if low <= high:  # a NaN must not become an index
            write_slice(integrals, low, high, one_row, 0)
        for node in range(NODES):
            room[node, i] = room[_SIGN, i] * one_row[node]
    take_out(room[:NODES], design)


@helper
def find_scores(design: Design, room: Floats) -> float:
    """Leave the residuals of the slices' means in the room. Return the variance within slices."""
    _moments(len(design.w), room)
    for i in range(len(design.w)):
        room[RESIDUAL, i] = room[_SIGN, i] * room[_MEAN, i]
    take_out(room[RESIDUAL : RESIDUAL + 1], design)
    return dot(room[_VARIANCE], design.ones, design.w) / dot(design.ones, design.ones, design.w)
