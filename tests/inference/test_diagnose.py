"""What diagnose measures and advises."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sscor_accessor  # noqa: F401

from .. import oracle
from ..checks import close


def test_each_departure_gets_its_advice():
    rng, n = np.random.default_rng(0), 1000
    ranks, serial = 'margins="ranks", reweight=True', 'dependence="serial"'
    slow = lfilter([1], [1, -0.8], rng.normal(size=n))
    columns = [
        ("", rng.standard_t(2, n)),
        (ranks, rng.lognormal(size=n)),
        (ranks, rng.lognormal(size=n) * (rng.random(n) > 0.4)),
        (ranks, rng.random(n) > 0.9),
        (serial, slow),
        (f"{ranks}, {serial}", np.exp(slow)),
    ]
    df = pd.DataFrame({at: values for at, (_, values) in enumerate(columns)})
    assert df.sscor.diagnose().advice[4] == f'{serial} or "iid"'
    df.index = pd.date_range("2020", periods=n)
    assert df.sscor.diagnose().advice.tolist() == [advice for advice, _ in columns]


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
