"""Each check that no other study covers: the harm, how often it warns, and what its remedy does."""

import warnings

import numpy as np
import pandas as pd

from .common import percent, show
from .following import follow

TEST, HOLM = "df.sscor.test({})", 'df.sscor.test(p_adjust="holm", rng=0, {})'


def ratings(rng):
    """Return symmetric ratings: tied, but not skewed."""
    return pd.DataFrame(rng.binomial(5, 0.5, (300, 2)))


def panel(rng, firms=30, years=10, level=1.0, course=0.0):
    """Return a panel by date, whose firms differ in their level or in their course."""
    z = level * rng.normal(size=(1, firms, 2)) + 0.5 * rng.normal(size=(years, firms, 2))
    z += course * np.sin(np.arange(years)[:, None, None] * 0.6 + rng.uniform(0, 7, (firms, 2)))
    return pd.DataFrame(z.reshape(-1, 2), pd.Index(np.tile(range(firms), years), name="firm"))


def own_courses(rng):
    """Return a shuffled panel whose firms differ in their course, and hardly in their level."""
    df = panel(rng, level=0, course=1)
    df = df.set_index(pd.Index(np.repeat(range(10), 30), name="year"), append=True)
    return df.sample(frac=1, random_state=rng)


def waves_by_date(rng):
    """Return a panel by date, with shocks to the years, whose index has only the firm."""
    return panel(rng, 30, 20, 0.3) + np.repeat(rng.normal(size=(20, 2)), 30, axis=0)


def alternating(rng):
    """Return series that each alternate from row to row."""
    return pd.DataFrame(rng.normal(size=(201, 2))).diff().diff()


def giant_cluster(rng):
    """Return a panel in which one firm has most rows."""
    firm = np.append(np.zeros(200, int), np.arange(100) // 5)
    z = rng.normal(size=(20, 2))[firm] + rng.normal(size=(300, 2))
    return pd.DataFrame(z, pd.Index(firm, name="firm"))


def numbered_firms(rng):
    """Return a panel whose firms are a column of numbers."""
    return panel(rng).sample(frac=1, random_state=rng).reset_index()


def few_rows(rng):
    """Return 12 rows of 8 columns."""
    return pd.DataFrame(rng.normal(size=(12, 8)), pd.Index(np.arange(12), name="firm"))


# The data, the call, and the options that it begins with. All variables are unrelated.
FIRM, SERIAL = {"cluster_by": '"firm"'}, {"dependence": '"serial"'}
CASES = {
    "symmetric ratings": (ratings, TEST, {}),
    "series that alternate": (alternating, TEST, {}),
    "firms with a course of their own": (own_courses, TEST, {}),
    'shuffled firms, with `"serial"`': (
        lambda rng: panel(rng).sample(frac=1, random_state=rng),
        TEST,
        SERIAL,
    ),
    "shocks to years, clustered by firm": (waves_by_date, TEST, FIRM),
    "three clusters": (lambda rng: panel(rng, 3, 100), TEST, FIRM),
    "one cluster with most rows": (giant_cluster, TEST, FIRM),
    "firm numbers as a covariate": (numbered_firms, TEST, {"covar": '"firm"'}),
    "Holm, 12 rows": (few_rows, HOLM, {}),
    'Holm, 12 rows, with `"serial"`': (few_rows, HOLM, SERIAL),
    "Holm, 12 rows in 12 clusters": (few_rows, HOLM, FIRM),
}


def outcome(df, call, options):
    """Say whether the first call rejects, whether it warns, and whether the last rejects."""
    history = follow(df, call, options)
    first, last = (
        each.result.get("p_adjusted", each.result.p_value) for each in (history[0], history[-1])
    )
    return first.min() < 0.05, bool(history[0].text), last.min() < 0.05


def others(rng, count):
    """Yield the harm that the checks of windows and of variances see, at their limits."""
    df = pd.DataFrame(rng.normal(size=(100 * count, 2)))
    for rows in (6, 8, 10, 15):
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = df.sscor.rolling(rows, step=rows).test()
        warned = any("windows" in str(each.message) for each in caught)
        yield [
            f"windows of {rows} rows",
            f"{percent(table.p_value < 0.05)} % false positives",
            warned,
        ]
    for share in (0.1, 0.2, 0.3, 0.45):
        tied = df.mask(rng.random(df.shape) < share, 0) / np.sqrt(1 - share)
        first, *_, last = follow(tied, "df.sscor.cov({})") * 2
        variances = f"{first.result.iloc[0, 0]:.2f}, then {last.result.iloc[0, 0]:.2f}"
        yield [f"a variance of 1, with {100 * share:g} % zeros", variances, bool(first.text)]


def main(repetitions):
    """Print a row for each case."""
    rng, count = np.random.default_rng(0), max(2, repetitions // 8)
    rows = (
        [name, *map(percent, np.transpose([outcome(make(rng), *rest) for _ in range(count)]))]
        for name, (make, *rest) in CASES.items()
    )
    show(
        "Each of these rarer troubles has a check of its own. This is how often a 5 % "
        "test rejects unrelated variables, before and after the advice.",
        ["data", "false positives", "warns", "after the advice"],
        rows,
    )
    show(
        "Very short windows, and variances from `cov` before and after the advice.",
        ["data", "result", "warns"],
        others(rng, count),
    )
