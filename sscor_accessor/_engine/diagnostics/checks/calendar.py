"""Checks of time: shared curves and cycles that the covariates leave in, and the time stamps."""

import math
from collections.abc import Iterator

import numpy as np

from ...._base import constants as const
from ...._base.arrays import Floats
from ...._base.errors import shown
from ...._input.covariates import harmonics
from ...._input.spellings import ANNUAL_CYCLE, TREND, UNNAMED
from ...._input.times import DAY, PARSE_DATES
from ...data.labels import Covariate
from .. import profiles
from ..evidence import Cause, Evidence, Finding
from ..leftovers import least_squares, leftover
from ..records import Call, DataCheck, Found
from ..remedies import Note, replacing_covariates, use_covariates
from .covariates import ranks_or_words

# Number of variables on each side that are examined.
_VARIABLES = 16
# An estimate is largely a cycle's if the cycle adds this much to the correlation. The study
# `silent_troubles` checks it.
_LARGELY = 0.25
# A cycle can be told from a trend once it has come round this often, with rows in this many
# twelfths of its period.
_LEAST_TURNS = 1.9
_LEAST_STEPS = 4


def _shared(
    evidence: Evidence,
    cause: Cause,
    basis: Floats,
    removed: Floats | None = None,
    codes: Floats | None = None,
    least: float = 0.0,
) -> Iterator[Finding[Cause]]:
    """Find pairs whose residuals both follow a ``basis``, beyond what is ``removed`` already.

    The correlation that this adds must be harmful, and above ``least``.
    """
    chosen = evidence.some_variables(_VARIABLES)
    rows = np.flatnonzero(np.isfinite(basis[0]) & evidence.fitted.present[chosen].any(axis=0))
    if len(rows) < 2 * const.ROWS_PER_DEGREE or evidence.is_overfitted:
        return
    # Ranks would bend a strong curve into another shape, so far values are only clipped.
    values = evidence.fitted.clipped(chosen)[:, rows]
    levels = None if codes is None else codes[rows].astype(np.int64)
    removed = np.zeros((1, len(rows))) if removed is None else removed[:, rows]
    before, terms_before = least_squares(values, removed, levels)
    after, terms_after = least_squares(values, np.vstack([removed, basis[:, rows]]), levels)
    harmful = max(least, profiles.HARMFUL * math.sqrt(2 / len(rows)))
    harmful = harmful if evidence.request.verb.infers else max(harmful, profiles.VISIBLE)
    if (
        terms_after == terms_before
        or not (np.vecdot(after, after) < (1 - harmful) * np.vecdot(before, before)).any()
    ):
        return
    found = leftover(evidence, rows, before, after, terms_after - terms_before, both=True)
    pairs, left, right = evidence.pairs_among(chosen, np.sqrt(found.share.clip(0)), harmful)
    bias = np.vecdot(found.fitted[left], found.fitted[right])
    yield from pairs.found(np.abs(bias) > harmful, bias, cause)


def _powers(times: Floats, degree: int) -> Floats:
    """Return the powers from 1 on of times, scaled to run from -1 to 1."""
    first, last = np.nanmin(times), np.nanmax(times)
    return (2 * (times - first) / (last - first) - 1) ** np.arange(1, degree + 1)[:, None]


def _other_part(text: str, covariate: Covariate, part: str, call: Call) -> Note:
    """Advise another part of a time in the place of a covariate."""
    if covariate.item is UNNAMED:
        return Note(text, words=f'Name the times by their label, and use covar="label.{part}".')
    label = covariate.item
    if part != TREND:
        label = str(label).removeprefix("C(").rpartition(".")[0]
    covar = replacing_covariates(call.request, {covariate.item: f"{label}.{part}"})
    return Note(text, {"covar": covar})


def control_for_time(purpose: str, part: str | None, call: Call) -> str:
    """Write a sentence that offers the rows' time, or a part of it, as a covariate."""
    time = call.info.time
    if "covar" not in call.request.options or time is UNNAMED:
        return f"{purpose}, use the residuals of a fit."
    return use_covariates(purpose, call.request, [time if part is None else f"{time}.{part}"])


