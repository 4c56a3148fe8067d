"""Bias, coverage and size in simulations, beside the usual correlations."""

import numpy as np
from scipy import stats

from .common import FAMILIES, RANKS, RHO, Simulation, covers, percent, show, tested

NAMES = ["sscor", "with ranks", "Pearson", "Spearman", "Kendall"]
# Each turns standard normal values into another shape.
SHAPES = {
    "lognormal": np.exp,
    "ratings from 1 to 5": lambda z: np.digitize(z, stats.norm.ppf([0.05, 0.15, 0.35, 0.7])),
    "40 % zeros": lambda z: np.exp(z) * (z > stats.norm.ppf(0.4)),
    "80 % zeros": lambda z: np.exp(z) * (z > stats.norm.ppf(0.8)),
    "binary, half ones": lambda z: z > 0,
}


def contaminated(data, share):
    """Move a share of 200 normal rows to about (8, -8)."""
    z = data.elliptical(200)
    z[..., : round(200 * share)] += np.array([8, -8])[:, None, None]
    return z


def the_others(z):
    """Return Pearson's r, Spearman's r and Kendall's tau."""
    return (
        stats.pearsonr(*z, axis=1).statistic,
        stats.pearsonr(*stats.rankdata(z, axis=2), axis=1).statistic,
        np.array([stats.kendalltau(x, y).statistic for x, y in zip(*z, strict=True)]),
    )


def errors(z):
    """Return bias and root mean squared error. Rank correlations are mapped to the scale of rho."""
    pearson, spearman, tau = the_others(z)
    mapped = [pearson, 2 * np.sin(np.pi / 6 * spearman), np.sin(np.pi / 2 * tau)]
    each = np.array([tested(z).rho, tested(z, **RANKS).rho, *mapped]) - RHO
    return [f"{e.mean():+.3f} ({np.sqrt(np.mean(e**2)):.3f})" for e in each]


def coverage(z):
    """Return the coverage of sscor's intervals and of the usual ones for the others.

    Those take Fisher's z with variance 1 / (n - 3) for Pearson, and with the variances of Fieller,
    Hartley and Pearson (1957) for the rank correlations. Each aims at the value that rho implies.
    """
    n = z.shape[-1]
    aims = [RHO, 6 / np.pi * np.arcsin(RHO / 2), 2 / np.pi * np.arcsin(RHO)]
    variances = [1 / (n - 3), 1.06 / (n - 3), 0.437 / (n - 4)]
    others = [
        abs(np.arctanh(r.clip(-1 + 1e-12, 1 - 1e-12)) - np.arctanh(aim)) / np.sqrt(v) <= 1.96
        for r, aim, v in zip(the_others(z), aims, variances, strict=True)
    ]
    return [covers(tested(z)), covers(tested(z, **RANKS)), *map(percent, others)]


def by_shape(data, shape):
    """Return what the default shows without a relation, and what ranks make of rho = 0.5."""
    unrelated = shape(data.elliptical(200, 0))
    default = tested(unrelated)
    wrong = [f"{float(default.rho.mean()):.2f}", percent(default.p_value < 0.05)]
    large = Simulation(max(1, data.repetitions // 200)).elliptical(100_000)
    truth = float(tested(shape(large), **RANKS).rho.mean())
    return [
        *(wrong if default.rho.notnull().mean() > 0.5 else ["NaN", ""]),
        percent(tested(unrelated, **RANKS).p_value < 0.05),
        f"{truth:.2f}",
        covers(tested(shape(data.elliptical(200)), **RANKS), truth),
    ]


def main(repetitions):
    """Print the three tables."""
    data = Simulation(repetitions)
    samples = {name: data.elliptical(200, degrees=degrees) for name, degrees in FAMILIES.items()}
    samples |= {f"normal, {k} % outliers": contaminated(data, k / 100) for k in (1, 5, 10, 20)}
    show(
        "The bias, and in brackets the root mean squared error, at a correlation of 0.5 "
        "in 200 rows. The outliers lie about (8, -8), in standard deviations, where they "
        "pull against the correlation. Spearman's r is mapped to 2 sin(r pi / 6), and "
        "Kendall's tau to sin(tau pi / 2), so that all estimate the same at the normal "
        "distribution.",
        ["data", *NAMES],
        [[name, *errors(z)] for name, z in samples.items()],
    )
    rows = [
        [f"{name}, n = {n}", *coverage(data.elliptical(n, degrees=degrees))]
        for name, degrees in FAMILIES.items()
        for n in (10, 30, 200)
    ]
    rows.append(["normal, 5 % outliers, n = 200", *coverage(contaminated(data, 0.05))])
    show(
        "How often 95 % intervals cover a correlation of 0.5. The peers use Fisher's z "
        "with its usual variances: 1 / (n - 3) for Pearson, 1.06 / (n - 3) for Spearman "
        "and 0.437 / (n - 4) for Kendall.",
        ["data", *NAMES],
        rows,
    )
    show(
        "Skew and ties, in 200 rows. The first three columns are for unrelated variables. "
        "The last two are for a correlation of 0.5 before the margins were changed. "
        "Heavy ties shrink the estimate from ranks, and the 95 % interval is for the "
        "shrunk value.",
        [
            "margins",
            "default: mean",
            "default: false positives",
            "ranks: false positives",
            "ranks at 0.5",
            "coverage",
        ],
        [[name, *by_shape(data, shape)] for name, shape in SHAPES.items()],
    )
