"""Rows in clusters: a sandwich estimate of the variance inflation.

Each cluster's sum is enlarged by its share of the rows, as the jackknife would do it.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._base.errors import InputError
from ..._kernels.inference.sums import InClusters, cluster_sums
from ..data import Key, Problem, RowData, RowRanges
from ..data.row_data import combinations
from ..estimate.pairs.fit import Fit
from .precision import Dependence, Estimates, correlations, for_estimated_variances


class _Sandwich(NamedTuple):
    """The sandwich estimate for one key, range by pair.

    Paired samples add a covariance matrix for each pair.
    """

    inflation: Floats
    error_dof: Floats
    n_clusters: Floats
    covariances: Floats


def _by_key(fit: Fit, codes: Floats, paired: bool = False) -> _Sandwich:
    """Sum the products in groups of rows, whose codes are set by row."""
    row_data = fit.block.variables.row_data
    assert row_data is not None
    sets, set_of_pair = np.unique(row_data.sets[fit.block.originals[fit.left]], return_inverse=True)
    # A row without a key is a missing value, so any code serves for it.
    cluster_of_row = np.nan_to_num(codes[sets[:, None], fit.rows]).astype(np.int64)
    w = np.ones(cluster_of_row.shape)
    if (weights := fit.block.weights(fit.ranges)) is not None:
        w = np.ascontiguousarray(weights.values[sets, weights.offsets[0] : weights.offsets[-1]])
    # A pair with the same rows as the previous one reuses its cluster weights.
    same_gaps = (fit.complete[1:] == fit.complete[:-1]).all(axis=1)
    as_before = np.append(False, same_gaps & (set_of_pair[1:] == set_of_pair[:-1]))
    rows = InClusters(cluster_of_row, w, set_of_pair, fit.bounds, fit.complete, as_before)

    n_ranges, n_pairs = fit.rho.shape
    n_codes = cluster_of_row.max(initial=0) + 1
    # Only paired samples need each cluster's own sum, to correlate the samples.
    terms = np.zeros((n_pairs if paired else 0, n_ranges, n_codes))
    sums = np.zeros((5, n_codes))
    seen = np.zeros(n_codes + 1, np.int64)
    out = np.zeros((4, n_ranges, n_pairs))
    cluster_sums(fit.influences, rows, sums, seen, terms, out)
    term_squares, product_squares, share_squares, n_clusters = out

    # The jackknife's variance over that of independent rows. For collinear points, both are
    # rounding noise.
    jackknife = (n_clusters - 1) / n_clusters * term_squares
    inflation = np.where(product_squares > 1e-20, jackknife / product_squares, 1)
    inflation = np.where(n_clusters > 1, np.maximum(inflation, 1), np.nan)
    effective_clusters = 1 / share_squares  # Kish's formula
    return _Sandwich(inflation, effective_clusters - 1, n_clusters, terms @ terms.mT)


def _two_way(fit: Fit, first: _Sandwich, second: _Sandwich, both: _Sandwich) -> _Sandwich:
    """Return the two-way cluster variance V1 + V2 - V12 (Cameron, Gelbach and Miller, 2011)."""
    counted_twice = np.where(both.n_clusters < fit.n, both.inflation, 1)
    # The difference is noisy, and two keys must never claim more precision than one.
    floor = np.maximum(first.inflation, second.inflation)
    inflation = np.maximum(floor, first.inflation + second.inflation - counted_twice)
    # Each key adds only the positive semi-definite part of its extra covariance.
    added = np.zeros_like(both.covariances)
    for key in (first, second):
        values, vectors = np.linalg.eigh(key.covariances - both.covariances)
        added += vectors * np.maximum(values, 0)[..., None, :] @ vectors.mT
    covariances = both.covariances + added
    # If one key is nested in the other, only the coarser one counts.
    for coarse, fine in ((first, second), (second, first)):
        nested = fine.n_clusters == both.n_clusters
        inflation[nested] = coarse.inflation[nested]
        if len(covariances):
            covariances[nested.all(axis=0)] = coarse.covariances[nested.all(axis=0)]
    error_dof = np.minimum(first.error_dof, second.error_dof)
    return _Sandwich(inflation, error_dof, both.n_clusters, covariances)


def _clusters(row_data: RowData | None) -> Floats:
    """Return the codes, key by set by row."""
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    return row_data.clusters.swapaxes(0, 1)


class Clustered(Dependence):
    """Rows that may depend on each other in any way if they share a key, and else do not."""

    needs_influences = True

    def _sandwich(self, fit: Fit, paired: bool) -> tuple[Estimates, Floats]:
        keys = [_by_key(fit, codes, paired) for codes in _clusters(fit.block.variables.row_data)]
        key = keys[0] if len(keys) == 1 else _two_way(fit, *keys)
        found = self.inflated(fit, key.inflation, _free_rows(fit))
        error_dof = np.minimum(key.error_dof, fit.variance_dof)
        return dataclasses.replace(found, error_dof=error_dof), key.covariances

    def estimates(self, fit: Fit) -> Estimates:
        """Return a fit's estimates with their precision."""
        return self._sandwich(fit, paired=False)[0]

    def paired(self, fit: Fit) -> tuple[Estimates, Floats]:
        """Correlate the samples by their clusters' sums."""
        found, covariances = self._sandwich(fit, paired=True)
        return found, correlations(covariances)

    def f_test(
        self, samples: Estimates, statistic: Floats, dof: Floats, paired: bool
    ) -> tuple[Floats, Floats]:
        """Use Hotelling's or Welch's F. Paired samples that outnumber the clusters have none."""
        f, error_dof = for_estimated_variances(samples, statistic, dof, paired)
        if paired:
            n_clusters = samples.error_dof.max(axis=0) + 1
            enough = n_clusters + 1 > np.count_nonzero(samples.precision, axis=0) + 1e-9
            error_dof = np.where(enough, error_dof, np.nan)
        return f, error_dof


