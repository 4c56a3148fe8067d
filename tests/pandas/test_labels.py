"""Labels, coordinates, units and encodings; and errors whose advice works."""

import numpy as np
import pandas as pd
import pint
import pint_pandas  # noqa: F401 - adds the dtypes
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

from sscor_accessor import AssumptionWarning, InputError, stats

from .. import samples
from ..checks import close, never_computing, run_python

DF = samples.frame(36)
GRID, INDEX = samples.grid(30, (3, 2))
GRID = GRID.assign_coords(area=GRID.lat * GRID.lon, height=2)
PICKS = st.fixed_dictionaries(
    {},
    optional={
        "lat": st.sampled_from([0, 2, [2, 0], [1, 2, 0]]),
        "lon": st.sampled_from([0, 1, [1, 0]]),
        "time": st.just(slice(None, 3, -1)),
    },
)


@example({"lat": 0, "lon": 0}, {"lat": 0}, 2)
@example({"lat": 0}, {"lon": 0}, 2)
@given(PICKS, PICKS, st.sampled_from([2, 10]))
def test_coordinates_are_those_of_xarray(first, second, height):
    a, b = GRID.isel(first), GRID.isel(second).assign_coords(height=height)
    result, pearson = a.sscor.corr(b, "time"), xr.corr(a, b, "time")
    assert result.dims == pearson.dims
    xr.testing.assert_equal(result.coords.to_dataset(), pearson.coords.to_dataset())
    x, y = xr.broadcast(*xr.align(a, b))
    expected = xr.apply_ufunc(stats.corr, x, y, input_core_dims=[["time"]] * 2, vectorize=True)
    close(result, expected.transpose(*result.dims))


def test_a_scalar_coordinate_on_a_consumed_dimension_goes():
    one = GRID.isel(time=0)
    for a, b in ((one, GRID), (GRID, one)):
        assert set(a.sscor.corr(b).coords) == set(xr.corr(a, b).coords) == {"height"}


@pytest.mark.parametrize("coords", [{"variable": "tas"}, {"variable": ["u", "v"]}])
def test_a_coordinate_named_variable(coords):
    with pytest.raises(InputError, match="needs the name 'variable'"):
        DF.to_xarray().assign_coords(coords).sscor.corr(dim="time")


def test_categories_keep_their_declared_order_in_xarray():
    phase = pd.Categorical(["before"] * 18 + ["after"] * 18, ["before", "after"], ordered=True)
    ds = DF.assign(phase=phase).to_xarray()
    view = ds.a.sscor.groupby(ds.phase)
    assert view.corr(ds.b).phase.values.tolist() == ["before", "after"]
    expected = DF.a[:18].sscor.compare(DF.a[18:], other=DF.b, alternative="less")
    close(view.compare(ds.b, alternative="less").p_value, expected.p_value.iloc[0])


def test_levels_pair_by_name():
    index = pd.MultiIndex.from_product([range(6), range(6)], names=["origin", "destination"])
    flows = DF.set_axis(index)
    swapped = flows.swaplevel().sort_index()
    assert flows.a.sscor.corr(swapped.a) == swapped.a.sscor.corr(flows.a) == 1
    close(flows.a.sscor.groupby("origin").corr(swapped.a), np.ones(6))
    wide = pd.DataFrame(samples.t3(20, 36), columns=index)
    other = wide.swaplevel(axis=1).sort_index(axis=1)
    close(wide.sscor.corrwith(other), np.ones(36))
    close(wide.sscor.compare(other).statistic, np.zeros(630))
    with pytest.raises(InputError, match="different position"):
        flows.a.sscor.corr(flows.b.rename_axis(["destination", "year"]))


def test_columns_that_are_never_paired_are_not_read():
    other = DF.assign(name="text")
    assert DF.sscor.corrwith(other, drop=True).to_dict() == dict.fromkeys("abc", 1)
    close(other.sscor.corrwith(DF), [1, 1, 1, np.nan])
    close(DF.sscor.rolling(9).corr(other).iloc[-1], [1, 1, 1, np.nan])


