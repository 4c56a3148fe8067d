"""Labelling results."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._engine import nearest
from .._input.request import Request
from .cells import Cells
from .variables import Index

Result = TypeVar("Result", pd.DataFrame, "pd.Series[Any]")


def _as_levels(index: Index) -> pd.MultiIndex:
    return index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])


def side_by_side(first: Index, first_rows: Any, second: Index, second_rows: Any) -> pd.MultiIndex:
    """Return the levels of ``first[first_rows]``, then those of ``second[second_rows]``."""
    a, b = _as_levels(first), _as_levels(second)
    return pd.MultiIndex(
        levels=[*a.levels, *b.levels],  # type: ignore[list-item]
        codes=[
            *(codes[first_rows] for codes in a.codes),
            *(codes[second_rows] for codes in b.codes),
        ],
        names=[*a.names, *b.names],
        verify_integrity=False,
    )


def _under(keys: Index | None, inner: Index) -> Index:
    """Repeat ``inner`` under every key."""
    if keys is None:
        return inner
    outer_rows, inner_rows = np.indices((len(keys), len(inner)), np.int32)
    return side_by_side(keys, outer_rows.ravel(), inner, inner_rows.ravel())


def _in_order(labels: Index, name: str) -> pd.MultiIndex:
    """Make one level whose order is that of the columns, so that unstacking keeps it."""
    codes, level = labels.to_flat_index().factorize()
    return pd.MultiIndex(levels=[level], codes=[codes], names=[name], verify_integrity=False)  # type: ignore[list-item]


def stamped(result: Result, request: Request) -> Result:
    """Record the options used."""
    result.attrs = request.attrs
    return result


def table(cells: Cells, request: Request) -> pd.DataFrame:
    """Lay out one row for each range and pair."""
    if cells.keys is not None and cells.x.is_series and cells.y.is_series:
        index = cells.keys
    else:
        first, second = _in_order(cells.x.labels, "var1"), _in_order(cells.y.labels, "var2")
        index = _under(cells.keys, side_by_side(first, cells.pairs.left, second, cells.pairs.right))
    columns = {name: values.ravel() for name, values in cells.fields.items()}
    return stamped(pd.DataFrame(columns, index, copy=False), request)


def matrix(cells: Cells, request: Request, transposed: bool = False) -> Any:
    """Lay out estimates as pandas does: a frame adds an axis, and a Series does not."""
    x, y, keys = cells.x, cells.y, cells.keys
    rho = cells.pairs.table(cells.fields["rho"])
    if request.psd:
        rho = nearest.repair(rho, list(x.labels), allow_blank=keys is not None)
    if x.is_series and y.is_series:
        if keys is None:
            return float(rho[0, 0, 0])
        name = x.name if x.labels.equals(y.labels) else None
        return stamped(pd.Series(rho[:, 0, 0], keys, name=name), request)
    if x.is_series or y.is_series:
        labels = (y if x.is_series else x).labels
        return by_label(rho.reshape(len(rho), len(labels)), keys, labels, request)
    if transposed and not cells.pairs.mirrored:
        rho, x, y = rho.swapaxes(1, 2), y, x
    rows = rho.reshape(len(rho) * len(x.labels), len(y.labels))
    index = _under(keys, x.labels.copy())
    return stamped(pd.DataFrame(rows, index, y.labels.copy(), copy=False), request)


def by_label(rho: Floats, keys: Index | None, labels: Index, request: Request) -> Any:
    """Lay out one estimate for each range and label."""
    if keys is None:
        return stamped(pd.Series(rho[0], labels.copy()), request)
    return stamped(pd.DataFrame(rho, keys, labels.copy(), copy=False), request)
