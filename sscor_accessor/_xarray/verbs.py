"""The three verbs, written once for the accessor and all its views."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import xarray as xr

from .._base.errors import InputError
from .._base.helptext import describe, with_options
from .._engine.problem import Rows
from .._input.request import (
    Adjustment,
    Alternative,
    Dependence,
    Interval,
    Location,
    Margins,
    Method,
    Request,
    Scale,
    Seed,
)
from . import apply, results
from .alignment import Dims, join, observation_dims
from .apply import Selection
from .operands import Data, Operand, read


class Verbs:
    """``corr``, ``ci`` and ``test`` over whole dimensions. A view overrides ``_select``."""

    #: Lags pair an object with its own shift, and align their dimension themselves.
    _shifts = False

    def __init__(self, obj: Data) -> None:
        self._obj = obj

    def _details(self) -> dict[str, Any]:
        """Return what the repr says of the view."""
        return {}

    def __repr__(self) -> str:
        return describe(self, self._obj, dict(self._obj.sizes), self._details())

    def _dims(self, dim: Dims, other: Data | None, kept: list[Hashable]) -> list[Hashable]:
        """Return the dimensions of the observations."""
        return observation_dims(dim, self._obj, other, kept)

    def _select(self, x: Operand, y: Operand, sizes: dict[Hashable, int]) -> Selection:
        """Choose ranges among the observations, which are flattened in the order of ``sizes``."""
        return Selection([Rows.whole(math.prod(sizes.values()))])

    def _compute(
        self,
        other: Data | None,
        dim: Dims,
        across: Hashable,
        request: Request,
        groups: Hashable = None,
    ) -> xr.Dataset:
        dims = self._dims(dim, other, [d for d in (across, groups) if d is not None])
        if len(dims) > 1 and request.dependence == "serial":
            raise ValueError(f'dependence="serial" needs one ordered dimension, not {dims}.')
        x = read(self._obj, dims, across, request, "self")
        y = x if self._shifts else None
        if other is not None:
            has_axis = isinstance(other, xr.DataArray) and across in other.dims
            y = read(other, dims, across if has_axis else None, request, "other")
        if y is None and x.axis is None:
            raise InputError(
                "Pass an array to pair with, or across= for a matrix over a dimension."
            )
        request.require_whole_matrix(y is None)
        if y is not None:
            x, y = join(x, y, dims if self._shifts else [])
        partner = y or x.renamed()
        sizes = {**partner.values.sizes, **x.values.sizes}
        selection = self._select(x, partner, {d: sizes[d] for d in dims})

        # Samples that lie along no dimension of the data are the view's ranges.
        samples = apply.RANGES if groups is None else groups
        fields = apply.fit(x, y, dims, selection, request, samples)
        if request.p_adjust:
            p_value, alone = fields["p_value"], other is None
            fields["p_adjusted"] = apply.adjusted(p_value, request.p_adjust, alone, selection.lags)
        if request.verb == "compare":
            selection, dims = Selection([]), [*dims, samples]
        return results.dataset(fields, x, partner, dims, selection, request)

    @with_options
    def corr(
        self,
        other: Data | None = None,
        dim: Dims = None,
        *,
        across: Hashable = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        psd: bool = False,
    ) -> xr.DataArray:
        """Estimate the two-stage spatial sign correlation. Dask input stays lazy.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            Broadcast and inner-joined, as in ``xarray.corr``. A Dataset on either side adds the
            dimension "variable". Without ``other``, the result is the matrix over ``across``, or
            over a Dataset's variables.

        Returns
        -------
        DataArray

        Examples
        --------
        >>> grid.sscor.corr(grid.isel(x=0), dim="time").dims
        ('x',)
        >>> grid.sscor.corr(dim="time", across="x").dims
        ('x', 'x_other')
        """
        request = Request.of("corr", locals())
        return self._compute(other, dim, across, request)["rho"]

    @with_options
    def ci(
        self,
        other: Data | None = None,
        dim: Dims = None,
        *,
        across: Hashable = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: Dependence = "iid",
    ) -> xr.Dataset:
        """Estimate each correlation with a confidence interval.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.

        Returns
        -------
        Dataset
            The variables ``rho, n, se, ci_low, ci_high``.

        Examples
        --------
        >>> grid.sscor.ci(grid.isel(x=0), dim="time")["n"].values
        array([100, 100, 100])
        """
        request = Request.of("ci", locals())
        return self._compute(other, dim, across, request)

    @with_options
    def test(
        self,
        other: Data | None = None,
        dim: Dims = None,
        *,
        across: Hashable = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: Dependence = "iid",
        rho0: float = 0.0,
        p_adjust: Adjustment | None = None,
        permutations: int | None = None,
        rng: Seed = None,
    ) -> xr.Dataset:
        """Test each correlation against ``rho0``.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.

        Returns
        -------
        Dataset
            The variables of ``ci``, then ``statistic`` (z) and ``p_value``.

        Examples
        --------
        >>> result = grid.sscor.test(grid.isel(x=0), dim="time", p_adjust="fdr_bh")
        >>> significant = result["rho"].where(result["p_adjusted"] < 0.05)
        """
        request = Request.of("test", locals())
        return self._compute(other, dim, across, request)


class ComparingVerbs(Verbs):
    """The three verbs and ``compare``, for the accessor and its groups."""

    _has_samples = False

    @with_options
    def compare(
        self,
        other: Data | None = None,
        dim: Dims = None,
        *,
        groups: Hashable = None,
        across: Hashable = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        alternative: Alternative = "two-sided",
        dependence: Dependence = "iid",
        p_adjust: Adjustment | None = None,
    ) -> xr.Dataset:
        """Test whether each cell has the same correlation in independent samples.

        A sample without an estimate takes no part, and lowers ``dof``.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.
        groups : hashable
            The dimension along which the samples lie. After ``groupby``, leave it out.

        Returns
        -------
        Dataset
            ``statistic`` (chi-squared), ``dof``, ``p_value`` and total ``n``.

        Examples
        --------
        >>> int(grid.sscor.compare(grid.shift(time=1), dim="time", groups="x")["dof"])
        2
        """
        request = Request.of("compare", locals())
        if (groups is None) != self._has_samples:
            raise ValueError(
                "compare takes its samples from groups=, a dimension, or from groupby."
            )
        return self._compute(other, dim, across, request, groups)
