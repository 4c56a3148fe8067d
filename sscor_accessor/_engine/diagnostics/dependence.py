"""Checks for rows that are not independent."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.arrays import Flags, Floats, Ints
from ..data.labels import RowKeys
from . import profiles
from .evidence import Evidence, Finding, Suspects
from .profiles import Profiles

# So many variables on each side get the checks that need more than a sort.
_VARIABLES = 16
#: With fewer effective clusters, their test says little.
FEW_CLUSTERS = 5
#: The design effect from which groups are reported. Its estimate is rough, and errs low.
GROUPED = 1.15


class Groups(NamedTuple):
    """How keys sort variables into groups: two with these ``shares`` have the inflation below."""

    name: str
    shares: Floats
    partners: float  # the number of rows in a row's group that it resembles
    effective: float

    def inflation(self, left: Floats, right: Floats) -> Floats:
        """Return the design effect of two correlations within groups."""
        return 1 + self.partners * left * right


def groups_of(
    own: Profiles, chosen: Ints, keys: RowKeys, rows: Ints, family: float
) -> Iterator[Groups]:
    """Measure some variables by the keys of their rows, unless those hardly repeat.

    Groups may differ in their levels, or each may follow a course of its own.
    """
    codes = pd.factorize(keys.keys.take(rows))[0]
    known = (codes >= 0) & (rows >= 0)
    sizes = np.bincount(codes[known])
    if not (len(chosen) and 1 < len(sizes) < 0.9 * sizes.sum()):
        return
    ranks, present = own.centred_ranks(chosen)[:, known], own.present[chosen][:, known]
    shares = profiles.level_excess(ranks, present, codes[known], 0.04 / family)
    typical = (sizes @ sizes) / sizes.sum()
    yield Groups(keys.name, shares, typical - 1, sizes.sum() / typical)
    r = profiles.autocorrelation_within(ranks, codes[known])
    beyond = r > profiles.chance_autocorrelation(present.sum(axis=1), family)
    yield Groups(keys.name, np.where(beyond, r, 0), 2, sizes.sum() / typical)


def _grouped(seen: Evidence, row_keys: Iterable[RowKeys]) -> Iterator[Finding]:
    """Find the keys that sort both variables of pairs into groups, in any order of the rows."""
    chosen, rows = seen.some_variables(_VARIABLES), seen.rows.positions()[0]
    for keys in row_keys:
        for groups in groups_of(seen.own, chosen, keys, rows, min(seen.family, _VARIABLES)):
            shares = np.zeros(len(seen.variables))
            shares[chosen] = groups.shares
            pairs = seen.suspects(shares, (GROUPED - 1) / groups.partners)
            kind = "groups" if groups.effective >= FEW_CLUSTERS else "few groups"
            yield from pairs.found(
                kind, True, groups.inflation(shares[pairs.left], shares[pairs.right]), groups.name
            )


def _related(seen: Evidence, left: Ints, right: Ints) -> Floats:
    """Return the square of Spearman's r. So far, two variables share chance autocorrelations."""
    x, y = seen.own.centred_ranks(left), seen.own.centred_ranks(right)
    return (x * y).sum(axis=1) ** 2 / (x * x).sum(axis=1) / (y * y).sum(axis=1)


def _beyond_shared_chance(seen: Evidence, pairs: Suspects) -> Flags:
    """Ask more of the autocorrelations of two variables, the closer they are related."""
    r, n = np.abs(seen.own.autocorrelation), seen.own.n[pairs.left]
    weaker = np.minimum(r[pairs.left], r[pairs.right])
    low, high = (profiles.chance_autocorrelation(n, seen.family, twins) for twins in (False, True))
    if (doubtful := weaker <= high).any():
        related = _related(seen, pairs.left[doubtful], pairs.right[doubtful])
        doubtful[doubtful] = (weaker - low)[doubtful] < related**2 * (high - low)[doubtful]
    return ~doubtful


