"""What the engine takes and gives."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._base.arrays import Array, Flags, Floats, Ints
from ..._input.request import Request
from ..jobs import Job
from .pairs import PairList, Pairs
from .ranges import RowRanges, spelled_out

#: Fields by name, each range by pair.
Cells = dict[str, Floats]


@dataclasses.dataclass(frozen=True)
class RowData:
    """What belongs to the rows rather than to a variable.

    There may be several sets of ``weights`` (set by row) and of ``covariates`` (set by covariate
    by row), and ``owners`` says which one each variable uses. A row's weight also falls by the
    factor e for each unit that the ``log_weight`` runs on.
    """

    owners: Ints
    weights: Floats | None = None
    covariates: Floats | None = None
    log_weight: Floats | None = None

    @property
    def count(self) -> int:
        """The number of sets."""
        return max([1, *(len(a) for a in (self.weights, self.covariates) if a is not None)])

    def take(self, numbers: Ints, rows: slice | Ints) -> RowData:
        """Return the context of some variables, in some rows."""
        sets, owners = np.unique(self.owners[numbers], return_inverse=True)
        weights, covariates = (
            None if a is None else a[sets][..., rows] for a in (self.weights, self.covariates)
        )
        return RowData(
            owners, weights, covariates, None if self.log_weight is None else self.log_weight[rows]
        )

    def unusable(self) -> Flags | None:
        """Mark, variable by row, the rows that have no weight or lack a covariate."""
        marks: list[Array] = [] if self.weights is None else [~(self.weights > 0)]
        marks += [] if self.covariates is None else [np.any(~np.isfinite(self.covariates), 1)]
        return np.logical_or.reduce(marks)[self.owners] if marks else None

    def laid_out(self, starts: Ints, stops: Ints) -> Floats | None:
        """Return each set's weights with the ranges end to end, at most 1 in each range."""
        if self.weights is None and self.log_weight is None:
            return None
        rows, sizes = spelled_out(starts, stops), stops - starts
        weights = np.ones((self.count, len(rows)))
        if self.weights is not None:
            weights = np.nan_to_num(self.weights.take(rows, axis=1))
            firsts = (np.cumsum(sizes) - sizes)[sizes > 0]
            peaks = np.maximum.reduceat(weights, firsts, axis=1)
            weights /= np.repeat(np.where(peaks > 0, peaks, 1), sizes[sizes > 0], axis=1)
        if self.log_weight is not None:
            newest = np.repeat(self.log_weight[stops[sizes > 0] - 1], sizes[sizes > 0])
            weights *= np.exp(self.log_weight[rows] - newest)
        return weights


@dataclasses.dataclass(frozen=True)
class Variables:
    """One variable a row, less any known centre, and the known scale of each, if there are any."""

    values: Array
    known: Floats | None = None
    row_data: RowData | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, numbers: Ints, rows: slice | Ints = slice(None)) -> Variables:
        """Copy some rows of some variables."""
        known = None if self.known is None else self.known[numbers]
        row_data = None if self.row_data is None else self.row_data.take(numbers, rows)
        values = self.values[numbers if isinstance(rows, slice) else numbers[:, None], rows]
        return Variables(values, known, row_data)


@dataclasses.dataclass(frozen=True)
class Problem:
    """Pairs of variables over ranges of rows. The variables count through ``x`` and then ``y``.

    The ``row_data`` has the rows of ``x``.
    """

    x: Variables
    y: Variables | None
    pairs: Pairs
    rows: RowRanges
    row_data: RowData | None = None


@dataclasses.dataclass(frozen=True)
class Fits:
    """The cells that a request needs, and what ties did to each variable."""

    cells: Cells
    ties: Flags

    @staticmethod
    def names(request: Request, ranges: int) -> list[str]:
        """Name the fields. ``size`` is what stands for n in the formulas of inference."""
        if not request.needs_sizes:
            return ["rho"]
        if request.verb == "scale":
            return ["rho", "scale", "mad", "size"]
        if request.gives_matrix:
            return ["rho", "size"]
        if request.verb == "changepoint":
            return ["statistic", "at", "rho_before", "rho_after", "n", "n_eff"]
        names = ["rho", "n", "size"] + ["aspect"] * (request.scale is None)
        names += ["n_eff"] * ("n_eff" in request.fields)
        names += [f"link {k}" for k in range(ranges * request.paired)]
        return names + ["at_most", "at_least"] * bool(request.permutations)

    @classmethod
    def empty(cls, request: Request, ranges: int, cells: int, variables: int) -> Fits:
        """Allocate the fields. The estimators write every cell."""
        fields = {name: np.empty((ranges, cells)) for name in cls.names(request, ranges)}
        return cls(fields, np.zeros((2, variables), bool))

    def part(self, ranges: slice, cells: slice = slice(None)) -> Fits:
        """Return a view of some ranges and cells."""
        return Fits({name: a[ranges, cells] for name, a in self.cells.items()}, self.ties)

    def note_ties(self, ties: Flags, owners: Ints) -> None:
        """Add what ties did to copies or subsets to the variables that own them."""
        kinds, tied = np.nonzero(ties)
        self.ties[kinds, owners[tied]] = True

    def store(self, ranges: slice, pairs: PairList, fitted: Cells) -> None:
        """Keep the needed fields of one batch."""
        for name, array in self.cells.items():
            target, found = array[ranges], fitted[name]
            if len(target) == 1:  # one axis is indexed several times faster
                target, found = target[0], found.ravel()
            for places in pairs.places:
                target.T[places] = found.T


@dataclasses.dataclass(frozen=True)
class Task:
    """Aligned variables to estimate from, where the results go, and its share of the job."""

    variables: Variables
    pairs: Pairs
    rows: RowRanges
    request: Request
    out: Fits
    job: Job
    share: float
