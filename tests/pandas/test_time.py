"""Row labels of any type, lags by time, and the parts of a time."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor import InputError

from .. import samples
from ..checks import close, said

pytestmark = pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")

N = 60
DAYS = pd.date_range("2000", periods=N)
VALUES = np.random.default_rng(0).normal(size=(N, 2)) @ [[1, 0.5], [0, 1]]
INDEXES = {
    "five centuries": pd.date_range("1700", periods=N, freq="9YS", unit="ns"),
    "seconds": pd.DatetimeIndex(np.arange(N).astype("M8[Y]").astype("M8[s]")),
    "zoned": DAYS.tz_localize("Europe/Berlin"),
    "with NaT": pd.DatetimeIndex([*DAYS[:7], pd.NaT, *DAYS[8:]]),
    "periods": pd.period_range("1200-01", periods=N, freq="M"),
    "nanoseconds": pd.to_timedelta(np.arange(N), "ns"),
    "arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "arrow stamps": pd.Index(DAYS.tz_localize("UTC"), dtype="timestamp[us, UTC][pyarrow]"),
    "arrow durations": pd.Index(DAYS - DAYS[0], dtype="duration[s][pyarrow]"),
    "dates and datetimes": pd.Index([*DAYS.date[:30], *DAYS[30:].to_pydatetime()], dtype=object),
    "naive and zoned": pd.Index([*DAYS[:30], *DAYS[30:].tz_localize("UTC")], dtype=object),
    "times of day": pd.Index([datetime.time(1, k) for k in range(N)]),
    "cftime": xr.date_range("0001", periods=N, freq="MS", calendar="360_day", use_cftime=True),
    "categories": pd.CategoricalIndex(DAYS),
    "intervals": pd.interval_range(0, N),
    "nullable": pd.Index([None, *range(1, N)], dtype="Int64"),
    "mixed": pd.Index(["a", *range(1, N)]),
    "complex": pd.Index(np.arange(N) * 1j),
    "NaN in a level": pd.MultiIndex.from_product([[*range(11), np.nan], DAYS[:5]]),
}
VERBS = ("corr", "cov", "ci", "test", "changepoint")


@pytest.mark.parametrize("name", INDEXES)
def test_no_index_makes_a_call_or_a_check_fail(name):
    plain = pd.DataFrame(VALUES)
    df = plain.set_axis(INDEXES[name])
    for verb in (*VERBS, "sscm", "diagnose"):
        found, expected = (getattr(each.sscor, verb)() for each in (df, plain))
        numbers = [c for c in expected if c not in ("at", "advice", "autocorrelation")]
        close(found[numbers], expected[numbers])
    close(df.sscor.outliers(confidence_level=0.01), plain.sscor.outliers(confidence_level=0.01))
    close(df[:30].sscor.compare(df[30:]), plain[:30].sscor.compare(plain[30:]))
    close(df.sscor.rolling(30).ci(), plain.sscor.rolling(30).ci())


COORDINATES = {name: index for name, index in INDEXES.items() if index.nlevels == 1} | {
    "big-endian": np.arange(N, dtype=">f4"),
    "big-endian dates": DAYS.to_numpy().astype(">M8[ns]"),
    "half": np.arange(N, dtype=np.float16),
    "bytes": np.arange(N).astype("S"),
}


@pytest.mark.parametrize("name", COORDINATES)
def test_no_coordinate_makes_a_call_or_a_check_fail(name):
    x, y = (xr.DataArray(v, dims="t") for v in VALUES.T)
    labelled = x.assign_coords(label=("t", np.asarray(COORDINATES[name])))
    for verb in VERBS:
        found, expected = (getattr(each.sscor, verb)(y) for each in (labelled, x))
        xr.testing.assert_allclose(found, expected)


def test_durations_keep_their_nanoseconds():
    ticks = (1000 * VALUES).astype(int)
    df = pd.DataFrame({0: pd.to_timedelta(ticks[:, 0], "ns").astype(object), 1: ticks[:, 1]})
    close(df.sscor.corr(), pd.DataFrame(ticks).sscor.corr())


def noise_on(index, absent=0.2):
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(size=(len(index), 2)), index, ["x", "y"]).rename_axis("time")
    return df.x[rng.random(len(df)) > absent], df.y[rng.random(len(df)) > absent]


@pytest.mark.parametrize(
    ("index", "lags"),
    [
        (pd.date_range("2020", periods=200), ["-1D", "0D", "7D"]),
        (pd.date_range("2020-03-25", periods=200, freq="h", tz="Europe/Berlin"), ["-3h", "24h"]),
        (pd.date_range("2020-03", periods=300, tz="America/New_York"), [pd.DateOffset(days=2)]),
        (pd.date_range("2000", periods=90, freq="ME"), ["-1ME", "12ME"]),
        (pd.date_range("2020", periods=200, freq="B"), ["1B", "-5B"]),
        (pd.timedelta_range(0, periods=99, freq="s"), [datetime.timedelta(seconds=3)]),
    ],
)
def test_lags_by_time_equal_a_loop_over_shift(index, lags):
    x, y = noise_on(index)
    expected = pd.concat([x.sscor.ci(y.shift(freq=lag)) for lag in lags])
    close(x.sscor.lagged(lags).ci(y), expected)
    close(x[::-1].sscor.lagged(lags).ci(y), expected)
    if getattr(index, "tz", None) is None:
        found = x.to_xarray().chunk(time=50).sscor.lagged(time=lags).ci(y.to_xarray())
        close(found.to_dataframe()[expected.columns], expected)


@pytest.mark.parametrize(("freq", "lag", "steps"), [("D", "30D", 30), ("MS", "-2MS", -2)])
def test_lags_by_time_in_a_model_calendar(freq, lag, steps):
    time = xr.date_range("1850", periods=120, freq=freq, calendar="360_day", use_cftime=True)
    x, y = (xr.DataArray(v, {"time": time}) for v in samples.t3(120, 2).T)
    kept = np.arange(120) % 7 > 0
    expected = x[kept].sscor.corr(y.where(kept).shift(time=steps))
    close(x[kept].sscor.lagged(time=lag).corr(y[kept]), [expected])


def test_lags_by_time_stay_within_each_subject():
    index = pd.MultiIndex.from_product([DAYS[:20], list("abcde")], names=["day", "firm"])
    x = pd.Series(samples.t3(100, 1)[:, 0], index)
    expected = x.sscor.corr(x.groupby(level="firm").shift(2))
    close(x.sscor.lagged("2D").corr(), [expected])
    assert 'groupby(level="firm").lagged(2)' in said(x.sscor.lagged(2).corr)
    with pytest.raises(InputError, match="one row for each stamp"):
        x.droplevel("firm").sscor.lagged("2D").corr()


def test_integer_lags_warn_where_rows_are_no_steps_in_time():
    x, _ = noise_on(pd.date_range("2020", periods=200))
    assert said(x.sscor.lagged(5).corr).endswith('lagged("5D").')
    assert said(x.to_xarray().sscor.lagged(time=5).corr).endswith('lagged(time="5D").')
    assert "backwards" in said(x[::-1].sscor.lagged(1).corr)
    assert "Sort them" in said(x.sample(frac=1, random_state=0).sscor.lagged(1).corr)
    assert "pd.to_datetime" in said(x.set_axis(x.index.astype(str)).sscor.lagged(1).corr)


def test_trading_days_and_intraday_bars_get_no_warning():
    days = pd.bdate_range("2020", periods=260).delete([3, 40, 77, 130, 250])
    bars = pd.date_range("2020-01-06", "2020-01-25", freq="30min")
    bars = bars[(bars.day_of_week < 5) & (bars.hour >= 9) & (bars.hour < 16)]
    for index in (days, bars):
        x, y = noise_on(index, absent=0)
        close(x.sscor.lagged(1).corr(y), [x.sscor.corr(y.shift(1))])


def test_the_order_of_other_does_not_turn_lags_round():
    x, y = noise_on(DAYS, absent=0)
    expected = x.sscor.lagged([-2, 2]).corr(y)
    for other in (y[::-1], y.sample(frac=1, random_state=0)):
        close(x.sscor.lagged([-2, 2]).corr(other), expected)
        close(x.to_xarray().sscor.lagged(time=[-2, 2]).corr(other.to_xarray()), expected)


@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_a_curved_trend_and_a_season_are_named_and_taken_out(margins):
    days = pd.date_range("2000", periods=1500, name="time")
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 2)), days, ["x", "y"])
    curve = 12 * np.linspace(0, 1, 1500) ** 4
    season = 8 * np.cos(np.arange(1500) * 2 * np.pi / 365.25)
    truth = noise.sscor.corr(margins=margins).iloc[0, 1]
    for shared, given, part, n_terms in (
        (curve, "time", "time.trend", 5),
        (season, "time.month", "time.annual_cycle", 6),
    ):
        df = noise.add(shared, axis=0)
        for obj in (df, df.to_xarray()):
            assert said(obj.sscor.corr, covar=given, margins=margins).endswith(f'"{part}".')
            close(np.asarray(obj.sscor.corr(covar=part, margins=margins))[0, 1], truth, 0.02)
        row = df.sscor.ci(covar=part, weights=pd.Series(1, days), margins=margins)
        close(row.n_eff, [1500 - n_terms])


def test_a_trend_has_a_lower_degree_in_few_rows_and_takes_a_number():
    df = pd.DataFrame(VALUES[:25]).assign(year=np.arange(1990, 2015), w=1)
    close(df.sscor.ci(covar="year.trend", weights="w").n_eff, [23])


def test_the_annual_cycle_follows_the_calendar_of_the_axis():
    time = xr.date_range("1850", periods=7200, calendar="360_day", use_cftime=True)
    noise = np.random.default_rng(0).normal(size=(2, 7200))
    cycle = 9 * np.sin(np.arange(7200) * 2 * np.pi / 360)
    x, y = (xr.DataArray(v + cycle, {"time": time}) for v in noise)
    assert abs(x.sscor.corr(y, covar="time.annual_cycle")) < 0.04


def test_an_integer_index_named_time_means_the_same_in_both_hosts():
    df = samples.frame(200, "ab").rolling(8).mean().set_axis(pd.RangeIndex(200, name="time"))
    df = df[np.arange(200) % 5 > 1]
    ds = df.to_xarray()
    expected = df.reindex(range(2, 200)).reset_index(drop=True).sscor.ci(dependence="serial")
    close(df.sscor.ci(dependence="serial").n_eff, expected.n_eff)
    close([ds.a.sscor.ci(ds.b, dependence="serial").n_eff], expected.n_eff)


def test_a_band_lies_on_the_curve_that_pandas_drew():
    df = pd.DataFrame(VALUES, pd.date_range("2000", periods=N, freq="MS"))
    ax = df[0].rolling(30).corr(df[1]).plot()
    df[0].sscor.rolling(30).plot(df[1], ax=ax)
    close(ax.lines[1].get_xydata()[:, 0], ax.lines[0].get_xydata()[:, 0])


def test_opposite_lags_by_time_are_one_family_with_each_test_once():
    df = samples.frame(80)
    by_time = df.sscor.lagged(["-1D", "0D", "1D"]).test(p_adjust="bonferroni")
    by_row = df.sscor.lagged([-1, 0, 1]).test(p_adjust="bonferroni")
    close(by_time.p_adjusted, by_row.p_adjusted)
    strongest = by_time.dropna().p_value.idxmin()
    assert by_time.p_adjusted[strongest] / by_time.p_value[strongest] == pytest.approx(3 + 9)
