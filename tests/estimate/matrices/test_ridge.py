"""The ridge that makes a matrix invertible: each cell moves by its own error."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor import set_options
from sscor_accessor._engine.estimate.matrices import ridge
from sscor_accessor.covariance import SpatialSignCovariance

from ... import oracle, samples
from ...checks import close, said


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def market(n, p):
    return pd.DataFrame(noise(n, p) + noise(n, 1, seed=1) * np.linspace(0.4, 1.2, p))


def auto(df, **options):
    return df.sscor.corr(shrinkage="auto", **options).to_numpy()


def shared_rows(df):
    return df.notna().T.to_numpy(float) @ df.notna().to_numpy(float)


def awkward(seed):
    """Return a frame with gaps, and by turns with duplicate columns and with holes."""
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 5, 9, 30, 200])
    values = samples.t3(n, rng.integers(2, 14), seed)
    if seed % 2:
        values[:, 1] = -3 * values[:, 0]
    if seed % 3 == 0 and n > 9:
        values[: n // 2, -1] = values[n // 2 :, 0] = np.nan
    return pd.DataFrame(samples.with_gaps(values, 0.1 * (n > 9), seed))


@pytest.mark.parametrize("rows", [6, 15, 200])
@pytest.mark.parametrize("trouble", ["none", "short history", "hole"])
def test_a_general_optimiser_finds_the_same_matrix(rows, trouble):
    df = pd.DataFrame(samples.t3(2 * rows, 5, seed=rows) * [1, -1, 1, 1, 1])
    if trouble != "none":
        df.iloc[rows:, 0] = np.nan
    if trouble == "hole":
        df.iloc[:rows, 1] = np.nan
    close(auto(df), oracle.ridge(df.sscor.corr().to_numpy(), shared_rows(df)), 2e-6)


@pytest.mark.parametrize(("rows", "needs_ridge"), [(8, True), (2000, False)])
def test_a_number_moves_cells_to_their_mean_and_the_ridge_follows_if_needed(rows, needs_ridge):
    df = pd.DataFrame(samples.t3(rows, 6) * np.resize([1, -1], 6))
    rho = df.sscor.corr().to_numpy()
    target = np.where(np.eye(6), 1, 0.9 * rho + 0.1 * df.sscor.ci().rho.mean())
    expected = oracle.ridge(rho, shared_rows(df), target) if needs_ridge else target
    close(df.sscor.corr(shrinkage=0.1), expected, 2e-6)


@given(seed=st.integers(0, 9999), shrinkage=st.sampled_from(["auto", 0, 0.4]))
def test_the_matrix_is_positive_definite_with_a_unit_diagonal(seed, shrinkage):
    matrix = awkward(seed).sscor.corr(shrinkage=shrinkage).to_numpy()
    assert (matrix.diagonal() == 1).all()
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 1e-10


@settings(max_examples=40)
@given(seed=st.integers(0, 9999))
def test_order_units_and_signs_change_nothing_else(seed):
    df = awkward(seed)
    rng = np.random.default_rng(seed)
    order = rng.permutation(df.shape[1])
    factors = rng.choice([-1e3, -1, 0.01, 7], df.shape[1])
    expected = auto(df) * np.sign(np.outer(factors, factors))
    close(auto((df * factors).iloc[:, order]), expected[np.ix_(order, order)], 1e-7)


def test_three_rows_give_no_estimate_and_two_variables_keep_theirs():
    assert market(3, 4).sscor.cov().isna().all(axis=None)
    close(auto(market(12, 2)), market(12, 2).sscor.corr())


def test_a_wide_portfolio_keeps_its_risk():
    df = market(250, 300)
    close(np.sqrt(df.sscor.cov().mean(axis=None) / df.cov().mean(axis=None)), 1, 0.05)


@pytest.mark.parametrize("shrinkage", ["auto", 0])
def test_twins_keep_their_estimate(shrinkage):
    df = market(250, 24)
    df["twin"] = df[23] + 0.2 * noise(250, seed=2)
    close(df.sscor.corr(shrinkage=shrinkage).loc["twin", 23], df.twin.sscor.corr(df[23]), 0.02)


def test_a_late_inverse_fund_stays_inverse():
    df = market(800, 12)
    df["short"] = (0.2 * noise(800, seed=2) - df.mean(axis=1))[-20:]
    assert -0.7 < auto(df)[-1, :-1].mean() < -0.3


def test_a_cell_without_rows_holds_what_the_others_imply_and_says_so():
    df = market(400, 6).assign(old=pd.Series(noise(200, seed=2)))
    df["new"] = pd.Series(noise(400, seed=3))[200:]
    calls = df.sscor.cov, df.to_xarray().sscor.cov, df.sscor.rolling(400, 9, step=399).cov
    for call in (*calls, lambda: SpatialSignCovariance().fit(df.rename(columns=str))):
        assert "('old', 'new') were not measured" in said(call)
    close(np.linalg.inv(auto(df))[-1, -2], 0, 1e-7)
    close(auto(df)[-1, -2], 0, 0.05)


def test_a_failed_twin_sensor_is_the_farthest_row():
    x = market(500, 12).to_numpy().copy()
    x[:, 11] = x[:, 10] + 0.05 * noise(500, seed=2)
    x[7, 11] += 1
    assert SpatialSignCovariance().fit(x).mahalanobis(x).argmax() == 7


@pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")
@pytest.mark.parametrize("share", [0.6, 0.8])
def test_a_variance_of_nearly_tied_values_is_warned_of_by_name(share):
    df = market(400, 2).set_axis(["x", "y"], axis=1).assign(flat=1.0)[["flat", "x", "y"]]
    df["y"] *= np.where(np.arange(400) % 10 < 10 * share, 1e-4, 700)
    for call in (lambda: df.sscor.cov(margins="ranks"), lambda: SpatialSignCovariance().fit(df)):
        with pytest.warns(UserWarning, match='nearly tied in .y.*scale="sd"'):
            call()
    assert "'feature 2'" in said(SpatialSignCovariance(margins="ranks").fit, df.to_numpy())


def test_a_stalled_solver_says_so_and_gives_a_positive_definite_matrix(monkeypatch):
    monkeypatch.setattr(ridge, "_MOST_NEWTON_STEPS", 1)
    df = market(10, 30)
    assert "stalled" in said(df.sscor.cov)
    assert np.linalg.eigvalsh(auto(df))[0] > 0


def test_a_window_does_not_depend_on_threads_chunks_or_its_neighbours():
    df = samples.frame(200, "abcdefghijklmnop", gaps=0.02)
    with set_options(threads=1):
        expected = df.sscor.rolling(40, 20).corr(shrinkage="auto")
    close(df.sscor.rolling(40, 20).corr(shrinkage="auto"), expected, 0)
    close(df.sscor.rolling(40, 20, step=199).corr(shrinkage="auto")[-16:], expected[-16:], 1e-9)
    cube = df.to_xarray().to_dataarray("x").expand_dims(copy=3)
    whole, chunked = (a.sscor.cov("time", across="x") for a in (cube, cube.chunk(copy=1)))
    close(chunked, whole, 0)


def test_a_large_share_makes_the_ridge_needless_sooner():
    """The cells' noise shrinks with them, and so does the floor for the least eigenvalue."""
    df = pd.DataFrame(samples.t3(30, 12))
    rho = df.sscor.corr().to_numpy()
    off = ~np.eye(12, dtype=bool)
    expected = np.where(off, rho + 0.9 * (rho[off].mean() - rho), 1)
    close(df.sscor.corr(shrinkage=0.9), expected)
