"""Adjusting a family of p-values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Floats


def adjust(p_values: Floats, method: str) -> Floats:
    """Adjust all cells as one family, of which NaN cells are no part."""
    result = np.full(p_values.shape, np.nan)
    testable = ~np.isnan(p_values)
    p = p_values[testable]
    if method == "bonferroni":
        p = p * len(p)
    elif method == "holm":
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    elif len(p):
        from scipy.stats import false_discovery_control

        p = false_discovery_control(p, method="bh" if method == "fdr_bh" else "by")
    result[testable] = np.minimum(p, 1)
    return result


def adjust_mirrored(p_values: Floats, method: str, lags: Sequence[int], mirrors: bool) -> Floats:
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
    result = adjust(family, method)
    for at, twin in repeats:
        result[at] = np.fmax(result[at], result[twin].swapaxes(-1, -2))
    # Permutation p-values of twins differ by chance; an adjusted one is never the smaller.
    return np.asarray(np.maximum(result, tables).reshape(p_values.shape))
