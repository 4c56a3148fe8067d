"""Rare flags, few rows and shifting series: the floor, the warnings, and their remedies."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from .. import samples
from ..checks import close, said

pytestmark = pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
RANKS = {"margins": "ranks"}
FLAG = pd.Series(np.arange(30) == 0, name="flag")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interval": "wald"},
        {"alternative": "greater"},
        {"weights": 1.0 + FLAG.index.to_series() % 3},
        {"covar": FLAG.index % 2 == 0},
    ],
)
def test_two_rare_flags_have_the_chance_of_their_table(options):
    options = {k: pd.Series(v) if k == "covar" else v for k, v in options.items()}
    row = FLAG.sscor.test(FLAG.rename("twin"), **RANKS, **options).iloc[0]
    close(row.p_value, 1 / 30)
    at_the_edge = FLAG.sscor.ci(FLAG.rename("twin"), confidence_level=29 / 30, **RANKS, **options)
    close(at_the_edge.ci_low, [0], 1e-6)


@pytest.mark.filterwarnings("ignore::sscor_accessor.AssumptionWarning")
@given(seed=st.integers(0, 9999), rows=st.integers(4, 60), cut=st.sampled_from([0.5, 2, 4]))
def test_no_p_value_is_below_the_chance_of_its_table(seed, rows, cut):
    df = pd.DataFrame(samples.with_gaps((samples.t3(rows, 4, seed) / cut).round(), 0.05, seed))
    assume(len(df.dropna()) >= 4 and (df.dropna().nunique() > 1).all())
    for (a, b), p_value in df.sscor.test(**RANKS).p_value.dropna().items():
        counts = pd.crosstab(df[a], df[b]).to_numpy()
        assert p_value >= stats.random_table(counts.sum(axis=1), counts.sum(axis=0)).pmf(counts) * (
            1 - 1e-5
        )


def test_the_floor_hides_no_relation_that_a_covariate_reveals():
    site = np.repeat([0, 1], 200)
    x = np.where(site, np.arange(400) % 4 > 0, np.arange(400) % 4 == 0)
    y = np.where(site, np.arange(400) % 4 == 1, np.arange(400) % 4 != 2)
    df = pd.DataFrame({"x": x, "y": y, "site": pd.Categorical(site)}).sample(frac=1, random_state=0)
    assert df[["x", "y"]].sscor.test(**RANKS).p_value.item() > 0.5
    assert df.sscor.test(covar="site", **RANKS).p_value.item() < 1e-6


@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_p_adjust_on_few_rows_is_sent_to_permutations(margins):
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 6)))
    options = {"p_adjust": "holm", "margins": margins}
    assert "permutations=600" in said(df.sscor.test, **options)
    assert "permutations=600" in said(df.sscor.test, top=3, **options)
    assert df.sscor.test(permutations=600, rng=0, **options).p_adjusted.min() > 0.05
    df.sscor.test(margins=margins)


def test_a_short_column_is_sent_to_min_periods():
    df = samples.frame(100).assign(c=lambda df: df.c[:8])
    assert "min_periods=18" in said(df.sscor.test, p_adjust="holm")
    df.sscor.test(p_adjust="holm", min_periods=18)


def test_short_windows():
    df = samples.frame(100, "ab")
    for view in (df.sscor.rolling(8), df.sscor.ewm(span=6), df.to_xarray().sscor.rolling(time=8)):
        assert "longer window" in said(view.ci, **RANKS)
        view.corr(**RANKS)
    for view in (df.sscor.rolling(30), df.sscor.ewm(span=30), df.sscor.expanding()):
        view.ci(**RANKS)


def test_many_small_groups_are_sent_to_ranks():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], (200, 30, 12))
    df = pd.DataFrame(z[0].reshape(-1, 2))
    assert said(df.sscor.groupby(df.index // 12).compare).endswith(
        'Pass margins="ranks", reweight=True.'
    )
    x, y = (xr.DataArray(z[..., k], dims=["draw", "group", "row"]) for k in (0, 1))
    assert 0.01 < (x.sscor.compare(y, "row", groups="group", **RANKS).p_value < 0.05).mean() < 0.07


def test_unequal_ties_are_sent_to_equal_cuts():
    first, second = (pd.DataFrame(samples.t3(1000, 2, seed)) for seed in (0, 1))
    second = second.clip(second.quantile(0.8), axis=1)
    assert "same quantiles" in said(first.sscor.compare, second, **RANKS)
    first, second = (x > x.quantile(0.8) for x in (first, second))
    assert first.sscor.compare(second, **RANKS).p_value.item() > 0.05


STEADY = samples.frame(500, "ab")
LATE = np.arange(500) >= 250


@pytest.mark.parametrize("margins", ["raw", "ranks"])
@pytest.mark.parametrize(
    ("kind", "a"), [("level", STEADY.a + 8 * LATE), ("spread", STEADY.a * (1 + 4 * LATE))]
)
def test_a_shift_in_one_series_is_sent_to_window(kind, a, margins):
    df = STEADY.assign(a=a)
    text = said(df.sscor.changepoint, margins=margins)
    assert f"The {kind} shifts in 'a'" in text
    assert "window=61" in text
    assert "serial" not in text
    assert df.sscor.changepoint(window=61, margins=margins).p_value.item() > 0.05


def test_window_mends_a_false_break():
    df = STEADY.assign(a=STEADY.a + STEADY.b + 5 * (np.arange(500) >= 125))
    with pytest.warns(UserWarning, match="window=61"):
        assert df.sscor.changepoint().p_value.item() < 0.01
    assert df.sscor.changepoint(window=61).p_value.item() > 0.05


def test_near_twins_that_alternate_by_chance_are_not_serial():
    z = samples.t3(360, 2)
    df = pd.DataFrame({"a": z[:, 0], "b": z[:, 0] + z[:, 1] / 100})
    first = np.sort(df.to_numpy()[:12], axis=0)[[0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 11, 5]]
    df.iloc[:12] = first
    df.sscor.groupby(np.arange(360) // 12).test(**RANKS)
    df.iloc[:, :] = df.to_numpy() + 3 * (-1) ** np.arange(360)[:, None]
    assert "Neighbouring rows" in said(df.sscor.test, **RANKS)


def test_a_common_shift_in_spread_is_no_trouble():
    STEADY.mul(1 + 2 * LATE, axis=0).sscor.changepoint()


def test_window_is_the_running_median_and_mad_within_each_group():
    df = samples.frame(120, "ab", gaps=0.03)
    df["b"] *= np.where(np.arange(120) < 40, 1, -1)

    def standardised(part):
        windows = part.rolling(21, 1, center=True)
        return (part - windows.median()) / windows.apply(lambda v: (v - v.median()).abs().median())

    half = np.arange(120) // 80
    found = df.sscor.groupby(half).changepoint(window=21, **RANKS)
    expected = (
        df.groupby(half, group_keys=False)
        .apply(standardised)
        .sscor.groupby(half)
        .changepoint(**RANKS)
    )
    pd.testing.assert_frame_equal(found, expected, atol=1e-3)
    assert found.p_value.iloc[0] < 0.05
