"""What the engine takes and gives."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._base import constants as const
from .._base.arrays import Array, Flags, Floats, Ints
from .._input.request import Request


@dataclasses.dataclass(frozen=True)
class Series:
    """One series a row, less any known centre, and the known scale of each, if there are any."""

    values: Array
    known: Floats | None = None


@dataclasses.dataclass(frozen=True)
class Rows:
    """Row ranges over aligned rows.

    ``left`` and ``right`` give each aligned row's position in the two sets of series. None takes
    the rows as they are, and -1 is a gap.
    """

    starts: Ints
    stops: Ints
    left: Ints | None = None
    right: Ints | None = None

    @classmethod
    def whole(cls, count: int, left: Ints | None = None, right: Ints | None = None) -> Rows:
        """Take all aligned rows as one range."""
        return cls(np.array([0]), np.array([count]), left, right)

    @classmethod
    def lagged(cls, left: Ints, right: Ints, lag: int, right_count: int) -> Rows:
        """Pair each aligned row with the row that is ``lag`` earlier on the right."""
        keep = (right - lag >= 0) & (right - lag < right_count)
        return cls.whole(int(keep.sum()), left[keep], right[keep] - lag)

    @classmethod
    def grouped(cls, codes: Ints, count: int) -> Rows:
        """Make a range of each group, its rows in their order. Code -1 is in no group."""
        order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
        sizes = np.bincount(codes[order], minlength=count)
        return cls(np.cumsum(sizes) - sizes, np.cumsum(sizes), order, order)


@dataclasses.dataclass(frozen=True)
class Pairs:
    """Cells of a table of variables. A ``mirrored`` table is symmetric, so half of it is fitted."""

    left: Ints
    right: Ints
    shape: tuple[int, int]
    mirrored: bool = False

    @classmethod
    def among(cls, count: int, diagonal: bool) -> Pairs:
        """Pair one set of variables with itself."""
        # The order of np.triu_indices, which is several times slower.
        rows = np.arange(count)
        lengths = count - rows - (not diagonal)
        right = np.repeat(count - np.cumsum(lengths), lengths)
        right += np.arange(len(right))
        return cls(np.repeat(rows, lengths), right, (count, count), mirrored=True)

    @classmethod
    def between(cls, rows: int, columns: int) -> Pairs:
        """Pair every variable of one set with every variable of another."""
        left, right = np.indices((rows, columns)).reshape(2, rows * columns)
        return cls(left, right, (rows, columns))

    def table(self, cells: Array) -> Array:
        """Spread a last axis of cells over the table. A mirrored one must have its diagonal."""
        if not self.mirrored:
            return cells.reshape(*cells.shape[:-1], *self.shape)
        table, first = np.empty((*cells.shape[:-1], *self.shape), cells.dtype), 0
        for row in range(self.shape[0]):
            last = first + self.shape[0] - row
            table[..., row, row:] = table[..., row:, row] = cells[..., first:last]
            first = last
        return table


@dataclasses.dataclass(frozen=True)
class Problem:
    """Pairs of series: ``left`` counts in ``x``, and ``right`` in ``y`` if there is one.

    The joint options look at ``sets`` of series: one row each, counting through ``x`` and then
    ``y``. The pairs come set by set. Without sets, each pair stands alone.
    """

    x: Series
    y: Series | None
    left: Ints
    right: Ints
    sets: Ints | None

    @property
    def count(self) -> int:
        """The number of series."""
        return len(self.x.values) + (0 if self.y is None else len(self.y.values))


@dataclasses.dataclass(frozen=True)
class Fits:
    """The kernel's fields that a request needs, each range by pair, and ties by series."""

    cells: dict[int, Floats]
    ties: Flags

    @classmethod
    def empty(cls, request: Request, ranges: int, pairs: int, series: int) -> Fits:
        """Allocate the fields."""
        fields = [const.RHO]
        if request.verb != "corr":
            fields += [const.N] + [const.ASPECT] * (request.scale is None)
            fields += [const.TAU] * (request.dependence == "serial")
            fields += [const.AT_MOST, const.AT_LEAST] * bool(request.permutations)
        cells = {field: np.full((ranges, pairs), np.nan) for field in fields}
        return cls(cells, np.zeros((2, series), bool))

    def ranges(self, ranges: slice, pairs: slice = slice(None)) -> Fits:
        """Return a view of some ranges."""
        return Fits({field: a[ranges, pairs] for field, a in self.cells.items()}, self.ties)

    def store(self, ranges: slice, pairs: slice | Ints, fitted: Floats) -> None:
        """Keep the needed fields of one kernel call."""
        for field, array in self.cells.items():
            array[ranges, pairs] = fitted[field]
