"""How much of the residuals some further covariates would explain, beyond chance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.arrays import Floats, Ints
from . import profiles
from .evidence import Cause, Evidence, Finding
from .levels import level_sums, within_levels
from .profiles import lag_one

# One variable's chi-squared statistic must pass its mean by this many standard deviations, plus a
# margin. A smaller design effect than the last constant counts as noise. All three are fitted to
# simulations, and the study `partial_on_real_data` checks them.
_DEVIATIONS = 3
_MARGIN = 10
_CLEAR_EFFECT = 1.5
#: The least correlation that a shared drift must cause. The study `advice_with_two_troubles` checks
#: it.
SHARED_DRIFT = 0.06


class Leftover(NamedTuple):
    """What further covariates fit of each variable's ranks, which are scaled to length 1."""

    fitted: Floats
    #: The share of each variance that they explain beyond chance, or 0.
    share: Floats


def least_squares(values: Floats, basis: Floats, codes: Ints | None = None) -> tuple[Floats, int]:
    """Return what a basis and any levels leave of some variables, and the rank of the basis."""
    codes = np.zeros(values.shape[1], np.int64) if codes is None else codes
    values, basis = (within_levels(each, codes) for each in (values, basis))
    lengths, directions = np.linalg.eigh(basis @ basis.T)
    kept = lengths > 1e-9 * max(1.0, lengths[-1])
    orthonormal = (directions[:, kept] / np.sqrt(lengths[kept])).T @ basis
    return values - values @ orthonormal.T @ orthonormal, len(orthonormal)


def _design_effect(evidence: Evidence, rows: Ints, fitted: Floats, rest: Floats) -> Floats:
    """Return the design effect: the factor by which dependent rows inflate the variance."""
    order = evidence.time_order.argsort()[rows].argsort()
    shared = (lag_one(fitted[:, order]) * lag_one(rest[:, order])).clip(0, 0.99)
    effect = (1 + shared) / (1 - shared)  # as for two AR(1) series
    scores = fitted * rest
    for codes in evidence.row_data("clusters"):
        clusters = np.nan_to_num(codes[rows]).astype(np.int64)
        sums = level_sums(scores, clusters)
        effect = np.fmax(effect, np.vecdot(sums, sums) / np.vecdot(scores, scores))
    return effect


def leftover(
    evidence: Evidence, rows: Ints, ranks: Floats, rest: Floats, n_terms: int, both: bool = False
) -> Leftover:
    """Judge a fit of ``n_terms`` that leaves the ``rest`` of some centred ranks in some rows.

    A finding that needs ``both`` variables of a pair asks less of each.
    """
    lengths = np.linalg.norm(ranks, axis=1, keepdims=True)
    fitted = np.nan_to_num((ranks - rest) / lengths)
    explained = np.vecdot(fitted, fitted)
    n = len(rows)
    effect = _design_effect(evidence, rows, fitted, rest)
    if both:  # an F test, with the variance that the fit leaves
        statistic = explained / (1 - explained) * (n - n_terms) / effect
        limit = float(scipy.special.chdtri(n_terms, 0.02 / math.sqrt(evidence.family)))
    else:
        statistic = explained * n / np.where(effect > _CLEAR_EFFECT, effect, 1)
        tail = math.log(evidence.family)
        limit = n_terms + (_DEVIATIONS + tail / 4) * math.sqrt(2 * n_terms) + _MARGIN + 2 * tail
    share = (explained * n - n_terms) / max(1, n - n_terms)
    return Leftover(fitted, np.where(statistic > limit, share, 0))


def shared_drift(
    evidence: Evidence, chosen: Ints, times: Floats, cause: Cause
) -> Iterator[Finding[Cause]]:
    """Find pairs of some variables whose ranks both rise or fall with some centred times."""
    if len(chosen) < 2 or not times @ times > 1e-9:
        return
    r = evidence.fitted.rank_correlations(chosen, times)
    n = evidence.fitted.n[chosen]
    harmful = max(SHARED_DRIFT, profiles.HARMFUL * math.sqrt(2 / n.max()))
    is_clock = np.abs(r) > 0.999  # such a variable is the time itself
    pairs, left, right = evidence.pairs_among(chosen, np.where(is_clock, 0, np.abs(r)), harmful)
    if len(left):
        # Related variables share their chance slopes, so the sum of both is tested.
        ranks = evidence.fitted.centred_ranks(chosen)
        ranks /= np.linalg.norm(ranks, axis=1, keepdims=True)
        shared = r[left] * r[right]
        partial = (np.vecdot(ranks[left], ranks[right]) - shared) / np.sqrt(
            (1 - r[left] ** 2) * (1 - r[right] ** 2) + 1e-12
        )
        z = np.abs(r) * np.sqrt(n)
        both = (z[left] + z[right]) / np.sqrt(2 + 2 * np.maximum(np.sign(shared) * partial, 0))
        limit = -scipy.special.ndtri(0.001 / min(evidence.family, len(chosen) ** 2))
        is_bad = (both > limit) & (np.minimum(z[left], z[right]) > limit / 2)
        yield from pairs.found(is_bad, shared, cause)
