"""Checks of keys: index levels, coordinates, repeated labels, and columns that are left out."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ...._base.errors import literal, quoted, shown
from ...._input.row_labels import FEW_LEVELS
from ...._input.spellings import UNNAMED, as_category
from ...data import Key
from ...data.labels import Covariate
from .. import profiles
from ..evidence import Evidence, Finding, Suspects
from ..groups import FEW_CLUSTERS, GROUPED, Groups, KeyAdvice, keys_among, needed
from ..leftovers import shared_drift
from ..levels import level_sums, within_levels
from ..records import Call, DataCheck, Found
from ..remedies import Note, in_place_of, use_covariates

# Number of variables on each side that are examined.
_VARIABLES = 16
# The correlation within few groups is worth a question if it differs this much from the pooled one,
# and by so many standard errors. The study `silent_troubles` checks both.
_DIFFERENT = 0.3
_CHANCE = 2.5
_NO_KEY = Key(UNNAMED, UNNAMED)
NAME_SUBJECTS = "Give cluster_by= the subjects' key, and for common shocks the time too."


def _offered(evidence: Evidence) -> list[Groups]:
    return keys_among(evidence.info.row_keys, evidence.rows.positions()[0])


def _clock(evidence: Evidence) -> Groups | None:
    """Return the first key that holds times, such as the year or the visit."""
    return next((each for each in evidence.shared(_offered) if each.key.timed), None)


def _controlled(evidence: Evidence) -> list[Groups]:
    return [Groups(_NO_KEY, codes) for codes in evidence.row_data("categories")]


def _categories(evidence: Evidence) -> Iterator[tuple[Any, Covariate]]:
    """Yield the codes of each category in ``covar``, with its names."""
    described = [each for each in evidence.info.covariates if each.kind == "categories"]
    return zip(evidence.row_data("categories"), described, strict=True)


def takes_keys(call: Call | Evidence) -> bool:
    """Say whether keys could describe the rows of a call. Maps and sequences have none."""
    is_map = call.info.layout in ("grid", "stacked")
    return call.request.inference.clustered or not (call.request.verb.in_sequence or is_map)


class Clustering(NamedTuple):
    """The findings of keys that a call lacks or misuses, and all keys that matter to it."""

    findings: list[Finding[KeyAdvice]]
    keys: list[Groups]


def clustering(evidence: Evidence) -> Clustering:
    """Find the keys of clusters that the call lacks, and those whose periods drift."""
    clusters = zip(evidence.info.cluster_keys, evidence.row_data("clusters"), strict=False)
    labels = [key.label for key in evidence.info.row_keys if key.is_label]
    given = [Groups(key._replace(is_label=key.label in labels), codes) for key, codes in clusters]
    offered = [groups for groups in evidence.shared(_offered) if not groups.are_few]
    if evidence.request.inference.dependence == "serial" and evidence.info.layout != "panel":
        # It allows for the groups whose rows follow each other.
        offered = [groups for groups in offered if not groups.lie_in_runs(evidence.time_order)]
    if not (offered or given) or not takes_keys(evidence):
        return Clustering([], [])
    chosen = evidence.some_variables(_VARIABLES)
    family = min(evidence.family, _VARIABLES)
    clock = _clock(evidence)
    for groups in (*given, *offered):
        if offered or (groups.key.timed and not groups.are_few):
            groups.measure(evidence.fitted, chosen, family)
        if offered and clock is not None and not groups.key.timed:
            groups.measure_courses(evidence.fitted, chosen, family, clock)
    controlled = _controlled(evidence)
    if offered:
        each = [evidence.suspects(groups.scores, GROUPED) for groups in offered]
        pairs = Suspects(*map(np.concatenate, zip(*each, strict=True)))
        found, excess = needed(offered, given, pairs.left, pairs.right)
        if found:
            advice = KeyAdvice.of(found, given, controlled)
            return Clustering(pairs.found(excess > 0, excess, advice), [*given, *found])
    advice = KeyAdvice.of([], given, controlled)
    is_bad = evidence.usable & bool(advice.drifting)
    return Clustering(evidence.alone(is_bad, evidence.fitted.n, advice), given)


def _clusters_note(text: str, advice: KeyAdvice, call: Call) -> Note:
    """Advise clusters if the labels declare them. Ask about columns, and about covariates."""
    request = call.request
    sentences = []
    options: dict[str, Any] = {}
    labels = advice.cluster_by
    if labels and advice.is_declared:
        options = {"cluster_by": labels, "permutations": None}
        if call.inference.dependence != "iid":
            options["dependence"] = None
    elif labels and labels != request.items("cluster_by"):
        named = [label for label in labels if label is not UNNAMED]
        remedy = f"cluster_by={literal(labels)}"
        if named != labels:
            remedy = f"{literal(named)} in cluster_by=, beside your data"
        condition = "If it names subjects" if advice.found else "For the other key"
        instead = in_place_of(request, "dependence", "permutations")
        sentences.append(f"{condition}, use {remedy}{instead}.")
    if advice.drifting:
        purpose = "For the relation within those periods, which drift"
        sentences.append(
            use_covariates(purpose, request, [k.category_label for k in advice.drifting])
        )
    if sentences and not options and not request.has_dependent_rows:
        sentences.append('If the rows are independent, state dependence="iid".')
    return Note(text, options, " ".join(sentences))


class Clusters(DataCheck[KeyAdvice]):
    """Rows with the same key resemble each other, as repeated measures of one subject do.

    Pass the key to `cluster_by=`. Periods that drift are no clusters, and belong in `covar=`.
    """

    name = "clusters"
    supersedes = ("shared trend", "few clusters", "slopes differ", "serial panel")
    judges_rows = True

    def applies(self, call: Call) -> bool:
        has_keys = bool(call.info.row_keys or call.info.cluster_keys)
        return has_keys and call.may_be_dependent and call.inference.dependence != "spatial"

    def find(self, evidence: Evidence) -> list[Finding[KeyAdvice]]:
        if evidence.info.layout == "time" and evidence.request.inference.dependence == "serial":
            return []
        return evidence.shared(clustering).findings

    def note(self, found: Found[KeyAdvice], call: Call) -> Note:
        advice = found.worst.cause
        names = " or ".join(quoted(key.label) for key in advice.found)
        text = (
            f"Rows with the same {names} resemble each other. If they are repeated measures, the "
            "intervals are too narrow."
        )
        if not advice.found:
            text = "Neighbouring periods resemble each other, so they are not independent clusters."
        return _clusters_note(text, advice, call)


class Within(NamedTuple):
    """A key, and a pair's rank correlation within its levels and over all rows."""

    key: Key
    within: float
    pooled: float


