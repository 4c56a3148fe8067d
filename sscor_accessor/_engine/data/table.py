"""Where the cells of a call go."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Flags, Ints
from .pairs import PairList

#: Fields by name, each range by pair. A field may have a further axis.
Cells = dict[str, Array]
#: The shape that each field has in one cell.
Layout = dict[str, tuple[int, ...]]


def no_ties(n_variables: int) -> Flags:
    """Return cleared flags for the effects of ties on each scale: kind by variable."""
    return np.zeros((const.TIE_KINDS, n_variables), bool)


@dataclasses.dataclass
class Table:
    """The cells of all ranges and pairs, and flags for the variables whose scale ties affected."""

    cells: Cells
    ties: Flags

    @classmethod
    def empty(cls, layout: Layout, ranges: int, cells: int, variables: int) -> Table:
        """Allocate the fields. The estimators write every cell."""
        fields = {name: np.empty((ranges, cells, *shape)) for name, shape in layout.items()}
        return cls(fields, no_ties(variables))

    def part(self, ranges: slice, cells: slice = slice(None)) -> Table:
        """Return a view of some ranges and cells."""
        return Table({name: a[ranges, cells] for name, a in self.cells.items()}, self.ties)

    def note_ties(self, ties: Flags, originals: Ints) -> None:
        """Carry the tie flags of copies or subsets over to their original variables."""
        kinds, tied = np.nonzero(ties)
        self.ties[kinds, originals[tied]] = True

    def store(self, ranges: slice, pairs: PairList, fitted: Cells) -> None:
        """Keep the needed fields of one batch."""
        for name, array in self.cells.items():
            for places in pairs.places:
                array[ranges, places] = fitted[name]
