"""A table of correlations as a picture."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from .._base.arrays import Flags, Floats, Ints
from .._input.options import estimate_name
from . import style

# With more variables on a side, the cells are too small for their numbers, and then for dots.
_MOST_WITH_NUMBERS = 12
_MOST_WITH_DOTS = 80
# Rather than shrink below so many points, labels thin out.
_SMALLEST_LABEL = 7
_MOST_LINES = 4
_LINE_SPACING = 1.1
# Longer lines are wrapped. A new figure makes room for what passes the second number.
_LONGEST_LABEL = 36
_SHORT_LABEL = 14
# The best order of a tree's leaves takes cubic time.
_MOST_IN_BEST_ORDER = 500


def _order(rho: Floats, square: bool) -> Ints:
    """Order the rows by average linkage: on 1 - rho in a matrix, else on their whole profiles."""
    from scipy.cluster import hierarchy
    from scipy.spatial import distance

    if len(rho) < 3:
        return np.arange(len(rho))
    rho = np.nan_to_num(rho)
    apart = distance.squareform(1 - rho, checks=False) if square else distance.pdist(rho)
    tree = hierarchy.linkage(apart, "average", optimal_ordering=len(rho) <= _MOST_IN_BEST_ORDER)
    return hierarchy.leaves_list(tree).astype(np.int64)


@dataclasses.dataclass(frozen=True)
class Heatmap:
    """Estimates, which of them are significant by the ``rule``, and the labels of both sides."""

    rho: Floats
    marked: Flags
    rule: str
    rows: list[Any]
    columns: list[Any]
    attrs: dict[Any, Any]

    def clustered(self, square: bool) -> Heatmap:
        """Put like variables side by side."""
        down = _order(self.rho, square)
        across = down if square else _order(self.rho.T, square)
        cells = np.ix_(down, across)
        labels = [self.rows[i] for i in down], [self.columns[j] for j in across]
        return Heatmap(self.rho[cells], self.marked[cells], self.rule, *labels, self.attrs)


def _label(ax: Axes, table: Heatmap, cell: float) -> None:
    """Name the rows and columns, or every few of them if a ``cell`` has too few points."""
    step = math.ceil(_SMALLEST_LABEL / (0.85 * cell))
    height = 0.85 * cell * step
    width = min(_LONGEST_LABEL, style.width_for(ax, 0.33))
    most_lines = max(1, min(_MOST_LINES, int(height / (_LINE_SPACING * _SMALLEST_LABEL))))
    rows, columns = (
        style.wrapped_texts(side, width, most_lines)[::step] for side in (table.rows, table.columns)
    )
    n_lines = 1 + max((label.count("\n") for label in (*rows, *columns)), default=0)
    size = min(10, height if n_lines == 1 else height / (_LINE_SPACING * n_lines))
    steep = len(table.columns) > 20 or any("\n" in label for label in columns)
    ax.set_yticks(range(0, len(table.rows), step), rows, fontsize=size)
    ax.set_xticks(
        range(0, len(table.columns), step),
        columns,
        fontsize=size,
        rotation=90 if steep else 45,
        ha="right",
        va="center" if steep else "top",
        rotation_mode="anchor",
    )


def _room_for(labels: list[Any]) -> float:
    """Return the inches that a new figure adds for some labels."""
    longest = max((len(style.text(label)) for label in labels), default=0)
    return 1.5 * style.LETTER * max(min(longest, _LONGEST_LABEL) - _SHORT_LABEL, 0)


def _cell(ax: Axes, table: Heatmap) -> float:
    """Return the size of a cell, in points."""
    p, q = table.rho.shape
    return float(72 * min(ax.bbox.height / max(p, 1), ax.bbox.width / max(q, 1)) / ax.figure.dpi)


def draw(
    table: Heatmap,
    triangle: str | None,
    annot: bool | None,
    fmt: str,
    cmap: Any,
    ends: Any,
    ax: Axes | None,
) -> Axes:
    """Draw the table, in colours between two ``ends``. Marked cells get a star, or else a dot."""
    p, q = table.rho.shape
    rho = table.rho
    count = max(p, q, 1)
    side = min(11, max(4, 2.5 + 0.45 * count))
    width = max(3, side * q / count) + 1.2 + max(_room_for(table.rows), _room_for(table.columns))
    ax = style.axes(ax, width, max(3, side * p / count) + _room_for(table.columns))
    shown = np.tri(p, q, dtype=bool) if triangle else np.ones((p, q), bool)
    shown = shown.T if triangle == "upper" else shown
    colours = matplotlib.colormaps.get_cmap(style.DIVERGING if cmap is None else cmap)
    colours = colours.with_extremes(bad="none")
    norm = matplotlib.colors.Normalize(*ends)
    image = ax.imshow(np.where(shown, rho, np.nan), colours, norm, interpolation="nearest")
    if (absent := shown & np.isnan(rho)).any():
        ax.imshow(np.where(absent, 0.75, np.nan), "gray", vmin=0, vmax=1, interpolation="nearest")
    ax.spines[:].set_visible(not triangle)
    ax.figure.colorbar(image, ax=ax, label=style.wrapped(estimate_name(table.attrs)), shrink=0.8)
    _label(ax, table, _cell(ax, table))
    if _room_for([*table.rows, *table.columns]):  # long labels leave smaller cells
        style.lay_out(ax)
        _label(ax, table, _cell(ax, table))
    cell = _cell(ax, table)

    brightness = colours(norm(np.nan_to_num(rho)))[..., :3] @ [0.3, 0.59, 0.11]
    ink = np.where(brightness < 0.5, "white", "black")
    marked = table.marked & shown
    mark = ""
    if count <= _MOST_WITH_NUMBERS if annot is None else annot:
        mark = "*"
        size = min(10, 1.4 * cell / max(5, len(style.number(-0.5, fmt))))
        for i, j in np.argwhere(shown & ~absent):
            number = style.number(rho[i, j], fmt) + mark * int(marked[i, j])
            ax.text(j, i, number, ha="center", va="center", color=ink[i, j], fontsize=size)
    elif count <= _MOST_WITH_DOTS:
        mark = "\N{BULLET}"
        rows, columns = np.nonzero(marked)
        ax.scatter(columns, rows, s=min(3.3, 0.28 * cell) ** 2, c=list(ink[marked]), linewidths=0)
    notes = ["grey: no estimate"] * bool(absent.any())
    notes += [f"{mark} {table.rule}"] * bool(mark and marked.any())
    ax.set_title("\n".join(notes), loc="right", fontsize=10)
    return ax
