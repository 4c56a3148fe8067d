"""The steps of a robust regression: reweighted least squares, Newton's, and those of levels."""

import math
from typing import NamedTuple

from ..._base.arrays import Floats, Ints
from ..bundles import Pulse
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from . import categories
from .categories import Levels
from .vectors import combine, dot, eliminate, products, substitute

# The usual constants: each is 95 % efficient at the normal, in standard deviations.
_HUBER = 1.345
_BISQUARE = 4.685
# A level whose rows lie evenly about it can be a saddle of the bisquare. Adding this and taking it
# away rounds a weight to 2^-32, so that equal weights stay equal and noise cannot tip the level.
_ROUNDER = 2.0**20
# Newton's method needs every curvature above this share of that of least squares.
_WELL_CURVED = 0.1
# It also waits until no residual moves by more than this share of the scale.
_CALM = 0.05
# A residual is at rest below this share of the scale. So small a share of the rows may still move.
_AT_REST = 1e-7
_FEW_ROWS = 5e-4
#: The two phases of a fit, as values of ``redescends``.
HUBERS = False
BISQUARES = True
#: A fit has converged once a step is below this share of the scale.
SETTLED = 1e-11

#: The rows of ``scratch``: the variable, its weights and residuals, and room for the steps.
SCRATCH_ROWS = 8
Y, W, RESIDUAL, ROOT, SCALED, STEP_WEIGHTS, ROOM, ROOM_WEIGHTS = range(SCRATCH_ROWS)


class Workspace(NamedTuple):
    """For k covariates. Each row but those of ``normal`` holds the longest range."""

    design: Floats  # k rows
    basis: Floats  # k + 1 rows
    normal: Floats  # k + 2 by k + 1
    scratch: Floats
    rows: Ints
    active: Ints
    powers: Ints  # k, from ``RowData.powers``
    levels: Levels
    pulse: Pulse
    most_steps: int  # of each phase


@helper
def _factor(k: int, w: Floats, basis: Floats, normal: Floats, room: Floats) -> float:
    """Form and eliminate the normal equations for some weights. Return the least pivot."""
    for a in range(k):
        q = basis[a]
        for i in range(len(w)):
            room[i] = w[i] * q[i]
        products(basis, a, k, room[: len(w)], normal[a])
    return eliminate(normal, k)


@helper
def least_squares(k: int, n: int, workspace: Workspace) -> float:
    """Take one step of weighted least squares on the residuals, and return its length."""
    basis = workspace.basis
    normal = workspace.normal
    scratch = workspace.scratch
    levels = workspace.levels
    w = scratch[STEP_WEIGHTS][:n]
    scaled = scratch[SCALED]
    change = scratch[ROOM]
    residual = scratch[RESIDUAL]
    root = scratch[ROOT]
    for i in range(n):
        scaled[i] = residual[i] * root[i]

    if len(levels.counts):
        categories.weigh(w, root, levels)
        for a in range(k + 1):
            categories.sweep(basis[a] if a < k else scaled, w, root, levels, 1e-4)
    for i in range(n):
        change[i] = residual[i] * root[i] - scaled[i]
    length = math.sqrt(dot(change, change, w)) if len(levels.counts) else 0.0

    _factor(k, w, basis, normal, scratch[ROOM_WEIGHTS])
    coefficients = normal[k][:k]
    for i in range(n):
        scaled[i] *= w[i]
    products(basis, 0, k, scaled[:n], coefficients)
    length = greater(length, substitute(normal, coefficients))
    combine(basis, coefficients, change[:n])
    for i in range(n):
        residual[i] -= change[i] / root[i]
    return length / math.sqrt(n)


@inlined
def _robust_weight(residual: float, scale: float, redescends: bool) -> float:
    """Return the weight of Tukey's bisquare, or else of Huber's. Neither has a branch."""
    if redescends:
        ratio = residual / (_BISQUARE * scale)
        rest = greater(1 - ratio * ratio, 0.0)
        return (rest * rest + _ROUNDER) - _ROUNDER
    return lesser(1.0, _HUBER * scale / abs(residual))


