"""The keys of an object's rows that may mark clusters."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import pandas as pd

from .._engine.data import Key, LabelInfo
from .._input.numbers import is_numeric
from .._input.row_labels import is_clock, layout_of
from .._input.spellings import index_labels
from .._input.times import holds_dates_as_text, is_time
from .variables import Data, Index

# So many columns that are no variables are looked at.
_MOST_COLUMNS = 8


def level_label(obj: Data, at: int) -> Hashable:
    """Return the label by which an option names a level of the index. A column's would win."""
    positions = index_labels(obj.index)
    columns = getattr(obj, "columns", ())
    candidates = obj.index.names[at], "index", f"level_{at}"
    return next((k for k in candidates if positions.get(k) == at and k not in columns), ...)


def _index_keys(obj: Data) -> Iterator[Key]:
    index = obj.index
    if isinstance(index, pd.MultiIndex):
        for at, level in enumerate(index.levels):
            key = Key.of(level_label(obj, at), level)
            if level.hasnans:  # no category can be NaN
                yield key._replace(values=index.get_level_values(at))
            else:
                yield key._replace(values=pd.Categorical.from_codes(index.codes[at], level))
    elif not index.is_unique:
        yield Key.of(level_label(obj, 0), index)


def _dropped_columns(obj: Data) -> Iterator[Key]:
    if isinstance(obj, pd.DataFrame):
        dropped = [at for at, dtype in enumerate(obj.dtypes) if not is_numeric(dtype)]
        repeated = obj.columns.duplicated(keep=False)  # no option can name one of those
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


def about_rows(objects: Sequence[Data], times: Index, numeric_only: bool) -> LabelInfo:
    """Say what the index, and the columns that ``numeric_only`` drops, know of the rows."""
    info = LabelInfo(
        timed=is_time(times.dtype) or is_clock(times.name, times),
        layout=layout_of(times),
        dates_as_text=holds_dates_as_text(times),
        row_keys=_end_to_end(map(_index_keys, objects)),
    )
    return info.with_columns(_end_to_end(map(_dropped_columns, objects)) if numeric_only else [])
