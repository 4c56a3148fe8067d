"""The verbs, written once for the accessors and all their views."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Hashable
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from .._base.calls import advisory
from .._base.errors import InputError, listed
from .._engine import engine
from .._input.decorators import verb
from .._input.numbers import numeric_columns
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
    WhichPairs,
    check_choice,
)
from .._input.validation import Argument, validate
from . import overview, results
from .alignment import levels_like
from .base import View
from .row_data import Clusters, Covariates, Weights
from .steps import Lags
from .variables import Data, as_given, require_labelled


class Verbs(View):
    """``corr``, ``ci``, ``test``, ``slope`` and ``cov``."""

    @verb
    def corr(
        self,
        other: Data | None = None,
        *,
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
    ) -> Any:
        """Estimate the two-stage spatial sign correlation, which resists outliers and heavy tails.

        Returns
        -------
        DataFrame, Series or float
            This object's columns by those of ``other``. A Series on either side adds no axis.

        Examples
        --------
        >>> pair = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6, 7, 8], "b": [2, 1, 4, 3, 6, 5, 8, -900]})
        >>> pair.sscor.corr().round(2)  # Pearson's is -0.57
              a     b
        a  1.00  0.58
        b  0.58  1.00
        """
        request = engine.Request.of("corr", locals())
        return results.matrix(self._compute(other, request))

    @verb
    def ci(
        self,
        other: Data | None = None,
        *,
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
        pairs: WhichPairs = "unique",
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
        top: int | None = None,
    ) -> pd.DataFrame:
        """Estimate each spatial sign correlation, with a confidence interval.

        The table has a row for each pair. The labels of windows, groups or lags come first.

        Examples
        --------
        >>> df["a"].sscor.ci(df["b"]).round(2)
                    rho    n    se  ci_low  ci_high
        var1 var2
        a    b     0.43  100  0.12    0.17     0.63
        """
        request = engine.Request.of("ci", locals())
        return results.table(self._compute(other, request))

    @verb
    def test(
        self,
        other: Data | None = None,
        *,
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
        """Test each spatial sign correlation against ``rho0``.

        Examples
        --------
        >>> df.sscor.test(rho0=0.3)["p_value"].round(3).to_dict()
        {('a', 'b'): 0.31, ('a', 'c'): 0.264, ('b', 'c'): 0.066}
        """
        request = engine.Request.of("test", locals())
        return results.table(self._compute(other, request))

    @verb
    def slope(
        self,
        other: Data | Hashable | pd.Index[Any],
        *,
        per: TimeUnit | None = None,
        intercept: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        confidence_level: float = 0.95,
        alternative: Alternative = "two-sided",
        dependence: DependenceName | None = None,
        p_adjust: Adjustment | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> pd.DataFrame:
        """Regress this object on ``other``, with no weight for far outliers.

        Parameters
        ----------
        other : DataFrame, Series, label or Index
            The regressors, each taken alone. A label names a column or a level, as in ``covar``.
            They may hold dates or durations: see ``per``. For further regressors in the same fit,
            use ``covar``.
        alternative : {"two-sided", "less", "greater"}, default "two-sided"
            The alternative to a slope of 0. A one-sided interval has an infinite end.
        confidence_level : float, default 0.95
            The interval's coverage.

        Examples
        --------
        >>> (2 * df["a"] + df["b"]).sscor.slope(df["a"])[["slope", "se"]].round(2).to_numpy()
        array([[2.39, 0.11]])
        >>> rising = df["a"] + np.arange(100) / 7
        >>> rising.sscor.slope("time", per="week")["slope"].round(1).item()
        1.0
        """
        request = engine.Request.of("slope", locals())
        return results.table(self._regress(other, request))

    @verb
    def cov(
        self,
        other: Data | None = None,
        *,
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
    ) -> Any:
        """Estimate a robust covariance, from the spatial sign correlation.

        Returns
        -------
        DataFrame, Series or float
            In the layout of ``corr``. An unusable variable has NaN in its row and column.

        Examples
        --------
        >>> round(df["a"].sscor.cov(df["b"]), 2)
        1.42
        """
        request = engine.Request.of("cov", locals())
        return results.matrix(self._compute(other, request))


class Windowless(Verbs):
    """The verbs of the accessors and of groups. Windows match columns in ``corr``."""

    @verb
    def overview(
        self,
        other: Data | None = None,
        *,
        top: int | None = None,
        reweight: bool = False,
        confidence_level: float = 0.95,
        p_adjust: Adjustment | None = "holm",
        min_periods: int | None = None,
        dependence: DependenceName | None = None,
        cluster_by: Clusters = None,
    ) -> pd.DataFrame:
        """Set the spatial sign correlation of ranks beside Pearson's and Spearman's.

        It is a first look at any table. It takes the numeric and the ordered columns, and leaves
        out the others.

        Parameters
        ----------
        top : int, optional
            Return only so many pairs, those with the largest gap. ``p_adjust`` still counts all.

        Examples
        --------
        >>> df.loc["2024-02-01", "b"] = 700
        >>> first = df.sscor.overview().iloc[0]
        >>> print(first.name, f"{first.pearson:.2f} {first.row} {first.pearson_without:.2f}")
        ('b', 'c') 0.01 2024-02-01 00:00:00 0.55
        """
        request = engine.Request.of("test", locals())
        request = dataclasses.replace(request, working_per_cell=overview.WORKING_PER_PAIR)
        if self._has(Lags):
            raise ValueError("overview takes no lags. Pass the shifted data as `other` instead.")
        if other is not None:
            require_labelled(other, "other")
            other = overview.with_numbers(other)
        view = copy.copy(self)
        view._chosen = overview.with_numbers(self._variables())
        request = request.with_options(margins="ranks", numeric_only=True, pairs="unique", top=None)
        variables, partner = view._sides(other, request.with_options(numeric_only=False))
        advisory(overview.check_left_out, variables)
        advisory(overview.check_left_out, partner)
        if isinstance(variables, pd.DataFrame) and not overview.has_a_pair(variables, other):
            view._chosen = variables.iloc[:, :0]
        return overview.table(view._compute(other, request), top, min_periods)

    @verb
    def changepoint(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        dependence: DependenceName | None = None,
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
        window: int | None = None,
    ) -> pd.DataFrame:
        """Test whether each spatial sign correlation changed at some row, and say where.

        Examples
        --------
        >>> flipped = (df["a"] + df["b"]) * np.where(df.index < "2024-03-01", 1, -1)
        >>> df["a"].sscor.changepoint(flipped).set_index("at")["rho_after"].round(2).to_dict()
        {Timestamp('2024-03-01 00:00:00'): -0.88}
        """
        request = engine.Request.of("changepoint", locals())
        return results.table(self._compute(other, request))

    @verb
    def outliers(
        self,
        other: Data | None = None,
        *,
        top: int | None = None,
        confidence_level: float = 0.95,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        min_periods: int | None = None,
        numeric_only: bool = False,
        covar: Covariates = None,
    ) -> pd.DataFrame:
        """List the rows that lie outside the ellipse of each spatial sign correlation.

        They lie far out, whether or not they move ``df.corr()``. For the one row that moves it
        most, see ``overview``. The index holds the pair and the row's own labels. With
        ``covar``, all columns but the values are those of the residuals.

        Parameters
        ----------
        top : int, optional
            Return only so many rows, those with the strongest pull. The others take no memory.
        confidence_level : float, default 0.95
            A pair of clean normal data lists no row with at least about this chance.

        Examples
        --------
        >>> df.loc["2024-02-01", "b"] = 700
        >>> df.sscor.outliers(top=1)[["pearson", "pearson_inliers"]].round(2)
                              pearson  pearson_inliers
        var1 var2 time
        b    c    2024-02-01     0.01             0.48
        """
        request = engine.Request.of("outliers", locals())
        if self._has(Lags):
            raise ValueError("outliers takes no lags. Pass the shifted data as `other` instead.")
        listed = self._compute(other, request)
        first, second = self._sides(other, request)
        x_values = as_given(first)
        return results.listing(listed, x_values, x_values if second is None else as_given(second))

    @verb
    def corrwith(
        self,
        other: Data,
        *,
        axis: Literal[0, 1, "index", "rows", "columns"] = 0,
        drop: bool = False,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        weights: Weights = None,
        covar: Covariates = None,
    ) -> Any:
        """Estimate the spatial sign correlation of columns that have the same label.

        Parameters
        ----------
        other : DataFrame or Series
            Rows are matched by label. A Series on either side is paired with every column.
        axis : {0, 1, "index", "rows", "columns"}, default 0
            With 1 or "columns", rows are paired with rows, and the columns are the observations.
            Weights and covariates then belong to the columns. Groups take only 0.
        drop : bool, default False
            Leave out the labels that only one frame has, rather than give NaN.

        Returns
        -------
        Series or float
            As from ``DataFrame.corrwith``. Groups give a row each.

        Examples
        --------
        >>> df.sscor.corrwith(df[["b", "c"]].diff()).round(2).to_dict()
        {'b': 0.75, 'c': 0.63, 'a': nan}
        """
        request = engine.Request.of("corr", locals())
        check_choice("drop", drop, (True, False))
        check_choice("axis", axis, (0, 1, "index", "rows", "columns"))
        require_labelled(other, "other")
        if axis in (0, "index", "rows"):
            return self._corrwith(other, drop, request)

        if self._steps or self._obj.ndim == 1:
            raise ValueError("axis=1 needs a frame, and no groups. Call it on df.sscor itself.")
        first, second = self._obj, other
        if numeric_only:
            validate([Argument("self", first), Argument("other", second)], request.reading)
            first = numeric_columns(first)
            second = numeric_columns(second)
        request = request.with_options(numeric_only=False)  # mixed columns give rows of objects
        return Windowless(first.T)._corrwith(second.T, drop, request)

    def _corrwith(self, other: Data, drop: bool, request: engine.Request) -> Any:
        variables, partner = self._sides(other, request)
        if not (isinstance(variables, pd.DataFrame) and isinstance(partner, pd.DataFrame)):
            return results.matrix(self._compute(other, request))
        cells = self._compute(other, request, matched=True)
        rho = cells.fields["rho"]
        labels = cells.x.labels[cells.positions()[0]]
        rest = variables.columns.union(levels_like(variables.columns, partner.columns)).difference(
            labels
        )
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
        variables = self._obj if self._chosen is None else self._chosen
        if not isinstance(variables, pd.DataFrame):
            raise InputError("This is a Series, which has no columns to choose from.")
        labels = [key] if isinstance(key, Hashable) else list(key)
        if absent := [label for label in labels if label not in variables.columns]:
            raise KeyError(
                f"No column {listed(absent)}. Choose among {listed(variables.columns, 20)}."
            )
        view = copy.copy(self)
        view._chosen = variables[key] if isinstance(key, Hashable) else variables.loc[:, labels]
        return view
