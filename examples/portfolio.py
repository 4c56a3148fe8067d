"""The risk of minimum-variance portfolios, on the prices that skfolio ships.

Every 63 days, each estimator sees the last 60 or 250 days of returns, and its portfolio is held
until the next. Then the risk of equal weights is estimated, with and without bad ticks. Writes
build/portfolio.png. An argument gives another first year than 2005.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from skfolio.datasets import load_factors_dataset, load_sp500_dataset
from sklearn.covariance import LedoitWolf

import sscor_accessor

HOLD = 63
ESTIMATORS = {
    "sample": lambda past: past.cov(),
    "Ledoit-Wolf": lambda past: LedoitWolf().fit(past).covariance_,
    "sscor": lambda past: past.sscor.cov(),
    "sscor, joint": lambda past: past.sscor.cov(method="joint"),
}


def with_ticks(rng, returns):
    """Put one cell in 200 off by -0.5 or +1."""
    return returns + (rng.random(returns.shape) < 0.005) * rng.choice([-0.5, 1.0], returns.shape)


def fix_bad_ticks(returns):
    """Return the fixed returns, the cells that changed, and the columns and days not judged."""
    centre = returns.median()
    scale = 1.48 * (returns - centre).abs().median()
    is_judged = (scale > 0) & (returns.count() >= 10)
    z = ((returns - centre) / scale).loc[:, is_judged]
    has_peers = z.count(axis=1) >= 3
    typical = z.abs().median(axis=1).clip(lower=1)  # it is large on the day of a crash
    is_bad = z.abs().gt(15 * typical.where(has_peers), axis=0)
    inverse = np.linalg.inv(z.sscor.corr(shrinkage="auto"))
    good = z.mask(is_bad).fillna(0)
    predicted = good - good.to_numpy() @ inverse / np.diag(inverse)
    replacements = (centre + scale * predicted).where(is_bad).reindex_like(returns)
    changes = pd.DataFrame({"was": returns.stack(), "now": replacements.stack()}).dropna()
    unjudged = {"columns": list(returns.columns[~is_judged]), "days": list(z.index[~has_peers])}
    return replacements.fillna(returns), changes, unjudged


def volatility(returns, seen, window, estimate):
    """Return the yearly volatility in percent. An asset joins once it has a whole window."""
    earned = []
    for day in range(window, len(seen), HOLD):
        past = seen.iloc[day - window : day].dropna(axis=1)
        weights = np.linalg.solve(estimate(past), np.ones(past.shape[1]))
        earned.append(returns[past.columns].iloc[day : day + HOLD] @ (weights / weights.sum()))
    return 100 * np.sqrt(252) * pd.concat(earned).std()


def draw(table, start):
    """Draw the volatilities."""
    figure, ax = plt.subplots(figsize=(9, 5), layout="constrained")
    table.plot.barh(ax=ax, width=0.8, color=["0.7", "#D55E00", "#0072B2", "#56B4E9"])
    ax.invert_yaxis()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_xlabel("yearly volatility out of sample, %")
    ax.set_title(f"Minimum-variance portfolios from {start}")
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/portfolio.png", dpi=90)


def main(start="2005"):
    """Print both tables, and draw the first."""
    stocks = load_sp500_dataset().loc[start:]
    returns = stocks.join(load_factors_dataset()).pct_change(fill_method=None).iloc[1:]
    rng = np.random.default_rng(0)
    # Splits that were never adjusted, or adjusted twice: the estimators see them, the holder not.
    spoiled = with_ticks(rng, returns)
    data = {
        "20 stocks": returns[stocks.columns],
        "with 5 funds": returns,
        "20 stocks, bad cells": spoiled[stocks.columns],
        "with 5 funds, bad cells": spoiled,
    }
    rows = {
        f"{name}, {window} days": [
            volatility(returns, seen, window, f) for f in ESTIMATORS.values()
        ]
        for name, seen in data.items()
        for window in (60, 250)
    }
    table = pd.DataFrame(rows, list(ESTIMATORS)).T
    print(table.assign(ratio=table["sscor"] / table["Ledoit-Wolf"]).round(2).to_string())
    draw(table, start)

    print("\nYearly volatility of equal weights, %")
    fixed, _, _ = fix_bad_ticks(spoiled)
    for name, seen in {"clean": returns, "bad cells": spoiled, "fixed": fixed}.items():
        print(f"{name:10}{100 * np.sqrt(252 * seen.cov().mean(axis=None)):6.1f}")


if __name__ == "__main__":
    with warnings.catch_warnings():  # among thousands of windows and pairs, a few are skewed
        warnings.simplefilter("ignore", sscor_accessor.AssumptionWarning)
        main(*sys.argv[1:])
