"""The large-sample theory of Dürre and Vogel (2016), section 2. Here q = sqrt(1 - rho^2)."""

import numpy as np

from ..._base.arrays import Floats

_ROOT2 = np.sqrt(2.0)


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
