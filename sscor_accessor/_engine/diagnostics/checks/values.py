"""Checks of each variable's distribution: codes for missing, skew and ties."""

from collections.abc import Iterator

import numpy as np

from ...._base.arrays import Floats
from ...._base.errors import TiedDataWarning, quoted
from ...._input.spellings import UNNAMED
from ...request import Request
from .. import lattice, profiles
from ..codes import as_typed, missing_codes
from ..evidence import Evidence, Finding
from ..far import far_values, past_an_empty_stretch, standardised
from ..profiles import Profiles
from ..records import Call, DataCheck, Found
from ..remedies import Note, reweighted_ranks

# On 99 % of public pairs, the bias is at most this share of the product of the two screens.
_SCREENED_BIAS = 0.82
# A long tail matters beside a related partner once it moves the estimate by this much, and by half
# a standard error. The study `silent_troubles` checks it.
_DISTORTED = 0.1
# Number of variables, and of pairs, that are examined for that.
_PARTNERS = 16
# From this skewness on, most samples list rows of the long tail, if it also passes the next
# constant over sqrt(n). The study `listed_outliers` checks both.
_LONG_TAIL = 0.25
_CHANCE_TAIL = 2.8
# Logarithms are advised if they leave less than this share of the asymmetry.
_EVENED = 0.75
# With fewer rows, heavy tails make a reweighted test reject too often. The study `reweighting`
# shows it.
_SANDWICH_ROWS = 20
# Equal values distort a slope from this share on, if there are so many. A regressor with at most
# the last number of values has levels. The study `trends` checks the share.
_EQUAL_SHARE = 0.2
_LEAST_EQUAL = 5
_MOST_LEVELS = 20


def _least_bias(evidence: Evidence, n: Floats, judged: Floats) -> Floats:
    least = np.maximum(
        profiles.HARMFUL * np.sqrt(2 / np.maximum(n, 1)),
        profiles.chance_bias(judged, evidence.family),
    )
    return least if evidence.request.uses_theory else np.maximum(least, profiles.VISIBLE)


def missing_code_note(code: float, where: str, column: object) -> Note:
    """Ask about a code, with a snippet that masks it in a column."""
    value = as_typed(code)
    data = "data" if column is UNNAMED else f"data[{quoted(column)}]"
    text = f"The value {value} repeats in {where}, far outside all others. Does it mean missing?"
    return Note(text, words=f"Then mask it first, as with {data}.where({data} != {value}).")


def ties_note(text: str, request: Request) -> Note:
    """Advise what needs no robust scale."""
    words = ""
    if request.verb.lists_rows:  # another scale would list the rarer values
        words = "Which rows lie far out says little there. Leave such variables out."
    elif request.verb.needs.slope:
        words = "For a slope on such variables, use least squares."
    elif not request.verb.takes_ranks:
        words = 'If there are no outliers, which would inflate it, use scale="gini".'
    elif request.verb.in_units:
        words = 'If there are no outliers, which would inflate the variance, use scale="sd".'
    if request.estimator.by_ranks:  # the correlation is sound, and only a variance is at stake
        return Note(text, words=words)
    options = reweighted_ranks(request) if request.verb.takes_ranks else None
    return Note(text, options, words, TiedDataWarning)


class MissingCode(DataCheck[float]):
    """A value such as -999 repeats far outside all others. If it means missing, mask it."""

    name = "code for missing"
    supersedes_in_its_variables = (
        "skew or ties", "nearly constant", "curved covariate", "long tail", "equal values",
        "outliers", "group left out",
    )  # fmt: skip
    has_a_line_for_each_cause = True

    def applies(self, call: Call) -> bool:
        # Known centres and running medians have moved the values.
        return call.estimator.location != "known" and not call.inference.window

    def find(self, evidence: Evidence) -> Iterator[Finding[float]]:
        codes = missing_codes(evidence.given.finite)
        for code in dict.fromkeys(codes[~np.isnan(codes)].tolist()):
            yield from evidence.alone(codes == code, evidence.given.n, code)

    def note(self, found: Found[float], call: Call) -> Note:
        column = call.name(found.worst.left) if call.info.names_variables else UNNAMED
        return missing_code_note(found.worst.cause, found.where, column)


