"""Adjusting a family of p-values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Floats
from ..._base.calls import warn
from ..._input.options import Inference


def _harmonic(count: int) -> float:
    from scipy.special import digamma

    return float(digamma(count + 1) + np.euler_gamma)


def permutations_needed(family: int, options: Inference) -> int:
    """Return the permutations with which one test of a family can pass the adjustment."""
    sides, alpha = 1 + (options.alternative == "two-sided"), 1 - float(options.confidence_level)
    factor = family * (_harmonic(family) if options.p_adjust == "fdr_by" else 1)
    return math.ceil(sides * factor / alpha - 1e-6)


def _check_resolution(p: Floats, adjusted: Floats, family: int, options: Inference) -> None:
    """Warn if the least p-value that so many permutations can give is too large to reject."""
    sides, alpha = 1 + (options.alternative == "two-sided"), 1 - float(options.confidence_level)
    least = sides / (int(options.permutations or 0) + 1)
    factor = family * (_harmonic(family) if options.p_adjust == "fdr_by" else 1)
    # A false discovery rate can still be met, if many pairs reach that p-value together.
    together = family if options.p_adjust in ("fdr_bh", "fdr_by") else 1
    stuck = (adjusted[p <= least] >= alpha).any()
    if stuck or least * factor / together >= alpha:
        warn(
            f"With {options.permutations:,} permutations no p-value can fall below {least:.2g}, "
            f"so p_adjust cannot single out even the strongest of {family:,} pairs at "
            f"{100 * alpha:.3g} %. Pass permutations={permutations_needed(family, options)} "
            'or more, or margins="ranks" without permutations.'
        )


def adjust(p_values: Floats, options: Inference, family: int | None = None) -> Floats:
    """Adjust all cells as one family, of which NaN cells are no part.

    They may be the smallest of a larger ``family``, whose other p-values then count as 1.
    """
    result = np.full(p_values.shape, np.nan)
    testable = ~np.isnan(p_values)
    p, method = p_values[testable], options.p_adjust
    family = len(p) if family is None else family
    if method == "bonferroni":
        p = p * family
    elif method == "holm":
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(family, family - len(p), -1))
    elif len(p):
        from scipy.stats import false_discovery_control

        p = false_discovery_control(p) * (
            family / len(p) * (_harmonic(family) if method == "fdr_by" else 1)
        )
    result[testable] = np.minimum(p, 1)
    if options.permutations and len(p):
        _check_resolution(p_values[testable], p, family, options)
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
    family = tables.copy()
    repeats = [(at, place[-lag]) for lag, at in place.items() if lag <= 0 and -lag in place]
    for at, twin in repeats:
        family[at] = np.where(above & (at == twin), tables[at], np.nan)
    result = adjust(family, options)
    for at, twin in repeats:
        result[at] = np.fmax(result[at], result[twin].swapaxes(-1, -2))
    # Permutation p-values of twins differ by chance; an adjusted one is never the smaller.
    return np.asarray(np.maximum(result, tables).reshape(p_values.shape))
