"""A missing value, or a time that the labels skip, stays a gap for serial dependence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from .. import oracle, samples
from ..checks import close, said

SERIAL = {"dependence": "serial"}
WEEK = np.sin(np.arange(400) * 2 * np.pi / 7)[:, None]
KEPT = np.random.default_rng(0).random(400) > 0.15
KEPT[[0, 199, 200, -1]] = True
FULL = (samples.frame(400, "abc") + 2 * WEEK).where(np.tile(KEPT, (3, 1)).T)
LABELS = {
    "days": FULL.index,
    "falling": FULL.index[::-1],
    "zoned": FULL.index.tz_localize("Europe/Rome"),
    "months": pd.date_range("1970", periods=400, freq="MS"),
    "periods": pd.period_range("1970", periods=400, freq="M"),
    "durations": pd.to_timedelta(range(400), "h"),
    "objects": pd.Index(FULL.index.date),
    "cftime": xr.date_range("1970", periods=400, freq="MS", calendar="noleap"),
}
CALLS = {
    "test": lambda o: o.sscor.test(**SERIAL),
    "ranks": lambda o: o.sscor.ci(margins="ranks", **SERIAL),
    "covariate": lambda o: o.sscor.ci(covar="c", weights=abs(o["a"]), **SERIAL),
    "changepoint": lambda o: o.sscor.changepoint(**SERIAL)[["p_value", "n_eff"]],
    "diagnose": lambda o: o.sscor.diagnose()[["autocorrelation"]],
}


def numbers(result):
    return result if isinstance(result, pd.DataFrame) else result.to_dataarray("field")


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_an_absent_row_is_a_row_of_nan(call, labels):
    df = FULL.set_axis(labels).rename_axis("time")
    close(call(df[KEPT]), call(FULL.reset_index(drop=True)), 1e-6)
    close(numbers(call(df[KEPT].to_xarray())), numbers(call(FULL.to_xarray())), 1e-6)


def test_views_and_samples_keep_the_gaps():
    df, last = FULL[KEPT], FULL[200:].sscor.ci(**SERIAL)
    late = pd.Series(FULL.index >= FULL.index[200], FULL.index)
    close(df.sscor.groupby(late).ci(**SERIAL).loc[True], last)
    close(df.sscor.rolling("200D").ci(**SERIAL).tail(3), last)
    close(df.reset_index().sscor.rolling("200D", on="time").ci(**SERIAL).tail(3), last)
    close(df.reset_index().sscor.resample("200D", on="time").ci(**SERIAL).tail(3), last)
    panel = pd.concat({"p": df, "q": FULL[200:].dropna()}, names=["firm"])
    close(panel.sscor.groupby("firm").ci(**SERIAL).loc["q"], last)
    expected = FULL[:200].sscor.compare(FULL[200:], **SERIAL)
    close(FULL[:200].dropna().sscor.compare(FULL[200:].dropna(), **SERIAL), expected)
    options = {"paired": True, **SERIAL}
    expected = FULL.a.sscor.compare(FULL.b, other=FULL.c, **options)
    close(df.a.sscor.compare(FULL.b, other=FULL.c, **options), expected)
    ds = df.to_xarray()
    found = ds[["a", "b"]].to_dataarray("m").sscor.compare(ds.c, "time", groups="m", **options)
    close(found.p_value, expected.p_value.item())
    lagged = ds.a.chunk().sscor.lagged(time=0).ci(ds.b, **SERIAL)
    close(lagged.n_eff, FULL.a.sscor.ci(FULL.b, **SERIAL).n_eff)


def test_weights_enter_bartletts_sum():
    w = pd.Series(np.random.default_rng(1).uniform(0.2, 2, 400), FULL.index)
    found = FULL.a.sscor.ci(FULL.b, weights=w, **SERIAL).n_eff
    kish = w[KEPT].sum() ** 2 / (w[KEPT] ** 2).sum()
    close(found, [kish / oracle.bartlett(FULL.a.values, FULL.b.values, w=w.values)], 1e-6)


def test_stamps_that_repeat_or_are_missing_count_as_consecutive():
    df = FULL[KEPT]
    expected = df.reset_index(drop=True).sscor.ci(**SERIAL)
    for index in (df.index.floor("2D"), df.index.where(df.a < 3)):
        close(df.set_axis(index).sscor.ci(**SERIAL), expected)


@pytest.mark.parametrize("margins", ["raw", "ranks"])
def test_unsorted_stamps_give_the_order(margins):
    df = FULL[KEPT]
    expected = df.sscor.ci(margins=margins, **SERIAL)
    shuffled = df.sample(frac=1, random_state=0)
    close(shuffled.sscor.ci(margins=margins, **SERIAL), expected, 1e-6)
    ds = shuffled.to_xarray()
    close(ds.a.sscor.ci(ds.b, margins=margins, **SERIAL).n_eff, expected.n_eff.iloc[0], 1e-6)


def test_a_far_stamp_costs_no_memory_and_keeps_the_season():
    df = FULL[KEPT].set_axis(pd.to_datetime([*np.flatnonzero(KEPT)[:-1], 10**17]))
    close(df.sscor.ci(**SERIAL).n_eff / FULL.sscor.ci(**SERIAL).n_eff, np.ones(3), 0.6)


@pytest.mark.parametrize("share", [0.05, 0.6])
def test_a_shared_week_with_absent_days_is_warned_of_and_mended(share):
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(size=(400, 30)) + WEEK, FULL.index)[rng.random(400) > share]
    assert 'dependence="serial"' in said(df.sscor.test)
    assert (df.sscor.test().p_value < 0.05).mean() > 0.7
    table = df.sscor.test(**SERIAL)
    assert (table.p_value < 0.05).mean() < 0.05
    assert table.n_eff.min() > 5


def test_a_running_window_keeps_the_gaps():
    # So long a window holds all rows, with or without those that are absent.
    options = {"window": 801, **SERIAL}
    close(FULL[KEPT].sscor.changepoint(**options).n_eff, FULL.sscor.changepoint(**options).n_eff)
