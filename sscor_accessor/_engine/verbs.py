"""The verbs as the engine sees them: their fields, and how each gets those from a fit."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Literal

import numpy as np

from .._input.options import Inference
from .data import Cells
from .estimate.needs import NO_NEEDS, Needs
from .estimate.pairs.fit import Fit
from .fields import N_EFF, P_ADJUSTED, P_VALUE, RHO, SE, STATISTIC, Field, N, interval_within
from .inference import compare, cusum, one_sample, outliers, top


def _estimates(fit: Fit, options: Inference) -> Cells:
    return {"rho": fit.rho}


@dataclasses.dataclass(frozen=True)
class Verb:
    """What tells one verb from another. Nothing else looks at a verb's name."""

    name: str
    #: The result's fields, in order. A verb with just one gives a matrix, and any other a table.
    fields: tuple[Field, ...] = (RHO,)
    #: Turns the fit of a batch of pairs into its cells: for each field an array, range by pair.
    measure: Callable[[Fit, Inference], Cells] = _estimates
    #: What ``measure`` asks of the fit. The fit raises if it is asked for anything else.
    needs: Needs = NO_NEEDS
    #: Spares ``top=`` the pairs that cannot reach the table. Without it, all are measured.
    screen: top.Screen | None = None
    #: Its ranges are samples, and it gives one table for all of them together.
    compares_samples: bool = False
    #: Its cells are flat, with an entry for each listed row of each pair.
    lists_rows: bool = False
    #: It follows the rows' influence values in their order.
    in_sequence: bool = False
    #: It multiplies the correlations by the variables' scales.
    in_units: bool = False
    takes_ranks: bool = True
    #: How ordered categories are read, unless the margins are ranks.
    categories: Literal["values", "either"] = "values"

    @property
    def is_matrix(self) -> bool:
        """Whether the result has one number for each pair."""
        return len(self.fields) == 1

    @property
    def infers(self) -> bool:
        """Whether it gives intervals or p-values."""
        return self.needs.variance


_COV = Field("rho", "{partial}spatial sign scatter, calibrated as a covariance", "estimate")
_CI = RHO, N, SE, *interval_within(1)
_TEST = *_CI, STATISTIC, P_VALUE, P_ADJUSTED
_SLOPE = Field("slope", "{partial}reweighted spatial sign slope", "estimate")
_INTERCEPT = Field(
    "intercept", "value of the line at 0, or at the first date", only_if="has_intercept"
)
_SLOPE_TEST = (
    _SLOPE,
    N,
    SE,
    *interval_within(np.inf),
    STATISTIC,
    P_VALUE,
    P_ADJUSTED,
    N_EFF,
    _INTERCEPT,
)
_COMPARE = (
    STATISTIC._replace(low=0),
    Field("dof", "degrees of freedom", low=0, dtype=np.int64),
    P_VALUE,
    N,
    Field(
        "difference", "first correlation minus second", "estimate", -2, 2, only_if="asks_difference"
    ),
    *interval_within(2, only_if="asks_difference"),
    P_ADJUSTED,
)
_CHANGEPOINT = (
    STATISTIC._replace(low=0),
    P_VALUE,
    Field("at", "first observation after the break", "row"),
    Field("rho_before", "{estimate} before the break", low=-1, high=1),
    Field("rho_after", "{estimate} after the break", low=-1, high=1),
    N,
    P_ADJUSTED,
)
_OUTLIERS = (
    Field("distance", "robust Mahalanobis distance", low=0),
    Field("pull", "change of Pearson's correlation by the row", low=-2, high=2),
    Field("pearson", "Pearson's correlation", low=-1, high=1),
    Field("pearson_inliers", "Pearson's correlation of the unlisted rows", low=-1, high=1),
    RHO,
)
_VARIANCE = Needs(variance=True)

VERBS = {
    verb.name: verb
    for verb in (
        Verb("corr"),
        Verb("cov", (_COV,), in_units=True),
        Verb("sscm", takes_ranks=False),
        Verb("diagnose", categories="either"),
        Verb("ci", (*_CI, N_EFF), one_sample.ci, _VARIANCE, top.by_estimate),
        Verb("test", (*_TEST, N_EFF), one_sample.test, _VARIANCE, top.by_p_value),
        Verb("slope", _SLOPE_TEST, one_sample.slope, Needs(variance=True, slope=True)),
        Verb("compare", (*_COMPARE, N_EFF), compare.samples, _VARIANCE, compares_samples=True),
        Verb(
            "changepoint",
            (*_CHANGEPOINT, N_EFF),
            cusum.changepoint,
            Needs(variance=True, influences=True, cost=cusum.COST),
            in_sequence=True,
        ),
        Verb(
            "outliers",
            _OUTLIERS,
            outliers.find,
            Needs(points=True, cost=outliers.COST),
            lists_rows=True,
            takes_ranks=False,
        ),
    )
}
