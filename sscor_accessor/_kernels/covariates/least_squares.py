"""Weighted least squares on covariates, as ranks need it: curves, lines and levels."""

import math
from typing import NamedTuple

from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..marginals.qn_select import select
from . import categories, scores
from .categories import Levels
from .scores import Ranking
from .vectors import STRIP, dot, dots, raise_times

#: The most vectors that are fitted at once.
MOST_VECTORS = 32
#: Cap on the number of pieces of a spline.
MOST_SPLINE_PIECES = 20
# The splines take at most this share of the rows.
_MOST_USED = 1 / 4
# A basis vector is collinear if the others leave less than this share of its square.
_COLLINEAR = 1e-11
# Below this share, rounding has spoiled its orthogonality, so it is orthogonalised again.
_FIT_AGAIN = 1e-3


class Form(NamedTuple):
    """How the numeric covariates enter: the first so many as curves, the later ones as lines."""

    n_curved: int
    first_straight: int
    powers: Ints  # from ``RowData.powers``


class Design(NamedTuple):
    """The terms to remove. Their n rows are those of ``w``; other arrays may be longer."""

    basis: Floats  # orthonormal, and free of the levels. Without any levels, it spans the constant
    levels: Levels
    w: Floats
    ones: Floats
    coefficients: Floats  # room, MOST_VECTORS by the vectors of the basis


@helper
def take_out(vectors: Floats, design: Design) -> None:
    """Turn at most MOST_VECTORS vectors into their residuals."""
    basis, levels, w, ones, coefficients = design
    for j in range(len(vectors)):
        if levels.stop[0]:
            return
        categories.sweep(vectors[j], w, ones, levels, 1e-12)
    dots(vectors, basis, w, False, coefficients)
    for first in range(0, len(w), STRIP):
        rows = slice(first, lesser(first + STRIP, len(w)))
        for j in range(len(vectors)):
            x = vectors[j][rows]
            for k in range(len(basis)):
                coefficient = coefficients[j, k]
                along = basis[k][rows]
                for i in range(len(x)):
                    x[i] -= coefficient * along[i]


@inlined
def part_of(room: Design, size: int, n: int) -> Design:
    """Return the design that has the first vectors and rows of some room."""
    return Design(room.basis[:size], room.levels, room.w[:n], room.ones, room.coefficients)


@helper
def _admit(room: Design, size: int, n: int) -> int:
    """Add the next vector to a basis of some ``size``, by Gram and Schmidt. Return the size."""
    design = part_of(room, size, n)
    candidate = room.basis[size : size + 1]
    q = candidate[0]
    before = dot(q, q, design.w)
    if not before > 1e-24 or room.levels.stop[0]:  # vectors reach about 1, so this is noise
        return size
    take_out(candidate, design)
    if dot(q, q, design.w) < _FIT_AGAIN * before:
        take_out(candidate, design)
    after = dot(q, q, design.w)
    if not after > _COLLINEAR * before:
        return size
    factor = 1 / math.sqrt(after)
    for i in range(n):
        q[i] *= factor
    return size + 1


@helper
def median_of(x: Floats, spare: Floats) -> float:
    """Return the lower median. ``spare`` is overwritten."""
    for i in range(len(x)):
        spare[i] = x[i]
    return select(spare[: len(x)], spare[:0], len(x) / 2)


@helper
def centre(x: Floats, spare: Floats) -> None:
    """Move the median to 0 and the furthest value to 1 or -1, so that units drop out."""
    median = median_of(x, spare)
    reach = 0.0
    for i in range(len(x)):
        x[i] -= median
        reach = greater(reach, abs(x[i]))
    for i in range(len(x) if reach > 0 else 0):
        x[i] /= reach


@inlined
def effective_rows(design: Design) -> float:
    """Return Kish's effective number of rows."""
    mass = dot(design.ones, design.ones, design.w)
    return mass * mass / dot(design.w, design.ones, design.w)


@helper
def _admit_curve(n_pieces: int, points: Floats, room: Design, size: int, n: int) -> int:
    """Add a covariate's normal score, and a linear spline of its rank. Return the basis' size."""
    for j in range(n_pieces):  # hat functions span the spline, and are nearly orthogonal already
        q = room.basis[size]
        for i in range(n):
            q[i] = greater(1 - abs(points[scores.SHARE, i] * n_pieces - (j + 1)), 0.0)
        size = _admit(room, size, n)
    q = room.basis[size]
    for i in range(n):
        q[i] = points[scores.MIDDLE, i]
    return _admit(room, size, n)


@helper
def span(
    numbers: Floats, rows: Ints, rank: int, form: Form, ranking: Ranking, room: Design
) -> tuple[int, int]:
    """Build the basis of some rows, whose levels are numbered and have the given ``rank``.

    Return its size, and the number of terms without the constant.
    """
    n = len(rows)
    w = room.w[:n]
    categories.weigh(w, room.ones, room.levels)
    size = 0
    if not rank:
        for i in range(n):
            room.basis[0, i] = 1.0
        size = _admit(room, size, n)

    n_eff = effective_rows(part_of(room, size, n)) + 1e-9
    most_terms = _MOST_USED * lesser(n - greater(rank - 1, 0), n_eff) / greater(form.n_curved, 1)
    n_pieces = lesser(lesser(MOST_SPLINE_PIECES, int(n_eff ** (1 / 3) + 1e-9)), int(most_terms) - 1)
    for j in range(len(numbers)):
        if room.levels.stop[0]:
            break
        z = room.basis[size][:n]
        for i in range(n):
            z[i] = numbers[j, rows[i]]
        if j < form.n_curved:
            scores.rank(z, w, ranking)
        if j >= form.first_straight:
            if form.powers[j] > 0:
                raise_times(z, form.powers[j])
            centre(z, ranking.ordered)
            size = _admit(room, size, n)
        if j < form.n_curved:
            size = _admit_curve(n_pieces, ranking.points, room, size, n)
    return size, size + rank - 1