def _neighbours(seen: Evidence) -> Iterator[Finding]:
    """Find pairs whose rows both resemble the ones before them."""
    r = seen.own.autocorrelation
    r = np.where(
        np.abs(r) > profiles.chance_autocorrelation(seen.own.neighbours + 1, seen.family), r, 0
    )
    for sign in ((1,) if _has_small_levels(seen) else (1, -1)) if r.any() else ():
        pairs = seen.suspects(np.maximum(sign * r, 0), profiles.PERSISTENT)
        shared = np.minimum(r[pairs.left] * r[pairs.right], 1 - 1 / np.maximum(pairs.n, 2))
        # Few rows often alternate by chance. A short trend must not be lost to that doubt.
        bad = sign > 0 or _beyond_shared_chance(seen, pairs)
        yield from pairs.found("autocorrelation", bad, (1 + shared) / (1 - shared))
        yield from pairs.found("trend", (shared > profiles.TRENDING) & (sign > 0), shared)


def _any_lag(seen: Evidence) -> Iterator[Finding]:
    """Find pairs that share a trend or a season, however weak it is at each lag."""
    if _has_small_levels(seen) or not len(chosen := seen.some_variables(_VARIABLES)):
        return
    terms, excess = seen.own.all_lags(chosen, min(seen.family, _VARIABLES))
    scores = np.zeros(len(seen.variables))
    scores[chosen] = 2 * excess
    pairs = seen.suspects(scores, (profiles.INFLATED - 1) ** 2)
    if len(pairs.n):
        left, right = chosen.searchsorted(pairs.left), chosen.searchsorted(pairs.right)
        related = _related(seen, pairs.left, pairs.right)
        inflation = 1 + 2 * (terms[left] * terms[right]).sum(axis=1) - related
        yield from pairs.found("autocorrelation", inflation > profiles.INFLATED, inflation)


def _has_small_levels(seen: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    row_data = seen.variables.row_data
    if row_data is None or row_data.categories is None:
        return False
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in row_data.categories[0])


def independence(seen: Evidence) -> Iterator[Finding]:
    """Find rows that depend on each other. Of two explanations, report the one that fits."""
    in_order = list(_neighbours(seen)) or list(_any_lag(seen))
    if in_order and not seen.in_sequence:
        in_order = []
    takes_clusters = not seen.request.verb.in_sequence
    if (
        takes_clusters
        and not (in_order and seen.info.labelled_by_time)
        and (found := list(_grouped(seen, seen.info.row_keys)))
    ):
        yield from found
    else:
        yield from in_order


def interleaved_groups(seen: Evidence) -> Iterator[Finding]:
    """Find groups that ``"serial"`` misses, as their rows are no neighbours."""
    r = seen.own.autocorrelation
    # Keys are numbered as they first appear, so a step back returns to an earlier group.
    apart = (k for k in seen.info.row_keys if (np.diff(pd.factorize(k.keys)[0]) < 0).any())
    return (f for f in _grouped(seen, apart) if not r[f.left] * r[f.right] > profiles.PERSISTENT)


def few_clusters(seen: Evidence) -> Iterator[Finding]:
    """Find variables whose rows lie in few clusters, or mostly in few."""
    row_data, effective = seen.variables.row_data, np.full(len(seen.variables), np.inf)
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    weights = row_data.laid_out(seen.rows.starts, seen.rows.stops)
    for i in seen.some_variables(4 * _VARIABLES):
        own, rows = row_data.sets[i], seen.own.present[i]
        w = None if weights is None else weights[own, rows]
        for codes in row_data.clusters[own, :2]:
            sums = np.bincount(codes[rows].astype(np.int64), w)
            effective[i] = min(effective[i], sums.sum() ** 2 / (sums @ sums))
    return seen.alone("few clusters", effective < FEW_CLUSTERS - 1e-9, 1 / effective)
