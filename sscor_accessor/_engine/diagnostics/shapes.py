"""Checks of each variable's distribution: skew and ties."""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Floats
from . import lattice, profiles
from .evidence import Evidence, Finding, Suspects

# On 99 % of public pairs, the bias is at most this share of the product of the two screens.
_SCREENED_BIAS = 0.82
# A long tail matters beside a related partner once it moves the estimate by this much, and by half
# a standard error. The study `silent_troubles` checks it.
_DISTORTED = 0.1
# Number of variables, and of pairs, that are examined for that.
_PARTNERS = 16
# From this skewness on, most samples list rows of the long tail, if it also passes the next
# constant over sqrt(n). The study `listed_outliers` checks both.
_LONG_TAIL = 0.25
_CHANCE_TAIL = 2.8
# Logarithms are advised if they leave less than this share of the asymmetry.
_EVENED = 0.75
#: With fewer rows, heavy tails make a reweighted test reject too often. The study `reweighting`
#: shows it.
SANDWICH_ROWS = 20


def _least_bias(evidence: Evidence, n: Floats, judged: Floats) -> Floats:
    least = np.maximum(
        profiles.HARMFUL * np.sqrt(2 / np.maximum(n, 1)),
        profiles.chance_bias(judged, evidence.family),
    )
    return least if evidence.request.uses_theory else np.maximum(least, profiles.VISIBLE)


def skew(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs whose distributions pull the estimate from zero."""
    if evidence.is_overfitted:
        return
    fitted = evidence.fitted
    estimator = evidence.request.estimator
    multiplicity = evidence.multiplicity
    least = _least_bias(evidence, fitted.n * multiplicity, fitted.n * np.minimum(multiplicity, 1))
    pairs = evidence.suspects(fitted.skew(estimator), least / _SCREENED_BIAS, evidence.lagged)
    _, left, right, n = pairs
    if not len(left):
        return
    if evidence.request.has_dependent_rows:
        shared = np.clip(fitted.autocorrelation[left] * fitted.autocorrelation[right], 0, 1)
        n = n * np.nan_to_num((1 - shared) / (1 + shared), nan=1)
    bias = lattice.bias(fitted, left, right, estimator, evidence.variables.known)
    bad = np.abs(bias) > _least_bias(evidence, n, n / np.maximum(multiplicity[left], 1))
    yield from pairs._replace(n=n).found("shape", bad, bias)
    if bad.any() and evidence.info.layout == "time":
        shared = fitted.autocorrelation[left] * fitted.autocorrelation[right]
        yield from pairs.found("trend", bad & (shared > profiles.TRENDING), shared)


def skew_beside_a_partner(evidence: Evidence) -> Iterator[Finding]:
    """Find related pairs whose estimate a long tail distorts, even in just one of them."""
    fitted = evidence.fitted
    skewness = fitted.strong_skew(evidence.family)
    if evidence.is_overfitted or not skewness.any():
        return
    chosen = evidence.some_variables(_PARTNERS)
    chosen = np.union1d(chosen, np.argsort(-np.abs(skewness))[:_PARTNERS])
    chosen = chosen[evidence.usable[chosen]]
    ranks = fitted.centred_ranks(chosen)
    present = fitted.present[chosen] * 1.0
    squares = ranks**2 @ present.T  # of each variable, on the rows of each other one
    spearman = np.nan_to_num(ranks @ ranks.T / np.sqrt(squares * squares.T))
    rho = 2 * np.sin(np.pi / 6 * spearman)
    # A bias needs a long tail and a relation, so the variables with most of both are paired.
    tails = np.abs(skewness[chosen])
    strength = np.abs(rho - np.eye(len(chosen))) * np.maximum(tails, tails[:, None])
    pairs, left, right = evidence.pairs_among(chosen, strength.max(axis=1), _DISTORTED**2)
    worst = np.argsort(-strength[left, right])[:_PARTNERS]
    worst = worst[strength[left, right][worst] > _DISTORTED]
    if len(worst):
        pairs = Suspects(*(field[worst] for field in pairs))
        related = rho[left, right][worst].clip(-0.99, 0.99)
        estimator = evidence.request.estimator
        known = evidence.variables.known
        bias = lattice.bias(fitted, pairs.left, pairs.right, estimator, known, related)
        least = np.maximum(_DISTORTED, profiles.HARMFUL * np.sqrt(2 / pairs.n))
        # Only the variables with the long tail are named.
        skewed = np.where(skewness[pairs.left] != 0, pairs.left, pairs.right)
        other = np.where(skewness[pairs.right] != 0, pairs.right, pairs.left)
        yield from pairs._replace(left=skewed, right=other).found(
            "shape", np.abs(bias) > least, bias
        )


def long_tails(evidence: Evidence) -> Iterator[Finding]:
    """Find variables with a long tail. The cause is the function that evens them out, or None."""
    chance = _CHANCE_TAIL + np.log(len(evidence.variables)) / 4 + np.log(evidence.n_ranges) / 2
    skewness = evidence.fitted.long_tails(_LONG_TAIL, chance)
    remaining = (skewness != 0) & (evidence.fitted.ties < 0.5)  # flags have no tail
    if not remaining.any():
        return
    given = evidence.given.screened
    least = evidence.given.ordered[:, 0]
    for name, function, applies in (("log", np.log, least > 0), ("log1p", np.log1p, least == 0)):
        # Logarithms stretch the left tail, so both tails are judged, out to their ends.
        before, after = (profiles.asymmetry(each) for each in (given, function(given)))
        evens_out = np.abs(after).mean(axis=1) < _EVENED * before.mean(axis=1)
        mended = remaining & applies & evens_out & (before[:, 0] > 0)
        yield from evidence.alone("long tail", mended, skewness, name)
        remaining &= ~mended
    yield from evidence.alone("long tail", remaining, skewness)


def few_rows(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs with too few rows for the sandwich error of a reweighted estimate."""
    rows = evidence.fitted.n * evidence.multiplicity
    is_few = (rows < SANDWICH_ROWS - 0.5) & evidence.is_typical
    return evidence.alone("few rows", is_few, 1 / rows)


def ties(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that are both heavily tied."""
    share = np.where(evidence.given.ties < 1, evidence.given.ties, 0)
    if evidence.request.has_covariates and share.any():
        # The steps between tied values stay, and are larger beside the spread of the residuals.
        before, after = (np.ptp(p.quantiles(4), axis=1) for p in (evidence.given, evidence.fitted))
        share = np.where(after > 0, np.fmin(share * np.fmax(before / after, 1), 1), share)
    pairs = evidence.suspects(share, profiles.HEAVY_TIES**2, evidence.lagged)
    return pairs.found("shape", True, share[pairs.left] * share[pairs.right])


def collapsed_scales(evidence: Evidence) -> Iterator[Finding]:
    """Find variables whose values are mostly near ties, so that no robust scale describes them."""
    return evidence.alone("collapsed", evidence.fitted.collapsed, evidence.fitted.n)


def missing_codes(evidence: Evidence) -> Iterator[Finding]:
    """Find variables with a value such as -999."""
    codes = evidence.given.missing_codes
    for code in np.unique(codes[~np.isnan(codes)]):
        yield from evidence.alone("missing code", codes == code, evidence.given.n, float(code))
