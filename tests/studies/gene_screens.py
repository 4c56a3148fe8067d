"""What robustness costs in a screen of all pairs of genes, and what it gains."""

import numpy as np
import pandas as pd
from scipy import stats

from .common import RANKS, show
from .few_rows import genes

BAD_SAMPLES = 3


def discoveries(p_values):
    """Mark the pairs that pass a false discovery rate of 5 %."""
    return stats.false_discovery_control(p_values) < 0.05


def by_correlation(values):
    """Return the p-value of Pearson's r for each pair of columns."""
    r, n = np.corrcoef(values.T)[np.triu_indices(values.shape[1], 1)], len(values)
    with np.errstate(divide="ignore"):
        return 2 * stats.t.sf(np.abs(r) * np.sqrt((n - 2) / np.maximum(1 - r * r, 0)), n - 2)


def screened(values):
    """Return the numbers of pairs that three tests find."""
    ranks = pd.DataFrame(values).sscor.test(**RANKS).p_value
    tests = ranks, by_correlation(stats.rankdata(values, axis=0)), by_correlation(values)
    return [f"{discoveries(each).sum():,}" for each in tests]


def main(repetitions):
    """Print the discoveries in real and in shuffled data."""
    rng, values = np.random.default_rng(0), genes().to_numpy()[:, : 2 * repetitions]
    # A failed array reads far too high or too low, each gene in a direction of its own.
    failure = np.outer(
        np.arange(len(values)) < BAD_SAMPLES,
        10 * values.std(axis=0) * rng.choice([-1, 1], values.shape[1]),
    )
    shuffled = rng.permuted(values, axis=0)
    cases = {
        "NCI60": values,
        f"with {BAD_SAMPLES} bad samples": values + failure,
        f"shuffled, with {BAD_SAMPLES} bad samples": shuffled + failure,
    }
    show(
        f"The pairs among {values.shape[1]:,} of NCI60's genes, in 64 samples, that pass a "
        "false discovery rate of 5 %. A bad sample is off by ten standard deviations in "
        "every gene. In the last row, every discovery is false.",
        ["data", '`margins="ranks"`', "Spearman", "Pearson"],
        [[name, *screened(each)] for name, each in cases.items()],
    )
