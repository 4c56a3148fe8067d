"""Where rows lie in time. A row that the time stamps skip is a gap."""

import numpy as np

from ..._base.arrays import Floats, Ints
from .ranges import offsets_of, spelled_out

# Cap on the length of a range with its gaps, as a multiple of its number of rows.
_MOST_STRETCH = 5
# Time steps count as even if the longest is below this multiple of the shortest, as months are.
_EVEN = 1.4


def single_step(steps: Floats) -> float:
    """Return the step from one row to the next where none is absent, from positive steps."""
    # The lower quartile is a single step even if most rows are absent. Months differ in length,
    # so the mean of the single steps measures a long gap better.
    unit = np.partition(steps, len(steps) // 4)[len(steps) // 4]
    return float(steps[np.rint(steps / unit) == 1].mean())


def _places(stamps: Floats) -> Ints:
    """Return each row's place in time. Stamps that repeat or are missing leave the given order."""
    # Falling stamps keep their order, as a series and its reverse have the same autocorrelations.
    times = -stamps if stamps[-1] < stamps[0] else stamps
    order = times.argsort(kind="stable")
    steps = np.diff(times[order])
    places = np.arange(len(stamps))
    if not (steps > 0).all():
        return places
    longest = _MOST_STRETCH * len(stamps)
    jumps = np.rint(steps / single_step(steps)).clip(1, longest).astype(np.int64)
    # Shorten the longest gaps, so that one mistyped date cannot make the series huge.
    while jumps.sum() > longest:
        jumps = np.minimum(jumps, jumps.max() * 3 // 4)
    places[order] = offsets_of(jumps)
    return places


def places_of(stamps: Floats | None, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Return each row's place in its range, with the ranges end to end, and each range's length."""
    lengths = stops - starts
    places = spelled_out(0 * lengths, lengths)
    steps = np.diff([] if stamps is None else stamps[starts.min() : stops.max()])
    if stamps is None or not len(steps):
        return places, lengths
    steps *= np.sign(steps[0])
    if steps.max() < _EVEN * steps.min():
        return places, lengths
    offsets = offsets_of(lengths)
    for r in np.flatnonzero(lengths > 2):
        in_range = _places(stamps[starts[r] : stops[r]])
        places[offsets[r] : offsets[r + 1]] = in_range
        lengths[r] = in_range.max() + 1
    return places, lengths
