"""One call: a verb with its options, checked once for every entry point."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._base.errors import quoted
from .._input.covariates import named
from .._input.options import CHOICES, Estimator, Inference, Reading, check_choice, refuse_method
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
_OF_HOSTS = {"self", "x", "y", "other", "others", "dim", "across", "groups", "pairwise", "drop"}


def _chosen(kind: type[T], options: Mapping[str, Any]) -> T:
    return kind(**{f.name: options[f.name] for f in dataclasses.fields(kind) if f.name in options})


def _attrs(verb: Verb, options: Mapping[str, Any], given: Container[str]) -> dict[Any, Any]:
    """Return the ``given`` options as plain Python values, and data by its name."""
    attrs = {name: options[name] for name in _RECORDED if name in options}
    for name in _FIELDS:
        if name in given and options.get(name) is not None and options[name] is not False:
            attrs[name] = options[name]
    if verb.in_units:
        attrs["shrinkage"] = options.get("shrinkage")
    attrs |= {name: named(options[name]) for name in _DATA if options.get(name) is not None}
    attrs = {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}
    return {k: str(v) if isinstance(v, str) else v for k, v in attrs.items()}


def _draw_seed(rng: Any) -> int:
    """Return the seed of all shuffles of a call."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be None, a non-negative integer or a numpy Generator, not {rng!r}"
        ) from error


def _as_written(option: str, value: Any) -> Any:
    """Return an argument without its data. Row data becomes a list of labels and "..."."""
    if option in _DATA and value is not None:
        items = value if isinstance(value, list) else [value]
        return [quoted(item) if pd.api.types.is_hashable(item) else "..." for item in items]
    if option in ("scale", "location") and not isinstance(value, str | None):
        return {}
    return None if option == "rng" else value


@dataclasses.dataclass(frozen=True)
class Request:
    """A verb, its options, and what its result records of them."""

    verb: Verb
    estimator: Estimator
    inference: Inference
    reading: Reading
    attrs: dict[Any, Any]
    weighted: bool
    #: Every option that the caller takes, as far as advice needs to know it.
    written: dict[str, Any]

    @classmethod
    def of(cls, name: str, arguments: Mapping[str, Any]) -> Request:
        """Check the options among a verb's arguments, which it passes as ``locals()``."""
        verb, options = VERBS[name], {k: v for k, v in arguments.items() if k not in _OF_HOSTS}
        if unknown := set(options) - {*_RECORDED, *_FIELDS, *_DATA, "rng"}:
            raise TypeError(f"{name}() has no option {sorted(unknown)}")
        written = {option: _as_written(option, value) for option, value in options.items()}
        refuse_method(options.get("method"))
        for option, value in tuple(options.items()):
            if option in ("scale", "location") and not isinstance(value, str | None):
                options["known_scales" if option == "scale" else "known_centres"] = value
                options[option] = "known"
            elif option in CHOICES:
                check_choice(option, value, CHOICES[option])
        if isinstance(options.get("covar"), list) and not options["covar"]:
            del options["covar"]
        if verb.combine:  # there, a confidence level asks for the difference
            options["difference"] = options.get("confidence_level") is not None
            if not options["difference"]:
                options.pop("confidence_level", None)
        options["clustered"] = options.get("cluster_by") is not None
        options["seeks_break"] = verb.in_sequence
        options["categories"] = "order" if options.get("margins") == "ranks" else verb.categories
        estimator, inference = _chosen(Estimator, options), _chosen(Inference, options)
        if inference.permutations:
            inference = dataclasses.replace(inference, seed=_draw_seed(options.get("rng")))
        reading, attrs = _chosen(Reading, options), _attrs(verb, options, written)
        return cls(verb, estimator, inference, reading, attrs, "weights" in attrs, written)

    def __post_init__(self) -> None:
        _check_estimator(self)
        _check_inference(self)

    def accepts(self, changes: Mapping[str, Any]) -> bool:
        """Say whether the call could take some other options. None leaves an option out."""
        options = {k: v for k, v in self.written.items() if k not in changes}
        options |= {k: v for k, v in changes.items() if v is not None}
        try:
            changed = Request.of(self.verb.name, options)
            dataclasses.replace(changed, weighted=self.weighted)
        except ValueError:
            return False
        return set(changes) <= set(self.written)

    def in_windows(self, min_periods: int, decaying: bool = False) -> Request:
        """Take a window's ``min_periods`` as the default. Decaying windows weight their rows."""
        estimator = self.estimator
        if estimator.min_periods is None:
            estimator = dataclasses.replace(estimator, min_periods=min_periods)
        return dataclasses.replace(self, estimator=estimator, weighted=self.weighted or decaying)

    def without_data(self) -> Request:
        """Drop the labelled objects, which a dask task must not carry."""
        return dataclasses.replace(self, reading=Reading())

    def between_sets(self) -> Request:
        """Return the request for one set of variables with another, where nothing is shrunk."""
        estimator, attrs = self.estimator, self.attrs
        if self.verb.in_units and estimator.shrinkage == "auto":
            estimator = dataclasses.replace(estimator, shrinkage=None)
            attrs = attrs | {"shrinkage": None}
        if estimator.method == "joint" or estimator.repairs:
            raise ValueError(
                'method="joint", psd=True and shrinkage= need the whole matrix of one set of '
                "variables: no `other` and no lags. Put all variables in one object."
            )
        return dataclasses.replace(self, estimator=estimator, attrs=attrs)

    @property
    def needs_whole_matrix(self) -> bool:
        """Whether a pair's result depends on the other variables of its set."""
        estimator = self.estimator
        is_joint = estimator.method == "joint" or estimator.location == "joint_spatial_median"
        return is_joint or estimator.repairs or self.verb.in_units

    @property
    def has_dependent_rows(self) -> bool:
        """Whether an option says that the rows depend on each other."""
        return not isinstance(dependence_of(self.inference), Independent)

    @property
    def has_covariates(self) -> bool:
        """Whether the correlations are partial."""
        return "covar" in self.attrs

    @property
    def has_row_data(self) -> bool:
        """Whether the left side's rows bring data that a lag does not shift."""
        return any(name in self.attrs for name in _DATA)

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
    def fields(self) -> tuple[str, ...]:
        """The names of the result's fields, in order."""
        names, inference = list(self.verb.fields), self.inference
        if inference.difference:
            names += ["difference", "ci_low", "ci_high"]
        if inference.p_adjust:
            names.append("p_adjusted")
        if self.verb.infers and (self.has_dependent_rows or self.weighted):
            names.append("n_eff")
        return tuple(names)

    @property
    def cell_fields(self) -> list[str]:
        """The fields that each cell has on its own: all but ``p_adjusted``."""
        return [name for name in self.fields if name != "p_adjusted"]


def _check_estimator(request: Request) -> None:
    """Raise, and say why, for options of the estimate that do not go together."""
    verb, estimator = request.verb, request.estimator
    if estimator.by_ranks and (replaced := request.replaced_by_ranks):
        raise ValueError(
            f'margins="ranks" needs no scale or centre, and fits each pair alone. Leave out '
            f"{'= and '.join(replaced)}=."
        )
    if estimator.by_ranks and not verb.takes_ranks:
        raise ValueError('margins="ranks" fits each pair alone, so it has no SSCM. Use corr.')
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
    estimator, inference = request.estimator, request.inference
    if estimator.scale is None and request.attrs.get("interval") == "h":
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
