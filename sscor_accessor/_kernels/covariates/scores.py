"""The slice of the standard normal that each row fills, in rank order."""

import math
from typing import NamedTuple

from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..marginals.ordered import heapsort

#: A variable's ``points``: the normal scores of its slices' ends and middles, and its mid-shares.
POINT_ROWS = 4
LOW, HIGH, MIDDLE, SHARE = range(POINT_ROWS)
# It stands for the infinite end of the outermost slices.
_END = 100.0
_LEAST_SHARE = 1e-12


class Ranking(NamedTuple):
    """One variable's ranks. Each row holds the longest range."""

    points: Floats
    ordered: Floats  # the middles, sorted
    order: Ints
    #: For n rows of equal weight, the scores of all multiples of 1 / 2n. ``tabled`` holds that n.
    table: Floats
    tabled: Ints


@inlined
def normal_share(z: float) -> float:
    """Return the standard normal's distribution function."""
    return math.erfc(-z / math.sqrt(2.0)) / 2


@helper
def normal_score(share: float) -> float:
    """Invert ``normal_share``: Hastings' approximation (1955), and two of Halley's steps."""
    tail = lesser(share, 1 - share)
    if not tail > 1e-300:
        return math.copysign(_END, share - 0.5)
    t = math.sqrt(-2 * math.log(tail))
    z = (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t * t) - t
    for _ in range(2):
        newton = (normal_share(z) - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
        z -= newton / (1 + z * newton / 2)
    return z if share < 0.5 else -z


@helper
def _tabulate(n: int, ranking: Ranking) -> None:
    for j in range(n):
        ranking.table[j] = normal_score(j / (2 * n))
        ranking.table[2 * n - j] = -ranking.table[j]
    ranking.table[n] = 0.0
    ranking.tabled[0] = n


@helper
def rank(x: Floats, w: Floats, ranking: Ranking) -> tuple[float, int]:
    """Fill the ``ranking``. Return the sum of log k! over ties of k values, and the largest k."""
    points, ordered, order, table, tabled = ranking
    n = len(w)
    mass = 0.0
    is_even = True
    for i in range(n):
        ordered[i] = x[i]
        order[i] = i
        mass += w[i]
        is_even &= w[i] == w[0]
    heapsort(ordered[:n], order)
    if is_even and tabled[0] != n:
        _tabulate(n, ranking)

    log_ties = 0.0
    mode = 1
    first = 0
    below = 0.0
    low = -_END
    while first < n:
        end = first
        up_to = below
        while end < n and ordered[end] == ordered[first]:
            up_to += w[order[end]]
            end += 1
        share = lesser(greater((below + up_to) / 2 / mass, _LEAST_SHARE), 1 - _LEAST_SHARE)
        middle = table[first + end] if is_even else normal_score(share)
        high = table[2 * end] if is_even else normal_score(up_to / mass if end < n else 1.0)
        for i in range(first, end):
            points[LOW, order[i]] = low
            points[HIGH, order[i]] = high
            points[MIDDLE, order[i]] = ordered[i] = middle
            points[SHARE, order[i]] = share
        if end > first + 1:
            log_ties += math.lgamma(end - first + 1.0)
            mode = greater(mode, end - first)
        first = end
        below = up_to
        low = high
    return log_ties, mode


@inlined
def edge_score(n: float) -> float:
    """Return the score that has three of n rows beyond it."""
    return -normal_score(lesser(3 / n, 0.5))
