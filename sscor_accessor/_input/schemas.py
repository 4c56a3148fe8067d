"""The pandera schemas of input, built from ``rules``. Importing this module loads pandera."""

from __future__ import annotations

import contextlib
import copy
import functools
import itertools
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._base.errors import listed
from .._base.side_effects import no_side_effects
from . import rules

with no_side_effects():
    import pandera.pandas as pa
    import pandera.xarray as px
    from pandera.api.base.checks import CheckResult
    from pandera.config import ValidationDepth, config_context, get_config_context
    from pandera.errors import SchemaErrors
    from pandera.extensions import register_check_method  # type: ignore[attr-defined]

__all__ = ["FrameSchema", "judge", "pa", "register", "schema_of"]

_CASE_FIELDS = ["column", "index", "failure_case"]


def register(function: Callable[..., Any], name: str, statistics: Sequence[str] = ()) -> str:
    """Register a check with pandera, so that YAML and JSON can hold it. Return its name there."""
    registered = f"sscor_{name.lstrip('_')}"
    if not hasattr(pa.Check, registered):
        named: Any = functools.wraps(function)(functools.partial(function))
        named.__name__ = registered
        register_check_method(named, statistics=list(statistics))
    return registered


def _undeclared(obj: Any, declared: Mapping[Any, Any]) -> Any:
    """Leave out the variables that the user has declared, and so has given a rule of their own."""
    if not declared or isinstance(obj, pd.Series | xr.DataArray):
        return obj
    patterns = [name for name, each in declared.items() if getattr(each, "regex", False)]

    def is_declared(label: Hashable) -> bool:
        return label in declared or any(re.match(str(each), str(label)) for each in patterns)

    if isinstance(obj, xr.Dataset):
        return obj.drop_vars(list(filter(is_declared, obj.data_vars)))
    return obj.loc[:, [not is_declared(label) for label in obj.columns]]


def _cases(
    rule: rules.Rule, obj: Any, scope: rules.Scope, declared: Mapping[Any, Any]
) -> list[rules.Case]:
    judges_values = rule in (rules.real_numbers, rules.ordered_categories_are_numbers)
    return list(rule(_undeclared(obj, declared) if judges_values else obj, scope))


def _valid_cells(obj: Any, cases: list[rules.Case]) -> Any:
    """Mark the cells of a pandas object that pass. A fault that is not a cell's fails them all."""
    frame = pd.DataFrame(obj)
    valid = np.ones(frame.shape, bool)
    for _, of_column in itertools.groupby(cases, lambda case: str(case.column)):
        first, *rest = of_column
        if first.position is None:
            valid[:] = False
            continue
        is_named = [obj.ndim == 1 or str(label) == str(first.column) for label in frame.columns]
        positions: list[Any] = [case.position for case in (first, *rest)]
        valid[np.ix_(positions, is_named)] = False
    marks = pd.DataFrame(valid, frame.index, frame.columns)
    return marks.iloc[:, 0] if obj.ndim == 1 else marks


def _as_plain_check(rule: rules.Rule) -> Callable[..., Any]:
    """Return the function of a rule in a schema that was loaded from YAML or JSON."""

    def check(obj: Any, *, dims: Sequence[Hashable] = (), numeric_only: bool = False) -> Any:
        schema = obj.pandera.schema if isinstance(obj, pd.DataFrame) else None
        cases = _cases(rule, obj, rules.Scope(dims, numeric_only), getattr(schema, "columns", {}))
        if cases and isinstance(obj, pd.DataFrame | pd.Series) and obj.size:
            return _valid_cells(obj, cases)
        return not cases

    return check


_REGISTERED = {
    rule: register(_as_plain_check(rule), rule.__name__, ["dims", "numeric_only"])
    for rule in rules.ALL
}


