"""``DataFrame.sscor`` and ``Series.sscor``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._base.errors import InputError
from .._base.helptext import with_options
from .._engine.inference import check_samples
from .._engine.problem import Rows
from .._engine.solve import aligned, solve_sscm
from .._input.request import (
    Adjustment,
    Alternative,
    Dependence,
    Location,
    Margins,
    Request,
    Scale,
    WhichPairs,
    check_choice,
    check_lags,
)
from . import results, samples
from .alignment import Aligned, align
from .bounds import Closed, Window, WindowSize
from .cells import compute, report_ties
from .grouping import Grouping
from .groups import GroupBy
from .lags import Lagged
from .plots import Plots
from .variables import Data, read, require_labelled
from .verbs import Verbs
from .windows import Expanding, Rolling


class _Accessor(Verbs):
    """What frames and Series share."""

    @with_options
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
            Or a float, for a Series with a Series.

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
        if self._obj.ndim == 1 or not isinstance(other, pd.DataFrame):
            return results.matrix(self._compute(other, request), request)
        cells = self._compute(other, request, matched=True)
        rho, labels = cells.fields["rho"], cells.x.labels[cells.pairs.left]
        rest = cells.x.labels.union(cells.y.labels).difference(labels)
        if len(rest) and not drop:
            rho, labels = np.hstack([rho, np.full((1, len(rest)), np.nan)]), labels.append(rest)
        return results.by_label(rho, None, labels, request)

    @with_options
    def compare(
        self,
        *others: Data,
        other: Data | None = None,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
        alternative: Alternative = "two-sided",
        dependence: Dependence = "iid",
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
    ) -> pd.DataFrame:
        """Test whether each pair has the same correlation in independent samples.

        A sample without an estimate takes no part, and lowers ``dof``.

        Parameters
        ----------
        *others : DataFrame or Series
            The further samples, with the same columns in any order.
        other : DataFrame or Series, optional
            Paired with each sample, aligned by row label. Samples that are Series need it.

        Returns
        -------
        DataFrame
            A row for each pair: ``statistic`` (chi-squared), ``dof``, ``p_value`` and total ``n``.

        Examples
        --------
        >>> df.iloc[:50].sscor.compare(df.iloc[50:])["n"].tolist()
        [100, 100, 100]
        """
        request = Request.of("compare", locals())
        check_samples(1 + len(others), request)
        if other is None and self._obj.ndim == 1:
            raise InputError("A Series is one variable. Name its partner with other=.")
        first, y = self._read(other, request)
        rest = [read(sample, request, "a sample") for sample in others]
        x, selection = samples.concatenate([first, *rest], y)
        return results.table(compute(x, y, selection, request), request)

    @with_options
    def sscm(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        min_periods: int | None = None,
        numeric_only: bool = False,
    ) -> pd.DataFrame:
        """Return the spatial sign covariance matrix of all scaled variables.

        It uses the rows that are complete in all of them. With ``scale=None`` it is the plain
        SSCM. Its trace is 1, less the share of rows that lie at the centre.

        Parameters
        ----------
        other : DataFrame or Series, optional
            Further variables, aligned by row label.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> float(np.trace(df.sscor.sscm()).round(12))
        1.0
        """
        request = Request.of("corr", locals())
        x, y = self._read(other, request)
        rows = Aligned(x.index) if y is None else align(x.index, y.index, "inner")
        whole = Rows.whole(len(rows.index), rows.left, rows.right)
        matrix, ties = solve_sscm(aligned(x.series, y.series if y else None, whole), request)
        report_ties(ties, x, y)
        labels = x.labels if y is None else x.labels.append(y.labels)
        return results.stamped(pd.DataFrame(matrix, labels.copy(), labels.copy()), request)

    @with_options
    def diagnose(self, *, numeric_only: bool = False) -> pd.DataFrame:
        """Check each variable against the assumptions behind the intervals and tests.

        Returns
        -------
        DataFrame
            A row for each variable: ``n``; ``missing``; ``scale`` (Qn, or MAD where ties make Qn
            zero); ``ties``, the share of values that equal another; quartile ``skewness``; the
            lag-1 ``autocorrelation`` of the signs about the median; and ``advice``, the options
            to pass, or an empty string.

        Examples
        --------
        >>> df.cumsum().sscor.diagnose().loc["a", "advice"].endswith('dependence="serial"')
        True
        """
        request = Request.of("corr", locals())
        from .._engine.diagnosis import Diagnosis, diagnose

        x = read(self._obj, request)
        rows = [diagnose(series) for series in x.series.values]
        return results.stamped(pd.DataFrame(rows, x.labels.copy(), Diagnosis._fields), request)

    def rolling(
        self,
        window: WindowSize,
        min_periods: int | None = None,
        center: bool = False,
        on: Any = None,
        closed: Closed | None = None,
        step: int | None = None,
    ) -> Rolling:
        """Return a view of moving windows. They hold the same rows as those of pandas.

        Parameters
        ----------
        window : int, str, timedelta, offset or BaseIndexer
            A number of rows, or a span of time such as "90D".
        min_periods : int, optional
            The fewest complete rows that give an estimate; never below 4. The default is the
            window for a number of rows.
        center : bool, default False
            Label each window at its middle rather than its end.
        on : label or Index, optional
            Take the time stamps from this column or index level. The column is no variable.
        closed : {"right", "left", "both", "neither"}, optional
            Which ends belong to the window. The default is "right".
        step : int, optional
            Fit only every ``step``-th window, from the first.

        Returns
        -------
        Rolling
            A view with ``corr``, ``ci``, ``test`` and ``plot``.

        Examples
        --------
        >>> df["a"].sscor.rolling("30D", step=25).ci(df["b"])["n"].tolist()
        [1, 26, 30, 30]
        """
        return Rolling(self._obj, Window.rolling(window, min_periods, center, on, closed, step))

    def expanding(self, min_periods: int | None = None) -> Expanding:
        """Return a view of the windows from the first row to each row.

        Every window is fitted afresh, so the cost is quadratic: ten times the rows take a hundred
        times as long. ``rolling(len(df), min_periods=4, step=k)`` fits every k-th only.

        Parameters
        ----------
        min_periods : int, optional
            The fewest complete rows that give an estimate; never below 4.

        Returns
        -------
        Expanding
            A view with ``corr``, ``ci``, ``test`` and ``plot``.

        Examples
        --------
        >>> bool(df["a"].sscor.expanding().corr(df["b"]).iloc[-1] == df["a"].sscor.corr(df["b"]))
        True
        """
        return Expanding(self._obj, Window(min_periods=min_periods))

    def groupby(
        self,
        by: Any = None,
        *,
        level: Any = None,
        sort: bool = True,
        observed: bool = True,
        dropna: bool = True,
    ) -> GroupBy:
        """Return a view of groups of rows.

        Parameters
        ----------
        by, level, sort, observed, dropna
            As in ``DataFrame.groupby``. Columns that are keys are no variables.

        Returns
        -------
        GroupBy
            A view with ``corr``, ``ci``, ``test``, ``compare`` and ``rolling``.

        Examples
        --------
        >>> df["a"].sscor.groupby(df.index.month).ci(df["b"])["n"].tolist()
        [31, 29, 31, 9]
        """
        grouping = Grouping.of(
            self._obj, by, level=level, sort=sort, observed=observed, dropna=dropna
        )
        return GroupBy(self._obj, grouping)

    def lagged(self, lags: int | Iterable[int]) -> Lagged:
        """Return a view for auto- and cross-correlation.

        Lag k pairs this object with ``other.shift(k)``: at a positive lag, ``other`` leads.
        Without ``other``, the object is paired with its own shift.

        Parameters
        ----------
        lags : int or iterable of int
            Shifts, in rows. An integer is that one lag.

        Returns
        -------
        Lagged
            A view with ``corr``, ``ci``, ``test`` and ``plot``.

        Examples
        --------
        >>> df["a"].sscor.lagged(range(3)).ci()["n"].tolist()
        [100, 99, 98]
        """
        return Lagged(self._obj, check_lags(lags))


@pd.api.extensions.register_dataframe_accessor("sscor")
class DataFrameAccessor(_Accessor):
    """Robust correlation of a frame's columns: ``df.sscor``, or ``DataFrameAccessor(df)``."""

    @property
    def plot(self) -> Plots:
        """The plots ``heatmap``, ``intervals`` and ``pair``. They need the extra ``plot``."""
        return Plots(self._obj)


@pd.api.extensions.register_series_accessor("sscor")
class SeriesAccessor(_Accessor):
    """Robust correlation of a Series with other data: ``s.sscor``, or ``SeriesAccessor(s)``."""
