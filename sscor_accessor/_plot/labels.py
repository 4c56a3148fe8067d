"""Writing the labels of points so that none covers another."""

import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from .._base.arrays import Floats
from . import style

_MOST_LABELS = 6
# Directions from the point, and distances in points. The nearest free place wins.
_DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_DISTANCES = (7, 16, 28)
_SIDEWAYS = {1: "left", 0: "center", -1: "right"}
_UPWARDS = {1: "bottom", 0: "center", -1: "top"}


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return " / ".join(map(_text, label))
    is_a_day = isinstance(label, datetime.datetime) and str(label).endswith(" 00:00:00")
    return style.text(label.date() if is_a_day else label)


def write_labels(ax: Axes, points: Floats, labels: list[Any], others: Floats, colour: str) -> None:
    """Label the first few points, within the axes, and where possible clear of the ``others``."""
    if not labels:
        return
    style.lay_out(ax)
    legend = ax.get_legend()
    taken = [] if legend is None else [legend.get_window_extent()]
    dots = ax.transData.transform(others.T)
    for point, label in zip(points.T[:_MOST_LABELS], labels, strict=False):
        text = ax.annotate(
            _text(label), point, (0, 0), textcoords="offset points", fontsize=8, color=colour
        )
        text.set_in_layout(False)

        def place(direction: tuple[int, int], distance: float, text: Any = text) -> Bbox:
            text.xyann = np.multiply(direction, distance / np.hypot(*direction))
            text.set(ha=_SIDEWAYS[direction[0]], va=_UPWARDS[direction[1]])
            return text.get_window_extent().padded(1)

        free = []
        for distance in _DISTANCES:
            for direction in _DIRECTIONS:
                box = place(direction, distance)
                is_inside = ax.bbox.count_contains(box.corners()) == 4
                if is_inside and not any(map(box.overlaps, taken)):
                    free.append((box.padded(3).count_contains(dots), distance, direction))
        if not free:
            text.remove()
            continue
        _, distance, direction = min(free, key=lambda each: each[:2])
        taken.append(place(direction, distance))
        if distance > _DISTANCES[0]:  # a line shows which point is meant
            line = {
                "arrowstyle": "-",
                "color": colour,
                "linewidth": 0.5,
                "shrinkA": 0,
                "shrinkB": 5,
            }
            leader = ax.annotate("", point, text.xyann, textcoords="offset points", arrowprops=line)
            leader.set_in_layout(False)
