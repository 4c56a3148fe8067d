"""Seeded data for tests and benchmarks."""

import numpy as np
import pandas as pd
import xarray as xr


def t3(rows, columns, seed=0):
    """Multivariate t3 with a common factor, so that every correlation is 0.5."""
    rng = np.random.default_rng(seed)
    normal = rng.normal(size=(rows, columns)) + rng.normal(size=(rows, 1))
    return normal / np.sqrt(rng.chisquare(3, (rows, 1)) / 3)


def with_gaps(values, share, seed=0):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def frame(rows=60, columns="abc", seed=0, gaps=0.0):
    days = pd.date_range("2024-01-01", periods=rows, name="time")
    return pd.DataFrame(with_gaps(t3(rows, len(columns), seed), gaps, seed), days, list(columns))


def grid(rows=40, shape=(2, 3), seed=0, gaps=0.0):
    """Return a grid and an index that is correlated with it."""
    values = t3(rows, shape[0] * shape[1] + 1, seed)
    time = pd.date_range("2000-01-01", periods=rows, freq="MS")
    cells = xr.DataArray(
        with_gaps(values[:, 1:], gaps, seed).reshape(rows, *shape),
        {"time": time, "lat": 10.0 * np.arange(shape[0]), "lon": 5.0 * np.arange(shape[1])},
        name="sst",
        attrs={"units": "K"},
    )
    return cells, xr.DataArray(values[:, 0], {"time": time}, name="index")


def _near_collinear(rng, z):
    return z[:, [0]] * [1, rng.choice([-3, 0.5])] + z * 10.0 ** -rng.integers(1, 13)


def _median_observed(rng, z):
    half = z[: len(z) // 2]
    return np.vstack([half, -half * rng.uniform(0.5, 2, (len(half), 1)), [[0, 0]]])


KINDS = {
    "t3": lambda rng, z: z,
    "cauchy": lambda rng, z: z / np.abs(rng.normal(size=(len(z), 1))),
    "rounded": lambda rng, z: np.round(z, 1),
    "coarse": lambda rng, z: np.round(z),
    "duplicated": lambda rng, z: z[rng.integers(len(z), size=len(z))],
    "median_observed": _median_observed,
    "near_collinear": _near_collinear,
    "gaps": lambda rng, z: np.where(rng.random(z.shape) < 0.15, np.nan, z),
    "skewed": lambda rng, z: np.exp(np.clip(z, -5, 5)),
    "two_clusters": lambda rng, z: z + rng.integers(2, size=(len(z), 1)) * [100, -30],
}


def pair(kind, rows, seed):
    return KINDS[kind](np.random.default_rng(seed), t3(rows, 2, seed))
