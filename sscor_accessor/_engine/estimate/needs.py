"""What inference may ask of a fit, beside its estimates."""

from typing import NamedTuple, Protocol

from ..._base.arrays import Floats, Ints
from .pairs.laid_out import LaidOut


class Autocorrelations(Protocol):
    """Terms that each variable has once in each range, and all its pairs share."""

    def counts(self, lengths: Ints) -> Ints:
        """Return the number of terms in ranges of these lengths."""

    def terms(self, block: LaidOut, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""


class Needs(NamedTuple):
    """What a fit must hold beside its estimates and counts."""

    #: The variance of an estimate from ranks.
    variance: bool = False
    #: Each row's sign product.
    products: bool = False
    #: Each pair's scaled points and their centre, for a kernel of the verb's own.
    points: bool = False
    autocorrelations: Autocorrelations | None = None
    #: The ranges are samples of the same rows, and a fit must have them all.
    paired: bool = False
    #: The work for each pair, in plain fits.
    cost: float = 1.0


NO_NEEDS = Needs()
