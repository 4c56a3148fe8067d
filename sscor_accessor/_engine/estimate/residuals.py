"""Residuals from a robust linear regression on the covariates."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Floats
from ..._kernels import regression
from ..._kernels.bundles import Source
from ..._kernels.weights import Weights
from ..data.row_data import RowData


def linear(source: Source, weights: Weights | None, row_data: RowData) -> tuple[Floats, Floats]:
    """Return the residuals with the ranges end to end, and the covariates that each fit used."""
    assert row_data.covariates is not None
    sizes, k = source.stops - source.starts, row_data.covariates.shape[1]
    out = np.full((len(source.chosen), sizes.sum()), np.nan)
    used = np.zeros((len(source.chosen), len(sizes)))
    workspace = regression.Workspace(
        design=np.zeros((k, sizes.max())),
        basis=np.zeros((k + 1, sizes.max())),
        normal=np.empty((k + 1, k + 3)),
        scratch=np.zeros((regression.SCRATCH_ROWS, sizes.max())),
    )
    covariates = np.require(row_data.covariates, np.float64, ["C", "A", "W"])
    regression.residuals(source, weights, covariates, row_data.sets, workspace, used, out)
    return out, used
