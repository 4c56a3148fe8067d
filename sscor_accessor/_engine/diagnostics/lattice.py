"""The bias that two variables' distributions cause, found without sampling noise.

Their quantiles are laid on a lattice that fills the plane evenly, at a chosen correlation.
"""

import functools

import numpy as np
import scipy

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..._input.options import Estimator
from ..data import Variables
from ..estimate.pairs.block import Block
from ..estimate.pairs.fit import Fit
from ..estimate.ranks.ecdf import centred_ranks
from .profiles import Profiles

# Two Fibonacci numbers: point i beside point 144 i mod 233 fills the unit square evenly.
_POINTS = 233
_STRIDE = 144
# Every so-manyth quantile enters the scale, whose cost is quadratic.
_THINNED = 4


@functools.cache
def _normal_scores() -> Floats:
    return scipy.special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)


def _marginals(quantiles: Floats, estimator: Estimator) -> Floats:
    """Return the marginal statistics of sorted values.

    This is NumPy, because the kernel for one range may be one that the call itself never compiles.
    """
    middle = quantiles[:, _POINTS // 2]
    distances = np.abs(quantiles - middle[:, None])
    some = quantiles[:, ::_THINNED]
    first, second = np.triu_indices(some.shape[1], 1)
    differences = some[:, second] - some[:, first]
    stats = np.zeros((len(quantiles), const.MARGINAL_FIELDS))
    stats[:, [const.COUNT, const.WEIGHT_SUM, const.EFFECTIVE]] = _POINTS
    stats[:, const.MAD] = np.sort(distances)[:, _POINTS // 2]
    if estimator.scale == "qn":
        stats[:, const.SCALE] = np.sort(differences)[:, len(first) // 4]
    elif estimator.scale == "mad":
        stats[:, const.SCALE] = stats[:, const.MAD]
    elif estimator.scale == "sd":
        stats[:, const.SCALE] = quantiles.std(axis=1)
    else:
        stats[:, const.SCALE] = differences.mean(axis=1)
    centres = {"mean": quantiles.mean(axis=1), "known": 0.0}
    stats[:, const.ANCHOR] = centres.get(estimator.location, middle)
    stats[:, const.REACH] = np.abs(quantiles - stats[:, const.ANCHOR, None]).max(axis=1)
    return stats


def bias(
    profile: Profiles,
    left: Ints,
    right: Ints,
    estimator: Estimator,
    known: Floats | None = None,
    rho: Floats | float = 0.0,
) -> Floats:
    """Return the bias of each pair's estimate, if its normal scores correlate at ``rho``."""
    variables, places = np.unique(np.append(left, right), return_inverse=True)
    x_at, y_at = places.reshape(2, -1)
    quantiles = profile.quantiles(_POINTS, variables)
    if estimator.margins == "normal_scores":
        quantiles = scipy.special.ndtri(centred_ranks(quantiles) + 0.5)
    # Each pair comes twice, with opposite noise, so that the lattice's own correlation cancels.
    scores = _normal_scores()
    noise = scores[np.arange(_POINTS) * _STRIDE % _POINTS] * np.array([[[1]], [[-1]]])
    rho = np.reshape(rho, (-1, 1))
    orders = (rho * scores + np.sqrt(1 - rho**2) * noise).argsort().argsort()
    partners = quantiles[y_at[:, None], orders].reshape(-1, _POINTS)
    originals = np.concatenate([np.arange(len(variables)), y_at, y_at])
    lattice = Variables(
        np.vstack([quantiles, partners]), None if known is None else known[variables[originals]]
    )
    plain = Estimator(estimator.scale, estimator.location, reweight=estimator.reweight)
    block = Block(lattice, np.array([0]), np.array([_POINTS]), plain)
    block.keep(slice(None), slice(0, 1), _marginals(quantiles, plain)[originals, None])
    fit = Fit(block, np.tile(x_at, 2), np.arange(len(variables), len(originals)), slice(0, 1))
    return fit.rho.reshape(2, -1).mean(axis=0) - rho[:, 0]
