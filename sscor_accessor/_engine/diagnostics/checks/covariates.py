"""Checks of the covariates: whether a straight line can control for them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ...._base.arrays import Flags, Floats, Ints
from ...._base.errors import listed, literal, shown
from ...._input.spellings import UNNAMED, as_category
from ...data.labels import Covariate
from ...estimate.ranks.ecdf import centred_ranks
from ...inference.clusters import lie_within
from .. import profiles
from ..codes import missing_codes
from ..evidence import ROWS_PER_TERM, Cause, Evidence, Finding
from ..excerpt import spread
from ..leftovers import least_squares, leftover
from ..levels import beyond_neighbours, level_means, within_levels
from ..records import Call, DataCheck, Found
from ..remedies import Note, replacing_covariates, reweighted_ranks
from .values import missing_code_note

# Number of sets of covariates that are examined, and of variables with each.
_SETS = 8
_VARIABLES = 64
# The next limits are fitted to simulations. The study `partial_on_real_data` checks those of a
# line, and `single_checks` those of levels. Far rows that share this many standard errors make a 5
# % test reject about 8 % of the time.
_EXTRAPOLATED = 0.25
# The share of the residuals' variance that a curve, or the levels, must explain to matter.
_CURVED = 0.05
_BY_LEVELS = 0.15
_MOST_PIECES = 20
# Levels of m rows shrink a correlation of 0.5 by about _BIAS / m^2. From so many standard errors
# on, a 95 % interval covers under 90 %. Fitted to simulations; the study `ranks_with_covariates`
# checks it.
_BIAS = 0.55
_BIAS_OF_TWO = 0.04
_HARMFUL_BIAS = 0.7


def _extrapolated(z: Floats, residuals: Floats) -> Floats:
    """Return how far the error of a slope shows in the residuals of rows far out in z.

    There it outweighs the noise, and both variables of a pair have its pattern. The measure is
    the sum of its shares in the rows, in units of the test statistic.
    """
    z = np.abs(z - np.median(z))
    if not (unit := np.median(z)) > 0:
        return np.zeros(len(residuals))
    z = np.minimum(z / unit, 1e50)
    error = z**2 / (np.minimum(z, 3) ** 2).sum()  # rows beyond two standard deviations count less
    noise = (residuals / (1.48 * np.median(np.abs(residuals), axis=1, keepdims=True))) ** 2
    return ((error / (error + noise + 1)).sum(axis=1) - 2) / math.sqrt(len(z))


def _level_codes(z: Floats) -> Ints | None:
    """Return the levels of a covariate that may name categories: integers that repeat."""
    levels, codes = np.unique(z, return_inverse=True)
    return codes if 2 < len(levels) <= 0.6 * len(z) and (levels == np.rint(levels)).all() else None


def _by_levels(evidence: Evidence, chosen: Ints, rows: Ints, ranks: Floats, codes: Ints) -> Floats:
    """Return the share of each variance by which levels differ from their neighbours, or 0."""
    present = evidence.fitted.present[chosen][:, rows]
    level = 0.005 / evidence.family
    for keys in evidence.row_data("clusters"):
        if lie_within(keys[rows], codes):  # the clusters' means are all that can tell levels apart
            _, firsts, clusters = np.unique(keys[rows], return_index=True, return_inverse=True)
            means = level_means(ranks, clusters)
            between_clusters = means[:, clusters].var(axis=1) / ranks.var(axis=1)
            excess = beyond_neighbours(means, np.ones(means.shape, bool), codes[firsts], level)
            return between_clusters * excess
    excess = beyond_neighbours(ranks, present, codes, level)
    if evidence.request.has_dependent_rows:  # a level may be no more than a few clusters
        rest = within_levels(ranks, codes)
        excess *= leftover(evidence, rows, ranks, rest, codes.max()).share > 0
    return excess


def _spline(z: Floats) -> Floats:
    """Return the basis of a curve in z, as ranks use it: a normal score and a linear spline."""
    shares = centred_ranks(z) + 0.5
    pieces = max(1, min(_MOST_PIECES, int(np.cbrt(len(z))), len(z) // 4 - 1))
    knots = np.arange(pieces)[:, None] / pieces
    return np.vstack([scipy.special.ndtri(shares), np.maximum(shares - knots, 0)])


class Faults(NamedTuple):
    """What is wrong with the numeric covariates. Each has at most one fault, the first here."""

    codes: list[Finding[tuple[Covariate, float]]]
    levels: list[Finding[Covariate]]
    curves: list[Finding[Covariate]]


def _examine_set(evidence: Evidence, numbers: Floats, chosen: Ints, faults: Faults) -> None:
    """Judge the covariates of the ``chosen`` variables, which share them."""

    def report(bad: Flags | bool, measure: Floats, cause: Cause) -> list[Finding[Cause]]:
        flags = np.zeros(len(evidence.variables), bool)
        measures = np.zeros(len(evidence.variables))
        flags[chosen] = bad
        measures[chosen] = measure
        return evidence.alone(flags, measures, cause)

    request = evidence.request
    rows = np.flatnonzero(evidence.fitted.present[chosen].any(axis=0))
    ranks = evidence.fitted.centred_ranks(chosen)[:, rows]
    described = zip(numbers[:, rows], evidence.info.numeric_covariates, strict=True)
    judged = [(z, each) for z, each in described if each.kind in ("covariates", "times")]
    codes_of = [_level_codes(z) for z, _ in judged]
    for (z, covariate), codes in zip(judged, codes_of, strict=True):
        if len(np.unique(z)) < 3:  # two values always lie on a line
            continue
        is_number = covariate.kind == "covariates"
        if is_number and not np.isnan(code := float(missing_codes(z[None])[0])):
            faults.codes.extend(report(True, np.ones(len(chosen)), (covariate, code)))
            continue
        if codes is not None:
            # The large effects of subjects would hide those of years.
            apart = [within_levels(ranks, c) for c in codes_of if c is not None and c is not codes]
            excess = np.max(
                [_by_levels(evidence, chosen, rows, r, codes) for r in (ranks, *apart)], 0
            )
            keys = [key.label for key in evidence.info.cluster_keys if key.label is not UNNAMED]
            are_levels = (is_number and covariate.item in keys) | (excess > _BY_LEVELS)
            if are_levels.any():
                faults.levels.extend(report(are_levels, excess, covariate))
                continue
        # Also with ranks, the scales of cov are those of a line's residuals.
        if is_number and (request.verb.in_units or not request.estimator.by_ranks):
            rest, n_terms = least_squares(ranks, _spline(z))
            curved = leftover(evidence, rows, ranks, rest, n_terms).share
            harmful = min(_CURVED, profiles.HARMFUL * math.sqrt(2 / len(rows)))
            far = _extrapolated(z, np.nan_to_num(evidence.fitted.values[chosen][:, rows]))
            is_bad = (curved > harmful) | (far > _EXTRAPOLATED)
            faults.curves.extend(report(is_bad, np.fmax(curved, far), covariate))


def _faults(evidence: Evidence) -> Faults:
    faults = Faults([], [], [])
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None:
        return faults
    for set_number in spread(row_data.count, _SETS):
        chosen = np.flatnonzero((row_data.sets == set_number) & evidence.usable)
        if len(chosen):
            chosen = chosen[spread(len(chosen), _VARIABLES)]
            _examine_set(evidence, row_data.covariates[set_number], chosen, faults)
    return faults


def ranks_or_words(text: str, words: str, call: Call) -> Note:
    """Advise ranks for the covariates, unless the method has none, or keeps a scale with them."""
    if call.verb.in_units or "margins" not in call.request.options:
        return Note(text, words=words)
    return Note(text, reweighted_ranks(call.request))


class CodeInCovariate(DataCheck[tuple[Covariate, float]]):
    """A covariate has a value such as -999. If it means missing, mask it."""

    name = "code in a covariate"
    supersedes_in_its_variables = ("skew or ties", "long tail", "outliers")
    has_a_line_for_each_cause = True

    def applies(self, call: Call) -> bool:
        return call.request.has_covariates

    def find(self, evidence: Evidence) -> list[Finding[tuple[Covariate, float]]]:
        return evidence.shared(_faults).codes

    def note(self, found: Found[tuple[Covariate, float]], call: Call) -> Note:
        covariate, code = found.worst.cause
        return missing_code_note(code, f"the covariate {shown(covariate.name)}", covariate.item)


class NumberedLevels(DataCheck[Covariate]):
    """A covariate of numbers acts as categories, as the numbers of subjects do.

    If it names groups, spell it `"C(label)"`.
    """

    name = "numbered levels"
    supersedes = ("autocorrelation", "groups differ", "clusters", "shared trend")

    def applies(self, call: Call) -> bool:
        return call.request.has_covariates

    def find(self, evidence: Evidence) -> list[Finding[Covariate]]:
        return evidence.shared(_faults).levels

    def note(self, found: Found[Covariate], call: Call) -> Note:
        covariates = list(dict.fromkeys(finding.cause for finding in found.findings))
        names = listed(each.name for each in covariates)
        text = f"The covariate {names} counts as a number, but its values act as categories."
        items = {each.item: as_category(each.item) for each in covariates}
        covar = replacing_covariates(call.request, items)
        remedy = f"use covar={literal(covar)}"
        if UNNAMED in items:
            remedy = f"pass it as {call.info.as_category}"
        elif UNNAMED in covar:
            remedy = f"spell it {literal(list(items.values()))}"
        return Note(
            text, words=f"If they name groups, then for the relation within those, {remedy}."
        )


class CurvedCovariate(DataCheck[Covariate]):
    """A covariate is skewed or acts through a curve, so a line leaves part of its effect in.

    Use reweighted ranks, which fit a curve.
    """

    name = "curved covariate"

    def applies(self, call: Call) -> bool:
        return call.request.has_covariates

    def find(self, evidence: Evidence) -> list[Finding[Covariate]]:
        return evidence.shared(_faults).curves

    def note(self, found: Found[Covariate], call: Call) -> Note:
        text = (
            f"The covariate {shown(found.worst.cause.name)} is skewed or acts through a curve, so "
            "a line controls for only part of it."
        )
        return ranks_or_words(text, "Transform it, or add its powers as covariates.", call)


class FewRowsForEachTerm(DataCheck[None]):
    """With few rows for each covariate or level, the robust regression shrinks the estimate.

    Use reweighted ranks. For a slope, subtract each level's mean instead.
    """

    name = "few rows for each term"

    def applies(self, call: Call) -> bool:
        return call.request.has_covariates and (call.could_rank or call.verb.needs.slope)

    def find(self, evidence: Evidence) -> Iterator[Finding[None]]:
        n = evidence.given.n
        is_few = (n < ROWS_PER_TERM * evidence.n_terms) & evidence.is_typical
        yield from evidence.alone(is_few, 1 / n, None)
        for codes in evidence.row_data("categories"):
            sizes = np.bincount(codes[np.isfinite(codes)].astype(np.int64))
            sizes = sizes[sizes > 1]
            bias = np.where(sizes == 2, _BIAS_OF_TWO, _BIAS / sizes**2) @ sizes / sizes.sum()
            se = 1.1 / np.sqrt((sizes - 1).sum() * evidence.multiplicity)
            yield from evidence.alone(bias > _HARMFUL_BIAS * se, bias / se, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = "With so few rows for each term of covar=, the estimates shrink."
        if not call.verb.needs.slope:
            return Note(text, reweighted_ranks(call.request))
        if not any(each.kind == "categories" for each in call.info.covariates):
            return Note(text, words="Control for fewer covariates.")
        words = (
            "Subtract each subject's mean from both variables instead, and keep the subjects as "
            "clusters. An outlier then spoils its subject's other rows."
        )
        return Note(text, words=words)
