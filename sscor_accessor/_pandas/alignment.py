"""Matching the rows, and the columns, of two objects by label."""

import dataclasses
from typing import Literal

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.calls import advisory
from .._base.errors import InputError, listed
from .._engine.data import RowRanges
from .._input.lost_rows import check_join, require_one_calendar
from .variables import Index

Join = Literal["inner", "left", "outer"]


@dataclasses.dataclass(frozen=True)
class Aligned:
    """Joined labels, and their positions in each object: None if unchanged, -1 if absent."""

    index: Index
    left: Ints | None = None
    right: Ints | None = None

    @property
    def rows(self) -> RowRanges:
        """All joined rows as one range."""
        return RowRanges.whole(len(self.index), self.left, self.right)


def levels_like(left: Index, right: Index) -> Index:
    """Put the levels of ``right`` in the order of ``left``, if they have the same names."""
    names = list(left.names)
    same = len(set(names)) == len(names) == right.nlevels and set(names) == set(right.names)
    if isinstance(right, pd.MultiIndex) and same and names != list(right.names):
        return right.reorder_levels(names)
    return right


def align(
    left: Index, right: Index, join: Join, what: str = "row", partner: str = "`other`"
) -> Aligned:
    """Join as pandas does, but refuse a join that pairs nothing, or multiplies rows.

    If it loses rows, a warning names the ``partner``.
    """
    right = levels_like(left, right)
    names = zip(left.names, right.names, strict=False)
    moved = [a for a, b in names if a != b and a is not None and a in right.names]
    if moved and left.equals(right):  # pandas would pair these by position
        raise InputError(
            f"The {what} level {listed(moved)} has a different position in each object, and their "
            "other levels differ. Give both the same level names, with rename_axis."
        )
    if left.equals(right):
        return Aligned(left)
    require_one_calendar(left, right)
    if not (left.is_unique or right.is_unique):
        twice = left[left.duplicated()].intersection(right[right.duplicated()])
        if len(twice):
            raise InputError(
                f"The {what} label {listed(twice[:1])} repeats in both objects, so it is unclear "
                "what pairs with what. Give both the same labels, or make them unique."
            )
    numbered = [pd.Series(np.arange(len(index), dtype=float), index) for index in (left, right)]
    try:
        first, second = numbered[0].align(numbered[1], join=join)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"The {what} labels cannot be aligned: {error}. Give both objects the same kind."
        ) from error
    if not (first.notna().to_numpy() & second.notna().to_numpy()).any():
        raise InputError(
            f"The two objects share no {what} label: one starts with [{listed(left[:2])}], the "
            f"other with [{listed(right[:2])}]. Give them common labels, as with set_axis."
        )
    left_rows, right_rows = (side.fillna(-1).to_numpy(np.int64) for side in (first, second))
    if what == "row":
        both = (left_rows >= 0) & (right_rows >= 0)
        left_paired = np.bincount(left_rows[both], minlength=len(left)) > 0
        right_paired = np.bincount(right_rows[both], minlength=len(right)) > 0
        advisory(check_join, left, right, (left_paired, right_paired), partner)
    return Aligned(first.index, left_rows, right_rows)
