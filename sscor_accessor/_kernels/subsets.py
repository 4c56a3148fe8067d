"""Margins of a series in the rows that each of its partners has too. It is sorted only once."""

from __future__ import annotations

import math

import numpy as np

from .._base import constants as const
from .._base.arrays import Floats, Ints
from . import margins, ordered, scales, tally
from .differences import Room
from .jit import helper, kernel
from .tally import Bins, Tally

# A tally pays for itself if so many subsets follow, each without at most this share of the values.
_TALLY_FOR, _TALLY_UP_TO = 4, 1 / 6


@helper
def _keep(x: Floats, rows: Ints, partner: Floats, kept: Floats, gone: Ints) -> int:
    """Copy the values that the partner has a row for, and list the positions of the others."""
    size = 0
    for i in range(len(x)):
        kept[np.uintp(size)], gone[np.uintp(i - size)] = x[i], i
        size += abs(partner[np.uintp(rows[i])]) < math.inf
    return size


@kernel
def describe(
    values: Floats,
    series: Ints,
    firsts: Ints,
    partners: Ints,
    starts: Ints,
    stops: Ints,
    orders: Ints,
    scale: int,
    location: int,
    min_rows: int,
    scratch: Floats,
    gone: Ints,
    room: Room,
    counted: Tally,
    table: Floats,
) -> None:
    """Fill the zeroed margins table, subset by range by field.

    Series s has the subsets from ``firsts[s]`` up to ``firsts[s + 1]``. ``orders`` and ``scratch``
    are as in ``weighted.describe``. ``room`` lists as many differences as a range has rows.
    """
    buffer, kept = scratch[0], scratch[1]
    for s in range(len(series)):
        rows, n, guess = orders[s], 0, 0.0
        for r in range(len(starts)):
            n = ordered.move_rows(values[series[s]], buffer, rows, n, starts, stops, r)
            x, whole, bins, covered = buffer[:n], math.nan, Bins(0.0, 0.0, 0.0), 0
            for subset in range(firsts[s], firsts[s + 1]):
                size = _keep(x, rows, values[partners[subset]], kept, gone)
                drops, qn, out = n - size, math.nan, table[subset, r]
                if size < min_rows:
                    out[const.COUNT] = out[const.MASS] = out[const.EFFECTIVE] = size
                    continue
                if scale == const.BY_QN:
                    many = subset + _TALLY_FOR < firsts[s + 1] and n <= len(counted.counts)
                    builds = many and covered < drops <= _TALLY_UP_TO * n
                    if (builds or not drops) and math.isnan(whole):
                        guess = whole = scales.qn(x, guess, room)
                    if builds:
                        covered = drops + drops // 2 + 4
                        bins = tally.build(x, whole, covered, room, counted)
                    if drops <= covered:
                        qn = tally.look_up(x, gone[:drops], bins, room, counted) if drops else whole
                    if math.isnan(qn):
                        guess = qn = scales.qn(kept[:size], guess, room)
                margins.summarise(kept[:size], scale, location, qn, out)