@helper
def reweigh(n: int, scale: float, redescends: bool, scratch: Floats) -> None:
    w = scratch[W]
    residual = scratch[RESIDUAL]
    step_w = scratch[STEP_WEIGHTS]
    for i in range(n if redescends else 0):  # two plain loops become vector code
        step_w[i] = w[i] * _robust_weight(residual[i], scale, BISQUARES)
    for i in range(0 if redescends else n):
        step_w[i] = w[i] * _robust_weight(residual[i], scale, HUBERS)


@helper
def _count_moved(n: int, share: float, scale: float, scratch: Floats) -> int:
    """Count the residuals that the last ``least_squares`` moved by over a share of the scale."""
    change = scratch[ROOM]
    root = scratch[ROOT]
    residual = scratch[RESIDUAL]
    n_moved = 0
    for i in range(n):
        n_moved += abs(change[i]) > share * root[i] * greater(scale, abs(residual[i]) / _BISQUARE)
    return n_moved


@inlined
def is_calm(n: int, scale: float, scratch: Floats) -> bool:
    """Say whether the last ``least_squares`` moved every residual only a little.

    A row that is far out in a covariate moves much further than the step's length shows. While it
    does, the fit may still take it in, and so come to rest elsewhere.
    """
    return _count_moved(n, _CALM, scale, scratch) == 0


@inlined
def few_still_move(n: int, scale: float, scratch: Floats) -> bool:
    """Say whether the rows that still move are too few to matter. That needs many rows.

    Among thousands of small levels, a few always creep on for thousands of steps.
    """
    return _count_moved(n, _AT_REST, scale, scratch) + 1 <= _FEW_ROWS * n


@helper
def prepare_newton(k: int, n: int, scale: float, redescends: bool, workspace: Workspace) -> bool:
    """Factor the Hessian of the robust loss. Say whether it is safely positive definite."""
    scratch = workspace.scratch
    w = scratch[W]
    residual = scratch[RESIDUAL]
    curvatures = scratch[SCALED][:n]
    for i in range(n if redescends else 0):
        ratio = residual[i] / (_BISQUARE * scale)
        square = lesser(ratio * ratio, 1.0)
        curvatures[i] = w[i] * (1 - square) * (1 - 5 * square)
    for i in range(0 if redescends else n):
        curvatures[i] = w[i] if abs(residual[i]) < _HUBER * scale else 0.0
    least = _factor(k, curvatures, workspace.basis, workspace.normal, scratch[ROOM_WEIGHTS])
    return least > _WELL_CURVED


@helper
def newton(k: int, n: int, most: float, workspace: Workspace) -> float:
    """Return the length of a step with the prepared Hessian. Take it if that is under ``most``.

    The gradient is that of ``least_squares``, so both come to rest at the same fit.
    """
    scratch = workspace.scratch
    w = scratch[STEP_WEIGHTS]
    residual = scratch[RESIDUAL]
    root = scratch[ROOT]
    room = scratch[SCALED][:n]
    coefficients = workspace.normal[k][:k]
    for i in range(n):
        room[i] = residual[i] * root[i] * w[i]
    products(workspace.basis, 0, k, room, coefficients)
    length = substitute(workspace.normal, coefficients) / math.sqrt(n)
    if length < most:
        for i in range(n):
            room[i] = 0.0
        combine(workspace.basis, coefficients, room)
        for i in range(n):
            residual[i] -= room[i] / root[i]
    return length


@helper
def settle_levels(n: int, count: int, scale: float, redescends: bool, workspace: Workspace) -> bool:
    """Take the steps of a single category. Each level stops once it settles. Say if all have."""
    scratch = workspace.scratch
    active = workspace.active
    levels = workspace.levels
    residual = scratch[RESIDUAL]
    w = scratch[W]
    of_rows = levels.of_rows[0]
    sums = levels.means
    masses = levels.inverse_weights[0]
    for i in range(n):
        active[i] = i
    for _ in range(count):
        for i in active[:n]:
            sums[of_rows[i]] = masses[of_rows[i]] = 0.0
        for i in active[:n]:
            each = w[i] * _robust_weight(residual[i], scale, redescends)
            sums[of_rows[i]] += each * residual[i]
            masses[of_rows[i]] += each
        kept = 0
        for i in active[:n]:
            step = sums[of_rows[i]] / masses[of_rows[i]] if masses[of_rows[i]] > 0 else 0.0
            residual[i] -= step
            active[kept] = i
            kept = kept + (abs(step) > SETTLED * scale)
        n = kept
    return n == 0
