"""Permutations of the complete rows. They need no state, so any thread can make any of them."""

import numpy as np

from ..._base.arrays import Flags, Ints
from ..compiler.jit import inlined, kernel


@inlined
def _mix(state: np.uint64) -> np.uint64:
    """Return the SplitMix64 output for a state (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def shuffle_rows(
    complete: Flags, bounds: Ints, seed: int, first: int, rows: Ints, out: Ints
) -> None:
    """Write the permutations from number ``first`` on: shuffle by pair by row.

    Each stays within the ranges that ``bounds`` mark, and leaves the missing values in place.
    """
    for p in range(len(complete)):
        for r in range(len(bounds) - 1):
            for number in range(len(out)):
                order = out[number, p]
                n = 0
                state = _mix(_mix(np.uint64(seed)) + np.uint64(first + number))
                for row in range(bounds[r], bounds[r + 1]):
                    order[row] = row
                    if complete[p, row]:  # Fisher and Yates, inside out
                        rows[n] = row
                        n = n + 1
                        state += np.uint64(0x9E3779B97F4A7C15)
                        other = rows[int((_mix(state) >> np.uint64(11)) * 2.0**-53 * n)]
                        order[row] = order[other]
                        order[other] = row
