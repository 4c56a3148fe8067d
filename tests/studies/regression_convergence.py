"""Whether the robust regression behind `covar=` has converged when it stops."""

from unittest import mock

import numpy as np

from sscor_accessor._engine.estimate.covariates import residuals

from .common import labelled, said, show

FAR_HIGHER = 200_001


def estimates(z, x, y):
    """Return each sample's partial correlation, and the warning."""
    covar = [labelled(each) for each in z]
    return said(labelled(x).sscor.corr, labelled(y), "row", covar=covar)


def warns(z, x, y):
    """Count the samples that warn of their regression, by halving the set."""
    if "did not converge" not in estimates(z, x, y)[1]:
        return []
    if len(x) == 1:
        return [0]
    half = len(x) // 2
    later = warns(z[:, half:], x[half:], y[half:])
    return warns(z[:, :half], x[:half], y[:half]) + [half + at for at in later]


def main(repetitions):
    """Print the table."""
    rng = np.random.default_rng(0)
    changes, warned = [], []
    for n in (10, 20, 30, 60):
        for k in range(1, 6):
            z = rng.standard_t(1, (k, repetitions // 2, n))
            noise = rng.standard_t(1, (2, repetitions // 2, n))
            data = z, noise[0] + z.sum(0), 0.5 * noise[0] + noise[1] - z.sum(0)
            found = estimates(*data)[0]
            with mock.patch.object(residuals, "MOST_STEPS", FAR_HIGHER):
                changes.append(np.nan_to_num(abs(estimates(*data)[0] - found).to_numpy()))
            warned.append(np.isin(np.arange(len(found)), warns(*data)))
    changes, warned = np.concatenate(changes), np.concatenate(warned)
    moved = changes > 0.001
    show(
        "Partial correlations of 10 to 60 Cauchy rows, with one to five Cauchy covariates. Each is "
        f"compared with a fit that may take {FAR_HIGHER:,} steps.",
        ["pairs", "warn", "differ by over 0.001", "of those, without a warning"],
        [[f"{len(changes):,}", warned.sum(), moved.sum(), (moved & ~warned).sum()]],
    )
