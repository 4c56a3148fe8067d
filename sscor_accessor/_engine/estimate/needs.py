"""What inference may ask of a fit, beside its estimates."""

from typing import NamedTuple, Protocol

from ..._base.arrays import Floats, Ints
from .pairs.laid_out import LaidOut


class Autocorrelations(Protocol):
    """Autocorrelation terms, computed once for each variable and range, and shared by its pairs."""

    def counts(self, lengths: Ints) -> Ints:
        """Return the number of terms in ranges of these lengths."""

    def terms(self, block: LaidOut, chosen: Ints, ranges: slice) -> Floats:
        """Return the terms of some variables, with the ranges end to end."""


class Needs(NamedTuple):
    """What a fit must hold beside its estimates and counts."""

    #: The estimate's variance. A verb that needs it gives intervals or p-values.
    variance: bool = False
    #: Each row's influence value.
    influences: bool = False
    #: Each pair's scaled points and their centre, for a kernel of the verb's own.
    points: bool = False
    #: The reweighted slope. The variance and the influence values are then the slope's.
    slope: bool = False
    autocorrelations: Autocorrelations | None = None
    #: The ranges are samples of the same rows, and a fit must have them all.
    paired: bool = False
    #: The work for each pair, in plain fits.
    cost: float = 1.0


NO_NEEDS = Needs()
