"""Sums and analyses of variance over the levels of a key or a category."""

import numpy as np
import scipy

from ..._base.arrays import Array, Flags, Floats, Ints


def level_sums(values: Array, codes: Ints) -> Floats:
    """Return each variable's sum in each level."""
    return np.array([np.bincount(codes, each) for each in values])


def level_means(values: Floats, codes: Ints) -> Floats:
    """Return each variable's mean in each level, and 0 in one without rows."""
    return level_sums(values, codes) / np.bincount(codes).clip(1)


def within_levels(values: Floats, codes: Ints) -> Floats:
    """Subtract the levels' means."""
    return values - level_means(values, codes)[:, codes]


def _by_level(ranks: Floats, present: Flags, codes: Ints) -> tuple[Floats, Floats, Floats]:
    """Return each variable's sums and sizes by level, and its variance within the levels."""
    sums = level_sums(ranks, codes)
    sizes = level_sums(present[:1] if present.all() else present, codes) + 0 * sums
    within = np.vecdot(ranks, ranks) - (sums**2 / np.maximum(sizes, 1)).sum(axis=1)
    dof = sizes.sum(axis=1) - np.count_nonzero(sizes, axis=1)
    return sums, sizes, np.maximum(within, 1e-12) / dof


def level_excess(ranks: Floats, present: Flags, codes: Ints, level: float) -> Floats:
    """Return the share of each variable's variance that lies between levels, or 0 within chance.

    It is the intraclass correlation of the centred ranks, from an analysis of variance, whose
    F test has the given ``level``.
    """
    sums, sizes, within = _by_level(ranks, present, codes)
    n = sizes.sum(axis=1)
    levels = np.count_nonzero(sizes, axis=1)
    between = (sums**2 / np.maximum(sizes, 1)).sum(axis=1) - sums.sum(axis=1) ** 2 / n
    ratio = between / (levels - 1) / within
    # The size that equal levels would need to give the same F ratio.
    typical = (n - (sizes**2).sum(axis=1) / n) / (levels - 1)
    beyond = scipy.special.fdtrc(levels - 1, n - levels, ratio) < level
    return np.where(beyond, (ratio - 1) / (ratio - 1 + typical), 0)


def beyond_neighbours(ranks: Floats, present: Flags, codes: Ints, level: float) -> Floats:
    """Return the share of each variance by which levels differ from their neighbours, or 0.

    Subjects 17 and 18 have nothing in common, but prices of 17 and 18 do. So the second differences
    of the levels' means are large for a key, and only noise for a measurement. The ``codes`` rise
    with the values, and ``level`` is that of the F test.
    """
    sums, sizes, within = _by_level(ranks, present, codes)
    means = sums / np.maximum(sizes, 1)
    differences = means[:, 1:-1] - (means[:, :-2] + means[:, 2:]) / 2
    noise = 1 / sizes[:, 1:-1] + (1 / sizes[:, :-2] + 1 / sizes[:, 2:]) / 4
    count = np.count_nonzero(np.isfinite(noise), axis=1)
    mean_square = (differences**2 / noise).sum(axis=1) / count
    # A second difference has 1.5 times the levels' variance. Overlap halves their degrees.
    between = (mean_square - within) / (1.5 * (1 / noise).sum(axis=1) / count)
    n = sizes.sum(axis=1)
    beyond = scipy.special.fdtrc(count / 2, n - sizes.shape[1], mean_square / within) < level
    return np.where(beyond, np.minimum(between * n / np.vecdot(ranks, ranks), 1), 0)
