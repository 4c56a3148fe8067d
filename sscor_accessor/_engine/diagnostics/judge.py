"""Running the checks of a stage, and handing their notes to the call's warning."""

import dataclasses
from typing import Any

from . import checks  # noqa: F401 - importing them is what lists them
from .evidence import Evidence, Finding
from .excerpt import Excerpt
from .records import Call, DataCheck, Found, checks_of
from .remedies import advise

# A check has at most this many lines, one for each cause.
_MOST_LINES = 3

#: The findings of each check of the data.
Findings = dict[DataCheck[Any], list[Finding[Any]]]


def _superseded(findings: Findings) -> set[str]:
    return {name for check, found in findings.items() if found for name in check.supersedes}


def _unexplained(findings: Findings) -> Findings:
    """Drop the findings that those of another check explain."""
    superseded = _superseded(findings)
    kept = {}
    for check, found in findings.items():
        explained = {
            number
            for other, of_other in findings.items()
            if check.name in other.supersedes_in_its_variables
            for finding in of_other
            for number in (finding.left, finding.right)
        }
        found = [each for each in found if not explained & {each.left, each.right}]
        if found and check.name not in superseded:
            kept[check] = found
    return kept


def judge_data(excerpt: Excerpt, call: Call) -> Findings:
    """Return what breaks an assumption. The variables have their numbers in the whole problem."""
    pairs = excerpt.problem.pairs
    n_pairs = len(pairs) - pairs.left.size * (pairs.kind == "mirrored")
    if call.info.mistaken or not n_pairs:
        return {}
    findings: Findings = {check: [] for check in checks_of(DataCheck) if check.applies(call)}
    family = n_pairs * len(excerpt.rows) * call.info.parts
    for r in excerpt.rows if findings else ():
        of_values = Evidence(excerpt, r, call.request, call.info, family)
        for check, found in findings.items():
            by_residuals = check.judges_rows and call.verb.needs.slope
            evidence = of_values.of_residuals if by_residuals else of_values
            for each in check.find(evidence):
                left, right = evidence.numbers[[each.left, each.right]].tolist()
                found.append(dataclasses.replace(each, left=left, right=right))
    return _unexplained(findings)


def report(findings: Findings, call: Call) -> None:
    """Add a note for each check that has found something."""
    for check, found in findings.items():
        found = sorted(found, key=lambda each: -abs(each.measure))
        lines = [found]
        if check.has_a_line_for_each_cause:
            causes = list(dict.fromkeys(each.cause for each in found))[:_MOST_LINES]
            lines = [[each for each in found if each.cause == cause] for cause in causes]
        for line in lines:
            advise(call.request, check.note(Found(line, call.name), call))


def judge(stage: Any, subject: Any, call: Call) -> None:
    """Run the checks of a stage that is a ``WholeCheck``, and add their notes."""
    for check in checks_of(stage):
        for note in check.notes(subject, call) if check.applies(call) else ():
            advise(call.request, note)
