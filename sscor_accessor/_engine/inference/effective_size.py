"""How many independent rows an estimate is worth."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base.arrays import Floats
from ..._input.options import Inference
from . import serial

if TYPE_CHECKING:
    from ..estimate.fit import Fit


@dataclasses.dataclass(frozen=True)
class Estimates:
    """Estimates with their precision, range by pair.

    ``size`` stands for n in the paper's formulas. For dependent rows, Student's t with so many
    ``degrees`` of freedom stands in for the normal.
    """

    rho: Floats
    n: Floats
    n_eff: Floats
    size: Floats
    degrees: Floats


def variance_inflation(fit: Fit, options: Inference, products: Floats) -> Floats:
    """Return how many rows count as one."""
    if options.dependent:
        return serial.variance_inflation(fit, products)
    return np.ones_like(fit.rho)


def estimates(fit: Fit, options: Inference, inflation: Floats | None = None) -> Estimates:
    """Add the precision to a fit's estimates."""
    if inflation is None:
        inflation = variance_inflation(fit, options, fit.products)
    size = n_eff = fit.free_rows / inflation
    if fit.block.estimator.by_ranks:
        size = np.fmax(fit.free_rows - 1, 0) / fit.variance / inflation
    return Estimates(fit.rho, fit.n, n_eff, size, np.maximum(1, n_eff - 2))