class NearlyConstant(DataCheck[None]):
    """Over half of the values are nearly equal, so no robust scale describes the others.

    Use reweighted ranks.
    """

    name = "nearly constant"

    def applies(self, call: Call) -> bool:
        uses_scales = call.estimator.margins == "raw" or call.verb.in_units
        return uses_scales and call.estimator.scale in ("qn", "mad")

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        return evidence.alone(evidence.fitted.collapsed, evidence.fitted.n, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = f"Most values are nearly tied in {found.where}, so no robust scale fits the others."
        return ties_note(text, call.request)


def _without_far_values(values: Floats) -> Profiles:
    is_far = far_values(values, standardised(values).beyond) | past_an_empty_stretch(values)
    return Profiles(np.where(is_far, np.nan, values))


def _kept(evidence: Evidence) -> Profiles:
    """Return the values that the estimate rests on. Reweighting gives far ones no weight."""
    reweights = evidence.request.estimator.reweight
    return _without_far_values(evidence.fitted.finite) if reweights else evidence.fitted


def _skew_of_unrelated(evidence: Evidence) -> list[Finding[None]]:
    """Find pairs whose distributions pull the estimate from zero."""
    fitted = evidence.fitted
    estimator = evidence.request.estimator
    multiplicity = evidence.multiplicity
    least = _least_bias(evidence, fitted.n * multiplicity, fitted.n * np.minimum(multiplicity, 1))
    pairs = evidence.suspects(fitted.skew(estimator), least / _SCREENED_BIAS, evidence.lagged)
    left, right, n = pairs
    if not len(left):
        return []
    if evidence.request.has_dependent_rows:
        shared = np.clip(fitted.autocorrelation[left] * fitted.autocorrelation[right], 0, 1)
        n = n * np.nan_to_num((1 - shared) / (1 + shared), nan=1)
    bias = lattice.bias(fitted, left, right, estimator, evidence.variables.known)
    bad = np.abs(bias) > _least_bias(evidence, n, n / np.maximum(multiplicity[left], 1))
    return pairs.found(bad, bias, None)


def _skew_of_related(evidence: Evidence) -> list[Finding[None]]:
    """Find related pairs whose estimate a long tail distorts, even in just one of them."""
    if not evidence.fitted.strong_skew(evidence.family).any():
        return []
    kept = evidence.shared(_kept)
    skewness = kept.strong_skew(evidence.family)
    chosen = np.union1d(
        evidence.some_variables(_PARTNERS), np.argsort(-np.abs(skewness))[:_PARTNERS]
    )
    chosen = chosen[evidence.usable[chosen]]
    if not len(chosen):
        return []
    spearman = profiles.correlations(kept.centred_ranks(chosen), kept.present[chosen])
    rho = 2 * np.sin(np.pi / 6 * spearman)
    # A bias needs a long tail and a relation, so the variables with most of both are paired.
    tails = np.abs(skewness[chosen])
    strength = np.abs(rho - np.eye(len(chosen))) * np.maximum(tails, tails[:, None])
    pairs, left, right = evidence.pairs_among(chosen, strength.max(axis=1), _DISTORTED**2)
    worst = np.argsort(-strength[left, right])[:_PARTNERS]
    worst = worst[strength[left, right][worst] > _DISTORTED]
    if not len(worst):
        return []
    pairs = pairs.take(worst)
    related = rho[left, right][worst].clip(-0.99, 0.99)
    estimator = evidence.request.estimator
    bias = lattice.bias(kept, pairs.left, pairs.right, estimator, evidence.variables.known, related)
    least = np.maximum(_DISTORTED, profiles.HARMFUL * np.sqrt(2 / pairs.n))
    # Only the variables with the long tail are named.
    skewed = np.where(skewness[pairs.left] != 0, pairs.left, pairs.right)
    other = np.where(skewness[pairs.right] != 0, pairs.right, pairs.left)
    return pairs._replace(left=skewed, right=other).found(np.abs(bias) > least, bias, None)


def _skew_of_residuals(evidence: Evidence) -> list[Finding[None]]:
    """Find pairs of skewed residuals. Their spread follows the covariates, and so do their fits."""
    skewness = np.abs(evidence.fitted.strong_skew(evidence.family))
    if not skewness.any():
        return []
    # Outliers on one side skew the residuals too, but not the values that are kept.
    kept = evidence.shared(_kept), _without_far_values(evidence.given.finite)
    skewness *= np.any([each.strong_skew(evidence.family) for each in kept], axis=0)
    pairs = evidence.suspects(2 * np.sign(skewness))
    return pairs.found(True, skewness[pairs.left] * skewness[pairs.right], None)


def _heavy_ties(evidence: Evidence) -> list[Finding[None]]:
    """Find pairs that are both heavily tied."""
    share = np.where(evidence.given.ties < 1, evidence.given.ties, 0)
    if evidence.request.has_covariates and share.any():
        # The steps between tied values stay, and are larger beside the spread of the residuals.
        before, after = (np.ptp(p.quantiles(4), axis=1) for p in (evidence.given, evidence.fitted))
        share = np.where(after > 0, np.fmin(share * np.fmax(before / after, 1), 1), share)
    pairs = evidence.suspects(share, profiles.HEAVY_TIES**2, evidence.lagged)
    return pairs.found(True, share[pairs.left] * share[pairs.right], None)


class SkewOrTies(DataCheck[None]):
    """Skew or heavy ties bias the estimate, or its test. Use reweighted ranks.

    A reweighted call is judged on the values that it keeps, and with `covar=` on its residuals.
    """

    name = "skew or ties"

    def applies(self, call: Call) -> bool:
        return call.could_rank

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        request = evidence.request
        reweights = request.estimator.reweight
        found = []
        if request.has_covariates or (request.uses_theory and not reweights):
            found += _heavy_ties(evidence)
        if evidence.is_overfitted:
            return found
        if not reweights:
            found += _skew_of_unrelated(evidence)
        elif request.has_covariates:
            found += _skew_of_residuals(evidence)
        if not found and request.estimator.margins == "raw":  # this one is slow
            found += _skew_of_related(evidence)
        return found

    def note(self, found: Found[None], call: Call) -> Note:
        text = f"Skew or ties in {found.where} bias the results."
        return Note(text, reweighted_ranks(call.request))


class LongTail(DataCheck[str | None]):
    """Skew makes `outliers` list a long tail, and makes `slope` differ from the slope of the mean.

    Take logarithms first.
    """

    name = "long tail"
    has_a_line_for_each_cause = True

    def applies(self, call: Call) -> bool:
        return call.verb.lists_rows or call.verb.needs.slope

    def find(self, evidence: Evidence) -> Iterator[Finding[str | None]]:
        """Find variables with a long tail. The cause is any function that makes them symmetric."""
        chance = _CHANCE_TAIL + np.log(len(evidence.variables)) / 4 + np.log(evidence.n_ranges) / 2
        if not evidence.fitted.long_tails(_LONG_TAIL, chance).any():
            return
        skewness = evidence.shared(_kept).long_tails(_LONG_TAIL, chance)
        remaining = (skewness != 0) & (evidence.fitted.ties < 0.5)  # binary variables have no tail
        given = evidence.given.screened
        least = evidence.given.ordered[:, 0]
        for name, function, fits in (("log", np.log, least > 0), ("log1p", np.log1p, least == 0)):
            # Logarithms stretch the left tail, so both tails are judged, out to their ends.
            before, after = (profiles.asymmetry(each) for each in (given, function(given)))
            evens_out = np.abs(after).mean(axis=1) < _EVENED * before.mean(axis=1)
            is_fixed = remaining & fits & evens_out & (before[:, 0] > 0)
            yield from evidence.alone(is_fixed, skewness, name)
            remaining &= ~is_fixed
        yield from evidence.alone(remaining, skewness, None)

    def note(self, found: Found[str | None], call: Call) -> Note:
        words = "Transform such values towards symmetry first."
        if found.worst.cause is not None:
            words = f"Take logarithms first, with np.{found.worst.cause}."
        if call.verb.lists_rows:
            return Note(
                f"Skew in {found.where} makes the long tail pass for outliers.", words=words
            )
        text = f"Skew in {found.where} makes the slope that of most rows, and not of their mean."
        return Note(text, words=f"{words} For the slope of the mean, use least squares.")


class EqualValues(DataCheck[float]):
    """A fifth or more of the values are equal, as stale prices are, and so distort a slope.

    Drop those rows, or use least squares. The levels of a regressor are exempt, unless some lie so
    far out that they lose their weight.
    """

    name = "equal values"
    supersedes_in_its_variables = ("long tail",)

    def applies(self, call: Call) -> bool:
        return call.verb.needs.slope

    def find(self, evidence: Evidence) -> Iterator[Finding[float]]:
        given = evidence.given
        is_regressor = np.isin(np.arange(len(given.n)), evidence.pairs.right)
        suspects = np.flatnonzero((given.ties > _EQUAL_SHARE**2 / 2) & evidence.usable)
        for i in suspects[np.argsort(-given.ties[suspects])[:_PARTNERS]]:
            levels, counts = np.unique(given.ordered[i, : given.n[i]], return_counts=True)
            has_levels = is_regressor[i] and len(levels) <= _MOST_LEVELS
            if has_levels and not standardised(given.finite[i, None]).beyond.any():
                continue
            if counts.max() >= max(_LEAST_EQUAL, _EQUAL_SHARE * given.n[i]):
                share = counts.max() / given.n[i]
                yield Finding(i, i, given.n[i], share, levels[counts.argmax()])

    def note(self, found: Found[float], call: Call) -> Note:
        text = (
            f"Many values are equal in {found.where}: {100 * found.worst.measure:.0f} % are "
            f"{found.worst.cause:g}. The slope then follows those rows, and discounts the others."
        )
        words = (
            "If they mean that nothing happened, mask them. For the slope of the mean, use least "
            "squares."
        )
        return Note(text, words=words)


class FewRowsToReweight(DataCheck[None]):
    """In under 20 rows, heavy tails give a reweighted test too many false positives.

    Reweighted ranks are cautious there.
    """

    name = "few rows to reweight"

    def applies(self, call: Call) -> bool:
        estimator = call.estimator
        return estimator.reweight and not estimator.by_ranks and call.request.uses_theory

    def find(self, evidence: Evidence) -> list[Finding[None]]:
        rows = evidence.fitted.n * evidence.multiplicity
        return evidence.alone((rows < _SANDWICH_ROWS - 0.5) & evidence.is_typical, 1 / rows, None)

    def note(self, found: Found[None], call: Call) -> Note:
        text = (
            f"With under {_SANDWICH_ROWS} rows, heavy tails make a reweighted interval too narrow."
        )
        return Note(text, reweighted_ranks(call.request))
