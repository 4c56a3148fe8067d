"""Adjusting a family of p-values."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from ..._base.arrays import Floats
from ..._input.options import Inference


def _holm(p: Floats, family: int) -> Floats:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(family, family - len(p), -1))
    return adjusted


def _benjamini_hochberg(p: Floats, family: int) -> Floats:
    return np.asarray(scipy.stats.false_discovery_control(p) * (family / len(p)))


def _benjamini_yekutieli(p: Floats, family: int) -> Floats:
    harmonic = scipy.special.digamma(family + 1) + np.euler_gamma  # 1 + 1/2 + ... + 1/family
    return _benjamini_hochberg(p, family) * harmonic


_METHODS: dict[str, Callable[[Floats, int], Floats]] = {
    "bonferroni": np.multiply,
    "holm": _holm,
    "fdr_bh": _benjamini_hochberg,
    "fdr_by": _benjamini_yekutieli,
}


def permutations_needed(family: int, options: Inference) -> int:
    """Return the permutations with which one test of a family can pass the adjustment."""
    # The factor by which the adjustment raises the smallest p-value.
    tiny = 1e-12 / family
    factor = adjust(np.array([tiny]), options, family)[0] / tiny
    return math.ceil(options.sides * factor / options.alpha - 1e-3)


def adjust(p_values: Floats, options: Inference, family: int | None = None) -> Floats:
    """Adjust all cells as one family, of which NaN cells are no part.

    They may be the smallest of a larger ``family``, whose other p-values then count as 1.
    """
    result = np.full(p_values.shape, np.nan)
    testable = ~np.isnan(p_values)
    p = p_values[testable]
    method = _METHODS[str(options.p_adjust)]
    if len(p):
        result[testable] = np.minimum(method(p, family or len(p)), 1)
    return result


def adjust_mirrored(
    p_values: Floats, options: Inference, lags: Sequence[int], mirrors: bool
) -> Floats:
    """Adjust tables of variables with themselves, in the last two axes, counting each test once.

    The tables come lag after lag. At lag 0 they are symmetric, and the diagonal tests nothing.
    If the rows have ``mirrors``, cell (i, j) at lag k also repeats cell (j, i) at lag -k.
    """
    if not p_values.size:
        return p_values.copy()
    tables = p_values.reshape(len(lags), -1, *p_values.shape[-2:])
    place = {lag: at for at, lag in enumerate(lags) if mirrors or not lag}
    above = np.triu(np.ones(tables.shape[-2:], bool), 1)
    # Blank the repeats, adjust the rest, and copy each result back to its repeat.
    family = tables.copy()
    repeats = [(at, place[-lag]) for at, lag in enumerate(lags) if lag <= 0 and -lag in place]
    for at, twin in repeats:
        family[at] = np.where(above & (at == twin), tables[at], np.nan)
    result = adjust(family, options)
    for at, twin in repeats:
        result[at] = np.fmax(result[at], result[twin].swapaxes(-1, -2))
    # Permutation p-values of one pair's two orders differ by chance. Adjusting never lowers one.
    return np.asarray(np.maximum(result, tables).reshape(p_values.shape))
