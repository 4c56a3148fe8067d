"""The schemas are the gate of every call."""

import datetime
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pandera.pandas as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandera.config import ValidationDepth, config_context, get_config_context
from pandera.errors import SchemaError, SchemaErrors

from sscor_accessor import InputError, schemas

from .. import samples
from ..checks import close, never_computing

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

ROWS = 12
NUMBERS = np.random.default_rng(0).permutation(ROWS)
WORDS = np.array(["low", "mid", "high"])[NUMBERS % 3]
DAYS = pd.date_range("2020", periods=ROWS)
GOOD = {
    "float": NUMBERS / 7,
    "int": NUMBERS,
    "bool": NUMBERS > 4,
    "nullable": pd.array([None, *NUMBERS[1:]], "Int64"),
    "arrow": pd.array(NUMBERS, "double[pyarrow]"),
    "sparse": pd.arrays.SparseArray(NUMBERS * 1.0),
    "text": np.array([" ", *map(str, NUMBERS[1:])], object),
    "string": pd.array(NUMBERS.astype(str), "string"),
    "decimal": np.array([Decimal(int(k)) for k in NUMBERS]),
    "duration": pd.to_timedelta(NUMBERS, "D"),
    "categories": pd.Categorical(NUMBERS),
    "ordered numbers": pd.Categorical(NUMBERS, [*range(ROWS), "unused"], ordered=True),
}
BAD = {
    "words": WORDS.astype(object),
    "one word": np.array([*NUMBERS[1:], "n.a."], object),
    "bytes": np.array([b"n.a.", *NUMBERS[1:]], object),
    "dates": DAYS,
    "zoned": DAYS.tz_localize("UTC"),
    "date objects": np.array([datetime.date(2020, 1, 1 + k) for k in NUMBERS]),
    "periods": DAYS.to_period(),
    "complex": NUMBERS + 1j,
    "unordered": pd.Categorical(WORDS),
    "ordered words": pd.Categorical(WORDS, ["low", "mid", "high"], ordered=True),
    "intervals": pd.cut(NUMBERS, 3),
}
KINDS = GOOD | BAD
COLUMNS = {
    "plain": pd.Index(["a", "b", "c"]),
    "duplicate": pd.Index(["a", "a", "b"]),
    "mixed": pd.Index([0, "b", None], dtype=object),
    "levels": pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]),
    "pandera's own": pd.Index(["dask", "column", "failure_case"]),
}
INDEXES = {
    "plain": pd.RangeIndex(ROWS),
    "duplicate": pd.Index(NUMBERS % 3),
    "mixed": pd.Index(["dask", *range(1, ROWS)]),
    "levels": pd.MultiIndex.from_arrays([WORDS, DAYS]),
}
kinds = st.lists(st.sampled_from([*KINDS, *GOOD]), min_size=3, max_size=3)


#: The user's own pipelines follow these switches, and then check nothing.
SKIPPING = [{"validation_enabled": False}, {"validation_depth": ValidationDepth.SCHEMA_ONLY}]
CHECKING = [
    {},
    {"validation_depth": ValidationDepth.DATA_ONLY},
    {"validation_depth": ValidationDepth.SCHEMA_AND_DATA},
    {"cache_dataframe": True, "keep_cached_dataframe": True},
]
switches = st.sampled_from([*CHECKING, *SKIPPING])


def frame_of(kinds, columns="plain", index="plain"):
    frame = pd.DataFrame({at: KINDS[kind] for at, kind in enumerate(kinds)})
    return frame.set_axis(COLUMNS[columns], axis=1).set_axis(INDEXES[index])


def accepts(call, *arguments, refusal=InputError, **options):
    try:
        call(*arguments, **options)
    except refusal:
        return False
    return True


def schema_accepts(schema, obj):
    lazily = accepts(schema.validate, obj, refusal=SchemaErrors, lazy=True)
    assert lazily == accepts(schema.validate, obj, refusal=SchemaError)
    return lazily


def refusal(call, *arguments, **options):
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return caught.value


