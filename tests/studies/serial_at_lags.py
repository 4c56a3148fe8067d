"""``dependence="serial"`` at lags."""

import numpy as np
from scipy import signal

from .common import RANKS, SERIAL, Simulation, labelled, percent, show_ranges

OPTIONS = {"default": {}, "ranks": RANKS, "reweighted": {"reweight": True}}


def row(data, n, coefficient, rho):
    """Test the true correlation at a lag: that at lag 0, times the autocorrelation."""
    z = signal.lfilter([1], [1, -coefficient], data.elliptical(n + 100, rho))[..., 100:]
    x, y = map(labelled, z)
    lag = 5 if coefficient else 1
    truth = rho * coefficient**lag
    view = x.sscor.lagged(row=lag)
    tables = [view.test(y, rho0=truth, **SERIAL, **each) for each in OPTIONS.values()]
    kept = f"{np.median(tables[0].n_eff):.0f}"
    return [coefficient, n, rho, lag, kept, *(percent(each.p_value < 0.05) for each in tables)]


def main(repetitions):
    """Write the sizes."""
    data = Simulation(repetitions)
    show_ranges(
        'False positives of a 5 % test of the true correlation at a lag, with `"serial"`. The '
        "series are AR(1) at 0 to 0.8, with 100 or 500 rows, and are related at lag 0 or not.",
        ["AR(1) at", "rows", "at lag 0", "lag", "`n_eff`", *OPTIONS],
        (row(data, n, c, rho) for c in (0, 0.5, 0.8) for n in (100, 500) for rho in (0, 0.9)),
        list(OPTIONS),
    )
