"""Reading weights and covariates as numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Floats
from .._base.calls import warn
from .._base.errors import InputError, listed, shown
from .numbers import UnreadableError, column_to_floats
from .times import holds_dates, seconds

# The parts of a date that come round again.
_CYCLIC = "season|quarter|month|week|weekofyear|dayofyear|day|weekday|dayofweek|hour|minute"
_BAND = re.compile(
    r"""[<>≤≥]                                              # <25
    | \W*\d[\d.,]*\s*(\+|(st|nd|rd|th|or|and)\b(?!\W*\w+\W+\d{4}))  # 65+, 8th grade, 3 or more
    | (?!\d{4}-\d\d?$)\W*\d[\d.,]*[^\de]{0,3}(-|\u2013|to|,\s)\D{0,3}[\d.,]+\D*$  # 25-29, (0, 5]
    """,
    re.VERBOSE,
)


def named(given: Any) -> str:
    """Return the names of labels or data, as one text."""
    if isinstance(given, list):
        return ", ".join(map(named, given))
    is_text = isinstance(given, pd.Index) and given.inferred_type == "string"
    if (is_text and given.is_unique) or isinstance(given, pd.DataFrame | xr.Dataset):
        return named(list(given))
    label = given if pd.api.types.is_hashable(given) else getattr(given, "name", None)
    return "unnamed" if label is None else str(label)


def check_weights(weights: Floats) -> Floats:
    """Refuse weights that are negative or infinite, along the last axis."""
    # In single precision, the cosine of a pole is -4e-8. It drops its row as zero does.
    largest = np.fmax.reduce(weights, axis=-1, keepdims=True, initial=0)
    rounding = 1e-6 * np.where(largest > 0, largest, 1)
    if len(bad := weights[(weights < -rounding) | np.isinf(weights)]):
        raise InputError(
            f"weights must be finite and not negative, but one is {bad[0]:g}. Set such weights to "
            "0 or NaN to drop their rows. For cos(latitude), convert degrees to radians."
        )
    return weights


def check_keys(count: int) -> None:
    """Refuse any number of keys in ``cluster_by`` but one or two."""
    if not 0 < count <= 2:
        raise InputError(
            f"cluster_by= takes one or two keys, not {count}. If keys are nested, as counties are "
            "in states, pass only the coarsest. No test here allows for three crossed keys."
        )


def codes(column: pd.Series[Any], what: str) -> Floats:
    """Return a code from 0 for each value. Padding means nothing, and blank is missing."""
    numbers, levels = pd.factorize(column)
    if len(levels) and all(isinstance(level, str) for level in levels):
        words = pd.Series(levels, dtype=object).str.strip()
        if isinstance(column.dtype, pd.CategoricalDtype):  # declared levels stay apart
            words = pd.Series(levels, dtype=object)
        merged, levels = pd.factorize(words.mask(words == ""))
        numbers = np.append(merged, -1)[numbers]
        folded = pd.Series(levels, dtype=object).str.strip().str.casefold().str.normalize("NFKC")
        if len(twins := levels[folded.duplicated(keep=False).to_numpy()]):
            warn(
                f"{what} has the levels {listed(twins, 2)}, which differ only in case, padding or "
                'encoding. To merge them, apply .str.strip().str.lower().str.normalize("NFKC").'
            )
    return np.where(numbers < 0, np.nan, numbers)


def _categories(column: pd.Series[Any], label: Hashable) -> tuple[str, Floats]:
    found = codes(column, f"The covariate {shown(label)}")
    count = int(np.fmax.reduce(found, initial=-1)) + 1
    if 1 < count == np.count_nonzero(found >= 0):
        raise InputError(
            f"The covariate {shown(label)} has {count} categories in {count} rows, which would "
            "explain everything. Convert it to numbers or times, or merge categories."
        )
    return "categories", found


def is_cyclic(label: Hashable) -> bool:
    """Say whether a label such as "time.month" names a part of a date that comes round again."""
    return isinstance(label, str) and bool(re.fullmatch(rf".*\.({_CYCLIC})", label))


def covariate(
    column: pd.Series[Any], label: Hashable, as_category: str, cyclic: bool = False
) -> tuple[str, Floats]:
    """Return "covariates" with numbers, "times" with seconds, or "categories" with codes.

    ``as_category`` tells the user how to make categories.
    """
    if isinstance(column.dtype, pd.CategoricalDtype) or (cyclic and not column.is_unique):
        return _categories(column, label)
    if holds_dates(column):
        return "times", seconds(column)
    try:
        return "covariates", column_to_floats(column)
    except UnreadableError as error:
        values = column.dropna().unique()
        if all(isinstance(v, str) for v in values) and np.mean([*map(_is_word, values)]) > 0.5:
            return _categories(column, label)
        raise InputError(
            f"The covariate {shown(label)} {error} If it holds categories, pass it as "
            f"{as_category}."
        ) from None


def _is_word(text: str) -> bool:
    """Tell words and bands from text with digits in front, which may be a number or a date."""
    return not re.match(r"\W*\d", text) or bool(_BAND.match(text.strip()))
