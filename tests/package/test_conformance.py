"""Every verb, in every view of both hosts, with each option that it takes.

A verb joins by its record in ``VERBS`` and its method. A view joins by its method, and is built
with the arguments of that method's own example.
"""

import ast
import inspect
import itertools
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sscor_accessor import schemas
from sscor_accessor._base.views import BaseView
from sscor_accessor._engine.request import Request
from sscor_accessor._engine.verbs import VERBS

from .. import samples
from ..checks import close

ROWS = 80
DF = samples.frame(ROWS, "ab", gaps=0.02)
PARTNER = samples.frame(ROWS, "c", seed=1).c
COLUMNS = {
    "weight": pd.Series(1.0 + np.arange(ROWS) % 3, DF.index),
    "covariate": samples.frame(ROWS, "z", seed=2).z,
    "key": pd.Series(np.arange(ROWS) // 2, DF.index),
}
HOSTS = {"pandas": lambda data: data, "xarray": lambda data: data.to_xarray()}
#: A value for each option, with any others that it needs.
OPTIONS = {
    "scale": {"scale": "mad"},
    "location": {"location": "median"},
    "margins": {"margins": "ranks"},
    "reweight": {"reweight": True},
    "min_periods": {"min_periods": 6},
    "numeric_only": {"numeric_only": True},
    "method": {"method": "joint"},
    "psd": {"psd": True},
    "shrinkage": {"shrinkage": 0.3},
    "weights": {"weights": COLUMNS["weight"]},
    "covar": {"covar": COLUMNS["covariate"]},
    "cluster_by": {"cluster_by": COLUMNS["key"]},
    "confidence_level": {"confidence_level": 0.9},
    "alternative": {"alternative": "less"},
    "interval": {"interval": "wald"},
    "dependence": {"dependence": "serial"},
    "pairs": {"pairs": "all"},
    "rho0": {"rho0": 0.2},
    "p_adjust": {"p_adjust": "holm"},
    "p_adjust_dim": {"p_adjust": "holm", "p_adjust_dim": ["variable"]},
    "permutations": {"permutations": 3, "rng": 0},
    "paired": {"paired": True},
    "window": {"window": 11},
    "top": {"top": 1},
    "intercept": {"intercept": True},
    "per": {"per": "week", "other": "time"},
}
NOT_OPTIONS = {"rng", "across", "groups"}
#: The combinations that are refused, each with its reason.
REASONS = "|".join(
    [
        "need the whole matrix",
        "not exchangeable",
        "works on one table",
        "takes no lags",
        "has no SSCM",
        "paired=True",
        "compare two at a time",
        "from groups= or from groupby",
        "at least two samples",
        "splits its rows twice",
        "rows in several samples",
        "already has",
        "needs the name 'time'",
    ]
)


def steps_of(view):
    """Return the names of the methods that give a further view."""
    methods = inspect.getmembers(type(view), inspect.isfunction)
    names = [name for name, _ in methods if not name.startswith("_")]
    return [name for name in names if name not in {*VERBS, "corrwith", "overview", "plot"}]


def then(view, name):
    """Take a step with the arguments of its example."""
    method = getattr(view, name)
    code = "\n".join(re.findall(r">>> (.*)", method.__doc__))
    call = next(
        node
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == name
    )
    call.func = ast.Name("method")
    result = eval(ast.unparse(call), {"method": method, "df": DF})
    assert isinstance(result, BaseView)
    return result


def view_of(host, chain):
    view = HOSTS[host](DF).sscor
    for name in chain:
        view = then(view, name)
    return view


def chains(host, depth):
    """Yield the sequences of so many steps that the classes of the views offer."""
    for start in chains(host, depth - 1) if depth else ():
        for name in steps_of(view_of(host, start)):
            try:
                view_of(host, (*start, name))
            except ValueError as error:
                assert re.search(REASONS, str(error))  # noqa: PT017
            else:
                yield (*start, name)
    if not depth:
        yield ()


def verbs_of(view):
    return [name for name, verb in VERBS.items() if hasattr(view, name) and verb.fields]


def run(host, view, verb, **options):
    """Return a verb's result, or None if it is refused with a reason."""
    method = getattr(view, verb)
    given = {k: HOSTS[host](v) if isinstance(v, pd.Series) else v for k, v in options.items()}
    if "other" in inspect.signature(method).parameters:
        given.setdefault("other", HOSTS[host](PARTNER))
    try:
        return method(**given)
    except ValueError as error:
        assert re.search(REASONS, str(error)), (verb, options)  # noqa: PT017
        return None


def label_names(result):
    return list(result.index.names) if hasattr(result, "index") else list(result.dims)


def assert_as_declared(result, verb, options):
    declared = VERBS[verb]
    if declared.is_matrix:
        assert np.isfinite(np.asarray(result, float)).any()
        return
    fields = {field.name: field for field in declared.fields}
    expected = [field.name for field in Request.of(verb, options).fields]
    assert set(expected) <= set(result)
    assert [name for name in result if name in fields] == [k for k in fields if k in result]
    for name in expected:
        assert fields[name].role == "row" or result[name].dtype == fields[name].dtype
        assert isinstance(result, pd.DataFrame) or result[name].attrs["long_name"]
        values = np.asarray(result[name])
        if fields[name].role != "row":
            assert not ((values < fields[name].low) | (values > fields[name].high)).any()


def options_of(view, verb):
    parameters = inspect.signature(getattr(view, verb)).parameters.values()
    names = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    return [OPTIONS[name] for name in names if name not in {*NOT_OPTIONS, "other"}]


SINGLE = [(host, chain) for host in HOSTS for depth in (0, 1) for chain in chains(host, depth)]
COMPOSED = [(host, chain) for host in HOSTS for depth in (2, 3) for chain in chains(host, depth)]
PAIRWISE = [name for name in VERBS if name not in ("sscm", "diagnose")]


@pytest.mark.parametrize(("host", "chain"), SINGLE, ids=str)
def test_every_verb_gives_its_declared_fields_with_every_option(host, chain):
    view = view_of(host, chain)
    for verb in (name for name in PAIRWISE if hasattr(view, name)):
        for options in ({}, *options_of(view, verb)):
            if (result := run(host, view, verb, **options)) is None:
                continue
            assert_as_declared(result, verb, options)
            if host == "pandas" and not VERBS[verb].is_matrix and not options:
                getattr(schemas, verb.upper()).validate(result)


@pytest.mark.parametrize("host", HOSTS)
def test_every_step_keeps_the_labels_of_those_before_it(host):
    plain = label_names(run(host, view_of(host, ()), "ci"))
    own = {}
    for _, chain in (each for each in SINGLE if each[0] == host and each[1]):
        names = label_names(run(host, view_of(host, chain), "ci"))
        own[chain[0]] = [name for name in names if name not in plain]
    for number, (_, chain) in enumerate(each for each in COMPOSED if each[0] == host):
        view = view_of(host, chain)
        if (result := run(host, view, "ci")) is None:
            continue
        expected = [name for step in chain for name in own[step]]
        if host == "xarray" and "Rolling" in repr(view):  # a step's own label tells its group
            expected = ["lag"] * ("lag" in expected) + ["time"]
        assert [name for name in label_names(result) if name not in plain] == expected, chain
        # The other verbs and the options take turns.
        verbs = [name for name in PAIRWISE if hasattr(view, name)]
        verb = verbs[number % len(verbs)]
        options = options_of(view, verb)[number % len(options_of(view, verb))]
        if (result := run(host, view, verb, **options)) is not None:
            assert_as_declared(result, verb, options)


@pytest.mark.parametrize("verb", PAIRWISE)
def test_the_hosts_agree(verb):
    views = {host: view_of(host, ["resample"] * VERBS[verb].compares_samples) for host in HOSTS}
    if not all(hasattr(view, verb) for view in views.values()):
        assert VERBS[verb].lists_rows
        return
    for options in options_of(views["xarray"], verb):
        if "p_adjust_dim" in options:
            continue
        table, arrays = (run(host, view, verb, **options) for host, view in views.items())
        assert (table is None) == (arrays is None)
        if isinstance(arrays, xr.DataArray):
            close(table, arrays)
        for name in table.select_dtypes("number") if isinstance(arrays, xr.Dataset) else ():
            close(table[name], arrays[name].to_numpy().ravel())


@pytest.mark.parametrize("verb", [name for name in PAIRWISE if not VERBS[name].lists_rows])
def test_top_keeps_the_strongest_rows_of_the_whole_table(verb):
    accessor = samples.frame(ROWS, "abcdef").sscor
    if "top" not in inspect.signature(getattr(accessor, verb)).parameters:
        with pytest.raises(TypeError, match=rf"^{verb}\(\) has no option 'top'"):
            getattr(accessor, verb)(top=3)
        return
    whole = getattr(accessor, verb)()
    request = Request.of(verb, {})
    if p_value := request.field("p-value"):
        order = whole[p_value].argsort()
    else:
        order = (-whole[request.field("estimate")].abs()).argsort()
    close(getattr(accessor, verb)(top=3), whole.iloc[order[:3]])


@pytest.mark.parametrize("host", HOSTS)
def test_wrong_arguments_name_the_method_and_no_private_class(host):
    view = view_of(host, ())
    for name, arguments in itertools.product([*verbs_of(view), *steps_of(view)], ([], [1] * 9)):
        if not arguments and inspect.getfullargspec(inspect.unwrap(getattr(view, name))).varkw:
            continue
        if arguments and name == "compare":  # it takes any number of samples
            continue
        with pytest.raises(TypeError, match=rf"^{name}\(\) "):
            getattr(view, name)(*arguments, **({} if arguments else {"engine": "numba"}))
