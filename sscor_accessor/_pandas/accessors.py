"""``DataFrame.sscor`` and ``Series.sscor``."""

from __future__ import annotations

import pandas as pd

from .._base.calls import verb
from .._base.errors import InputError
from .._engine.data.labels import LabelInfo
from .._engine.data.problem import aligned
from .._engine.data.ranges import RowRanges
from .._engine.diagnostics.advice import report_ties
from .._engine.diagnostics.diagnose import diagnose
from .._engine.estimate.fit_pairs import fit_sscm
from .._engine.inference.compare import check_samples
from .._engine.request import Request
from .._input.options import (
    IID,
    Adjustment,
    Alternative,
    Dependence,
    Location,
    Margins,
    Scale,
    WhichPairs,
)
from .._input.row_labels import layout_of
from .._input.times import stamps_of
from . import results, samples
from .alignment import Aligned, align
from .base import View
from .compute import compute
from .plots import Plots
from .row_data import Clusters, Covariates, Weights
from .row_labels import row_keys
from .variables import Data, read, require_labelled
from .verbs import Windowless
from .views import CanGroup, CanLag, CanRoll


class _Accessor(Windowless, CanRoll, CanGroup, CanLag):
    """What frames and Series share."""

    @verb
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
        dependence: Dependence = IID,
        pairs: WhichPairs = "unique",
        p_adjust: Adjustment | None = None,
        paired: bool = False,
        confidence_level: float | None = None,
        weights: Weights = None,
        covar: Covariates = None,
        cluster_by: Clusters = None,
    ) -> pd.DataFrame:
        """Test whether each pair has the same correlation in several samples.

        The samples must be independent, or else ``paired``. A sample without an estimate takes no
        part, and lowers ``dof``.

        Parameters
        ----------
        *others : DataFrame or Series
            The further samples, with the same columns in any order.
        other : DataFrame or Series, optional
            Paired with each sample, aligned by row label. Samples that are Series need it.
        confidence_level : float, optional
            With two samples, add their ``difference``, first minus second, and its interval.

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
        check_samples(1 + len(others), request.inference)
        if other is None and self._obj.ndim == 1:
            raise InputError("A Series is one variable. Name its partner with other=.")
        first, y = self._read(other, request)
        for sample in others:
            require_labelled(sample, "a sample")
        rest = [
            read(View(each)._sides(None, request)[0], request.reading, "a sample")
            for each in others
        ]
        x, selection = samples.concatenate([first, *rest], y)
        if request.inference.paired:
            selection = samples.paired(selection, first.index.append([each.index for each in rest]))
        return results.table(compute(x, y, selection, request, [self._obj, *others], other))

    @verb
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
        request = Request.of("sscm", locals())
        x, y = self._read(other, request)
        rows = Aligned(x.index) if y is None else align(x.index, y.index, "inner")
        whole = RowRanges.whole(len(rows.index), rows.left, rows.right)
        matrix, ties = fit_sscm(
            aligned(x.variables, None if y is None else y.variables, whole), request.estimator
        )
        labels = x.labels if y is None else x.labels.append(y.labels)
        report_ties(ties, list(labels).__getitem__, request)
        return results.stamped(pd.DataFrame(matrix, labels.copy(), labels.copy()), request.attrs)

    @verb
    def diagnose(self, *, numeric_only: bool = False) -> pd.DataFrame:
        """Check each variable against the assumptions behind the intervals and tests.

        Returns
        -------
        DataFrame
            A row for each variable: ``n``; ``missing``; ``scale`` (Qn, or MAD where ties make Qn
            zero); ``ties``, the share of values that equal another; quartile ``skewness``; the
            lag-1 ``autocorrelation`` of the signs about the median; and ``advice``, the options
            to pass, after "differences" if it trends, or an empty string.

        Examples
        --------
        >>> df.cumsum().sscor.diagnose().loc["a", "advice"].endswith('dependence="serial"')
        True
        """
        request = Request.of("diagnose", locals())
        x, _ = self._read(None, request)
        keys = row_keys([self._obj], numeric_only)
        info = LabelInfo(
            x.labels,
            layout=layout_of(x.index),
            row_keys=keys,
            stamps=stamps_of(x.index),
        )
        return results.stamped(
            pd.DataFrame(diagnose(x.variables.values, info), x.labels.copy()), request.attrs
        )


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
