"""Residuals from a robust linear regression: Huber's steps, and then Tukey's bisquare.

Rows that are far out in a covariate count less. Every step is the same in any unit. Categories are
swept out in each step.
"""

import math

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Floats, Ints
from ..bundles import Source
from ..compiler.jit import helper, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, fill, if_above, lane_numbers, largest, load, total
from ..marginals.qn_select import select
from ..weights import Weights, weight, weights_of
from . import categories, steps
from .steps import (
    BISQUARES,
    HUBERS,
    RESIDUAL,
    ROOM,
    ROOM_WEIGHTS,
    ROOT,
    SCALED,
    SETTLED,
    STEP_WEIGHTS,
    W,
    Workspace,
    Y,
)
from .vectors import combine, dot, products, raise_times

_SD_PER_MAD = 1.482602218505602
# Beyond so many standard deviations of a covariate, a row's weight falls with their square.
_LEVERAGE_FROM = 2.0
# A covariate is collinear if the earlier ones leave less than this share of it.
_COLLINEAR = 1e-7
# A residual below this share of the variable's spread is rounding noise.
_EXPLAINED = 1e-9
# The spacing of single precision, relative to a value.
_SINGLE = 2.0**-23
# Rows that are alone in their level have the residual 0. Above this share they are dropped, as they
# would shrink the scale.
_MOST_ALONE = 1 / 3
_SIGNED = False
_ABSOLUTE = True
_NO_GUESS = 0.0
# The median absolute residual seldom changes by more than this share in a step, so it is first
# sought within that band.
_NEAR = 0.02
# Nearly all fits settle within this many steps. After that, each reversal of the scale halves its
# steps, down to the next share.
_USUAL_STEPS = 200
_MOST_DAMPING = 1 / 128
# Once reweighted least squares moves the fit by less than this share of the scale, Newton's method
# may take over.
_NEWTON_FROM = 0.02
# With fewer rows for each term, the fit can have several solutions close together.
_NEWTON_ROWS = 8


@helper
def _split_at(x: Floats, w: Floats, absolute: bool, value: float) -> tuple[float, float, float]:
    """Return the weight up to a value, the whole weight, and the next value above."""
    up_to = fill(0.0)
    mass = fill(0.0)
    negated_next = fill(-math.inf)
    for i in range(0, len(w), WIDTH):
        some = load(x, i)
        negated = fill(0.0) - some
        if absolute:
            some, negated = if_above(some, 0.0, some, negated), if_above(some, 0.0, negated, some)
        weights = if_above(len(w) - i, lane_numbers(), load(w, i), 0.0)
        mass += weights
        up_to += if_above(some, value, 0.0, weights)
        negated = if_above(some, value, negated, -math.inf)
        negated_next = if_above(negated, negated_next, negated, negated_next)
    return total(up_to), total(mass), -largest(negated_next)


@helper
def _median(x: Floats, n: int, absolute: bool, guess: float, scratch: Floats) -> float:
    """Return the weighted median, halfway between the middle two where there are two.

    A positive ``guess`` only saves time: the values near it are searched first.
    """
    x = x[:n]
    w = scratch[W][:n]
    values = scratch[ROOM]
    weights = scratch[ROOM_WEIGHTS]
    low, high = (1 - _NEAR) * guess, (1 + _NEAR) * guess
    below, mass, _ = _split_at(x, w, absolute, low)
    half = mass / 2 * (1 - 1e-12)
    if not (guess > 0 and below < half <= _split_at(x, w, absolute, high)[0]):
        low, high = -math.inf, math.inf
        below = 0.0
    kept = 0
    for i in range(n):
        value = abs(x[i]) if absolute else x[i]
        values[np.uintp(kept)] = value
        weights[np.uintp(kept)] = w[i]
        kept += (value > low) & (value <= high)
    if not kept:  # all values have overflowed
        return math.nan
    median = select(values[:kept], weights[:kept], half - below)
    up_to, _, above = _split_at(x, w, absolute, median)
    return median + (above - median) / 2 if up_to < mass / 2 * (1 + 1e-12) else median


