"""Building MultiIndexes from codes, without looking at the labels."""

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


def in_order(labels: Index, name: str) -> pd.MultiIndex:
    """Make one level whose order is that of the labels, so that unstacking keeps it."""
    codes, level = labels.to_flat_index().factorize()
    return pd.MultiIndex(levels=[level], codes=[codes], names=[name], verify_integrity=False)  # type: ignore[list-item]
