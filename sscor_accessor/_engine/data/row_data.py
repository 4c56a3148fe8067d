"""What belongs to the rows rather than to a variable."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._base.arrays import Array, Flags, Floats, Ints
from .ranges import spelled_out


@dataclasses.dataclass(frozen=True)
class RowData:
    """Weights and covariates.

    There may be several sets of ``weights`` (set by row) and of ``covariates`` (set by covariate
    by row), and ``sets`` says which one each variable uses. Exponential windows add a
    ``log_weight``, which rises from row to row.
    """

    sets: Ints
    weights: Floats | None = None
    covariates: Floats | None = None
    log_weight: Floats | None = None

    @property
    def count(self) -> int:
        """The number of sets."""
        return max([1, *(len(a) for a in (self.weights, self.covariates) if a is not None)])

    def take(self, numbers: Ints, rows: slice | Ints) -> RowData:
        """Return that of some variables, in some rows."""
        kept, sets = np.unique(self.sets[numbers], return_inverse=True)
        weights, covariates = (
            None if a is None else a[kept][..., rows] for a in (self.weights, self.covariates)
        )
        return RowData(
            sets, weights, covariates, None if self.log_weight is None else self.log_weight[rows]
        )

    def unusable(self) -> Flags | None:
        """Mark, variable by row, the rows that have no weight or lack a covariate."""
        marks: list[Array] = [] if self.weights is None else [~(self.weights > 0)]
        marks += [] if self.covariates is None else [np.any(~np.isfinite(self.covariates), 1)]
        return np.logical_or.reduce(marks)[self.sets] if marks else None

    def laid_out(self, starts: Ints, stops: Ints) -> Floats | None:
        """Return each set's weights with the ranges end to end, at most 1 in each range."""
        if self.weights is None and self.log_weight is None:
            return None
        rows, sizes = spelled_out(starts, stops), stops - starts
        weights = np.ones((self.count, len(rows)))
        if self.weights is not None:
            weights = np.nan_to_num(self.weights.take(rows, axis=1))
            firsts = (np.cumsum(sizes) - sizes)[sizes > 0]
            peaks = np.maximum.reduceat(weights, firsts, axis=1)
            weights /= np.repeat(np.where(peaks > 0, peaks, 1), sizes[sizes > 0], axis=1)
        if self.log_weight is not None:
            newest = np.repeat(self.log_weight[stops[sizes > 0] - 1], sizes[sizes > 0])
            weights *= np.exp(self.log_weight[rows] - newest)
        return weights
