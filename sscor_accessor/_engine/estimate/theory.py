"""The asymptotic theory of Dürre and Vogel (2016)."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Floats

_ROOT2 = np.sqrt(2.0)


def asymptotic_variance(rho: Floats, aspect: Floats | float = 1.0) -> Floats:
    """Return n times the variance of the estimate, for a given ratio of marginal scales."""
    rest = (1 - rho) * (1 + rho)
    return np.asarray(rest**2 + (aspect + 1 / aspect) / 2 * rest * np.sqrt(rest))


def h(rho: Floats) -> Floats:
    """Stabilise the variance. Unlike the paper's form, this one does not cancel near 0."""
    return np.asarray(_ROOT2 * np.arcsin(rho / (1 + np.sqrt((1 - rho) * (1 + rho)))))


def h_inverse(y: Floats) -> Floats:
    """Invert h. Without the clamp, intervals would fold back near -1 and 1."""
    t = np.sin(np.clip(y / _ROOT2, -np.pi / 2, np.pi / 2))
    return np.asarray(2 * t / (1 + t * t))
