"""Paired comparisons and change points."""

import numpy as np
import xarray as xr

from .common import FAMILIES, RANKS, SERIAL, Simulation, covers, labelled, percent, show, warns


def compared(data, first, second, between, degrees, **options):
    """Compare two rivals, which correlate at ``between``, by their correlation with a third."""
    z = data.correlated(
        200, [[1, between, first], [between, 1, second], [first, second, 1]], degrees
    )
    rivals = xr.DataArray(z[:2], dims=["rival", "repetition", "row"])
    return rivals.sscor.compare(
        labelled(z[2]), "row", groups="rival", confidence_level=0.95, **options
    )


def changed(z, **options):
    """Look for a change in every repetition."""
    return labelled(z[0]).sscor.changepoint(labelled(z[1]), "row", **options)


def main(repetitions):
    """Print size, coverage and power."""
    data, rows = Simulation(repetitions), []
    for name, degrees in FAMILIES.items():
        for between in (0.3, 0.9):
            tests = [{}, {"paired": True}, {"paired": True} | RANKS]
            sizes = [
                percent(compared(data, 0.5, 0.5, between, degrees, **o).p_value < 0.05)
                for o in tests
            ]
            interval = compared(data, 0.6, 0.4, between, degrees, paired=True)
            rows.append([name, between, *sizes, covers(interval, 0.2)])
    show(
        "Two rivals are compared by their correlation with a third variable, in 200 rows. "
        "The tests are at 5 %, for two correlations of 0.5. The coverage is that of the "
        "paired 95 % interval for 0.6 less 0.4.",
        ["data", "rivals correlate at", "unpaired", "paired", "paired, ranks", "coverage"],
        rows,
    )

    halves = [data.elliptical(250, rho, 3) for rho in (0.3, 0.7)]
    persistent = [data.autoregressive(rho)[..., :250] for rho in (0.2, 0.8)]
    # A shift at the very middle would distort both halves alike, and show no break.
    one_late = np.array([np.arange(500) >= 125, np.zeros(500)])[:, None]
    close = {rho: data.elliptical(500, rho, 3) for rho in (0.8, 0.9)}
    cases = {
        "no change, normal": (data.elliptical(500), {}),
        "no change, t3": (data.elliptical(500, degrees=3), {}),
        "both volatilities triple": (close[0.8] * np.repeat([1, 3], [125, 375]), {}),
        "one level shifts by 2, rho = 0.8": (close[0.8] + 2 * one_late, {}),
        "one level shifts by 2, rho = 0.9": (close[0.9] + 2 * one_late, {}),
        "one volatility triples, rho = 0.9": (close[0.9] * (1 + 2 * one_late), {}),
        "no change, AR(1) at 0.8, serial": (data.autoregressive(0.5), SERIAL),
        "t3, from 0.3 to 0.7 halfway": (np.concatenate(halves, axis=2), {}),
        "AR(1), serial, from 0.2 to 0.8 halfway": (np.concatenate(persistent, axis=2), SERIAL),
    }
    rows = []
    for name, (z, options) in cases.items():
        found = [changed(z, **options, **more) for more in ({}, RANKS, {"window": 61})]
        warned = [
            warns(changed, z[:, k], words="window=", **options)
            for k in range(min(200, repetitions))
        ]
        error = f"{float(abs(found[0]['at'] - 250).median()):g}" if "from" in name else ""
        rows.append(
            [name, *(percent(each.p_value < 0.05) for each in found), percent(warned), error]
        )
    header = [
        "data",
        "default",
        "ranks",
        "`window=61`",
        "sent to `window=`",
        "median error of `at`, rows",
    ]
    show(
        "How often a 5 % `changepoint` test rejects, in 500 rows. The shifts are in t3 "
        "data, a quarter of the way in.",
        header,
        rows,
    )
