"""Which keys sort the rows into clusters, and which option each key needs.

Nothing here depends on the order of the rows, but for ``lie_in_runs``.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._input.row_labels import FEW_LEVELS
from ..._input.spellings import UNNAMED
from ..data import Key
from ..inference.clusters import lie_within
from ..inference.serial import autocorrelation
from .levels import level_excess, level_means, within_levels
from .profiles import Profiles, chance_autocorrelation

#: With fewer effective clusters, their test says little. The study `single_checks` shows it.
FEW_CLUSTERS = 5
#: A key matters if it adds this share to the variance. Its estimate errs low, so the limit is
#: fitted to simulations. The studies `unrelated_panels` and `false_alarms` check it.
GROUPED = 0.15
# A key needs a value in this share of the rows. Its levels must be fewer than the next shares of
# them, for a label and for a column.
_LEAST_KNOWN = 0.9
_REPEATED_LABEL = 0.9
_REPEATED_COLUMN = 0.7
# Periods drift if their means' autocorrelation passes this many standard errors. Fitted to
# simulations; the study `advice_with_two_troubles` checks it.
_DRIFT = 1.3


def _drift(ranks: Floats, codes: Ints) -> float:
    """Measure how far the groups' means follow the ones before them, or else a line."""
    means = level_means(ranks, codes)
    with_order = np.corrcoef(np.arange(means.shape[1]), means)[0, 1:]
    return float(max(autocorrelation(means)[:, 0].mean(), np.mean(with_order**2)))


class Groups:
    """The groups into which a key's ``codes`` sort the rows."""

    def __init__(self, key: Key, codes: Floats) -> None:
        self.key = key
        self.codes = codes
        self.known = ~np.isnan(codes)
        sizes = np.bincount(codes[self.known].astype(np.int64))
        self.n_levels = int(np.count_nonzero(sizes))
        self._typical_size = sizes @ sizes / max(1, sizes.sum())
        self.n_effective = sizes.sum() / max(1, self._typical_size)
        #: A number for each variable. Its product for two is their design effect, less 1.
        self.scores = np.empty(0)
        #: The groups are periods that resemble their neighbours, so they are no clusters.
        self.drifts = False

    @property
    def is_key(self) -> bool:
        """Whether nearly all rows have a value, and the values repeat."""
        most = _REPEATED_LABEL if self.key.is_label else _REPEATED_COLUMN
        n_known = int(self.known.sum())
        return n_known >= _LEAST_KNOWN * len(self.known) and 1 < self.n_levels < most * n_known

    @property
    def are_few(self) -> bool:
        """Whether the groups are too few to be clusters."""
        return self.n_levels < FEW_LEVELS or self.n_effective < FEW_CLUSTERS - 1e-9

    def measure(self, fitted: Profiles, chosen: Ints, family: float) -> Groups:
        """Find the intraclass correlations of some variables."""
        self.scores = np.zeros(len(fitted.n))
        if len(chosen) and 1 < self.n_levels < self.known.sum():
            ranks = fitted.centred_ranks(chosen)[:, self.known]
            codes = self.codes[self.known].astype(np.int64)
            shares = level_excess(
                ranks, fitted.present[chosen][:, self.known], codes, 0.04 / family
            )
            # Kish's design effect is 1 + (size - 1) times the two intraclass correlations.
            self.scores[chosen] = np.sqrt(self._typical_size - 1) * shares
            if self.key.timed and np.count_nonzero(shares) > 1:
                self.drifts = _drift(ranks[shares > 0], codes) > _DRIFT / math.sqrt(self.n_levels)
        return self

    def measure_courses(self, fitted: Profiles, chosen: Ints, family: float, clock: Groups) -> None:
        """Raise the scores of variables that follow a course of their own in each group.

        The ``clock`` orders each group's rows. What all groups share at one time does not count.
        """
        rows = np.flatnonzero(self.known & clock.known)
        rows = rows[np.lexsort((clock.codes[rows], self.codes[rows]))]
        follows = np.diff(self.codes[rows]) == 0
        times = clock.codes[rows].astype(np.int64)
        if not len(chosen) or (np.diff(times)[follows] == 0).any():  # ties leave the order open
            return
        present = fitted.present[chosen][:, rows]
        ranks = fitted.centred_ranks(chosen)[:, rows]
        own = within_levels(ranks, times) * present
        r = np.vecdot(own[:, 1:], own[:, :-1] * follows) / np.vecdot(ranks, ranks)
        r = np.where(r > chance_autocorrelation(present.sum(axis=1), family), r, 0)
        # The design effect is at least 1 + 2 times the two lag-1 autocorrelations.
        self.scores[chosen] = np.maximum(self.scores[chosen], np.sqrt(2) * r)

    def excess(self, left: Ints, right: Ints) -> Floats:
        """Return the design effect of some pairs, less 1."""
        return self.scores[left] * self.scores[right]

    def lie_in_runs(self, order: Ints) -> bool:
        """Say whether each group's rows follow each other, when the rows are in some order."""
        codes = self.codes[order][self.known[order]]
        return bool(np.count_nonzero(np.diff(codes)) < self.n_levels)

    def within(self, other: Groups) -> bool:
        """Say whether each group lies in a single one of the other's."""
        return lie_within(self.codes, other.codes)


