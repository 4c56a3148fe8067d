"""Reading weights and covariates as numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.arrays import Floats
from .._base.errors import InputError
from .numbers import UnreadableError, column_to_floats


def named(given: Any) -> str:
    """Return the names of labels or data, as one text."""
    if isinstance(given, list):
        return ", ".join(map(named, given))
    if isinstance(given, pd.DataFrame | xr.Dataset):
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
            "0 or NaN to drop their rows. Cosines of latitude need it in radians."
        )
    return weights


def _dummies(column: pd.Series[Any], label: Hashable) -> Floats:
    codes, levels = pd.factorize(column)
    if len(levels) > max(2, np.count_nonzero(codes >= 0) / 2):
        raise InputError(
            f"The covariate {label!r} has {len(levels)} categories in {len(column)} rows, which "
            "would explain nearly everything. Convert it to numbers or times, or merge categories."
        )
    return np.where(codes < 0, np.nan, codes == np.arange(1, max(2, len(levels)))[:, None])


def design(column: pd.Series[Any], label: Hashable) -> Floats:
    """Return one row for a covariate of numbers or times, and dummies for one of categories."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _dummies(column, label)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    present = column.dropna()
    if len(present) and hasattr(first := present.iloc[0], "timetuple"):  # also cftime's dates
        column = column - first if column.dtype.kind == "M" else _since(column, first)
    try:
        return column_to_floats(column)[None]
    except UnreadableError as error:
        # Words are categories. Text with digits in front is more likely a misread number or date.
        if all(isinstance(v, str) and not re.match(r"\W*\d", v) for v in present.unique()):
            words = column.astype(object).str.strip()  # as for numbers, padding means nothing
            return _dummies(words.mask(words == ""), label)
        raise InputError(
            f'The covariate {label!r} {error} If it holds categories, use .astype("category").'
        ) from None


def _since(column: pd.Series[Any], first: Any) -> pd.Series[Any]:
    return column.map(lambda date: (date - first).total_seconds(), na_action="ignore")
