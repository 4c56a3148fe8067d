"""Which of a variable's values are far, by step 1 of "Reweighted ranks" in docs/method.md.

The values are sorted. ``sums`` are the running sums of their weights, and empty without weights.
"""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..marginals.ordered import count_below

# A sum of weights within this share of a level counts as on it, as it would with exact sums.
_SLACK = 1e-12


class Run(NamedTuple):
    """The sorted values from ``first`` up to ``end``, as they are or by their logarithms."""

    x: Floats
    sums: Floats
    first: int
    end: int
    by_logs: bool


@inlined
def _logarithm(value: float) -> float:
    """Return a logarithm that rises with the value, on either side of zero."""
    return math.log(value) if value > 0 else -math.log(-value)


@inlined
def _at(run: Run, i: int) -> float:
    return _logarithm(run.x[i]) if run.by_logs else run.x[i]


@inlined
def mass_below(sums: Floats, i: int) -> float:
    """Return the weight of the first i values."""
    return sums[i] if len(sums) else float(i)


@inlined
def _reaching(sums: Floats, mass: float) -> int:
    """Return the first value up to which the weights sum to ``mass``."""
    return (count_below(sums, len(sums), mass) if len(sums) else math.ceil(mass)) - 1


@inlined
def _count_up_to(x: Floats, value: float) -> int:
    low = 0
    high = len(x)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if x[middle] <= value else (low, middle)
    return low


@helper
def _radius(run: Run, centre: float, mass: float) -> float:
    """Return the least distance from the centre that holds ``mass``. Its values are consecutive."""
    low, high = run.first, run.end
    least = math.inf
    while low < high:
        first = (low + high) // 2
        last = greater(first, _reaching(run.sums, mass_below(run.sums, first) + mass))
        below = centre - _at(run, first)
        above = _at(run, last) - centre if last < run.end else math.inf
        least = lesser(least, greater(abs(below), abs(above)))
        low, high = (first + 1, high) if below > above else (low, first)
    return least


@helper
def _limits(run: Run, rows_per_mass: float) -> tuple[float, float]:
    """Return the median, and the distance from it past which a value is beyond."""
    before = mass_below(run.sums, run.first)
    mass = mass_below(run.sums, run.end) - before
    slack = _SLACK * mass_below(run.sums, len(run.x))
    lower = greater(run.first, _reaching(run.sums, before + mass / 2 - slack))
    upper = lesser(run.end - 1, _reaching(run.sums, before + mass / 2 + slack))
    centre = _at(run, lower) / 2 + _at(run, upper) / 2
    if run.x[run.first] == run.x[run.end - 1]:
        return centre, math.inf
    tied = 0.0
    if run.x[lower] == run.x[upper]:  # their distances are zero, and do not count
        centre = _at(run, lower)
        tied = mass_below(run.sums, _count_up_to(run.x, run.x[lower]))
        tied -= mass_below(run.sums, count_below(run.x, len(run.x), run.x[lower]))
    half = (mass + tied) / 2
    mad = _radius(run, centre, half - slack) / 2 + _radius(run, centre, half + slack) / 2
    deviations = const.FAR_DEVIATIONS * (1 + const.FAR_FEW_ROWS / (mass * rows_per_mass))
    return centre, deviations * const.SD_PER_MAD * mad


@helper
def _log_limits(
    x: Floats, sums: Floats, positive: bool, rows_per_mass: float
) -> tuple[float, float]:
    """Return the limits among the logarithms of one sign. Outside an amount, all are beyond."""
    mass = mass_below(sums, len(x))
    n_negative, n_not_positive = count_below(x, len(x), 0.0), _count_up_to(x, 0.0)
    if positive:
        run = Run(x, sums, n_not_positive, len(x), True)
        share = 1 - mass_below(sums, n_negative) / mass
    else:
        run = Run(x, sums, 0, n_negative, True)
        share = mass_below(sums, n_not_positive) / mass
    if run.first == run.end or share < const.ONE_SIGN - _SLACK:
        return 0.0, -1.0
    return _limits(run, rows_per_mass)


@helper
def mark(x: Floats, rows: Ints, sums: Floats, n_effective: float, out: Floats) -> int:
    """Write FAR with its side's sign into ``out``, at the rows of the far values. Count them."""
    n = len(x)
    rows_per_mass = n_effective / mass_below(sums, n)
    centre, limit = _limits(Run(x, sums, 0, n, False), rows_per_mass)
    if not greater(centre - x[0], x[n - 1] - centre) > limit:
        return 0
    of_positive = _log_limits(x, sums, True, rows_per_mass)
    of_negative = _log_limits(x, sums, False, rows_per_mass)
    n_far = 0
    for step in (1, -1):
        i = 0 if step > 0 else n - 1
        while step * (centre - x[i]) > limit:
            log_centre, log_limit = of_positive if x[i] > 0 else of_negative
            if x[i] == 0 or abs(_logarithm(x[i]) - log_centre) > log_limit:
                out[rows[i]] = -step * const.FAR
                n_far += 1
            i += step
    return n_far
