"""Checks of each variable's distribution: skew and ties."""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Floats
from . import profiles
from .evidence import Evidence, Finding

# From this chance that two rows tie, a variance from Qn is off by a quarter or more. Fitted
# to simulations; the study `checks` checks it.
_TIED_SCALE = 0.04


def _least_bias(seen: Evidence, n: Floats, judged: Floats) -> Floats:
    least = np.maximum(
        profiles.HARMFUL * np.sqrt(2 / np.maximum(n, 1)), profiles.chance_bias(judged, seen.family)
    )
    return least if seen.request.uses_theory else np.maximum(least, profiles.VISIBLE)


def skew(seen: Evidence) -> Iterator[Finding]:
    """Find pairs whose distributions pull the estimate from zero."""
    own, estimator, multiplicity = seen.own, seen.request.estimator, seen.multiplicity
    least = _least_bias(seen, own.n * multiplicity, own.n * np.minimum(multiplicity, 1))
    pairs = seen.suspects(own.skew(estimator), least, seen.lagged)
    _, left, right, n = pairs
    if not len(left):
        return
    if seen.request.has_dependent_rows:
        shared = np.clip(own.autocorrelation[left] * own.autocorrelation[right], 0, 1)
        n = n * np.nan_to_num((1 - shared) / (1 + shared), nan=1)
    bias = own.bias(left, right, estimator, seen.variables.known)
    bad = np.abs(bias) > _least_bias(seen, n, n / np.maximum(multiplicity[left], 1))
    yield from pairs._replace(n=n).found("shape", bad, bias)
    if bad.any() and seen.info.layout == "time":
        shared = own.autocorrelation[left] * own.autocorrelation[right]
        yield from pairs.found("trend", bad & (shared > profiles.TRENDING), shared)


def ties(seen: Evidence) -> Iterator[Finding]:
    """Find pairs that are both heavily tied."""
    share = np.where(seen.given.ties < 1, seen.given.ties, 0)
    pairs = seen.suspects(share, profiles.HEAVY_TIES**2, seen.lagged)
    return pairs.found("shape", True, share[pairs.left] * share[pairs.right])


def tied_scales(seen: Evidence) -> Iterator[Finding]:
    """Find variables whose Qn or MAD rests on ties, and so misstates their variance."""
    share = seen.given.ties
    return seen.alone("tied scale", share > _TIED_SCALE + 1 / np.maximum(seen.given.n, 1), share)
