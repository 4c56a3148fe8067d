"""Partial correlation: a null made from real data, other shapes of data, and the warning."""

import numpy as np
import pandas as pd
import pingouin
from scipy import stats

from .common import (
    RANKS,
    Simulation,
    categories,
    covers,
    labelled,
    percent,
    public_tables,
    show,
    tested,
    warns,
)
from .shuffled_real_pairs import PACKAGES

FEWEST, MOST, DRAWS = 20, 2000, 200
SHAPES = {
    "normal": lambda z: z,
    "t3": lambda z: z,
    "lognormal": np.exp,
    "ratings": lambda z: np.digitize(z, [-2, -1, 0, 1.2]).astype(float),
    "binary variables": lambda z: (z > 0.5).astype(float),
    "half zeros": lambda z: np.exp(z) * (z > 0),
}


def triples(rng):
    """Yield three random columns of each data set, with enough complete rows that vary."""
    for name, table in public_tables(PACKAGES):
        for _ in range(20 * (table.shape[1] > 2)):
            z = table.iloc[:, rng.choice(table.shape[1], 3, replace=False)].to_numpy(float)
            z = rng.permutation(z[np.isfinite(z).all(axis=1)])[:MOST]
            if len(z) >= FEWEST and np.ptp(z, axis=0).all():
                yield name, *z[z[:, 2].argsort(kind="stable")].T
                break


def from_neighbours(rng, x, y, z):
    """Take x of one and y of the other of each two rows that are neighbours in z."""
    # Which rows are neighbours among equal z is drawn too.
    order = np.argsort(stats.rankdata(z, "dense") + rng.random((DRAWS, len(z))), axis=1)
    first, which = np.arange(0, len(z) - 1, 2), rng.integers(2, size=(DRAWS, len(z) // 2))
    one, other = (np.take_along_axis(order, first + k, axis=1) for k in (which, 1 - which))
    return x[one], y[other], (z[first] + z[first + 1]) / 2


def partial_spearman(x, y, z):
    """Return pingouin's p-value for every draw at once."""
    design = np.column_stack([np.ones(len(z)), stats.rankdata(z)])
    ranks = stats.rankdata([x, y], axis=2)
    a, b = ranks - ranks @ np.linalg.pinv(design).T @ design.T
    with np.errstate(all="ignore"):
        r = (a * b).sum(axis=1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)
        p = 2 * stats.t.sf(np.abs(r) * np.sqrt((len(z) - 3) / (1 - r * r)), len(z) - 3)
    if abs(r[0]) < 0.9 and min(a[0].std(), b[0].std()) > 1e-6:
        first = pd.DataFrame({"x": x[0], "y": y[0], "z": z})
        theirs = pingouin.partial_corr(first, "x", "y", "z", method="spearman")
        np.testing.assert_allclose(r[0], theirs["r"].iloc[0], atol=1e-6)
    return p


def rejected(p_values):
    """Return the share of tests that reject, or NaN if most have no result."""
    return np.mean(p_values < 0.05) if np.isnan(p_values).mean() < 0.5 else np.nan


def real_nulls(repetitions):
    """Return a row for each data set."""
    rng, rows = np.random.default_rng(0), {}
    for name, x, y, z in list(triples(rng))[:repetitions]:
        a, b, c = from_neighbours(rng, x, y, z)
        strata = pd.qcut(stats.rankdata(z), max(2, len(z) // 10), False, duplicates="drop")
        shuffled = y[np.argsort(strata + rng.random((DRAWS, len(z))), axis=1)]
        category = categories(strata)
        p_values = {
            "default": tested([a, b], covar=labelled(c)).p_value.values,
            '`margins="ranks"`': tested([a, b], covar=labelled(c), **RANKS).p_value.values,
            "pingouin, Spearman": partial_spearman(a, b, c),
            "categories, ranks": tested([x, shuffled], covar=category, **RANKS).p_value.values,
        }
        rows[name] = {k: rejected(p) for k, p in p_values.items()}
        rows[name]["warns"] = warns(pd.Series(a[0]).sscor.test, pd.Series(b[0]), covar=pd.Series(c))
    return pd.DataFrame.from_dict(rows, orient="index")


def by_shape(data, name):
    """Return the size and the coverage for variables of one shape."""

    def tested_at(rho):
        z = data.correlated(200, [[1, rho, 0], [rho, 1, 0], [0, 0, 1]], 3 if name == "t3" else None)
        return tested(
            SHAPES[name](z[:2] + z[2]), covar=labelled(np.exp(z[2].clip(-99, 99))), **RANKS
        )

    null, half = tested_at(0), tested_at(0.5)
    continuous = name in ("normal", "t3", "lognormal")
    return [
        name,
        percent(null.p_value < 0.05),
        f"{float(half.rho.mean()):.2f}",
        covers(half) if continuous else "",
    ]


def false_alarms(repetitions, n, degrees):
    """Return how often elliptical data with one covariate is warned of."""
    z = Simulation(max(1, repetitions // 8)).correlated(n, np.eye(3) / 2 + 0.5, degrees)
    return percent([warns(pd.DataFrame(each).sscor.test, covar=2) for each in z.transpose(1, 2, 0)])


def main(repetitions):
    """Print the size of the tests, and how well the warning tracks it."""
    table = real_nulls(repetitions)
    show(
        f"Three columns x, y and z come from each of {len(table)} public data sets. Rows "
        "that are neighbours in z form couples, and x is taken from one and y from the "
        "other. That leaves them unrelated given z, but for the small step in z. For "
        "categories, z is cut into strata of about ten rows, and y is shuffled within "
        "them. This is how often a 5 % partial test rejects.",
        ["test", "mean", "sets above 20 %"],
        [
            [name, percent(a.dropna()), percent(a.dropna() > 0.2)]
            for name, a in table.drop(columns="warns").items()
        ],
    )
    bands = {"10 % or less": table["default"] <= 0.1, "over 20 %": table["default"] > 0.2}
    show(
        "How often the warning fires on those triples.",
        ["false positives of the default", "sets", "percent warned of"],
        [[name, chosen.sum(), percent(table["warns"][chosen])] for name, chosen in bands.items()],
    )
    data = Simulation(repetitions)
    show(
        "Ranks with a lognormal covariate, in 200 rows.",
        ["variables", "false positives", "estimate at 0.5", "coverage"],
        [by_shape(data, name) for name in SHAPES],
    )
    show(
        "How often the warning fires on elliptical samples with a covariate.",
        ["rows", "normal", "t3", "Cauchy"],
        [[n, *(false_alarms(repetitions, n, d) for d in (None, 3, 1))] for n in (30, 200, 2000)],
    )
