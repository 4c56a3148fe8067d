"""How much of the residuals some further covariates would explain, beyond chance."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.arrays import Floats, Ints
from .evidence import Evidence
from .profiles import lag_one, level_sums


class Leftover(NamedTuple):
    """What further covariates fit of each variable's ranks, which are scaled to length 1."""

    fitted: Floats
    #: The share of each variance that they explain beyond chance, or 0.
    share: Floats


def _design_effect(evidence: Evidence, rows: Ints, fitted: Floats, rest: Floats) -> Floats:
    """Return how much more than usual chance explains, as the rows depend on each other."""
    order = evidence.time_order.argsort()[rows].argsort()
    shared = (lag_one(fitted[:, order]) * lag_one(rest[:, order])).clip(0, 0.99)
    effect = (1 + shared) / (1 - shared)  # as for two AR(1) series
    scores = fitted * rest
    for codes in evidence.codes("clusters"):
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
    else:  # a generous limit of chi-squared, fitted to simulations; the study `partial` checks it
        statistic = explained * n / np.where(effect > 1.5, effect, 1)
        tail = math.log(evidence.family)
        limit = n_terms + (3 + tail / 4) * math.sqrt(2 * n_terms) + 10 + 2 * tail
    share = (explained * n - n_terms) / max(1, n - n_terms)
    return Leftover(fitted, np.where(statistic > limit, share, 0))
