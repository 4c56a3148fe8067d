"""The schemas behave as pandera's own do, and the gate outlives a change of pandera."""

import copy
import importlib
import pickle
import threading
import warnings

import pandas as pd
import pandera.pandas as pa
import pandera.xarray as px
import pytest
from distributed.core import error_message
from pandera.errors import SchemaError, SchemaErrors

from sscor_accessor import InputError, schemas
from sscor_accessor._base.side_effects import no_side_effects
from sscor_accessor._input import schemas as of_input

from .. import samples
from ..checks import close, run_python

DF = samples.frame(100, "abc").reset_index(drop=True)
BAD = DF.astype(object)
BAD.loc[:29, "b"] = "n.a."
RESULTS = {
    "CORR": DF.sscor.corr,
    "COV": DF.sscor.cov,
    "CI": DF.sscor.ci,
    "TEST": DF.sscor.test,
    "SLOPE": lambda: DF.sscor.slope(DF.a + DF.b),
    "COMPARE": lambda: DF[:50].sscor.compare(DF[50:], confidence_level=0.9),
    "CHANGEPOINT": DF.sscor.changepoint,
    "OUTLIERS": DF.sscor.outliers,
    "OVERVIEW": DF.sscor.overview,
    "DIAGNOSE": DF.sscor.diagnose,
}
TRIPS = {
    "pickle": lambda schema: pickle.loads(pickle.dumps(schema)),
    "yaml": lambda schema: pa.DataFrameSchema.from_yaml(schema.to_yaml()),
    "json": lambda schema: pa.DataFrameSchema.from_json(schema.to_json()),
}


def spoiled(result):
    """Break the rule that concerns the whole table."""
    if "ci_low" in result:
        return result.assign(ci_low=result.ci_high, ci_high=result.ci_low)
    if "pull" in result:
        return result[::-1]
    return result.assign(n=-1) if "n" in result else -2 * result


def test_every_public_result_schema_is_tried():
    assert {*RESULTS, "FRAME", "SERIES"} == set(filter(str.isupper, schemas.__all__))


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("name", RESULTS)
def test_result_schemas_keep_their_checks(name, trip):
    schema, result = TRIPS[trip](getattr(schemas, name)), RESULTS[name]()
    schema.validate(result)
    with pytest.raises(SchemaError):
        schema.validate(spoiled(result))


@pytest.mark.parametrize("trip", TRIPS)
def test_a_frame_schema_keeps_its_checks_and_spares_declared_columns(trip):
    schema = TRIPS[trip](schemas.FRAME.add_columns({"kind": pa.Column(str)}))
    assert schema.validate(DF.assign(kind="x")).shape == (100, 4)
    with pytest.raises(SchemaErrors) as caught:
        schema.validate(BAD.assign(kind="x"), lazy=True)
    assert "b" in str(caught.value.failure_cases.iloc[0].tolist())
    assert sorted(caught.value.failure_cases["index"]) == list(range(30))
    with pytest.raises(SchemaError):
        schema.validate(DF.assign(kind=1))
    TRIPS[trip](schemas.frame(numeric_only=True)).validate(BAD.assign(number=1))


def test_the_other_input_schemas_can_be_pickled():
    cases = [
        (schemas.SERIES, DF.b, BAD.b),
        (schemas.data_array(["index"]), DF.b.to_xarray(), BAD.b.to_xarray()),
        (schemas.dataset(["index"]), DF.to_xarray(), BAD.to_xarray()),
    ]
    for schema, good, bad in cases:
        TRIPS["pickle"](schema).validate(good)
        with pytest.raises(SchemaError):
            TRIPS["pickle"](schema).validate(bad)


@pytest.mark.parametrize("name", RESULTS)
def test_result_schemas_make_examples(name):
    schema = getattr(schemas, name)
    assert len(schema.validate(schema.example(size=2))) == 2


@pytest.mark.parametrize("checks", [schemas.FRAME.checks, schemas.SERIES.checks])
def test_the_checks_work_on_one_column(checks):
    assert len(pa.DataFrameSchema({"a": pa.Column(checks=checks)}).validate(BAD)) == 100
    with pytest.raises(SchemaErrors) as caught:
        pa.DataFrameSchema({"b": pa.Column(checks=checks)}).validate(BAD, lazy=True)
    assert caught.value.failure_cases["column"].tolist() == ["b"] * 30


def test_invalid_rows_can_be_dropped():
    schema = schemas.frame()
    schema.drop_invalid_rows = True
    close(schema.validate(BAD, lazy=True), DF[30:])


def test_xarray_names_the_variable_and_spares_a_declared_one():
    schema = schemas.dataset(["index"])
    with pytest.raises(SchemaError, match="real_numbers of 'b'"):
        schema.validate(BAD.to_xarray())
    schema.data_vars = {"b": px.DataVar()}
    schema.validate(BAD.to_xarray())


def test_a_column_named_dask_and_attrs_that_cannot_be_copied():
    df = DF.rename(columns={"a": "dask"})
    df.attrs["lock"] = threading.Lock()
    close(schemas.CORR.validate(df.sscor.corr()), DF.sscor.corr())


@pytest.mark.filterwarnings("error")
def test_an_error_travels_from_a_dask_worker_without_a_warning():
    with pytest.raises(InputError) as caught:
        BAD.sscor.corr()
    sent = pickle.loads(error_message(caught.value)["exception"].data)
    assert sent.failure_cases.equals(caught.value.failure_cases)
    assert "real_numbers" in str(pickle.loads(pickle.dumps(caught.value.__cause__)))


