"""The engine's entrance for every verb: the fits, whole matrices, and the warnings."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Flags, Floats
from .._base.calls import one_call, warn
from .._base.errors import InputError, listed
from .._input.request import Request
from . import jobs
from .data.pairs import Pairs
from .data.problem import Cells, Fits, Problem
from .diagnostics import advice, assumptions
from .diagnostics.advice import LabelInfo
from .estimate import nearest, shrinkage
from .estimate.fit_pairs import fit_pairs

# The share of the progress bar that repairing matrices gets.
_REPAIRS = 0.5


def _deviations(problem: Problem, request: Request, info: LabelInfo, fits: Fits) -> Floats:
    """Return each variable's scale on its own rows, for each range and table."""
    variables = problem.pairs.left
    if problem.x.known is not None:
        return problem.x.known[variables]
    alone = dataclasses.replace(problem, pairs=Pairs.matched(variables.ravel(), variables.ravel()))
    plain = dataclasses.replace(
        request, verb="scale", location="median", margins="raw", method="pairwise", shrinkage=None
    )
    found = fit_pairs(alone, plain, info.lazy, share=0)
    fits.ties[:] |= found.ties
    return shrinkage.at_normal(found.cells, str(request.scale)).reshape(-1, *variables.shape)


def _without_holes(matrix: Floats, usable: Flags, labels: Sequence[object], alone: bool) -> Flags:
    """Leave out variables until every pair has an estimate. A matrix ``alone`` is refused."""
    holes, kept = np.isnan(matrix) & usable & usable[:, None], usable.copy()
    if holes.any():
        remedy = 'Pass shrinkage="auto" in its place, which fills such cells.'
        if alone:
            pairs = listed(((labels[i], labels[j]) for i, j in np.argwhere(np.triu(holes))), 6)
            raise InputError(f"psd=True needs an estimate for {pairs}, which have none. {remedy}")
        warn("Where two variables have no estimate, psd=True leaves one of them out. " + remedy)
    while holes.any():
        worst = len(kept) - 1 - holes.sum(axis=0)[::-1].argmax()
        kept[worst] = holes[worst] = holes[:, worst] = False
    return kept


def _repair(cells: Cells, problem: Problem, request: Request, info: LabelInfo) -> None:
    """Make the usable part of each matrix positive semi-definite, or definite."""
    shape = -1, *problem.pairs.shape[1:]
    matrices = cells["rho"].reshape(shape)
    alone = problem.rows.count == 1 and not info.grid

    def each(job: jobs.Job) -> None:
        for number, matrix in enumerate(matrices):
            usable, left = ~np.isnan(matrix.diagonal()), _REPAIRS / len(matrices)
            if request.psd:
                usable = _without_holes(matrix, usable, info.x_labels, alone)
            part = np.ix_(usable, usable)
            found = matrix[part]
            if request.psd:
                for found in nearest.approach(matrix[part]):  # noqa: B007 - the last is the answer
                    job.advance(left / 4)
                    left *= 3 / 4
            else:
                sizes = cells["size"].reshape(shape)[number]
                found = shrinkage.shrunk(found, sizes[part], request.shrinkage)
            matrix[:], matrix[part] = np.nan, found
            job.advance(left)

    with jobs.job(info.lazy) as job:  # on a worker, so that Ctrl-C need not wait for LAPACK
        job.run(each, [job], small=matrices.size < 2**14)


def run(problem: Problem, request: Request, info: LabelInfo) -> Cells:
    """Return the cells that the verb's fields are derived from, each range by pair."""
    repairs = request.psd or request.shrinkage is not None
    with one_call(bar=not info.lazy):
        fits = fit_pairs(problem, request, info.lazy, 1 - _REPAIRS * repairs)
        rho = fits.cells["rho"] if request.gives_matrix else np.empty(0)
        if rho.size and request.verb == "cov":
            matrices = rho.reshape(-1, *problem.pairs.shape)
            units = _deviations(problem, request, info, fits)[..., None]
            np.copyto(matrices, np.nan, where=np.isnan(units + units.swapaxes(-1, -2)))
        if rho.size and repairs:
            _repair(fits.cells, problem, request, info)
        if rho.size and request.verb == "cov":
            matrices *= units * units.swapaxes(-1, -2)
        name = info.names(len(problem.x))
        advice.report_ties(fits.ties, name, request)
        findings, tables = assumptions.judge(problem, request, info.timed, info.parts)
        advice.report(findings, tables, name, request, info)
    return fits.cells
