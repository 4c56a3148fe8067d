"""False positives of the reweighted tests, with each option and each pair of options."""

import numpy as np
import xarray as xr

from .common import Simulation, percent, show, tested
from .crossings import KINDS, summarise

ON = {"reweight": True}
OPTIONS = {
    "test": ["weights", "covar", *KINDS, "mad", "normal scores", "wald", "permutations"],
    "slope": ["weights", "covar", *KINDS],
    "compare": ["weights", "covar", *KINDS, "mad", "normal scores", "paired", "five samples"],
    "changepoint": ["serial", "mad", "normal scores", "window"],
}
SAMPLES = [(50, None), (50, 3), (200, None), (200, 3)]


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
    summarise(repetitions, ON, OPTIONS, ["normal", "t3"])
    show(
        "For uncorrelated variables, the reweighted p-value should be below 0.001 in 0.1 %, and "
        "Holm's method at 5 % should find any of 45 pairs in at most 5 %.",
        ["rows", "family", "below 0.001", "Holm finds a pair"],
        tails(data),
    )
