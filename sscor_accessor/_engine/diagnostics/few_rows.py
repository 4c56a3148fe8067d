"""Checks of finished cells, for too few rows to trust the large-sample formulas."""

import math
from typing import Any

import numpy as np
import scipy

from ..._base.arrays import Floats
from ..data import Cells, LabelInfo
from ..estimate.pairs.batches import OVERHEAD
from ..estimate.theory import h
from ..inference.compare import SampleEstimates
from ..inference.multiplicity import adjust, permutations_needed
from ..request import Request
from .advice import use_ranks
from .remedies import Note, advise

# With fewer rows, the tails that p_adjust needs are too thin, and a window's interval too short.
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


def _too_few_permutations(p: Floats, rows: Floats, family: int, request: Request) -> None:
    """Warn if the least p-value that the permutations can give is too large to pass p_adjust."""
    options = request.inference
    least = options.sides / (int(options.permutations or 0) + 1)
    # A false discovery rate can still be met, if many pairs reach that p-value together.
    best = np.full(len(p), least) if p.min() > least else p
    if adjust(best, options, family).min() >= options.alpha:
        remedy = _permutations(rows, family, request)
        if remedy is None and rows.min() >= _FOR_TAILS:
            remedy = use_ranks(request) | {"permutations": None}
        text = f"With {options.permutations:,} permutations, no pair can pass p_adjust."
        advise(request, Note(text, remedy), unless=_DEPENDENCE)


def check_tests(cells: Cells, request: Request, info: LabelInfo, family: int | None = None) -> None:
    """Warn of windows and of adjusted p-values from few rows. Each cell is a distinct pair."""
    options = request.inference
    inferred = request.field("p-value") or request.field("error")
    # With dependent rows, Student's t already allows for the small effective size.
    by_weights = request.weighted and not request.has_dependent_rows
    count = (by_weights and request.field("effective count")) or request.field("count")
    if not (inferred and count):
        return
    p = cells[inferred]
    rows = cells[count]
    rows = rows[~np.isnan(p)]
    p = p[~np.isnan(p)]
    family = family or math.ceil(len(p) * info.parts / max(1, info.n_families))
    if not len(p):
        return
    if options.permutations:
        if options.p_adjust:
            _too_few_permutations(np.sort(p)[:family], rows, family, request)
    elif info.has_windows and np.median(rows) < _FOR_WINDOWS:
        text = f"Most windows hold under {_FOR_WINDOWS} effective rows, too few for an interval."
        advise(request, Note(text, words="Use a longer window."))
    elif options.p_adjust and family > 1 and rows.min() < _FOR_TAILS:
        if request.has_dependent_rows or request.estimator.reweight:  # both use Student's t
            return
        remedy = _permutations(rows, family, request)
        text = f"With only {rows.min():.0f} rows, p_adjust lets false results through."
        note = Note(text, remedy)
        if rows.max() >= _FOR_TAILS and not request.weighted:
            note = Note(text, words=f"To leave such pairs out, use min_periods={_FOR_TAILS}.")
        advise(request, note, unless=_DEPENDENCE)


def _many_small(found: SampleEstimates, request: Request) -> None:
    """In n rows, h varies more than 1 / n says, and the excess adds up over the samples."""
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
        advise(request, Note(text, use_ranks(request)))


def _unequal_ties(found: SampleEstimates, request: Request) -> None:
    """Ties shrink an estimate from ranks, so samples that differ in their ties seem to differ."""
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
        advise(request, Note(text, words=words))


def check_samples(cells: Cells, result: Cells, request: Request) -> None:
    """Warn of samples whose comparison misleads. They lie along the first axis."""
    if request.estimator.by_ranks:
        _unequal_ties(SampleEstimates(**cells), request)
    elif not request.estimator.reweight:  # whose F test allows for small samples
        _many_small(SampleEstimates(**cells), request)
    if (np.isnan(result["p_value"]) & ~np.isnan(result["statistic"])).any():
        advise(request, Note("A paired test needs at least as many clusters as samples."))
