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

import numpy as np
import xarray as xr

from sscor_accessor import set_options

from .peers import WORKLOADS, Workload, corr, rolling, table
from .timing import header, machine, ms, row, verdict

#: The commit of version 0.4.0.
RELEASE = "03f7cc3"
ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "build" / RELEASE
SCORES = {"margins": "normal_scores"}


def trend_map():
    grid = xr.DataArray(
        np.random.default_rng(0).normal(size=(480, 90, 180)), dims=["time", "y", "x"]
    )
    years = xr.DataArray(np.arange(480) / 12, dims="time")
    return grid + years / 20, years


def trend(data):
    grid, years = data
    return grid.sscor.slope(years, "time", dependence="serial")


# Their targets are ratios to the release. The rows of ``peers`` should stay near 1.
WITH_TARGETS = [
    *(
        Workload(
            f"reweighted `test`, {rows:,} x {columns}",
            table(rows, columns),
            lambda df: df.sscor.test(reweight=True),
            None,
            1.3,
        )
        for rows, columns in ((2500, 200), (100, 500))
    ),
    Workload(
        "normal scores, 2,500 x 100, 1 % missing",
        table(2500, 100, 0.01),
        partial(corr, **SCORES),
        None,
        1 / 3,
    ),
    Workload(
        "normal scores, rolling, 2,500 x 20",
        table(2500, 20),
        partial(rolling, **SCORES),
        None,
        1 / 3,
    ),
    Workload('trend map, 480 x 90 x 180, "serial"', trend_map, trend, None, 1),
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
