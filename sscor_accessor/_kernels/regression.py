"""Residuals from a robust linear regression: Huber's steps, and then Tukey's bisquare.

Rows that are far out in a covariate count less. Every step is the same in any unit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._base import constants as const
from .._base.arrays import Floats, Ints
from .bundles import Source
from .jit import helper, kernel
from .qn_select import select
from .simd import WIDTH, fill, if_above, lane_numbers, load, total
from .weights import Weights, weight, weights_of

# The usual constants: each is 95 % efficient at the normal, in standard deviations.
_HUBER, _BISQUARE, _SD_PER_MAD = 1.345, 4.685, 1.482602218505602
# Beyond so many standard deviations of a covariate, a row's weight falls with their square.
_LEVERAGE_FROM = 2.0
# A covariate is collinear if the earlier ones leave less than this share of it.
_COLLINEAR = 1e-7
# A residual below this share of the variable's spread is rounding noise.
_EXPLAINED = 1e-9
_SETTLED, _MOST_STEPS = 1e-11, 200

#: The rows of ``scratch``: the variable, its weights and residuals, and room for the steps.
SCRATCH_ROWS = 8
_Y, _W, _RESIDUAL, _ROOT, _SCALED, _STEP_WEIGHTS, _ROOM, _ROOM_WEIGHTS = range(SCRATCH_ROWS)


class Workspace(NamedTuple):
    """For k covariates. Each row but those of ``normal`` holds the longest range."""

    design: Floats  # k rows
    basis: Floats  # k + 1 rows
    normal: Floats  # k + 1 by k + 3
    scratch: Floats


@helper
def _dot(a: Floats, b: Floats, w: Floats) -> float:
    summed = fill(0.0)
    for i in range(0, len(w), WIDTH):
        summed += if_above(len(w) - i, lane_numbers(), load(a, i) * load(w, i) * load(b, i), 0.0)
    return total(summed)


@helper
def _median(x: Floats, n: int, absolute: bool, scratch: Floats) -> float:
    """Return the weighted median, halfway between the middle two where there are two."""
    w, mass = scratch[_W], 0.0
    for i in range(n):
        mass += w[i]
    for i in range(n):
        scratch[_ROOM, i], scratch[_ROOM_WEIGHTS, i] = abs(x[i]) if absolute else x[i], w[i]
    median = select(scratch[_ROOM][:n], scratch[_ROOM_WEIGHTS][:n], mass / 2 * (1 - 1e-12))
    up_to, above = 0.0, math.inf
    for i in range(n):
        value = abs(x[i]) if absolute else x[i]
        up_to += w[i] * (value <= median)
        above = min(above, value if value > median else math.inf)
    return median + (above - median) / 2 if up_to < mass / 2 * (1 + 1e-12) else median


@helper
def _basis(design: Floats, basis: Floats, n: int, scratch: Floats) -> int:
    """Span the centred covariates and 1, with far rows pulled in. Return the number of vectors.

    Collinear covariates are set to zero in ``design``, and then do not judge rows either.
    """
    root, w = scratch[_ROOT], scratch[_W][:n]
    while True:
        root[:n] = 1.0
        for z in design:
            far = _LEVERAGE_FROM * _SD_PER_MAD * _median(z, n, True, scratch)
            for i in range(n if far > 0 else 0):
                root[i] = min(root[i], far / abs(z[i]))
        size, again = 0, False
        for j in range(-1, len(design)):
            q, largest = basis[size], 0.0
            for i in range(n):
                q[i] = root[i] * (1.0 if j < 0 else design[j, i])
                largest = max(largest, abs(q[i]))
            if not largest > 0:
                continue
            for i in range(n):
                q[i] /= largest
            before = _dot(q, q, w)
            for earlier in range(2 * size):  # twice, to be orthogonal to rounding
                other = basis[earlier % size]
                along = _dot(q, other, w)
                for i in range(n):
                    q[i] -= along * other[i]
            after = _dot(q, q, w)
            if after > _COLLINEAR * _COLLINEAR * before:
                for i in range(n):
                    q[i] /= math.sqrt(after)
                size += 1
            else:
                design[j, :n], again = 0.0, True
        if not again:
            return size


@helper
def _step(basis: Floats, n: int, normal: Floats, scratch: Floats) -> float:
    """Take one step of weighted least squares on the residuals, and return its length."""
    k, w, scaled = len(basis), scratch[_STEP_WEIGHTS][:n], scratch[_SCALED]
    for i in range(n):
        scaled[i] = scratch[_RESIDUAL, i] * scratch[_ROOT, i]
    for a in range(k):
        for b in range(a, k):
            normal[a, b] = _dot(basis[a], basis[b], w)
        normal[a, k], normal[a, k + 1] = _dot(basis[a], scaled, w), normal[a, a]
    for a in range(k):
        # A direction whose rows are all rejected keeps its coefficient.
        if not normal[a, a] > 1e-12 * normal[a, k + 1]:
            normal[a, a : k + 1] = 0.0
            normal[a, a] = 1.0
        for b in range(a + 1, k):
            for c in range(b, k + 1):
                normal[b, c] -= normal[a, b] / normal[a, a] * normal[a, c]
    length = 0.0
    for a in range(k - 1, -1, -1):
        for b in range(a + 1, k):
            normal[a, k] -= normal[a, b] * normal[b, k]
        normal[a, k] /= normal[a, a]
        length = max(length, abs(normal[a, k]))
    for i in range(n):
        fitted = 0.0
        for a in range(k):
            fitted += normal[a, k] * basis[a, i]
        scratch[_RESIDUAL, i] -= fitted / scratch[_ROOT, i]
    return length / math.sqrt(n)


@helper
def _regress(basis: Floats, n: int, normal: Floats, scratch: Floats) -> None:
    y, w, residual, step_w = scratch[_Y], scratch[_W], scratch[_RESIDUAL], scratch[_STEP_WEIGHTS]
    for i in range(n):
        residual[i], step_w[i] = y[i], w[i]
    scale = spread = _median(y, n, True, scratch)
    if not spread:  # most values are tied, so only least squares can make a start
        for i in range(n):
            spread += abs(y[i]) / n
        _step(basis, n, normal, scratch)
    for _ in range(_MOST_STEPS):
        scale = _SD_PER_MAD * _median(residual, n, True, scratch)
        if not scale > 1e-3 * _EXPLAINED * spread:
            break
        for i in range(n):
            step_w[i] = w[i] * min(1.0, _HUBER * scale / abs(residual[i]))
        if _step(basis, n, normal, scratch) < _SETTLED * scale:
            break
    for _ in range(_MOST_STEPS if scale > _EXPLAINED * spread else 0):
        for i in range(n):
            step_w[i] = w[i] * max(0.0, 1 - (residual[i] / (_BISQUARE * scale)) ** 2) ** 2
        if _step(basis, n, normal, scratch) < _SETTLED * scale:
            break
    for i in range(n):
        if abs(residual[i]) <= _EXPLAINED * (spread + abs(y[i])):
            residual[i] = 0.0


@kernel
def residuals(
    source: Source,
    weights: Weights | None,
    covariates: Floats,
    sets: Ints,
    workspace: Workspace,
    spent: Floats,
    out: Floats,
) -> None:
    """Write the residuals with the ranges end to end, and how many covariates each fit used.

    A variable has a gap wherever a covariate has.
    """
    (values, variables, starts, stops), (design, basis, normal, scratch) = source, workspace
    for s in range(len(variables)):
        x, z, found, offset = values[variables[s]], covariates[sets[variables[s]]], out[s], 0
        for r in range(len(starts)):
            w, n = weights_of(weights, variables[s], r), 0
            for row in range(starts[r], stops[r]):
                if math.isfinite(x[row]):
                    scratch[_Y, n], scratch[_W, n] = x[row], weight(w, row - starts[r])
                    for j in range(len(z)):
                        design[j, n] = z[j, row]
                    n += 1
            if n >= const.MIN_ROWS:
                for j in range(-1, len(z)):
                    each = scratch[_Y] if j < 0 else design[j]
                    centre = _median(each, n, False, scratch)
                    for i in range(n):
                        each[i] -= centre
                size = _basis(design, basis, n, scratch)
                _regress(basis[:size], n, normal, scratch)
                spent[s, r] = size - 1
            i = 0
            for row in range(starts[r], stops[r]):
                if math.isfinite(x[row]):
                    at = offset + row - starts[r]
                    found[at], i = scratch[_RESIDUAL, i] if n >= const.MIN_ROWS else 0.0, i + 1
            offset += stops[r] - starts[r]
