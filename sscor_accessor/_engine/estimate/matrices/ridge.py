"""The generalised graphical ridge (van Wieringen, 2019), for a stack of matrices.

For estimates R and penalties V, it finds the precision matrix K that minimises

    <K, R> - log det K + sum(V K^2) / 2.

Its inverse is C = R + V K, cell by cell. So V says how far each cell may move. Where a cell has no
estimate, K is held at zero. Each matrix of a stack takes its own steps, as it would alone.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...._base.arrays import Array, Flags, Floats
from .shape import to_correlation

_MOST_NEWTON_STEPS = 200
_MOST_INNER_STEPS = 300
_MOST_HALVINGS = 40
# Convergence tolerance: the root mean square of the relative errors in C's eigenvalues.
_ACCURACY = 1e-8
# The objective is self-concordant, so a full step with a smaller decrement always goes downhill.
_SURELY_DOWNHILL = 0.5
# No eigenvalue of C stays below this, so that Cholesky's method succeeds in floating point.
_LEAST_EIGENVALUE = 1e-9
# While K's eigenvalues stay below this, the Newton step is solved in single precision, which takes
# half the time.
_BENIGN = 100.0

#: Raises if the call was interrupted. It is called before each step of cubic cost.
Check = Callable[[], None]


class _Problem(NamedTuple):
    """Stacks of R and V, and which cells have an estimate."""

    rho: Floats
    penalty: Floats
    measured: Flags

    def take(self, chosen: Flags) -> "_Problem":
        """Keep the marked matrices. If those are all, nothing is copied."""
        if chosen.all():
            return self
        return _Problem(self.rho[chosen], self.penalty[chosen], self.measured[chosen])


class _Point(NamedTuple):
    """A stack of K, with their eigenvalues, eigenvectors and values of the objective."""

    precision: Floats
    values: Floats
    vectors: Floats
    objective: Floats

    def take(self, chosen: Flags) -> "_Point":
        return self if chosen.all() else _Point(*(stack[chosen] for stack in self))

    def put(self, chosen: Flags, other: "_Point") -> None:
        for stack, new in zip(self, other, strict=True):
            stack[chosen] = new


def _dot(a: Floats, b: Floats) -> Floats:
    """Return the inner product of each two matrices."""
    return np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1))


def _compose(values: Floats, vectors: Floats) -> Floats:
    """Return the matrices with these positive eigenvalues and these eigenvectors."""
    root = vectors * np.sqrt(values)[:, None, :]
    return root @ root.mT


def _evaluate(problem: _Problem, precision: Floats, check: Check) -> _Point:
    """Return a point. Its objective is infinite unless K is positive definite."""
    check()
    values, vectors = np.linalg.eigh(precision)
    log_determinant = np.log(np.abs(values) + 1e-300).sum(axis=1)
    penalty = _dot(precision, problem.penalty * precision) / 2
    objective = _dot(precision, problem.rho) + penalty - log_determinant
    return _Point(precision, values, vectors, np.where(values[:, 0] > 0, objective, np.inf))


def _start(problem: _Problem, check: Check) -> Floats:
    """Return a first K, which would be the answer if all penalties were equal."""
    check()
    r, vectors = np.linalg.eigh(problem.rho)
    check()
    # Each eigenvector gets the mean penalty of its own cells, so that nearly identical variables
    # start with a high correlation.
    squares = vectors**2
    penalty = (squares * (problem.penalty @ squares)).sum(axis=1)
    # C has the eigenvalues r / 2 + sqrt(r^2 / 4 + V). For r < 0 that form would cancel.
    larger_root = np.abs(r) / 2 + np.sqrt(r * r / 4 + penalty)
    values = np.where(r > 0, larger_root, penalty / larger_root).clip(_LEAST_EIGENVALUE)
    deviations = np.sqrt((squares * values[:, None, :]).sum(axis=2))
    precision = _compose(1 / values, vectors)
    precision *= deviations[:, :, None]
    precision *= deviations[:, None, :]
    # K must be 0 in unmeasured cells.
    precision[~problem.measured.all(axis=(1, 2))] = np.eye(r.shape[1])
    return precision


def _conjugate_gradients(
    hessian: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    downhill: Array,
    check: Check,
) -> Array:
    """Solve hessian(D) = downhill for D, as closely as a Newton step needs."""
    step = np.zeros_like(downhill)
    residual = downhill.copy()
    direction = precondition(residual)
    size = _dot(residual, direction)
    # Far from the minimum a rough step serves. Near it, this keeps the convergence quadratic.
    enough = np.maximum(size * size.clip(max=0.02), _ACCURACY**2 * step.shape[-1])
    for _ in range(_MOST_INNER_STEPS):
        if not (going := size > enough).any():
            break
        check()
        image = hessian(direction)
        # A matrix that has finished takes steps of length 0, so the others cannot change it.
        length = np.divide(size, _dot(direction, image), out=np.zeros_like(size), where=going)
        step += length[:, None, None] * direction
        image *= length[:, None, None]
        residual -= image
        del image
        check()
        preconditioned = precondition(residual)
        new_size = _dot(residual, preconditioned)
        turn = np.divide(new_size, size, out=np.zeros_like(size), where=going)
        direction *= turn[:, None, None]
        direction += preconditioned
        del preconditioned
        size = new_size
    return step


def _preconditioner(
    problem: _Problem, point: _Point, covariance: Floats, dtype: DTypeLike, check: Check
) -> Callable[[Array], Array]:
    """Return a rough inverse of the Hessian, in two parts.

    The first is about the Hessian's diagonal in C's eigenbasis. It treats K's diagonal as
    penalised, which it is not. The second part corrects the diagonal.
    """
    diagonal = np.arange(covariance.shape[-1])
    squares = covariance**2
    squares[:, diagonal, diagonal] += 1e-3
    check()
    for_diagonal = np.linalg.inv(squares).astype(dtype, copy=False)
    check()
    vectors = point.vectors.astype(dtype, copy=False)
    squares = vectors**2
    curvatures = squares.mT @ problem.penalty.astype(dtype, copy=False) @ squares
    variances = 1 / point.values
    curvatures += variances[:, :, None] * variances[:, None, :]

    def precondition(residual: Array) -> Array:
        result = vectors.mT @ residual @ vectors
        result /= curvatures
        result = vectors @ result
        result = result @ vectors.mT
        correction = for_diagonal @ residual[:, diagonal, diagonal, None]
        result[:, diagonal, diagonal] += correction[..., 0]
        result *= problem.measured
        return result

    return precondition


def _newton_step(
    problem: _Problem, point: _Point, dtype: DTypeLike, check: Check
) -> tuple[Floats, Floats]:
    """Solve C D C + V D = -gradient for D, in a ``dtype``. Also return Newton's decrement."""
    check()
    covariance = _compose(1 / point.values, point.vectors)
    precondition = _preconditioner(problem, point, covariance, dtype, check)
    downhill = covariance - problem.rho
    downhill -= problem.penalty * point.precision
    downhill *= problem.measured
    downhill = downhill.astype(dtype, copy=False)
    covariance = covariance.astype(dtype, copy=False)
    penalty = problem.penalty.astype(dtype, copy=False)

    def hessian(direction: Array) -> Array:
        image = covariance @ direction @ covariance
        image += penalty * direction
        image *= problem.measured
        return image

    step = _conjugate_gradients(hessian, precondition, downhill, check)
    step = (step + step.mT).astype(np.float64, copy=False) / 2
    return step, np.sqrt(np.abs(_dot(downhill, step)))


