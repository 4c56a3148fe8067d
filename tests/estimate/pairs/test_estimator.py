"""The pairwise estimate against the oracle, and what must leave it unchanged."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sscor_accessor import stats

from ... import oracle, samples
from ...checks import close

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

ROWS = st.integers(4, 12) | st.integers(13, 150)
SEEDS = st.integers(0, 2**32 - 1)
KINDS = st.sampled_from(list(samples.KINDS))


@pytest.mark.parametrize("kind", samples.KINDS)
@given(rows=ROWS, seed=SEEDS)
def test_default_agrees_with_oracle(kind, rows, seed):
    x, y = samples.pair(kind, rows, seed).T
    close(pd.Series(x).sscor.corr(pd.Series(y)), oracle.corr(x, y))


@pytest.mark.parametrize("scale", ["qn", "mad", "sd", "gini", None])
@pytest.mark.parametrize("location", ["spatial_median", "median", "mean"])
@given(kind=KINDS, rows=ROWS, seed=SEEDS)
def test_options_agree_with_oracle(scale, location, kind, rows, seed):
    x, y = samples.pair(kind, rows, seed).T
    options = {"scale": scale, "location": location}
    close(stats.corr(x, y, **options), oracle.corr(x, y, **options))


@given(kind=KINDS, rows=ROWS, seed=SEEDS)
def test_normal_scores_agree_with_oracle(kind, rows, seed):
    x, y = samples.pair(kind, rows, seed).T
    close(stats.corr(x, y, margins="normal_scores"), oracle.corr(x, y, margins="normal_scores"))


@given(rows=ROWS, seed=SEEDS, power=st.integers(-6, 6))
def test_one_stage_with_unequal_scales(rows, seed, power):
    x, y = (samples.t3(rows, 2, seed) * [1, 10.0**power]).T
    close(stats.corr(x, y, scale=None), oracle.corr(x, y, scale=None))


@pytest.mark.parametrize("ratio", [1e-3, 1e-2, 1e2, 1e3])
def test_thin_clouds_keep_a_margin_of_accuracy(ratio):
    x, y = (samples.t3(217, 2, seed=233300780) * [1, ratio]).T
    close(stats.corr(x, y, scale=None), oracle.corr(x, y, scale=None), 3e-10)


@pytest.mark.parametrize("kind", ["t3", "cauchy", "rounded", "two_clusters"])
def test_long_series_agree_with_oracle(kind):
    x, y = samples.pair(kind, 2501, seed=5).T
    close(stats.corr(x, y, scale="mad"), oracle.corr(x, y, scale="mad"))


@pytest.mark.parametrize("rows", [5, 9, 21, 101])
def test_the_median_row_gets_no_sign(rows):
    z = samples.pair("median_observed", rows, seed=rows) + np.array([3, -7])
    assert stats.spatial_median(z).tolist() == [3, -7]
    close(np.trace(stats.sscm(z)), (rows - 1) / rows)


def test_does_not_stall_on_a_start_that_is_an_observation():
    z = np.array([[0, 0], [5, 1], [6, 2], [-1, 4], [-2, 5], [7, -1], [-3, -0.1], [-0.5, -0.2]])
    z = np.vstack([z, [0.1, -0.1]])
    assert np.median(z, axis=0).tolist() == [0, 0]
    assert oracle.median_observation(z) is None or oracle.median_observation(z).any()
    close(stats.corr(*z.T, scale=None), oracle.corr(*z.T, scale=None))


@given(kind=st.sampled_from(["t3", "cauchy", "gaps", "skewed"]), rows=ROWS, seed=SEEDS)
def test_shift_scale_order_and_sign(kind, rows, seed):
    z, rng = samples.pair(kind, rows, seed), np.random.default_rng(seed)
    rho = stats.corr(*z.T)
    close(stats.corr(*((z + rng.uniform(-50, 50, 2)) * 10 ** rng.uniform(-9, 9, 2)).T), rho)
    close(stats.corr(*rng.permutation(z).T), rho)
    close(stats.corr(z[:, 1], z[:, 0]), rho)
    close(stats.corr(z[:, 0], -z[:, 1]), -rho)


@given(rows=ROWS, seed=SEEDS)
def test_shift_and_scale_keep_ties(rows, seed):
    z = samples.pair("rounded", rows + 20, seed)
    close(stats.corr(*(z * [3.7, 0.013] + [11.1, -0.4]).T), stats.corr(*z.T))


@pytest.mark.parametrize("columns", [3, 8], ids=["sorted for each pair", "sorted once"])
@pytest.mark.parametrize("margins", ["raw", "normal_scores"])
def test_each_cell_of_a_frame_with_gaps(columns, margins):
    df = samples.frame(50, "abcdefgh"[:columns], gaps=0.1)
    df.iloc[3, 0], df.iloc[5, 1] = np.inf, -np.inf
    expected = [[oracle.corr(df[a], df[b], margins=margins) for b in df] for a in df]
    close(df.sscor.corr(margins=margins), expected)


def test_known_scales_and_centres():
    df = samples.frame(40, "ab")
    scales, centres = {"b": 5.0, "a": 2.0}, pd.Series({"b": -1.0, "a": 0.5})
    signs = oracle.signs((df.to_numpy() - [0.5, -1]) / [2, 5])
    expected = oracle.from_sscm(signs.T @ signs)
    close(df.sscor.corr(scale=scales, location=centres).iloc[0, 1], expected)
    close(stats.corr(df.a, df.b, scale=[2, 5], location=[0.5, -1]), expected)
    close(df.sscor.corr(scale=scales).iloc[0, 1], oracle.corr(df.a / 2, df.b / 5, scale=None))
    close(df.sscor.corr(location=0), df.sscor.corr(location={"a": 0, "b": 0}))
