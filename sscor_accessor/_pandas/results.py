"""Labelling results."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._base.arrays import Array, Floats
from .compute import Result
from .levels import pair_index, side_by_side
from .variables import Index

Labelled = TypeVar("Labelled", pd.DataFrame, "pd.Series[Any]")


def _under(keys: Index | None, inner: Index) -> Index:
    """Repeat ``inner`` under every key."""
    if keys is None:
        return inner
    outer_rows, inner_rows = np.indices((len(keys), len(inner)), np.int32)
    return side_by_side((keys, outer_rows.ravel()), (inner, inner_rows.ravel()))


def stamped(result: Labelled, attrs: dict[Any, Any]) -> Labelled:
    """Record the options used."""
    result.attrs = dict(attrs)
    return result


def table(cells: Result) -> pd.DataFrame:
    """Lay out one row for each range and pair."""
    if cells.keys is not None and cells.x.is_series and cells.y.is_series:
        index = cells.keys
    else:
        index = _under(cells.keys, pair_index(cells.x.labels, cells.y.labels, *cells.positions()))
    columns = {name: a.ravel() if a.ndim > 1 else a for name, a in cells.fields.items()}
    return stamped(pd.DataFrame(columns, index, copy=False), cells.attrs)


def listing(cells: Result, x_values: Floats, y_values: Floats) -> pd.DataFrame:
    """Lay out one row for each listed row of each pair, with its two values."""
    assert cells.rows is not None
    x_rows, y_rows = cells.rows
    left, right = cells.positions()
    levels: list[tuple[Index, Array]] = [
        (pair_index(cells.x.labels, cells.y.labels, left, right), np.arange(len(left))),
        (cells.x.index[x_rows], np.arange(len(x_rows))),
    ]
    if cells.keys is not None:
        levels.insert(0, (cells.keys, np.arange(len(cells.keys))))
    values = {"value1": x_values[left, x_rows], "value2": y_values[right, y_rows]}
    return stamped(pd.DataFrame(values | cells.fields, side_by_side(*levels)), cells.attrs)


def matrix(cells: Result, transposed: bool = False) -> Any:
    """Lay out estimates as pandas does: a frame adds an axis, and a Series does not."""
    x, y = cells.x, cells.y
    keys = cells.keys
    (rho,) = cells.fields.values()
    rho = rho.reshape(len(rho), len(x.labels), len(y.labels))
    if x.is_series and y.is_series:
        if keys is None:
            return float(rho[0, 0, 0])
        name = x.name if x.labels.equals(y.labels) else None
        return stamped(pd.Series(rho[:, 0, 0], keys, name=name), cells.attrs)
    if x.is_series or y.is_series:
        labels = (y if x.is_series else x).labels
        return by_label(rho.reshape(len(rho), len(labels)), cells, labels)
    if transposed and cells.pairs.kind == "full":
        rho = rho.swapaxes(1, 2)
        x, y = y, x
    rows = rho.reshape(len(rho) * len(x.labels), len(y.labels))
    index = _under(keys, x.labels.copy())
    return stamped(pd.DataFrame(rows, index, y.labels.copy(), copy=False), cells.attrs)


def by_label(rho: Floats, cells: Result, labels: Index) -> Any:
    """Lay out one estimate for each range and label."""
    keys = cells.keys
    if keys is None:
        return stamped(pd.Series(rho[0], labels.copy()), cells.attrs)
    return stamped(pd.DataFrame(rho, keys, labels.copy(), copy=False), cells.attrs)
