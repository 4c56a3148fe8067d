"""The scale on which the covariates' effects add up: the idea of Box and Cox, with a broken line.

For a variable's normal scores s, it is the increasing g that makes g(s) = fit + a normal error most
likely. Without it, two variables keep the same interaction of the covariates, and seem related.
"""

import math
from typing import NamedTuple

from ..._base.arrays import Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..marginals.ordered import count_below
from .least_squares import Design, effective_rows, take_out
from .scores import MIDDLE, Ranking, edge_score
from .vectors import dots, eliminate, substitute

#: Cap on the number of pieces of the broken line. A knot at 0 can add one more.
MOST_PIECES = 24
# With fewer distinct values, g is the identity.
_FEWEST_VALUES = 8
# A ridge penalty. Without it, a piece that the covariates explain entirely would get an infinite
# slope.
_RIDGE = 1e-9
_ROUNDING = 1e-9
_MOST_STEPS = 100


class Line(NamedTuple):
    """A broken line, and room to fit it. Each axis is MOST_PIECES + 3 long."""

    knots: Floats
    rises: Floats
    heights: Floats  # at the knots
    shares: Floats  # of the rows in each piece
    products: Floats  # square
    normal: Floats  # square


@inlined
def _add_knot(knots: Floats, count: int, value: float) -> int:
    knots[count] = value
    return count + (value > knots[count - 1])


@helper
def _place_knots(ordered: Floats, n_eff: float, n_terms: int, knots: Floats) -> int:
    """Write the least and greatest score, and evenly spaced ones, moved out to scores that occur.

    Moving away from 0, and not always up, gives -x the mirrored knots of x. Count the knots.
    """
    n = len(ordered)
    n_values = 1
    for i in range(1, n):
        n_values += ordered[i] > ordered[i - 1]
    knots[0] = ordered[0]
    count = 1
    n_targets = lesser(MOST_PIECES, int(math.sqrt(greater(4, n_eff - 1 - n_terms)) + _ROUNDING)) - 1
    edge = edge_score(n_eff)
    for j in range(n_targets if n_values >= _FEWEST_VALUES else 0):
        target = edge * (2 * j + 1 - n_targets) / greater(n_targets - 1, 1)
        if target < _ROUNDING:
            below = count_below(ordered, n, target + _ROUNDING) - 1
            count = _add_knot(knots, count, ordered[greater(below, 0)])
        if target > -_ROUNDING:
            above = count_below(ordered, n, target - _ROUNDING)
            count = _add_knot(knots, count, ordered[lesser(above, n - 1)])
    return _add_knot(knots, count, ordered[n - 1])


@helper
def _describe_pieces(ranking: Ranking, design: Design, line: Line, pieces: Floats) -> None:
    """Find each piece's share of the rows, and the products of what the design leaves of them."""
    knots = line.knots
    scores = ranking.points[MIDDLE]
    w = design.w
    count = len(pieces)
    for j in range(count):
        line.shares[j] = 0.0
        start = knots[j]
        slope = 1 / (knots[j + 1] - start)
        piece = pieces[j]
        for i in range(len(w)):
            piece[i] = lesser(greater((scores[i] - start) * slope, 0.0), 1.0)
    j = 0
    for i in ranking.order[: len(w)]:
        while j + 1 < count and knots[j + 1] < scores[i]:
            j += 1
        # A row on a knot counts half in the piece on each side.
        line.shares[j] += w[i] / 2
        line.shares[j + (j + 1 < count and scores[i] == knots[j + 1])] += w[i] / 2
    take_out(pieces, design)
    dots(pieces, pieces, w, True, line.products)
    mass = 0.0
    for j in range(count):
        mass += line.shares[j]
    for j in range(count):
        line.shares[j] /= mass
        for k in range(j, count):
            line.products[j, k] = line.products[k, j] = line.products[j, k] / mass
        line.products[j, j] += _RIDGE


@helper
def _most_likely(count: int, line: Line) -> None:
    """Maximise sum(shares * log(a)) - a' products a / 2 over the rises a, by Newton's method."""
    knots, rises, _, shares, products, normal = line
    step = normal[count + 1][:count]
    squares = 0.0
    for j in range(count):
        for k in range(count):
            squares += (knots[j + 1] - knots[j]) * products[j, k] * (knots[k + 1] - knots[k])
    for j in range(count):
        rises[j] = (knots[j + 1] - knots[j]) / math.sqrt(squares)
    for _step in range(_MOST_STEPS):
        for j in range(count):
            gradient = shares[j] / rises[j]
            for k in range(count):
                gradient -= products[j, k] * rises[k]
                normal[j, k] = products[j, k]
            normal[j, j] += shares[j] / (rises[j] * rises[j])
            step[j] = gradient
        eliminate(normal, count)
        substitute(normal, step)
        largest = 0.0
        damping = 1.0
        for j in range(count):
            change = step[j] / rises[j]
            largest = greater(largest, abs(change))
            damping = greater(damping, -change / 0.8)  # damped, so that every rise stays positive
        for j in range(count):
            rises[j] += step[j] / damping
        if largest < 1e-6:  # the next change would be about its square
            break


@helper
def transform(ranking: Ranking, design: Design, n_terms: int, line: Line, room: Floats) -> None:
    """Fit g to a variable's scores, and apply it to its slices. Beyond the knots it is a line."""
    n = len(design.w)
    knots = line.knots
    count = _place_knots(ranking.ordered[:n], effective_rows(design), n_terms, knots) - 1
    if count < 2:
        return
    _describe_pieces(ranking, design, line, room[:count])
    _most_likely(count, line)
    height = 0.0
    for j in range(count):
        line.heights[j] = height
        height += line.rises[j]
        line.rises[j] /= knots[j + 1] - knots[j]  # from here on, the slope
    for k in range(MIDDLE + 1):
        row = ranking.points[k]
        j = 0
        for i in ranking.order[:n]:  # in rising order, so that the piece only moves up
            while j + 1 < count and knots[j + 1] < row[i]:
                j += 1
            row[i] = line.heights[j] + (row[i] - knots[j]) * line.rises[j]
