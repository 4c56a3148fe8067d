"""The array layer: variables by pairs by row ranges, without labels.

The hosts call it through ``engine``. That is the module ``run``, loaded on first use, because with
it comes numba, which is slow to import.
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["engine"]


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(".run", __name__), name)


if TYPE_CHECKING:
    from . import run as engine
else:
    engine = _OnFirstUse()
