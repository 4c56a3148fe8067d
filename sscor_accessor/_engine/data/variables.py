"""The values that are correlated."""

from __future__ import annotations

import dataclasses

from ..._base.arrays import Array, Floats, Ints
from .row_data import RowData


@dataclasses.dataclass(frozen=True)
class Variables:
    """One variable a row, less any known centre, and the known scale of each, if there are any."""

    values: Array
    known: Floats | None = None
    row_data: RowData | None = None
    stamps: Floats | None = None
    #: At a lag: for each row, how far the right side's value of lag 0 has moved, in rows.
    displacements: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, numbers: Ints, rows: slice | Ints = slice(None)) -> Variables:
        """Copy some rows of some variables."""
        known = None if self.known is None else self.known[numbers]
        row_data = None if self.row_data is None else self.row_data.take(numbers, rows)
        values = self.values[numbers if isinstance(rows, slice) else numbers[:, None], rows]
        stamps = None if self.stamps is None else self.stamps[rows]
        displacements = None if self.displacements is None else self.displacements[rows]
        return Variables(values, known, row_data, stamps, displacements)

    @property
    def has_covariates(self) -> bool:
        """Whether the variables are to be regressed first."""
        return self.row_data is not None and self.row_data.has_covariates
