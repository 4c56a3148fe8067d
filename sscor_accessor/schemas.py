"""The pandera schemas of inputs and results.

Every call validates its input by these schemas, whatever pandera's settings are, and reports a
failure as an ``InputError``. In your own pipelines they follow those settings.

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

from ._input import schemas as _input
from ._input.options import CHOICES, Margins, check_choice

if TYPE_CHECKING:
    from pandera.xarray import DataArraySchema, DatasetSchema

__all__ = [
    "CHANGEPOINT",
    "CI",
    "COMPARE",
    "CORR",
    "COV",
    "DIAGNOSE",
    "FRAME",
    "OUTLIERS",
    "SERIES",
    "TEST",
    "data_array",
    "dataset",
    "frame",
]


def frame(*, margins: Margins = "raw", numeric_only: bool = False) -> pa.DataFrameSchema:
    """Return the schema of an input frame, for a call with these options.

    Parameters
    ----------
    margins : {"raw", "normal_scores", "ranks"}, default "raw"
        Ranks also accept ordered categories that are not numbers.
    numeric_only : bool, default False
        Accept any other columns beside a numeric one. The schema does not drop them.

    Examples
    --------
    >>> sscor_accessor.schemas.frame(numeric_only=True).validate(df.assign(name="x")).shape
    (100, 4)
    """
    check_choice("margins", margins, CHOICES["margins"])
    check_choice("numeric_only", numeric_only, CHOICES["numeric_only"])
    return _input.frame(margins == "ranks", numeric_only)


FRAME = frame()
"""An input frame, for a call with the default options."""

SERIES: pa.SeriesSchema = _input.series(takes_order=False)
"""An input Series, for a call with the default options."""


def _as_tuple(dims: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return (dims,) if isinstance(dims, str) else tuple(dims)


def data_array(dims: Iterable[Hashable] = ()) -> DataArraySchema:
    """Return the schema of an input DataArray.

    Of a dask array it reads only the dtype and the dimensions, and computes nothing.

    Parameters
    ----------
    dims : iterable of hashable
        Dimensions that the array must have.

    Examples
    --------
    >>> sscor_accessor.schemas.data_array(["time"]).validate(grid).dims
    ('time', 'x')
    """
    return _input.data_array(_as_tuple(dims), takes_order=False)


def dataset(dims: Iterable[Hashable] = ()) -> DatasetSchema:
    """Return the schema of an input Dataset.

    Each variable that has the ``dims`` must meet ``data_array``, and there must be one. The others,
    and the bounds of cells, may hold anything.

    Parameters
    ----------
    dims : iterable of hashable
        The dimensions of the observations, as in ``dim=``. The default is all.

    Examples
    --------
    >>> list(sscor_accessor.schemas.dataset(["time"]).validate(df.to_xarray()))
    ['a', 'b', 'c']
    """
    return _input.dataset(_as_tuple(dims), takes_order=False, numeric_only=False)


def _within(low: float, high: float = float("inf"), required: bool = True) -> pa.Column:
    return pa.Column(float, pa.Check.in_range(low, high), nullable=True, required=required)


def _count() -> pa.Column:
    return pa.Column("int64", pa.Check.ge(0))


def _holds_correlations(frame: pd.DataFrame) -> bool:
    return bool((frame.dtypes == "float64").all() and not (frame.abs() > 1).any(axis=None))


def _holds_covariances(frame: pd.DataFrame) -> bool:
    """Check a matrix of one set of variables in full. Of other layouts, only the dtype is known."""
    if not (frame.dtypes == "float64").all():
        return False
    rows, count = frame.shape
    # With `other` or lags, a call records that nothing was shrunk.
    is_unshrunk = frame.attrs.get("shrinkage", "auto") is None
    if is_unshrunk or not count:
        return True
    if rows % count:
        return False
    matrices = frame.to_numpy(float).reshape(rows // count, count, count)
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
"""A frame from ``cov``. A shrunk matrix, or one under each key, must be symmetric and within its
variances. With ``other``, lags or ``shrinkage=None``, which its ``attrs`` show, any floats pass."""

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