def keys_among(keys: Sequence[Key], rows: Ints) -> list[Groups]:
    """Return the groups of those labels and columns that are keys in some rows."""
    return [groups for key in keys if (groups := Groups(key, key.codes(rows))).is_key]


def needed(
    offered: Sequence[Groups], given: Sequence[Groups], left: Ints, right: Ints
) -> tuple[list[Groups], Floats]:
    """Choose the keys that matter beside those before them. Also return each pair's excess."""
    taken = list(given)
    worst = np.zeros(len(left))
    for groups in sorted(
        offered, key=lambda each: -each.excess(left, right).max(initial=0).round(9)
    ):
        excess = groups.excess(left, right)
        least = GROUPED + np.zeros(len(left))
        for before in taken:
            # A key within another one adds nothing, unless that one is only controlled for.
            if groups.within(before) and (not before.drifts or before.within(groups)):
                least += np.inf
            least += before.excess(left, right) * (1 if before.within(groups) else GROUPED)
        # Only labels and dates can be a second key. Of other columns, the strongest is asked about.
        may_be_second = groups.key.is_label or groups.key.timed
        if (excess > least).any() and (len(taken) == len(given) or may_be_second):
            taken.append(groups)
            worst = np.maximum(worst, excess * (excess > least))
    return taken[len(given) :], worst


class KeyAdvice(NamedTuple):
    """The keys that were ``found``, and of all keys those for ``cluster_by`` and for ``covar``."""

    found: list[Key]
    clusters: list[Key]
    drifting: list[Key]

    @classmethod
    def of(
        cls, found: list[Groups], given: list[Groups], controlled: Sequence[Groups] = ()
    ) -> KeyAdvice:
        """Share the keys out between the options. The ``controlled`` are covariates already."""
        keys = [*given, *found]
        drifting = [k for k in keys if k.drifts and not any(each.within(k) for each in controlled)]
        others = [k for k in keys if k not in drifting]
        coarsest = [k for at, k in enumerate(others) if not any(map(k.within, others[at + 1 :]))]
        return cls([k.key for k in found], [k.key for k in coarsest], [k.key for k in drifting])

    @property
    def cluster_by(self) -> list[Hashable]:
        """The labels for ``cluster_by``. There are none if it would refuse one of them."""
        if any(key.refused for key in self.clusters):
            return []
        labels = [key.label for key in self.clusters]
        # Each UNNAMED stands for data of its own.
        return [k for at, k in enumerate(labels) if k is UNNAMED or k not in labels[:at]][:2]

    @property
    def is_declared(self) -> bool:
        """Whether the labels declare all new clusters, so that advising them is no guess."""
        new = [key for key in self.clusters if any(key is each for each in self.found)]
        return bool(new) and all(key.is_label for key in new)
