"""Where a correlation changed: the peak of the running sum of the rows' products."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from ..._base.arrays import Floats, Ints
from ..data.problem import Cells
from ..estimate.marginals import Block

_FIELDS = ("statistic", "at", "rho_before", "rho_after")


def without_breaks(products: Floats, bounds: Ints, counts: Floats) -> Floats:
    """Centre the products on each side of their peak. A break would pass for a long memory."""
    out = np.empty_like(products)
    for start, stop, n in zip(bounds[:-1], bounds[1:], counts[..., None], strict=True):
        if stop > start:
            u, rows = products[:, start:stop], np.arange(stop - start)
            sums = u.cumsum(axis=1)
            last = np.abs(sums).argmax(axis=1)[:, None]
            peak = np.take_along_axis(sums, last, axis=1)
            means = np.where(rows <= last, peak / (last + 1), -peak / np.maximum(n - last - 1, 1))
            out[:, start:stop] = u - means * (rows < n)
    return out


def locate(
    block: Block,
    left: Ints,
    right: Ints,
    ranges: slice,
    products: Floats,
    cells: Cells,
    variance_inflation: Floats,
    fit: Callable[..., Cells],
) -> Cells:
    """Return the statistic, the first aligned row after the break, and a fit of each side."""
    found = {name: np.full(variance_inflation.shape, np.nan) for name in _FIELDS}
    bounds, count = block.bounds(ranges) - block.offsets[ranges.start], len(left)
    plain = dataclasses.replace(block.request, verb="corr", dependence="iid", min_periods=None)
    for r, (start, stop) in enumerate(zip(*block.given_ranges(ranges), strict=True)):
        u, usable = products[:, bounds[r] : bounds[r + 1]], ~np.isnan(cells["rho"][r])
        if not usable.any():
            continue
        sums, length = np.abs(u.cumsum(axis=1)), np.linalg.norm(u, axis=1)
        varies = usable & (length > 1e-10)  # on a line, nothing changes
        peak = sums.max(axis=1) / np.where(varies, length, np.inf) / np.sqrt(variance_inflation[r])
        found["statistic"][r] = np.where(usable, peak, np.nan)

        variables = block.variables.take(np.concatenate([left, right] * 2), slice(start, stop))
        copies = variables.values.reshape(2, 2, count, -1)
        before = np.isfinite(copies[0, 0]).cumsum(axis=1) <= sums.argmax(axis=1)[:, None] + 1
        np.copyto(copies, np.nan, where=np.stack([~before, before])[:, None] | ~varies[:, None])
        first, second = np.arange(4 * count).reshape(2, 2, count).swapaxes(0, 1).reshape(2, -1)
        sides = fit(Block.whole(variables, plain), first, second, slice(0, 1))
        found["rho_before"][r], found["rho_after"][r] = sides["rho"].reshape(2, count)
        found["at"][r] = np.where(varies, start + before.sum(axis=1), np.nan)
    return found
