"""``diagnose``: each variable judged as the warnings would judge it beside one like itself."""

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.options import Estimator
from ..data import LabelInfo, Variables
from ..estimate.pairs.block import Block
from ..fields import Field, N
from . import profiles
from .keys import KeyGroups, advice_for, needed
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
# Values judged at a time.
_PIECE = 2**20
_NO_OPTION = "no option helps"
_FOR_NEIGHBOURS = {
    "order": 'dependence="serial" or "iid"',
    "time": 'dependence="serial"',
    "panel": "cluster_by= the subjects",
    "grid": 'dependence="spatial"',
    "stacked": "unstack",
    "irregular": _NO_OPTION,
}


def _for_dependence(profile: profiles.Profiles, info: LabelInfo) -> tuple[Array, Array]:
    """Return which variables trend, and the option for each variable's kind of rows."""
    numbers = np.arange(len(profile.n))
    r = profile.autocorrelation
    chance = profiles.chance_autocorrelation(profile.neighbours + 1, 100)
    alike = (r**2 > profiles.PERSISTENT) & (np.abs(r) > chance)
    trends = alike & (r > profiles.TRENDING**0.5) & (info.layout == "time")
    alike |= 1 + 2 * profile.all_lags(numbers, 100)[1] > profiles.INFLATED
    advice = np.where(alike, _FOR_NEIGHBOURS[info.layout], "").astype(object)
    rows = np.arange(profile.values.shape[1])
    keys = () if info.layout == "stacked" else info.row_keys
    offered = [
        KeyGroups(key, key.codes(rows), len(r)).measure(profile, numbers, 10) for key in keys
    ]
    found, worst = needed(offered, [], numbers, numbers)
    options = {k: v for k, v in advice_for(found, []).options([]).items() if v}
    advice[(worst > 0) & ~(alike & (info.layout == "time"))] = written(options) or _NO_OPTION
    return trends, advice


def _measures(values: Floats, info: LabelInfo) -> list[Array]:
    estimator = Estimator()
    numbers = np.arange(len(values))
    stats = Block.whole(Variables(values), estimator).marginal_stats[:, 0]
    profile = profiles.Profiles(values, info.stamps)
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
    ranks = np.abs(profile.bias(numbers, numbers, estimator, None)) > least
    ranks |= qn_fails | const.is_low(scale, mad, n) | profile.collapsed
    ranks |= profile.ties > profiles.HEAVY_TIES
    codes = profile.missing_codes
    for_shape = np.where(ranks, 'margins="ranks"', "").astype(object)
    for_shape[~np.isnan(codes)] = [
        f"mask {profiles.as_typed(code)}" for code in codes[~np.isnan(codes)]
    ]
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
