"""The far values of reweighted ranks, found in NumPy so that a check compiles nothing."""

from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats, Ints


class Standardised(NamedTuple):
    """Values in robust standard deviations from their median, and which of them are beyond."""

    z: Floats
    beyond: Flags


def _median(ordered: Floats, first: Ints | int, count: Ints) -> Floats:
    numbers = np.arange(len(ordered))
    last = ordered.shape[1] - 1
    lower, upper = (np.minimum(first + at, last) for at in ((count - 1) // 2, count // 2))
    return (ordered[numbers, lower] / 2 + ordered[numbers, upper] / 2)[:, None]


def standardised(values: Floats) -> Standardised:
    """Standardise variables that are finite or NaN. Ties at the median do not shrink the scale."""
    n = np.count_nonzero(values == values, axis=1)
    offsets = values - _median(np.sort(values), 0, n)
    distances = np.abs(offsets)
    n_tied = np.count_nonzero(offsets == 0, axis=1)
    z = offsets / (const.SD_PER_MAD * _median(np.sort(distances), n_tied, n - n_tied))
    limits = const.FAR_DEVIATIONS * (1 + const.FAR_FEW_ROWS / n)
    return Standardised(z, np.abs(z) > limits[:, None])


def far_values(values: Floats, beyond: Flags) -> Flags:
    """Spare those of the values ``beyond`` that are only the long tail of an amount."""
    far = beyond.copy()
    n = np.count_nonzero(values == values, axis=1)
    for signed in (values, -values):
        is_amount = np.count_nonzero(signed >= 0, axis=1) >= const.ONE_SIGN * n
        amounts = np.flatnonzero(is_amount & beyond.any(axis=1))
        if len(amounts):
            is_positive = signed[amounts] > 0
            logs = np.log(np.where(is_positive, signed[amounts], np.nan))
            far[amounts] &= standardised(logs).beyond | ~is_positive
    return far
