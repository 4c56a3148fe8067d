"""Where a correlation changed: the peak of the running sum of the rows' influence values."""

import dataclasses

import numpy as np
import scipy

from ..._base.arrays import Array, Floats, Ints
from ..._input.options import Inference
from ..data import Cells
from ..estimate.pairs.block import Block
from ..estimate.pairs.fit import Fit
from .dependence import dependence_of

#: The work of locating a break and fitting both sides, in fits.
COST = 17.0


def _on_rows(fit: Fit, rows: Ints, kept: Array) -> Floats:
    """Fit each pair afresh on the rows that it keeps."""
    copies = fit.block.variables.take(fit.block.originals[np.append(fit.left, fit.right)], rows)
    copies.values[~np.vstack([kept, kept])] = np.nan
    block = Block.whole(copies, dataclasses.replace(fit.block.estimator, min_periods=None))
    left, right = np.arange(len(copies)).reshape(2, -1)
    return Fit(block, left, right, slice(0, 1)).rho[0]


def changepoint(fit: Fit, options: Inference) -> Cells:
    """Return the fields of ``changepoint``. ``at`` is the first aligned row after the break."""
    statistic, at, rho_before, rho_after = np.full((4, *fit.rho.shape), np.nan)
    dependence = dependence_of(options)
    steady = np.zeros_like(fit.influences)
    for r in np.flatnonzero(~np.isnan(fit.rho).all(axis=1)):
        span = slice(fit.bounds[r], fit.bounds[r + 1])
        usable = ~np.isnan(fit.rho[r])
        influences = fit.influences[:, span]
        complete = fit.complete[:, span]
        rows = fit.rows[span]
        # The break follows the row at which the partial sum is largest in size.
        sums = influences.cumsum(axis=1)
        last = np.abs(sums).argmax(axis=1)[:, None]
        peak = np.take_along_axis(sums, last, axis=1)
        seen = complete.cumsum(axis=1)  # missing values after that row still lie before the break
        before = seen <= np.maximum(np.take_along_axis(seen, last, axis=1), 1)
        if dependence.needs_influences:
            # Centre each side of the break, so that the break is not taken for autocorrelation.
            n_before = np.count_nonzero(complete & before, axis=1, keepdims=True).clip(1)
            n_after = np.count_nonzero(complete & ~before, axis=1, keepdims=True).clip(1)
            means = np.where(before, peak / n_before, -peak / n_after)
            steady[:, span] = influences - means * complete
        length = np.linalg.norm(influences, axis=1)
        varies = usable & (length > 1e-10)  # collinear points have no change to find
        statistic[r, usable] = (np.abs(peak[:, 0]) / np.where(varies, length, np.inf))[usable]
        at[r, varies] = rows[0] + before[varies].sum(axis=1)
        rho_before[r] = _on_rows(fit, rows, before & complete & varies[:, None])
        rho_after[r] = _on_rows(fit, rows, ~before & complete & varies[:, None])
    # Dependence multiplies the standard deviation of the partial sums by the root of the inflation.
    n_eff = dependence.inflated(fit, dependence.inflation(fit, steady)).n_eff
    statistic *= np.sqrt(n_eff / fit.free_rows)
    # Without a break the sum is a Brownian bridge, whose peak has Kolmogorov's distribution.
    p_value = scipy.special.kolmogorov(statistic + fit.theory.overshoot / np.sqrt(n_eff))
    cells = {"statistic": statistic, "p_value": p_value, "at": at}
    cells |= {"rho_before": rho_before, "rho_after": rho_after}
    return cells | {"n": fit.n, "n_eff": n_eff}
