"""Returns of prices in ticks, which are nearly tied, and continuous data, which is not."""

import itertools

import numpy as np
import pandas as pd

from sscor_accessor import stats

from .common import FAMILIES, Simulation, percent, said, show

ROWS, WINDOW = 400, 60
LEVELS = (5, 17, 300, 5000)
RETURNS = pd.DataFrame.diff, pd.DataFrame.pct_change, lambda prices: np.log(prices).diff()
CALLS = {
    "whole": lambda df: df.x.sscor.corr(df.y),
    "windows": lambda df: df.x.sscor.rolling(WINDOW, step=WINDOW).corr(df.y),
}


def outcomes(data, spread, call):
    """Yield whether an estimate is over 0.1 from that of exact ticks, and whether it warns."""
    samples = data.elliptical(ROWS, 0.6).transpose(1, 2, 0)
    for z, level, dtype in itertools.product(samples, LEVELS, ("float64", "float32")):
        ticks = pd.DataFrame(z * [spread, 3], columns=["x", "y"]).round().cumsum()
        prices = (level + ticks / 100).round(2).astype(dtype)
        exact = np.atleast_1d(call(ticks.diff()))
        for returns in RETURNS:
            found, text = said(call, returns(prices))
            found = np.atleast_1d(found)
            is_off = (np.abs(found - exact) > 0.1) | (np.isnan(found) != np.isnan(exact))
            yield is_off.any(), bool(text)


def continuous(repetitions):
    """Yield how often the rule for near ties changes the scale of continuous data, or warns."""
    data = Simulation(25 * repetitions)
    for n in (20, 21, 30, 40, 100):
        samples = {name: data.elliptical(n, 0, degrees)[0] for name, degrees in FAMILIES.items()}
        samples["lognormal"] = np.exp(samples["normal"])
        samples["uniform"] = data.rng.random(samples["normal"].shape)
        ratios = [stats.qn(z, axis=1) / stats.mad(z, axis=1) for z in samples.values()]
        changed = max(1000 * np.mean(ratio < 0.2) for ratio in ratios)
        low = max(1000 * np.mean(ratio < 0.3) for ratio in ratios)
        yield [n, f"{changed:.2f}", f"{low:.2f}" if n >= 40 else ""]


def main(repetitions):
    """Print both tables."""
    data = Simulation(max(1, repetitions // 200))
    rows = []
    for spread in (0.4, 0.6, 0.9, 1.2, 1.5, 2, 3, 10):
        rows.append([spread])
        for call in CALLS.values():
            is_off, warned = np.transpose(list(outcomes(data, spread, call)))
            rows[-1] += [percent(is_off), percent(warned), np.sum(is_off & ~warned)]
    header = [f"{name}: {what}" for name in CALLS for what in ("off", "warns", "off silently")]
    show(
        "Returns of a price in cents cluster at whole ticks, but are not equal. Prices "
        "start at 5, 17, 300 and 5,000, in both precisions, and give differences, percent "
        "changes and log returns. The true correlation is 0.6, and the partner moves by "
        "3 ticks. A call is *off* if an estimate lies over 0.1 from that of the exact "
        f"ticks. Each row has {len(is_off)} calls on 400 rows, whole or in windows of 60. "
        "The calls that are off silently are a count.",
        ["sd in ticks", *header],
        rows,
    )
    header = ["rows", "MAD takes over", "Qn is called low"]
    show(
        "The rule for near ties should leave continuous data alone. This is how many of "
        "1,000 samples it touches, in the worst of five families: normal, t3, Cauchy, "
        "lognormal and uniform.",
        header,
        continuous(repetitions),
    )
