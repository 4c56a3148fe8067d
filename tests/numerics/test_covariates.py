"""Partial correlation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sscor_accessor import InputError, stats

from .. import oracle, samples
from ..checks import close

DF = samples.frame(120, "abcde", gaps=0.02)
PAIR = DF[["a", "b"]]


def residuals(y, covariates):
    """Huber's steps and then the bisquare's, by NumPy's least squares."""
    z = np.column_stack([np.ones(len(y)), covariates])
    distances = np.abs(covariates - np.median(covariates, axis=0))
    far = (distances / (1.482602218505602 * np.median(distances, axis=0))).max(axis=1)
    w = prior = 1 / np.maximum(far / 2, 1) ** 2
    for step in range(400):
        r = y - z @ np.linalg.lstsq(z * np.sqrt(w)[:, None], y * np.sqrt(w), rcond=None)[0]
        if step <= 200:
            scale = 1.482602218505602 * np.median(np.abs(r))
        u = np.abs(r) / scale
        w = prior * (
            1 / np.maximum(u / 1.345, 1) if step < 200 else (1 - (u / 4.685).clip(0, 1) ** 2) ** 2
        )
    return r


@pytest.mark.parametrize("covar", [["c"], ["c", "d", "e"]])
@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_it_is_the_correlation_of_robust_residuals(covar, margins):
    df = DF[["a", "b", *covar]]
    rows = df.dropna()
    x, y = (residuals(rows[name].values, rows[covar].values) for name in "ab")
    row = df.sscor.ci(covar=covar, margins=margins).iloc[0]
    close(row.rho, oracle.corr(x, y, margins=margins), 1e-7 if margins == "raw" else 5e-4)
    assert row.n == len(rows)
    if margins == "raw":
        close(row.se, np.sqrt(stats.asymptotic_variance(row.rho) / (len(rows) - len(covar))))


@given(seed=st.integers(0, 9999))
def test_units_offsets_and_added_covariates_change_nothing(seed):
    df, rng = samples.frame(60, "abcd", seed), np.random.default_rng(seed)
    expected = df.sscor.corr(covar=["c", "d"])
    moved = (df + rng.uniform(-50, 50, 4)) * 10 ** rng.uniform(-30, 30, 4)
    close(moved.sscor.corr(covar=["c", "d"]), expected, 1e-7)
    close(df.assign(a=df.a + 9 * df.c - df.d).sscor.corr(covar=["c", "d"]), expected, 1e-7)


def test_collinear_covariates_do_no_harm():
    twice = DF.assign(again=3 - 2 * DF.c, flat=1.0)
    close(twice.sscor.test(covar=["c", "again", "flat"]), DF.sscor.test(covar="c"))


def test_a_variable_that_they_explain_has_no_estimate():
    matrix = DF.assign(e=1e6 + DF.c - 0.1 * DF.d).sscor.corr(covar=["c", "d"])
    assert matrix.isna().all().to_dict() == {"a": False, "b": False, "e": True}


def test_times_flags_and_categories():
    days, kinds = pd.Series(np.arange(120.0), DF.index), DF.index.to_series().dt.day % 3
    trend = PAIR.add(days, axis=0).sscor.corr(covar=DF.index.to_series())
    close(trend, PAIR.sscor.corr(covar=days), 1e-7)
    expected = PAIR.sscor.test(covar=pd.get_dummies(kinds))
    for labels in (kinds.astype("category"), kinds.map({0: "x", 1: "y", 2: "z"})):
        close(PAIR.add(50 * (kinds == 1), axis=0).sscor.test(covar=labels), expected, 1e-7)
    with pytest.raises(InputError, match="120 categories"):
        PAIR.sscor.corr(covar="id" + days.astype(str))


def test_padding_makes_no_category_and_blank_is_missing():
    words = pd.Series(["x", "y", "z"] * 40, DF.index)
    untidy = pd.Series([" x", "y ", " ", *words[3:]], DF.index)
    close(PAIR.sscor.ci(covar=untidy), PAIR.sscor.ci(covar=words.drop(DF.index[2])))


def test_gross_errors_in_a_covariate_do_not_bring_the_confounding_back():
    rng = np.random.default_rng(0)
    c, (a, b) = rng.normal(size=4000), rng.normal(size=(2, 4000))
    df = pd.DataFrame(
        {"a": a + 2 * c, "b": b + 2 * c, "c": np.where(rng.random(4000) < 0.05, 50, c)}
    )
    assert df.sscor.corr().loc["a", "b"] > 0.75
    assert abs(df.sscor.corr(covar="c").loc["a", "b"]) < 0.15


def test_each_window_and_group_has_its_own_regression():
    def fresh(part):
        return part.sscor.test(covar="c")

    close(DF.sscor.rolling(50, 9).test(covar="c").loc[DF.index[79]], fresh(DF[30:80]))
    close(DF.sscor.resample("MS").test(covar="c").iloc[6:12], fresh(DF[31:60]))
    h = [oracle.h(fresh(part).rho) for part in (DF[:60], DF[60:])]
    sizes = [fresh(part).n - 1 for part in (DF[:60], DF[60:])]
    statistic = (h[0] - h[1]) ** 2 / (1 / sizes[0] + 1 / sizes[1])
    close(DF[:60].sscor.compare(DF[60:], covar="c").statistic, statistic, 1e-7)


def test_xarray_takes_labels_arrays_and_datasets():
    ds, expected = DF.to_xarray(), DF.sscor.corr(covar=["c", "d"])
    close(ds.sscor.corr(covar=["c", "d"]), expected)
    close(ds[["a", "b", "e"]].sscor.corr(covar=ds[["c", "d"]]), expected)
    close(ds.a.sscor.corr(ds.b, covar=ds.time), DF.a.sscor.corr(DF.b, covar=DF.index.to_series()))


def test_each_cell_may_have_a_covariate_of_its_own():
    (grid, index), (own, _) = samples.grid(50, gaps=0.05), samples.grid(50, seed=1)

    def cell(x, y, c):
        return pd.Series(x).sscor.corr(pd.Series(y), covar=pd.Series(c))

    expected = xr.apply_ufunc(
        cell, grid, index, own, input_core_dims=[["time"]] * 3, vectorize=True
    )
    close(grid.sscor.corr(index, "time", covar=own), expected)
