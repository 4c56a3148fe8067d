"""What an object's index and columns say of its rows: their times, and keys of clusters."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from .._base.errors import InputError, quoted
from .._engine.data import Key, LabelInfo
from .._input.numbers import is_numeric
from .._input.row_labels import is_clock, layout_of
from .._input.spellings import UNNAMED, index_labels
from .._input.times import holds_dates_as_text, is_time, year_length
from .._input.windows import require_stamps
from .variables import Data, Index

# Number of non-numeric columns that are examined as possible keys.
_MOST_COLUMNS = 8


def level_label(obj: Data, at: int) -> Hashable:
    """Return the label by which an option names a level of the index. A column's would win."""
    positions = index_labels(obj.index)
    columns = getattr(obj, "columns", ())
    candidates = obj.index.names[at], "index", f"level_{at}"
    return next((k for k in candidates if positions.get(k) == at and k not in columns), UNNAMED)


def _index_keys(obj: Data) -> Iterator[Key]:
    index = obj.index
    if isinstance(index, pd.MultiIndex):
        for at, level in enumerate(index.levels):
            key = Key.of(level_label(obj, at), level, is_label=True)
            if level.hasnans:  # no category can be NaN
                yield key._replace(values=index.get_level_values(at))
            else:
                yield key._replace(values=pd.Categorical.from_codes(index.codes[at], level))
    elif not index.is_unique:
        yield Key.of(level_label(obj, 0), index, is_label=True)


def _dropped_columns(obj: Data, variables: Index) -> Iterator[Key]:
    if isinstance(obj, pd.DataFrame):
        dropped = [at for at, dtype in enumerate(obj.dtypes) if not is_numeric(dtype)]
        repeated = obj.columns.duplicated(keep=False)  # no option can name one of those
        dropped = [
            at for at in dropped if obj.columns[at] not in variables
        ]  # ordered categories are variables
        for at in dropped[:_MOST_COLUMNS]:
            if not repeated[at]:
                yield Key.of(obj.columns[at], obj.iloc[:, at].array)


def _end_to_end(keys_of_objects: Iterable[Iterable[Key]]) -> list[Key]:
    """Join the keys that all objects have."""
    first, *rest = ({key.label: key for key in keys} for keys in keys_of_objects)
    if not rest:
        return list(first.values())
    keys = []
    for label, key in first.items():
        if all(label in by_label for by_label in rest):
            parts = [pd.Series(by_label[label].values, dtype=object) for by_label in (first, *rest)]
            keys.append(key._replace(values=pd.concat(parts).array))
    return keys


def about_rows(
    objects: Sequence[Data], times: Index, variables: Index, numeric_only: bool
) -> LabelInfo:
    """Say what the index, and the columns that ``numeric_only`` drops, know of the rows."""
    info = LabelInfo(
        timed=is_time(times.dtype) or is_clock(times.name, times),
        layout=layout_of(times),
        year=year_length(times),
        dates_as_text=holds_dates_as_text(times),
        row_keys=_end_to_end(map(_index_keys, objects)),
    )
    if not numeric_only:
        return info
    return info.with_columns(_end_to_end(_dropped_columns(obj, variables) for obj in objects))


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
