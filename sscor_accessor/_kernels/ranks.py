"""The pair loop on ranks. A row's sign product is the dot product of two vectors of features."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._base import constants as const
from .._base.arrays import Floats, Ints
from .jit import helper, inlined, kernel
from .simd import WIDTH, fill, load, store, total
from .weights import Weights, weight, weights_of

NODES = 2 * WIDTH
#: Rows whose features are held at a time, so that those of all variables fit the cache.
CHUNK = 32


class Rowwise(NamedTuple):
    """For inference: each variable's Gram matrix and own products, and each pair's products."""

    grams: Floats
    own: Floats
    products: Floats


@inlined
def _edge(table: Floats, share: float) -> tuple[Any, Any]:
    """Interpolate the features' integrals. Row k of the table is at the share (k / last)^2 / 2."""
    last = len(table) // NODES - 1
    square = 2.0 * last * last * min(share, 1 - share)
    k = min(int(math.sqrt(square)), last - 1)
    part, at = (square - k * k) / (2 * k + 1), k * NODES
    a, b = load(table, at), load(table, at + WIDTH)
    return a + (load(table, at + NODES) - a) * part, b + (
        load(table, at + NODES + WIDTH) - b
    ) * part


@helper
def _expand(table: Floats, ecdf_bounds: Floats, w: Floats | None, first: int, out: Floats) -> None:
    """Write the features of the rows from ``first`` on, times the root of their weights."""
    for i in range(len(out) // NODES):
        low, high = ecdf_bounds[first + i, 0], ecdf_bounds[first + i, 1]
        factor = math.sqrt(weight(w, first + i)) / (high - low) if high > low else 0.0
        (a, b), (c, d) = _edge(table, low), _edge(table, high)
        store(out, i * NODES, (a - c) * factor)
        store(out, i * NODES + WIDTH, (b - d) * factor)


@inlined
def _row(x: Floats, i: int, y: Floats, j: int) -> Any:
    i, j = i * NODES, j * NODES
    return load(x, i) * load(y, j) + load(x, i + WIDTH) * load(y, j + WIDTH)


@inlined
def _dot(x: Floats, y: Floats, rows: int) -> float:
    summed = fill(0.0)
    for i in range(rows):
        summed += _row(x, i, y, i)
    return total(summed)


@helper
def _products(x: Floats, y: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = total(_row(x, i, y, i))


@helper
def _add_gram(x: Floats, rows: int, gram: Floats) -> None:
    for k in range(NODES):
        a, b = load(gram, k * NODES), load(gram, k * NODES + WIDTH)
        for at in range(0, rows * NODES, NODES):
            a, b = a + load(x, at) * x[at + k], b + load(x, at + WIDTH) * x[at + k]
        store(gram, k * NODES, a)
        store(gram, k * NODES + WIDTH, b)


@helper
def _influence(
    u: Floats,
    ux: Floats,
    uy: Floats,
    ecdf_bounds: Floats,
    w: Floats | None,
    a: float,
    b: float,
    c: float,
    mean: float,
) -> float:
    """Turn the products into the complete rows' centred influences; return their variance."""
    summed, squares = 0.0, 0.0
    for i in range(len(u)):
        value, u[i] = a * u[i] - b * ux[i] - c * uy[i] - mean * weight(w, i), 0.0
        if ecdf_bounds[i, 1] > 0:
            u[i] = value
            summed, squares = summed + value * value, squares + weight(w, i) ** 2
    return summed / squares


@kernel
def fit(
    table: Floats,
    ecdf_bounds: Floats,
    marginal_stats: Floats,
    variables: Ints,
    left: Ints,
    right: Ints,
    offsets: Ints,
    weights: Weights | None,
    min_rows: int,
    features: Floats,
    own: Floats,
    rowwise: Rowwise | None,
    out: Floats,
) -> None:
    """Fill ``out``, field by range by pair. ``left`` and ``right`` count in ``variables``.

    Both variables of a pair must have the same gaps. ``marginal_stats`` is that of ``variables``
    and the ranges. ``features`` has room for a CHUNK of rows of each variable, and ``own`` for a
    number.
    """
    for r in range(len(offsets) - 1):
        start, stop, sums = offsets[r], offsets[r + 1], out[const.RHO, r]
        base, end = start - offsets[0], stop - offsets[0]
        sums[:], own[:] = 0.0, 0.0
        if rowwise is not None:
            rowwise.grams[:] = 0.0
        for first in range(0, stop - start, CHUNK):
            rows = min(CHUNK, stop - start - first)
            at = slice(base + first, base + first + rows)
            for s in range(len(variables)):
                x, w = features[s], weights_of(weights, variables[s], r)
                _expand(table, ecdf_bounds[variables[s]][start:stop], w, first, x[: rows * NODES])
                own[s] += _dot(x, x, rows)
                if rowwise is not None:
                    _products(x, x, rowwise.own[s][at])
                    _add_gram(x, rows, rowwise.grams[s])
            for p in range(len(left)):
                sums[p] += _dot(features[left[p]], features[right[p]], rows)
                if rowwise is not None:
                    _products(features[left[p]], features[right[p]], rowwise.products[p][at])
        for p in range(len(left)):
            i, j, sizes = left[p], right[p], marginal_stats[left[p], r]
            mass = sizes[const.WEIGHT_SUM]
            c, mx, my, sums[p] = sums[p] / mass, own[i] / mass, own[j] / mass, math.nan
            enough = sizes[const.EFFECTIVE] >= const.MIN_EFFECTIVE and mx > 0 and my > 0
            if not (enough and sizes[const.COUNT] - sizes[const.N_COVARIATES] >= const.MIN_ROWS):
                continue
            if sizes[const.COUNT] < min_rows:
                continue
            m = math.sqrt(mx * my)
            top = 2 * m / (1 + m * m)
            rho = 2 * c / (1 + c * c) / top
            sums[p] = rho = rho if abs(rho) < 1 - 1e-14 else math.copysign(1.0, rho)
            if rowwise is not None:
                null = 2 * _dot(rowwise.grams[i], rowwise.grams[j], NODES) / (mass * top) ** 2
                a = 2 * (1 - c * c) / (1 + c * c) ** 2 / top
                b = rho * m * (1 - m * m) / (1 + m * m) ** 2 / top
                variance = _influence(
                    rowwise.products[p][base:end],
                    rowwise.own[i][base:end],
                    rowwise.own[j][base:end],
                    ecdf_bounds[variables[i]][start:stop],
                    weights_of(weights, variables[i], r),
                    a, b / mx, b / my, a * c - 2 * b,
                )  # fmt: skip
                rest = (1 - rho) * (1 + rho)
                sample = variance / (rest * rest + rest * math.sqrt(rest)) if rest > 0 else 0.0
                out[const.VARIANCE, r, p] = max(null, sample)
