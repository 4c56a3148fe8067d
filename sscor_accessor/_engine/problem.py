"""What the engine takes and gives."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base.arrays import Array, Flags, Floats, Ints
from .._input.request import Request
from .jobs import Job
from .pairs import Listed, Pairs
from .rows import Rows

#: Fields by name, each range by pair.
Cells = dict[str, Floats]


@dataclasses.dataclass(frozen=True)
class Series:
    """One series a row, less any known centre, and the known scale of each, if there are any."""

    values: Array
    known: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, numbers: Ints, rows: slice = slice(None)) -> Series:
        """Copy some series."""
        known = None if self.known is None else self.known[numbers]
        return Series(self.values[numbers, rows], known)


@dataclasses.dataclass(frozen=True)
class Problem:
    """Pairs of series over ranges of rows. The series count through ``x`` and then ``y``."""

    x: Series
    y: Series | None
    pairs: Pairs
    rows: Rows


@dataclasses.dataclass(frozen=True)
class Fits:
    """The cells that a request needs, and what ties did to each series."""

    cells: Cells
    ties: Flags

    @staticmethod
    def names(request: Request) -> list[str]:
        """Name the fields. ``size`` is what stands for n in the formulas of inference."""
        if request.verb == "corr":
            return ["rho"]
        names = ["rho", "n", "size"] + ["aspect"] * (request.scale is None)
        names += ["n_eff"] * ("n_eff" in request.fields)
        return names + ["at_most", "at_least"] * bool(request.permutations)

    @classmethod
    def empty(cls, request: Request, ranges: int, cells: int, series: int) -> Fits:
        """Allocate the fields. The estimators write every cell."""
        fields = {name: np.empty((ranges, cells)) for name in cls.names(request)}
        return cls(fields, np.zeros((2, series), bool))

    def part(self, ranges: slice, cells: slice = slice(None)) -> Fits:
        """Return a view of some ranges and cells."""
        return Fits({name: a[ranges, cells] for name, a in self.cells.items()}, self.ties)

    def store(self, ranges: slice, pairs: Listed, fitted: Cells) -> None:
        """Keep the needed fields of one batch."""
        for name, array in self.cells.items():
            for places in pairs.places:
                array[ranges, places] = fitted[name]


@dataclasses.dataclass(frozen=True)
class Task:
    """Aligned series to estimate from, where the results go, and its share of the job."""

    series: Series
    pairs: Pairs
    rows: Rows
    request: Request
    out: Fits
    job: Job
    share: float
