"""A sorted buffer of the finite values in a moving row range."""

import math

import numpy as np

from ..._base.arrays import Array, Floats, Ints
from ..compiler.jit import helper, inlined
from ..compiler.scalars import lesser

# With more rows entering and leaving, a fresh sort beats shifting the buffer for each.
_MOST_MOVES = 256
#: The start and the stop of a range.
Span = tuple[int, int]


@inlined
def count_below(buffer: Floats, size: int, value: float) -> int:
    """Return how many of the first ``size`` values are below ``value``."""
    low = 0
    while size > 0:
        half = size // 2
        low += (size - half) * (buffer[np.uintp(low + half)] < value)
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


@inlined
def _swap(x: Floats, rows: Ints, a: int, b: int) -> None:
    x[a], x[b] = x[b], x[a]
    if len(rows):
        rows[a], rows[b] = rows[b], rows[a]


@helper
def heapsort(x: Floats, rows: Ints) -> None:
    """Sort in place, and any ``rows`` along. Numba's own sort allocates, and is slow to compile."""
    root = len(x) // 2
    size = len(x)
    while size > 1:
        if root:
            root -= 1
        else:
            size -= 1
            _swap(x, rows, 0, size)
        at = root
        child = 2 * root + 1
        while child < size:
            child += x[lesser(child + 1, size - 1)] > x[child]
            if x[child] <= x[at]:
                break
            _swap(x, rows, at, child)
            at = child
            child = 2 * child + 1


@inlined
def _push(tail: Array, value: float) -> None:
    for i in range(len(tail) - 1, 0, -1):
        tail[np.uintp(i)] = tail[np.uintp(i - 1)]  # unsigned, so that this becomes a memmove
    tail[0] = value


@inlined
def insert(buffer: Floats, size: int, value: float) -> None:
    """Add a value to the first ``size``."""
    _push(buffer[count_below(buffer, size, value) : size + 1], value)


@inlined
def remove(buffer: Floats, size: int, value: float) -> None:
    """Take a value out of the first ``size``."""
    tail = buffer[count_below(buffer, size, value) : size]
    for i in range(len(tail) - 1):
        tail[i] = tail[i + 1]


@inlined
def moves(old: Span, new: Span) -> float:
    """Return how many rows leave and enter as a range slides forward; inf if it jumps."""
    leaving, entering = new[0] - old[0], new[1] - old[1]
    return math.inf if leaving < 0 or entering < 0 or new[0] >= old[1] else leaving + entering


@inlined
def move(x: Floats, buffer: Floats, size: int, old: Span, new: Span, no_rows: Ints) -> int:
    """Turn the buffer of the rows ``old`` into that of the rows ``new``; return its size."""
    if moves(old, new) > _MOST_MOVES:
        size = keep_finite(x[new[0] : new[1]], buffer)
        heapsort(buffer[:size], no_rows)
        return size
    for row in range(old[0], new[0]):
        if math.isfinite(x[row]):
            remove(buffer, size, x[row])
            size -= 1
    for row in range(old[1], new[1]):
        if math.isfinite(x[row]):
            insert(buffer, size, x[row])
            size += 1
    return size


@helper
def move_rows(
    x: Floats, buffer: Floats, rows: Ints, size: int, starts: Ints, stops: Ints, r: int
) -> int:
    """Move on to range r as ``move`` does, and keep the row of each value in ``rows``.

    For the first range, ``rows`` must hold its order already.
    """
    start, stop = starts[r], stops[r]
    kept = 0
    if r == 0 or moves((starts[r - 1], stops[r - 1]), (start, stop)) > _MOST_MOVES:
        for i in range(stop - start):
            row = start + i if r else rows[i]
            buffer[kept] = x[row]
            rows[kept] = row
            kept += math.isfinite(x[row])
        if r:
            heapsort(buffer[:kept], rows)
        return kept
    for i in range(size):
        row = rows[np.uintp(kept)] = rows[i]
        buffer[np.uintp(kept)] = buffer[i]
        kept += row >= start
    for row in range(stops[r - 1], stop):
        if math.isfinite(x[row]):
            at = count_below(buffer, kept, x[row])
            _push(buffer[at : kept + 1], x[row])
            _push(rows[at : kept + 1], row)
            kept += 1
    return kept