@settings(max_examples=150)
@given(
    kinds,
    st.sampled_from([*COLUMNS]),
    st.sampled_from([*INDEXES]),
    st.sampled_from(["raw", "normal_scores", "ranks"]),
    st.booleans(),
    switches,
)
def test_a_frame_passes_its_schema_exactly_when_the_call_takes_it(
    kinds, columns, index, margins, numeric_only, switch
):
    df = frame_of(kinds, columns, index)
    options = {"margins": margins, "numeric_only": numeric_only}
    readable = {*GOOD, *["ordered words", "intervals"] * (margins == "ranks")}
    expected = set(kinds) <= readable
    if numeric_only:
        expected = bool({"float", "int", "bool", "nullable", "arrow", "sparse"} & set(kinds))
    with config_context(**switch):
        assert accepts(df.sscor.corr, **options) == expected
        assert schema_accepts(schemas.frame(**options), df) == (expected or switch in SKIPPING)


@pytest.mark.parametrize("index", INDEXES)
def test_a_series_passes_its_schema_exactly_when_the_call_takes_it(index):
    for kind in KINDS:
        column = frame_of([kind] * 3, "levels", index).iloc[:, 0]
        assert accepts(column.sscor.corr, column) == (kind in GOOD)
        assert schema_accepts(schemas.SERIES, column) == (kind in GOOD)


@given(kinds, st.sampled_from(["index", "depth"]), st.booleans(), switches)
def test_a_dataset_passes_its_schema_exactly_when_the_call_takes_it(kinds, dim, uneven, switch):
    ds = frame_of([kind.replace("sparse", "int") for kind in kinds]).to_xarray()
    if uneven:
        ds = ds.assign({f"by {size}": ("index", NUMBERS) for size in (3, 4)})
        ds = ds.assign({f"by {size}": ds[f"by {size}"].chunk(size) for size in (3, 4)})
    with config_context(**switch):
        expected = set(kinds) <= set(GOOD) and dim == "index"
        assert accepts(ds.sscor.corr, dim=dim) == expected
        assert schema_accepts(schemas.dataset([dim]), ds) == (expected or switch in SKIPPING)
        expected = kinds[0] in GOOD and dim == "index"
        assert accepts(ds.a.sscor.corr, ds.a, dim) == expected
        assert schema_accepts(schemas.data_array([dim]), ds.a) == (expected or switch in SKIPPING)


def test_variables_that_a_call_skips_may_hold_anything():
    ds = samples.frame().to_xarray().assign(station=("place", ["x", "y"]))
    assert schema_accepts(schemas.dataset("time"), ds)
    assert not schema_accepts(schemas.dataset("place"), ds)
    assert not schema_accepts(schemas.dataset(), ds)


def test_lazy_data_is_checked_by_its_metadata_and_not_computed():
    ds = samples.frame().to_xarray().chunk()
    own = schemas.data_array()
    own.checks.append(pa.Check(lambda array: array > -100))
    with never_computing():
        assert schema_accepts(own, ds.a)
        assert schema_accepts(schemas.dataset(), ds)
        assert not schema_accepts(schemas.dataset(), ds + 1j)
        assert not schema_accepts(schemas.data_array(["depth"]), ds.a)
        assert not accepts((ds + 1j).sscor.corr)
        negative = ds.sscor.corr(weights=-abs(ds.a))
    assert set(refusal(negative.compute).failure_cases.argument) == {"weights"}


