"""The pair loop: pairs of series by row ranges."""

from __future__ import annotations

import math

import numpy as np

from .._base import constants as const
from .._base.arrays import Flags, Floats, Ints
from . import dependence
from .jit import helper, kernel
from .median import estimate
from .ordered import keep_finite
from .signs import Cloud

# Estimates closer than their accuracy count as equal, so in both tails.
_SAME_RHO = 1e-9


@helper
def _scales(a: Floats, b: Floats, i: int, j: int, ties: Flags) -> tuple[float, float]:
    """Return the scales of series i and j from their margins, and note what ties did."""
    if a[const.KNOWN]:
        unit = max(a[const.SCALE] / a[const.KNOWN], b[const.SCALE] / b[const.KNOWN])
        return a[const.KNOWN] * unit, b[const.KNOWN] * unit
    a_tied = a[const.SCALE] <= const.TIED_QN * a[const.MAD]
    b_tied = b[const.SCALE] <= const.TIED_QN * b[const.MAD]
    if not (a_tied or b_tied):
        return a[const.SCALE], b[const.SCALE]
    if a_tied:
        ties[const.FELL_BACK if a[const.MAD] else const.NO_SCALE, i] = True
    if b_tied:
        ties[const.FELL_BACK if b[const.MAD] else const.NO_SCALE, j] = True
    return a[const.MAD], b[const.MAD]


@helper
def _tame(x: Floats, y: Floats, a: Floats, b: Floats, x_scale: float, y_scale: float) -> None:
    """Standardise in place, and pull points beyond FAR in along their ray."""
    for i in range(len(x)):
        dx, dy = x[i] - a[const.ANCHOR] - a[const.SHIFT], y[i] - b[const.ANCHOR] - b[const.SHIFT]
        x[i], y[i] = dx / x_scale, dy / y_scale
        if max(abs(x[i]), abs(y[i])) > const.FAR:
            log_x = math.log(min(abs(dx), 1.79e308)) - math.log(x_scale)
            log_y = math.log(min(abs(dy), 1.79e308)) - math.log(y_scale)
            x[i] = math.copysign(const.FAR * math.exp(min(log_x - log_y, 0.0)), dx)
            y[i] = math.copysign(const.FAR * math.exp(min(log_y - log_x, 0.0)), dy)


@helper
def _is_wild(a: Floats, b: Floats, x_scale: float, y_scale: float) -> bool:
    """Say whether standardising could overflow."""
    return not max(a[const.REACH] * (1 / x_scale), b[const.REACH] * (1 / y_scale)) < const.FAR


@helper
def _cloud(
    x: Floats, y: Floats, a: Floats, b: Floats, x_scale: float, y_scale: float, scratch: Floats
) -> tuple[Cloud, float, float]:
    """Return the complete rows as a cloud, with their centre. Ordinary data is not copied."""
    x0, y0, x_factor, y_factor = a[const.ANCHOR], b[const.ANCHOR], 1 / x_scale, 1 / y_scale
    tx, ty = a[const.SHIFT] * x_factor, b[const.SHIFT] * y_factor
    wild = _is_wild(a, b, x_scale, y_scale)
    if wild or a[const.COUNT] < len(x):
        x = scratch[1][: keep_finite(x, scratch[1])]
        y = scratch[2][: keep_finite(y, scratch[2])]
    if wild:
        _tame(scratch[1][: len(x)], scratch[2], a, b, x_scale, y_scale)
        x0, y0, x_factor, y_factor, tx, ty = 0.0, 0.0, 1.0, 1.0, 0.0, 0.0
    return Cloud(x, y, x0, y0, x_factor, y_factor), tx, ty


@kernel
def fit(
    values: Floats,
    margins: Floats,
    left: Ints,
    right: Ints,
    starts: Ints,
    stops: Ints,
    first_range: int,
    min_rows: int,
    search: bool,
    serial: bool | None,
    shuffles: tuple[int, int, int] | None,
    scratch: Floats,
    ties: Flags,
    out: Floats,
) -> bool:
    """Fill ``out``, field by range by pair. Both series of a pair must have the same gaps.

    ``shuffles`` is (seed, first permutation, end). It and ``serial`` are None when unused, which
    keeps their code out of the first compilation.

    Rows of ``scratch`` are ROUGH_WIDTH longer than the longest range. Shuffles need six, and
    ordinary data one. Gaps and wild values need three: with fewer, the result is False.
    """
    for p in range(len(left)):
        i, j = left[p], right[p]
        for r in range(len(starts)):
            a, b = margins[i, first_range + r], margins[j, first_range + r]
            n = int(a[const.COUNT])
            out[const.N, r, p] = n
            if n < min_rows or a[const.REACH] == 0 or b[const.REACH] == 0:
                continue
            x_scale, y_scale = _scales(a, b, i, j, ties)
            if not (0 < x_scale < math.inf and 0 < y_scale < math.inf):
                continue
            if i == j and serial is None and shuffles is None:
                out[const.RHO, r, p] = out[const.ASPECT, r, p] = 1.0
                continue
            x, y = values[i][starts[r] : stops[r]], values[j][starts[r] : stops[r]]
            if len(scratch) < 3 and (n < len(x) or _is_wild(a, b, x_scale, y_scale)):
                return False
            cloud, x_start, y_start = _cloud(x, y, a, b, x_scale, y_scale, scratch)
            rho, aspect, tx, ty = estimate(cloud, x_start, y_start, search, scratch[0])
            out[const.RHO, r, p], out[const.ASPECT, r, p] = rho, aspect
            if serial is not None:
                out[const.TAU, r, p] = dependence.autocorrelation_time(
                    cloud, tx, ty, scratch[0][:n]
                )
            if shuffles is not None:
                x = scratch[3][: keep_finite(x, scratch[3])]
                y = scratch[4][: keep_finite(y, scratch[4])]
                at_most = at_least = np.int64(0)
                for number in range(shuffles[1], shuffles[2]):
                    dependence.shuffle_into(y, shuffles[0], number, scratch[5])
                    cloud, _, _ = _cloud(x, scratch[5][:n], a, b, x_scale, y_scale, scratch)
                    shuffled = estimate(cloud, x_start, y_start, search, scratch[0])[0]
                    at_most += not shuffled > rho + _SAME_RHO
                    at_least += not shuffled < rho - _SAME_RHO
                out[const.AT_MOST, r, p], out[const.AT_LEAST, r, p] = at_most, at_least
    return True
