"""Ranks with covariates: rank first, and then regress the slices of the normal that ranks own.

It is the idea of probability-scale residuals (Li and Shepherd, 2012), for this estimator. Only the
order of a variable, and of a numeric covariate, enters.
"""

from __future__ import annotations

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Flags, Floats, Ints
from ..._kernels import categories
from ..._kernels.bundles import Source
from ..._kernels.rank_features import NODES
from ..._kernels.weights import Weights
from ..data.ranges import offsets_of
from ..data.row_data import RowData
from .ecdf import ecdf_bounds
from .ranks import features_of
from .residuals import room_for_levels

_STEPS = 8
# A slice further out counts as beginning here, in standard deviations, and none is narrower.
_FURTHEST, _NARROWEST = 5.0, 1e-6
# A basis vector is collinear if the others leave less than this share of its square.
_COLLINEAR = 1e-11
# The basis takes at most this share of the rows.
_MOST_USED = 1 / 4


def splines(numbers: Floats, w: Floats, free: float) -> Floats:
    """Return curves of each covariate's rank r: its normal score, and a line with knots."""
    from scipy.special import ndtri

    low, high = ecdf_bounds(numbers, w)
    r, n = np.clip((low + high) / 2, 1e-12, 1 - 1e-12), w.sum() ** 2 / (w @ w)
    pieces = min(int(np.cbrt(n) + 1e-9), int(_MOST_USED * min(free, n) / len(numbers)) - 1)
    return np.vstack([ndtri(r), *(np.maximum(r - j / pieces, 0) for j in range(pieces))])


class Projection:
    """Weighted least squares on the covariates in some rows. ``used`` counts all but 1."""

    def __init__(self, numbers: Floats, codes: Floats, w: Floats) -> None:
        self._w, self._ones, self._levels, rank = w, np.ones(len(w)), None, 1
        if len(codes):
            self._levels = room_for_levels(codes, len(w))
            rank = categories.prepare(codes, np.arange(len(w)), w, self._ones, self._levels)
        self._basis = np.empty((0, len(w)))
        if len(numbers):
            curves = splines(numbers, w, len(w) - rank + 1)
            lengths = np.sqrt(curves**2 @ w)
            curves = self.residuals(curves[lengths > 0] / lengths[lengths > 0, None])
            squares, directions = np.linalg.eigh(curves * w @ curves.T)
            kept = squares > _COLLINEAR
            self._basis = (directions[:, kept] / np.sqrt(squares[kept])).T @ curves
        self._weighted = (self._basis * w).T
        self.used = rank - 1 + len(self._basis)

    def residuals(self, vectors: Array) -> Floats:
        """Return what the covariates leave of each vector."""
        out = np.array(vectors, np.float64, order="C")
        if self._levels is None:
            out -= (out @ self._w / self._w.sum())[:, None]
        else:
            categories.sweep_all(out, self._w, self._ones, self._levels)
        if len(self._basis):
            out -= out @ self._weighted @ self._basis
        return out


def _slices(
    middle: Floats, half: Floats, fitted: Floats, sd: Floats
) -> tuple[Floats, Floats, Floats]:
    """Standardise slices, and mirror them into the lower tail, where shares keep their digits.

    Return the sign that undoes that, and the far and the near end.
    """
    centre, half = (middle - fitted) / sd, np.maximum(half / sd, _NARROWEST)
    near = np.maximum(half - np.abs(centre), -_FURTHEST)
    return np.where(centre > 0, -1.0, 1.0), near - 2 * half, near


