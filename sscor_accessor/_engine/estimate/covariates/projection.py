"""Weighted least squares on curves, lines and levels: the room for its kernels, and a plain fit."""

import numpy as np

from ...._base.arrays import Flags, Floats
from ...._kernels.covariates import least_squares, scores
from ...._kernels.covariates.least_squares import Design, Form
from .residuals import room_for_levels


def room_for_design(form: Form, codes: Floats, longest: int, stop: Flags) -> Design:
    """Make room for a basis. Its rows have the weight 1."""
    n_pieces = min(least_squares.MOST_SPLINE_PIECES, int(np.cbrt(longest)) + 1)
    n_vectors = 1 + len(form.powers) + form.n_curved * (1 + n_pieces)
    return Design(
        basis=np.empty((n_vectors, longest)),
        levels=room_for_levels(codes, longest, stop),
        w=np.ones(longest),
        ones=np.ones(longest),
        coefficients=np.empty((least_squares.MOST_VECTORS, n_vectors)),
    )


def room_for_ranking(longest: int) -> scores.Ranking:
    """Make room for one variable's ranks."""
    return scores.Ranking(
        points=np.empty((scores.POINT_ROWS, longest)),
        ordered=np.empty(longest),
        order=np.empty(longest, np.int64),
        table=np.empty(2 * longest + 1),
        tabled=np.zeros(1, np.int64),
    )


def residuals_of(
    vectors: Floats, numbers: Floats, codes: Floats, curved: bool = False
) -> tuple[Floats, int]:
    """Return what covariates leave of each vector, and their terms without the constant."""
    out, numbers, codes = (np.array(a, np.float64, order="C") for a in (vectors, numbers, codes))
    n = out.shape[1]
    n_curved = len(numbers) if curved else 0
    form = Form(n_curved, n_curved, np.zeros(len(numbers), np.int64))
    room = room_for_design(form, codes, n, np.zeros(1, bool))
    ranking = room_for_ranking(n)
    return out, least_squares.residuals(numbers, codes, np.arange(n), form, ranking, room, out)