def _newton_steps(problem: _Problem, point: _Point, check: Check) -> tuple[Floats, Floats]:
    """Take each step in single precision if that is safe. The exact gradient keeps the accuracy."""
    is_benign = point.values[:, -1] < _BENIGN
    if is_benign.all() or not is_benign.any():
        return _newton_step(problem, point, np.float32 if is_benign[0] else np.float64, check)
    step = np.empty_like(point.precision)
    decrement = np.empty(len(step))
    for chosen in (is_benign, ~is_benign):
        part = problem.take(chosen), point.take(chosen)
        step[chosen], decrement[chosen] = _newton_steps(*part, check)
    return step, decrement


def _descend(problem: _Problem, point: _Point, check: Check) -> tuple[Floats, Flags]:
    """Move each point by its Newton step, halved until it goes downhill.

    Return the decrements, and mark the points that could not move.
    """
    step, decrement = _newton_steps(problem, point, check)
    waiting = np.ones(len(step), bool)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = _evaluate(problem.take(waiting), (point.precision + length * step)[waiting], check)
        # Armijo's rule. Near the minimum, rounding would hide the descent from it.
        gain = point.objective[waiting] - trial.objective
        is_short = (decrement[waiting] < _SURELY_DOWNHILL) & np.isfinite(trial.objective)
        accepted = is_short | (gain > 0.01 * length * decrement[waiting] ** 2)
        moved = waiting.copy()
        moved[waiting] = accepted
        point.put(moved, trial.take(accepted))
        waiting &= ~moved
        if not waiting.any():
            break
    return decrement, waiting


def solve(rho: Floats, penalty: Floats, report: Callable[[float], None]) -> tuple[Floats, Flags]:
    """Return the positive definite C of each matrix, and whether its solver reached the minimum.

    NaN in ``rho`` marks a cell without an estimate. Both stacks are overwritten. ``report`` is
    told each share of the work.
    """
    check = functools.partial(report, 0)
    missing = np.isnan(rho)
    rho[missing] = 0
    # The constraint on a cell without an estimate acts as a large penalty on the preconditioner.
    penalty[missing] = 1
    problem = _Problem(rho, penalty, ~missing)
    point = _evaluate(problem, _start(problem, check), check)
    converged = np.zeros(len(rho), bool)
    active = np.ones(len(rho), bool)
    for number in range(_MOST_NEWTON_STEPS):
        moving = point.take(active)
        decrement, stalled = _descend(problem.take(active), moving, check)
        point.put(active, moving)
        # The decrement is the norm of those errors, and a step leaves less than its square.
        converged[active] = decrement**2 < _ACCURACY * np.sqrt(rho.shape[-1])
        active[active.copy()] = ~(converged[active] | stalled)
        if not active.any():
            break
        report(0.2 * 0.8**number)  # a fifth of the remaining progress
    variances = np.maximum(1 / point.values, _LEAST_EIGENVALUE)
    return to_correlation(_compose(variances, point.vectors)), converged
