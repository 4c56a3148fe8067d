"""Sums over the sign products of rows that depend on each other."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Flags, Floats, Ints
from ..compiler.jit import helper, kernel
from ..compiler.scalars import greater
from ..compiler.simd import WIDTH, fill, if_above, lane_numbers, load, total


@helper
def _dot(a: Floats, b: Floats) -> float:
    summed = fill(0.0)
    for i in range(0, len(b), WIDTH):
        summed += if_above(len(b) - i, lane_numbers(), load(a, i) * load(b, i), 0.0)
    return total(summed)


@helper
def _autocorrelation_time(u: Floats) -> float:
    """Return Geyer's initial positive sequence estimate for centred products, at least 1."""
    n = len(u)
    variance = _dot(u, u)
    summed = 0.0
    if not variance >= n * 1e-20:  # constant products, up to rounding
        return 1.0
    for lag in range(0, n - 1, 2):
        both = _dot(u, u[lag:]) + _dot(u, u[lag + 1 :])
        if both <= 0:
            break
        summed += both
    return greater(1.0, 2 * summed / variance - 1)


@kernel
def autocorrelation_times(
    products: Floats, places: Ints, bounds: Ints, lengths: Ints, u: Floats, out: Floats
) -> None:
    """Write Geyer's factor, range by pair. Each row has its place, and is 0 if missing."""
    for p in range(len(products)):
        for r in range(len(lengths)):
            u[: lengths[r]] = 0.0
            for row in range(bounds[r], bounds[r + 1]):
                u[np.uintp(places[row])] = products[p, row]
            out[r, p] = _autocorrelation_time(u[: lengths[r]]) if lengths[r] else 1.0


@kernel
def term_products(terms: Floats, offsets: Ints, left: Ints, right: Ints, out: Floats) -> None:
    """Write the dot product of each pair's terms, range by pair."""
    for p in range(len(left)):
        for r in range(len(offsets) - 1):
            lags = slice(offsets[r], offsets[r + 1])
            out[r, p] = _dot(terms[left[p]][lags], terms[right[p]][lags])


class InClusters(NamedTuple):
    """Rows in clusters, with the ranges end to end from ``bounds`` on.

    Pair p has the row ``sets[p]`` of the ``codes`` and of the ``weights``.
    """

    codes: Ints
    weights: Floats
    sets: Ints
    bounds: Ints
    complete: Flags
    as_before: Flags  # the pair has the set and the missing values of the one before it


#: For each pair and range: the squares of the clusters' terms and of the rows' products, the
#: squares of the clusters' shares, and the number of clusters.
TERM_SQUARES, PRODUCT_SQUARES, SHARE_SQUARES, CLUSTERS = range(4)


@helper
def _weigh(codes: Ints, w: Floats, has: Flags, masses: Floats, seen: Ints) -> tuple[int, float]:
    """Add up the weight of each cluster, and list those that have any."""
    count = 0
    mass = 0.0
    for row in range(len(codes)):
        code = np.uintp(codes[row])
        weight = w[row] * has[row]
        seen[np.uintp(count)] = code
        count += (weight > 0) & (masses[code] == 0)
        masses[code] += weight
        mass += weight
    return count, mass


@kernel
def cluster_sums(
    products: Floats, rows: InClusters, sums: Floats, seen: Ints, terms: Floats, out: Floats
) -> None:
    """Fill the zeroed ``out``, field by range by pair. A cluster's term is S / (1 - its share).

    Unless they are empty, the zeroed ``terms`` are kept, pair by range by cluster. ``sums`` holds
    five zeros for each cluster, and ``seen`` has room to list one cluster more than there are.
    """
    masses = sums[4]
    count = 0
    mass = 0.0
    for r in range(len(rows.bounds) - 1):
        span = slice(rows.bounds[r], rows.bounds[r + 1])
        for p in range(len(products) if span.start < span.stop else 0):
            u = products[p][span]
            codes = rows.codes[rows.sets[p]][span]
            if not rows.as_before[p]:
                for code in seen[:count]:
                    masses[code] = 0.0
                w = rows.weights[rows.sets[p]][span]
                has = rows.complete[p][span]
                count, mass = _weigh(codes, w, has, masses, seen)
            # Four accumulators hide the latency of repeated additions to one cluster.
            for row in range(len(u)):
                sums[row & 3, np.uintp(codes[row])] += u[row]
            term_squares = share_squares = 0.0
            for code in seen[:count]:
                share = masses[code] / mass
                summed = 0.0
                for turn in range(4):
                    summed = summed + sums[turn, code]
                    sums[turn, code] = 0.0
                term = summed / (1 - share) if count > 1 else 0.0
                term_squares += term * term
                share_squares += share * share
                if len(terms):
                    terms[p, r, code] = term
            out[TERM_SQUARES, r, p] = term_squares
            out[PRODUCT_SQUARES, r, p] = _dot(u, u)
            out[SHARE_SQUARES, r, p] = share_squares
            out[CLUSTERS, r, p] = count
