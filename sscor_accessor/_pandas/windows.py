"""The rolling, expanding and exponential views."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base import calls
from .._base.calls import verb
from .._base.errors import InputError
from .._engine.request import Request
from .._input.options import Location, Margins, Method, Scale, Shrinkage, check_choice
from . import results
from .alignment import levels_like
from .compute import Result
from .row_data import Covariates, Weights
from .steps import Lags, Windows
from .variables import Data
from .verbs import Selectable, Verbs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Rolling(Verbs, Selectable):
    """Windows of rows, within groups if there are any. Each window is fitted afresh."""

    @verb
    def corr(
        self,
        other: Data | None = None,
        pairwise: bool | None = None,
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
        """Estimate the correlation in each window, in the layouts of pandas' ``Rolling.corr``.

        Parameters
        ----------
        other : DataFrame or Series, optional
            Aligned by row label before the windows are found.
        pairwise : bool, optional
            For two frames: True pairs every column with every other, and False matches columns
            by label. The default is True without ``other`` and False with it.

        Returns
        -------
        DataFrame or Series
            A row for each window. If pairwise, a row for each window and column of ``other``.

        Examples
        --------
        >>> df.sscor.rolling(30).corr().shape
        (300, 3)
        >>> df.sscor.rolling(30).corr(df["a"]).shape
        (100, 3)
        """
        return self._matrices(other, pairwise, Request.of("corr", locals()))

    @verb
    def cov(
        self,
        other: Data | None = None,
        pairwise: bool | None = None,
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
        """Estimate the covariance in each window, in the layouts of ``corr``.

        Parameters
        ----------
        other, pairwise
            As in ``corr``. Only the whole matrix of one frame is shrunk.

        Returns
        -------
        DataFrame or Series

        Examples
        --------
        >>> beta = df["a"].sscor.rolling(30).cov(df["b"]) / df["b"].sscor.rolling(30).cov()
        """
        return self._matrices(other, pairwise, Request.of("cov", locals()))

    def _matrices(self, other: Data | None, pairwise: bool | None, request: Request) -> Any:
        check_choice("pairwise", pairwise, (True, False, None))
        own, partner = self._sides(other, request)
        if other is None and own.ndim == 1 and not self._has(Lags):
            other = own
        frames = own.ndim == 2 and isinstance(other, pd.DataFrame | None)
        if frames and not (other is None if pairwise is None else pairwise):
            cells = self._compute(other, request, matched=True)
            return _matched(cells, own, own if partner is None else partner)
        cells = self._compute(other, request)
        result = results.matrix(cells, transposed=True)
        # pandas sorts this one layout.
        return result.sort_index() if frames and cells.y.labels.nlevels > 1 else result

    @calls.plot(Verbs.ci)
    def plot(self, other: Data | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw each pair's estimate through time, with its confidence band.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``ci``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        **options
            Any option of ``ci``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = df["a"].sscor.rolling(30).plot(df["b"])
        """
        from .._plot import curves

        request = Request.of("ci", calls.defaults(Verbs.ci) | options)
        result, first = self._compute(other, request), self._levels_before(Windows)
        stamps = None if result.stamps is None else result.stamps.repeat(result.pairs.size)
        along = range(first, first + self._obj.index.nlevels)
        return curves.through_time(results.table(result), along, stamps, ax)


class Expanding(Rolling):
    """Windows from the first row on. The cost grows with the square of the number of rows."""


class ExponentialMovingWindow(Rolling):
    """Windows whose rows weigh less as they age. Each is a fresh weighted fit."""


def _matched(cells: Result, own: Any, partner: Any) -> Any:
    labels = cells.x.labels[cells.positions()[0]]
    result = results.by_label(cells.fields["rho"], cells, labels)
    first, second = own.columns, levels_like(own.columns, partner.columns)
    if first.equals(second):
        return result
    if not (first.is_unique and second.is_unique):
        raise InputError("Columns with repeated labels cannot be matched. Pass pairwise=True.")
    return result.reindex(columns=first.union(second))