@pytest.mark.parametrize(("order", "says"), [([3, 2, 1], "reverse"), ([2, 1, 3], "differs")])
def test_categories_declared_against_their_values(order, says):
    values = np.resize([1, 2, 3, 3, 1], 36)
    df = DF[["a"]].assign(grade=pd.Categorical(values, order, ordered=True))
    for obj in (df, df.to_xarray()):
        with pytest.warns(AssumptionWarning, match=f"'grade' .*{says}"):
            result = obj.sscor.corr(scale="mad")
        close(result, df.assign(grade=values).sscor.corr(scale="mad"))


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
def test_a_fill_value_that_was_not_decoded(key):
    raw = INDEX.where(INDEX < 1, -999).assign_attrs({key: -999})
    with pytest.warns(AssumptionWarning, match=f"{key}.*xr.decode_cf"):
        raw.sscor.corr(GRID, "time")
    with never_computing(), pytest.warns(AssumptionWarning, match=key):
        GRID.sscor.corr(raw.chunk(), "time")
    decoded = xr.decode_cf(raw.to_dataset())["index"]
    close(decoded.sscor.corr(GRID, "time"), INDEX.where(INDEX < 1).sscor.corr(GRID, "time"))


def test_a_negative_scale_factor_that_was_not_decoded():
    with pytest.warns(AssumptionWarning, match="scale_factor"):
        INDEX.assign_attrs(scale_factor=-0.1).sscor.corr(GRID, "time")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.sscor.corr(GRID.rename(time="t"), "time"), "In `other`, 'sst' has no dim"),
        (lambda: DF.sscor.corr(DF.assign(a="x")), "in `other`\n  'a' holds words"),
        (lambda: DF.sscor.compare(DF.assign(a="x")), "in `a sample`"),
        (lambda: DF.sscor.corr("spearman"), 'no method.*margins="ranks"'),
        (lambda: DF.sscor.corr(method="kendall"), 'no method.*margins="ranks"'),
        (lambda: DF.sscor.corr("a"), r"pass df\['a'\]"),
        (lambda: GRID.sscor.corr("time"), "pass dim='time'"),
    ],
)
def test_errors_blame_the_right_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_advice_for_time_stamps_works():
    panel = DF.assign(firm="A").reset_index().set_index(["firm", "time"])
    expected = DF.sscor.rolling("9D").corr()
    with pytest.raises(InputError, match='on="time", the index level'):
        panel.sscor.groupby("firm").rolling("9D")
    close(panel.sscor.groupby("firm").rolling("9D", on="time").corr(), expected)
    with pytest.raises(InputError, match='level="time"'):
        panel.sscor.resample("MS")
    close(panel.sscor.resample("MS", level="time").corr(), DF.sscor.resample("MS").corr())
    with pytest.raises(InputError, match='on="time", the column'):
        DF.reset_index().sscor.rolling("9D")


def test_a_late_curve_can_be_the_strongest():
    df = pd.DataFrame(samples.t3(200, 12))
    market = df.pop(0)
    df["late"] = (market + 0.1 * df[1])[150:]
    legend = df.sscor.rolling(30).plot(market).get_legend()
    assert legend.get_texts()[0].get_text().startswith("late")


@pytest.mark.parametrize("units", [("K", "m/s"), ("m", "km")])
def test_units_count_by_magnitude(units):
    plain, known = DF[["a", "b"]], {"scale": {"a": 1, "b": 3}, "location": 0.1}
    df = plain.astype({k: f"pint[{unit}]" for k, unit in zip("ab", units, strict=True)})
    arrays = {k: pint.Quantity(plain[k].to_numpy(), u) for k, u in zip("ab", units, strict=True)}
    ds = xr.Dataset({k: ("time", values) for k, values in arrays.items()})
    for options in ({}, known, {"numeric_only": True}):
        for obj in (df, ds, ds.chunk(), df.to_xarray()):
            close(obj.sscor.corr(**options), plain.sscor.corr(**options))
    close(stats.corr(*arrays.values()), plain.a.sscor.corr(plain.b))
    with pytest.raises(ValueError, match="has a unit"):
        ds.sscor.corr(scale={"a": pint.Quantity(1, "km"), "b": 1})


@pytest.mark.parametrize(
    "switch", [{"PANDERA_VALIDATION_ENABLED": "False"}, {"PANDERA_USE_NARWHALS_BACKEND": "True"}]
)
def test_panderas_switches_change_nothing(switch):
    code = """
        import io, pandas as pd, sscor_accessor
        from tests.samples import frame

        print(frame(30, "aab").sscor.corr().shape)
        try:
            pd.read_csv(io.StringIO("a;b\\n1,5;2,5\\n2,5;3,1\\n")).sscor.corr()
        except sscor_accessor.InputError as error:
            print("torn" in str(error))
    """
    assert run_python(code, **switch).split() == ["(3,", "3)", "True"]


