"""False positives of reweighted ranks with each option, with real covariates, and in families."""

import numpy as np
import pandas as pd
import xarray as xr

from .common import BOTH, RANKS, Simulation, labelled, percent, show, tested
from .crossings import KINDS, summarise
from .partial_on_real_data import from_neighbours, rejected, triples

OPTIONS = {
    "test": ["weights", "covar", *KINDS, "wald", "permutations"],
    "compare": ["weights", "covar", *KINDS, "paired", "five samples"],
    "changepoint": ["serial", "window"],
}
ESTIMATORS = {"ranks": RANKS, "reweighted ranks": BOTH}


def real_covariates(repetitions):
    """Return the mean rate of each estimator on public data, and the sets where it passes 10 %."""
    rng, rates = np.random.default_rng(0), []
    for _, *columns in list(triples(rng))[: max(3, repetitions // 5)]:
        x, y, z = from_neighbours(rng, *columns)
        found = [
            tested([x[:50], y[:50]], covar=labelled(z), **each) for each in ESTIMATORS.values()
        ]
        rates.append([rejected(each.p_value.values) for each in found])
    rates = pd.DataFrame(rates).dropna()
    return [f"{len(rates)} public data sets", *(f"{100 * each:.1f}" for each in rates.mean())]


def daily_rain(data, rho):
    """Return each estimator's rejections for two years of rain with one annual cycle."""
    time = pd.date_range("2001", periods=730)
    season = np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)
    wetness = data.elliptical(len(time), rho) + 0.8 * season - 0.3
    rain = np.maximum(wetness, 0) ** 2 * np.exp(0.5 * season)
    x, y = (xr.DataArray(each, {"time": time}, ["repetition", "time"]) for each in rain)
    found = [x.sscor.test(y, "time", covar="time.annual_cycle", **k) for k in ESTIMATORS.values()]
    return [percent(each.p_value < 0.05) for each in found]


def half_zeros(z):
    return z * (np.arange(z.shape[-1]) % 2)


#: The rows, and what is done to independent normal variables.
HARD_FAMILIES = {
    "normal": (20, lambda z: z),
    "skewed": (20, np.exp),
    "ratings": (20, lambda z: np.round(z)),
    "binary, 5 % ones": (100, lambda z: (z > 1.645) * 1.0),
    "binary, 1 % ones": (500, lambda z: (z > 2.326) * 1.0),
    "half of the rows are (0, 0)": (40, half_zeros),
    "the same": (200, half_zeros),
}


def families(data):
    """Yield the far tail of the test, and how often Holm's method finds any of 45 pairs."""
    for name, (n, transform) in HARD_FAMILIES.items():
        z = xr.DataArray(transform(data.correlated(n, np.eye(10))), dims=["x", "repetition", "row"])
        holm = {"p_adjust": "holm", "p_adjust_dim": ["x", "x_other"]}
        found = z.sscor.test(dim="row", across="x", **holm, **BOTH)
        p_value = found.p_value.where(found.x < found.x_other)
        tail = 100 * float((p_value < 0.001).sum() / p_value.count())
        power = tested(transform(data.elliptical(n, 0.8)), **BOTH).p_value < 0.05 / 45
        any_pair = (found.p_adjusted < 0.05).any(["x", "x_other"])
        yield [name, n, f"{tail:.2f}", percent(any_pair), percent(power)]


def main(repetitions):
    """Print the tables."""
    summarise(repetitions, BOTH, OPTIONS, ["skewed", "tied"])
    fewer = Simulation(repetitions // 2)
    show(
        "With `covar=`, a 5 % test rejects as follows. The public variables are made unrelated "
        "given the covariate, by pairing rows that are neighbours in it. The rain is daily, and "
        "its annual cycle is the covariate.",
        ["data", *ESTIMATORS],
        [
            real_covariates(repetitions),
            ["unrelated rain", *daily_rain(fewer, 0)],
            ["rain, power at 0.15", *daily_rain(fewer, 0.15)],
        ],
    )
    show(
        "For uncorrelated variables, the p-value should be below 0.001 in 0.1 %, and Holm's method "
        "at 5 % should find any of 45 pairs in at most 5 %. The power is for one such pair whose "
        "normal variables correlate at 0.8.",
        ["data", "rows", "below 0.001", "Holm finds a pair", "power"],
        families(Simulation(repetitions)),
    )
