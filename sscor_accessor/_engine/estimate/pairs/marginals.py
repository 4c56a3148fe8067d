"""Each variable's own scale and centre, or its normal scores, in each range."""

import numpy as np
import scipy

from ...._base import constants as const
from ...._base.arrays import Array, Floats, Ints
from ...._input.options import Estimator
from ...._kernels.bundles import Source, Standardising
from ...._kernels.compiler.simd import WIDTH
from ...._kernels.marginals import qn_sliding, summaries, weighted
from ...._kernels.marginals.qn_select import Workspace
from ...._kernels.marginals.weighted import Sorted
from ...._kernels.weights import NO_WEIGHTS, Weights

_SCALES = {
    "qn": const.BY_QN,
    "mad": const.BY_MAD,
    "sd": const.BY_SD,
    "gini": const.BY_GINI,
    "known": const.BY_SPREAD,
    None: const.BY_SPREAD,
}
_LOCATIONS = {
    "spatial_median": const.AT_MEDIAN,
    "joint_spatial_median": const.AT_MEDIAN,
    "median": const.AT_MEDIAN,
    "mean": const.AT_MEAN,
    "known": const.AT_ORIGIN,
}
# Cap on the number of differences that the search for Qn lists at its end. More would save no time.
_MOST_LISTED = 2**16


def standardising(estimator: Estimator) -> Standardising:
    """Return the kernels' codes for the scale and the location."""
    return Standardising(_SCALES[estimator.scale], _LOCATIONS[estimator.location])


def _widened(rows: Array, width: int) -> Array:
    spare = width - rows.shape[1]
    return np.ascontiguousarray(np.pad(rows, ((0, 0), (0, spare))) if spare else rows)


def sorting(source: Source) -> Ints:
    """Return the rows that sort the first range, with room for the longest."""
    values, chosen, starts, stops = source
    first = values[chosen, starts[0] : stops[0]]
    first[np.isnan(first)] = np.inf  # NaN would switch off NumPy's vectorised argsort
    return _widened(first.argsort(axis=1) + starts[0], (stops - starts).max())


def _sorted(source: Source, orders: Ints | None) -> Sorted:
    orders = sorting(source) if orders is None else orders
    return Sorted(orders, *np.empty((3, orders.shape[1] + 1)))


def room_for_qn(longest: int, weighted: bool) -> Workspace:
    """Make room for the search for Qn."""
    listed = min(longest // 2 + 32, _MOST_LISTED) + WIDTH
    ends = np.empty((3, longest), np.int32)
    return Workspace(ends, np.empty(listed), np.empty(listed if weighted else 0))


def scales_and_centres(
    source: Source, weights: Weights | None, orders: Ints | None, estimator: Estimator, out: Floats
) -> None:
    """Fill the zeroed marginal statistics. ``orders`` are from ``sorting``, if they are known."""
    values, chosen, starts, stops = source
    longest = (stops - starts).max()
    how = standardising(estimator)
    workspace = room_for_qn(longest, weights is not None)
    if weights is not None:
        weighted.estimate_marginals(source, weights, _sorted(source, orders), how, workspace, out)
        return
    buffers = values[chosen, starts[0] : stops[0]]
    buffers.sort(axis=1)
    if len(starts) == 1:  # this kernel compiles much faster
        summaries.of_one_range(np.ascontiguousarray(buffers), how, workspace, out)
        return
    bins = longest // qn_sliding.ROWS_PER_BIN
    store = qn_sliding.Store(np.empty(bins, np.int64), np.empty(bins * qn_sliding.SLOTS))
    summaries.of_ranges(source, _widened(buffers, longest), how, store, workspace, out)


def normal_scores(
    source: Source, weights: Weights | None, orders: Ints | None, stats: Floats
) -> Floats:
    """Return the normal quantiles of the mid-ranks over n + 1. The counts go into ``stats``."""
    sizes = source.stops - source.starts
    shares = np.full((len(source.chosen), sizes.sum()), np.nan)
    weighted.mid_shares(source, weights or NO_WEIGHTS, _sorted(source, orders), stats, shares)
    n = np.repeat(stats[..., const.EFFECTIVE], sizes, axis=1)
    return scipy.special.ndtri((shares * n + 0.5) / (n + 1))
