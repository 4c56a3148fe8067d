"""Robust correlation for pandas and xarray: the two-stage spatial sign correlation.

Importing the package adds ``.sscor`` to DataFrame, Series, DataArray and Dataset.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import stats
from ._base.errors import AssumptionWarning, InputError, TiedDataWarning
from ._base.settings import set_options
from ._pandas.accessors import DataFrameAccessor, SeriesAccessor
from ._xarray.accessor import XarrayAccessor

if TYPE_CHECKING:
    from . import schemas

__version__ = "0.5.0"
__all__ = [
    "AssumptionWarning",
    "DataFrameAccessor",
    "InputError",
    "SeriesAccessor",
    "TiedDataWarning",
    "XarrayAccessor",
    "schemas",
    "set_options",
    "stats",
]


def __getattr__(name: str) -> ModuleType:
    if name == "schemas":  # it loads pandera, which is slow to import
        return importlib.import_module(f"{__name__}.schemas")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
