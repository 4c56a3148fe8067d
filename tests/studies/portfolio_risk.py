"""The risk of single portfolios, from ``cov`` and from the recipe that fixes bad ticks."""

import numpy as np
import pandas as pd
from scipy import stats

from examples.portfolio import fix_bad_ticks, with_ticks

from .common import percent, show
from .covariance_for_risk import RETURNS

ESTIMATORS = {
    "`cov()`": lambda df: df.sscor.cov(),
    "the recipe": lambda df: fix_bad_ticks(df)[0].cov(),
    "sample": lambda df: df.cov(),
}
WAYS = ["solved from `cov(reweight=True)`", "`slope(covar=)` for each", "least squares"]
FACTORS = ["MTUM", "QUAL", "SIZE", "USMV", "VLUE"]
YEAR, QUARTER = 250, 63


def market(rng, rows, columns):
    """Return daily returns with a market factor, ten sectors and t5 noise."""
    sectors = rng.normal(size=(rows, 10))[:, np.arange(columns) % 10]
    noise = rng.standard_t(5, (rows, columns))
    return pd.DataFrame(rng.normal(size=(rows, 1)) + 0.7 * sectors + noise) / 100


def sectors(rng):
    """Return 120 days of 240 assets, and a book that is long one sector and short another."""
    df = market(rng, 120, 240)
    return df, (df.columns % 10 == 0) * 1.0 - (df.columns % 10 == 1)


def fund(rng, members=None):
    """Return a year of 20 assets and a fund that tracks them, and the book of its difference."""
    members = market(rng, YEAR, 20) if members is None else members
    df = members.assign(fund=members.mean(axis=1) + rng.normal(size=YEAR) / 2000)
    return df, np.append(np.full(20, -1 / 20), 1)


def fund_of_stocks(rng):
    """Return the same for real stocks. For the most volatile, -0.5 is under 15 scales."""
    first = rng.integers(len(RETURNS) - YEAR)
    return fund(rng, RETURNS.iloc[first : first + YEAR, :20])


def twins(rng):
    """Return a year of 100 assets, of which two are nearly equal, and their difference."""
    df = market(rng, YEAR, 100)
    df[1] = df[0] + rng.normal(size=YEAR) / 1000
    return df, np.append([1.0, -1.0], np.zeros(98))


def crash(rng):
    """Return the real series in the year to 16 March 2020, and the S&P 500 alone."""
    df = RETURNS.loc[:"2020-03-16"].iloc[-YEAR:]
    return df, 1.0 * (df.columns == "SP500")


def with_gaps(rng, df):
    """Blank 2 % of the cells, and the first half of every tenth column."""
    is_late = (np.arange(df.shape[1]) % 10 == 5) & (np.arange(len(df)) < len(df) / 2)[:, None]
    return df.mask((rng.random(df.shape) < 0.02) | is_late)


def ratios(case, count, gaps, ticks):
    """Return each estimator's median volatility of the book, over that of the clean sample."""
    rng = np.random.default_rng(0)
    found = []
    for _ in range(count):
        df, book = case(rng)
        df = with_gaps(rng, df) if gaps else df
        seen = with_ticks(rng, df) if ticks else df
        clean = book @ df.cov() @ book
        if clean > 0:  # with gaps, pandas' own matrix can give a negative variance
            found.append([book @ estimate(seen) @ book / clean for estimate in ESTIMATORS.values()])
    return [len(found), *(f"{value:.2f}" for value in np.sqrt(np.median(found, axis=0).clip(0)))]


def breaches(book, ticks):
    """Return the share of days on which a loss passes the normal 99 % value at risk."""
    stocks = RETURNS.iloc[:, :20]
    seen = with_ticks(np.random.default_rng(0), stocks) if ticks else stocks
    found = []
    for day in range(YEAR, len(stocks) - QUARTER, QUARTER):
        past = seen.iloc[day - YEAR : day]
        deviations = np.sqrt([book @ estimate(past) @ book for estimate in ESTIMATORS.values()])
        gains = stocks.iloc[day : day + QUARTER].to_numpy() @ book
        found.append(gains[:, None] < stats.norm.ppf(0.01) * deviations)
    return map(percent, np.vstack(found).T)


def in_a_crash(last_day, first_day):
    """Yield the stocks' mean correlation in a year, and the variance that its hedges leave."""
    year = RETURNS.loc[:last_day].iloc[-YEAR:]
    stocks, index = year.iloc[:, :20], year["SP500"]
    distances = (stocks - stocks.median()).abs()
    size = (distances / (1.48 * distances.median())).median(axis=1).clip(lower=1)
    calmed = stocks.div(size, axis=0)
    fits = {
        "Pearson": (stocks.corr(), stocks.apply(index.cov) / index.var()),
        "reweighted": (stocks.sscor.corr(reweight=True), stocks.sscor.slope(index).slope),
        "the recipe": (
            calmed.sscor.corr(reweight=True, weights=size**2),
            calmed.sscor.slope(index / size, weights=size**2).slope,
        ),
    }
    left = {k: (stocks - np.outer(index, b)).loc[first_day:].var() for k, (_, b) in fits.items()}
    for name, (matrix, _) in fits.items():
        mean = matrix.to_numpy()[np.triu_indices(20, 1)].mean()
        yield [last_day, name, f"{mean:.2f}", f"{(left[name] / left['Pearson']).mean():.2f}"]