@pytest.mark.parametrize("host", [lambda obj: obj, lambda obj: obj.to_xarray()])
def test_one_error_lists_the_bad_cells_of_all_arguments(host):
    clean = samples.frame(10).reset_index(drop=True)
    df = clean.astype(object)
    df.loc[3, "a"], df.loc[7, "b"], df.loc[8, "b"] = "n.a.", "1,5", "2,5"
    weights = pd.Series(1.0, df.index, name="w").mask(df.index == 5, -2.0)
    error = refusal(host(df).sscor.corr, host(df.a.rename("z")), weights=host(weights))
    assert error.failure_cases.to_numpy().tolist() == [
        ["a", 3, "n.a.", "real_numbers", "self"],
        ["b", 7, "1,5", "real_numbers", "self"],
        ["b", 8, "2,5", "real_numbers", "self"],
        ["z", 3, "n.a.", "real_numbers", "other"],
        ["w", 5, -2.0, "weights_are_finite_and_not_negative", "weights"],
    ]
    assert all(words in str(error) for words in ("na_values=", "decimal=", "`other`", "is -2"))
    assert isinstance(error.__cause__, SchemaErrors)
    assert pickle.loads(pickle.dumps(error)).failure_cases.equals(error.failure_cases)


def test_the_public_schema_names_the_cells_too():
    df = frame_of(["float", "one word", "int"], "duplicate", "levels")
    with pytest.raises(SchemaErrors) as caught:
        schemas.FRAME.validate(df, lazy=True)
    cases = caught.value.failure_cases[["column", "index", "failure_case", "check"]]
    assert cases.to_numpy().tolist() == [["a", df.index[-1], "n.a.", "real_numbers"]]


def test_failure_cases_are_bounded_and_otherwise_empty():
    df = pd.DataFrame({"a": "word", "b": np.arange(100_000)})
    assert list(refusal(df.sscor.corr).failure_cases["index"]) == list(range(20))
    assert refusal(df.b.sscor.corr).failure_cases.empty


@pytest.mark.parametrize("host", [lambda obj: obj, lambda obj: obj.to_xarray()])
def test_weights_of_rows_that_the_data_lacks_do_not_count(host):
    df = samples.frame(30)
    weights = pd.Series([-1.0, *[1.0] * 29], df.index)
    close(host(df[1:]).sscor.corr(weights=host(weights)), df[1:].sscor.corr())


def test_the_schemas_serve_in_a_pipeline():
    own = schemas.FRAME.add_columns({"a": pa.Column(float, pa.Check.gt(-100))})

    @pa.check_input(own)
    def correlations(df):
        return df.sscor.corr()

    df = samples.frame()
    close(correlations(df), df.sscor.corr())
    for bad in (df.assign(a=-999.0), df.assign(b="x"), df.drop(columns="a")):
        with pytest.raises(SchemaError):
            correlations(bad)
    assert schema_accepts(schemas.FRAME, df.assign(a=-999.0))


@pytest.mark.parametrize(
    "switch", [{"validation_enabled": False}, *({"validation_depth": d} for d in ValidationDepth)]
)
def test_bad_input_is_refused_whatever_pandera_is_told(switch):
    df = frame_of(["float", "words", "int"])
    with config_context(**switch):
        for obj in (df, df.to_xarray()):
            assert len(refusal(obj.sscor.corr).failure_cases) == ROWS


def test_threads_validate_at_once_and_leave_no_trace():
    frames = [frame_of([kind, "int", "float"], c, "levels") for c in COLUMNS for kind in KINDS]
    before = get_config_context(None)
    with ThreadPoolExecutor(6) as pool:
        accepted = list(pool.map(lambda df: accepts(df.sscor.corr), frames))
    assert accepted == [kind in GOOD for _ in COLUMNS for kind in KINDS]
    assert get_config_context(None) == before
    assert all(df.pandera.schema is None and not df.attrs for df in frames)


def test_the_schema_of_cov_takes_every_layout():
    df = samples.frame()
    for result in (df.sscor.lagged(1).cov(), df.sscor.cov(df[["a", "b"]]), df.sscor.cov()):
        assert schema_accepts(schemas.COV, result)
    assert not schema_accepts(schemas.COV, -df.sscor.cov())
    assert schema_accepts(schemas.COV, df.sscor.cov(df[::-1].set_axis(df.index)))
    unshrunk = df.sscor.cov(shrinkage=None)
    assert schema_accepts(schemas.COV, unshrunk)
    unshrunk.iloc[0, 1] *= 0.5
    assert not schema_accepts(schemas.COV, unshrunk)
