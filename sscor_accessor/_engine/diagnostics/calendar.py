"""Checks of time: a curve that a line leaves in, a season within the months, and the stamps."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats
from ..._input.covariates import harmonics
from ..data import Covariate
from ..estimate.covariates.rank_residuals import residuals_of
from . import profiles
from .evidence import Evidence, Finding, Kind
from .leftovers import leftover

# So many variables on each side are judged.
_VARIABLES = 16


def _shared(
    evidence: Evidence,
    kind: Kind,
    basis: Floats,
    taken_out: Floats,
    codes: Floats,
    cause: Covariate,
) -> Iterator[Finding]:
    """Find pairs whose residuals both follow a ``basis``, beyond what is ``taken_out`` already."""
    chosen = evidence.some_variables(_VARIABLES)
    rows = np.flatnonzero(np.isfinite(basis[0]) & evidence.fitted.present[chosen].any(axis=0))
    if len(rows) < 2 * const.ROWS_PER_DEGREE:
        return
    # Ranks would bend a strong curve into another shape, so far values are only clipped.
    values = evidence.fitted.clipped(chosen)[:, rows]
    before, terms_before = residuals_of(values, taken_out[:, rows], codes[:, rows])
    after, terms_after = residuals_of(
        values, np.vstack([taken_out, basis])[:, rows], codes[:, rows]
    )
    if terms_after == terms_before:
        return
    found = leftover(evidence, rows, before, after, terms_after - terms_before, both=True)
    scores = np.zeros(len(evidence.variables))
    scores[chosen] = np.sqrt(found.share.clip(0))
    harmful = profiles.HARMFUL * math.sqrt(2 / len(rows))
    harmful = harmful if evidence.request.verb.infers else max(harmful, profiles.VISIBLE)
    pairs = evidence.suspects(scores, harmful)
    x, y = (
        found.fitted[chosen.searchsorted(pairs.left)],
        found.fitted[chosen.searchsorted(pairs.right)],
    )
    bias = np.vecdot(x, y)
    yield from pairs.found(kind, np.abs(bias) > harmful, bias, cause)


def curved_trend(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that share a curve in a time, of which only a line is taken out."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None or "trends" in row_data.kinds:
        return
    for times, covariate in zip(
        row_data.covariates[0], evidence.info.numeric_covariates, strict=True
    ):
        known = np.isfinite(times)
        degree = min(known.sum() // const.ROWS_PER_DEGREE, const.TREND_DEGREE)
        if covariate.kind == "times" and degree > 1:
            scaled = 2 * (times - times[known].min()) / np.ptp(times[known]) - 1
            basis = scaled ** np.arange(1, degree + 1)[:, None]
            yield from _shared(evidence, "curved trend", basis[1:], basis[:1], basis[:0], covariate)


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
    yield from _shared(evidence, "season", basis, basis[:0], codes[None], steps)


def stamps(evidence: Evidence) -> Iterator[Finding]:
    """Find labels that hide the order in time, from a call that depends on it."""
    request = evidence.request
    follows_time = request.verb.in_sequence or request.inference.dependence == "serial"
    if follows_time and evidence.info.dates_as_text:
        yield from evidence.alone("text dates", evidence.usable, evidence.given.n)
    if request.verb.in_sequence and (np.diff(evidence.time_order) < 0).any():
        yield from evidence.alone("unsorted", evidence.usable, evidence.given.n)
