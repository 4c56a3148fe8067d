"""Gaps, constants, ties, lines and extreme numbers: one rule each, from every entry point."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor import TiedDataWarning, stats

from ... import oracle, samples
from ...checks import close

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def _dataset(df):
    return xr.Dataset({name: ("row", df[name].to_numpy()) for name in df})


ENTRIES = {
    "frame": lambda df, **o: df.sscor.corr(**o),
    "other": lambda df, **o: df.sscor.corr(df, **o),
    "test": lambda df, **o: df.sscor.test(pairs="all", interval="wald", **o).rho.unstack(),
    "rolling": lambda df, **o: df.sscor.rolling(len(df), 0).corr(**o).tail(df.shape[1]),
    "groupby": lambda df, **o: df.sscor.groupby(np.zeros(len(df))).corr(**o),
    "lagged": lambda df, **o: df.sscor.lagged(0).corr(**o),
    "dataset": lambda df, **o: _dataset(df).sscor.corr(dim="row", **o),
    "array": lambda df, **o: stats.corr(df.to_numpy(), **o),
}


@pytest.fixture(params=ENTRIES)
def corr(request):
    return lambda df, **options: np.asarray(ENTRIES[request.param](df, **options))


@pytest.fixture
def df():
    return samples.frame(40)


def expected(df, **options):
    return [[oracle.corr(df[a], df[b], **options) for b in df] for a in df]


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_gaps_are_dropped_pair_by_pair(corr, df, gap):
    df.iloc[:9, 0] = df.iloc[5:12, 1] = gap
    close(corr(df), expected(df))


def test_too_few_rows_give_nan_and_the_true_n(corr, df):
    df.iloc[3:, 0] = df.iloc[10:, 1] = np.nan
    assert np.isnan(corr(df)).tolist() == [[1, 1, 1], [1, 0, 0], [1, 0, 0]]
    assert np.isnan(corr(df, min_periods=11)).tolist() == [[1, 1, 1], [1, 1, 1], [1, 1, 0]]
    assert np.isfinite(corr(df, min_periods=10)[1, 2])
    assert np.isnan(corr(df, min_periods=1)[0, 1])
    assert df.sscor.test(min_periods=11).n.tolist() == [3, 3, 10]


@pytest.mark.parametrize("value", [7.0, np.nan])
def test_a_constant_or_empty_column_is_nan_and_quiet(corr, df, value):
    result = corr(df.assign(d=value))
    assert np.isnan(result[3]).all()
    assert np.isnan(result[:, 3]).all()
    close(result[:3, :3], corr(df), 0)


@pytest.mark.parametrize("shape", [(0, 2), (5, 0), (0, 0), (5, 1)])
def test_frames_without_pairs(shape):
    empty = pd.DataFrame(np.ones(shape))
    pd.testing.assert_frame_equal(empty.sscor.corr(), empty.corr())
    assert empty.sscor.test(p_adjust="fdr_bh").n.tolist() == [0] * (shape[1] // 2)
    assert empty.sscor.rolling(4).corr().shape == (shape[0] * shape[1], shape[1])
    assert len(empty.sscor.diagnose()) == len(empty.sscor.sscm()) == shape[1]


@pytest.mark.parametrize("noise", [0, 1e-13])
def test_mad_scales_both_variables_where_qn_is_zero(corr, df, noise):
    df["c"] = np.resize([1.0, 2, 3], 40) + noise * df.c
    with pytest.warns(TiedDataWarning, match=r"ties in '(c|variable 2)'") as caught:
        result = corr(df)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    close(result[0, 2], oracle.corr(df.a, df.c, scale="mad"))
    close(result[0, 1], oracle.corr(df.a, df.b, scale="qn"))


def test_a_flag_has_no_scale_but_gini_and_ranks(corr, df):
    df["c"] = (df.c > 1.2).astype(float)
    with pytest.warns(TiedDataWarning, match=r"'(c|variable 2)'.*margins=\"ranks\"") as got:
        result = corr(df)
    assert len(got) == 1
    assert np.isnan(result[2]).all()
    close(corr(df, scale="gini"), expected(df, scale="gini"))
    close(corr(df, margins="ranks"), expected(df, margins="ranks"), 5e-4)


@pytest.mark.parametrize("rows", [4, 5, 40])
def test_a_line_is_exactly_one(corr, rows):
    x = samples.frame(rows).a
    line = pd.DataFrame({"a": x, "b": 0.3 * x + 17, "c": 1 - 7 * x})
    close(corr(line), [[1, 1, -1], [1, 1, -1], [-1, -1, 1]], 0)


@pytest.mark.parametrize("interval", ["h", "wald"])
@pytest.mark.parametrize("dependence", ["iid", "serial"])
def test_a_line_has_an_interval_and_a_p_value(df, interval, dependence):
    row = df.a.sscor.test(-2 * df.a, interval=interval, dependence=dependence).iloc[0]
    assert -1 == row.ci_low == row.rho <= row.ci_high < -0.9
    assert (
        0 <= row.p_value < (1e-20 if dependence == "iid" else 1e-8)
    )  # Student's tails are heavier


@pytest.mark.parametrize("method", ["pairwise", "joint"])
def test_matrices_are_exactly_symmetric_with_a_unit_diagonal(method):
    matrix = samples.frame(90, "abcdefghi", gaps=0.03).sscor.corr(method=method).to_numpy()
    assert (matrix == matrix.T).all()
    assert (matrix.diagonal() == 1).all()
    assert (np.abs(matrix) <= 1).all()


@pytest.mark.parametrize("scale", ["qn", "mad", "sd", "gini"])
@pytest.mark.parametrize("location", ["spatial_median", "mean", "joint_spatial_median"])
def test_extreme_units(corr, df, scale, location):
    options = {"scale": scale, "location": location}
    close(corr(df * [1e200, 1e-200, 1], **options), corr(df, **options))


@pytest.mark.parametrize("unit", [1e200, 1e-200])
def test_extreme_units_in_one_stage(corr, df, unit):
    close(corr(df * unit, scale=None), corr(df, scale=None))


@pytest.mark.parametrize("location", ["spatial_median", "median", "mean"])
def test_large_offsets(corr, df, location):
    whole = (1000 * df).round()
    tame = corr(whole, location=location)
    close(corr(whole + 2.0**50, location=location), tame)
    close(corr(whole.astype("int64") + 2**60, location=location), tame)


@pytest.mark.parametrize("size", [1e25, 1e150, 1e300, 1.7e308])
def test_a_huge_cell_keeps_a_unit_sign(corr, df, size):
    wild, tame = df / 1000, df / 1000
    wild.iloc[0, 0], tame.iloc[0, 0] = size, 1e9
    close(corr(wild), expected(tame))
    close(wild.sscor.corr(method="joint"), tame.sscor.corr(method="joint"))


@pytest.mark.parametrize("layout", ["read-only", "strided", "big-endian", "fortran", "unaligned"])
def test_any_memory_layout_and_the_input_stays(layout):
    values = samples.with_gaps(samples.t3(30, 3), 0.1)
    array = {
        "read-only": np.frombuffer(values.tobytes()).reshape(30, 3),
        "strided": np.repeat(values[::-1], 2, axis=0)[::-2],
        "big-endian": values.astype(">f8"),
        "fortran": np.asfortranarray(values.copy()),
        "unaligned": np.frombuffer(b"x" + values.T.tobytes(), offset=1).reshape(3, 30).T,
    }[layout]
    df, da = pd.DataFrame(array, copy=False), xr.DataArray(array, dims=["t", "x"])
    for result in (df.sscor.corr(), da.sscor.corr(dim="t", across="x"), stats.corr(array)):
        close(result, stats.corr(values), 0)
    df.sscor.rolling(10).test(margins="normal_scores")
    df.sscor.test(permutations=5, location=1)
    df.sscor.corr(method="joint")
    df.sscor.diagnose()
    close(array, values, 0)
    assert not df.attrs
    assert not da.attrs
