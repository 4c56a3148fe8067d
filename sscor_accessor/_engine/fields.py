"""The fields of results. Dtypes, schemas, long names, ``top=`` and the checks derive from these."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

#: What a field means. "lower" and "upper" are the bounds of an interval for the estimate, and a
#: "row" holds an aligned row, which the host turns into its label.
Role = Literal[
    "estimate", "error", "lower", "upper", "statistic", "p-value", "adjusted p-value", "count",
    "effective count", "row", "other",
]  # fmt: skip


class Field(NamedTuple):
    """One column of a result. Its values lie from ``low`` to ``high``, or are NaN.

    In the long name, "{estimate}" stands for the estimator's name, and "{partial}" for that word
    if there are covariates.
    """

    name: str
    long_name: str
    role: Role = "other"
    low: float = -np.inf
    high: float = np.inf
    dtype: type = np.float64
    #: The property of the ``Request`` that must be true for a result to have the field.
    only_if: str = ""


def name_of(role: Role, fields: Iterable[Field]) -> str | None:
    """Return the name of the first field with a role, if there is one."""
    return next((field.name for field in fields if field.role == role), None)


RHO = Field("rho", "{estimate}", "estimate", -1, 1)
N = Field("n", "number of complete observations", "count", 0, dtype=np.int64)
SE = Field("se", "standard error", "error", 0)
CI_LOW = Field("ci_low", "lower confidence limit", "lower")
CI_HIGH = Field("ci_high", "upper confidence limit", "upper")
STATISTIC = Field("statistic", "test statistic", "statistic")
P_VALUE = Field("p_value", "p-value", "p-value", 0, 1)
#: A verb that takes ``p_adjust`` declares this. It is computed from its p-value.
P_ADJUSTED = Field("p_adjusted", "adjusted p-value", "adjusted p-value", 0, 1, only_if="adjusts")
N_EFF = Field(
    "n_eff", "effective number of observations", "effective count", 0, only_if="has_unequal_rows"
)


def interval_within(limit: float, only_if: str = "") -> tuple[Field, Field]:
    """Return the bounds of an interval whose size is at most ``limit``."""
    return (
        CI_LOW._replace(low=-limit, high=limit, only_if=only_if),
        CI_HIGH._replace(low=-limit, high=limit, only_if=only_if),
    )


#: The table of ``overview``, which pandas builds from other verbs.
OVERVIEW = (
    RHO,
    N,
    *interval_within(1),
    P_VALUE,
    P_ADJUSTED,
    Field("pearson", "Pearson's correlation", low=-1, high=1),
    Field("spearman", "Spearman's correlation", low=-1, high=1),
    Field("gap", "Pearson's correlation less the estimate", low=-2, high=2),
    Field("row", "the row whose removal moves Pearson's correlation most", "row"),
    Field("pearson_without", "Pearson's correlation without that row", low=-1, high=1),
)
