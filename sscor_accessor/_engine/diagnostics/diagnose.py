"""``diagnose``: each variable judged as the warnings would judge it beside one like itself."""

from __future__ import annotations

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.options import Estimator
from ..data.variables import Variables
from . import profiles
from .advice import RANKS, SERIAL

#: The fields of the result, with their dtypes.
FIELDS = {
    "n": np.int64,
    "missing": np.int64,
    "scale": np.float64,
    "ties": np.float64,
    "skewness": np.float64,
    "autocorrelation": np.float64,
    "advice": object,
}
_ADVICE = np.array(["", RANKS, SERIAL, f"{RANKS}, {SERIAL}"], object)
# Values judged at a time.
_PIECE = 2**20


def _measures(values: Floats) -> list[Array]:
    from ..estimate.block import Block

    estimator, numbers = Estimator(), np.arange(len(values))
    stats = Block.whole(Variables(values), estimator).marginal_stats[:, 0]
    own = profiles.Profiles(values)
    n, (scale, mad) = own.n, stats[:, [const.SCALE, const.MAD]].T
    qn_fails = const.is_tied(scale, mad)
    scale = np.where(qn_fails, mad, scale)

    equal = np.pad(np.diff(own.ordered) <= const.COINCIDE * scale[:, None], ((0, 0), (1, 1)))
    ties = np.count_nonzero(equal[:, 1:] | equal[:, :-1], axis=1) / n
    places = (n[:, None] - 1) * np.array([0.25, 0.5, 0.75])
    low, high = (own.at(each(places)) - own.middle[:, :1] for each in (np.floor, np.ceil))
    lower, median, upper = (low + (high - low) * (places % 1)).T
    skewness = np.clip((upper + lower - 2 * median) / (upper - lower), -1, 1)

    least = np.maximum(profiles.HARMFUL * np.sqrt(2 / n), profiles.chance_bias(n, 1))
    ranks = np.abs(own.bias(numbers, numbers, estimator, None)) > least
    ranks |= qn_fails | (own.ties > profiles.HEAVY_TIES)
    r = own.autocorrelation
    serial = (r**2 > profiles.PERSISTENT) & (np.abs(r) > profiles.chance_autocorrelation(n, 100))
    enough = n >= const.MIN_ROWS
    advice = _ADVICE[(ranks + 2 * serial) * (enough & (stats[:, const.REACH] > 0))]
    return [n, *(np.where(enough, a, np.nan) for a in (scale, ties, skewness, r)), advice]


def diagnose(values: Array) -> dict[str, Array]:
    """Describe variables that lie along the last axis, and advise the options they call for."""
    *shape, length = values.shape
    flat = values.reshape(int(np.prod(shape)), length).astype(np.float64, copy=False)
    flat = flat if length else np.full((len(flat), 1), np.nan)
    found = {name: np.empty(len(flat), kind) for name, kind in FIELDS.items()}
    step = max(1, _PIECE // max(length, 1000))
    for first in range(0, len(flat), step):
        with np.errstate(all="ignore"):
            n, *rest = _measures(flat[first : first + step])
        for field, piece in zip(found.values(), [n, length - n, *rest], strict=True):
            field[first : first + step] = piece
    return {name: field.reshape(shape) for name, field in found.items()}