class RuleCheck(pa.Check):
    """A check that lists its own failure cases.

    pandera would derive them from a mask of all cells, which is slow for long columns and fails
    on duplicate or MultiIndex labels.
    """

    #: How often any such check has run. Validation reads it, to verify that pandera skipped none.
    n_runs = 0

    def __init__(self, rule: rules.Rule, scope: rules.Scope) -> None:
        super().__init__(
            rule,
            ignore_na=False,
            name=_REGISTERED[rule],
            error=rule.__name__,
            description=str(rule.__doc__).partition("\n")[0],
            statistics={"dims": list(scope.dims), "numeric_only": scope.numeric_only},
        )
        self.rule = rule
        self.scope = scope
        self.declared: Mapping[Any, Any] = {}
        self.is_private_copy = False

    def for_one_validation(self, declared: Mapping[Any, Any]) -> Self:
        """Return a copy that spares the ``declared`` variables, and names those that fail."""
        check = copy.copy(self)
        check.declared = declared
        check.is_private_copy = True
        return check

    def __call__(self, check_obj: Any, column: Any = None) -> CheckResult:
        RuleCheck.n_runs += 1
        obj = check_obj if column is None else check_obj[column]
        if not (cases := _cases(self.rule, obj, self.scope, self.declared)):
            return CheckResult(True, True, obj, None)
        table = pd.DataFrame([case[:3] for case in cases], columns=_CASE_FIELDS, dtype=object)
        if isinstance(obj, pd.DataFrame | pd.Series):
            valid_rows = pd.DataFrame(_valid_cells(obj, cases)).all(axis=1)
            return CheckResult(valid_rows, False, obj, table.iloc[: self.n_failure_cases])
        if self.is_private_copy:  # for xarray, pandera's message holds nothing else of the failure
            self.error = f"{self.rule.__name__} of {listed(table['column'])}"
        return CheckResult(False, False, obj, table)


def _shallow_copy(schema: Any) -> Any:
    """Copy a schema or a column. In pandera 0.31, ``copy.copy`` shares all attributes."""
    twin = copy.copy(schema)
    twin.__dict__ = dict(vars(schema))
    return twin


def _for_one_validation(schema: Any, declared: Mapping[Any, Any]) -> Any:
    schema = _shallow_copy(schema)
    schema.checks = [
        check.for_one_validation(declared) if isinstance(check, RuleCheck) else check
        for check in schema.checks
    ]
    return schema


@functools.cache
def _pandas_backends() -> dict[str, Any]:
    """Return pandera's own backends for pandas, or none if it has moved them."""
    try:
        from pandera.backends.pandas.array import SeriesSchemaBackend
        from pandera.backends.pandas.components import ColumnBackend
        from pandera.backends.pandas.container import DataFrameSchemaBackend
    except ImportError:
        return {}

    class FrameBackend(DataFrameSchemaBackend):
        def collect_schema_components(self, check_obj: Any, schema: Any, *rest: Any) -> Any:
            # Even without components, pandera would search the disk for geopandas on each call.
            if not schema.columns and schema.index is None and schema.dtype is None:
                return []
            components = super().collect_schema_components(check_obj, schema, *rest)
            components = [_shallow_copy(each) for each in components]
            for each in components:
                if isinstance(each, pa.Column):  # this backend cannot drive those of Narwhals
                    each.get_backend = lambda *_, **__: ColumnBackend()  # type: ignore[method-assign]
            return components

    return {"frame": FrameBackend, "series": SeriesSchemaBackend}


