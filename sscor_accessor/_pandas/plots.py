"""``DataFrame.sscor.plot``: it computes, and leaves the drawing to ``_plot``."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._base.calls import defaults, plot
from .._base.errors import InputError, listed
from .._engine.request import Request
from .._input.options import (
    Adjustment,
    Margins,
    Reading,
    check_below_one,
    check_choice,
)
from . import results
from .base import View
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

    @plot(Verbs.test)
    def heatmap(
        self,
        other: Data | None = None,
        *,
        alpha: float = 0.05,
        p_adjust: Adjustment | None = "holm",
        cluster: bool = False,
        triangle: Literal["lower", "upper"] | None = None,
        annot: bool | None = None,
        cmap: Any = None,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw the correlation matrix, and mark the significant cells.

        Parameters
        ----------
        other : DataFrame or Series, optional
            Draw this frame's columns down, and those of ``other`` across.
        alpha : float, default 0.05
            The significance level.
        p_adjust : {"bonferroni", "holm", "fdr_bh", "fdr_by"} or None, default "holm"
            How the marks allow for the number of pairs. Beyond 80 variables there are none.
        cluster : bool, default False
            Order the variables by hierarchical clustering, so that like ones are neighbours.
        triangle : {"lower", "upper"}, optional
            Draw only this half of the matrix, with its diagonal.
        annot : bool, optional
            Write the numbers in the cells. By default, up to 12 variables get them.
        cmap : str or matplotlib.colors.Colormap, optional
            The colours from -1 to 1.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        **options
            Any other option of ``test``.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = df.sscor.plot.heatmap(cluster=True, triangle="lower")
        """
        from .._plot import heatmap

        check_below_one("alpha", alpha, 0)
        check_choice("cluster", cluster, (True, False))
        check_choice("triangle", triangle, ("lower", "upper", None))
        check_choice("annot", annot, (True, False, None))
        if triangle and other is not None:
            raise ValueError("triangle= needs a symmetric matrix. Leave it out, or `other`.")
        if "top" in options:
            raise TypeError("heatmap() draws every pair. For the strongest, use intervals(top=).")
        options = {**defaults(Verbs.test), **options, "pairs": "all", "p_adjust": p_adjust}
        cells = View(self._frame)._compute(other, Request.of("test", options))
        rows, columns = list(cells.x.labels), list(cells.y.labels)
        rho, p_value = (
            cells.fields[name].reshape(len(rows), len(columns))
            for name in ("rho", "p_adjusted" if p_adjust else "p_value")
        )
        marked = p_value < alpha
        if other is None:
            np.fill_diagonal(marked, False)
        table = heatmap.Table(
            rho, marked, f"p < {alpha:g} ({p_adjust or 'unadjusted'})", rows, columns
        )
        table = table.clustered(square=other is None) if cluster else table
        return heatmap.draw(table, triangle, annot, cmap, ax)

    @plot(Verbs.ci)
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

        result = View(self._frame)._compute(
            other, Request.of("ci", defaults(Verbs.ci) | options | {"top": top})
        )
        return forest.draw(results.table(result), result.pairs.size, ax)

    @plot()
    def pair(
        self,
        x: Hashable,
        y: Hashable,
        *,
        coverage: float = 0.95,
        margins: Margins = "raw",
        ax: Axes | None = None,
    ) -> Axes:
        """Draw two columns as a scatter, with the robust and the Pearson ellipse.

        Where rows share a point, its area shows how many.

        Parameters
        ----------
        x, y : hashable
            Column labels.
        coverage : float, default 0.95
            The share of a normal population that each ellipse would hold.
        margins : str, default "raw"
            As in ``corr``.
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
        rho = Verbs(both).corr(margins=margins).iloc[0, 1]
        # A known centre of 0 keeps the values in the data's own units.
        values = read(
            both, Reading(known_centres=0, categories="order" if margins == "ranks" else "values")
        ).variables.values
        return scatter.draw(values[:, np.isfinite(values).all(axis=0)], rho, (x, y), coverage, ax)
