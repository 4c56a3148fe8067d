"""Building MultiIndexes from codes, without looking at the labels."""

from typing import Any

import pandas as pd

from .._base.arrays import Array
from .variables import Index


def side_by_side(*parts: tuple[Index, Array]) -> pd.MultiIndex:
    """Return the levels of ``labels[positions]``, for each part in turn."""
    each = [
        (labels if isinstance(labels, pd.MultiIndex) else pd.MultiIndex.from_arrays([labels]), at)
        for labels, at in parts
    ]
    return pd.MultiIndex(
        levels=[level for labels, _ in each for level in labels.levels],  # type: ignore[misc]
        codes=[codes[at] for labels, at in each for codes in labels.codes],  # type: ignore[misc]
        names=[name for labels, _ in each for name in labels.names],
        verify_integrity=False,
    )


def pair_index(first: Index, second: Index, left: Array, right: Array) -> pd.MultiIndex:
    """Label pairs by their positions. The levels keep the labels' order, so unstacking does too."""
    levels = []
    codes = []
    for labels, positions in ((first, left), (second, right)):
        level: Any = labels.to_flat_index()
        if not level.is_unique or level.hasnans:
            of_labels, level = level.factorize()
            positions = of_labels[positions]
        levels.append(level)
        codes.append(positions)
    return pd.MultiIndex(levels, codes, names=["var1", "var2"], verify_integrity=False)  # type: ignore[arg-type]
