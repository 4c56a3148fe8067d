"""One call: a verb with its options, checked once for every entry point."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.settings import SETTINGS
from .._input.covariates import named
from .._input.options import CHOICES, Estimator, Inference, Reading, check_choice, refuse_method
from .._input.spellings import UNNAMED
from .fields import Field, Role, name_of
from .inference.dependence import dependence_of
from .inference.precision import Independent
from .verbs import VERBS, Verb

T = TypeVar("T", Estimator, Inference, Reading)

# A result always records these options. It records any other if it is in use.
_RECORDED = (
    "scale", "location", "margins", "min_periods", "numeric_only", "method", "psd",
    "confidence_level", "alternative", "interval", "dependence", "pairs", "rho0", "p_adjust",
    "permutations",
)  # fmt: skip
_FIELDS = [field.name for kind in (Estimator, Inference) for field in dataclasses.fields(kind)]
_DATA = ("weights", "covar", "cluster_by")
# The arguments that the hosts handle themselves.
_OF_HOSTS = {
    "self",
    "x",
    "y",
    "other",
    "others",
    "dim",
    "across",
    "groups",
    "pairwise",
    "drop",
    "axis",
}


def _chosen(kind: type[T], options: Mapping[str, Any]) -> T:
    """Fill a group of options by the names of its fields."""
    return kind(**{f.name: options[f.name] for f in dataclasses.fields(kind) if f.name in options})


def _is_known(option: str, value: Any) -> bool:
    """Say whether ``scale`` or ``location`` holds known values, and not an estimator's name."""
    return option in ("scale", "location") and not isinstance(value, str | None)


def _without_data(option: str, value: Any) -> Any:
    """Return an argument with ``UNNAMED`` in the place of labelled data."""
    if option in _DATA and value is not None:
        items = value if isinstance(value, list) else [value]
        return [item if pd.api.types.is_hashable(item) else UNNAMED for item in items]
    return UNNAMED if _is_known(option, value) else value


