"""The risk of minimum-variance portfolios out of sample, on the prices that skfolio ships.

Every 63 days, each estimator sees the last 60 or 250 days of returns, and its portfolio is held
until the next. Writes build/portfolio.png. An argument gives another first year than 2005.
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
START = sys.argv[1] if len(sys.argv) > 1 else "2005"
ESTIMATORS = {
    "sample": lambda past: past.cov(),
    "Ledoit-Wolf": lambda past: LedoitWolf().fit(past).covariance_,
    "sscor": lambda past: past.sscor.cov(),
    "sscor, joint": lambda past: past.sscor.cov(method="joint"),
}

stocks = load_sp500_dataset().loc[START:]
returns = stocks.join(load_factors_dataset()).pct_change(fill_method=None).iloc[1:]
rng = np.random.default_rng(0)
# Splits that were never adjusted, or were adjusted twice: the estimators see them, the holder not.
spoiled = returns + (rng.random(returns.shape) < 0.005) * rng.choice([-0.5, 1.0], returns.shape)
DATA = {
    "20 stocks": returns[stocks.columns],
    "with 5 funds": returns,
    "20 stocks, bad cells": spoiled[stocks.columns],
    "with 5 funds, bad cells": spoiled,
}


def volatility(seen, window, estimate):
    """Return the yearly volatility in percent. An asset joins once it has a whole window."""
    earned = []
    for day in range(window, len(seen), HOLD):
        past = seen.iloc[day - window : day].dropna(axis=1)
        weights = np.linalg.solve(estimate(past), np.ones(past.shape[1]))
        earned.append(returns[past.columns].iloc[day : day + HOLD] @ (weights / weights.sum()))
    return 100 * np.sqrt(252) * pd.concat(earned).std()


with warnings.catch_warnings():  # among thousands of windows and pairs, a few are skewed
    warnings.simplefilter("ignore", sscor_accessor.AssumptionWarning)
    table = pd.DataFrame(
        {
            f"{name}, {window} days": {
                k: volatility(seen, window, f) for k, f in ESTIMATORS.items()
            }
            for name, seen in DATA.items()
            for window in (60, 250)
        }
    ).T
print(table.assign(ratio=table["sscor"] / table["Ledoit-Wolf"]).round(2).to_string())

figure, ax = plt.subplots(figsize=(9, 5), layout="constrained")
table.plot.barh(ax=ax, width=0.8, color=["0.7", "#D55E00", "#0072B2", "#56B4E9"])
ax.invert_yaxis()
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
ax.set(
    xlabel="yearly volatility out of sample, %", title=f"Minimum-variance portfolios from {START}"
)

Path("build").mkdir(exist_ok=True)
figure.savefig("build/portfolio.png", dpi=90)
