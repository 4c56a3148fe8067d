"""The loop of ranks with covariates: ranges by variables. Those with equal rows share a basis."""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Array, Floats, Ints
from ..bundles import Pulse, Source
from ..compiler.jit import helper, kernel
from ..compiler.scalars import greater
from ..ranks.rank_features import NODES
from ..weights import Weights, weight, weights_of
from . import categories, latent, least_squares, scores
from .least_squares import Design, Form
from .scores import Ranking
from .transformation import Line, transform
from .vectors import dot


class Workspace(NamedTuple):
    """Room for the longest range, and the ``integrals`` that features come from."""

    usable: Ints  # the rows of the last variable, with those that are alone in a level
    rows: Ints
    ranking: Ranking
    design: Design
    line: Line
    room: Floats  # latent.ROOM_ROWS rows
    one_row: Array  # of features
    integrals: Floats
    pulse: Pulse


class Regressed(NamedTuple):
    """What is filled or amended, by variable. The ranges lie end to end."""

    features: Array  # flat and zeroed; or empty, and then the residuals are those of the scores
    residuals: Floats  # NaN, or FAR with a sign for a far value, which stays out of the fit
    stats: Floats


@helper
def _find_rows(x: Floats, marks: Floats, start: int, rows: Ints) -> tuple[int, bool]:
    """List the rows of the finite values that are not far. Say whether the list began so before."""
    n = 0
    is_same = True
    for i in range(len(x)):
        if math.isfinite(x[i]) and abs(marks[i]) != const.FAR:
            is_same &= rows[n] == start + i
            rows[n] = start + i
            n += 1
    return n, is_same


@helper
def _is_explained(ranking: Ranking, design: Design, room: Floats) -> bool:
    """Say whether the design leaves only noise of the values in ``room[0]``, or of their ranks."""
    n = len(design.w)
    sizes = room[3][:n]
    least_squares.centre(room[0][:n], room[4])
    for i in range(n):
        sizes[i] = abs(room[0, i])
        room[1, i] = ranking.points[scores.SHARE, i]
        room[2, i] = ranking.points[scores.MIDDLE, i]
    typical = least_squares.median_of(sizes, room[4])
    least_squares.take_out(room[:3], design)
    by_values = True
    of_shares = 0.0
    of_scores = 0.0
    for i in range(n):
        by_values &= abs(room[0, i]) <= 1e-9 * (sizes[i] + typical) + 1e-14
        of_shares = greater(of_shares, abs(room[1, i]))
        of_scores = greater(of_scores, abs(room[2, i]))
    return by_values or of_shares < 1e-6 or of_scores < 1e-6


@helper
def _rank(x: Floats, design: Design, n_usable: int, workspace: Workspace, stats: Floats) -> None:
    """Rank a variable in the design's rows. If lone rows were left out, count the others anew."""
    n = len(design.w)
    values = workspace.room[0]
    for i in range(n):
        values[i] = x[workspace.rows[i]]
    log_ties, mode = scores.rank(values, design.w, workspace.ranking)
    if n < n_usable:
        stats[const.COUNT] -= n_usable - n
        with_far = stats[const.COUNT] / greater(n, 1)  # far values still count, at the mean weight
        stats[const.WEIGHT_SUM] = dot(design.ones, design.ones, design.w) * with_far
        stats[const.EFFECTIVE] = least_squares.effective_rows(design) * with_far if n else 0.0
        stats[const.LOG_TIES] = log_ties
        stats[const.MODE_COUNT] = mode


@helper
def _regress(design: Design, n_terms: int, share: float, workspace: Workspace) -> bool:
    """Leave a ranked variable's slices and residuals in the room. Say whether it has any."""
    _, _, ranking, _, line, room, _, _, pulse = workspace
    pulse.done[0] += 0.15 * share
    if pulse.stop[0] or _is_explained(ranking, design, room):
        return False
    pulse.done[0] += 0.05 * share
    transform(ranking, design, n_terms, line, room)
    pulse.done[0] += 0.35 * share
    if pulse.stop[0]:
        return False
    latent.fit(ranking.points, design, room)
    pulse.done[0] += 0.2 * share
    return not pulse.stop[0]


@kernel
def regress(
    source: Source,
    turns: Ints,
    weights: Weights,
    covariates: tuple[Floats, Floats, Ints],
    form: Form,
    workspace: Workspace,
    out: Regressed,
) -> None:
    """Regress the variables in the order of ``turns``, which puts alike ones side by side.

    The ``covariates`` are as in ``regression.residuals``.
    """
    values, variables, starts, stops = source
    numbers, codes, sets = covariates
    rows = workspace.rows
    room = workspace.room
    share = 1 / (len(variables) * len(starts))
    offset = 0
    for r in range(len(starts)):
        span = slice(starts[r], stops[r])
        n = n_usable = size = n_terms = 0
        for turn in range(len(turns)):
            if workspace.pulse.stop[0]:
                return
            workspace.pulse.done[0] = (r * len(turns) + turn) * share
            s = turns[turn]
            variable = variables[s]
            x = values[variable]
            same_set = turn > 0 and sets[variable] == sets[variables[turns[turn - 1]]]
            marks = out.residuals[s][offset:]
            found, same_rows = _find_rows(x[span], marks, starts[r], workspace.usable)
            if not (same_set and same_rows and found == n_usable):
                n = n_usable = found
                for i in range(n):
                    rows[i] = workspace.usable[i]
                levels = workspace.design.levels
                n, rank = categories.number_shared(codes[sets[variable]], rows[:n], 0.0, levels)
                w = weights_of(weights, variable, r)[0]
                for i in range(n):
                    workspace.design.w[i] = weight(w, rows[i] - starts[r])
                size = n_terms = 0
                if n >= const.MIN_ROWS:
                    z = numbers[sets[variable]]
                    size, n_terms = least_squares.span(
                        z, rows[:n], rank, form, workspace.ranking, workspace.design
                    )

            if workspace.pulse.stop[0]:
                return
            design = least_squares.part_of(workspace.design, size, n)
            _rank(x, design, n_usable, workspace, out.stats[s, r])
            out.stats[s, r, const.N_COVARIATES] = n_terms
            if n - n_terms < const.MIN_ROWS:
                continue
            varies = _regress(design, n_terms, share, workspace)
            has_features = varies and out.features.shape[1] > 0
            if has_features:
                latent.find_features(workspace.integrals, design, room, workspace.one_row)
            elif varies:
                out.stats[s, r, const.HIDDEN] = latent.find_scores(design, room)
            for i in range(n):
                place = offset + rows[i] - starts[r]
                out.residuals[s, place] = room[latent.RESIDUAL, i] if varies else 0.0
                for node in range(NODES if has_features else 0):
                    out.features[s, place * NODES + node] = room[node, i]
        offset += stops[r] - starts[r]
