"""The options of one call, checked once for every entry point."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from .._base.constants import MIN_ROWS
from .._base.errors import InputError, listed
from .._base.settings import refuse_if_too_large
from .combinations import refuse_without_theory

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
Dependence = Literal["iid", "serial"]
WhichPairs = Literal["unique", "all"]
Adjustment = Literal["bonferroni", "holm", "fdr_bh", "fdr_by"]
Shrinkage: TypeAlias = 'Literal["auto"] | float | None'
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"

# Beyond this many lags their labels count too: the least result holds so many numbers for each.
_MANY_LAGS, _NUMBERS_PER_LAG = 2**20, 4

_CHOICES: dict[str, tuple[Any, ...]] = {
    "scale": (*get_args(ScaleName), None),
    "location": get_args(LocationName),
    "margins": get_args(Margins),
    "method": get_args(Method),
    "alternative": get_args(Alternative),
    "interval": get_args(Interval),
    "dependence": get_args(Dependence),
    "pairs": get_args(WhichPairs),
    "p_adjust": (*get_args(Adjustment), None),
    "psd": (True, False),
    "paired": (True, False),
    "numeric_only": (True, False),
}


@dataclasses.dataclass(frozen=True)
class Request:
    """A verb and its options. Known scales and centres sit apart, behind the name "known"."""

    verb: str
    scale: str | None = "qn"
    location: str = "spatial_median"
    margins: str = "raw"
    min_periods: int | None = None
    numeric_only: bool = False
    method: str = "pairwise"
    psd: bool = False
    confidence_level: float = 0.95
    alternative: str = "two-sided"
    interval: str = "h"
    dependence: str = "iid"
    pairs: str = "unique"
    rho0: float = 0.0
    p_adjust: str | None = None
    permutations: int | None = None
    shrinkage: Shrinkage = None
    paired: bool = False
    difference: bool = False
    weighted: bool = False
    has_covariates: bool = False
    seed: int = 0
    weights: Any = None
    covar: Any = None
    known_scales: Any = None
    known_centres: Any = None
    offered: tuple[str, ...] = ()

    @classmethod
    def of(cls, verb: str, arguments: Mapping[str, Any]) -> Request:
        """Check the options among a verb's arguments, which it passes as ``locals()``."""
        names = [field.name for field in dataclasses.fields(cls)]
        options = {name: arguments[name] for name in names if name in arguments}
        if verb == "compare":  # there, a confidence level asks for the difference
            options["difference"] = options.get("confidence_level") is not None
            if not options["difference"]:
                options.pop("confidence_level", None)
        # Data is no option to record, and neither is an addition that is not in use.
        unused = ["weights", "covar", "difference"] + ["paired"] * (options.get("paired") is False)
        unused += ["shrinkage"] * (verb == "corr" and options.get("shrinkage") is None)
        offered = tuple(name for name in options if name not in unused)
        options["weighted"] = options.get("weights") is not None
        covar = options.get("covar")
        options["has_covariates"] = covar is not None and not (
            isinstance(covar, list) and not covar
        )
        refuse_method(options.get("method"))
        for name, value in tuple(options.items()):
            if name in ("scale", "location") and not isinstance(value, str | None):
                options["known_scales" if name == "scale" else "known_centres"] = value
                options[name] = "known"
            elif name in _CHOICES:
                check_choice(name, value, _CHOICES[name])
        request = cls(verb, offered=offered, **options)
        request._check_numbers()
        refuse_without_theory(request)
        if request.permutations:
            return dataclasses.replace(request, seed=_draw_seed(arguments["rng"]))
        return request

    def _check_numbers(self) -> None:
        if self.min_periods is not None:
            check_integer("min_periods", self.min_periods, 0)
        if self.permutations is not None:
            check_integer("permutations", self.permutations, 1)
        shrinkage = self.shrinkage
        if not (shrinkage is None or (isinstance(shrinkage, str) and shrinkage == "auto")) and (
            isinstance(shrinkage, bool)
            or not (isinstance(shrinkage, Real) and 0 <= float(shrinkage) <= 1)
        ):
            raise ValueError(f'shrinkage must be "auto", None or from 0 to 1, not {shrinkage!r}')
        check_below_one("confidence_level", self.confidence_level, 0)
        check_below_one("rho0", self.rho0, -1)

    def require_whole_matrix(self, whole: bool) -> None:
        """Refuse the options that need every variable paired with every other."""
        if not whole and (
            self.method == "joint" or self.psd or self.shrinkage is not None or self.verb == "cov"
        ):
            raise ValueError(
                'cov, method="joint", psd=True and shrinkage= need the whole matrix of one set of '
                "variables: no `other` and no lags. Put all variables in one object."
            )

    @property
    def min_rows(self) -> int:
        """The fewest complete rows that give an estimate."""
        return max(MIN_ROWS, int(self.min_periods or 0))

    def decaying(self) -> Request:
        """Return the request of exponential windows, which weight their rows."""
        request = dataclasses.replace(self, weighted=True)
        refuse_without_theory(request)
        return request

    def without_data(self) -> Request:
        """Drop the labelled objects, which a dask task must not carry."""
        return dataclasses.replace(
            self, known_scales=None, known_centres=None, weights=None, covar=None
        )

    @property
    def replaced_by_ranks(self) -> str:
        """The options in use that ``margins="ranks"`` has no place for. ``cov`` keeps a scale."""
        changed = {
            "scale=": self.scale != "qn" and self.verb != "cov",
            "location=": self.location != "spatial_median",
            "method=": self.method != "pairwise",
        }
        return " and ".join(name for name, differs in changed.items() if differs)

    @property
    def gives_matrix(self) -> bool:
        """Whether the result is estimates alone."""
        return self.verb in ("corr", "cov", "sscm")

    @property
    def uses_theory(self) -> bool:
        """Whether p-values or intervals come from a formula for the variance."""
        return not (self.gives_matrix or self.permutations)

    @property
    def needs_sizes(self) -> bool:
        """Whether the precision of the estimates is needed."""
        return not self.gives_matrix or self.shrinkage is not None

    @property
    def needs_products(self) -> bool:
        """Whether each row's sign product is needed."""
        return self.dependence == "serial" or self.paired or self.verb == "changepoint"

    @property
    def lists_pairs_once(self) -> bool:
        """Whether a set of variables gives a table of its distinct pairs, and not a matrix."""
        return "pairs" in self.offered and self.pairs == "unique"

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the result's fields, in order."""
        if self.gives_matrix:
            return ("rho",)
        names = ["rho", "n", "se", "ci_low", "ci_high"]
        if self.verb == "test":
            names += ["statistic", "p_value"]
        elif self.verb == "compare":
            names = ["statistic", "dof", "p_value", "n"]
            names += ["difference", "ci_low", "ci_high"] * self.difference
        elif self.verb == "changepoint":
            names = ["statistic", "p_value", "at", "rho_before", "rho_after", "n"]
        extras = ["p_adjusted"] * bool(self.p_adjust)
        extras += ["n_eff"] * (self.dependence == "serial" or self.weighted)
        return (*names, *extras)

    @property
    def cell_fields(self) -> list[str]:
        """The fields that each cell has on its own: all but ``p_adjusted``."""
        return [name for name in self.fields if name != "p_adjusted"]

    @property
    def attrs(self) -> dict[Any, Any]:
        """The options used, as plain Python values."""
        values = {name: getattr(self, name) for name in self.offered}
        return {k: v.item() if isinstance(v, np.generic) else v for k, v in values.items()}


