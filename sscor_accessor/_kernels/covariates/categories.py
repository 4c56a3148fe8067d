"""Regression on categories without dummies: the levels' weighted means are swept out."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater

# Crossed categories take turns. Those whose levels hardly connect would need ever more of them.
_MOST_TURNS = 2000


class Levels(NamedTuple):
    """The levels of c categories in some rows. Each row of an array holds the longest range."""

    of_rows: Ints  # c rows: each row's level, from 0
    counts: Ints  # c numbers of levels
    inverse_weights: Floats  # c rows: for each level, or zero if it has no weight
    means: Floats
    marks: Ints  # as long as the codes go, and as two ranges; all -1 between calls


@inlined
def _root(parents: Ints, node: int) -> int:
    while parents[node] >= 0:
        if parents[parents[node]] >= 0:
            parents[node] = parents[parents[node]]
        node = parents[node]
    return node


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
                a = _root(marks, of_rows[c, i])
                b = _root(marks, count + of_rows[earlier, i])
                if a != b:
                    marks[a] = b
                    connected = connected - 1
            for node in range(count + counts[earlier]):
                marks[node] = -1
            lost = greater(lost, connected)
        rank += count - lost
    return rank


@helper
def weigh(w: Floats, root: Floats, levels: Levels) -> None:
    """Prepare to ``sweep`` with the weights ``w * root**2``."""
    for c in range(len(levels.counts)):
        of_rows = levels.of_rows[c]
        inverse = levels.inverse_weights[c]
        for level in range(levels.counts[c]):
            inverse[level] = 0.0
        for i in range(len(w)):
            inverse[np.uintp(of_rows[i])] += w[i] * root[i] * root[i]
        for level in range(levels.counts[c]):
            inverse[level] = 1 / inverse[level] if inverse[level] > 1e-200 else 0.0


@helper
def sweep(x: Floats, w: Floats, root: Floats, levels: Levels, tolerance: float) -> None:
    """Take the levels' means out of values that have been multiplied by ``root``.

    Several categories take turns, until a turn moves the ``tolerance`` of what the first did.
    """
    means = levels.means
    first = 0.0
    for turn in range(_MOST_TURNS):
        moved = 0.0
        for c in range(len(levels.counts)):
            of_rows = levels.of_rows[c]
            for level in range(levels.counts[c]):
                means[level] = 0.0
            for i in range(len(w)):
                means[np.uintp(of_rows[i])] += w[i] * root[i] * x[i]
            for level in range(levels.counts[c]):
                summed = means[level]
                means[level] = summed * levels.inverse_weights[c, level]
                moved += abs(summed)
            for i in range(len(w)):
                x[i] -= root[i] * means[np.uintp(of_rows[i])]
        first = first if turn else moved
        if len(levels.counts) < 2 or not moved > tolerance * first + 1e-15 * _size(x, w):
            break


@helper
def _size(x: Floats, w: Floats) -> float:
    size = 0.0
    for i in range(len(w)):
        size += w[i] * abs(x[i])
    return size


@kernel
def prepare(codes: Floats, rows: Ints, w: Floats, ones: Floats, levels: Levels) -> int:
    """Find and weigh the levels in some rows, and return the rank of their dummies."""
    rank = number(codes, rows, levels)
    weigh(w, ones, levels)
    return rank


@kernel
def sweep_all(vectors: Floats, w: Floats, ones: Floats, levels: Levels) -> None:
    """Take the prepared levels' means out of each vector."""
    for x in vectors:
        sweep(x, w, ones, levels, 1e-12)
