"""The verbs, written once for the accessors and all their views."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd

from .._base.calls import verb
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
    WhichPairs,
    check_choice,
)
from . import results
from .alignment import levels_like
from .base import View
from .row_data import Clusters, Covariates, Weights
from .variables import Data, require_labelled


class Verbs(View):
    """``corr``, ``ci``, ``test`` and ``cov``."""

    @verb
    def corr(
        self,
        other: Data | None = None,
        *,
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
    ) -> Any:
        """Estimate the two-stage spatial sign correlation.

        Each pair uses the rows where both its values are finite.

        Parameters
        ----------
        other : DataFrame or Series, optional
            Paired with every variable, aligned by row label. By default the variables are paired
            with each other.

        Returns
        -------
        DataFrame, Series or float
            This object's columns by those of ``other``; a Series on either side adds no axis.
            A view puts its group keys or lags in front.

        References
        ----------
        Dürre and Vogel (2016), Asymptotics of the two-stage spatial sign correlation, Journal of
        Multivariate Analysis 144.

        Examples
        --------
        >>> pair = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6, 7, 8], "b": [2, 1, 4, 3, 6, 5, 8, -900]})
        >>> pair.sscor.corr().round(2)
              a     b
        a  1.00  0.58
        b  0.58  1.00
        """
        request = Request.of("corr", locals())
        return results.matrix(self._compute(other, request))

    @verb
    def ci(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: Dependence = IID,
        pairs: WhichPairs = "unique",
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
        top: int | None = None,
    ) -> pd.DataFrame:
        """Estimate each correlation with a confidence interval.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``.

        Returns
        -------
        DataFrame
            The columns ``rho, n, se, ci_low, ci_high``, and a row for each pair under the levels
            ``var1, var2``. A view puts its row labels, group keys or lags in front; for a Series
            with a Series they stand alone.

        Examples
        --------
        >>> list(df.sscor.ci(confidence_level=0.9).index)
        [('a', 'b'), ('a', 'c'), ('b', 'c')]
        """
        request = Request.of("ci", locals())
        return results.table(self._compute(other, request))

    @verb
    def test(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        interval: Interval = "h",
        dependence: Dependence = IID,
        pairs: WhichPairs = "unique",
        rho0: float = 0.0,
        p_adjust: Adjustment | None = None,
        permutations: int | None = None,
        rng: Seed = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
        top: int | None = None,
    ) -> pd.DataFrame:
        """Test each correlation against ``rho0``.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``.

        Returns
        -------
        DataFrame
            The table of ``ci``, then ``statistic`` and ``p_value``. The statistic is z, or
            Student's t for dependent rows.

        Examples
        --------
        >>> list(df.sscor.test(p_adjust="holm"))
        ['rho', 'n', 'se', 'ci_low', 'ci_high', 'statistic', 'p_value', 'p_adjusted']
        """
        request = Request.of("test", locals())
        return results.table(self._compute(other, request))

    @verb
    def cov(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        shrinkage: Shrinkage = "auto",
        weights: Weights = None,
    ) -> Any:
        """Estimate a robust covariance: a matrix that can be inverted, or with ``other``.

        It is the shrunk correlation matrix, times each variable's scale on its own rows. For
        normal data it estimates the covariance; for heavy tails it is a scatter matrix, with the
        same shape and another size. Known scales are taken as the standard deviations.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``. With it, or with lags, nothing is shrunk.

        Returns
        -------
        DataFrame, Series or float
            In the layout of ``corr``. An unusable variable has NaN in its row and column, and the
            rest is positive definite.

        Examples
        --------
        >>> np.linalg.cholesky(df.head(4).sscor.cov()).shape
        (3, 3)
        """
        request = Request.of("cov", locals())
        return results.matrix(self._compute(other, request))


class Windowless(Verbs):
    """The verbs of the accessors and of groups. Windows match columns in ``corr``."""

    @verb
    def changepoint(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        dependence: Dependence = IID,
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
        window: int | None = None,
    ) -> pd.DataFrame:
        """Test whether each correlation changed at some unknown row, and say where.

        The rows count in the order given. It looks for one break; if ``p_value`` is large, the
        other fields describe noise.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``.

        Returns
        -------
        DataFrame
            A row for each pair: ``statistic``, ``p_value``, ``at`` (the label of the first row
            after the break), ``rho_before``, ``rho_after`` and ``n``.

        Examples
        --------
        >>> flipped = df["a"].where(df.index < "2024-03-01", -df["a"])
        >>> df["a"].sscor.changepoint(flipped)["at"].dt.month.tolist()
        [3]
        """
        request = Request.of("changepoint", locals())
        return results.table(self._compute(other, request))

    @verb
    def corrwith(
        self,
        other: Data,
        *,
        drop: bool = False,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        weights: Weights = None,
        covar: Covariates = None,
    ) -> Any:
        """Correlate columns that have the same label, like ``DataFrame.corrwith``.

        Parameters
        ----------
        other : DataFrame or Series
            Aligned by row label. A Series on either side is paired with every column.
        drop : bool, default False
            Leave out the labels that only one frame has, rather than give NaN.

        Returns
        -------
        Series
            Or a float, for a Series with a Series. Groups give a row each.

        Examples
        --------
        >>> df.sscor.corrwith(-df[["b", "c"]])
        b   -1.0
        c   -1.0
        a    NaN
        dtype: float64
        """
        request = Request.of("corr", locals())
        check_choice("drop", drop, (True, False))
        require_labelled(other, "other")
        own, partner = self._sides(other, request)
        if not (isinstance(own, pd.DataFrame) and isinstance(partner, pd.DataFrame)):
            return results.matrix(self._compute(other, request))
        cells = self._compute(other, request, matched=True)
        rho, labels = cells.fields["rho"], cells.x.labels[cells.positions()[0]]
        rest = own.columns.union(levels_like(own.columns, partner.columns)).difference(labels)
        if len(rest) and not drop:
            rho = np.hstack([rho, np.full((len(rho), len(rest)), np.nan)])
            labels = labels.append(rest)
        return results.by_label(rho, cells, labels)


class Selectable(View):
    """A view whose columns can be chosen with ``[...]``."""

    # Without this, Python would iterate over the view by asking for the columns 0, 1, ...
    __iter__ = None

    def __getitem__(self, key: Any) -> Self:
        """Choose the variables, as in pandas: a list of labels, or one label for a Series."""
        return self._select_columns(key)
