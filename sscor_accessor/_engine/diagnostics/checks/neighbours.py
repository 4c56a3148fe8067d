"""Checks for autocorrelation and trends, in rows that follow each other."""

import numpy as np

from ...._base.arrays import Flags, Floats, Ints
from ...._base.errors import quoted
from ...._input.row_labels import FEW_LEVELS, count_levels
from ...._input.times import PARSE_DATES
from ...estimate.ranks.ecdf import centred_ranks
from .. import profiles
from ..evidence import Evidence, Finding, Suspects
from ..leftovers import shared_drift
from ..records import Call, DataCheck, Found
from ..remedies import Note, in_place_of
from .calendar import control_for_time
from .keys import NAME_SUBJECTS, clustering

# Number of variables on each side that get the checks that need more than a sort.
_VARIABLES = 16
# Residuals wander if their lag-1 autocorrelation r passes the first limit, and n (1 - r) is below
# the second. That matters if the regressor's passes the last. The study `trends` checks them.
_WANDERING = 0.6
_TURNS = 18
_SLOW_REGRESSOR = 0.3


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


def _has_small_levels(evidence: Evidence) -> bool:
    """Say whether residuals mirror each other, as those of a category's few rows do."""
    return any(len(np.unique(codes)) > len(codes) / 10 for codes in evidence.row_data("categories"))


def _at_lag_one(evidence: Evidence) -> list[Finding[None]]:
    """Find pairs whose rows both resemble the ones before them, or both alternate."""
    fitted = evidence.fitted
    chance = profiles.chance_autocorrelation(fitted.neighbours + 1, evidence.family)
    r = np.where(np.abs(fitted.autocorrelation) > chance, fitted.autocorrelation, 0)
    if not r.any():
        return []
    pairs = evidence.suspects(np.maximum(r, 0), profiles.PERSISTENT)
    found = pairs.found(True, r[pairs.left] * r[pairs.right], None)
    if not _has_small_levels(evidence):
        pairs = evidence.suspects(np.maximum(-r, 0), profiles.PERSISTENT)
        # Few rows often alternate by chance, and two related variables then do so together.
        bad = _beyond_shared_chance(evidence, pairs)
        found += pairs.found(bad, -r[pairs.left] * r[pairs.right], None)
    return found


def _at_any_lag(evidence: Evidence) -> list[Finding[None]]:
    """Find pairs that share a trend or a season, however weak it is at each lag."""
    if _has_small_levels(evidence) or not len(chosen := evidence.some_variables(_VARIABLES)):
        return []
    terms, excess = evidence.fitted.all_lags(chosen, min(evidence.family, _VARIABLES))
    pairs, left, right = evidence.pairs_among(chosen, 2 * excess, (profiles.INFLATED - 1) ** 2)
    if not len(left):
        return []
    related = _related(evidence, pairs.left, pairs.right)
    inflation = 1 + 2 * (terms[left] * terms[right]).sum(axis=1) - related
    return pairs.found(inflation > profiles.INFLATED, 1 - 1 / inflation, None)


def _is_explained_by_keys(evidence: Evidence) -> bool:
    """Say whether clusters, given or found, account for any likeness of neighbouring rows."""
    if evidence.is_overfitted:
        return True
    if not (evidence.info.row_keys or evidence.info.cluster_keys):
        return False
    findings, keys = evidence.shared(clustering)
    if findings and not evidence.info.timed:
        return True
    shares_a_key = [np.diff(groups.codes) == 0 for groups in keys]
    is_series = evidence.info.layout == "time" and not evidence.request.inference.clustered
    return bool(keys) and not is_series and np.any(shares_a_key, axis=0).mean() > 0.5


def _may_be_a_sequence(call: Call) -> bool:
    """Say whether autocorrelation would matter, and the call does not allow for it."""
    is_in_space = call.info.layout in ("grid", "stacked", "stations", "irregular")
    is_allowed_for = call.inference.dependence != "iid" or (
        call.inference.clustered and is_in_space
    )
    return call.may_be_dependent and not is_allowed_for


