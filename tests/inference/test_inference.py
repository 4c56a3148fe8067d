"""Intervals and tests against their formulas."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, f, norm, t

from sscor_accessor import set_options, stats

from .. import oracle, samples
from ..checks import close, relatively

DF = samples.frame(80, "abcd") + samples.t3(80, 4, seed=1) * [2, -2, 0, 2]
PAIRS = list(itertools.combinations(DF, 2))
RHO = np.array([oracle.corr(DF[a], DF[b]) for a, b in PAIRS])
SE = np.sqrt(((1 - RHO**2) ** 2 + (1 - RHO**2) ** 1.5) / 80)


def test_h_is_the_papers_and_stabilises_the_variance():
    x = np.linspace(-0.99, 0.99, 45)
    close(stats.h(x), oracle.h(x), 1e-7)
    close(stats.h_inverse(stats.h(x)), x, 1e-14)
    slope = (stats.h(x + 1e-6) - stats.h(x - 1e-6)) / 2e-6
    close(slope**2 * stats.asymptotic_variance(x), np.ones(45), 1e-7)
    assert stats.h(1e-200) == pytest.approx(1e-200 / np.sqrt(2), rel=1e-14, abs=0)
    assert stats.h_inverse([-9, 2.3, np.inf]).tolist() == [-1, 1, 1]
    with pytest.raises(ValueError, match="within"):
        stats.h(1.2)


def test_the_h_interval_and_its_test():
    table = DF.sscor.test(confidence_level=0.9, rho0=0.2)
    margin, z = norm.ppf(0.95) / np.sqrt(80), np.sqrt(80) * (oracle.h(RHO) - oracle.h(0.2))
    close(table.se, SE)
    close(oracle.h(table.ci_low), oracle.h(RHO) - margin)
    close(oracle.h(table.ci_high), oracle.h(RHO) + margin)
    close(table.statistic, z)
    relatively(table.p_value, chi2.sf(z**2, 1))
    assert table.n.dtype == np.int64


def test_the_wald_interval_and_its_test():
    table = DF.sscor.test(interval="wald", rho0=0.2)
    close(table.ci_low, RHO - norm.ppf(0.975) * SE)
    close(table.ci_high, RHO + norm.ppf(0.975) * SE)
    close(table.statistic, (RHO - 0.2) / SE)


def test_the_one_stage_error_uses_the_ratio_of_scales():
    signs = oracle.pair_signs(DF.a, 5 * DF.b, scale=None)
    shape = np.linalg.matrix_power(signs.T @ signs, 2)
    a, rest = np.sqrt(shape[0, 0] / shape[1, 1]), 1 - oracle.from_sscm(signs.T @ signs) ** 2
    row = DF.a.sscor.ci(5 * DF.b, scale=None, interval="wald").iloc[0]
    close(row.se, np.sqrt((rest**2 + (a + 1 / a) / 2 * rest**1.5) / 80))


@pytest.mark.parametrize("interval", ["h", "wald"])
@pytest.mark.parametrize(
    ("alternative", "bound"),
    [("two-sided", "ci_low"), ("two-sided", "ci_high"), ("less", "ci_high"), ("greater", "ci_low")],
)
def test_the_p_value_at_a_bound_is_the_level(interval, alternative, bound):
    options = {"interval": interval, "alternative": alternative}
    row = DF.a.sscor.ci(DF.c, **options).iloc[0]
    close(DF.a.sscor.test(DF.c, rho0=row[bound], **options).p_value, [0.05])
    assert (row.ci_low == -1, row.ci_high == 1) == (alternative == "less", alternative == "greater")


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
@given(
    kind=st.sampled_from(["t3", "near_collinear", "cauchy"]),
    seed=st.integers(0, 9999),
    level=st.sampled_from([1e-12, 0.2, 0.95, 0.9999999]),
    interval=st.sampled_from(["h", "wald"]),
    alternative=st.sampled_from(["two-sided", "less", "greater"]),
)
def test_an_interval_holds_its_estimate(kind, seed, level, interval, alternative):
    df = pd.DataFrame(samples.pair(kind, 10, seed))
    row = df.sscor.ci(confidence_level=level, interval=interval, alternative=alternative).iloc[0]
    assert -1 <= row.ci_low <= row.rho <= row.ci_high <= 1


def test_an_interval_does_not_fold_back_near_one():
    x, noise = samples.t3(10, 2).T
    row = pd.Series(x).sscor.ci(pd.Series(x + 0.01 * noise), confidence_level=0.9999999).iloc[0]
    assert 0.999999 < row.rho < 1 == row.ci_high


def _adjusted(p, method):
    m, rank = len(p), p.argsort().argsort() + 1
    if method == "bonferroni":
        return np.minimum(1, m * p)
    if method == "holm":
        return [min(1, ((m + 1 - rank) * p)[p <= each].max()) for each in p]
    factor = 1 if method == "fdr_bh" else (1 / rank).sum()
    return [min(1, (factor * m * p / rank)[p >= each].min()) for each in p]


@pytest.mark.parametrize("method", ["bonferroni", "holm", "fdr_bh", "fdr_by"])
def test_the_family_is_the_unique_testable_cells(method):
    expected = _adjusted(DF.sscor.test().p_value.to_numpy(), method)
    df = DF.assign(flat=1.0)
    relatively(df.sscor.test(p_adjust=method).p_adjusted.dropna(), expected)
    square = df.sscor.test(p_adjust=method, pairs="all").p_adjusted
    close([square[b, a] for a, b in PAIRS], expected)
    assert np.isnan(square["a", "a"])
    matrix = df.to_xarray().sscor.test(p_adjust=method).p_adjusted
    close(matrix.values.ravel(), square)


def test_mirrored_lags_count_once_in_the_family():
    both = DF.a.sscor.lagged(range(-3, 4)).test(p_adjust="bonferroni", rho0=0.3).p_adjusted
    one = DF.a.sscor.lagged([1, 2, 3]).test(p_adjust="bonferroni", rho0=0.3).p_adjusted
    close(both, [*one[::-1], np.nan, *one])


@pytest.mark.parametrize("dependence", ["iid", "serial"])
def test_compare_weights_the_samples(dependence):
    parts = [samples.frame(rows, "ab", seed=rows).cumsum() for rows in (30, 50, 90)]
    each = pd.concat([part.sscor.ci(dependence=dependence) for part in parts])
    size, h = each.get("n_eff", each.n), oracle.h(each.rho)
    statistic = (size * (h - np.average(h, weights=size)) ** 2).sum()
    row = parts[0].sscor.compare(*parts[1:], parts[0].head(3), dependence=dependence).iloc[0]
    tail = chi2(2).sf if dependence == "iid" else lambda x: f.sf(x / 2, 2, (size - 2).clip(1).sum())
    close(row.iloc[:4], [statistic, 2, tail(statistic), 170])


def test_compare_two_samples_on_one_side():
    first, second = DF.iloc[:30], DF.iloc[30:]
    h = [oracle.h(part.sscor.ci().rho) for part in (first, second)]
    z = (h[0] - h[1]) / np.sqrt(1 / 30 + 1 / 50)
    close(first.sscor.compare(second).statistic, z**2)
    relatively(first.sscor.compare(second, alternative="greater").p_value, norm.sf(z))
    relatively(first.sscor.compare(second, alternative="less").p_value, norm.cdf(z))


@pytest.mark.parametrize("rows", [9, 60, 301])
@pytest.mark.parametrize("memory", [1, 10])
def test_serial_size_agrees_with_oracle(rows, memory):
    df = samples.frame(rows, "ab").rolling(memory, 1).mean()
    x, y = samples.with_gaps(df.to_numpy(), 0.05).T
    row = pd.Series(x).sscor.test(pd.Series(y), dependence="serial").iloc[0]
    close(row.n_eff, row.n / oracle.serial_inflation(oracle.products(x, y), x, y), 1e-6)
    relatively(
        row.p_value, 2 * t.sf(np.sqrt(row.n_eff) * abs(oracle.h(row.rho)), max(1, row.n_eff - 2))
    )
    close(row.se, np.sqrt(stats.asymptotic_variance(row.rho) / row.n_eff))


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_permutations_approach_the_full_enumeration(alternative):
    x, y = pd.Series([0, 0, 1, 2.5, 4, 7.0]), pd.Series([0, 3, 0, 2, 9, 5.0])
    every = stats.corr(x, np.array(list(itertools.permutations(y))).T, scale="gini")
    tails = {
        "less": np.mean(every <= every[0] + 1e-9),
        "greater": np.mean(every >= every[0] - 1e-9),
    }
    exact = tails.get(alternative, 2 * min(tails.values()))
    table = x.sscor.test(y, scale="gini", permutations=40_000, rng=0, alternative=alternative)
    close(table.p_value, [exact], 0.01)


def test_permutations_depend_on_the_seed_alone():
    df = samples.frame(300, "abcdef", gaps=0.02).diff().shift([0, 3]).iloc[:, 3:9]

    def p_values(threads, rng):
        with set_options(threads=threads):
            return df.sscor.test(permutations=999, rng=rng).p_value

    first = p_values(1, 7)
    close(p_values(5, np.random.default_rng(7)), first, 0)
    close(df.iloc[:, 0].sscor.test(df.iloc[:, 5], permutations=999, rng=7).p_value, first[4:5], 0)
    assert not p_values(1, 8).equals(first)
    assert first.min() == 2 / 1000