@helper
def _basis(n: int, workspace: Workspace) -> int:
    """Span the centred covariates and 1, with far rows pulled in. Return the number of vectors.

    Collinear covariates are set to zero in ``design``, and then do not judge rows either.
    """
    design = workspace.design
    basis = workspace.basis
    scratch = workspace.scratch
    levels = workspace.levels
    root = scratch[ROOT]
    w = scratch[W][:n]
    weighted = scratch[SCALED][:n]
    along = workspace.normal[0]
    while True:
        for i in range(n):
            root[i] = 1.0
        for j in range(len(design)):
            if workspace.powers[j] != const.WITH_LEVERAGE:
                continue
            z = design[j]
            far = _LEVERAGE_FROM * _SD_PER_MAD * _median(z, n, _ABSOLUTE, _NO_GUESS, scratch)
            for i in range(n if far > 0 else 0):
                root[i] = lesser(root[i], far / abs(z[i]))
        categories.weigh(w, root, levels)
        size = 0
        again = False
        for j in range(0 if len(levels.counts) else -1, len(design)):  # levels span 1 already
            q = basis[size]
            reach = 0.0
            for i in range(n):
                q[i] = root[i] * (1.0 if j < 0 else design[j, i])
                reach = greater(reach, abs(q[i]))
            if not reach > 0:
                continue
            for i in range(n):
                q[i] /= reach
            before = dot(q, q, w)
            categories.sweep(q, w, root, levels, 1e-12)
            for _ in range(2):  # twice, to be orthogonal to rounding
                for i in range(n):
                    weighted[i] = -w[i] * q[i]
                products(basis, 0, size, weighted, along)
                combine(basis, along[:size], q[:n])
            after = dot(q, q, w)
            if after > _COLLINEAR * _COLLINEAR * before:
                factor = 1 / math.sqrt(after)
                for i in range(n):
                    q[i] *= factor
                size += 1
            else:
                again = True
                for i in range(n):
                    design[j, i] = 0.0
        if not again:
            return size


@helper
def _regress(k: int, n: int, rounding: float, share: float, workspace: Workspace) -> bool:
    """Find the residuals, which is a ``share`` of the kernel's work. Say whether the fit settled.

    ``rounding`` is the noise of single precision, relative to the spread.
    """
    scratch = workspace.scratch
    by_level = k == 0 and len(workspace.levels.counts) == 1
    has_newton = not len(workspace.levels.counts) and n >= _NEWTON_ROWS * k
    y = scratch[Y]
    w = scratch[W]
    residual = scratch[RESIDUAL]
    step_w = scratch[STEP_WEIGHTS]
    for i in range(n):
        residual[i] = y[i]
        step_w[i] = w[i]
    scale = spread = _median(y, n, _ABSOLUTE, _NO_GUESS, scratch)
    if not spread:  # most values are tied, so only least squares can make a start
        for i in range(n):
            spread += abs(y[i]) / n
        steps.least_squares(k, n, workspace)
    n_settled = 2
    damping = 1.0
    last_change = 0.0
    for redescends in (HUBERS, BISQUARES):
        newton_from = _NEWTON_FROM if has_newton else 0.0
        most = 0.0  # the longest Newton step that counts as progress, or 0 without a Hessian
        for step in range(workspace.most_steps):
            if workspace.pulse.stop[0]:
                return True
            if step < _USUAL_STEPS:
                workspace.pulse.done[0] += share / (2 * _USUAL_STEPS)
            before = scale
            if not redescends:
                scale = _SD_PER_MAD * _median(residual, n, _ABSOLUTE, scale / _SD_PER_MAD, scratch)
                if step >= _USUAL_STEPS:  # the scale and the fit may chase each other in a cycle
                    if (scale - before) * last_change < 0:
                        damping = greater(damping / 2, _MOST_DAMPING)
                    last_change = scale - before
                    scale = before + damping * last_change
            if not scale > (1.0 if redescends else 1e-3) * _EXPLAINED * spread:
                break
            if by_level and step and abs(scale - before) <= SETTLED * scale:
                is_at_rest = steps.settle_levels(n, _USUAL_STEPS, scale, redescends, workspace)
                before = scale
                if not redescends:  # it may only have paused, on a level that settled early
                    scale = _SD_PER_MAD * _median(
                        residual, n, _ABSOLUTE, scale / _SD_PER_MAD, scratch
                    )
                if is_at_rest and abs(scale - before) <= 100 * SETTLED * scale:
                    break
            steps.reweigh(n, scale, redescends, scratch)
            length = steps.newton(k, n, most, workspace) if most else math.inf
            if length < most:
                most = 0.6 * length
            else:
                length = steps.least_squares(k, n, workspace)
                most = 0.0
                if step >= _USUAL_STEPS and steps.few_still_move(n, scale, scratch):
                    break
                if length < newton_from * scale and steps.is_calm(n, scale, scratch):
                    newton_from = 0.5 * length / scale  # a failed try is repeated only nearer
                    most = 5 * length * steps.prepare_newton(k, n, scale, redescends, workspace)
            if length < SETTLED * scale:
                break
        else:
            n_settled -= 1
    noise = 4 * rounding if scale < rounding * spread else _EXPLAINED
    for i in range(n):
        if abs(residual[i]) <= noise * (spread + abs(y[i])):
            residual[i] = 0.0
    return n_settled == 2


