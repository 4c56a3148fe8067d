"""Checks of a finished fit. They see every range and variable, where the others see an excerpt."""

import itertools
from collections.abc import Collection, Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Flags
from ...._base.errors import listed, shown
from ...._input.lost_rows import keeps_too_few
from ...data import Cells, Problem
from ...data.problem import prepared
from ..excerpt import spread
from ..records import MOST_NAMES, Call, WholeCheck
from ..remedies import Note
from .values import ties_note

# From this many variables on, and half as many as rows, a portfolio's risk can be far off. The
# study `portfolio_risk` shows it.
_WIDE = 20
# Number of pairs whose rows are counted, to explain a result of NaN.
_PAIRS = 64


class Fitted(NamedTuple):
    """A problem, any cells of all its pairs, the effects of ties, and the variables with a code."""

    problem: Problem
    cells: Cells
    ties: Flags
    with_codes: Collection[int] = ()


class FitCheck(WholeCheck[Fitted]):
    """The stage after the fit."""


class TiedScale(FitCheck):
    """Ties leave a variable no robust scale, or lower it. Use reweighted ranks.

    This is the `TiedDataWarning`. A result that is NaN is reported even with `checks=False`.
    """

    name = "tied scale"
    _TEXTS: ClassVar[dict[int, str]] = {
        const.NO_SCALE: "Most values are tied in {}, so their results are NaN.",
        const.FELL_BACK: "Qn is zero, or nearly so, because of ties in {}; MAD scales those pairs.",
        const.LOW_SCALE: "Near ties lower Qn in {}, which biases the estimates towards 0.",
        const.TIED_VALUES: "Ties distort the variance of {}.",
    }

    def notes(self, subject: Fitted, call: Call) -> Iterator[Note]:
        """Warn of the worst kind of ties, which stands for all."""
        for kind, text in self._TEXTS.items() if subject.ties.any() else ():
            tied = np.flatnonzero(subject.ties[kind]).tolist()
            if not (tied and (call.request.checks or kind == const.NO_SCALE)):
                continue
            note = ties_note(text.format(listed(map(call.name, tied), MOST_NAMES)), call.request)
            if set(tied) <= set(subject.with_codes):
                note = note._replace(
                    options=None, words="The tied value may be a code for missing."
                )
            # Where only a variance is off, another correlation would not help.
            yield Note(note.text, words=note.words) if kind == const.TIED_VALUES else note
            return


class NoResult(FitCheck):
    """All results are NaN. The warning says why: too few rows, covariates, or a constant."""

    name = "no result"

    def applies(self, call: Call) -> bool:
        return call.request.checks and call.info.parts == 1  # one block of a map may be all land

    def notes(self, subject: Fitted, call: Call) -> Iterator[Note]:
        names = "rho", call.request.field("estimate"), call.request.field("statistic")
        results = next((subject.cells[name] for name in names if name in subject.cells), None)
        if results is None or not results.size or not np.isnan(results.flat[-1]):
            return
        if not np.isnan(results).all() or subject.ties[const.NO_SCALE].any():
            return
        least = call.estimator.min_rows
        text = "All results are NaN, as"
        if self._most_rows(subject.problem) < least:
            text += f" no pair has the {least} complete rows that it needs."
            text += " Rows of weight zero do not count." * call.request.uses("weights")
            can_lower = least > const.MIN_ROWS
            yield Note(text, words="Lower min_periods." if can_lower else "Add rows.")
        elif call.request.has_covariates:
            text += " the covariates explain a variable of each pair, or leave too few rows."
            yield Note(text, words="Control for fewer covariates, and not for the variables.")
        else:
            text += " a variable of each pair is constant on the rows that have weight."
            yield Note(text, words="Choose variables that vary.")

    @staticmethod
    def _most_rows(problem: Problem) -> int:
        """Return the most complete rows that some pairs have in any range, at the first lag."""
        rows = next(problem.rows.by_lag())
        present = np.isfinite(prepared(problem, rows).values)
        left, right = problem.pairs.at(spread(problem.pairs.size, _PAIRS))
        seen = np.pad(present[left] & present[right], ((0, 0), (1, 0))).cumsum(axis=1)
        return int((seen[:, rows.stops] - seen[:, rows.starts]).max())


class WideCovariance(FitCheck):
    """A covariance of 20 or more variables has under twice as many rows.

    It suits inverting, but can misstate a portfolio's risk. Use the recipe for risk.
    """

    name = "wide covariance"

    def applies(self, call: Call) -> bool:
        request = call.request
        is_one_matrix = call.verb.in_units and not request.has_two_sets
        return request.checks and is_one_matrix and not request.inverts

    def notes(self, subject: Fitted, call: Call) -> Iterator[Note]:
        cells, rows = subject.cells, subject.problem.rows
        p = subject.problem.pairs.shape[-1]
        if p < _WIDE or not cells["rho"].size:
            return
        matrices = cells["rho"].reshape(len(rows.starts), -1, p, p)
        n_variables = np.isfinite(matrices.diagonal(axis1=2, axis2=3)).sum(axis=2)
        n_rows = np.broadcast_to((rows.stops - rows.starts)[:, None], n_variables.shape)
        if "effective rows" in cells:  # they count missing values, weights and covariates
            n_rows = np.fmin(n_rows, cells["effective rows"].reshape(n_variables.shape))
        is_wide = (n_variables >= _WIDE) & (2 * n_variables > n_rows + 1e-6)
        # The first windows are short in any series, so there most of them must be wide.
        tolerated = np.count_nonzero(n_variables) / 2 if call.info.has_windows else 0
        if is_wide.sum() > tolerated:
            text = (
                f"With {n_variables[is_wide][-1]:,} variables in {n_rows[is_wide][-1]:,.0f} rows, "
                "this matrix is for inverting, and can misstate a portfolio's risk."
            )
            words = (
                'For risk, fix the bad ticks and use df.cov(): see "A risk figure" in the manual.'
            )
            yield Note(text, words=words)


class FewCompleteRows(FitCheck):
    """A joint estimate keeps only the rows that all variables have, and loses over a third.

    Leave out the variable with most missing values, or estimate each pair alone.
    """

    name = "few complete rows"

    def applies(self, call: Call) -> bool:
        return call.request.checks and call.request.is_joint

    def notes(self, subject: Fitted, call: Call) -> Iterator[Note]:
        problem = subject.problem
        rows = next(problem.rows.by_lag())
        # A variable without a scale is left out, and costs no rows.
        present = (
            np.isfinite(prepared(problem, rows).values) & ~subject.ties[const.NO_SCALE, :, None]
        )
        ranges = () if present.all() else zip(rows.starts, rows.stops, strict=True)
        for (start, stop), members in itertools.product(ranges, problem.pairs.sets):
            has = present[members, start:stop]
            is_usable = has.sum(axis=1) >= call.estimator.min_rows
            has = has[is_usable]
            n_complete = int(has.all(axis=0).sum())
            n_rows = int((has.sum(axis=0) >= 2).sum())
            if keeps_too_few(n_complete, n_rows):
                worst = members[is_usable][has.sum(axis=1).argmin()]
                text = (
                    f"The joint estimate has only the {n_complete:,} of {n_rows:,} rows that are "
                    f"complete. Most missing values are in {shown(call.name(worst))}."
                )
                words = "Leave out such variables."
                if "method" in call.request.options or call.verb.infers:
                    option = "method" if call.estimator.method == "joint" else "location"
                    words += f" Or do without {option}=, so that each pair keeps its own rows."
                yield Note(text, words=words)
                return
