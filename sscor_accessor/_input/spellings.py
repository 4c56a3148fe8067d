"""How an option names a column, level or coordinate. A real label of the same spelling wins."""

from __future__ import annotations

import enum
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

#: The parts of a time that are this package's own. Each gives several covariates.
TREND = "trend"
ANNUAL_CYCLE = "annual_cycle"
#: The parts of a date that cut the year into steps.
STEPS_OF_THE_YEAR = ("season", "quarter", "month")
# The parts of a date that come round again. They count as categories.
_CYCLIC = (
    *STEPS_OF_THE_YEAR, "week", "dayofyear", "day", "dayofweek", "hour", "minute", "second", "time",
)  # fmt: skip
_SYNONYMS = {
    "weekday": "dayofweek",
    "day_of_week": "dayofweek",
    "day_of_year": "dayofyear",
    "weekofyear": "week",
}
_ABSENT = object()


class _Marker(enum.Enum):
    UNNAMED = "data that no label names"


#: Takes the place of a label where the user has passed data, or where no option can name it.
UNNAMED = _Marker.UNNAMED


class Spelling(NamedTuple):
    """A real label, any part of its dates as in "time.month", and whether "C(...)" wraps it."""

    label: Hashable
    part: str | None = None
    as_category: bool = False

    @property
    def is_cyclic(self) -> bool:
        """Whether it names a part of a date that comes round again."""
        return self.part in _CYCLIC


def _find(text: str, labels: Sequence[Hashable]) -> Hashable:
    """Return the label that a text stands for. Within a spelling, the column 2 is "2"."""
    if text in labels:
        return text
    return next((label for label in labels if str(label) == text), _ABSENT)


def parse(item: Hashable, labels: Sequence[Hashable]) -> Spelling:
    """Read an option's item. One that names nothing stays as it is, for the host's error."""
    if not isinstance(item, str) or item in labels:
        return Spelling(item)
    if wrapped := re.fullmatch(r"C\((.*)\)", item, re.DOTALL):
        label = _find(wrapped[1], labels)
        inner = parse(wrapped[1], labels) if label is _ABSENT else Spelling(label)
        return inner._replace(as_category=True)
    name, _, part = item.rpartition(".")
    if name and (label := _find(name, labels)) is not _ABSENT:
        return Spelling(label, _SYNONYMS.get(part, part))
    return Spelling(item)


def as_category(item: Hashable) -> Hashable:
    """Spell a label so that ``covar`` takes it as categories."""
    is_wrapped = isinstance(item, str) and item.startswith("C(")
    return item if item is UNNAMED or is_wrapped else f"C({item})"


def index_labels(index: pd.Index[Any]) -> dict[Hashable, int]:
    """Return the position of each level by its names: its own, and those of ``reset_index``."""
    positions: dict[Hashable, int] = {f"level_{at}": at for at in range(index.nlevels)}
    if index.nlevels == 1:
        positions["index"] = 0
    return positions | {name: index.names.index(name) for name in index.names if name is not None}
