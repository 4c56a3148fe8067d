"""The xarray accessors on arrays in memory: each cell is the pandas result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor import InputError

from .. import samples
from ..checks import close

GRID, INDEX = samples.grid(48, gaps=0.05)
COLUMNS = pd.DataFrame(GRID.values.reshape(48, 6), GRID.indexes["time"])
SERIES = INDEX.to_series()
DS = samples.frame(48, gaps=0.05).to_xarray()


def rows(result):
    """Lay a Dataset out as the pandas tables are."""
    return np.column_stack([field.values.ravel() for field in result.values()])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": "gini", "location": "mean", "alternative": "less", "p_adjust": "holm"},
        {"scale": None, "interval": "wald", "location": 0.2, "min_periods": 45},
        {"margins": "normal_scores", "dependence": "serial", "rho0": 0.3},
        {"permutations": 99, "rng": 1, "p_adjust": "fdr_bh"},
    ],
    ids=str,
)
def test_cells_equal_pandas(options):
    result, table = GRID.sscor.test(INDEX, "time", **options), COLUMNS.sscor.test(SERIES, **options)
    assert list(result) == list(table)
    assert result.n.dtype == np.int64
    close(rows(result), table)


@pytest.mark.parametrize("dim", ["time", ["time", "lon"], ["lon", "lat"], None])
def test_broadcasts_and_joins_like_xarray(dim):
    other = samples.grid(60, seed=1)[0].isel(time=slice(None, 9, -1), lat=0, drop=True).T
    result, pearson = GRID.sscor.corr(other, dim), xr.corr(GRID, other, dim)
    assert result.dims == pearson.dims
    xr.testing.assert_equal(result.coords.to_dataset(), pearson.coords.to_dataset())
    first = dict.fromkeys(result.dims, 0)
    a, b = (each.isel(first).to_series() for each in xr.broadcast(*xr.align(GRID, other)))
    close(result.isel(first), a.sscor.corr(b))


@pytest.mark.parametrize("options", [{}, {"method": "joint"}, {"location": "joint_spatial_median"}])
def test_a_matrix_across_a_dimension(options):
    result = GRID.assign_coords(name=("lon", list("xyz"))).sscor.corr(
        dim="time", across="lon", **options
    )
    assert result.dims == ("lat", "lon", "lon_other")
    assert result.name_other.values.tolist() == list("xyz")
    close(result[1], COLUMNS.iloc[:, 3:].sscor.corr(**options))


def test_a_dataset_leaves_out_variables_without_the_dimension():
    ds = DS.assign(crs=0, depth=("z", [1.0, 2.0]), spans=(("time", "side"), np.ones((48, 2))))
    ds["time"] = ds.time.assign_attrs(bounds="spans")
    result = ds.sscor.corr(dim="time")
    assert result.dims == ("variable", "variable_other")
    close(result, DS.to_pandas().sscor.corr())
    close(ds.sscor.corr(DS.b, "time"), result.sel(variable_other="b"))
    close(ds.sscor.corr(DS[["c"]], "time"), result.sel(variable_other=["c"]))
    close(ds.assign(note=ds.time.astype(str)).sscor.corr(dim="time", numeric_only=True), result)


def test_known_values_by_name_label_or_map():
    scales = xr.DataArray([[1, 2, 3], [4, 5, 6]], GRID.isel(time=0, drop=True).coords)
    result = GRID.sscor.corr(INDEX, "time", scale={"sst": scales[::-1], "index": 2})
    close(result, (GRID / scales).sscor.corr(INDEX / 2, "time", scale=None))
    masked = {"sst": scales.where(scales > 1), "index": 2}
    close(GRID.sscor.corr(INDEX, "time", scale=masked), result.where(scales > 1))
    with pytest.raises(ValueError, match="must be positive"):
        GRID.sscor.corr(INDEX, "time", scale={"sst": scales - 1, "index": 2})
    centres = {0.0: 1, 5.0: 0, 10.0: -1}
    result = GRID.sscor.corr(dim="time", across="lon", location=centres)
    close(result[0], COLUMNS.iloc[:, :3].sscor.corr(location={0: 1, 1: 0, 2: -1}))


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("window", [9, 10])
def test_rolling(center, window):
    result = GRID.sscor.rolling(time=window, center=center, min_periods=6).ci(INDEX)
    assert result.rho.dims == GRID.dims
    close(result.n, GRID.rolling(time=window, center=center, min_periods=1).count().fillna(0))
    close(rows(result), COLUMNS.sscor.rolling(window, 6, center).ci(SERIES))


def test_lagged():
    result = GRID.sscor.lagged(time=range(-2, 4)).test(INDEX[5:], p_adjust="holm")
    assert result.rho.dims == ("lag", "lat", "lon")
    close(rows(result), COLUMNS.sscor.lagged(range(-2, 4)).test(SERIES[5:], p_adjust="holm"))
    close(GRID.sscor.lagged(time=2).corr()[0], GRID.sscor.corr(GRID.shift(time=2), "time"))


def test_groupby_and_compare():
    view, seasons = GRID.sscor.groupby("time.season"), GRID.time.dt.season.to_series()
    assert view.corr(INDEX).season.values.tolist() == ["DJF", "JJA", "MAM", "SON"]
    close(rows(view.test(INDEX)), COLUMNS.sscor.groupby(seasons).test(SERIES))
    close(rows(view.compare(INDEX)), COLUMNS.sscor.groupby(seasons).compare(SERIES))


def test_compare_along_a_dimension():
    result = GRID.sscor.compare(INDEX, "time", groups="lat", alternative="greater")
    assert result.p_value.dims == ("lon",)
    first, second = (GRID.isel(lat=k).to_pandas() for k in (0, 1))
    close(rows(result), first.sscor.compare(second, other=SERIES, alternative="greater"))


def test_cftime():
    time = xr.date_range("2000", periods=48, freq="MS", calendar="360_day", use_cftime=True)
    grid, index = GRID.assign_coords(time=time), INDEX.assign_coords(time=time)[3:]
    for view in (
        lambda a: a.sscor.groupby("time.season"),
        lambda a: a.sscor.lagged(time=[1, 2]),
        lambda a: a.sscor.rolling(time=12),
    ):
        close(view(grid).corr(index), view(GRID).corr(INDEX[3:]))


@pytest.mark.filterwarnings("error")
def test_masked_cells_are_quiet_and_outside_the_family():
    result = GRID.where(GRID.lat > 0).sscor.test(INDEX, "time", p_adjust="bonferroni")
    assert result.p_adjusted[0].isnull().all()
    assert (result.n[0] == 0).all()
    close(result.p_adjusted[1], np.minimum(1, 3 * result.p_value[1]))


def test_results_keep_coordinates_but_not_units():
    result = GRID.assign_coords(area=GRID.lat * GRID.lon, height=2).sscor.corr(INDEX, "time")
    assert set(result.coords) == {"lat", "lon", "area", "height"}
    assert "units" not in result.attrs
    assert result.attrs["scale"] == "qn"
    assert "spatial sign" in result.plot().colorbar.ax.get_ylabel()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "make",
    [
        lambda: GRID.sscor.test(INDEX, "time", p_adjust="fdr_bh", permutations=9, rng=0),
        lambda: DS.sscor.corr(dim="time", scale=None).to_dataset(),
        lambda: GRID.sscor.groupby("time.season").ci(INDEX),
        lambda: GRID.sscor.rolling(time=12).ci(INDEX, location=0),
        lambda: GRID.chunk(lon=2).sscor.compare(INDEX, "time", groups="lat"),
    ],
)
def test_results_survive_netcdf_and_zarr(make, tmp_path):
    result = make()
    result.to_netcdf(tmp_path / "result.nc")
    result.to_zarr(tmp_path / "result.zarr")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "result.zarr").load(), result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.sscor.corr(INDEX, "month"), "no dimension 'month'"),
        (lambda: GRID.sscor.corr(INDEX, "lat"), "'index' has no dimension 'lat'"),
        (lambda: GRID[:9].sscor.corr(INDEX[9:], "time"), "share no label along 'time'"),
        (lambda: GRID.sscor.corr(INDEX.drop_vars("time")[1:], "time"), "cannot be aligned"),
        (lambda: (GRID * 1j).sscor.corr(INDEX, "time"), "'sst' has dtype complex128"),
        (lambda: GRID.sscor.corr(GRID.time, "time"), "'time' has dtype datetime64"),
        (lambda: GRID.sscor.corr(SERIES, "time"), "to_xarray"),
        (lambda: GRID.sscor.corr(dim="time"), "across="),
        (lambda: GRID.sscor.corr(dim="time", across="time"), "cannot be in dim="),
        (lambda: GRID.rename(lat="n").sscor.ci(INDEX, "time"), "needs the name 'n'"),
        (lambda: DS.sscor.corr(DS.to_dataarray(), "time"), "needs the name 'variable'"),
        (lambda: GRID.rename(lat="lon_other").sscor.corr(dim="time", across="lon"), "lon_other"),
        (lambda: GRID.sscor.groupby(["lat", "lat"]), "a name of its own"),
        (lambda: GRID.sscor.groupby("era"), "Cannot group by 'era'"),
        (lambda: GRID.sscor.rolling(depth=3), "no dimension 'depth'"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
