"""Every dtype is read as clean floats, or refused by name."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from pandera.config import config_context

from sscor_accessor import InputError, stats

from .. import samples
from ..checks import close

CLEAN = (10 * samples.frame(40, "ab")).round().clip(-60, 60) + 60


def _objects(convert, gap):
    return lambda s: pd.Series([gap if v != v else convert(v) for v in s], s.index, object)


WITH_GAPS = {
    **{
        name: lambda s, name=name: s.astype(name)
        for name in ["float32", "float16", "Int64", "UInt8", "Float32", "Sparse[float]", "category"]
    },
    "arrow int": lambda s: s.astype("int32[pyarrow]"),
    "arrow float": lambda s: s.astype("float64[pyarrow]"),
    "arrow decimal": lambda s: _objects(Decimal, None)(s).astype(pd.ArrowDtype(pa.decimal128(9))),
    "arrow duration": lambda s: pd.to_timedelta(s, "s").astype("duration[ms][pyarrow]"),
    "Decimal": _objects(Decimal, None),
    "object int": _objects(int, pd.NA),
    "object float": _objects(float, np.nan),
    "text": _objects(lambda v: f" {v:e} ", "  "),
    "string": lambda s: _objects(str, None)(s).astype("string"),
    "categorical text": lambda s: _objects(str, None)(s).astype("category"),
    "timedelta": lambda s: pd.to_timedelta(s, "s"),
    "timedelta in ms": lambda s: pd.to_timedelta(s, "s").astype("m8[ms]"),
}


@pytest.mark.parametrize("kind", WITH_GAPS)
def test_dtypes_with_gaps(kind):
    clean = CLEAN.assign(a=CLEAN.a.mask(np.arange(40) % 9 == 0))
    df = clean.assign(a=WITH_GAPS[kind](clean.a))
    close(df.sscor.test(), clean.sscor.test())
    close(df.a.sscor.corr(df.b), clean.a.sscor.corr(clean.b))
    # These options depend on the units, so they see a value that is shifted or rescaled.
    close(df.sscor.corr(scale=None, location=50), clean.sscor.corr(scale=None, location=50))


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "uint64", "f4", ">i4", "O", "U9"])
def test_numpy_dtypes_from_every_entry_point(dtype):
    values, expected = CLEAN.to_numpy().astype(dtype), CLEAN.sscor.corr()
    close(pd.DataFrame(values).sscor.corr(), expected)
    close(stats.corr(values), expected)
    array = xr.DataArray(values, dims=["t", "x"])
    close(array.sscor.corr(dim="t", across="x"), expected)
    close(array.chunk(t=7).sscor.corr(dim="t", across="x"), expected)


@pytest.mark.parametrize("dtype", ["bool", "boolean", "bool[pyarrow]", object])
def test_flags(dtype):
    flags = CLEAN > 60
    expected = flags.astype(float).sscor.corr(scale="gini")
    close(flags.astype(dtype).sscor.corr(scale="gini"), expected)


@pytest.mark.parametrize("dtype", ["uint64", "UInt64", "uint64[pyarrow]", object])
def test_the_largest_integers_keep_their_differences(dtype):
    offset = 2**64 - 200
    large = (CLEAN.astype("uint64") + np.uint64(offset)).astype(dtype)
    close(large.sscor.corr(), CLEAN.sscor.corr())
    close(large.sscor.corr(location=offset + 55), CLEAN.sscor.corr(location=55))


UNREADABLE = {
    "1,5": 'decimal=","',
    "1.234,5": "thousands=",
    "12%": "Remove the unit",
    "(1.5)": "minus sign in front",
    "1.5-": "minus sign in front",
    "n.a.": "na_values=",
    "1_000": "na_values=",
    "1;2": 'sep=";"',
}


@pytest.mark.parametrize("pandera_on", [True, False])
@pytest.mark.parametrize(("value", "remedy"), UNREADABLE.items())
def test_text_is_named_with_its_remedy(value, remedy, pandera_on):
    df = CLEAN.assign(price=["2", value] * 20)
    calls = [
        df.sscor.corr,
        df.sscor.diagnose,
        df.sscor.rolling(5).ci,
        lambda: CLEAN.sscor.test(df),
        lambda: CLEAN.sscor.compare(df),
        lambda: df.price.sscor.corr(df.a),
        lambda: df.to_xarray().sscor.corr(dim="time"),
    ]
    for call in calls:
        with config_context(validation_enabled=pandera_on), pytest.raises(InputError) as error:
            call()
        assert all(part in str(error.value) for part in ("'price'", repr(value), remedy))


def test_one_error_names_every_bad_column():
    df = CLEAN.assign(
        day=CLEAN.index, zoned=CLEAN.index.tz_localize("UTC"), wave=1j, name="x", rows=[[1]] * 40
    )
    with pytest.raises(InputError, match="numeric_only=True") as error:
        df.sscor.corr()
    for part in ("'day', 'zoned' hold dates", "'wave'", "'name'", "'rows'"):
        assert part in str(error.value)
    pd.testing.assert_frame_equal(df.sscor.corr(numeric_only=True), CLEAN.sscor.corr())
    with pytest.raises(InputError, match="leaves no column"):
        df[["name"]].sscor.corr(numeric_only=True)


@pytest.mark.parametrize("value", [datetime.datetime(2024, 3, 1), datetime.time(1, 30)])
def test_one_cell_that_a_spreadsheet_made_a_date_is_named(value):
    df = samples.frame(30).reset_index(drop=True).astype(object)
    df.loc[7, "b"] = value
    with pytest.raises(InputError, match=r"in row 7\. A spreadsheet") as caught:
        df.sscor.corr()
    assert "index" not in str(caught.value)
