"""Estimates with bands, through time or against the lag."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from .._base.arrays import Floats, Ints
from .._input.options import estimate_name
from .._input.times import as_times, holds_dates
from . import style

# More bands hide each other, so the strongest then stand out from the rest.
_MOST_CURVES = 10
_LONGEST_LABEL = 28
# A growing window has settled once it holds this share of the rows that it ends with.
_SETTLED = 0.25
_UNITS: dict[Any, str] = {"D": "days", "h": "hours", "min": "minutes", "s": "s", "ms": "ms"}


def _split(index: pd.Index[Any], along: range) -> list[tuple[str, Ints]]:
    """Split the rows by every level but those ``along`` the curve, and name each part."""
    rest = [level for level in range(index.nlevels) if level not in along]
    if not (rest and len(index) and isinstance(index, pd.MultiIndex)):
        return [("", np.arange(len(index)))]
    codes = pd.DataFrame({level: index.codes[level] for level in rest})
    parts = [np.asarray(rows) for rows in codes.groupby(rest, sort=False).indices.values()]
    keys = [index[rows[0]] for rows in parts]
    names = []
    if along.start:
        names.append(style.short_texts([key[: along.start] for key in keys], _LONGEST_LABEL))
    if along.stop < index.nlevels:
        names.append(style.pair_texts([key[along.stop :] for key in keys], _LONGEST_LABEL))
    return list(zip(map(": ".join, zip(*names, strict=True)), parts, strict=True))


def _fit_axis(ax: Axes, shown: Floats, before: tuple[float, float] | None, limit: float) -> None:
    """Fit the y-axis to some values, and to the limits that an earlier plot gave it."""
    shown = shown[np.isfinite(shown)]
    low, high = (shown.min(), shown.max()) if len(shown) else (-1, 1)
    least_span = 0.2 * (limit if np.isfinite(limit) else max(abs(low), abs(high)) or 1)
    margin = 0.06 * max(high - low, least_span)
    low, high = max(low - margin, -1.02 * limit), min(high + margin, 1.02 * limit)
    ax.set_ylim((low, high) if before is None else (min(low, before[0]), max(high, before[1])))


def _draw(
    table: pd.DataFrame, x: Any, along: range, marker: str, ax: Axes | None, grows: bool = False
) -> Axes:
    before = ax.get_ylim() if ax is not None and ax.has_data() else None
    ax = style.axes(ax, 8.5, 4)
    is_slope = "slope" in table
    limit = np.inf if is_slope else 1.0
    columns = "slope" if is_slope else "rho", "ci_low", "ci_high"
    estimate, low, high = (table[name].to_numpy() for name in columns)
    parts = _split(table.index, along)
    n = table["n_eff" if "n_eff" in table else "n"].to_numpy()
    settled = np.ones(len(table), bool)
    for _, rows in parts if grows else ():
        settled[rows] = n[rows] >= _SETTLED * np.nanmax(n[rows], initial=0)
    shown = [estimate[settled]]
    if len(parts) > _MOST_CURVES:
        counts = np.abs(estimate) < limit  # ignore missing values, and the 1 at lag 0
        strength = np.where(counts, estimate**2, 0)
        parts.sort(key=lambda part: -strength[part[1]].sum() / max(1, counts[part[1]].sum()))
        title = f"The 3 strongest of {len(parts)} curves; the rest in grey"
        for _, rows in parts[3:]:
            ax.plot(x[rows], estimate[rows], color="0.7", linewidth=0.5, alpha=0.4, zorder=0.5)
        parts = parts[:3]
        ax.set_title(title, fontsize=10)
    if before is None:  # an earlier plot has decided how its axes look
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    lines = []
    # A second call on the same Axes goes on through the palette.
    first = len(ax.collections)
    for number, (_, rows) in enumerate(parts, first):
        turn, place = divmod(number, len(style.PALETTE))
        colour = style.PALETTE[place]
        dashes = "--" if turn % 2 else "-"
        alpha = 0.18 if len(parts) <= 3 else 0.07
        ax.fill_between(x[rows], low[rows], high[rows], color=colour, alpha=alpha, linewidth=0)
        lines += ax.plot(x[rows], estimate[rows], dashes, color=colour, marker=marker, markersize=4)
        shown += [bound[rows][settled[rows]] for bound in (low, high)]
    if parts[0][0]:
        size = 9 if len(lines) <= 3 else 7
        fitting = style.width_for(ax, 8 / size) // (8 + max(len(name) for name, _ in parts))
        columns_of_key = max(1, min(3, len(lines), fitting))
        legend = ax.legend(lines, ["-"] * len(lines), fontsize=size, ncols=columns_of_key)
        # Set afterwards, as matplotlib hides labels that begin with an underscore.
        for entry, (name, _) in zip(legend.get_texts(), parts, strict=True):
            entry.set_text(name)
    _fit_axis(ax, np.concatenate(shown), before, limit)
    name = estimate_name(table.attrs, "slope") if is_slope else estimate_name(table.attrs)
    if "per" in table.attrs:
        name += f" per {table.attrs['per']}"
    ax.set_ylabel(f"{style.wrapped(name)},\n{style.level_text(table.attrs)} band")
    return ax


def _as_pandas_drew(times: Any, ax: Axes) -> Any:
    """Return the places of times on an axis that pandas has made, or None for any other axis."""
    # pandas draws regular dates against the numbers of their periods, and notes their length.
    # Axes that share their x-axis, as twins do, share those numbers too.
    siblings = [ax, *ax.get_shared_x_axes().get_siblings(ax)]
    frequency = next(filter(None, (getattr(each, "freq", None) for each in siblings)), None)
    lines = [line for each in siblings for line in each.lines]
    if times.dtype.kind == "M" and frequency is not None:
        times = times.tz_localize(None)
        if frequency == "B":  # pandas warns that such periods are deprecated
            return np.busday_count(np.datetime64(0, "D"), times.to_numpy().astype("M8[D]"))
        return np.array([period.ordinal for period in times.to_period(frequency)])
    if times.dtype.kind != "m" or not lines:
        return None
    # It draws regular durations in their own unit, and others against their row numbers.
    drawn = np.asarray(lines[0].get_xdata())
    if drawn.dtype.kind == "m":
        return times.to_numpy() / np.ones((), drawn.dtype)
    numbers, distinct = pd.factorize(times)
    is_by_row = drawn.dtype.kind == "i" and np.array_equal(drawn, np.arange(len(distinct)))
    return numbers if is_by_row else None


def through_time(
    table: pd.DataFrame, along: range, stamps: pd.Index[Any] | None, grows: bool, ax: Axes | None
) -> Axes:
    """Draw a rolling table against the levels ``along`` its rows, or against their ``stamps``.

    If the window ``grows``, its first estimates are wild, and the axis is fitted to the others.
    """
    x: Any = table.index
    x = x.droplevel([k for k in range(table.index.nlevels) if k not in along])
    if stamps is not None:
        x = stamps
    if holds_dates(x):
        x = as_times(x)
    if isinstance(x, pd.PeriodIndex):
        x = x.to_timestamp()
    if ax is not None and (places := _as_pandas_drew(x, ax)) is not None:
        return _draw(table, places, along, "", ax, grows)
    name = x.name
    if x.dtype.kind == "m":
        x = x / pd.Timedelta(seconds=1)
        name = f"{name or 'time'} (s)"
    elif x.dtype.kind not in "iufM":  # text labels are too many for ticks
        x = pd.Index(pd.factorize(x)[0])
        name = "row"
    ax = _draw(table, x, along, "", ax, grows)
    if x.dtype.kind == "M":
        zone = getattr(x, "tz", None)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), zone))
    ax.set_xlabel("" if name is None else style.text(name))
    return ax


def by_lag(table: pd.DataFrame, level: int, ax: Axes | None) -> Axes:
    """Draw a table whose lags are in the given level."""
    lags: Any = table.index.get_level_values(level)
    name = "lag"
    texts = None
    if lags.dtype.kind == "m":
        units: list[Any] = [*_UNITS, "ns"]
        unit = next(u for u in units if not (lags % pd.Timedelta(1, u)).to_numpy().any())
        lags = lags / pd.Timedelta(1, unit)
        name = f"lag ({_UNITS.get(unit, unit)})"
    elif lags.dtype.kind not in "iu":  # offsets keep their given order
        lags, texts = pd.factorize(lags)
    order = np.argsort(lags, kind="stable")
    ax = _draw(table.iloc[order], lags[order], range(level, level + 1), "o", ax)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if texts is not None:
        names = list(map(str, texts))
        fitting = style.width_for(ax, 0.75) // (2 + max(map(len, names), default=0))
        step = math.ceil(len(names) / max(fitting, 1)) or 1
        first = len(names) // 2 % step  # symmetric lags keep the tick of lag 0
        ax.set_xticks(range(first, len(names), step), names[first::step])
    ax.set_xlabel(name)
    return ax