DAILY = samples.frame(120)


@pytest.mark.parametrize("option", ["covar", "weights"])
def test_lags_with_row_data_are_all_distinct_tests(option):
    df = DAILY.assign(b=DAILY.b + 3 * DAILY.a.shift(1), c=DAILY.c.abs())
    options = {option: "c", "p_adjust": "bonferroni"}
    for found in (
        df.sscor.lagged([-1, 1]).test(**options),
        df.to_xarray().sscor.lagged(time=[-1, 1]).test(**options),
    ):
        close(found.p_adjusted, np.minimum(1, 8 * found.p_value), 1e-15)


def test_a_weight_that_rounds_below_zero_drops_its_row():
    cosines = np.cos(np.deg2rad(np.linspace(-90, 90, 120, dtype="float32")))
    weights = pd.Series(cosines, DAILY.index)
    assert weights.min() < 0
    expected = DAILY[1:-1].sscor.corr(weights=weights)
    close(DAILY.sscor.corr(weights=weights), expected)
    close(DAILY.to_xarray().sscor.corr(weights=weights.to_xarray()), expected)
    with pytest.raises(InputError, match="negative"):
        DAILY.sscor.corr(weights=1e-9 * (weights - 0.5))


@pytest.mark.parametrize("options", [{}, {"margins": "ranks"}])
def test_ewm_holds_while_a_pair_has_no_new_row(options):
    df = DAILY.copy()
    df.iloc[40:100, 0] = np.nan
    table = df.sscor.ewm(span=10).test(**options)
    held = table.xs(("a", "b"), level=[1, 2])
    assert held.iloc[39].notna().all()
    close(held[40:100], [held.iloc[39]] * 60, 0)
    expected = DAILY.b.sscor.ewm(span=10).test(DAILY.c, **options)
    close(table.xs(("b", "c"), level=[1, 2]), expected)
    variances = df.sscor.ewm(span=10).cov(**options)["a"].xs("a", level=1)
    close(variances[40:100], [variances.iloc[39]] * 60, 1e-12)


def test_ewm_holds_nothing_from_another_group():
    a = DAILY.a.mask(np.arange(120) // 10 == 6)
    found = a.sscor.groupby(np.arange(120) // 60).ewm(span=10).corr(DAILY.b)
    assert found.iloc[60:70].isna().all()


def test_attrs_name_weights_and_covariates():
    df = DAILY.assign(w=2.0)
    for obj in (df, df.to_xarray()):
        attrs = obj.sscor.test(covar=["c", obj["b"]], weights="w").attrs
        assert (attrs["covar"], attrs["weights"]) == ("c, b", "w")
        assert not {"covar", "weights"} & set(obj.sscor.test().attrs)


def test_a_window_plot_follows_on_under_repeated_labels():
    df = DAILY.reset_index().set_axis([*range(60)] * 2)
    line = df.sscor.rolling("10D", on="time").plot().lines[-1]
    assert pd.DatetimeIndex(line.get_xdata()).equals(DAILY.index)


def test_keys_as_xarray_takes_them():
    a = xr.DataArray(samples.t3(3, 20), {"lat": [60, 30, 0]}, ["lat", "lon"])
    found = a.sscor.groupby("lat").corr(a**3, dim=["lat", "lon"])
    close(found.lat, a.groupby("lat").mean(...).lat)
    close(found.sel(lat=a.lat), a.sscor.corr(a**3, dim="lon"))
    b = DAILY.a.to_xarray().assign_coords(
        u=("time", DAILY.index.day % 2), v=("time", DAILY.index.month)
    )
    assert b.sscor.groupby(("u", "v")).corr(b**3).equals(b.sscor.groupby(["u", "v"]).corr(b**3))


def test_arguments_as_pandas_takes_them():
    empty = DAILY.tz_localize("UTC").reset_index().iloc[:0]
    assert empty.sscor.resample("MS", on="time").corr().shape == (0, 3)
    close(DAILY.sscor.ewm(span=10, min_periods=None).corr(), DAILY.sscor.ewm(span=10).corr(), 0)
    dates = pd.Series(DAILY.index.date, DAILY.index)
    with pytest.raises(InputError, match=r"pd\.to_datetime\.$"):
        DAILY.sscor.ewm(halflife="9D", times=dates)
    assert DAILY.sscor.ewm(halflife="9D", times=pd.to_datetime(dates)).corr().shape == (360, 3)