class _OfPandas:
    """Validates with pandera's own pandas backend, since the Narwhals one refuses many labels."""

    _kind: str

    @classmethod
    def get_backend(cls, *arguments: Any, **options: Any) -> Any:
        with contextlib.suppress(Exception):
            cls.register_default_backends(pd.DataFrame)  # type: ignore[attr-defined]
            return _pandas_backends()[cls._kind]()
        return super().get_backend(*arguments, **options)  # type: ignore[misc]

    def validate(self, check_obj: Any, *arguments: Any, **options: Any) -> Any:
        declared = getattr(self, "columns", {})
        schema = _for_one_validation(self, declared) if declared else self
        # pandera takes any object with the attribute "dask" for a dask frame, even by a label.
        if isinstance(check_obj, pd.DataFrame | pd.Series) and hasattr(check_obj, "dask"):
            if not get_config_context().validation_enabled:
                return check_obj
            names = ("head", "tail", "sample", "random_state", "lazy", "inplace")
            options |= zip(names, arguments, strict=False)
            return self.get_backend(check_obj).validate(check_obj, schema, **options)
        return super(_OfPandas, schema).validate(check_obj, *arguments, **options)  # type: ignore[misc]


class FrameSchema(_OfPandas, pa.DataFrameSchema):  # type: ignore[misc]
    """The schema of a frame."""

    _kind = "frame"


class SeriesSchema(_OfPandas, pa.SeriesSchema):  # type: ignore[misc]
    """The schema of an input Series."""

    _kind = "series"


class _OfXarray:
    """Applies the rules to dask arrays too. By default pandera skips every check of those."""

    @classmethod
    def get_backend(cls, *arguments: Any, **options: Any) -> Any:
        return cls.__bases__[-1].get_backend(*arguments, **options)  # type: ignore[attr-defined]

    def validate(self, check_obj: Any, *arguments: Any, **options: Any) -> Any:
        schema = _for_one_validation(self, getattr(self, "data_vars", None) or {})
        arrays = check_obj.values() if isinstance(check_obj, xr.Dataset) else [check_obj]
        is_lazy = any(getattr(array, "chunks", None) for array in arrays)
        if is_lazy and get_config_context(validation_depth_default=None).validation_depth is None:
            # The user's own checks stay skipped, as they may compute the values.
            only_rules = _shallow_copy(schema)
            only_rules.checks = [check for check in schema.checks if isinstance(check, RuleCheck)]
            only_rules.data_vars = {}
            only_rules.strict = False
            with config_context(validation_depth=ValidationDepth.SCHEMA_AND_DATA):
                super(_OfXarray, only_rules).validate(check_obj, *arguments, **options)  # type: ignore[misc]
        return super(_OfXarray, schema).validate(check_obj, *arguments, **options)  # type: ignore[misc]


class DataArraySchema(_OfXarray, px.DataArraySchema):  # type: ignore[misc]
    """The schema of an input DataArray."""


class DatasetSchema(_OfXarray, px.DatasetSchema):  # type: ignore[misc]
    """The schema of an input Dataset."""


def schema_of(kind: type, chosen: Sequence[rules.Rule], scope: rules.Scope) -> Any:
    """Return the schema that applies some rules to a kind of object."""
    checks: list[Any] = [RuleCheck(rule, scope) for rule in chosen]
    if issubclass(kind, pd.DataFrame):
        return FrameSchema(checks=checks, name="sscor input")
    if issubclass(kind, xr.Dataset):
        return DatasetSchema(checks=checks)
    return (SeriesSchema if issubclass(kind, pd.Series) else DataArraySchema)(
        checks=checks, nullable=True
    )


class Report(SchemaErrors):
    """pandera's report of a failure. It pickles as its text, where pandera's own would warn."""

    def __reduce__(self) -> Any:
        return ValueError, (str(self),)


_cached_schema = functools.lru_cache(64)(schema_of)


def judge(obj: Any, chosen: tuple[rules.Rule, ...], scope: rules.Scope) -> Report | bool:
    """Validate whatever pandera's settings are. Return any report, or whether all rules ran."""
    kind: type = type(obj)
    schema = _cached_schema(kind, chosen, scope)
    before = RuleCheck.n_runs
    try:
        with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(obj, lazy=True, inplace=True)
    except SchemaErrors as failure:
        return Report(failure.schema, failure.schema_errors, failure.data)
    return RuleCheck.n_runs - before >= len(chosen)
