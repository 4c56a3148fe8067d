"""What the labels know of a problem, and its numbers do not."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..._base.arrays import Floats

#: A list, or a pandas Index.
Labels = Any
#: Gives the label of a variable by its number.
Names = Callable[[int], object]


class RowKeys(NamedTuple):
    """Keys of the calling object's rows that may mark clusters, and how an option names them."""

    name: str
    keys: Any


@dataclasses.dataclass(frozen=True)
class LabelInfo:
    """The names of the variables, and the kind of rows and of result.

    ``timed`` rows run in time, and ``ordered`` ones lie along one dimension. A ``grid`` has many
    cells under each label, and comes in so many ``parts``, which are ``lazy`` tasks of dask.
    """

    x_labels: Labels
    y_labels: Labels | None = None
    timed: bool = False
    ordered: bool = True
    grid: bool = False
    lazy: bool = False
    parts: int = 1
    #: The labels of the numeric covariates, and the host's way to make categories of one.
    covariates: Sequence[object] = ()
    as_category: str = ""
    #: Each row has a time of its own for its label, in order.
    labelled_by_time: bool = False
    #: For ``diagnose``, the rows' times.
    stamps: Floats | None = None
    has_windows: bool = False
    row_keys: Sequence[RowKeys] = ()

    def names(self, x_count: int) -> Names:
        """Label the variables, which count through ``x_count`` of x and then those of y."""
        x, y = self.x_labels, self.x_labels if self.y_labels is None else self.y_labels
        return lambda i: x[i % len(x)] if i < x_count else y[(i - x_count) % len(y)]
