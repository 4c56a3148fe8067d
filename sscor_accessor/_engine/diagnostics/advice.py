"""The words and the remedy for each cause that the checks find."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, cast, get_args

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags
from ..._base.errors import TiedDataWarning, listed, literal, quoted, shown
from ..._input.row_labels import FEW_LEVELS, count_levels
from ..._input.spellings import ANNUAL_CYCLE, TREND, UNNAMED, as_category
from ..._input.times import PARSE_DATES
from ..data import Key, LabelInfo, Names
from ..data.labels import Covariate
from ..request import Request
from .evidence import Finding, Kind
from .keys import KeyAdvice
from .profiles import as_typed
from .remedies import Note, advise, advised_covariates
from .shapes import SANDWICH_ROWS

_MOST_NAMES = 2
_MOST_CODES = 3
_TIES = {
    const.NO_SCALE: "Most values are tied in {}, so their results are NaN.",
    const.FELL_BACK: "Qn is zero, or nearly so, because of ties in {}; MAD scales those pairs.",
    const.LOW_SCALE: "Near ties lower Qn in {}, which biases the estimates towards 0.",
    const.TIED_VALUES: "Ties distort the variance of {}.",
}
_NAME_SUBJECTS = "Give cluster_by= the subjects' key, and for common shocks the time too."
_TOO_SHORT = "so the intervals are too short."
_INDEPENDENT = 'If the rows are independent, state dependence="iid".'


def use_ranks(request: Request) -> dict[str, Any]:
    """Advise ranks, in place of the options that they have no use for."""
    plain = {"reweight": False} if request.estimator.reweight else {}
    return {"margins": "ranks"} | plain | dict.fromkeys(request.replaced_by_ranks)


def report_shared_rows(request: Request, words: str = "") -> None:
    """Warn of samples that are taken for independent, but are not."""
    text = "The samples share the rows of one variable, so the p-values are wrong."
    advise(request, Note(text, None if words else {"paired": True}, words))


def _of_ties(text: str, request: Request) -> Note:
    """Advise what needs no robust scale."""
    if request.verb.lists_rows:  # another scale would list the rarer values
        words = "Which rows lie far out says little there. Leave such variables out."
        return Note(text, words=words, category=TiedDataWarning)
    if request.verb.needs.slope:
        words = "For a slope on such variables, use least squares."
        return Note(text, words=words, category=TiedDataWarning)
    options = use_ranks(request) if request.verb.takes_ranks else {"scale": "gini"}
    if request.verb.in_units:
        options["scale"] = "sd"
    return Note(text, options, category=TiedDataWarning)


def _long_tail(where: str, function: str | None, request: Request) -> Note:
    words = "Transform such values towards symmetry first."
    if function is not None:
        words = f"Take logarithms first, with np.{function}."
    if request.verb.lists_rows:
        return Note(f"Skew in {where} makes the long tail pass for outliers.", words=words)
    text = f"Skew in {where} makes the slope that of the bulk of the rows, and not of their mean."
    return Note(text, words=f"{words} For the slope of the mean, use least squares.")


def report_ties(
    ties: Flags, name: Names, request: Request, findings: Sequence[Finding] = ()
) -> None:
    """Warn of the variables whose scale ties have spoiled. The worst kind stands for all."""
    for kind, text in _TIES.items():
        tied = np.flatnonzero(ties[kind]).tolist()
        if tied and (request.checks or kind == const.NO_SCALE):
            text = text.format(listed(map(name, tied), _MOST_NAMES))
            note = _of_ties(text, request)
            if kind == const.TIED_VALUES:
                note = Note(text, {"scale": "sd"})
            if set(tied) <= {f.left for f in findings if f.kind == "missing code"}:
                note = note._replace(
                    options=None, words="The tied value may be a code for missing."
                )
            advise(request, note)
            return


def _missing_code(where: str, found: list[Finding], name: Names, info: LabelInfo) -> Note:
    """Ask about a code, with a snippet that masks it in the first column that has it."""
    code: Any = found[0].cause
    column = name(found[0].left) if info.names_variables else UNNAMED
    if isinstance(code, tuple):
        covariate, code = code
        where = f"the covariate {shown(covariate.name)}"
        column = covariate.item
    value = as_typed(code)
    data = "data" if column is UNNAMED else f"data[{quoted(column)}]"
    text = f"The value {value} repeats in {where}, far outside all others. Does it mean missing?"
    return Note(text, words=f"Then mask it first, as with {data}.where({data} != {value}).")


def _replacing(request: Request, new_items: dict[Hashable, Hashable]) -> dict[str, Any]:
    """Advise ``covar`` with some of its items replaced."""
    return {"covar": [new_items.get(item, item) for item in advised_covariates(request)]}


def _with_covariates(request: Request, items: list[Hashable]) -> str:
    """Spell ``covar`` with further items."""
    wanted = [*advised_covariates(request), *items]
    if UNNAMED in items:
        return "covar= with that data"
    if UNNAMED in wanted:
        return f"{literal(items)} in covar=, beside your data"
    spelled = f"covar={literal(list(dict.fromkeys(wanted)))}"
    if "covar" in request.options or request.verb.in_sequence:
        return spelled
    return f'test(margins="ranks", numeric_only=True, {spelled})'  # for overview


def _levels(found: list[Finding], request: Request, info: LabelInfo) -> Note:
    covariates = list(dict.fromkeys(cast(Covariate, finding.cause) for finding in found))
    names = listed(each.name for each in covariates)
    text = f"The covariate {names} counts as a number, but its values act as categories."
    items = {each.item: as_category(each.item) for each in covariates}
    covar = _replacing(request, items)["covar"]
    remedy = f"use covar={literal(covar)}"
    if UNNAMED in items:
        remedy = f"pass it as {info.as_category}"
    elif UNNAMED in covar:
        remedy = f"spell it {literal(list(items.values()))}"
    return Note(text, words=f"If they name groups, then for the relation within those, {remedy}.")


def _other_part(text: str, covariate: Covariate, part: str, request: Request) -> Note:
    """Advise another part of a time in the place of a covariate."""
    if covariate.item is UNNAMED:
        return Note(text, words=f'Name the times by their label, and use covar="label.{part}".')
    label = (
        covariate.item
        if part == TREND
        else str(covariate.item).removeprefix("C(").rpartition(".")[0]
    )
    return Note(text, _replacing(request, {covariate.item: f"{label}.{part}"}))


def _in_place_of(request: Request, *conflicts: str) -> str:
    """Name those of some conflicting options that the call uses."""
    return "".join(f" in place of {name}=" for name in conflicts if request.uses(name))


def _neighbours(text: str, request: Request, info: LabelInfo) -> Note:
    """Advise what the labels allow for rows that resemble their neighbours."""
    if info.layout == "stacked":
        return Note(text, words='Unstack the maps in xarray, then use dependence="spatial".')
    if info.layout == "irregular":
        return Note(f"{text} Their places are uneven, and unknown or too many.")
    if info.layout == "panel":
        subjects = [key for key in info.row_keys if key.is_label and not key.timed]
        if subjects and count_levels(subjects[0].values) < FEW_LEVELS:
            label = quoted(subjects[0].label)
            words = (
                f'To test each {label} as a series, use groupby({label}) and dependence="serial".'
            )
            return Note(text, words=words)
        return Note(text, words=_NAME_SUBJECTS)
    kind = "spatial" if info.layout in ("grid", "stations") else "serial"
    is_declared = info.timed or info.layout != "order"
    if is_declared and not request.uses("cluster_by"):
        words = f"The rows' dates are text. {PARSE_DATES}" if info.dates_as_text else ""
        return Note(text, {"dependence": kind, "permutations": None}, words)
    instead = _in_place_of(request, "cluster_by", "permutations")
    words = (
        f'If they run in time, use dependence="{kind}"{instead}. '
        'If they are only sorted, state dependence="iid".'
    )
    return Note(text, words=words)


def _groups(text: str, key_advice: KeyAdvice, request: Request) -> Note:
    """Advise clusters if the labels declare them. Ask about columns, and about covariates."""
    sentences = []
    options: dict[str, Any] = {}
    labels = key_advice.cluster_by
    if labels and key_advice.is_declared:
        options = {"cluster_by": labels, "permutations": None}
        if request.inference.dependence != "iid":
            options["dependence"] = None
    elif labels and labels != request.items("cluster_by"):
        instead = _in_place_of(request, "dependence", "permutations")
        named = [label for label in labels if label is not UNNAMED]
        remedy = f"cluster_by={literal(labels)}"
        if named != labels:
            remedy = f"{literal(named)} in cluster_by=, beside your data"
        question = "If it names subjects" if key_advice.found else "For the other key"
        sentences.append(f"{question}, use {remedy}{instead}.")
    if key_advice.within:
        groups = "periods, which drift" if key_advice.drifts else "few groups"
        covar = _with_covariates(request, [key.category_label for key in key_advice.within])
        sentences.append(f"For the relation within those {groups}, use {covar}.")
    if sentences and not options and not request.has_dependent_rows:
        sentences.append(_INDEPENDENT)
    return Note(text, options, " ".join(sentences))


def _slopes(covariate: Covariate, info: LabelInfo) -> Note:
    text = f"The relation differs between the levels of {shown(covariate.name)}, {_TOO_SHORT}"
    if covariate.item is UNNAMED:
        return Note(text, words="Give that covariate to cluster_by= too.")
    is_word = covariate.item == as_category(covariate.name) and isinstance(covariate.name, str)
    label = covariate.name if is_word else covariate.item
    if any(key.is_label and key.label == label for key in info.row_keys):
        return Note(text, {"cluster_by": [label], "permutations": None})
    return Note(text, words=f"If they are subjects, use cluster_by={quoted(label)}.")


def _of_time(part: str | None, request: Request, info: LabelInfo) -> str:
    """Spell ``covar`` with the rows' time, or a part of it."""
    if "covar" not in request.options or info.time is UNNAMED:
        return "the residuals of a fit"
    return _with_covariates(request, [info.time if part is None else f"{info.time}.{part}"])


