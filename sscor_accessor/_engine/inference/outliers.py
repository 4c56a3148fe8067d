"""Which rows lie outside each pair's robust ellipse, and a table that gathers them."""

from __future__ import annotations

import copy
import threading

import numpy as np

from ..._base.arrays import Ints
from ..._base.settings import refuse_if_too_large
from ..._input.options import Inference
from ..._kernels.pairs import ellipses, outlying
from ..data import Cells, PairList, Table
from ..data.table import no_ties
from ..estimate.pairs.fit import Fit

#: The work of fitting a pair and listing its rows, in fits.
COST = 4.0
#: Memory for each listed row, in 8-byte numbers: its fields and labels, and a copy to sort.
NUMBERS_PER_ROW = 22
_MEASURES = ("distance", "pull", "pearson", "pearson_inliers")
_PLACES = ("range", "place", "row")


def find(fit: Fit, options: Inference) -> Cells:
    """Return flat fields, with an entry for each listed row of each pair."""
    batch, fitted, copies = fit.points
    most = len(fit.left) * int(fit.bounds[-1])
    listed = outlying.Listed(
        places=np.empty((most, 3), np.int64),
        measures=np.empty((most, outlying.MEASURES)),
        squares=np.empty(len(copies.x)),
        spare=np.empty(len(copies.x)),
        room=ellipses.room_for(len(copies.x)),
    )
    count = outlying.find(batch, fitted, float(options.confidence_level), copies, listed)
    ranges, pairs, rows = listed.places[:count].T.copy()
    measures = dict(zip(_MEASURES, listed.measures[:count].T.copy(), strict=True))
    return measures | {"rho": fit.rho[ranges, pairs], "range": ranges, "pair": pairs, "row": rows}


def refuse_rows(count: float, options: Inference) -> None:
    """Raise if so many listed rows would not fit."""
    advice = "Keep the rows with the strongest pull, with top=. "
    refuse_if_too_large(int(min(count, options.top or count) * NUMBERS_PER_ROW), advice)


class _Gathered:
    """The rows that all threads have found. With ``top``, weak ones are dropped as they come."""

    def __init__(self, options: Inference) -> None:
        self._options = options
        self._lock = threading.Lock()
        no_rows: Cells = {name: np.empty(0) for name in (*_MEASURES, "rho")}
        self._parts = [no_rows | {name: np.empty(0, np.int64) for name in _PLACES}]
        self._count = 0
        self._weakest = 0.0

    def add(self, rows: Cells) -> None:
        """Keep the rows that may reach the result."""
        may_enter = ~(np.abs(rows["pull"]) < self._weakest)
        with self._lock:
            self._parts.append({name: values[may_enter] for name, values in rows.items()})
            self._count += int(may_enter.sum())
            if not self._options.top:
                refuse_rows(self._count, self._options)
            elif self._count >= 2 * self._options.top:
                self._parts = [self.in_order()]
                self._count = self._options.top
                self._weakest = abs(self._parts[0]["pull"][-1])

    def in_order(self) -> Cells:
        """Return the strongest first.

        Ties are broken by position, so threads cannot change the order.
        """
        rows = {k: np.concatenate([part[k] for part in self._parts]) for k in self._parts[0]}
        keys = [rows[name] for name in reversed(_PLACES)]
        order = np.lexsort([*keys, -np.abs(rows["pull"])])[: self._options.top]
        return {name: values[order] for name, values in rows.items()}


class Listing(Table):
    """A table whose cells are lists of rows. The cells ``twins`` pair a column with itself."""

    def __init__(self, n_variables: int, options: Inference, twins: Ints) -> None:
        super().__init__({}, no_ties(n_variables))
        self.gathered = _Gathered(options)
        self._twins = twins
        self._first_range = 0

    def part(self, ranges: slice, cells: slice = slice(None)) -> Listing:
        """Return a view whose ranges count from a later one."""
        view = copy.copy(self)
        view._first_range += ranges.start
        return view

    def store(self, ranges: slice, pairs: PairList, fitted: Cells) -> None:
        """Add the rows of a batch."""
        rows = dict(fitted)
        rows["place"] = np.asarray(pairs.where(rows.pop("pair")).places[0])
        rows["range"] = rows["range"] + self._first_range + ranges.start
        is_finding = ~np.isin(rows["place"], self._twins)
        self.gathered.add({name: values[is_finding] for name, values in rows.items()})
