"""One pair as a scatter, with two ellipses."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .. import stats
from .._base.arrays import Floats, Ints
from .._base.constants import is_tied
from .._input.options import estimate_name
from . import legends, style
from .labels import write_labels

# In square points.
_LARGEST_DOT = 400
_LONGEST_NAME = 132
_LONGEST_LEVEL = 24
_INK = "0.25"
_MARK = "#B2182B"
_HUES = style.PALETTE
_MARKERS = "os^"
#: So many levels of ``hue`` can be told apart.
MOST_HUES = len(_HUES) * len(_MARKERS)


class Pair(NamedTuple):
    """The complete rows as two series, their estimate and its options, and what marks the rows.

    The values are on the scales of the axes, such as their logarithms.
    """

    values: Floats
    names: tuple[Any, Any]
    rho: float
    attrs: dict[Any, Any]
    hue: pd.Categorical | None
    hue_name: Any
    #: The positions of the outliers, the strongest first, and their labels.
    listed: Ints
    listed_labels: list[Any]


def is_linear(ax: Axes) -> bool:
    """Say whether both axes show the values as they are."""
    return ax.get_xscale() == ax.get_yscale() == "linear"


def on_scales(ax: Axes, values: Floats) -> Floats:
    """Return two series on the scales of the axes. A value that an axis cannot show is NaN."""
    scaled = np.array(ax.transScale.transform(values.T).T)
    is_log = np.array([[ax.get_xscale() == "log"], [ax.get_yscale() == "log"]])
    return np.where(is_log & (values <= 0), np.nan, scaled)


def _as_data(ax: Axes, values: Floats) -> Floats:
    return np.asarray(ax.transScale.inverted().transform(values.T).T) if values.size else values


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


def _dots(ax: Axes, values: Floats, hue: pd.Categorical | None) -> list[Line2D]:
    """Draw each distinct point once, with an area in step with its rows. Return the key."""
    codes = np.zeros(values.shape[1]) if hue is None else hue.codes
    points, counts = np.unique(np.vstack([values, codes]), axis=1, return_counts=True)
    many = len(counts) > 500
    most = counts.max(initial=1)
    unit = min(5 if many else 16, _LARGEST_DOT / most)
    sizes = np.maximum(unit * counts, 1)
    alpha = 0.4 if many else 0.7

    key = []
    groups: list[tuple[int, str | None, str, str]] = [(0, None, _INK, "o")]
    if hue is not None:
        groups = [(-1, "missing", "0.7", "o")] * bool((codes < 0).any())
        for code, level in enumerate(style.short_texts(hue.categories, _LONGEST_LEVEL)):
            turn, place = divmod(code, len(_HUES))
            groups.append((code, level, _HUES[place], _MARKERS[turn]))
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


def _contour(values: Floats, rho: float, radius: float) -> Floats:
    """Return the ellipse of the normal scores, carried back to the values by their quantiles."""
    shares = scipy.special.ndtr(_ellipse(np.zeros(2), np.ones(2), rho, radius))
    return np.array([np.quantile(*each) for each in zip(values, shares, strict=True)])


def _ellipses(ax: Axes, pair: Pair, coverage: float) -> None:
    values = pair.values
    rho = pair.rho
    colours = style.PALETTE[:2] if pair.hue is None else ("black", style.GREY)
    radius = np.sqrt(-2 * np.log1p(-coverage))
    is_raw = pair.attrs["margins"] == "raw"
    where = " (on these axes)" * (not is_linear(ax))
    if not np.isnan(rho):
        ring = np.empty((2, 0))
        # Ranks give an estimate even where ties leave no scale to draw it with.
        if stats.mad(values, axis=1).all():
            ring = (
                _ellipse(*_robust(values, rho), rho, radius)
                if is_raw
                else _contour(values, rho, radius)
            )
        name = estimate_name(pair.attrs, "spatial sign")
        label = f"{style.wrapped(name)}: {style.number(rho)}"
        ax.plot(*_as_data(ax, ring), color=colours[0], linewidth=2, label=label)
    if values.shape[1] > 1 and np.ptp(values, axis=1).all():
        size = np.abs(values).max(axis=1)  # so that squares stay in range
        small = values / size[:, None]
        pearson = np.corrcoef(small)[0, 1]
        mean = small.mean(axis=1) * size
        sd = small.std(axis=1, ddof=1) * size
        # Ranks are for data that no ellipse fits, so there Pearson gets only its number.
        ring = _ellipse(mean, sd, pearson, radius) if is_raw else np.empty((2, 0))
        label = f"Pearson{where}: {style.number(pearson)}"
        dashes = "--" if is_raw else ""
        ax.plot(*_as_data(ax, ring), linestyle=dashes, color=colours[1], linewidth=2, label=label)


def axes(ax: Axes | None, has_hue: bool, logx: Any = False, logy: Any = False) -> Axes:
    """Return the given Axes or new ones, with the scales that pandas' options ask for."""
    ax = style.axes(ax, 6.5 + 1.5 * has_hue, 4.5)
    for option, set_scale in ((logx, ax.set_xscale), (logy, ax.set_yscale)):
        if option:
            set_scale("symlog" if option == "sym" else "log")
    return ax


def draw(pair: Pair, coverage: float, ax: Axes, is_ours: bool) -> Axes:
    """Draw the rows, both ellipses, and the outliers. A figure that ``is_ours`` may be changed."""
    points = _as_data(ax, pair.values)
    key = _dots(ax, points, pair.hue)
    _ellipses(ax, pair, coverage)
    outliers = points[:, pair.listed]
    if count := len(pair.listed):
        label = f"{count:,} outlier{'s' * (count > 1)}"
        x, y = outliers
        ax.scatter(x, y, 80, facecolors="none", edgecolors=_MARK, linewidths=1, label=label)

    suffix = f", given {style.text(pair.attrs['covar'])}" if "covar" in pair.attrs else ""
    names = style.short_texts(pair.names, _LONGEST_NAME)
    x_name, y_name = (style.wrapped(name + suffix, _LONGEST_NAME // 3) for name in names)
    ax.set(xlabel=x_name, ylabel=y_name)
    if handles := [*ax.get_legend_handles_labels()[0], *key]:
        spacing = max([0.4, *(entry.get_markersize() / 16 for entry in key)])
        look: dict[str, Any] = (
            {"fontsize": 8, "title_fontsize": 8, "labelspacing": spacing} if key else {}
        )
        if pair.hue_name is not None:
            name = style.short_texts([pair.hue_name], _LONGEST_NAME // 2)[0]
            look["title"] = style.wrapped(f"colour: {name}")
        legends.place(ax, points, is_ours, handles=handles, **look)
    write_labels(ax, outliers, pair.listed_labels, points, _MARK)
    return ax
