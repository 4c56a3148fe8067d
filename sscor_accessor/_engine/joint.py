"""Estimates that look at a whole set of series at once."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base import constants as const
from .._base.arrays import Flags, Floats, Ints
from .._input.request import Request
from . import pairwise, shape, spatial
from .block import Block
from .jobs import Job
from .problem import Fits, Series


@dataclasses.dataclass(frozen=True)
class Cloud:
    """The complete rows of the usable series, centred and in scale units."""

    usable: Ints
    points: Floats
    anchor: Floats
    shift: Floats
    scale: Floats


def _scales(margins: Floats, series: Ints, ties: Flags, final: bool) -> Floats:
    """Apply the pair loop's rule for ties to a set: if Qn fails one series, MAD scales all."""
    scale, mad, known = margins[:, [const.SCALE, const.MAD, const.KNOWN]].T
    if known.any():
        return np.asarray(known * np.max(scale / known))
    tied = scale <= const.TIED_QN * mad
    ties[const.NO_SCALE, series[tied & (mad == 0)]] = True
    if final and mad.all():
        ties[const.FELL_BACK, series[tied]] = True
    return np.asarray(mad if tied.any() else scale)


def _standardised(values: Floats, anchor: Floats, shift: Floats, scale: Floats) -> Floats:
    with np.errstate(over="ignore", divide="ignore"):
        offsets = np.nan_to_num(values.T - anchor - shift)
        points = offsets / scale
        far = np.abs(points).max(axis=1) > const.FAR
        logs = np.log(np.abs(offsets[far])) - np.log(scale)
    points[far] = np.sign(offsets[far]) * const.FAR * np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(points)


def cloud(series: Series, request: Request, ties: Flags) -> Cloud | None:
    """Scale and centre a set of series. One that has no scale is left out, and costs no rows."""
    usable, values, complete = np.arange(len(series.values)), series.values, False
    while True:
        known = None if series.known is None else series.known[usable]
        block = Block.whole(values, known, request)
        margins = block.margins[:, 0]
        complete = complete or bool(np.isfinite(values).all())
        keep = (margins[:, const.COUNT] >= request.min_rows) & (margins[:, const.REACH] > 0)
        if keep.any():
            scale = _scales(margins[keep], usable[keep], ties, complete and bool(keep.all()))
            keep[keep] = (scale > 0) & np.isfinite(scale)
        if not keep.any():
            return None
        if complete and keep.all():
            break
        usable, complete = usable[keep], True
        values = series.values[usable]
        values = values[:, np.isfinite(values).all(axis=0)]
    anchor, shift = margins[:, const.ANCHOR], margins[:, const.SHIFT]
    points = _standardised(block.values, anchor, shift, scale)
    if request.location.endswith("spatial_median"):
        centre = spatial.spatial_median(points)
        points, shift = points - centre, shift + centre * scale
    return Cloud(usable, points, anchor, shift, scale)


def sscm(series: Series, request: Request, ties: Flags, as_correlation: bool = False) -> Floats:
    """Return the SSCM of a set of series, or the joint correlation matrix that it implies."""
    result = np.full((len(series.values),) * 2, np.nan)
    found = cloud(series, request, ties)
    if found is not None:
        units, _ = spatial.signs(found.points)
        matrix = units.T @ units / len(units)
        if as_correlation:
            matrix = shape.to_correlation(shape.map_eigenvalues(matrix, shape.shape_eigenvalues))
        result[np.ix_(found.usable, found.usable)] = (matrix + matrix.T) / 2
    return result


def _about_joint_median(
    series: Series, left: Ints, right: Ints, request: Request, out: Fits, job: Job
) -> None:
    """Fit pairs about the spatial median of their whole set."""
    found, values = cloud(series, request, out.ties), series.values
    if request.margins == "normal_scores":
        values = Block.whole(values, None, request).values
    centred = np.full(values.shape, np.nan)
    if found is not None:
        centred[found.usable] = values[found.usable] - found.anchor[:, None] - found.shift[:, None]
    about_zero = dataclasses.replace(request, location="known", margins="raw")
    bounds = np.array([0]), np.array([values.shape[1]])
    pairwise.estimate(Series(centred, series.known), left, right, *bounds, about_zero, out, job, 0)
    if const.N in out.cells:  # series that were left out still have their true n
        present = np.isfinite(values).astype(float)
        out.cells[const.N][0] = (present @ present.T)[left, right]


def estimate(
    sets: Ints,
    series: Series,
    left: Ints,
    right: Ints,
    starts: Ints,
    stops: Ints,
    request: Request,
    out: Fits,
    job: Job,
    share: float,
) -> None:
    """Fill ``out`` as ``pairwise.estimate`` does, one set and range at a time."""
    per_set = len(left) // len(sets)
    for number, members in enumerate(sets):
        pairs = slice(number * per_set, (number + 1) * per_set)
        i, j = np.searchsorted(members, left[pairs]), np.searchsorted(members, right[pairs])
        known = None if series.known is None else series.known[members]
        ties = np.zeros((2, len(members)), bool)
        for r, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            part = Series(series.values[members, start:stop], known)
            cells = Fits(out.ranges(slice(r, r + 1), pairs).cells, ties)
            if request.method == "joint":
                cells.cells[const.RHO][0] = sscm(part, request, ties, as_correlation=True)[i, j]
            else:
                _about_joint_median(part, i, j, request, cells, job)
            job.advance(share / (len(sets) * len(starts)))
        out.ties[:, members] |= ties
