"""Ranks with covariates: rank first, and then regress the slices of the normal that ranks own.

It is the idea of probability-scale residuals (Li and Shepherd, 2012), for this estimator. Only the
order of a variable enters.
"""

import numpy as np
import scipy

from ...._base import constants as const
from ...._base.arrays import Array, Flags, Floats, Ints
from ...._kernels.bundles import Source
from ...._kernels.weights import Weights
from ...data import RowData
from ...data.ranges import offsets_of
from ..ranks.ecdf import ecdf_bounds
from ..ranks.features import features_of
from .projection import LastProjection, Projection, centred, raised
from .transformation import transformed

_STEPS = 8
# A slice further out counts as beginning here, in standard deviations, and none is narrower.
_FURTHEST = 5.0
_NARROWEST = 1e-6


def _slices(
    middle: Floats, half: Floats, fitted: Floats, sd: Floats
) -> tuple[Floats, Floats, Floats]:
    """Standardise slices, and mirror them into the lower tail, where shares keep their digits.

    Return the sign that undoes that, and the far and the near end.
    """
    centre = (middle - fitted) / sd
    half = np.maximum(half / sd, _NARROWEST)
    near = np.maximum(half - np.abs(centre), -_FURTHEST)
    return np.where(centre > 0, -1.0, 1.0), near - 2 * half, near


def _moments(far: Floats, near: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of the standard normal within slices."""
    width = near - far
    middle = (near + far) / 2
    # In a narrow slice the density is a line, and most slices are narrow.
    variance = width * width / 12
    mean = middle * (1 - variance)
    wide = width > 0.01
    a, b = np.maximum(far[wide], -30), np.minimum(near[wide], 30)
    mass = (scipy.special.ndtr(b) - scipy.special.ndtr(a)) * np.sqrt(2 * np.pi)
    at_a, at_b = np.exp(-a * a / 2) / mass, np.exp(-b * b / 2) / mass
    mean[wide] = at_a - at_b
    variance[wide] = 1 + a * at_a - b * at_b - (at_a - at_b) ** 2
    return mean, variance


def _explained(values: Floats, ranks: Floats, projection: Projection) -> Flags:
    """Mark the variables of which the covariates leave only the noise of their fit."""
    scaled = centred(values)
    size = np.abs(scaled) + np.median(np.abs(scaled), axis=1, keepdims=True)
    explained = (np.abs(projection.residuals(scaled)) <= 1e-9 * size + 1e-14).all(axis=1)
    for curve in (ranks, scipy.special.ndtri(ranks)):
        explained |= np.abs(projection.residuals(curve)).max(axis=1) < 1e-6
    return np.asarray(explained)


def _latent(ends: Floats, start: Floats, w: Floats, projection: Projection) -> tuple[Floats, ...]:
    """Fit a latent value fitted + sd * e to slices by EM. Return its residuals, and ``_slices``."""
    middle = (ends[0] + ends[1]) / 2
    half = (ends[1] - ends[0]) / 2
    residuals = projection.residuals(start)
    fitted = start - residuals
    sd = np.sqrt(residuals**2 @ w / w.sum())[:, None]
    for _ in range(_STEPS):
        sign, far, near = _slices(middle, half, fitted, sd)
        mean, variance = _moments(far, near)
        latent = fitted + sd * sign * mean
        residuals = projection.residuals(latent)
        fitted = latent - residuals
        sd = np.sqrt((residuals**2 + sd**2 * variance) @ w / w.sum())[:, None]
    return residuals, *_slices(middle, half, fitted, sd)


def _regress(values: Floats, w: Floats, projection: Projection) -> tuple[Flags, Floats, Floats]:
    """Return which variables are not explained entirely, and their features and residuals."""
    points = np.array(ecdf_bounds(values, w))
    points = np.stack([*points, points.mean(axis=0).clip(1e-12, 1 - 1e-12)])  # ends, and middle
    kept = ~_explained(values, points[2], projection)
    points = scipy.special.ndtri(points[:, kept]).clip(-100, 100)
    for of_variable in points.swapaxes(0, 1):
        of_variable[:] = transformed(of_variable[2], of_variable, w, projection)
    residuals, sign, far, near = _latent(points[:2], points[2], w, projection)
    features = np.multiply(
        features_of(scipy.special.ndtr(far), scipy.special.ndtr(near)).mT, sign[:, None], order="C"
    )
    projection.take_out(features)
    return kept, features.mT, residuals


def _alike(present: Array, sets: Ints) -> list[Ints]:
    """Group the variables that have the same gaps and the same row data."""
    groups: dict[tuple[int, bytes], list[int]] = {}
    for number, gaps in enumerate(np.packbits(present, axis=1)):
        groups.setdefault((sets[number], gaps.tobytes()), []).append(number)
    return [np.array(group) for group in groups.values()]


def _shared(codes: Floats) -> Flags:
    """Mark the rows that are alone in no level. The others would only dilute them."""
    shared = np.ones(codes.shape[1], bool)
    for levels in codes.astype(np.int64):
        shared &= np.bincount(levels)[levels] > 1
    return shared


def regress(
    source: Source,
    weights: Weights | None,
    row_data: RowData,
    last: LastProjection,
    features: Array,
    stats: Floats,
) -> Floats:
    """Fill the ``features``, amend the ``stats``, and return the residuals, with ranges end to end.

    A variable has a gap wherever a covariate has.
    """
    values, chosen, starts, stops = source
    numbers, codes = row_data.design()
    sets = row_data.sets[chosen]
    offsets = offsets_of(stops - starts)
    curved = row_data.kinds.count("covariates")
    # The ranks of a skewed covariate cannot follow its tail where effects add up. A single
    # covariate needs no such help, and so only its order counts.
    first_straight = 0 if numbers.shape[1] + codes.shape[1] > 1 else curved
    features[:] = 0
    latent = np.full(features.shape[:2], np.nan)
    for r, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        part = values[chosen, start:stop]
        present = np.isfinite(part)
        for group in _alike(present, sets):
            set_number = sets[group[0]]
            rows = np.flatnonzero(present[group[0]])
            rows = rows[_shared(codes[set_number].take(start + rows, 1))]
            if len(rows) < const.MIN_ROWS:
                continue
            w = np.ones(len(rows))
            if weights is not None:
                w = weights.values[set_number, weights.offsets[r] + rows]
            z, levels = (each[set_number].take(start + rows, 1) for each in (numbers, codes))
            z = raised(z, row_data.powers)
            key = start, stop, set_number, present[group[0]].tobytes()
            projection = last.get(key, z[:curved], z[first_straight:], levels, w)
            stats[group, r, const.N_COVARIATES] = projection.n_terms
            stats[group, r, const.WEIGHT_SUM] = w.sum()
            stats[group, r, const.EFFECTIVE] = w.sum() ** 2 / (w @ w)
            if len(rows) - projection.n_terms >= const.MIN_ROWS:
                latent[group[:, None], offsets[r] + rows] = 0
                kept, *found = _regress(part[group[:, None], rows], w, projection)
                places = group[kept, None], offsets[r] + rows
                features[places], latent[places] = found
    return latent
