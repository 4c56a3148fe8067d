"""Rolling and expanding views: each window is a fresh fit, in the layouts of pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.api.indexers import BaseIndexer, FixedForwardWindowIndexer
from pandas.testing import assert_frame_equal, assert_index_equal

from sscor_accessor import InputError, stats

from .. import oracle, samples
from ..benchmarks.timing import peak_bytes
from ..checks import close

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

DF = samples.frame(30)


def eventful(rows=420):
    df = samples.frame(rows, "ab")
    df.iloc[40, 0] = 1e15
    df.iloc[100:125, 1] = np.nan
    df.iloc[170:240, 0] = 0.25
    df.iloc[300:] *= 1000
    return df


class Given(BaseIndexer):
    def get_window_bounds(self, num_values, min_periods, center, closed, step):
        return self.starts, self.stops


@pytest.mark.parametrize("window", [12, 60])
def test_every_window_agrees_with_oracle(window):
    df = eventful()
    result = df.a.sscor.rolling(window, 4).corr(df.b)
    # The oracle's root search would lose the other rows' digits beside the spike.
    tame = df.clip(upper=1e11).to_numpy()
    close(result, [oracle.corr(*tame[max(0, i - window) : i].T) for i in range(1, len(df) + 1)])


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "mad", "location": "median"},
        {"scale": "sd", "location": "mean"},
        {"scale": "gini", "dependence": "serial"},
        {"scale": None, "interval": "wald"},
        {"scale": {"a": 1, "b": 2, "c": 3}, "location": 0.1},
        {"margins": "normal_scores", "alternative": "greater", "rho0": 0.1},
        {"location": "joint_spatial_median"},
        {"permutations": 19, "rng": 0},
    ],
    ids=str,
)
def test_every_option_equals_a_fresh_fit(options):
    df = eventful().assign(c=samples.frame(420, seed=1).c)
    table = df.sscor.rolling(50, 4).test(**options)
    for end in range(1, len(df), 13):
        fresh = df.iloc[max(0, end - 50) : end].sscor.test(**options)
        close(table.loc[df.index[end - 1]], fresh)


@settings(max_examples=25)
@given(
    kind=st.sampled_from(list(samples.KINDS)),
    seed=st.integers(0, 9999),
    strides=st.sampled_from([[1], [0, 1, 1, 1, 5], [1, 1, 1, -30, 40]]),
)
def test_any_sequence_of_ranges_leaves_no_trace(kind, seed, strides):
    z, rng = samples.pair(kind, 201, seed), np.random.default_rng(seed)
    starts, stops = np.cumsum(rng.choice(strides, (2, 201)), axis=1) + np.array([[-60], [10]])
    df = pd.DataFrame(z)
    result = df[0].sscor.rolling(Given(starts=starts, stops=stops)).corr(df[1])
    bounds = zip(starts.clip(0), stops.clip(0), strict=True)
    close(result, [stats.corr(*z[start:stop].T) for start, stop in bounds], 0)


def test_appending_rows_changes_no_earlier_window():
    df = samples.frame(9000, gaps=0.001)
    whole = df.sscor.rolling(250, 100).ci()
    assert_frame_equal(df[:5001].sscor.rolling(250, 100).ci(), whole[:15003], check_exact=True)
    close(whole.tail(3), df.tail(250).sscor.ci(), 0)


def test_expanding():
    df = samples.frame(130, gaps=0.05)
    table = df.sscor.expanding(10).test()
    for end in (5, 11, 70, 130):
        close(table.loc[df.index[end - 1]], df[:end].sscor.test(min_periods=10), 0)


def test_joint_in_windows():
    result = DF.sscor.rolling(20).corr(method="joint")
    close(result.tail(3), DF.tail(20).sscor.corr(method="joint"))
    assert result.head(57).isna().all(axis=None)


OTHER = samples.frame(40, "dcb", seed=1).iloc[5:]
LEVELS = DF.set_axis(
    pd.MultiIndex.from_tuples([("y", 1), ("x", 2), ("x", 1)], names=["p", "q"]), axis=1
)
PANEL = DF.set_axis(pd.MultiIndex.from_product([["u", "t"], range(15)], names=["k", "i"]))
LAYOUTS = {
    "frame": (DF, {}),
    "unsorted, named": (DF[["c", "a"]].rename_axis(columns="asset"), {}),
    "not pairwise": (DF, {"pairwise": False}),
    "frame, Series": (DF, {"other": OTHER.d}),
    "frame, Series, pairwise": (DF, {"other": DF.a, "pairwise": True}),
    "frames": (DF, {"other": OTHER}),
    "frames, pairwise": (DF, {"other": OTHER, "pairwise": True}),
    "Series": (DF.a, {}),
    "Series, Series": (DF.a, {"other": OTHER.d}),
    "Series, frame": (DF.a, {"other": OTHER}),
    "column levels": (LEVELS, {}),
    "row levels": (PANEL, {"other": PANEL.a}),
    "unsorted frame, Series": (DF[::-1], {"other": OTHER.d}),
}


@pytest.mark.parametrize("view", [lambda o: o.rolling(8), lambda o: o.expanding(6)])
@pytest.mark.parametrize(("obj", "arguments"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_are_those_of_pandas(obj, arguments, view):
    ours, theirs = view(obj.sscor).corr(**arguments), view(obj).corr(**arguments)
    for mine, wanted in zip(ours.axes, theirs.axes, strict=True):
        assert_index_equal(mine, wanted)
    assert getattr(ours, "name", None) == getattr(theirs, "name", None)
    close(ours.isna(), theirs.isna())


def test_pairwise_rows_are_the_columns_of_other():
    result = DF.sscor.rolling(10).corr(OTHER, pairwise=True)
    close(result.loc[(DF.index[-1], "d"), "a"], DF.a.tail(10).sscor.corr(OTHER.d))


def test_table_layouts():
    assert PANEL.sscor.rolling(8).corr().index.names == ["k", "i", None]
    assert DF.sscor.rolling(8).ci().index.names == ["time", "var1", "var2"]
    assert_index_equal(DF.a.sscor.rolling(8).test(DF.b).index, DF.index)


def _stamps(kind):
    minutes = np.cumsum(np.random.default_rng(0).choice([0, 10, 30, 60, 240], 70))
    stamps = pd.Timestamp("2024-03-29 12:00") + pd.to_timedelta(minutes, "min")
    if kind == "clock change":
        return stamps.tz_localize("UTC").tz_convert("Europe/Berlin")
    if kind == "durations":
        return stamps - stamps[0]
    return stamps[::-1] if kind == "descending" else stamps.as_unit(kind)


@pytest.mark.parametrize("kind", ["s", "ms", "us", "ns", "clock change", "descending", "durations"])
@pytest.mark.parametrize("window", [9, "1D", pd.Timedelta(hours=11)])
@pytest.mark.parametrize("closed", [None, "left", "both", "neither"])
@pytest.mark.parametrize("center", [False, True])
def test_windows_hold_the_rows_that_pandas_gives(kind, window, closed, center):
    df = samples.frame(70, "ab").set_axis(_stamps(kind))
    arguments = {"window": window, "min_periods": 0, "center": center, "closed": closed}
    table, values = df.sscor.rolling(**arguments).ci(), df.to_numpy()
    rows = pd.Series(np.arange(70), df.index).rolling(**arguments)
    close(table.n, rows.count())
    close(table.rho, rows.apply(lambda at: stats.corr(*values[at.astype(int)].T), raw=True))


@pytest.mark.parametrize("window", [8, "8D", FixedForwardWindowIndexer(window_size=8)])
def test_step_thins_the_windows(window):
    every = DF.sscor.rolling(window).corr(DF.a)
    close(every.isna(), DF.rolling(window).corr(DF.a).isna() | (DF.rolling(window).count() < 4))
    assert_frame_equal(DF.sscor.rolling(window, step=4).corr(DF.a), every[::4])


def test_on_takes_the_stamps_from_a_column():
    df = DF.iloc[[0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 20]]
    result = df.reset_index().sscor.rolling("9D", on="time").ci()
    close(result, df.sscor.rolling("9D").ci())
    assert result.index[-1] == (10, "b", "c")


@pytest.mark.parametrize(
    ("df", "message"),
    [
        (DF.sample(frac=1, random_state=0), "sort_index"),
        (DF.reset_index(drop=True), "to_datetime"),
        (DF.set_axis(DF.index.insert(0, pd.NaT)[:-1]), "in every row"),
    ],
)
def test_an_offset_needs_sorted_stamps(df, message):
    with pytest.raises(InputError, match=message):
        df.sscor.rolling("5D").corr()


@pytest.mark.parametrize("gaps", [0, 0.01])
@pytest.mark.parametrize("margins", ["raw", "normal_scores"])
def test_memory_does_not_grow_with_rows_times_window(gaps, margins):
    df = samples.frame(12_000, "ab", gaps=gaps)

    def peak(window):
        return peak_bytes(lambda: df.a.sscor.rolling(window, 4, step=2).corr(df.b, margins=margins))

    peak(4)
    # Copies of all windows of 1,200 rows would take 115 MB, and twice that with their ranks.
    assert peak(1200) < (45e6 if margins == "normal_scores" else peak(50) + 1e6)
