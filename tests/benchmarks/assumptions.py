"""What the checks behind AssumptionWarning add to a call."""

from functools import partial

from sscor_accessor import set_options

from .peers import WORKLOADS
from .timing import header, row, seconds, verdict

#: The workloads, and the most that the checks should add to them, in percent.
TARGETS = {
    "test, 100 x 3": 33,
    "2,500 x 200": 10,
    "100 x 500": 10,
    "1,000,000 x 2": 10,
    "2,500 x 200, 1 % missing": 10,
    "bfi, 2,800 x 25 ratings with missing values": 10,
    "ranks, test, 2,500 x 200": 10,
    "test, 1,000 x 50": 10,
    "test, 1,000 x 50, three covariates": 10,
    "test, 2,500 x 200 in 100 clusters": 10,
    "rolling, 2,500 x 20": 10,
    "grid, 480 x 90 x 180 against one index": 10,
    'test, 2,500 x 200 with `"serial"`': 10,
}


def unchecked(call):
    with set_options(checks=False):
        call()


def main():
    header(
        "What the checks behind the warning add to a call, over the same with `checks=False`.",
        ["workload", "added by the checks, %", "target"],
    )
    workloads = {each.name: each for each in WORKLOADS}
    for name, target in TARGETS.items():
        call = partial(workloads[name].ours, workloads[name].make())
        checked, plain = seconds(call, partial(unchecked, call), budget=2.0)
        added = 100 * (checked / plain - 1)
        row(name, f"{added:.0f}", verdict(added, target))