class GroupsDiffer(DataCheck[Within]):
    """Within the few levels of a key, the rank correlation differs from the pooled one by over 0.3.

    The two answer different questions. For the one within levels, pass the key in `covar=`.
    """

    name = "groups differ"

    def applies(self, call: Call) -> bool:
        return bool(call.info.row_keys) and call.may_be_dependent and takes_keys(call)

    def find(self, evidence: Evidence) -> Iterator[Finding[Within]]:
        controlled = _controlled(evidence)
        offered = [groups for groups in evidence.shared(_offered) if groups.are_few]
        offered = [groups for groups in offered if not any(c.within(groups) for c in controlled)]
        if not (offered and len(chosen := evidence.some_variables(_VARIABLES))):
            return
        ranks = evidence.fitted.centred_ranks(chosen)
        present = evidence.fitted.present[chosen]
        pooled = profiles.correlations(ranks, present)
        for groups in offered:
            codes = np.nan_to_num(groups.codes + 1).astype(np.int64)  # missing is a level too
            means = level_sums(ranks, codes) / level_sums(present, codes).clip(1)
            rest = (ranks - means[:, codes]) * present
            within = profiles.correlations(rest, present)
            # A variable that the key determines has no correlation within its levels.
            varies = np.vecdot(rest, rest) > 1e-9 * np.vecdot(ranks, ranks)
            differences = np.abs(within - pooled) * np.outer(varies, varies)
            pairs, left, right = evidence.pairs_among(
                chosen, differences.max(axis=1), _DIFFERENT**2
            )
            for i, j, n, a, b in zip(*pairs, left, right, strict=True):
                chance = _CHANCE / math.sqrt(max(n - groups.n_levels, 1))
                if differences[a, b] > max(_DIFFERENT, chance):
                    cause = Within(groups.key, within[a, b], pooled[a, b])
                    yield Finding(i, j, n, differences[a, b].round(9), cause)

    def note(self, found: Found[Within], call: Call) -> Note:
        key, within, pooled = found.worst.cause
        pair = " and ".join(shown(call.name(i)) for i in (found.worst.left, found.worst.right))
        text = (
            f"Within each {shown(key.label)}, the rank correlation of {pair} is {within:.2f}, but "
            f"over all rows it is {pooled:.2f}. Which do you mean?"
        )
        words = use_covariates("For the first", call.request, [key.category_label])
        if not call.request.has_dependent_rows:
            words += ' For the second, state dependence="iid".'
        return Note(text, words=words)


