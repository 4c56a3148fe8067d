"""The table of joint counts of two variables."""

import numpy as np

from ..._base.arrays import Array, Floats, Ints
from ..compiler.jit import kernel


@kernel
def log_joint_ties(
    levels: Array, cells: Ints, keys: Array, counts: Ints, logs: Floats, out: Floats
) -> None:
    """Write the sum of log n! over the counts n of each table. Level 0 is a missing value.

    A row of ``cells`` holds the two variables, and the start and the stop of their range. The
    ``keys`` and ``counts`` are a hash table, and ``logs`` are those of 1, 2, and so on.
    """
    mask = np.uint64(len(keys) - 1)
    for k in range(len(cells)):
        rows = slice(cells[k, 2], cells[k, 3])
        summed = 0.0
        x, y = levels[cells[k, 0]][rows], levels[cells[k, 1]][rows]
        for slot in range(len(counts)):
            counts[slot] = 0
        for i in range(len(x)):
            if x[i]:
                key = np.uint64(x[i]) << np.uint64(32) | np.uint64(y[i])
                # Fibonacci hashing, and then linear probing.
                at = (key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(36) & mask
                while counts[at] and keys[at] != key:
                    at = (at + np.uint64(1)) & mask
                summed += logs[np.uintp(counts[at])]
                keys[at] = key
                counts[at] += 1
        out[k] = summed
