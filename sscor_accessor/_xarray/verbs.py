"""The verbs, written once for the accessor and all its views."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr

from .._base.calls import in_parts
from .._base.errors import InputError
from .._engine import engine
from .._engine.selection import Split
from .._input.decorators import verb
from .._input.options import (
    Adjustment,
    Alternative,
    DependenceName,
    Interval,
    Location,
    Margins,
    Method,
    Scale,
    Seed,
    Shrinkage,
    TimeUnit,
)
from .alignment import Dims
from .base import View
from .operands import Data
from .row_data import Clusters, Covariates, Weights


class Verbs(View):
    """``corr``, ``corrwith``, ``ci``, ``test``, ``slope`` and ``cov``."""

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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        psd: bool = False,
        shrinkage: Shrinkage = None,
        weights: Weights = None,
        covar: Covariates = None,
    ) -> xr.DataArray:
        """Estimate the two-stage spatial sign correlation, which resists outliers and heavy tails.

        ``other`` is broadcast and inner-joined, as in ``xarray.corr``. Without it, the result is
        the matrix over ``across``, or over a Dataset's variables. Dask input stays lazy.

        Examples
        --------
        >>> grid.sscor.corr(grid.isel(x=0), dim="time").round(2).values
        array([1.  , 0.43, 0.44])
        """
        request = engine.Request.of("corr", locals())
        return self._compute(other, dim, across, request)["rho"]

    @verb
    def corrwith(
        self,
        other: Data,
        dim: Dims = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        weights: Weights = None,
        covar: Covariates = None,
    ) -> Any:
        """Estimate the spatial sign correlation of variables that have the same name.

        Parameters
        ----------
        other : Dataset or DataArray
            A DataArray on either side is paired with every variable. As in arithmetic, a variable
            that only one Dataset has is left out.

        Returns
        -------
        Dataset or DataArray
            A map for each variable, with that variable's own dimensions.

        Examples
        --------
        >>> ds = grid.to_dataset("x")
        >>> ds.sscor.corrwith(ds.diff("time"), "time")["b"].round(2).item()
        0.75
        """
        request = engine.Request.of("corr", locals())
        if isinstance(self._obj, xr.DataArray) and isinstance(other, xr.DataArray):
            return self._compute(other, dim, None, request)["rho"]
        names = self._matched_names(other, dim, request)
        with in_parts(len(names)):
            maps = {k: self._compute(other, dim, None, request, only=[k]) for k in names}
        attrs = maps[names[0]].attrs
        return xr.Dataset({name: found["rho"] for name, found in maps.items()}, attrs=attrs)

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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: DependenceName | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Estimate each spatial sign correlation, with a confidence interval.

        Examples
        --------
        >>> grid.sscor.ci(grid.isel(x=0), dim="time")["ci_low"].round(2).values
        array([1.  , 0.17, 0.19])
        """
        request = engine.Request.of("ci", locals())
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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: DependenceName | None = None,
        rho0: float = 0.0,
        p_adjust: Adjustment | None = None,
        p_adjust_dim: Dims = None,
        permutations: int | None = None,
        rng: Seed = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Test each spatial sign correlation against ``rho0``.

        Examples
        --------
        >>> grid.sscor.test(grid.isel(x=0), dim="time", rho0=0.3)["p_value"].round(3).values
        array([0.   , 0.31 , 0.264])
        """
        request = engine.Request.of("test", locals())
        return self._compute(other, dim, across, request)

    @verb
    def slope(
        self,
        other: Data | Hashable | pd.Index[Any],
        dim: Dims = None,
        *,
        across: Hashable = None,
        per: TimeUnit | None = None,
        intercept: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        dependence: DependenceName | None = None,
        p_adjust: Adjustment | None = None,
        p_adjust_dim: Dims = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Regress this object on ``other``, with no weight for far outliers.

        Parameters
        ----------
        other : DataArray, Dataset, label or Index
            The regressors, each taken alone. A label names a coordinate or a data variable.
            They may hold dates or durations: see ``per``. For further regressors in the same fit,
            use ``covar``.
        alternative : {"two-sided", "less", "greater"}, default "two-sided"
            The alternative to a slope of 0. A one-sided interval has an infinite end.
        confidence_level : float, default 0.95
            The interval's coverage.

        Examples
        --------
        >>> grid.sscor.slope(grid.isel(x=0), dim="time")["slope"].round(2).values
        array([1.  , 0.39, 0.37])
        >>> grid.sscor.slope("time", per="week")["slope"].shape
        (3,)
        """
        request = engine.Request.of("slope", locals())
        return self._regress(other, dim, across, request)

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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        shrinkage: Shrinkage = "auto",
        weights: Weights = None,
        covar: Covariates = None,
    ) -> xr.DataArray:
        """Estimate a robust covariance, from the spatial sign correlation.

        Without ``other``, the first argument may name the dimensions instead.

        Examples
        --------
        >>> grid.sscor.cov("time", across="x").sel(x="a").round(2).values
        array([3.88, 1.4 , 1.52])
        """
        request = engine.Request.of("cov", locals())
        if not isinstance(other, xr.DataArray | xr.Dataset | None):
            if dim is not None:
                raise InputError("other must be a DataArray or Dataset. Name dimensions with dim=.")
            dim = other
            other = None
        return self._compute(other, dim, across, request)["rho"].rename("cov")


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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        dependence: DependenceName | None = None,
        p_adjust: Adjustment | None = None,
        p_adjust_dim: Dims = None,
        window: int | None = None,
    ) -> xr.Dataset:
        """Test whether each spatial sign correlation changed at some step, and say where.

        Examples
        --------
        >>> grid.sscor.changepoint(grid.shift(time=1), dim="time")["p_value"].round(2).values
        array([0.95, 0.58, 0.02])
        """
        request = engine.Request.of("changepoint", locals())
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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        alternative: Alternative = "two-sided",
        dependence: DependenceName | None = None,
        p_adjust: Adjustment | None = None,
        p_adjust_dim: Dims = None,
        paired: bool = False,
        confidence_level: float | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> xr.Dataset:
        """Test whether each cell has the same spatial sign correlation in several samples.

        Parameters
        ----------
        groups : hashable
            The dimension along which the samples lie. After ``groupby``, leave it out.

        Examples
        --------
        >>> grid.sscor.groupby("time.month").compare(grid.shift(time=1))["p_value"].round(2).values
        array([0.88, 0.54, 0.07])
        """
        request = engine.Request.of("compare", locals())
        if (groups is None) != self._has(Split):
            raise ValueError("compare takes its samples either from groups= or from groupby.")
        if request.inference.paired and groups is None:
            raise ValueError(
                "paired=True needs samples of the same observations, which groups are not. Lay "
                "the samples along a dimension, and name it with groups=."
            )
        return self._compute(other, dim, across, request, groups)
