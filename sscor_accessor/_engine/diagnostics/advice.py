"""The words and the remedy for each cause that the checks find."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, cast, get_args

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags
from ..._base.errors import TiedDataWarning, listed, quoted, shown
from ..._input.spellings import ANNUAL_CYCLE, TREND, UNNAMED, as_category
from ..._input.times import PARSE_DATES
from ..data import Key, LabelInfo, Names
from ..data.labels import Covariate
from ..request import Request
from .evidence import Finding, Kind
from .keys import KeyAdvice
from .profiles import as_typed
from .remedies import Note, advise, advised_covariates

_MOST_NAMES = 2
_MOST_CODES = 3
_TIES = {
    const.NO_SCALE: "Most values are tied in {}, so their results are NaN.",
    const.FELL_BACK: "Qn is zero, or nearly so, because of ties in {}; MAD scales those pairs.",
    const.LOW_SCALE: "Near ties lower Qn in {}, which biases the estimates towards 0.",
}
_NAME_SUBJECTS = "Give cluster_by= the subjects' key, and for common shocks the time too."
_TOO_SHORT = "so the intervals are too short."
_WITHIN = (
    "covar= gives the correlation within these few groups. cluster_by= keeps the pooled one, but "
    "has little power."
)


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
    options = use_ranks(request) if request.verb.takes_ranks else {"scale": "gini"}
    if request.verb.in_units:
        options["scale"] = "sd"
    return Note(text, options, category=TiedDataWarning)


def _long_tail(where: str, function: str | None) -> Note:
    text = f"Skew in {where} makes the long tail pass for outliers."
    if function is None:
        return Note(text, words="Transform such values towards symmetry first.")
    return Note(text, words=f"Take logarithms first, with np.{function}.")


def report_ties(
    ties: Flags, name: Names, request: Request, findings: Sequence[Finding] = ()
) -> None:
    """Warn of the variables whose scale ties have spoiled. The worst kind stands for all."""
    for kind, text in _TIES.items():
        if tied := np.flatnonzero(ties[kind]).tolist():
            text = text.format(listed(map(name, tied), _MOST_NAMES))
            note = _of_ties(text, request)
            if set(tied) <= {f.left for f in findings if f.kind == "missing code"}:
                note = note._replace(
                    options=None, words="The tied value may be a code for missing."
                )
            advise(request, note)
            return


def _missing_code(where: str, cause: Any) -> Note:
    if isinstance(cause, tuple):
        covariate, cause = cause
        where = f"the covariate {shown(covariate.name)}"
    value = as_typed(cause)
    text = f"The value {value} repeats in {where}, far outside all others. Does it mean missing?"
    return Note(text, words=f"Then mask it first, as with data.where(data != {value}).")


def _replacing(request: Request, new_items: dict[Hashable, Hashable]) -> dict[str, Any]:
    """Advise ``covar`` with some of its items replaced."""
    return {"covar": [new_items.get(item, item) for item in advised_covariates(request)]}


def _levels(found: list[Finding], request: Request, info: LabelInfo) -> Note:
    covariates = list(dict.fromkeys(cast(Covariate, finding.cause) for finding in found))
    names = listed(each.name for each in covariates)
    text = f"The covariate {names} counts as a number, but acts as categories."
    if len(covariates) > 1:
        text = f"The covariates {names} count as numbers, but act as categories."
    items = {each.item: as_category(each.item) for each in covariates if each.item is not ...}
    words = f"For such data, pass it as {info.as_category}." if len(items) < len(covariates) else ""
    return Note(text, _replacing(request, items) if items else None, words)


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


def _either_order(request: Request) -> str:
    """Offer both answers to a question that only the user can settle."""
    conflicts = [f"{name}=" for name in ("cluster_by", "permutations") if request.uses(name)]
    instead = "".join(f" in place of {name}" for name in conflicts)
    return (
        f'If they run in time, use dependence="serial"{instead}. '
        'If they are only sorted, use dependence="iid".'
    )


def _neighbours(where: str, request: Request, info: LabelInfo) -> Note:
    text = f"Neighbouring rows are alike in {where}, {_TOO_SHORT}"
    if info.layout == "stacked":
        return Note(text, words='Unstack the maps in xarray, then use dependence="spatial".')
    if info.layout == "irregular":
        return Note(f"{text} Their places are not evenly spaced.")
    if info.layout == "panel":
        return Note(text, words=_NAME_SUBJECTS)
    if info.layout == "order" and not info.timed:
        return Note(text, words=_either_order(request))
    kind = "spatial" if info.layout == "grid" else "serial"
    words = f"The rows' dates are text. {PARSE_DATES}" if info.dates_as_text else ""
    return Note(text, {"dependence": kind, "permutations": None, "cluster_by": None}, words)


def _trait(where: str, trait: Key) -> Note:
    text = (
        f"Neighbouring rows are alike in {where}, as the rows are sorted by {shown(trait.label)}."
    )
    words = (
        f"covar={quoted(trait.category_label)} gives the correlation within its levels, and "
        'dependence="iid" keeps the pooled one.'
    )
    return Note(text, words=words)


def _for_keys(key_advice: KeyAdvice, request: Request) -> dict[str, Any]:
    options = key_advice.options(advised_covariates(request))
    if options.get("cluster_by"):
        options["permutations"] = None
        if request.inference.dependence != "iid":
            options["dependence"] = None
    return options


def _groups(key_advice: KeyAdvice, request: Request) -> Note:
    names = " or ".join(quoted(key.label) for key in key_advice.found)
    text = f"Rows with the same {names} are alike, {_TOO_SHORT}"
    if not key_advice.found:
        text = "Neighbouring periods are alike." if key_advice.drifts else "There are few clusters."
    words = "Periods that drift are not independent clusters." if key_advice.drifts else _WITHIN
    if any(key.label is UNNAMED for key in key_advice.within):
        return Note(text, words=f"{words} For covar=, make that key categorical.")
    return Note(text, _for_keys(key_advice, request), words if key_advice.within else "")


def _slopes(covariate: Covariate) -> Note:
    text = f"The relation differs between the levels of {shown(covariate.name)}, {_TOO_SHORT}"
    if covariate.item is UNNAMED:
        return Note(text, words="Give that covariate to cluster_by= too.")
    is_word = covariate.item == as_category(covariate.name) and isinstance(covariate.name, str)
    return Note(
        text, {"cluster_by": [covariate.name if is_word else covariate.item], "permutations": None}
    )


def _note(where: str, found: list[Finding], request: Request, info: LabelInfo) -> Note:
    """Put findings of one kind, the worst first, into words. ``where`` names the variables."""
    worst = found[0]
    cause: Any = worst.cause
    match worst.kind:
        case "missing code":
            return _missing_code(where, cause)
        case "levels":
            return _levels(found, request, info)
        case "curved trend":
            text = f"A line leaves a shared curve in time in {where}."
            return _other_part(text, cause, TREND, request)
        case "season":
            text = f"The steps of {shown(cause.name)} leave part of the annual cycle in {where}."
            return _other_part(text, cause, ANNUAL_CYCLE, request)
        case "shift":
            text = f"The {cause} shifts in {where}, which looks like a changed correlation."
            return Note(text, {"window": int(np.clip(worst.n / 8, 11, 61)) | 1})
        case "tied scale":
            return Note(f"Ties distort the variance of {where}.", {"scale": "sd"})
        case "collapsed":
            text = f"Most values are nearly tied in {where}, so no robust scale fits the others."
            return _of_ties(text, request)
        case "long tail":
            return _long_tail(where, cause)
        case "shape":
            return Note(f"Skew or ties in {where} bias the results.", use_ranks(request))
        case "no line":
            text = f"The covariate {shown(cause.name)} is skewed or acts through a curve."
            text += " A line leaves part of it in."
            if request.verb.in_units or not request.verb.takes_ranks:  # ranks mend no scale
                return Note(text, words="Transform it, or add its powers as covariates.")
            return Note(text, use_ranks(request))
        case "small levels":
            return Note("Categories with few rows shrink the estimates.", use_ranks(request))
        case "groups":
            return _groups(cause, request)
        case "slopes":
            return _slopes(cause)
        case "panel":
            text = (
                'Rows that share a time stamp are a panel, and "serial" takes them for one series.'
            )
            options = _for_keys(cause, request)
            return (
                Note(text, options)
                if options.get("cluster_by")
                else Note(text, words=_NAME_SUBJECTS)
            )
        case "trait":
            return _trait(where, cause)
        case "neighbours":
            return _neighbours(where, request, info)
        case "line":
            covar = [*advised_covariates(request), info.time]
            return Note("They also share a trend.", {"covar": covar})
        case "trend":
            words = "For levels that trend, such as prices, correlate the differences."
            return Note("", words=words)
        case "few clusters":
            return Note(f"The rows of {where} lie mostly in under five clusters, too few to test.")
        case "unsorted":
            return Note("The rows are not in the order of time.", words="Sort them by time first.")
        case "text dates":
            text = "The rows' dates are text, so their order and their gaps are not seen."
            return Note(text, words=PARSE_DATES)


def report(
    findings: list[Finding], tables: int, name: Names, request: Request, info: LabelInfo
) -> None:
    """Add a note for each kind of finding to the call's warning."""
    for kind in get_args(Kind):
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
            advise(request, _note(where, found, request, info))
