"""Estimates that look at a whole set of variables at once."""

import dataclasses

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Flags, Floats, Ints
from ...._input.options import Estimator
from ...data import Pairs, RowRanges, Table, Variables
from ...data.table import no_ties
from ..pairs import pairwise
from ..pairs.block import Block
from ..task import Task
from . import shape, spatial


@dataclasses.dataclass(frozen=True)
class Standardised:
    """The complete rows of the usable variables, centred and in scale units."""

    usable: Ints
    points: Floats
    weights: Floats
    precision: float
    anchor: Floats
    shift: Floats
    scale: Floats


def _scales(stats: Floats, variables: Ints, ties: Flags, final: bool) -> Floats:
    """Apply the pair loop's rule for ties to a set: if Qn fails one variable, MAD scales all."""
    scale, mad, known = stats[:, [const.SCALE, const.MAD, const.KNOWN]].T
    if known.any():
        return np.asarray(known * np.max(scale / known))
    n = stats[:, const.EFFECTIVE]
    tied = const.is_tied(scale, mad, n)
    ties[const.NO_SCALE, variables[tied & (mad == 0)]] = True
    if final and mad.all():
        ties[const.FELL_BACK, variables[tied]] = True
        ties[const.LOW_SCALE, variables[const.is_low(scale, mad, n) & ~tied.any()]] = True
    return np.asarray(mad if tied.any() else scale)


def _in_scale_units(values: Floats, anchor: Floats, shift: Floats, scale: Floats) -> Floats:
    with np.errstate(over="ignore", divide="ignore"):
        offsets = np.nan_to_num(values.T - anchor - shift)
        points = offsets / scale
        far = np.abs(points).max(axis=1) > const.FAR
        # Far points are pulled in through logarithms, as their quotients may overflow.
        logs = np.log(np.abs(offsets[far])) - np.log(scale)
    points[far] = np.sign(offsets[far]) * const.FAR * np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(points)


def standardise(variables: Variables, estimator: Estimator, ties: Flags) -> Standardised | None:
    """Scale and centre a set of variables. One that has no scale is left out, and costs no rows."""
    usable = np.arange(len(variables))
    kept = variables
    complete = False
    # Leaving a variable out frees rows, and keeping complete rows only can tie another variable. So
    # both steps repeat until nothing changes.
    while True:
        block = Block.whole(kept, estimator)
        stats = block.marginal_stats[:, 0]
        complete = complete or bool(np.isfinite(kept.values).all())
        keep = (stats[:, const.COUNT] >= estimator.min_rows) & (stats[:, const.REACH] > 0)
        keep &= stats[:, const.COUNT] - stats[:, const.N_COVARIATES] >= const.MIN_ROWS
        if keep.any():
            scale = _scales(stats[keep], usable[keep], ties, complete and bool(keep.all()))
            keep[keep] = (scale > 0) & np.isfinite(scale)
        if not keep.any():
            return None
        if complete and keep.all():
            break
        usable = usable[keep]
        complete = True
        kept = variables.take(usable)
        rows = np.flatnonzero(np.isfinite(kept.values).all(axis=0))
        kept = kept.take(np.arange(len(usable)), rows)
    anchor = stats[:, const.ANCHOR]
    shift = stats[:, const.SHIFT]
    points = _in_scale_units(block.values, anchor, shift, scale)
    given = block.weights(slice(0, 1))
    weights = np.ones(len(points)) if given is None else given.values[0] / given.values[0].mean()
    if estimator.location.endswith("spatial_median"):
        centre = spatial.spatial_median(points, weights)
        points = points - centre
        shift = shift + centre * scale
    precision = stats[0, const.EFFECTIVE] - stats[0, const.N_COVARIATES]
    return Standardised(usable, points, weights, precision, anchor, shift, scale)


def sscm(found: Standardised | None, count: int, as_correlation: bool = False) -> Floats:
    """Return the SSCM of a set of variables, or the joint correlation matrix that it implies."""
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
    variables = task.variables
    estimator = task.estimator
    out = task.out
    found = standardise(variables, estimator, out.ties)
    values = variables.values
    if estimator.margins == "normal_scores":
        values = Block.whole(variables, estimator).values
    centred = np.full(values.shape, np.nan)
    if found is not None:
        centred[found.usable] = values[found.usable] - found.anchor[:, None] - found.shift[:, None]
    about_zero = dataclasses.replace(estimator, location="known", margins="raw")
    variables = dataclasses.replace(variables, values=centred)
    pairwise.estimate(dataclasses.replace(task, variables=variables, estimator=about_zero))
    if name := task.measure.count:  # variables that were left out still have their true count
        present = np.isfinite(values).astype(float)
        pairs = task.pairs.listed()
        counts = (present @ present.T)[None, pairs.left, pairs.right]
        Table({name: out.cells[name]}, out.ties).store(slice(None), pairs, {name: counts})


def estimate(task: Task) -> None:
    """Fill the task's cells as ``pairwise.estimate`` does, one set and range at a time."""
    tables, p, q = task.pairs.shape
    rows = task.rows
    estimator = task.estimator
    pairs = Pairs.between(p, q) if task.pairs.kind == "full" else Pairs.among(p, task.pairs.kind)
    for number, members in enumerate(task.pairs.sets):
        cells = slice(number * pairs.size, (number + 1) * pairs.size)
        ties = no_ties(len(members))
        for r, (start, stop) in enumerate(zip(rows.starts, rows.stops, strict=True)):
            variables = task.variables.take(members, slice(start, stop))
            out = Table(task.out.part(slice(r, r + 1), cells).cells, ties)
            if estimator.method == "joint":
                found = standardise(variables, estimator, ties)
                for values in out.cells.values():
                    values[0] = np.nan if found is None else found.precision
                out.cells["rho"][0] = sscm(found, p, as_correlation=True).ravel()
            else:
                whole = RowRanges.whole(stop - start)
                one_set = Task(variables, pairs, whole, estimator, task.measure, out, task.job, 0)
                _about_joint_median(one_set)
            task.job.advance(task.share / (tables * len(rows.starts)))
        task.out.note_ties(ties, members)
