"""What an estimator is asked for. It knows the estimator's options, and nothing of inference."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..._input.options import Estimator
from ..data.pairs import Pairs
from ..data.ranges import RowRanges
from ..data.table import Cells, Layout, Table
from ..data.variables import Variables
from ..jobs import Job

if TYPE_CHECKING:
    from .block import Block
    from .fit import Fit


class Autocorrelations(Protocol):
    """Terms that each variable has once in each range, and all its pairs share."""

    def counts(self, sizes: Ints) -> Ints:
        """Return the number of terms in ranges of these sizes."""

    def terms(self, block: Block, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""


@dataclasses.dataclass(frozen=True)
class Needs:
    """What a fit must hold beside its estimates and counts."""

    #: The variance of an estimate from ranks.
    variance: bool = False
    products: bool = False
    autocorrelations: Autocorrelations | None = None
    #: The ranges are the same rows: each fit has them all, on the rows complete in all.
    paired: bool = False
    #: How many fits' worth of work each pair takes.
    cost: float = 1.0


@dataclasses.dataclass(frozen=True)
class Measure:
    """The cells to keep of each fit."""

    cells: Callable[[Fit], Cells]
    layout: Layout
    needs: Needs = dataclasses.field(default_factory=Needs)


class Residuals:
    """The residuals of some variables in some rows of some ranges, kept for the checks."""

    def __init__(self, numbers: Ints, rows: dict[int, Ints]) -> None:
        self._numbers, self._rows = numbers, rows
        #: By range: variable by row.
        self.values: dict[int, Floats] = {}

    def wants(self, numbers: Ints) -> Flags:
        """Mark the variables that are kept."""
        return np.isin(numbers, self._numbers)

    def keep(self, block: Block, first_range: int, numbers: Ints) -> None:
        """Copy what is wanted from a block of the variables with these numbers."""
        wanted = np.flatnonzero(self.wants(numbers))
        for r, rows in self._rows.items():
            if first_range <= r < first_range + len(block.starts):
                kept = self.values.setdefault(r, np.full((len(self._numbers), len(rows)), np.nan))
                found = block.values[wanted[:, None], block.starts[r - first_range] + rows]
                kept[self._numbers.searchsorted(numbers[wanted])] = found


@dataclasses.dataclass(frozen=True)
class Task:
    """Aligned variables to estimate from, where the results go, and its share of the job."""

    variables: Variables
    pairs: Pairs
    rows: RowRanges
    estimator: Estimator
    measure: Measure
    out: Table
    job: Job
    share: float
    residuals: Residuals | None = None
    originals: Ints | None = None

    @property
    def numbers(self) -> Ints:
        """The variables' numbers in the whole problem, of which this may be a part."""
        return np.arange(len(self.variables)) if self.originals is None else self.originals