def _draw_seed(rng: Any) -> int:
    """Return the seed of all shuffles of a call."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from error


@dataclasses.dataclass(frozen=True)
class Request:
    """A verb and its options. All else is derived from this one copy of them."""

    verb: Verb
    #: Every option that the caller takes, with its value.
    options: Mapping[str, Any]
    #: The seed of all shuffles, which is drawn from ``rng`` once.
    seed: int = 0
    #: The rows of the view's windows weigh less as they age.
    decays: bool = False
    #: With spatial dependence, the shape of the observations.
    grid: tuple[int, ...] = ()
    #: If they are scattered, their Cartesian coordinates.
    places: Floats | None = None
    #: The setting ``checks`` when the call was made. It travels to dask's workers with the request.
    checks: bool = dataclasses.field(default_factory=lambda: bool(SETTINGS["checks"]))

    #: The caller inverts the covariance, so it needs no warning against other uses.
    inverts: bool = False
    #: The variables are paired with others, or with their own shifts.
    has_two_sets: bool = False
    #: The 8-byte numbers that the caller will need for each cell, beside the result.
    working_per_cell: int = 0

    @classmethod
    def of(cls, name: str, arguments: Mapping[str, Any]) -> Request:
        """Check the options among a verb's arguments, which it passes as ``locals()``."""
        verb = VERBS[name]
        options = {k: v for k, v in arguments.items() if k not in _OF_HOSTS}
        if unknown := set(options) - {*_RECORDED, *_FIELDS, *_DATA, "rng", "p_adjust_dim"}:
            raise TypeError(f"{name}() has no option {sorted(unknown)}")
        refuse_method(options.get("method"))
        for option, value in options.items():
            if option in CHOICES and not _is_known(option, value):
                check_choice(option, value, CHOICES[option])
        if isinstance(options.get("covar"), list) and not options["covar"]:
            options["covar"] = None
        if pd.api.types.is_list_like(options.get("p_adjust_dim")):
            options["p_adjust_dim"] = list(options["p_adjust_dim"])
        rng = options.pop("rng", None)
        return cls(verb, options, _draw_seed(rng) if options.get("permutations") else 0)

    def __post_init__(self) -> None:
        _check_estimator(self)
        _check_inference(self)

    def uses(self, option: str) -> bool:
        """Say whether the call gives an option a value."""
        return self.options.get(option) is not None

    @property
    def _by_name(self) -> dict[str, Any]:
        """The options as the engine names them: known scales and centres are just "known"."""
        options = {k: "known" if _is_known(k, v) else v for k, v in self.options.items()}
        if self.verb.compares_samples and not self.uses("confidence_level"):
            options.pop("confidence_level", None)
        if self.verb.needs.slope:
            options["reweight"] = True
        if "dependence" in options:
            options["dependence"] = options["dependence"] or "iid"
        return options

    @functools.cached_property
    def estimator(self) -> Estimator:
        """The options that decide the estimate."""
        return _chosen(Estimator, self._by_name)

    @functools.cached_property
    def inference(self) -> Inference:
        """The options that decide intervals and p-values."""
        derived = {
            "difference": self.asks_difference,
            "states_iid": self.options.get("dependence") == "iid",
            "clustered": self.uses("cluster_by"),
            "seed": self.seed,
            "of_slope": self.verb.needs.slope,
            "grid": self.grid,
            "places": self.places,
        }
        return _chosen(Inference, self._by_name | derived)

    @property
    def reading(self) -> Reading:
        """How the host is to read the values, and the options that are labelled data."""
        known = {k: v for k, v in self.options.items() if _is_known(k, v)}
        derived = {
            "categories": "order" if self.estimator.by_ranks else self.verb.categories,
            "known_scales": known.get("scale"),
            # A known centre of 0 keeps long integers from being shifted, which moves an intercept.
            "known_centres": 0 if self.has_intercept else known.get("location"),
        }
        return _chosen(Reading, {**self.options, **derived})

    @property
    def attrs(self) -> dict[Any, Any]:
        """What a result records of the options. It is output only: nothing reads it back."""
        options = self._by_name
        attrs = {name: options[name] for name in _RECORDED if name in options}
        attrs |= {k: v for k in _FIELDS if (v := options.get(k)) is not None and v is not False}
        if self.verb.in_units:
            attrs["shrinkage"] = options.get("shrinkage")
            if attrs["shrinkage"] is None and not self.has_two_sets:
                attrs["symmetric"] = True  # which the schema of the result cannot tell otherwise
        attrs |= {name: named(options[name]) for name in _DATA if self.uses(name)}
        if self.uses("p_adjust_dim"):
            attrs["p_adjust_dim"] = named(options["p_adjust_dim"])
        # Python's own types, which any file format can hold.
        return {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}

    def items(self, option: str) -> list[Hashable]:
        """Return the labels in an option of row data. ``UNNAMED`` stands for labelled data."""
        return _without_data(option, self.options.get(option)) or []

    def has(self, option: str, value: Any) -> bool:
        """Say whether the call gives an option this value already."""
        if option in _DATA:
            return self.items(option) == (value or [])
        return bool(_without_data(option, self.options.get(option)) == value)

    def with_options(self, **changes: Any) -> Request:
        """Return the request with some other values."""
        return dataclasses.replace(self, options={**self.options, **changes})

    def accepts(self, changes: Mapping[str, Any]) -> bool:
        """Say whether the call could take some other options. None leaves an option out."""
        options = {k: v for k, v in self.options.items() if k not in changes}
        options |= {k: v for k, v in changes.items() if v is not None}
        try:
            dataclasses.replace(self, options=options)
        except ValueError:
            return False
        return set(changes) <= set(self.options)

    def in_windows(self, min_periods: int, decays: bool) -> Request:
        """Take a window's ``min_periods`` as the default."""
        request = dataclasses.replace(self, decays=decays)
        return (
            request if self.uses("min_periods") else request.with_options(min_periods=min_periods)
        )

    def without_data(self) -> Request:
        """Drop the labelled objects, which a dask task must not carry."""
        return self.with_options(**{k: _without_data(k, v) for k, v in self.options.items()})

    def between_sets(self) -> Request:
        """Return the request for one set of variables with another, where nothing is shrunk."""
        request = dataclasses.replace(self, has_two_sets=True)
        if self.verb.in_units and self.estimator.shrinkage == "auto":
            request = request.with_options(shrinkage=None)
        if request.estimator.method == "joint" or request.estimator.repairs:
            raise ValueError(
                'method="joint", psd=True and shrinkage= need the whole matrix of one set of '
                "variables: no `other` and no lags. Put all variables in one object."
            )
        return request

    @property
    def weighted(self) -> bool:
        """Whether the rows differ in their weights."""
        return self.uses("weights") or self.decays

    @property
    def needs_whole_matrix(self) -> bool:
        """Whether a pair's result depends on the other variables of its set."""
        return self.is_joint or self.estimator.repairs or self.verb.in_units

    @property
    def is_joint(self) -> bool:
        """Whether the estimate, or its centre, rests on the rows that all variables have."""
        return self.estimator.method == "joint" or self.estimator.location == "joint_spatial_median"

    @property
    def has_dependent_rows(self) -> bool:
        """Whether an option says that the rows depend on each other."""
        return not isinstance(dependence_of(self.inference), Independent)

    @property
    def has_covariates(self) -> bool:
        """Whether the correlations are partial."""
        return self.uses("covar")

    @property
    def has_row_data(self) -> bool:
        """Whether the left side's rows bring data that a lag does not shift."""
        return any(map(self.uses, _DATA))

    @property
    def replaced_by_ranks(self) -> list[str]:
        """The options in use that ``margins="ranks"`` has no place for. ``cov`` keeps a scale."""
        changed = {
            "scale": self.estimator.scale != "qn" and not self.verb.in_units,
            "location": self.estimator.location != "spatial_median",
            "method": self.estimator.method != "pairwise",
        }
        return [name for name, differs in changed.items() if differs]

    @property
    def uses_theory(self) -> bool:
        """Whether p-values or intervals come from a formula for the variance."""
        return self.verb.infers and not self.inference.permutations

    @property
    def adjusts(self) -> bool:
        """Whether the p-values are adjusted for their number."""
        return self.uses("p_adjust")

    @property
    def has_intercept(self) -> bool:
        """Whether a slope comes with the intercept of its line."""
        return self.inference.intercept

    @property
    def asks_difference(self) -> bool:
        """Whether two samples' difference is wanted. A confidence level asks for it."""
        return self.verb.compares_samples and self.uses("confidence_level")

    @property
    def has_unequal_rows(self) -> bool:
        """Whether the rows count for less than their number, by weights or by dependence."""
        return self.has_dependent_rows or self.weighted

    @functools.cached_property
    def fields(self) -> tuple[Field, ...]:
        """The result's fields, in order."""
        return tuple(f for f in self.verb.fields if not f.only_if or getattr(self, f.only_if))

    @property
    def cell_fields(self) -> list[Field]:
        """The fields that each cell has on its own, without the other tests of its family."""
        return [field for field in self.fields if field.role != "adjusted p-value"]

    def field(self, role: Role) -> str | None:
        """Return the name of the result's first field with a role, if it has one."""
        return name_of(role, self.fields)


