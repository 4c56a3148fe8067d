"""A check for ``changepoint``: a shift in one series' own level or spread passes for a break."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats
from ..estimate.ranks.ecdf import centred_ranks
from .evidence import Evidence, Finding

# Number of variables on each side that are examined.
_VARIABLES = 16
# The least shift in the mean rank that matters. A third of a standard deviation gives it. It and
# the limit of chance are fitted to simulations; the study `differences_and_changes` checks them.
_SHIFT = 0.1


def _shifts(scores: Floats, family: float) -> Flags:
    """Say which centred scores shift beyond chance, even if their rows are autocorrelated."""
    n = scores.shape[1]
    sums = scores.cumsum(axis=1)
    last = np.abs(sums).argmax(axis=1)[:, None]
    peak = np.take_along_axis(sums, last, axis=1)
    before, after = peak / (last + 1), -peak / np.maximum(n - last - 1, 1)
    steady = scores - np.where(np.arange(n) <= last, before, after)
    r = (steady[:, 1:] * steady[:, :-1]).sum(axis=1) / (steady**2).sum(axis=1)
    r = np.clip(r + 4 / n, 0, 1)  # the estimate errs low
    # The CUSUM statistic, with the long-run variance of an AR(1) series.
    statistic = np.abs(peak[:, 0]) / np.linalg.norm(scores, axis=1) * np.sqrt((1 - r) / (1 + r))
    matters = np.abs(before - after)[:, 0] > _SHIFT
    # Kolmogorov's tail, 2 exp(-2 x^2), is 0.5 % over the family at this limit.
    return matters & (statistic > math.sqrt(math.log(400 * family) / 2))


def shifts(evidence: Evidence) -> Iterator[Finding]:
    """Find series whose level shifts, or whose spread shifts apart from their partner's."""
    if not len(chosen := evidence.some_variables(_VARIABLES)):
        return
    fitted = evidence.fitted
    flags = np.zeros(len(evidence.variables), bool)
    flags[chosen] = _shifts(fitted.centred_ranks(chosen), len(chosen))
    yield from evidence.alone("shift", flags, flags * 1.0, "level")
    if flags.any():
        return
    spreads = centred_ranks(np.abs(fitted.values[chosen] - fitted.middle[chosen, :1]))
    scores = np.zeros(len(flags))
    scores[chosen] = np.where(_shifts(spreads, len(chosen)), 2, 0.6)  # one of two suffices
    pairs = evidence.suspects(scores)
    if len(pairs.n):
        apart = spreads[chosen.searchsorted(pairs.left)] - spreads[chosen.searchsorted(pairs.right)]
        yield from pairs.found("shift", _shifts(apart, 1), pairs.n, "spread")
