"""Ranks of whole arrays, for the steps that run in NumPy."""

import numpy as np

from ...._base.arrays import Floats


def ecdf_bounds(values: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return the shares of the weight below each value and up to it, along the last axis."""
    order = values.argsort(axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    sums = np.zeros((len(values), len(w) + 1))
    np.cumsum(w[order], axis=1, out=sums[:, 1:])
    sums /= sums[:, -1:]
    low, high = sums[:, :-1], sums[:, 1:]
    if (tied := ordered[:, 1:] == ordered[:, :-1]).any():
        # A run of ties takes the lower bound of its first value, and the upper one of its last.
        low, high = low.copy(), high.copy()
        low[:, 1:][tied] = 0
        high[:, :-1][tied] = 1
        low = np.maximum.accumulate(low, axis=1)
        high = np.minimum.accumulate(high[:, ::-1], axis=1)[:, ::-1]
    out = np.empty((2, *values.shape))
    numbers = np.arange(len(values))[:, None]
    out[0, numbers, order], out[1, numbers, order] = low, high
    return out[0], out[1]


def centred_ranks(values: Floats) -> Floats:
    """Return the mid-ranks along the last axis, from -1/2 to 1/2, with zeros in the gaps."""
    flat = values.reshape(-1, values.shape[-1])
    present = np.isfinite(flat)
    low, high = ecdf_bounds(np.where(present, flat, np.inf), np.ones(flat.shape[1]))
    share = np.maximum(np.count_nonzero(present, axis=1, keepdims=True), 1) / flat.shape[1]
    return np.where(present, (low + high) / (2 * share) - 0.5, 0).reshape(values.shape)
