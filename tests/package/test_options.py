"""Bad options, settings, and the schemas."""

import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaError, SchemaErrors

from sscor_accessor import InputError, schemas, set_options

from .. import samples

DF = samples.frame(50)
DS = DF.to_xarray()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "Qn"}, "'qn', 'mad', 'sd', 'gini', None"),
        ({"location": None}, "'spatial_median', 'median', 'mean'"),
        ({"margins": "rank"}, "'raw', .*'ranks'"),
        ({"alternative": "two.sided"}, "'two-sided', 'less', 'greater'"),
        ({"interval": "z"}, "'h', 'wald'"),
        ({"dependence": True}, "'iid', 'serial'"),
        ({"p_adjust": "bh"}, "'bonferroni', 'holm', 'fdr_bh', 'fdr_by'"),
        ({"numeric_only": "yes"}, "True, False"),
        ({"confidence_level": 95}, "between 0 and 1"),
        ({"confidence_level": np.nan}, "between 0 and 1"),
        ({"rho0": 1}, "between -1 and 1"),
        ({"min_periods": 2.5}, "integer"),
        ({"permutations": 0}, "at least 1"),
        ({"permutations": 9, "rng": "seed"}, "rng must be"),
        ({"scale": None}, 'needs interval="wald"'),
        ({"permutations": 9, "rho0": 0.2}, "rho0=0"),
        ({"permutations": 9, "dependence": "serial"}, "exchangeable"),
        ({"permutations": 9, "location": "joint_spatial_median"}, "other variables"),
        ({"location": 0, "margins": "normal_scores"}, "discards the units"),
        ({"scale": {"a": 1, "b": 1}}, "lacks 'c'"),
        ({"scale": {"a": 1, "b": 1, "c": 0}}, "'c' must be a positive"),
        ({"scale": [1, 2, 3]}, "dict or Series"),
        ({"location": dict.fromkeys("abc", np.nan)}, "finite"),
    ],
    ids=str,
)
def test_a_bad_option_says_what_is_valid(options, message):
    for view in (DF.sscor, DF.sscor.rolling(9), DS.sscor, DS.sscor.lagged(time=1)):
        with pytest.raises(ValueError, match=message):
            view.test(**options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DF.sscor.corr(method="pearson"), "'pairwise', 'joint'"),
        (lambda: DF.sscor.ci(pairs="upper"), "'unique', 'all'"),
        (lambda: DF.sscor.corr(DF, method="joint"), "whole matrix"),
        (lambda: DF.sscor.lagged(1).corr(psd=True), "whole matrix"),
        (lambda: DS.sscor.corr(DS.a, psd=True), "whole matrix"),
        (lambda: DF.sscor.corrwith(None), "DataFrame or Series"),
        (lambda: DF.sscor.compare([DF, DF]), "a sample must be"),
        (lambda: DF.sscor.compare(), "at least two"),
        (lambda: DF.sscor.compare(DF, DF, alternative="less"), "two at a time"),
        (lambda: DF.sscor.compare(DF, scale=None), "needs a scale"),
        (lambda: DF.sscor.lagged([1, 1]), "distinct integers"),
        (lambda: DF.sscor.lagged(0.5), "distinct integers"),
        (lambda: DF.sscor.rolling(-1), "at least 0"),
        (lambda: DF.sscor.rolling(5, 6), "exceeds the window"),
        (lambda: DF.sscor.rolling(5, step=0), "at least 1"),
        (lambda: DF.sscor.rolling(5, closed="open"), "'right', 'left'"),
        (lambda: DF.sscor.rolling(5, on="when"), "on= must name"),
        (lambda: DS.sscor.rolling(), "exactly one dimension"),
        (lambda: set_options(threads=0), "positive integer"),
        (lambda: set_options(progress="on"), "True, False"),
        (lambda: set_options(max_result_bytes=-1), "positive"),
    ],
)
def test_calls_without_a_meaning(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "size"),
    [
        (DF.sscor.corr, 72),
        (DF.sscor.sscm, 72),
        (DF.sscor.rolling(9, step=10).corr, 360),
        (DS.sscor.lagged(time=[0, 1]).corr, 144),
    ],
)
def test_a_result_above_the_limit_is_refused(call, size):
    with set_options(max_result_bytes=size):
        assert call().size * 8 == size
        with set_options(max_result_bytes=size - 1), pytest.raises(ValueError, match=f"{size} by"):
            call()
        call()


def test_a_tables_index_and_temporaries_count_and_top_is_advised():
    with set_options(max_result_bytes=200):
        with pytest.raises(ValueError, match=r"240 bytes.*top="):
            DF.sscor.test()
        assert len(DF.sscor.test(top=2)) == 2


def test_the_default_limit_refuses_before_any_work():
    with pytest.raises(ValueError, match=r"18\.63 GiB.*16 GiB.*step="):
        pd.DataFrame(np.zeros((4, 50_000))).sscor.corr()


def test_set_options_as_a_plain_call_lasts():
    undo = set_options(max_result_bytes=1)
    with pytest.raises(ValueError, match="max_result_bytes"):
        DF.sscor.corr()
    with undo:
        pass
    DF.sscor.corr()


def test_results_meet_their_schemas():
    df = samples.frame(50, gaps=0.2).assign(flat=1.0)
    for view in (df.sscor, df.sscor.rolling(20, 4), df.sscor.lagged([0, 2])):
        schemas.CORR.validate(view.corr())
        schemas.CI.validate(view.ci(dependence="serial"))
        schemas.TEST.validate(view.test(p_adjust="holm"))
    schemas.COMPARE.validate(df.sscor.compare(df, p_adjust="holm", dependence="serial"))
    schemas.DIAGNOSE.validate(df.sscor.diagnose())


@pytest.mark.parametrize(
    ("schema", "bad"),
    [
        (schemas.FRAME, lambda: DF.assign(name="x")),
        (schemas.CORR, lambda: 2 * DF.sscor.corr()),
        (schemas.CI, lambda: DF.sscor.ci().assign(ci_low=0.99)),
        (schemas.TEST, lambda: DF.sscor.ci()),
        (schemas.COMPARE, lambda: DF.sscor.compare(DF).assign(p_value=2.0)),
        (schemas.DIAGNOSE, lambda: DF.sscor.diagnose().assign(n=-1)),
        (schemas.data_array(["depth"]), lambda: DS.a),
        (schemas.data_array(), lambda: DS.a + 1j),
    ],
)
def test_schemas_reject_what_breaks_them(schema, bad):
    with pytest.raises(SchemaError):
        schema.validate(bad())


@pytest.mark.parametrize(
    "call",
    [
        lambda: DF.assign(name="x").sscor.corr(),
        lambda: DS.a.sscor.corr(DS.b.rename(time="depth"), "time"),
        lambda: DS.a.chunk().sscor.corr(DS.b.chunk().rename(time="depth"), "time"),
    ],
)
def test_input_errors_come_from_the_schemas(call):
    with pytest.raises(InputError) as error:
        call()
    assert isinstance(error.value.__cause__, SchemaErrors)
