"""The warning names outliers, guesses no keys among variables, and loses no robustness."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sscor_accessor._engine.diagnostics import checks  # noqa: F401 - it lists them
from sscor_accessor._engine.diagnostics.records import DataCheck, checks_of
from tests.studies import advice_keeps_robustness as study
from tests.studies.advice_on_public_data import random_panel
from tests.studies.common import BOTH
from tests.studies.common import said as said_if_any
from tests.studies.following import follow, last_line
from tests.studies.single_checks import own_courses

from ..checks import said

quiet = pytest.mark.filterwarnings("error::sscor_accessor.AssumptionWarning")


def pair(n=200, troubles=(), seed=0):
    return study.sample(np.random.default_rng(seed), 0.5, troubles, n)


@pytest.mark.parametrize("estimator", study.ESTIMATORS)
@pytest.mark.parametrize(
    "troubles", [("20 % outliers",), ("skew", "10 % outliers"), ("ties", "20 % outliers")]
)
def test_the_last_line_does_not_raise_the_error(estimator, troubles):
    options = study.ESTIMATORS[estimator]
    before, after, *_ = study.outcome(np.random.default_rng(0), 15, options, troubles)
    assert after < before + 0.02


@pytest.mark.parametrize("corner", [-8, 8])
def test_outliers_are_named_on_either_side(corner):
    df = pair() * [1, -1]
    df.iloc[:20] += corner
    assert said(df.sscor.corr).startswith("Outliers in")


def test_outliers_are_named_and_heavy_tails_are_not():
    told = {name: shares for name, *shares in study.told_of_outliers(np.random.default_rng(0), 30)}
    assert min(map(float, told["10 % outliers"])) >= 90
    assert max(map(float, told["clean t3"] + told["clean Cauchy"])) < 7
    df = pair(troubles=["10 % outliers"])
    with_them, without = df.sscor.corr().x.y, df[df.x < 6].sscor.corr().x.y
    assert f"10 % of the rows move it from {without:.2f} to {with_them:.2f}" in said(df.sscor.corr)


@quiet
@pytest.mark.parametrize("options", [{"reweight": True}, BOTH])
def test_a_group_that_gets_no_weight_is_counted(options):
    pair(troubles=["10 % outliers"]).sscor.corr(**options)
    text = said(pair(troubles=["20 % outliers"]).sscor.corr, **options)
    assert "40 of 200" in text
    assert "Pass" not in text


@quiet
def test_ranks_are_not_advised_for_outliers_that_pass_for_a_long_tail():
    df = pair(400) + 2
    df.iloc[::8] += [9, 0]
    df.iloc[::8, 1] = df.y.min() + df.y.iloc[::8].abs() / 10
    assert "lie apart" in said(df.sscor.corr, **BOTH)
    last = follow(df, "df.sscor.corr({})", answer=None)[-1]
    assert last.options == {"reweight": "True"}
    assert last.result.x.y == pytest.approx(0.5, abs=0.1)
    for spread in (1, 2, 3):
        np.exp(spread * pair(400)).sscor.corr(**BOTH)


def test_outliers_among_rounded_values_do_not_pass_for_skew():
    for seed in range(10):
        df = pair(troubles=["ties", "20 % outliers"], seed=seed)
        assert "Skew" not in said_if_any(df.sscor.corr, reweight=True)[1]


def test_a_note_on_ties_does_not_bring_such_ranks_back():
    df = pair(400) + 2
    df.iloc[::8] = [11, 0] + pair(50).to_numpy() / 10
    text = said_if_any(df.assign(binary=df.index.day > 20).sscor.corr, reweight=True)[1]
    assert "Most values are tied" in text
    assert "lie apart" in text
    assert not last_line(text)


@quiet
def test_outliers_that_hardly_move_the_estimate_are_not_named():
    study.sample(np.random.default_rng(0), 0.99, ["5 % outliers"]).sscor.corr()


def test_skewed_residuals_are_seen_in_a_reweighted_call():
    rng, days = np.random.default_rng(0), pd.date_range("2000", periods=3000, name="time")
    wet = 1 + 0.8 * np.sin(2 * np.pi * days.day_of_year.to_numpy() / 365.25)
    rain = pd.DataFrame(rng.gamma(0.6, size=(3000, 2)) * wet[:, None], days)
    text = said(rain.sscor.test, reweight=True, covar="time.annual_cycle")
    assert last_line(text)["margins"] == "ranks"


def test_subjects_with_a_course_of_their_own_are_clusters_in_any_order():
    df = own_courses(np.random.default_rng(0))
    for rows in (df, df.sort_index(), df.sort_index(level="year")):
        assert said(rows.sscor.test).endswith('Pass cluster_by="firm".')


def test_a_course_that_all_subjects_share_makes_no_clusters_of_them():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(30), range(8)], names=["firm", "year"])
    shared = np.tile(np.arange(8), 30)[:, None] / 2
    df = pd.DataFrame(rng.normal(size=(240, 2)) + shared, index)
    assert 'same "firm"' not in said(df.sscor.test)


def panel_with_columns(seed):
    df, _ = random_panel(np.random.default_rng(seed))
    return df.reset_index(drop=df.index.names[0] is None)


@settings(max_examples=25, deadline=None)
@given(seed=st.integers(0, 9999), names=st.permutations(["id", "year", "number_of", "wave", "u"]))
def test_the_names_of_the_columns_change_no_finding(seed, names):
    df = panel_with_columns(seed)
    texts = []
    for labels in (["q0", "q1", "q2", "q3"], names):
        renamed = df.set_axis(labels[: df.shape[1]], axis=1)
        text = said_if_any(renamed.sscor.test, numeric_only=True)[1]
        for at, label in enumerate(renamed):
            text = re.sub(rf"(?<=['\"(]){label}(?=['\").])", f"q{at}", text)
        texts.append(text)
    assert texts[0] == texts[1]


@settings(max_examples=25, deadline=None)
@given(seed=st.integers(0, 9999))
def test_the_order_of_the_rows_changes_no_finding_about_a_key(seed):
    df, _ = random_panel(np.random.default_rng(seed))
    found = [
        re.findall(
            r"(?:Rows with the same|Within each)[^\n]*?\. ",
            said_if_any(rows.sscor.test, numeric_only=True, **BOTH)[1],
        )
        for rows in (df, df.sample(frac=1, random_state=seed))
    ]
    assert found[0] == found[1]


@settings(max_examples=25, deadline=None)
@given(seed=st.integers(0, 9999), estimator=st.sampled_from(list(study.ESTIMATORS.values())))
def test_no_advice_names_an_option_that_the_call_has(seed, estimator):
    df, options = random_panel(np.random.default_rng(seed))
    for each in follow(df, "df.sscor.test(numeric_only=True, {})", options | estimator):
        for name, value in each.options.items():
            assert not re.search(rf"(use |Pass .*){re.escape(f'{name}={value}')}", each.text)


def test_a_variable_and_a_column_of_blanks_are_no_keys():
    rng = np.random.default_rng(0)
    who = rng.permutation(400) // 10
    df = pair(400).reset_index(drop=True) + rng.normal(size=(40, 2))[who]
    words = pd.Series([f"id {k}" for k in who])
    assert 'cluster_by="who"' in said(df.assign(who=words).sscor.test, numeric_only=True)
    for column in (who, words.where(who < 34, " ")):
        assert "who" not in said_if_any(df.assign(who=column).sscor.test, numeric_only=True)[1]


def test_a_check_supersedes_only_checks_that_exist():
    found = checks_of(DataCheck)
    named = {name for each in found for name in each.supersedes + each.supersedes_in_its_variables}
    assert named <= {each.name for each in found}
    assert len({each.name for each in found}) == len(found)
