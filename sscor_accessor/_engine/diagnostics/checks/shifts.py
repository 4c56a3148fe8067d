"""A check for ``changepoint``: a shift in one series' own level or spread passes for a break."""

import math

import numpy as np

from ...._base.arrays import Flags, Floats
from ...estimate.ranks.ecdf import centred_ranks
from ..evidence import Evidence, Finding
from ..records import Call, DataCheck, Found
from ..remedies import Note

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


class Shift(DataCheck[str]):
    """One series' own level or spread shifts, which `changepoint` takes for a changed correlation.

    Pass `window=`.
    """

    name = "shift"
    supersedes = ("autocorrelation", "trending levels", "shared trend")

    def applies(self, call: Call) -> bool:
        return call.verb.in_sequence and not call.inference.window

    def find(self, evidence: Evidence) -> list[Finding[str]]:
        if not len(chosen := evidence.some_variables(_VARIABLES)):
            return []
        fitted = evidence.fitted
        has_shift = np.zeros(len(evidence.variables), bool)
        has_shift[chosen] = _shifts(fitted.centred_ranks(chosen), len(chosen))
        if has_shift.any():
            return evidence.alone(has_shift, has_shift * 1.0, "level")
        spreads = centred_ranks(np.abs(fitted.values[chosen] - fitted.middle[chosen, :1]))
        scores = np.where(_shifts(spreads, len(chosen)), 2, 0.6)  # one of the two suffices
        pairs, left, right = evidence.pairs_among(chosen, scores, 1)
        if not len(left):
            return []
        return pairs.found(_shifts(spreads[left] - spreads[right], 1), pairs.n, "spread")

    def note(self, found: Found[str], call: Call) -> Note:
        worst = found.worst
        text = f"The {worst.cause} shifts in {found.where}, which looks like a changed correlation."
        return Note(text, {"window": int(np.clip(worst.n / 8, 11, 61)) | 1})
