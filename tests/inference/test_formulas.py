"""The formulas of docs/method.md that no other module checks, each against a plain oracle."""

import math
from unittest import mock

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats as scipy_stats

from sscor_accessor import stats
from sscor_accessor._engine.inference import (
    clusters,
    compare,
    floor,
    multiplicity,
    one_sample,
    precision,
)
from sscor_accessor._input.options import CHOICES, Inference
from sscor_accessor._kernels.covariates import latent

from .. import oracle, samples
from ..checks import close, relatively

SLOW = samples.frame(150, "abcd").rolling(4, 1).mean()
SERIAL, RANKS = {"dependence": "serial"}, {"margins": "ranks"}
KEY = pd.Series(np.arange(150) // 15, SLOW.index)


@pytest.mark.parametrize("interval", ["h", "wald"])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("options", [SERIAL, {"cluster_by": KEY}])
def test_intervals_for_dependent_rows_use_students_t(options, alternative, interval):
    row = SLOW.a.sscor.test(SLOW.b, alternative=alternative, interval=interval, **options).iloc[0]
    dof = 9 if "cluster_by" in options else row.n_eff - 2
    t = scipy_stats.t.isf(0.025 if alternative == "two-sided" else 0.05, dof)
    for bound, sign in ((row.ci_low, -1), (row.ci_high, 1)):
        if alternative == {-1: "less", 1: "greater"}[sign]:
            assert bound == sign
        elif interval == "h":
            close(oracle.h(bound), oracle.h(row.rho) + sign * t / np.sqrt(row.n_eff), 1e-7)
        else:
            close(bound, row.rho + sign * t * row.se)
    tails = {
        "less": scipy_stats.t.cdf(row.statistic, dof),
        "greater": scipy_stats.t.sf(row.statistic, dof),
    }
    relatively(row.p_value, tails.get(alternative, 2 * min(tails.values())))


@pytest.mark.parametrize("sign", [1, -1])
def test_tiny_p_values_keep_their_digits(sign):
    df = samples.frame(3000, "ab") * [1, sign]
    row = df.sscor.test().iloc[0]
    assert 1e-200 < row.p_value < 1e-50
    relatively(row.p_value, math.erfc(abs(row.statistic) / math.sqrt(2)))
    one_sided = df.sscor.test(alternative="greater" if sign > 0 else "less").p_value
    relatively(one_sided, [row.p_value / 2])
    row = df.sscor.compare(df * [1, -1]).iloc[0]
    relatively(row.p_value, math.erfc(math.sqrt(row.statistic / 2)))


def test_paired_series_take_the_inflation_of_their_differences_too():
    rng = np.random.default_rng(0)
    c, noise = rng.normal(size=(2, 400))
    drift = 0.15 * np.sin(np.arange(400) / 30) * c
    a, b = c + noise + drift, c + noise - drift
    u = [oracle.products(each, c) for each in (a, b)]
    own = [oracle.serial_inflation(v, x, c) for v, x in zip(u, (a, b), strict=True)]
    apart = oracle.serial_inflation(u[0] / u[0].std() - u[1] / u[1].std(), a, c)
    assert apart > 1.5 * max(own)
    row = (
        pd.Series(a).sscor.compare(pd.Series(b), other=pd.Series(c), paired=True, **SERIAL).iloc[0]
    )
    close(row.n_eff, 400 / apart, 1e-5)
    difference = oracle.h(oracle.corr(a, c)) - oracle.h(oracle.corr(b, c))
    close(row.statistic, difference**2 * row.n_eff / (2 - 2 * np.corrcoef(u)[0, 1]), 1e-5)
    relatively(row.p_value, scipy_stats.f.sf(row.statistic, 1, row.n_eff - 2))


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
def test_no_dependence_makes_more_of_the_rows_than_there_are():
    rng = np.random.default_rng(0)
    rows, columns = np.indices((10, 10))
    smooth = xr.DataArray(rows + columns + rng.normal(size=(10, 10)) / 10)
    chequered = xr.DataArray((-1.0) ** (rows + columns) + rng.normal(size=(10, 10)) / 10)
    assert smooth.sscor.ci(chequered, dependence="spatial").n_eff == 100
    x, y = (
        pd.Series(each.values.ravel()[:10].repeat(5) + rng.normal(size=50) / 10)
        for each in (smooth, smooth)
    )
    y = y * (-1) ** y.index
    for options in (SERIAL, {"cluster_by": x.index // 2}):
        assert x.sscor.ci(y, **options).n_eff.item() <= 50
    assert x.sscor.ci(y, cluster_by=x.index // 2).n_eff.item() == 50


def test_the_serial_change_point_centres_each_side():
    df = SLOW[["a", "b"]].mul(np.where(np.arange(150)[:, None] < 60, [1, -1], 1))
    x, y = samples.with_gaps(df.to_numpy(), 0.04).T
    u = oracle.products(x, y)
    u -= np.nanmean(u)
    sums = np.abs(np.nancumsum(u))
    before = np.arange(150) <= sums.argmax()
    steady = u - np.where(before, np.nanmean(u[before]), np.nanmean(u[~before]))
    inflation = oracle.serial_inflation(steady, x, y)
    row = pd.Series(x).sscor.changepoint(pd.Series(y), **SERIAL).iloc[0]
    assert inflation > 1.5
    close(
        [row.n_eff, row.statistic],
        [row.n / inflation, sums.max() / np.sqrt(np.nansum(u**2) * inflation)],
        1e-6,
    )
    relatively(row.p_value, scipy_stats.kstwobign.sf(row.statistic))


@pytest.mark.parametrize(("ones", "is_rare"), [(9, True), (10, False)])
def test_with_weights_only_a_rare_flag_keeps_the_floor_of_its_own_table(ones, is_rare):
    rows = pd.Series(np.arange(200))
    x, y = rows < ones, (rows < 4) | (rows >= 192)
    with mock.patch.object(one_sample, "largest_z", wraps=floor.largest_z) as spy:
        x.sscor.test(y, weights=1 + rows % 2, **RANKS)
    limit = floor.largest_z(spy.call_args.args[0], np.array([[50.0]]), "greater")
    chance = scipy_stats.hypergeom(200, 12, ones).pmf(4)
    least = 1 / math.comb(200, ones)  # no table with these counts is less likely
    relatively(scipy_stats.norm.sf(limit), [[chance if is_rare else least]])


@pytest.mark.parametrize("options", [SERIAL, {"cluster_by": KEY}, {"covar": SLOW.c}, {}])
def test_ranks_take_their_variance_and_the_inflation_together(options):
    plain = SLOW.a.sscor.test(SLOW.b, covar=options.get("covar"), **RANKS).iloc[0]
    row = SLOW.a.sscor.test(SLOW.b, **options, **RANKS).iloc[0]
    close((plain.statistic / row.statistic) ** 2, 150 / row.get("n_eff", 150))
    close(
        row.se,
        np.sqrt(stats.asymptotic_variance(row.rho)) * oracle.h(row.rho) / row.statistic,
        1e-7,
    )


def test_each_choice_of_p_adjust_has_a_method_and_no_other_name_has():
    p = np.array([0.01, 0.04, 0.03, 0.005])
    found = {tuple(multiplicity.adjust(p, Inference(p_adjust=m))) for m in CHOICES["p_adjust"] if m}
    assert len(found) == len(CHOICES["p_adjust"]) - 1
    with pytest.raises(KeyError):
        multiplicity.adjust(p, Inference(p_adjust="unknown"))


@pytest.mark.parametrize("width", [1e-4, 0.04, 0.19, 0.21, 40])
def test_the_moments_of_a_slice_are_those_of_the_truncated_normal(width):
    near = np.array([-4.5, -2.0, -0.3, 0.0])
    points = near - width * (np.arange(200_000)[:, None] + 0.5) / 200_000
    mean = np.average(points, 0, scipy_stats.norm.pdf(points))
    variance = np.average((points - mean) ** 2, 0, scipy_stats.norm.pdf(points))
    room = np.empty((latent.ROOM_ROWS, 4))
    room[latent._FAR], room[latent._NEAR] = near - width, near
    numba.njit(lambda room: latent._moments(4, room))(room)
    close(room[latent._MEAN], mean, 1e-6)
    np.testing.assert_allclose(room[latent._VARIANCE], variance, 2e-4)


@pytest.mark.parametrize(("rows", "values"), [(9, 9), (12, 12), (120, 7), (120, 8), (300, 300)])
def test_the_fitted_scale_begins_at_eight_values_and_two_pieces(rows, values):
    rng = np.random.default_rng(3)
    z = np.exp(rng.normal(size=rows))
    ranks = scipy_stats.rankdata(3 * z + rng.normal(size=(2, rows)), axis=1) - 1
    x, y = ranks * values // rows
    rho, _ = oracle.partial_by_ranks(x, y, times=[z])
    times = pd.Series(pd.Timestamp("2020") + pd.to_timedelta(z, "D"))
    close(pd.Series(x).sscor.corr(pd.Series(y), covar=times, **RANKS), rho, 5e-4)


@pytest.mark.parametrize("rows", [20, 30, 45])
def test_several_splines_share_a_quarter_of_the_rows(rows):
    df = samples.frame(rows, "abcde")
    rho, used = oracle.partial_by_ranks(df.a.values, df.b.values, list(df[[*"cde"]].values.T))
    found = df.sscor.ci(covar=[*"cde"], weights=pd.Series(1, df.index), **RANKS).iloc[0]
    close([found.rho, found.n_eff], [rho, rows - used], 5e-4)


def test_levels_within_clusters_cost_no_degrees():
    df = samples.frame(150, "ab")
    key = KEY.astype("category")
    residuals = df.sscor.ci(covar=key, cluster_by=KEY.index.day_of_year // 2, **RANKS)
    assert residuals.n_eff.item() <= 150 - 9  # levels that cross the clusters do
    with mock.patch.object(clusters.Clustered, "inflated", autospec=True) as spy:
        spy.side_effect = precision.Dependence.inflated
        df.sscor.ci(covar=[key, SLOW.c], cluster_by=KEY)
    assert spy.call_args.args[3].item() == 150 - 1  # only the number costs one


def test_both_intervals_of_ranks_have_one_standard_error():
    by_h, wald = (SLOW.a.sscor.test(SLOW.b, interval=k, **RANKS).iloc[0] for k in ("h", "wald"))
    close([wald.se, wald.statistic], [by_h.se, by_h.rho / by_h.se])


def test_each_field_counts_the_pairs_of_its_own_mask():
    cells, _ = samples.grid(4, (9, 11))
    cells = cells.rolling(lat=3, lon=3, min_periods=1).mean()
    fields = cells.where(np.random.default_rng(0).random(cells.shape) > 0.25)
    options = {"dim": ["lat", "lon"], "dependence": "spatial"}
    found = fields[:2].sscor.ci(fields[:2] + cells[2:].values, **options)
    for k in range(2):
        x = fields[k].values
        close(found.n[k] / found.n_eff[k], oracle.clifford_richardson(x, x + cells[2 + k].values))


def test_an_empty_part_of_a_grid_leaves_the_others_alone():
    cells, _ = samples.grid(2, (9, 11))
    bands = xr.groupers.BinGrouper([-1, 35, 36, 90])
    options = {"dim": ["lat", "lon"], "dependence": "spatial"}
    found = cells[0].sscor.groupby(lat=bands).ci(cells[1], **options)
    assert found.n.values.tolist() == [44, 0, 55]
    close(found.n_eff[2], cells[0, 4:].sscor.ci(cells[1, 4:], **options).n_eff)


@pytest.mark.parametrize("share", [0.2, 0.5])
def test_the_attenuation_of_flags_is_roughly_the_true_one(share):
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 3)))
    df = df[[0, 1]].add(df[2], axis=0)
    flags = df > df.quantile(1 - share)
    with mock.patch.object(compare, "_attenuation", wraps=compare._attenuation) as spy:
        flags.sscor.compare(flags, **RANKS)
    factor = compare._attenuation(spy.call_args.args[0])[0, 0]
    close(factor, flags.sscor.corr(**RANKS).iloc[0, 1] / 0.5, 0.06)


@pytest.mark.parametrize("scale", ["qn", "mad", "gini", "sd"])
@pytest.mark.parametrize("rows", [5, 6, 11, 20, 21, 50, 500])
def test_variances_of_normal_rows_are_nearly_unbiased(scale, rows):
    values = np.random.default_rng(0).normal(size=(300_000 // rows, rows))
    x = xr.DataArray(values, dims=["cell", "row"])
    tolerance = 0.01 if scale in ("gini", "sd") else 0.1 if rows < 10 else 0.03
    close(float(np.mean(x.sscor.cov(x, "row", scale=scale).values)), 1, tolerance)
