"""Making whole matrices positive semi-definite, or definite."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...._base.arrays import Flags, Floats, Ints
from ...._base.calls import warn
from ...._base.errors import InputError, listed
from ...._input.options import Estimator, Shrinkage
from ... import jobs
from ...data import Cells, LabelInfo
from . import nearest
from .shrinkage import shrunk, warn_of_holes

#: The share of the progress bar that repairs get.
SHARE = 0.5
# Number of cells that are shrunk together. It keeps the solver's arrays in the processor's cache.
_STACK = 2**15
# With fewer cells in all, the repair runs in the calling thread.
_SMALL = 2**14
# From this many variables on, BLAS runs in parallel, so the matrices are repaired one after
# another.
_LARGE = 100
# An estimate whose covariates leave it less than this share of a row says nothing.
_LEAST_PRECISION = 0.5
#: The solvers' peak memory, in matrices of the size that they repair. The tests check it.
WORKING_MATRICES = 20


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


def _to_nearest(matrices: Floats, info: LabelInfo, alone: bool, job: jobs.Job) -> None:
    for matrix in matrices:
        meter = jobs.Meter(job, SHARE / len(matrices))
        usable = _without_holes(matrix, ~np.isnan(matrix.diagonal()), info.x_labels, alone)
        part = np.ix_(usable, usable)
        found = nearest.nearest(matrix[part], meter.add)
        matrix[:] = np.nan
        matrix[part] = found
        meter.add(1)


def _stacks(usable: Flags) -> Iterator[Ints]:
    """Group the matrices that have the same usable variables, a bounded number at a time."""
    step = max(1, _STACK // usable.shape[1] ** 2)
    patterns, numbers = np.unique(usable, axis=0, return_inverse=True)
    for number in range(len(patterns)):
        alike = np.flatnonzero(numbers.ravel() == number)
        yield from np.split(alike, range(step, len(alike), step))


def _shrink(
    matrices: Floats, precisions: Floats, shrinkage: Shrinkage, info: LabelInfo, job: jobs.Job
) -> None:
    matrices[precisions < _LEAST_PRECISION] = np.nan
    usable = ~np.isnan(matrices.diagonal(axis1=1, axis2=2))
    holes = np.isnan(matrices) & usable[:, :, None] & usable[:, None, :]
    warn_of_holes(np.asarray(holes.any(axis=0)), info.x_labels)

    def work(stacks: list[Ints]) -> None:
        for stack in stacks:
            meter = jobs.Meter(job, SHARE * len(stack) / len(matrices))
            variables = np.flatnonzero(usable[stack[0]])
            part: Any = np.ix_(stack, variables, variables)
            if len(stack) == 1 and len(variables) == usable.shape[1]:
                part = slice(stack[0], stack[0] + 1)  # a view, so that a large matrix is not copied
            found = matrices[part]
            if len(variables):
                found = shrunk(found, precisions[part], shrinkage, meter.add)
            matrices[stack] = np.nan
            matrices[part] = found
            meter.add(1)

    stacks = list(_stacks(usable))
    # BLAS spreads the products of large matrices over the cores itself.
    batches = [stacks] if usable.shape[1] >= _LARGE else [[stack] for stack in stacks]
    job.run(work, batches, small=matrices.size < _SMALL)


def repair(cells: Cells, estimator: Estimator, info: LabelInfo) -> None:
    """Repair the usable part of each matrix in place, on workers, so that Ctrl-C need not wait."""
    shape = -1, len(info.x_labels), len(info.x_labels)
    matrices = cells["rho"].reshape(shape)
    with jobs.job(info.lazy) as job:
        if estimator.psd:
            alone = len(cells["rho"]) == 1 and not info.grid
            work = functools.partial(_to_nearest, matrices, info, alone)
            job.run(work, [job], small=matrices.size < _SMALL)
        else:
            precisions = cells.pop("precision").reshape(shape)  # the solver overwrites them
            cells["effective rows"] = np.fmax.reduce(precisions.diagonal(0, 1, 2), axis=1)
            _shrink(matrices, precisions, estimator.shrinkage, info, job)
