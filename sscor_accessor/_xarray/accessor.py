"""``DataArray.sscor`` and ``Dataset.sscor``."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

from .._base.errors import InputError, listed
from .._input.request import check_choice, check_integer, check_lags
from .verbs import ComparingVerbs
from .views import GroupBy, Lagged, Rolling


@xr.register_dataarray_accessor("sscor")  # type: ignore[no-untyped-call]
@xr.register_dataset_accessor("sscor")  # type: ignore[no-untyped-call]
class XarrayAccessor(ComparingVerbs):
    """Robust correlation of a DataArray or Dataset: ``obj.sscor``, or ``XarrayAccessor(obj)``."""

    def _one_dim(
        self, mapping: Any, keywords: dict[str, Any], example: str
    ) -> tuple[Hashable, Any]:
        given = {**(mapping or {}), **keywords} if isinstance(mapping, Mapping | None) else {}
        if len(given) != 1:
            raise ValueError(f"Name exactly one dimension, as in {example}.")
        ((dim, value),) = given.items()
        if dim not in self._obj.dims:
            raise InputError(
                f"There is no dimension {dim!r}. Choose among {listed(self._obj.dims)}."
            )
        return dim, value

    def rolling(
        self,
        dim: Mapping[Any, int] | None = None,
        min_periods: int | None = None,
        center: bool = False,
        **window: int,
    ) -> Rolling:
        """Return a view of moving windows along one dimension.

        Parameters
        ----------
        dim : mapping, optional
            The dimension and the window's length, for a name that is no keyword.
        min_periods : int, optional
            The fewest complete observations that give an estimate; never below 4. The default is
            the window's length.
        center : bool, default False
            Label each window at its middle rather than its end.
        **window : int
            The dimension and the window's length, as in ``time=120``.

        Returns
        -------
        Rolling
            A view with ``corr``, ``ci`` and ``test``.

        Examples
        --------
        >>> grid.sscor.rolling(time=30).corr(grid.isel(x=0)).shape
        (100, 3)
        """
        name, size = self._one_dim(dim, window, "rolling(time=120)")
        check_integer("The window", size, 1)
        check_choice("center", center, (True, False))
        least = size if min_periods is None else min_periods
        check_integer("min_periods", least, 0)
        if least > size:
            raise ValueError(f"min_periods {least} exceeds the window {size}")
        return Rolling(self._obj, name, size, least, center)

    def lagged(
        self, dim: Mapping[Any, int | Iterable[int]] | None = None, **lags: int | Iterable[int]
    ) -> Lagged:
        """Return a view for auto- and cross-correlation, with the new dimension "lag".

        Lag k pairs this object with ``other.shift(time=k)``: at a positive lag, ``other`` leads.
        Without ``other``, the object is paired with its own shift.

        Parameters
        ----------
        dim : mapping, optional
            The dimension and the lags, for a name that is no keyword.
        **lags : int or iterable of int
            The dimension and the lags, as in ``time=range(-6, 7)``.

        Returns
        -------
        Lagged
            A view with ``corr``, ``ci`` and ``test``.

        Examples
        --------
        >>> grid.sscor.lagged(time=range(1, 5)).corr().dims
        ('lag', 'x')
        """
        name, steps = self._one_dim(dim, lags, "lagged(time=range(-6, 7))")
        return Lagged(self._obj, name, check_lags(steps))

    def groupby(self, group: Hashable | xr.DataArray) -> GroupBy:
        """Return a view of groups of observations.

        Parameters
        ----------
        group : hashable or DataArray
            A coordinate's name, a part of a time coordinate such as "time.season", or an array of
            keys. An observation with a missing key is in no group.

        Returns
        -------
        GroupBy
            A view with ``corr``, ``ci``, ``test`` and ``compare``.

        Examples
        --------
        >>> grid.sscor.groupby("time.season").corr(grid.isel(x=0)).dims
        ('season', 'x')
        """
        return GroupBy(self._obj, group)
