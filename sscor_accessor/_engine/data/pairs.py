"""Which variables are paired. The pairs are listed a batch at a time, never all at once."""

from __future__ import annotations

import dataclasses
import functools
from typing import Literal, NamedTuple

import numpy as np

from ..._base.arrays import Array, Ints


class PairList(NamedTuple):
    """Some pairs of variables, and their places in the result: two each if it is symmetric."""

    left: Ints
    right: Ints
    places: tuple[Ints | slice, ...]

    def where(self, chosen: Array | slice) -> PairList:
        """Keep some of the pairs."""
        places = (np.arange(p.start, p.stop) if isinstance(p, slice) else p for p in self.places)
        return PairList(self.left[chosen], self.right[chosen], tuple(p[chosen] for p in places))


@dataclasses.dataclass(frozen=True)
class Pairs:
    """Tables of cells: table t pairs the variables ``left[t]`` with the variables ``right[t]``.

    A "full" table is fitted whole. The other two kinds pair a set with itself: half of a
    "mirrored" table is fitted and all of it stored, and an "upper" one lists each pair once.
    """

    left: Ints
    right: Ints
    kind: Literal["full", "mirrored", "upper"] = "full"

    @classmethod
    def among(cls, count: int, kind: Literal["mirrored", "upper"] = "mirrored") -> Pairs:
        """Pair one set of variables with itself."""
        return cls(np.arange(count)[None], np.arange(count)[None], kind)

    @classmethod
    def between(cls, p: int, q: int) -> Pairs:
        """Pair each of the first p variables with each of the next q."""
        return cls(np.arange(p)[None], np.arange(p, p + q)[None])

    @classmethod
    def matched(cls, left: Ints, right: Ints) -> Pairs:
        """Make a table of each given pair."""
        return cls(left[:, None], right[:, None])

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of tables, and of their rows and columns."""
        return len(self.left), self.left.shape[1], self.right.shape[1]

    @property
    def sets(self) -> Ints:
        """All variables of each table, as the joint options see them."""
        return np.hstack([self.left, self.right]) if self.kind == "full" else self.left

    @property
    def size(self) -> int:
        """The number of cells in the result."""
        tables, p, q = self.shape
        return len(self) if self.kind == "upper" else tables * p * q

    def __len__(self) -> int:
        tables, p, q = self.shape
        if self.kind == "full":
            return tables * p * q
        return tables * p * (p + 1 if self.kind == "mirrored" else p - 1) // 2

    @functools.cached_property
    def _ends(self) -> Ints:
        """The number of pairs up to the end of each row of each table."""
        tables, p, q = self.shape
        skipped = 0 if self.kind == "full" else np.arange(p) + (self.kind == "upper")
        return np.cumsum(np.broadcast_to(q - skipped, (tables, p)))

    def of_tables(self, tables: Ints | slice) -> tuple[Pairs, Ints]:
        """Keep some tables, and number their variables anew. Also return the old numbers."""
        numbers = np.unique(self.sets[tables])
        left, right = (numbers.searchsorted(side[tables]) for side in (self.left, self.right))
        return Pairs(left, right, self.kind), numbers

    def listed(self, chosen: slice | None = None) -> PairList:
        """List consecutive pairs, or all."""
        first, last = (0, len(self)) if chosen is None else (chosen.start, chosen.stop)
        _, p, q = self.shape
        # A line is one row of one table. Find those that hold the first and the last pair.
        low, high = self._ends.searchsorted([first, last - 1], side="right")
        ends = self._ends[low : high + 1]
        lines = np.arange(low, low + len(ends))
        counts = np.minimum(ends, last) - np.append(first, ends[:-1])
        numbers = np.arange(first, last)
        tables = lines // max(p, 1)
        # Every line ends in the table's last column, so count back from its end.
        in_columns = numbers + np.repeat(q - ends + tables * q, counts)
        left = np.repeat(self.left.take(lines), counts)
        right = self.right.take(in_columns)
        if self.kind != "mirrored":
            return PairList(left, right, (slice(first, last),))
        # The place of each cell, and then that of its mirror image below the diagonal.
        above = numbers + np.repeat(q - ends + lines * q, counts)
        return PairList(
            left, right, (above, in_columns * q + np.repeat(lines - tables * p, counts))
        )

    def at(self, places: Ints) -> tuple[Ints, Ints]:
        """Return the two variables of the cells at some places in the result."""
        _, p, q = self.shape
        if self.kind == "upper":
            lines = self._ends.searchsorted(places, side="right")
            columns = q - self._ends[lines] + places
        else:
            lines, columns = np.divmod(places, max(q, 1))
        columns += lines // max(p, 1) * q
        return self.left.take(lines), self.right.take(columns)