class CurvedTrend(DataCheck[Covariate]):
    """A date in `covar=` controls for a linear trend, but both variables share a curve.

    Use `"time.trend"`.
    """

    name = "curved trend"
    supersedes = ("shared trend", "trending levels")

    def applies(self, call: Call) -> bool:
        kinds = {each.kind for each in call.info.covariates}
        return "times" in kinds and "trends" not in kinds

    def find(self, evidence: Evidence) -> Iterator[Finding[Covariate]]:
        described = zip(
            evidence.row_data("covariates"), evidence.info.numeric_covariates, strict=True
        )
        for times, covariate in described:
            degree = min(np.isfinite(times).sum() // const.ROWS_PER_DEGREE, const.TREND_DEGREE)
            if covariate.kind == "times" and degree > 1 and np.nanmin(times) < np.nanmax(times):
                basis = _powers(times, degree)
                yield from _shared(evidence, covariate, basis[1:], basis[:1])

    def note(self, found: Found[Covariate], call: Call) -> Note:
        text = f"A linear trend leaves a shared curve in time in {found.where}."
        return _other_part(text, found.worst.cause, TREND, call)


class CoarseSeasons(DataCheck[Covariate]):
    """Months or seasons in `covar=` leave part of a shared annual cycle in.

    Use `"time.annual_cycle"`.
    """

    name = "coarse seasons"
    supersedes = ("shared trend", "shared cycle")

    def applies(self, call: Call) -> bool:
        kinds = {each.kind for each in call.info.covariates}
        return "year_shares" in kinds and "cycles" not in kinds

    def find(self, evidence: Evidence) -> Iterator[Finding[Covariate]]:
        covariates = evidence.info.covariates
        steps = next(each for each in covariates if each.kind == "year_shares")
        at = [each.item for each in covariates if each.kind == "categories"].index(steps.item)
        basis = np.array(harmonics(evidence.row_data("year_shares")))
        return _shared(evidence, steps, basis, codes=evidence.row_data("categories")[at])

    def note(self, found: Found[Covariate], call: Call) -> Note:
        steps = found.worst.cause
        text = f"The steps of {shown(steps.name)} leave part of the annual cycle in {found.where}."
        return _other_part(text, steps, ANNUAL_CYCLE, call)


class GrowingCycle(DataCheck[None]):
    """The annual cycles of both variables grow or fade, so part of them stays in.

    Use reweighted ranks, or take logarithms.
    """

    name = "growing cycle"
    supersedes = ("autocorrelation", "shared trend", "trending levels")

    def applies(self, call: Call) -> bool:
        return bool(call.info.numeric_covariates) and not call.estimator.by_ranks

    def find(self, evidence: Evidence) -> Iterator[Finding[None]]:
        kinds = np.array([each.kind for each in evidence.info.numeric_covariates])
        times = evidence.row_data("covariates")[(kinds == "times") | (kinds == "trends")]
        waves = evidence.row_data("covariates")[kinds == "cycles"]
        if len(shares := evidence.row_data("year_shares")):
            waves = np.array(harmonics(shares))
        if len(times) and len(waves) and np.nanmin(times[0]) < np.nanmax(times[0]):
            yield from _shared(evidence, None, waves * _powers(times[0], 1))

    def note(self, found: Found[None], call: Call) -> Note:
        text = f"The annual cycle changes its size over time in {found.where}, and part stays in."
        return ranks_or_words(text, "If it grows with the level, take logarithms.", call)


class SharedCycle(DataCheck[str]):
    """The correlation of two dated series is largely that of a shared annual or daily cycle.

    For the relation apart from it, control for `"time.annual_cycle"` or `"time.hour"`.
    """

    name = "shared cycle"
    supersedes = ("trending levels",)

    def applies(self, call: Call) -> bool:
        is_dated = call.info.year is not None
        return is_dated and call.may_be_dependent and "covar" in call.request.options

    def find(self, evidence: Evidence) -> Iterator[Finding[str]]:
        times = evidence.rows.stamps
        if evidence.info.year is None or times is None or not np.isfinite(times).all():
            return
        span = times.max() - times.min()
        for period, part in ((evidence.info.year, ANNUAL_CYCLE), (DAY, "hour")):
            if span < _LEAST_TURNS * period:
                continue
            shares = times % period / period
            if len(np.unique(np.rint(12 * shares) % 12)) >= _LEAST_STEPS:
                waves = np.array(harmonics(shares)[:4])
                yield from _shared(evidence, part, waves, _powers(times, 1), least=_LARGELY)

    def note(self, found: Found[str], call: Call) -> Note:
        part = found.worst.cause
        cycle, turns = ("annual", "seasons") if part == ANNUAL_CYCLE else ("daily", "hours")
        text = f"The estimate for {found.where} is largely that of a shared {cycle} cycle."
        return Note(
            text, words=control_for_time(f"For the relation apart from the {turns}", part, call)
        )


class Unsorted(DataCheck[None]):
    """`changepoint` follows the given order of the rows, which is not that of their dates."""

    name = "unsorted dates"

    def applies(self, call: Call) -> bool:
        return call.verb.in_sequence

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        is_unsorted = (np.diff(evidence.time_order) < 0).any()
        return evidence.alone(evidence.usable & is_unsorted, evidence.given.n, None)

    def note(self, found: Found[None], call: Call) -> Note:
        return Note("The rows are not in the order of time.", words="Sort them by time first.")


class DatesAsText(DataCheck[None]):
    """The call depends on the order in time, but the dates were never parsed."""

    name = "dates as text"

    def applies(self, call: Call) -> bool:
        follows_time = call.verb.in_sequence or call.inference.dependence == "serial"
        return follows_time and call.info.dates_as_text

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        return evidence.alone(evidence.usable, evidence.given.n, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = "The rows' dates are text, so their order and their gaps are not seen."
        return Note(text, words=PARSE_DATES)
