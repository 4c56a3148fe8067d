"""Regression on categories without dummies: the levels' weighted means are swept out."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..compiler.jit import helper
from ..compiler.scalars import greater, lesser
from . import forest
from .forest import Forest
from .vectors import dot

# Crossed categories need conjugate gradients, and more of them the less their levels connect.
_MOST_ITERATIONS = 5000
# A gradient below this share of the values' length is rounding noise.
_NOISE = 1e-14


class Levels(NamedTuple):
    """The levels of c categories in some rows. Each row of an array holds the longest range."""

    of_rows: Ints  # c rows: each row's level, from 0
    counts: Ints  # c numbers of levels
    inverse_weights: Floats  # c rows: for each level, or zero if it has no weight
    masses: Floats  # for each row, w * root
    marks: Ints  # as long as the codes go, and as two ranges; all -1 between calls
    forest: Forest  # of the first two categories
    # Room for a sweep.
    means: Floats
    gradients: Floats  # c rows
    directions: Floats  # c rows
    change: Floats
    stop: Flags  # of the call's ``Pulse``


@helper
def number(codes: Floats, rows: Ints, levels: Levels) -> int:
    """Give numbers to the levels that occur in some rows. Return the rank of all their dummies.

    Two categories lose a rank for each set of levels that rows connect. With more, the rank that
    is lost to the closest earlier one counts, which errs on the safe side.
    """
    of_rows = levels.of_rows
    counts = levels.counts
    marks = levels.marks
    rank = 0
    for c in range(len(codes)):
        count = 0
        for i in range(len(rows)):
            code = int(codes[c, rows[i]])
            if marks[code] < 0:
                marks[code] = count
                count = count + 1
            of_rows[c, i] = marks[code]
        for row in rows:
            marks[int(codes[c, row])] = -1
        counts[c] = count
        lost = 0
        for earlier in range(c):
            connected = count + counts[earlier]
            for i in range(len(rows)):
                a = forest.root_of(marks, of_rows[c, i])
                b = forest.root_of(marks, count + of_rows[earlier, i])
                if a != b:
                    marks[a] = b
                    connected = connected - 1
            for node in range(count + counts[earlier]):
                marks[node] = -1
            lost = greater(lost, connected)
        rank += count - lost
    if len(codes) > 1:
        first, second = of_rows[0][: len(rows)], of_rows[1][: len(rows)]
        forest.grow(first, second, counts[0], counts[0] + counts[1], marks, levels.forest)
    return rank


@helper
def number_shared(codes: Floats, rows: Ints, most_alone: float, levels: Levels) -> tuple[int, int]:
    """Do as ``number``, without the rows that are alone in a level, if their share passes a limit.

    Return the number of ``rows`` that are left, and the rank of the dummies.
    """
    rank = number(codes, rows, levels)
    n = len(rows)
    if not len(codes):
        return n, rank
    sizes = levels.means
    is_shared = levels.change
    for i in range(n):
        is_shared[i] = 1.0
    for c in range(len(codes)):
        of_rows = levels.of_rows[c]
        for level in range(levels.counts[c]):
            sizes[level] = 0.0
        for i in range(n):
            sizes[of_rows[i]] += 1.0
        for i in range(n):
            is_shared[i] *= sizes[of_rows[i]] > 1
    n_alone = 0
    for i in range(n):
        n_alone += not is_shared[i]
    if n_alone <= most_alone * n:
        return n, rank
    kept = 0
    for i in range(n):
        rows[kept] = rows[i]
        kept += is_shared[i] > 0
    return kept, number(codes, rows[:kept], levels)


@helper
def weigh(w: Floats, root: Floats, levels: Levels) -> None:
    """Prepare to ``sweep`` with the weights ``w * root**2``."""
    masses = levels.masses
    for i in range(len(w) if len(levels.counts) else 0):
        masses[i] = w[i] * root[i]
    for c in range(len(levels.counts)):
        of_rows = levels.of_rows[c]
        inverse = levels.inverse_weights[c]
        for level in range(levels.counts[c]):
            inverse[level] = 0.0
        for i in range(len(w)):
            inverse[np.uintp(of_rows[i])] += masses[i] * root[i]
        for level in range(levels.counts[c]):
            inverse[level] = 1 / inverse[level] if inverse[level] > 1e-200 else 0.0
    if levels.forest.size[0]:
        first, second = levels.of_rows[0], levels.of_rows[1]
        forest.factor(first, second, levels.counts[0], masses[: len(w)], root, levels.forest)


@helper
def _sum_by_level(x: Floats, levels: Levels, c: int, sums: Floats) -> None:
    of_rows = levels.of_rows[c]
    masses = levels.masses
    for level in range(levels.counts[c]):
        sums[level] = 0.0
    for i in range(len(x)):
        sums[np.uintp(of_rows[i])] += masses[i] * x[i]


@helper
def _sweep_first(x: Floats, root: Floats, levels: Levels) -> None:
    """Subtract the means of the first category."""
    means = levels.means
    of_rows = levels.of_rows[0]
    inverse = levels.inverse_weights[0]
    _sum_by_level(x, levels, 0, means)
    for level in range(levels.counts[0]):
        means[level] *= inverse[level]
    for i in range(len(x)):
        x[i] -= root[i] * means[np.uintp(of_rows[i])]


@helper
def _find_gradients(x: Floats, levels: Levels) -> float:
    """Find the means of the later categories' levels. Return the squares that they explain."""
    squares = 0.0
    for c in range(1, len(levels.counts)):
        gradient = levels.gradients[c]
        _sum_by_level(x, levels, c, gradient)
        if c == 1 and levels.forest.size[0]:
            squares += forest.solve(gradient[: levels.counts[c]], levels.forest)
            continue
        for level in range(levels.counts[c]):
            summed = gradient[level]
            gradient[level] = summed * levels.inverse_weights[c, level]
            squares += summed * gradient[level]
    return squares


