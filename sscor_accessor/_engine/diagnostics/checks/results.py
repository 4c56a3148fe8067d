"""Checks of finished tests and comparisons, mostly for too few rows to trust their formulas."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...._base.arrays import Floats
from ...data import Cells
from ...estimate.pairs.batches import OVERHEAD
from ...estimate.theory import h
from ...inference.compare import SampleEstimates
from ...inference.multiplicity import adjust, permutations_needed
from ...request import Request
from ..records import Call, WholeCheck
from ..remedies import Note, reweighted_ranks

# With fewer rows, the tails that p_adjust needs are too thin, and a window's interval too narrow.
# Fitted to simulations; the studies `few_rows` and `single_checks` check them.
_FOR_TAILS = 18
_FOR_WINDOWS = 10
# Samples of this many rows are safe in any number. A 5 % test may reject this often unwarned.
# Fitted to simulations; the study `few_rows` checks them.
_SMALL_SAMPLE = 25
_HARMLESS_SIZE = 0.09
# In n rows, the variance of h exceeds 1 / n by the share a / n + b rho^4 / n^3, up to a cap. Fitted
# to simulations of 8 to 30 normal rows; the study `few_rows` checks them.
_EXCESS_AT_ZERO = 1.2
_EXCESS_BY_RHO = 580
_MOST_EXCESS = 0.5
# For k samples, unequal ties matter once their noncentrality passes a sqrt(k) + b k rho^2. The
# second term is what ties add by chance. Fitted to simulations; the study `few_rows` checks them.
_HARMFUL_NONCENTRALITY = 0.6
_CHANCE_NONCENTRALITY = 0.3
# Number of shuffled rows that two cores fit in about a minute.
_A_MINUTE = 1.2e10
# With either option, Student's t is conservative enough for few rows, as the study `single_checks`
# shows.
_DEPENDENCE = ("dependence", "cluster_by")


def _permutations(rows: Floats, family: int, request: Request) -> dict[str, Any] | None:
    """Advise enough permutations for the family, if they can finish in about a minute."""
    needed = permutations_needed(family, request.inference)
    work = needed * family * (rows.mean() + OVERHEAD)
    return {"permutations": needed} if work < _A_MINUTE else None


class Tests(NamedTuple):
    """The p-values or errors of the distinct pairs that have one, their rows, and their number."""

    p: Floats
    rows: Floats
    family: int

    @classmethod
    def of(cls, cells: Cells, call: Call, family: int | None = None) -> "Tests":
        """Take the cells of distinct pairs. They may be the strongest of a larger ``family``."""
        request = call.request
        # With dependent rows, Student's t already allows for the small effective size.
        by_weights = request.weighted and not request.has_dependent_rows
        p = cells[str(request.field("p-value") or request.field("error"))]
        rows = cells[str(request.field("effective count" if by_weights else "count"))]
        has_result = ~np.isnan(p)
        n_tests = np.count_nonzero(has_result) * call.info.parts
        family = family or math.ceil(n_tests / max(1, call.info.n_families))
        return cls(p[has_result], rows[has_result], family)


class TestCheck(WholeCheck[Tests]):
    """The stage after the tests of a family or of windows."""


class FewPermutations(TestCheck):
    """The least p-value that the permutations can give is too large to pass `p_adjust`."""

    name = "few permutations"

    def applies(self, call: Call) -> bool:
        return bool(call.inference.permutations and call.inference.p_adjust)

    def notes(self, subject: Tests, call: Call) -> Iterator[Note]:
        options = call.inference
        p = np.sort(subject.p)[: subject.family]
        least = options.sides / (int(options.permutations or 0) + 1)
        # A false discovery rate can still be met, if many pairs reach that p-value together.
        if len(p) and p[0] > least:
            p = np.full(len(p), least)
        if len(p) and adjust(p, options, subject.family).min() >= options.alpha:
            remedy = _permutations(subject.rows, subject.family, call.request)
            if remedy is None and subject.rows.min() >= _FOR_TAILS:
                remedy = reweighted_ranks(call.request) | {"permutations": None}
            text = f"With {options.permutations:,} permutations, no pair can pass p_adjust."
            yield Note(text, remedy, unless=_DEPENDENCE)


def _has_short_windows(tests: Tests, call: Call) -> bool:
    return bool(call.info.has_windows and len(tests.p) and np.median(tests.rows) < _FOR_WINDOWS)


class ShortWindows(TestCheck):
    """Most windows hold under ten effective rows, too few for an interval."""

    name = "short windows"

    def applies(self, call: Call) -> bool:
        return not call.inference.permutations

    def notes(self, subject: Tests, call: Call) -> Iterator[Note]:
        if _has_short_windows(subject, call):
            text = (
                f"Most windows hold under {_FOR_WINDOWS} effective rows, too few for an interval."
            )
            yield Note(text, words="Use a longer window.")


class FewRowsToAdjust(TestCheck):
    """In under 18 rows, the smallest p-values are too small, so `p_adjust` lets false ones through.

    Use permutations, or leave out the short pairs with `min_periods=`.
    """

    name = "few rows to adjust"

    def applies(self, call: Call) -> bool:
        uses_t = call.request.has_dependent_rows or call.estimator.reweight
        return bool(call.inference.p_adjust) and not (call.inference.permutations or uses_t)

    def notes(self, subject: Tests, call: Call) -> Iterator[Note]:
        _, rows, family = subject
        if (
            family < 2
            or rows.min(initial=np.inf) >= _FOR_TAILS
            or _has_short_windows(subject, call)
        ):
            return
        text = f"With only {rows.min():.0f} rows, p_adjust lets false results through."
        if rows.max() >= _FOR_TAILS and not call.request.weighted:
            words = f"To leave such pairs out, use min_periods={_FOR_TAILS}."
            yield Note(text, words=words, unless=_DEPENDENCE)
        else:
            yield Note(text, _permutations(rows, family, call.request), unless=_DEPENDENCE)


class Comparison(NamedTuple):
    """The estimates of some samples, along the first axis, and the result of ``compare``."""

    samples: SampleEstimates
    result: Cells


class ComparisonCheck(WholeCheck[Comparison]):
    """The stage after a comparison of samples."""


class ManySmallSamples(ComparisonCheck):
    """The errors of many small samples add up, so the p-values of `compare` are too small.

    Use reweighted ranks, whose F test allows for that.
    """

    name = "many small samples"

    def applies(self, call: Call) -> bool:
        return not (call.estimator.by_ranks or call.estimator.reweight)

    def notes(self, subject: Comparison, call: Call) -> Iterator[Note]:
        found = subject.samples
        usable = ~np.isnan(found.rho + found.precision)
        count = usable.sum(axis=0)
        precision = np.where(usable, found.precision, np.inf)
        common = np.where(usable, found.rho, 0).sum(axis=0) / count
        each = _EXCESS_AT_ZERO / precision + _EXCESS_BY_RHO * common**4 / precision**3
        excess = np.minimum(each, _MOST_EXCESS).sum(axis=0) / count
        small = (count > 1) & ((usable & (found.n < _SMALL_SAMPLE)).any(axis=0))
        dof = count[small] - 1
        # The true size of a 5 % test whose statistic is too large by that excess.
        rejects = scipy.special.chdtrc(dof, scipy.special.chdtri(dof, 0.05) / (1 + excess[small]))
        if (rejects > _HARMLESS_SIZE).any():
            text = "The samples are too small for their number, so the p-values are too small."
            yield Note(text, reweighted_ranks(call.request))


class UnequalTies(ComparisonCheck):
    """Ties shrink an estimate from ranks, so samples that differ in their ties seem to differ.

    Cut each sample at the same quantiles.
    """

    name = "unequal ties"

    def applies(self, call: Call) -> bool:
        return call.estimator.by_ranks

    def notes(self, subject: Comparison, call: Call) -> Iterator[Note]:
        found = subject.samples
        assert found.attenuation is not None
        precision = np.nan_to_num(found.precision * ~np.isnan(found.rho))
        rho = np.nan_to_num(found.rho)
        attenuation = np.nan_to_num(found.attenuation)
        common = np.clip(
            (precision * rho).sum(axis=0) / (precision * attenuation).sum(axis=0), -0.9, 0.9
        )
        expected = h(attenuation * common)
        centre = (precision * expected).sum(axis=0) / precision.sum(axis=0)
        noncentrality = (precision * (expected - centre) ** 2).sum(axis=0)
        count = (precision > 0).sum(axis=0)
        limit = _HARMFUL_NONCENTRALITY * np.sqrt(count) + _CHANCE_NONCENTRALITY * count * common**2
        if (noncentrality > limit).any():
            text = "The samples differ in their ties, so equal correlations seem to differ."
            words = "Cut each sample at the same quantiles first, as in x > x.quantile(0.8)."
            yield Note(text, words=words)


class FewClustersToPair(ComparisonCheck):
    """A paired comparison has more samples than clusters, and so no p-value."""

    name = "few clusters to pair"

    def notes(self, subject: Comparison, call: Call) -> Iterator[Note]:
        if (np.isnan(subject.result["p_value"]) & ~np.isnan(subject.result["statistic"])).any():
            yield Note("A paired test needs at least as many clusters as samples.")


class SharedRowsCheck(WholeCheck[str]):
    """The stage at which a host has seen that samples share rows. It may bring its own words."""


class SharedRows(SharedRowsCheck):
    """The samples of `compare` share the rows of one variable. Pass `paired=True`."""

    name = "shared rows"

    def notes(self, subject: str, call: Call) -> Iterator[Note]:
        text = "The samples share the rows of one variable, so the p-values are wrong."
        yield Note(text, None if subject else {"paired": True}, subject)
