"""The compiled least squares of ranks, against dummies and scipy."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import special

from sscor_accessor._engine.estimate.covariates.rank_residuals import (
    room_for_design,
    room_for_ranking,
)
from sscor_accessor._kernels.compiler.jit import kernel
from sscor_accessor._kernels.covariates import categories, scores
from sscor_accessor._kernels.covariates.least_squares import Form, part_of, span, take_out

from ...checks import close, relatively


@kernel
def take_all_out(numbers, codes, rows, form, ranking, room, vectors):
    size, n_terms = span(
        numbers, rows, categories.number(codes, rows, room.levels), form, ranking, room
    )
    take_out(vectors, part_of(room, size, len(rows)))
    return n_terms


def residuals_of(vectors, numbers, codes):
    out, codes, n = vectors.copy(), codes.astype(float), vectors.shape[1]
    form = Form(0, 0, np.zeros(len(numbers), np.int64))
    room = room_for_design(form, codes, n, np.zeros(1, bool))
    return out, take_all_out(numbers, codes, np.arange(n), form, room_for_ranking(n), room, out)


@pytest.mark.xdist_group("least squares")
@pytest.mark.parametrize("n_categories", [1, 2, 3])
@pytest.mark.parametrize("linked", [True, False])
def test_weakly_linked_levels_give_the_residuals_of_dummies(n_categories, linked):
    rng = np.random.default_rng(n_categories)
    firm = np.repeat(np.arange(200), 2)
    period = firm // 4 + np.tile([0, 1], 200) + (0 if linked else 5 * (firm >= 100))
    codes = np.array([firm, period, rng.integers(5, size=400)])[:n_categories]
    numbers = np.array([rng.normal(size=400), firm**2])  # the levels span the second
    vectors = rng.normal(size=(16, 400)) + period / 3
    design = np.vstack([numbers / 1e3, *(c == np.unique(c)[:, None] for c in codes)]).T

    found, n_terms = residuals_of(vectors, numbers, codes)
    close(found, vectors - (design @ np.linalg.lstsq(design, vectors.T)[0]).T)
    assert n_terms == np.linalg.matrix_rank(design) - 1


def test_normal_scores_are_accurate_far_into_the_tails():
    score = numba.njit(lambda share: scores.normal_score(share))
    shares = [1e-290, 1e-12, 1e-4, 0.02, 0.3, 0.499, 0.7, 1 - 1e-9]
    relatively(list(map(score, shares)), special.ndtri(shares), 1e-12)


def test_a_long_chain_of_levels_gives_each_links_own_fit_in_any_order():
    links = np.arange(1400) // 7
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(1400, 2))).assign(link=links)
    df = df.assign(a=links // 2, b=(links + 1) // 2)
    # The levels form a tree, so their effects can give each link any value.
    for margins in ("raw", "ranks"):
        expected = df[[0, 1, "link"]].sscor.corr(covar="C(link)", margins=margins)
        for rows in (df, df.sample(frac=1, random_state=0)):
            found = rows.drop(columns="link").sscor.corr(covar=["C(a)", "C(b)"], margins=margins)
            close(found, expected, 1e-5)
