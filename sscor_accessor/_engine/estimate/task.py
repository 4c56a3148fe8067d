"""What an estimator is asked for. It knows the estimator's options, and nothing of inference."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..._input.options import Estimator
from ..data import Cells, Layout, Pairs, RowRanges, Table, Variables
from ..jobs import Job
from .needs import NO_NEEDS, Needs
from .pairs.block import Block
from .pairs.fit import Fit


@dataclasses.dataclass(frozen=True)
class Measure:
    """The cells to keep of each fit."""

    cells: Callable[[Fit], Cells]
    layout: Layout
    needs: Needs = NO_NEEDS
    #: The names of any cells that count rows. They hold their value where there is no estimate.
    count: str | None = None
    effective_count: str | None = None


class Residuals:
    """The residuals of some variables in some rows of some ranges, kept for the checks."""

    def __init__(self, numbers: Ints, rows: dict[int, Ints]) -> None:
        self._numbers = numbers
        self._rows = rows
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
