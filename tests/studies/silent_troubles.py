"""Troubles that give a plausible number, and how often the warning names each."""

import numpy as np
import pandas as pd

from .common import percent, show
from .following import follow

CALENDAR = '["time.trend", "time.annual_cycle"]'


def pair(rng, n, rho=0.0, frequency=None):
    """Return normal variables, which may be dated."""
    a, b = rng.normal(size=(2, n))
    index = frequency and pd.date_range("1980", periods=n, freq=frequency, name="time")
    return pd.DataFrame({"x": a, "y": rho * a + np.sqrt(1 - rho**2) * b}, index)


def one_skewed(rng, options=None):
    """Return data, and the options of its call. So do the next functions."""
    df = pair(rng, 100, -0.6)
    return df.assign(x=np.exp(3 * df.x)), options or {}


def cycle(rng, n, frequency, period):
    """Add one wave to both variables."""
    wave = 2.5 * np.cos(2 * np.pi * np.arange(n) / period)
    return pair(rng, n, -0.3, frequency).add(wave, axis=0), {}


def rising(rng):
    """Let both series rise by two standard deviations."""
    return pair(rng, 40, 0, "YS").add(np.linspace(0, 2, 40), axis=0), {}


def growing_season(rng):
    """Multiply noise by a level and a season."""
    month = np.arange(240)
    level = np.exp(month / 160) * (1 + 0.25 * np.sin(month * np.pi / 6))
    df = (1 + 0.03 * pair(rng, 240, 0, "MS")).mul(level, axis=0)
    return df, {"covar": CALENDAR, "dependence": '"serial"'}


def drifting_visits(rng):
    """Give 40 subjects five visits each, over which both variables rise."""
    subject, visit = np.divmod(np.arange(200), 5)
    df = (pair(rng, 200) + rng.normal(size=(40, 2))[subject]).add(0.4 * visit, axis=0)
    options = {"covar": '"C(id)"', "cluster_by": '"id"', "margins": '"ranks"'}
    return df.assign(id=subject, visit=visit).set_index("visit"), options


REWEIGHTED = {"reweight": "True"}
#: Each case has its data, the true correlation, and the words that name the trouble.
CASES = {
    "one very skewed variable": (one_skewed, -0.6, '"ranks"'),
    "the same, reweighted": (lambda rng: one_skewed(rng, REWEIGHTED), -0.6, '"ranks"'),
    "mild skew, reweighted, which is no trouble": (
        lambda rng: (np.exp(pair(rng, 500, 0.5) / 3), REWEIGHTED),
        0.5,
        "Skew",
    ),
    "a shared annual cycle": (lambda rng: cycle(rng, 1461, "D", 365.25), -0.3, "annual cycle"),
    "a shared daily cycle": (lambda rng: cycle(rng, 720, "h", 24), -0.3, "daily cycle"),
    "40 rising years": (rising, 0, "shared trend"),
    "a season that grows with the level": (growing_season, 0, '"ranks"'),
    "two years of months, with trend and cycle": (
        lambda rng: (pair(rng, 24, 0.8, "MS"), {"covar": CALENDAR}),
        0.8,
        '"ranks"',
    ),
    "a drift over the visits": (drifting_visits, 0, "drift together"),
}


def outcome(rng, make, words):
    """Return the first estimate, whether the warning names the trouble, and the last estimate."""
    df, options = make(rng)
    history = follow(df, "df.sscor.test({})", options)
    first, last = (history[at].result.rho["x", "y"] for at in (0, -1))
    return first, words in history[0].text, last


def main(repetitions):
    """Write the table."""
    rng, count = np.random.default_rng(0), max(2, repetitions // 20)
    rows = []
    for name, (make, truth, words) in CASES.items():
        first, named, last = np.transpose([outcome(rng, make, words) for _ in range(count)])
        rows.append([name, truth, f"{first.mean():.2f}", percent(named), f"{last.mean():.2f}"])
    show(
        f"Troubles that give a plausible number, in {count} samples each. The last column follows "
        "the advice, and answers every question with yes.",
        ["data", "true", "mean estimate", "named", "after the advice"],
        rows,
    )
