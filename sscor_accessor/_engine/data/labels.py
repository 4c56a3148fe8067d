"""What the labels know of a problem, and its numbers do not."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..._base.arrays import Floats, Ints
from ..._input.times import is_time

#: A list, or a pandas Index.
Labels = Any
#: Gives the label of a variable by its number.
Names = Callable[[int], object]


#: How the rows lie: in some "order" of unknown meaning, each at a "time" of its own, on a regular
#: "grid", on one that is "stacked" into a single dimension, or at "irregular" places.
RowLayout = Literal["order", "time", "grid", "stacked", "irregular"]
_PERIODS = "year|quarter|month|week|day|date|time|period|wave|visit"


class Key(NamedTuple):
    """What may sort the rows into groups, and how to write it in ``cluster_by`` and ``covar``.

    It has no name if ``cluster_by`` would refuse it.
    """

    name: str
    as_category: str
    values: Any = None

    @property
    def timed(self) -> bool:
        """Whether its name or its values show that it counts time."""
        dtype = getattr(getattr(self.values, "categories", self.values), "dtype", np.dtype(int))
        return is_time(dtype) or re.search(_PERIODS, self.name.lower()) is not None

    def codes(self, rows: Ints) -> Floats:
        """Return the number of each row's group. A missing key, or the row -1, gets NaN."""
        codes, _ = pd.Series(self.values.take(rows)).factorize()
        return np.where((codes < 0) | (rows < 0), np.nan, codes)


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
    #: The labels of the numeric covariates, and the host's way to make categories of one.
    covariates: Sequence[object] = ()
    as_category: str = ""
    #: How ``covar`` takes the times that label the rows.
    time: str = ""
    #: For ``diagnose``, the rows' times.
    stamps: Floats | None = None
    has_windows: bool = False
    #: The keys that the rows' labels offer, and those that ``cluster_by`` has.
    row_keys: Sequence[Key] = ()
    cluster_keys: Sequence[Key] = ()

    def names(self, x_count: int) -> Names:
        """Label the variables, which count through ``x_count`` of x and then those of y."""
        x = self.x_labels
        y = self.x_labels if self.y_labels is None else self.y_labels
        return lambda i: x[i % len(x)] if i < x_count else y[(i - x_count) % len(y)]
