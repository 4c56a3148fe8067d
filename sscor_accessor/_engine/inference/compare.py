"""Whether several samples, independent or paired, share one correlation."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..._base import constants as const
from ..._base.arrays import Array, Floats
from ..._input.options import Inference
from ..data.table import Cells, Layout
from ..estimate.theory import h
from . import clusters
from .effective_size import Estimates, clustered, estimates, inflated, variance_inflation
from .one_sample import bounds, interval, z_test

if TYPE_CHECKING:
    from ..estimate.fit import Fit


@dataclasses.dataclass(frozen=True)
class Samples(Estimates):
    """Estimates whose first axis is the samples.

    Ties shrink an estimate from ranks by about the factor ``attenuation``. If they are paired, the
    last axis of ``estimate_correlation`` is the samples again.
    """

    attenuation: Floats | None = None
    estimate_correlation: Floats | None = None


def layout(options: Inference, count: int) -> Layout:
    """Return the cells that each of so many samples needs."""
    names: Layout = {field.name: () for field in dataclasses.fields(Estimates)}
    names["attenuation"] = ()
    return names | {"estimate_correlation": (count,)} if options.paired else names


def check_samples(count: int, options: Inference) -> None:
    """Raise unless ``compare`` can test so many samples."""
    if count < 2:
        raise ValueError(f"compare needs at least two samples; got {count}")
    if count > 2 and options.alternative != "two-sided":
        raise ValueError(
            f"alternative={options.alternative!r} orders two samples, but there are {count}. "
            'Use "two-sided", or compare two at a time.'
        )
    if count > 2 and options.difference:
        raise ValueError(
            f"confidence_level= asks for the difference of two samples, but there are {count}. "
            "Leave it out, or compare two at a time."
        )


def _unit_length(terms: Floats, usable: Array) -> Floats:
    """Scale terms, pair by sample by term, so that their dot products are correlations."""
    lengths = np.linalg.norm(terms, axis=2, keepdims=True)
    varies = usable[..., None] & (lengths > 1e-10)
    return np.where(varies, terms, 0) / np.where(varies, lengths, 1)


def _common_inflation(fit: Fit, options: Inference, terms: Floats, usable: Array) -> Floats:
    """Return the greatest variance inflation of paired samples, and of their differences."""
    inflation = variance_inflation(fit, options, fit.products)
    if options.dependence == "serial":  # differences may depend on more rows than any one sample
        mean = terms.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1), 1)[:, None, None]
        differences = (terms - mean).reshape(fit.products.shape)
        inflation = np.maximum(inflation, variance_inflation(fit, options, differences))
    return inflation.max(axis=0, keepdims=True)


def _attenuation(fit: Fit) -> Floats:
    """Return a rough factor, fitted to flags, ratings and zeros with a correlation of 0.5."""
    if not fit.block.estimator.by_ranks:
        return np.ones_like(fit.rho)
    own = fit.block.marginal_stats[:, fit.ranges, const.OWN_PRODUCT]
    return 1 - 0.8 * np.abs(1 - np.sqrt(own[fit.left] * own[fit.right]).T) ** 2.2


def samples(fit: Fit, options: Inference) -> Cells:
    """Return the cells of each sample. Paired ones are the fit's ranges."""
    if not options.paired:
        return vars(estimates(fit, options)) | {"attenuation": _attenuation(fit)}
    (count, pairs), usable = fit.rho.shape, ~np.isnan(fit.rho.T)
    if options.clustered:
        sandwich = clusters.sandwich(fit, keep_terms=True)
        found, terms = clustered(fit, sandwich), _unit_length(sandwich.terms, usable)
    else:
        terms = _unit_length(fit.products.reshape(pairs, count, fit.bounds[1]), usable)
        found = inflated(fit, _common_inflation(fit, options, terms, usable))
    return vars(found) | {
        "attenuation": _attenuation(fit),
        "estimate_correlation": np.einsum("pan,pbn->apb", terms, terms),
    }


def _paired_statistic(correlation: Floats, stable: Floats, sizes: Floats) -> tuple[Floats, Array]:
    """Return Wald's statistic for differences from the first usable sample, and their rank."""
    eye, correlation = np.eye(len(stable)), np.moveaxis(correlation, 0, -1)
    stable, sizes = np.moveaxis(stable, 0, -1), np.moveaxis(sizes, 0, -1)
    errors = np.where(sizes > 0, 1 / np.sqrt(sizes), 0)
    covariance = np.where(eye > 0, 1, correlation) * errors[..., None] * errors[..., None, :]
    contrasts = (eye - eye[np.argmax(sizes > 0, axis=-1)][..., None, :]) * (sizes > 0)[..., None]
    values, vectors = np.linalg.eigh(contrasts @ covariance @ contrasts.swapaxes(-1, -2))
    along = (vectors.swapaxes(-1, -2) @ contrasts @ stable[..., None])[..., 0]
    counts = values > 1e-12 * errors.max(axis=-1, keepdims=True) ** 2  # twins add nothing
    return np.where(counts, along**2 / values, 0).sum(axis=-1), counts.sum(axis=-1)


def _difference(found: Samples, options: Inference) -> Cells:
    """Combine the two samples' intervals into one for their difference (Zou, 2007)."""
    rho, (low, high) = found.rho, interval(found, options)
    r = 0.0 if found.estimate_correlation is None else found.estimate_correlation[0, ..., 1]

    def reach(a: Floats, b: Floats) -> Floats:
        return np.sqrt(np.maximum(a * a + b * b - 2 * r * a * b, 0))

    down, up = reach(rho[0] - low[0], high[1] - rho[1]), reach(high[0] - rho[0], rho[1] - low[1])
    difference = rho[0] - rho[1]
    return {"difference": difference} | bounds(
        difference - down, difference + up, 2.0, options.alternative
    )


def equality(cells: Cells, options: Inference) -> Cells:
    """Test equality along the first axis. A sample without an estimate takes no part."""
    from scipy.special import chdtrc, fdtrc

    found = Samples(**cells)
    usable = ~np.isnan(found.rho + found.size)

    def in_all(counts: Floats) -> Floats:  # paired samples are the same rows
        counts = np.where(usable, counts, 0)
        return counts.max(axis=0) if options.paired else counts.sum(axis=0)

    sizes, stable = np.where(usable, found.size, 0), np.where(usable, h(found.rho), 0)
    if found.estimate_correlation is not None:
        statistic, dof = _paired_statistic(found.estimate_correlation, stable, sizes)
    else:
        centre = (sizes * stable).sum(axis=0) / sizes.sum(axis=0)
        statistic = (sizes * (stable - centre) ** 2).sum(axis=0)
        dof = np.maximum(usable.sum(axis=0) - 1, 0)
    statistic = np.where(usable.sum(axis=0) > 1, statistic, np.nan)
    degrees, some = in_all(found.degrees), np.maximum(dof, 1)
    if options.alternative != "two-sided":
        p_value = z_test(np.sign(stable[0] - stable[1]) * np.sqrt(statistic), degrees, options)
    elif options.dependent:  # F is to chi-squared as t is to the normal
        p_value = np.asarray(fdtrc(some, degrees, statistic / some), np.float64)
    else:
        p_value = chdtrc(some, statistic)
    result = {"statistic": statistic, "dof": dof, "p_value": p_value}
    result |= {"n": in_all(found.n), "n_eff": in_all(found.n_eff)}
    return result | (_difference(found, options) if options.difference else {})
