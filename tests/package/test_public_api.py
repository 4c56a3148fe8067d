"""What users' programs rely on. public_api.txt may gain names and options, but loses none."""

import inspect
import re
from pathlib import Path

import pytest

import sscor_accessor
from sscor_accessor import covariance, schemas, stats

from .. import samples

DF = samples.frame(30)
DS = DF.to_xarray()
OWNERS = {
    "sscor_accessor": sscor_accessor,
    "stats": stats,
    "schemas": schemas,
    "df.sscor": DF.sscor,
    "df.sscor.plot": DF.sscor.plot,
    "s.sscor": DF.a.sscor,
    "df.sscor.rolling()": DF.sscor.rolling(5),
    "df.sscor.expanding()": DF.sscor.expanding(),
    "df.sscor.groupby()": DF.sscor.groupby(DF.index.month),
    "df.sscor.lagged()": DF.sscor.lagged(1),
    "ds.sscor": DS.sscor,
    "ds.sscor.rolling()": DS.sscor.rolling(time=5),
    "ds.sscor.groupby()": DS.sscor.groupby("time.month"),
    "ds.sscor.lagged()": DS.sscor.lagged(time=1),
    "df.sscor.ewm()": DF.sscor.ewm(halflife=5),
    "covariance": covariance,
}
MEMBERS = {
    f"{prefix}.{name}": getattr(owner, name)
    for prefix, owner in OWNERS.items()
    for name in getattr(owner, "__all__", dir(owner))
    if not name.startswith("_")
}
CALLS = {
    name: member
    for name, member in MEMBERS.items()
    if inspect.isroutine(member) or (inspect.isclass(member) and not issubclass(member, Exception))
}


def line(name):
    if name not in CALLS:
        return name
    parameters = inspect.signature(CALLS[name]).parameters.values()
    return name + str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def test_names_and_signatures():
    pinned = (Path(__file__).parent.parent / "public_api.txt").read_text().splitlines()
    assert [line(name) for name in MEMBERS] == pinned
    assert type(DS.a.sscor) is type(DS.sscor)
    assert issubclass(sscor_accessor.InputError, ValueError)
    assert issubclass(sscor_accessor.TiedDataWarning, UserWarning)
    assert issubclass(sscor_accessor.AssumptionWarning, UserWarning)


def test_result_columns():
    ci = ["rho", "n", "se", "ci_low", "ci_high"]
    extras = {"p_adjust": "holm", "dependence": "serial"}
    for view in (DF.sscor.groupby(DF.index.day % 2), DS.sscor.groupby(DS.time.dt.day % 2)):
        assert list(view.ci()) == ci
        assert list(view.test()) == [*ci, "statistic", "p_value"]
        assert list(view.test(**extras))[7:] == ["p_adjusted", "n_eff"]
        assert list(view.compare()) == ["statistic", "dof", "p_value", "n"]
        assert list(view.compare(**extras))[4:] == ["p_adjusted", "n_eff"]
    measures = ["n", "missing", "scale", "ties", "skewness", "autocorrelation", "advice"]
    assert list(DF.sscor.diagnose()) == measures


@pytest.mark.parametrize("name", [name for name in CALLS if not name.endswith("Accessor")])
def test_help_shows_every_option_and_an_example(name):
    text = inspect.getdoc(CALLS[name])
    assert "Examples\n--------\n>>>" in text
    for parameter in inspect.signature(CALLS[name]).parameters.values():
        assert parameter.kind != parameter.KEYWORD_ONLY or parameter.name in text


VERBS = ("corr", "corrwith", "cov", "ci", "test", "compare", "changepoint", "sscm", "diagnose")
VERBS += ("outliers", "slope")


@pytest.mark.parametrize("name", [name for name in CALLS if name.rpartition(".")[2] in VERBS])
def test_help_of_a_verb_says_what_it_computes(name):
    text = inspect.getdoc(CALLS[name])
    assert "spatial sign" in text.partition("\n")[0] or name.endswith("slope")
    assert "\nNotes\n" in text
    is_the_papers = name.endswith((".corr", ".corrwith", ".ci", ".test", ".sscm"))
    assert ("arxiv.org/abs/1506.02578" in text) == is_the_papers
    assert ("\nWarns\n" in text) != name.endswith("diagnose")
    printed = [line for line in text.partition("Examples\n")[2].splitlines() if ">>>" not in line]
    assert re.search(r"\d\.\d", "".join(printed))


def test_help_lists_the_choices_that_a_call_takes():
    text = inspect.getdoc(DF.sscor.test)
    assert 'p_adjust : {"bonferroni", "holm", "fdr_bh", "fdr_by", None}, default None' in text
    assert 'dependence : {"iid", "serial", None}, default None' in text
    on_grids = inspect.getdoc(DS.sscor.test)
    assert 'dependence : {"iid", "serial", "spatial", None}, default None' in on_grids
