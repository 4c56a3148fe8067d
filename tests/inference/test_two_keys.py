"""Two keys in cluster_by=, and compare with clusters."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import f, t

from sscor_accessor import InputError

from .. import oracle, samples
from ..checks import close, never_computing, relatively, said

RNG = np.random.default_rng(0)
FIRM, YEAR = np.divmod(np.arange(240), 12)
VALUES = (
    samples.t3(240, 4) + 2 * RNG.normal(size=(20, 4))[FIRM] + 2 * RNG.normal(size=(12, 4))[YEAR]
)
DF = pd.DataFrame(VALUES, columns=[*"abcd"])
KEYS = pd.DataFrame({"firm": FIRM, "year": YEAR})
ONES = np.ones(240)


@pytest.mark.parametrize("first", [FIRM, FIRM // 2])
def test_two_keys_add_up_less_their_combinations(first):
    u = oracle.products(DF.a.values, DF.b.values)
    (one, dof_one), (two, dof_two) = (oracle.sandwich(u, key, ONES) for key in (first, YEAR))
    both = 1 if first is FIRM else oracle.sandwich(u, 100 * first + YEAR, ONES)[0]
    row = DF.a.sscor.test(DF.b, cluster_by=KEYS.assign(firm=first)).iloc[0]
    assert min(one, two) > both
    close(row.n_eff, 240 / (one + two - both), 1e-6)
    relatively(row.p_value, 2 * t.sf(abs(row.statistic), min(dof_one, dof_two)))


def test_every_way_to_give_two_keys():
    expected, long = DF.sscor.test(cluster_by=KEYS), DF.join(KEYS)
    close(long.sscor.test(cluster_by=["year", "firm"]), expected)
    close(long.drop(columns="year").sscor.test(cluster_by=["firm", KEYS.year[::-1]]), expected)
    indexed = long.set_index(["firm", "year"])
    close(indexed.sscor.test(cluster_by=["firm", "year"]), expected)
    close(indexed.sscor.test(cluster_by=indexed.index), expected)
    dated = DF.assign(firm=FIRM, time=pd.to_datetime((2000 + YEAR).astype(str), format="%Y"))
    close(dated.sscor.test(cluster_by=["firm", "time.year"]), expected)
    ds, cube = long.to_xarray().chunk(index=70), indexed.to_xarray()
    with never_computing():
        lazy = ds.sscor.test(cluster_by=["firm", "year"])
    given = DF.to_xarray().sscor.test(cluster_by=KEYS.to_xarray())
    for found in (lazy, given, cube.sscor.test(cluster_by=["firm", "year"])):
        close(found.p_value[0, 1:], expected.p_value[:3])
    window = long.sscor.rolling(120, step=239).test(cluster_by=["firm", "year"])
    close(window.loc[239], long[120:].sscor.test(cluster_by=["firm", "year"]))


def test_nested_keys_are_the_coarser_one():
    nested = pd.DataFrame({"region": FIRM // 2, "firm": FIRM})
    for keys in (nested, nested.iloc[:, ::-1]):
        close(DF.sscor.test(cluster_by=keys), DF.sscor.test(cluster_by=nested.region))
        paired = [
            DF.a.sscor.compare(DF.b, other=DF.c, paired=True, cluster_by=each)
            for each in (keys, nested.region)
        ]
        close(*paired)


def test_three_keys_or_none_are_refused():
    for keys in (KEYS.assign(third=YEAR % 5), []):
        with pytest.raises(InputError, match="one or two keys"):
            DF.sscor.test(cluster_by=keys)


def test_long_integer_keys_stay_apart_beside_a_gap():
    key, ds = KEYS.firm[1:], DF.to_xarray()
    expected = DF.sscor.test(cluster_by=key)
    close(DF.sscor.test(cluster_by=key + 2**60), expected)
    lazy = (key + 2**60).to_xarray().chunk()
    close(ds.a.sscor.test(ds.b, cluster_by=lazy).p_value, expected.p_value.iloc[0])
    expected = DF.sscor.corr(covar=key)
    close(DF.sscor.corr(covar=key + 2**60), expected)
    close(ds.sscor.corr(covar=(key + 2**60).to_xarray()), expected)


def test_independent_samples_with_clusters_get_welchs_test():
    group, counts = np.digitize(FIRM, [5, 11]), np.array([5, 6, 9])
    view = DF[["a", "b"]].sscor.groupby(group)
    each = view.ci(cluster_by=KEYS.firm)
    w, h = each.n_eff.to_numpy(), oracle.h(each.rho.to_numpy())
    statistic = w @ (h - np.average(h, weights=w)) ** 2
    doubt = ((1 - w / w.sum()) ** 2 / (counts - 1)).sum()
    row = view.compare(cluster_by=KEYS.firm).iloc[0]
    close(row.statistic, statistic, 1e-6)
    relatively(row.p_value, f.sf(statistic / 2 / (1 + doubt / 4), 2, 8 / (3 * doubt)))


def cluster_covariance(u, key):
    sums = u.groupby(key).sum().div(1 - u.groupby(key).size() / len(u), axis=0)
    return (sums.T @ sums).to_numpy()


@pytest.mark.parametrize("keys", [["firm"], ["firm", "year"]])
def test_paired_samples_with_clusters_get_hotellings_test(keys):
    u = pd.DataFrame({k: oracle.products(DF[k].values, DF.d.values) for k in "abc"})
    u -= u.mean()
    covariance = cluster_covariance(u, FIRM)
    if len(keys) == 2:
        covariance = alone = cluster_covariance(u, DF.index)
        for key in (FIRM, YEAR):
            values, vectors = np.linalg.eigh(cluster_covariance(u, key) - alone)
            covariance = covariance + vectors * values.clip(0) @ vectors.T
    each = DF[[*"abc"]].sscor.ci(DF.d, cluster_by=KEYS[keys])
    factors = (each.n_eff.to_numpy() * covariance.diagonal()) ** -0.5
    steps = np.diff(np.eye(3), axis=0)
    differences = steps @ oracle.h(each.rho.to_numpy())
    covariance = steps @ (covariance * np.outer(factors, factors)) @ steps.T
    statistic, count = (
        differences @ np.linalg.solve(covariance, differences),
        KEYS[keys].nunique().min(),
    )
    row = DF.a.sscor.compare(DF.b, DF.c, other=DF.d, paired=True, cluster_by=KEYS[keys]).iloc[0]
    close(row.statistic, statistic, 1e-6)
    relatively(row.p_value, f.sf(statistic * (count - 2) / (2 * (count - 1)), 2, count - 2))


def test_shocks_to_firms_and_years_need_both_keys():
    z = RNG.normal(size=(2, 600, 20))[..., FIRM] + RNG.normal(size=(2, 600, 12))[..., YEAR]
    x, y = xr.DataArray(z + RNG.normal(size=z.shape), dims=["xy", "draw", "index"])
    keys = KEYS.to_xarray()
    assert (x.sscor.test(y, "index", cluster_by=keys.firm).p_value < 0.05).mean() > 0.1
    assert 0.015 < (x.sscor.test(y, "index", cluster_by=keys).p_value < 0.05).mean() < 0.07


def test_two_keys_never_give_more_rows_than_one():
    rng = np.random.default_rng(1)
    # Rows come in twins, which the first key keeps apart and the combinations join.
    first, second = np.divmod(np.arange(240) // 2, 10)
    signs = np.where(np.arange(240) // 2 % 2, 1, -1)[:, None]
    x = pd.DataFrame(
        rng.normal(size=(120, 30)).repeat(2, axis=0) + rng.normal(size=(10, 30))[second]
    )
    y = x * signs
    keys = pd.DataFrame({"first": first, "second": second})
    each = [x.sscor.ci(y, cluster_by=keys[name]).n_eff for name in keys]
    both = x.sscor.ci(y, cluster_by=keys).n_eff
    assert (both <= np.minimum(*each) * (1 + 1e-12)).all()
    assert np.isclose(both, np.minimum(*each)).any()


def nested_panel(region_effect):
    rng = np.random.default_rng(2)
    firm = np.arange(4000) // 20
    region = firm // 4
    values = rng.normal(size=(4000, 2)) + 3 * rng.normal(size=(200, 2))[firm]
    values += region_effect * rng.normal(size=(50, 2))[region]
    index = pd.MultiIndex.from_arrays([region, firm], names=["region", "firm"])
    return pd.DataFrame(values, index).sample(frac=1, random_state=0)


@pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
def test_of_nested_keys_only_the_coarser_is_advised():
    for given in (None, "firm"):
        text = said(nested_panel(6).sscor.test, margins="ranks", cluster_by=given)
        assert text.endswith('Pass cluster_by="region".')
    # Clusters of regions allow for all that happens within a firm.
    table = nested_panel(0).sscor.test(margins="ranks", cluster_by="region")
    assert table.n_eff.item() < 1000
