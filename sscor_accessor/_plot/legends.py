"""Placing a scatter's legend where it hides no point."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from .._base.arrays import Floats
from . import style

_CORNERS: tuple[Any, ...] = ("upper left", "upper right", "lower left", "lower right")
_MOST_COLUMNS = 3


def _fitted(ax: Axes, **options: Any) -> Legend:
    """Draw a legend in as few columns as the height of the Axes allows."""
    for columns in range(1, _MOST_COLUMNS + 1):
        legend = ax.legend(ncols=columns, **options)
        if legend.get_window_extent().height < ax.bbox.height:
            break
    return legend


def _clear_the_right(ax: Axes, legend: Legend) -> None:
    """Stretch the x-axis, so that all that it shows lies to the left of a legend."""
    share = min(0.6, (ax.bbox.x1 - legend.get_window_extent().x0) / ax.bbox.width)
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(ax.get_xlim())
    ax.set_xlim(*scale.inverted().transform([low, low + (high - low) / (1 - share)]))


def place(ax: Axes, points: Floats, is_ours: bool, **options: Any) -> None:
    """Put the legend in a free corner, or else beside the points.

    A figure that is ``ours`` has room beside its Axes. A user's may not.
    """
    style.lay_out(ax)
    dots = ax.transData.transform(points.T)
    for corner in _CORNERS:
        box = ax.legend(loc=corner, **options).get_window_extent()
        if box.height < ax.bbox.height / 2 and not box.padded(5).count_contains(dots):
            return
    if is_ours:
        _fitted(ax, loc="upper left", bbox_to_anchor=(1, 1), **options)
    else:
        legend = _fitted(ax, loc="upper right", **options)
        legend.set_in_layout(False)
        _clear_the_right(ax, legend)
