"""The grouped and lagged views, against the same rows taken by hand."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal

import sscor_accessor  # noqa: F401

from .. import samples
from ..checks import close

RNG = np.random.default_rng(0)
VALUES = samples.frame(120, gaps=0.03).sample(frac=1, random_state=0)
DF = VALUES.assign(
    site=["tiny", "tiny", None, *RNG.choice(["west", "east"], 117)],
    year=RNG.choice([2021, 2020], 120),
    size=pd.Categorical(RNG.choice(["L", "S"], 120), ["S", "M", "L"]),
)
KEYS = {
    "column": (["site"], {"by": "site"}),
    "numeric column": (["year"], {"by": "year"}),
    "two columns": (["site", "year"], {"by": ["site", "year"]}),
    "unsorted": (["site"], {"by": "site", "sort": False}),
    "missing key kept": (["site"], {"by": "site", "dropna": False}),
    "categories": (["size"], {"by": "size"}),
    "empty category": (["size"], {"by": "size", "observed": False}),
    "empty, unsorted": (
        ["size", "year"],
        {"by": ["size", "year"], "observed": False, "sort": False},
    ),
    "Series": ([], {"by": DF.site.sort_index()}),
    "array": ([], {"by": DF.year.to_numpy()}),
    "function": ([], {"by": lambda day: day.month}),
    "Grouper": ([], {"by": pd.Grouper(freq="MS")}),
    "Grouper and column": (["year"], {"by": [pd.Grouper(freq="MS"), "year"]}),
}


@pytest.mark.parametrize(("columns", "arguments"), KEYS.values(), ids=KEYS)
def test_each_group_equals_its_own_rows(columns, arguments):
    df, arguments = DF[[*"abc", *columns]], {"observed": True, **arguments}
    view, grouped = df.sscor.groupby(**arguments), df.groupby(**arguments)
    table = view.ci().xs(("a", "b"), level=("var1", "var2"))
    assert list(map(str, table.index)) == list(map(str, grouped.size().index))
    expected = grouped[["a", "b"]].apply(lambda rows: rows.sscor.ci().iloc[0])
    close(table[table.n > 0], expected[expected.n > 0].reindex(table.index[table.n > 0]))
    assert list(view.corr().columns) == list("abc")


def test_time_stamps_in_a_column_and_index_levels():
    expected = VALUES.sscor.groupby(VALUES.index.month).corr()
    close(VALUES.reset_index().sscor.groupby(pd.Grouper(key="time", freq="MS")).corr(), expected)
    close(VALUES.set_index(VALUES.index.month).sscor.groupby(level=0).corr(), expected)
    twice = VALUES.set_axis(VALUES.index.to_period("M").to_timestamp())
    close(twice.sscor.groupby(pd.Grouper(freq="MS")).corr(), expected)


def test_grouped_layouts_are_those_of_pandas():
    df = DF.drop(columns=["site", "size"])
    assert_index_equal(df.sscor.groupby("year").corr().index, df.groupby("year").corr().index)
    ours = df.a.sscor.groupby(df.year).corr(df.b)
    assert_index_equal(ours.index, df.a.groupby(df.year).corr(df.b).index)


def test_groups_align_with_other():
    result = DF.a.sscor.groupby(DF.site).ci(DF.b.sort_index()[20:])
    close(result.loc[["west"]], DF.a[DF.site == "west"].sscor.ci(DF.b.sort_index()[20:]))


def test_compare_is_the_k_sample_test():
    result = VALUES.sscor.groupby(DF.site).compare()
    assert_frame_equal(result, VALUES[DF.site == "east"].sscor.compare(VALUES[DF.site == "west"]))
    assert result.dof.tolist() == [1, 1, 1]


@pytest.mark.parametrize("window", [10, "30D"])
def test_rolling_within_groups(window):
    df = DF[["a", "b", "site"]].sort_index()
    view = df.sscor.groupby("site").rolling(window, 5)
    for site in ("east", "tiny", "west"):
        alone = df[df.site == site].drop(columns="site").sscor.rolling(window, 5)
        close(view.test().loc[site], alone.test(), 0)
    assert list(view.corr().index) == list(df.groupby("site").rolling(window, 5).corr().index)


def test_lag_k_pairs_with_other_shifted():
    df = samples.frame(50, gaps=0.05)
    x, other, lags = df[["a", "b"]][:40], df.c[5:], [3, -7, 0, 44]
    table = x.sscor.lagged(lags).test(other)
    assert table.index.names == ["lag", "var1", "var2"]
    for lag in lags:
        close(table.loc[lag], x.sscor.test(other.shift(lag)))


def test_lags_of_an_object_with_itself():
    df = samples.frame(50)
    close(df.sscor.lagged([2]).corr().loc[2], df.sscor.corr(df.shift(2)))
    close(df.sscor.lagged([2]).ci().loc[2], df.sscor.ci(df.shift(2)))
    auto = df.a.sscor.lagged([0, 1, -1, 60]).ci()
    assert auto.n.tolist() == [50, 49, 49, 0]
    close(auto.rho, [1, *[df.a.sscor.corr(df.a.shift(1))] * 2, np.nan])
