"""Reading weights. Without any they are empty, so that one compiled kernel serves both cases."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .compiler.jit import inlined
from .compiler.simd import fill, load


class Weights(NamedTuple):
    """Rows of weights with the ranges laid end to end, and the row that each variable uses."""

    values: Floats
    sets: Ints
    offsets: Ints


NO_WEIGHTS = Weights(np.empty((1, 0)), np.empty(0, np.int64), np.empty(0, np.int64))


@inlined
def weights_of(weights: Weights, variable: int, r: int) -> tuple[Floats]:
    """Return the weights of a variable in one range. Numba returns a view only in a tuple."""
    if not weights.values.shape[1]:
        return (weights.values[0],)
    return (weights.values[weights.sets[variable]][weights.offsets[r] : weights.offsets[r + 1]],)


@inlined
def weight(w: Floats, i: int) -> float:
    """Return one weight."""
    return w[np.uintp(i)] if len(w) else 1.0


@inlined
def weight_lanes(w: Floats, i: int, weighted: bool) -> Any:
    """Return lanes of weights. A hot loop is inlined once for each constant ``weighted``."""
    return load(w, i) if weighted else fill(1.0)
