"""Checks of numeric covariates: whether a straight line can take them out."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..._base.errors import quoted
from ..estimate.covariates.projection import Projection
from . import profiles
from .evidence import Evidence, Finding, Kind
from .excerpt import spread
from .profiles import Profiles, level_excess

# So many sets of covariates are judged, and so many variables with each.
_SETS = 8
_VARIABLES = 64
# The next limits, and that of chance, are fitted to simulations. The study `partial` checks those
# of a line, and `checks` those of levels.
# Quantiles this lopsided mark a skewed covariate. A lognormal one has 0.45.
_SKEWED = 0.3
# Far rows that share this many standard errors make a 5 % test reject about 8 % of the time.
_EXTRAPOLATED = 0.25
# The share of the residuals' variance that a curve, or the levels, must explain to matter.
_CURVED = 0.05
_BY_LEVELS = 0.15
# With so few levels, categories are the plain remedy even for a smooth curve.
_FEW_LEVELS = 31
# Levels of m rows shrink a correlation of 0.5 by about _BIAS / m^2. From so many standard errors
# on, a 95 % interval covers under 90 %. Fitted to simulations; the study `covariates` checks it.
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


def _beyond_chance(explained: Floats, n_terms: int, n: int, family: float) -> Floats:
    """Return the share of variance beyond chance that so many vectors explain, or zero."""
    limit = (
        n_terms + (3 + math.log(family) / 4) * math.sqrt(2 * n_terms) + 10 + 2 * math.log(family)
    )
    return np.where(explained * n > limit, (explained * n - n_terms) / (n - n_terms), 0)


def _one_covariate(
    evidence: Evidence, z: Floats, chosen: Ints, label: object, is_time: bool
) -> Iterator[Finding]:
    def report(kind: Kind, bad: Flags | bool, measure: Floats | float) -> Iterator[Finding]:
        flags = np.zeros(len(evidence.variables), bool)
        measures = np.zeros(len(evidence.variables))
        flags[chosen] = bad
        measures[chosen] = measure
        return evidence.alone(kind, flags, measures, label)

    rows = np.flatnonzero(np.isfinite(z) & evidence.fitted.present[chosen].any(axis=0))
    levels, codes = np.unique(z := z[rows], return_inverse=True)
    if len(levels) < 3:  # two values always lie on a line
        return
    n = len(z)
    ranks = evidence.fitted.centred_ranks(chosen)[:, rows]
    curved = np.zeros(len(chosen))
    if not (evidence.request.estimator.by_ranks or is_time):  # of a time, ranks take out a line too
        projection = Projection(z[None], np.empty((0, n)), np.empty((0, n)), np.ones(n))
        explained = 1 - (projection.residuals(ranks) ** 2).sum(axis=1) / (ranks**2).sum(axis=1)
        curved = _beyond_chance(explained, projection.n_terms, n, evidence.family)
        harmful = min(_CURVED, profiles.HARMFUL * math.sqrt(2 / n))
        yield from report("no line", curved > harmful, curved)
        skewed = Profiles(z[None]).lopsidedness[0] > max(_SKEWED, 3 / math.sqrt(n))
        far = _extrapolated(z, np.nan_to_num(evidence.fitted.values[chosen][:, rows]))
        yield from report("no line", (far > _EXTRAPOLATED) | skewed, far)
    if len(levels) <= 0.6 * n and (levels == np.rint(levels)).all():
        excess = level_excess(
            ranks, evidence.fitted.present[chosen][:, rows], codes, 0.005 / evidence.family
        )
        smooth = 0 if len(levels) <= _FEW_LEVELS else curved
        is_key = not is_time and quoted(label) in [k.name for k in evidence.info.cluster_keys]
        yield from report("levels", is_key | (excess - smooth > _BY_LEVELS), excess)


def covariates(evidence: Evidence) -> Iterator[Finding]:
    """Find covariates that are skewed or far out, act through a curve, or are categories."""
    row_data = evidence.variables.row_data
    if row_data is None or row_data.covariates is None:
        return
    for set_number in spread(row_data.count, _SETS):
        chosen = np.flatnonzero((row_data.sets == set_number) & evidence.usable)
        chosen = chosen[spread(len(chosen), _VARIABLES)]
        for at, label in enumerate(evidence.info.covariates if len(chosen) else ()):
            is_time = at >= len(evidence.info.covariates) - row_data.times
            yield from _one_covariate(
                evidence, row_data.covariates[set_number, at], chosen, label, is_time
            )


def small_levels(evidence: Evidence) -> Iterator[Finding]:
    """Find categories whose levels have so few rows that their robust centres shrink estimates."""
    for codes in evidence.codes("categories"):
        sizes = np.bincount(codes[np.isfinite(codes)].astype(np.int64))
        sizes = sizes[sizes > 1]
        bias = np.where(sizes == 2, _BIAS_OF_TWO, _BIAS / sizes**2) @ sizes / sizes.sum()
        se = 1.1 / np.sqrt((sizes - 1).sum() * evidence.multiplicity)
        yield from evidence.alone("small levels", bias > _HARMFUL_BIAS * se, bias / se)
