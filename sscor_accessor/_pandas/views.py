"""The steps that a view offers next, and the grouped and lagged views.

A view's class follows from its last step alone.
"""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._base.calls import advisory
from .._base.errors import InputError
from .._engine import engine
from .._engine.selection import Split
from .._input import decorators
from .._input.decay import Decay
from .._input.decorators import verb, view
from .._input.lags import Lag, check_lags
from .._input.lost_rows import check_labels
from .._input.options import (
    Adjustment,
    Alternative,
    DependenceName,
    Location,
    Margins,
    Scale,
    WhichPairs,
)
from .._input.windows import Closed, Window, WindowSize, require_stamps
from . import results
from .base import View
from .grouping import Grouping
from .row_data import Clusters, Covariates, Weights
from .row_labels import require_timed_index, stamps_from
from .steps import Groups, Lags, Windows
from .variables import Data
from .verbs import Selectable, Verbs, Windowless
from .windows import Expanding, ExponentialMovingWindow, Rolling

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CanRoll(View):
    """A view that windows can follow."""

    def _rolled(self, kind: type[Rolling], window: Window | Decay, on: Any = None) -> Any:
        if on is None and isinstance(window, Window) and window.by_time and len(self._obj):
            require_timed_index(self._obj, f"The window {window.window!r}", "on")
        stamps = None if on is None else stamps_from(self._obj, on, "on")
        columns = [] if on is None or isinstance(on, pd.Index) else [on]
        return self._then(kind, Windows(window, stamps, columns))

    @view
    def rolling(
        self,
        window: WindowSize,
        min_periods: int | None = None,
        center: bool = False,
        on: Any = None,
        closed: Closed | None = None,
        step: int | None = None,
    ) -> Rolling:
        """Return moving windows. They hold the same rows as those of pandas.

        The result has ``corr``, ``ci``, ``test``, ``slope`` and ``cov``.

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
            Take the time stamps from this column or index level. Such a column is left out.
        closed : {"right", "left", "both", "neither"}, optional
            Which ends belong to the window. The default is "right".
        step : int, optional
            Fit only every ``step``-th window, from the first.

        Examples
        --------
        >>> df["a"].sscor.rolling("30D", step=25).ci(df["b"])["n"].tolist()
        [1, 26, 30, 30]
        """
        if window is None:
            raise ValueError("window must be an integer, a time offset or a BaseIndexer, not None")
        return self._rolled(Rolling, Window(window, min_periods, center, on, closed, step), on)

    @view
    def expanding(self, min_periods: int | None = None) -> Expanding:
        """Return the windows from the first row to each row.

        Every window is fitted afresh, so the cost is quadratic: ten times the rows take a hundred
        times as long. ``rolling(len(df), min_periods=4, step=k)`` fits every k-th only.

        Parameters
        ----------
        min_periods : int, optional
            The fewest complete rows that give an estimate; never below 4.

        Examples
        --------
        >>> bool(df["a"].sscor.expanding().corr(df["b"]).iloc[-1] == df["a"].sscor.corr(df["b"]))
        True
        """
        return self._rolled(Expanding, Window(min_periods=min_periods))

    @view
    def ewm(
        self,
        com: float | None = None,
        span: float | None = None,
        halflife: float | str | datetime.timedelta | None = None,
        alpha: float | None = None,
        min_periods: int | None = 0,
        times: Any = None,
    ) -> ExponentialMovingWindow:
        """Return exponentially weighted windows, with the layouts of ``rolling``.

        The weights are those of pandas with ``adjust=True``. Rows with less than 1e-4 of the
        newest one's weight are left out. While a pair has no new row, its estimate holds.

        Parameters
        ----------
        com, span, halflife, alpha
            The decay, as in ``DataFrame.ewm``. Give exactly one.
        min_periods : int, default 0
            The fewest complete rows so far that give an estimate; never below 4.
        times : label, Index, Series or array, optional
            A rising time stamp for each row; ``halflife`` is then a duration such as "30D". If
            you name a column, it is left out of the correlations.

        Examples
        --------
        >>> df["a"].sscor.ewm(halflife=5).ci(df["b"])["n_eff"].round().tolist()[-1]
        14.0
        """
        least = 0 if min_periods is None else min_periods
        decay = Decay(com, span, halflife, alpha, least, times is not None)
        if isinstance(times, pd.Series) and not times.index.equals(self._obj.index):
            raise InputError("times= must have the row labels of the data. Reindex it.")
        times = pd.Index(times) if isinstance(times, pd.Series | np.ndarray) else times
        if times is not None:
            require_stamps(stamps_from(self._obj, times, "times"), "times=")
        return self._rolled(ExponentialMovingWindow, decay, times)


