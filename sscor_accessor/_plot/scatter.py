"""One pair as a scatter, with two ellipses."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import stats
from .._base.arrays import Floats
from .._base.constants import TIED_QN
from . import style


def _ellipse(centre: Floats, scale: Floats, rho: float, radius: float) -> Floats:
    angle = np.linspace(0, 2 * np.pi, 241)
    unit = np.array([np.cos(angle), np.cos(angle - np.arccos(rho))])
    return np.asarray(centre[:, None] + radius * scale[:, None] * unit)


def _robust(values: Floats, rho: float) -> tuple[Floats, Floats]:
    """Return the centre, and scales that give the median distance of a normal population."""
    scale, mad = stats.qn(values, axis=1), stats.mad(values, axis=1)
    scale = mad if (scale <= TIED_QN * mad).any() else scale
    centre = stats.spatial_median(values.T / scale) * scale
    x, y = (values - centre[:, None]) / scale[:, None]
    distance = np.hypot(x, (y - rho * x) / np.sqrt(1 - rho**2)) if abs(rho) < 1 else np.abs(x)
    return centre, scale * np.median(distance) / np.sqrt(2 * np.log(2))


def draw(
    values: Floats, rho: float, labels: tuple[Any, Any], coverage: float, ax: Axes | None
) -> Axes:
    """Draw complete rows, given as two series, and their robust estimate."""
    ax = style.axes(ax, 6, 4.5)
    many = values.shape[1] > 500
    ax.scatter(
        values[0],
        values[1],
        s=5 if many else 16,
        color="0.25",
        alpha=0.4 if many else 0.8,
        linewidths=0,
    )
    radius = np.sqrt(-2 * np.log1p(-coverage))
    if not np.isnan(rho):
        ring = _ellipse(*_robust(values, rho), rho, radius)
        ax.plot(*ring, color=style.PALETTE[0], linewidth=2, label=f"spatial sign: {rho:.2f}")
    if values.shape[1] > 1 and np.ptp(values, axis=1).all():
        size = np.abs(values).max(axis=1)  # so that squares stay in range
        small = values / size[:, None]
        pearson = np.corrcoef(small)[0, 1]
        ring = _ellipse(
            small.mean(axis=1) * size, small.std(axis=1, ddof=1) * size, pearson, radius
        )
        ax.plot(*ring, "--", color=style.PALETTE[1], linewidth=2, label=f"Pearson: {pearson:.2f}")
        ax.legend()
    ax.set(xlabel=style.text(labels[0]), ylabel=style.text(labels[1]))
    return ax
