"""The keys of an object's rows that may mark clusters."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from .._base.errors import quoted
from .._engine.data import Key
from .._input.numbers import is_numeric
from .._input.row_labels import holds_words, is_key
from .variables import Data

# So many columns that are no variables are looked at.
_MOST_COLUMNS = 8


def key_of(label: Any, values: Any, obj: Data, expression: str = "key") -> Key:
    """Name a key by its label, or failing that by an ``expression``."""
    name = quoted(label)
    if label is not None and label in getattr(obj, "columns", ()):
        expression = f"df[{name}]"
    elif label is not None and label in obj.index.names:
        expression = f"df.index.get_level_values({name})"
    else:
        name = expression
    is_plain = name != expression and holds_words(values)
    return Key(name, name if is_plain else f'{expression}.astype("category")', values)


def _keys(obj: Data, numeric_only: bool) -> Iterator[Key]:
    index = obj.index
    if isinstance(index, pd.MultiIndex):
        for at, name in enumerate(index.names):
            values = pd.Categorical.from_codes(index.codes[at], index.levels[at])
            key = key_of(name, index.levels[at], obj, f"df.index.get_level_values({at})")
            yield key._replace(values=values)
    elif not index.is_unique:
        yield key_of(index.name, index, obj, "df.index")
    if numeric_only and isinstance(obj, pd.DataFrame):
        dropped = [at for at, dtype in enumerate(obj.dtypes) if not is_numeric(dtype)]
        for column in (obj.iloc[:, at] for at in dropped[:_MOST_COLUMNS]):
            if is_key(column.array):
                yield key_of(column.name, column.array, obj)


def row_keys(objects: Sequence[Data], numeric_only: bool) -> list[Key]:
    """Return the index levels, repeated labels and dropped columns of objects, end to end."""
    first, *rest = ({key.name: key for key in _keys(obj, numeric_only)} for obj in objects)
    if not rest:
        return list(first.values())
    keys = []
    for name, key in first.items():
        if all(name in by_name for by_name in rest):
            parts = [pd.Series(by_name[name].values, dtype=object) for by_name in (first, *rest)]
            keys.append(key._replace(values=pd.concat(parts).array))
    return keys
