"""Checks for rows that resemble their neighbours."""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from . import keys, profiles
from .evidence import Evidence, Finding, Suspects

# So many variables on each side get the checks that need more than a sort.
_VARIABLES = 16
# The correlation that a shared trend must cause. The study `crossed` checks it.
_LINE = 0.06


def _related(seen: Evidence, left: Ints, right: Ints) -> Floats:
    """Return the square of Spearman's r. Related variables share their chance autocorrelations."""
    x, y = seen.own.centred_ranks(left), seen.own.centred_ranks(right)
    return (x * y).sum(axis=1) ** 2 / (x * x).sum(axis=1) / (y * y).sum(axis=1)


def _beyond_shared_chance(seen: Evidence, pairs: Suspects) -> Flags:
    """Ask more of the autocorrelations of two variables, the closer they are related."""
    r, n = np.abs(seen.own.autocorrelation), seen.own.n[pairs.left]
    weaker = np.minimum(r[pairs.left], r[pairs.right])
    low, high = (profiles.chance_autocorrelation(n, seen.family, twins) for twins in (False, True))
    needed = low.copy()  # it rises to ``high`` for twins
    if (doubtful := weaker <= high).any():
        related = _related(seen, pairs.left[doubtful], pairs.right[doubtful])
        needed[doubtful] += related**2 * (high - low)[doubtful]
    return weaker >= needed


def _neighbours(seen: Evidence) -> Iterator[Finding]:
    """Find pairs whose rows both resemble the ones before them, or both alternate."""
    own = seen.own
    chance = profiles.chance_autocorrelation(own.neighbours + 1, seen.family)
    r = np.where(np.abs(own.autocorrelation) > chance, own.autocorrelation, 0)
    if not r.any():
        return
    pairs = seen.suspects(np.maximum(r, 0), profiles.PERSISTENT)
    shared = r[pairs.left] * r[pairs.right]
    yield from pairs.found("neighbours", True, shared)
    if seen.info.layout == "time":
        yield from pairs.found("trend", shared > profiles.TRENDING, shared)
    if not _has_small_levels(seen):
        pairs = seen.suspects(np.maximum(-r, 0), profiles.PERSISTENT)
        # Few rows often alternate by chance, and two related variables then do so together.
        bad = _beyond_shared_chance(seen, pairs)
        yield from pairs.found("neighbours", bad, r[pairs.left] * r[pairs.right])


def _any_lag(seen: Evidence) -> Iterator[Finding]:
    """Find pairs that share a trend or a season, however weak it is at each lag."""
    if _has_small_levels(seen) or not len(chosen := seen.some_variables(_VARIABLES)):
        return
    terms, excess = seen.own.all_lags(chosen, min(seen.family, _VARIABLES))
    scores = np.zeros(len(seen.variables))
    scores[chosen] = 2 * excess
    pairs = seen.suspects(scores, (profiles.INFLATED - 1) ** 2)
    if len(pairs.n):
        left, right = chosen.searchsorted(pairs.left), chosen.searchsorted(pairs.right)
        related = _related(seen, pairs.left, pairs.right)
        inflation = 1 + 2 * (terms[left] * terms[right]).sum(axis=1) - related
        yield from pairs.found("neighbours", inflation > profiles.INFLATED, 1 - 1 / inflation)


def _shared_line(seen: Evidence) -> Iterator[Finding]:
    """Find pairs that share a straight trend. With a season too, it defeats ``"serial"``."""
    if seen.info.layout == "time" and "covar" in seen.request.written:
        chosen, slopes = seen.some_variables(_VARIABLES), np.zeros(len(seen.variables))
        ranks = seen.own.centred_ranks(chosen)
        slopes[chosen] = 12 * np.abs(ranks @ np.linspace(-0.5, 0.5, ranks.shape[1]))
        pairs = seen.suspects(slopes / seen.own.n, _LINE)
        yield from pairs.found("line", True, pairs.n)


def _has_small_levels(seen: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in seen.codes("categories"))


def independence(seen: Evidence) -> list[Finding]:
    """Find rows that depend on each other. Of keys and neighbours, report the cause that fits."""
    options, layout = seen.request.inference, seen.info.layout
    takes_keys = not (seen.request.verb.in_sequence or layout in ("grid", "stacked"))
    by_keys, groups = keys.grouped(seen) if takes_keys or options.clustered else ([], [])
    # Keys explain alike neighbours only if most neighbours share a key.
    share_key = np.mean(np.any([np.diff(each.codes) == 0 for each in groups], axis=0)) > 0.5
    neighbours = [] if share_key or options.states_iid else list(_neighbours(seen))
    if neighbours and not seen.in_sequence:  # the rows are only sorted
        neighbours = []
    if options.dependence == "serial":  # it allows for neighbours already
        return [] if neighbours or layout == "time" else by_keys
    in_spatial_blocks = options.clustered and layout in ("grid", "stacked", "irregular")
    if neighbours and not in_spatial_blocks:
        return [*neighbours, *_shared_line(seen)]
    if options.clustered or options.states_iid or (by_keys and layout != "time"):
        return by_keys
    at_any_lag = list(_any_lag(seen))
    return [*at_any_lag, *_shared_line(seen)] if at_any_lag and seen.in_sequence else by_keys
