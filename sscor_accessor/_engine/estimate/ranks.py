"""Sign products of ranks, averaged over all ways to break their ties.

For independent standard normals U and V, the product 2UV / (U^2 + V^2) is the integral over t > 0
of 2 U exp(-t U^2) V exp(-t V^2). A sum over a few nodes t turns it into a dot product of features.
A value's feature is the mean of U exp(-t U^2) over the part of the normal that its rows fill.
"""

from __future__ import annotations

import functools

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._kernels import ranks as kernels
from ..._kernels.ranks import CHUNK, NODES, Rowwise
from .block import Block

# The nodes are evenly spaced in log t.
_FIRST, _STEP = -4.5, 1.05
# Rows of the table. They crowd towards the tails, where rare flags lie.
_KNOTS = 2048
# Series whose features are held at a time.
_MOST_SERIES = 512


@functools.cache
def table() -> Floats:
    """Return the features' integrals from each share of rows on, as the kernels read them."""
    from scipy.special import ndtri

    t = np.exp(_FIRST + _STEP * np.arange(NODES))
    weights, ratio = _STEP * t, np.exp(-_STEP)
    # The first node stands for all below it too, and so moves to their centre of mass.
    t[0], weights[0] = t[0] / (1 + ratio), weights[0] / (1 - ratio)
    z = ndtri(np.linspace(0, 1, _KNOTS + 1)[:, None] ** 2 / 2)
    integrals = np.exp(-(t + 0.5) * z**2) / ((2 * t + 1) * np.sqrt(2 * np.pi))
    return np.ravel(integrals * np.sqrt(2 * weights))


def fit(
    block: Block, left: Ints, right: Ints, ranges: slice, products: Floats, out: Floats
) -> None:
    """Fill ``out``, and any ``products`` with the complete rows' centred influences."""
    variables, numbers = np.unique(np.concatenate([left, right]), return_inverse=True)
    if len(variables) > _MOST_SERIES:
        for half in (slice(len(left) // 2), slice(len(left) // 2, None)):
            part = np.ascontiguousarray(out[..., half])
            fit(
                block,
                left[half],
                right[half],
                ranges,
                products[half],
                part,
            )
            out[..., half] = part
        return
    rowwise = None
    if block.needs.variance:
        if not block.needs.products:
            products = np.zeros((len(left), np.ptp(block.bounds(ranges))))
        grams, own = (np.empty((len(variables), size)) for size in (NODES**2, products.shape[1]))
        rowwise = Rowwise(grams, own, products)
    kernels.fit(
        table(),
        block.ecdf_bounds,
        np.ascontiguousarray(block.marginal_stats[variables, ranges]),
        variables,
        numbers[: len(left)],
        numbers[len(left) :],
        block.bounds(ranges),
        block.weights(ranges),
        block.estimator.min_rows,
        np.empty((len(variables), CHUNK * NODES)),
        np.empty(len(variables)),
        rowwise,
        out,
    )
