"""Rows in clusters: a sandwich estimate of the variance inflation.

Each cluster's sum is enlarged by its share of the rows, as the jackknife would do it.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats
from ..._base.errors import InputError
from ..data.problem import Problem
from .precision import Dependence, Estimates, correlations

if TYPE_CHECKING:
    from ..estimate.fit import Fit


def _sums(fit: Fit, codes: Floats, keep: bool = False) -> tuple[Floats, Floats]:
    """Sum the products in groups of rows, whose codes are set by row."""
    from ..._kernels.dependence import Clustered, Sums, cluster_sums

    row_data, weights = fit.block.variables.row_data, fit.block.weights(fit.ranges)
    assert row_data is not None
    used, sets = np.unique(row_data.sets[fit.block.originals[fit.left]], return_inverse=True)
    numbers = np.nan_to_num(codes[used[:, None], fit.rows]).astype(np.int64)
    w = np.ones(numbers.shape)
    if weights is not None:
        w = weights.values[used, weights.offsets[0] : weights.offsets[-1]]
    count, (ranges, pairs) = numbers.max(initial=0) + 1, fit.rho.shape
    out, terms = np.zeros((4, ranges, pairs)), np.zeros((pairs * keep, ranges, count))
    as_before = np.append(
        False, (fit.complete[1:] == fit.complete[:-1]).all(axis=1) & (sets[1:] == sets[:-1])
    )
    rows = Clustered(numbers, np.ascontiguousarray(w), sets, fit.bounds, fit.complete, as_before)
    scratch = Sums(np.zeros((count, 4)), np.zeros(count), np.zeros(count + 1, np.int64))
    cluster_sums(fit.products, rows, scratch, terms, out)
    return out, terms


class Clustered(Dependence):
    """Rows that may depend on each other in any way within a cluster, and not between clusters."""

    needs_products = True

    def _sandwich(self, fit: Fit, keep_terms: bool) -> tuple[Estimates, Floats]:
        row_data = fit.block.variables.row_data
        assert row_data is not None and row_data.clusters is not None  # noqa: PT018
        sums, terms = _sums(fit, row_data.clusters, keep_terms)
        term_squares, squares, share_squares, count = sums
        inflation = np.where(squares > 1e-20, (count - 1) / count * term_squares / squares, 1)
        found = self.inflated(fit, np.where(count > 1, inflation, np.nan), free_rows(fit))
        return dataclasses.replace(found, error_dof=1 / share_squares - 1), terms

    def estimates(self, fit: Fit) -> Estimates:
        """Return a fit's estimates with their precision."""
        return self._sandwich(fit, keep_terms=False)[0]

    def paired(self, fit: Fit) -> tuple[Estimates, Floats]:
        """Correlate the samples by their clusters' terms."""
        found, terms = self._sandwich(fit, keep_terms=True)
        return found, correlations(terms @ terms.mT)


def _lie_within(inner: Floats, outer: Floats) -> bool:
    """Say whether each level of ``inner`` lies in a single level of ``outer``."""
    known = ~np.isnan(inner + outer)
    levels, outer = inner[known].astype(np.int64), outer[known]
    home = np.zeros(levels.max(initial=0) + 1)
    home[levels] = outer
    return bool((home[levels] == outer).all())


def free_rows(fit: Fit) -> Floats:
    """Give back the degrees of levels that lie within clusters, as the inflation holds them."""
    row_data, levels = fit.block.variables.row_data, np.ones(fit.rho.shape)
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    sets = np.unique(row_data.sets[fit.block.originals[fit.left]])
    for codes in row_data.design()[1].swapaxes(0, 1):
        if all(_lie_within(codes[own], row_data.clusters[own]) for own in sets):
            levels = np.maximum(levels, _sums(fit, codes)[0][-1])
    return np.minimum(fit.free_rows + levels - 1, fit.marginal(const.EFFECTIVE))


def refuse_shared(clusters: Floats, samples: Floats) -> None:
    """Raise if a cluster has rows in several samples that are taken for independent."""
    if not _lie_within(clusters, samples):
        raise InputError(
            "A cluster has rows in several samples, so they are not independent. If the samples "
            "are the same rows, pass paired=True. If only the keys repeat, give each sample keys "
            "of its own."
        )


def check_samples(problem: Problem) -> None:
    """Raise if a cluster spans the ranges, which lie end to end."""
    rows, row_data = problem.rows, problem.row_data
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    samples = np.repeat(np.arange(len(rows.starts), dtype=float), rows.stops - rows.starts)
    for clusters in row_data.clusters:
        refuse_shared(clusters[rows.positions()[0]], samples)
