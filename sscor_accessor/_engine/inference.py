"""From fits to the fields of each verb."""

from __future__ import annotations

import numpy as np

from .._base import constants as const
from .._base.arrays import Array, Floats
from .._input.request import Request
from .problem import Cells
from .theory import asymptotic_variance, h, h_inverse


def _p_value(lower: Floats, upper: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return np.asarray(np.minimum(1.0, 2 * np.minimum(lower, upper)))
    return lower if alternative == "less" else upper


def _normal_p_value(z: Floats, alternative: str) -> Floats:
    from scipy.special import ndtr

    return _p_value(ndtr(z), ndtr(-z), alternative)


def _interval(rho: Floats, se: Floats, size: Floats, request: Request) -> tuple[Floats, Floats]:
    from scipy.special import ndtri

    alpha = 1 - float(request.confidence_level)
    z = -ndtri(alpha / 2 if request.alternative == "two-sided" else alpha)
    if request.interval == "wald":
        low, high = rho - z * se, rho + z * se
    else:
        centre, margin = h(rho), z / np.sqrt(size)
        low, high = h_inverse(centre - margin), h_inverse(centre + margin)
    if request.alternative == "less":
        low = np.full_like(rho, -1.0)
    elif request.alternative == "greater":
        high = np.full_like(rho, 1.0)
    # Rounding must not push a bound past the estimate.
    return np.clip(low, -1, rho), np.clip(high, rho, 1)


def _one_sample(cells: Cells, size: Floats, request: Request) -> dict[str, Array]:
    rho = cells["rho"]
    se = np.sqrt(asymptotic_variance(rho, cells.get("aspect", 1.0)) / size)
    low, high = _interval(rho, se, size, request)
    result = {"rho": rho, "n": cells["n"], "se": se, "ci_low": low, "ci_high": high}
    if request.verb == "test":
        rho0 = np.asarray(float(request.rho0))
        z = (rho - rho0) / se if request.interval == "wald" else np.sqrt(size) * (h(rho) - h(rho0))
        if request.permutations:
            tails = [(cells[f] + 1) / (request.permutations + 1) for f in ("at_most", "at_least")]
            p_value = np.where(
                np.isnan(rho), np.nan, _p_value(tails[0], tails[1], request.alternative)
            )
        else:
            p_value = _normal_p_value(z, request.alternative)
        result |= {"statistic": z, "p_value": p_value}
    return result | {"n_eff": size}


def _samples(cells: Cells, size: Floats, request: Request) -> dict[str, Array]:
    """Test equality along the first axis. A sample without an estimate takes no part."""
    from scipy.special import chdtrc

    usable = ~np.isnan(cells["rho"])
    weights, stable = np.where(usable, size, 0), np.where(usable, h(cells["rho"]), 0)
    centre = (weights * stable).sum(axis=0) / weights.sum(axis=0)
    dof = np.maximum(usable.sum(axis=0) - 1, 0)
    statistic = np.where(dof > 0, (weights * (stable - centre) ** 2).sum(axis=0), np.nan)
    if request.alternative == "two-sided":
        p_value = chdtrc(np.maximum(dof, 1), statistic)
    else:
        z = np.sign(stable[0] - stable[1]) * np.sqrt(statistic)
        p_value = _normal_p_value(z, request.alternative)
    return {
        "statistic": statistic,
        "dof": dof,
        "p_value": p_value,
        "n": np.where(usable, cells["n"], 0).sum(axis=0),
        "n_eff": weights.sum(axis=0),
    }


def check_samples(count: int, request: Request) -> None:
    """Raise unless ``compare`` can test so many samples."""
    if count < 2:
        raise ValueError(f"compare needs at least two independent samples; got {count}")
    if count > 2 and request.alternative != "two-sided":
        raise ValueError(
            f"alternative={request.alternative!r} orders two samples, but there are {count}. "
            'Use "two-sided", or compare two at a time.'
        )


def fields(cells: Cells, request: Request) -> dict[str, Array]:
    """Return the verb's fields but ``p_adjusted``. ``compare`` removes the first axis."""
    if request.verb == "corr":
        return {"rho": cells["rho"]}
    size = cells["size"]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = (_samples if request.verb == "compare" else _one_sample)(cells, size, request)
    return {
        name: np.asarray(found[name], np.int64 if name in const.COUNT_FIELDS else np.float64)
        for name in request.cell_fields
    }
