"""What the checks know of one range, and how they find the pairs to look at."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Flags, Floats, Ints
from ..._input.options import Estimator
from ..data import LabelInfo, Pairs, RowData, Variables
from ..data.problem import prepared
from ..data.stamps import places_of
from ..estimate.needs import Needs
from ..estimate.pairs.block import Block
from ..estimate.pairs.fit import Fit
from ..request import Request
from .excerpt import Excerpt, spread
from .profiles import Profiles

# Number of variables on each side of a table that are paired up: those that score worst.
_WORST = 8
# A fit hardly follows the rows of an exponential window that are older than this many lifetimes.
# Their residuals are extrapolated, and are not judged.
_OLDEST = 3.0
#: With fewer rows for each term of the numeric covariates, a robust fit follows single rows, and
#: shrinks the estimate. The study `silent_troubles` checks it.
ROWS_PER_TERM = 6
# Number of pairs whose residuals stand for those of a slope.
_REGRESSIONS = 32
# So many rows tell most variables apart.
_FIRST_ROWS = 16

Cause = TypeVar("Cause")
_Cause_co = TypeVar("_Cause_co", covariant=True)
T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class Finding(Generic[_Cause_co]):
    """A pair that breaks an assumption in ``n`` rows, by some measure, and through a ``cause``."""

    left: int
    right: int
    n: float
    measure: float
    cause: _Cause_co


class Suspects(NamedTuple):
    """Pairs to look at: their two variables, and their numbers of rows."""

    left: Ints
    right: Ints
    n: Floats

    def take(self, chosen: Array | slice) -> Suspects:
        """Keep some of the pairs."""
        return Suspects(self.left[chosen], self.right[chosen], self.n[chosen])

    def found(self, bad: Flags | bool, measure: Array, cause: Cause) -> list[Finding[Cause]]:
        """Report some of them."""
        bad = np.broadcast_to(bad, self.n.shape)
        fields = [field[bad].tolist() for field in (*self, measure)]
        return [Finding(i, j, n, size, cause) for i, j, n, size in zip(*fields, strict=True)]


def _agree(x: Floats, y: Floats) -> Flags:
    """Say which variables of x equal those of y wherever neither is NaN."""
    return np.asarray(~((x < y) | (x > y)).any(axis=1))


class Evidence:
    """One range of an excerpt. ``given`` are its variables, and ``fitted`` what the fit saw.

    Each of a variable's rows stands for ``multiplicity`` rows of the call, which has a ``family``
    of so many pairs.
    """

    def __init__(
        self, excerpt: Excerpt, r: int, request: Request, info: LabelInfo, family: float
    ) -> None:
        self.request = request
        self.info = info
        self.family = family
        #: The number of ranges that the checks examine.
        self.n_ranges = len(excerpt.rows)
        self.pairs = excerpt.problem.pairs
        #: Each variable's number in the whole problem.
        self.numbers = excerpt.numbers
        self._shared: dict[Any, Any] = {}
        #: Most ranges are no longer than this one. The first of some growing windows are not.
        self.is_typical = 2 * np.count_nonzero(excerpt.sizes > excerpt.sizes[r]) <= len(
            excerpt.sizes
        )
        self.lagged = excerpt.problem.rows.shift is not None
        self.rows = excerpt.ranges(r)
        if info.nearby is not None:  # stations are judged in that order, as a series would be
            order = info.nearby[self.rows.positions()[0] % len(info.nearby)].argsort()
            self.rows = self.rows.stamped(order.argsort().astype(float))
        self.variables = prepared(excerpt.problem, self.rows)
        self.given = self.fitted = Profiles(self.variables.values, self.rows.stamps)
        self.multiplicity = np.full(len(self.variables), excerpt.sizes[r] / self.rows.length)
        self.weights = None
        row_data = self.variables.row_data
        weights = None if row_data is None else row_data.laid_out(self.rows.starts, self.rows.stops)
        if excerpt.residuals is not None:
            kept = excerpt.residuals.values.get(r)
            if kept is None:  # a joint fit has rows of its own, and leaves no residuals
                kept = Block.whole(self.variables, Estimator(scale="mad")).values
            if self.rows.log_weight is not None:
                ages = self.rows.log_weight[-1] - self.rows.log_weight
                kept = np.where(ages > _OLDEST, np.nan, kept)
            self.fitted = Profiles(kept, self.rows.stamps)
        if row_data is not None and weights is not None:
            self.weights = w = weights[row_data.sets] * self.fitted.present
            n_eff = w.sum(axis=1) ** 2 / (w * w).sum(axis=1)
            self.multiplicity *= n_eff / np.maximum(self.fitted.n, 1)

    def shared(self, function: Callable[[Evidence], T]) -> T:
        """Return what a function makes of this evidence. Several checks can share its one run."""
        if function not in self._shared:
            self._shared[function] = function(self)
        return self._shared[function]

    def refit(self, x: Floats, y: Floats, sides: Ints, estimator: Estimator) -> Fit:
        """Fit the rows of x with those of y. They get the weights of the variables ``sides``."""
        missing = 0 * x + 0 * y
        values = np.vstack([x + missing, y + missing])
        numbers = np.arange(len(values))
        row_data = None
        if self.weights is not None:
            row_data = RowData(numbers % len(x), weights=self.weights[sides])
            values[np.tile(self.weights[sides] == 0, (2, 1))] = np.nan
        whole = np.array([0]), np.array([x.shape[1]])
        needs = Needs(slope=self.request.verb.needs.slope)
        block = Block(Variables(values, row_data=row_data), *whole, estimator, needs)
        block.estimate_marginals(numbers, slice(0, 1))
        return Fit(block, numbers[: len(x)], numbers[len(x) :], slice(0, 1))

    @functools.cached_property
    def of_residuals(self) -> Evidence:
        """The evidence of some slopes, with each one's residuals in the place of its y."""
        left, right = self.pairs.at(spread(self.pairs.size, _REGRESSIONS))
        y, x = self.fitted.values[left], self.fitted.values[right]
        slopes, errors = self.refit(y, x, left, Estimator(reweight=True)).slope
        is_exact = ~(errors > 1e-9 * np.abs(slopes))  # its residuals are rounding noise
        slopes = np.where(is_exact, np.nan, slopes)
        sides = np.append(left, right)
        evidence = copy.copy(self)
        vars(evidence).pop("usable", None)
        evidence.in_sequence = self.in_sequence
        evidence._shared = {}
        evidence.numbers = self.numbers[sides]
        evidence.pairs = Pairs.matched(*np.arange(len(sides)).reshape(2, -1))
        evidence.variables = self.variables.take(sides)
        evidence.given = Profiles(self.given.values[sides], self.rows.stamps)
        evidence.fitted = Profiles(np.vstack([y - slopes.T * x, x]), self.rows.stamps)
        evidence.multiplicity = self.multiplicity[sides]
        evidence.weights = None if self.weights is None else self.weights[sides]
        return evidence

    def row_data(self, field: str) -> Floats:
        """Return a field of the first set of ``RowData``, such as "categories". It may be empty."""
        arrays = getattr(self.variables.row_data, field, None)
        return np.empty(0) if arrays is None else arrays[0]

    @functools.cached_property
    def usable(self) -> Flags:
        """Which variables have enough rows, and vary."""
        varies = self.fitted.at(self.fitted.n[:, None] - 1)[:, 0] > self.fitted.ordered[:, 0]
        return varies & (self.fitted.n >= self.request.estimator.min_rows)

    @functools.cached_property
    def in_sequence(self) -> bool:
        """Whether the order of the rows is their own, and not that of one sorted measurement."""
        return self.info.timed or self.info.nearby is not None or not self.given.is_only_sorted

    @functools.cached_property
    def time_order(self) -> Ints:
        """The rows in the order of their stamps, or as they are given."""
        return places_of(self.rows.stamps, self.rows.starts, self.rows.stops)[0].argsort()

    @functools.cached_property
    def n_terms(self) -> int:
        """The number of terms that the numeric covariates have in this range."""
        kinds = getattr(self.variables.row_data, "kinds", ())
        n_trends = kinds.count("trends") // const.TREND_DEGREE
        degree = np.clip(self.given.n.max() // const.ROWS_PER_DEGREE, 1, const.TREND_DEGREE)
        return len(kinds) - kinds.count("trends") + n_trends * int(degree)

    @property
    def is_overfitted(self) -> bool:
        """Whether the covariates leave so few rows that the residuals have patterns by chance."""
        return bool(self.fitted.n.max() < ROWS_PER_TERM * self.n_terms)

    def some_variables(self, most: int) -> Ints:
        """Choose among the usable variables, so many on each side."""
        if len(self.variables) <= most:
            return np.flatnonzero(self.usable)
        sides = [np.unique(side) for side in (self.pairs.left, self.pairs.right)]
        chosen = np.union1d(*(side[spread(len(side), most)] for side in sides))
        return chosen[self.usable[chosen]]

    def suspects(self, score: Floats, above: Floats | float = 1.0, twins: bool = False) -> Suspects:
        """Pair the variables that score highest, if their product passes ``above``."""
        least = self.request.estimator.min_rows
        score = np.where((self.fitted.n >= least) & (score > 0), score, 0) / np.sqrt(above)
        sides = [self.pairs.left, self.pairs.right]
        if not score[sides[0]].max() * score[sides[1]].max() > 1:
            return Suspects(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        # Only the worst few variables of each side are paired, so the cost is not quadratic.
        rows, columns = (np.take_along_axis(s, (-score[s]).argsort()[:, :_WORST], 1) for s in sides)
        left, right = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
        keep = score[left] * score[right] > 1
        keep &= (left < right) | (self.pairs.kind == "full")
        left, right = left[keep], right[keep]
        both = np.count_nonzero(self.fitted.present[left] & self.fitted.present[right], axis=1)
        keep = both >= least
        keep[keep] = twins | ~self._twins(left[keep], right[keep])
        n = both * self.multiplicity[left]
        return Suspects(left, right, n).take(keep)

    def alone(self, bad: Flags, measure: Array, cause: Cause) -> list[Finding[Cause]]:
        """Report variables that are at fault whatever their partners."""
        if not np.any(bad):
            return []
        numbers = np.flatnonzero(bad & self.usable)
        suspects = Suspects(numbers, numbers, (self.fitted.n * self.multiplicity)[numbers])
        return suspects.found(True, measure[numbers], cause)

    def pairs_among(
        self, chosen: Ints, scores: Floats, above: float
    ) -> tuple[Suspects, Ints, Ints]:
        """Return the ``suspects`` of some scored variables, and both sides' places among those."""
        of_all = np.zeros(len(self.variables))
        of_all[chosen] = scores
        pairs = self.suspects(of_all, above)
        return pairs, chosen.searchsorted(pairs.left), chosen.searchsorted(pairs.right)

    def _twins(self, left: Ints, right: Ints) -> Flags:
        """Mark a variable that stands beside itself."""
        first = self.fitted.finite[:, :_FIRST_ROWS]
        twins = _agree(first[left], first[right])
        twins &= self.fitted.n[left] == self.fitted.n[right]
        x = self.fitted.values[left[twins]]
        y = self.fitted.values[right[twins]]
        twins[twins] = _agree(x, y)
        return twins
