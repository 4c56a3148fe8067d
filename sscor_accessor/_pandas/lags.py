"""The lagged view."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base.arrays import Ints
from .._engine.problem import Rows
from .alignment import Aligned
from .cells import Selection
from .variables import Data, Variables
from .verbs import Verbs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Lagged(Verbs):
    """Lag k pairs this object with ``other.shift(k)``, or with its own shift."""

    _series_needs_other = False

    def __init__(self, obj: Data, lags: Ints) -> None:
        super().__init__(obj)
        self._lags = lags

    def _details(self) -> dict[str, Any]:
        return {"lags": self._lags.tolist()}

    def _select(self, rows: Aligned, other: Variables) -> Selection:
        left, right = rows.positions()
        parts = [Rows.lagged(left, right, lag, len(other.index)) for lag in self._lags]
        return Selection(parts, pd.Index(self._lags, name="lag"), self._lags)

    def plot(self, other: Data | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw each pair's estimate against the lag, with its confidence band.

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
        >>> ax = df["a"].sscor.lagged(range(-5, 6)).plot(df["b"])
        """
        from .._plot import curves

        return curves.by_lag(self.ci(other, **options), ax)
