"""How often the warning fires on data that meets the assumptions."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from .common import FAMILIES, percent, show, warns

ROWS, COLUMNS = (30, 100, 500, 5000), (2, 10, 200)


def sample(rng, rows, columns):
    """Return elliptical data with a random tail and a random common correlation."""
    rho, degrees = rng.choice([0, 0.5, 0.9]), rng.choice(list(FAMILIES.values()))
    z = np.sqrt(rho) * rng.normal(size=(rows, 1)) + np.sqrt(1 - rho) * rng.normal(
        size=(rows, columns)
    )
    return z if degrees is None else z / np.sqrt(rng.chisquare(degrees, (rows, 1)))


def on_frame(values):
    """Say whether a frame's test is warned of."""
    return warns(pd.DataFrame(values).sscor.test)


def with_traits(values):
    """Say the same of a frame with a sex and a species, each of which shifts every column."""
    sex, species = np.random.default_rng(len(values)).integers([[2], [5]], size=(2, len(values)))
    df = pd.DataFrame(values + (sex + species / 4)[:, None] * stats.iqr(values) / 2)
    traits = {"sex": np.array([*"mf"])[sex], "species": pd.Categorical(species)}
    return warns(df.assign(**traits).sscor.test, numeric_only=True)


def on_grid(values):
    """Say whether the test of a grid against its first cell is warned of."""
    grid = xr.DataArray(values, dims=["time", "cell"])
    return warns(grid[:, 1:].sscor.test, grid[:, 0], "time")


def main(repetitions):
    """Print the share of false alarms."""
    rng, count = np.random.default_rng(0), max(1, repetitions // 8)
    shapes = {f"{p} columns": (on_frame, p) for p in COLUMNS} | {
        "10, with traits": (with_traits, 10),
        "1,000 cells": (on_grid, 1001),
    }
    rows = [
        [
            n,
            *(
                percent([call(sample(rng, n, p)) for _ in range(count)])
                for call, p in shapes.values()
            ),
        ]
        for n in ROWS
    ]
    show(
        "How often the warning fires on elliptical data, which meets the assumptions. "
        f"Each cell has {count} samples.",
        ["rows", *shapes],
        rows,
    )