def refuse_method(name: Any) -> None:
    """Raise for the name of one of pandas' correlations."""
    if isinstance(name, str) and name.lower() in ("pearson", "spearman", "kendall"):
        raise InputError(
            f"There is no method {name!r} here: the estimate is always the spatial sign "
            'correlation. For one that rests on ranks, pass margins="ranks". method= chooses '
            "between 'pairwise', 'joint'. Options go by keyword."
        )


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    if not (isinstance(value, str | bool | np.bool_ | None) and value in choices):
        known = ", or known values by label" if name in ("scale", "location") else ""
        raise ValueError(f"{name} must be one of {listed(choices)}{known}; got {value!r}")


def check_integer(name: str, value: Any, least: int) -> None:
    """Raise unless ``value`` is an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")


def check_below_one(name: str, value: Any, low: int) -> None:
    """Raise unless ``value`` is a number strictly between ``low`` and 1."""
    if not (isinstance(value, Real) and low < float(value) < 1):
        raise ValueError(f"{name} must lie strictly between {low} and 1, not {value!r}")


def check_lags(lags: int | Iterable[int]) -> Sequence[int]:
    """Return one lag, or several. A range stays one, as it may be huge."""
    if isinstance(lags, range) and lags:
        if (count := abs(lags[-1] - lags[0]) // abs(lags.step) + 1) > _MANY_LAGS:
            refuse_if_too_large(_NUMBERS_PER_LAG * count)
        return lags
    array = np.array(list(lags) if isinstance(lags, Iterable) else [lags])
    if array.ndim != 1 or array.dtype.kind not in "iu" or len(set(array)) != len(array):
        raise ValueError(
            f"lags must be an integer or distinct integers, such as range(-5, 6); got {lags!r}"
        )
    return array.tolist()


def _draw_seed(rng: Any) -> int:
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from error
