"""Scales, the spatial median and signs, as array functions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sscor_accessor import InputError, stats

from ... import oracle, samples
from ...benchmarks.timing import peak_bytes
from ...checks import close

VALUES = st.floats(-1e300, 1e300) | st.floats(-9, 9) | st.integers(-3, 3).map(float)


@given(st.lists(VALUES, min_size=2, max_size=70))
def test_qn_is_the_exact_order_statistic(values):
    assert stats.qn(values) == oracle.qn(np.array(values))


@pytest.mark.parametrize("kind", samples.KINDS)
@pytest.mark.parametrize("rows", [7, 8, 9, 64, 601])
def test_scales_agree_with_oracle(kind, rows):
    z = samples.pair(kind, rows, seed=rows)
    columns = [column[np.isfinite(column)] for column in z.T]
    assert stats.qn(z).tolist() == [oracle.qn(column) for column in columns]
    close(stats.mad(z.T, axis=1), [oracle.mad(column) for column in columns])
    close(stats.gini_mean_difference(z), [oracle.gini(column) for column in columns])


@pytest.mark.parametrize("levels", [2, 3, 7, 10**3, 10**12])
def test_qn_of_a_long_series_with_ties_in_linear_memory(levels):
    x = np.sort(np.random.default_rng(0).integers(levels, size=300_000)).astype(float)
    qn, half = stats.qn(x), len(x) // 2 + 1

    def count_up_to(limit):
        return (np.searchsorted(x, x + limit, "right") - np.arange(1, len(x) + 1)).clip(0).sum()

    assert count_up_to(qn - 1) < half * (half - 1) // 2 <= count_up_to(qn)
    assert peak_bytes(lambda: stats.qn(x)) < 3 * x.nbytes


def test_qn_over_six_hundred_orders_of_magnitude():
    x = 10.0 ** np.linspace(-300, 300, 500)
    assert stats.qn(x) == oracle.qn(x)


def test_scales_skip_missing_and_masked_values():
    assert stats.qn(np.ma.masked_equal([1, 2, 4, -9, 8, 1000], -9)) == 3
    assert stats.mad([1, np.nan, 2, 4, np.inf, 8, 1000]) == 3
    assert np.isnan([stats.qn([]), stats.mad([1.0]), stats.gini_mean_difference([np.nan])]).all()


@pytest.mark.parametrize("kind", ["t3", "cauchy", "duplicated", "two_clusters"])
@pytest.mark.parametrize("rows", [5, 10, 100])
def test_planar_median_agrees_with_oracle(kind, rows):
    z = samples.pair(kind, rows, seed=3)
    close(stats.spatial_median(z), oracle.spatial_median(z))


@given(rows=st.integers(3, 40), columns=st.integers(3, 60), seed=st.integers(0, 999))
def test_median_is_optimal_in_any_dimension(rows, columns, seed):
    z = samples.t3(rows, columns, seed)
    signs = oracle.signs(z - stats.spatial_median(z))
    assert np.linalg.norm(signs.sum(axis=0)) <= (~signs.any(axis=1)).sum() + 1e-8


def test_spatial_sign_is_a_unit_vector_at_any_size():
    signs = stats.spatial_sign([[3e300, 4e300], [3e-300, -4e-300], [np.nan, 1]])
    close(signs, [[0.6, 0.8], [0.6, -0.8], [np.nan, np.nan]])
    close(stats.spatial_sign([4, 5], location=[1, 1]), [0.6, 0.8])


@pytest.mark.parametrize("scale", ["qn", "mad", None])
def test_sscm_agrees_with_oracle(scale):
    df = samples.frame(50, "ab", gaps=0.1)
    signs = oracle.pair_signs(df.a, df.b, scale=scale)
    close(df.sscor.sscm(scale=scale), signs.T @ signs / len(signs))
    close(df.a.sscor.sscm(df.b, scale=scale), stats.sscm(df.to_numpy(), scale=scale))


def test_corr_has_an_axis_for_each_argument_with_columns():
    z = samples.t3(30, 5)
    whole = stats.corr(z)
    close(stats.corr(z[:, :2], z[:, 2:]), whole[:2, 2:])
    close(stats.corr(z[:, 0], z), whole[0])
    with pytest.raises(InputError, match="30 rows and y has 29"):
        stats.corr(z, z[1:])
    with pytest.raises(InputError, match="single variable"):
        stats.corr(z[:, 0])
    with pytest.raises(InputError, match="one or two dimensions"):
        stats.corr(z[None])
