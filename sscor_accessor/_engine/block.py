"""Calling the kernels on some series over some row ranges."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._base import constants as const
from .._base.arrays import Flags, Floats, Ints
from .._input.request import Request
from .._kernels import margins, pairs
from .._kernels.lanes import ROUGH_WIDTH
from .problem import Cells, Series

#: The size of one kernel call, in points fitted: a few milliseconds.
BATCH = 2**20
#: The fixed cost of a fit, in points.
OVERHEAD = 100

#: Takes the number of pairs, or the part of one, that has been fitted.
Report = Callable[[float], None]

_SCALES = {"qn": const.BY_QN, "mad": const.BY_MAD, "sd": const.BY_SD, "gini": const.BY_GINI}
_LOCATIONS = {"mean": const.AT_MEAN, "known": const.AT_ORIGIN}


def _frozen(values: Floats) -> Floats:
    """Return the one array type that the kernels are compiled for."""
    view = np.require(values, np.float64, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def _named(out: Floats) -> Cells:
    cells = dict(zip(("rho", "n", "aspect", "tau", "at_most", "at_least"), out, strict=True))
    cells["size"] = cells["n_eff"] = cells["n"] / np.fmax(cells["tau"], 1)
    return cells


class Block:
    """Series over row ranges. Describe a series first; then its pairs can be fitted."""

    def __init__(self, series: Series, starts: Ints, stops: Ints, request: Request) -> None:
        self.request, values, known = request, series.values, series.known
        self._raw = self.values = _frozen(values)
        self._raw_starts = self._starts = np.array(starts, np.int64)
        self._raw_stops = self._stops = np.array(stops, np.int64)
        self._known = known
        if request.margins == "normal_scores":
            # Each range has scores of its own, so the ranges are laid end to end.
            self._stops = np.cumsum(self._raw_stops - self._raw_starts)
            self._starts = self._stops - (self._raw_stops - self._raw_starts)
            self._scores = np.empty((len(values), self._stops[-1]))
            self.values = _frozen(self._scores)
        self.margins = np.zeros((len(values), len(starts), const.MARGIN_FIELDS))
        self.ties: Flags = np.zeros((2, len(values)), bool)

    @classmethod
    def whole(cls, series: Series, request: Request) -> Block:
        """Describe all series over all rows."""
        block = cls(series, np.array([0]), np.array([series.values.shape[1]]), request)
        block.describe(np.arange(len(series), dtype=np.int64), slice(0, 1))
        return block

    def describe(self, series: Ints, ranges: slice, orders: Sequence[Ints] = ()) -> None:
        """Find the margins of some series over consecutive ranges.

        ``orders``, if known, sort the finite values of each series in the first range.
        """
        starts, stops = self._starts[ranges], self._stops[ranges]
        longest = (stops - starts).max()
        if self.request.margins == "normal_scores":
            from scipy.special import ndtri

            raw_bounds = self._raw_starts[ranges], self._raw_stops[ranges]
            ranks = np.empty((len(series), stops[-1] - starts[0]))
            margins.relative_ranks(self._raw, series, *raw_bounds, np.empty(longest), ranks)
            self._scores[series, starts[0] : stops[-1]] = ndtri(ranks)
        buffers = self.values[series, starts[0] : stops[0]]
        if orders:
            for buffer, order in zip(buffers, orders, strict=True):
                buffer[:] = buffer.take(order)
        else:
            buffers.sort(axis=1)
        spare = longest - buffers.shape[1]
        buffers = np.ascontiguousarray(np.pad(buffers, ((0, 0), (0, spare))) if spare else buffers)
        scale = _SCALES.get(self.request.scale or "", const.BY_SPREAD)
        location = _LOCATIONS.get(self.request.location, const.AT_MEDIAN)
        table = np.zeros((len(series), len(starts), const.MARGIN_FIELDS))
        store = np.empty(3 * longest if len(starts) > 1 else 0)
        margins.describe(self.values, series, starts, stops, buffers, scale, location, store, table)
        if scale == const.BY_SPREAD:
            table[..., const.KNOWN] = 1.0 if self._known is None else self._known[series, None]
        self.margins[series, ranges] = table

    def fit(self, left: Ints, right: Ints, ranges: slice, report: Report) -> Cells:
        """Fit pairs whose two series have the same gaps."""
        request, starts, stops = self.request, self._starts[ranges], self._stops[ranges]
        out = np.full((const.CELL_FIELDS, len(starts), len(left)), np.nan)
        longest = (stops - starts).max() + ROUGH_WIDTH

        def call(shuffles: tuple[int, int, int] | None, scratch_rows: int) -> bool:
            return pairs.fit(
                self.values,
                self.margins,
                np.array(left, np.int64),
                np.array(right, np.int64),
                starts,
                stops,
                int(ranges.start),
                request.min_rows,
                request.location.endswith("spatial_median"),
                True if request.dependence == "serial" else None,
                shuffles,
                np.empty((scratch_rows, longest)),
                self.ties,
                out,
            )

        if not request.permutations:
            if not call(None, 1):
                call(None, 3)
            report(len(left))
            return _named(out)
        total = int(request.permutations)
        step = max(8, BATCH // int(len(left) * (stops - starts + OVERHEAD).sum()))
        tails = np.zeros_like(out[const.AT_MOST :])
        for first in range(0, total, step):
            end = min(first + step, total)
            call((request.seed, first, end), 6)
            tails += out[const.AT_MOST :]
            report(len(left) * (end - first) / total)
        out[const.AT_MOST :] = tails
        return _named(out)
