"""Weights and exponential windows, against a slow weighted oracle."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from sscor_accessor import InputError, stats

from ... import oracle, samples
from ...checks import close

SEEDS = st.integers(0, 2**32 - 1)
DF = samples.frame(70, gaps=0.05)
W = pd.Series(np.random.default_rng(0).exponential(size=70), DF.index)
OPTIONS = [{}, {"scale": "mad"}, {"margins": "ranks"}, {"margins": "normal_scores"}]


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
@pytest.mark.parametrize("scale", ["qn", "mad", "sd", "gini"])
@given(
    kind=st.sampled_from(["t3", "cauchy", "gaps", "skewed", "two_clusters"]),
    rows=st.integers(12, 150),
    seed=SEEDS,
    power=st.sampled_from([0.2, 1]),
)
def test_agrees_with_oracle(scale, kind, rows, seed, power):
    df, rng = pd.DataFrame(samples.pair(kind, rows, seed)), np.random.default_rng(seed + 1)
    w = pd.Series(rng.random(rows) ** power * (rng.random(rows) > 0.1))
    close(df[0].sscor.corr(df[1], weights=w, scale=scale), oracle.weighted(df[0], df[1], w, scale))


def test_ranks_agree_with_the_closed_form():
    df = DF.round()
    expected = [oracle.by_ranks(df[a], df.c, W)[0] for a in df]
    close(df.sscor.corr(df.c, weights=W, margins="ranks"), expected, 5e-4)


@pytest.mark.parametrize("options", [*OPTIONS, {"dependence": "serial"}, {"covar": "c"}])
def test_equal_weights_are_none_and_a_zero_weight_is_a_dropped_row(options):
    kept = W > 0.3
    expected = DF[kept].sscor.test(**options)
    for weights in (kept * 1e-200, (7.0 * kept).where(kept)):
        close(DF.sscor.test(weights=weights, **options)[list(expected)], expected)


@given(rows=st.integers(20, 80), seed=SEEDS)
def test_integer_weights_repeat_rows(rows, seed):
    z, w = samples.t3(rows, 3, seed), np.random.default_rng(seed).integers(1, 5, rows)
    found = pd.DataFrame(z).sscor.corr(weights=pd.Series(w), scale="mad")
    close(found, stats.corr(z.repeat(w, axis=0), scale="mad"))


def test_kishs_size_stands_in_for_n():
    row, w = DF.a.sscor.ci(DF.b, weights=W).iloc[0], W[DF.a.notna() & DF.b.notna()]
    close([row.n, row.n_eff], [len(w), w.sum() ** 2 / (w**2).sum()])
    close(row.se, np.sqrt(stats.asymptotic_variance(row.rho) / row.n_eff))


def test_weights_go_by_label_and_a_column_of_them_is_no_variable():
    expected = DF.sscor.corr(weights=W)
    pd.testing.assert_frame_equal(DF.assign(w=W).sscor.corr(weights="w"), expected)
    close(DF.sscor.corr(weights=W[::-1]), expected)
    close(DF.to_xarray().sscor.corr(weights=W[::-1].to_xarray()), expected)
    close(DF.assign(w=W).sscor.compare(DF.assign(w=3 * W), weights="w").statistic, [0, 0, 0])


def test_views_weigh_their_own_rows():
    def fresh(rows, lag=0):
        return oracle.weighted(DF.a[rows], DF.b.shift(lag)[rows], W[rows])

    a = DF.a.sscor
    close(a.rolling(30, 9).corr(DF.b, weights=W)[29:], [fresh(slice(i, i + 30)) for i in range(41)])
    close(a.resample("MS").corr(DF.b, weights=W)[:2], [fresh(slice(31)), fresh(slice(31, 60))])
    close(a.lagged([-1, 3]).corr(DF.b, weights=W), [fresh(slice(None), k) for k in (-1, 3)])


def test_an_area_weighted_pattern_correlation():
    grid, _ = samples.grid(5, (8, 6), gaps=0.1)
    area = np.cos(np.deg2rad(grid.lat))
    w = area.broadcast_like(grid[0]).values.ravel()
    expected = [oracle.weighted(each.ravel(), grid.values[1].ravel(), w) for each in grid.values]
    close(grid.sscor.corr(grid[1].drop_vars("time"), ["lat", "lon"], weights=area), expected)


def test_each_cell_may_have_weights_of_its_own():
    grid, index = samples.grid(40, gaps=0.05)
    weights = abs(samples.grid(40, seed=1)[0]).clip(0, 2)
    expected = xr.apply_ufunc(
        oracle.weighted, grid, index, weights, input_core_dims=[["time"]] * 3, vectorize=True
    )
    close(grid.sscor.corr(index, "time", weights=weights), expected)


@pytest.mark.parametrize("bad", [-1.0, np.inf])
def test_bad_weights_are_refused(bad):
    weights = W.mask(W.index == W.index[3], bad)
    with pytest.raises(InputError, match="finite and not negative"):
        DF.sscor.corr(weights=weights)
    with pytest.raises(InputError, match="finite and not negative"):
        DF.to_xarray().sscor.corr(weights=weights.to_xarray())


def test_permutations_refuse_weights():
    with pytest.raises(ValueError, match="exchangeable"):
        DF.sscor.test(weights=W, permutations=9)


def fresh_ewm(df, ages, row):
    while row and df[["a", "b"]].iloc[row].isna().any():  # the estimate holds in a gap
        row -= 1
    w = 0.5 ** (ages[row] - ages[: row + 1])
    return oracle.weighted(df.a[: row + 1], df.b[: row + 1], w * (w >= 1e-4))


@pytest.mark.parametrize("decay", [{"halflife": 4}, {"com": 5}, {"span": 9}, {"alpha": 0.2}])
def test_every_ewm_row_is_a_fresh_weighted_fit(decay):
    newest = pd.Series([0.0, 1]).ewm(**decay).mean()[1]
    ages = np.arange(70) * -np.log2(1 / newest - 1)
    close(DF.a.sscor.ewm(**decay).corr(DF.b), [fresh_ewm(DF, ages, row) for row in range(70)])


def test_ewm_by_time():
    df = DF[W > 0.4]
    ages = ((df.index - df.index[0]) / pd.Timedelta("5D")).values
    found = df.a.sscor.ewm(halflife="5D", times=df.index).corr(df.b)
    close(found, [fresh_ewm(df, ages, row) for row in range(len(df))])


@pytest.mark.parametrize(
    "call",
    [
        lambda df, host: host(df).ewm(span=9, min_periods=20).corr(),
        lambda df, host: host(df.dropna()).ewm(span=9, min_periods=20).cov(),
        lambda df, host: host(df).ewm(span=9, min_periods=60).corr(df.b),
        lambda df, host: host(df.a).ewm(span=9, min_periods=20).corr(df.b),
        lambda df, host: host(df).groupby(df.index.day % 2).ewm(span=9, min_periods=20).corr(),
    ],
)
def test_ewm_has_the_layouts_and_the_min_periods_of_pandas(call):
    ours, theirs = call(DF, lambda data: data.sscor), call(DF, lambda data: data)
    assert ours.isna().equals(theirs.isna())


def test_the_other_verbs_of_ewm():
    view, w = DF.sscor.ewm(halflife=20), pd.Series(0.5 ** (np.arange(70)[::-1] / 20), DF.index)
    close(view.test().iloc[-3:], DF.sscor.test(weights=w))
    close(view.cov().iloc[-3:], DF.sscor.cov(weights=w))
    close(view.corr(weights=W).iloc[-3:], DF.sscor.corr(weights=w * W))
    close(DF.a.sscor.ewm(halflife=20).plot(DF.b).lines[-1].get_ydata(), view.corr(DF.b).a)
