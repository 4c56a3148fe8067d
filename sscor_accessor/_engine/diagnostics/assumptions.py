"""Which checks a call gets."""

import dataclasses
from collections.abc import Callable, Iterable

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
    "season": ("line", "cycle"),
    "growing season": ("neighbours", "line", "trend"),
    "shift": ("neighbours", "trait", "trend", "line"),
    "groups": ("neighbours", "trait", "line", "few clusters", "slopes", "panel"),
    "trait": ("neighbours",),
    "trend": ("line",),
    "cycle": ("trend",),
}
# These checks are slow, and add nothing once their kind has been found.
_CONFIRMS: dict[Check, str] = {shapes.skew_beside_a_partner: "shape"}
# These advise ranks, which do not mend a code for missing.
_OF_SHAPE = ("shape", "collapsed", "no line", "long tail")


def _checks(request: Request, info: LabelInfo) -> list[Check]:
    estimator = request.estimator
    options = request.inference
    verb = request.verb
    # Ranks are the remedy of several checks, so those need a verb that could take them.
    may_rank = "margins" in request.options and not estimator.by_ranks
    by_signs = may_rank and not estimator.reweight
    has_robust_scale = estimator.scale in ("qn", "mad")
    may_be_dependent = verb.infers and not options.states_iid
    partial = request.has_covariates
    applies: dict[Check, bool] = {
        # Known centres and running medians have moved the values.
        shapes.missing_codes: estimator.location != "known" and not options.window,
        shapes.skew: by_signs,
        shapes.skew_beside_a_partner: may_rank and estimator.margins == "raw",
        shapes.long_tails: verb.lists_rows or verb.needs.slope,
        shapes.ties: by_signs and (request.uses_theory or partial),
        shapes.collapsed_scales: has_robust_scale and (estimator.margins == "raw" or verb.in_units),
        shapes.few_rows: estimator.reweight and request.uses_theory,
        shifts.shifts: verb.in_sequence and not options.window,
        covariates.covariates: partial,
        covariates.few_rows_a_term: partial and may_rank,
        calendar.curved_trend: partial,
        calendar.season: partial,
        calendar.growing_season: partial and not estimator.by_ranks,
        calendar.shared_cycle: may_be_dependent and "covar" in request.options,
        calendar.stamps: verb.infers,
        neighbours.independence: may_be_dependent and options.dependence != "spatial",
        keys.slopes: may_be_dependent and partial and not verb.compares_samples,
        keys.visits: may_be_dependent and partial and info.layout != "time",
        keys.few_clusters: may_be_dependent and options.clustered,
    }
    return [] if info.mistaken else [check for check, wanted in applies.items() if wanted]


def judge(excerpt: Excerpt, request: Request, info: LabelInfo) -> list[Finding]:
    """Return what breaks an assumption. The variables have their numbers in the whole problem."""
    pairs = excerpt.problem.pairs
    checks = _checks(request, info)
    findings = list[Finding]()
    distinct = len(pairs) - pairs.left.size * (pairs.kind == "mirrored")
    for r in excerpt.rows if distinct and checks else ():
        evidence = Evidence(excerpt, r, request, info, distinct * len(excerpt.rows) * info.parts)
        for check in checks:
            if not any(finding.kind == _CONFIRMS.get(check) for finding in findings):
                findings += check(evidence)
    kinds = {finding.kind for finding in findings}
    explained = {other for kind in kinds for other in _EXPLAINS.get(kind, ())}
    findings = [finding for finding in findings if finding.kind not in explained]
    coded = {finding.left for finding in findings if finding.kind == "missing code"}
    findings = [f for f in findings if not (f.kind in _OF_SHAPE and coded & {f.left, f.right})]
    numbers = excerpt.numbers.tolist()
    return [dataclasses.replace(f, left=numbers[f.left], right=numbers[f.right]) for f in findings]