@helper
def _centre(x: Floats, n: int, scratch: Floats) -> float:
    """Subtract the median. Return the spacing of values of single precision, over their MAD."""
    centre = _median(x, n, _SIGNED, _NO_GUESS, scratch)
    single = True
    whole = True
    for i in range(n):
        single &= np.float32(x[i]) == x[i]
        whole &= np.rint(x[i]) == x[i]
        x[i] -= centre
    if whole or not single:
        return 0.0
    spread = _median(x, n, _ABSOLUTE, _NO_GUESS, scratch)
    return _SINGLE * (1 + abs(centre) / spread) if spread > 0 else 0.0


@helper
def _fill_design(numbers: Floats, n: int, workspace: Workspace) -> float:
    """Copy and centre the covariates of the chosen rows. Return their noise, as ``_centre``."""
    rounding = 0.0
    for j in range(len(numbers)):
        z = workspace.design[j]
        for i in range(n):
            z[i] = numbers[j, workspace.rows[i]]
        if workspace.powers[j] > 0:
            raise_times(z[:n], workspace.powers[j])
        rounding += _centre(z, n, workspace.scratch)
    return rounding


@kernel
def residuals(
    source: Source,
    weights: Weights,
    covariates: tuple[Floats, Floats, Ints],
    workspace: Workspace,
    n_terms: Floats,
    out: Floats,
) -> int:
    """Write the residuals over NaN, with the ranges end to end, and each fit's covariates.

    The ``covariates`` are numbers and categories, each set by covariate by row, and the set that
    each variable uses. A variable is missing wherever a covariate is. Return the number of fits
    that did not settle.
    """
    values, variables, starts, stops = source
    numbers, all_codes, sets = covariates
    scratch = workspace.scratch
    rows = workspace.rows
    levels = workspace.levels
    share = 1 / (len(variables) * len(starts))
    offset = 0
    n_unsettled = 0
    for r in range(len(starts)):
        # Variables with the same rows and covariates share a basis, unless levels alter it.
        n = size = rank = 0
        of_design = 0.0
        for s in range(len(variables)):
            workspace.pulse.done[0] = (r * len(variables) + s) * share
            x = values[variables[s]]
            set_number = sets[variables[s]]
            is_same = s > 0 and set_number == sets[variables[s - 1]] and not len(levels.counts)
            found = 0
            for row in range(starts[r], stops[r]):
                if math.isfinite(x[row]):
                    is_same &= rows[found] == row
                    rows[found] = row
                    found += 1
            if not (is_same and found == n):
                codes = all_codes[set_number]
                n, rank = categories.number_shared(codes, rows[:found], _MOST_ALONE, levels)
                w = weights_of(weights, variables[s], r)[0]
                for i in range(n):
                    scratch[W, i] = weight(w, rows[i] - starts[r])
                if n >= const.MIN_ROWS:
                    of_design = _fill_design(numbers[set_number], n, workspace)
                    size = _basis(n, workspace)
            for i in range(n):
                scratch[Y, i] = x[rows[i]]
                scratch[RESIDUAL, i] = 0.0
            if n >= const.MIN_ROWS:
                rounding = _centre(scratch[Y], n, scratch) + of_design
                n_unsettled += not _regress(size, n, rounding, share, workspace)
                n_terms[s, r] = size + rank - 1
            for i in range(n):
                out[s, offset + rows[i] - starts[r]] = scratch[RESIDUAL, i]
        offset += stops[r] - starts[r]
    return n_unsettled
