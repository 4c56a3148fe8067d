"""The pandera schemas of inputs and results.

Every call validates its input by these schemas, whatever pandera's settings are, and reports a
failure as an ``InputError``. In your own pipelines they follow those settings.

Examples
--------
>>> from sscor_accessor import schemas
>>> table = schemas.TEST.validate(schemas.FRAME.validate(df).sscor.test())
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pandera.pandas as pa

from ._engine.diagnostics.diagnose import DIAGNOSIS
from ._engine.fields import OVERVIEW as _OVERVIEW
from ._engine.fields import Field, name_of
from ._engine.verbs import VERBS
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
    "OVERVIEW",
    "SERIES",
    "SLOPE",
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


def _column(field: Field) -> pa.Column:
    if field.role == "row":  # it has the dtype of the row labels
        return pa.Column(nullable=True)
    if field.dtype is object:
        return pa.Column(str)
    within = pa.Check.in_range(field.low, field.high)
    return pa.Column(
        field.dtype, within, nullable=field.dtype is np.float64, required=not field.only_if
    )


def _holds_estimate(table: pd.DataFrame, estimate: str, lower: str, upper: str) -> bool:
    if lower not in table:
        return True
    return not ((table[lower] > table[estimate]) | (table[estimate] > table[upper])).any()


def _table(verb: str, fields: Sequence[Field], *more_checks: pa.Check) -> pa.DataFrameSchema:
    """Return the schema of a table with these fields."""
    checks = list(more_checks)
    if lower := name_of("lower", fields):
        estimate = name_of("estimate", fields)
        upper = name_of("upper", fields)
        words = "intervals that hold their estimate"
        holds = pa.Check(_holds_estimate, error=words, estimate=estimate, lower=lower, upper=upper)
        checks.append(holds)
    columns = {field.name: _column(field) for field in fields}
    return pa.DataFrameSchema(columns, checks=checks, strict=True, name=f"sscor {verb}")


def _result(verb: str) -> pa.DataFrameSchema:
    return _table(verb, VERBS[verb].fields)


CORR = _matrix("corr", _holds_correlations, "floats within [-1, 1], or NaN")
"""A frame from ``corr``, in any of its layouts."""

COV = _matrix("cov", _holds_covariances, "symmetric float matrices, within their variances")
"""A frame from ``cov``. A shrunk matrix, or one under each key, must be symmetric and within its
variances. With ``other``, lags or ``shrinkage=None``, which its ``attrs`` show, any floats pass."""

CI = _result("ci")
"""A table from ``ci``."""

TEST = _result("test")
"""A table from ``test``."""

SLOPE = _result("slope")
"""A table from ``slope``."""

COMPARE = _result("compare")
"""A table from ``compare``."""

CHANGEPOINT = _result("changepoint")
"""A table from ``changepoint``. ``at`` has the dtype of the row labels."""

OUTLIERS = _table(
    "outliers",
    (Field("value1", "first value"), Field("value2", "second value"), *VERBS["outliers"].fields),
    pa.Check(lambda table: not (table.pull.abs().diff() > 0).any(), error="the strongest first"),
)
"""A table from ``outliers``."""

OVERVIEW = _table(
    "overview",
    _OVERVIEW,
    pa.Check(lambda table: not (table.gap.abs().diff() > 0).any(), error="the largest gap first"),
)
"""A table from ``overview``. ``row`` has the dtype of the row labels."""

DIAGNOSE = _table("diagnose", DIAGNOSIS)
"""A table from ``diagnose``."""
