"""What belongs to the rows rather than to a variable."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._base import constants as const
from ..._base.arrays import Flags, Floats, Ints
from .ranges import spelled_out

#: Numbers, times, harmonics of the year, and the times of a polynomial, in the order they are held.
NUMERIC_KINDS = ("covariates", "times", "cycles", "trends")


def combinations(first: Floats, second: Floats) -> Floats:
    """Return a code from 0 for each combination of two codes, and NaN where either is missing."""
    combined = first * (np.nanmax(second, initial=0) + 1) + second
    codes, _ = pd.factorize(combined.ravel())
    return np.where(codes < 0, np.nan, codes).reshape(first.shape)


@dataclasses.dataclass(frozen=True)
class RowData:
    """Weights, covariates and clusters in several sets. ``sets`` gives that of each variable.

    The arrays are set by row; ``covariates``, ``categories`` and ``clusters`` have an axis of their
    own between. ``kinds`` has an entry of ``NUMERIC_KINDS`` for each covariate. Categories and
    clusters hold codes from 0, and two keys of clusters are followed by their combinations.
    ``positions`` count through a grid. ``year_shares`` come with categories of the calendar.
    Exponential windows add a ``log_weight``, which rises from row to row.
    """

    sets: Ints
    weights: Floats | None = None
    covariates: Floats | None = None
    categories: Floats | None = None
    clusters: Floats | None = None
    positions: Floats | None = None
    log_weight: Floats | None = None
    year_shares: Floats | None = None
    kinds: tuple[str, ...] = ()

    @classmethod
    def of(cls, sets: Ints, named: Sequence[tuple[str, Floats]]) -> RowData:
        """Gather arrays, each set by row, under the names of their fields."""
        fields = {name: [a for kind, a in named if kind == name] for name, _ in named}
        kinds = tuple(kind for kind in NUMERIC_KINDS for _ in fields.get(kind, ()))
        if kinds:
            fields["covariates"] = [a for kind in NUMERIC_KINDS for a in fields.pop(kind, ())]
        if len(keys := fields.get("clusters", [])) == 2:
            # Two-way clusters also need the combinations of the two keys.
            keys.append(combinations(*keys))
        stacked = ("covariates", "categories", "clusters")
        arrays = {k: np.stack(v, axis=1) if k in stacked else v[0] for k, v in fields.items()}
        return cls(sets, kinds=kinds, **arrays)

    @property
    def _by_set(self) -> dict[str, Floats]:
        names = "weights", "covariates", "categories", "clusters", "positions", "year_shares"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def count(self) -> int:
        """The number of sets."""
        return max([1, *map(len, self._by_set.values())])

    @property
    def has_weights(self) -> bool:
        """Whether the rows have weights, given or by their age."""
        return self.weights is not None or self.log_weight is not None

    @property
    def has_covariates(self) -> bool:
        """Whether there are covariates of either kind."""
        return self.covariates is not None or self.categories is not None

    @property
    def powers(self) -> Ints:
        """How each numeric covariate enters: with a weight for leverage, plain, or as a power."""
        kinds = np.array(self.kinds, object)
        powers = np.where(kinds == "cycles", const.AS_IT_IS, const.WITH_LEVERAGE)
        is_trend = kinds == "trends"
        powers[is_trend] = np.arange(is_trend.sum()) % const.TREND_DEGREE + 1
        return powers.astype(np.int64)

    def design(self) -> tuple[Floats, Floats]:
        """Return the covariates and the categories. One kind may be empty.

        The categories come in an order of their own, most levels first. A robust fit of tiny levels
        can have several solutions, and the order in ``covar`` must not choose among them.
        """
        none = np.empty((self.count, 0, next(iter(self._by_set.values())).shape[-1]))
        categories = self._by_set.get("categories", none)
        if categories.shape[1] > 1 and categories.size:
            sizes = [np.sort(np.bincount(c[c >= 0].astype(np.int64))) for c in categories[0]]
            order = sorted(range(len(sizes)), key=lambda c: (-len(sizes[c]), sizes[c].tolist()))
            categories = categories[:, order]
        return self._by_set.get("covariates", none), categories

    def take(self, numbers: Ints, rows: slice | Ints) -> RowData:
        """Return the row data of some variables, in some rows."""
        kept, sets = np.unique(self.sets[numbers], return_inverse=True)
        arrays = {name: array[..., rows][kept] for name, array in self._by_set.items()}
        log_weight = None if self.log_weight is None else self.log_weight[rows]
        return RowData(sets, log_weight=log_weight, kinds=self.kinds, **arrays)

    def unusable(self) -> Flags | None:
        """Mark, variable by row, the rows that have no weight or lack other data."""
        marks = [
            ~(a > 0) if name == "weights" else ~np.isfinite(a).all(axis=tuple(range(1, a.ndim - 1)))
            for name, a in self._by_set.items()
        ]
        return np.logical_or.reduce(marks)[self.sets] if marks else None

    def laid_out(self, starts: Ints, stops: Ints) -> Floats | None:
        """Return each set's weights with the ranges end to end, at most 1 in each range."""
        if not self.has_weights:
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
