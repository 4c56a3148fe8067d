"""The verbs as the engine sees them: their fields, what they take from a fit, how they finish."""

import dataclasses
from collections.abc import Callable
from typing import Literal

from .._input.options import Inference
from .data import Cells
from .estimate.pairs.fit import Fit
from .inference import compare, cusum, one_sample


def _estimates(fit: Fit, options: Inference) -> Cells:
    return {"rho": fit.rho}


@dataclasses.dataclass(frozen=True)
class Verb:
    """What tells one verb from another. Nothing else looks at a verb's name."""

    name: str
    fields: tuple[str, ...] = ("rho",)
    #: Turns the fit of a batch of pairs into its cells.
    measure: Callable[[Fit, Inference], Cells] = _estimates
    #: Turns the cells of several samples, along their first axis, into the fields.
    combine: Callable[[Cells, Inference], Cells] | None = None
    #: It gives intervals or p-values.
    infers: bool = False
    #: It follows the rows' sign products in their order.
    in_sequence: bool = False
    #: It multiplies the correlations by the variables' scales.
    in_units: bool = False
    takes_ranks: bool = True
    categories: Literal["values", "either"] = "values"


_INTERVAL = ("rho", "n", "se", "ci_low", "ci_high")
_CHANGE = ("statistic", "p_value", "at", "rho_before", "rho_after", "n")
_EQUALITY = ("statistic", "dof", "p_value", "n")

VERBS = {
    verb.name: verb
    for verb in (
        Verb("corr"),
        Verb("cov", in_units=True),
        Verb("sscm", takes_ranks=False),
        Verb("diagnose", categories="either"),
        Verb("ci", _INTERVAL, one_sample.ci, infers=True),
        Verb("test", (*_INTERVAL, "statistic", "p_value"), one_sample.test, infers=True),
        Verb("changepoint", _CHANGE, cusum.changepoint, infers=True, in_sequence=True),
        Verb("compare", _EQUALITY, compare.samples, compare.equality, infers=True),
    )
}
