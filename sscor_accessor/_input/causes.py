"""Pandera's own report of a bad input, to chain to the ``InputError``.

Input is judged without pandera, whose environment switches must not change a result.
"""

import importlib
from collections.abc import Callable
from typing import Any

from .._base.errors import PACKAGE


def schema_failure(choose: Callable[[Any], Any], obj: Any) -> Exception | None:
    """Return what a schema, chosen from the module ``schemas``, raises for the object."""
    from pandera.config import ValidationDepth, config_context

    schema = choose(importlib.import_module(f"{PACKAGE}.schemas"))
    try:
        # At any lower depth, pandera skips the checks of a dask array.
        with config_context(validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(obj.copy(deep=False), inplace=True)
    except Exception as error:
        return error
    return None
