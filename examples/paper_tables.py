"""Tables 1 and 2 of the paper, simulated afresh. An argument sets the number of repetitions.

paper_tables.csv holds the published figures of Dürre and Vogel, "Asymptotics of the two-stage
spatial sign correlation" (J. Multivariate Anal. 144, 2016; arXiv 1506.02578): coverage and
length times root n of 95 % intervals, from 10,000 bivariate elliptical samples a cell.

Writes build/paper_tables.csv and build/paper_figure.png.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm

from sscor_accessor import stats

REPETITIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
Z = norm.ppf(0.975)
DEGREES = {"normal": None, "t5": 5, "t3": 3}
CELL = ["distribution", "rho", "n", "interval"]


def draw(rng, distribution, rho, shape):
    """Return bivariate elliptical samples, one a row."""
    x, noise = rng.standard_normal((2, *shape))
    degrees = DEGREES[distribution]
    radius = 1 if degrees is None else np.sqrt(degrees / rng.chisquare(degrees, shape))
    return radius * x, radius * (rho * x + np.sqrt(1 - rho**2) * noise)


def sscor_intervals(x, y):
    """Return both intervals. The paper's Wald lengths are not clipped to [-1, 1], so use se."""
    found = xr.DataArray(x).sscor.ci(xr.DataArray(y), dim="dim_1")
    return {
        "sscor": (found.rho - Z * found.se, found.rho + Z * found.se),
        "sscor-h": (found.ci_low, found.ci_high),
    }


def pearson_intervals(x, y):
    """Return Pearson's intervals, widened by the kurtosis of the Mahalanobis distances."""
    n = x.shape[1]
    u, v = ((a - a.mean(1, keepdims=True)) / a.std(1, ddof=1, keepdims=True) for a in (x, y))
    r = (u * v).sum(1) / (n - 1)
    squares = u**2 + (v - r[:, None] * u) ** 2 / (1 - r[:, None] ** 2)
    kurtosis = 3 / 8 * (squares**2).mean(1) - 3
    margin = Z * np.sqrt((1 + kurtosis / 3) / n)
    return {
        "cor": (r - margin * (1 - r**2), r + margin * (1 - r**2)),
        "cor-z": (np.tanh(np.arctanh(r) - margin), np.tanh(np.arctanh(r) + margin)),
    }


def simulate(rng, distribution, rho, n):
    """Yield coverage and length for each kind of interval."""
    batch, found = max(1, 2_000_000 // n), []
    for first in range(0, REPETITIONS, batch):
        x, y = draw(rng, distribution, rho, (min(batch, REPETITIONS - first), n))
        found.append(sscor_intervals(x, y) | pearson_intervals(x, y))
    for interval in found[0]:
        low, high = np.hstack([each[interval] for each in found])
        coverage = 100 * np.mean((low <= rho) & (rho <= high))
        yield distribution, rho, n, interval, coverage, np.sqrt(n) * np.mean(high - low)


def draw_figure():
    """Draw h beside Fisher's z, and their derivatives."""
    x = np.linspace(-0.999, 0.999, 999)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    left.plot(x, stats.h(x), color="#0072B2", label="h")
    left.plot(x, np.arctanh(x), "--", color="#D55E00", label="Fisher's z")
    left.set(xlabel="correlation", title="transformation", ylim=(-3, 3))
    left.legend()
    right.plot(x, stats.asymptotic_variance(x) ** -0.5, color="#0072B2")
    right.plot(x, 1 / (1 - x**2), "--", color="#D55E00")
    right.set(xlabel="correlation", title="derivative", ylim=(0, 5))
    figure.savefig("build/paper_figure.png", dpi=90)


paper = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=CELL)
paper.columns = ["paper_coverage", "paper_length"]
rng = np.random.default_rng(0)
settings = paper.index.droplevel("interval").unique()
rows = [row for setting in settings for row in simulate(rng, *setting)]
table = pd.DataFrame(rows, columns=[*CELL, "coverage", "length"]).set_index(CELL).join(paper)
table["points_off"] = table.coverage - table.paper_coverage
table["percent_off"] = 100 * (table.length / table.paper_length - 1)
table = table[["coverage", "paper_coverage", "points_off", "length", "paper_length", "percent_off"]]

print(table.round(2).to_string())
gaps = table[["points_off", "percent_off"]].abs()
print(f"\nThe largest gaps over {len(table)} cells, at {REPETITIONS:,} repetitions:")
print(gaps.groupby(["interval", "distribution"], sort=False).max().sort_index().round(2))
print("\nCells more than 1.5 points or 2 % off:")
print(table[(gaps > [1.5, 2]).any(axis=1)].round(2).to_string())

Path("build").mkdir(exist_ok=True)
table.to_csv("build/paper_tables.csv")
draw_figure()
