"""The options, in groups, and the checks of their values."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from .._base.arrays import Floats
from .._base.constants import MIN_ROWS
from .._base.errors import InputError, listed
from .._base.settings import refuse_if_too_large

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

ScaleName = Literal["qn", "mad", "sd", "gini"]
LocationName = Literal["spatial_median", "median", "mean", "joint_spatial_median"]
Known: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | xr.DataArray"
Scale: TypeAlias = "ScaleName | Known | None"
Location: TypeAlias = "LocationName | Known | float"
Margins = Literal["raw", "normal_scores", "ranks"]
Method = Literal["pairwise", "joint"]
Alternative = Literal["two-sided", "less", "greater"]
Interval = Literal["h", "wald"]
DependenceName = Literal["iid", "serial", "spatial"]
WhichPairs = Literal["unique", "all"]
Adjustment = Literal["bonferroni", "holm", "fdr_bh", "fdr_by"]
TimeUnit = Literal["second", "minute", "hour", "day", "week", "month", "year", "decade"]
Shrinkage: TypeAlias = 'Literal["auto"] | float | None'
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"


CHOICES: dict[str, tuple[Any, ...]] = {
    "scale": (*get_args(ScaleName), None),
    "location": get_args(LocationName),
    "margins": get_args(Margins),
    "method": get_args(Method),
    "alternative": get_args(Alternative),
    "interval": get_args(Interval),
    "dependence": (*get_args(DependenceName), None),
    "pairs": get_args(WhichPairs),
    "p_adjust": (*get_args(Adjustment), None),
    "per": (*get_args(TimeUnit), None),
    "intercept": (True, False),
    "reweight": (True, False),
    "psd": (True, False),
    "paired": (True, False),
    "numeric_only": (True, False),
}


@dataclasses.dataclass(frozen=True)
class Estimator:
    """The options that decide an estimate. Known scales and centres go by the name "known"."""

    scale: str | None = "qn"
    location: str = "spatial_median"
    margins: str = "raw"
    min_periods: int | None = None
    reweight: bool = False
    method: str = "pairwise"
    psd: bool = False
    shrinkage: Shrinkage = None

    def __post_init__(self) -> None:
        if self.min_periods is not None:
            check_integer("min_periods", self.min_periods, 0)
        value = self.shrinkage
        is_share = (
            isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1
        )
        if not (is_share or value is None or (isinstance(value, str) and value == "auto")):
            raise ValueError(f'shrinkage must be "auto", None or from 0 to 1, not {value!r}')

    @property
    def min_rows(self) -> int:
        """The fewest complete rows that give an estimate."""
        return max(MIN_ROWS, int(self.min_periods or 0))

    @property
    def by_ranks(self) -> bool:
        """Whether only the order of the values counts."""
        return self.margins == "ranks"

    @property
    def by_reweighted_ranks(self) -> bool:
        """Whether the scores of the ranks are reweighted."""
        return self.by_ranks and self.reweight

    @property
    def by_rank_signs(self) -> bool:
        """Whether it is the paper's estimate, of ranks."""
        return self.by_ranks and not self.reweight

    @property
    def by_scores(self) -> bool:
        """Whether each value is replaced by one score on the normal scale."""
        return self.margins == "normal_scores" or self.by_reweighted_ranks

    @property
    def repairs(self) -> bool:
        """Whether the matrix is made positive semi-definite, or definite."""
        return self.psd or self.shrinkage is not None