def _visits(where: str, subjects: Covariate, clock: Key | None, request: Request) -> Note:
    over = "its rows" if clock is None else shown(clock.label)
    text = f"Within each {shown(subjects.name)}, {where} drift together over {over}."
    covar = "the number of the visit in covar= too"
    if clock is not None:
        covar = _with_covariates(request, [clock.category_label])
    return Note(text, words=f"For the relation apart from that drift, use {covar}.")


def _ranks_or_words(text: str, words: str, request: Request) -> Note:
    """Advise ranks for the covariates, unless the verb has none, or keeps a scale with them."""
    if request.verb.in_units or "margins" not in request.options:
        return Note(text, words=words)
    return Note(text, use_ranks(request))


def _note(where: str, found: list[Finding], name: Names, request: Request, info: LabelInfo) -> Note:
    """Put findings of one kind, the worst first, into words. ``where`` names the variables."""
    worst = found[0]
    cause: Any = worst.cause
    match worst.kind:
        case "missing code":
            return _missing_code(where, found, name, info)
        case "levels":
            return _levels(found, request, info)
        case "curved trend":
            text = f"A line leaves a shared curve in time in {where}."
            return _other_part(text, cause, TREND, request)
        case "season":
            text = f"The steps of {shown(cause.name)} leave part of the annual cycle in {where}."
            return _other_part(text, cause, ANNUAL_CYCLE, request)
        case "growing season":
            text = f"The annual cycle changes its size over time in {where}, and part stays in."
            return _ranks_or_words(text, "If it grows with the level, take logarithms.", request)
        case "shift":
            text = f"The {cause} shifts in {where}, which looks like a changed correlation."
            return Note(text, {"window": int(np.clip(worst.n / 8, 11, 61)) | 1})
        case "collapsed" if request.verb.in_units:
            return Note(_TIES[const.TIED_VALUES].format(where), {"scale": "sd"})
        case "collapsed":
            text = f"Most values are nearly tied in {where}, so no robust scale fits the others."
            return _of_ties(text, request)
        case "long tail":
            return _long_tail(where, cause, request)
        case "shape":
            return Note(f"Skew or ties in {where} bias the results.", use_ranks(request))
        case "no line":
            text = f"The covariate {shown(cause.name)} is skewed or acts through a curve."
            text += " A line leaves part of it in."
            return _ranks_or_words(text, "Transform it, or add its powers as covariates.", request)
        case "few rows a term":
            text = "With so few rows for each term of covar=, the estimates shrink."
            return Note(text, use_ranks(request))
        case "few rows":
            text = f"With under {SANDWICH_ROWS} rows, heavy tails make a reweighted test too bold."
            words = "The paper's estimate, with reweight=False, keeps its size."
            return Note(text, words=words if "reweight" in request.options else "")
        case "groups":
            names = " or ".join(quoted(key.label) for key in cause.found)
            text = f"Rows with the same {names} are alike, {_TOO_SHORT}"
            if not cause.found:
                text = "Neighbouring periods are alike, so they are not independent clusters."
            return _groups(text, cause, request)
        case "slopes":
            return _slopes(cause, info)
        case "panel":
            text = 'Rows that share a time stamp are a panel, but "serial" takes one series.'
            note = _groups(text, cause, request)
            return note if cause.cluster_by else Note(text, words=_NAME_SUBJECTS)
        case "trait":
            text = f"The rows are sorted by {shown(cause.label)}, and differ by it in {where}."
            covar = _with_covariates(request, [cause.category_label])
            words = f"For the relation within its levels, use {covar}."
            return Note(text, words=f'{words} For the pooled one, state dependence="iid".')
        case "neighbours":
            return _neighbours(
                f"Neighbouring rows are alike in {where}, {_TOO_SHORT}", request, info
            )
        case "line":
            note = _neighbours(f"There is a shared trend in {where}.", request, info)
            words = f"For the relation apart from it, use {_of_time(None, request, info)}."
            return note._replace(words=f"{note.words} {words}".strip())
        case "trend":
            words = "For levels that trend, such as prices, correlate the differences."
            return Note("", words=words)
        case "cycle":
            cycle, turns = ("annual", "seasons") if cause == ANNUAL_CYCLE else ("daily", "hours")
            text = f"The estimate for {where} is largely that of a shared {cycle} cycle."
            words = (
                f"For the relation apart from the {turns}, use {_of_time(cause, request, info)}."
            )
            return Note(text, words=words)
        case "visits":
            return _visits(where, cause[0], cause[1], request)
        case "few clusters":
            text = f"The rows of {where} lie mostly in under five clusters, too few to test."
            keys = request.items("cluster_by")
            remedy = "their key as categories in covar=, and not in cluster_by="
            if len(keys) == 1 and keys != [UNNAMED]:
                covar = _with_covariates(request, [as_category(keys[0])])
                remedy = f"{covar} in place of cluster_by="
            return Note(text, words=f"For the relation within them, use {remedy}.")
        case "unsorted":
            return Note("The rows are not in the order of time.", words="Sort them by time first.")
        case "text dates":
            text = "The rows' dates are text, so their order and their gaps are not seen."
            return Note(text, words=PARSE_DATES)


def report(
    findings: list[Finding], tables: int, name: Names, request: Request, info: LabelInfo
) -> None:
    """Add a note for each kind of finding to the call's warning."""
    for kind in get_args(Kind) if findings else ():
        of_kind = sorted((f for f in findings if f.kind == kind), key=lambda f: -abs(f.measure))
        parts = [of_kind]
        if kind in ("missing code", "long tail"):  # each cause has a line of its own
            causes = list(dict.fromkeys(finding.cause for finding in of_kind))[:_MOST_CODES]
            parts = [[f for f in of_kind if f.cause == cause] for cause in causes]
        for found in filter(None, parts):
            where = listed([name(i) for f in found for i in (f.left, f.right)], _MOST_NAMES)
            if info.grid and tables > 1:
                percent = math.ceil(100 * len({f.table for f in found}) / tables)
                where += f" ({percent} % of cells)"
            advise(request, _note(where, found, name, request, info))
