"""Checks of finished cells, for too few rows to trust the large-sample formulas."""

from __future__ import annotations

import numpy as np

from ..._base.calls import warn
from ..data.labels import LabelInfo
from ..data.table import Cells
from ..estimate.theory import h
from ..inference.compare import Samples
from ..inference.multiplicity import permutations_needed
from ..request import Request
from .advice import use_ranks

# With fewer rows, the tails that p_adjust needs are too thin, and a window's interval too short.
_FOR_TAILS, _FOR_WINDOWS = 18, 10
# Samples with more rows do no harm however many they are, and neither does this size of a test.
_SMALL_SAMPLE, _HARMLESS_SIZE = 25, 0.09


def check_tests(cells: Cells, request: Request, info: LabelInfo, family: int) -> None:
    """Warn of adjusted p-values, and of windows, from few rows."""
    options = request.inference
    if not (request.uses_theory and (options.p_adjust or info.has_windows)):
        return
    # Student's t allows for the rows that dependence takes.
    rows = cells["n_eff" if request.weighted and not request.has_dependent_rows else "n"]
    rows = rows[~np.isnan(cells["p_value" if "p_value" in cells else "se"])]
    if not len(rows):
        return
    if info.has_windows and (typical := np.median(rows)) < _FOR_WINDOWS:
        warn(
            f"Most windows hold about {typical:.2g} effective rows. Below {_FOR_WINDOWS}, "
            "intervals are too short and p-values too small. Use a longer window or slower decay."
        )
    elif options.p_adjust and family > 1 and rows.min() < _FOR_TAILS:
        remedy = f"Pass min_periods={_FOR_TAILS} to leave them out."
        if rows.max() < _FOR_TAILS:
            remedy = "Use more rows."
            if "permutations" in request.attrs and not (
                request.weighted or request.has_dependent_rows or options.rho0
            ):
                remedy = (
                    f"Pass permutations={permutations_needed(family, options)}, which is exact."
                )
        warn(
            f"Some tests have only {rows.min():.2g} rows. Below {_FOR_TAILS}, small p-values are "
            f"too small, so p_adjust lets far more false results through than it says. {remedy}"
        )


def _many_small(found: Samples, request: Request) -> None:
    """In n rows, h varies more than 1 / n says, and the excess adds up over the samples."""
    from scipy.special import chdtrc, chdtri

    usable = ~np.isnan(found.rho + found.precision)
    count, size = usable.sum(axis=0), np.where(usable, found.precision, np.inf)
    common = np.where(usable, found.rho, 0).sum(axis=0) / count
    # Fitted to simulations of 8 to 30 normal rows.
    excess = np.minimum(1.2 / size + 580 * common**4 / size**3, 0.5).sum(axis=0) / count
    small = (count > 1) & ((usable & (found.n < _SMALL_SAMPLE)).any(axis=0))
    dof = count[small] - 1
    rejects = chdtrc(dof, chdtri(dof, 0.05) / (1 + excess[small]))
    if (rejects > _HARMLESS_SIZE).any():
        warn(
            "The samples are too small for their number: a 5 % test of equal correlations would "
            f"reject about {100 * rejects.max():.0f} % of the time."
        )
        warn(use_ranks(request))


def _unequal_ties(found: Samples) -> None:
    """Ties shrink an estimate from ranks, so samples that differ in their ties seem to differ."""
    assert found.attenuation is not None
    size = np.nan_to_num(found.precision * ~np.isnan(found.rho))
    rho, attenuation = np.nan_to_num(found.rho), np.nan_to_num(found.attenuation)
    common = np.clip((size * rho).sum(axis=0) / (size * attenuation).sum(axis=0), -0.9, 0.9)
    expected = h(attenuation * common)
    centre = (size * expected).sum(axis=0) / size.sum(axis=0)
    # By chance, each sample's ties add a little too.
    noncentrality, count = (size * (expected - centre) ** 2).sum(axis=0), (size > 0).sum(axis=0)
    if (noncentrality > 0.6 * np.sqrt(count) + 0.3 * count * common**2).any():
        warn(
            "The samples differ so much in their ties that ranks shrink their correlations "
            "unequally, and equal ones would seem to differ. Tie them alike first, by cutting each "
            "sample's variables at the same quantiles, as in x > x.quantile(0.8)."
        )


def check_samples(cells: Cells, request: Request) -> None:
    """Warn of samples whose comparison misleads. They lie along the first axis."""
    if request.estimator.by_ranks:
        _unequal_ties(Samples(**cells))
    else:
        _many_small(Samples(**cells), request)
