"""Windows, families of tests, matched variables and residual covariances, against pandas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sscor_accessor import InputError

from .. import samples
from ..checks import close, never_computing, relatively, said

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
SEEDS = st.integers(0, 2**32 - 1)
WINDOWS = {
    "step": (
        lambda v: v.rolling(12, 6, True, step=5),
        lambda v: v.rolling({"time": 12}, 6, True, step=5),
    ),
    "cumulative": (lambda v: v.expanding(7), lambda v: v.cumulative("time", 7)),
    "span": (lambda v: v.ewm(span=9), lambda v: v.rolling_exp(time=9)),
    "halflife": (lambda v: v.ewm(halflife=3.5), lambda v: v.rolling_exp({"time": 3.5}, "halflife")),
}


def in_model_calendar(obj):
    n = obj.sizes["time"]
    time = xr.date_range("1850", periods=n, freq="MS", calendar="360_day", use_cftime=True)
    return obj.assign_coords(time=time)


@pytest.mark.parametrize("before", ["", "groups", "lags"])
@pytest.mark.parametrize("kind", WINDOWS)
@settings(max_examples=4)
@given(seed=SEEDS, margins=st.sampled_from(["raw", "ranks"]))
def test_windows_give_the_numbers_of_pandas(kind, before, seed, margins):
    df = samples.frame(50, "ab", seed, gaps=0.05)
    key = pd.Series(np.arange(50) // 4 % 2, df.index, name="key")
    in_pandas, in_xarray = WINDOWS[kind]
    view = {"": df.a.sscor, "groups": df.a.sscor.groupby(key), "lags": df.a.sscor.lagged(2)}[before]
    expected = in_pandas(view).test(df.b, margins=margins)
    expected = (expected.droplevel(0) if before else expected).sort_index()

    ds = df.assign(key=key).to_xarray()
    for obj in (ds, ds.chunk(time=20), in_model_calendar(ds)):
        view = obj.a.sscor
        view = view.groupby(obj.key.compute()) if before == "groups" else view
        with never_computing():
            found = in_xarray(view.lagged(time=2) if before == "lags" else view)
            found = found.test(obj.b, margins=margins).squeeze()
        close(found.to_dataframe()[expected.columns], expected, 1e-7)
        assert (found.time == obj.time[df.index.get_indexer(expected.index)]).all()


def test_a_step_in_no_group_has_an_empty_exponential_window():
    cells, index = samples.grid(30)
    key = xr.DataArray(np.where(np.arange(30) % 5, 0, np.nan), {"time": cells.time}, name="key")
    found = cells.sscor.groupby(key).rolling_exp(time=5).corr(index)
    close(found[key == 0], cells[key == 0].sscor.rolling_exp(time=5).corr(index))
    assert found[key.isnull()].isnull().all()


def test_a_dimension_may_be_called_step():
    cells, index = (each.rename(time="step") for each in samples.grid())
    every = cells.sscor.rolling(step=10).corr(index)
    assert every.sizes["step"] == 40
    xr.testing.assert_equal(cells.sscor.rolling({"step": 10}, step=3).corr(index), every[::3])


def test_the_rolling_variance_of_one_array():
    s = samples.frame().a
    close(s.to_xarray().sscor.rolling(time=30).cov(), s.sscor.rolling(30).cov())


@pytest.mark.parametrize("family", [["lat", "lon"], "lag", ("lon", "season"), []])
@pytest.mark.parametrize("chunks", [None, {"lat": 1, "time": 30}])
def test_each_family_is_adjusted_alone(family, chunks):
    cells, index = samples.grid(96, gaps=0.02)
    view = (
        (cells.chunk(chunks) if chunks else cells).sscor.lagged(time=[0, 1]).groupby("time.season")
    )
    with never_computing():
        found = view.test(index, p_adjust="fdr_bh", p_adjust_dim=family)
    table = found.to_dataframe()
    apart = [d for d in found.dims if d not in np.ravel(family)]
    expected = table.p_value.groupby(level=apart).transform(stats.false_discovery_control)
    relatively(table.p_adjusted, expected, 1e-12)


def test_a_family_counts_each_test_of_a_matrix_once():
    df = samples.frame(80)
    ds = df.to_xarray()
    options = {"p_adjust": "holm", "p_adjust_dim": ["variable", "variable_other"]}
    found = ds.sscor.lagged(time=[-1, 0, 1]).test(**options).p_adjusted
    for lag in (-1, 0, 1):
        expected = df.sscor.lagged(lag).test(p_adjust="holm").p_adjusted
        relatively(found.sel(lag=lag).values.ravel(), expected)
    by_row = ds.sscor.test(p_adjust="bonferroni", p_adjust_dim="variable_other")
    relatively(by_row.p_adjusted, (2 * by_row.p_value).clip(max=1).where(by_row.rho < 1))


def test_families_in_compare_and_changepoint():
    cells, index = samples.grid(96)
    options = {"p_adjust": "bonferroni", "p_adjust_dim": "lon"}
    for found in (
        cells.sscor.groupby("time.season").compare(index, **options),
        cells.sscor.changepoint(index, "time", **options),
    ):
        relatively(found.p_adjusted, (3 * found.p_value).clip(max=1).transpose("lat", "lon"))
        assert found.attrs["p_adjust_dim"] == "lon"
    with pytest.raises(InputError, match=r"'time'.*'lat', 'lon'"):
        cells.sscor.test(index, "time", p_adjust="holm", p_adjust_dim="time")
    with pytest.raises(ValueError, match="needs a method"):
        cells.sscor.test(index, "time", p_adjust_dim="lon")


def test_corrwith_matches_variables_by_name():
    cells, index = samples.grid(gaps=0.05)
    model = xr.Dataset({"sst": cells, "nino": index, "extra": index, "w": 1 + abs(index), "crs": 0})
    observed = model[["nino", "sst", "crs"]].shift(time=1)
    with never_computing():
        found = model.chunk(lat=1).sscor.corrwith(observed, "time", weights="w")
    assert list(found) == ["sst", "nino"]
    for name, array in found.items():
        expected = model[name].sscor.corr(observed[name], "time", weights=model.w)
        xr.testing.assert_allclose(array, expected)
    rolled = model[["sst"]].sscor.rolling(time=20).corrwith(index)
    xr.testing.assert_allclose(rolled.sst, cells.sscor.rolling(time=20).corr(index))
    with pytest.raises(InputError, match="share no variable"):
        model[["extra"]].sscor.corrwith(observed, "time")


def test_corrwith_gives_the_numbers_of_pandas_along_both_axes():
    x, y = samples.frame(30, "abcdefgh", gaps=0.05), samples.frame(30, "hgfedcba", seed=1)
    found = x.to_xarray().sscor.corrwith(y.to_xarray())
    close(found.to_dataarray(), x.sscor.corrwith(y))
    rows = x.assign(name="text").sscor.corrwith(y[5:], axis=1, numeric_only=True, drop=True)
    assert rows.index.equals(y.index[5:])
    close(rows, [x.loc[day].sscor.corr(y.loc[day]) for day in rows.index])
    close(x.sscor.corrwith(y.iloc[0], axis="columns").iloc[3], x.iloc[3].sscor.corr(y.iloc[0]))
    with pytest.raises(ValueError, match="axis=1"):
        x.sscor.groupby(x.index.day % 2).corrwith(y, axis=1)


@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_cov_with_covariates_is_that_of_the_errors(margins):
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(2, 1500, 96))
    time = pd.date_range("2000", periods=96, freq="MS")
    course = np.arange(96) / 10 + 3 * np.sin(np.arange(96) * np.pi / 6)
    x = xr.DataArray(2 * errors[0] + course, {"time": time}, ["cell", "time"])
    y = x.copy(data=errors[0] + errors[1] - course)
    options = {"covar": ["time", "time.month"], "margins": margins}
    found = x.sscor.cov(y, "time", **options)
    assert 1.75 < found.mean() < 2.15
    assert 3.8 < x.sscor.cov(x, "time", **options).mean() < 4.2
    close(x[0].to_series().sscor.cov(y[0].to_series(), **options), found[0])


def test_a_forgotten_dim_is_asked_for_first():
    cells, index = samples.grid(60)
    for call in (cells.cumsum("lon").sscor.test, cells.sscor.corr):
        text = said(call, index)
        assert text.endswith('both have: dim="time".')
        assert "dependence" not in text


@pytest.mark.filterwarnings("ignore:.*(onsolidated|numpy.ndarray size|dtype=object)")
@pytest.mark.parametrize("calendar", [lambda obj: obj, in_model_calendar])
@pytest.mark.parametrize("lazy", [False, True])
def test_every_result_is_saved_and_read_back(calendar, lazy, tmp_path):
    cells, index = map(calendar, samples.grid(48))
    cells[:, 0, 0] = np.nan
    cells = cells.chunk(lon=2) if lazy else cells
    families = {"p_adjust": "holm", "p_adjust_dim": ["lat", "lon"]}
    results = [
        cells.sscor.lagged(time=["0MS", "1MS"]).test(index, **families),
        cells.sscor.lagged(time=["0D", "30D"]).corr(index).to_dataset(),
        cells.sscor.rolling(time=20, step=7).ci(index),
        cells.sscor.cumulative("time").cov(index, covar="time").to_dataset(),
        cells.sscor.rolling_exp(time=9).ci(index),
        cells.sscor.changepoint(index, "time", **families),
        cells.sscor.groupby("time.season").compare(index),
        cells.to_dataset().sscor.corrwith(index, "time"),
        cells.sscor.diagnose("time"),
    ]
    for number, result in enumerate(results):
        result.to_netcdf(tmp_path / f"{number}.nc")
        result.to_zarr(tmp_path / f"{number}.zarr")
        for path, engine in ((f"{number}.nc", None), (f"{number}.zarr", "zarr")):
            back = xr.load_dataset(tmp_path / path, engine=engine, decode_timedelta=True)
            xr.testing.assert_equal(back, result.compute())
