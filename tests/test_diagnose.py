"""What diagnose measures and advises."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sscor_accessor  # noqa: F401

from . import oracle
from .checks import close


def test_each_departure_gets_its_advice():
    rng, n = np.random.default_rng(0), 1000
    columns = {
        "": rng.standard_t(2, n),
        'margins="normal_scores"': rng.lognormal(size=n),
        'dependence="serial"': lfilter([1], [1, -0.8], rng.normal(size=n)),
        "permutations=9999": rng.lognormal(size=n) * (rng.random(n) > 0.4),
        'scale="gini", permutations=9999': rng.random(n) > 0.9,
    }
    assert pd.DataFrame(columns).sscor.diagnose().advice.tolist() == list(columns)


def test_clean_data_seldom_gets_advice():
    df = pd.DataFrame(np.random.default_rng(0).standard_t(3, (100, 400)))
    assert (df.sscor.diagnose().advice != "").mean() < 0.05


def test_the_measures():
    x = np.array([1, 1, 2, 3, 5, 8, 13, 21, 34.0])
    row = pd.Series([np.nan, *x, np.inf]).sscor.diagnose().iloc[0]
    # The quartiles are 2, 5 and 13; the signs are four of -1, a 0 and four of 1.
    close(row.iloc[:6], [9, 2, oracle.qn(x), 2 / 9, (13 + 2 - 10) / 11, 6 / 8])


def test_constant_and_empty_columns():
    table = pd.DataFrame({"flat": [3.0] * 6, "empty": np.nan}).sscor.diagnose()
    close(table.iloc[:, :4], [[6, 0, 0, 1], [0, 6, np.nan, np.nan]])
