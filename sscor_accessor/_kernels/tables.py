"""The table of joint counts of two variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array, Floats, Ints
from .jit import kernel


class Counter(NamedTuple):
    """A hash table, whose length is a power of two above twice the longest range."""

    keys: Array  # uint64
    counts: Ints
    logs: Floats  # of 1, 2, ...


@kernel
def log_joint_ties(levels: Array, cells: Ints, counter: Counter, out: Floats) -> None:
    """Write the sum of log n! over the counts n of each table. Level 0 is a gap.

    A row of ``cells`` holds the two variables, and the start and the stop of their range.
    """
    keys, counts, logs = counter
    mask = np.uint64(len(keys) - 1)
    for k in range(len(cells)):
        rows, summed = slice(cells[k, 2], cells[k, 3]), 0.0
        x, y = levels[cells[k, 0]][rows], levels[cells[k, 1]][rows]
        for slot in range(len(counts)):
            counts[slot] = 0
        for i in range(len(x)):
            if x[i]:
                key = np.uint64(x[i]) << np.uint64(32) | np.uint64(y[i])
                at = (key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(36) & mask
                while counts[at] and keys[at] != key:
                    at = (at + np.uint64(1)) & mask
                summed += logs[np.uintp(counts[at])]
                keys[at] = key
                counts[at] += 1
        out[k] = summed
