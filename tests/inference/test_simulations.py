"""The paper's theory, and the remedies where it fails, by seeded simulation."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from sscor_accessor import stats


def elliptical(shape, rho, seed, degrees=3):
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, *shape))
    if degrees:
        x, noise = (x, noise) / np.sqrt(rng.chisquare(degrees, shape))
    return labelled(x, rho * x + np.sqrt(1 - rho**2) * noise)


def labelled(*arrays):
    return [xr.DataArray(a, dims=["sample", "run", "row"][-a.ndim :]) for a in arrays]


def rejected(result):
    return float((result.p_value <= 0.05).mean())


@pytest.mark.parametrize("rho", [0, 0.5, -0.9])
@pytest.mark.parametrize(("scale", "a"), [("qn", 1), (None, 4)])
def test_asymptotic_variances(rho, scale, a):
    x, y = elliptical((6000, 500), rho, seed=0)
    variance = 500 * float((4 * x).sscor.corr(y, "row", scale=scale).var())
    assert variance == pytest.approx(stats.asymptotic_variance(rho, a), rel=0.08)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_errors_in_the_scales_move_the_sscm_by_zeta(rho):
    z = np.column_stack(elliptical((400_000,), rho, seed=0))
    errors = np.array([0.003, -0.002])
    before, after = (stats.sscm(z, scale=1 / (1 + e), location=0) for e in (0 * errors, errors))
    zeta = (1 - np.sqrt(1 - rho**2)) / (2 * rho**2) if rho else 0.25
    np.testing.assert_allclose((after - before) / 0.005, [[zeta, 0], [0, -zeta]], atol=0.003)


@pytest.mark.parametrize("sizes", [(100, 200), (100, 150, 200, 200)])
def test_size_of_compare(sizes):
    x, y = elliptical((len(sizes), 4000, 200), 0.5, seed=0)
    x = x.where(x.row < xr.DataArray(list(sizes), dims="sample"))
    assert 0.035 < rejected(x.sscor.compare(y, "row", groups="sample")) < 0.065


def test_serial_intervals_cover_under_autocorrelation():
    shocks = elliptical((3000, 600), 0.5, seed=0, degrees=None)
    x, y = labelled(*(lfilter([1], [1, -0.8], each)[:, 100:] for each in shocks))

    def coverage(dependence):
        result = x.sscor.ci(y, "row", dependence=dependence)
        return float(((result.ci_low <= 0.5) & (result.ci_high >= 0.5)).mean())

    assert coverage("iid") < 0.8
    assert 0.94 < coverage("serial") < 0.995  # ranks err on the safe side


def test_normal_scores_keep_the_size_for_skewed_margins():
    x, y = labelled(*np.random.default_rng(0).lognormal(size=(2, 4000, 200)))
    assert rejected(x.sscor.test(y, "row")) > 0.12
    assert 0.035 < rejected(x.sscor.test(y, "row", margins="normal_scores")) < 0.065


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
def test_permutations_keep_the_size_for_zero_inflated_margins():
    rng, shape = np.random.default_rng(0), (2, 3000, 200)
    x, y = labelled(*rng.lognormal(size=shape) * (rng.random(shape) > 0.4))
    assert rejected(x.sscor.test(y, "row")) > 0.3
    assert 0.035 < rejected(x.sscor.test(y, "row", permutations=199, rng=0)) < 0.065


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")  # a walk may stay on plateaus
@pytest.mark.parametrize("kind", ["walks", "seasons"])
def test_serial_tests_hold_for_trends_and_seasons(kind):
    rng = np.random.default_rng(0)
    noise, phases = rng.normal(size=(2, 1500, 300)), rng.uniform(0, 7, (2, 1500, 1))
    seasons = noise + 3 * np.sin(np.arange(300) * np.pi / 6 + phases)
    x, y = labelled(*(noise.cumsum(axis=2) if kind == "walks" else seasons))
    assert rejected(x.sscor.test(y, "row")) > 0.7
    found = x.sscor.test(y, "row", dependence="serial")
    assert rejected(found) < 0.03
    assert 0.4 < (found.p_value < 0.5).mean() < 0.7  # it is cautious, but still a test
