"""What the checks behind AssumptionWarning add to a call."""

import time
from functools import partial
from unittest import mock

from sscor_accessor._engine.diagnostics import assumptions

from .peers import WORKLOADS
from .timing import header, row, verdict

JUDGE = assumptions.judge


def timed(spent, call, *arguments):
    before = time.perf_counter()
    result = call(*arguments)
    spent.append(time.perf_counter() - before)
    return result


def main():
    header("workload", "added by the checks, %", "target")
    for name, work in {each.name: each for each in WORKLOADS if each.threads == 2}.items():
        data, checks, whole = work.make(), [], []
        work.ours(data)
        with mock.patch.object(assumptions, "judge", partial(timed, checks, JUDGE)):
            while sum(whole) < 1:
                timed(whole, work.ours, data)
        added = 100 * sum(checks) / (sum(whole) - sum(checks))
        row(name, f"{added:.0f}", verdict(added, 10))
