"""Checks for rows that resemble their neighbours."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from . import keys, profiles
from .evidence import Evidence, Finding, Suspects

# So many variables on each side get the checks that need more than a sort.
_VARIABLES = 16
# The correlation that a shared trend must cause. The study `crossed` checks it.
_LINE = 0.06
# A trait explains alike neighbours if it leaves less than this share of their likeness.
_EXPLAINED = 0.3


def _related(evidence: Evidence, left: Ints, right: Ints) -> Floats:
    """Return the square of Spearman's r. Related variables share their chance autocorrelations."""
    x = evidence.fitted.centred_ranks(left)
    y = evidence.fitted.centred_ranks(right)
    return (x * y).sum(axis=1) ** 2 / (x * x).sum(axis=1) / (y * y).sum(axis=1)


def _beyond_shared_chance(evidence: Evidence, pairs: Suspects) -> Flags:
    """Ask more of the autocorrelations of two variables, the closer they are related."""
    r = np.abs(evidence.fitted.autocorrelation)
    n = evidence.fitted.n[pairs.left]
    weaker = np.minimum(r[pairs.left], r[pairs.right])
    low, high = (
        profiles.chance_autocorrelation(n, evidence.family, twins) for twins in (False, True)
    )
    needed = low.copy()  # it rises to ``high`` for twins
    if (borderline := weaker <= high).any():
        related = _related(evidence, pairs.left[borderline], pairs.right[borderline])
        needed[borderline] += related**2 * (high - low)[borderline]
    return weaker >= needed


def _neighbours(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs whose rows both resemble the ones before them, or both alternate."""
    fitted = evidence.fitted
    chance = profiles.chance_autocorrelation(fitted.neighbours + 1, evidence.family)
    r = np.where(np.abs(fitted.autocorrelation) > chance, fitted.autocorrelation, 0)
    if not r.any():
        return
    pairs = evidence.suspects(np.maximum(r, 0), profiles.PERSISTENT)
    shared = r[pairs.left] * r[pairs.right]
    yield from pairs.found("neighbours", True, shared)
    if evidence.info.layout == "time":
        yield from pairs.found("trend", shared > profiles.TRENDING, shared)
    if not _has_small_levels(evidence):
        pairs = evidence.suspects(np.maximum(-r, 0), profiles.PERSISTENT)
        # Few rows often alternate by chance, and two related variables then do so together.
        bad = _beyond_shared_chance(evidence, pairs)
        yield from pairs.found("neighbours", bad, r[pairs.left] * r[pairs.right])


def _any_lag(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that share a trend or a season, however weak it is at each lag."""
    if _has_small_levels(evidence) or not len(chosen := evidence.some_variables(_VARIABLES)):
        return
    terms, excess = evidence.fitted.all_lags(chosen, min(evidence.family, _VARIABLES))
    scores = np.zeros(len(evidence.variables))
    scores[chosen] = 2 * excess
    pairs = evidence.suspects(scores, (profiles.INFLATED - 1) ** 2)
    if len(pairs.n):
        left = chosen.searchsorted(pairs.left)
        right = chosen.searchsorted(pairs.right)
        related = _related(evidence, pairs.left, pairs.right)
        inflation = 1 + 2 * (terms[left] * terms[right]).sum(axis=1) - related
        yield from pairs.found("neighbours", inflation > profiles.INFLATED, 1 - 1 / inflation)


def _shared_line(evidence: Evidence) -> Iterator[Finding]:
    """Find pairs that share a straight trend. With a season too, it defeats ``"serial"``."""
    if evidence.info.layout != "time" or "covar" not in evidence.request.options:
        return
    if any(each.kind in ("times", "trends") for each in evidence.info.covariates):
        return
    chosen = evidence.some_variables(_VARIABLES)
    ranks = evidence.fitted.centred_ranks(chosen)[:, evidence.time_order]
    slopes = np.zeros(len(evidence.variables))
    slopes[chosen] = 12 * np.abs(ranks @ np.linspace(-0.5, 0.5, ranks.shape[1]))
    pairs = evidence.suspects(slopes / evidence.fitted.n, _LINE)
    yield from pairs.found("line", True, pairs.n)


def _left_within(ranks: Floats, codes: Floats) -> Floats:
    """Return the lag-1 autocorrelation that is left without the means of some levels."""
    levels = np.nan_to_num(codes + 1).astype(np.int64)  # missing is a level too
    return profiles.lag_one(profiles.within_levels(ranks, levels)).clip(0)


def _by_trait(evidence: Evidence, alike: list[Finding]) -> list[Finding]:
    """Name the trait, such as species, that explains why neighbours are alike, if one does."""
    if evidence.info.timed or evidence.info.layout != "order":
        return alike
    worst = max(alike, key=lambda finding: finding.measure)
    pair = np.array([worst.left, worst.right])
    ranks = evidence.fitted.centred_ranks(pair)
    rows = evidence.rows.positions()[0]
    traits = [key for key in evidence.info.traits if len(evidence.others_than(key, pair)) == 2]
    left = [_left_within(ranks, key.codes(rows)).prod() for key in traits]
    before = _left_within(ranks, np.zeros(len(rows))).prod()
    if not traits or min(left) >= _EXPLAINED * before:
        return alike
    cause = traits[int(np.argmin(left))]
    return [dataclasses.replace(finding, kind="trait", cause=cause) for finding in alike]


def _has_small_levels(evidence: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in evidence.codes("categories"))


def independence(evidence: Evidence) -> list[Finding]:
    """Find rows that depend on each other. Of keys and neighbours, report the cause that fits."""
    options = evidence.request.inference
    layout = evidence.info.layout
    takes_keys = not (evidence.request.verb.in_sequence or layout in ("grid", "stacked"))
    by_keys, groups = keys.grouped(evidence) if takes_keys or options.clustered else ([], [])
    # Keys explain alike neighbours only if most neighbours share a key.
    share_key = np.mean(np.any([np.diff(each.codes) == 0 for each in groups], axis=0)) > 0.5
    neighbours = [] if share_key or options.states_iid else list(_neighbours(evidence))
    if neighbours and not evidence.in_sequence:  # the rows are only sorted
        neighbours = []
    if options.dependence == "serial" and layout == "panel" and takes_keys:
        return by_keys or list(keys.panel(evidence))
    if options.dependence == "serial":  # it allows for neighbours already
        return [] if neighbours or layout == "time" else by_keys
    in_spatial_blocks = options.clustered and layout in ("grid", "stacked", "irregular")
    if neighbours and not in_spatial_blocks:
        # The keys of a panel explain more than its order does, whichever way it is sorted.
        if by_keys and not evidence.info.timed and layout != "time":
            return by_keys
        return [*_by_trait(evidence, neighbours), *_shared_line(evidence)]
    if options.clustered or options.states_iid or (by_keys and layout != "time"):
        return by_keys
    at_any_lag = list(_any_lag(evidence))
    if at_any_lag and evidence.in_sequence:
        return [*_by_trait(evidence, at_any_lag), *_shared_line(evidence)]
    return by_keys
