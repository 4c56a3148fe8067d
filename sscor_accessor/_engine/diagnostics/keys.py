"""Which keys sort the rows into groups that are alike, and which option each key needs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._input.row_labels import FEW_LEVELS
from ..data import Key
from ..inference.clusters import lie_within
from ..inference.serial import autocorrelation
from . import profiles
from .evidence import Evidence, Finding, Suspects

#: With fewer effective clusters, their test says little. The study `checks` shows it.
FEW_CLUSTERS = 5
#: A key matters if it adds this share to the variance. Its estimate errs low, so the limit is
#: fitted to simulations. The studies `panels` and `alarms` check it.
GROUPED = 0.15
# So many variables on each side are judged.
_VARIABLES = 16
# Periods drift if their means' autocorrelation passes so many standard errors. Fitted to
# simulations; the study `crossed` checks it.
_DRIFT = 1.3


def _drift(ranks: Floats, codes: Ints) -> float:
    """Measure how far the groups' means follow the ones before them, or else a line."""
    means = np.array([np.bincount(codes, each) for each in ranks]) / np.bincount(codes).clip(1)
    with_order = np.corrcoef(np.arange(means.shape[1]), means)[0, 1:]
    return float(max(autocorrelation(means)[:, 0].mean(), np.mean(with_order**2)))


class Groups:
    """The groups of a key. Their rows may share a level, or follow a course of their own."""

    def __init__(self, key: Key, codes: Floats, variables: int) -> None:
        self.key, self.codes, self._known = key, codes, ~np.isnan(codes)
        sizes = np.bincount(codes[self._known].astype(np.int64))
        self.levels, self._typical = np.count_nonzero(sizes), sizes @ sizes / max(1, sizes.sum())
        self.effective = sizes.sum() / max(1, self._typical)
        self._alike = np.zeros((2, variables))
        #: The groups are times, and neighbouring ones are alike, so they are no clusters.
        self.drifts = False

    def measure(self, own: profiles.Profiles, chosen: Ints, family: float) -> Groups:
        """Find how alike some variables are within the groups, unless the keys hardly repeat."""
        known = self._known
        if len(chosen) and 1 < self.levels < 0.9 * known.sum():
            ranks, present = own.centred_ranks(chosen)[:, known], own.present[chosen][:, known]
            codes = self.codes[known].astype(np.int64)
            shares = profiles.level_excess(ranks, present, codes, 0.04 / family)
            r = profiles.autocorrelation_within(ranks, codes)
            r = np.where(r > profiles.chance_autocorrelation(present.sum(axis=1), family), r, 0)
            self._alike[:, chosen] = np.sqrt(self._typical - 1) * shares, np.sqrt(2) * r
            if self.key.timed and np.count_nonzero(shares) > 1:
                self.drifts = _drift(ranks[shares > 0], codes) > _DRIFT / math.sqrt(self.levels)
        return self

    @property
    def scores(self) -> Floats:
        """A number for each variable, whose product for two bounds their ``excess``."""
        return np.asarray(self._alike.max(axis=0))

    def excess(self, left: Ints, right: Ints) -> Floats:
        """Return the design effect of some pairs, less 1."""
        return np.asarray((self._alike[:, left] * self._alike[:, right]).max(axis=0))

    def within(self, other: Groups) -> bool:
        """Say whether each group lies in a single one of the other's."""
        return lie_within(self.codes, other.codes)

    def needs_covar(self, crossed: bool = False) -> bool:
        """Say whether the groups are better taken out than taken as clusters."""
        too_few = self.effective < FEW_CLUSTERS - 1e-9
        return bool(too_few or self.drifts or (self.levels < FEW_LEVELS and not crossed))


class Plan(NamedTuple):
    """The keys that were ``found``, and of all keys those for ``cluster_by`` and for ``covar``."""

    found: list[Key]
    clusters: list[Key]
    within: list[Key]
    drifts: bool

    def options(self, covariates: list[str]) -> dict[str, Any]:
        """Return the options for a call with some covariates, or none if a key would be refused."""
        names = list(dict.fromkeys(key.name for key in self.clusters))
        if "" in names:
            return {}
        covar = list(dict.fromkeys([*covariates, *(key.as_category for key in self.within)]))
        return {"cluster_by": names[:2] or None, "covar": covar or None}


