"""The large-sample theory of each estimator.

The sections are those of Dürre and Vogel (2016), and q = sqrt(1 - rho^2).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Flags, Floats
from ..._input.options import Estimator

_ROOT2 = np.sqrt(2.0)
# Below this correlation, ranks resolve a relation in any number of rows.
_CLOSE = 0.95


def asymptotic_variance(rho: Floats, aspect: Floats | float = 1.0) -> Floats:
    """Return n times the variance of the estimate: q^4 + (a + 1/a) / 2 * q^3 (section 2).

    The ``aspect`` a is the ratio of the two scales. For the two-stage estimate it is 1.
    """
    rest = (1 - rho) * (1 + rho)
    return np.asarray(rest**2 + (aspect + 1 / aspect) / 2 * rest * np.sqrt(rest))


def h(rho: Floats) -> Floats:
    """Return h(rho) = sqrt(2) arcsin(rho / (1 + q)), whose variance is 1 / n (section 2).

    The paper writes the same function in a form that loses digits near 0.
    """
    return np.asarray(_ROOT2 * np.arcsin(rho / (1 + np.sqrt((1 - rho) * (1 + rho)))))


def h_inverse(y: Floats) -> Floats:
    """Return rho = 2t / (1 + t^2), where t = sin(y / sqrt(2)): the inverse of h (section 2)."""
    t = np.sin(np.clip(y / _ROOT2, -np.pi / 2, np.pi / 2))  # unclipped, intervals would fold back
    return np.asarray(2 * t / (1 + t * t))


def _fisher_z(rho: Floats) -> Floats:
    """Return artanh(rho). An exact line counts as the nearest float below 1, so z stays finite."""
    largest = np.nextafter(1.0, 0.0)
    return np.asarray(np.arctanh(np.clip(rho, -largest, largest)))


def _variance_through_z(rho: Floats, aspect: Floats | float = 1.0) -> Floats:
    return ((1 - rho) * (1 + rho)) ** 2


class Theory(NamedTuple):
    """What inference knows of an estimator. A ``Fit`` adds its variance and influence values.

    The transformed estimate has the variance ``fit.variance / (rows - lost_rows)``. One over that
    is its precision.
    """

    #: The transformation that makes the estimate's variance independent of rho, and its inverse.
    transform: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    #: The variance of the estimate itself at the precision 1, from rho and the ratio of scales.
    unit_variance: Callable[..., Floats]
    lost_rows: int
    #: The autocorrelation of the influence values at short lags, over the product of the two
    #: variables' own. Fitted to simulations; the study `unrelated_series` checks it.
    persistence: float
    #: Whether a map's autocorrelation is that of its ranks, or else that of its signs.
    maps_by_ranks: bool = False
    #: Siegmund's continuity correction of the CUSUM test, in units of 1 / sqrt(rows).
    overshoot: float = 0.0
    #: An estimate cannot be told from a closer relation once n (1 - rho^2) is below this.
    resolution: float = 0.0

    def is_unresolved(self, rho: Floats, n: Floats) -> Flags | bool:
        """Mark the estimates whose interval must reach 1 or -1, as they err towards 0."""
        if not self.resolution:
            return False
        return (np.abs(rho) > _CLOSE) & (n * (1 - rho) * (1 + rho) < self.resolution)


_OF_SIGNS = Theory(h, h_inverse, asymptotic_variance, lost_rows=0, persistence=2 / 3)
_OF_RANKS = _OF_SIGNS._replace(lost_rows=1)
_REWEIGHTED = Theory(
    _fisher_z,
    np.tanh,
    _variance_through_z,
    lost_rows=3,
    persistence=1.0,
    maps_by_ranks=True,
    overshoot=0.5826,
)


# The study `reweighted_ranks` checks the resolution.
_REWEIGHTED_RANKS = _REWEIGHTED._replace(resolution=8.0)


def theory_of(estimator: Estimator) -> Theory:
    """Return the theory of an estimator."""
    if estimator.reweight:
        return _REWEIGHTED_RANKS if estimator.by_ranks else _REWEIGHTED
    return _OF_RANKS if estimator.by_ranks else _OF_SIGNS
