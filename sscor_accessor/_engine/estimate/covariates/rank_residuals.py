"""Ranks with covariates: rank first, and then regress the slices of the normal that ranks own.

It is the idea of probability-scale residuals (Li and Shepherd, 2012), for this estimator. Only the
order of a variable enters.
"""

import numpy as np

from ...._base.arrays import Array, Flags, Floats, Ints
from ...._kernels.bundles import Pulse, Source
from ...._kernels.covariates import latent, least_squares, rank_regression, scores
from ...._kernels.covariates.least_squares import Design, Form
from ...._kernels.covariates.transformation import MOST_PIECES, Line
from ...._kernels.ranks.rank_features import NODES
from ...._kernels.weights import NO_WEIGHTS, Weights
from ...data import RowData
from ..ranks.features import integrals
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


def _turns(source: Source, sets: Ints) -> Ints:
    """Order the variables so that those with the same rows and row data follow each other."""
    values, chosen, starts, stops = source
    gaps = np.packbits(np.isfinite(values[chosen, starts.min() : stops.max()]), axis=1)
    return np.array(sorted(range(len(chosen)), key=lambda s: (sets[chosen[s]], gaps[s].tobytes())))


def regress(
    source: Source,
    weights: Weights | None,
    row_data: RowData,
    pulse: Pulse,
    features: Array,
    stats: Floats,
    residuals: Floats,
) -> None:
    """Fill the ``features``, amend the ``stats``, and write the ``residuals``, as in ``Regressed``.

    A variable has a missing value wherever a covariate has, and where a row is alone in its level.
    """
    numbers, codes = (np.require(a, np.float64, ["C", "A", "W"]) for a in row_data.design())
    n_curved = row_data.kinds.count("covariates")
    # The ranks of a skewed covariate cannot follow its tail where effects add up. A single
    # covariate needs no such help, and so only its order counts.
    first_straight = 0 if numbers.shape[1] + codes.shape[1] > 1 else n_curved
    form = Form(n_curved, first_straight, row_data.powers)

    longest = (source.stops - source.starts).max() + 1
    size = MOST_PIECES + 3
    workspace = rank_regression.Workspace(
        usable=np.empty(longest, np.int64),
        rows=np.empty(longest, np.int64),
        ranking=room_for_ranking(longest),
        design=room_for_design(form, codes, longest, pulse.stop),
        line=Line(*np.empty((4, size)), *np.empty((2, size, size))),
        room=np.empty((latent.ROOM_ROWS, longest)),
        one_row=np.zeros(NODES, np.float32),
        integrals=integrals(),
        pulse=pulse,
    )
    features[:] = 0
    out = rank_regression.Regressed(
        features.reshape(len(features), features[0].size), residuals, stats
    )
    turns = _turns(source, row_data.sets)
    covariates = numbers, codes, row_data.sets
    rank_regression.regress(source, turns, weights or NO_WEIGHTS, covariates, form, workspace, out)
