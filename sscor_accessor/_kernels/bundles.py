"""The arguments that kernels share. Python checks their bounds, as no kernel does."""

from typing import NamedTuple

from .._base.arrays import Flags, Floats, Ints


class Source(NamedTuple):
    """The ``chosen`` rows of ``values``, which are variables, over some row ranges."""

    values: Floats
    chosen: Ints
    starts: Ints
    stops: Ints


class Subsets(NamedTuple):
    """Variable s of a ``Source`` has the subsets from ``firsts[s]`` up to ``firsts[s + 1]``.

    A subset has the rows that its entry in ``partners`` has too, and its entry in ``numbers``.
    """

    firsts: Ints
    numbers: Ints
    partners: Ints


class Standardising(NamedTuple):
    """The codes of a scale and of a location."""

    scale: int
    location: int


class PairBatch(NamedTuple):
    """Pairs over the ranges from ``first_range`` on. Both sides' statistics are of the same rows.

    ``left`` and ``right`` count in ``marginal_stats``, and ``originals`` gives their rows of
    ``values``.
    """

    values: Floats
    originals: Ints
    marginal_stats: Floats
    left: Ints
    right: Ints
    starts: Ints
    stops: Ints
    first_range: int
    min_rows: int


class Pulse(NamedTuple):
    """A long kernel writes the share that is ``done``, and returns early once ``stop`` is set."""

    done: Floats
    stop: Flags
