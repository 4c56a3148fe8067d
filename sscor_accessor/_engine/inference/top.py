"""The strongest rows of a table that is never held."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..._base import constants as const
from ..._base.arrays import Flags, Ints
from ..._input.options import Inference
from ..data import Cells, PairList, Pairs, Table
from ..data.table import no_ties
from ..estimate.pairs.fit import Fit
from ..estimate.theory import h, h_inverse
from .multiplicity import adjust

# Beyond this z, p-values are all zero.
_UNDERFLOW = 37.0
_SLACK = 1e-9


class Top(NamedTuple):
    """The strongest rows in order, their places in the whole table, and its number of tests."""

    fields: Cells
    places: Ints
    family_size: int


class Strongest(Table):
    """A table that keeps the best ``options.top`` rows of one range, from any thread.

    The cells ``twins`` pair a column with itself. They are neither rows nor tests.
    The order is total, so the rows do not depend on the order in which batches come.
    """

    def __init__(self, names: list[str], variables: int, options: Inference, twins: Ints) -> None:
        self._twins = twins
        self.cells = {name: np.empty(0) for name in names} | {"place": np.empty(0, np.int64)}
        self.ties = no_ties(variables)
        self._names = names
        self._options = options
        self._count = int(options.top or 0)
        self._tests = "p_value" in names
        self._waiting: list[Cells] = []
        self._lock = threading.Lock()
        self._family_size = 0
        self._last = np.nan  # the p-value or |rho| of the weakest row, once the table is full

    def part(self, ranges: slice, cells: slice = slice(None)) -> Table:
        """Return the table itself, as it has one range."""
        return self

    def _may_enter(self, fit: Fit) -> Flags:
        """Mark the pairs whose estimate allows a place, even with the greatest precision."""
        options = self._options
        rho = fit.rho[0]
        last = self._last
        if not self._tests:
            return ~(np.abs(rho) < last) & ~(np.isnan(rho) & ~np.isnan(last))
        by_formula = options.interval == "h" and not (options.permutations or options.clustered)
        if not (by_formula and last < 0.5):
            return np.ones(len(rho), bool)
        most = np.fmax.reduce(fit.block.marginal_stats[:, 0, const.EFFECTIVE])  # the precision
        if fit.block.estimator.by_ranks:
            most /= np.fmin.reduce(fit.variance[0], initial=np.inf)
        z = min(-scipy.special.ndtri(last / options.sides), _UNDERFLOW)
        # Estimates within this reach of rho0 cannot beat the weakest row.
        reach = z / np.sqrt(most) * np.array([-1, 1])
        low, high = h_inverse(h(np.asarray(float(options.rho0))) + reach * (1 - _SLACK))
        below, above = rho <= low + _SLACK, rho >= high - _SLACK
        return {"less": below, "greater": above, "two-sided": below | above}[options.alternative]

    def screened(self, measure: Callable[[Fit], Cells]) -> Callable[[Fit], Cells]:
        """Measure only the pairs that may enter, and count the others."""

        def cells(fit: Fit) -> Cells:
            with np.errstate(divide="ignore", invalid="ignore"):
                enters = self._may_enter(fit)
            others = ~enters & ~np.isnan(fit.rho[0]) & (fit.left != fit.right)
            chosen = np.flatnonzero(enters)
            return (measure(fit.only(chosen)) if len(chosen) else {}) | {
                "chosen": chosen,
                "others": others,
            }

        return cells

    def store(self, ranges: slice, pairs: PairList, fitted: Cells) -> None:
        """Offer the cells of a batch. Those of a symmetric table stand in two places."""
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
        tests = distinct & ~np.isnan(found["p_value" if self._tests else "rho"])
        with self._lock:
            self._family_size += int(tests.sum())
            self._waiting += rows
            if sum(len(each["place"]) for each in self._waiting) >= self._count / 4:
                self._merge()

    def _merge(self) -> None:
        parts = [self.cells, *self._waiting]
        cells = {name: np.concatenate([part[name] for part in parts]) for name in self.cells}
        keys = [-np.abs(cells["rho"])]
        if self._tests:
            keys = [-np.abs(cells["statistic"]), cells["p_value"]]
        order = np.lexsort([cells["place"], *keys])[: self._count]  # NaN comes last
        self.cells = {name: a[order] for name, a in cells.items()}
        self._waiting = []
        if len(order) == self._count:
            self._last = abs(keys[-1][order[-1]])

    def finish(self, pairs: Pairs) -> Top:
        """Return the rows, with any adjusted p-values."""
        self._merge()
        fields = {name: self.cells[name] for name in self._names}
        places = self.cells["place"]
        if self._options.p_adjust:
            left, right = pairs.at(places)
            # Both orders of a pair are one test, and a variable with itself is none.
            tests = np.minimum(left, right) * len(self.ties[0]) + np.maximum(left, right)
            _, firsts, which = np.unique(tests, return_index=True, return_inverse=True)
            p_values = np.where(left == right, np.nan, fields["p_value"])[firsts]
            fields["p_adjusted"] = adjust(p_values, self._options, self._family_size)[which]
        return Top(fields, places, self._family_size)