def _check_estimator(request: Request) -> None:
    """Raise, and say why, for options of the estimate that do not go together."""
    verb = request.verb
    estimator = request.estimator
    is_the_papers = estimator.location == "spatial_median" and estimator.method == "pairwise"
    can_start = is_the_papers and estimator.scale in ("qn", "mad")
    if estimator.reweight and not (can_start or estimator.by_ranks):
        raise ValueError(
            'reweight=True starts from each pair\'s spatial median, with the scale "qn" or "mad". '
            'Leave out location=, method="joint" and any other scale=.'
        )
    if estimator.by_ranks and (replaced := request.replaced_by_ranks):
        raise ValueError(
            f'margins="ranks" needs no scale or centre, and fits each pair alone. Leave out '
            f"{'= and '.join(replaced)}=."
        )
    if estimator.by_ranks and not verb.takes_ranks:
        raise ValueError('margins="ranks" fits each pair alone, so it has no SSCM. Use corr.')
    if verb.needs.points and (estimator.scale is None or "joint" in estimator.location):
        raise ValueError(
            f"{verb.name} needs each pair's own scales and centre. Leave out scale=None and "
            'location="joint_spatial_median".'
        )
    if verb.in_units and estimator.scale is None:
        raise ValueError("cov needs a scale for its diagonal. Name one, or give known scales.")
    if estimator.psd and estimator.shrinkage is not None:
        raise ValueError("shrinkage= gives a positive definite matrix already. Leave out psd=.")
    if request.has_covariates and estimator.location in ("known", "joint_spatial_median"):
        raise ValueError("Residuals of covar= have no known or joint centre. Leave out location=.")
    if request.has_covariates and estimator.scale == "known":
        raise ValueError("Residuals of covar= have no known scale. Leave out scale=.")
    if "known" in (estimator.scale, estimator.location) and estimator.margins == "normal_scores":
        raise ValueError(
            'margins="normal_scores" discards the units that known scales and centres are '
            "in. Leave out one or the other."
        )


def _check_inference(request: Request) -> None:
    """Raise, and say why, for a combination of options that no theory covers."""
    estimator = request.estimator
    inference = request.inference
    if estimator.scale is None and request.options.get("interval") == "h":
        raise ValueError(
            'scale=None needs interval="wald": the variance of the one-stage estimate depends '
            "on the ratio of scales, so h does not stabilise it."
        )
    needs_variance = request.verb.infers or estimator.shrinkage is not None
    if estimator.scale is None and needs_variance and inference.interval == "h":
        raise ValueError(
            "This needs a scale, because it uses the variance of the two-stage estimate. Leave out "
            "scale=None."
        )
    if inference.window and "known" in (estimator.scale, estimator.location):
        raise ValueError(
            "window= centres and scales each series itself, so it cannot use known scales or "
            "centres. Leave out one or the other."
        )
    if inference.intercept and request.has_covariates:
        raise ValueError(
            "With covar=, the slope is that of residuals, whose line says nothing of the level. "
            "Leave out intercept=."
        )
    if request.uses("p_adjust_dim") and not inference.p_adjust:
        raise ValueError('p_adjust_dim= needs a method too, such as p_adjust="fdr_bh".')
    dependent = request.has_dependent_rows  # it refuses two kinds at once
    if not inference.permutations:
        return
    if request.weighted:
        raise ValueError(
            "Rows of unequal weight, as from weights= or ewm, are not exchangeable. Leave out "
            "permutations=."
        )
    if inference.rho0 != 0 or dependent:
        raise ValueError(
            "Shuffling tests only rho0=0, and only for exchangeable rows. It cannot be combined "
            "with dependence= or cluster_by=. Leave out permutations=."
        )
    if estimator.location == "joint_spatial_median":
        raise ValueError(
            'permutations cannot use location="joint_spatial_median": shuffling one pair '
            'says nothing of the other variables. Use "spatial_median".'
        )
