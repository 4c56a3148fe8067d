"""The step of windows, for both hosts."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import views
from .._base.arrays import Ints
from .._input.decay import Decay
from .._input.windows import Window
from .data import RowRanges


class Rolled(NamedTuple):
    """A range for each window, the number of the range around it, and the row that labels it."""

    rows: RowRanges
    within: Ints
    labelled_by: Ints


class WindowStep(views.Step):
    """A range at each row. A host adds how its results are labelled."""

    follows_order = True

    def __init__(self, window: Window | Decay) -> None:
        self.window = window
        self.window_min_periods = window.least_rows
        self.decays = isinstance(window, Decay)

    def details(self) -> dict[str, Any]:
        """Give the arguments that are in use."""
        return {name: value for name, value in vars(self.window).items() if value is not False}

    def roll(self, rows: RowRanges, stamps: pd.Index[Any], shown: Ints | None = None) -> Rolled:
        """Roll within each range. In a single one, only the ``shown`` rows may get a window."""
        window = self.window
        pieces = [np.empty((4, 0), np.int64)]
        log_weight = np.zeros(rows.length)
        for number, (start, stop) in enumerate(zip(rows.starts, rows.stops, strict=True)):
            chosen = (np.arange(stop - start) if shown is None else shown)[:: window.step]
            firsts, lasts = (each[chosen] + start for each in window.bounds(stamps[start:stop]))
            pieces.append(np.stack([firsts, lasts, np.full(len(chosen), number), chosen + start]))
            if isinstance(window, Decay):
                log_weight[start:stop] = window.log_weight(stamps[start:stop])

        starts, stops, within, labelled_by = np.concatenate(pieces, axis=1)
        if self.decays:
            rows = dataclasses.replace(rows, log_weight=log_weight, origins=rows.starts[within])
        return Rolled(rows.windowed(starts, stops), within, labelled_by)
