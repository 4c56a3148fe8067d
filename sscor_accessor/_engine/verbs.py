"""The verbs as the engine sees them: what each needs of a fit, and the layout of its result."""

import dataclasses
from collections.abc import Callable
from typing import Literal

from .._input.options import Inference
from .data import Cells
from .estimate.needs import NO_NEEDS, Needs
from .estimate.pairs.fit import Fit
from .inference import compare, cusum, one_sample, outliers

#: A result is a "matrix" of one field, or a "table" of several fields for each pair. A verb of
#: "samples" gives one table for all its ranges together. One of "rows" lists some rows of a pair.
ResultLayout = Literal["matrix", "table", "samples", "rows"]


def _estimates(fit: Fit, options: Inference) -> Cells:
    return {"rho": fit.rho}


@dataclasses.dataclass(frozen=True)
class Verb:
    """What tells one verb from another. Nothing else looks at a verb's name."""

    name: str
    layout: ResultLayout = "matrix"
    fields: tuple[str, ...] = ("rho",)
    #: Turns the fit of a batch of pairs into its cells.
    measure: Callable[[Fit, Inference], Cells] = _estimates
    #: What ``measure`` asks of the fit. The fit raises if it is asked for anything else.
    needs: Needs = NO_NEEDS
    #: The fields that hold aligned rows. The host turns them into labels.
    row_fields: tuple[str, ...] = ()
    #: It follows the rows' sign products in their order.
    in_sequence: bool = False
    #: It multiplies the correlations by the variables' scales.
    in_units: bool = False
    takes_ranks: bool = True
    #: How ordered categories are read, unless the margins are ranks.
    categories: Literal["values", "either"] = "values"

    @property
    def infers(self) -> bool:
        """Whether it gives intervals or p-values."""
        return self.needs.variance


_INTERVAL = ("rho", "n", "se", "ci_low", "ci_high")
_VARIANCE = Needs(variance=True)

VERBS = {
    verb.name: verb
    for verb in (
        Verb("corr"),
        Verb("cov", in_units=True),
        Verb("sscm", takes_ranks=False),
        Verb("diagnose", categories="either"),
        Verb("ci", "table", _INTERVAL, one_sample.ci, _VARIANCE),
        Verb("test", "table", (*_INTERVAL, "statistic", "p_value"), one_sample.test, _VARIANCE),
        Verb(
            "compare", "samples", ("statistic", "dof", "p_value", "n"), compare.samples, _VARIANCE
        ),
        Verb(
            "changepoint",
            "table",
            ("statistic", "p_value", "at", "rho_before", "rho_after", "n"),
            cusum.changepoint,
            Needs(variance=True, products=True, cost=cusum.COST),
            row_fields=("at",),
            in_sequence=True,
        ),
        Verb(
            "outliers",
            "rows",
            ("distance", "pull", "pearson", "pearson_inliers", "rho"),
            outliers.find,
            Needs(points=True, cost=outliers.COST),
            takes_ranks=False,
        ),
    )
}
