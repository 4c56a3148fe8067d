"""What the engine is given, and the aligned rows that it works on."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._base.arrays import Floats, Ints
from .pairs import Pairs
from .ranges import RowRanges
from .row_data import RowData
from .variables import Variables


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

    @property
    def count(self) -> int:
        """The number of variables."""
        return len(self.x) + (0 if self.y is None else len(self.y))

    def of_tables(self, tables: Ints | slice) -> tuple[Problem, Ints]:
        """Keep some tables of a grid. Also return the number that each kept variable had."""
        x, y = self.x, self.y
        pairs, numbers = self.pairs.of_tables(tables)
        y = None if y is None else y.take(numbers[numbers >= len(x)] - len(x))
        row_data = None if self.row_data is None else self.row_data.take(numbers, slice(None))
        return Problem(x.take(numbers[numbers < len(x)]), y, pairs, self.rows, row_data), numbers


def place(variables: Variables, positions: Ints | None, out: Floats) -> None:
    """Copy the rows at some positions, or all."""
    if variables.values.size:
        out[:] = variables.values if positions is None else variables.values[:, positions]


def aligned(x: Variables, y: Variables | None, rows: RowRanges) -> Variables:
    """Return the aligned rows of both sets of variables in one contiguous float64 array."""
    if y is None and rows.left is None and x.values.flags.c_contiguous:
        return Variables(np.require(x.values, np.float64, "A"), x.known)
    values = np.empty((len(x) + (0 if y is None else len(y)), rows.length))
    place(x, rows.left, values[: len(x)])
    if y is not None:
        place(y, rows.right, values[len(x) :])
    for positions in (rows.left, rows.right):
        if (
            positions is not None
        ):  # mask both sides, so that they share one pattern of missing values
            values[:, positions < 0] = np.nan
    if y is None or x.known is None or y.known is None:
        return Variables(values, x.known)
    return Variables(values, np.concatenate([x.known, y.known]))


def prepared(problem: Problem, rows: RowRanges) -> Variables:
    """Align the variables with their row data.

    Mask the rows that lack a weight, a covariate or a key.
    """
    variables = aligned(problem.x, problem.y, rows)
    variables = dataclasses.replace(
        variables, stamps=rows.stamps, displacements=rows.displacements()
    )
    row_data = problem.row_data
    if row_data is None and rows.log_weight is None:
        return variables
    row_data = row_data or RowData(np.zeros(len(variables), np.int64))
    if rows.left is not None:
        row_data = row_data.take(np.arange(len(variables)), rows.left)
    unusable = row_data.unusable()
    values = variables.values if unusable is None else np.where(unusable, np.nan, variables.values)
    row_data = dataclasses.replace(row_data, log_weight=rows.log_weight)
    return dataclasses.replace(variables, values=values, row_data=row_data)
