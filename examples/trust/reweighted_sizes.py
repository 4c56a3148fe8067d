"""The size of the reweighted tests, with each option and each pair of options."""

import itertools

import numpy as np
import xarray as xr
from scipy import ndimage, signal

from .common import RHO, Simulation, labelled, percent, show, tested

ON = {"reweight": True}
KINDS = ["serial", "clusters", "spatial"]
OPTIONS = {
    "test": ["weights", "covar", *KINDS, "mad", "normal scores", "wald", "permutations"],
    "slope": ["weights", "covar", *KINDS],
    "compare": ["weights", "covar", *KINDS, "mad", "normal scores", "paired", "five samples"],
    "changepoint": ["serial", "mad", "normal scores", "window"],
}
EXCLUSIVE = [set(KINDS), {"permutations", "weights"}, *({"permutations", k} for k in KINDS)]
SAMPLES = [(50, None), (50, 3), (200, None), (200, 3)]
SHAPES = {50: (5, 10), 200: (10, 20)}


def combinations(verb):
    """Yield no option, each one, and each two that go together."""
    for count in (0, 1, 2):
        for names in itertools.combinations(OPTIONS[verb], count):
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


def size(data, verb, names, n, degrees):
    """Return how often a 5 % test rejects what is true."""
    # Normal scores of heavy tails estimate another value, and shuffling tests only independence.
    is_null = verb == "test" and ("permutations" in names or "normal scores" in names)
    rho = 0 if is_null else RHO
    n_samples = 5 if "five samples" in names else 2

    def array(values):
        if "spatial" not in names:
            return labelled(values)
        maps = values.reshape(*values.shape[:-1], *SHAPES[n])
        return xr.DataArray(maps, dims=["repetition", "row", "column"][-maps.ndim :])

    covariate = data.rng.normal(size=n)
    keys = array(np.arange(n) // 5)

    def variables(count):
        z = draw(data, n, degrees, rho + (1 - rho) * np.eye(count), names)
        return [array(each + covariate * ("covar" in names)) for each in z]

    if verb != "compare":
        x, y = variables(2)
    elif "paired" in names:
        y, *rivals = variables(1 + n_samples)
        x = xr.concat(rivals, "sample")
    else:
        samples = zip(*(variables(2) for _ in range(n_samples)), strict=True)
        x, y = (xr.concat(side, "sample") for side in samples)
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
    options |= {"test": ON | {"rho0": rho}, "compare": ON | {"groups": "sample"}}.get(verb, {})
    dims = ["row", "column"] if "spatial" in names else "row"
    if verb == "slope":
        table = y.sscor.slope(x, dims, **options)
        return np.mean((table.ci_low > rho) | (table.ci_high < rho))
    return np.mean(getattr(x.sscor, verb)(y, dims, **options | ON).p_value <= 0.05)


def tails(data):
    """Yield the far tail of the test, and the rate at which Holm's method finds any of 45 pairs."""
    many = Simulation(25 * data.repetitions)
    for n, degrees in SAMPLES:
        p_value = tested(many.elliptical(n, 0, degrees), **ON).p_value
        z = data.correlated(n, np.eye(10), degrees)
        frames = xr.DataArray(z, dims=["x", "repetition", "row"])
        family = {"p_adjust": "holm", "p_adjust_dim": ["x", "x_other"]}
        adjusted = frames.sscor.test(dim="row", across="x", **family, **ON).p_adjusted
        any_pair = percent((adjusted < 0.05).any(["x", "x_other"]))
        yield [
            n,
            "t3" if degrees else "normal",
            f"{100 * float((p_value < 0.001).mean()):.3f}",
            any_pair,
        ]


def main(repetitions):
    """Write the sizes."""
    data = Simulation(repetitions)
    header = ["options", *(f"{'t3' if degrees else 'normal'}, {n}" for n, degrees in SAMPLES)]
    for verb in OPTIONS:
        rows = (
            [", ".join(names) or "none", *(percent(size(data, verb, names, *s)) for s in SAMPLES)]
            for names in combinations(verb)
        )
        show(
            f"A reweighted 5 % test by `{verb}` rejects what is true as follows, by the family and "
            "the number of rows. Series are AR(1) at 0.5, clusters have five rows, and maps are "
            "smoothed noise.",
            header,
            rows,
        )
    show(
        "For uncorrelated variables, the reweighted p-value should be below 0.001 in 0.1 %, and "
        "Holm's method at 5 % should find any of 45 pairs in at most 5 %.",
        ["rows", "family", "below 0.001", "Holm finds a pair"],
        tails(data),
    )
