"""Making whole matrices positive semi-definite, or definite."""

from collections.abc import Sequence

import numpy as np

from ...._base.arrays import Flags, Floats
from ...._base.calls import warn
from ...._base.errors import InputError, listed
from ...._input.options import Estimator
from ... import jobs
from ...data import Cells, LabelInfo
from . import nearest, shrinkage

#: The share of the progress bar that repairs get.
SHARE = 0.5


def _without_holes(matrix: Floats, usable: Flags, labels: Sequence[object], alone: bool) -> Flags:
    """Leave out variables until every pair has an estimate. A matrix ``alone`` is refused."""
    holes = np.isnan(matrix) & usable & usable[:, None]
    kept = usable.copy()
    if holes.any():
        remedy = 'Pass shrinkage="auto" instead, which fills such cells.'
        if alone:
            pairs = listed(((labels[i], labels[j]) for i, j in np.argwhere(np.triu(holes))), 6)
            raise InputError(f"psd=True needs an estimate for {pairs}, which have none. {remedy}")
        warn("Where two variables have no estimate, psd=True leaves one of them out. " + remedy)
    while holes.any():
        worst = len(kept) - 1 - holes.sum(axis=0)[::-1].argmax()
        kept[worst] = holes[worst] = holes[:, worst] = False
    return kept


def repair(cells: Cells, estimator: Estimator, info: LabelInfo) -> None:
    """Repair the usable part of each matrix in place."""
    shape = -1, len(info.x_labels), len(info.x_labels)
    matrices = cells["rho"].reshape(shape)
    alone = len(cells["rho"]) == 1 and not info.grid

    def work(job: jobs.Job) -> None:
        for number, matrix in enumerate(matrices):
            usable = ~np.isnan(matrix.diagonal())
            meter = jobs.Meter(job, SHARE / len(matrices))
            if estimator.psd:
                usable = _without_holes(matrix, usable, info.x_labels, alone)
            part = np.ix_(usable, usable)
            if estimator.psd:
                found = nearest.nearest(matrix[part], meter.add)
            else:
                precision = cells["precision"].reshape(shape)[number][part]
                rows = cells["n_eff"].reshape(shape)[number][part]
                found = shrinkage.shrunk(matrix[part], precision, rows, estimator.shrinkage)
            matrix[:], matrix[part] = np.nan, found
            meter.add(1)

    with jobs.job(info.lazy) as job:  # on a worker, so that Ctrl-C need not wait for LAPACK
        job.run(work, [job], small=matrices.size < 2**14)
