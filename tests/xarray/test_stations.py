"""``dependence="spatial"`` at scattered places."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor import InputError
from tests.studies.unrelated_stations import simulated

from .. import oracle
from ..checks import close, never_computing, said

pytestmark = pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")

SPATIAL = {"dependence": "spatial"}
A, B = simulated(np.random.default_rng(0), 150, 6, False, 500)


def test_agrees_with_the_oracle_in_any_order_and_on_dask():
    a, b = A[:, :4], B[:, :4]
    found = a.sscor.ci(b, "at", **SPATIAL)
    inflations = [
        oracle.stations(a[:, k].values, b[:, k].values, a.lat.values, a.lon.values)
        for k in range(4)
    ]
    close(found.n_eff, 150 / np.array(inflations))
    close(a[::-1].sscor.ci(b[::-1], "at", **SPATIAL).n_eff, found.n_eff)
    with never_computing():
        lazy = a.copy(data=a.chunk(draw=2).data).sscor.ci(b, "at", **SPATIAL)
    close(lazy.n_eff, found.n_eff)


def test_places_are_found_by_name_or_by_cf_attributes_and_wrap_round():
    expected = A.sscor.ci(B, "at", **SPATIAL).n_eff
    turned = A.assign_coords(lon=(A.lon + 320) % 360).rename(lat="phi", lon="lam")
    turned.phi.attrs["units"], turned.lam.attrs["standard_name"] = "degrees_north", "longitude"
    close(turned.sscor.ci(B.reset_coords(drop=True), "at", **SPATIAL).n_eff, expected)
    flat = [each.rename(lat="y", lon="x") for each in (A, B)]
    close(flat[0].sscor.ci(flat[1], "at", **SPATIAL).n_eff.mean(), expected.mean(), 2)


def test_groups_give_what_they_would_alone():
    north = (A.lat > 40).rename("north")
    found = A[:, :3].sscor.groupby(north).ci(B[:, :3], "at", **SPATIAL).n_eff.sel(north=True)
    close(found, A[north, :3].sscor.ci(B[north, :3], "at", **SPATIAL).n_eff)


@pytest.mark.parametrize("options", [{}, {"margins": "ranks"}, {"reweight": True}])
@pytest.mark.filterwarnings("ignore:Skew or ties")
def test_the_warning_advises_it_and_it_mends_the_size(options):
    assert 'dependence="spatial"' in said(A.sscor.test, B, "at", **options).splitlines()[-1]
    assert 0.02 < (A.sscor.test(B, "at", **SPATIAL, **options).p_value < 0.05).mean() < 0.1


def test_what_is_refused():
    lat, lon = np.random.default_rng(0).uniform(30, 50, (2, 4001))
    many = xr.DataArray(lat, {"lat": ("at", lat), "lon": ("at", lon)}, ["at"])
    with pytest.raises(InputError, match="at most 4,000"):
        many.sscor.ci(many, **SPATIAL)
    some = many[:50].assign_coords(lat=many.lat[:50].where(many.lat[:50] > 31))
    with pytest.raises(InputError, match="some are missing"):
        some.sscor.ci(some, **SPATIAL)


def test_stations_with_missing_values_agree_with_the_oracle():
    a, b = A[:, 0].where(np.arange(150) % 3 > 0), B[:, 0]
    inflation = oracle.stations(a.values, b.values, a.lat.values, a.lon.values)
    assert inflation > 1.2
    close(a.sscor.ci(b, "at", **SPATIAL).n_eff, 100 / inflation)


FURTHER = {
    "lat_error": {"units": "degrees_north"},
    "lon_error": {"units": "degrees_east", "standard_name": "longitude standard_error"},
    "x": {},
    "y": {"units": "m"},
    "height": {"units": "m"},
}


@given(st.lists(st.sampled_from([*FURTHER]), unique=True), st.booleans(), st.integers(0, 99))
@settings(max_examples=20)
def test_further_coordinates_change_nothing(names, first, seed):
    a, b = A[:, 0], B[:, 0]
    rng = np.random.default_rng(seed)
    further = {name: ("at", rng.random(150), FURTHER[name]) for name in names}
    own = {"lat": a.lat.variable, "lon": a.lon.variable}
    more = xr.DataArray(a.values, further | own if first else own | further, ["at"])
    close(more.sscor.ci(b, "at", **SPATIAL).n_eff, a.sscor.ci(b, "at", **SPATIAL).n_eff, 0)


def test_the_standard_name_beats_the_name():
    a, b = A[:, 0], B[:, 0].reset_coords(drop=True)
    true = ("at", a.lat.values, {"standard_name": "latitude"})
    renamed = a.assign_coords(lat=a.lat.copy(data=a.lat.values[::-1]), phi=true)
    close(renamed.sscor.ci(b, **SPATIAL).n_eff, a.sscor.ci(b, **SPATIAL).n_eff, 0)


@pytest.mark.parametrize(
    ("coords", "words"),
    [
        ({"latitude": A.lat + 1}, "which of 'lat', 'latitude'"),
        ({"lat": A.lat * 1e4}, "'lat' must be in degrees"),
        ({"lon": A.lon.where(A.lat > 40, -999)}, "'lon' must be in degrees, but it holds -999"),
        ({"lat": np.deg2rad(A.lat).assign_attrs(units="radians")}, "its units are 'radians'"),
        ({"lon": A.lon.where(A.lat > 40, -99).assign_attrs(_FillValue=-99)}, "missing in 'lon'"),
    ],
)
def test_places_that_cannot_be_trusted_are_refused(coords, words):
    a = A[:, 0].assign_coords({name: coord.variable for name, coord in coords.items()})
    with pytest.raises(InputError, match=words):
        a.sscor.ci(a, **SPATIAL)


def test_no_stations_and_two_units_are_refused():
    with pytest.raises(InputError, match="'at' has none"):
        A[:0, 0].sscor.ci(B[:0, 0], **SPATIAL)
    flat = A[:, 0].copy().rename(lat="y", lon="x")
    flat.x.attrs, flat.y.attrs = {"units": "m"}, {"units": "km"}
    with pytest.raises(InputError, match="different units"):
        flat.sscor.ci(flat, **SPATIAL)
