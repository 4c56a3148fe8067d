"""A sorted buffer of the finite values in a moving row range."""

from __future__ import annotations

import math

from .._layout import Floats
from .jit import helper

# With more rows entering and leaving, a fresh sort beats shifting the buffer for each.
_MOST_MOVES = 96


@helper
def count_below(buffer: Floats, size: int, value: float) -> int:
    """Return how many of the first ``size`` values are below ``value``."""
    low = 0
    while size > 0:
        half = size // 2
        low += (size - half) * (buffer[low + half] < value)
        size = half
    return low


@helper
def keep_finite(source: Floats, buffer: Floats) -> int:
    """Copy the finite values to the front of ``buffer``, and return their number."""
    size = 0
    for i in range(len(source)):
        if math.isfinite(source[i]):
            buffer[size] = source[i]
            size += 1
    return size


@helper
def refill(source: Floats, buffer: Floats) -> int:
    """Sort the finite values of ``source`` into ``buffer``, and return their number."""
    size = keep_finite(source, buffer)
    buffer[:size].sort()
    return size


@helper
def move(
    series: Floats, buffer: Floats, size: int, old: tuple[int, int], new: tuple[int, int]
) -> int:
    """Turn the buffer of the rows ``old`` into that of the rows ``new``; return its size."""
    leaving, entering = new[0] - old[0], new[1] - old[1]
    if leaving < 0 or entering < 0 or new[0] >= old[1] or leaving + entering > _MOST_MOVES:
        return refill(series[new[0] : new[1]], buffer)
    for row in range(old[0], new[0]):
        if math.isfinite(series[row]):
            tail = buffer[count_below(buffer, size, series[row]) : size]
            for i in range(len(tail) - 1):
                tail[i] = tail[i + 1]
            size -= 1
    for row in range(old[1], new[1]):
        if math.isfinite(series[row]):
            tail = buffer[count_below(buffer, size, series[row]) : size + 1]
            for i in range(len(tail) - 1, 0, -1):
                tail[i] = tail[i - 1]
            tail[0] = series[row]
            size += 1
    return size
