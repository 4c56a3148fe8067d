"""Finding the time stamps of windows and bins."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._base.errors import InputError, quoted
from .._input.spellings import index_labels
from .._input.times import is_time
from .._input.windows import require_stamps
from .variables import Data, Index


def _find_times(obj: Data, option: str) -> str:
    """Say how to name an index level of times in the ``option``, or else a column of them."""
    levels = obj.index.levels if isinstance(obj.index, pd.MultiIndex) else []
    if timed := [at for at, level in enumerate(levels) if is_time(level.dtype)]:
        if (name := levels[timed[-1]].name) is not None:
            return f"Pass {option}={quoted(name)}, the index level."
        return f"Pass {option}={quoted(timed[-1] if option == 'level' else f'level_{timed[-1]}')}."
    for name, dtype in obj.dtypes.items() if isinstance(obj, pd.DataFrame) else ():
        if is_time(dtype):
            return f"Pass on={quoted(name)}, the column."
    return "Convert them with pd.to_datetime, or name a column of times with on=."


def require_timed_index(obj: Data, user: str, option: str) -> None:
    """Raise unless the index holds times. The advice names where ``obj`` has some."""
    if not is_time(obj.index.dtype):
        require_stamps(obj.index, user, _find_times(obj, option))


def stamps_from(obj: Data, on: Any, option: str) -> Index:
    """Return the time stamps that ``on`` names."""
    if isinstance(on, pd.Index) and len(on) == len(obj):
        return on
    if not isinstance(on, Hashable):
        raise InputError(f"{option}= must be a label, or an Index with one entry for each row.")
    if isinstance(obj, pd.DataFrame) and list[Hashable](obj.columns).count(on) == 1:
        return pd.Index(obj[on])
    if on in (levels := index_labels(obj.index)):
        return obj.index.get_level_values(levels[on])
    raise InputError(f"{option}= must name one column or index level, or be an Index; got {on!r}")
