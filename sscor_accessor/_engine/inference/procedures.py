"""From fits to the fields of each verb."""

from __future__ import annotations

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.request import Request
from ..data.problem import Cells
from ..estimate.theory import asymptotic_variance, h, h_inverse


def _p_value(lower: Floats, upper: Floats, alternative: str) -> Floats:
    if alternative == "two-sided":
        return np.asarray(np.minimum(1.0, 2 * np.minimum(lower, upper)))
    return lower if alternative == "less" else upper


def _degrees(cells: Cells, request: Request) -> Floats | None:
    """Return the degrees of Student's t, which stands in for the normal if rows are dependent."""
    return np.maximum(1, cells["n_eff"] - 2) if request.dependence == "serial" else None


def _z_test(z: Floats, degrees: Floats | None, alternative: str) -> Floats:
    from scipy.special import ndtr, stdtr

    tail = {"two-sided": -np.abs(z), "less": z, "greater": -z}[alternative]
    p_value = ndtr(tail) if degrees is None else stdtr(degrees, tail)
    return np.minimum(1.0, 2 * p_value) if alternative == "two-sided" else p_value


def _interval(cells: Cells, se: Floats, request: Request) -> tuple[Floats, Floats]:
    """Return both bounds, also where the alternative uses one of them."""
    from scipy.special import ndtri, stdtrit

    rho, degrees = cells["rho"], _degrees(cells, request)
    alpha = (1 - float(request.confidence_level)) / (2 if request.alternative == "two-sided" else 1)
    z = -ndtri(alpha) if degrees is None else -stdtrit(degrees, alpha)
    if request.interval == "wald":
        low, high = rho - z * se, rho + z * se
    else:
        centre, margin = h(rho), z / np.sqrt(cells["size"])
        low, high = h_inverse(centre - margin), h_inverse(centre + margin)
    # Rounding must not push a bound past the estimate.
    return np.clip(low, -1, rho), np.clip(high, rho, 1)


def _bounds(low: Floats, high: Floats, limit: float, alternative: str) -> dict[str, Array]:
    if alternative == "less":
        low = np.where(np.isnan(low), np.nan, -limit)
    elif alternative == "greater":
        high = np.where(np.isnan(high), np.nan, limit)
    return {"ci_low": low, "ci_high": high}


def _one_sample(cells: Cells, request: Request) -> dict[str, Array]:
    rho, size = cells["rho"], cells["size"]
    se = np.sqrt(asymptotic_variance(rho, cells.get("aspect", 1.0)) / size)
    result = cells | {"se": se} | _bounds(*_interval(cells, se, request), 1.0, request.alternative)
    if request.verb == "test":
        rho0 = np.asarray(float(request.rho0))
        z = (rho - rho0) / se if request.interval == "wald" else np.sqrt(size) * (h(rho) - h(rho0))
        if request.permutations:
            lower, upper = (
                (cells[f] + 1) / (request.permutations + 1) for f in ("at_most", "at_least")
            )
            p_value = np.where(np.isnan(rho), np.nan, _p_value(lower, upper, request.alternative))
        else:
            p_value = _z_test(z, _degrees(cells, request), request.alternative)
        result |= {"statistic": z, "p_value": p_value}
    return result


def _paired_statistic(cells: Cells, stable: Floats, sizes: Floats) -> tuple[Floats, Array]:
    """Return Wald's statistic for differences from the first usable sample, and their rank."""
    count = len(stable)
    estimate_correlation = np.moveaxis(
        np.array([cells[f"link {k}"] for k in range(count)]), (0, 1), (-2, -1)
    )
    stable, sizes, eye = np.moveaxis(stable, 0, -1), np.moveaxis(sizes, 0, -1), np.eye(count)
    errors = np.where(sizes > 0, 1 / np.sqrt(sizes), 0)
    covariance = (
        np.where(eye > 0, 1, estimate_correlation) * errors[..., None] * errors[..., None, :]
    )
    contrasts = (eye - eye[np.argmax(sizes > 0, axis=-1)][..., None, :]) * (sizes > 0)[..., None]
    values, vectors = np.linalg.eigh(contrasts @ covariance @ contrasts.swapaxes(-1, -2))
    along = (vectors.swapaxes(-1, -2) @ contrasts @ stable[..., None])[..., 0]
    counts = values > 1e-12 * errors.max(axis=-1, keepdims=True) ** 2  # twins add nothing
    return np.where(counts, along**2 / values, 0).sum(axis=-1), counts.sum(axis=-1)


