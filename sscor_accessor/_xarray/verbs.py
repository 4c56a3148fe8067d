"""The verbs, written once for the accessor and all its views."""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from .._base.calls import verb
from .._base.errors import InputError
from .._engine.request import Request
from .._input.options import (
    IID,
    Adjustment,
    Alternative,
    Dependence,
    Interval,
    Location,
    Margins,
    Method,
    Scale,
    Seed,
    Shrinkage,
)
from .alignment import Dims
from .base import View
from .operands import Data
from .row_data import Clusters, Covariates, Weights
from .steps import Groups


class Verbs(View):
    """``corr``, ``ci``, ``test`` and ``cov``."""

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
        shrinkage: Shrinkage = None,
        weights: Weights = None,
        covar: Covariates = None,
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
        dependence: Dependence = IID,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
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
        dependence: Dependence = IID,
        rho0: float = 0.0,
        p_adjust: Adjustment | None = None,
        permutations: int | None = None,
        rng: Seed = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Test each correlation against ``rho0``.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.

        Returns
        -------
        Dataset
            The variables of ``ci``, then ``statistic`` and ``p_value``. The statistic is z, or
            Student's t for dependent rows.

        Examples
        --------
        >>> result = grid.sscor.test(grid.isel(x=0), dim="time", p_adjust="fdr_bh")
        >>> significant = result["rho"].where(result["p_adjusted"] < 0.05)
        """
        request = Request.of("test", locals())
        return self._compute(other, dim, across, request)

    @verb
    def cov(
        self,
        other: Data | Dims = None,
        dim: Dims = None,
        *,
        across: Hashable = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        shrinkage: Shrinkage = "auto",
        weights: Weights = None,
    ) -> xr.DataArray:
        """Estimate a robust covariance: with ``other``, or as a matrix that can be inverted.

        For heavy tails it is a scatter matrix, calibrated to equal the covariance at the normal.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``. With it, or with lags, nothing is shrunk. Without it, ``dim`` may stand
            in its place.

        Returns
        -------
        DataArray
            In the layout of ``corr``. An unusable variable has NaN in its row and column, and the
            rest is positive definite.

        Examples
        --------
        >>> grid.sscor.cov("time", across="x").dims
        ('x', 'x_other')
        """
        request = Request.of("cov", locals())
        if isinstance(other, xr.DataArray | xr.Dataset):
            return self._compute(other, dim, across, request)["rho"].rename("cov")
        if other is not None and dim is not None:
            raise InputError(
                "other must be a DataArray or Dataset. Name dimensions once, with dim=."
            )
        return self._compute(None, dim if other is None else other, across, request)["rho"].rename(
            "cov"
        )


class ComparingVerbs(Verbs):
    """The verbs of the accessor and its groups."""

    @verb
    def changepoint(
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
        dependence: Dependence = IID,
        p_adjust: Adjustment | None = None,
        window: int | None = None,
    ) -> xr.Dataset:
        """Test whether each cell's correlation changed at some unknown step, and say where.

        It looks for one break; if ``p_value`` is large, the other fields describe noise.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.

        Returns
        -------
        Dataset
            ``statistic``, ``p_value``, ``at`` (the coordinate of the first step after the break),
            ``rho_before``, ``rho_after`` and ``n``.

        Examples
        --------
        >>> grid.sscor.changepoint(grid.shift(time=1), dim="time")["at"].dtype.kind
        'M'
        """
        request = Request.of("changepoint", locals())
        return self._compute(other, dim, across, request)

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
        dependence: Dependence = IID,
        p_adjust: Adjustment | None = None,
        paired: bool = False,
        confidence_level: float | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Test whether each cell has the same correlation in several samples.

        The samples must be independent, or else ``paired``. A sample without an estimate takes no
        part, and lowers ``dof``.

        Parameters
        ----------
        other : DataArray or Dataset, optional
            As in ``corr``.
        groups : hashable
            The dimension along which the samples lie. After ``groupby``, leave it out.
        confidence_level : float, optional
            With two samples, add their ``difference``, first minus second, and its interval.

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
        if request.inference.paired and groups is None:
            raise ValueError(
                "paired=True needs samples of the same observations, which groups are not. Lay "
                "the samples along a dimension, and name it with groups=."
            )
        return self._compute(other, dim, across, request, groups)