class SlopesDiffer(DataCheck[Covariate]):
    """The relation differs between the levels of a category in `covar=`.

    If the levels are subjects, pass them to `cluster_by=` too.
    """

    name = "slopes differ"
    judges_rows = True

    def applies(self, call: Call) -> bool:
        is_one_sample = not call.verb.compares_samples and call.info.layout != "time"
        allows_for_nothing = call.may_be_dependent and not call.request.has_dependent_rows
        return call.request.has_covariates and is_one_sample and allows_for_nothing

    def find(self, evidence: Evidence) -> Iterator[Finding[Covariate]]:
        fitted = evidence.fitted
        scores = np.zeros(len(evidence.variables))
        scores[evidence.some_variables(_VARIABLES)] = 2
        for codes, covariate in _categories(evidence):
            groups = Groups(_NO_KEY, codes)
            if groups.are_few or not len((pairs := evidence.suspects(scores)).n):
                continue
            present = fitted.present[pairs.left] & fitted.present[pairs.right]
            products = fitted.centred_ranks(pairs.left) * fitted.centred_ranks(pairs.right)
            n = present.sum(axis=1)
            products = (products - (products.sum(axis=1) / n)[:, None]) * present
            sums = level_sums(products, np.nan_to_num(codes).astype(np.int64))
            inflation = np.vecdot(sums, sums) / np.vecdot(products, products)
            inflation *= 1 - groups.n_levels / n  # the test has allowed for one row for each level
            dof = groups.n_effective - 1
            chance = scipy.special.chdtri(dof, 0.005 / min(evidence.family, len(n))) / dof
            yield from pairs.found(inflation > max(chance, profiles.INFLATED), inflation, covariate)

    def note(self, found: Found[Covariate], call: Call) -> Note:
        covariate = found.worst.cause
        text = (
            f"The relation differs between the levels of {shown(covariate.name)}. If they are a "
            "sample of subjects, the intervals are too narrow."
        )
        if covariate.item is UNNAMED:
            return Note(text, words="Give that covariate to cluster_by= too.")
        is_word = covariate.item == as_category(covariate.name) and isinstance(covariate.name, str)
        label = covariate.name if is_word else covariate.item
        if any(key.is_label and key.label == label for key in call.info.row_keys):
            return Note(text, {"cluster_by": [label], "permutations": None})
        return Note(text, words=f"Then use cluster_by={quoted(label)}.")


