"""Weights and covariates."""

import numpy as np
import pandas as pd
import pingouin

from .common import RANKS, Simulation, covers, labelled, show, tested

N = 200
WEIGHTS = {
    "cosine weights": np.cos(np.deg2rad(np.linspace(-89, 89, N))),
    "exponential weights, half-life 60": 0.5 ** (np.arange(N) / 60),
}


def with_covariates(data, count, degrees, rho=0.5):
    """Return two variables with the partial correlation rho, and covariates that drive both."""
    matrix = np.eye(2 + count)
    matrix[0, 1] = matrix[1, 0] = rho
    z = data.correlated(N, matrix, degrees)
    return z[:2] + z[2:].sum(axis=0), z[2:]


def cases(data, degrees):
    """Yield a name, two variables, and the options that they need."""
    for name, weights in WEIGHTS.items():
        yield name, data.elliptical(N, degrees=degrees), {"weights": labelled(weights)}
    for name, count in {"one covariate": 1, "five covariates": 5}.items():
        z, covariates = with_covariates(data, count, degrees)
        yield name, z, {"covar": [labelled(each) for each in covariates]}
    flag, trend = data.rng.random((data.repetitions, N)) < 0.3, np.arange(N)
    z = data.elliptical(N, degrees=degrees) + 3 * flag + trend / 40
    yield "a binary variable and a trend", z, {"covar": [labelled(flag), labelled(trend)]}


def main(repetitions):
    """Print the coverage, and what gross errors in a covariate do."""
    data, rows = Simulation(repetitions), {}
    for degrees, ranks in ((None, {}), (3, {}), (None, RANKS)):
        for name, z, options in cases(data, degrees):
            rows.setdefault(name, [name]).append(covers(tested(z, **options, **ranks)))
    header = ["with", "normal", "t3", "normal, ranks"]
    show(
        "How often 95 % intervals cover a correlation of 0.5, in 200 rows of elliptical data.",
        header,
        rows.values(),
    )

    rows = []
    for share in (0, 0.05):
        z, (covariate,) = with_covariates(Simulation(min(500, repetitions)), 1, None, rho=0)
        wrong = data.rng.random(covariate.shape) < share
        covariate = np.where(wrong, data.rng.normal(0, 20, covariate.shape), covariate)
        frames = [
            pd.DataFrame({"x": x, "y": y, "z": c}) for x, y, c in zip(*z, covariate, strict=True)
        ]
        theirs = [
            np.mean(
                [pingouin.partial_corr(df, "x", "y", "z", method=method).r.iloc[0] for df in frames]
            )
            for method in ("pearson", "spearman")
        ]
        ours = float(tested(z, covar=labelled(covariate)).rho.mean())
        rows.append([f"{100 * share:g} %", *(f"{mean:.2f}" for mean in (ours, *theirs))])
    show(
        "The mean estimate of a partial correlation that is truly 0, when some values of "
        "the covariate are gross errors.",
        ["gross errors in the covariate", "sscor", "pingouin, Pearson", "pingouin, Spearman"],
        rows,
    )
