"""Checks for rows that resemble their neighbours."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from . import keys, profiles
from .evidence import Evidence, Finding, Suspects
from .leftovers import shared_drift

# Number of variables on each side that get the checks that need more than a sort.
_VARIABLES = 16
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


def _shared_line(evidence: Evidence) -> list[Finding]:
    """Find dated pairs that share a straight trend. In few rows, neighbours do not show it."""
    if evidence.info.layout != "time":
        return []
    places = evidence.time_order.argsort()
    chosen = evidence.some_variables(_VARIABLES)
    return list(shared_drift(evidence, "line", chosen, places - places.mean()))


def _left_within(ranks: Floats, codes: Floats) -> Floats:
    """Return the lag-1 autocorrelation that is left without the means of some levels."""
    levels = np.nan_to_num(codes + 1).astype(np.int64)  # missing is a level too
    return profiles.lag_one(profiles.within_levels(ranks, levels)).clip(0)


def _by_trait(evidence: Evidence, alike: list[Finding]) -> list[Finding]:
    """Name a trait, such as species, that sorts the rows and explains their likeness."""
    if evidence.info.timed or evidence.info.layout != "order":
        return alike
    worst = max(alike, key=lambda finding: finding.measure)
    pair = np.array([worst.left, worst.right])
    ranks = evidence.fitted.centred_ranks(pair)
    rows = evidence.rows.positions()[0]
    before = _left_within(ranks, np.zeros(len(rows))).prod()
    for trait in evidence.info.traits:
        codes = np.nan_to_num(trait.codes(rows), nan=-1)
        is_sorted = np.count_nonzero(np.diff(codes)) < len(np.unique(codes))
        if not is_sorted or len(evidence.others_than(trait, pair)) < 2:
            continue
        if _left_within(ranks, codes).prod() < _EXPLAINED * before:
            return [dataclasses.replace(finding, kind="trait", cause=trait) for finding in alike]
    return alike


def _has_small_levels(evidence: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in evidence.codes("categories"))


def independence(evidence: Evidence) -> list[Finding]:
    """Find rows that depend on each other. Of keys and neighbours, report the cause that fits."""
    options = evidence.request.inference
    layout = evidence.info.layout
    takes_keys = not (evidence.request.verb.in_sequence or layout in ("grid", "stacked"))
    by_keys, groups = keys.grouped(evidence) if takes_keys or options.clustered else ([], [])
    if evidence.is_overfitted:
        return by_keys
    # Keys explain alike neighbours only if most neighbours share a key.
    shares_a_key = [np.diff(each.codes) == 0 for each in groups]
    keys_explain = bool(groups) and np.any(shares_a_key, axis=0).mean() > 0.5
    neighbours = [] if keys_explain else list(_neighbours(evidence))
    if neighbours and not evidence.in_sequence:  # the rows are only sorted
        neighbours = []
    if options.dependence == "serial" and layout == "panel" and takes_keys:
        return by_keys or list(keys.panel(evidence))
    if options.dependence == "serial":  # it allows for neighbours already
        return [] if neighbours or layout == "time" else by_keys
    if options.clustered and layout in ("grid", "stacked", "stations", "irregular"):
        return by_keys
    # The keys of a panel explain more than its order does, whichever way it is sorted.
    if by_keys and layout != "time" and not (neighbours and evidence.info.timed):
        return by_keys
    if not (neighbours or options.clustered):
        neighbours = list(_any_lag(evidence))
        neighbours = neighbours if neighbours and evidence.in_sequence else []
    line = [] if options.clustered and not neighbours else _shared_line(evidence)
    return [*(_by_trait(evidence, neighbours) if neighbours else ()), *line] or by_keys
