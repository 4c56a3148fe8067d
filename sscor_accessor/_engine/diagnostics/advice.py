"""The words of the warnings, and the remedies that they and ``diagnose`` name."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from ..._base.arrays import Flags
from ..._base.calls import warn
from ..._base.errors import TiedDataWarning, listed
from ..data.labels import LabelInfo, Names
from ..request import Request
from .evidence import Finding

RANKS, SERIAL, SPATIAL = 'margins="ranks"', 'dependence="serial"', 'dependence="spatial"'
PAIRED = "Pass paired=True."
_MOST_NAMES = 6


def use_ranks(request: Request) -> str:
    """Advise ranks, in place of the options that they have no use for."""
    replaced = request.replaced_by_ranks
    return f"Pass {RANKS}" + (f" in place of {replaced}." if replaced else ".")


def report_ties(ties: Flags, name: Names, request: Request) -> None:
    """Warn of the variables whose scale ties have made zero."""
    if not ties.any():
        return
    fell_back, no_scale = (listed(map(name, np.flatnonzero(kind).tolist())) for kind in ties)
    if fell_back:
        text = f"Qn is zero because of ties in {fell_back}; MAD scales both variables of "
        warn(text + "the affected pairs.", TiedDataWarning)
    if no_scale:
        text = f"Most values are tied in {no_scale}, so the scale is zero and the affected "
        warn(text + "results are NaN.", TiedDataWarning)
    if not request.verb.takes_ranks:
        warn('Pass scale="gini".', TiedDataWarning)
    elif not request.estimator.by_ranks:
        warn(use_ranks(request), TiedDataWarning)
    if request.verb.in_units and no_scale:
        warn('For their variances, pass scale="sd" too.', TiedDataWarning)


def _rejected(shift: float, spread: float) -> str:
    """Say how often a 5 % test rejects, if its statistic has this mean and standard deviation."""
    z = NormalDist(shift, spread)
    return f"about {100 * (z.cdf(-1.96) + 1 - z.cdf(1.96)):.0f} % of the time"


def _skew(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"Skew or ties bias the estimate for {where}: unrelated variables with such values would "
        f"show up to {worst.measure:.2g}"
    )
    if request.uses_theory:
        often = _rejected(worst.measure * math.sqrt(worst.n / 2), 1)
        text += f", and a 5 % test would reject {often}"
    return [text + ".", use_ranks(request)]


def _ties(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"Ties are heavy in {where}: up to {100 * worst.measure:.0f} % of all pairs of rows have "
        "the same value, so intervals and p-values are off."
    )
    return [text, use_ranks(request)]


def _tied_residuals(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"Ties are heavy in {where}, so their residuals share the pattern of the covariates, "
        "which shows as a false correlation."
    )
    return [text, use_ranks(request)]


def _far_out(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"The covariate {worst.cause!r} is skewed or has values far out. A straight line errs "
        f"alike there for {where}, which shows as a false correlation."
    )
    return [text, use_ranks(request)]


def _curved(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"The dependence on the covariate {worst.cause!r} is curved for {where}, so a straight "
        "line leaves part of it in."
    )
    return [text, use_ranks(request)]


def _small_levels(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    return [f"Levels with few rows shrink the estimates for {where}.", use_ranks(request)]


def _levels(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    return [
        f"The covariate {worst.cause!r} counts as a number, but its levels explain {where} far "
        "better than its slope does.",
        f"If {worst.cause!r} names categories, pass it as {info.as_category}.",
    ]


def _too_short(inflation: float) -> str:
    often = _rejected(0, math.sqrt(inflation))
    return f"so intervals are too short: a 5 % test of unrelated variables could reject {often}."


def _in_place(request: Request) -> str:
    if request.inference.permutations:
        return " in place of permutations="
    return " in place of dependence=" if request.has_dependent_rows else ""


def _autocorrelation(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    text = (
        f"Neighbouring rows are alike, or repeat a pattern, in {where}, {_too_short(worst.measure)}"
    )
    if not info.ordered:
        return [text, f"Pass {SPATIAL}{_in_place(request)}."]
    if info.labelled_by_time or request.verb.in_sequence:
        return [text, f"Pass {SERIAL}{_in_place(request)}."]
    return [
        text,
        f"Pass {SERIAL} for a time series, or cluster_by= for groups of rows{_in_place(request)}.",
    ]


def _trend(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    if not info.ordered:
        return [""]
    return ["", "If they are levels that trend, as prices are, correlate their differences first."]


def _sorted_by(where: str, worst: Finding) -> str:
    return f"The keys of {worst.cause} sort {where} into groups, {_too_short(worst.measure)}"


def _groups(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    return [_sorted_by(where, worst), f"Pass cluster_by={worst.cause}{_in_place(request)}."]


def _few_groups(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    remedy = f"They are too few for cluster_by=. Pass covar={worst.cause}, as categories."
    return [_sorted_by(where, worst), remedy]


def _few_clusters(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    return [
        f"cluster_by= leaves {where} with as few as {1 / worst.measure:.2g} effective clusters. "
        "Below five, intervals and p-values are unreliable.",
        "Use finer clusters, or pass the key as categories in covar= to correlate within them.",
    ]


def _tied_scale(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    return [
        f"Ties distort the variance of {where}: up to {100 * worst.measure:.0f} % of all pairs of "
        "rows have the same value, and a robust scale rests on them.",
        'Pass scale="sd".',
    ]


def _shift(where: str, worst: Finding, request: Request, info: LabelInfo) -> list[str]:
    window = int(np.clip(worst.n / 8, 11, 61)) | 1
    return [
        f"The {worst.cause} shifts in {where}, which passes for a change in the correlation.",
        f"Pass window={window}.",
    ]


# The remedies come in this order.
_WORDS = {
    "trend": _trend,
    "levels": _levels,
    "shift": _shift,
    "tied scale": _tied_scale,
    "skew": _skew,
    "ties": _ties,
    "tied residuals": _tied_residuals,
    "far out": _far_out,
    "curved": _curved,
    "small levels": _small_levels,
    "autocorrelation": _autocorrelation,
    "groups": _groups,
    "few groups": _few_groups,
    "few clusters": _few_clusters,
}


def report(
    findings: list[Finding], tables: int, name: Names, request: Request, info: LabelInfo
) -> None:
    """Add each kind of finding to the call's warning, and then the remedies."""
    remedies = []
    for kind, words in _WORDS.items():
        found = sorted((f for f in findings if f.kind == kind), key=lambda f: -abs(f.measure))
        if found:
            labels = dict.fromkeys(name(i) for f in found for i in (f.left, f.right))
            where = listed(list(labels)[:_MOST_NAMES]) + " and more" * (len(labels) > _MOST_NAMES)
            if info.grid and tables > 1:
                percent = math.ceil(100 * len({f.table for f in found}) / tables)
                where += f" in about {percent} % of the cells"
            text, *rest = words(where, found[0], request, info)
            if text:
                warn(text)
            remedies += rest
    for remedy in remedies:
        warn(remedy)


def report_shared_rows(remedy: str = PAIRED) -> None:
    """Warn of samples that are taken for independent, but are not."""
    warn(
        "The samples share the observations of one variable, so they are not independent: the "
        f"test counts those rows more than once, and its p-value is wrong. {remedy}"
    )
