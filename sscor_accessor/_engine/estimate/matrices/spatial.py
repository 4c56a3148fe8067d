"""Spatial signs and the spatial median in any number of dimensions. Points are rows."""

import numpy as np

from ...._base.arrays import Floats
from ...._base.constants import COINCIDE

_SETTLED = 1e-13
_NOISE = 1e-15


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def signs(offsets: Floats) -> tuple[Floats, Floats]:
    """Return the unit vectors and 1 / length; both are zero for points that coincide with 0."""
    lengths = _lengths(offsets)
    weights = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > COINCIDE)
    return offsets * weights[:, None], weights


def _step_down(offsets: Floats, w: Floats) -> Floats | None:
    """Return a step from the origin that lowers the total distance, or None at the median."""
    n, p = offsets.shape
    units, inverses = signs(offsets)
    weights = inverses * w
    pull = w @ units
    coincident = w[inverses == 0].sum()
    mass = weights.sum()
    slope = np.linalg.norm(pull) - coincident
    if slope <= _NOISE * n:
        return None
    # The Hessian of the total distance, with a tiny ridge for points on a line.
    hessian = mass * (1 + 10 * _NOISE) * np.eye(p) - (units.T * weights) @ units
    if coincident:
        direction = pull / np.linalg.norm(pull)
        step = direction * slope / max(direction @ hessian @ direction, _NOISE * mass)
    else:
        step = np.linalg.solve(hessian, pull)
    length = np.linalg.norm(step) * mass / n  # in harmonic mean distances
    if length < _SETTLED:
        return None
    step /= max(1.0, length)
    # Armijo's rule: halve the step until it gives a tenth of the promised descent.
    for _ in range(50):
        promised = pull @ step - coincident * np.linalg.norm(step)
        if _distance_change(offsets, w, step) < -0.1 * promised < 0:
            return np.asarray(step)
        step /= 2
    return None


def _distance_change(offsets: Floats, w: Floats, step: Floats) -> float:
    moved = offsets - step
    both = _lengths(offsets) + _lengths(moved)
    return float(-((offsets + moved) @ step / np.where(both > 0, both, 1)) @ w)


def spatial_median(points: Floats, w: Floats) -> Floats:
    """Return the spatial median of points whose spread is about 1, and weights average 1.

    This is the planar kernel's descent: Newton steps, and a test of the nearest observation.
    """
    centre = np.median(points, axis=0)
    basis = None
    if points.shape[1] > len(points):  # the median lies in the span of the points
        basis, triangle = np.linalg.qr((points - centre).T)
        start, points, centre = centre, triangle.T, np.zeros(len(points))
    tested = -1
    for _ in range(200):
        row = int(np.argmin(_lengths(points - centre)))
        if row != tested:
            tested = row
            step = _step_down(points - points[row], w)
            if step is None:
                centre = points[row]
                break
            if _distance_change(points - centre, w, points[row] + step - centre) < 0:
                centre = points[row] + step
        step = _step_down(points - centre, w)
        if step is None:
            break
        centre = centre + step
    return np.asarray(centre if basis is None else start + basis @ centre)
