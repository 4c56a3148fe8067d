"""Series with gaps, and what the safety of dependence="serial" costs."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

from .common import SERIAL, Simulation, labelled, percent, show, tested
from .unrelated_series import real_series


def rejects(x, y, kept):
    """Test two series whole, with some rows as NaN, and with those rows dropped."""
    df = pd.DataFrame({"x": x, "y": y}, pd.date_range("1900", periods=len(x), freq="MS"))
    frames = df, df[kept].reindex(df.index), df[kept]
    return [each.sscor.test(**SERIAL).p_value.item() < 0.05 for each in frames]


def is_seasonal(values):
    """Say whether the differences of a series resemble those of a week, a year or a quarter ago."""
    steps = pd.Series(np.diff(values))
    return max(steps.autocorr(lag) for lag in (4, 7, 12)) > 0.3


def real_rows(rng, repetitions):
    """Yield the size on pairs of real series, whose differences keep the season."""
    series = list(real_series())
    seasonal = [each for each in series if is_seasonal(each[1])]
    for name, chosen in {"real series": series, "seasonal ones": seasonal}.items():
        pairs = [(x, y) for (a, x), (b, y) in itertools.combinations(chosen, 2) if a != b]
        found = []
        for x, y in pairs[:repetitions]:
            n = min(len(x), len(y))
            found.append(rejects(np.diff(x[:n]), np.diff(y[:n]), rng.random(n - 1) > 0.1))
        yield [f"{len(found)} pairs of {name}, 10 % missing", *map(percent, np.transpose(found))]


def simulated_rows(data):
    """Yield the size for unrelated daily series that share a weekly pattern."""
    days = pd.date_range("2020", periods=730)
    z = data.elliptical(730, 0) + np.sin(np.arange(730) * 2 * np.pi / 7)
    x, y = (labelled(each).assign_coords(row=days) for each in z)
    draws = labelled(data.rng.random(730))
    trading = (draws > 0.04) & (x.row.dt.weekday < 5)
    designs = {"5 % missing": draws > 0.05, "60 % missing": draws > 0.6, "trading days": trading}
    for name, kept in designs.items():
        sides = x, x.where(kept), x.isel(row=kept.values)
        sizes = [each.sscor.test(y, "row", **SERIAL).p_value < 0.05 for each in sides]
        yield [f"a shared weekly pattern, {name}", *map(percent, sizes)]


def power_rows(data):
    """Yield the power with and without the option."""
    rivals = data.correlated(600, [[1, 0.5, 0.6], [0.5, 1, 0.4], [0.6, 0.4, 1]])
    for name, coefficient in {
        "independent rows": 0,
        "AR(1) at 0.5": 0.5,
        "AR(1) at 0.8": 0.8,
    }.items():
        z = signal.lfilter([1], [1, -coefficient], data.elliptical(300, 0.3))[..., 100:]
        a, b, c = signal.lfilter([1], [1, -coefficient], rivals)[..., 200:]
        both = xr.concat([labelled(a), labelled(b)], "rival").sscor
        cells = []
        for options in ({}, SERIAL):
            paired = both.compare(labelled(c), "row", groups="rival", paired=True, **options)
            valid = options or not coefficient
            cells += [
                percent(p < 0.05) if valid else ""
                for p in (tested(z, **options).p_value, paired.p_value)
            ]
        yield [name, *cells]


def main(repetitions):
    """Print size and power."""
    data = Simulation(max(10, repetitions // 2))
    show(
        'Missing values do not hide a season. This is how often a 5 % test with `"serial"` rejects '
        "unrelated series. The real series are differenced, which keeps their seasons.",
        ["series", "complete", "rows as NaN", "rows dropped"],
        [*real_rows(data.rng, repetitions), *simulated_rows(data)],
    )
    show(
        "The power of a 5 % `test` of 0.3 in 200 rows, and of a paired `compare` of 0.6 "
        "with 0.4 in 400 rows.",
        ["series", "test", "paired", "test, serial", "paired, serial"],
        power_rows(data),
    )
