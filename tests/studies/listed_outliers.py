"""How often ``outliers`` lists a row of clean data, and how well it finds a planted slip."""

import warnings

import numpy as np
import pandas as pd
from sklearn.covariance import EmpiricalCovariance, MinCovDet

from .common import Simulation, percent, public_tables, show, warns

PACKAGES = ["carData", "DAAG", "datasets", "MASS", "openintro", "Stat2Data"]
# A shifted decimal point, two values in each other's columns, and inches for centimetres.
SLIPS = ("decimal point", "swapped columns", "another unit")
HEADER = ["slip", "`outliers`", "Mahalanobis", "`MinCovDet`", "`outliers` lists it anywhere"]


def lists_any(data, n, rho, degrees):
    """Return the share of samples that list a row. Each sample is a group."""
    z = data.elliptical(n, rho, degrees).reshape(2, -1)
    table = pd.DataFrame(z.T).sscor.groupby(np.arange(z.shape[1]) // n).outliers()
    return f"{100 * table.index.get_level_values(0).nunique() / data.repetitions:.1f}"


def real_tables():
    """Yield tables of 3 to 10 measurements, with 30 to 1,000 complete rows."""
    for _, table in public_tables(PACKAGES):
        table = table.loc[:, table.nunique() >= 20].dropna().astype(float)
        table = table.loc[:, table.quantile(0.75) > table.quantile(0.25)]  # or MinCovDet fails
        if (
            3 <= table.shape[1] <= 10
            and 30 <= len(table) <= 1000
            and np.isfinite(table).all(axis=None)
        ):
            yield table.reset_index(drop=True)


def with_slip(rng, table, kind):
    """Return the table with a slip in one row, and that row."""
    values = table.to_numpy(copy=True)
    row = rng.integers(len(values))
    first, second = rng.choice(values.shape[1], 2, replace=False)
    if kind == "swapped columns":
        values[row, [first, second]] = values[row, [second, first]]
    else:
        values[row, first] *= (10.0 if kind == "decimal point" else 2.54) ** rng.choice([-1, 1])
    return pd.DataFrame(values), row


def hits(df, row):
    """Say whether each method puts the row first, and whether ``outliers`` lists it at all."""
    listed = df.sscor.outliers().index.get_level_values(-1)
    scaled = ((df - df.median()) / (df.quantile(0.75) - df.quantile(0.25))).to_numpy()
    with warnings.catch_warnings(action="ignore"):  # of singular matrices
        fits = EmpiricalCovariance().fit(scaled), MinCovDet(random_state=0).fit(scaled)
    by_distance = [fit.mahalanobis(scaled).argmax() == row for fit in fits]
    return [row in listed[:1], *by_distance, row in listed]


def skew_advice(data):
    """Yield how often the warning speaks of skew."""
    for n in (30, 100, 1000):
        normal, t3 = (data.elliptical(n, 0.5, degrees).transpose(1, 2, 0) for degrees in (None, 3))
        samples = normal, t3, np.exp(normal / 2), np.exp(normal)
        warned = [[warns(pd.DataFrame(z).sscor.outliers, words="Skew") for z in s] for s in samples]
        yield [n, *map(percent, warned)]


def main(repetitions):
    """Print the tables."""
    cases = {f"normal at {rho}": (rho, None) for rho in (0, 0.9, 0.99, 0.999, 0.99999)}
    cases["t3 at 0.5"] = 0.5, 3
    rows = []
    for n in (10, 20, 50, 200, 1000, 10_000):
        data = Simulation(max(10, min(repetitions, 5000 * repetitions // n)))
        rows.append([n, *(lists_any(data, n, *case) for case in cases.values())])
    show(
        "How often `outliers` lists any row of a clean pair. Heavy tails have real outliers.",
        ["rows", *cases],
        rows,
    )

    header = ["rows", "normal", "t3", "lognormal, sd 0.5", "lognormal, sd 1"]
    show(
        "How often `outliers` warns of skew.",
        header,
        skew_advice(Simulation(max(5, repetitions // 8))),
    )

    rng, tables = np.random.default_rng(0), list(real_tables())
    found = {kind: [] for kind in SLIPS}
    for kind in SLIPS:
        for table in tables * max(1, repetitions // 1000):
            found[kind].append(hits(*with_slip(rng, table, kind)))
    found["all"] = np.concatenate(list(found.values()))
    rows = [[kind, *map(percent, np.transpose(each))] for kind, each in found.items()]
    show(
        f"One slip is planted in each of {len(tables)} real tables, of 3 to 10 "
        "measurements and 30 to 1,000 rows. This is how often its row comes first.",
        HEADER,
        rows,
    )
