"""The rolling and expanding views."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arrays import Ints
from .._base.errors import InputError
from .._base.helptext import with_options
from .._engine.problem import Rows
from .._input.request import Location, Margins, Method, Request, Scale, check_choice
from . import results
from .alignment import Aligned
from .bounds import Window
from .cells import Cells, Selection
from .grouping import Grouping, without_columns
from .variables import Data, Index, Variables
from .verbs import Verbs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Rolling(Verbs):
    """Windows of rows, within groups if there are any. Each window is fitted afresh."""

    def __init__(self, obj: Data, window: Window, grouping: Grouping | None = None) -> None:
        super().__init__(obj)
        self._window, self._grouping = window, grouping
        # Rows that only `other` has would lack a stamp or a group.
        self._join = "outer" if window.on is None and grouping is None else "left"
        self._stamps = None if window.on is None else _stamps(obj, window.on)

    def _details(self) -> dict[str, Any]:
        groups = None if self._grouping is None else len(self._grouping.keys)
        return {**vars(self._window), "center": self._window.center or None, "groups": groups}

    def _without_keys(self, obj: Data) -> Data:
        if self._grouping is not None:
            obj = without_columns(obj, self._grouping.key_columns)
        on = self._window.on
        return obj if on is None or isinstance(on, pd.Index) else without_columns(obj, [on])

    def _compute(self, other: Data | None, request: Request, matched: bool = False) -> Cells:
        if request.min_periods is None:
            request = dataclasses.replace(request, min_periods=self._window.least_rows)
        return super()._compute(other, request, matched)

    def _shown(self, rows: Aligned, other: Variables) -> Ints:
        """Choose the aligned rows that label a window. Beside a Series, pandas keeps a frame's."""
        own = rows.left if other.is_series else rows.right
        if own is None or other.is_series == (self._obj.ndim == 1):
            return np.arange(len(rows.index))
        return np.argsort(own, kind="stable")[np.count_nonzero(own < 0) :]

    def _select(self, rows: Aligned, other: Variables) -> Selection:
        stamps, step = rows.index, self._window.step
        if self._stamps is not None:
            stamps = self._stamps if rows.left is None else self._stamps[rows.left]
        if self._grouping is None:
            shown = self._shown(rows, other)[::step]
            starts, stops = (each[shown] for each in self._window.bounds(stamps))
            part = Rows(starts, stops, rows.left, rows.right)
            return Selection([part], rows.index.take(shown))
        groups, order = self._grouping.rows(rows)
        pieces = [np.empty((4, 0), np.int64)]
        for group, (start, stop) in enumerate(zip(groups.starts, groups.stops, strict=True)):
            members = order[start:stop]
            first, last = (each[::step] for each in self._window.bounds(stamps[members]))
            numbers = np.full(len(first), group)
            pieces.append(np.stack([first + start, last + start, numbers, members[::step]]))
        starts, stops, numbers, labelled = np.concatenate(pieces, axis=1)
        keys = results.side_by_side(self._grouping.keys, numbers, rows.index, labelled)
        return Selection([Rows(starts, stops, groups.left, groups.right)], keys)

    @with_options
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
        request = Request.of("corr", locals())
        check_choice("pairwise", pairwise, (True, False, None))
        if other is None and self._obj.ndim == 1:
            return results.matrix(self._compute(self._obj, request), request)
        frames = self._obj.ndim == 2 and isinstance(other, pd.DataFrame | None)
        if frames and not (other is None if pairwise is None else pairwise):
            return _matched(self._compute(other, request, matched=True), request)
        cells = self._compute(other, request)
        result = results.matrix(cells, request, transposed=True)
        # pandas sorts this one layout.
        return result.sort_index() if frames and cells.y.labels.nlevels > 1 else result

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

        table = self.ci(other, **options)
        groups = 0 if self._grouping is None else self._grouping.keys.nlevels
        stamps = None
        if self._stamps is not None and self._obj.index.is_unique:
            stamps = pd.Series(self._stamps, self._obj.index)
        return curves.through_time(
            table, range(groups, groups + self._obj.index.nlevels), stamps, ax
        )


class Expanding(Rolling):
    """Windows from the first row on. The cost grows with the square of the number of rows."""


def _stamps(obj: Data, on: Any) -> Index:
    if isinstance(on, pd.Index) and len(on) == len(obj):
        return on
    if not isinstance(on, Hashable):
        raise InputError("on= must be a label, or an Index with one entry for each row.")
    if isinstance(obj, pd.DataFrame) and list[Hashable](obj.columns).count(on) == 1:
        return pd.Index(obj[on])
    if on in obj.index.names:
        return obj.index.get_level_values(obj.index.names.index(on))
    raise InputError(f"on= must name one column or index level, or be an Index; got {on!r}")


def _matched(cells: Cells, request: Request) -> Any:
    labels = cells.x.labels
    result = results.by_label(cells.fields["rho"], cells.keys, labels[cells.pairs.left], request)
    if labels.equals(cells.y.labels):
        return result
    if not (labels.is_unique and cells.y.labels.is_unique):
        raise InputError("Columns with repeated labels cannot be matched. Pass pairwise=True.")
    return result.reindex(columns=labels.union(cells.y.labels))
