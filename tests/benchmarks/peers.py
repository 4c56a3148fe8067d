"""Public calls against what analysts use today."""

from functools import partial

import numpy as np
import pandas as pd
import pingouin
import xskillscore

from sscor_accessor import set_options

from ..samples import grid, t3, with_gaps
from .timing import header, ms, row, seconds, verdict

PEERS = {
    "df.corr()": (lambda df: df.sscor.corr(), lambda df: df.corr()),
    'df.corr("spearman")': (lambda df: df.sscor.corr(), lambda df: df.corr("spearman")),
    'pingouin.pairwise_corr(method="bicor")': (
        lambda df: df.sscor.test(),
        lambda df: pingouin.pairwise_corr(df.rename(columns=str), method="bicor"),
    ),
    "df.rolling(250).corr()": (
        lambda df: df.sscor.rolling(250).corr(),
        lambda df: df.rolling(250).corr(),
    ),
    "xskillscore.spearman_r": (
        lambda both: both[0].sscor.corr(both[1], dim="time"),
        lambda both: xskillscore.spearman_r(*both, dim="time"),
    ),
}
PEARSON, SPEARMAN, BICOR, ROLLING, GRID = PEERS


def table(rows, columns, gaps=0.0):
    return lambda: pd.DataFrame(with_gaps(t3(rows, columns), gaps))


# Name, data, peer, threads, and the target for the ratio.
WORKLOADS = [
    ("corr, 2,500 x 200", table(2500, 200), PEARSON, 2, 0.5),
    ("the same on one thread", table(2500, 200), PEARSON, 1, 1.0),
    ("corr, 100 x 500", table(100, 500), PEARSON, 2, 1.0),
    ("corr, 2,500 x 50, 5 % missing", table(2500, 50, 0.05), SPEARMAN, 2, 0.3),
    ("corr, 1,000,000 x 2", table(1_000_000, 2), SPEARMAN, 2, 0.3),
    ("test, 1,000 x 50", table(1000, 50), BICOR, 2, 0.01),
    ("rolling, 2,500 x 20, window 250", table(2500, 20), ROLLING, 2, 3),
    ("rolling, 100,000 x 2, window 250", table(100_000, 2), ROLLING, 2, 15),
    ("grid, 480 x 90 x 180 against one index", partial(grid, 480, (90, 180)), GRID, 2, 0.4),
]


def main():
    header("workload", "sscor", "peer", "peer's time", "ratio", "target", "`numpy.corrcoef`")
    for name, make, peer, threads, target in WORKLOADS:
        data = make()
        with set_options(threads=threads):
            ours, theirs = seconds(*(partial(call, data) for call in PEERS[peer]))
        floor = ""
        if peer not in (ROLLING, GRID) and data.notna().all(axis=None):
            floor = ms(seconds(partial(np.corrcoef, data.to_numpy().T), budget=0.3)[0])
        ratio = ours / theirs
        row(name, ms(ours), f"`{peer}`", ms(theirs), f"{ratio:.3g}", verdict(ratio, target), floor)
