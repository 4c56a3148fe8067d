"""The rolling, expanding and exponential views."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .._base.errors import InputError, listed
from .._engine import engine
from .._input import decorators
from .._input.decorators import verb
from .._input.options import Location, Margins, Method, Scale, Shrinkage, TimeUnit, check_choice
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
        reweight: bool = False,
        min_periods: int | None = None,
        numeric_only: bool = False,
        method: Method = "pairwise",
        psd: bool = False,
        shrinkage: Shrinkage = None,
        weights: Weights = None,
        covar: Covariates = None,
    ) -> Any:
        """Estimate the spatial sign correlation in each window.

        Parameters
        ----------
        pairwise : bool, optional
            For two frames: True pairs every column with every other, and False matches columns
            by label. The default is True without ``other`` and False with it.

        Returns
        -------
        DataFrame or Series
            In the layouts of pandas' ``Rolling.corr``.

        Examples
        --------
        >>> df["a"].sscor.rolling(30).corr(df["b"]).tail(3).round(2).tolist()
        [0.4, 0.41, 0.32]
        """
        return self._matrices(other, pairwise, engine.Request.of("corr", locals()))

    @verb
    def cov(
        self,
        other: Data | None = None,
        pairwise: bool | None = None,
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
        """Estimate a robust covariance in each window, from the spatial sign correlation.

        Returns
        -------
        DataFrame or Series
            In the layouts of ``corr``, with the same meaning of ``pairwise``.

        Examples
        --------
        >>> df["a"].sscor.rolling(30).cov(df["b"]).tail(3).round(2).tolist()
        [1.09, 1.32, 1.0]
        """
        return self._matrices(other, pairwise, engine.Request.of("cov", locals()))

    def _matrices(self, other: Data | None, pairwise: bool | None, request: engine.Request) -> Any:
        check_choice("pairwise", pairwise, (True, False, None))
        variables, partner = self._sides(other, request)
        if other is None and variables.ndim == 1 and not self._has(Lags):
            other = variables
        frames = variables.ndim == 2 and isinstance(other, pd.DataFrame | None)
        if frames and not (other is None if pairwise is None else pairwise):
            cells = self._compute(other, request, matched=True)
            return _matched(cells, variables, variables if partner is None else partner)
        cells = self._compute(other, request)
        result = results.matrix(cells, transposed=True)
        # pandas sorts this one layout.
        return result.sort_index() if frames and cells.y.labels.nlevels > 1 else result

    @decorators.plot(Verbs.ci)
    def plot(
        self,
        other: Data | None = None,
        *,
        kind: Literal["corr", "slope"] = "corr",
        per: TimeUnit | None = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw each pair's estimate and band through time. It takes the options of ``ci``.

        Parameters
        ----------
        kind : {"corr", "slope"}, default "corr"
            "slope" draws the slope on ``other``, such as a rolling beta. It takes only those
            options that ``slope`` has too.

        Examples
        --------
        >>> ax = df["a"].sscor.rolling(30).plot(df["b"])
        >>> ax = df["a"].sscor.rolling(30).plot(df["b"], kind="slope")
        """
        from .._plot import curves

        check_choice("kind", kind, ("corr", "slope"))
        method = Verbs.slope if kind == "slope" else Verbs.ci
        defaults = decorators.defaults(method)
        if per is not None:
            options["per"] = per
        if unknown := [name for name in options if name not in defaults]:
            raise TypeError(f'plot(kind="{kind}") has no option {listed(unknown)}. Leave it out.')
        compute = self._regress if kind == "slope" else self._compute
        result = compute(other, engine.Request.of(method.__name__, defaults | options))
        first = self._levels_before(Windows)
        stamps = None if result.stamps is None else result.stamps.repeat(result.pairs.size)
        along = range(first, first + self._obj.index.nlevels)
        grows = isinstance(self, Expanding | ExponentialMovingWindow)
        return curves.through_time(results.table(result), along, stamps, grows, ax)


class Expanding(Rolling):
    """Windows from the first row on. The cost grows with the square of the number of rows."""


class ExponentialMovingWindow(Rolling):
    """Windows whose rows weigh less as they age. Each is a fresh weighted fit."""


def _matched(cells: Result, variables: Any, partner: Any) -> Any:
    labels = cells.x.labels[cells.positions()[0]]
    result = results.by_label(cells.fields["rho"], cells, labels)
    first = variables.columns
    second = levels_like(variables.columns, partner.columns)
    if first.equals(second):
        return result
    if not (first.is_unique and second.is_unique):
        raise InputError("Columns with repeated labels cannot be matched. Pass pairwise=True.")
    return result.reindex(columns=first.union(second))
