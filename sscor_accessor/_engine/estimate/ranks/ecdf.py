"""Ranks of whole arrays, for the steps that run in NumPy."""

import numpy as np

from ...._base.arrays import Floats


def _mid_ranks(values: Floats) -> Floats:
    """Return each value's rank in its row, from 1/2 on. Ties get the mean of theirs."""
    order = values.argsort(axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    n = values.shape[1]
    places = np.arange(n)
    ranks = np.broadcast_to(places + 0.5, values.shape)
    if (tied := ordered[:, 1:] == ordered[:, :-1]).any():
        # A run of ties reaches from the place of its first value to that of its last.
        firsts = np.where(np.pad(tied, ((0, 0), (1, 0))), 0, places)
        lasts = np.where(np.pad(tied, ((0, 0), (0, 1))), n, places)
        firsts = np.maximum.accumulate(firsts, axis=1)
        lasts = np.minimum.accumulate(lasts[:, ::-1], axis=1)[:, ::-1]
        ranks = (firsts + lasts + 1) / 2
    out = np.empty(values.shape)
    np.put_along_axis(out, order, ranks, axis=1)
    return out


def centred_ranks(values: Floats) -> Floats:
    """Return the mid-ranks along the last axis, from -1/2 to 1/2, with zeros in the gaps."""
    flat = values.reshape(-1, values.shape[-1])
    present = np.isfinite(flat)
    ranks = _mid_ranks(np.where(present, flat, np.inf))
    n = np.maximum(np.count_nonzero(present, axis=1, keepdims=True), 1)
    return np.where(present, ranks / n - 0.5, 0).reshape(values.shape)