class CanGroup(View):
    """A view that groups can follow."""

    @view
    def groupby(
        self,
        by: Any = None,
        *,
        level: Any = None,
        sort: bool = True,
        observed: bool = True,
        dropna: bool = True,
    ) -> GroupBy:
        """Return groups of rows. Windows and lags after it stay within the groups.

        Parameters
        ----------
        by, level, sort, observed, dropna
            As in ``DataFrame.groupby``. Columns that are keys are left out of the correlations.

        Examples
        --------
        >>> df["a"].sscor.groupby(df.index.month).ci(df["b"])["n"].tolist()
        [31, 29, 31, 9]
        """
        for key in by if isinstance(by, list) else [by]:
            if isinstance(key, pd.Series):
                advisory(check_labels, self._obj.index, key.index, "the keys")
        options = {"level": level, "sort": sort, "observed": observed, "dropna": dropna}
        grouping = Grouping.of(self._obj, lambda obj: obj.groupby(by, **options))
        return self._then(GroupBy, Groups(grouping))

    @view
    def resample(
        self,
        rule: Any,
        *,
        closed: Literal["right", "left"] | None = None,
        label: Literal["right", "left"] | None = None,
        convention: Literal["start", "end", "s", "e"] | None = None,
        on: Hashable = None,
        level: Hashable = None,
        origin: Any = "start_day",
        offset: Any = None,
    ) -> GroupBy:
        """Return bins of time as groups, with pandas' bins and labels.

        Parameters
        ----------
        rule, closed, label, convention, on, level, origin, offset
            As in ``DataFrame.resample``. The column ``on`` is left out of the correlations.

        Examples
        --------
        >>> df["a"].sscor.resample("MS").ci(df["b"])["n"].tolist()
        [31, 29, 31, 9]
        """
        given = {k: v for k, v in locals().items() if k != "self" and v is not None}
        if on is None and level is None:
            require_timed_index(self._obj, "resample", "level")

        def split(obj: Any) -> Any:
            if on is not None and not len(obj):  # pandas would raise an error here
                return obj.set_index(on).resample(**given | {"on": None})
            return obj.resample(**given)

        grouping = Grouping.of(self._obj, split)
        stamps = None if on is None else stamps_from(self._obj, on, "on")
        return self._then(GroupBy, Groups(grouping, stamps))


class CanLag(View):
    """A view that lags can follow."""

    @view
    def lagged(self, lags: Lag | Iterable[Lag]) -> Lagged:
        """Return lags for auto- and cross-correlation.

        Lag k pairs this object with ``other.shift(k)``: at a positive lag, ``other`` leads.
        Without ``other``, the object is paired with its own shift. After ``groupby``, rows shift
        within each group.

        Parameters
        ----------
        lags : int, str, timedelta or offset, or an iterable of one kind
            Integers count rows, in this object's order. A span of time such as "7D" pairs each row
            with ``other.shift(freq=lag)``, by label. Other index levels must then match too.
            Monthly rows pair by their month, whatever their day. Periods shift by whole periods.

        Examples
        --------
        >>> df["a"].sscor.lagged(range(3)).ci()["n"].tolist()
        [100, 99, 98]
        """
        return self._then(Lagged, Lags(check_lags(lags)))


class GroupBy(Windowless, Selectable, CanRoll, CanLag):
    """Groups of rows. Results have the group keys in front."""

    @verb
    def compare(
        self,
        other: Data | None = None,
        *,
        scale: Scale = "qn",
        location: Location = "spatial_median",
        margins: Margins = "raw",
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        alternative: Alternative = "two-sided",
        dependence: DependenceName | None = None,
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
        paired: bool = False,
        confidence_level: float | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> pd.DataFrame:
        """Test whether each pair has the same spatial sign correlation in all groups.

        With ``paired=True``, the rows of the groups are matched by their labels.

        Examples
        --------
        >>> df.sscor.groupby(df.index.month < 3).compare()["p_value"].round(2).tolist()
        [0.36, 0.82, 0.99]
        """
        request = engine.Request.of("compare", locals())
        groups = next(step for step in self._steps if isinstance(step, Split))
        request.inference.check_samples(len(groups.labels))
        return results.table(self._compute(other, request))


class Lagged(Verbs, Selectable, CanRoll, CanGroup):
    """Lag k pairs this object with ``other.shift(k)``, or with its own shift."""

    @decorators.plot(Verbs.ci)
    def plot(self, other: Data | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw each pair's estimate and band against the lag. It takes the options of ``ci``.

        Examples
        --------
        >>> ax = df["a"].sscor.lagged(range(-5, 6)).plot(df["b"])
        """
        from .._plot import curves

        return curves.by_lag(self.ci(other, **options), self._levels_before(Lags), ax)
