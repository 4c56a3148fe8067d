"""Lags and joins pair the rows that their labels mean, in both hosts."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

import sscor_accessor
from sscor_accessor import InputError

from .. import samples
from ..checks import close, said

pytestmark = pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")
quiet = pytest.mark.usefixtures("without_checks")


@pytest.fixture
def without_checks():
    with sscor_accessor.set_options(checks=False):
        yield


N = 60


def dates(frequency, n=N, **options):
    return pd.date_range("2021-03-01", periods=n, freq=frequency, name="time", **options)


def mid_months(n=N):
    edges = dates("MS", n + 1)
    return edges[:-1] + (edges[1:] - edges[:-1]) / 2


def model_dates(frequency, calendar):
    return xr.date_range("1980", periods=N, freq=frequency, calendar=calendar, use_cftime=True)


def periods(frequency):
    return pd.period_range("1990", periods=N, freq=frequency, name="time")


def follower(index, rows=1):
    """y follows x by so many rows."""
    a, b = np.random.default_rng(0).normal(size=(2, len(index)))
    return pd.DataFrame({"x": a, "y": pd.Series(a + 0.5 * b).shift(rows).to_numpy()}, index)


def months(size=1):
    units = [f"{{}}{unit}" for unit in ("MS", "ME", "M")]
    spellings = [lambda k, unit=unit: unit.format(size * k) for unit in units]
    return [
        *spellings,
        lambda k: pd.DateOffset(months=size * k),
        lambda k: pd.offsets.MonthEnd(size * k),
    ]


def named(*units):
    return [f"{{}}{unit}".format for unit in units]


DAYS = [*named("D"), lambda k: pd.DateOffset(days=k)]
WEEKS = [*named("W", "W-FRI"), lambda k: f"{7 * k}D", lambda k: pd.DateOffset(weeks=k)]
HOURS = [*named("h"), lambda k: pd.DateOffset(hours=k), lambda k: np.timedelta64(60 * k, "m")]
#: Evenly spaced rows, and the ways to spell a lag of k of them.
CLOCKS = {
    "days": (dates("D"), DAYS),
    "days in Berlin": (dates("D", tz="Europe/Berlin"), DAYS),
    "hours in Berlin": (dates("h", tz="Europe/Berlin") + pd.Timedelta("26D"), HOURS),
    "business days": (dates("B"), named("B")),
    "Fridays": (dates("W-FRI"), WEEKS),
    "month ends": (dates("ME"), months()),
    "last trading days": (dates("BME"), months()),
    "mid-months": (mid_months(), months()),
    "quarters": (dates("QE-NOV"), [*months(3), *named("QS", "Q")]),
    "years": (dates("YS-JUL"), [*months(12), *named("YE", "Y")]),
    "durations": (pd.timedelta_range(0, periods=N, freq="h", name="time"), HOURS),
    "weekly periods": (periods("W"), WEEKS),
    "daily periods": (periods("D"), DAYS),
    "monthly periods": (periods("M"), months()),
    "fiscal quarters": (periods("Q-NOV"), [*months(3), *named("QS", "Q")]),
    "360 days": (model_dates("ME", "360_day"), months()),
    "no leap days": (model_dates("D", "noleap"), DAYS),
}


@quiet
@pytest.mark.parametrize("clock", CLOCKS)
@settings(max_examples=5)
@given(st.data(), st.sets(st.integers(-4, 4), min_size=1, max_size=4), st.integers(0, 99))
def test_on_even_rows_a_lag_by_time_is_the_integer_lag(clock, data, lags, seed):
    index, spellings = CLOCKS[clock]
    lags = sorted({*lags, 0, -max(lags)})
    spans = list(map(data.draw(st.sampled_from(spellings)), lags))
    df = samples.frame(N, "ab", seed).set_axis(index.rename("time"))
    absent = np.random.default_rng(seed).random(N) < data.draw(st.sampled_from([0, 0.2]))
    expected = df.mask(pd.Series(absent, df.index), axis=0).sscor.lagged(lags).test(p_adjust="holm")
    close(df[~absent].sscor.lagged(spans).test(p_adjust="holm"), expected)
    ds = xr.Dataset(
        {k: ("time", v.to_numpy()) for k, v in df[~absent].items()}, {"time": df.index[~absent]}
    )
    a, b = ds.a.sscor.lagged(time=spans), expected.xs(("a", "b"), level=["var1", "var2"])
    close(a.corr(ds.b), b.rho)


@pytest.mark.parametrize(
    ("frequency", "lag"), [("Q-NOV", "1MS"), ("W", "3D"), ("M", "30D"), ("D", "1MS"), ("D", "12h")]
)
def test_periods_shift_by_whole_periods_only(frequency, lag):
    with pytest.raises(InputError, match="no whole number of these periods"):
        follower(periods(frequency)).sscor.lagged(lag).corr()


@quiet
@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
@pytest.mark.parametrize("offset", [pd.DateOffset(day=15), pd.offsets.SemiMonthEnd(0)])
def test_no_row_is_paired_with_itself_at_a_lag_that_moves_others(offset):
    index = dates("MS", 40).append(pd.DatetimeIndex(dates("MS", 80)[40:] + pd.Timedelta("14D")))
    x = follower(index).x
    both = pd.concat([x, pd.Series(1.0, index[:40] + pd.Timedelta("14D"))])
    assert both.sscor.lagged(offset).ci(x).n.item() == 40


def test_offsets_that_move_stamps_pair_as_pandas_shifts():
    df = follower(dates("MS"), 0)
    ends = df.x.set_axis(dates("ME"))
    expected = ends.sscor.ci(df.y.shift(freq=pd.offsets.MonthEnd(0)))
    close(ends.sscor.lagged(pd.offsets.MonthEnd(0)).ci(df.y), expected)
    daily = follower(dates("D", 1900)).x
    expected = daily.sscor.ci(df.y.shift(freq=pd.offsets.MonthEnd(0)))
    close(daily.sscor.lagged(pd.offsets.MonthEnd(0)).ci(df.y), expected)


def test_months_pair_across_stamps_and_within_subjects():
    df = follower(mid_months())
    expected = df.y.sscor.lagged(1).ci(df.x)
    close(df.y.set_axis(dates("ME")).sscor.lagged("1MS").ci(df.x), expected)
    panel = pd.concat({"a": df, "b": df.set_axis(dates("MS"))}, names=["site"])
    assert panel.y.sscor.lagged("1MS").ci(panel.x, dependence="iid").n.item() == 2 * (N - 1)
    close(panel.y.sscor.groupby("site").lagged("1MS").ci(panel.x), pd.concat([expected] * 2))


@pytest.mark.parametrize(
    "index",
    [
        dates("BME", 240),
        mid_months(240),
        dates("B", 240),
        dates("D", 240, tz="Europe/Berlin"),
        dates("28D", 240),
        pd.period_range("1990", periods=240, freq="W"),
        pd.period_range("1990", periods=240, freq="Q-NOV"),
        pd.DatetimeIndex([y + pd.Timedelta(days=8 * k) for y in dates("YS", 5) for k in range(46)]),
    ],
    ids=lambda index: str(index[1] - index[0]),
)
def test_the_advised_lag_runs_and_pairs_the_neighbours(index):
    df = follower(index).sample(frac=0.8, random_state=0).sort_index()
    call = re.search(r"lagged\(.*\)", said(df.y.sscor.lagged(1).corr, df.x))[0]
    found = eval(f"df.y.sscor.{call}").ci(df.x)
    assert found.rho.item() > 0.8
    assert found.n.item() > 0.7 * len(df)


def test_integer_lags_that_reach_into_the_next_summer_are_warned_of():
    df = follower(dates("D", 3000), 40)
    summers = df[df.index.month.isin([6, 7, 8])]
    assert 'lagged("40D")' in said(summers.y.sscor.lagged(40).corr, summers.x)
    summers.y.sscor.lagged(3).corr(summers.x)


def test_subsets_late_listings_and_holidays_lose_no_rows():
    df = follower(dates("B", 1000))
    trading = df.drop(USFederalHolidayCalendar().holidays(*df.index[[0, -1]]))
    for ours, theirs in ((df, df[::9]), (df[:600], df[500:]), (trading, df.drop(df.index[5::25]))):
        ours.x.sscor.corr(theirs.y, weights=theirs.x.abs())
        ours.x.to_xarray().sscor.corr(
            theirs.y.to_xarray(), covar=theirs.x.abs().to_xarray() * 0 + 1
        )
        ours.x.sscor.lagged(["0B", "1B", "5B"]).corr(theirs.y)
    trading.sscor.lagged(range(30)).corr()


@pytest.mark.parametrize("host", [lambda s: s, lambda s: s.to_xarray()])
def test_a_join_that_loses_rows_gives_both_counts_and_the_cause(host):
    df = follower(mid_months(360))
    x, moved = host(df.x), host(df.y.set_axis(dates("MS", 360) + pd.Timedelta("14D")))
    text = said(x.sscor.corr, moved)
    assert re.search(r"Only 23 of 35\d labels .* `other`.* days of the month", text)
    assert "weights=" in said(x.sscor.corr, host(df.y), weights=abs(moved))
    assert "the keys" in said(lambda: x.sscor.groupby((moved * 0).rename("key")).corr(host(df.y)))


def test_time_zones_and_float32_are_named():
    df = follower(dates("D", 730))
    london, utc = df.x.tz_localize("Europe/London"), df.y.tz_localize("UTC")
    assert "time zones differ" in said(london.sscor.corr, utc)
    lat = np.arange(-30, 30, 0.6).round(1)
    a, b = (xr.DataArray(v, {"lat": lat}) for v in samples.t3(100, 2).T)
    assert "float32" in said(a.sscor.corr, b, weights=abs(a).assign_coords(lat=lat.astype("f4")))


def test_each_lag_is_judged_alone():
    df = follower(dates("7D"))
    assert re.search("lag '10D'. .* only 0 of 5", said(df.sscor.lagged(["7D", "10D"]).corr))
    ds = follower(dates("MS", 240)).to_xarray()
    view = ds.y.sscor.groupby("time.season").lagged(time=["1MS", "3MS"])
    assert "lagged(...).groupby(...)" in said(view.corr, ds.x)
    ds.y.sscor.resample(time="5YS").lagged(time="36MS").corr(ds.x)


def test_repeated_hours_and_calendars_are_named():
    naive = pd.date_range("2023-10-20", periods=500, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.raises(InputError, match=r"2023-10-29 02:00:00 repeats.*tz_localize"):
        follower(naive).sscor.lagged("1D").corr()
    a, b = (
        xr.DataArray(np.arange(N), {"time": model_dates("MS", c)}) for c in ("noleap", "360_day")
    )
    for view in (a.sscor, a.sscor.lagged(time="1MS"), a.sscor.lagged(time=1)):
        with pytest.raises(InputError, match="noleap and 360_day"):
            view.corr(b)


def test_an_empty_sample_takes_no_part_in_a_paired_test():
    values = samples.t3(100, 6)
    models, truth = (
        xr.DataArray(values[:, 1:], dims=["time", "model"]),
        xr.DataArray(values[:, 0], dims="time"),
    )
    options = {"groups": "model", "paired": True}
    expected = models[:, 1:].sscor.compare(truth, "time", **options)
    found = models.where(models.model > 0).sscor.compare(truth, "time", **options)
    close(found.to_dataarray(), expected.to_dataarray())


@pytest.mark.parametrize("lag", [1, "1D"])
def test_serial_keeps_the_rows_of_white_noise_at_its_own_lag(lag):
    x = xr.DataArray(
        np.random.default_rng(0).normal(size=(500, 60)), {"time": dates("D", 500)}, ["time", "k"]
    )
    serial = {"dependence": "serial"}
    assert 420 < x.sscor.lagged(time=lag).test(x, **serial).n_eff.median() <= 499
    windows = (
        x.sscor.lagged(time=lag).rolling(time=200, min_periods=150, step=100).test(x, **serial)
    )
    assert 160 < windows.n_eff[0, -1].median() <= 200


ZONES = [
    "UTC",
    "Europe/Paris",
    "Europe/London",
    "America/New_York",
    "Asia/Tokyo",
    "Pacific/Auckland",
]
ZONED = {"MS": ["0MS", "1MS", "-2MS"], "ME": ["0ME", "1ME"], "D": ["0D", "1D", "90D"], "B": ["1B"]}


@settings(max_examples=40)
@given(st.sampled_from([*ZONED]), st.sampled_from(ZONES), st.sampled_from(ZONES), st.booleans())
def test_converting_either_side_to_another_zone_changes_no_lag(frequency, zone, other, left):
    df = follower(dates(frequency, 400, tz=zone))
    x, y = (df.x.tz_convert(other), df.y) if left else (df.x, df.y.tz_convert(other))
    expected = df.y.sscor.lagged(ZONED[frequency]).ci(df.x)
    close(y.sscor.lagged(ZONED[frequency]).ci(x), expected)


def test_local_month_starts_of_two_zones_pair_by_month_and_the_doubt_is_named():
    df = follower(dates("MS"), 0)
    paris, tokyo = df.x.tz_localize("Europe/Paris"), df.y.tz_localize("Asia/Tokyo")
    for a, b in ((paris, tokyo), (tokyo, paris)):
        with pytest.warns(sscor_accessor.AssumptionWarning, match="counted in Asia/Tokyo"):
            close(a.sscor.lagged("0MS").corr(b), [df.x.sscor.corr(df.y)])


@pytest.mark.parametrize(
    "lags",
    [
        ["90D", "1D"],
        [pd.Timedelta(days=90), np.timedelta64(48, "h")],
        [pd.DateOffset(days=90), 2 * pd.DateOffset(weeks=1), pd.Timedelta("3D")],
    ],
)
def test_whole_days_follow_the_clocks_and_a_results_lags_can_be_passed_back(lags):
    df = follower(dates("D", 730, tz="Europe/Paris"), 0)
    found = df.x.sscor.lagged(lags).ci(df.y)
    assert found.n.iloc[0] == 640
    pd.testing.assert_frame_equal(df.x.sscor.lagged(found.index).ci(df.y), found)


def test_a_lag_beyond_nanoseconds():
    time = xr.date_range("0001", periods=400, freq="1000D", calendar="noleap", use_cftime=True)
    x = xr.DataArray(samples.t3(400, 1)[:, 0], {"time": time})
    found = x.sscor.lagged(time="110000D").ci(x)
    assert found.n.item() == x.sscor.lagged(time=found.lag).ci(x).n.item() == 290


@pytest.mark.parametrize("host", [lambda s: s, lambda s: s.to_xarray()])
def test_one_month_whose_stamps_differ_is_enough_for_a_warning(host):
    df = follower(dates("ME", 240), 0)
    moved = df.y.rename({df.index[100]: df.index[100] - pd.Timedelta("2D")})
    assert "239 of 240" in said(host(df.x).sscor.corr, host(moved))
    host(df.x.drop(df.index[7])).sscor.corr(host(df.y.drop(df.index[9])))


def test_longitudes_in_two_conventions():
    a = xr.DataArray(samples.t3(10, 36), {"lat": np.arange(10.0), "lon": np.arange(0, 360, 10)})
    b = a.assign_coords(lon=(a.lon + 180) % 360 - 180).sortby("lon")
    assert "0 to 360" in said(a.sscor.corr, b)
    assert "0 to 360" in said(a.to_series().sscor.corr, b.to_series())
    close(a.sscor.corr(b.assign_coords(lon=b.lon % 360)), 1)
    a[:, :30].sscor.corr(a[:, 3:])


@pytest.mark.parametrize("frequency", ["2D", "2M"])
def test_periods_of_several_units_shift_by_whole_periods(frequency):
    df = follower(periods(frequency))
    close(df.y.sscor.lagged(frequency).ci(df.x), df.y.sscor.lagged(1).ci(df.x))


@pytest.mark.parametrize(("n_moved", "warns"), [(33, False), (34, True)])
def test_a_join_warns_once_over_a_third_of_the_rows_are_lost(n_moved, warns):
    labels = np.arange(100.0) + 1000
    df = follower(pd.Index(labels), 0)
    moved = df.y.set_axis(labels + 0.5 * np.isin(labels, labels[1:-1:2][:n_moved]))
    if warns:
        assert "66 of 100" in said(df.x.sscor.corr, moved)
    else:
        assert df.x.sscor.ci(moved).n.item() == 67
