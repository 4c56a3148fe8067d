"""Lazy input: nothing runs early, any chunking works, and so does a cluster."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor import InputError, TiedDataWarning, stats
from sscor_accessor._engine import run as engine

from .. import samples
from ..checks import ROOT, close, copy_of_package, never_computing, run_python

GRID, INDEX = samples.grid(30, gaps=0.05)
CALLS = {
    "corr": lambda a, b: a.sscor.corr(b, "time"),
    "two dims": lambda a, b: a.sscor.ci(b, ["time", "lon"], location=0.1),
    "family": lambda a, b: a.sscor.test(b, "time", p_adjust="fdr_bh", permutations=19, rng=0),
    "across": lambda a, b: a.sscor.corr(dim="time", across="lon", method="joint"),
    "dataset": lambda a, b: xr.Dataset({"a": a, "b": b}).sscor.test(dim="time", p_adjust="holm"),
    "compare": lambda a, b: a.sscor.compare(b, "time", groups="lon", dependence="serial"),
    "rolling": lambda a, b: a.sscor.rolling(time=12, center=True, min_periods=6).ci(b),
    "lagged": lambda a, b: a.sscor.lagged(time=[-2, 5]).test(b[3:], p_adjust="holm"),
    "groupby": lambda a, b: a.sscor.groupby("time.season").compare(b),
    "ranks": lambda a, b: a.sscor.test(b, "time", margins="ranks", dependence="serial"),
    "weights": lambda a, b: a.sscor.ci(b, "time", weights=abs(a.roll(time=1))),
    "covar": lambda a, b: a.sscor.rolling(time=20, min_periods=9).corr(b, covar=b.roll(time=1)),
    "tiles": lambda a, b: a.sscor.corr(dim="time", across="lon", scale={0: 1, 5: 2, 10: 3}),
    "tested tiles": lambda a, b: a.sscor.test(
        dim="time", across="lon", p_adjust="holm", weights=b**2
    ),
    "tiles with other": lambda a, b: a.sscor.ci(a.isel(lat=0, drop=True) + b, "time", across="lon"),
    "lagged tiles": lambda a, b: a.sscor.lagged(time=[0, 1]).corr(across="lon", margins="ranks"),
    "cov": lambda a, b: a.sscor.cov("time", across="lon"),
    "changepoint": lambda a, b: a.sscor.changepoint(b, "time", p_adjust="holm"),
    "paired": lambda a, b: a.sscor.compare(b, "time", groups="lat", paired=True),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@settings(max_examples=12)
@given(
    chunks=st.fixed_dictionaries({d: st.integers(1, n) for d, n in GRID.sizes.items()}),
    index_chunk=st.none() | st.integers(1, 30),
)
def test_chunked_equals_eager(call, chunks, index_chunk):
    grid = GRID.assign_coords(area=GRID.lat * GRID.lon)
    with never_computing():
        lazy = call(grid.chunk(chunks), INDEX.chunk(index_chunk) if index_chunk else INDEX)
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), call(grid, INDEX))


def test_the_guard_sees_an_early_compute():
    with never_computing(), pytest.raises(AssertionError, match="before the user"):
        float(GRID.chunk().sum())


def test_bad_input_is_refused_without_computing():
    with never_computing(), pytest.raises(InputError, match="complex"):
        (GRID.chunk() * 1j).sscor.corr(INDEX, "time")


def test_one_pass_gives_all_fields(monkeypatch):
    calls, solve = [], engine.run
    monkeypatch.setattr(engine, "run", lambda *a, **k: calls.append(1) or solve(*a, **k))
    GRID.chunk(lon=1).sscor.test(INDEX, "time", p_adjust="holm").compute()
    assert len(calls) == 3


def test_chunks_along_time_do_not_become_one_giant_chunk():
    big = xr.DataArray(dask.array.zeros((1000, 500, 500), chunks=(10, -1, -1)), dims=GRID.dims)
    with never_computing():
        result = big.sscor.rolling(time=100).corr(big[:, 0, 0])
    assert result.data.ndim == 3
    assert 8 * np.prod(result.data.chunksize) <= 2**27


def test_ties_warn_when_the_result_is_computed():
    lazy = GRID.round().clip(0, 1).chunk().sscor.corr(INDEX, "time")
    with pytest.warns(TiedDataWarning, match="'sst'"):
        lazy.compute(scheduler="synchronous")


def test_a_cluster_of_two_processes_with_a_cold_cache(tmp_path):
    code = """
        import distributed, xarray, sscor_accessor
        from tests.samples import grid

        cells, index = grid(60, (8, 8))
        options = {"margins": "ranks", "p_adjust": "fdr_bh"}  # ranks compile soonest
        cluster = distributed.LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
        with cluster, distributed.Client(cluster) as client:
            lazy = cells.chunk(lat=1).sscor.test(index, "time", **options)
            result = lazy.compute()
            loaded = client.run(lambda: "numba" in __import__("sys").modules)
        print(list(loaded.values()))
        xarray.testing.assert_identical(result, cells.sscor.test(index, "time", **options))
    """
    copy_of_package(tmp_path)
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path / "cache"))
    assert run_python(code, tmp_path, PYTHONPATH=str(ROOT), **places).strip() == "[True, True]"
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_a_corner_of_a_huge_matrix_computes_only_its_own_tile(monkeypatch):
    values = dask.array.random.default_rng(0).standard_t(3, (100, 60_000), chunks=(-1, 600))
    wide = xr.DataArray(values, dims=["time", "gene"])
    with never_computing():
        lazy = wide.sscor.corr(dim="time", across="gene", margins="ranks")
    assert lazy.chunks == ((600,) * 100,) * 2
    calls, run = [], engine.run
    monkeypatch.setattr(engine, "run", lambda *a: calls.append(len(a[0].pairs)) or run(*a))
    corner = lazy[-3:, :2].compute()
    assert calls == [600**2]
    close(corner, stats.corr(values[:, -3:].compute(), values[:, :2].compute(), margins="ranks"))


def test_a_mirrored_tile_is_computed_once(monkeypatch):
    wide = xr.DataArray(samples.t3(30, 9), dims=["time", "gene"]).chunk(gene=3, time=10)
    calls, run = [], engine.run
    monkeypatch.setattr(engine, "run", lambda *a: calls.append(len(a[0].pairs)) or run(*a))
    wide.sscor.test(dim="time", across="gene").compute()
    assert sum(calls) == 9 * 10 / 2
    assert wide.sscor.corr(dim="time", across="gene", psd=True).chunks == ((9,), (9,))


@pytest.mark.parametrize("verb", ["corr", "test", "cov", "changepoint"])
@pytest.mark.parametrize(
    "chunks", [{"v": (0, 1, 0, 2)}, {"v": (3, 0)}, {"k": (1, 0, 1), "t": (0, 40)}]
)
@pytest.mark.parametrize("dtype", [float, int])
def test_empty_chunks_change_nothing(verb, chunks, dtype):
    values = (100 * samples.t3(40, 6)).astype(dtype).reshape(40, 2, 3)
    eager = xr.DataArray(values, dims=["t", "k", "v"])
    lazy, expected = (
        getattr(a.sscor, verb)(dim="t", across="v") for a in (eager.chunk(chunks), eager)
    )
    xr.testing.assert_allclose(lazy.compute(), expected)
