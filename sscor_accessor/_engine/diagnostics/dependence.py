"""Checks for rows that are not independent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..data.labels import Key
from . import keys, profiles
from .evidence import Evidence, Finding, Suspects
from .keys import Groups

# So many variables on each side get the checks that need more than a sort.
_VARIABLES = 16
# The correlation that a shared trend must cause. The study `crossed` checks it.
_LINE = 0.06


def _related(seen: Evidence, left: Ints, right: Ints) -> Floats:
    """Return the square of Spearman's r. So far, two variables share chance autocorrelations."""
    x, y = seen.own.centred_ranks(left), seen.own.centred_ranks(right)
    return (x * y).sum(axis=1) ** 2 / (x * x).sum(axis=1) / (y * y).sum(axis=1)


def _beyond_shared_chance(seen: Evidence, pairs: Suspects) -> Flags:
    """Ask more of the autocorrelations of two variables, the closer they are related."""
    r, n = np.abs(seen.own.autocorrelation), seen.own.n[pairs.left]
    weaker = np.minimum(r[pairs.left], r[pairs.right])
    low, high = (profiles.chance_autocorrelation(n, seen.family, twins) for twins in (False, True))
    if (doubtful := weaker <= high).any():
        related = _related(seen, pairs.left[doubtful], pairs.right[doubtful])
        doubtful[doubtful] = (weaker - low)[doubtful] < related**2 * (high - low)[doubtful]
    return ~doubtful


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


def _with_line(seen: Evidence, neighbours: list[Finding]) -> Iterator[Finding]:
    """Add the pairs that share a straight trend. With a season too, it defeats ``"serial"``."""
    yield from neighbours
    if neighbours and seen.info.layout == "time" and "covar" in seen.request.written:
        chosen, slopes = seen.some_variables(_VARIABLES), np.zeros(len(seen.variables))
        ranks = seen.own.centred_ranks(chosen)
        slopes[chosen] = 12 * np.abs(ranks @ np.linspace(-0.5, 0.5, ranks.shape[1]))
        pairs = seen.suspects(slopes / seen.own.n, _LINE)
        yield from pairs.found("line", True, pairs.n)


def _has_small_levels(seen: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    row_data = seen.variables.row_data
    if row_data is None or row_data.categories is None:
        return False
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in row_data.categories[0])


def _in_call(seen: Evidence) -> tuple[list[Groups], list[Groups]]:
    """Return the groups of the call's keys, and those of its categories."""
    row_data, count = seen.variables.row_data, len(seen.variables)
    if row_data is None:
        return [], []
    clusters = () if row_data.clusters is None else row_data.clusters[0]
    categories = () if row_data.categories is None else row_data.categories[0]
    given = [Groups(*each, count) for each in zip(seen.info.cluster_keys, clusters, strict=False)]
    return given, [Groups(Key("", ""), codes, count) for codes in categories]


def _grouped(seen: Evidence) -> tuple[list[Finding], list[Groups]]:
    """Find the keys that the call lacks, or that have too few groups. Also return all its keys."""
    (given, taken_out), rows = _in_call(seen), seen.rows.positions()[0]
    offered = [Groups.of(key, rows, len(seen.variables)) for key in seen.info.row_keys]
    offered = [g for g in offered if not (g.needs_covar() and any(t.within(g) for t in taken_out))]
    if seen.request.inference.dependence == "serial":  # it sees groups whose rows are neighbours
        offered = [groups for groups in offered if (np.diff(groups.codes) < 0).any()]
    found, worst, pairs = list[Groups](), np.empty(0), None
    if offered:
        chosen = seen.some_variables(_VARIABLES)
        for groups in (*given, *offered):
            groups.measure(seen.own, chosen, min(seen.family, _VARIABLES))
        each = [seen.suspects(groups.scores, keys.GROUPED) for groups in offered]
        pairs = Suspects(*map(np.concatenate, zip(*each, strict=True)))
        found, worst = keys.needed(offered, given, pairs.left, pairs.right)
    plan = keys.plan_for(found, given, taken_out)
    if pairs is not None and found:
        return list(pairs.found("groups", worst > 0, worst, plan)), [*given, *found]
    return list(seen.alone("groups", seen.usable & bool(plan.within), seen.own.n, plan)), given


def independence(seen: Evidence) -> Iterator[Finding]:
    """Find rows that depend on each other. Of two explanations, report the one that fits."""
    options, layout = seen.request.inference, seen.info.layout
    takes_keys = not (seen.request.verb.in_sequence or layout in ("grid", "stacked"))
    by_keys, groups = _grouped(seen) if takes_keys or options.clustered else ([], [])
    # Keys explain alike neighbours only if most neighbours share one.
    shared = np.mean(np.any([np.diff(each.codes) == 0 for each in groups], axis=0))
    neighbours = [] if shared > 0.5 or options.states_iid else list(_neighbours(seen))
    neighbours = neighbours if neighbours and seen.in_sequence else []
    if options.dependence == "serial":
        yield from [] if neighbours or layout == "time" else by_keys
    elif neighbours and not (options.clustered and layout in ("grid", "stacked", "irregular")):
        yield from _with_line(seen, neighbours)
    elif options.clustered or options.states_iid or (by_keys and layout != "time"):
        yield from by_keys
    else:
        at_any_lag = list(_any_lag(seen))
        yield from _with_line(seen, at_any_lag) if at_any_lag and seen.in_sequence else by_keys


def few_clusters(seen: Evidence) -> Iterator[Finding]:
    """Find variables whose rows lie in few clusters, or mostly in few."""
    row_data, effective = seen.variables.row_data, np.full(len(seen.variables), np.inf)
    assert row_data is not None and row_data.clusters is not None  # noqa: PT018
    weights = row_data.laid_out(seen.rows.starts, seen.rows.stops)
    for i in seen.some_variables(4 * _VARIABLES):
        own, rows = row_data.sets[i], seen.own.present[i]
        w = None if weights is None else weights[own, rows]
        for codes in row_data.clusters[own, :2]:
            sums = np.bincount(codes[rows].astype(np.int64), w)
            effective[i] = min(effective[i], sums.sum() ** 2 / (sums @ sums))
    return seen.alone("few clusters", effective < keys.FEW_CLUSTERS - 1e-9, 1 / effective)
