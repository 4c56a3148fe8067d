"""The fast paths for gaps, lags, windows and few rows give what each pair gives alone."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor import TiedDataWarning, stats
from sscor_accessor._engine.estimate.pairs import fit, fit_pairs, pairwise

from ... import oracle, samples
from ...benchmarks.timing import peak_bytes
from ...checks import close, run_python

pytestmark = pytest.mark.filterwarnings("ignore::sscor_accessor.TiedDataWarning")

SEEDS = st.integers(0, 2**32 - 1)
VALUES = {
    "smooth": lambda z: z,
    "cents": lambda z: np.round(z, 2),
    "tenths": lambda z: np.round(z, 1),
    "ratings": lambda z: np.clip(np.round(z), -3, 3),
    "nearly flags": lambda z: np.clip(np.round(z / 1.5), -1, 1),
    "zeros": lambda z: np.maximum(z, -0.1),
    "skewed": lambda z: np.exp(np.clip(3 * z, -30, 30)),
    "huge": lambda z: np.clip(z, -9, 9) * 1e300,
    "tiny": lambda z: z * 1e-300,
}


def alone(x, y, **options):
    """Gap-free input takes none of the shortcuts, and is checked against the oracle elsewhere."""
    keep = np.isfinite(x) & np.isfinite(y)
    return stats.corr(x[keep], y[keep], **options)


def gappy(kind, rows, columns, seed):
    """Columns with scattered gaps of several densities, late starts, and gaps in the tails."""
    rng, z = np.random.default_rng(seed), samples.t3(rows, columns, seed)
    gaps = rng.random(z.shape) < rng.choice([0, 0.004, 0.02, 0.1, 0.5], columns)
    gaps[: rng.integers(rows), -1] = True
    gaps[:, -2] |= np.abs(z[:, 0]) > 3
    return np.where(gaps, rng.choice([np.nan, np.inf, -np.inf], z.shape), VALUES[kind](z))


@pytest.mark.parametrize("kind", VALUES)
@settings(max_examples=12)
@given(rows=st.integers(4, 40) | st.integers(41, 700), seed=SEEDS)
def test_every_subset_has_the_scale_of_its_own_rows(kind, rows, seed):
    z = gappy(kind, rows, 16, seed)
    close(stats.corr(z)[:2], [[alone(x, y) for y in z.T] for x in z.T[:2]], 1e-9)


@pytest.mark.parametrize("scale", ["qn", "mad", "sd", "gini", None])
@pytest.mark.parametrize("location", ["spatial_median", "mean"])
def test_subsets_agree_with_the_oracle(scale, location):
    z, options = gappy("smooth", 300, 14, 0), {"scale": scale, "location": location}
    close(stats.corr(z, **options)[0], [oracle.corr(z[:, 0], y, **options) for y in z.T])


def test_subsets_keep_known_scales_counts_and_the_names_of_tied_variables():
    df = samples.frame(200, "abcdefgh", gaps=0.03)
    scales = pd.Series(np.arange(1.0, 9), df.columns)
    close(df.sscor.corr(scale=scales), (df / scales).sscor.corr(scale=None))
    present = df.notna().astype(int)
    close(df.sscor.ci(pairs="all", min_periods=190).n, (present.T @ present).values.ravel())
    with pytest.warns(TiedDataWarning, match="tied in 'f',"):
        df.assign(f=df.f.clip(1)).sscor.corr()


@pytest.mark.parametrize("gappy_columns", [2, 12])
def test_the_size_of_the_pieces_changes_nothing(gappy_columns, monkeypatch):
    df = pd.DataFrame(samples.t3(90, 12))
    df.iloc[:, :gappy_columns] = samples.with_gaps(df.values[:, :gappy_columns], 0.05)
    calls = [df.sscor.ci, df.sscor.rolling(40, 20).ci, df.sscor.lagged(range(-2, 3)).ci]
    expected = [call() for call in calls]
    monkeypatch.setattr(pairwise, "_SUBSETS", 50)
    monkeypatch.setattr(fit_pairs, "_STACK", 2 * df.size)
    for call, each in zip(calls, expected, strict=True):
        close(call(), each, 1e-9)


@pytest.mark.parametrize("kind", ["smooth", "tenths", "ratings"])
@pytest.mark.parametrize("least", [60, 100])
def test_windows_with_gaps_and_many_partners(kind, least):
    z = samples.with_gaps(VALUES[kind](samples.t3(130, 9)), 0.01)
    found = pd.DataFrame(z).sscor.rolling(100, least).corr().xs(0, level=1)
    windows = [z[max(0, stop - 100) : stop] for stop in range(1, 131)]
    close(found, [[alone(w[:, 0], y, min_periods=least) for y in w.T] for w in windows])


@pytest.mark.parametrize("kind", VALUES)
def test_a_long_slide_through_changes_of_scale(kind):
    z = samples.t3(900, 2, seed=3) * np.exp(np.sin(np.arange(900) / 60))[:, None]
    x, y = samples.with_gaps(VALUES[kind](z), 0.02).T
    found = pd.Series(x).sscor.rolling(150, 4).corr(pd.Series(y))
    stops = range(150, 901, 3)
    close(found[149::3], [alone(x[stop - 150 : stop], y[stop - 150 : stop]) for stop in stops])


@pytest.mark.parametrize("kind", ["smooth", "ratings"])
def test_many_lags_of_several_series(kind):
    z = samples.with_gaps(VALUES[kind](samples.t3(200, 5)), 0.01)
    x, y, lags = pd.DataFrame(z[:, :3]), pd.DataFrame(z[:, 3:]), [*range(-8, 9), 150, 400]
    expected = [[alone(x[a].values, y[b].shift(k).values) for b in y] for k in lags for a in x]
    close(x.sscor.lagged(lags).corr(y), expected)


def with_hints(call):
    """Make a call of modest size take the path of a wide one."""
    spy = mock.patch.object(fit.median_batched, "hints", wraps=fit.median_batched.hints)
    with mock.patch.object(fit, "_WORTH_COMPILING", 0), spy as hints:
        result = call()
    assert hints.called
    return result


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("rows", [4, 5, 9, 20, 48])
def test_many_pairs_of_few_rows(kind, rows):
    z = samples.t3(rows, 40, seed=rows)
    z[:, 1], z[:, 2], z[:, 3] = -3 * z[:, 0], z[:, 0] + 1e-7 * z[:, 2], 1
    z = VALUES[kind](z)
    close(with_hints(lambda: stats.corr(z)), stats.corr(z))


def test_short_windows_of_many_pairs_with_common_gaps():
    df = pd.DataFrame(samples.t3(60, 30))
    df.iloc[[20, 41]] = np.nan
    view = df.sscor.rolling(15, 4)
    close(
        with_hints(view.corr),
        pd.concat([view.corr(df[k]).stack(future_stack=True) for k in df], axis=1),
    )


def test_few_rows_agree_with_the_oracle():
    z = samples.t3(20, 70)
    close(with_hints(lambda: stats.corr(z))[0], [oracle.corr(z[:, 0], y) for y in z.T])


@pytest.mark.parametrize("gaps", [0, 0.01])
def test_a_wide_matrix_needs_little_beside_its_result(gaps):
    df = pd.DataFrame(samples.t3(20, 2000))
    df.iloc[:, :100] = samples.with_gaps(df.values[:, :100], gaps)
    df.iloc[:, :200].sscor.corr()
    assert peak_bytes(df.sscor.corr) < 1.3 * 8 * 2000**2


def test_a_result_beyond_the_memory_of_the_process_is_refused_before_any_work():
    pytest.importorskip("resource")
    code = """
        import resource, numpy, pandas, sscor_accessor
        resource.setrlimit(resource.RLIMIT_AS, (6 * 2**30,) * 2)
        try:
            pandas.DataFrame(numpy.eye(100, 30_000)).sscor.corr()
        except MemoryError as error:
            from sscor_accessor._kernels.marginals import summaries
            print(error, bool(summaries.of_one_range.dispatcher.signatures))
    """
    said = run_python(code)
    assert "6.706 GiB" in said
    assert said.split()[-1] == "False"
