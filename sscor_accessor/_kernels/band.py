"""Qn of a sliding window, updated in place.

A band holds, sorted, the differences near Qn, and counts those below. A row that enters or leaves
changes few of them, so Qn is a look-up until it drifts out of the band. The result is the same
order statistic as a fresh search finds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._base.arrays import Floats
from . import ordered
from .jit import helper
from .scales import qn_rank

# Half the band's width, in ranks per row. Qn drifts by about 0.1 at each step.
_HALF_WIDTH = 0.6


class Band(NamedTuple):
    """The ``size`` differences within [low, high] and the number ``under`` them."""

    low: float
    high: float
    under: int
    size: int


#: No band.
NONE = Band(0.0, 0.0, 0, -1)


@helper
def build(x: Floats, qn: float, store: Floats) -> Band:
    """Collect the band of a sorted window into ``store``, unless ties overfill it."""
    n = len(x)
    margin = qn * _HALF_WIDTH * n / qn_rank(n)
    low, high, under, size, first = qn - margin, qn + margin, 0, 0, 0
    if not (low > 0 and high < math.inf):
        return NONE
    for i in range(n):
        while first < n and x[first] - x[i] < low:
            first += 1
        under += first - i - 1
        for j in range(first, n):
            if x[j] - x[i] > high:
                break
            if size == len(store):
                return NONE
            store[size] = x[j] - x[i]
            size += 1
    ordered.heapsort(store[:size], None)
    return Band(low, high, under, size)


@helper
def _record(band: Band, store: Floats, difference: float, change: int) -> Band:
    """Add (1) or remove (-1) one difference."""
    if band.size < 0 or not difference <= band.high:
        return band
    if difference < band.low:
        return Band(band.low, band.high, band.under + change, band.size)
    if change < 0:
        ordered.remove(store, band.size, difference)
    elif band.size < len(store):
        ordered.insert(store, band.size, difference)
    else:
        return NONE
    return Band(band.low, band.high, band.under, band.size + change)


@helper
def update(band: Band, store: Floats, x: Floats, rows: Floats, change: int) -> Band:
    """Add (1) or remove (-1) the differences of ``rows``: among them, and with the sorted ``x``."""
    for r in range(len(rows)):
        value = rows[r]
        if not math.isfinite(value):
            continue
        # The values in x[left:right] are closer than band.low. Both searches share one loop.
        left, right, span = 0, 0, len(x)
        while span > 0:
            half = span // 2
            left += (span - half) * (value - x[left + half] >= band.low)
            right += (span - half) * (x[right + half] - value < band.low)
            span = half
        band = Band(band.low, band.high, band.under + change * (right - left), band.size)
        while left > 0 and value - x[left - 1] <= band.high:
            band, left = _record(band, store, value - x[left - 1], change), left - 1
        while right < len(x) and x[right] - value <= band.high:
            band, right = _record(band, store, x[right] - value, change), right + 1
        for earlier in range(r):
            band = _record(band, store, abs(value - rows[earlier]), change)
    return band


@helper
def look_up(band: Band, store: Floats, n: int) -> float:
    """Return Qn of the window's n values, or NaN if it lies outside the band."""
    at = qn_rank(n) - band.under - 1
    return store[at] if 0 <= at < band.size else math.nan
