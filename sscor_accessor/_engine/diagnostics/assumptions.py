"""Which checks a call gets."""

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np

from ..data import LabelInfo
from ..request import Request
from . import covariates, dependence, keys, shapes, shifts
from .evidence import Evidence, Finding
from .excerpt import Excerpt

Check = Callable[[Evidence], Iterable[Finding]]
# A finding of one kind makes those of some others needless.
_EXPLAINS = {
    "shift": ("neighbours", "trend"),
    "groups": ("neighbours", "line", "few clusters"),
    "trend": ("line",),
}


def _checks(request: Request, info: LabelInfo) -> list[Check]:
    by_values = not request.estimator.by_ranks
    options = request.inference
    applies: dict[Check, bool] = {
        shapes.skew: by_values,
        shapes.ties: by_values and (request.uses_theory or request.has_covariates),
        shapes.tied_scales: request.verb.in_units and request.estimator.scale in ("qn", "mad"),
        shifts.shifts: request.verb.in_sequence and not options.window,
        covariates.covariates: request.has_covariates,
        covariates.small_levels: request.has_covariates and by_values,
        dependence.independence: request.verb.infers and options.dependence != "spatial",
        keys.few_clusters: options.clustered,
    }
    return [check for check, wanted in applies.items() if wanted]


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
    numbers = excerpt.numbers.tolist()
    return [dataclasses.replace(f, left=numbers[f.left], right=numbers[f.right]) for f in findings]
