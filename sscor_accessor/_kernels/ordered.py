"""A sorted buffer of the finite values in a moving row range."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Floats
from .jit import helper

# With more rows entering and leaving, a fresh sort beats shifting the buffer for each.
_MOST_MOVES = 256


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
def heapsort(x: Floats) -> None:
    """Sort in place. Numba's own sort allocates, and takes seconds to compile."""
    root, size = len(x) // 2, len(x)
    while size > 1:
        if root:
            root -= 1
            value = x[root]
        else:
            size -= 1
            value, x[size] = x[size], x[0]
        at, child = root, 2 * root + 1
        while child < size:
            child += x[min(child + 1, size - 1)] > x[child]
            if x[child] <= value:
                break
            x[at], at, child = x[child], child, 2 * child + 1
        x[at] = value


@helper
def insert(buffer: Floats, size: int, value: float) -> None:
    """Add a value to the first ``size``."""
    tail = buffer[count_below(buffer, size, value) : size + 1]
    for i in range(len(tail) - 1, 0, -1):
        tail[np.uintp(i)] = tail[np.uintp(i - 1)]  # unsigned, so that this becomes a memmove
    tail[0] = value


@helper
def remove(buffer: Floats, size: int, value: float) -> None:
    """Take a value out of the first ``size``."""
    tail = buffer[count_below(buffer, size, value) : size]
    for i in range(len(tail) - 1):
        tail[i] = tail[i + 1]


@helper
def moves(old: tuple[int, int], new: tuple[int, int]) -> float:
    """Return how many rows leave and enter as a range slides forward; inf if it jumps."""
    leaving, entering = new[0] - old[0], new[1] - old[1]
    return math.inf if leaving < 0 or entering < 0 or new[0] >= old[1] else leaving + entering


@helper
def move(
    series: Floats, buffer: Floats, size: int, old: tuple[int, int], new: tuple[int, int]
) -> int:
    """Turn the buffer of the rows ``old`` into that of the rows ``new``; return its size."""
    if moves(old, new) > _MOST_MOVES:
        size = keep_finite(series[new[0] : new[1]], buffer)
        heapsort(buffer[:size])
        return size
    for row in range(old[0], new[0]):
        if math.isfinite(series[row]):
            remove(buffer, size, series[row])
            size -= 1
    for row in range(old[1], new[1]):
        if math.isfinite(series[row]):
            insert(buffer, size, series[row])
            size += 1
    return size
