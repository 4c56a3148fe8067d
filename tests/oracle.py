"""A slow, plain estimator from the paper's own formulas. It shares no code with the package."""

from decimal import Decimal, localcontext

import numpy as np
from scipy import optimize, stats


def qn(x):
    half = len(x) // 2 + 1
    differences = np.abs(x[:, None] - x)[np.triu_indices(len(x), 1)]
    return np.sort(differences)[half * (half - 1) // 2 - 1]


def mad(x):
    return np.median(np.abs(x - np.median(x)))


def gini(x):
    return np.abs(x[:, None] - x).sum() / (len(x) * (len(x) - 1))


SCALES = {"qn": qn, "mad": mad, "sd": lambda x: np.std(x, ddof=1), "gini": gini, None: lambda x: 1}


def signs(offsets):
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    return np.where(lengths > 1e-10, offsets / np.maximum(lengths, 1e-10), 0)


def median_observation(z):
    """Return the observation that is the spatial median, if one is."""
    for point in z:
        s = signs(z - point)
        if np.linalg.norm(s.sum(axis=0)) <= (~s.any(axis=1)).sum() + 1e-13:
            return point
    return None


def spatial_median(z):
    """Try every observation; else find each partial derivative's root, one inside the other."""
    if (point := median_observation(z)) is not None:
        return point
    low, high = z.min(axis=0) - np.e, z.max(axis=0) + np.pi

    def pull(x, y):
        offsets = z - [x, y]
        return (offsets.T / np.maximum(np.hypot(*offsets.T), 1e-300)).sum(axis=1)

    def root(function, axis):
        return optimize.brentq(function, low[axis], high[axis], xtol=1e-15, maxiter=500)

    def best_y(x):
        return root(lambda y: pull(x, y)[1], 1)

    x = root(lambda x: pull(x, best_y(x))[0], 0)
    return np.array([x, best_y(x)])


def from_sscm(matrix):
    """The paper's closed form, in enough digits to get through its cancellations."""
    with localcontext(prec=120):
        s11, s12, s22 = (Decimal(float(v)) for v in (matrix[0, 0], matrix[0, 1], matrix[1, 1]))
        s11, s12, half = s11 / (s11 + s22), s12 / (s11 + s22), Decimal("0.5")
        d = half + ((s11 - half) ** 2 + s12**2).sqrt()
        if s12 == 0 or d >= 1:
            return float(np.sign(s12))
        b, c = d - s11, (2 * d - 1) / (d * (1 - d))
        return float(c * s12 * b / ((s12**2 + b**2) ** 2 + (s12 * c * b) ** 2).sqrt())


def pair_signs(x, y, scale="qn", location="spatial_median", margins="raw"):
    """Return the signs of the complete rows, or None where there is no estimate."""
    z = np.column_stack([x, y]).astype(float)
    z = z[np.isfinite(z).all(axis=1)]
    if len(z) < 4 or not np.ptp(z, axis=0).all():
        return None
    if margins == "normal_scores":
        z = stats.norm.ppf(stats.rankdata(z, axis=0) / (len(z) + 1))
    if scale == "qn" and any(qn(column) <= 1e-8 * mad(column) for column in z.T):
        scale = "mad"
    scales = np.array([SCALES[scale](column) for column in z.T])
    if not scales.all():
        return None
    z = (z - np.median(z, axis=0)) / scales
    centres = {"spatial_median": spatial_median, "median": lambda z: 0, "mean": lambda z: z.mean(0)}
    return signs(z - centres[location](z))


def corr(x, y, **options):
    s = pair_signs(x, y, **options)
    return np.nan if s is None else from_sscm(s.T @ s)


def h(x):
    q = np.sqrt(1 - x**2)
    return np.sign(x) * (np.arcsin((3 * (1 - q) - 2) / (q + 1)) / np.sqrt(2) + np.pi / 2**1.5)


def autocorrelation_time(u):
    u = u - u.mean()
    acf = np.correlate(u, u, "full")[len(u) - 1 :] / (u @ u)
    sums = acf[: len(u) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1, 2 * sums[np.cumprod(sums > 0) == 1].sum() - 1)
