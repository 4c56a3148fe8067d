"""The pandera schemas of inputs and results.

Every call of an accessor validates its variables and weights by these schemas, whatever pandera's
settings are, and reports a failure as an ``InputError``. In your own pipelines they follow those
settings. ``covar=``, ``cluster_by=``, known scales and centres, and the arrays of ``stats`` are
checked apart, and their errors have no ``failure_cases``.

Examples
--------
>>> from sscor_accessor import schemas
>>> table = schemas.TEST.validate(schemas.FRAME.validate(df).sscor.test())
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ._engine.diagnostics.diagnose import DIAGNOSIS
from ._engine.fields import CI_HIGH, CI_LOW, Field, name_of
from ._engine.fields import OVERVIEW as _OVERVIEW
from ._engine.verbs import VERBS
from ._input import rules
from ._input.options import CHOICES, Margins, check_choice
from ._input.schemas import FrameSchema, pa, register, schema_of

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


def _of_input(
    kind: type, dims: Iterable[Hashable] = (), takes_order: bool = False, numeric_only: bool = False
) -> Any:
    scope = rules.Scope((dims,) if isinstance(dims, str) else tuple(dims), numeric_only)
    return schema_of(kind, rules.of_variables(kind, takes_order, numeric_only), scope)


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
    return _of_input(pd.DataFrame, (), margins == "ranks", bool(numeric_only))


FRAME = frame()
"""An input frame, for a call with the default options."""

SERIES: pa.SeriesSchema = _of_input(pd.Series)
"""An input Series, for a call with the default options."""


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
    return _of_input(xr.DataArray, dims)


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
    return _of_input(xr.Dataset, dims)


def _holds_correlations(frame: pd.DataFrame) -> bool:
    return bool((frame.dtypes == "float64").all() and not (frame.abs() > 1).any(axis=None))


def _holds_covariances(frame: pd.DataFrame) -> bool:
    """Check a matrix of one set of variables in full. Of other layouts, only the dtype is known."""
    if not (frame.dtypes == "float64").all():
        return False
    rows, count = frame.shape
    # With `other` or lags, a call records that nothing was shrunk, and nothing of symmetry.
    is_of_one_set = frame.attrs.get("shrinkage", "auto") is not None or "symmetric" in frame.attrs
    if not (is_of_one_set and count):
        return True
    if rows % count:
        return False
    matrices = frame.to_numpy(float).reshape(rows // count, count, count)
    variances = matrices.diagonal(axis1=1, axis2=2)
    if (variances <= 0).any() or not np.array_equal(matrices, matrices.mT, equal_nan=True):
        return False
    roots = np.sqrt(variances)[..., None]
    return not (np.abs(matrices) > (1 + 1e-12) * roots * roots.mT).any()


def _intervals_hold_their_estimate(table: pd.DataFrame) -> bool:
    if CI_LOW.name not in table:
        return True
    estimate = table[_estimate_of(table)]
    return not ((table[CI_LOW.name] > estimate) | (estimate > table[CI_HIGH.name])).any()


def _estimate_of(table: pd.DataFrame) -> str:
    fields = [field for verb in VERBS.values() for field in verb.fields]
    return next(field.name for field in fields if field.role == "estimate" and field.name in table)


def _strongest_pull_first(table: pd.DataFrame) -> bool:
    return not (table["pull"].abs().diff() > 0).any()


def _largest_gap_first(table: pd.DataFrame) -> bool:
    return not (table["gap"].abs().diff() > 0).any()


def _check(holds: Callable[[pd.DataFrame], bool], error: str) -> pa.Check:
    return pa.Check(holds, error=error, name=register(holds, holds.__name__))


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Rearrange random cells so that they pass the checks of a whole table."""
    if CI_LOW.name in table:
        names = [CI_LOW.name, _estimate_of(table), CI_HIGH.name]
        table[names] = np.sort(table[names].to_numpy())
    for name in {"pull", "gap"} & set(table):
        table = table.sort_values(name, key=abs, ascending=False, ignore_index=True)
    return table


def _example_matrix(size: int, rho: float) -> pd.DataFrame:
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return pd.DataFrame(rho**lags)


class ResultSchema(FrameSchema):
    """The schema of a result. Random cells would hardly ever pass its checks of the whole table."""

    def strategy(self, *, size: int | None = None, **options: Any) -> Any:
        """Return a strategy of hypothesis that draws valid results."""
        from hypothesis import strategies

        if not self.columns:
            sizes = strategies.integers(1, 5) if size is None else strategies.just(size)
            return strategies.builds(_example_matrix, sizes, strategies.floats(-1, 1))
        columns = {
            name: pa.Column(int) if column.dtype is None else column  # row labels have any dtype
            for name, column in self.columns.items()
        }
        cells = pa.DataFrameSchema(columns, index=self.index).strategy(size=size, **options)
        return cells.map(_in_order).filter(self._passes_checks)

    def _passes_checks(self, table: pd.DataFrame) -> bool:
        return all(check(table).check_passed for check in self.checks)


def _matrix(verb: str, holds: Callable[[pd.DataFrame], bool], error: str) -> pa.DataFrameSchema:
    return ResultSchema(checks=_check(holds, error), name=f"sscor {verb}")


def _column(field: Field) -> pa.Column:
    if field.role == "row":  # it has the dtype of the row labels
        return pa.Column(nullable=True)
    if field.dtype is object:
        return pa.Column(str)
    within = []
    if np.isfinite(field.low):
        within.append(pa.Check.ge(field.low))
    if np.isfinite(field.high):
        within.append(pa.Check.le(field.high))
    return pa.Column(
        field.dtype, within, nullable=field.dtype is np.float64, required=not field.only_if
    )


def _table(verb: str, fields: Sequence[Field], *more_checks: pa.Check) -> pa.DataFrameSchema:
    """Return the schema of a table with these fields."""
    checks = list(more_checks)
    if name_of("lower", fields):
        checks.append(_check(_intervals_hold_their_estimate, "intervals that hold their estimate"))
    columns = {field.name: _column(field) for field in fields}
    return ResultSchema(columns, checks=checks, strict=True, name=f"sscor {verb}")


def _result(verb: str) -> pa.DataFrameSchema:
    return _table(verb, VERBS[verb].fields)


CORR = _matrix("corr", _holds_correlations, "floats within [-1, 1], or NaN")
"""A frame from ``corr``, in any of its layouts."""

COV = _matrix("cov", _holds_covariances, "symmetric float matrices, within their variances")
"""A frame from ``cov``. A matrix, or one under each key, must be symmetric and within its
variances. With ``other`` or lags, which its ``attrs`` show, any floats pass."""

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
    _check(_strongest_pull_first, "the strongest first"),
)
"""A table from ``outliers``."""

OVERVIEW = _table(
    "overview",
    _OVERVIEW,
    _check(_largest_gap_first, "the largest gap first"),
)
"""A table from ``overview``. ``row`` has the dtype of the row labels."""

DIAGNOSE = _table("diagnose", DIAGNOSIS)
"""A table from ``diagnose``."""
