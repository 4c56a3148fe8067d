"""The scale on which the covariates' effects add up: the idea of Box and Cox, with a broken line.

For a variable's normal scores s, it is the increasing g that makes g(s) = fit + a normal error most
likely. Without it, two variables keep the same interaction of the covariates, and seem related.
"""

import numpy as np
import scipy

from ...._base.arrays import Floats
from .projection import Projection, dots

# With fewer distinct values, g is the identity.
_FEWEST_VALUES = 8
_MOST_PIECES = 24
# A piece that the covariates explain entirely would rise without end, but for this penalty.
_RIDGE = 1e-9
_ROUNDING = 1e-9


def _knots(scores: Floats, n: float, free: float) -> Floats:
    """Return the least and greatest score, and evenly spaced ones, moved out to scores that occur.

    Moving away from 0, and not always up, gives -x the mirrored knots of x.
    """
    values = np.unique(scores)
    if len(values) < _FEWEST_VALUES:
        return values[[0, -1]]
    edge = -scipy.special.ndtri(min(3 / n, 0.5))
    pieces = min(_MOST_PIECES, int(np.sqrt(free) + _ROUNDING))
    targets = np.linspace(-edge, edge, pieces - 1) if pieces > 2 else np.zeros(1)
    above = values.searchsorted(targets[targets > -_ROUNDING] - _ROUNDING)
    below = values.searchsorted(targets[targets < _ROUNDING] + _ROUNDING) - 1
    return np.unique(values.take([0, *below, *above, len(values) - 1], mode="clip"))


def _most_likely(shares: Floats, products: Floats, rises: Floats) -> Floats:
    """Maximise sum(shares * log(a)) - a' products a / 2 by Newton's method, from the ``rises``."""
    rises = rises / np.sqrt(rises @ products @ rises)
    for _ in range(100):
        gradient = shares / rises - products @ rises
        step = np.linalg.solve(products + np.diag(shares / rises**2), gradient)
        change = step / rises
        rises = rises + step / max(1, -change.min() / 0.8)  # none loses more than four fifths
        if np.abs(change).max() < 1e-6:  # the next change would be about its square
            break
    return rises


def transformed(scores: Floats, points: Floats, w: Floats, projection: Projection) -> Floats:
    """Fit g to one variable's ``scores``, and return g(points). Beyond the knots it is a line."""
    n = w.sum() ** 2 / (w @ w)
    knots = _knots(scores, n, max(4, n - 1 - projection.n_terms))
    widths = np.diff(knots)
    if len(widths) < 2:
        return points
    pieces = scores - knots[:-1, None]
    pieces /= widths[:, None]
    projection.take_out(np.clip(pieces, 0, 1, out=pieces))
    products = dots(pieces, pieces, w / w.sum()) + _RIDGE * np.eye(len(widths))
    # A row on a knot counts half in the piece on each side.
    shares = sum(
        np.bincount(knots[1:-1].searchsorted(scores, side), w / w.sum() / 2, len(widths))
        for side in ("left", "right")
    )
    rises = _most_likely(np.asarray(shares), products, widths)
    piece = knots[1:-1].searchsorted(points)
    return (rises.cumsum() - rises)[piece] + (points - knots[piece]) * (rises / widths)[piece]
