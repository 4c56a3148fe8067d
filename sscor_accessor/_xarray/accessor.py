"""``DataArray.sscor`` and ``Dataset.sscor``."""

from __future__ import annotations

import xarray as xr

from .verbs import ComparingVerbs
from .views import CanGroup, CanLag, CanRoll


@xr.register_dataarray_accessor("sscor")  # type: ignore[no-untyped-call]
@xr.register_dataset_accessor("sscor")  # type: ignore[no-untyped-call]
class XarrayAccessor(ComparingVerbs, CanGroup, CanLag, CanRoll):
    """Robust correlation of a DataArray or Dataset: ``obj.sscor``, or ``XarrayAccessor(obj)``."""
