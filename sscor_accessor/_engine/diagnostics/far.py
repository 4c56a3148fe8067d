"""The values that reweighting leaves out, found in NumPy so that a check compiles nothing."""

from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Flags, Floats, Ints
from .profiles import SCREENED, Profiles

# A stretch from the first to the second number of standard deviations counts as empty if it holds
# under the last share of the values further out. The study `advice_keeps_robustness` checks them.
_STRETCH = 3, 4
_EMPTY = 0.03


class Standardised(NamedTuple):
    """Values in robust standard deviations from their median, and which of them are beyond."""

    z: Floats
    beyond: Flags


def _median(ordered: Floats, first: Ints | int, count: Ints) -> Floats:
    numbers = np.arange(len(ordered))
    last = ordered.shape[1] - 1
    lower, upper = (np.minimum(first + at, last) for at in ((count - 1) // 2, count // 2))
    return (ordered[numbers, lower] / 2 + ordered[numbers, upper] / 2)[:, None]


def _deviation(offsets: Floats, n: Ints | int) -> Floats:
    """Return the robust standard deviation of n offsets from a median. Zeros do not shrink it."""
    n_tied = (offsets == 0).sum(axis=1)
    return const.SD_PER_MAD * _median(np.sort(np.abs(offsets)), n_tied, n - n_tied)


def _limit(n: Ints) -> Floats:
    return const.FAR_DEVIATIONS * (1 + const.FAR_FEW_ROWS / n[:, None])


def standardised(values: Floats) -> Standardised:
    """Standardise variables that are finite or NaN."""
    n = (values == values).sum(axis=1)
    offsets = values - _median(np.sort(values), 0, n)
    z = offsets / _deviation(offsets, n)
    return Standardised(z, np.abs(z) > _limit(n))


def roughly_beyond(variables: Profiles) -> Ints:
    """Count each variable's values beyond. A few quantiles give its scale, which saves a sort."""
    centre = variables.screened[:, SCREENED // 2, None]
    reach = _limit(variables.n) * _deviation(variables.screened - centre, SCREENED)
    is_beyond = (variables.finite < centre - reach) | (variables.finite > centre + reach)
    return np.asarray(is_beyond.sum(axis=1))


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


def past_an_empty_stretch(values: Floats) -> Flags:
    """Mark the outliers that are no long tail, as hardly any values lead up to them."""
    n = np.count_nonzero(values == values, axis=1)
    distances = np.abs(values - _median(np.sort(values), 0, n))
    deviation = const.SD_PER_MAD * _median(np.sort(distances), 0, n)
    past_start, past_end = (distances > limit * deviation for limit in _STRETCH)
    n_within = np.count_nonzero(past_start & ~past_end, axis=1, keepdims=True)
    is_empty = n_within < _EMPTY * np.count_nonzero(past_end, axis=1, keepdims=True)
    return past_end & is_empty & (deviation > 0)
