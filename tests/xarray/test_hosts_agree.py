"""pandas and xarray give the same numbers, in whatever order keys and row data come."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from .. import samples
from ..checks import close

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

ESTIMATORS = [
    {},
    {"margins": "ranks"},
    {"margins": "normal_scores"},
    {"scale": "mad", "location": "median"},
    {"min_periods": 15},
]
INFERENCE = [{}, {"dependence": "serial"}, {"alternative": "less", "confidence_level": 0.9}]
SHUFFLES = {"permutations": 19, "rng": 0}
# For each verb: its views, its own options, and the row data that it takes.
SEQUENCES = ["", "g", "s", "r", "l", "gr", "gl", "lg", "lr"]
ROW_DATA = ["weights", "covar"]
CLUSTERED = [*ROW_DATA, "cluster_by"]
VERBS = {
    "corr": (SEQUENCES, [{}], ROW_DATA),
    "ci": (SEQUENCES, [*INFERENCE, {"interval": "wald"}], CLUSTERED),
    "test": (SEQUENCES, [*INFERENCE, {"p_adjust": "holm"}, {"rho0": 0.3}, SHUFFLES], CLUSTERED),
    "cov": (SEQUENCES, [{}, {"scale": "sd"}], ["weights"]),
    "compare": (["g", "lg"], [*INFERENCE, {"p_adjust": "fdr_bh"}], CLUSTERED),
    "changepoint": (
        ["", "g", "s"],
        [{}, {"dependence": "serial"}, {"p_adjust": "holm"}, {"window": 11}],
        [],
    ),
}
CASES = [(verb, steps) for verb, (views, _, _) in VERBS.items() for steps in views]


def viewed(obj, steps, key):
    view, is_frame = obj.sscor, isinstance(obj, pd.DataFrame)
    for step in steps:
        if step == "g":
            view = view.groupby(key)
        elif step == "s":
            view = view.resample("MS") if is_frame else view.resample(time="MS")
        elif step == "r":
            view = view.rolling(20, 8) if is_frame else view.rolling(time=20, min_periods=8)
        else:
            view = view.lagged([-1, 0, 2]) if is_frame else view.lagged(time=[-1, 0, 2])
    return view


def long_form(result, transposed):
    """Return a pandas result as a table whose levels have xarray's names."""
    if "rho" not in result and "p_value" not in result:
        result = result.stack(future_stack=True).to_frame("rho")
    pair = ["variable", "variable_other"][:: -1 if transposed else 1]
    return result.rename_axis([*result.index.names[:-2], *pair])


@pytest.mark.parametrize(("verb", "steps"), CASES)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32 - 1))
def test_the_same_numbers(verb, steps, seed):
    rng, (_, own_options, takes) = np.random.default_rng([seed, *steps.encode()]), VERBS[verb]
    df = samples.frame(56, "abcd", seed, gaps=rng.choice([0, 0.05]))
    df["d"] = [df.d, df.d, 1.0, np.nan][rng.integers(4)]
    x, y = df[["a", "b"]], df[["c", "d"]] if rng.random() < 0.5 else None
    options = rng.choice(ESTIMATORS) | rng.choice(own_options)

    def shuffled(values, name):
        return pd.Series(values, df.index, name=name).sample(frac=1, random_state=rng)

    key = shuffled(np.arange(56) // 7 % 2, "key")
    covariate = [rng.normal(size=56), rng.choice(list("uvw"), 56).astype(object)][rng.integers(2)]
    data = {"weights": shuffled(rng.random(56) + 0.2, "w"), "covar": shuffled(covariate, "z")}
    data["cluster_by"] = shuffled(np.arange(56) // 7 * 10 + np.arange(56) % 2 + 2**60, "who")
    takes = [name for name in takes if name != "cluster_by" or "dependence" not in options]
    data = {name: data[name] for name in takes if rng.random() < 0.4 and "rng" not in options}

    extra = {"pairs": "all"} if verb not in ("corr", "cov") else {}
    extra |= {"pairwise": True} if verb in ("corr", "cov") and "r" in steps else {}
    sides = [] if y is None else [y]
    expected = getattr(viewed(x, steps, key), verb)(*sides, **options, **data, **extra)
    expected = long_form(
        expected, transposed="pairwise" in extra and (y is not None or "l" in steps)
    )

    ds = x.to_xarray()
    view = viewed(ds.chunk(time=(30, 0, 26)) if rng.random() < 0.3 else ds, steps, key.to_xarray())
    arrays = {name: values.to_xarray() for name, values in data.items()}
    found = getattr(view, verb)(*[side.to_xarray() for side in sides], **options, **arrays)
    found = found.to_dataset(name="rho") if verb in ("corr", "cov") else found
    if steps == "gr":  # xarray keeps the steps in their own order, without the key
        expected = expected.droplevel("key")
    found = found.compute(scheduler="synchronous").to_dataframe(expected.index.names)
    assert len(found) == len(expected)
    for name, column in expected.items():
        if name == "at":
            assert found[name].reindex(column.index).tolist() == column.tolist()
        else:
            close(found[name].reindex(column.index), column, 1e-7)


def test_both_hosts_record_the_min_periods_of_a_window():
    df = samples.frame()
    for view in (df.sscor.rolling(20), df.to_xarray().sscor.rolling(time=20)):
        assert view.ci().attrs["min_periods"] == 20
        assert view.ci(min_periods=9).attrs["min_periods"] == 9
