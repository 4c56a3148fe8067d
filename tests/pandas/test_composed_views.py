"""Composed views against plain loops over the host's groups, windows and shifts."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from xarray import groupers

from sscor_accessor import InputError, stats

from .. import samples
from ..checks import close, never_computing

SEEDS = st.integers(0, 10**6)
LAGS = [2, 0, -1]


def panel(seed, rows=90):
    """Unsorted rows with repeated labels, and missing keys and stamps."""
    rng = np.random.default_rng(seed)
    days = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 120, rows), "D")
    df = samples.frame(rows, "abc", seed, gaps=0.03).set_axis(rng.integers(0, 40, rows))
    return df.assign(
        day=days.where((rng.random(rows) > 0.1) & (days.month != 2)),
        firm=rng.choice(np.array(["y", "x", "z", None]), rows, p=[0.4, 0.3, 0.2, 0.1]),
        size=pd.Categorical(rng.choice(["L", "S"], rows), ["S", "M", "L"], ordered=True),
    )


SPLITS = {
    "column": lambda o: o.groupby("firm"),
    "unsorted": lambda o: o.groupby("firm", sort=False, dropna=False),
    "categories": lambda o: o.groupby("size", observed=False),
    "Grouper": lambda o: o.groupby(pd.Grouper(key="day", freq="MS")),
    "two keys": lambda o: o.groupby([pd.Grouper(key="day", freq="MS"), "size"], observed=True),
    "resample": lambda o: o.resample("MS", on="day"),
    "right-closed": lambda o: o.resample("30D", on="day", closed="right", label="right"),
}


def rho(x, y):
    return stats.corr(np.asarray(x, float), np.asarray(y, float))


def windows(x, y):
    return [rho(x[max(0, t - 8) : t], y[max(0, t - 8) : t]) for t in range(1, len(x) + 1)]


@pytest.mark.parametrize("split", SPLITS.values(), ids=SPLITS)
@settings(max_examples=3)
@given(SEEDS)
def test_pandas_views_equal_loops(split, seed):
    df = panel(seed)
    view, groups = split(df.sscor), [group for _, group in split(df)]
    result = view["a"].corr(df.b)
    assert_index_equal(result.index, split(df).size().index)
    close(result, [rho(g.a, g.b) for g in groups])
    close(view[["a", "b"]].corr(), np.vstack([stats.corr(g[["a", "b"]]) for g in groups]))
    matched = view[["a", "b"]].corrwith(df[["c", "a"]].set_axis(["a", "b"], axis=1))
    close(matched, [[rho(g.a, g.c), rho(g.b, g.a)] for g in groups])

    lagged = view["a"].lagged(LAGS).corr(df.b)
    assert lagged.index.get_level_values("lag").tolist() == LAGS * len(groups)
    close(lagged, [rho(g.a, g.b.shift(k)) for g in groups for k in LAGS])
    shifted = [split(df.assign(b=df.b.shift(k))) for k in LAGS]
    close(
        split(df.sscor.lagged(LAGS))["a"].corr(df.b),
        [rho(g.a, g.b) for each in shifted for _, g in each],
    )

    rolling = view["a"].rolling(8, 4).corr(df.b)
    assert rolling.index.get_level_values(-1).tolist() == [i for g in groups for i in g.index]
    close(rolling, [r for g in groups for r in windows(g.a, g.b)])
    close(
        view["a"].expanding().corr(df.b),
        [rho(g.a[: t + 1], g.b[: t + 1]) for g in groups for t in range(len(g))],
    )
    close(
        view["a"].lagged([1, 2]).rolling(8, 4).corr(df.b),
        [r for g in groups for k in (1, 2) for r in windows(g.a, g.b.shift(k))],
    )


def test_lags_before_groups_are_compared_lag_by_lag():
    df = panel(0, 200)
    result = df.sscor.lagged([1, 3]).groupby("firm")["a"].compare(df.b)
    close(result, pd.concat(df.a.sscor.groupby(df.firm).compare(df.b.shift(k)) for k in (1, 3)))
    assert result.index.tolist() == [1, 3]


def test_only_lags_within_groups_mirror_each_other():
    df = panel(0, 200)
    options = {"p_adjust": "bonferroni", "rho0": -0.6}
    within = df.sscor.groupby("firm")["a"].lagged([-1, 1]).test(**options)
    close(within.p_adjusted / within.p_value, [3] * 6)
    across = df.sscor.lagged([-1, 1]).groupby("firm")["a"].test(**options)
    close(across.p_adjusted / across.p_value, [6] * 6)


def test_choosing_columns():
    df = samples.frame(40).assign(name="text")
    for view in (lambda o: o.sscor.rolling(9), lambda o: o.sscor.lagged([0, 1])):
        assert_frame_equal(view(df)[["c", "a"]].corr(), view(df[["c", "a"]]).corr())
        assert_series_equal(view(df)["a"].corr(df.b), view(df.a).corr(df.b))
    with pytest.raises(KeyError, match="No column 'd'"):
        df.sscor.expanding()[["a", "d"]]
    with pytest.raises(InputError, match="a Series, which has no columns"):
        df.a.sscor.expanding()["a"]
    with pytest.raises(ValueError, match="already has lags"):
        df.sscor.lagged(1).groupby("name").lagged(2)


def test_a_panel_against_one_series_of_its_time_level():
    df = samples.frame(60)
    stacked = pd.concat({"x": df.a, "y": df.b}, names=["firm"]).sample(frac=1, random_state=0)
    close(stacked.sscor.groupby("firm").corr(df.c), [rho(df.a, df.c), rho(df.b, df.c)])
    close(df.c.sscor.corr(stacked), stacked.sscor.corr(df.c))
    both = [np.r_[df.a[:31], df.b[:31]], np.r_[df.c[:31], df.c[:31]]]
    close(df.c.sscor.resample("MS").corr(stacked).iloc[0], rho(*both))


def test_a_huge_range_of_lags_is_refused_at_once():
    df = samples.frame(40)
    for view in (lambda lags: df.a.sscor.lagged(lags), lambda lags: GRID.sscor.lagged(time=lags)):
        for stop in (10**9, 10**30):
            with pytest.raises(ValueError, match="max_result_bytes"):
                view(range(stop)).corr()
    with pytest.raises(ValueError, match="max_result_bytes"):
        df.sscor.lagged(range(10**8)).ci()


GRID, INDEX = samples.grid(72, (2, 1), gaps=0.03)


def keyed(seed):
    rng = np.random.default_rng(seed)
    phase = pd.Categorical(rng.choice(["pre", "mid", "post"], 72), ["pre", "mid", "post"], True)
    return GRID.assign_coords(
        site=("time", rng.choice([3, 1, 2, np.nan], 72)), phase=("time", phase)
    )


GROUPINGS = {
    "missing keys": lambda o: o.groupby("site"),
    "categories": lambda o: o.groupby("phase"),
    "season": lambda o: o.groupby("time.season"),
    "two keys": lambda o: o.groupby(["phase", "site"]),
    "bins": lambda o: o.groupby(site=groupers.BinGrouper([0, 1.5, 1.7, 4])),
    "resample": lambda o: o.resample(time="2YS"),
}
if hasattr(groupers, "SeasonGrouper"):
    GROUPINGS["seasons"] = lambda o: o.groupby(time=groupers.SeasonGrouper(["JJAS", "DJF"]))


def by_host(split, grid, function):
    """Map a function of a group's two series over xarray's own groups."""
    other = INDEX.assign_coords(site=grid.site)
    both = xr.Dataset({"x": grid[:, 0, 0].reset_coords(drop=True), "y": other})
    if split in (GROUPINGS["categories"], GROUPINGS["two keys"]):
        both = both.assign_coords(phase=grid.phase.variable)
    return lambda prepare=None: split(prepare(both) if prepare else both).map(function)


@pytest.mark.parametrize("split", GROUPINGS.values(), ids=GROUPINGS)
@settings(max_examples=3)
@given(SEEDS)
def test_xarray_views_equal_loops(split, seed):
    grid = keyed(seed)
    calls = {
        "plain": lambda a: split(a.sscor).corr(INDEX),
        "inner": lambda a: split(a.sscor).lagged(time=LAGS).corr(INDEX),
        "outer": lambda a: split(a.sscor.lagged(time=LAGS)).corr(INDEX),
        "rolling": lambda a: split(a.sscor).rolling(time=8, min_periods=4).corr(INDEX),
    }
    found = {name: call(grid).isel(lat=0, lon=0, drop=True) for name, call in calls.items()}
    plain = by_host(split, grid, lambda g: xr.DataArray(rho(g.x, g.y)))
    xr.testing.assert_allclose(found["plain"], plain(), atol=1e-8)
    assert found["inner"].dims == (*plain().dims, "lag")
    assert found["outer"].dims == ("lag", *plain().dims)
    for k in LAGS:
        inner = by_host(split, grid, lambda g, k=k: xr.DataArray(rho(g.x, g.y.shift(time=k))))
        close(found["inner"].sel(lag=k), inner())
        close(found["outer"].sel(lag=k), plain(lambda b, k=k: b.assign(y=b.y.shift(time=k))))
    expected = pd.Series(np.nan, grid.indexes["time"])

    def roll(g):
        expected[g.time.values] = windows(g.x.values, g.y.values)
        return xr.DataArray(0)

    by_host(split, grid, roll)()
    close(found["rolling"], expected)
    for call in calls.values():
        chunked = grid.copy(data=grid.variable.chunk({"time": 20, "lat": 1}).data)
        with never_computing():
            lazy = call(chunked)
        assert dask.is_dask_collection(lazy)
        xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), call(grid))


@pytest.mark.skipif(not hasattr(groupers, "SeasonGrouper"), reason="needs a newer xarray")
def test_seasons_that_overlap():
    view = GRID.sscor.groupby(time=groupers.SeasonGrouper(["DJFM", "MAMJ"]))
    spring = GRID.time.dt.month.isin([3, 4, 5, 6])
    close(view.corr(INDEX).sel(season="MAMJ"), GRID[spring].sscor.corr(INDEX, "time"))
    with pytest.raises(ValueError, match="overlap"):
        view.rolling(time=5).corr(INDEX)


def test_windows_and_compare_after_lags_in_xarray():
    view = GRID.sscor.lagged(time=[1, 2])
    shifted = INDEX[5:].shift(time=2)
    xr.testing.assert_allclose(
        view.rolling(time=9).corr(INDEX[5:]).sel(lag=2, drop=True),
        GRID.sscor.rolling(time=9).corr(shifted),
    )
    xr.testing.assert_allclose(
        view.groupby("time.season").compare(INDEX[5:]).sel(lag=2, drop=True),
        GRID.sscor.groupby("time.season").compare(shifted),
    )
