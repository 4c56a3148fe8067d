"""The permutation test of independence."""

import numpy as np

from ..._base.arrays import Floats
from ..._input.options import Inference
from ..._kernels.inference.shuffles import shuffle_rows
from ..estimate.pairs.batches import BATCH, OVERHEAD
from ..estimate.pairs.fit import Fit

# A shuffle whose estimate is this close to the observed one is a tie, and counts in both tails.
_SAME = 1e-9


def _statistic(fit: Fit) -> Floats:
    """Return what the shuffles are compared by: the estimate, studentised if it is reweighted.

    Uncorrelated variables that share their heavy tails give moments a larger variance than
    shuffled ones do. Studentising keeps the test valid for them too.
    """
    if fit.block.estimator.reweight:
        return fit.transformed / np.sqrt(fit.variance)
    return fit.rho


def _shuffled(fit: Fit, seed: int, numbers: range) -> Floats:
    """Fit the pairs with their right sides shuffled. The result is range by shuffle by pair."""
    count, length = fit.complete.shape
    shuffles = len(numbers)
    orders = np.empty((1 + shuffles, count, length), np.int64)
    orders[0] = np.arange(length)
    room = np.empty(length, np.int64)
    shuffle_rows(fit.complete, fit.bounds, seed, numbers.start, room, orders[1:])
    chosen = np.append(fit.left, np.tile(fit.right, shuffles))
    block = fit.block.rearranged(chosen, fit.ranges, orders.reshape(len(chosen), length))
    left = np.tile(np.arange(count), shuffles)
    right = np.arange(count, len(chosen))
    return _statistic(Fit(block, left, right, slice(0, len(fit.rho)))).reshape(-1, shuffles, count)


def p_value(fit: Fit, options: Inference) -> Floats:
    """Return the permutation p-value. The shuffles run in batches, so that Ctrl-C works."""
    total = int(options.permutations or 0)
    observed = _statistic(fit)[:, None]
    at_most, at_least = np.ones((2, *fit.rho.shape))  # the observed order counts as one
    step = max(1, BATCH // int(4 * len(fit.left) * (np.diff(fit.bounds) + OVERHEAD).sum()))
    for first in range(0, total, step):
        numbers = range(first, min(first + step, total))
        shuffled = _shuffled(fit, options.seed, numbers)
        # A shuffle without an estimate counts in both tails, which errs on the safe side.
        at_most += len(numbers) - np.count_nonzero(shuffled > observed + _SAME, axis=1)
        at_least += len(numbers) - np.count_nonzero(shuffled < observed - _SAME, axis=1)
        fit.report(len(numbers) / total)
    tails = {"less": at_most, "greater": at_least, "two-sided": 2 * np.minimum(at_most, at_least)}
    p = np.minimum(1.0, tails[options.alternative] / (total + 1))
    return np.where(np.isnan(fit.rho), np.nan, p)
