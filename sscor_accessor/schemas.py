"""The pandera schemas of inputs and results.

Every call applies the checks of ``FRAME`` or ``data_array()`` itself, whatever pandera's settings
are, and reports a failure as an ``InputError``. The result schemas are for your own pipelines.

Examples
--------
>>> from sscor_accessor import schemas
>>> table = schemas.TEST.validate(schemas.FRAME.validate(df).sscor.test())
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pandera.pandas as pa

from ._input.numbers import UnreadableError, check_dtype, unreadable_columns
from ._input.options import Reading

if TYPE_CHECKING:
    import xarray as xr
    from pandera.xarray import DataArraySchema

__all__ = [
    "CHANGEPOINT",
    "CI",
    "COMPARE",
    "CORR",
    "COV",
    "DIAGNOSE",
    "FRAME",
    "OUTLIERS",
    "TEST",
    "data_array",
]

# One check for the whole frame: it is fast on wide ones, and survives any column labels.
FRAME = pa.DataFrameSchema(
    checks=pa.Check(
        lambda frame: not unreadable_columns(frame, Reading()),
        error="columns of real numbers",
    ),
    name="sscor input",
)
"""An input frame: every column can be read as real numbers. A Series is a frame of one column."""


def _has_real_dtype(array: xr.DataArray) -> bool:
    try:
        check_dtype(array.dtype)
    except UnreadableError:
        return False
    return True


def data_array(dims: Iterable[Hashable] = ()) -> DataArraySchema:
    """Return the schema of an input DataArray, or of one variable of a Dataset.

    It reads metadata only. Pandera skips checks on dask arrays unless its validation depth is
    ``SCHEMA_AND_DATA``; with that depth this schema still computes nothing.

    Parameters
    ----------
    dims : iterable of hashable
        Dimensions that the array must have.

    Examples
    --------
    >>> sscor_accessor.schemas.data_array(["time"]).validate(grid).dims
    ('time', 'x')
    """
    from pandera.xarray import Check, DataArraySchema

    needed = {dims} if isinstance(dims, str) else set(dims)
    return DataArraySchema(
        nullable=True,
        checks=[
            Check(_has_real_dtype, error="a dtype that can hold real numbers"),
            Check(lambda array: len(set(array.dims)) == array.ndim, error="distinct dimensions"),
            Check(lambda array: needed <= set(array.dims), error=f"dimensions {needed}"),
        ],
    )


def _within(low: float, high: float = float("inf"), required: bool = True) -> pa.Column:
    return pa.Column(float, pa.Check.in_range(low, high), nullable=True, required=required)


def _count() -> pa.Column:
    return pa.Column("int64", pa.Check.ge(0))


def _holds_correlations(frame: pd.DataFrame) -> bool:
    return bool((frame.dtypes == "float64").all() and not (frame.abs() > 1).any(axis=None))


def _holds_covariances(frame: pd.DataFrame) -> bool:
    rows, count = frame.shape
    if not (frame.dtypes == "float64").all() or (count and rows % count):
        return False
    matrices = frame.to_numpy(float).reshape(rows // max(count, 1), count, count)
    variances = matrices.diagonal(axis1=1, axis2=2)
    if (variances <= 0).any() or not np.array_equal(matrices, matrices.mT, equal_nan=True):
        return False
    roots = np.sqrt(variances)[..., None]
    return not (np.abs(matrices) > (1 + 1e-12) * roots * roots.mT).any()


def _matrix(verb: str, holds: Callable[[pd.DataFrame], bool], error: str) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(checks=pa.Check(holds, error=error), name=f"sscor {verb}")


def _table(verb: str, *checks: pa.Check, **columns: pa.Column) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(columns, checks=list(checks), strict=True, name=f"sscor {verb}")


CORR = _matrix("corr", _holds_correlations, "floats within [-1, 1], or NaN")
"""A frame from ``corr``, in any of its layouts."""

COV = _matrix("cov", _holds_covariances, "symmetric float matrices, within their variances")
"""A frame from ``cov``: one matrix, or one under each key."""

_HOLDS_ESTIMATE = pa.Check(
    lambda table: not ((table.ci_low > table.rho) | (table.rho > table.ci_high)).any(),
    error="intervals that hold their estimate",
)
CI = _table(
    "ci",
    _HOLDS_ESTIMATE,
    rho=_within(-1, 1),
    n=_count(),
    se=_within(0),
    ci_low=_within(-1, 1),
    ci_high=_within(-1, 1),
    n_eff=_within(0, required=False),
)
"""A table from ``ci``."""

TEST = _table(
    "test",
    _HOLDS_ESTIMATE,
    **CI.columns,
    statistic=pa.Column(float, nullable=True),
    p_value=_within(0, 1),
    p_adjusted=_within(0, 1, required=False),
)
"""A table from ``test``."""

_OF_TESTS = {name: TEST.columns[name] for name in ("p_value", "n", "p_adjusted", "n_eff")}
_DIFFERENCE = {name: _within(-2, 2, required=False) for name in ("difference", "ci_low", "ci_high")}
COMPARE = _table("compare", statistic=_within(0), dof=_count(), **_OF_TESTS, **_DIFFERENCE)
"""A table from ``compare``."""

CHANGEPOINT = _table(
    "changepoint",
    statistic=_within(0),
    at=pa.Column(nullable=True),
    rho_before=_within(-1, 1),
    rho_after=_within(-1, 1),
    **_OF_TESTS,
)
"""A table from ``changepoint``. ``at`` has the dtype of the row labels."""

OUTLIERS = _table(
    "outliers",
    pa.Check(lambda table: not (table.pull.abs().diff() > 0).any(), error="the strongest first"),
    value1=pa.Column(float),
    value2=pa.Column(float),
    distance=_within(0),
    pull=_within(-2, 2),
    pearson=_within(-1, 1),
    pearson_inliers=_within(-1, 1),
    rho=_within(-1, 1),
)
"""A table from ``outliers``."""

DIAGNOSE = _table(
    "diagnose",
    n=_count(),
    missing=_count(),
    scale=_within(0),
    ties=_within(0, 1),
    skewness=_within(-1, 1),
    autocorrelation=_within(-1, 1),
    advice=pa.Column(str),
)
"""A table from ``diagnose``."""
