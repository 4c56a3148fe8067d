"""``DataFrame.sscor.plot``: it computes, and leaves the drawing to ``_plot``."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._base.errors import InputError, listed
from .._engine import engine
from .._input.decorators import defaults, plot
from .._input.options import Adjustment, Margins, Reading, check_below_one, check_choice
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
        alpha: float | None = 0.05,
        p_adjust: Adjustment | None = "holm",
        cluster: bool = False,
        triangle: Literal["lower", "upper"] | None = None,
        annot: bool | None = None,
        cmap: Any = None,
        vmin: float = -1.0,
        vmax: float = 1.0,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw the correlation matrix, and mark significant cells. It takes ``test``'s options.

        Parameters
        ----------
        alpha : float or None, default 0.05
            The significance level of the marks. With None, nothing is tested or marked. With over
            80 variables, the cells are too small for marks.
        cluster : bool, default False
            Order the variables by hierarchical clustering, so that similar ones are neighbours.
        triangle : {"lower", "upper"}, optional
            Draw only this half of the matrix, with its diagonal.
        annot : bool, optional
            Write the numbers in the cells. By default, up to 12 variables get them.
        cmap : str or matplotlib.colors.Colormap, optional
            The colours.
        vmin, vmax : float, default -1 and 1
            The correlations at the two ends of the colours.

        Examples
        --------
        >>> ax = df.sscor.plot.heatmap(cluster=True, triangle="lower")
        """
        from .._plot import heatmap

        if not (isinstance(vmin, Real) and isinstance(vmax, Real) and -1 <= vmin < vmax <= 1):
            raise ValueError(f"vmin must be below vmax, within [-1, 1]; got {vmin!r} and {vmax!r}")
        check_choice("cluster", cluster, (True, False))
        check_choice("triangle", triangle, ("lower", "upper", None))
        check_choice("annot", annot, (True, False, None))
        if triangle and other is not None:
            raise ValueError("triangle= needs a symmetric matrix. Leave it out, or `other`.")
        if "top" in options:
            raise TypeError("heatmap() draws every pair. For the strongest, use intervals(top=).")
        if alpha is None:  # without tests, there is no warning of their assumptions either
            if needless := [name for name in options if name not in defaults(Verbs.corr)]:
                raise ValueError(f"With alpha=None nothing is tested. Leave out {needless[0]}=.")
            request = engine.Request.of("corr", defaults(Verbs.corr) | options)
        else:
            check_below_one("alpha", alpha, 0)
            options = defaults(Verbs.test) | options | {"pairs": "all", "p_adjust": p_adjust}
            request = engine.Request.of("test", options)
        cells = View(self._frame)._compute(other, request)
        rho = cells.fields["rho"].reshape(len(cells.x.labels), len(cells.y.labels))
        marked = np.zeros(rho.shape, bool)
        rule = ""
        if alpha is not None:
            marked.flat = cells.fields["p_adjusted" if p_adjust else "p_value"] < alpha
            rule = f"p < {alpha:g} ({p_adjust or 'unadjusted'})"
        if other is None:
            np.fill_diagonal(marked, False)
        table = heatmap.Heatmap(rho, marked, rule, list(cells.x.labels), list(cells.y.labels))
        table = table.clustered(square=other is None) if cluster else table
        return heatmap.draw(table, triangle, annot, cmap, (vmin, vmax), ax)

    @plot(Verbs.ci)
    def intervals(
        self,
        other: Data | None = None,
        *,
        top: int | None = 40,
        ax: Axes | None = None,
        **options: Any,
    ) -> Axes:
        """Draw each pair's estimate and interval, as a forest plot. It takes ``ci``'s options.

        Parameters
        ----------
        top : int or None, default 40
            Show at most so many pairs, the strongest. The title says if any are left out.

        Examples
        --------
        >>> ax = df.sscor.plot.intervals(confidence_level=0.9)
        """
        from .._plot import forest

        request = engine.Request.of("ci", defaults(Verbs.ci) | options | {"top": top})
        result = View(self._frame)._compute(other, request)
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

        Examples
        --------
        >>> ax = df.sscor.plot.pair("a", "b")
        """
        from .._plot import scatter

        check_below_one("coverage", coverage, 0)
        labels = list(self._frame.columns)
        for label in (x, y):
            if labels.count(label) != 1:
                raise InputError(f"{label!r} must name exactly one column of {listed(labels)}.")
        both = pd.DataFrame(self._frame).iloc[:, [labels.index(x), labels.index(y)]]
        rho = Verbs(both).corr(margins=margins).iloc[0, 1]
        # A known centre of 0 keeps the values in the data's own units.
        reading = Reading(known_centres=0, categories="order" if margins == "ranks" else "values")
        values = read(both, reading).variables.values
        return scatter.draw(values[:, np.isfinite(values).all(axis=0)], rho, (x, y), coverage, ax)
