"""The robust regression runs until it has converged, and fits no pattern that is not there."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor._engine.estimate.covariates import residuals
from tests.studies.common import said
from tests.studies.regression_convergence import estimates

from ... import samples
from ...checks import close

RNG = np.random.default_rng(0)
Z = RNG.standard_t(1, (3, 300, 20))
X, Y = RNG.standard_t(1, (2, 300, 20)) + Z.sum(axis=0)


def test_no_result_depends_on_the_limit_of_steps(monkeypatch):
    found, text = estimates(Z, X, Y)
    assert "converge" not in text
    monkeypatch.setattr(residuals, "MOST_STEPS", 50_001)
    close(estimates(Z, X, Y)[0], found, 0)


def test_a_fit_that_reaches_the_limit_warns(monkeypatch):
    found = estimates(Z, X, Y)[0]
    monkeypatch.setattr(residuals, "MOST_STEPS", 200)
    early, text = estimates(Z, X, Y)
    assert "did not converge in 200 steps" in text
    assert abs(early - found).max() > 0.001


def test_a_large_panel_does_not_wait_for_a_few_slow_firms(monkeypatch):
    rng = np.random.default_rng(0)
    firm = np.repeat(np.arange(8000), 4)
    period = (rng.integers(57, size=(8000, 1)) + np.arange(4)).ravel()
    df = pd.DataFrame(samples.t3(len(firm), 2)).assign(firm=firm, period=period)
    monkeypatch.setattr(residuals, "MOST_STEPS", 400)
    found, text = said(df.sscor.corr, covar=["C(firm)", "C(period)"])
    assert "converge" not in text
    monkeypatch.setattr(residuals, "MOST_STEPS", 200)
    early, text = said(df.sscor.corr, covar=["C(firm)", "C(period)"])
    assert "converge" in text
    close(found, early, 1e-5)


@pytest.mark.parametrize("margins", ["raw", "ranks"])
@pytest.mark.parametrize(("frequency", "same"), [("YS", []), ("QS", ["time.quarter"])])
def test_an_annual_cycle_does_not_follow_the_leap_years(frequency, same, margins):
    df = samples.frame(60, "ab")
    df.index = pd.date_range("1950", periods=60, freq=frequency, name="time") + pd.Timedelta("14D")
    found = df.sscor.ci(covar=["time", "time.annual_cycle"], margins=margins)
    close(found, df.sscor.ci(covar=["time", *same], margins=margins), 1e-6)


def test_categories_along_one_dimension_of_a_map():
    coords = {"lat": np.arange(10.0), "lon": np.arange(40.0)}
    a, b = (xr.DataArray(v.reshape(10, 40), coords) for v in samples.t3(400, 2).T)
    close(a.sscor.corr(b, covar="C(lat)"), a.to_series().sscor.corr(b.to_series(), covar="C(lat)"))
