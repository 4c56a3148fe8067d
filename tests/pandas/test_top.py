"""``top=`` gives the head of the sorted table."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor import set_options
from sscor_accessor._engine.estimate.pairs import batches

from .. import samples
from ..benchmarks.timing import peak_bytes
from ..checks import close

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

ROWS = pd.Series(np.arange(40.0))
OPTIONS = [
    {},
    {"weights": 1 + ROWS % 3},
    {"covar": np.sin(ROWS)},
    {"dependence": "serial"},
    {"cluster_by": ROWS // 4},
    {"interval": "wald"},
    {"alternative": "less"},
    {"alternative": "greater", "rho0": 0.3},
    {"rho0": 0.6},
    {"permutations": 19, "rng": 0},
    {"pairs": "all"},
    {"weights": 1 + ROWS % 3, "covar": np.sin(ROWS), "alternative": "greater"},
    {"weights": 1 + ROWS % 3, "dependence": "serial", "pairs": "all"},
    {
        "cluster_by": [2**60 + ROWS.astype(int) // 4, ROWS % 4],
        "covar": (ROWS % 3).astype("category"),
    },
    {"location": "joint_spatial_median"},
]


def in_small_batches(call, threads, **options):
    with mock.patch.multiple(batches, BATCH=2000, LEAST=500), set_options(threads=threads):
        return call(**options)


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options))
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1))
def test_it_is_the_head_of_the_sorted_table(options, seed):
    rng = np.random.default_rng([seed, *"".join(options).encode()])
    z = samples.t3(40, 14, seed) * rng.choice([-1, 1], 14)
    z[:, 1], z[:, 2], z[:, 3], z[:, 4] = (
        z[:, 0],
        -z[:, 0],
        1,
        z[:, 4] > 2,
    )  # ties in the order, and NaN
    z[:, 8], z[3:, 9] = np.nan, np.nan
    df = pd.DataFrame(samples.with_gaps(z, rng.choice([0, 0.03]), seed))
    margins = "raw" if "location" in options else rng.choice(["raw", "ranks"])
    options = options | {
        "margins": str(margins),
        "other": df[[5, 6, 7]] ** 3 if rng.random() < 0.3 else None,
    }
    top, threads = int(rng.choice([1, 7, 30, 500])), int(rng.integers(1, 5))

    p_adjust = str(rng.choice(["bonferroni", "holm", "fdr_bh", "fdr_by"]))
    full = df.sscor.test(p_adjust=p_adjust, **options)
    head = full.iloc[np.lexsort([-full.statistic.abs(), full.p_value])[:top]]
    found = in_small_batches(df.sscor.test, threads, top=top, p_adjust=p_adjust, **options)
    pd.testing.assert_frame_equal(
        found.drop(columns="p_adjusted"), head.drop(columns="p_adjusted"), rtol=1e-12
    )
    if p_adjust.startswith("fdr") and top < 500:
        assert not (found.p_adjusted < head.p_adjusted * (1 - 1e-9)).any()
    else:
        close(found.p_adjusted, head.p_adjusted)
    if "pairs" not in options:
        assert found.attrs["family_size"] == full.p_value.count()

    options = {k: v for k, v in options.items() if k not in ("rho0", "permutations", "rng")}
    full = df.sscor.ci(**options)
    head = full.iloc[np.argsort(-full.rho.abs().to_numpy(), kind="stable")[:top]]
    pd.testing.assert_frame_equal(
        in_small_batches(df.sscor.ci, threads, top=top, **options), head, rtol=1e-12
    )


def test_an_empty_column_with_weights_hides_no_pair():
    rng = np.random.default_rng(0)
    df = pd.DataFrame(rng.normal(size=(100, 12)))
    df[11] = df[10] + 0.3 * rng.normal(size=100)
    df = df.mask(rng.random(df.shape) < 0.05).assign(empty=np.nan)
    best = in_small_batches(df.sscor.test, 1, weights=pd.Series(rng.uniform(0.5, 2, 100)), top=1)
    assert best.index[0] == (10, 11)


def test_its_memory_does_not_grow_with_the_pairs():
    df = pd.DataFrame(samples.t3(20, 4000))
    df.iloc[:, :9].sscor.test(top=5, margins="ranks")
    assert peak_bytes(lambda: df.sscor.test(top=100, margins="ranks")) < 8 * 4000**2 / 2


def test_views_and_bad_counts_are_refused():
    df = samples.frame()
    with pytest.raises(ValueError, match="sort the result"):
        df.sscor.rolling(20).ci(top=3)
    with pytest.raises(ValueError, match="top must be"):
        df.sscor.test(top=0)