def _moments(far: Floats, near: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the standard normal within slices."""
    from scipy.special import ndtr

    width, middle = near - far, (near + far) / 2
    # In a narrow slice the density is a line, and most slices are narrow.
    variance = width * width / 12
    mean, wide = middle * (1 - variance), width > 0.01
    a, b = np.maximum(far[wide], -30), np.minimum(near[wide], 30)
    mass = (ndtr(b) - ndtr(a)) * np.sqrt(2 * np.pi)
    at_a, at_b = np.exp(-a * a / 2) / mass, np.exp(-b * b / 2) / mass
    mean[wide], variance[wide] = at_a - at_b, 1 + a * at_a - b * at_b - (at_a - at_b) ** 2
    return mean, variance


def _regress(values: Floats, w: Floats, projection: Projection) -> tuple[Floats, Floats]:
    """Return the features and the latent residuals of variables that share their rows."""
    from scipy.special import ndtr, ndtri

    low, high = ecdf_bounds(values, w)
    lower, upper = np.clip(ndtri(low), -100, 100), np.clip(ndtri(high), -100, 100)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    fitted, sd = np.zeros(values.shape), np.ones((len(values), 1))
    for _ in range(_STEPS):  # EM for the latent value fitted + sd * e
        sign, far, near = _slices(middle, half, fitted, sd)
        mean, variance = _moments(far, near)
        latent = fitted + sd * sign * mean
        residuals = projection.residuals(latent)
        fitted = latent - residuals
        sd = np.sqrt((residuals**2 + sd**2 * variance) @ w / w.sum())[:, None]
    sign, far, near = _slices(middle, half, fitted, sd)
    features = features_of(ndtr(far), ndtr(near)).swapaxes(1, 2) * sign[:, None]
    features = projection.residuals(features.reshape(-1, len(w))).reshape(features.shape)
    # What the covariates explain entirely leaves only the noise of their fit.
    explained = np.zeros(len(values), bool)
    for curve in (low + high, ndtri(np.clip((low + high) / 2, 1e-12, 1 - 1e-12))):
        explained |= np.abs(projection.residuals(curve)).max(axis=1) < 1e-6
    features[explained] = residuals[explained] = 0
    return features.swapaxes(1, 2), residuals


def _alike(present: Array, sets: Ints) -> list[Ints]:
    """Group the variables that have the same gaps and the same row data."""
    groups: dict[tuple[int, bytes], list[int]] = {}
    for number, (own, gaps) in enumerate(
        zip(sets.tolist(), np.packbits(present, axis=1), strict=True)
    ):
        groups.setdefault((own, gaps.tobytes()), []).append(number)
    return [np.array(group) for group in groups.values()]


def _shared(codes: Floats) -> Flags:
    """Mark the rows that are alone in no level. The others would only dilute them."""
    shared = np.ones(codes.shape[1], bool)
    for levels in codes.astype(np.int64):
        shared &= np.bincount(levels)[levels] > 1
    return shared


def regress(
    source: Source, weights: Weights | None, row_data: RowData, stats: Floats
) -> tuple[Array, Floats]:
    """Return the features and latent residuals, with the ranges end to end, and amend ``stats``.

    A variable has a gap wherever a covariate has.
    """
    values, chosen, starts, stops = source
    (numbers, codes), sets, offsets = (
        row_data.design(),
        row_data.sets[chosen],
        offsets_of(stops - starts),
    )
    features = np.zeros((len(chosen), offsets[-1], NODES), np.float32)
    latent = np.full(features.shape[:2], np.nan)
    for r, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        part = values[chosen, start:stop]
        present = np.isfinite(part)
        for group in _alike(present, sets):
            own, rows = sets[group[0]], np.flatnonzero(present[group[0]])
            rows = rows[_shared(codes[own].take(start + rows, 1))]
            if len(rows) < const.MIN_ROWS:
                continue
            w = (
                np.ones(len(rows))
                if weights is None
                else weights.values[own, weights.offsets[r] + rows]
            )
            projection = Projection(
                numbers[own].take(start + rows, 1), codes[own].take(start + rows, 1), w
            )
            stats[group, r, const.N_COVARIATES] = projection.used
            stats[group, r, const.WEIGHT_SUM] = w.sum()
            stats[group, r, const.EFFECTIVE] = w.sum() ** 2 / (w @ w)
            if len(rows) - projection.used >= const.MIN_ROWS:
                places = group[:, None], offsets[r] + rows
                features[places], latent[places] = _regress(
                    part[group[:, None], rows], w, projection
                )
    return features, latent