def needed(
    offered: Sequence[Groups], given: Sequence[Groups], left: Ints, right: Ints
) -> tuple[list[Groups], Floats]:
    """Choose the keys that matter beside those before them. Also return each pair's excess."""
    taken, worst = list(given), np.zeros(len(left))
    for groups in sorted(offered, key=lambda each: -each.excess(left, right).max(initial=0)):
        excess, least = groups.excess(left, right), GROUPED + np.zeros(len(left))
        for before in taken:
            if groups.within(before) and (not before.needs_covar() or before.within(groups)):
                least += np.inf
            least += before.excess(left, right) * (1 if before.within(groups) else GROUPED)
        if (excess > least).any():
            taken.append(groups)
            worst = np.maximum(worst, excess * (excess > least))
    return taken[len(given) :], worst


def plan_for(found: list[Groups], given: list[Groups], taken_out: Sequence[Groups] = ()) -> Plan:
    """Share the keys out between the options. Those ``taken_out`` are covariates already."""
    keys = [*given, *found]
    crossed = len(keys) == 2 and not (keys[0].within(keys[1]) or keys[1].within(keys[0]))
    few = [k for k in keys if k.needs_covar(crossed) and not any(t.within(k) for t in taken_out)]
    many = [k for k in keys if k not in few]
    coarsest = [k for at, k in enumerate(many) if not any(map(k.within, many[at + 1 :]))]
    drifts = any(each.drifts for each in few)
    return Plan([k.key for k in found], [k.key for k in coarsest], [k.key for k in few], drifts)


def grouped(seen: Evidence) -> tuple[list[Finding], list[Groups]]:
    """Find the keys that the call lacks, or that have too few groups. Also return all its keys."""
    count, rows = len(seen.variables), seen.rows.positions()[0]
    clusters = zip(seen.info.cluster_keys, seen.codes("clusters"), strict=False)
    given = [Groups(key, codes, count) for key, codes in clusters]
    taken_out = [Groups(Key("", ""), codes, count) for codes in seen.codes("categories")]
    offered = [Groups(key, key.codes(rows), count) for key in seen.info.row_keys]
    offered = [g for g in offered if not (g.needs_covar() and any(t.within(g) for t in taken_out))]
    if seen.request.inference.dependence == "serial":  # it sees groups whose rows are neighbours
        offered = [groups for groups in offered if (np.diff(groups.codes) < 0).any()]
    if offered:
        for groups in (*given, *offered):
            groups.measure(seen.own, seen.some_variables(_VARIABLES), min(seen.family, _VARIABLES))
        each = [seen.suspects(groups.scores, GROUPED) for groups in offered]
        pairs = Suspects(*map(np.concatenate, zip(*each, strict=True)))
        found, excess = needed(offered, given, pairs.left, pairs.right)
        if found:
            plan = plan_for(found, given, taken_out)
            return list(pairs.found("groups", excess > 0, excess, plan)), [*given, *found]
    plan = plan_for([], given, taken_out)
    return list(seen.alone("groups", seen.usable & bool(plan.within), seen.own.n, plan)), given


def few_clusters(seen: Evidence) -> Iterator[Finding]:
    """Find variables whose rows lie in few clusters, or mostly in few."""
    row_data, effective = seen.variables.row_data, np.full(len(seen.variables), np.inf)
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    for i in seen.some_variables(4 * _VARIABLES):
        rows = seen.own.present[i]
        w = None if seen.weights is None else seen.weights[i, rows]
        for codes in row_data.clusters[row_data.sets[i], :2]:
            sums = np.bincount(codes[rows].astype(np.int64), w)
            effective[i] = min(effective[i], sums.sum() ** 2 / (sums @ sums))
    return seen.alone("few clusters", effective < FEW_CLUSTERS - 1e-9, 1 / effective)
