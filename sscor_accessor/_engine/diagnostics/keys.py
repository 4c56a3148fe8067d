"""Which keys sort the rows into groups that are alike, and which option each key needs."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from ..._base.arrays import Array, Floats, Ints
from ..._input.row_labels import FEW_LEVELS, names_an_id
from ..._input.spellings import UNNAMED
from ..data import Key, LabelInfo
from ..inference.clusters import lie_within
from ..inference.serial import autocorrelation
from . import profiles
from .evidence import Evidence, Finding, Suspects
from .leftovers import shared_drift

#: With fewer effective clusters, their test says little. The study `single_checks` shows it.
FEW_CLUSTERS = 5
#: A key matters if it adds this share to the variance. Its estimate errs low, so the limit is
#: fitted to simulations. The studies `unrelated_panels` and `false_alarms` check it.
GROUPED = 0.15
# A column of whole numbers is a key only if its levels differ from their neighbours by this share
# of some variable's variance. The counts of a measurement's values are also far more uneven than
# the sizes of subjects: their coefficient of variation passes the next limit. The study
# `tables_as_they_come` checks both, on real panels and other tables.
_UNLIKE_NEIGHBOURS = 0.1
_UNEVEN = 0.65
# A column is no key unless its levels are fewer than this share of the rows.
_REPEATED = 0.7
# Number of variables on each side that are examined.
_VARIABLES = 16
# Keys come early in a table, so only its first columns are searched, for this many candidates. A
# few first rows rule most columns out.
_COLUMNS = 64
_CANDIDATES = 8
_HEAD = 12
# Periods drift if their means' autocorrelation passes this many standard errors. Fitted to
# simulations; the study `advice_with_two_troubles` checks it.
_DRIFT = 1.3


def with_whole_numbers(info: LabelInfo, values: Array) -> LabelInfo:
    """Add the variables that hold repeated whole numbers, as possible keys and traits."""
    if not info.names_variables or info.layout not in ("order", "panel"):
        return info
    head = values[:_COLUMNS, :_HEAD]
    keys: list[Key] = []
    traits: list[Key] = []
    for at in np.flatnonzero(~(np.abs(head - np.rint(head)) > 0).any(axis=1)):
        column = values[at]
        levels = pd.unique(column[np.isfinite(column)])
        if (levels % 1).any() or not 1 < len(levels) <= _REPEATED * len(column):
            continue
        key = Key.of(info.x_labels[at], column)._replace(is_variable=True)
        if len(levels) < FEW_LEVELS:
            traits.append(key)
        else:
            keys.append(key)
    if not (keys or traits):
        return info
    keys = sorted(keys, key=lambda key: not names_an_id(key.label))[:_CANDIDATES]
    return dataclasses.replace(
        info, row_keys=[*info.row_keys, *keys], traits=[*info.traits, *traits]
    )


def _drift(ranks: Floats, codes: Ints) -> float:
    """Measure how far the groups' means follow the ones before them, or else a line."""
    means = profiles.level_means(ranks, codes)
    with_order = np.corrcoef(np.arange(means.shape[1]), means)[0, 1:]
    return float(max(autocorrelation(means)[:, 0].mean(), np.mean(with_order**2)))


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
        self._is_even = self._typical * self.levels <= (1 + _UNEVEN**2) * sizes.sum()
        self.effective = sizes.sum() / max(1, self._typical)
        self._alike = np.zeros((2, variables))
        #: The groups are times, and neighbouring ones are alike, so they are no clusters.
        self.drifts = False

    def measure(self, fitted: profiles.Profiles, chosen: Ints, family: float) -> KeyGroups:
        """Find how alike some variables are within the groups, unless the keys hardly repeat."""
        known = self._known
        most = 0.9 if self.key.is_label else _REPEATED
        if len(chosen) and 1 < self.levels < most * known.sum():
            ranks = fitted.centred_ranks(chosen)[:, known]
            present = fitted.present[chosen][:, known]
            codes = self.codes[known].astype(np.int64)
            # A variable is alike within its own levels, so only one other need be, and not two.
            level = 0.004 if self.key.is_variable else 0.04
            shares = profiles.level_excess(ranks, present, codes, level / family)
            r = profiles.autocorrelation_within(ranks, codes)
            r = np.where(r > profiles.chance_autocorrelation(present.sum(axis=1), family), r, 0)
            # Kish's design effect is 1 + (size - 1) times the two intraclass correlations. That of
            # a course within the groups is 1 + 2 r1 r2.
            self._alike[:, chosen] = np.sqrt(self._typical - 1) * shares, np.sqrt(2) * r
            if self.key.timed and np.count_nonzero(shares) > 1:
                self.drifts = _drift(ranks[shares > 0], codes) > _DRIFT / math.sqrt(self.levels)
        return self

    def names_subjects(self, fitted: profiles.Profiles, others: Ints, family: float) -> bool:
        """Say whether a variable's whole numbers are a key, and no measurement, by ``others``."""
        if names_an_id(self.key.label):
            return True
        if not (len(others) and self.levels >= FEW_LEVELS):
            return False
        if not (self._is_even or self.lie_in_runs(np.arange(len(self.codes)))):
            return False
        ranks = fitted.centred_ranks(others)[:, self._known]
        present = fitted.present[others][:, self._known]
        codes = self.codes[self._known].astype(np.int64)
        unlike = profiles.beyond_neighbours(ranks, present, codes, 0.004 / family)
        return bool((unlike > _UNLIKE_NEIGHBOURS).any())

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

    @property
    def cluster_by(self) -> list[Hashable]:
        """The labels for ``cluster_by``. There are none if it would refuse one of them."""
        if any(key.refused for key in self.clusters):
            return []
        return _each_once([key.label for key in self.clusters])[:2]

    @property
    def is_declared(self) -> bool:
        """Whether the labels declare all new clusters, so that advising them drops no variable."""
        new = [key for key in self.clusters if any(key is each for each in self.found)]
        return bool(new) and all(key.is_label for key in new)