def lie_within(inner: Array, outer: Array) -> bool:
    """Say whether each level of ``inner`` lies in a single level of ``outer``."""
    known = ~np.isnan(inner + outer)
    levels = inner[known].astype(np.int64)
    outer = outer[known]
    home = np.zeros(levels.max(initial=0) + 1)
    home[levels] = outer
    return bool((home[levels] == outer).all())


def _free_rows(fit: Fit) -> Floats:
    """Return the rows that are left after the covariates, without counting any loss twice.

    Each level of a category in ``covar`` costs a row. If the levels lie within the clusters, as
    firms do in clusters of firms, the inflation includes that cost already. They then cost nothing.
    """
    row_data = fit.block.variables.row_data
    assert row_data is not None
    nested_levels = np.ones(fit.rho.shape)
    for category in row_data.design()[1].swapaxes(0, 1):
        n_levels = _by_key(fit, category).n_clusters
        for key in _clusters(row_data)[:2]:
            # Only the pair's own rows in the range count, so a group gives what it would alone.
            is_nested = _by_key(fit, combinations(category, key)).n_clusters == n_levels
            nested_levels = np.maximum(nested_levels, n_levels * is_nested)
    return np.minimum(fit.free_rows + nested_levels - 1, fit.marginal(const.EFFECTIVE))


def refuse_shared(clusters: Floats, samples: Array) -> None:
    """Raise if a cluster has rows in several samples that are taken for independent."""
    if not lie_within(clusters, samples):
        raise InputError(
            "A cluster has rows in several samples, so they are not independent. If the samples "
            "are the same rows, pass paired=True. If equal keys name different subjects, give each "
            "sample keys of its own. Otherwise no test here fits."
        )


def unless_refused(key: Key, rows: RowRanges) -> Key:
    """Mark a key that ``check_samples`` would refuse, so that it is not advised."""
    fits = lie_within(key.codes(rows.positions()[0]), rows.range_of_rows())
    return key if fits else key._replace(refused=True)


def check_samples(problem: Problem) -> None:
    """Raise if a cluster spans the ranges."""
    for clusters in np.concatenate(_clusters(problem.row_data)[:2]):
        refuse_shared(clusters[problem.rows.positions()[0]], problem.rows.range_of_rows())