class SerialPanel(DataCheck[KeyAdvice]):
    """`dependence="serial"` takes one series, but rows share their stamps. Use `cluster_by=`."""

    name = "serial panel"

    def applies(self, call: Call) -> bool:
        is_panel = call.info.layout == "panel" and takes_keys(call)
        return is_panel and call.inference.dependence == "serial"

    def find(self, evidence: Evidence) -> list[Finding[KeyAdvice]]:
        offered = evidence.shared(_offered)
        subjects = [groups for groups in offered if not groups.key.timed]
        if len(subjects) == len(offered):  # no stamp repeats in these rows, as in one group's
            return []
        if subjects and all(groups.are_few for groups in subjects):  # then "serial" is the best
            return []
        keys = [groups for groups in offered if not groups.are_few]
        # Subjects that lie end to end have no key here, and clusters of times would miss them.
        if not any(
            not each.key.timed or each.lie_in_runs(np.arange(len(each.codes))) for each in keys
        ):
            keys = []
        return evidence.alone(evidence.usable, evidence.fitted.n, KeyAdvice.of(keys[:2], []))

    def note(self, found: Found[KeyAdvice], call: Call) -> Note:
        text = 'Rows that share a time stamp are a panel, but "serial" takes one series.'
        if not found.worst.cause.cluster_by:
            return Note(text, words=NAME_SUBJECTS)
        return _clusters_note(text, found.worst.cause, call)


class DriftOverVisits(DataCheck[tuple[Covariate, Key | None]]):
    """Within the subjects that `covar=` controls for, both variables drift over the visits.

    For the relation apart from that, control for the visit too.
    """

    name = "drift over visits"

    def applies(self, call: Call) -> bool:
        return call.may_be_dependent and call.request.has_covariates and call.info.layout != "time"

    def find(self, evidence: Evidence) -> Iterator[Finding[tuple[Covariate, Key | None]]]:
        for codes, covariate in _categories(evidence):
            subjects = np.nan_to_num(codes + 1).astype(np.int64)
            if np.count_nonzero(np.bincount(subjects) > 1) < FEW_LEVELS:
                continue
            chosen = evidence.some_variables(_VARIABLES)
            clock = _clock(evidence)
            if clock is None:  # the rows of each subject count in their given order
                times = pd.Series(subjects).groupby(subjects).cumcount().to_numpy(float)
            else:
                times = np.nan_to_num(clock.codes)
            within = within_levels(times[None].astype(float), subjects)[0]
            cause = covariate, None if clock is None else clock.key
            yield from shared_drift(evidence, chosen, within, cause)

    def note(self, found: Found[tuple[Covariate, Key | None]], call: Call) -> Note:
        subjects, clock = found.worst.cause
        over = "its rows" if clock is None else shown(clock.label)
        text = f"Within each {shown(subjects.name)}, {found.where} drift together over {over}."
        purpose = "For the relation apart from that drift"
        if clock is None:
            return Note(text, words=f"{purpose}, add the number of the visit to covar=.")
        return Note(text, words=use_covariates(purpose, call.request, [clock.category_label]))


class FewClusters(DataCheck[None]):
    """The rows lie mostly in under five clusters, which are too few for a test.

    For the relation within them, pass their key in `covar=` instead.
    """

    name = "few clusters"

    def applies(self, call: Call) -> bool:
        return call.may_be_dependent and call.inference.clustered

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        row_data = evidence.variables.row_data
        effective = np.full(len(evidence.variables), np.inf)
        assert row_data is not None and row_data.clusters is not None  # noqa: PT018
        for i in evidence.some_variables(4 * _VARIABLES):
            rows = evidence.fitted.present[i]
            w = None if evidence.weights is None else evidence.weights[i, rows]
            for codes in row_data.clusters[row_data.sets[i], :2]:
                sums = np.bincount(codes[rows].astype(np.int64), w)
                effective[i] = min(effective[i], sums.sum() ** 2 / (sums @ sums))
        return evidence.alone(effective < FEW_CLUSTERS - 1e-9, 1 / effective, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = f"The rows of {found.where} lie mostly in under five clusters, too few to test."
        purpose = "For the relation within them"
        keys = call.request.items("cluster_by")
        if len(keys) > 1 or keys == [UNNAMED]:
            return Note(text, words=f"{purpose}, move their key from cluster_by= to covar=.")
        words = use_covariates(purpose, call.request, [as_category(keys[0])])
        if not words:
            return Note(text, words=f"{purpose}, do without cluster_by=.")
        return Note(text, words=f"{words.removesuffix('.')} in place of cluster_by=.")
