"""Unrelated fields at scattered places."""

import numpy as np
import xarray as xr

from .common import RANKS, percent, show, show_ranges
from .unrelated_maps import SHAPE, SPATIAL, real_fields, windows

OPTIONS = {"default": {}, "spatial": SPATIAL, "ranks": SPATIAL | RANKS}
OPTIONS["reweighted"] = SPATIAL | {"reweight": True}


def at_places(values, lat, lon):
    """Label values of place by draw."""
    return xr.DataArray(values, {"lat": ("at", lat), "lon": ("at", lon)}, ["at", "draw"])


def simulated(rng, n, reach, clumped, draws, ratio=1):
    """Return two normal fields whose ``reach`` is ``ratio`` times as long along the parallels."""
    lat, lon = places = rng.uniform(30, 50, (2, n))
    if clumped:
        lat, lon = places[:, rng.integers(8, size=n)] + rng.normal(size=(2, n))
    distances = np.hypot(lat[:, None] - lat, (lon[:, None] - lon) / ratio)
    root = np.linalg.cholesky(np.exp(-distances / reach))
    return [at_places(root @ each, lat, lon) for each in rng.normal(size=(2, n, draws))]


def real(rng, n, draws):
    """Yield each real field beside the others, at some cells of random windows."""
    fields = real_fields()
    rows, columns = np.unravel_index(rng.choice(np.prod(SHAPE), n, replace=False), SHAPE)
    for name, stack in fields.items():
        others = [windows(rng, each, draws // 4) for key, each in fields.items() if key != name]
        y = np.concatenate(others)
        maps = windows(rng, stack, len(y)), y
        yield (
            name,
            [at_places(each[:, rows, columns].T, 1.0 * rows, 1.0 * columns) for each in maps],
        )


def sizes(a, b):
    """Return the size of each test."""
    return [percent(a.sscor.test(b, "at", **each).p_value < 0.05) for each in OPTIONS.values()]


def main(repetitions):
    """Write the sizes."""
    rng, draws = np.random.default_rng(0), max(8, repetitions // 2)
    rows = [
        [
            f"{'clumped' if clumped else 'even'}, reach {reach}",
            n,
            *sizes(*simulated(rng, n, reach, clumped, draws)),
        ]
        for n in (50, 300)
        for reach in (2, 6)
        for clumped in (False, True)
    ]
    rows += [[name, n, *sizes(*pair)] for n in (50, 300) for name, pair in real(rng, n, draws)]
    show_ranges(
        "Unrelated fields are seen at 50 or 300 scattered places, even or clumped. The simulated "
        "ones lie in a square of 20 degrees, and their correlation falls by the factor e over a "
        "reach of 2 or 6. Each of five real fields is set beside the other four. These are the "
        'false positives of a 5 % test with `dependence="spatial"`; "default" is without it.',
        ["fields", "places", *OPTIONS],
        rows,
        list(OPTIONS)[1:],
    )
    show(
        "The same at 300 places, for a reach of 2 from north to south and a longer one from east "
        "to west.",
        ["ratio of the reaches", *OPTIONS],
        ([k, *sizes(*simulated(rng, 300, 2, False, draws, k))] for k in (1, 5, 20)),
    )
