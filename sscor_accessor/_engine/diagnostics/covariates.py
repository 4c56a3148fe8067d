"""Checks of numeric covariates: whether a straight line can take them out."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from ..._base.arrays import Flags, Floats, Ints
from ..._input.spellings import UNNAMED
from ..estimate.ranks.ecdf import centred_ranks
from ..inference.clusters import lie_within
from . import profiles
from .evidence import ROWS_PER_TERM, Evidence, Finding, Kind
from .excerpt import spread
from .leftovers import least_squares, leftover
from .profiles import Profiles, beyond_neighbours, level_means, within_levels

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
    for keys in evidence.codes("clusters"):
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


def _one_set(evidence: Evidence, numbers: Floats, chosen: Ints) -> Iterator[Finding]:
    """Judge the covariates of the ``chosen`` variables, which share them."""

    def report(kind: Kind, bad: Flags | bool, measure: Floats, cause: object) -> Iterator[Finding]:
        flags = np.zeros(len(evidence.variables), bool)
        measures = np.zeros(len(evidence.variables))
        flags[chosen] = bad
        measures[chosen] = measure
        return evidence.alone(kind, flags, measures, cause)

    rows = np.flatnonzero(evidence.fitted.present[chosen].any(axis=0))
    n = len(rows)
    ranks = evidence.fitted.centred_ranks(chosen)[:, rows]
    described = zip(numbers[:, rows], evidence.info.numeric_covariates, strict=True)
    judged = [(z, each) for z, each in described if each.kind in ("covariates", "times")]
    codes_of = [_level_codes(z) for z, _ in judged]
    for (z, covariate), codes in zip(judged, codes_of, strict=True):
        if len(np.unique(z)) < 3:  # two values always lie on a line
            continue
        is_number = covariate.kind == "covariates"
        if is_number and not np.isnan(code := Profiles(z[None]).missing_codes[0]):
            yield from report("missing code", True, np.ones(len(chosen)), (covariate, float(code)))
            continue
        request = evidence.request
        # Also with ranks, the scales of cov are those of a line's residuals.
        needs_a_line = is_number and (request.verb.in_units or not request.estimator.by_ranks)
        curved = np.zeros(len(chosen))
        if needs_a_line:
            rest, n_terms = least_squares(ranks, _spline(z))
            curved = leftover(evidence, rows, ranks, rest, n_terms).share
        if codes is not None:
            # The large effects of subjects would hide those of years.
            apart = [within_levels(ranks, c) for c in codes_of if c is not None and c is not codes]
            excess = np.max(
                [_by_levels(evidence, chosen, rows, r, codes) for r in (ranks, *apart)], 0
            )
            keys = [key.label for key in evidence.info.cluster_keys if key.label is not UNNAMED]
            are_levels = (is_number and covariate.item in keys) | (excess > _BY_LEVELS)
            if are_levels.any():
                yield from report("levels", are_levels, excess, covariate)
                continue
        if needs_a_line:
            harmful = min(_CURVED, profiles.HARMFUL * math.sqrt(2 / n))
            far = _extrapolated(z, np.nan_to_num(evidence.fitted.values[chosen][:, rows]))
            is_bad = (curved > harmful) | (far > _EXTRAPOLATED)
            yield from report("no line", is_bad, np.fmax(curved, far), covariate)


def covariates(evidence: Evidence) -> Iterator[Finding]:
    """Find covariates that are far out, act through a curve, or are categories."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None:
        return
    for set_number in spread(row_data.count, _SETS):
        chosen = np.flatnonzero((row_data.sets == set_number) & evidence.usable)
        if len(chosen):
            chosen = chosen[spread(len(chosen), _VARIABLES)]
            yield from _one_set(evidence, row_data.covariates[set_number], chosen)


def few_rows_a_term(evidence: Evidence) -> Iterator[Finding]:
    """Find covariates with so few rows for each term, or level, that a robust fit shrinks rho."""
    n = evidence.given.n
    is_few = (n < ROWS_PER_TERM * evidence.n_terms) & evidence.is_typical
    yield from evidence.alone("few rows a term", is_few, 1 / n)
    for codes in evidence.codes("categories"):
        sizes = np.bincount(codes[np.isfinite(codes)].astype(np.int64))
        sizes = sizes[sizes > 1]
        bias = np.where(sizes == 2, _BIAS_OF_TWO, _BIAS / sizes**2) @ sizes / sizes.sum()
        se = 1.1 / np.sqrt((sizes - 1).sum() * evidence.multiplicity)
        yield from evidence.alone("few rows a term", bias > _HARMFUL_BIAS * se, bias / se)
