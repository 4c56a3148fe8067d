"""Known scales and centres, looked up by label."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._base.errors import listed
from .numbers import has_units
from .times import duration_in_seconds


def look_up(option: str, known: Any, labels: Sequence[Hashable]) -> list[Any]:
    """Return the checked value of ``scale`` or ``location`` for each label."""
    if option == "location" and isinstance(known, Real) and not isinstance(known, bool):
        return [checked(option, known, "all variables")] * len(labels)
    if isinstance(known, xr.DataArray) and known.ndim == 1:
        checked(option, known, "the variables")
        known = known.to_series()
    if isinstance(known, pd.Series) and known.index.is_unique:
        known = known.to_dict()
    if not isinstance(known, Mapping):
        raise ValueError(
            f"{option} must be the name of an estimator, or known values in a dict or Series "
            f"with one entry for each of {listed(labels)}; got {known!r}"
        )
    absent = [label for label in labels if label not in known]
    if absent:
        raise ValueError(f"The known {option} lacks {listed(absent)}. Give one for each variable.")
    return [checked(option, known[label], repr(label)) for label in labels]


def checked(option: str, value: Any, owner: str) -> Any:
    """Return a known value as a Python number, or a map of them as it is."""
    if has_units(value.data if isinstance(value, xr.DataArray) else value):
        raise ValueError(
            f"The known {option} of {owner} has a unit, but variables are read without units. "
            "Convert it to that variable's unit, and pass the bare magnitude."
        )
    if isinstance(value, xr.DataArray) and value.ndim:
        return value
    if isinstance(value, datetime.timedelta | np.timedelta64):
        value = duration_in_seconds(value)
    if isinstance(value, np.generic | xr.DataArray):
        value = value.item()
    if isinstance(value, Decimal):
        value = float(value)
    least, kind = (0, "positive") if option == "scale" else (-np.inf, "finite")
    if not (isinstance(value, Real) and least < float(value) < np.inf):
        raise ValueError(f"The known {option} of {owner} must be a {kind} number, not {value!r}")
    return value
