"""How time and memory grow with the data, and what awkward data costs."""

import numpy as np
import pandas as pd

from ..samples import t3, with_gaps
from .timing import header, peak_bytes, row, seconds, verdict


def corr(values):
    return pd.DataFrame(values).sscor.corr


def partial_by_ranks(rows):
    df = pd.DataFrame(t3(rows, 6))
    return lambda: df.sscor.corr(covar=[4, 5], margins="ranks")


def report(name, ratio, target):
    row(name, f"{ratio:.1f}", verdict(ratio, target))


def time_ratio(call, base):
    slow, fast = seconds(call, base, budget=1.0)
    return slow / fast


def main():
    header("change", "ratio", "target")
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
