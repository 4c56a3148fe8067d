"""`make bench-memory`: the peak resident memory of a process that streams a 4 GB lazy grid."""

import resource
import sys
import time

import dask.array
import numpy as np
import xarray as xr

import sscor_accessor  # noqa: F401

from .timing import header, row, verdict

SHAPE = (480, 720, 1460)
CHUNKS = (480, 120, 146)

rng = np.random.default_rng(0)
common, mixing = rng.normal(size=(SHAPE[0], 1, 1)), np.sqrt(rng.chisquare(3, (SHAPE[0], 1, 1)) / 3)
noise = dask.array.random.default_rng(0).standard_normal(SHAPE, chunks=CHUNKS)
grid = xr.DataArray((noise + common) / mixing, dims=["time", "lat", "lon"])
index = xr.DataArray(((rng.normal(size=common.shape) + common) / mixing).ravel(), dims="time")

start = time.perf_counter()
result = grid.sscor.test(index, dim="time", p_adjust="fdr_bh").compute(num_workers=2)
elapsed = time.perf_counter() - start
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9

header("grid", "chunks", "mean estimate", "time", "per cell and thread", "peak memory", "target")
row(
    f"{grid.nbytes / 1e9:.2f} GB",
    " x ".join(map(str, CHUNKS)),
    f"{float(result.rho.mean()):.2f}",
    f"{elapsed:.0f} s",
    f"{2e6 * elapsed / result.rho.size:.0f} us",
    f"{peak:.2f} GB",
    verdict(peak, 1.5) + " GB",
)
