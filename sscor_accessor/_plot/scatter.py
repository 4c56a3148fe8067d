"""One pair as a scatter, with two ellipses."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .. import stats
from .._base.arrays import Floats
from .._base.constants import is_tied
from . import style

# In square points.
_LARGEST_DOT = 400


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


def _dots(ax: Axes, values: Floats) -> list[Line2D]:
    """Draw each distinct point once, with an area in step with its rows. Return the key."""
    points, counts = np.unique(values, axis=1, return_counts=True)
    many = len(counts) > 500
    most = counts.max(initial=1)
    unit = min(5 if many else 16, _LARGEST_DOT / most)
    look: dict[str, Any] = {"color": "0.25", "alpha": 0.4 if many else 0.7}
    ax.scatter(points[0], points[1], s=np.maximum(unit * counts, 1), linewidths=0, **look)
    look |= {"linestyle": "", "marker": "o", "markeredgewidth": 0}
    shown = sorted({1, round(most**0.5), int(most)} if most > 1 else ())
    sizes = {f"{k:,} row{'s' * (k > 1)}": max(unit * k, 1) ** 0.5 for k in shown}
    return [Line2D([], [], markersize=size, label=label, **look) for label, size in sizes.items()]


def draw(
    values: Floats, rho: float, labels: tuple[Any, Any], coverage: float, ax: Axes | None
) -> Axes:
    """Draw complete rows, given as two series, and their robust estimate."""
    ax = style.axes(ax, 6.5, 4.5)
    key = _dots(ax, values)
    radius = np.sqrt(-2 * np.log1p(-coverage))
    if not np.isnan(rho):
        # Ranks give an estimate even where ties leave no scale to draw it with.
        has_scale = stats.mad(values, axis=1).all()
        ring = _ellipse(*_robust(values, rho), rho, radius) if has_scale else np.empty((2, 0))
        ax.plot(*ring, color=style.PALETTE[0], linewidth=2, label=f"spatial sign: {rho:.2f}")
    if values.shape[1] > 1 and np.ptp(values, axis=1).all():
        size = np.abs(values).max(axis=1)  # so that squares stay in range
        small = values / size[:, None]
        pearson = np.corrcoef(small)[0, 1]
        mean = small.mean(axis=1) * size
        sd = small.std(axis=1, ddof=1) * size
        ring = _ellipse(mean, sd, pearson, radius)
        ax.plot(*ring, "--", color=style.PALETTE[1], linewidth=2, label=f"Pearson: {pearson:.2f}")
    handles = [*ax.get_legend_handles_labels()[0], *key]
    if key:  # a lattice of ties leaves no corner free
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.2)
    elif handles:
        ax.legend(handles=handles)
    ax.set(xlabel=style.text(labels[0]), ylabel=style.text(labels[1]))
    return ax
