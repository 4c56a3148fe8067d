"""What the labels of rows say of their dependence, in either host."""

from __future__ import annotations

import re
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .times import TIME, holds_dates_as_text, stamps_of, time_level

#: The names of coordinates that are places.
PLACES = ("lat", "latitude", "lon", "longitude", "x", "y")
#: A column with fewer levels is a trait, such as sex or species, and no key of clusters.
FEW_LEVELS = 10


#: How the rows lie: in some "order" of unknown meaning, each at a "time" of its own, in a "panel"
#: with several at each time, on a regular "grid", on one that is "stacked" into a single dimension,
#: at scattered "stations", or at "irregular" places that no option takes.
RowLayout = Literal["order", "time", "panel", "grid", "stacked", "stations", "irregular"]
_IDS = {"id", "no", "nr", "num", "number", "row", "obs", "case", "subject"}
_PERIODS = {
    "year", "quarter", "month", "week", "day", "date", "time", "datetime", "timestamp", "period",
    "wave", "visit",
}  # fmt: skip


def _words(label: object) -> set[str]:
    """Split a label such as "fiscalYear" or "visit_no" into words, in lower case and singular."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(label))
    return {word.lower().removesuffix("s") for word in words} | {word.lower() for word in words}


def names_a_period(label: object) -> bool:
    """Say whether a label has a word such as "year". Only whole words count."""
    return not _PERIODS.isdisjoint(_words(label))


def _names_an_id(label: object) -> bool:
    """Say whether a label has a word such as "id". Only whole words count."""
    return not _IDS.isdisjoint(_words(label))


def layout_of(index: pd.Index[Any]) -> RowLayout:
    """Say what an index tells of how its rows lie."""
    if isinstance(index, pd.MultiIndex):
        places = [str(v.name).lower() in PLACES or v.dtype.kind == "f" for v in index.levels]
        if sum(places) > 1:
            return "stacked"
    if (level := time_level(index)) is None:
        return "time" if index.name == TIME and index.is_unique else "order"
    times = index.get_level_values(level)
    if times.is_unique:
        return "time" if index.nlevels == 1 else "order"
    # A series may have a few rows with the same stamp, as trades do.
    return "panel" if times.duplicated(keep=False).mean() > 0.5 else "order"


def take_labels(index: pd.Index[Any], positions: Ints, floats: bool = True) -> pd.Series[Any]:
    """Return the labels at some positions, and a missing one at -1. Levels become tuples.

    Beside a missing label, integers become ``floats`` if that is exact, and else nullable integers.
    """
    labels = pd.Series(index.to_flat_index())
    is_integer = isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iu"
    if is_integer and (positions < 0).any():  # beside NaN they would become floats
        is_too_long = (np.abs(labels.to_numpy(float)) >= 2**53).any()
        labels = labels.convert_dtypes() if is_too_long or not floats else labels
    return labels.reindex(positions)


def holds_words(values: Any) -> bool:
    """Say whether ``covar`` takes values for categories as they are."""
    words = (isinstance(value, str) and value[:1].isalpha() for value in values[:20])
    return isinstance(values.dtype, pd.CategoricalDtype) or all(words)


def holds_years(values: Any) -> bool:
    """Say whether values are numbers that all could be recent years."""
    is_numeric = values.dtype.kind in "iuf"
    return is_numeric and bool(pd.Series(values).dropna().between(1800, 2100).all())


def count_levels(values: Any) -> int:
    """Return the number of distinct values of a column that is no variable."""
    try:
        return int(pd.Series(values).nunique())
    except (TypeError, NotImplementedError):  # its values cannot be hashed
        return 0


def is_clock(label: object, values: Any) -> bool:
    """Say whether a column or an index shows that the rows run in time.

    It holds dates in order, or numbers that rise in even steps and are not just row numbers.
    """
    is_default = isinstance(values, pd.RangeIndex) and label is None and values.start == 0
    if len(values) < 4 or is_default or isinstance(values, pd.MultiIndex):
        return False
    if values.dtype.kind in "iuf":
        numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
        steps = np.diff(numbers)
        is_even = steps[0] > 0 and bool((np.abs(steps - steps[0]) < 0.12 * steps[0]).all())
        counts_rows = (
            steps[0] == 1 and not 1000 <= numbers[0] <= 2100
        )  # from 1000 to 2100, they are years
        return is_even and (names_a_period(label) or not (counts_rows or _names_an_id(label)))
    index = pd.Index(values, dtype=values.dtype if values.dtype == object else None)
    if holds_dates_as_text(index):
        index = pd.to_datetime(index, errors="coerce", format="mixed", utc=True)
    if (stamps := stamps_of(index)) is None:
        return False
    steps = np.diff(stamps)
    return bool(max((steps > 0).mean(), (steps < 0).mean()) > 0.9)
