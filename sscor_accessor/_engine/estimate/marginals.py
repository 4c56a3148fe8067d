"""Some variables over some row ranges, made ready for the pair loops.

Each range of a variable goes through the steps that the request asks for: residuals, then shares of
rows, then margins. What differs from range to range is held with the ranges laid end to end.
"""

from __future__ import annotations

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Flags, Floats, Ints
from ..._input.request import Request
from ..._kernels import marginals, qn_sliding, regression, weighted
from ..._kernels.qn_select import Workspace
from ..._kernels.simd import WIDTH
from ..._kernels.weights import Weights
from ..data.problem import Variables
from ..inference import serial

_SCALES = {"qn": const.BY_QN, "mad": const.BY_MAD, "sd": const.BY_SD, "gini": const.BY_GINI}
_LOCATIONS = {"mean": const.AT_MEAN, "known": const.AT_ORIGIN}


# Longer lists of differences would cost memory, and save no time.
_MOST_LISTED = 2**16


def _frozen(values: Floats) -> Floats:
    """Return the one array type that the kernels are compiled for."""
    view = np.require(values, np.float64, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def _widened(rows: Array, width: int) -> Array:
    spare = width - rows.shape[1]
    return np.ascontiguousarray(np.pad(rows, ((0, 0), (0, spare))) if spare else rows)


def _workspace(longest: int, has_weights: bool) -> Workspace:
    size = min(longest // 2 + 32, _MOST_LISTED) + WIDTH
    return Workspace(np.empty((3, longest), np.int32), np.empty(size), np.empty(size * has_weights))


def codes(request: Request) -> tuple[int, int]:
    """Return the kernels' codes for the scale and the location."""
    scale = _SCALES.get(request.scale or "", const.BY_SPREAD)
    return scale, _LOCATIONS.get(request.location, const.AT_MEDIAN)


def held_per_row(variables: Variables, request: Request) -> float:
    """Count the numbers that a block holds for each row of each range."""
    row_data = variables.row_data
    own = {"raw": 0, "ranks": 2, "normal_scores": 4}[request.margins]
    own += request.has_covariates + (request.dependence == "serial")
    return own * len(variables) + (0 if row_data is None else 3 * row_data.count)


class Block:
    """Series over row ranges. Describe a variable first; then its pairs can be fitted.

    ``values`` are what the pair loop reads, in the ranges ``starts`` to ``stops``. A block of
    subsets has margins for each subset, and ``owners`` gives their variables. ``orders`` that sort
    a single range spare the block its sorting.
    """

    def __init__(
        self,
        variables: Variables,
        starts: Ints,
        stops: Ints,
        request: Request,
        owners: Ints | None = None,
        orders: Ints | None = None,
    ) -> None:
        self.of_subsets, self._orders = owners is not None, orders
        self.owners = np.arange(len(variables)) if owners is None else owners
        self.variables, self.request, row_data = variables, request, variables.row_data
        self.values = _frozen(variables.values)
        self.starts, self.stops = np.array(starts, np.int64), np.array(stops, np.int64)
        self._given = self.values, self.starts, self.stops
        self.offsets = np.concatenate([[0], np.cumsum(self.stops - self.starts)])
        laid_out = len(variables), self.offsets[-1]
        self._weights = None if row_data is None else row_data.laid_out(self.starts, self.stops)
        if request.has_covariates or request.margins == "normal_scores":
            self._derived = np.full(laid_out, np.nan)
            self.values = _frozen(self._derived)
            self.starts, self.stops = self.offsets[:-1], self.offsets[1:]
        self.ecdf_bounds = np.zeros((*laid_out, 2 * (request.margins != "raw")))
        self.autocorrelations = np.zeros(laid_out if request.dependence == "serial" else (0, 0))
        self.marginal_stats = np.zeros((len(self.owners), len(starts), const.MARGINAL_FIELDS))
        self.ties: Flags = np.zeros((2, len(self.owners)), bool)

    @classmethod
    def whole(cls, variables: Variables, request: Request) -> Block:
        """Describe all variables over all rows."""
        block = cls(variables, np.array([0]), np.array([variables.values.shape[1]]), request)
        block.estimate_marginals(np.arange(len(variables)), slice(0, 1))
        return block

    def bounds(self, ranges: slice) -> Ints:
        """Return where consecutive ranges begin when laid end to end, and where the last ends."""
        return self.offsets[ranges.start : ranges.stop + 1]

    def given_ranges(self, ranges: slice) -> tuple[Ints, Ints]:
        """Return the starts and stops of consecutive ranges in ``variables``."""
        return self._given[1][ranges], self._given[2][ranges]

    def weights(self, ranges: slice) -> Weights | None:
        """Return the weights in consecutive ranges, if there are any."""
        if self._weights is None or self.variables.row_data is None:
            return None
        return Weights(self._weights, self.variables.row_data.owners, self.bounds(ranges))

    def estimate_marginals(self, variables: Ints, ranges: slice) -> None:
        """Prepare some variables over consecutive ranges."""
        request, bounds = self.request, self.bounds(ranges)
        table = np.zeros((len(variables), len(bounds) - 1, const.MARGINAL_FIELDS))
        source = self._given[0], *self.given_ranges(ranges)
        derived = self.values, self.starts[ranges], self.stops[ranges]
        if request.has_covariates:
            table[..., const.N_COVARIATES] = self._regress(variables, ranges)
            source = derived
        if request.dependence == "serial":
            terms = serial.autocorrelations(variables, *source, self.weights(ranges))
            self.autocorrelations[variables, bounds[0] : bounds[-1]] = terms
        if request.margins != "raw":
            orders, scratch = self._sorting(variables, *source)
            values, starts, stops = source
            weights = self.weights(ranges)
            weighted.ecdf_bounds(
                values,
                variables,
                starts,
                stops,
                weights,
                orders,
                bounds,
                scratch,
                table,
                self.ecdf_bounds,
            )
        if request.margins == "normal_scores":
            self._score(variables, bounds, table[..., const.EFFECTIVE])
        if request.margins != "ranks":
            self._measure(variables, ranges, table)
        self.keep(variables, ranges, table)

    def keep(self, chosen: Ints | slice, ranges: slice, table: Floats) -> None:
        """Store some margins, along with any known scales."""
        if codes(self.request)[0] == const.BY_SPREAD:
            known = self.variables.known
            table[..., const.KNOWN] = 1.0 if known is None else known[self.owners[chosen], None]
        self.marginal_stats[chosen, ranges] = table

    def _sorting(
        self, variables: Ints, values: Floats, starts: Ints, stops: Ints
    ) -> tuple[Ints, Floats]:
        """Return the orders and the scratch of a kernel that sorts values along with their rows."""
        known = self._orders if values is self._given[0] else None
        orders = sorting(variables, values, starts, stops) if known is None else known[variables]
        return orders, np.empty((3, orders.shape[1] + 1))

    def _regress(self, variables: Ints, ranges: slice) -> Floats:
        row_data, bounds = self.variables.row_data, self.bounds(ranges)
        assert row_data is not None and row_data.covariates is not None  # noqa: PT018
        k, longest = row_data.covariates.shape[1], np.diff(bounds).max()
        spent = np.zeros((len(variables), len(bounds) - 1))
        regression.residuals(
            self._given[0],
            variables,
            *self.given_ranges(ranges),
            self.weights(ranges),
            _frozen(row_data.covariates),
            row_data.owners,
            bounds,
            np.zeros((k, longest)),
            np.zeros((k + 1, longest)),
            np.empty((k + 1, k + 3)),
            np.zeros((regression.SCRATCH_ROWS, longest)),
            spent,
            self._derived,
        )
        return spent

    def _score(self, variables: Ints, bounds: Ints, sizes: Floats) -> None:
        from scipy.special import ndtri

        low, high = np.moveaxis(self.ecdf_bounds[variables, bounds[0] : bounds[-1]], -1, 0)
        n = np.repeat(sizes, np.diff(bounds), axis=1)
        scores = ndtri(((low + high) / 2 * n + 0.5) / (n + 1))
        self._derived[variables, bounds[0] : bounds[-1]] = np.where(high > 0, scores, np.nan)

    def _measure(self, variables: Ints, ranges: slice, table: Floats) -> None:
        values, starts, stops = self.values, self.starts[ranges], self.stops[ranges]
        scale, location = codes(self.request)
        longest, weights = (stops - starts).max(), self.weights(ranges)
        workspace = _workspace(longest, weights is not None)
        if weights is None:
            buffers = values[variables, starts[0] : stops[0]]
            buffers.sort(axis=1)
            buffers, bins, store = (
                _widened(buffers, longest),
                longest // qn_sliding.ROWS_PER_BIN,
                None,
            )
            if (starts[1:] < stops[:-1]).any():
                store = qn_sliding.Store(
                    np.empty(bins, np.int64), np.empty(bins * qn_sliding.SLOTS)
                )
            marginals.estimate_marginals(
                values, variables, starts, stops, buffers, scale, location, store, workspace, table
            )
        else:
            orders, scratch = self._sorting(variables, values, starts, stops)
            weighted.estimate_marginals(
                values,
                variables,
                starts,
                stops,
                weights,
                orders,
                scale,
                location,
                scratch,
                workspace,
                table,
            )


def sorting(variables: Ints, values: Floats, starts: Ints, stops: Ints) -> Ints:
    """Return the rows that sort the first range, with room for the longest."""
    first, longest = values[variables, starts[0] : stops[0]], (stops - starts).max()
    first[np.isnan(first)] = np.inf  # NaN would switch off NumPy's vectorised argsort
    return _widened(first.argsort(axis=1) + starts[0], longest)
