"""What single variables say about the assumptions: skew, ties and autocorrelation."""

import functools
import math
from statistics import NormalDist

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Flags, Floats, Ints
from ..._input.options import Estimator
from ..data.stamps import places_of
from ..estimate.ranks.ecdf import centred_ranks
from ..inference.serial import autocorrelation, lag_weights

# Number of evenly spaced values from which the chance of a tie is estimated.
_POINTS = 233
# The quantiles of the screen for skew, from the lowest to the highest.
SCREENED = 21
# A MAD has collapsed if a quarter of the values, or a tenth, lie so many MADs from the median.
# Cauchy data has 2.4 and 6.3. A tenth of gross errors is no collapse, so the second is huge.
_FAR_QUARTILE = 50
_FAR_DECILE = 1e4
# These limits are fitted to simulations. The study `shuffled_real_pairs` checks the first three,
# `unrelated_series` the others, and `single_checks` the ties and series that alternate. A bias of
# so many standard errors makes a 5 % test reject about 8 % of the time.
HARMFUL = 0.5
#: A bias from which the estimate itself misleads.
VISIBLE = 0.05
#: The chance that two rows tie, from which the variance of the estimate is off.
HEAVY_TIES = 0.15
#: The product of two autocorrelations from which a 5 % test rejects about 7 % of the time.
PERSISTENT = 0.08
#: The same from which two variables probably trend.
TRENDING = 0.6
#: A variance inflation from which a 5 % test rejects about 9 % of the time.
INFLATED = 1.3


# Skew is strong from this skewness on, if that also passes (a + b log(pairs)) / sqrt(n). The
# studies `silent_troubles` and `false_alarms` check these.
_STRONG_SKEW = 0.35
_CHANCE_SKEW = 3.6, 0.3
# By chance, n symmetric rows show a bias of up to (a + b log(pairs)) / n. The study `false_alarms`
# checks these, and the next, which play the same part for Bartlett's sum over all lags.
_CHANCE_BIAS = 2.6, 0.9
_CHANCE_LAGS = 2.5, 1 / 3
_FEW_ROWS_LAGS = 1.3, 6


# Squared steps between subjects are at least this multiple of those within them, given so many
# steps of each kind in so many variables. The study `tables_as_they_come` checks them.
_JUMP = 1.3
_LEAST_STEPS = 8
_MOST_COMPARED = 16


def chance_bias(n: Array, family: float) -> Floats:
    """Return a bias that the worst of so many pairs of symmetric samples seldom shows."""
    a, b = _CHANCE_BIAS
    return (a + b * math.log(family)) / np.maximum(n, 1)


def chance_autocorrelation(n: Array, family: float, twins: bool = False) -> Floats:
    """Return a value that both variables seldom pass, in any of so many pairs.

    Twins pass it together, so each must do so more seldom.
    """
    each = (0.002 / family) ** (1 if twins else 0.5)
    return max(2.0, -NormalDist().inv_cdf(each)) / np.sqrt(np.maximum(n, 1))


def lag_one(values: Floats) -> Floats:
    """Return the lag-1 autocorrelation of centred values, and 0 if they are all zero."""
    return np.nan_to_num(np.vecdot(values[:, 1:], values[:, :-1]) / np.vecdot(values, values))


def correlations(centred: Floats, present: Flags) -> Floats:
    """Return the matrix of correlations of centred variables that have zeros where missing."""
    squares = centred**2 @ present.T  # of each variable, on the rows of each other one
    return np.nan_to_num(centred @ centred.T / np.sqrt(squares * squares.T))


def asymmetry(quantiles: Floats) -> Floats:
    """Return how much further each upper quantile lies from the median than its lower one.

    It runs from -1 to 1, and the outermost come first.
    """
    half = quantiles.shape[1] // 2
    below = quantiles[:, half, None] - quantiles[:, :half]
    above = quantiles[:, :half:-1] - quantiles[:, half, None]
    return ((above - below) / np.maximum(above + below, 5e-324))[:, :-2]


def tail_skewness(quantiles: Floats) -> Floats:
    """Return the mean asymmetry of the quantiles from 10 to 25 %, which outliers leave alone."""
    return asymmetry(quantiles)[:, 2:5].mean(axis=1)


