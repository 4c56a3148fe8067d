"""Reading weights and covariates as numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Floats
from .._base.calls import advisory, warn
from .._base.constants import TREND_DEGREE
from .._base.errors import InputError, listed, quoted, shown
from .numbers import column_to_floats
from .spellings import ANNUAL_CYCLE, STEPS_OF_THE_YEAR, TREND, UNNAMED, Spelling, as_category
from .times import DAY, holds_dates, seconds, year_shares
from .unreadable import UnreadableError

# Number of harmonics in the annual cycle. Each is a sine and a cosine.
_HARMONICS = 3
# Leap days and weekends move a yearly date by less than this share of the year.
_SAME_DATE = 5 / 365
_LEAST_MONTH = 25 * DAY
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


def _check_spellings(levels: Any, what: str) -> None:
    folded = pd.Series(levels, dtype=object).str.strip().str.casefold().str.normalize("NFKC")
    if len(twins := levels[folded.duplicated(keep=False).to_numpy()]):
        warn(
            f"{what} has the levels {listed(twins, 2)}, which differ only in case, padding or "
            'encoding. To merge them, apply .str.strip().str.lower().str.normalize("NFKC").'
        )


def codes(column: pd.Series[Any], what: str) -> Floats:
    """Return an integer code for each value.

    Text is stripped of white space, and blank text is missing.
    """
    numbers, levels = pd.factorize(column)
    if len(levels) and all(isinstance(level, str) for level in levels):
        words = pd.Series(levels, dtype=object).str.strip()
        if isinstance(column.dtype, pd.CategoricalDtype):  # keep the declared order of the levels
            words = pd.Series(levels, dtype=object)
        merged, levels = pd.factorize(words.mask(words == ""))
        numbers = np.append(merged, -1)[numbers]
        advisory(_check_spellings, levels, what)
    return np.where(numbers < 0, np.nan, numbers)


def _categories(column: RowColumn) -> tuple[str, Floats]:
    label = column.name
    found = codes(column.values, f"The covariate {shown(label)}")
    count = int(np.fmax.reduce(found, initial=-1)) + 1
    if 1 < count == np.count_nonzero(found >= 0) and not column.is_broadcast:
        raise InputError(
            f"The covariate {shown(label)} has {count} categories in {count} rows, which would "
            "explain everything. Convert it to numbers or times, or merge categories."
        )
    return "categories", found


class RowColumn(NamedTuple):
    """One column of row data: its ``name`` for messages, and its ``item`` in the option.

    The item is ``UNNAMED`` if the user gave data. A part of a date also has its ``dates``.
    """

    name: Hashable
    item: Hashable
    values: pd.Series[Any]
    spelling: Spelling
    dates: pd.Series[Any] | None = None
    #: Each value serves several rows, as a latitude does on a map.
    is_broadcast: bool = False


def _times(column: RowColumn) -> Floats:
    """Read dates, durations or numbers along one axis."""
    try:
        return (
            seconds(column.values)
            if holds_dates(column.values)
            else column_to_floats(column.values)
        )
    except UnreadableError as error:
        raise InputError(f"The covariate {shown(column.name)} {error}") from None


def harmonics(shares: Floats) -> list[Floats]:
    """Return the sines and cosines of the annual cycle, from shares of the year."""
    angles = [2 * np.pi * k * shares for k in range(1, _HARMONICS + 1)]
    # sin(k pi) is not exactly 0 in floating point, and the noise would be fitted as a covariate.
    return [wave(angle).round(12) for angle in angles for wave in (np.sin, np.cos)]


def _annual_cycle(column: RowColumn) -> list[Floats]:
    if not holds_dates(column.values):
        raise InputError(
            f"{shown(column.name)} needs dates, but {shown(column.spelling.label)} holds none. "
            "Convert it with pd.to_datetime, or decode it with xr.decode_cf."
        )
    return harmonics(_without_leap_days(year_shares(column.values), seconds(column.values)))


def _without_leap_days(shares: Floats, times: Floats) -> Floats:
    """Give rows that recur on a few dates of the year, such as quarters, one share for each date.

    The harmonics outnumber such dates, and the spare ones would fit the pattern of leap years.
    """
    distinct = np.unique(shares[~np.isnan(shares)])
    is_new_date = np.diff(distinct, prepend=-1) > _SAME_DATE
    firsts = distinct[is_new_date]
    steps = np.diff(np.unique(times[~np.isnan(times)]))
    if not 0 < len(firsts) <= 2 * _HARMONICS or (steps < _LEAST_MONTH).any():
        return shares
    snapped = firsts[firsts.searchsorted(shares, "right") - 1]
    if (shares - snapped > _SAME_DATE).any():
        return shares
    return np.where(np.isnan(shares), np.nan, snapped)


def covariates(column: RowColumn, data_as_category: str) -> list[tuple[str, Floats]]:
    """Return the arrays that a covariate adds to ``RowData``, each under the name of its kind.

    ``data_as_category`` tells the user how to make categories of data that has no label.
    """
    values = column.values
    spelling = column.spelling
    if spelling.part == TREND:  # each fit raises the copies to their powers, on its own rows
        return [("trends", _times(column))] * TREND_DEGREE
    if spelling.part == ANNUAL_CYCLE:
        return [("cycles", wave) for wave in _annual_cycle(column)]
    is_cycle = spelling.is_cyclic and (column.is_broadcast or not values.is_unique)
    if spelling.as_category or is_cycle or isinstance(values.dtype, pd.CategoricalDtype):
        found = [_categories(column)]
        if spelling.part in STEPS_OF_THE_YEAR and column.dates is not None:
            found.append(
                ("year_shares", year_shares(column.dates))
            )  # the check of a shared annual cycle needs them
        return found
    if holds_dates(values):
        return [("times", seconds(values))]
    try:
        return [("covariates", column_to_floats(values))]
    except UnreadableError as error:
        distinct = values.dropna().unique()
        if all(isinstance(v, str) for v in distinct) and np.mean([*map(_is_word, distinct)]) > 0.5:
            return [_categories(column)]
        wrapped = data_as_category if column.item is UNNAMED else quoted(as_category(column.item))
        raise InputError(
            f"The covariate {shown(column.name)} {error} If it holds categories, pass it as "
            f"{wrapped}."
        ) from None


def _is_word(text: str) -> bool:
    """Say whether text is a word or a band such as "25-29", and not a misread number or date."""
    return not re.match(r"\W*\d", text) or bool(_BAND.match(text.strip()))
