"""``DataFrame.sscor`` and ``Series.sscor``."""

from __future__ import annotations

import dataclasses

import pandas as pd

from .._base.errors import InputError
from .._engine import engine
from .._engine.data.problem import aligned
from .._engine.sequence import compute
from .._input.decorators import verb
from .._input.options import (
    Adjustment,
    Alternative,
    DependenceName,
    Location,
    Margins,
    Scale,
    WhichPairs,
)
from .._input.times import stamps_of
from . import results, samples
from .alignment import Aligned, align
from .base import View
from .compute import PandasHost
from .plots import Plots
from .row_data import Clusters, Covariates, Weights
from .row_labels import about_rows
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
        """Test whether each pair has the same spatial sign correlation in several samples.

        Parameters
        ----------
        *others : DataFrame or Series
            The further samples, with the same columns in any order.

        Examples
        --------
        >>> df.iloc[:50].sscor.compare(df.iloc[50:])["p_value"].round(2).tolist()
        [0.9, 0.95, 0.91]
        """
        request = engine.Request.of("compare", locals())
        request.inference.check_samples(1 + len(others))
        if other is None and self._obj.ndim == 1:
            raise InputError("A Series is one variable. Name its partner with other=.")
        for sample in others:
            require_labelled(sample, "a sample")
        first, y = self._read(other, request, samples=others)
        rest = [read(View(s)._sides(None, request)[0], request.reading, "a sample") for s in others]
        x, selection = samples.concatenate([first, *rest], y)
        if request.inference.paired:
            selection = samples.paired(selection, first.index.append([each.index for each in rest]))
        host = PandasHost(x, y, selection, request, [self._obj, *others], other)
        return results.table(compute(host, request))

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

        Parameters
        ----------
        other : DataFrame or Series, optional
            Further variables. Rows are matched by label.

        Examples
        --------
        >>> df.sscor.sscm()["a"].round(2).tolist()
        [0.35, 0.08, 0.08]
        """
        request = engine.Request.of("sscm", locals())
        x, y = self._read(other, request)
        joined = Aligned(x.index) if y is None else align(x.index, y.index, "inner")
        variables = aligned(x.variables, None if y is None else y.variables, joined.rows)
        labels = x.labels if y is None else x.labels.append(y.labels)
        matrix = engine.sscm(variables, request, list(labels).__getitem__)
        return results.stamped(pd.DataFrame(matrix, labels.copy(), labels.copy()), request.attrs)

    @verb
    def diagnose(self, *, numeric_only: bool = False) -> pd.DataFrame:
        """Check each variable against the assumptions of the spatial sign correlation.

        Examples
        --------
        >>> df.cumsum().sscor.diagnose()["autocorrelation"].round(2).tolist()
        [0.81, 0.61, 0.83]
        """
        request = engine.Request.of("diagnose", locals())
        x, _ = self._read(None, request)
        info = dataclasses.replace(
            about_rows([self._obj], x.index, x.labels, numeric_only),
            x_labels=x.labels,
            names_variables=not x.is_series and x.labels.is_unique,
            stamps=stamps_of(x.index),
        )
        fields = engine.diagnose(x.variables.values, info)
        return results.stamped(pd.DataFrame(fields, x.labels.copy()), request.attrs)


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
