"""The spatial medians of pairs with few rows: one pair in each lane.

Rough steps come close, and one exact pass proves most of the results. The other pairs get only a
start for their own search.
"""

from typing import Any

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..bundles import PairBatch
from ..compiler.jit import inlined, kernel
from ..compiler.scalars import lesser
from ..compiler.simd import ROUGH_WIDTH, WIDTH, fill, if_above, load_whole, narrow, store, widened
from .median import ON_A_LINE, second_order_room, solve
from .median_init_batched import ROW, approach
from .signs import Sums, add_signs, inverse_distance, no_signs, sscm_after

#: With more rows, it is faster to vectorise over the rows of one pair.
MOST_ROWS = 48
#: The fields of a hint: the centre, the row that it lies on or -1, and the SSCM if it is proved.
HINT_FIELDS = 6
X, Y, ON_ROW, SXX, SXY, SYY = range(HINT_FIELDS)


@inlined
def _place(x: Floats, margin: Floats, points: Floats, at: int) -> None:
    anchor = margin[const.ANCHOR]
    shift = margin[const.SHIFT]
    factor = 1 / margin[const.SCALE]
    for i in range(len(x)):
        points[np.uintp(at + i * ROW)] = (x[i] - anchor - shift) * factor


@inlined
def _sums_about(points: Floats, n: int, x: Any, y: Any) -> Sums:
    """Sum as ``signs.sums_about`` does, but for one pair in each lane."""
    s = no_signs(fill(0.0))
    for i in range(0, n * ROW, ROW):
        dx = load_whole(points, i) - x
        dy = load_whole(points, i + ROUGH_WIDTH) - y
        inverse = inverse_distance(dx, dy)
        s = add_signs(s, dx * inverse, dy * inverse, inverse, fill(1.0))
    _, gx, gy, hxx, hxy, hyy, sxx, sxy, syy, ux, uy, vx, vy, bend = s
    return Sums(n - sxx - syy, gx, gy, hxx, 0.0 - hxy, hyy, sxx, sxy, syy, ux, uy, vx, vy, bend)


@inlined
def _prove(points: Floats, n: int, x: Any, y: Any, row: Any, out: Floats, at: int) -> None:
    """Write the hints of WIDTH pairs.

    SXX is zero unless the exact search's stopping rule is met.
    """
    for i in range(n):
        apart = (row - i) * (row - i)
        x = if_above(apart, 0.0, x, load_whole(points, i * ROW))
        y = if_above(apart, 0.0, y, load_whole(points, i * ROW + ROUGH_WIDTH))
    sums = _sums_about(points, n, x, y)
    dx, dy = solve(sums, 0.0, sums.gx, sums.gy)
    # An observation is the median if the norm of the others' summed signs is below its
    # multiplicity.
    held = sums.coincident * sums.coincident - (sums.gx * sums.gx + sums.gy * sums.gy)
    least = if_above(sums.sxx, sums.syy, sums.syy, sums.sxx)
    room = if_above(sums.coincident, 0.5, held, second_order_room(sums, dx * dx + dy * dy, least))
    room = if_above((1 - ON_A_LINE) * sums.sxx * sums.syy, sums.sxy * sums.sxy, room, 0.0)
    moves = if_above(sums.coincident, 0.5, 0.0, room)
    dx, dy = if_above(moves, 0.0, dx, 0.0), if_above(moves, 0.0, dy, 0.0)
    sxx, sxy, syy = sscm_after(sums, dx, dy)
    store(out[X], at, x + dx)
    store(out[Y], at, y + dy)
    store(out[ON_ROW], at, row)
    store(out[SXX], at, if_above(room, 0.0, sxx, 0.0))
    store(out[SXY], at, sxy)
    store(out[SYY], at, syy)


@kernel
def hints(batch: PairBatch, exact: Floats, rough: Array, out: Floats) -> None:
    """Fill ``out``, range by field by pair, in scale units from each variable's centre.

    It must have whole rough lanes. NaN gives NaN. ``exact`` and ``rough`` hold ROW zeros for each
    row of the longest range, and for two more.
    """
    values = batch.values
    stats = batch.marginal_stats
    left, right = batch.left, batch.right
    starts, stops = batch.starts, batch.stops
    first_range = batch.first_range
    for r in range(len(starts)):
        rows = slice(starts[r], stops[r])
        n = stops[r] - starts[r]
        for first in range(0, len(left), ROUGH_WIDTH):
            for lane in range(lesser(ROUGH_WIDTH, len(left) - first)):
                i, j = left[first + lane], right[first + lane]
                if not first or i != left[first + lane - ROUGH_WIDTH]:
                    _place(values[i][rows], stats[i, first_range + r], exact, lane)
                _place(values[j][rows], stats[j, first_range + r], exact, lane + ROUGH_WIDTH)
            for at in range(0, n * ROW, ROUGH_WIDTH):
                store(rough, at, narrow(load_whole(exact, at), load_whole(exact, at + WIDTH)))
            end = approach(rough, n)
            for at in range(0, ROUGH_WIDTH, WIDTH):
                x = widened(rough, end + at)
                y = widened(rough, end + ROUGH_WIDTH + at)
                _prove(exact[at:], n, x, y, widened(rough, end + ROW + at), out[r], first + at)
