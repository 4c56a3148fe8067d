"""Qn of a sliding window, updated in place.

A band holds the differences near Qn, in bins, and counts those below. A row that enters or leaves
changes few of them, so Qn is a look-up until it drifts out of the band. The result is the same
order statistic as a fresh search finds.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, Floats
from ..compiler.jit import helper, inlined
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, count_above, load
from .qn_select import Workspace, find_ends
from .scales import qn_rank

# Half the band's width, in ranks per row. Qn drifts by about 0.1 at each step.
_HALF_WIDTH = 1.0
#: Number of rows for each bin of a band, and the capacity of a bin.
ROWS_PER_BIN = 3
SLOTS = 4 * WIDTH


class Band(NamedTuple):
    """``bins`` bins span (low, high]. ``under`` differences lie below the one at the ``cursor``."""

    low: float
    high: float
    density: float
    bins: int
    cursor: int
    under: int


class Store(NamedTuple):
    """The number of differences in each bin, and its SLOTS, of which the free ones hold inf."""

    sizes: Array
    slots: Floats


#: No band.
NONE = Band(0.0, 0.0, 0.0, 0, 0, 0)


@inlined
def _record(band: Band, held: Store, difference: float, change: int) -> Band:
    """Add (1) or remove (-1) one difference within the band. A full bin ends the band."""
    low, high, density, bins, cursor, under = band
    b = np.uintp(greater(0, lesser(int((difference - low) * density), bins - 1)))
    first = np.int64(b) * SLOTS
    end = first + held.sizes[b]
    slots = held.slots
    if change > 0:
        bins *= end < first + SLOTS
        slots[np.uintp(lesser(end, first + SLOTS - 1))] = difference
    elif bins:
        while slots[np.uintp(first)] != difference:
            first += 1
        slots[np.uintp(first)] = slots[np.uintp(end - 1)]
        slots[np.uintp(end - 1)] = math.inf
    held.sizes[b] += change
    return Band(low, high, density, bins, cursor, under + change * bool(np.int64(b) < cursor))


@inlined
def _counted(band: Band, change: int) -> Band:
    return Band(band.low, band.high, band.density, band.bins, band.cursor, band.under + change)


@helper
def build(x: Floats, qn: float, workspace: Workspace, held: Store) -> Band:
    """Collect the band of a sorted window, unless ties overfill it."""
    n = len(x)
    bins = len(x) // ROWS_PER_BIN
    margin = qn * _HALF_WIDTH * n / qn_rank(n)
    band = Band(qn - margin, qn + margin, bins / (2 * margin), bins, 0, 0)
    if not (band.low > 0 and band.high < math.inf and band.density < math.inf):
        return NONE
    firsts = workspace.ends[0]
    band = _counted(band, find_ends(x, band.low, firsts))
    held.sizes[:bins] = 0
    held.slots[: bins * SLOTS] = math.inf
    for i in range(n):
        j = firsts[i]
        while j < n and x[np.uintp(j)] - x[i] <= band.high:
            band = _record(band, held, x[np.uintp(j)] - x[i], 1)
            j = j + 1
            if not band.bins:
                return NONE
    return band


@helper
def update(band: Band, held: Store, x: Floats, rows: Floats, change: int) -> Band:
    """Add (1) or remove (-1) the differences of ``rows``: among them, and with the sorted ``x``."""
    for r in range(len(rows)):
        value = rows[r]
        if not math.isfinite(value):
            continue
        # The values in x[left:right] are within band.low. Both searches share one loop.
        left, right = 0, 0
        span = len(x)
        while span > 0:
            half = span // 2
            left += (span - half) * (value - x[np.uintp(left + half)] > band.low)
            right += (span - half) * (x[np.uintp(right + half)] - value <= band.low)
            span = half
        band = _counted(band, change * (right - left))
        while left > 0 and value - x[np.uintp(left - 1)] <= band.high:
            band = _record(band, held, value - x[np.uintp(left - 1)], change)
            left = left - 1
        while right < len(x) and x[np.uintp(right)] - value <= band.high:
            band = _record(band, held, x[np.uintp(right)] - value, change)
            right = right + 1
        for earlier in range(r):
            difference = abs(value - rows[earlier])
            if difference <= band.low:
                band = _counted(band, change)
            elif difference <= band.high:
                band = _record(band, held, difference, change)
    return band


@inlined
def look_up(band: Band, held: Store, n: int) -> tuple[Band, float]:
    """Return the band, and Qn of the window's n values: NaN if it lies outside the band."""
    rank = qn_rank(n)
    b = band.cursor
    under = band.under
    sizes = held.sizes
    while b > 0 and rank <= under:
        under = under - sizes[np.uintp(b - 1)]
        b = b - 1
    while b < band.bins and rank > under + sizes[np.uintp(b)]:
        under = under + sizes[np.uintp(b)]
        b = b + 1
    if rank <= under or b >= band.bins:
        return NONE, math.nan
    slots = held.slots[b * SLOTS : (b + 1) * SLOTS]
    qn = 0.0
    size = sizes[b]
    for k in range(size):
        # The slots are unsorted, so each is ranked by counting the smaller ones.
        below = count_above(slots[k], load(slots, 0)) + count_above(slots[k], load(slots, WIDTH))
        for at in range(2 * WIDTH, size, WIDTH):
            below += count_above(slots[k], load(slots, at))
        qn = greater(qn, slots[k] * (under + below < rank))
    return Band(band.low, band.high, band.density, band.bins, b, under), qn
