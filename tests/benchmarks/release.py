"""This checkout against the last release, which runs in a process of its own."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import time
import warnings
from functools import partial
from pathlib import Path

from sscor_accessor import set_options

from ..samples import grid
from .peers import WORKLOADS, Workload, decaying, table
from .timing import header, machine, ms, row, verdict

#: The commit of version 0.3.0.
RELEASE = "9397000"
ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "build" / RELEASE
# Their targets are ratios to the release. The rows of ``peers`` should stay near 1.
WITH_TARGETS = [
    Workload("`corr()`, 2,500 x 200", table(2500, 200), lambda df: df.sscor.corr(), None, 0.75),
    Workload("`test()`, 100 x 3", table(100, 3), lambda df: df.sscor.test(), None, 0.5),
    Workload(
        "`rolling_exp(60)`, 480 x 6 x 6, with covariates",
        partial(grid, 480, (6, 6)),
        decaying,
        None,
        0.2,
    ),
    Workload("rolling `cov`", table(2500, 20), lambda df: df.sscor.rolling(250).cov(), None),
    Workload("`cov`, 250 x 500", table(250, 500), lambda df: df.sscor.cov(), None),
]
DISTINCT = {each.name: each._replace(target=None) for each in WORKLOADS}
ALL = {each.name: each for each in WITH_TARGETS} | DISTINCT


def timer(name):
    """Return a function that times one warm call of a workload."""
    workload = ALL[name]
    data = workload.make()

    def once():
        with set_options(threads=workload.threads, progress=False):
            start = time.perf_counter()
            workload.ours(data)
            return time.perf_counter() - start

    once()
    return once


def serve():
    """Time each workload that a line of input names. One that the release lacks gives NaN."""
    warnings.simplefilter("ignore")
    timers = {}
    for line in sys.stdin:
        try:
            if line not in timers:
                timers = {line: timer(line.strip())}
            print(timers[line](), flush=True)
        except (AttributeError, TypeError, ValueError):
            print("nan", flush=True)


def start_release():
    archive = subprocess.check_output(["git", "archive", RELEASE, "sscor_accessor"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(FOLDER, filter="data")
    return subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import serve; serve()"],
        cwd=FOLDER,  # it comes first on the path
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def main(words=()):
    """Print the ratios. A workload that the release cannot run has no row."""
    header(
        f"This checkout against the last release, on {machine()}.",
        ["workload", "now", "release", "ratio", "target"],
    )
    with start_release() as release:
        for name in ALL:
            if words and not any(word in name for word in words):
                continue
            once = timer(name)
            ours, theirs = [], []
            while len(ours) < 2 or sum(ours) + sum(theirs) < 2:  # by turns, so drift hits both
                print(name, file=release.stdin, flush=True)
                theirs.append(float(release.stdout.readline()))
                ours.append(once())
            now, before = statistics.median(ours), statistics.median(theirs)
            if before > 0:
                ratio = now / before
                row(name, ms(now), ms(before), f"{ratio:.3g}", verdict(ratio, ALL[name].target))
