"""Which checks a call gets."""

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np

from ..data import LabelInfo
from ..request import Request
from . import calendar, covariates, keys, neighbours, shapes, shifts
from .evidence import Evidence, Finding
from .excerpt import Excerpt

Check = Callable[[Evidence], Iterable[Finding]]
# A finding of one kind makes those of some others needless.
_EXPLAINS = {
    "levels": ("neighbours", "trait", "groups", "line"),
    "curved trend": ("line", "trend"),
    "season": ("line",),
    "shift": ("neighbours", "trait", "trend"),
    "groups": ("neighbours", "trait", "line", "few clusters", "slopes", "panel"),
    "trait": ("neighbours",),
    "trend": ("line",),
}
# Ranks are the remedy of these, and do not mend a code for missing.
_OF_SHAPE = ("shape", "collapsed", "tied scale", "no line", "long tail")


def _checks(request: Request, info: LabelInfo) -> list[Check]:
    estimator = request.estimator
    options = request.inference
    verb = request.verb
    lists_rows = verb.lists_rows
    # These checks advise ranks, so a call with ranks skips them.
    by_values = not (estimator.by_ranks or lists_rows)
    has_robust_scale = estimator.scale in ("qn", "mad")
    applies: dict[Check, bool] = {
        # Known centres and running medians have moved the values.
        shapes.missing_codes: estimator.location != "known" and not options.window,
        shapes.skew: by_values,
        shapes.long_tails: lists_rows,
        shapes.ties: by_values and (request.uses_theory or request.has_covariates),
        shapes.tied_scales: has_robust_scale and verb.in_units,
        shapes.collapsed_scales: has_robust_scale
        and estimator.margins == "raw"
        and not verb.in_units,
        shifts.shifts: verb.in_sequence and not options.window,
        covariates.covariates: request.has_covariates,
        covariates.small_levels: request.has_covariates and by_values,
        calendar.curved_trend: request.has_covariates,
        calendar.season: request.has_covariates,
        calendar.stamps: verb.infers,
        neighbours.independence: verb.infers and options.dependence != "spatial",
        keys.slopes: request.has_covariates and verb.infers and not verb.compares_samples,
        keys.few_clusters: options.clustered,
    }
    return [] if info.mistaken else [check for check, wanted in applies.items() if wanted]


def judge(excerpt: Excerpt, request: Request, info: LabelInfo) -> list[Finding]:
    """Return what breaks an assumption. The variables have their numbers in the whole problem."""
    pairs = excerpt.problem.pairs
    checks = _checks(request, info)
    findings = list[Finding]()
    distinct = len(pairs) - pairs.left.size * (pairs.kind == "mirrored")
    for r in excerpt.rows if distinct and checks else ():
        with np.errstate(all="ignore"):
            evidence = Evidence(
                excerpt, r, request, info, distinct * len(excerpt.rows) * info.parts
            )
            findings += [finding for check in checks for finding in check(evidence)]
    kinds = {finding.kind for finding in findings}
    explained = {other for kind in kinds for other in _EXPLAINS.get(kind, ())}
    findings = [finding for finding in findings if finding.kind not in explained]
    coded = {finding.left for finding in findings if finding.kind == "missing code"}
    findings = [f for f in findings if not (f.kind in _OF_SHAPE and coded & {f.left, f.right})]
    numbers = excerpt.numbers.tolist()
    return [dataclasses.replace(f, left=numbers[f.left], right=numbers[f.right]) for f in findings]