class Profiles:
    """Measures of each variable on its own finite values."""

    def __init__(self, values: Floats, stamps: Floats | None = None) -> None:
        self.values = values
        self.present = np.isfinite(values)
        self._stamps = stamps
        self.n = np.count_nonzero(self.present, axis=1)
        # A copy of complete data would take longer than all the checks of a wide frame.
        self.finite = values if self.present.all() else np.where(self.present, values, np.nan)
        self._ranks: dict[int, Floats] = {}

    @functools.cached_property
    def ordered(self) -> Floats:
        """Each variable's sorted values, and then NaN."""
        return np.sort(self.finite)

    def at(self, places: Array, variables: Ints | slice = slice(None)) -> Floats:
        """Return the sorted values at the given places, variable by place."""
        numbers = np.arange(len(self.n))[variables, None]
        return self.ordered[numbers, np.maximum(places, 0).astype(np.int64)]

    def quantiles(self, count: int, variables: Ints | slice = slice(None)) -> Floats:
        """Return evenly spaced quantiles."""
        return self.at(self.n[variables, None] * ((np.arange(count) + 0.5) / count), variables)

    @functools.cached_property
    def screened(self) -> Floats:
        """The few quantiles that the screens for skew and ties look at."""
        return self.quantiles(SCREENED)

    @functools.cached_property
    def middle(self) -> Floats:
        """The two middle values of each variable."""
        return self.at(np.column_stack([(self.n - 1) // 2, self.n // 2]))

    @functools.cached_property
    def ties(self) -> Floats:
        """The chance that two different rows have the same value."""
        width = self.ordered.shape[1]
        count = min(_POINTS, width)
        step = slice(None, None, max(1, width // _POINTS))
        sample = self.ordered[:, step] if self.present.all() else self.quantiles(count)
        fresh = sample[:, 1:] != sample[:, :-1]
        chance = np.zeros(len(sample))
        if len(tied := np.flatnonzero(~fresh.all(axis=1))):
            steps = np.arange(1, sample.shape[1])
            # For each sorted value, the number of equal ones before it.
            earlier = steps - np.maximum.accumulate(fresh[tied] * steps, axis=1)
            squares = (2 * earlier.sum(axis=1) / sample.shape[1] + 1) / sample.shape[1]
            # A row always equals itself, which is no tie.
            alone = 1 / np.clip(self.n[tied], 2, sample.shape[1])
            chance[tied] = np.maximum(squares - alone, 0) / (1 - alone)
        return chance

    @functools.cached_property
    def collapsed(self) -> Flags:
        """Which variables have over half their values in a tiny cluster, but not equal.

        Their MAD is then the width of that cluster, and says nothing of the other values.
        """
        quantiles = self.screened
        distances = np.sort(np.abs(quantiles - quantiles[:, SCREENED // 2, None]))
        mad, upper_quartile, upper_decile = distances[:, [10, 15, 18]].T
        is_far = (upper_quartile > _FAR_QUARTILE * mad) | (upper_decile > _FAR_DECILE * mad)
        return is_far & (mad > 0) & (self.n >= const.NEAR_TIES_FROM)

    def skew(self, estimator: Estimator) -> Floats:
        """Return a cheap measure, whose product for two unrelated variables bounds their bias."""
        if estimator.location in ("known", "mean"):  # any variables can be lopsided about these
            return np.ones(len(self.n))
        each = asymmetry(self.screened)
        # Asymmetries of both signs count too, but only beyond what chance gives them.
        mixed = np.abs(each).mean(axis=1) - 1 / np.sqrt(np.maximum(self.n, 1))
        return np.maximum(np.abs(each.mean(axis=1)), mixed) + np.sqrt(self.ties)

    def long_tails(self, least: float, chance: float) -> Floats:
        """Return each variable's skewness, or 0 unless it passes ``least`` and chance / sqrt(n)."""
        skewness = tail_skewness(self.screened)
        limit = np.maximum(least, chance / np.sqrt(np.maximum(self.n, 1)))
        is_skewed = np.abs(skewness) > limit
        if is_skewed.any():
            # With a few equally common levels, only the median is off centre, by half a step.
            offsets = self.screened - self.screened.mean(axis=1, keepdims=True)
            offsets /= np.abs(offsets).max(axis=1, keepdims=True)
            by_moments = (offsets**3).mean(axis=1) / (offsets**2).mean(axis=1) ** 1.5
            is_skewed &= np.abs(by_moments) > least
        return np.where(is_skewed, skewness, 0)

    def strong_skew(self, family: float) -> Floats:
        """Return the skewness that can distort an estimate, in a ``family`` of pairs, or 0."""
        a, b = _CHANCE_SKEW
        return self.long_tails(_STRONG_SKEW, a + b * math.log(family))

    def centred_ranks(self, chosen: Ints) -> Floats:
        """Return some variables' mid-ranks, from -1/2 to 1/2, with zeros where missing."""
        if missing := [i for i in chosen.tolist() if i not in self._ranks]:
            self._ranks |= zip(missing, centred_ranks(self.values[missing]), strict=True)
        return np.array([self._ranks[i] for i in chosen.tolist()])

    def rank_correlations(self, chosen: Ints, centred: Floats) -> Floats:
        """Return the correlation of some variables' ranks with one centred series."""
        ranks = self.centred_ranks(chosen)
        return np.asarray(ranks @ centred / np.sqrt(np.vecdot(ranks, ranks) * (centred @ centred)))

    def clipped(self, chosen: Ints) -> Floats:
        """Return some variables centred, their outer 2 % clipped, with zeros where missing."""
        low, high = self.at(self.n[chosen, None] * np.array([0.02, 0.98]), chosen).T[..., None]
        values = (np.clip(self.finite[chosen], low, high) - low) / (high - low)
        return np.nan_to_num(
            values - np.nansum(values, axis=1, keepdims=True) / self.n[chosen, None]
        )

    @functools.cached_property
    def in_place(self) -> Floats:
        """The values at their places in time, with NaN where missing."""
        places, (length,) = places_of(self._stamps, np.array([0]), np.array([self.values.shape[1]]))
        if np.array_equal(places, np.arange(length)):
            return self.finite
        spread = np.full((len(self.values), length), np.nan)
        spread[:, places] = self.finite
        return spread

    @functools.cached_property
    def _both_present(self) -> Flags:
        present = self.in_place == self.in_place
        return np.asarray(present[:, 1:] & present[:, :-1])

    @functools.cached_property
    def neighbours(self) -> Ints:
        """The number of values that directly follow another."""
        return np.asarray(np.count_nonzero(self._both_present, axis=1))

    @functools.cached_property
    def autocorrelation(self) -> Floats:
        """The lag-1 autocorrelation of the signs about the median."""
        x = self.in_place
        n = np.maximum(self.n, 1)
        pairs = self.neighbours
        signs = (x > self.middle[:, :1]).view(np.int8) - (x < self.middle[:, 1:]).view(np.int8)
        summed = signs.sum(axis=1)
        mean = summed / n
        in_pairs = 2 * summed - signs[:, 0] - signs[:, -1]
        if (pairs < x.shape[1] - 1).any():
            in_pairs = ((signs[:, 1:] + signs[:, :-1]) * self._both_present).sum(axis=1)
        # The sum of (s[i] - mean) (s[i + 1] - mean), multiplied out so that signs stay integers.
        lagged = (signs[:, 1:] * signs[:, :-1]).sum(axis=1) - mean * in_pairs + pairs * mean**2
        squares = np.count_nonzero(signs, axis=1) - mean * summed
        r = lagged * (n - 1) / np.maximum(pairs, 1) / np.where(squares > 0, squares, np.nan)
        return np.asarray(np.clip(r, -1, 1))

    def all_lags(self, chosen: Ints, family: float) -> tuple[Floats, Floats]:
        """Return some variables' terms of Bartlett's sum, and how far their squares pass chance.

        Values that are clipped to their outer deciles stand in for ranks, which cost more.
        """
        n = self.n[chosen, None]
        values = self.in_place[chosen]
        low, high = self.at(n * np.array([0.1, 0.9]), chosen).T[..., None]
        clipped = (np.clip(values, low, high) - low) / (high - low)
        mean = np.nansum(clipped, axis=1, keepdims=True) / n
        weights = lag_weights(values == values)
        terms = autocorrelation(np.nan_to_num(clipped - mean).astype(np.float32)) * weights
        lags = np.count_nonzero(weights, axis=1) / n[:, 0]  # independent rows have 1 / n at each
        root = np.sqrt(n[:, 0])
        a, b = _CHANCE_LAGS
        c, d = _FEW_ROWS_LAGS
        chance = (a + b * math.log(family)) * (c + d / root) / root
        excess = (terms * terms).sum(axis=1) - lags
        chance = chance * np.maximum(2 * lags, 1)
        return terms, np.where(excess > chance, excess, 0)

    @functools.cached_property
    def sorts_rows(self) -> Flags:
        """Which variables rise or fall throughout. Even steps are a clock, and do not count."""
        chosen = np.flatnonzero((self.autocorrelation > 0) & (self.n >= const.MIN_ROWS))
        values = self.in_place[chosen]
        found = np.zeros(len(self.n), bool)
        steps = np.diff(values)
        least = np.fmin.reduce(steps, axis=1)
        most = np.fmax.reduce(steps, axis=1)
        found[chosen] = ((least >= 0) | (most <= 0)) & (most - least > 0.1 * np.abs(most))
        return found

    @property
    def is_only_sorted(self) -> bool:
        """Whether just one variable sorts the rows, and it is a measurement."""
        sorting = np.flatnonzero(self.sorts_rows)
        return len(sorting) == 1 and not self._jumps_between_ties(sorting[0])

    def _jumps_between_ties(self, sorting: int) -> bool:
        """Say whether others change much more where a sorted variable does than within its ties.

        That variable then numbers subjects. Along a measurement, the others change smoothly.
        """
        is_tie = np.diff(self.values[sorting]) == 0
        others = np.delete(np.arange(len(self.n)), sorting)[:_MOST_COMPARED]
        if min(is_tie.sum(), (~is_tie).sum()) < _LEAST_STEPS or not len(others):
            return False
        squares = np.diff(self.centred_ranks(others)) ** 2
        ratios = squares[:, ~is_tie].mean(axis=1) / squares[:, is_tie].mean(axis=1)
        return bool((ratios > _JUMP + 4 / np.sqrt((~is_tie).sum())).any())
