"""False positives and power of a reweighted estimator, with each option and each two of them."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

from .common import RHO, Simulation, extent, labelled, show

KINDS = ["serial", "clusters", "spatial"]
EXCLUSIVE = [set(KINDS), {"permutations", "weights"}, *({"permutations", k} for k in KINDS)]
SHAPES = {50: (5, 10), 200: (10, 20)}
#: Each family's degrees of freedom, and what is done to its values.
FAMILIES = {
    "normal": (None, lambda z: z),
    "t3": (3, lambda z: z),
    "skewed": (None, np.exp),
    "tied": (None, lambda z: np.digitize(z, [-0.3, 0.5, 1.2]) * 1.0),
}
LIMITS = 2.5, 8
# Under the alternative, a correlation or a slope differs by this much, or two of them by twice it.
EFFECT = 0.3


def combinations(options):
    """Yield no option, each one, and each two that go together."""
    for count in (0, 1, 2):
        for names in itertools.combinations(options, count):
            if not any(len(group & set(names)) > 1 for group in EXCLUSIVE):
                yield names


def draw(data, n, degrees, matrix, names):
    """Return elliptical variables whose rows depend on each other as the options say."""
    z = data.correlated(n, matrix)
    if "serial" in names:
        z = signal.lfilter([1], [1, -0.5], data.correlated(n + 20, matrix))[..., 20:]
    if "clusters" in names:
        z = z + data.correlated(n // 5, matrix).repeat(5, axis=-1)
    if "spatial" in names:
        maps = z.reshape(*z.shape[:2], *SHAPES[n])
        z = ndimage.gaussian_filter(maps, 0.7, axes=(2, 3), mode="wrap").reshape(z.shape)
    if degrees:
        z = z / np.sqrt(data.rng.chisquare(degrees, z[0].shape) / degrees)
    return z


def rejections(data, estimator, verb, names, n, family, effect=0.0):
    """Return how often a 5 % test rejects. Without an ``effect``, its hypothesis is true."""
    degrees, transform = FAMILIES[family]
    # Scores estimate another value than rho, and shuffling tests only independence.
    by_scores = "normal scores" in names or "margins" in estimator
    is_null = verb == "test" and ("permutations" in names or by_scores)
    rho = 0 if is_null else RHO
    n_samples = 5 if "five samples" in names else 2

    def array(values):
        if "spatial" not in names:
            return labelled(values)
        maps = values.reshape(*values.shape[:-1], *SHAPES[n])
        return xr.DataArray(maps, dims=["repetition", "row", "column"][-maps.ndim :])

    covariate = data.rng.normal(size=n)
    keys = array(np.arange(n) // 5)

    def variables(count, of_first=rho):
        matrix = rho + (1 - rho) * np.eye(count)
        matrix[0, 1] = matrix[1, 0] = of_first
        z = draw(data, n, degrees, matrix, names)
        return [array(transform(each + covariate * ("covar" in names))) for each in z]

    if verb == "changepoint":
        before, after = variables(2), variables(2, rho - 2 * effect)
        x, y = (a.where(a.row < n / 2, b) for a, b in zip(before, after, strict=True))
    elif verb != "compare":
        x, y = variables(2, rho - effect)
    elif "paired" in names:
        y, *rivals = variables(1 + n_samples, rho - 2 * effect)
        x = xr.concat(rivals, "sample")
    else:
        drawn = [variables(2, rho - 2 * effect * (k == 0)) for k in range(n_samples)]
        x, y = (xr.concat(side, "sample") for side in zip(*drawn, strict=True))
        keys = xr.concat([keys + k * n for k in range(n_samples)], "sample")
    meanings = {
        "weights": {"weights": array(data.rng.uniform(0.2, 1, n))},
        "covar": {"covar": array(covariate)},
        "serial": {"dependence": "serial"},
        "clusters": {"cluster_by": keys},
        "spatial": {"dependence": "spatial"},
        "mad": {"scale": "mad"},
        "normal scores": {"margins": "normal_scores"},
        "wald": {"interval": "wald"},
        "permutations": {"permutations": 79, "rng": 0},
        "paired": {"paired": True},
        "window": {"window": 25},
    }
    options = {k: v for name in names for k, v in meanings.get(name, {}).items()}
    options |= {"test": {"rho0": rho}, "compare": {"groups": "sample"}}.get(verb, {})
    dims = ["row", "column"] if "spatial" in names else "row"
    if verb == "slope":
        table = y.sscor.slope(x, dims, **options)
        return np.mean((table.ci_low > rho) | (table.ci_high < rho))
    return np.mean(getattr(x.sscor, verb)(y, dims, **options | estimator).p_value <= 0.05)


def summarise(repetitions, estimator, options, families):
    """Print the range of the rates for each method, and the crossings that miss the limits."""
    data, fewer = Simulation(repetitions), Simulation(max(10, repetitions // 10))
    rows = []
    for verb, of_verb in options.items():
        for names, n, family in itertools.product(combinations(of_verb), SHAPES, families):
            case = estimator, verb, names, n, family
            shares = rejections(data, *case), rejections(fewer, *case, EFFECT)
            rates = [100 * float(share) for share in shares]
            rows.append([f"`{verb}`", n, ", ".join(names) or "none", family, *rates])
    table = pd.DataFrame(rows, columns=["method", "rows", "options", "data", "rate", "power"])
    table["misses"] = ~table.rate.round(1).between(*LIMITS)
    show(
        "Each method is crossed with each of its options, and each two of them, on "
        f"{' and '.join(families)} data. Series are AR(1) at 0.5, clusters have five rows, and "
        f"maps are smoothed noise. The power is for an effect of {EFFECT}, or a difference of "
        f"{2 * EFFECT}, in a tenth of the samples.",
        ["method", "rows", "crossings", "false positives", "power", "outside 2.5 to 8"],
        (
            [*key, len(part), extent(part.rate), extent(part.power, ".0f"), part.misses.sum()]
            for key, part in table.groupby(["method", "rows"], sort=False)
        ),
    )
    missed = table[table.misses].groupby(["method", "options"], sort=False)
    show(
        "These are the crossings outside those limits.",
        ["method", "options", "rows", "false positives", "power"],
        (
            [*key, extent(part.rows, "d"), extent(part.rate), extent(part.power, ".0f")]
            for key, part in missed
        ),
    )
