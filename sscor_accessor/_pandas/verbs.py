"""The three verbs, written once for the accessors and all their views."""

from __future__ import annotations

from typing import Any

import pandas as pd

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
    WhichPairs,
)
from . import results
from .alignment import Aligned, Join, align
from .cells import Cells, Selection, compute
from .variables import Data, Variables, read


class Verbs:
    """``corr``, ``ci`` and ``test`` over all rows. A view overrides ``_select``."""

    _join: Join = "inner"
    _series_needs_other = True

    def __init__(self, obj: Data) -> None:
        self._obj = obj

    def _details(self) -> dict[str, Any]:
        """Return what the repr says of the view."""
        return {}

    def __repr__(self) -> str:
        return describe(self, self._obj, self._obj.shape, self._details())

    def _without_keys(self, obj: Data) -> Data:
        """Drop the columns that the view uses to choose rows."""
        return obj

    def _select(self, rows: Aligned, other: Variables) -> Selection:
        """Choose ranges among the aligned rows."""
        return Selection([Rows.whole(len(rows.index), rows.left, rows.right)])

    def _read(self, other: Data | None, request: Request) -> tuple[Variables, Variables | None]:
        x = read(self._without_keys(self._obj), request)
        return x, None if other is None else read(self._without_keys(other), request, "other")

    def _compute(self, other: Data | None, request: Request, matched: bool = False) -> Cells:
        if other is None and self._obj.ndim == 1 and self._series_needs_other and not matched:
            raise InputError("A Series is one variable. Pass the Series or frame to pair it with.")
        x, y = self._read(other, request)
        rows = Aligned(x.index) if y is None else align(x.index, y.index, self._join)
        return compute(x, y, self._select(rows, y or x), request, matched)

    @with_options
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
        return results.matrix(self._compute(other, request), request)

    @with_options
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
        dependence: Dependence = "iid",
        pairs: WhichPairs = "unique",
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
        return results.table(self._compute(other, request), request)

    @with_options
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
        dependence: Dependence = "iid",
        pairs: WhichPairs = "unique",
        rho0: float = 0.0,
        p_adjust: Adjustment | None = None,
        permutations: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Test each correlation against ``rho0``.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``corr``.

        Returns
        -------
        DataFrame
            The table of ``ci``, then ``statistic`` (z) and ``p_value``.

        Examples
        --------
        >>> list(df.sscor.test(p_adjust="holm"))
        ['rho', 'n', 'se', 'ci_low', 'ci_high', 'statistic', 'p_value', 'p_adjusted']
        """
        request = Request.of("test", locals())
        return results.table(self._compute(other, request), request)
