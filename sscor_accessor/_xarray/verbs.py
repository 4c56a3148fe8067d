"""The three verbs, written once for the accessor and all its views."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from .._base.calls import verb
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
from .alignment import Dims
from .operands import Data
from .steps import Groups
from .view import View


class Verbs(View):
    """``corr``, ``ci`` and ``test``."""

    @verb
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

    @verb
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

    @verb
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

    @verb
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
        if (groups is None) != self._has(Groups):
            raise ValueError(
                "compare takes its samples from groups=, a dimension, or from groupby."
            )
        return self._compute(other, dim, across, request, groups)
