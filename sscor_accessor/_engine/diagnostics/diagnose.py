"""``diagnose``: each variable judged as the warnings would judge it beside one like itself."""

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.options import Estimator
from ..data import LabelInfo, Variables
from ..estimate.pairs.block import Block
from ..estimate.ranks.ecdf import centred_ranks
from ..fields import Field, N
from . import lattice, profiles
from .codes import as_typed, missing_codes
from .groups import KeyAdvice, keys_among, needed
from .leftovers import SHARED_DRIFT
from .remedies import written

DIAGNOSIS = (
    N,
    Field("missing", "number of missing values", low=0, dtype=np.int64),
    Field("scale", "robust scale", low=0),
    Field("ties", "share of values that equal another", low=0, high=1),
    Field("skewness", "skewness of the quartiles", low=-1, high=1),
    Field("autocorrelation", "lag-1 autocorrelation of the signs", low=-1, high=1),
    Field("advice", "options to pass", dtype=object),
)
# Number of values that are examined at once.
_PIECE = 2**20
_NO_OPTION = "no option helps"


def _for_dependence(profile: profiles.Profiles, info: LabelInfo) -> tuple[Array, Array]:
    """Return which variables trend, and the option for each variable's kind of rows."""
    numbers = np.arange(len(profile.n))
    r = profile.autocorrelation
    chance = profiles.chance_autocorrelation(profile.neighbours + 1, 100)
    alike = (r**2 > profiles.PERSISTENT) & (np.abs(r) > chance)
    trends = alike & (r > profiles.TRENDING**0.5) & (info.layout == "time")
    alike |= 1 + 2 * profile.all_lags(numbers, 100)[1] > profiles.INFLATED
    if info.layout == "time" and info.stamps is not None:
        with_time = profile.rank_correlations(numbers, centred_ranks(info.stamps))
        alike |= (np.abs(with_time) > chance) & (with_time**2 > SHARED_DRIFT)
    if not info.timed and info.names_variables and profile.is_only_sorted:
        alike[:] = False
    advice = np.where(alike, _for_neighbours(info), "").astype(object)
    rows = np.arange(profile.values.shape[1])
    keys = () if info.layout == "stacked" else info.row_keys
    offered = [
        each.measure(profile, numbers, 10) for each in keys_among(keys, rows) if not each.are_few
    ]
    found, worst = needed(offered, [], numbers, numbers)
    key_advice = KeyAdvice.of(found, [])
    covar = [key.category_label for key in key_advice.drifting]
    options = {k: v for k, v in {"cluster_by": key_advice.cluster_by, "covar": covar}.items() if v}
    for_keys = written(options) if options else _NO_OPTION
    if options and (covar or not key_advice.is_declared):
        for_keys += ' or dependence="iid"'
    advice[(worst > 0) & ~(alike & (info.layout == "time"))] = for_keys
    return trends, advice


def _for_neighbours(info: LabelInfo) -> str:
    return {
        "order": 'dependence="serial"' + ' or "iid"' * (not info.timed),
        "time": 'dependence="serial"',
        "panel": "cluster_by= the subjects",
        "grid": 'dependence="spatial"',
        "stations": 'dependence="spatial"',
        "stacked": "unstack",
        "irregular": _NO_OPTION,
    }[info.layout]


def _measures(values: Floats, info: LabelInfo) -> list[Array]:
    estimator = Estimator()
    numbers = np.arange(len(values))
    stats = Block.whole(Variables(values), estimator).marginal_stats[:, 0]
    order = info.stamps if info.nearby is None else info.nearby.astype(float)
    profile = profiles.Profiles(values, order)
    n = profile.n
    scale, mad = stats[:, [const.SCALE, const.MAD]].T
    qn_fails = const.is_tied(scale, mad, n)
    scale = np.where(qn_fails, mad, scale)

    equal = np.pad(np.diff(profile.ordered) <= const.COINCIDE * scale[:, None], ((0, 0), (1, 1)))
    ties = np.count_nonzero(equal[:, 1:] | equal[:, :-1], axis=1) / n
    places = (n[:, None] - 1) * np.array([0.25, 0.5, 0.75])
    low, high = (profile.at(each(places)) - profile.middle[:, :1] for each in (np.floor, np.ceil))
    lower, median, upper = (low + (high - low) * (places % 1)).T
    skewness = np.clip((upper + lower - 2 * median) / (upper - lower), -1, 1)

    least = np.maximum(profiles.HARMFUL * np.sqrt(2 / n), profiles.chance_bias(n, 1))
    ranks = np.abs(lattice.bias(profile, numbers, numbers, estimator)) > least
    ranks |= profile.strong_skew(1) != 0
    ranks |= qn_fails | const.is_low(scale, mad, n) | profile.collapsed
    ranks |= profile.ties > profiles.HEAVY_TIES
    codes = missing_codes(profile.finite)
    for_shape = np.where(ranks, 'margins="ranks", reweight=True', "").astype(object)
    for_shape[~np.isnan(codes)] = [f"mask {as_typed(code)}" for code in codes[~np.isnan(codes)]]
    trends, rows = _for_dependence(profile, info)
    enough = n >= const.MIN_ROWS
    parts = [np.where(trends, "differences", ""), for_shape, rows]
    advice = np.array([", ".join(filter(None, each)) for each in zip(*parts, strict=True)], object)
    advice[~(enough & (stats[:, const.REACH] > 0))] = ""
    measures = scale, ties, skewness, profile.autocorrelation
    return [n, *(np.where(enough, a, np.nan) for a in measures), advice]


def diagnose(values: Array, info: LabelInfo) -> dict[str, Array]:
    """Describe variables, one in each row, and advise the options they call for."""
    flat = values.astype(np.float64, copy=False)
    length = values.shape[1]
    if not length:
        flat = np.full((len(flat), 1), np.nan)
        info = LabelInfo([])
    found: dict[str, Array] = {field.name: np.empty(len(flat), field.dtype) for field in DIAGNOSIS}
    step = max(1, _PIECE // max(length, 1000))
    for first in range(0, len(flat), step):
        with np.errstate(all="ignore"):
            n, *rest = _measures(flat[first : first + step], info)
        for field, piece in zip(found.values(), [n, length - n, *rest], strict=True):
            field[first : first + step] = piece
    return found
