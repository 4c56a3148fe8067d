"""The correlation matrix as a picture."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from .._base.arrays import Flags, Floats
from . import style

# With more variables, the cells are too small for their numbers.
_MOST_WITH_NUMBERS = 12


def draw(rho: Floats, marked: Flags, labels: list[Any], rule: str, ax: Axes | None) -> Axes:
    """Draw the matrix. Marked cells get a star after their number, or else a dot."""
    count = len(labels)
    side = min(11, max(4, 2.5 + 0.45 * count))
    ax = style.axes(ax, side + 1.2, side)
    colours = matplotlib.colormaps[style.DIVERGING].with_extremes(bad="0.75")
    image = ax.imshow(rho, cmap=colours, vmin=-1, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=style.RHO, shrink=0.8)
    size, names = style.font_size(ax, count), [style.text(label) for label in labels]
    ax.set_xticks(
        range(count),
        names,
        fontsize=size,
        rotation=90 if count > 20 else 45,
        ha="right",
        va="center" if count > 20 else "top",
        rotation_mode="anchor",
    )
    ax.set_yticks(range(count), names, fontsize=size)
    ink = np.where(np.abs(rho) > 0.6, "white", "black")
    if count <= _MOST_WITH_NUMBERS:
        for i, j in np.argwhere(~np.isnan(rho)):
            number = f"{rho[i, j]:.2f}" + "*" * int(marked[i, j])
            fits = style.font_size(ax, 3 * count)
            ax.text(j, i, number, ha="center", va="center", color=ink[i, j], fontsize=fits)
    else:
        rows, columns = np.nonzero(marked)
        ax.scatter(columns, rows, s=(size / 3) ** 2, c=list(ink[marked]), linewidths=0)
    mark = "*" if count <= _MOST_WITH_NUMBERS else "\N{BULLET}"
    ax.set_title(f"{mark} {rule}", loc="right", fontsize=10)
    return ax
