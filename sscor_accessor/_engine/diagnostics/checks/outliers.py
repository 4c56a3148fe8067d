"""Checks of far rows: those that pull an estimate, and those that reweighting leaves out."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...._base.arrays import Flags, Floats
from ...._input.options import CHOICES, Estimator
from ...estimate.ranks.ecdf import centred_ranks
from .. import profiles
from ..evidence import Evidence, Finding, Suspects
from ..far import far_values, roughly_beyond, standardised
from ..profiles import Profiles
from ..records import Call, DataCheck, Found
from ..remedies import Note, reweighted_ranks

# The screen looks at about this many rows, and examines at most so many pairs.
_ROWS = 256
_PAIRS = 16
# A smaller share of far values hardly moves an estimate. The study `advice_keeps_robustness` checks
# it, and the next: how often the far rows of heavy tails may pass for outliers.
_LEAST_SHARE = 0.025
_LEVEL = 0.004
# If over this share of a pair's rows get no weight, they may be a group.
_GROUP = 0.15
# Values are detached if under this share of their number lie between the next distance and the
# limit of far values, and their quartiles are within the last ratio. A long tail has neither trait.
_IN_BETWEEN = 0.1
_EDGE = 3
_COMPACT = 1.5
# Detached rows matter if they move a rank correlation by this much.
_MOVED = 0.1
# Reweighting gives no weight beyond about this squared distance.
_CUTOFF = 20
# From this share of rows at the centre of both variables, reweighting is unstable. The study
# `reweighted_ranks_with_options` checks it.
_AT_CENTRE = 0.3


class FarRows(NamedTuple):
    """Some pairs: their standardised values, pair by row, and which rows are complete and far."""

    pairs: Suspects
    x: Floats
    y: Floats
    near: Flags
    far: Flags
    #: The near rows that have a value beyond the limit, which passes for the tail of an amount.
    spared: Flags

    @classmethod
    def of(cls, evidence: Evidence, pairs: Suspects, step: int = 1) -> "FarRows":
        """Judge every ``step``-th row of some pairs."""
        values = evidence.fitted.finite[np.append(pairs.left, pairs.right), ::step]
        z, beyond = standardised(values)
        x, y = z.clip(-1e100, 1e100).reshape(2, len(pairs.n), -1)
        is_far = far_values(values, beyond).reshape(2, *x.shape).any(axis=0)
        is_complete = ~np.isnan(x + y)
        near = is_complete & ~is_far
        spared = near & beyond.reshape(2, *x.shape).any(axis=0)
        return cls(pairs, x, y, near, is_complete & is_far, spared)

    @property
    def share(self) -> Floats:
        """The share of each pair's complete rows that are far."""
        return self.far.sum(axis=1) / (self.far | self.near).sum(axis=1)

    def against_the_relation(self) -> Floats:
        """Return a z statistic for how the far rows' sign products differ from the others'.

        With heavy elliptical tails they do not, as a row's direction says nothing of its length.
        """
        products = np.nan_to_num(2 * self.x * self.y / (self.x**2 + self.y**2))
        n_far, n_near = self.far.sum(axis=1), self.near.sum(axis=1)
        difference = np.vecdot(products, self.far) / n_far - np.vecdot(products, self.near) / n_near
        return np.abs(difference) / np.sqrt((1 / n_far + 1 / n_near) / 2)

    def on_one_side(self) -> Floats:
        """Return a z statistic for the far rows' mean direction, which is 0 for heavy tails."""
        directions = np.nan_to_num([self.x, self.y] / np.hypot(self.x, self.y))
        return np.hypot(*np.vecdot(directions, self.far)) / np.sqrt(self.far.sum(axis=1))


