"""``DataArray.sscor`` and ``Dataset.sscor``."""

from __future__ import annotations

import dataclasses

import xarray as xr

from .._engine import engine
from .._input.decorators import verb
from . import apply
from .alignment import Dims
from .operands import read, refuse_taken
from .row_labels import about_rows, stamps_along
from .verbs import ComparingVerbs
from .views import CanGroup, CanLag, CanRoll


@xr.register_dataarray_accessor("sscor")  # type: ignore[no-untyped-call]
@xr.register_dataset_accessor("sscor")  # type: ignore[no-untyped-call]
class XarrayAccessor(ComparingVerbs, CanGroup, CanLag, CanRoll):
    """Robust correlation of a DataArray or Dataset: ``obj.sscor``, or ``XarrayAccessor(obj)``."""

    @verb
    def diagnose(self, dim: Dims = None, *, numeric_only: bool = False) -> xr.Dataset:
        """Check each cell's series against the assumptions of the spatial sign correlation.

        Examples
        --------
        >>> grid.sscor.diagnose("time")["scale"].round(2).values
        array([0.92, 0.79, 0.84])
        """
        request = engine.Request.of("diagnose", locals())
        dims = self._dims(dim, [self._obj], [])
        self._validate([self._obj], None, dims, None, request)
        x = read(self._obj, dims, None, request.reading, "self")
        coords = x.values.coords.to_dataset().drop_dims(dims, errors="ignore").coords
        is_table = isinstance(self._obj, xr.Dataset) and x.values.ndim == 2 and not x.values.chunks
        about = about_rows(x.values, {d: x.values.sizes[d] for d in dims})
        about = dataclasses.replace(
            about, x_labels=x.labels, names_variables=is_table, stamps=stamps_along(x.values, dims)
        )
        fields = apply.diagnosis(x, dims, about)
        refuse_taken(fields, {*coords, *x.values.dims} - set(dims))
        return xr.Dataset(fields, coords)
