"""Rows in clusters: a sandwich estimate of the variance inflation.

Each cluster's sum is enlarged by its share of the rows, as the jackknife would do it.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats
from ..._base.errors import InputError
from ..._kernels.inference.dependence import InClusters, cluster_sums
from ..data import Key, Problem, RowData, RowRanges
from ..estimate.pairs.fit import Fit
from .precision import Dependence, Estimates, correlations


class _Key(NamedTuple):
    """What one key gives, range by pair. Paired samples also have covariances, pair first."""

    inflation: Floats
    error_dof: Floats
    clusters: Floats
    covariances: Floats


def _by_key(fit: Fit, codes: Floats, paired: bool = False) -> _Key:
    """Sum the products in groups of rows, whose codes are set by row."""
    row_data, weights = fit.block.variables.row_data, fit.block.weights(fit.ranges)
    assert row_data is not None
    used, sets = np.unique(row_data.sets[fit.block.originals[fit.left]], return_inverse=True)
    numbers = np.nan_to_num(codes[used[:, None], fit.rows]).astype(np.int64)
    w = np.ones(numbers.shape)
    if weights is not None:
        w = weights.values[used, weights.offsets[0] : weights.offsets[-1]]
    count, (ranges, pairs) = numbers.max(initial=0) + 1, fit.rho.shape
    out, terms = np.zeros((4, ranges, pairs)), np.zeros((pairs * paired, ranges, count))
    same_gaps = (fit.complete[1:] == fit.complete[:-1]).all(axis=1)
    as_before = np.append(False, same_gaps & (sets[1:] == sets[:-1]))
    rows = InClusters(numbers, np.ascontiguousarray(w), sets, fit.bounds, fit.complete, as_before)
    sums, seen = np.zeros((5, count)), np.zeros(count + 1, np.int64)
    cluster_sums(fit.products, rows, sums, seen, terms, out)
    term_squares, squares, share_squares, count = out
    inflation = np.where(squares > 1e-20, (count - 1) / count * term_squares / squares, 1)
    inflation = np.where(count > 1, np.maximum(inflation, 1), np.nan)
    return _Key(inflation, 1 / share_squares - 1, count, terms @ terms.mT)


def _positive_part(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.maximum(values, 0)[..., None, :] @ vectors.mT)


def _two_way(fit: Fit, first: _Key, second: _Key, both: _Key) -> _Key:
    """Add two keys up, less their combinations (Cameron, Gelbach and Miller, 2011)."""
    twice = np.where(both.clusters < fit.n, both.inflation, 1)
    inflation = np.maximum(first.inflation, second.inflation)
    inflation = np.maximum(inflation, first.inflation + second.inflation - twice)
    added = (_positive_part(key.covariances - both.covariances) for key in (first, second))
    covariances = both.covariances + sum(added)
    for coarse, fine in ((first, second), (second, first)):
        nested = fine.clusters == both.clusters
        inflation[nested] = coarse.inflation[nested]
        if len(covariances):
            covariances[nested.all(axis=0)] = coarse.covariances[nested.all(axis=0)]
    error_dof = np.minimum(first.error_dof, second.error_dof)
    return _Key(inflation, error_dof, both.clusters, covariances)


def _clusters(row_data: RowData | None) -> Floats:
    """Return the codes, key by set by row."""
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    return row_data.clusters.swapaxes(0, 1)


class Clustered(Dependence):
    """Rows that may depend on each other in any way if they share a key, and else do not."""

    needs_products = True

    def _sandwich(self, fit: Fit, paired: bool) -> tuple[Estimates, Floats]:
        keys = [_by_key(fit, codes, paired) for codes in _clusters(fit.block.variables.row_data)]
        key = keys[0] if len(keys) == 1 else _two_way(fit, *keys)
        found = self.inflated(fit, key.inflation, _free_rows(fit))
        return dataclasses.replace(found, error_dof=key.error_dof), key.covariances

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
        """Use Hotelling's T-squared, or for independent samples Welch's (1951) F."""
        if paired:
            own = samples.error_dof.max(axis=0)
            enough = own + 2 > np.count_nonzero(samples.precision, axis=0) + 1e-9
            error_dof = np.where(enough, own + 1 - dof, np.nan)
            return statistic / dof * error_dof / own, error_dof
        shares, count = samples.precision / samples.precision.sum(axis=0), dof + 1
        doubt = np.where(shares > 0, (1 - shares) ** 2 / samples.error_dof, 0).sum(axis=0)
        f = statistic / dof / (1 + 2 * (count - 2) / (count**2 - 1) * doubt)
        return f, (count**2 - 1) / (3 * doubt)


def lie_within(inner: Floats, outer: Floats) -> bool:
    """Say whether each level of ``inner`` lies in a single level of ``outer``."""
    known = ~np.isnan(inner + outer)
    levels, outer = inner[known].astype(np.int64), outer[known]
    home = np.zeros(levels.max(initial=0) + 1)
    home[levels] = outer
    return bool((home[levels] == outer).all())


def _free_rows(fit: Fit) -> Floats:
    """Give back the degrees of levels that lie within clusters, as the inflation holds them."""
    row_data, levels = fit.block.variables.row_data, np.ones(fit.rho.shape)
    assert row_data is not None
    sets = np.unique(row_data.sets[fit.block.originals[fit.left]])
    for codes in row_data.design()[1].swapaxes(0, 1):
        for key in _clusters(row_data)[:2]:
            if all(lie_within(codes[own], key[own]) for own in sets):
                levels = np.maximum(levels, _by_key(fit, codes).clusters)
    return np.minimum(fit.free_rows + levels - 1, fit.marginal(const.EFFECTIVE))


def refuse_shared(clusters: Floats, samples: Floats) -> None:
    """Raise if a cluster has rows in several samples that are taken for independent."""
    if not lie_within(clusters, samples):
        raise InputError(
            "A cluster has rows in several samples, so they are not independent. If the samples "
            "are the same rows, pass paired=True. If equal keys name different subjects, give each "
            "sample keys of its own. Otherwise no test here fits."
        )


def _samples(rows: RowRanges) -> Floats:
    """Return each row's range. The ranges lie end to end."""
    return np.repeat(np.arange(len(rows.starts), dtype=float), rows.stops - rows.starts)


def unless_refused(key: Key, rows: RowRanges) -> Key:
    """Take away the name of a key that ``check_samples`` would refuse, so it is not advised."""
    fits = lie_within(key.codes(rows.positions()[0]), _samples(rows))
    return key if fits else key._replace(name="")


def check_samples(problem: Problem) -> None:
    """Raise if a cluster spans the ranges."""
    for clusters in np.concatenate(_clusters(problem.row_data)[:2]):
        refuse_shared(clusters[problem.rows.positions()[0]], _samples(problem.rows))
