"""The advice, followed on unrelated variables that have two troubles at once."""

import itertools

import numpy as np
import pandas as pd

from .common import percent, show
from .following import HOPELESS, follow

FIRMS, YEARS = 25, 16
N = FIRMS * YEARS
TROUBLES = [
    "skew",
    "ties",
    "missing values",
    "season",
    "trend",
    "one key",
    "two keys",
    "two covariates",
]


def null(rng, troubles):
    """Return a frame, and the options to begin with. A panel's time runs within each firm."""
    z, options = rng.normal(size=(N, 2)), {}
    is_panel = "one key" in troubles or "two keys" in troubles
    firm, time = np.divmod(np.arange(N), YEARS if is_panel else N)
    index = pd.date_range("1980", periods=N, freq="MS", name="time")
    if is_panel:
        z += rng.normal(size=(FIRMS, 2))[firm]
        index = pd.MultiIndex.from_arrays([firm, time], names=["firm", "year"])
    if "two keys" in troubles:
        z += rng.normal(size=(YEARS, 2))[time]
    if "season" in troubles:
        z += np.sin(time * np.pi / 6)[:, None]
    if "trend" in troubles:
        z += 3 * time[:, None] / time.max()
    covariates = pd.DataFrame(index=index)
    if "two covariates" in troubles:
        covariates = pd.DataFrame(np.exp(rng.normal(size=(N, 2))), index, ["u", "v"])
        z, options = z + covariates.to_numpy().sum(axis=1)[:, None], {"covar": '["u", "v"]'}
    z = np.exp(z / z.std()) if "skew" in troubles else z
    z = np.round(z) if "ties" in troubles else z
    df = pd.DataFrame(z, index, ["x", "y"]).join(covariates)
    if "missing values" in troubles:
        df = df.assign(x=df.x.mask(rng.random(N) < 0.1))[rng.random(N) > 0.1]
    return df, options


def outcome(rng, troubles):
    """Say whether the first and the last call reject, and whether no option helps."""
    df, options = null(rng, troubles)
    history = follow(df, "df.sscor.test({})", options)
    first, last = (history[at].result.p_value.item() < 0.05 for at in (0, -1))
    return first, last, HOPELESS in history[-1].text


def main(repetitions):
    """Print the size before and after the advice, for each pair of troubles."""
    rng, count, found = np.random.default_rng(0), max(2, repetitions // 10), {}
    for troubles in itertools.combinations(TROUBLES, 2):
        if troubles != ("one key", "two keys"):
            found[troubles] = np.mean([outcome(rng, troubles) for _ in range(count)], axis=0)

    def cell(*troubles):
        return " to ".join(f"{100 * p:.0f}" for p in found.get(troubles, [])[:2])

    show(
        f"Unrelated variables have two troubles at once, in {count} samples each. This is "
        "how often a 5 % test rejects, before and after a script follows the advice.",
        ["", *TROUBLES[1:]],
        [[a, *(cell(a, b) for b in TROUBLES[1:])] for a in TROUBLES[:-1]],
    )
    show(
        "These pairs of troubles end above 8 %.",
        ["troubles", "false positives", "no option helps"],
        [[" and ".join(k), percent(v[1]), percent(v[2])] for k, v in found.items() if v[1] > 0.08],
    )
