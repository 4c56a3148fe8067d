"""Checks of time: shared curves and cycles that the covariates leave in, and the stamps."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats
from ..._input.covariates import harmonics
from ..._input.spellings import ANNUAL_CYCLE
from ..._input.times import DAY
from . import profiles
from .evidence import Evidence, Finding, Kind
from .leftovers import least_squares, leftover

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
    kind: Kind,
    cause: object,
    basis: Floats,
    taken_out: Floats | None = None,
    codes: Floats | None = None,
    least: float = 0.0,
) -> Iterator[Finding]:
    """Find pairs whose residuals both follow a ``basis``, beyond what is ``taken_out`` already.

    The correlation that this adds must be harmful, and above ``least``.
    """
    chosen = evidence.some_variables(_VARIABLES)
    rows = np.flatnonzero(np.isfinite(basis[0]) & evidence.fitted.present[chosen].any(axis=0))
    if len(rows) < 2 * const.ROWS_PER_DEGREE or evidence.is_overfitted:
        return
    # Ranks would bend a strong curve into another shape, so far values are only clipped.
    values = evidence.fitted.clipped(chosen)[:, rows]
    levels = None if codes is None else codes[rows].astype(np.int64)
    taken_out = np.zeros((1, len(rows))) if taken_out is None else taken_out[:, rows]
    before, terms_before = least_squares(values, taken_out, levels)
    after, terms_after = least_squares(values, np.vstack([taken_out, basis[:, rows]]), levels)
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
    yield from pairs.found(kind, np.abs(bias) > harmful, bias, cause)


def _powers(times: Floats, degree: int) -> Floats:
    """Return the powers from 1 on of times, scaled to run from -1 to 1."""
    first, last = np.nanmin(times), np.nanmax(times)
    return (2 * (times - first) / (last - first) - 1) ** np.arange(1, degree + 1)[:, None]


def curved_trend(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that share a curve in a time, of which only a line is taken out."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None or "trends" in row_data.kinds:
        return
    described = zip(row_data.covariates[0], evidence.info.numeric_covariates, strict=True)
    for times, covariate in described:
        degree = min(np.isfinite(times).sum() // const.ROWS_PER_DEGREE, const.TREND_DEGREE)
        if covariate.kind == "times" and degree > 1 and np.nanmin(times) < np.nanmax(times):
            basis = _powers(times, degree)
            yield from _shared(evidence, "curved trend", covariate, basis[1:], basis[:1])


def season(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that share an annual cycle, of which only the months' means are taken out."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.year_shares is None or "cycles" in row_data.kinds:
        return
    covariates = evidence.info.covariates
    steps = next(each for each in covariates if each.kind == "year_shares")
    at = [each.item for each in covariates if each.kind == "categories"].index(steps.item)
    codes = list(evidence.codes("categories"))[at]
    basis = np.array(harmonics(row_data.year_shares[0]))
    yield from _shared(evidence, "season", steps, basis, codes=codes)


def growing_season(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs whose annual cycles both grow or fade, where a trend and a cycle are taken out."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None:
        return
    kinds = np.array(row_data.kinds)
    times = row_data.covariates[0, (kinds == "times") | (kinds == "trends")]
    waves = row_data.covariates[0, kinds == "cycles"]
    if row_data.year_shares is not None:
        waves = np.array(harmonics(row_data.year_shares[0]))
    if len(times) and len(waves) and np.nanmin(times[0]) < np.nanmax(times[0]):
        yield from _shared(evidence, "growing season", None, waves * _powers(times[0], 1))


def shared_cycle(evidence: Evidence) -> Iterator[Finding]:
    """Find dated pairs whose correlation is largely that of a shared annual or daily cycle."""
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
            yield from _shared(evidence, "cycle", part, waves, _powers(times, 1), least=_LARGELY)


def stamps(evidence: Evidence) -> Iterator[Finding]:
    """Find labels that hide the order in time, from a call that depends on it."""
    request = evidence.request
    follows_time = request.verb.in_sequence or request.inference.dependence == "serial"
    if follows_time and evidence.info.dates_as_text:
        yield from evidence.alone("text dates", evidence.usable, evidence.given.n)
    if request.verb.in_sequence and (np.diff(evidence.time_order) < 0).any():
        yield from evidence.alone("unsorted", evidence.usable, evidence.given.n)
