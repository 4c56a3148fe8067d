"""The gate of every call: it validates the arguments by their schemas, and explains any failure."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from .._base.errors import FAILURE_FIELDS, InputError
from .datasets import variables_along
from .numbers import is_numeric
from .options import Reading
from .unreadable import UnreadableError, explained

WEIGHTS = "weights"
# Older versions of pandera keep the settings of ``config_context`` in one global for all threads.
_LOCK = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not be forked while another thread holds it
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


class Argument(NamedTuple):
    """An object, its ``role`` in the call, and the dimensions that an xarray object must have."""

    role: str
    data: Any
    dims: tuple[Hashable, ...] = ()


@functools.lru_cache(64)
def _schema(
    kind: type, is_weights: bool, dims: tuple[Hashable, ...], takes_order: bool, numeric_only: bool
) -> Any:
    from . import schemas

    if is_weights:
        return schemas.weights(issubclass(kind, pd.Series))
    if issubclass(kind, pd.DataFrame):
        return schemas.frame(takes_order, numeric_only)
    if issubclass(kind, pd.Series):
        return schemas.series(takes_order)
    if issubclass(kind, xr.Dataset):
        return schemas.dataset(dims, takes_order, numeric_only)
    return schemas.data_array(dims, takes_order)


def _failure(argument: Argument, reading: Reading) -> Any:
    """Return pandera's report of all that is wrong with an argument, or None."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    role, data, dims = argument
    takes_order = reading.categories != "values"
    kind: type = type(data)
    schema = _schema(kind, role == WEIGHTS, dims, takes_order, bool(reading.numeric_only))
    # pandera marks the object that it validates, so it gets a view.
    view = data.copy(deep=False)
    if isinstance(view, pd.Series | xr.DataArray) and view.name is None:
        view.name = role
    if isinstance(view, pd.DataFrame) and isinstance(view.columns.dtype, pd.StringDtype):
        view.columns = view.columns.astype(object)  # pandera loops over them, and Arrow's are slow
    try:
        # These settings override pandera's environment switches.
        with _LOCK, config_context(True, ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(view, lazy=True, inplace=True)
    except SchemaErrors as failure:
        return failure
    return None


def _failure_cases(failure: Any, role: str) -> pd.DataFrame:
    tables = []
    for error in failure.schema_errors:
        if not isinstance(error.failure_cases, pd.DataFrame):  # a rule raised, which is our fault
            raise failure
        tables.append(error.failure_cases.assign(check=error.check.name, argument=role))
    return pd.concat(tables, ignore_index=True)


def _in_words(cases: pd.DataFrame, argument: Argument) -> list[str]:
    """Describe one argument's failure cases, with their remedies."""
    role, data, dims = argument
    where = "" if role in ("self", WEIGHTS) else f"In `{role}`, "
    lines = [where + cause for cause in cases["cause"] if isinstance(cause, str)]
    causes = zip(cases["column"], cases["cause"], strict=True)
    problems = [(label, cause) for label, cause in causes if isinstance(cause, UnreadableError)]
    if not problems:
        return lines
    drop = ""
    dtypes = []
    if isinstance(data, pd.DataFrame):
        drop = ".drop(columns={})"
        dtypes = data.dtypes.tolist()
    elif isinstance(data, xr.Dataset):
        drop = ".drop_vars({})"
        dtypes = [array.dtype for array in variables_along(data, dims, False).values()]
    n_not_numeric = sum(not is_numeric(dtype) for dtype in dtypes)
    return [*lines, explained(problems, drop, role, n_not_numeric > len(problems))]


def validate(arguments: Iterable[Argument], reading: Reading) -> None:
    """Raise one ``InputError`` for all that is wrong with the arguments."""
    failures = []
    tables = []
    lines = []
    for argument in arguments:
        if (failure := _failure(argument, reading)) is not None:
            failures.append(failure)
            tables.append(_failure_cases(failure, argument.role))
            lines += _in_words(tables[-1], argument)
    if failures:
        cases = pd.concat(tables, ignore_index=True)[FAILURE_FIELDS]
        raise InputError("\n".join(dict.fromkeys(lines)), failure_cases=cases) from failures[0]
