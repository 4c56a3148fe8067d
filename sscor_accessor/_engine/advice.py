"""The remedies that warnings and ``diagnose`` name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Flags
from .._base.calls import warn
from .._base.errors import TiedDataWarning, listed


def report_ties(ties: Flags, labels: Sequence[object]) -> None:
    """Warn of the variables whose scale ties have made zero."""
    fell_back, no_scale = (
        listed(labels[i] for i in np.flatnonzero(kind).tolist()) for kind in ties
    )
    if fell_back:
        text = f"Qn is zero because of ties in {fell_back}; MAD scales both variables of "
        warn(text + "the affected pairs.", TiedDataWarning)
    if no_scale:
        text = f"Most values are tied in {no_scale}, so the scale is zero and the affected "
        warn(
            text + 'results are NaN. Use scale="gini", and test with permutations=.',
            TiedDataWarning,
        )
