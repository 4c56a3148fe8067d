"""The rule of dependence="serial": its size with each option, its coverage, and its power."""

import numpy as np
import xarray as xr
import xskillscore

from .common import RANKS, SERIAL, Simulation, covers, labelled, percent, show, show_ranges, tested


def series(data, n, coefficient, rho=0.0):
    """Return two AR(1) series."""
    return data.autoregressive(rho, coefficient)[..., :n]


def variants(data, n):
    """Return, for each column of a table, a function that tests two series."""
    weights = labelled(0.2 + data.rng.random(n))
    decay = labelled(0.5 ** (np.arange(n)[::-1] / (n / 3)))
    absent = data.rng.random((data.repetitions, n)) < 0.2
    return {
        "default": lambda z, **more: tested(z, **SERIAL, **more),
        "ranks": lambda z, **more: tested(z, **SERIAL, **RANKS, **more),
        "20 % missing": lambda z, **more: tested(np.where(absent, np.nan, z), **SERIAL, **more),
        "random weights": lambda z, **more: tested(z, weights=weights, **SERIAL, **more),
        "decaying weights": lambda z, **more: tested(z, weights=decay, **SERIAL, **more),
    }


def sizes(data):
    """Yield how often unrelated series are rejected, and how often a true rho is covered."""
    for n, coefficient, rho in [
        *((n, coefficient, 0) for n in (100, 500) for coefficient in (0.3, 0.5, 0.7, 0.9)),
        (500, 0, 0.9),
        (100, 0.7, 0.5),
        (500, 0.7, 0.5),
        (500, 0.8, 0.5),
    ]:
        z = series(data, n, coefficient, rho)
        rejects = [100 - float(covers(test(z), rho)) for test in variants(data, n).values()]
        yield [coefficient, n, rho, *(f"{each:.1f}" for each in rejects)]


def other_verbs(data):
    """Yield the sizes of compare and changepoint, where nothing differs or changes."""
    for n, coefficient in [(100, 0.5), (300, 0), (300, 0.5), (300, 0.8), (500, 0.9)]:
        first, second = (series(data, n, coefficient, 0.5) for _ in range(2))
        dims = ["sample", "repetition", "row"]
        x, y = (xr.DataArray([first[k], second[k]], dims=dims) for k in range(2))
        rivals = 0.6 * first[0] + x.copy(data=series(data, n, coefficient))
        row = [coefficient, n]
        for options in (SERIAL, SERIAL | RANKS):
            paired = {"groups": "sample", "paired": True}
            found = [
                x.sscor.compare(y, "row", groups="sample", **options),
                rivals.sscor.compare(labelled(first[0]), "row", **paired, **options),
                x[0].sscor.changepoint(y[0], "row", **options),
            ]
            row += [percent(each.p_value < 0.05) for each in found]
        yield row


def powers(data):
    """Yield the power of both margins and of xskillscore's effective tests, and their sizes."""
    peers = xskillscore.spearman_r_eff_p_value, xskillscore.pearson_r_eff_p_value
    for n, coefficient, rho in [(50, 0.3, 0.4), (60, 0, 0.5), (200, 0.5, 0.3), (500, 0.8, 0.3)]:
        cells = []
        for z in (series(data, n, coefficient, rho), series(data, n, coefficient)):
            p_values = [tested(z, **options).p_value for options in (SERIAL, SERIAL | RANKS)]
            x, y = (labelled(each).rename(row="time") for each in z)
            p_values += [peer(x, y, dim="time") for peer in peers]
            cells.append([percent(p < 0.05) for p in p_values])
        yield [coefficient, n, rho, *map("{} ({})".format, *cells)]


def wandering(data):
    """Yield the size where the correlation itself wanders about 0."""
    x, noise = data.elliptical(500, 0)
    for coefficient in (0.9, 0.99):
        walk = data.autoregressive(0, coefficient)[0] * np.sqrt(1 - coefficient**2)
        rho = np.tanh(0.7 * walk)
        z = np.array([x, rho * x + np.sqrt(1 - rho**2) * noise])
        yield [coefficient, *(percent(tested(z, **each).p_value < 0.05) for each in ({}, SERIAL))]


def main(repetitions):
    """Print the tables."""
    data = Simulation(repetitions)
    design = ["AR(1) at", "rows", "ρ"]  # noqa: RUF001
    show_ranges(
        'False positives of a 5 % test of the true correlation, with `"serial"`. The series are '
        "AR(1) at 0 to 0.9, with 100 or 500 rows, and correlate at 0 to 0.9.",
        [*design, *variants(data, 1)],
        sizes(data),
        list(variants(Simulation(1), 1)),
    )
    methods = ["`compare`", "paired", "`changepoint`"]
    methods += [f"{each}, ranks" for each in methods]
    show_ranges(
        "The same for the other tests, where nothing differs or changes, at a correlation of 0.5.",
        [*design[:2], *methods],
        other_verbs(data),
        methods,
    )
    header = [*design, "default", "ranks", "xskillscore, Spearman", "xskillscore, Pearson"]
    show(
        "The power of a 5 % test on clean normal series, and in brackets its false positives, "
        "beside xskillscore's effective tests.",
        header,
        powers(data),
    )
    header = ["the correlation is AR(1) at", "default", "serial"]
    show(
        "Each series is white noise of 500 rows, and their correlation wanders, so that "
        "it is 0 only in the long run. This is how often a 5 % test rejects.",
        header,
        wandering(data),
    )
