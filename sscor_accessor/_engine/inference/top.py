"""``top=``: the strongest rows of a table, found without storing the whole table."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..._base import constants as const
from ..._base.arrays import Flags, Ints
from ..._input.options import Inference
from ..data import Cells, PairList, Pairs, Table
from ..data.table import no_ties
from ..estimate.pairs.fit import Fit
from ..fields import Field, name_of
from .multiplicity import adjust

# Beyond this z, p-values are all zero.
_UNDERFLOW = 37.0
# Keeps rounding from screening out a pair at the limit.
_SLACK = 1e-9


class Top(NamedTuple):
    """The strongest rows in order, their places in the whole table, and its number of tests."""

    fields: Cells
    places: Ints
    family_size: int


#: Marks the pairs of a fit that may beat the table's weakest p-value or |estimate|, which is NaN
#: until the table is full.
Screen = Callable[[Fit, Inference, float], Flags]


def by_estimate(fit: Fit, options: Inference, weakest: float) -> Flags:
    """Screen the pairs of a table that is ordered by the size of the correlation."""
    rho = fit.rho[0]
    return ~(np.abs(rho) < weakest) & ~(np.isnan(rho) & ~np.isnan(weakest))


def by_p_value(fit: Fit, options: Inference, weakest: float) -> Flags:
    """Screen the pairs of a test of the correlation, assuming the greatest possible precision."""
    rho = fit.rho[0]
    by_formula = options.interval == "h" and not (options.permutations or options.clustered)
    if not (by_formula and weakest < 0.5):
        return np.ones(len(rho), bool)
    most_rows = np.fmax.reduce(fit.block.marginal_stats[:, 0, const.EFFECTIVE])
    most_precision = most_rows / np.fmin.reduce(fit.variance[0], initial=np.inf)
    z = min(-scipy.special.ndtri(weakest / options.sides), _UNDERFLOW)
    # Estimates within this margin of rho0 cannot beat the weakest row.
    margin = z / np.sqrt(most_precision) * np.array([-1, 1]) * (1 - _SLACK)
    centre = fit.theory.transform(np.asarray(float(options.rho0)))
    low, high = fit.theory.inverse(centre + margin)
    below, above = rho <= low + _SLACK, rho >= high - _SLACK
    return {"less": below, "greater": above, "two-sided": below | above}[options.alternative]


class Strongest(Table):
    """A table that keeps the best ``options.top`` rows of one range, from any thread.

    The cells ``twins`` pair a column with itself. They are neither rows nor tests.
    Ties are broken by position, so the rows do not depend on the order in which batches come.
    """

    def __init__(
        self, fields: Sequence[Field], variables: int, options: Inference, twins: Ints
    ) -> None:
        names = [field.name for field in fields if field.role != "adjusted p-value"]
        self._twins = twins
        self.cells = {name: np.empty(0) for name in names} | {"place": np.empty(0, np.int64)}
        self.ties = no_ties(variables)
        self._names = names
        self._options = options
        self._count = int(options.top or 0)
        self._p_value = name_of("p-value", fields)
        self._p_adjusted = name_of("adjusted p-value", fields)
        # Rows are ordered by any p-value, and then by the size of this field.
        self._size = name_of("statistic", fields) or name_of("estimate", fields) or names[0]
        self._waiting: list[Cells] = []
        self._lock = threading.Lock()
        self._family_size = 0
        self._weakest = np.nan  # the p-value or the size of the last row, once the table is full

    def part(self, ranges: slice, cells: slice = slice(None)) -> Table:
        """Return the table itself, as it has one range."""
        return self

    def screened(
        self, measure: Callable[[Fit], Cells], screen: Screen | None
    ) -> Callable[[Fit], Cells]:
        """Measure only the pairs that may enter, and count the others."""

        def cells(fit: Fit) -> Cells:
            enters = np.ones(len(fit.left), bool)
            if screen is not None:
                with np.errstate(divide="ignore", invalid="ignore"):
                    enters = screen(fit, self._options, self._weakest)
            others = ~enters & ~np.isnan(fit.rho[0]) & (fit.left != fit.right)
            chosen = np.flatnonzero(enters)
            measured = measure(fit.only(chosen)) if len(chosen) else {}
            return measured | {"chosen": chosen, "others": others}

        return cells

    def store(self, ranges: slice, pairs: PairList, fitted: Cells) -> None:
        """Add the cells of a batch as candidates. In a symmetric table, each has two places."""
        is_finding = np.ones(len(pairs.left), bool)
        if len(self._twins):
            is_finding = ~np.isin(np.asarray(pairs.where(slice(None)).places[0]), self._twins)
        with self._lock:
            self._family_size += int(np.sum(is_finding & fitted.get("others", False)))
        kept = is_finding[fitted["chosen"]]
        if not len(chosen := fitted["chosen"][kept]):
            return
        found = {name: fitted[name][0][kept] for name in self._names}
        above, *mirrored = map(np.asarray, pairs.where(chosen).places)
        rows = [found | {"place": above}]
        distinct = np.ones(len(chosen), bool)
        for places in mirrored:
            distinct = places != above
            rows.append({name: a[distinct] for name, a in (found | {"place": places}).items()})
        tests = distinct & ~np.isnan(found[self._p_value or self._size])
        with self._lock:
            self._family_size += int(tests.sum())
            self._waiting += rows
            if sum(len(each["place"]) for each in self._waiting) >= self._count / 4:
                self._merge()

    def _merge(self) -> None:
        parts = [self.cells, *self._waiting]
        cells = {name: np.concatenate([part[name] for part in parts]) for name in self.cells}
        keys = [-np.abs(cells[self._size])]
        if self._p_value:
            keys.append(cells[self._p_value])
        order = np.lexsort([cells["place"], *keys])[: self._count]  # NaN comes last
        self.cells = {name: a[order] for name, a in cells.items()}
        self._waiting = []
        if len(order) == self._count:
            self._weakest = abs(keys[-1][order[-1]])

    def finish(self, pairs: Pairs) -> Top:
        """Return the rows, with any adjusted p-values."""
        self._merge()
        fields = {name: self.cells[name] for name in self._names}
        places = self.cells["place"]
        if self._p_value and self._p_adjusted:
            left, right = pairs.at(places)
            # Both orders of a pair are one test, and a variable with itself is none.
            tests = np.minimum(left, right) * len(self.ties[0]) + np.maximum(left, right)
            _, firsts, which = np.unique(tests, return_index=True, return_inverse=True)
            p_values = np.where(left == right, np.nan, fields[self._p_value])[firsts]
            fields[self._p_adjusted] = adjust(p_values, self._options, self._family_size)[which]
        return Top(fields, places, self._family_size)
