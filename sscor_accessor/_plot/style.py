"""What all plots share."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

# Colour-blind-safe: ColorBrewer's red-blue scale, and Okabe and Ito's palette.
DIVERGING = "RdBu_r"
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "0.45"


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return the given Axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def lay_out(ax: Axes) -> None:
    """Settle the figure's layout, so that what lies where can be asked."""
    figure: Any = ax.figure.figure  # of a subfigure, this is the whole
    figure.draw_without_rendering()


def text(label: Any) -> str:
    """Return a label as text that matplotlib does not take for mathematics."""
    parts = label if isinstance(label, tuple) else (label,)
    return " / ".join(map(str, parts)).replace("$", r"\$")


def pair_text(first: Any, second: Any) -> str:
    """Return the name of a pair."""
    return f"{text(first)} \N{EN DASH} {text(second)}"


def level_text(attrs: dict[Any, Any]) -> str:
    """Return the confidence level of a result."""
    return f"{100 * attrs['confidence_level']:g} %"


def wrapped(label: str) -> str:
    """Break a label that is too long for an upright axis."""
    return textwrap.fill(label, 32)
