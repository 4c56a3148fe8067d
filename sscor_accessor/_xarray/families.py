"""Which cells of a result are one family of tests, as ``p_adjust_dim`` says."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.errors import InputError, listed
from .._engine import engine
from .._engine.data import RowRanges


def dims_apart(family_dims: Any, result_dims: Iterable[Hashable]) -> list[Hashable]:
    """Return the dimensions along which each entry has families of its own."""
    if family_dims is None or family_dims is ...:
        return []
    is_one = isinstance(family_dims, str) or not isinstance(family_dims, Iterable)
    named = [family_dims] if is_one else list(family_dims)
    present = list(result_dims)
    if absent := [d for d in named if d not in present]:
        raise InputError(
            f"p_adjust_dim= names {listed(absent)}, which the result lacks. Choose among its "
            f"dimensions: {listed(present) or 'it has none'}."
        )
    return [d for d in present if d not in named]


@dataclasses.dataclass(frozen=True)
class Families:
    """The dimensions that lie ``apart``, and the layout of a block of p-values."""

    apart: list[Hashable]
    #: The dimensions over which the ranges spread, the lags first.
    range_sizes: Mapping[Hashable, int]
    #: The dimensions of x's variables and of y's, or None.
    axes: tuple[Hashable, Hashable]
    #: If the variables are paired with themselves, so that tests repeat, their rows.
    rows: RowRanges | None

    @property
    def cells_apart(self) -> list[Hashable]:
        """Those of the grid's own dimensions that lie apart."""
        return [d for d in self.apart if d not in (*self.range_sizes, *self.axes)]

    def adjust_block(self, p_values: Floats, request: engine.Request, depth: int) -> Floats:
        """Adjust a block. Its last ``depth`` axes are ranges, a family's cells, and variables."""
        lead = p_values.ndim - depth
        shape = *p_values.shape[:lead], *self.range_sizes.values(), *p_values.shape[lead + 1 :]
        tables = p_values.reshape(shape)
        is_apart = [True] * lead + [d in self.apart for d in self.range_sizes]
        is_apart += [False] * (depth - 3) + [d in self.apart for d in self.axes]
        lags_apart = self.rows is not None and self.rows.shift is not None and is_apart[lead]

        adjusted = np.empty(shape)
        for index in np.ndindex(*np.where(is_apart, shape, 1)):
            part = tuple(
                slice(at, at + 1) if apart else slice(None)
                for at, apart in zip(index, is_apart, strict=True)
            )
            lag_number = index[lead] if lags_apart else None
            adjusted[part] = engine.adjusted(tables[part], request, self.rows, lag_number)
        return adjusted.reshape(p_values.shape)