def exposures(df):
    """Return the exposures of the last column to the others, by each of ``WAYS``."""
    factors, asset = df.iloc[:, :-1], df.iloc[:, -1]
    robust, least_squares = (
        np.linalg.solve(matrix.iloc[:-1, :-1], matrix.iloc[:-1, -1])
        for matrix in (df.sscor.cov(reweight=True), df.cov())
    )
    singly = [
        asset.sscor.slope(factors[k], covar=factors.drop(columns=k)).slope.item() for k in factors
    ]
    return np.array([robust, singly, least_squares])


def squared_errors(rng, noise, has_ticks):
    """Return the squared errors of a simulated fund's exposures to three related factors."""
    truth = np.array([1.0, 0.5, -0.3])
    factors = pd.DataFrame(rng.normal(size=(YEAR, 3)) + 1.5 * rng.normal(size=(YEAR, 1)))
    df = factors.assign(fund=factors @ truth + noise * rng.normal(size=YEAR))
    df = df.div(100 * np.sqrt(rng.chisquare(5, YEAR) / 5), axis=0)
    df = with_ticks(rng, df) if has_ticks else df
    return ((exposures(df) - truth) ** 2).mean(axis=1)


def variances_left(rng, has_ticks):
    """Return the share of a real stock's variance that last year's exposures leave this year."""
    df = RETURNS[[*FACTORS, rng.choice(RETURNS.columns[:20])]].dropna()
    first = rng.integers(len(df) - 2 * YEAR)
    past, future = df.iloc[first : first + YEAR], df.iloc[first + YEAR : first + 2 * YEAR]
    hedges = future[FACTORS] @ exposures(with_ticks(rng, past) if has_ticks else past).T
    stock = future.iloc[:, -1]
    return hedges.rsub(stock, axis=0).var() / stock.var()


def exposure_rows(count):
    """Yield the error of each way to find exposures, on simulated and on real returns."""
    rng = np.random.default_rng(0)
    for spoiling, has_ticks in (("clean", False), ("bad ticks", True)):
        for noise in (0.2, 1, 3):
            errors = [squared_errors(rng, noise, has_ticks) for _ in range(count)]
            cells = (f"{each:.3f}" for each in np.sqrt(np.mean(errors, axis=0)))
            yield [f"error, with noise of {noise}", spoiling, *cells]
        shares = np.mean([variances_left(rng, has_ticks) for _ in range(count)], axis=0)
        yield ["variance left in real stocks", spoiling, *(f"{each:.3f}" for each in shares)]


def main(repetitions):
    """Print the tables."""
    count = max(2, repetitions // 200)
    cases = {
        "sectors, long and short, 120 x 240": sectors,
        "a fund against its 20 members": fund,
        "the same, of real stocks": fund_of_stocks,
        "twins among 100": twins,
        "the S&P 500, in the year to 16 March 2020": crash,
    }
    kinds = {
        "clean": (False, False),
        "bad ticks": (False, True),
        "missing values": (True, False),
        "both": (True, True),
    }
    show(
        "The volatility of a portfolio, over that from pandas' covariance of the clean sample with "
        "the same missing values. Each is a median over seeded samples. Bad ticks put one cell in "
        "200 off by -0.5 or +1. Of the cells, 2 % are missing, and every tenth asset is listed "
        "late. Samples in which pandas' own variance is negative are left out.",
        ["portfolio", "data", "samples", *ESTIMATORS],
        [
            [name, kind, *ratios(case, count, *spoils)]
            for name, case in cases.items()
            for kind, spoils in kinds.items()
        ],
    )
    books = {"equal weights": np.ones(20), "ten long, ten short": np.tile([1.0, -1.0], 10)}
    show(
        "How often the daily loss of skfolio's 20 stocks passes a normal 99 % value at risk, from "
        "2006 on. The covariance comes from the year before, and is renewed each quarter. Real "
        "tails are heavy, so even the clean sample passes 1 %.",
        ["portfolio", "data", *ESTIMATORS],
        [
            [name, kind, *breaches(book, ticks)]
            for name, book in books.items()
            for kind, ticks in (("clean", False), ("bad ticks", True))
        ],
    )
    crashes = ("2008-11-30", "2008-09-15"), ("2020-03-31", "2020-02-20")
    show(
        "The 20 stocks in a year that ends in a crash, which began on 15 September 2008 or on 20 "
        "February 2020. Each is hedged by its beta on the S&P 500 in that year. The last column is "
        "the variance that the hedges leave in the crash, over that with least squares.",
        ["year to", "estimate", "mean correlation", "variance left"],
        [row for days in crashes for row in in_a_crash(*days)],
    )
    show(
        "Exposures to several factors, from a year of returns. The error is the root mean square "
        "for a simulated fund with t5 returns, and three factors that correlate at 0.7 and have a "
        "scale of 1.8. Real stocks are hedged with five factor funds, and the figure is the share "
        "of their variance that is left in the next year.",
        ["measure", "data", *WAYS],
        exposure_rows(20 * count),
    )
