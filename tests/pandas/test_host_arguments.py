"""Objects and arguments that pandas and xarray take themselves."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor import InputError

from .. import samples
from ..checks import close

DF = samples.frame(40, "ab")
HALF = np.arange(40) // 20


def test_sparse_columns_in_groups():
    expected = DF.sscor.groupby(HALF).corr()
    sparse = DF.assign(key=HALF).astype(pd.SparseDtype(float))
    close(sparse.sscor.groupby("key").corr(), expected)
    close(sparse[["a", "b"]].sscor.resample("20D").corr(), expected)


def test_levels_of_columns_in_groups():
    expected = DF.sscor.groupby(HALF).corr()
    df = DF.set_axis(pd.MultiIndex.from_product([["close"], ["a", "b"]]), axis=1)
    keyed = df.copy()
    keyed["key", ""] = HALF
    with warnings.catch_warnings(action="error"):
        close(df.sscor.groupby(HALF).corr(), expected)
        close(keyed.sscor.groupby([("key", "")]).corr(), expected)


def test_lazy_categories_must_be_in_memory():
    field = xr.DataArray(DF.to_numpy(), {"f": ("time", np.arange(40) % 4)}, ["time", "x"]).chunk()
    with pytest.raises(InputError, match="must be in memory"):
        field.sscor.corr(field[:, 0], "time", covar="C(f)")
    assert field.load().sscor.corr(field[:, 0], "time", covar="C(f)").shape == (2,)


def test_bounds_that_no_attribute_names():
    time = xr.date_range("2000", periods=40, freq="MS", calendar="noleap")
    ds = DF.to_xarray().assign(time=time, time_bnds=(("time", "side"), np.c_[time, time]))
    with pytest.raises(InputError, match="numeric_only=True"):
        ds.sscor.corr(dim="time")
    close(ds.sscor.corr(dim="time", numeric_only=True), DF.sscor.corr())


def test_other_spellings_of_arguments():
    a, b = DF.a.to_xarray(), DF.b.to_xarray()
    centred = a.sscor.rolling(time=6, center=True).corr(b)
    close(a.sscor.rolling(time=6, center={"time": True}).corr(b), centred)
    close(a.sscor.cumulative(("time",)).corr(b), a.sscor.cumulative("time").corr(b))
    close(DF.sscor.corrwith(-DF, axis="rows"), [-1, -1])
    for lags in (["1D", "2D"], [1, 2]):
        first = a.sscor.lagged(time=lags).corr(b)
        close(a.sscor.lagged(time=first.lag).corr(b), first)
        close(a.sscor.lagged(time=first.lag[0]).corr(b), first[:1])
