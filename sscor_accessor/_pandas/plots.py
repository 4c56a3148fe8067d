"""``DataFrame.sscor.plot``: it computes, and leaves the drawing to ``_plot``."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.calls import unadvised, warn
from .._base.errors import InputError, listed
from .._engine import engine
from .._engine.data import Pairs, Problem, RowRanges, Variables
from .._input.decorators import defaults, plot
from .._input.options import Adjustment, Margins, check_below_one, check_choice
from .._input.row_data import columns_of, flat, read_row_data
from . import results
from .base import View
from .row_data import Covariates, PandasLookup, row_data_of
from .variables import Data, as_given
from .verbs import Verbs, Windowless

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _points(frame: pd.DataFrame, both: pd.DataFrame, request: engine.Request) -> Floats:
    """Return the values of two of a frame's columns, or with covariates their residuals."""
    values = as_given(both, "order" if request.estimator.by_ranks else "values")
    row_data = row_data_of(read_row_data(request.reading, PandasLookup([frame])), len(values))
    if row_data is None:
        return values
    rows = RowRanges.whole(len(frame))
    values = np.where(np.isfinite(values).all(axis=0), values, np.nan)
    return engine.residuals(Problem(Variables(values), None, Pairs.among(2), rows, row_data))


def _outliers(view: View, covar: Covariates) -> Ints:
    """Return the positions of a pair's listed rows, the strongest first."""
    request = engine.Request.of("outliers", defaults(Windowless.outliers) | {"covar": covar})
    with unadvised():  # the estimate's warning has said what is wrong with the data
        rows = view._compute(None, request).rows
    assert rows is not None
    return rows[0]


def _levels(
    frame: pd.DataFrame, hue: Any, rows: Ints, most: int
) -> tuple[pd.Categorical, Hashable]:
    """Read ``hue`` in some rows. Also return its name."""
    columns = list(columns_of(hue, "hue", PandasLookup([frame])))
    if len(columns) != 1:
        raise InputError(f"hue= must be one column, not {len(columns)}. Choose one.")
    levels = pd.Categorical(flat(columns[0].column).iloc[rows]).remove_unused_categories()
    if len(levels.categories) > most:
        raise InputError(
            f"hue= has {len(levels.categories)} values, and at most {most} can be told apart. "
            "Merge them, or cut numbers into bins with pd.qcut."
        )
    return levels, hue if pd.api.types.is_hashable(hue) else getattr(hue, "name", None)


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
        fmt: str = ".2f",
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
        fmt : str, default ".2f"
            The format of those numbers.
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
        try:
            format(0.5, fmt)
        except (TypeError, ValueError):
            raise ValueError(
                f'fmt must be a format for numbers, as ".2f" is, not {fmt!r}'
            ) from None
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
        labels = list(cells.x.labels), list(cells.y.labels)
        table = heatmap.Heatmap(rho, marked, rule, *labels, cells.attrs)
        table = table.clustered(square=other is None) if cluster else table
        return heatmap.draw(table, triangle, annot, fmt, cmap, (vmin, vmax), ax)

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
        reweight: bool = False,
        hue: Hashable | pd.Series[Any] = None,
        covar: Covariates = None,
        logx: bool | Literal["sym"] = False,
        logy: bool | Literal["sym"] = False,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw two columns as a scatter, with the robust and the Pearson ellipse.

        Where rows share a point, its area shows how many. With the default margins, the rows that
        ``outliers`` lists are ringed, and the strongest are labelled. With ``covar``, the points
        are the residuals of a robust linear fit.

        On logarithmic axes, all is fitted on the logarithms. With ranks or normal scores, the
        robust ellipse is bent by the quantiles of both columns, and Pearson's is not drawn.

        Parameters
        ----------
        x, y : hashable
            Column labels.
        coverage : float, default 0.95
            The share of a normal population that each ellipse would hold.
        hue : label or Series, optional
            A column or index level whose values colour the points. It changes no estimate.
        logx, logy : bool or "sym", default False
            Make that axis logarithmic. "sym" also shows zeros and negative values.

        Examples
        --------
        >>> ax = df.sscor.plot.pair("a", "b")
        """
        from .._plot import scatter

        check_below_one("coverage", coverage, 0)
        check_choice("logx", logx, (True, False, "sym"))
        check_choice("logy", logy, (True, False, "sym"))
        labels = list(self._frame.columns)
        for label in (x, y):
            if labels.count(label) != 1:
                raise InputError(f"{label!r} must name exactly one column of {listed(labels)}.")
        frame = pd.DataFrame(self._frame)
        view = Windowless(frame)  # the frame stays whole, so that ``covar`` can name its columns
        both = frame.iloc[:, [labels.index(x), labels.index(y)]]
        is_ours = ax is None
        if logx or logy:
            ax = scatter.axes(ax, hue is not None, logx, logy)
        if ax is not None and not scatter.is_linear(ax):
            given = as_given(both, "order" if margins == "ranks" else "values")
            scaled = scatter.on_scales(ax, given)
            if lost := np.count_nonzero(np.isfinite(given).all(0) & ~np.isfinite(scaled).all(0)):
                warn(
                    f"{lost:,} rows are left out, as these axes cannot show them. For zeros and "
                    'negative values, pass logx="sym" or logy="sym".'
                )
            both = pd.DataFrame(scaled.T, both.index, both.columns)
        view._chosen = both
        options = {"margins": margins, "reweight": reweight, "covar": covar}
        request = engine.Request.of("corr", defaults(Verbs.corr) | options)
        estimate = view._compute(None, request)
        if len(estimate.x.labels) < 2:
            raise InputError("covar= names a column of the pair. Choose another covariate.")

        values = _points(frame, both, request)
        complete = np.flatnonzero(np.isfinite(values).all(axis=0))
        outliers = _outliers(view, covar) if margins == "raw" else np.empty(0, np.int64)
        levels = hue_name = None
        if hue is not None:
            levels, hue_name = _levels(frame, hue, complete, scatter.MOST_HUES)
        pair = scatter.Pair(
            values[:, complete],
            names=(x, y),
            rho=estimate.fields["rho"][0, 1],
            attrs=estimate.attrs,
            hue=levels,
            hue_name=hue_name,
            listed=complete.searchsorted(outliers),
            listed_labels=list(frame.index[outliers]),
        )
        return scatter.draw(pair, coverage, scatter.axes(ax, hue is not None), is_ours)