@pytest.mark.parametrize("validate", [lambda self, obj, **options: obj, None])
def test_calls_work_and_refuse_if_pandera_changes(validate, monkeypatch):
    expected = DF.sscor.corr()
    monkeypatch.setattr(of_input._OfPandas, "validate", validate)
    monkeypatch.setattr(of_input._OfXarray, "validate", validate)
    for host in (pd.DataFrame, pd.DataFrame.to_xarray):
        close(host(DF).sscor.corr(), expected)
        with pytest.raises(InputError, match=r"'n\.a\.'") as caught:
            host(BAD).sscor.corr()
        assert len(caught.value.failure_cases) == 20
    with pytest.raises(InputError, match="not negative"):
        DF.sscor.corr(weights=DF.a)


def test_panderas_other_backend():
    code = """
        import tests.conftest  # for its settings of hypothesis
        from tests.package.test_pandera_contract import *
        from tests.package import test_schemas
        for name, call in RESULTS.items():
            getattr(schemas, name).validate(call())
            with pytest.raises((SchemaError, SchemaErrors)):
                getattr(schemas, name).validate(spoiled(call()))
        for index in test_schemas.INDEXES:
            test_schemas.test_a_series_passes_its_schema_exactly_when_the_call_takes_it(index)
        test_schemas.test_a_frame_passes_its_schema_exactly_when_the_call_takes_it()
        print("done")
    """
    assert run_python(code, PANDERA_USE_NARWHALS_BACKEND="True") == "done\n"


def test_no_import_or_call_changes_the_process():
    code = """
        import importlib, os, pkgutil, random, warnings
        import matplotlib.pyplot, numpy as np, pandas as pd, xarray as xr

        for name in list(os.environ):
            if name.startswith(("KMP_", "PYARROW_")):
                del os.environ[name]

        def options(group):
            return {k: options(v) if hasattr(v, "d") else v
                    for k in dir(group) for v in [getattr(group, k)]}

        def state():
            with warnings.catch_warnings(action="ignore"):
                of_pandas = options(pd.options)
            random_states = random.getstate(), np.random.get_state()[1].tolist()
            return dict(os.environ), list(warnings.filters), of_pandas, np.geterr(), random_states

        def unchanged(what):
            for old, new in zip(before, state()):
                assert old == new, (what, [each for each in new if each not in old])

        df = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)))
        ds = df.to_xarray().chunk()
        before = state()
        import sscor_accessor as s
        calls = {
            "stats": lambda: s.stats.spatial_median(df) + s.stats.qn(df),
            "cov": df.sscor.cov,
            "test": lambda: df.sscor.test(dependence="serial", p_adjust="fdr_bh"),
            "permutations": lambda: df.sscor.test(permutations=9),
            "lazy": lambda: ds.sscor.test(margins="ranks").compute(),
            "plot": lambda: df.sscor.plot.heatmap(cluster=True),
            "schemas": lambda: s.schemas.TEST.validate(df.sscor.test()),
        }
        for name, call in calls.items():
            call()
            unchanged(name)
        for module in pkgutil.iter_modules(s.__path__):
            if not module.name.startswith("_"):
                importlib.import_module(f"sscor_accessor.{module.name}")
                unchanged(module.name)
        s.covariance.SpatialSignCovariance().fit(df)
        unchanged("fit")
        print(os.environ["SPARK_LOCAL_IP"])
    """
    assert run_python(code, SPARK_LOCAL_IP="the user's") == "the user's\n"


def test_the_filters_that_an_import_adds_are_removed(tmp_path, monkeypatch):
    (tmp_path / "filtering.py").write_text(
        "import warnings\nwarnings.filterwarnings('ignore', 'x')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    before = list(warnings.filters)
    with no_side_effects():
        importlib.import_module("filtering")
    assert warnings.filters == before


def test_columns_that_are_declared_by_a_pattern_are_spared():
    schema = schemas.FRAME.add_columns({"kind_.": pa.Column(str, regex=True)})
    assert schema.validate(DF.assign(kind_1="x", kind_2="y")).shape == (100, 5)
    with pytest.raises(SchemaError):
        schema.validate(DF.assign(kind_1="x", sort="y"))


def test_a_loaded_schema_blames_only_the_bad_column_and_keeps_its_options():
    with pytest.raises(SchemaErrors) as caught:
        TRIPS["json"](schemas.FRAME).validate(BAD, lazy=True)
    assert all(set(case) == {"b"} for case in caught.value.failure_cases["failure_case"])
    lenient = TRIPS["json"](schemas.frame(numeric_only=True))
    assert lenient.validate(DF.assign(kind="x")).shape == (100, 4)
    with pytest.raises(SchemaError):
        lenient.validate(DF[[]].assign(kind="x"))


def test_a_loaded_schema_of_xarray_keeps_its_checks_and_its_dimensions():
    schema = px.DatasetSchema.from_json(schemas.dataset(["index"]).to_json())
    schema.validate(DF.to_xarray().assign(title="text that lacks the dimension"))
    with pytest.raises(SchemaError):
        schema.validate(BAD.to_xarray())


def test_validating_a_lazy_dataset_leaves_its_schema_as_it_was():
    schema = schemas.dataset(["index"])
    schema.checks.append(pa.Check(lambda ds: False, name="the user's"))
    before = {name: copy.copy(value) for name, value in vars(schema).items()}
    schema.validate(DF.to_xarray().chunk())
    assert vars(schema) == before
    with pytest.raises(SchemaError):
        schema.validate(DF.to_xarray())