@dataclasses.dataclass(frozen=True)
class Inference:
    """The options that decide intervals and p-values, and leave the estimate alone."""

    confidence_level: float = 0.95
    alternative: str = "two-sided"
    interval: str = "h"
    dependence: str = "iid"
    #: The user has said "iid", which differs from leaving the option out only in the warnings.
    states_iid: bool = False
    rho0: float = 0.0
    p_adjust: str | None = None
    permutations: int | None = None
    seed: int = 0
    paired: bool = False
    difference: bool = False
    clustered: bool = False
    #: The estimate is a slope, whose error depends on the residuals.
    of_slope: bool = False
    window: int | None = None
    top: int | None = None
    #: For a slope, the unit in which times are counted, and whether the line's intercept is wanted.
    per: str | None = None
    intercept: bool = False
    #: With spatial dependence, the shape of the observations.
    grid: tuple[int, ...] = ()
    #: If they are scattered, their Cartesian coordinates.
    places: Floats | None = None

    def __post_init__(self) -> None:
        for name, least in (("permutations", 1), ("window", 5), ("top", 1)):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), least)
        check_below_one("confidence_level", self.confidence_level, 0)
        check_below_one("rho0", self.rho0, -1)

    def check_samples(self, count: int) -> None:
        """Raise unless ``compare`` can test so many samples."""
        if count < 2:
            raise ValueError(f"compare needs at least two samples; got {count}")
        if self.paired:
            refuse_paired_samples(count, 1)
        if count > 2 and self.alternative != "two-sided":
            raise ValueError(
                f"alternative={self.alternative!r} orders two samples, but there are {count}. "
                'Use "two-sided", or compare two at a time.'
            )
        if count > 2 and self.difference:
            raise ValueError(
                f"confidence_level= asks for the difference of two samples, but there are {count}. "
                "Leave it out, or compare two at a time."
            )

    @property
    def alpha(self) -> float:
        """The level of the test that matches the interval."""
        return 1 - float(self.confidence_level)

    @property
    def sides(self) -> int:
        """The number of tails of the test."""
        return 2 if self.alternative == "two-sided" else 1


@dataclasses.dataclass(frozen=True)
class Reading:
    """How values are read, and the options that are labelled data. It stays with the host.

    Ordered ``categories`` count by their "values", by their "order", or by "either" that works.
    """

    numeric_only: bool = False
    categories: Literal["values", "order", "either"] = "values"
    known_scales: Any = None
    known_centres: Any = None
    weights: Any = None
    covar: Any = None
    cluster_by: Any = None


def refuse_paired_samples(n_samples: int, n_cells: int) -> None:
    """Raise unless each cell's matrix of the samples' correlations fits, with room to invert it."""
    cause = (
        f"paired=True correlates each of {n_samples:,} samples with every other. Group by the "
        "condition, and not by the subject, or leave out paired=. "
    )
    refuse_if_too_large(8 * n_samples**2 * n_cells, cause)


def refuse_method(name: Any) -> None:
    """Raise for the name of one of pandas' correlations."""
    if isinstance(name, str) and name.lower() in ("pearson", "spearman", "kendall"):
        raise InputError(
            f"There is no method {name!r} here: the estimate is always the spatial sign "
            'correlation. For a rank correlation, pass margins="ranks". method= chooses '
            "between 'pairwise', 'joint'. Pass options by keyword."
        )


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    takes_integers = any(type(choice) is int for choice in choices)
    is_plain = isinstance(value, str | bool | np.bool_ | None)
    if not ((is_plain or (takes_integers and isinstance(value, Integral))) and value in choices):
        known = ", or known values by label" if name in ("scale", "location") else ""
        raise ValueError(f"{name} must be one of {listed(choices)}{known}; got {value!r}")


def check_integer(name: str, value: Any, least: int) -> None:
    """Raise unless ``value`` is an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")


def check_window(size: int | None, min_periods: Any, center: Any) -> None:
    """Raise unless these are the options of a window, which may have a fixed ``size`` in rows."""
    check_choice("center", center, (True, False))
    if min_periods is not None:
        check_integer("min_periods", min_periods, 0)
        if size is not None and min_periods > size:
            raise ValueError(f"min_periods {min_periods} exceeds the window {size}")


def check_below_one(name: str, value: Any, low: int) -> None:
    """Raise unless ``value`` is a number strictly between ``low`` and 1."""
    if not (isinstance(value, Real) and low < float(value) < 1):
        raise ValueError(f"{name} must lie strictly between {low} and 1, not {value!r}")


def estimate_name(attrs: Mapping[Any, Any], name: str = "spatial sign correlation") -> str:
    """Name a result's estimate for a label, and say if it is partial, reweighted or of ranks."""
    of_margins = {"ranks": " of ranks", "normal_scores": " of normal scores"}
    prefix = "partial " * ("covar" in attrs) + "reweighted " * bool(attrs.get("reweight"))
    return prefix + name + of_margins.get(attrs.get("margins", ""), "")
