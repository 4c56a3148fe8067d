"""The compiled least squares of ranks, against dummies and scipy."""

import numba
import numpy as np
import pytest
from scipy import special

from sscor_accessor._engine.estimate.covariates.rank_residuals import residuals_of
from sscor_accessor._kernels.covariates import scores

from ...checks import close, relatively


@pytest.mark.parametrize("n_categories", [1, 2, 3])
@pytest.mark.parametrize("linked", [True, False])
def test_weakly_linked_levels_give_the_residuals_of_dummies(n_categories, linked):
    rng = np.random.default_rng(n_categories)
    firm = np.repeat(np.arange(200), 2)
    period = firm // 4 + np.tile([0, 1], 200) + (0 if linked else 5 * (firm >= 100))
    codes = np.array([firm, period, rng.integers(5, size=400)])[:n_categories]
    numbers = np.array([rng.normal(size=400), firm**2])  # the levels span the second
    vectors = rng.normal(size=(40, 400)) + period / 3
    design = np.vstack([numbers / 1e3, *(c == np.unique(c)[:, None] for c in codes)]).T

    found, n_terms = residuals_of(vectors, numbers, codes)
    close(found, vectors - (design @ np.linalg.lstsq(design, vectors.T)[0]).T)
    assert n_terms == np.linalg.matrix_rank(design) - 1


def test_normal_scores_are_accurate_far_into_the_tails():
    score = numba.njit(lambda share: scores._normal_score(share))
    shares = [1e-290, 1e-12, 1e-4, 0.02, 0.3, 0.499, 0.7, 1 - 1e-9]
    relatively(list(map(score, shares)), special.ndtri(shares), 1e-12)
