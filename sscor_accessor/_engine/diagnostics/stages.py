"""The points in a call at which checks run. None of them can make the call fail."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..._base.arrays import Ints
from ..._base.calls import advisory, warn
from ..data import Cells, Problem
from ..inference import clusters
from ..inference.compare import SampleEstimates
from ..request import Request
from .checks.fits import FitCheck, Fitted
from .checks.lags import LagCheck, Shifted
from .checks.results import Comparison, ComparisonCheck, SharedRowsCheck, TestCheck, Tests
from .checks.values import MissingCode
from .excerpt import Excerpt
from .judge import Findings, judge, judge_data, report
from .records import Call, checks_of


def _judge_data(problem: Problem, excerpt: Excerpt, call: Call) -> Findings:
    """Return what breaks an assumption. Keys that ``compare`` would refuse are not advised."""
    if call.verb.compares_samples and not call.inference.paired:
        row_keys = [clusters.unless_refused(key, problem.rows) for key in call.info.row_keys]
        call = dataclasses.replace(call, info=dataclasses.replace(call.info, row_keys=row_keys))
    return judge_data(excerpt, call)


def check_fit(fitted: Fitted, excerpt: Excerpt | None, call: Call) -> None:
    """Check the data in the ``excerpt``, and the whole fit."""
    checks = call.request.checks and excerpt is not None
    findings = advisory(_judge_data, fitted.problem, excerpt, call, enabled=checks) or {}
    codes = [found for check, found in findings.items() if isinstance(check, MissingCode)]
    fitted = fitted._replace(with_codes=[each.left for found in codes for each in found])
    advisory(judge, FitCheck, fitted, call, enabled=True)  # ties that give NaN always warn
    advisory(report, findings, call, enabled=bool(findings))


def check_tests(cells: Cells, call: Call, family: int | None = None) -> None:
    """Check the tests of distinct pairs. They may be the strongest of a larger ``family``."""
    if call.request.field("count") and (
        call.request.field("p-value") or call.request.field("error")
    ):
        checks = call.request.checks
        advisory(lambda: judge(TestCheck, Tests.of(cells, call, family), call), enabled=checks)


def check_comparison(samples: Cells, result: Cells, request: Request) -> None:
    """Check samples, which lie along the first axis, and the result of their comparison."""
    comparison = Comparison(SampleEstimates(**samples), result)
    advisory(judge, ComparisonCheck, comparison, Call(request), enabled=request.checks)


def report_shared_rows(request: Request, words: str) -> None:
    """Warn of samples that are taken for independent, but are not."""
    advisory(judge, SharedRowsCheck, words, Call(request))


def _check_lags(shifted: Shifted) -> None:
    for check in checks_of(LagCheck):
        for note in check.notes(shifted, None):
            warn(f"{note.text} {note.words}")


def check_lags(index: pd.Index[Any], ranges: Ints, lags: Sequence[int], spelled: str) -> None:
    """Warn if shifting rows with these labels, within their ``ranges``, is no shift in time."""
    advisory(_check_lags, Shifted(index, ranges, lags, spelled))
