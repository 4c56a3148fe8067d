"""A floor under the p-values from ranks: the chance of the observed table under shuffling.

The normal approximation knows no such limit, and gives 5e-64 for two flags with one common 1.
"""

import numpy as np
import scipy

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..._kernels.ranks.tables import log_joint_ties
from ..estimate.pairs.fit import Fit

# A variable is rare if fewer rows than this differ from its commonest value. The study `few_rows`
# checks the floor on rare binary variables.
_RARE = 10


def _log_joint_ties(fit: Fit, ranges: Ints, pairs: Ints) -> Floats:
    """Return the sum of log n! over the joint counts n of some cells."""
    out = np.empty(len(pairs))
    bounds = fit.block.bounds(fit.ranges)
    longest = int(np.diff(bounds).max())
    slots = 2 ** (2 * longest).bit_length()
    logs = np.log(np.arange(1, longest + 2))
    keys = np.empty(slots, np.uint64)
    counts = np.empty(slots, np.int64)
    cells = [fit.left[pairs], fit.right[pairs], bounds[ranges], bounds[ranges + 1]]
    log_joint_ties(fit.block.levels, np.column_stack(cells), keys, counts, logs, out)
    return out


def largest_z(fit: Fit, z: Floats, alternative: str) -> Floats:
    """Return the size of the statistic whose p-value equals the probability of the observed table.

    Where the p-value is clearly larger than that, return inf.
    """
    stats = fit.block.marginal_stats[:, fit.ranges]
    limit = np.full(z.shape, np.inf)
    # An upper bound on the table's log probability, from the margins alone. It is usually far below
    # the p-value, and the joint counts are then not needed.
    at_most = stats[fit.left, :, const.LOG_TIES].T + stats[fit.right, :, const.LOG_TIES].T
    at_most -= scipy.special.gammaln(fit.n + 1 if np.ptp(fit.n) else fit.n.max() + 1)
    near = at_most > -z * z / 2 - np.abs(z) - 1
    if alternative != "two-sided":
        near &= z > 0 if alternative == "greater" else z < 0
    ranges, pairs = np.nonzero(near)
    x = stats[fit.left[pairs], ranges]
    y = stats[fit.right[pairs], ranges]
    n = fit.n[near]

    # Weights and covariates may show a relation that the plain table hides. Then only the least
    # chance of any table counts, unless a variable is too rare to show one.
    joint = np.minimum(x[:, const.LOG_TIES], y[:, const.LOG_TIES])
    plain = np.isclose(x[:, const.EFFECTIVE], n, rtol=1e-12) & (x[:, const.N_COVARIATES] == 0)
    rare = n - np.maximum(x[:, const.MODE_COUNT], y[:, const.MODE_COUNT]) < _RARE
    if (counted := (joint > 0) & (plain | rare)).any():
        joint[counted] = _log_joint_ties(fit, ranges[counted], pairs[counted])
    log_tail = at_most[near] - joint - np.log(2) * (alternative == "two-sided")
    limit[near] = np.maximum(-scipy.special.ndtri_exp(np.minimum(log_tail, 0)), 1e-6)
    # A sandwich variance brings Student's t, which reaches that p-value further out.
    by_t = near & np.isfinite(fit.variance_dof)
    if by_t.any():
        tail = np.maximum(scipy.special.ndtr(-limit[by_t]), 1e-100)
        by_student = -scipy.special.stdtrit(fit.variance_dof[by_t], tail)
        limit[by_t] = np.fmax(limit[by_t], by_student)
    return limit
