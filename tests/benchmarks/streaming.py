"""`make bench-memory`: the peak resident memory of large work, each in a process of its own."""

import resource
import subprocess
import sys
import tempfile
import time

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

import sscor_accessor  # noqa: F401
from tests.studies import pages

from ..samples import t3
from .timing import header, row, verdict

SHAPE, CHUNKS = (480, 720, 1460), (480, 120, 146)
WORKERS, WORKER_GB = 2, 1.0


def peak_gb(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def grid():
    rng = np.random.default_rng(0)
    common, mixing = (
        rng.normal(size=(SHAPE[0], 1, 1)),
        np.sqrt(rng.chisquare(3, (SHAPE[0], 1, 1)) / 3),
    )
    noise = dask.array.random.default_rng(0).standard_normal(SHAPE, chunks=CHUNKS)
    cells = xr.DataArray((noise + common) / mixing, dims=["time", "lat", "lon"])
    index = xr.DataArray(((rng.normal(size=common.shape) + common) / mixing).ravel(), dims="time")
    result = cells.sscor.test(index, dim="time", p_adjust="fdr_bh").compute(num_workers=2)
    return f"test of a lazy grid of {cells.nbytes / 1e9:.2f} GB", result.rho.mean(), peak_gb(), 1.5


def screen():
    table = pd.DataFrame(t3(64, 20_000)).sscor.test(top=1000, p_adjust="fdr_bh", margins="ranks")
    return "top 1,000 of 64 x 20,000, ranks", table.rho.mean(), peak_gb(), 0.7


def matrix():
    from distributed import Client, LocalCluster

    wide = xr.DataArray(t3(100, 24_000), dims=["time", "gene"]).chunk(gene=2000)
    lazy = wide.sscor.corr(dim="time", across="gene", margins="ranks")
    options = {"threads_per_worker": 1, "memory_limit": f"{WORKER_GB}GB", "dashboard_address": None}
    with tempfile.TemporaryDirectory() as folder:
        with LocalCluster(n_workers=WORKERS, **options) as cluster, Client(cluster):
            lazy.to_zarr(folder, mode="w", consolidated=False)
        mean = xr.open_zarr(folder, consolidated=False).rho[-2000:, :2000].mean().compute()
    name = f"{lazy.nbytes / 1e9:.1f} GB matrix to zarr, from {WORKERS} workers of {WORKER_GB:g} GB"
    return name, mean, peak_gb(resource.RUSAGE_CHILDREN), WORKER_GB


def main():
    header(
        "`make bench-memory` runs each in a process of its own. Times include making the data.",
        ["work", "mean estimate", "time", "peak memory of one process", "target"],
    )
    for part in ("grid", "screen", "matrix"):
        print(
            subprocess.check_output([sys.executable, "-m", __spec__.name, part], text=True), end=""
        )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        with pages.writing(sys.modules[__name__]):
            main()
    else:
        start = time.perf_counter()
        name, mean, peak, target = globals()[sys.argv[1]]()
        elapsed = time.perf_counter() - start
        row(
            name,
            f"{float(mean):.2f}",
            f"{elapsed:.0f} s",
            f"{peak:.2f} GB",
            verdict(peak, target) + " GB",
        )