def plausible(offered: Sequence[KeyGroups], is_key: Callable[[KeyGroups], bool]) -> list[KeyGroups]:
    """Of the variables that are keys, keep one. The others are mostly traits of its subjects."""
    numbers = [each for each in offered if each.key.is_variable]
    # Of equally fine keys, the first column wins.
    numbers.sort(key=lambda each: (not names_an_id(each.key.label), -round(each.effective)))
    found = itertools.islice(filter(is_key, numbers), 1)
    return [*(each for each in offered if not each.key.is_variable), *found]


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
        # Only the labels can declare a second key. Of columns, the strongest is asked about.
        is_a_further_column = len(taken) > len(given) and not (
            groups.key.is_label or groups.key.timed
        )
        if (excess > least).any() and not is_a_further_column:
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
    """Find the keys that the call lacks, or whose groups drift. Also return all its keys."""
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
    if not (offered or given):
        return [], []
    chosen = evidence.some_variables(_VARIABLES)
    family = min(evidence.family, _VARIABLES)
    offered = plausible(
        offered,
        lambda groups: groups.names_subjects(
            evidence.fitted, evidence.others_than(groups.key, chosen), family
        ),
    )
    for groups in (*given, *offered):
        if offered or groups.key.timed:
            groups.measure(evidence.fitted, chosen, family)
    if offered:
        each = [evidence.suspects(groups.scores, GROUPED) for groups in offered]
        pairs = Suspects(*map(np.concatenate, zip(*each, strict=True)))
        found, excess = needed(offered, given, pairs.left, pairs.right)
        if found:
            key_advice = advice_for(found, given, taken_out)
            return list(pairs.found("groups", excess > 0, excess, key_advice)), [*given, *found]
    drifting = [groups for groups in given if groups.drifts]
    key_advice = advice_for([], given, taken_out)
    is_bad = evidence.usable & bool(drifting and key_advice.within)
    return list(evidence.alone("groups", is_bad, evidence.fitted.n, key_advice)), given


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
    declared = [key for key in evidence.info.row_keys if not key.is_variable]
    keys = [KeyGroups(key, key.codes(rows), count) for key in declared]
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


def visits(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that both drift over the visits, within the subjects that ``covar`` takes out."""
    info = evidence.info
    described = [each for each in info.covariates if each.kind == "categories"]
    rows = evidence.rows.positions()[0]
    for codes, covariate in zip(evidence.codes("categories"), described, strict=True):
        subjects = np.nan_to_num(codes + 1).astype(np.int64)
        if np.count_nonzero(np.bincount(subjects) > 1) < FEW_LEVELS:
            continue
        clocks: list[Key | None] = [key for key in (*info.row_keys, *info.traits) if key.timed]
        for clock in clocks[:_CANDIDATES] or [None]:
            chosen = evidence.some_variables(_VARIABLES)
            if clock is None:  # the rows of each subject count in their given order
                times = pd.Series(subjects).groupby(subjects).cumcount().to_numpy(float)
            else:
                times = np.nan_to_num(clock.codes(rows))
                chosen = evidence.others_than(clock, chosen)
            within = profiles.within_levels(times[None].astype(float), subjects)[0]
            yield from shared_drift(evidence, "visits", chosen, within, (covariate, clock))
