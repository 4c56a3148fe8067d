"""Checks for rows that are not independent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import profiles
from .evidence import Evidence, Finding


def autocorrelation(seen: Evidence) -> Iterator[Finding]:
    """Find pairs whose rows both resemble the ones before them."""
    r = seen.own.autocorrelation
    r = np.where(np.abs(r) > profiles.chance_autocorrelation(seen.own.n, seen.family), r, 0)
    # The residuals of a level's few rows mirror each other, and its degree of freedom pays for it.
    row_data = seen.variables.row_data
    signs = (1,) if row_data is not None and row_data.categories is not None else (1, -1)
    for sign in signs if r.any() else ():
        pairs = seen.suspects(np.maximum(sign * r, 0), profiles.PERSISTENT)
        if len(pairs.n) and (seen.info.timed or np.count_nonzero(seen.given.sorts_rows) != 1):
            yield from pairs.found("autocorrelation", True, r[pairs.left] * r[pairs.right])
