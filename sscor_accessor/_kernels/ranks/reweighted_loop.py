"""The pair loop of reweighted ranks: steps 3 to 5 of that section in docs/method.md."""

import math
from typing import NamedTuple

from ..._base import constants as const
from ..._base.arrays import Floats
from ..bundles import PairBatch
from ..compiler.jit import helper, inlined, kernel
from ..compiler.scalars import greater, lesser
from ..compiler.simd import WIDTH, add, fill, if_above, lane_numbers, load, new_sum, store, total
from ..pairs.ellipses import (
    VANISHED,
    Ellipse,
    Points,
    Room,
    correlation_of,
    cutoff_for,
    second_variance,
    take_steps,
    whitening_of,
)
from ..pairs.sandwich import MOST_INFLATION, sandwich, small_sample_excess
from ..weights import Weights, weight, weight_lanes, weights_of

# Fisher's z of n rows has the variance 1 / (n - _LOST_ROWS).
_LOST_ROWS = 3


class Start(NamedTuple):
    """The rows without a far value: their mean sign product, number and effective number."""

    product: float
    n_rows: float
    n_effective: float


@inlined
def _store(x: Floats, y: Floats, w: Floats, room: Room, weighted: bool) -> Start:
    products = mass = squares = count = new_sum(fill(0.0))
    for i in range(0, len(x), WIDTH):
        u, v = load(y, i), load(x, i)
        length = u * u + v * v  # NaN if either is missing
        if i + WIDTH > len(x):
            length = if_above(len(x) - i, lane_numbers(), length, math.nan)
        u, v = if_above(const.FAR, length, u, const.FAR), if_above(const.FAR, length, v, 0.0)
        store(room.u, i, u)
        store(room.v, i, v)
        given = if_above(const.FAR, length, weight_lanes(w, i, weighted), 0.0)
        product = u * v / if_above(length, const.COINCIDE**2, length, math.inf)
        products = add(products, given * product if weighted else product)
        mass = add(mass, given)
        if weighted:
            squares = add(squares, given * given)
            count = add(count, if_above(given, 0.0, fill(1.0), 0.0))
    product = 2 * total(products) / total(mass)
    if weighted:
        return Start(product, total(count), total(mass) * (total(mass) / total(squares)))
    return Start(product, total(mass), total(mass))


@helper
def _start(x: Floats, y: Floats, w: Floats, room: Room) -> Start:
    """Store the points in the room."""
    if len(w):
        return _store(x, y, w, room, True)
    return _store(x, y, w, room, False)


@kernel
def fit(
    batch: PairBatch,
    weights: Weights,
    with_errors: bool,
    room: Room,
    out: Floats,
    dofs: Floats,
    influences: Floats,
) -> None:
    """Fill ``out``, field by range by pair, the ``dofs``, and any zeroed ``influences``."""
    values, originals, stats, left, right, starts, stops, first_range, min_rows = batch
    for r in range(len(starts)):
        rows = slice(starts[r], stops[r])
        for p in range(len(left)):
            i, j = left[p], right[p]
            a, b = stats[i, first_range + r], stats[j, first_range + r]
            # With covariates, far values can leave the two sides different levels and terms.
            count = lesser(a[const.COUNT], b[const.COUNT])
            effective = lesser(a[const.EFFECTIVE], b[const.EFFECTIVE])
            n_terms = greater(a[const.N_COVARIATES], b[const.N_COVARIATES])
            if count < greater(min_rows, const.MIN_ROWS + n_terms):
                continue
            if not effective >= const.MIN_EFFECTIVE:
                continue
            n = greater(effective - n_terms, 1.0)
            x, y = values[originals[i]][rows], values[originals[j]][rows]
            w = weights_of(weights, i, r)[0]
            varies = a[const.MODE_COUNT] < count / 2 and not n_terms
            if i == j and varies and not with_errors:
                out[const.RHO, r, p] = 1.0
                continue

            start = _start(x, y, w, room)
            if start.n_rows < const.MIN_ROWS + n_terms:
                continue
            hidden = b[const.HIDDEN], a[const.HIDDEN]
            shown = math.sqrt(greater((1 - hidden[0]) * (1 - hidden[1]), 0.0))
            slope = 2 * start.product / (1 + start.product * start.product) * shown
            cutoff = cutoff_for(n)
            first = whitening_of(Ellipse(0.0, 0.0, 1.0, slope, 1 - slope * slope), cutoff)
            points = Points(room.u, room.v, w, len(x))
            e, whitening = take_steps(points, first, cutoff, hidden)
            if not lesser(e.variance, second_variance(e)) > const.COINCIDE**2:
                continue
            rho, rest = correlation_of(e)
            out[const.RHO, r, p] = rho = rho if rest > VANISHED else math.copysign(1.0, rho)
            if not with_errors:
                continue

            # The variance is at least that of normal scores in the rows without a far value.
            n_near = start.n_effective - n_terms
            least = greater(n - _LOST_ROWS, 1e-9) / greater(n_near - _LOST_ROWS, 1e-9)
            variance = least
            dof = n - 2
            if abs(rho) < 1:
                mass = lesser(a[const.WEIGHT_SUM], b[const.WEIGHT_SUM])
                direction = rho, math.sqrt(rest)
                found = sandwich(points, mass, e, whitening, cutoff, direction, room)
                full = lesser(found.variance, MOST_INFLATION * found.with_fixed_weights)
                variance = greater(least, full / small_sample_excess(n))
                if variance > least:  # only the excess over the floor is estimated
                    dof = lesser(dof, 2 * n / found.kurtosis / (1 - least / variance))
                if influences.shape[1]:
                    own = influences[p][starts[r] - starts[0] : stops[r] - starts[0]]
                    for k in range(len(x)):
                        centred = (room.distances[k] - found.mean) * weight(w, k)
                        own[k] = 0.0 if math.isnan(x[k] + y[k]) else centred
            out[const.VARIANCE, r, p] = variance
            dofs[r, p] = greater(dof, 1.0)
