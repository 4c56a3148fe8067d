"""``DataArray.sscor`` and ``Dataset.sscor``."""

from __future__ import annotations

import xarray as xr

from .._base.calls import verb
from .._engine.data.labels import LabelInfo
from .._engine.request import Request
from . import apply
from .alignment import Dims
from .operands import read, refuse_taken
from .row_labels import about_rows
from .verbs import ComparingVerbs
from .views import CanGroup, CanLag, CanRoll


@xr.register_dataarray_accessor("sscor")  # type: ignore[no-untyped-call]
@xr.register_dataset_accessor("sscor")  # type: ignore[no-untyped-call]
class XarrayAccessor(ComparingVerbs, CanGroup, CanLag, CanRoll):
    """Robust correlation of a DataArray or Dataset: ``obj.sscor``, or ``XarrayAccessor(obj)``."""

    @verb
    def diagnose(self, dim: Dims = None, *, numeric_only: bool = False) -> xr.Dataset:
        """Check each cell's series against the assumptions behind the intervals and tests.

        Returns
        -------
        Dataset
            A map of each column of ``DataFrame.sscor.diagnose``, with ``advice`` as text. A
            Dataset adds the dimension "variable".

        Examples
        --------
        >>> grid.sscor.diagnose("time")["n"].values
        array([100, 100, 100])
        """
        request = Request.of("diagnose", locals())
        dims = self._dims(dim, [self._obj], [])
        x = read(self._obj, dims, None, request.reading, "self")
        coords = x.values.coords.to_dataset().drop_dims(dims, errors="ignore").coords
        fields = apply.diagnosis(
            x,
            dims,
            LabelInfo(x.labels, **about_rows(x.values, {d: x.values.sizes[d] for d in dims})),
        )
        refuse_taken(fields, {*coords, *x.values.dims} - set(dims))
        return xr.Dataset(fields, coords)
