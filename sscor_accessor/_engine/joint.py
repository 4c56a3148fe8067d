"""Estimates that look at a whole set of series at once."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base import constants as const
from .._base.arrays import Flags, Floats, Ints
from .._input.request import Request
from . import pairwise, shape, spatial
from .block import Block
from .pairs import Pairs
from .problem import Fits, Series, Task
from .rows import Rows


@dataclasses.dataclass(frozen=True)
class Cloud:
    """The complete rows of the usable series, centred and in scale units."""

    usable: Ints
    points: Floats
    weights: Floats
    size: float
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
    usable, kept, complete = np.arange(len(series)), series, False
    while True:
        block = Block.whole(kept, request)
        margins = block.margins[:, 0]
        complete = complete or bool(np.isfinite(kept.values).all())
        keep = (margins[:, const.COUNT] >= request.min_rows) & (margins[:, const.REACH] > 0)
        keep &= margins[:, const.COUNT] - margins[:, const.SPENT] >= const.MIN_ROWS
        if keep.any():
            scale = _scales(margins[keep], usable[keep], ties, complete and bool(keep.all()))
            keep[keep] = (scale > 0) & np.isfinite(scale)
        if not keep.any():
            return None
        if complete and keep.all():
            break
        usable, complete = usable[keep], True
        kept = series.take(usable)
        kept = kept.take(
            np.arange(len(usable)), np.flatnonzero(np.isfinite(kept.values).all(axis=0))
        )
    anchor, shift = margins[:, const.ANCHOR], margins[:, const.SHIFT]
    points = _standardised(block.values, anchor, shift, scale)
    given = block.weights(slice(0, 1))
    weights = np.ones(len(points)) if given is None else given.values[0] / given.values[0].mean()
    if request.location.endswith("spatial_median"):
        centre = spatial.spatial_median(points, weights)
        points, shift = points - centre, shift + centre * scale
    size = margins[0, const.EFFECTIVE] - margins[0, const.SPENT]
    return Cloud(usable, points, weights, size, anchor, shift, scale)


def sscm(found: Cloud | None, count: int, as_correlation: bool = False) -> Floats:
    """Return the SSCM of a set of series, or the joint correlation matrix that it implies."""
    result = np.full((count, count), np.nan)
    if found is not None:
        units, _ = spatial.signs(found.points)
        matrix = units.T * found.weights @ units / len(units)
        if as_correlation:
            matrix = shape.to_correlation(shape.map_eigenvalues(matrix, shape.shape_eigenvalues))
        result[np.ix_(found.usable, found.usable)] = (matrix + matrix.T) / 2
    return result


def _about_joint_median(task: Task) -> None:
    """Fit the pairs of one set and range about the spatial median of the whole set."""
    series, request, out = task.series, task.request, task.out
    found, values = cloud(series, request, out.ties), series.values
    if request.margins == "normal_scores":
        values = Block.whole(series, request).values
    centred = np.full(values.shape, np.nan)
    if found is not None:
        centred[found.usable] = values[found.usable] - found.anchor[:, None] - found.shift[:, None]
    about_zero = dataclasses.replace(request, location="known", margins="raw")
    series = dataclasses.replace(series, values=centred)
    pairwise.estimate(dataclasses.replace(task, series=series, request=about_zero))
    if "n" in out.cells:  # series that were left out still have their true n
        present, pairs = np.isfinite(values).astype(float), task.pairs.listed()
        counts = Fits({"n": out.cells["n"]}, out.ties)
        counts.store(slice(None), pairs, {"n": (present @ present.T)[pairs.left, pairs.right]})


def estimate(task: Task) -> None:
    """Fill the task's cells as ``pairwise.estimate`` does, one set and range at a time."""
    (tables, p, q), rows, request = task.pairs.shape, task.rows, task.request
    pairs = Pairs.between(p, q) if task.pairs.kind == "full" else Pairs.among(p, task.pairs.kind)
    for number, members in enumerate(task.pairs.sets):
        cells = slice(number * pairs.size, (number + 1) * pairs.size)
        ties = np.zeros((2, len(members)), bool)
        for r, (start, stop) in enumerate(zip(rows.starts, rows.stops, strict=True)):
            series = task.series.take(members, slice(start, stop))
            out = Fits(task.out.part(slice(r, r + 1), cells).cells, ties)
            if request.method == "joint":
                found = cloud(series, request, ties)
                for values in out.cells.values():
                    values[0] = np.nan if found is None else found.size
                out.cells["rho"][0] = sscm(found, p, as_correlation=True).ravel()
            else:
                whole = Rows.whole(stop - start)
                _about_joint_median(Task(series, pairs, whole, request, out, task.job, 0))
            task.job.advance(task.share / (tables * len(rows.starts)))
        task.out.note_ties(ties, members)