def _dependence_note(text: str, call: Call) -> Note:
    """Advise what the labels allow for rows that resemble their neighbours."""
    request, info = call.request, call.info
    if info.layout == "stacked":
        return Note(text, words='Unstack the maps in xarray, then use dependence="spatial".')
    if info.layout == "irregular":
        return Note(f"{text} Their places are uneven, and unknown, invalid or too many.")
    if info.layout == "panel":
        subjects = [key for key in info.row_keys if key.is_label and not key.timed]
        if subjects and count_levels(subjects[0].values) < FEW_LEVELS:
            label = quoted(subjects[0].label)
            words = (
                f'To test each {label} as a series, use groupby({label}) and dependence="serial".'
            )
            return Note(text, words=words)
        return Note(text, words=NAME_SUBJECTS)
    kind = "spatial" if info.layout in ("grid", "stations") else "serial"
    is_declared = info.timed or info.layout != "order"
    if is_declared and not request.uses("cluster_by"):
        words = f"The rows' dates are text. {PARSE_DATES}" if info.dates_as_text else ""
        return Note(text, {"dependence": kind, "permutations": None}, words)
    instead = in_place_of(request, "cluster_by", "permutations")
    sentences = [f'If they run in time, use dependence="{kind}"{instead}.']
    if not request.uses("cluster_by") and "cluster_by" in request.options:
        sentences.append("If they are repeated measures, give cluster_by= the subjects' key.")
    sentences.append('If they are only sorted, state dependence="iid".')
    return Note(text, words=" ".join(sentences))


class Autocorrelation(DataCheck[None]):
    """Neighbouring rows resemble each other in both variables, so the intervals are too narrow.

    Use `dependence="serial"` for a time series, `"spatial"` for a map, and `cluster_by=` for
    repeated measures.
    """

    name = "autocorrelation"
    judges_rows = True

    def applies(self, call: Call) -> bool:
        return _may_be_a_sequence(call)

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        if _is_explained_by_keys(evidence):
            return []
        found = evidence.shared(_at_lag_one)
        if not (found or evidence.request.inference.clustered):
            found = _at_any_lag(evidence)
        return found if found and evidence.in_sequence else []

    def note(self, found: Found[None], call: Call) -> Note:
        what = f"the regression of {found.where}" if call.verb.needs.slope else found.where
        text = (
            f"Neighbouring rows resemble each other in {what}, so the intervals may be too narrow."
        )
        if call.info.timed or call.info.layout != "order":
            text = f"The rows are autocorrelated in {what}, so the intervals are too narrow."
        return _dependence_note(text, call)


class SharedTrend(DataCheck[None]):
    """Two dated series share a linear trend, which counts as correlation.

    Use `dependence="serial"`, or control for the date with `covar=`.
    """

    name = "shared trend"
    judges_rows = True

    def applies(self, call: Call) -> bool:
        return _may_be_a_sequence(call) and call.info.layout == "time"

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        is_allowed_for = evidence.request.inference.clustered and not evidence.shared(_at_lag_one)
        if is_allowed_for or _is_explained_by_keys(evidence):
            return []
        places = evidence.time_order.argsort()
        chosen = evidence.some_variables(_VARIABLES)
        return list(shared_drift(evidence, chosen, places - places.mean(), None))

    def note(self, found: Found[None], call: Call) -> Note:
        note = _dependence_note(f"There is a shared trend in {found.where}.", call)
        words = control_for_time("For the relation apart from it", None, call)
        return note._replace(words=f"{note.words} {words}".strip())


class TrendingLevels(DataCheck[None]):
    """Both series trend or wander, as prices do. Their differences are usually what is meant."""

    name = "trending levels"
    supersedes = ("shared trend",)

    def applies(self, call: Call) -> bool:
        return call.info.layout == "time" and not call.verb.needs.slope and _may_be_a_sequence(call)

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        if _is_explained_by_keys(evidence):
            return []
        return [each for each in evidence.shared(_at_lag_one) if each.measure > profiles.TRENDING]

    def note(self, found: Found[None], call: Call) -> Note:
        return Note("", words="For levels that trend, such as prices, correlate the differences.")


class WanderingResiduals(DataCheck[None]):
    """A slope's residuals wander like a random walk, or follow a curve.

    The interval is then too narrow even with `dependence="serial"`. Work with the differences.
    """

    name = "wandering residuals"
    judges_rows = True

    def applies(self, call: Call) -> bool:
        in_time = call.inference.dependence == "serial" or call.info.layout == "time"
        return call.verb.needs.slope and call.may_be_dependent and in_time

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        fitted = evidence.fitted
        r = profiles.lag_one(centred_ranks(fitted.in_place)) * fitted.n / (fitted.neighbours + 1)
        residuals, regressors = evidence.pairs.left[:, 0], evidence.pairs.right[:, 0]
        n = fitted.n[residuals] * evidence.multiplicity[residuals]
        wanders = (r[residuals] > _WANDERING) & (n * (1 - r[residuals]) < _TURNS)
        is_bad = wanders & (r[regressors] > _SLOW_REGRESSOR)
        return Suspects(residuals, residuals, n).found(is_bad, r[residuals], None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = (
            f"The residuals of {found.where} wander like a random walk, or follow a curve, so the "
            "interval is too narrow."
        )
        words = "For a random walk, use the differences: their mean is the trend."
        return Note(text, words=words)
