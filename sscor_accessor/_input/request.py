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

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

ScaleName = Literal["qn", "mad", "sd", "gini"]
LocationName = Literal["spatial_median", "median", "mean", "joint_spatial_median"]
Known: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | xr.DataArray"
Scale: TypeAlias = "ScaleName | Known | None"
Location: TypeAlias = "LocationName | Known | float"
Margins = Literal["raw", "normal_scores"]
Method = Literal["pairwise", "joint"]
Alternative = Literal["two-sided", "less", "greater"]
Interval = Literal["h", "wald"]
Dependence = Literal["iid", "serial"]
WhichPairs = Literal["unique", "all"]
Adjustment = Literal["bonferroni", "holm", "fdr_bh", "fdr_by"]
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
    seed: int = 0
    known_scales: Any = None
    known_centres: Any = None
    offered: tuple[str, ...] = ()

    @classmethod
    def of(cls, verb: str, arguments: Mapping[str, Any]) -> Request:
        """Check the options among a verb's arguments, which it passes as ``locals()``."""
        names = [field.name for field in dataclasses.fields(cls)]
        options = {name: arguments[name] for name in names if name in arguments}
        offered = tuple(options)
        refuse_method(options.get("method"))
        for name, value in tuple(options.items()):
            if name in ("scale", "location") and not isinstance(value, str | None):
                options["known_scales" if name == "scale" else "known_centres"] = value
                options[name] = "known"
            elif name in _CHOICES:
                check_choice(name, value, _CHOICES[name])
        request = cls(verb, offered=offered, **options)
        request._check_numbers()
        request._check_theory()
        if request.permutations:
            return dataclasses.replace(request, seed=_draw_seed(arguments["rng"]))
        return request

    def _check_numbers(self) -> None:
        if self.min_periods is not None:
            check_integer("min_periods", self.min_periods, 0)
        if self.permutations is not None:
            check_integer("permutations", self.permutations, 1)
        check_below_one("confidence_level", self.confidence_level, 0)
        check_below_one("rho0", self.rho0, -1)

    def _check_theory(self) -> None:
        one_stage, known = self.scale is None, "known" in (self.scale, self.location)
        if one_stage and self.verb in ("ci", "test") and self.interval == "h":
            raise ValueError(
                'scale=None needs interval="wald": the variance of the one-stage estimate depends '
                "on the ratio of scales, so h does not stabilise it."
            )
        if one_stage and self.verb == "compare":
            raise ValueError(
                "compare needs a scale: it rests on h, which does not stabilise the variance of "
                "the one-stage estimate (scale=None)."
            )
        if known and self.margins == "normal_scores":
            raise ValueError(
                'margins="normal_scores" discards the units that known scales and centres are '
                "in. Leave out one or the other."
            )
        if self.permutations and (self.rho0 != 0 or self.dependence != "iid"):
            raise ValueError(
                'permutations need rho0=0 and dependence="iid": shuffling rows tests '
                "independence, and is valid only if the rows are exchangeable."
            )
        if self.permutations and self.location == "joint_spatial_median":
            raise ValueError(
                'permutations cannot use location="joint_spatial_median": shuffling one pair '
                'says nothing of the other variables. Use "spatial_median".'
            )

    def require_whole_matrix(self, whole: bool) -> None:
        """Refuse the options that need every variable paired with every other."""
        if not whole and (self.method == "joint" or self.psd):
            raise ValueError(
                'method="joint" and psd=True need the whole matrix of one set of variables: no '
                "`other` and no lags. Put all variables in one object."
            )

    @property
    def min_rows(self) -> int:
        """The fewest complete rows that give an estimate."""
        return max(MIN_ROWS, int(self.min_periods or 0))

    @property
    def lists_pairs_once(self) -> bool:
        """Whether a set of variables gives a table of its distinct pairs, and not a matrix."""
        return "pairs" in self.offered and self.pairs == "unique"

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the result's fields, in order."""
        if self.verb == "corr":
            return ("rho",)
        names = ["rho", "n", "se", "ci_low", "ci_high"]
        if self.verb == "test":
            names += ["statistic", "p_value"]
        elif self.verb == "compare":
            names = ["statistic", "dof", "p_value", "n"]
        extras = ["p_adjusted"] * bool(self.p_adjust) + ["n_eff"] * (self.dependence == "serial")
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
