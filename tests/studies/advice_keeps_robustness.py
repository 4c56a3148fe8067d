"""Each estimator on each trouble, and each two of them, before and after the advice."""

import itertools

import numpy as np
import pandas as pd
from scipy import signal

from .common import RHO, extent, percent, show, warns
from .following import follow

N = 200
ESTIMATORS = {
    "the default": {},
    "reweighted": {"reweight": "True"},
    "ranks": {"margins": '"ranks"'},
    "reweighted ranks": {"margins": '"ranks"', "reweight": "True"},
}
OUTLIERS = {"5 % outliers": 0.05, "10 % outliers": 0.1, "20 % outliers": 0.2}
TROUBLES = ["skew", "ties", "dependent rows", *OUTLIERS]
# The advice may raise the error, and the percentage of false positives, by no more than this.
LIMITS = 0.02, 2


def sample(rng, rho, troubles, n=N):
    """Return a dated pair. Its outliers lie in one far corner, against a positive relation."""
    z = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n + 50)
    if "dependent rows" in troubles:
        z = signal.lfilter([0.8], [1, -0.6], z, axis=0)
    z = np.exp(z[50:]) if "skew" in troubles else z[50:]
    spread = z.std()
    z = np.round(z) if "ties" in troubles else z
    count = round(n * sum(OUTLIERS.get(each, 0) for each in troubles))
    corner = np.array([1, -1]) * (30 if "skew" in troubles else 10)
    z[rng.choice(n, count, replace=False)] = spread * (corner + rng.normal(size=(count, 2)))
    return pd.DataFrame(z, pd.date_range("2000", periods=n), ["x", "y"])


def before_and_after(df, options):
    """Return the estimate and the p-value of the first call, and of the advised one."""
    history = follow(df, "df.sscor.test({})", options, answer=None, rounds=1)
    return [(r.result.rho.item(), r.result.p_value.item()) for r in (history[0], history[-1])]


def outcome(rng, count, options, troubles):
    """Return the errors before and after the advice, and the percentages of false positives."""
    related, unrelated = (
        np.array([before_and_after(sample(rng, rho, troubles), options) for _ in range(count)])
        for rho in (RHO, 0)
    )
    errors = np.sqrt(np.nanmean((related[..., 0] - RHO) ** 2, axis=0))
    return *errors, *(100 * (unrelated[..., 1] < 0.05).mean(axis=0))


def crossings():
    """Yield each trouble, and each two but for two shares of outliers."""
    for count in (1, 2):
        for troubles in itertools.combinations(TROUBLES, count):
            if sum(each in OUTLIERS for each in troubles) < 2:
                yield troubles


def told_of_outliers(rng, count):
    """Yield how often the default is told of outliers, at some numbers of rows."""

    def heavy(n, degrees):
        return sample(rng, RHO, (), n).div(np.sqrt(rng.chisquare(degrees, n)), axis=0)

    data = {name: lambda n, name=name: sample(rng, RHO, [name], n) for name in OUTLIERS}
    data |= {"clean t3": lambda n: heavy(n, 3), "clean Cauchy": lambda n: heavy(n, 1)}
    for name, make in data.items():
        shares = (
            percent([warns(make(n).sscor.corr, words="Outliers") for _ in range(count)])
            for n in (100, 200, 1000)
        )
        yield [name, *shares]


def main(repetitions):
    """Print the ranges for each estimator, and the crossings in which the advice does harm."""
    rng, count = np.random.default_rng(0), max(2, repetitions // 10)
    rows = [
        [name, " and ".join(troubles), *outcome(rng, count, options, troubles)]
        for (name, options), troubles in itertools.product(ESTIMATORS.items(), crossings())
    ]
    columns = ["estimator", "troubles", "error", "last_error", "rate", "last_rate"]
    table = pd.DataFrame(rows, columns=columns)
    table["added_error"] = table.last_error - table.error
    table["added_rate"] = table.last_rate - table.rate
    show(
        f"Skew, ties, autocorrelation and 5 to 20 % of far outliers, alone and in pairs, in "
        f"{count} samples of {N} rows each. A script pastes the warning's last line. The error is "
        f"the root mean square about a true {RHO}. False positives are of unrelated variables.",
        [
            "first call",
            "error",
            "after",
            "largest rise",
            "false positives",
            "after",
            "largest rise",
        ],
        (
            [
                name,
                *(extent(part[each], ".2f") for each in ("error", "last_error")),
                f"{part.added_error.max():.3f}",
                *(extent(part[each], ".0f") for each in ("rate", "last_rate")),
                f"{part.added_rate.max():.0f}",
            ]
            for name, part in table.groupby("estimator", sort=False)
        ),
    )
    harmed = table[(table.added_error > LIMITS[0]) | (table.added_rate.round(6) > LIMITS[1])]
    sentence = (
        f"In {len(harmed)} of these {len(table)} crossings, the advice raises the error by over "
        f"{LIMITS[0]}, or the false positives by over {LIMITS[1]} points."
    )
    if len(harmed):
        header = ["first call", "troubles", "error", "after", "false positives", "after"]
        show(sentence, header, harmed[columns].round(3).values)
    else:
        print(f"\n{sentence}")
    show(
        "How often `corr()` is told of outliers.",
        ["data", "100 rows", "200 rows", "1,000 rows"],
        told_of_outliers(rng, max(2, repetitions // 5)),
    )
