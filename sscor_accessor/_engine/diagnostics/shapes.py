"""Checks of each variable's distribution: skew and ties."""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Floats
from . import profiles
from .evidence import Evidence, Finding

# From this chance that two rows tie, a variance from Qn is off by a quarter or more. Fitted
# to simulations; the study `checks` checks it.
_TIED_SCALE = 0.04
# From this skewness of the outer quantiles on, most samples list rows of the long tail. It and the
# limit of chance are fitted to simulations; the study `outliers` checks them.
_LONG_TAIL = 0.25


def _tail_skewness(quantiles: Floats) -> Floats:
    """Use the quantiles from about 10 to 25 %, so that a few outliers make no skew."""
    return profiles.asymmetry(quantiles)[:, 2:5].mean(axis=1)


def _least_bias(evidence: Evidence, n: Floats, judged: Floats) -> Floats:
    least = np.maximum(
        profiles.HARMFUL * np.sqrt(2 / np.maximum(n, 1)),
        profiles.chance_bias(judged, evidence.family),
    )
    return least if evidence.request.uses_theory else np.maximum(least, profiles.VISIBLE)


def skew(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs whose distributions pull the estimate from zero."""
    fitted = evidence.fitted
    estimator = evidence.request.estimator
    multiplicity = evidence.multiplicity
    least = _least_bias(evidence, fitted.n * multiplicity, fitted.n * np.minimum(multiplicity, 1))
    pairs = evidence.suspects(fitted.skew(estimator), least, evidence.lagged)
    _, left, right, n = pairs
    if not len(left):
        return
    if evidence.request.has_dependent_rows:
        shared = np.clip(fitted.autocorrelation[left] * fitted.autocorrelation[right], 0, 1)
        n = n * np.nan_to_num((1 - shared) / (1 + shared), nan=1)
    bias = fitted.bias(left, right, estimator, evidence.variables.known)
    bad = np.abs(bias) > _least_bias(evidence, n, n / np.maximum(multiplicity[left], 1))
    yield from pairs._replace(n=n).found("shape", bad, bias)
    if bad.any() and evidence.info.layout == "time":
        shared = fitted.autocorrelation[left] * fitted.autocorrelation[right]
        yield from pairs.found("trend", bad & (shared > profiles.TRENDING), shared)


def long_tails(evidence: Evidence) -> Iterator[Finding]:
    """Find variables that are so skewed that their long tail passes for outliers.

    The cause is the transformation that evens them out, or None.
    """
    n = evidence.fitted.n
    skewness = _tail_skewness(evidence.fitted.quantiles(profiles.SCREENED))
    chance = (2.8 + 0.25 * np.log(len(n))) / np.sqrt(np.maximum(n, 1))
    remaining = np.abs(skewness) > np.maximum(_LONG_TAIL, chance)
    remaining &= evidence.fitted.ties < 0.5  # flags have no tail, and the ties are warned of
    given = evidence.given.quantiles(profiles.SCREENED)
    least = evidence.given.ordered[:, 0]
    for name, function, applies in (("log", np.log, least > 0), ("log1p", np.log1p, least == 0)):
        evens_out = np.abs(_tail_skewness(function(given))) < 0.75 * _tail_skewness(given)
        mended = remaining & applies & evens_out
        yield from evidence.alone("long tail", mended, skewness, name)
        remaining &= ~mended
    yield from evidence.alone("long tail", remaining, skewness)


def ties(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that are both heavily tied."""
    share = np.where(evidence.given.ties < 1, evidence.given.ties, 0)
    if evidence.request.has_covariates and share.any():
        # The steps between tied values stay, and are larger beside the spread of the residuals.
        before, after = (np.ptp(p.quantiles(4), axis=1) for p in (evidence.given, evidence.fitted))
        share = np.where(after > 0, np.fmin(share * np.fmax(before / after, 1), 1), share)
    pairs = evidence.suspects(share, profiles.HEAVY_TIES**2, evidence.lagged)
    return pairs.found("shape", True, share[pairs.left] * share[pairs.right])


def tied_scales(evidence: Evidence) -> Iterator[Finding]:
    """Find variables whose Qn or MAD rests on ties, and so misstates their variance."""
    given = evidence.given
    is_tied = given.ties > _TIED_SCALE + 1 / np.maximum(given.n, 1)
    return evidence.alone("tied scale", is_tied | evidence.fitted.collapsed, given.ties)


def collapsed_scales(evidence: Evidence) -> Iterator[Finding]:
    """Find variables whose values are mostly near ties, so that no robust scale describes them."""
    return evidence.alone("collapsed", evidence.fitted.collapsed, evidence.fitted.n)


def missing_codes(evidence: Evidence) -> Iterator[Finding]:
    """Find variables with a value such as -999."""
    codes = evidence.given.missing_codes
    for code in np.unique(codes[~np.isnan(codes)]):
        yield from evidence.alone("missing code", codes == code, evidence.given.n, float(code))
