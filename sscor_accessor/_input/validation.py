"""The gate of every call: it validates the arguments by their schemas, and explains any failure."""

from __future__ import annotations

import os
import threading
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from .._base.errors import FAILURE_FIELDS, InputError
from . import rules
from .datasets import variables_along
from .numbers import is_numeric
from .options import Reading
from .unreadable import UnreadableError, explained

WEIGHTS = "weights"
# An error lists at most this many bad cells of a column.
_MOST_CASES = 20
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


def _view(argument: Argument) -> Any:
    """Return the data under a name, and without its attrs. pandera marks what it validates."""
    role, data, _ = argument
    if isinstance(data, pd.DataFrame):  # copy() would copy the attrs too, which may be anything
        frame = pd.DataFrame(data, copy=False).copy(deep=False)
        if isinstance(frame.columns.dtype, pd.StringDtype):
            frame.columns = frame.columns.astype(object)  # pandera loops over them; Arrow is slow
        return frame
    if isinstance(data, xr.Dataset):
        return data.copy(deep=False)
    name = role if data.name is None else data.name
    if isinstance(data, pd.Series):
        return pd.Series(data.array, data.index, data.dtype, name, copy=False)
    return data.rename(name)


def _by_pandera(view: Any, chosen: tuple[rules.Rule, ...], scope: rules.Scope) -> Exception | bool:
    """Return pandera's report of a failure, or whether it vouches for the data."""
    try:
        from . import schemas

        with _LOCK:
            return schemas.judge(view, chosen, scope)
    except Exception:  # a newer pandera may change what the schemas rely on; the rules still work
        return False


def _judge(argument: Argument, reading: Reading) -> tuple[pd.DataFrame | None, Exception | None]:
    """Return an argument's failure cases if it has any, and pandera's report of them."""
    view = _view(argument)
    numeric_only = bool(reading.numeric_only)
    chosen = rules.OF_WEIGHTS
    if argument.role != WEIGHTS:
        chosen = rules.of_variables(type(view), reading.categories != "values", numeric_only)
    scope = rules.Scope(argument.dims, numeric_only, _MOST_CASES)
    verdict = _by_pandera(view, tuple(chosen), scope)
    if verdict is True:
        return None, None
    cases = [(*case, rule.__name__) for rule in chosen for case in rule(view, scope)]
    if not cases:
        return None, None
    table = pd.DataFrame(cases, columns=[*rules.Case._fields, "check"], dtype=object)
    return table.assign(argument=argument.role), verdict or None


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
    reports = []
    tables = []
    lines = []
    for argument in arguments:
        table, report = _judge(argument, reading)
        if table is not None:
            reports.append(report)
            tables.append(table)
            lines += _in_words(table, argument)
    if tables:
        cases = pd.concat(tables, ignore_index=True)[FAILURE_FIELDS]
        raise InputError("\n".join(dict.fromkeys(lines)), failure_cases=cases) from reports[0]
