"""``DataFrame.sscor.plot``: it computes, and leaves the drawing to ``_plot``."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.errors import InputError, listed
from .._input.request import Adjustment, Request, check_below_one, check_integer
from .variables import Data, read
from .verbs import Verbs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """Plots of a frame. Each takes ``ax``, by default a new figure, and returns its Axes."""

    def __init__(self, frame: Data) -> None:
        self._frame = frame

    def __repr__(self) -> str:
        return "<sscor Plots: heatmap, intervals, pair>"

    def heatmap(
        self,
        *,
        alpha: float = 0.05,
        p_adjust: Adjustment | None = "holm",
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw the correlation matrix, and mark the significant cells.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.
        p_adjust : {"bonferroni", "holm", "fdr_bh", "fdr_by"} or None, default "holm"
            How the marks allow for the number of pairs.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            Any other option of ``test``, but ``pairs``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = df.sscor.plot.heatmap(p_adjust="fdr_bh")
        """
        from .._plot import heatmap

        check_below_one("alpha", alpha, 0)
        table = Verbs(self._frame).test(None, pairs="all", p_adjust=p_adjust, **options)
        size = round(len(table) ** 0.5)
        rho = table["rho"].to_numpy().reshape(size, size)
        p_value = table["p_adjusted" if p_adjust else "p_value"].to_numpy().reshape(size, size)
        marked = (p_value < alpha) & ~np.eye(size, dtype=bool)
        labels = list(table.index.get_level_values("var2")[:size])
        return heatmap.draw(rho, marked, labels, f"p < {alpha:g} ({p_adjust or 'unadjusted'})", ax)

    def intervals(
        self,
        other: Data | None = None,
        *,
        top: int | None = 40,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw a forest plot: each pair's estimate and interval, in descending order.

        Parameters
        ----------
        other : DataFrame or Series, optional
            As in ``ci``.
        top : int or None, default 40
            Show at most so many pairs, the strongest. The title says if any are left out.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            Any option of ``ci``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = df.sscor.plot.intervals(confidence_level=0.9)
        """
        from .._plot import forest

        if top is not None:
            check_integer("top", top, 1)
        return forest.draw(Verbs(self._frame).ci(other, **options), top, ax)

    def pair(
        self, x: Hashable, y: Hashable, *, coverage: float = 0.95, ax: Axes | None = None
    ) -> Axes:
        """Draw two columns as a scatter, with the robust and the Pearson ellipse.

        Parameters
        ----------
        x, y : hashable
            Column labels.
        coverage : float, default 0.95
            The share of a normal population that each ellipse would hold.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = df.sscor.plot.pair("a", "b")
        """
        from .._plot import scatter

        check_below_one("coverage", coverage, 0)
        labels = list(self._frame.columns)
        for label in (x, y):
            if labels.count(label) != 1:
                raise InputError(
                    f"{label!r} must name exactly one of the columns {listed(labels)}."
                )
        both = pd.DataFrame(self._frame).iloc[:, [labels.index(x), labels.index(y)]]
        # A known centre of 0 keeps the values in the data's own units.
        values = read(both, Request.of("corr", {"location": 0})).series.values
        rho = Verbs(both).corr().iloc[0, 1]
        return scatter.draw(values[:, np.isfinite(values).all(axis=0)], rho, (x, y), coverage, ax)