def _screened(evidence: Evidence) -> FarRows | None:
    """Return the pairs with most values beyond, on a sample of their rows."""
    step = max(1, evidence.fitted.values.shape[1] // _ROWS) | 1  # odd, so alternate rows both count
    sample = evidence.fitted if step == 1 else Profiles(evidence.fitted.finite[:, ::step])
    counts = roughly_beyond(sample)
    shares = counts / np.maximum(sample.n, 1)
    has_many = (shares >= _LEAST_SHARE) & (counts > 1)
    if not has_many.any():
        return None
    pairs = evidence.suspects(np.where(has_many, 2 + shares, 0.6))  # one of the two suffices
    pairs = pairs.take(
        np.argsort(-shares[pairs.left] - shares[pairs.right], kind="stable")[:_PAIRS]
    )
    return FarRows.of(evidence, pairs, step) if len(pairs.n) else None


def _chance(evidence: Evidence) -> float:
    """Return a z statistic that the examined pairs of heavy-tailed data seldom reach."""
    return -NormalDist().inv_cdf(_LEVEL / 2 / min(evidence.family, _PAIRS * evidence.n_ranges))


class Pull(NamedTuple):
    """The share of a pair's rows that are far, and its estimate with and without them."""

    share: float
    with_them: float
    without: float


class Outliers(DataCheck[Pull]):
    """Far values move the estimate by over 0.05, and by more than heavy tails explain.

    Use reweighted ranks, which give them no weight.
    """

    name = "outliers"
    supersedes_in_its_variables = ("skew or ties",)

    def applies(self, call: Call) -> bool:
        return "reweight" in call.request.options and not call.estimator.reweight

    def find(self, evidence: Evidence) -> Iterator[Finding[Pull]]:
        if (rows := evidence.shared(_screened)) is None:
            return
        pairs = rows.pairs.take(rows.against_the_relation() > _chance(evidence))
        if not len(pairs.n):
            return
        rows = FarRows.of(evidence, pairs)
        x, y = evidence.fitted.finite[pairs.left], evidence.fitted.finite[pairs.right]
        own = evidence.request.estimator
        plain = Estimator(own.scale if own.scale in CHOICES["scale"] else "qn", margins=own.margins)
        with_them, without = (
            evidence.refit(each, y, pairs.left, plain).rho[0]
            for each in (x, np.where(rows.far, np.nan, x))
        )
        for k in np.flatnonzero(np.abs(with_them - without) > profiles.VISIBLE):
            pull = Pull(rows.share[k], with_them[k], without[k])
            yield Finding(
                pairs.left[k], pairs.right[k], pairs.n[k], with_them[k] - without[k], pull
            )

    def note(self, found: Found[Pull], call: Call) -> Note:
        share, with_them, without = found.worst.cause
        text = (
            f"Outliers in {found.where} pull the estimate: at worst, {100 * share:.0f} % of the "
            f"rows move it from {without:.2f} to {with_them:.2f}."
        )
        return Note(text, reweighted_ranks(call.request))


def _are_detached(rows: FarRows, k: int) -> bool:
    """Say whether the spared rows of one pair are a compact group, apart from all others."""
    distances = np.maximum(np.abs(rows.x[k]), np.abs(rows.y[k]))
    spared = distances[rows.spared[k]]
    in_between = np.count_nonzero(rows.near[k] & ~rows.spared[k] & (distances > _EDGE))
    if len(spared) < _LEAST_SHARE * rows.near[k].sum() or in_between + 0.5 > _IN_BETWEEN * len(
        spared
    ):
        return False
    lower, upper = np.quantile(spared, [0.25, 0.75])
    return bool(upper < _COMPACT * lower)


def _spearman(rows: FarRows, k: int, chosen: Flags) -> float:
    ranks = centred_ranks(np.array([rows.x[k, chosen], rows.y[k, chosen]]))
    return float(profiles.correlations(ranks, np.ones(ranks.shape, bool))[0, 1])


class DetachedValues(DataCheck[Pull]):
    """A compact group of large values lies apart, but ranks take it for the tail of an amount.

    If they are outliers, mask them. The last line does not advise ranks, which they would pull.
    """

    name = "detached values"
    supersedes_in_its_variables = ("skew or ties",)

    def applies(self, call: Call) -> bool:
        return "reweight" in call.request.options and call.verb.takes_ranks

    def find(self, evidence: Evidence) -> Iterator[Finding[Pull]]:
        if (rows := evidence.shared(_screened)) is None:
            return
        for k, (left, right, n) in enumerate(zip(*rows.pairs, strict=True)):
            if rows.spared[k].any() and _are_detached(rows, k):
                with_them = _spearman(rows, k, rows.near[k])
                without = _spearman(rows, k, rows.near[k] & ~rows.spared[k])
                if abs(with_them - without) > _MOVED:
                    pull = Pull(rows.spared[k].sum() / rows.near[k].sum(), with_them, without)
                    yield Finding(left, right, n, with_them - without, pull)

    def note(self, found: Found[Pull], call: Call) -> Note:
        share, with_them, without = found.worst.cause
        text = (
            f"In {found.where}, {100 * share:.0f} % of the rows lie apart from the others, and "
            f"move a rank correlation from {without:.2f} to {with_them:.2f}."
        )
        words = "If they are outliers, mask them: ranks take them for a long tail."
        if not call.estimator.by_ranks:
            words += ' If they belong, use margins="ranks" with reweighting.'
        for_ranks = "margins", *call.request.replaced_by_ranks
        options = None if call.estimator.by_ranks else {"reweight": True}
        return Note(text, options, words, forbids=for_ranks)


def _outside_the_ellipse(rows: FarRows, k: int) -> int:
    """Count the rows of one pair that lie beyond the cutoff of the near rows' ellipse."""
    points = np.array([rows.x[k], rows.y[k]])
    near = points[:, rows.near[k]]
    offsets = points - near.mean(axis=1, keepdims=True)
    distances = (offsets * (np.linalg.pinv(np.cov(near)) @ offsets)).sum(axis=0)
    return int(np.count_nonzero(distances > _CUTOFF))


class GroupLeftOut(DataCheck[int]):
    """Over 15 % of a pair's rows get no weight, and are not just heavy tails.

    The estimate describes the other rows. If those left out are a group, estimate each group alone.
    """

    name = "group left out"

    def applies(self, call: Call) -> bool:
        return call.estimator.reweight

    def find(self, evidence: Evidence) -> Iterator[Finding[int]]:
        if (rows := evidence.shared(_screened)) is None:
            return
        is_lopsided = np.fmax(rows.against_the_relation(), rows.on_one_side()) > _chance(evidence)
        pairs = rows.pairs.take(is_lopsided & (rows.share > _GROUP / 2))
        if not len(pairs.n):
            return
        rows = FarRows.of(evidence, pairs)
        for k in np.flatnonzero(rows.near.sum(axis=1) > 2).tolist():
            by_ranks = evidence.request.estimator.by_ranks
            count = int(rows.far[k].sum()) if by_ranks else _outside_the_ellipse(rows, k)
            n = int((rows.far[k] | rows.near[k]).sum())
            if count > _GROUP * n:
                yield Finding(pairs.left[k], pairs.right[k], n, count / n, count)

    def note(self, found: Found[int], call: Call) -> Note:
        worst = found.worst
        text = (
            f"In {found.where}, {worst.cause:,} of {worst.n:,.0f} examined rows lie far out and "
            "get no weight."
        )
        return Note(text, words="They may be a group of their own, which the result leaves out.")


class SharedCentre(DataCheck[None]):
    """Both variables have their middle value in the same rows, as returns are 0 on holidays.

    From three rows in ten on, reweighting exaggerates the relation of the other rows, and its test
    has too many false positives. Drop those rows.
    """

    name = "shared centre"

    def applies(self, call: Call) -> bool:
        return call.estimator.reweight and not (
            call.verb.needs.slope or call.request.has_covariates
        )

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        fitted = evidence.fitted
        is_tied = fitted.middle[:, 0] == fitted.middle[:, 1]
        if not is_tied.any():
            return []
        values, centres = fitted.finite, fitted.middle[:, :1]
        at_centre = values == centres
        # A tie at one end, as that of zeros in an amount, is far from the centre of the ellipse.
        tails = np.minimum((values < centres).sum(axis=1), (values > centres).sum(axis=1))
        shares = at_centre.sum(axis=1) * (tails > 0.05 * fitted.n) / fitted.n
        pairs = evidence.suspects(shares, (_AT_CENTRE - 1e-9) ** 2)
        is_complete = fitted.present[pairs.left] & fitted.present[pairs.right]
        left, right = at_centre[pairs.left], at_centre[pairs.right]
        n = is_complete.sum(axis=1)
        both = (left & right).sum(axis=1)
        just_one = ((left ^ right) & is_complete).sum(axis=1)
        is_bad = (both >= _AT_CENTRE * n) & (just_one < (n - both) / 3)
        return pairs.found(is_bad, both / n, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = (
            f"In {100 * found.worst.measure:.0f} % of the rows, {found.where} have their middle "
            "values together. Reweighting then exaggerates the relation and its significance."
        )
        return Note(text, words="If such rows mean that nothing happened, drop them.")
