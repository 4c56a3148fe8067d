"""Ranks of whole arrays, for the steps that run in NumPy."""

import numpy as np

from ...._base.arrays import Floats


def centred_ranks(values: Floats) -> Floats:
    """Return the mid-ranks along the last axis, from -1/2 to 1/2, with zeros where missing."""
    width = values.shape[-1]
    flat = values.reshape(-1, width)
    present = np.isfinite(flat)
    flat = np.where(present, flat, np.inf)  # so that missing values sort last
    order = flat.argsort(axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    places = np.arange(width)
    in_order = np.broadcast_to(places + 0.5, flat.shape)
    if (tied := ordered[:, 1:] == ordered[:, :-1]).any():
        # A run of ties gets the mean of the places of its first and its last value.
        firsts = np.where(np.pad(tied, ((0, 0), (1, 0))), 0, places)
        lasts = np.where(np.pad(tied, ((0, 0), (0, 1))), width, places)
        firsts = np.maximum.accumulate(firsts, axis=1)
        lasts = np.minimum.accumulate(lasts[:, ::-1], axis=1)[:, ::-1]
        in_order = (firsts + lasts + 1) / 2
    ranks = np.empty(flat.shape)
    np.put_along_axis(ranks, order, in_order, axis=1)
    n = np.maximum(np.count_nonzero(present, axis=1, keepdims=True), 1)
    return np.where(present, ranks / n - 0.5, 0).reshape(values.shape)
