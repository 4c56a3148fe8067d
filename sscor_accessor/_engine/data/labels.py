"""Names, times and keys from the labels, which the checks and warnings refer to."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._base.arrays import Floats, Ints
from ..._input.row_data import RowVariable, flat, is_lazy
from ..._input.row_labels import (
    FEW_LEVELS,
    RowLayout,
    count_levels,
    holds_words,
    holds_years,
    is_clock,
    names_a_period,
)
from ..._input.spellings import as_category
from ..._input.times import is_time
from .row_data import NUMERIC_KINDS

#: A list, or a pandas Index.
Labels = Any
#: Gives the label of a variable by its number.
Names = Callable[[int], object]


class Covariate(NamedTuple):
    """One covariate: its kind in ``RowData``, its name in messages, and how ``covar`` spells it."""

    kind: str
    name: Hashable
    item: Hashable


class Key(NamedTuple):
    """What may sort the rows into groups, and its labels for ``cluster_by`` and for ``covar``.

    The labels of data that the user gave are ``UNNAMED``.
    """

    label: Hashable
    category_label: Hashable
    values: Any = None
    #: ``cluster_by`` would refuse it, so it is not to be advised.
    refused: bool = False
    #: It is an index level or a coordinate, so naming it in an option drops no variable.
    is_label: bool = False

    @classmethod
    def of(cls, label: Hashable, values: Any, is_label: bool = False) -> "Key":
        """Name a key. ``covar`` takes words and categoricals as categories, and others by "C"."""
        category_label = label if holds_words(values) else as_category(label)
        return cls(label, category_label, values, is_label=is_label)

    @property
    def timed(self) -> bool:
        """Whether its values are times or years, or it is a label with a name such as "wave"."""
        values = getattr(self.values, "categories", self.values)
        if values is None:
            return False
        is_named = self.is_label and names_a_period(self.label)
        return is_named or is_time(values.dtype) or holds_years(values)

    def codes(self, rows: Ints) -> Floats:
        """Return the code of each row's group. A missing or blank key, or the row -1, gets NaN.

        Numbers and times are coded in rising order.
        """
        values = pd.Series(self.values.take(rows))
        dtype = getattr(values.dtype, "categories", values).dtype
        codes, levels = values.factorize(sort=dtype.kind in "iuf" or is_time(dtype))
        is_missing = (codes < 0) | (rows < 0)
        if dtype.kind in "OUT":
            blanks = [isinstance(level, str) and not level.strip() for level in levels.tolist()]
            is_missing |= np.isin(codes, np.flatnonzero(blanks))
        return np.where(is_missing, np.nan, codes)


@dataclasses.dataclass(frozen=True)
class LabelInfo:
    """The names of the variables, and the kind of rows and of result.

    ``timed`` rows are known to follow each other. A ``grid`` has many cells under each label, and
    comes in so many ``parts``, which are ``lazy`` tasks of dask.
    """

    x_labels: Labels = ()
    y_labels: Labels | None = None
    timed: bool = False
    layout: RowLayout = "order"
    grid: bool = False
    lazy: bool = False
    parts: int = 1
    #: ``p_adjust`` treats so many families of tests apart.
    n_families: int = 1
    #: All covariates, and the host's way to make categories of data that has no label.
    covariates: Sequence[Covariate] = ()
    as_category: str = ""
    #: The label by which options name the times of the rows.
    time: Hashable = None
    #: If the rows are dated, the length of their calendar's year in seconds.
    year: float | None = None
    #: The rows' labels are dates that were never parsed.
    dates_as_text: bool = False
    #: For stations, each row's number in an order in which neighbours are near each other.
    nearby: Ints | None = None
    #: For ``diagnose``, the rows' times.
    stamps: Floats | None = None
    has_windows: bool = False
    #: Options can name the variables, as they can a frame's columns.
    names_variables: bool = False
    #: The host has warned that the call itself is not what was meant, so nothing else is judged.
    mistaken: bool = False
    #: The keys that the rows' labels offer, and those that ``cluster_by`` has.
    row_keys: Sequence[Key] = ()
    cluster_keys: Sequence[Key] = ()

    @property
    def numeric_covariates(self) -> list[Covariate]:
        """The covariates that are no categories, in the order of ``RowData``."""
        return [each for kind in NUMERIC_KINDS for each in self.covariates if each.kind == kind]

    def with_columns(self, columns: Sequence[Key]) -> "LabelInfo":
        """Add the columns that are no variables. They may be keys, or a clock."""
        counts = [count_levels(column.values) for column in columns]
        keys = [key for key, count in zip(columns, counts, strict=True) if count > 1]
        clocks = [key for key, count in zip(columns, counts, strict=True) if count >= FEW_LEVELS]
        has_clock = any(is_clock(key.label if key.is_label else None, key.values) for key in clocks)
        timed = self.timed or has_clock
        return dataclasses.replace(self, timed=timed, row_keys=[*self.row_keys, *keys])

    def with_row_data(self, found: Sequence[RowVariable], as_category: str) -> "LabelInfo":
        """Add how the call names its covariates and the keys of its clusters."""
        covariates = [Covariate(each.kind, each.source.name, each.source.item) for each in found]
        keys = [each.source for each in found if each.kind == "clusters"]
        # Only the kind of a key's values matters here, so lazy ones are not read.
        values = [np.zeros(1) if is_lazy(key.column) else flat(key.column).array for key in keys]
        return dataclasses.replace(
            self,
            covariates=covariates,
            as_category=as_category,
            cluster_keys=[Key.of(key.item, v) for key, v in zip(keys, values, strict=True)],
        )

    def names(self, x_count: int) -> Names:
        """Label the variables, which count through ``x_count`` of x and then those of y."""
        x = self.x_labels
        y = self.x_labels if self.y_labels is None else self.y_labels
        return lambda i: x[i % len(x)] if i < x_count else y[(i - x_count) % len(y)]
