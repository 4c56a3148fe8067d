"""Labels, alignment and layouts of the accessors' own verbs."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

from sscor_accessor import InputError

from .. import oracle, samples
from ..checks import close

DF = samples.frame(50)
LABELS = {
    "unsorted": pd.Index(["z", "a", "m"], name="asset"),
    "duplicate": pd.Index(["a", "b", "a"]),
    "integer": pd.Index([2, 0, 1]),
    "mixed": pd.Index([1, "a", (2, 3)], tupleize_cols=False),
    "dates": pd.date_range("2020", periods=3),
    "levels": pd.MultiIndex.from_tuples([("x", 2), ("x", 1), ("w", 3)], names=["one", "two"]),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_are_kept_in_order(labels):
    df = DF.set_axis(labels, axis=1)
    assert_frame_equal(df.sscor.corr(), pd.DataFrame(DF.sscor.corr().to_numpy(), labels, labels))
    table = df.sscor.test()
    assert table.index.names == ["var1", "var2"]
    assert list(table.index) == [(labels[i], labels[j]) for i, j in [(0, 1), (0, 2), (1, 2)]]
    close(table, DF.sscor.test(), 0)
    assert_index_equal(df.sscor.diagnose().index, labels)
    assert_index_equal(df.sscor.sscm().columns, labels)
    assert df.sscor.corrwith(df).index.equals(labels)


def test_results_do_not_share_labels_with_the_input():
    df = DF.copy()
    result = df.sscor.corr()
    result.columns.name, result.index.name = "changed", "too"
    assert df.columns.name is None


def test_layouts_with_other():
    whole = DF.sscor.corr()
    assert_frame_equal(DF[["a"]].sscor.corr(DF[["c", "b"]]), whole.loc[["a"], ["c", "b"]])
    assert_series_equal(DF.sscor.corr(DF.b), whole.b.rename(None))
    assert_series_equal(DF.b.sscor.corr(DF), whole.b.rename(None))
    assert type(DF.a.sscor.corr(DF.b)) is float
    assert list(DF.a.sscor.test(DF.b).index) == [("a", "b")]
    assert list(DF.a.rename(None).sscor.ci(DF.b.rename(None)).index) == [("self", "other")]
    assert len(DF.sscor.ci(DF)) == 9


def test_all_pairs_unstack_to_the_matrix():
    df = DF[["c", "a", "b"]]
    matrix = df.sscor.ci(pairs="all").rho.unstack().rename_axis(index=None, columns=None)
    assert_frame_equal(matrix, df.sscor.corr())


def test_rows_pair_by_label():
    other = DF.b.iloc[10:].sample(frac=1, random_state=0)
    row = DF.a.iloc[:45].sscor.ci(other).iloc[0]
    close(row.rho, oracle.corr(DF.a.iloc[10:45], DF.b.iloc[10:45]))
    assert row.n == 35


def test_a_label_repeated_on_one_side_repeats_its_partner():
    twice = pd.concat([DF.a, DF.c])
    close(twice.sscor.corr(DF.b), oracle.corr(twice, pd.concat([DF.b, DF.b])))
    close(twice.sscor.corr(-twice), -1)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (DF.b.reset_index(drop=True), "share no row label"),
        (DF.b.shift(500, "D"), "share no row label"),
        (DF.b.tz_localize("UTC"), "cannot be aligned"),
        (DF.b.to_numpy(), "paired by label"),
        ("spearman", "Pass options by keyword"),
        (None, "one variable"),
    ],
)
def test_nothing_is_paired_by_position(other, message):
    with pytest.raises(InputError, match=message):
        DF.a.sscor.corr(other)


def test_labels_repeated_on_both_sides_are_refused():
    with pytest.raises(InputError, match="repeats in both"):
        pd.concat([DF.a, DF.a]).sscor.corr(pd.concat([DF.b, DF.b.iloc[:9]]))


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("columns", ["abc", "cb", "dba"])
def test_corrwith_is_laid_out_like_that_of_pandas(drop, columns):
    other = samples.frame(60, columns, seed=1)
    result = DF.sscor.corrwith(other, drop=drop)
    assert_index_equal(result.index, DF.corrwith(other, drop=drop).index)
    for name, rho in result.items():
        close(rho, DF[name].sscor.corr(other[name]) if name in DF and name in other else np.nan)


def test_corrwith_a_series():
    assert_series_equal(DF.sscor.corrwith(DF.a), DF.sscor.corr(DF.a))


def test_the_options_used_are_recorded():
    attrs = DF.sscor.test(scale="mad", rho0=0.1).attrs
    assert attrs.items() >= {"scale": "mad", "rho0": 0.1, "interval": "h"}.items()
    assert DF.sscor.corr(scale=dict.fromkeys("abc", 2)).attrs["scale"] == "known"


def test_compare_matches_columns_by_label():
    second = samples.frame(70, seed=1)
    assert_frame_equal(DF.sscor.compare(second[["c", "a", "b"]]), DF.sscor.compare(second))
    with pytest.raises(InputError, match="differ in 'c'"):
        DF.sscor.compare(second[["a", "b"]])
    halves = DF.a.iloc[:25].sscor.compare(DF.a.iloc[25:], other=DF.b)
    assert_frame_equal(halves, DF.iloc[:25].sscor.compare(DF.iloc[25:]).iloc[:1])


def test_views_say_what_they_are():
    assert "window='9D'" in repr(DF.sscor.rolling("9D"))
    assert "Expanding of DataFrame (50, 3)" in repr(DF.sscor.expanding())
    assert "groups=2" in repr(DF.sscor.groupby(DF.index.month))
    assert "lags=[1, 2]; use ci, corr, cov, ewm, expanding, groupby" in repr(
        DF.a.sscor.lagged([1, 2])
    )
    assert "time=9" in repr(DF.to_xarray().sscor.rolling(time=9))
