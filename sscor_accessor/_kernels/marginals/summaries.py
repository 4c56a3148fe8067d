"""What the pair loop needs to know of each variable in each row range."""

import math

from ..._base import constants as const
from ..._base.arrays import Floats
from ..bundles import Source, Standardising
from ..compiler.jit import inlined, kernel
from ..compiler.scalars import greater
from . import ordered, qn_sliding, scales
from .qn_select import Workspace

# Updating a band of differences is faster than a fresh search if many windows follow, each one row
# on.
_BUILD_WITHIN = 2
_BUILD_FOR = 16
# In shorter windows a fresh search for Qn is as fast.
_BAND_FROM = 48


@inlined
def finish(
    x: Floats, location: int, anchor: float, shift: float, spread: float, out: Floats
) -> None:
    """Write the centre and the scale of sorted values, and their largest distance from it."""
    if location == const.AT_ORIGIN:
        anchor = shift = 0.0
    out[const.ANCHOR] = anchor
    out[const.SHIFT] = shift
    out[const.SCALE] = spread
    out[const.REACH] = greater(anchor - x[0], x[len(x) - 1] - anchor) + abs(shift)


@inlined
def summarise(x: Floats, scale: int, location: int, qn: float, out: Floats) -> None:
    """Fill one zeroed row of the marginal statistics from sorted values."""
    n = len(x)
    out[const.COUNT] = out[const.WEIGHT_SUM] = out[const.EFFECTIVE] = n
    if n < 2 or x[0] == x[n - 1]:
        return
    anchor = x[(n - 1) // 2]
    shift = (x[n // 2] - anchor) / 2
    reach = greater(anchor - x[0], x[n - 1] - anchor)
    out[const.MAD] = spread = scales.mad(x, anchor, shift)
    if scale == const.BY_QN:
        spread = qn
    elif scale == const.BY_SD:
        spread = scales.sd(x, anchor, reach)
    elif scale == const.BY_GINI or (scale == const.BY_SPREAD and spread == 0):
        spread = scales.gini(x, anchor, reach)
    if location == const.AT_MEAN:
        shift = scales.mean_shift(x, anchor, reach)
    finish(x, location, anchor, shift, spread, out)


@kernel
def of_one_range(buffers: Floats, how: Standardising, workspace: Workspace, table: Floats) -> None:
    """Fill the zeroed marginal statistics from variables that NumPy has sorted."""
    for s in range(len(buffers)):
        x = buffers[s][: ordered.keep_finite(buffers[s], buffers[s])]
        qn = scales.qn(x, 0.0, workspace) if how.scale == const.BY_QN and len(x) > 1 else 0.0
        summarise(x, how.scale, how.location, qn, table[s, 0])


@kernel
def of_ranges(
    source: Source,
    buffers: Floats,
    how: Standardising,
    store: qn_sliding.Store,
    workspace: Workspace,
    table: Floats,
) -> None:
    """Fill the zeroed marginal statistics, variable by range by field.

    Each row of ``buffers`` holds the longest range, and begins with the first range, sorted.
    """
    values, variables, starts, stops = source
    scale, location = how
    for s in range(len(variables)):
        x = values[variables[s]]
        buffer = buffers[s]
        near = qn_sliding.NONE
        qn = 0.0
        size = ordered.keep_finite(buffer[: stops[0] - starts[0]], buffer)
        for r in range(len(starts)):
            moves = math.inf
            if r:
                old, new = (starts[r - 1], stops[r - 1]), (starts[r], stops[r])
                moves = ordered.moves(old, new)
                near = near if moves <= const.SHORT_SLIDE else qn_sliding.NONE
                if near.bins:
                    near = qn_sliding.update(near, store, buffer[:size], x[old[1] : new[1]], 1)
                size = ordered.move(x, buffer, size, old, new, variables[:0])
                if near.bins:
                    near = qn_sliding.update(near, store, buffer[:size], x[old[0] : new[0]], -1)
            if scale == const.BY_QN and size > 1:
                guess = qn
                near, qn = qn_sliding.look_up(near, store, size)
                if math.isnan(qn):
                    qn = scales.qn(buffer[:size], guess, workspace)
                    pays = moves <= _BUILD_WITHIN and r + _BUILD_FOR < len(starts)
                    if pays and size >= _BAND_FROM:
                        near = qn_sliding.build(buffer[:size], qn, workspace, store)
            summarise(buffer[:size], scale, location, qn, table[s, r])
