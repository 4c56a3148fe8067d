"""The step of lags, for both hosts. They bring the labels of each side's rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._input.lags import TimeLags, in_order_of
from .._input.partners import partners_in_time
from . import engine
from .data import RowRanges


def within_groups(
    rows: RowRanges, lags: Sequence[int] | TimeLags, labels: pd.Index[Any], call: str
) -> RowRanges:
    """Shift the right side within each range. ``labels`` are those of the left side."""
    left, right = rows.positions()
    if isinstance(lags, TimeLags):
        found = partners_in_time(labels[left], labels[left], lags, rows.range_of_rows())
        of_right = np.append(right, -1)
        return rows.lagged_in_time(found.numbers, of_right[found.rows], of_right[found.unshifted])
    engine.check_lags(labels[left], rows.range_of_rows(), lags, call)
    return rows.lagged_within(lags)


def along_all_rows(
    rows: RowRanges,
    lags: Sequence[int] | TimeLags,
    left_labels: pd.Index[Any],
    right_labels: pd.Index[Any],
    call: str,
) -> RowRanges:
    """Shift the right side along all its rows, also those that the left side lacks."""
    if isinstance(lags, TimeLags):
        found = partners_in_time(left_labels, right_labels, lags)
        return rows.lagged_in_time(found.numbers, found.rows, found.unshifted)
    left, right = rows.positions()
    both = (left >= 0) & (right >= 0)
    source = in_order_of(right[both][left[both].argsort(kind="stable")], right_labels)
    engine.check_lags(right_labels[source], np.zeros(len(source), np.int64), lags, call)
    return rows.lagged_along(lags, source, len(right_labels))


def lag_labels(lags: Sequence[int] | TimeLags) -> pd.Index[Any]:
    """Return the labels of the lags in a result."""
    return (lags.labels if isinstance(lags, TimeLags) else pd.Index(np.asarray(lags))).rename("lag")
