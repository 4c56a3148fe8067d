"""The pair loop on ranks. A row's sign product is the dot product of two rows of features."""

import math
from typing import NamedTuple

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats, Ints
from ..compiler.jit import helper, inlined, kernel
from ..compiler.simd import (
    WIDTH,
    fill,
    if_above,
    lane_numbers,
    load,
    row_dots,
    store,
    total,
    widened,
)
from ..weights import Weights, weight, weight_lanes, weights_of
from .rank_features import NODES

# Features have single precision, so an estimate this close to 1 is that of a monotone relation.
_MONOTONE = 1 - 1e-7
#: The length of a Gram matrix's triangle, padded to two vectors. Storing only the triangle matters,
#: as tests of wide frames are limited by memory bandwidth.
GRAM = NODES * (NODES + 2) // 2


class Ranked(NamedTuple):
    """Variables as codes, whose rows are WIDTH longer than the ranges laid end to end.

    The ranges are those from ``first_range`` on, and begin at the ``offsets``. For the variance,
    ``self_products`` holds each row's product with itself, or -1 if missing, and ``grams`` each
    range's packed Gram matrix of features. Otherwise both are empty.
    """

    table: Array
    codes: Array
    self_products: Floats
    grams: Floats
    marginal_stats: Floats
    offsets: Ints
    first_range: int


@inlined
def _products(table: Array, x: Array, y: Array, w: Floats, u: Floats) -> float:
    """Write the weighted products in whole lanes, and return their sum."""
    summed = fill(0.0)
    n = len(x)
    for i in range(0, n, WIDTH):
        each = row_dots(table, x, y, i)
        if len(w):
            each = each * load(w, i)
        if i + WIDTH > n:
            each = if_above(n - i, lane_numbers(), each, 0.0)
        store(u, i, each)
        summed += each
    return total(summed)


@helper
def _gram(table: Array, x: Array, w: Floats, out: Floats) -> None:
    for k in range(0, NODES, 2):
        a = b = c = d = fill(0.0)
        for i in range(len(x)):
            at = np.int64(x[i]) * NODES
            low, high = widened(table, at), widened(table, at + WIDTH)
            first = table[np.uintp(at + k)] * weight(w, i)
            second = table[np.uintp(at + k + 1)] * weight(w, i)
            a, b = a + low * first, b + high * first
            c, d = c + low * second, d + high * second
        store(out, k * NODES, a)
        store(out, k * NODES + WIDTH, b)
        store(out, k * NODES + NODES, c)
        store(out, k * NODES + NODES + WIDTH, d)


@inlined
def _pack(square: Floats, out: Floats) -> None:
    """Keep a symmetric matrix's triangle, scaled so that dot products stay as they are."""
    at = 0
    for k in range(NODES):
        for m in range(k + 1):
            out[at] = square[k * NODES + m] * (math.sqrt(2) if m < k else 1.0)
            at += 1


@kernel
def summarise(ranked: Ranked, chosen: Ints, weights: Weights, u: Floats) -> None:
    """Find what the pairs of some variables share. ``u`` holds any range, or a Gram matrix."""
    table, codes, self_products, grams, stats, offsets, first_range = ranked
    for i in chosen:
        for r in range(len(offsets) - 1):
            x = codes[i][offsets[r] : offsets[r + 1]]
            w = weights_of(weights, i, r)[0]
            out = stats[i, first_range + r]
            constant = out[const.MODE_COUNT] >= out[const.COUNT]
            if constant or (out[const.SELF_PRODUCT] and not len(self_products)):
                continue
            mean = _products(table, x, x, w, u) / out[const.WEIGHT_SUM]
            out[const.SELF_PRODUCT] = out[const.SELF_PRODUCT] or mean
            if len(self_products):
                for row in range(len(x)):
                    self_products[i, offsets[r] + row] = u[row] if x[row] else -1.0
                _gram(table, x, w, u)
                _pack(u, grams[i, first_range + r])


@inlined
def _influences(
    u: Floats, ux: Floats, uy: Floats, w: Floats, slopes: tuple[float, float, float, float]
) -> float:
    """Turn the weighted products into centred influence values, and return their sum of squares."""
    a, b, c, mean = slopes
    squares = fill(0.0)
    n = len(ux)
    for i in range(0, n, WIDTH):
        x = load(ux, i)
        each = load(u, i) * a - x * b - load(uy, i) * c - weight_lanes(w, i, len(w) > 0) * mean
        each = if_above(x, -0.5, each, 0.0)
        if i + WIDTH > n:
            each = if_above(n - i, lane_numbers(), each, 0.0)
        store(u, i, each)
        squares += each * each
    return total(squares)


@inlined
def _dot(x: Floats, y: Floats) -> float:
    even = odd = fill(0.0)
    for i in range(0, GRAM, 2 * WIDTH):
        even += load(x, i) * load(y, i)
        odd += load(x, i + WIDTH) * load(y, i + WIDTH)
    return total(even + odd)


@kernel
def fit(
    ranked: Ranked,
    left: Ints,
    right: Ints,
    weights: Weights,
    min_rows: int,
    u: Floats,
    products: Floats,
    out: Floats,
) -> None:
    """Fill ``out``, field by range by pair, and the zeroed ``products`` unless they are empty.

    Both variables of a pair must have the same missing values.
    """
    table, codes, self_products, grams, stats, offsets, first_range = ranked
    for r in range(len(offsets) - 1):
        rows = slice(offsets[r], offsets[r + 1])
        at = first_range + r
        for p in range(len(left)):
            i, j = left[p], right[p]
            sizes = stats[i, at]
            w = weights_of(weights, i, r)[0]
            n = sizes[const.COUNT]
            mass = sizes[const.WEIGHT_SUM]
            effective = sizes[const.EFFECTIVE]
            mx, my = sizes[const.SELF_PRODUCT], stats[j, at, const.SELF_PRODUCT]
            if n < min_rows or n < const.MIN_ROWS + sizes[const.N_COVARIATES]:
                continue
            if not (effective >= const.MIN_EFFECTIVE and mx > 0 and my > 0):
                continue
            c = _products(table, codes[i][rows], codes[j][rows], w, u) / mass
            m = math.sqrt(mx * my)
            # The largest estimate that these ties allow. Dividing by it makes a
            # monotone relation give 1.
            top = 2 * m / (1 + m * m)
            rho = 2 * c / (1 + c * c) / top
            out[const.RHO, r, p] = rho = rho if abs(rho) < _MONOTONE else math.copysign(1.0, rho)
            if not len(self_products):
                continue
            # The variance under independence. It is a floor under that from the rows' influences.
            null = 2 * _dot(grams[i, at], grams[j, at]) / (mass * top * mass * top)
            # The delta method: the slopes of rho in the mean product and in the two mean squares.
            a = 2 * (1 - c * c) / ((1 + c * c) * (1 + c * c) * top)
            b = rho * m * (1 - m * m) / ((1 + m * m) * (1 + m * m) * top)
            slopes = a, b / mx, b / my, a * c - 2 * b
            squares = _influences(u, self_products[i][rows], self_products[j][rows], w, slopes)
            rest = (1 - rho) * (1 + rho)
            sample = squares * effective / (mass * mass * (rest + math.sqrt(rest)) * rest)
            out[const.VARIANCE, r, p] = sample if sample > null and rest > 0 else null
            if products.shape[1] and rest > 0:
                kept = products[p][offsets[r] - offsets[0] : offsets[r + 1] - offsets[0]]
                for row in range(len(kept)):
                    kept[row] = u[row]