def _difference(cells: Cells, request: Request) -> dict[str, Array]:
    """Combine the two samples' intervals into one for their difference (Zou, 2007)."""
    rho = cells["rho"]
    low, high = _interval(cells, rho, request)
    link, difference = cells["link 0"][1] if request.paired else 0.0, rho[0] - rho[1]

    def reach(a: Floats, b: Floats) -> Floats:
        return np.sqrt(np.maximum(a * a + b * b - 2 * link * a * b, 0))

    down, up = reach(rho[0] - low[0], high[1] - rho[1]), reach(high[0] - rho[0], rho[1] - low[1])
    bounds = _bounds(difference - down, difference + up, 2.0, request.alternative)
    return {"difference": difference} | bounds


def _samples(cells: Cells, request: Request) -> dict[str, Array]:
    """Test equality along the first axis. A sample without an estimate takes no part."""
    from scipy.special import chdtrc, fdtrc

    usable = ~np.isnan(cells["rho"])
    sizes, stable = np.where(usable, cells["size"], 0), np.where(usable, h(cells["rho"]), 0)
    if request.paired:
        statistic, dof = _paired_statistic(cells, stable, sizes)
    else:
        centre = (sizes * stable).sum(axis=0) / sizes.sum(axis=0)
        statistic = (sizes * (stable - centre) ** 2).sum(axis=0)
        dof = np.maximum(usable.sum(axis=0) - 1, 0)
    statistic = np.where(usable.sum(axis=0) > 1, statistic, np.nan)
    degrees, some = _degrees(cells, request), np.maximum(dof, 1)
    if degrees is not None:  # F is to chi-squared as t is to the normal
        degrees = np.where(usable, degrees, 0)
        degrees = degrees.max(axis=0) if request.paired else degrees.sum(axis=0)
    if request.alternative != "two-sided":
        z = np.sign(stable[0] - stable[1]) * np.sqrt(statistic)
        p_value = _z_test(z, degrees, request.alternative)
    elif degrees is None:
        p_value = chdtrc(some, statistic)
    else:
        p_value = np.asarray(fdtrc(some, degrees, statistic / some), np.float64)
    result = {"statistic": statistic, "dof": dof, "p_value": p_value}
    for name in {"n", "n_eff"} & set(cells):  # paired samples are the same rows
        counts = np.where(usable, cells[name], 0)
        result[name] = counts.max(axis=0) if request.paired else counts.sum(axis=0)
    return result | (_difference(cells, request) if request.difference else {})


def _change(cells: Cells, request: Request) -> dict[str, Array]:
    from scipy.special import kolmogorov

    return cells | {"p_value": kolmogorov(cells["statistic"])}


def check_samples(count: int, request: Request) -> None:
    """Raise unless ``compare`` can test so many samples."""
    if count < 2:
        raise ValueError(f"compare needs at least two samples; got {count}")
    if count > 2 and request.alternative != "two-sided":
        raise ValueError(
            f"alternative={request.alternative!r} orders two samples, but there are {count}. "
            'Use "two-sided", or compare two at a time.'
        )
    if count > 2 and request.difference:
        raise ValueError(
            f"confidence_level= asks for the difference of two samples, but there are {count}. "
            "Leave it out, or compare two at a time."
        )


def fields(cells: Cells, request: Request) -> dict[str, Array]:
    """Return the verb's fields but ``p_adjusted``. ``compare`` removes the first axis."""
    if request.gives_matrix:
        return {"rho": cells["rho"]}
    derive = {"compare": _samples, "changepoint": _change}.get(request.verb, _one_sample)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = derive(cells, request)
    return {
        name: np.asarray(found[name], np.int64 if name in const.COUNT_FIELDS else np.float64)
        for name in request.cell_fields
    }
