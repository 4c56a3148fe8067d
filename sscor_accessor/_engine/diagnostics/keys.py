"""Which keys sort the rows into groups that are alike, and which option each key needs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..._base.arrays import Floats, Ints
from ..._input.row_labels import FEW_LEVELS
from ..._input.spellings import UNNAMED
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
    means = profiles.level_means(ranks, codes)
    with_order = np.corrcoef(np.arange(means.shape[1]), means)[0, 1:]
    return float(max(autocorrelation(means)[:, 0].mean(), np.mean(with_order**2)))


def _without_course(ranks: Floats, codes: Ints) -> Floats:
    """Take a smooth course through the groups out. A table sorted by age has that and no more."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, codes.max() + 1)[codes], 3)
    return ranks - (basis @ np.linalg.lstsq(basis, ranks.T)[0]).T


def _each_once(items: list[Hashable]) -> list[Hashable]:
    """Drop repeated labels. Each ``UNNAMED`` stands for data of its own."""
    return [item for at, item in enumerate(items) if item is UNNAMED or item not in items[:at]]


class KeyGroups:
    """The groups of a key. Their rows may share a level, or follow a course of their own."""

    def __init__(self, key: Key, codes: Floats, variables: int) -> None:
        self.key = key
        self.codes = codes
        self._known = ~np.isnan(codes)
        sizes = np.bincount(codes[self._known].astype(np.int64))
        self.levels = np.count_nonzero(sizes)
        self._typical = sizes @ sizes / max(1, sizes.sum())
        self.effective = sizes.sum() / max(1, self._typical)
        self._alike = np.zeros((2, variables))
        #: The groups are times, and neighbouring ones are alike, so they are no clusters.
        self.drifts = False

    def measure(self, fitted: profiles.Profiles, chosen: Ints, family: float) -> KeyGroups:
        """Find how alike some variables are within the groups, unless the keys hardly repeat."""
        known = self._known
        if len(chosen) and 1 < self.levels < 0.9 * known.sum():
            ranks = fitted.centred_ranks(chosen)[:, known]
            present = fitted.present[chosen][:, known]
            codes = self.codes[known].astype(np.int64)
            if self.key.is_variable and not self.key.timed:
                ranks = _without_course(ranks, codes) * present
            shares = profiles.level_excess(ranks, present, codes, 0.04 / family)
            r = profiles.autocorrelation_within(ranks, codes)
            r = np.where(r > profiles.chance_autocorrelation(present.sum(axis=1), family), r, 0)
            # Kish's design effect is 1 + (size - 1) times the two intraclass correlations. That of
            # a course within the groups is 1 + 2 r1 r2.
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

    def lie_in_runs(self, order: Ints) -> bool:
        """Say whether each group's rows follow each other, when the rows are in some order."""
        codes = self.codes[order][self._known[order]]
        return bool(np.count_nonzero(np.diff(codes)) < self.levels)

    def within(self, other: KeyGroups) -> bool:
        """Say whether each group lies in a single one of the other's."""
        return lie_within(self.codes, other.codes)

    def needs_covar(self, crossed: bool = False) -> bool:
        """Say whether the groups are better taken out than taken as clusters."""
        too_few = self.effective < FEW_CLUSTERS - 1e-9
        return bool(too_few or self.drifts or (self.levels < FEW_LEVELS and not crossed))


class KeyAdvice(NamedTuple):
    """The keys that were ``found``, and of all keys those for ``cluster_by`` and for ``covar``."""

    found: list[Key]
    clusters: list[Key]
    within: list[Key]
    drifts: bool

    def options(self, covariates: list[Hashable]) -> dict[str, Any]:
        """Return the options for a call with some covariates, or none if a key would be refused."""
        if any(key.refused for key in self.clusters):
            return {}
        labels = [key.label for key in self.clusters]
        covar = [*covariates, *(key.category_label for key in self.within)]
        return {"cluster_by": _each_once(labels)[:2] or None, "covar": _each_once(covar) or None}


def needed(
    offered: Sequence[KeyGroups], given: Sequence[KeyGroups], left: Ints, right: Ints
) -> tuple[list[KeyGroups], Floats]:
    """Choose the keys that matter beside those before them. Also return each pair's excess."""
    taken = list(given)
    worst = np.zeros(len(left))
    for groups in sorted(offered, key=lambda each: -each.excess(left, right).max(initial=0)):
        excess = groups.excess(left, right)
        least = GROUPED + np.zeros(len(left))
        for before in taken:
            # A key within another one adds nothing, unless that one is only taken out.
            if groups.within(before) and (not before.needs_covar() or before.within(groups)):
                least += np.inf
            least += before.excess(left, right) * (1 if before.within(groups) else GROUPED)
        if (excess > least).any():
            taken.append(groups)
            worst = np.maximum(worst, excess * (excess > least))
    return taken[len(given) :], worst


def advice_for(
    found: list[KeyGroups], given: list[KeyGroups], taken_out: Sequence[KeyGroups] = ()
) -> KeyAdvice:
    """Share the keys out between the options. Those ``taken_out`` are covariates already."""
    keys = [*given, *found]
    crossed = len(keys) == 2 and not (keys[0].within(keys[1]) or keys[1].within(keys[0]))
    few = [k for k in keys if k.needs_covar(crossed) and not any(t.within(k) for t in taken_out)]
    many = [k for k in keys if k not in few]
    coarsest = [k for at, k in enumerate(many) if not any(map(k.within, many[at + 1 :]))]
    drifts = any(each.drifts for each in few)
    return KeyAdvice(
        [k.key for k in found], [k.key for k in coarsest], [k.key for k in few], drifts
    )


