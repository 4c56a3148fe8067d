"""The row that moves Pearson's correlation most."""

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._kernels.pairs import leave_one_out

# Rows of all pairs in one call of the kernel. Between calls, Python sees Ctrl-C.
_ROWS = 2**24


def most_influential(values: Floats, left: Ints, right: Ints) -> tuple[Ints, Floats]:
    """Return the row of each pair of variables, or -1, and the correlation without it."""
    values = np.array(values, np.float64, order="C")  # the kernel writes to it
    n = values.shape[1]
    rows = np.full(len(left), -1)
    without = np.full(len(left), np.nan)
    step = max(1, _ROWS // max(n, 1))
    for first in range(0, len(left) if n else 0, step):
        some = slice(first, first + step)
        pairs = left[some].astype(np.int64), right[some].astype(np.int64)
        leave_one_out.most_influential(values, *pairs, np.empty(n), rows[some], without[some])
    return rows, without.clip(-1, 1)
