"""Which options go together."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .request import Request


def refuse_without_theory(request: Request) -> None:
    """Raise, and say why, for a combination of options that no theory covers."""
    if request.margins == "ranks" and (replaced := request.replaced_by_ranks):
        raise ValueError(
            f'margins="ranks" needs no scale or centre, and fits each pair alone. Leave out '
            f"{replaced}."
        )
    if request.margins == "ranks" and request.verb == "sscm":
        raise ValueError('margins="ranks" fits each pair alone, so it has no SSCM. Use corr.')
    if request.verb == "cov" and request.scale is None:
        raise ValueError("cov needs a scale for its diagonal. Name one, or give known scales.")
    if request.psd and request.shrinkage is not None:
        raise ValueError("shrinkage= gives a positive definite matrix already. Leave out psd=.")
    if request.permutations and request.weighted:
        raise ValueError(
            "permutations cannot be used with weights or ewm: rows of unequal weight are not "
            "exchangeable."
        )
    if request.has_covariates and request.location in ("known", "joint_spatial_median"):
        raise ValueError(
            "covar= gives each pair residuals of its own, which have no known or joint centre. "
            "Leave out location=."
        )
    if request.has_covariates and request.scale == "known":
        raise ValueError("covar= gives residuals, which have no known scale. Leave out scale=.")
    one_stage, known = request.scale is None, "known" in (request.scale, request.location)
    if one_stage and request.verb in ("ci", "test") and request.interval == "h":
        raise ValueError(
            'scale=None needs interval="wald": the variance of the one-stage estimate depends '
            "on the ratio of scales, so h does not stabilise it."
        )
    if one_stage and (request.verb in ("compare", "changepoint") or request.shrinkage is not None):
        raise ValueError(
            "This needs a scale: it rests on the variance of the two-stage estimate, which the "
            "one-stage estimate (scale=None) does not have."
        )
    if known and request.margins == "normal_scores":
        raise ValueError(
            'margins="normal_scores" discards the units that known scales and centres are '
            "in. Leave out one or the other."
        )
    if request.permutations and (request.rho0 != 0 or request.dependence != "iid"):
        raise ValueError(
            'permutations need rho0=0 and dependence="iid": shuffling rows tests '
            "independence, and is valid only if the rows are exchangeable."
        )
    if request.permutations and request.location == "joint_spatial_median":
        raise ValueError(
            'permutations cannot use location="joint_spatial_median": shuffling one pair '
            'says nothing of the other variables. Use "spatial_median".'
        )
