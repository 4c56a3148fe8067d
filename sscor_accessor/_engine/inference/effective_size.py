"""How many independent rows an estimate is worth."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base.arrays import Floats
from ..._input.options import Inference
from ..estimate.task import Autocorrelations
from . import clusters, serial, spatial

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


def autocorrelations(options: Inference) -> Autocorrelations | None:
    """Return what each variable must bring to the fit."""
    if options.dependence == "spatial":
        return spatial.Autocorrelations(options.grid)
    return serial.Autocorrelations() if options.dependence == "serial" else None


def variance_inflation(fit: Fit, options: Inference, products: Floats) -> Floats:
    """Return how many rows count as one, by ``dependence``."""
    if options.dependence == "serial":
        return serial.variance_inflation(fit, products)
    if options.dependence == "spatial":
        return spatial.variance_inflation(fit)
    return np.ones_like(fit.rho)


def inflated(
    fit: Fit, inflation: Floats, rows: Floats | None = None, degrees: Floats | None = None
) -> Estimates:
    """Add the precision to a fit's estimates, for a given variance inflation."""
    rows = fit.free_rows if rows is None else rows
    size = n_eff = rows / inflation
    if fit.block.estimator.by_ranks:
        size = np.fmax(rows - 1, 0) / fit.variance / inflation
    return Estimates(
        fit.rho, fit.n, n_eff, size, np.maximum(1, n_eff - 2) if degrees is None else degrees
    )


def clustered(fit: Fit, sandwich: clusters.Sandwich) -> Estimates:
    """Add the precision that the clusters give."""
    return inflated(fit, sandwich.inflation, clusters.free_rows(fit), sandwich.degrees)


def estimates(fit: Fit, options: Inference) -> Estimates:
    """Add the precision to a fit's estimates."""
    if options.clustered:
        return clustered(fit, clusters.sandwich(fit, keep_terms=False))
    return inflated(fit, variance_inflation(fit, options, fit.products))