def grouped(evidence: Evidence) -> tuple[list[Finding], list[KeyGroups]]:
    """Find the keys that the call lacks, or that have too few groups. Also return all its keys."""
    count = len(evidence.variables)
    rows = evidence.rows.positions()[0]
    clusters = zip(evidence.info.cluster_keys, evidence.codes("clusters"), strict=False)
    given = [KeyGroups(key, codes, count) for key, codes in clusters]
    taken_out = [
        KeyGroups(Key(UNNAMED, UNNAMED), codes, count) for codes in evidence.codes("categories")
    ]
    offered = [KeyGroups(key, key.codes(rows), count) for key in evidence.info.row_keys]
    offered = [g for g in offered if not (g.needs_covar() and any(t.within(g) for t in taken_out))]
    if evidence.request.inference.dependence == "serial" and evidence.info.layout != "panel":
        # It sees the groups whose rows follow each other.
        offered = [groups for groups in offered if not groups.lie_in_runs(evidence.time_order)]
    if offered:
        for groups in (*given, *offered):
            chosen = evidence.others_than(groups.key, evidence.some_variables(_VARIABLES))
            groups.measure(evidence.fitted, chosen, min(evidence.family, _VARIABLES))
        each = [evidence.suspects(groups.scores, GROUPED) for groups in offered]
        pairs = Suspects(*map(np.concatenate, zip(*each, strict=True)))
        found, excess = needed(offered, given, pairs.left, pairs.right)
        if found:
            key_advice = advice_for(found, given, taken_out)
            return list(pairs.found("groups", excess > 0, excess, key_advice)), [*given, *found]
    key_advice = advice_for([], given, taken_out)
    return list(
        evidence.alone(
            "groups", evidence.usable & bool(key_advice.within), evidence.fitted.n, key_advice
        )
    ), given


def few_clusters(evidence: Evidence) -> Iterator[Finding]:
    """Find variables whose rows lie in few clusters, or mostly in few."""
    row_data = evidence.variables.row_data
    effective = np.full(len(evidence.variables), np.inf)
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    for i in evidence.some_variables(4 * _VARIABLES):
        rows = evidence.fitted.present[i]
        w = None if evidence.weights is None else evidence.weights[i, rows]
        for codes in row_data.clusters[row_data.sets[i], :2]:
            sums = np.bincount(codes[rows].astype(np.int64), w)
            effective[i] = min(effective[i], sums.sum() ** 2 / (sums @ sums))
    return evidence.alone("few clusters", effective < FEW_CLUSTERS - 1e-9, 1 / effective)


def panel(evidence: Evidence) -> Iterator[Finding]:
    """Report that rows share their stamps, with the keys that can take the place of "serial"."""
    rows = evidence.rows.positions()[0]
    count = len(evidence.variables)
    keys = [KeyGroups(key, key.codes(rows), count) for key in evidence.info.row_keys]
    subjects = [each.levels for each in keys if not each.key.timed]
    if subjects and max(subjects) < FEW_LEVELS:  # too few for clusters, so "serial" is the best
        return iter(())
    keys = [groups for groups in keys if FEW_LEVELS <= groups.levels < 0.9 * len(rows)]
    # Subjects that lie end to end have no key here, and clusters of times would miss them.
    if not any(not each.key.timed or each.lie_in_runs(np.arange(len(rows))) for each in keys):
        keys = []
    key_advice = advice_for(keys[:2], [])
    return evidence.alone("panel", evidence.usable, evidence.fitted.n, key_advice)


def slopes(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs whose relation differs between the levels of a category in ``covar``."""
    request = evidence.request
    if request.inference.dependence != "iid" or evidence.info.layout == "time":
        return
    clusters = list(evidence.codes("clusters"))[:2]
    scores = np.zeros(len(evidence.variables))
    scores[evidence.some_variables(_VARIABLES)] = 2
    described = [each for each in evidence.info.covariates if each.kind == "categories"]
    for codes, covariate in zip(evidence.codes("categories"), described, strict=True):
        groups = KeyGroups(Key(UNNAMED, UNNAMED), codes, 0)
        # Years are crossed with the clusters of subjects, and so are no clusters that were missed.
        if clusters or groups.needs_covar() or not len((pairs := evidence.suspects(scores)).n):
            continue
        present = evidence.fitted.present[pairs.left] & evidence.fitted.present[pairs.right]
        products = evidence.fitted.centred_ranks(pairs.left) * evidence.fitted.centred_ranks(
            pairs.right
        )
        n = present.sum(axis=1)
        products = (products - (products.sum(axis=1) / n)[:, None]) * present
        levels = np.nan_to_num(codes).astype(np.int64)
        sums = profiles.level_sums(products, levels)
        # The test has allowed for the row that each level costs.
        inflation = np.vecdot(sums, sums) / np.vecdot(products, products) * (1 - groups.levels / n)
        dof = groups.effective - 1
        chance = scipy.special.chdtri(dof, 0.005 / min(evidence.family, len(n))) / dof
        is_bad = inflation > max(chance, profiles.INFLATED)
        yield from pairs.found("slopes", is_bad, inflation, covariate)