@helper
def _turn(kept: float, root: Floats, levels: Levels, change: Floats) -> None:
    """Add the gradients to what is ``kept`` of the last directions, and spread them to the rows."""
    for c in range(1, len(levels.counts)):
        direction = levels.directions[c]
        of_rows = levels.of_rows[c]
        for level in range(levels.counts[c]):
            direction[level] = levels.gradients[c, level] + (
                kept * direction[level] if kept else 0.0
            )
        for i in range(len(change)):
            change[i] = root[i] * direction[np.uintp(of_rows[i])] + (change[i] if c > 1 else 0.0)


@helper
def sweep(x: Floats, w: Floats, root: Floats, levels: Levels, tolerance: float) -> None:
    """Take the levels' means out of values that have been multiplied by ``root``.

    The first category, which has the most levels, is taken out exactly. The effects of the others
    are found by conjugate gradients, until their means are the ``tolerance`` of what they were.
    """
    if not len(levels.counts):
        return
    x = x[: len(w)]
    noise = _NOISE * _NOISE * dot(x, x, w) if len(levels.counts) > 1 else 0.0
    _sweep_first(x, root, levels)
    change = levels.change[: len(w)]
    squares = _find_gradients(x, levels)
    # The forest depends on the order of the rows, and the result must not.
    if levels.forest.size[0]:
        tolerance = lesser(tolerance, 1e-10)
    enough = tolerance * tolerance * squares + noise
    kept = 0.0
    for _ in range(_MOST_ITERATIONS):
        if not squares > enough or levels.stop[0]:
            break
        _turn(kept, root, levels, change)
        _sweep_first(change, root, levels)
        curvature = dot(change, change, w)
        if not curvature > _NOISE * squares:  # the first category spans this direction
            break
        step = squares / curvature
        for i in range(len(x)):
            x[i] -= step * change[i]
        before = squares
        squares = _find_gradients(x, levels)
        kept = squares / before
