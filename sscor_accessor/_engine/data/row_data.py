"""What belongs to the rows rather than to a variable."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._base.arrays import Flags, Floats, Ints
from .ranges import spelled_out


@dataclasses.dataclass(frozen=True)
class RowData:
    """Weights, covariates and clusters in several sets. ``sets`` gives that of each variable.

    The arrays are set by row; ``covariates``, ``categories`` and ``clusters`` have an axis of their
    own between. The last ``times`` covariates are times. Categories and clusters hold codes from 0,
    and two keys of clusters are followed by their combinations. ``positions`` count through a grid.
    Exponential windows add a ``log_weight``, which rises from row to row.
    """

    sets: Ints
    weights: Floats | None = None
    covariates: Floats | None = None
    categories: Floats | None = None
    clusters: Floats | None = None
    positions: Floats | None = None
    log_weight: Floats | None = None
    times: int = 0

    @classmethod
    def of(cls, sets: Ints, named: Sequence[tuple[str, Floats]]) -> RowData:
        """Gather arrays, each set by row, under the names of their fields."""
        fields = {name: [a for kind, a in named if kind == name] for name, _ in named}
        if times := fields.pop("times", []):
            fields["covariates"] = fields.get("covariates", []) + times
        if len(keys := fields.get("clusters", [])) == 2:
            # Two-way clusters also need the combinations of the two keys.
            combined = keys[0] * (np.nanmax(keys[1], initial=0) + 1) + keys[1]
            both, _ = pd.factorize(combined.ravel())
            keys.append(np.where(both < 0, np.nan, both).reshape(keys[0].shape))
        stacked = ("covariates", "categories", "clusters")
        arrays = {k: np.stack(v, axis=1) if k in stacked else v[0] for k, v in fields.items()}
        return cls(sets, times=len(times), **arrays)

    @property
    def _by_set(self) -> dict[str, Floats]:
        names = "weights", "covariates", "categories", "clusters", "positions"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def count(self) -> int:
        """The number of sets."""
        return max([1, *map(len, self._by_set.values())])

    @property
    def has_covariates(self) -> bool:
        """Whether there are covariates of either kind."""
        return self.covariates is not None or self.categories is not None

    def design(self) -> tuple[Floats, Floats]:
        """Return the covariates and the categories. One kind may be empty."""
        none = np.empty((self.count, 0, next(iter(self._by_set.values())).shape[-1]))
        return self._by_set.get("covariates", none), self._by_set.get("categories", none)

    def take(self, numbers: Ints, rows: slice | Ints) -> RowData:
        """Return that of some variables, in some rows."""
        kept, sets = np.unique(self.sets[numbers], return_inverse=True)
        arrays = {name: array[..., rows][kept] for name, array in self._by_set.items()}
        log_weight = None if self.log_weight is None else self.log_weight[rows]
        return RowData(sets, log_weight=log_weight, times=self.times, **arrays)

    def unusable(self) -> Flags | None:
        """Mark, variable by row, the rows that have no weight or lack other data."""
        marks = [
            ~(a > 0) if name == "weights" else ~np.isfinite(a).all(axis=tuple(range(1, a.ndim - 1)))
            for name, a in self._by_set.items()
        ]
        return np.logical_or.reduce(marks)[self.sets] if marks else None

    def laid_out(self, starts: Ints, stops: Ints) -> Floats | None:
        """Return each set's weights with the ranges end to end, at most 1 in each range."""
        if self.weights is None and self.log_weight is None:
            return None
        rows = spelled_out(starts, stops)
        sizes = stops - starts
        weights = np.ones((self.count, len(rows)))
        if self.weights is not None:
            # Dividing by each range's largest weight keeps their squares from overflowing.
            weights = np.nan_to_num(self.weights.take(rows, axis=1))
            firsts = (np.cumsum(sizes) - sizes)[sizes > 0]
            peaks = np.maximum.reduceat(weights, firsts, axis=1)
            weights /= np.repeat(np.where(peaks > 0, peaks, 1), sizes[sizes > 0], axis=1)
        if self.log_weight is not None:
            newest = np.repeat(self.log_weight[stops[sizes > 0] - 1], sizes[sizes > 0])
            weights *= np.exp(self.log_weight[rows] - newest)
        return weights
