"""The forest plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._input.options import estimate_name
from . import style

_LONGEST_LABEL = 32


def draw(table: pd.DataFrame, pairs: int, ax: Axes | None) -> Axes:
    """Draw a table of intervals, which holds the strongest of so many ``pairs``."""
    shown = table.sort_values("rho", ascending=False)
    rows = np.arange(len(shown))
    longest = max(map(len, style.pair_texts(list(shown.index), _LONGEST_LABEL)), default=0)
    ax = style.axes(ax, max(6.5, 4.5 + style.LETTER * longest), max(2.5, 1.2 + 0.22 * len(shown)))
    ax.hlines(rows, shown["ci_low"], shown["ci_high"], color=style.PALETTE[0])
    ax.plot(shown["rho"], rows, "o", color=style.PALETTE[0], markersize=4)
    names = style.pair_texts(list(shown.index), min(_LONGEST_LABEL, style.width_for(ax, 0.27)))
    points = 72 * ax.bbox.height / ax.figure.dpi / max(len(shown), 1)  # for each label
    ax.set_yticks(rows, names, fontsize=min(10, 0.85 * points))
    low, high = ax.get_xlim()  # keep the limits, which the line at zero would stretch
    ax.axvline(0, color=style.GREY, linewidth=0.8, zorder=0)
    ax.set_xlim(max(low, -1.02), min(high, 1.02))
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    ax.set_xlabel(f"{estimate_name(table.attrs)}, {style.level_text(table.attrs)} interval")
    if len(shown) < pairs:
        ax.set_title(f"The {len(shown)} strongest of {pairs} pairs", fontsize=10)
    return ax
