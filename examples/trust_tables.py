"""The tables of docs/trust.md, as Markdown. An argument sets the number of repetitions."""

import sys
import warnings

import numpy as np
import xarray as xr
from scipy import signal, stats

import sscor_accessor

REPETITIONS = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
NAMES = ["sscor", "Pearson", "Spearman", "Kendall"]
RHO = 0.5
rng = np.random.default_rng(0)
warnings.simplefilter("ignore", sscor_accessor.TiedDataWarning)


def elliptical(n, rho=RHO, degrees=None):
    """Return normal or t samples as an array of variable, repetition and row."""
    x, noise = rng.standard_normal((2, REPETITIONS, n))
    radius = 1 if degrees is None else np.sqrt(degrees / rng.chisquare(degrees, x.shape))
    return radius * np.array([x, rho * x + np.sqrt(1 - rho**2) * noise])


def contaminated(share, rho=RHO):
    """Move a share of 200 normal rows to about (8, -8)."""
    z = elliptical(200, rho)
    z[..., : round(200 * share)] += np.array([8, -8])[:, None, None]
    return z


def autoregressive(rho):
    """Return 500 rows of AR(1) with coefficient 0.8."""
    return signal.lfilter([1], [1, -0.8], elliptical(600, rho))[..., 100:]


def sscor(z, **options):
    """Test every repetition."""
    x, y = map(xr.DataArray, z)
    return x.sscor.test(y, dim="dim_1", **options)


def all_four(z):
    """Return estimates and p-values. Rank correlations are mapped to the scale of rho."""
    ours, pearson = sscor(z), stats.pearsonr(*z, axis=1)
    spearman = stats.pearsonr(*stats.rankdata(z, axis=2), axis=1)
    tau, tau_p = np.transpose([stats.kendalltau(x, y) for x, y in zip(*z, strict=True)])
    by_ranks = [2 * np.sin(np.pi / 6 * spearman.statistic), np.sin(np.pi / 2 * tau)]
    return (
        np.array([ours.rho, pearson.statistic, *by_ranks]),
        np.array([ours.p_value, pearson.pvalue, spearman.pvalue, tau_p]),
    )


def percent(flags):
    """Format the share of repetitions."""
    return f"{100 * float(np.mean(flags)):.1f}"


def coverage(z):
    """Return the coverage of sscor's intervals and of the usual ones for the others.

    Those take Fisher's z with variance 1 / (n - 3) for Pearson, and with the variances of Fieller,
    Hartley and Pearson (1957) for the rank correlations. Each aims at the value that rho implies.
    """
    n, estimates = z.shape[-1], all_four(z)[0]
    scales = [
        lambda r: r,
        lambda r: 6 / np.pi * np.arcsin(r / 2),
        lambda r: 2 / np.pi * np.arcsin(r),
    ]
    variances = [1 / (n - 3), 1.06 / (n - 3), 0.437 / (n - 4)]
    others = [
        abs(np.arctanh(scale(r).clip(-1 + 1e-12, 1 - 1e-12)) - np.arctanh(scale(RHO))) / np.sqrt(v)
        for r, scale, v in zip(estimates[1:], scales, variances, strict=True)
    ]
    return [covered(z), *(percent(distance <= 1.96) for distance in others)]


def covered(z, **options):
    """Return the coverage of sscor's interval."""
    found = sscor(z, **options)
    return percent((found.ci_low <= RHO) & (found.ci_high >= RHO))


def show(title, header, rows):
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")


families = {"normal": None, "t3": 3, "Cauchy": 1}
data = {name: elliptical(200, degrees=degrees) for name, degrees in families.items()}
data |= {f"normal, {share:.0%} outliers": contaminated(share) for share in (0.01, 0.05, 0.1, 0.2)}
data["lognormal margins"] = np.exp(data["normal"])
errors = {name: all_four(z)[0] - RHO for name, z in data.items()}
show(
    "Bias, and in brackets root mean squared error; rho = 0.5, n = 200",
    ["data", *NAMES],
    [
        [name, *(f"{e.mean():+.3f} ({np.sqrt(np.mean(e**2)):.3f})" for e in four)]
        for name, four in errors.items()
    ],
)

rows = [
    [f"{name}, n = {n}", *coverage(elliptical(n, degrees=degrees)), ""]
    for name, degrees in families.items()
    for n in (10, 30, 200)
]
rows.append(["normal, 5% outliers, n = 200", *coverage(contaminated(0.05)), ""])
z = autoregressive(RHO)
rows.append(["AR(1), n = 500", *coverage(z), covered(z, dependence="serial")])
show("Coverage of 95 % intervals; rho = 0.5", ["data", *NAMES, "sscor, serial"], rows)

skewed, shuffled = np.exp(elliptical(200, 0)), {"permutations": 999, "rng": 0}
nulls = {
    "normal": (elliptical(200, 0), {}),
    "t3, uncorrelated": (elliptical(200, 0, 3), {}),
    "lognormal": (skewed, {"margins": "normal_scores"}),
    "lognormal, 40% zeros": (skewed * (rng.random(skewed.shape) > 0.4), shuffled),
    "ratings from 1 to 5": (rng.integers(1, 6, skewed.shape), shuffled),
    "AR(1), n = 500": (autoregressive(0), {"dependence": "serial"}),
}
rows = []
for name, (z, remedy) in nulls.items():
    estimates, p_values = all_four(z)
    option = "`{}={!r}`".format(*next(iter(remedy.items()))) if remedy else ""
    after = percent(sscor(z, **remedy).p_value <= 0.05) if remedy else ""
    rows.append(
        [name, f"{np.nanmean(estimates[0]):.2f}", *map(percent, p_values <= 0.05), option, after]
    )
show(
    "Rejections by a 5 % test when there is no correlation; n = 200",
    ["data", "mean sscor", *NAMES, "remedy", "sscor with it"],
    rows,
)
