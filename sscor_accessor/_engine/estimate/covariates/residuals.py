"""Residuals from a robust linear regression on the covariates."""

import numpy as np

from ...._base.arrays import Flags, Floats, Ints
from ...._base.calls import warn
from ...._kernels.bundles import Pulse, Source
from ...._kernels.covariates import regression, steps
from ...._kernels.covariates.categories import Levels
from ...._kernels.covariates.forest import Forest
from ...._kernels.weights import NO_WEIGHTS, Weights
from ...data import RowData

# Residuals this close, relative to their spread, are tied.
_TIED = 1e-9
#: The limit of each of a fit's two phases. Most fits settle within a few dozen steps.
MOST_STEPS = 20_000


def room_for_levels(codes: Floats, longest: int, stop: Flags) -> Levels:
    """Make room for categories, whose last two axes are category and row."""
    count = codes.shape[-2]
    size = longest + 1 if count else 0
    n_codes = int(np.fmax.reduce(codes, axis=None, initial=0)) + 1
    nodes = 2 * size if count > 1 else 0
    return Levels(
        of_rows=np.empty((count, size), np.int64),
        counts=np.zeros(count, np.int64),
        inverse_weights=np.empty((count, size)),
        masses=np.empty(size),
        marks=np.full(max(2 * size, n_codes), -1),
        forest=Forest(
            np.zeros(1, np.int64), *np.empty((2, nodes), np.int64), *np.empty((3, nodes))
        ),
        means=np.empty(size),
        gradients=np.empty((count, size)),
        directions=np.empty((count, size)),
        change=np.empty(size),
        stop=stop,
    )


def restore_ties(residuals: Floats, sizes: Ints) -> None:
    """Make residuals equal that differ only by the noise of the fit, as row order would decide."""
    for part in np.split(residuals, sizes.cumsum()[:-1], axis=1):
        if not part.size:
            continue
        ordered = np.sort(part)
        count = np.isfinite(part).sum(axis=1, keepdims=True)
        typical = np.take_along_axis(np.sort(np.abs(part)), count // 2, axis=1)
        steps = np.diff(ordered)
        tied = steps < _TIED * typical
        for i in np.flatnonzero((tied & (steps > 0)).any(axis=1)):
            # Each run of ties takes the value of its first member.
            firsts = np.where(np.append(False, tied[i]), -np.inf, ordered[i])
            part[i, part[i].argsort()] = np.maximum.accumulate(firsts)


def linear(
    source: Source, weights: Weights | None, row_data: RowData, pulse: Pulse
) -> tuple[Floats, Floats]:
    """Return the residuals with the ranges end to end, and the covariates that each fit used."""
    numbers, codes = (np.require(a, np.float64, ["C", "A", "W"]) for a in row_data.design())
    sizes = source.stops - source.starts
    k = numbers.shape[1]
    out = np.full((len(source.chosen), sizes.sum()), np.nan)
    n_terms = np.zeros((len(source.chosen), len(sizes)))
    longest = sizes.max() + 1
    workspace = steps.Workspace(
        design=np.zeros((k, longest)),
        basis=np.zeros((k + 1, longest)),
        normal=np.empty((k + 2, k + 1)),
        scratch=np.zeros((steps.SCRATCH_ROWS, longest)),
        rows=np.empty(longest, np.int64),
        active=np.empty(longest, np.int64),
        powers=row_data.powers,
        levels=room_for_levels(codes, longest, pulse.stop),
        pulse=pulse,
        most_steps=MOST_STEPS,
    )
    covariates = numbers, codes, row_data.sets
    if regression.residuals(source, weights or NO_WEIGHTS, covariates, workspace, n_terms, out):
        warn(
            f"A regression on covar= did not converge in {MOST_STEPS:,} steps, so some results are "
            "uncertain. Use fewer covariates or more rows, or transform those with extreme values."
        )
    restore_ties(out, sizes)
    return out, n_terms
