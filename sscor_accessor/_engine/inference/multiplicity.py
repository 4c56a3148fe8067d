"""Adjusting a family of p-values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Floats
from ..._base.calls import warn
from ..._input.options import Inference


def _check_resolution(p: Floats, adjusted: Floats, options: Inference) -> None:
    """Warn if the least p-value that so many permutations can give is too large to reject."""
    sides, alpha = 1 + (options.alternative == "two-sided"), 1 - float(options.confidence_level)
    least, factor = sides / (int(options.permutations or 0) + 1), float(len(p))
    if options.p_adjust == "fdr_by":
        factor *= (1 / np.arange(1, len(p) + 1)).sum()
    # A false discovery rate can still be met, if many pairs reach that p-value together.
    together = len(p) if options.p_adjust in ("fdr_bh", "fdr_by") else 1
    stuck = (adjusted[p <= least] >= alpha).any()
    if stuck or least * factor / together >= alpha:
        warn(
            f"With {options.permutations:,} permutations no p-value can fall below {least:.2g}, "
            f"so p_adjust cannot single out even the strongest of {len(p):,} pairs at "
            f"{100 * alpha:.3g} %. Pass permutations={math.ceil(sides * factor / alpha - 1e-6)} "
            'or more, or margins="ranks" without permutations.'
        )


def adjust(p_values: Floats, options: Inference) -> Floats:
    """Adjust all cells as one family, of which NaN cells are no part."""
    result = np.full(p_values.shape, np.nan)
    testable = ~np.isnan(p_values)
    p, method = p_values[testable], options.p_adjust
    if method == "bonferroni":
        p = p * len(p)
    elif method == "holm":
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    elif len(p):
        from scipy.stats import false_discovery_control

        p = false_discovery_control(p, method="bh" if method == "fdr_bh" else "by")
    result[testable] = np.minimum(p, 1)
    if options.permutations and len(p):
        _check_resolution(p_values[testable], p, options)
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
