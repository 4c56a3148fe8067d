"""Checks of whole matrices. They see every range and variable, where the others see an excerpt."""

import itertools

import numpy as np

from ..._base.arrays import Flags, Ints
from ..._base.errors import shown
from ..._input.lost_rows import keeps_too_few
from ..data import Cells, LabelInfo, Names, Problem, RowRanges
from ..request import Request
from .remedies import Note, advise

# From this many variables on, and half as many as rows, a portfolio's risk can be far off. The
# study `portfolio_risk` shows it.
_WIDE = 20


def check_width(cells: Cells, problem: Problem, request: Request, info: LabelInfo) -> None:
    """Warn of covariances with too many variables for their rows to give a portfolio's risk."""
    p = problem.pairs.shape[-1]
    rows = problem.rows
    if p < _WIDE:
        return
    matrices = cells["rho"].reshape(len(rows.starts), -1, p, p)
    n_variables = np.isfinite(matrices.diagonal(axis1=2, axis2=3)).sum(axis=2)
    n_rows = np.broadcast_to((rows.stops - rows.starts)[:, None], n_variables.shape)
    if "precision" in cells:  # it counts gaps, weights and covariates
        precisions = cells["precision"].reshape(matrices.shape).diagonal(axis1=2, axis2=3)
        n_rows = np.fmin(n_rows, np.fmax.reduce(precisions, axis=2))
    is_wide = (n_variables >= _WIDE) & (2 * n_variables > n_rows + 1e-6)
    # The first windows are short in any series, so there most of them must be wide.
    tolerated = np.count_nonzero(n_variables) / 2 if info.has_windows else 0
    if is_wide.sum() > tolerated:
        text = (
            f"With {n_variables[is_wide][-1]:,} variables in {n_rows[is_wide][-1]:,.0f} rows, this "
            "matrix is for inverting, and can misstate a portfolio's risk."
        )
        words = 'For risk, mend the bad ticks and use df.cov(): see "A risk figure" in the manual.'
        advise(request, Note(text, words=words))


def check_complete_rows(
    present: Flags, sets: Ints, rows: RowRanges, name: Names, request: Request
) -> None:
    """Warn if a joint estimate keeps too few of the rows, and name the worst variable."""
    if present.all():
        return
    ranges = zip(rows.starts, rows.stops, strict=True)
    for (start, stop), members in itertools.product(ranges, sets):
        has = present[members, start:stop]
        is_usable = has.sum(axis=1) >= request.estimator.min_rows
        has = has[is_usable]
        n_complete = int(has.all(axis=0).sum())
        n_rows = int((has.sum(axis=0) >= 2).sum())
        if keeps_too_few(n_complete, n_rows):
            worst = members[is_usable][has.sum(axis=1).argmin()]
            text = (
                f"The joint estimate has only the {n_complete:,} of {n_rows:,} rows that are "
                f"complete. Most gaps are in {shown(name(worst))}."
            )
            words = "Leave out such variables."
            if "method" in request.options or request.verb.infers:
                option = "method" if request.estimator.method == "joint" else "location"
                words += f" Or do without {option}=, so that each pair keeps its own rows."
            advise(request, Note(text, words=words))
            return
