"""Paired samples, the difference of two correlations, and change points."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import chi2, kstwobign

from sscor_accessor import schemas

from .. import oracle, samples
from ..checks import close

DF = samples.frame(150, "abcd", gaps=0.03)
BROKEN = samples.frame(400, "abc", gaps=0.02)
BROKEN.iloc[250:, 0] *= -1
MODES = [{}, {"margins": "ranks"}, {"dependence": "serial"}]


def products(x, y):
    return oracle.pair_signs(x, y).prod(axis=1)


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_the_paired_statistic_is_walds(names):
    rows = DF[[*names, "d"]].dropna()
    h = oracle.h(np.array([oracle.corr(rows[name], rows.d) for name in names]))
    covariance = np.corrcoef([products(rows[name], rows.d) for name in names]) / len(rows)
    steps = np.diff(np.eye(len(names)), axis=0)
    statistic = steps @ h @ np.linalg.solve(steps @ covariance @ steps.T, steps @ h)
    others = [DF[name][::-1] for name in names[1:]]
    row, dof = DF.a.sscor.compare(*others, other=DF.d, paired=True).iloc[0], len(others)
    close(row, [statistic, dof, chi2.sf(statistic, dof), len(rows)], 1e-7)


@pytest.mark.parametrize("paired", [False, True])
def test_the_interval_of_the_difference_is_zous(paired):
    df = DF.dropna()
    first, second = (df[name].sscor.ci(df.c, confidence_level=0.9).iloc[0] for name in "ab")
    link = paired * np.corrcoef(products(df.a, df.c), products(df.b, df.c))[0, 1]
    below = first.rho - first.ci_low, second.ci_high - second.rho
    above = first.ci_high - first.rho, second.rho - second.ci_low
    down, up = (np.sqrt(p * p + q * q - 2 * link * p * q) for p, q in (below, above))
    table = df.a.sscor.compare(df.b, other=df.c, paired=paired, confidence_level=0.9)
    found = schemas.COMPARE.validate(table)[["difference", "ci_low", "ci_high"]].iloc[0]
    close(found, first.rho - second.rho + np.array([0, -down, up]))


def test_a_sample_does_not_differ_from_itself():
    row = DF.a.sscor.compare(2 * DF.a, other=DF.c, paired=True).iloc[0]
    close([row.statistic, row.p_value], [0, 1])


def test_a_difference_needs_two_samples():
    with pytest.raises(ValueError, match="two at a time"):
        DF.sscor.compare(DF, DF, confidence_level=0.9)


@pytest.mark.parametrize("options", MODES)
def test_pairing_in_groups_and_in_xarray(options):
    options = options | {"paired": True, "confidence_level": 0.9}
    expected, ds = DF.a.sscor.compare(DF.b, other=DF.c, **options), DF.to_xarray()
    models = ds[["a", "b"]].to_dataarray("model")
    found = models.sscor.compare(ds.c, "time", groups="model", **options)
    close([found[name] for name in expected], expected.iloc[0])
    long = pd.concat([DF[[name, "c"]].set_axis(["x", "c"], axis=1).assign(k=name) for name in "ab"])
    close(long.sscor.groupby("k").compare(**options), expected)


def test_the_change_point_is_the_peak_of_the_running_sum():
    rows = BROKEN[["a", "b"]].dropna()
    u = products(rows.a, rows.b)
    sums = np.abs(np.cumsum(u - u.mean())) / (u.std() * np.sqrt(len(u)))
    first = sums.argmax() + 1
    row = schemas.CHANGEPOINT.validate(BROKEN.sscor.changepoint()).loc["a", "b"]
    assert row["at"] == rows.index[first]
    sides = [oracle.corr(part.a, part.b) for part in (rows[:first], rows[first:])]
    found = row[["statistic", "p_value", "rho_before", "rho_after", "n"]]
    close(found, [sums.max(), kstwobign.sf(sums.max()), *sides, len(rows)], 1e-7)


@pytest.mark.parametrize("options", MODES)
def test_it_finds_the_pairs_that_changed(options):
    table = BROKEN.sscor.changepoint(p_adjust="holm", **options)
    assert (table.p_adjusted < 0.05).tolist() == [True, True, False]
    assert (abs(table["at"][:2] - BROKEN.index[250]) < pd.Timedelta("25D")).all()
    ds = BROKEN.to_xarray()
    found = ds[["b", "c"]].to_dataarray("x").sscor.changepoint(ds.a, "time", **options)
    assert found["at"].to_series().tolist() == table["at"][:2].tolist()
    close(found.statistic, table.statistic[:2])


def test_a_break_in_persistent_series_is_found():
    rho = np.repeat([0.2, 0.8], 250)
    a, noise = np.random.default_rng(0).normal(size=(2, 300, 500))
    x, y = (
        xr.DataArray(lfilter([1], [1, -0.8], z), dims=["draw", "time"])
        for z in (a, rho * a + np.sqrt(1 - rho**2) * noise)
    )
    assert (x.sscor.changepoint(y, "time", dependence="serial").p_value < 0.05).mean() > 0.8


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"row {i}" for i in range(400, 0, -1)]),
        pd.RangeIndex(2**60, 2**60 + 400),
        pd.period_range("1990", periods=400, freq="M"),
        pd.date_range("2020", periods=400, tz="Asia/Tokyo"),
        pd.MultiIndex.from_product([range(20), list("abcdefghijklmnopqrst")]),
    ],
    ids=["text", "integers", "periods", "zoned", "levels"],
)
def test_at_is_the_users_own_label(index):
    position = BROKEN.index.get_loc(BROKEN.sscor.changepoint()["at"].iloc[0])
    at = BROKEN.set_axis(index).assign(flat=1.0).sscor.changepoint()["at"]
    assert at["a", "b"] == index[position]
    assert at.isna()["a", "flat"]


def test_each_group_has_its_own_change_point():
    table = BROKEN.sscor.groupby(BROKEN.index.day % 2).changepoint()
    pd.testing.assert_frame_equal(
        table.loc[1], BROKEN[BROKEN.index.day % 2 == 1].sscor.changepoint()
    )
