"""Where rows lie in time. A row that the time stamps skip is a gap."""

import numpy as np

from ..._base.arrays import Floats, Ints
from .ranges import offsets_of, spelled_out

# With its gaps, a range is at most so many times as long as its rows.
_MOST_STRETCH = 5
# Steps within this ratio of each other, as months are, leave no gap.
_EVEN = 1.4


def _jumps(stamps: Floats) -> Ints | int:
    """Return how many places each row lies after the one before it."""
    steps = np.diff(stamps) * np.sign(stamps[-1] - stamps[0])
    if not (steps > 0).all():  # the stamps repeat, are missing or are not sorted
        return 1
    # The lower quartile is a single step even if most rows are absent. Months differ in length,
    # so the mean of the single steps measures a long gap better.
    unit = np.partition(steps, len(steps) // 4)[len(steps) // 4]
    unit = steps[np.rint(steps / unit) == 1].mean()
    jumps = np.rint(steps / unit).clip(1, _MOST_STRETCH * len(stamps)).astype(np.int64)
    # One stray date must not blow the range up, so the longest gaps are shortened.
    while jumps.sum() > _MOST_STRETCH * len(stamps):
        jumps = np.minimum(jumps, jumps.max() * 3 // 4)
    return jumps


def places_of(stamps: Floats | None, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Return each row's place in its range, with the ranges end to end, and each range's length."""
    sizes = stops - starts
    places = spelled_out(0 * sizes, sizes)
    lengths = sizes.copy()
    steps = np.abs(np.diff([] if stamps is None else stamps[starts.min() : stops.max()]))
    if stamps is None or not len(steps) or steps.max() < _EVEN * steps.min():
        return places, lengths
    offsets = offsets_of(sizes)
    for r in np.flatnonzero(sizes > 2):
        in_range = places[offsets[r] : offsets[r + 1]]
        in_range[1:] = _jumps(stamps[starts[r] : stops[r]])
        lengths[r] = in_range.cumsum(out=in_range)[-1] + 1
    return places, lengths
