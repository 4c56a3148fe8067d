"""One pair as a scatter, with two ellipses."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .. import stats
from .._base.arrays import Floats, Ints
from .._base.constants import is_tied
from .._input.options import estimate_name
from . import style
from .labels import write_labels

# In square points.
_LARGEST_DOT = 400
_INK = "0.25"
_MARK = "#B2182B"
_HUES = style.PALETTE
_MARKERS = "os^"
#: So many levels of ``hue`` can be told apart.
MOST_HUES = len(_HUES) * len(_MARKERS)


class Pair(NamedTuple):
    """The complete rows as two series, their estimate and its options, and what marks the rows."""

    values: Floats
    names: tuple[Any, Any]
    rho: float
    attrs: dict[Any, Any]
    hue: pd.Categorical | None
    #: The positions of the outliers, the strongest first, and their labels.
    listed: Ints
    listed_labels: list[Any]


def _ellipse(centre: Floats, scale: Floats, rho: float, radius: float) -> Floats:
    angle = np.linspace(0, 2 * np.pi, 241)
    unit = np.array([np.cos(angle), np.cos(angle - np.arccos(rho))])
    return np.asarray(centre[:, None] + radius * scale[:, None] * unit)


def _robust(values: Floats, rho: float) -> tuple[Floats, Floats]:
    """Return the centre, and scales that give the median distance of a normal population."""
    scale = stats.qn(values, axis=1)
    mad = stats.mad(values, axis=1)
    scale = mad if is_tied(scale, mad, values.shape[1]).any() else scale
    centre = stats.spatial_median(values.T / scale) * scale
    x, y = (values - centre[:, None]) / scale[:, None]
    distance = np.hypot(x, (y - rho * x) / np.sqrt(1 - rho**2)) if abs(rho) < 1 else np.abs(x)
    return centre, scale * np.median(distance) / np.sqrt(2 * np.log(2))


def _dots(ax: Axes, pair: Pair) -> list[Line2D]:
    """Draw each distinct point once, with an area in step with its rows. Return the key."""
    codes = np.zeros(pair.values.shape[1]) if pair.hue is None else pair.hue.codes
    points, counts = np.unique(np.vstack([pair.values, codes]), axis=1, return_counts=True)
    many = len(counts) > 500
    most = counts.max(initial=1)
    unit = min(5 if many else 16, _LARGEST_DOT / most)
    sizes = np.maximum(unit * counts, 1)
    alpha = 0.4 if many else 0.7

    key = []
    groups: list[tuple[int, str | None, str, str]] = [(0, None, _INK, "o")]
    if pair.hue is not None:
        groups = [(-1, "missing", "0.7", "o")] * bool((codes < 0).any())
        for code, level in enumerate(pair.hue.categories):
            turn, place = divmod(code, len(_HUES))
            groups.append((code, style.text(level), _HUES[place], _MARKERS[turn]))
    for code, label, colour, marker in groups:
        x, y, _ = points[:, points[2] == code]
        ax.scatter(x, y, sizes[points[2] == code], colour, marker=marker, alpha=alpha, linewidths=0)
        if label is not None:
            key.append(Line2D([], [], linestyle="", marker=marker, color=colour, label=label))

    look: dict[str, Any] = {"color": _INK, "alpha": alpha, "marker": "o", "markeredgewidth": 0}
    for count in sorted({1, round(most**0.5), int(most)} if most > 1 else ()):
        label = f"{count:,} row{'s' * (count > 1)}"
        size = max(unit * count, 1) ** 0.5
        key.append(Line2D([], [], linestyle="", markersize=size, label=label, **look))
    return key


def _ellipses(ax: Axes, pair: Pair, coverage: float) -> None:
    values = pair.values
    rho = pair.rho
    colours = style.PALETTE[:2] if pair.hue is None else ("black", style.GREY)
    radius = np.sqrt(-2 * np.log1p(-coverage))
    if not np.isnan(rho):
        # Ranks give an estimate even where ties leave no scale to draw it with.
        has_scale = stats.mad(values, axis=1).all()
        ring = _ellipse(*_robust(values, rho), rho, radius) if has_scale else np.empty((2, 0))
        name = estimate_name(pair.attrs, "spatial sign")
        ax.plot(*ring, color=colours[0], linewidth=2, label=f"{name}: {rho:.2f}")
    if values.shape[1] > 1 and np.ptp(values, axis=1).all():
        size = np.abs(values).max(axis=1)  # so that squares stay in range
        small = values / size[:, None]
        pearson = np.corrcoef(small)[0, 1]
        mean = small.mean(axis=1) * size
        sd = small.std(axis=1, ddof=1) * size
        ring = _ellipse(mean, sd, pearson, radius)
        ax.plot(*ring, "--", color=colours[1], linewidth=2, label=f"Pearson: {pearson:.2f}")


def _legend_clear_of(outliers: Floats, ax: Axes, **options: Any) -> None:
    """Put the legend in the best place, or else in a corner where it hides no outlier."""
    for place in ("best", "upper left", "upper right", "lower left", "lower right", "best"):
        legend = ax.legend(loc=place, **options)
        if not outliers.size:
            return
        style.lay_out(ax)
        if (
            not legend.get_window_extent()
            .padded(5)
            .count_contains(ax.transData.transform(outliers.T))
        ):
            return


def draw(pair: Pair, coverage: float, ax: Axes | None) -> Axes:
    """Draw the rows, both ellipses, and the outliers."""
    is_ours = ax is None
    ax = style.axes(ax, 6.5, 4.5)
    key = _dots(ax, pair)
    _ellipses(ax, pair, coverage)
    outliers = pair.values[:, pair.listed]
    if count := len(pair.listed):
        label = f"{count:,} outlier{'s' * (count > 1)}"
        x, y = outliers
        ax.scatter(x, y, 80, facecolors="none", edgecolors=_MARK, linewidths=1, label=label)

    suffix = f", given {style.text(pair.attrs['covar'])}" if "covar" in pair.attrs else ""
    x_name, y_name = (style.text(name) + suffix for name in pair.names)
    ax.set(xlabel=x_name, ylabel=y_name)
    handles = [*ax.get_legend_handles_labels()[0], *key]
    # A lattice of ties leaves no corner free. But a user's figure may have no room beside the axes.
    if key and is_ours:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.2)
    elif handles:
        look = {"fontsize": 8, "labelspacing": 1} if key else {}
        _legend_clear_of(outliers, ax, handles=handles, **look)
    write_labels(ax, outliers, pair.listed_labels, pair.values, _MARK)
    return ax
