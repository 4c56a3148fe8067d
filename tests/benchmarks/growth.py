"""How time and memory grow with the data, and what awkward data costs."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ..samples import t3, with_gaps
from .peers import chain, rotating_panel, table, teleconnection, within_both
from .timing import header, peak_bytes, row, seconds, verdict


def daily_grid(rows):
    days = pd.date_range("2000", periods=rows)
    values = xr.DataArray(t3(rows, 901), {"time": days}, ["time", "cell"])
    return values[:, 1:], values[:, 0]


def corr(values):
    return pd.DataFrame(values).sscor.corr


def partial_by_ranks(rows):
    df = pd.DataFrame(t3(rows, 6))
    return lambda: df.sscor.corr(covar=[4, 5], margins="ranks")


def ranks_given(covar, df):
    return df.sscor.corr(margins="ranks", covar=covar)


# Calls with covariates, and their data at a multiple of its size.
TENFOLD = {
    'rows of 480 x 30 x 30, with a trend, the month and `"serial"`': (
        lambda k: daily_grid(480 * k),
        teleconnection,
    ),
    "rows of that grid, with ranks": (
        lambda k: daily_grid(480 * k),
        partial(teleconnection, margins="ranks"),
    ),
    "rows of 500 x 23 with missing values, ranks with three covariates": (
        lambda k: table(500 * k, 23, 0.01)(),
        partial(ranks_given, ["20", "21", "22"]),
    ),
    "rows of 2,000 x 3, ranks with a covariate in `rolling(100)`": (
        lambda k: table(2000 * k, 3)(),
        lambda df: df.sscor.rolling(100).corr(margins="ranks", covar="2"),
    ),
    "rows of two crossed categories in a chain, from 600": (
        lambda k: chain(600 * k),
        lambda df: df.sscor.corr(covar=["a", "b"]),
    ),
    "firms of the rotating panel": (lambda k: rotating_panel(5000 * k), within_both),
    "firms of that panel, with ranks": (
        lambda k: rotating_panel(5000 * k),
        partial(within_both, margins="ranks"),
    ),
}


def report(name, ratio, target):
    row(name, f"{ratio:.1f}", verdict(ratio, target))


def time_ratio(call, base):
    slow, fast = seconds(call, base, budget=1.0)
    return slow / fast


def main():
    header(
        "How time and memory grow, and what awkward data costs. Memory is what a call allocates.",
        ["change", "ratio", "target"],
    )
    for rows, columns in [(2500, 50), (100_000, 2)]:
        small, large = corr(t3(rows, columns)), corr(t3(10 * rows, columns))
        name = f"ten times the rows of {rows:,} x {columns}"
        report(f"time at {name}", time_ratio(large, small), 15)
        report(f"memory at {name}", peak_bytes(large) / peak_bytes(small), 11)
    more_pairs = time_ratio(corr(t3(2500, 315)), corr(t3(2500, 100)))
    report("time at ten times the pairs of 2,500 x 100", more_pairs, 11)

    small, large = (partial_by_ranks(rows) for rows in (100_000, 1_000_000))
    name = "100,000 x 4, ranks with two covariates"
    report(f"time at ten times the rows of {name}", time_ratio(large, small), 15)
    report("peak memory of those million rows, GB", peak_bytes(large) / 1e9, 2)

    for name, (make, call) in TENFOLD.items():
        small, large = (partial(call, make(factor)) for factor in (1, 10))
        report(f"time at ten times the {name}", time_ratio(large, small), 15)
        report(f"memory at ten times the {name}", peak_bytes(large) / peak_bytes(small), 15)
    few, many = (partial(pd.DataFrame(t3(2500, p)).sscor.outliers, top=100) for p in (63, 200))
    name = "memory of `outliers(top=100)` at ten times the pairs of 2,500 x 63"
    report(name, peak_bytes(many) / peak_bytes(few), 2)

    few, many = (pd.DataFrame(t3(10_000, p)).sscor.overview for p in (32, 100))
    name = "memory of `overview` at ten times the pairs of 10,000 x 32"
    report(name, peak_bytes(many) / peak_bytes(few), 4)

    for shape in [(2500, 50), (1_000_000, 2)]:
        values, name = t3(*shape), f"{shape[0]:,} x {shape[1]}"
        common = t3(shape[0], 1, seed=1)
        kinds = {
            "tied": [np.round(values), np.round(values, 1), np.round(values, 3)],
            "sorted": [np.sort(values, axis=0), values[np.argsort(values[:, 0])]],
            "near-collinear": [common + 10.0**-k * values for k in (2, 4, 5, 6, 7, 8, 10, 14)],
        }
        for kind, variants in kinds.items():
            worst = max(time_ratio(corr(each), corr(values)) for each in variants)
            report(f"time of {kind} data, {name}, worst of {len(variants)}", worst, 5)

    for rows, columns in [(2500, 200), (100, 500), (1_000_000, 2)]:
        held = 8 * (rows * columns + columns**2)
        name = f"peak memory over input plus result, {rows:,} x {columns}"
        report(name, peak_bytes(corr(t3(rows, columns))) / held, 4)
    for gaps in (0, 0.01):
        peak = peak_bytes(corr(with_gaps(t3(100, 3000), gaps))) / (8 * 3000**2)
        name = f"peak memory over the result, 100 x 3,000, {gaps:.0%} missing"
        row(name, f"{peak:.2f}", verdict(peak, 1.3))
