"""What no option mends: real pairs that are not elliptical, and counts with two sets of effects."""

import numpy as np
import pandas as pd

from .common import RANKS, covers, percent, public_tables, show, tested

PACKAGES = ["AER", "carData", "Ecdat", "ggplot2", "ISLR", "MASS", "openintro", "wooldridge"]
FEWEST_ROWS, FEWEST_VALUES, SAMPLE = 3000, 50, 200


def real_pairs():
    """Yield each large table's most related pair of measurements, short of a near copy."""
    for _, table in public_tables(PACKAGES):
        table = table.loc[:, (table.nunique() >= FEWEST_VALUES) & (table.count() >= FEWEST_ROWS)]
        table = table.iloc[:, :12].replace([np.inf, -np.inf], np.nan).dropna()
        if table.shape[1] > 1 and len(table) >= FEWEST_ROWS:
            strength = np.abs(table.corr("spearman").to_numpy())
            strength = np.where(strength < 0.95, strength, 0)
            if strength.any():  # otherwise all its pairs are near copies
                pair = np.unravel_index(strength.argmax(), strength.shape)
                yield table.to_numpy(float).T[list(pair)]


def coverages(rng, pairs, options, draws):
    """Yield how often the interval of a small sample holds the estimate from all rows."""
    for pair in pairs:
        truth = float(tested(pair, **options).rho)
        found = tested(pair[:, rng.integers(pair.shape[1], size=(draws, SAMPLE))], **options)
        if found.rho.notnull().mean() > 0.95:
            yield float(covers(found.dropna("repetition"), truth))


def counts(rng, effect, firms=50, years=10):
    """Return Poisson counts that share nothing but the effects of firms and years."""
    firm, year = np.indices((firms, years)).reshape(2, -1)
    mean = np.exp(1 + effect * (rng.normal(size=firms)[firm] + rng.normal(size=years)[year]))
    return pd.DataFrame(rng.poisson(mean[:, None], (len(mean), 2))).assign(firm=firm, year=year)


def main(repetitions):
    """Print both tables."""
    rng, pairs = np.random.default_rng(0), list(real_pairs())
    rows = []
    for name, options in {"default": {}, "reweighted": {"reweight": True}, "ranks": RANKS}.items():
        found = np.array(list(coverages(rng, pairs, options, max(20, repetitions // 4))))
        rows.append([name, len(found), f"{np.median(found):.1f}", (found < 90).sum(), found.min()])
    header = ["estimate", "pairs", "median", "under 90 %", "worst"]
    show(
        "Each pair is the most related one, below 0.95, of a public table with at least "
        f"3,000 rows. Samples of {SAMPLE} rows are drawn from it. This is how often the 95 "
        "% interval holds the estimate from all rows.",
        header,
        rows,
    )

    within = {"covar": ["C(firm)", "C(year)"], "cluster_by": "firm"}
    rows = []
    for effect in (0.5, 1, 1.5):
        panels = [counts(rng, effect) for _ in range(max(5, repetitions // 10))]
        p_values = [
            [df.sscor.test(**within, **more).p_value for df in panels] for more in ({}, RANKS)
        ]
        rows.append([effect, *map(percent, np.less(p_values, 0.05))])
    header = ["sd of the effects, in logarithms", "default", "ranks"]
    show(
        "Unrelated Poisson counts have a mean that is a firm's effect times a year's, in "
        "panels of 50 firms and 10 years. This is how often a 5 % test rejects, with both "
        "as categories in `covar=` and clusters of firms.",
        header,
        rows,
    )
