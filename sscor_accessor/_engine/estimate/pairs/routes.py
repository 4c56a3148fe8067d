"""How each pair gets its marginals, which depends on the missing values of its two variables.

Two variables with the same rows use their own marginals, which all their pairs share. Any other
pair is fitted on subsets of its variables. Where dropping a row changes the other rows, as it
changes residuals, the pair gets copies instead, each blanked where the other has a missing value.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Flags, Ints
from ...data import PairList, Pairs
from ..task import Task
from . import subsets

# If more than this share of the pairs need subsets, all use them. A separate pass for the rest
# would sort every variable again.
_NEARLY_ALL = 0.8


class Route(NamedTuple):
    """The choice of algorithm for one task."""

    #: A number for each variable, the same for those with the same missing values.
    patterns: Ints
    #: The variables whose own marginals are needed.
    sharing: Ints
    #: The share of the pairs that do not use those, and whether they get subsets or copies.
    differing: float
    by_subsets: bool

    def differ(self, pairs: PairList) -> Flags:
        """Mark the pairs whose variables have different missing values."""
        return self.patterns[pairs.left] != self.patterns[pairs.right]


def _matches(patterns: Ints, others: Ints) -> Ints:
    """Count, for each pattern of missing values, the equal ones on its table's other side."""
    # With an offset for each table, one search serves them all.
    offsets = np.arange(len(patterns))[:, None] * (max(patterns.max(), others.max()) + 1)
    ordered = np.sort(others + offsets, axis=None)
    return ordered.searchsorted(patterns + offsets, side="right") - ordered.searchsorted(
        patterns + offsets
    )


def _sharing(patterns: Ints, pairs: Pairs) -> tuple[Ints, float]:
    """Return the variables that have the same rows as a partner, and the share of other pairs."""
    if not patterns.any():
        return np.arange(len(patterns)), 0.0
    left, right = patterns[pairs.left], patterns[pairs.right]
    left_matches, right_matches = _matches(left, right), _matches(right, left)
    itself = (
        1 if pairs.kind == "upper" else 0
    )  # in a mirrored matrix, a variable is not its own partner
    sharing = np.union1d(pairs.left[left_matches > itself], pairs.right[right_matches > itself])
    differing = math.prod(pairs.shape) - left_matches.sum()
    if pairs.kind != "full":  # only one of (a, b) and (b, a) is fitted
        differing /= 2
    return sharing, differing / len(pairs)


def route_of(task: Task) -> Route:
    """Look at the missing values, and choose."""
    variables = task.variables
    # Number the patterns of missing values. Complete variables have the pattern 0.
    present = np.isfinite(variables.values)
    gappy = np.flatnonzero(~present.all(axis=1))
    patterns = np.zeros(len(variables), np.int64)
    seen = dict[bytes, int]()
    packed = np.packbits(present[gappy], axis=1)
    patterns[gappy] = [seen.setdefault(row.tobytes(), len(seen) + 1) for row in packed]
    sharing, differing = _sharing(patterns, task.pairs)
    if task.residuals is not None:
        sharing = np.union1d(sharing, np.flatnonzero(task.residuals.wants(task.numbers)))
    # In windows where a variable has few partners, updating the Qn of a copy is faster than
    # subsets.
    pays = len(task.rows.starts) == 1 or differing * len(task.pairs) >= 2 * len(variables)
    by_subsets = pays and subsets.can_serve(variables, task.estimator, task.measure.needs)
    if by_subsets and differing > _NEARLY_ALL:
        sharing = sharing[:0]
        differing = 1.0
    return Route(patterns, sharing, differing, by_subsets)
