"""The words and the remedy for each cause that the checks find."""

import math
from typing import Any, cast, get_args

import numpy as np

from ..._base.arrays import Flags
from ..._base.errors import TiedDataWarning, listed, shown
from ..data import LabelInfo, Names
from ..request import Request
from .evidence import Finding, Kind
from .keys import KeyAdvice
from .remedies import Note, advise

_MOST_NAMES = 2
_TOO_SHORT = "so the intervals are too short."
_WITHIN = (
    "covar= gives the correlation within these few groups. cluster_by= keeps the pooled one, but "
    "has little power."
)


def use_ranks(request: Request) -> dict[str, Any]:
    """Advise ranks, in place of the options that they have no use for."""
    return {"margins": "ranks"} | dict.fromkeys(request.replaced_by_ranks)


def report_ties(ties: Flags, name: Names, request: Request) -> None:
    """Warn of the variables whose scale ties have made zero."""
    if not ties.any():
        return
    fell_back, no_scale = ties
    tied = np.flatnonzero(no_scale if no_scale.any() else fell_back)
    names = listed(map(name, tied.tolist()), _MOST_NAMES)
    text = f"Qn is zero because of ties in {names}; MAD scales those pairs."
    if no_scale.any():
        text = f"Most values are tied in {names}, so their results are NaN."
    options = use_ranks(request) if request.verb.takes_ranks else {"scale": "gini"}
    options |= {"scale": "sd"} if request.verb.in_units else {}
    advise(request, Note(text, options, category=TiedDataWarning))


def report_shared_rows(request: Request, words: str = "") -> None:
    """Warn of samples that are taken for independent, but are not."""
    text = "The samples share the rows of one variable, so the p-values are wrong."
    advise(request, Note(text, None if words else {"paired": True}, words))


def _neighbours(where: str, info: LabelInfo) -> Note:
    text = f"Neighbouring rows are alike in {where}, {_TOO_SHORT}"
    if info.layout == "stacked":
        return Note(text, words='Unstack the maps in xarray, then use dependence="spatial".')
    if info.layout == "irregular":
        return Note(f"{text} Their places are not evenly spaced.")
    kind = "spatial" if info.layout == "grid" else "serial"
    known = info.timed or info.layout != "order"
    words = "" if known else 'If they are only sorted, and not in time, use dependence="iid".'
    return Note(text, {"dependence": kind, "permutations": None, "cluster_by": None}, words)


def _groups(key_advice: KeyAdvice, request: Request) -> Note:
    names = " or ".join(key.name or "key" for key in key_advice.found)
    text = f"Rows with the same {names} are alike, {_TOO_SHORT}"
    if not key_advice.found:
        text = "Neighbouring periods are alike." if key_advice.drifts else "There are few clusters."
    options = key_advice.options(request.written.get("covar") or [])
    if options.get("cluster_by"):
        options["permutations"] = None
        if request.inference.dependence != "iid":
            options["dependence"] = None
    words = "Periods that drift are not independent clusters." if key_advice.drifts else _WITHIN
    return Note(text, options, words if key_advice.within else "")


def _note(where: str, worst: Finding, request: Request, info: LabelInfo) -> Note:
    """Put a finding into words. ``where`` names the variables."""
    covariate = f"The covariate {shown(worst.cause)}"
    match worst.kind:
        case "levels":
            words = f"If it names categories, pass it as {info.as_category}."
            return Note(f"{covariate} counts as a number.", words=words)
        case "shift":
            text = f"The {worst.cause} shifts in {where}, which looks like a changed correlation."
            return Note(text, {"window": int(np.clip(worst.n / 8, 11, 61)) | 1})
        case "tied scale":
            return Note(f"Ties distort the variance of {where}.", {"scale": "sd"})
        case "shape":
            return Note(f"Skew or ties in {where} bias the results.", use_ranks(request))
        case "no line":
            text = f"{covariate} is skewed or acts through a curve. A line leaves part of it in."
            return Note(text, use_ranks(request))
        case "small levels":
            return Note("Categories with few rows shrink the estimates.", use_ranks(request))
        case "groups":
            return _groups(cast(KeyAdvice, worst.cause), request)
        case "neighbours":
            return _neighbours(where, info)
        case "line":
            covar = [*(request.written["covar"] or []), info.time]
            return Note("They also share a trend.", {"covar": covar})
        case "trend":
            words = "For levels that trend, such as prices, correlate the differences."
            return Note("", words=words)
        case "few clusters":
            return Note(f"The rows of {where} lie mostly in under five clusters, too few to test.")


def report(
    findings: list[Finding], tables: int, name: Names, request: Request, info: LabelInfo
) -> None:
    """Add a note for each kind of finding to the call's warning."""
    for kind in get_args(Kind):
        found = sorted((f for f in findings if f.kind == kind), key=lambda f: -abs(f.measure))
        if found:
            where = listed([name(i) for f in found for i in (f.left, f.right)], _MOST_NAMES)
            if info.grid and tables > 1:
                percent = math.ceil(100 * len({f.table for f in found}) / tables)
                where += f" ({percent} % of cells)"
            advise(request, _note(where, found[0], request, info))
