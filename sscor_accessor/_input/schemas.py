"""The pandera schemas of input, built from ``rules``. Importing this module loads pandera."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd
import pandera.pandas as pa
import pandera.xarray as px
from pandera.api.base.checks import CheckResult
from pandera.backends.pandas.array import SeriesSchemaBackend
from pandera.backends.pandas.container import DataFrameSchemaBackend
from pandera.config import ValidationDepth, config_context, get_config_context

from . import rules

_NAME = "sscor input"


class Rule(pa.Check):
    """A check that lists its own failure cases.

    pandera would derive them from a mask of all cells, which is slow for long columns and fails
    on duplicate or MultiIndex labels.
    """

    def __init__(self, rule: Callable[..., rules.Cases], **options: Any) -> None:
        self.cases = functools.partial(rule, **options)
        description = str(rule.__doc__).partition("\n")[0]
        super().__init__(self.cases, ignore_na=False, name=rule.__name__, description=description)

    def __call__(self, check_obj: Any, column: str | None = None) -> CheckResult:
        if cases := list(self.cases(check_obj)):
            table = pd.DataFrame(cases, columns=list(rules.Case._fields), dtype=object)
            return CheckResult(False, False, check_obj, table)
        return CheckResult(True, True, check_obj, None)


class _OfPandas:
    """Validates with pandera's own pandas backend, since the Narwhals one refuses many labels."""

    _backend: Any

    @classmethod
    def get_backend(cls, check_obj: Any = None, check_type: Any = None) -> Any:
        cls.register_default_backends(pd.DataFrame)  # type: ignore[attr-defined]
        return cls._backend()

    def validate(self, check_obj: Any, *arguments: Any, **options: Any) -> Any:
        # pandera takes any object with the attribute "dask" for a dask frame, even by a label.
        if isinstance(check_obj, pd.DataFrame | pd.Series) and hasattr(check_obj, "dask"):
            names = ("head", "tail", "sample", "random_state", "lazy", "inplace")
            options |= zip(names, arguments, strict=False)
            return self.get_backend().validate(check_obj, self, **options)
        return super().validate(check_obj, *arguments, **options)  # type: ignore[misc]


class _FrameBackend(DataFrameSchemaBackend):
    def collect_schema_components(self, check_obj: Any, schema: Any, column_info: Any) -> Any:
        # Even without components, pandera would search the disk for geopandas on each call.
        if schema.columns or schema.index is not None or schema.dtype is not None:
            return super().collect_schema_components(check_obj, schema, column_info)
        return []


class FrameSchema(_OfPandas, pa.DataFrameSchema):  # type: ignore[misc]
    """The schema of an input frame."""

    _backend = _FrameBackend


class SeriesSchema(_OfPandas, pa.SeriesSchema):  # type: ignore[misc]
    """The schema of an input Series."""

    _backend = SeriesSchemaBackend


class _OfXarray:
    """Applies the rules to dask arrays too. By default pandera skips every check of those."""

    checks: Any

    @classmethod
    def get_backend(cls, check_obj: Any = None, check_type: Any = None) -> Any:
        return cls.__bases__[-1].get_backend(check_obj, check_type)  # type: ignore[attr-defined]

    def validate(self, check_obj: Any, *arguments: Any, **options: Any) -> Any:
        depth_is_unset = get_config_context(validation_depth_default=None).validation_depth is None
        if depth_is_unset and getattr(check_obj, "chunksizes", None):
            # The user's own checks stay skipped, as they may compute the values.
            only_rules = copy.copy(self)
            only_rules.checks = [check for check in self.checks if isinstance(check, Rule)]
            only_rules.data_vars = {}  # type: ignore[attr-defined]
            only_rules.strict = False  # type: ignore[attr-defined]
            with config_context(validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                only_rules.validate(check_obj, *arguments, **options)
        return super().validate(check_obj, *arguments, **options)  # type: ignore[misc]


class DataArraySchema(_OfXarray, px.DataArraySchema):  # type: ignore[misc]
    """The schema of an input DataArray."""


class DatasetSchema(_OfXarray, px.DatasetSchema):  # type: ignore[misc]
    """The schema of an input Dataset."""


def _value_checks(takes_order: bool, **options: Any) -> list[Any]:
    checks = [Rule(rules.real_numbers, **options)]
    if not takes_order:
        checks.append(Rule(rules.ordered_categories_are_numbers, **options))
    return checks


def frame(takes_order: bool, numeric_only: bool) -> FrameSchema:
    """Return the schema of a frame. With ``takes_order``, ordered categories may be words."""
    checks = [Rule(rules.lines_are_split, numeric_only=numeric_only)]
    checks += [Rule(rules.has_a_numeric_column)] if numeric_only else _value_checks(takes_order)
    return FrameSchema(checks=checks, name=_NAME)


def series(takes_order: bool) -> SeriesSchema:
    """Return the schema of a Series."""
    checks = [Rule(rules.lines_are_split), *_value_checks(takes_order)]
    return SeriesSchema(checks=checks, nullable=True)


def _xarray_checks(dims: tuple[Hashable, ...], takes_order: bool, numeric_only: bool) -> list[Any]:
    options = {"dims": dims, "numeric_only": numeric_only}
    checks = [Rule(rules.distinct_dimensions, **options), Rule(rules.has_the_dimensions, **options)]
    return checks + _value_checks(takes_order, **options)


def data_array(dims: tuple[Hashable, ...], takes_order: bool) -> DataArraySchema:
    """Return the schema of a DataArray that must have some dimensions."""
    return DataArraySchema(checks=_xarray_checks(dims, takes_order, False), nullable=True)


def dataset(dims: tuple[Hashable, ...], takes_order: bool, numeric_only: bool) -> DatasetSchema:
    """Return the schema of a Dataset whose observations lie along some dimensions."""
    return DatasetSchema(checks=_xarray_checks(dims, takes_order, numeric_only))


def weights(of_pandas: bool) -> SeriesSchema | DataArraySchema:
    """Return the schema of weights."""
    checks: list[Any] = [
        Rule(rules.weights_are_numbers),
        Rule(rules.weights_are_finite_and_not_negative),
    ]
    return (SeriesSchema if of_pandas else DataArraySchema)(checks=checks, nullable=True)
