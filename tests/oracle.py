"""A slow, plain estimator from the paper's own formulas. It shares no code with the package."""

import itertools
from decimal import Decimal, localcontext

import numpy as np
from scipy import interpolate, optimize, special, stats


def qn(x):
    half = len(x) // 2 + 1
    differences = np.abs(x[:, None] - x)[np.triu_indices(len(x), 1)]
    return np.sort(differences)[half * (half - 1) // 2 - 1]


def mad(x):
    return np.median(np.abs(x - np.median(x)))


def gini(x):
    return np.abs(x[:, None] - x).sum() / (len(x) * (len(x) - 1))


SCALES = {"qn": qn, "mad": mad, "sd": lambda x: np.std(x, ddof=1), "gini": gini, None: lambda x: 1}


def tied(scale, mad, n):
    return scale <= 1e-8 * mad or (n >= 20 and scale < 0.199999999 * mad)


def signs(offsets):
    lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
    return np.where(lengths > 1e-10, offsets / np.maximum(lengths, 1e-10), 0)


def median_observation(z, w=None):
    """Return the observation that is the spatial median, if one is."""
    w = np.ones(len(z)) if w is None else w
    for point in z:
        s = signs(z - point)
        if np.linalg.norm(w @ s) <= w @ ~s.any(axis=1) + 1e-13:
            return point
    return None


def spatial_median(z, w=None):
    """Try every observation; else find each partial derivative's root, one inside the other."""
    w = np.ones(len(z)) if w is None else w
    if (point := median_observation(z, w)) is not None:
        return point
    low, high = z.min(axis=0) - np.e, z.max(axis=0) + np.pi

    def pull(x, y):
        offsets = z - [x, y]
        return (offsets.T / np.maximum(np.hypot(*offsets.T), 1e-300)) @ w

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
    if scale == "qn" and any(tied(qn(column), mad(column), len(z)) for column in z.T):
        scale = "mad"
    scales = np.array([SCALES[scale](column) for column in z.T])
    if not scales.all():
        return None
    z = (z - np.median(z, axis=0)) / scales
    centres = {"spatial_median": spatial_median, "median": lambda z: 0, "mean": lambda z: z.mean(0)}
    return signs(z - centres[location](z))


def corr(x, y, **options):
    if options.get("margins") == "ranks":
        return by_ranks(x, y)[0]
    s = pair_signs(x, y, **options)
    return np.nan if s is None else from_sscm(s.T @ s)


def h(x):
    q = np.sqrt(1 - x**2)
    return np.sign(x) * (np.arcsin((3 * (1 - q) - 2) / (q + 1)) / np.sqrt(2) + np.pi / 2**1.5)


def autocorrelation_time(u):
    """Return Geyer's factor. NaN is a gap."""
    u = np.nan_to_num(u - np.nanmean(u))
    acf = np.correlate(u, u, "full")[len(u) - 1 :] / (u @ u)
    sums = acf[: len(u) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1, 2 * sums[np.cumprod(sums > 0) == 1].sum() - 1)


def bartlett(x, y, w=None):
    """Return the factor from the ranks' autocorrelations, summed over every pair of rows."""
    at = np.flatnonzero(np.isfinite(x + y))
    n, lags = len(at), at[:, None] - at
    w = np.ones(n) if w is None else w[at]
    a, b = (
        np.sqrt(w) * (s - np.average(s, weights=w)) for s in stats.rankdata([x[at], y[at]], axis=1)
    )
    t = 1
    for k in np.unique(lags):
        if 1 <= k < (np.ptp(at) + 1) / 2:
            r_a, r_b = (np.outer(s, s)[lags == k].sum() / (s @ s) for s in (a, b))
            t += (2 / 3 if k <= max(1, n / 20) else 1.5) * 2 * r_a * r_b * n / (lags == k).sum()
    return t / (1 + 1.4 * max(0, 1 - 10 * t / n) * (a @ b) ** 2 / (a @ a) / (b @ b))


def serial_inflation(u, x, y):
    """Return how many rows count as one, for the sign products u of two series."""
    geyer = autocorrelation_time(u)
    return max(1, geyer / (1 + 2 * np.sqrt(geyer / np.isfinite(u).sum())), bartlett(x, y))


def products(x, y):
    """Return each row's sign product, and NaN in the gaps."""
    u = np.full(len(x), np.nan)
    u[np.isfinite(x + y)] = 2 * pair_signs(x, y).prod(axis=1)
    return u


def sandwich(u, keys, w):
    """Return the variance inflation of clustered products, and the degrees of freedom."""
    u = w * (u - np.average(u, weights=w))
    sums, shares = np.transpose(
        [(u[keys == k].sum(), w[keys == k].sum() / w.sum()) for k in set(keys)]
    )
    inflation = (len(sums) - 1) / len(sums) * ((sums / (1 - shares)) ** 2).sum() / (u @ u)
    return max(1, inflation), 1 / (shares @ shares) - 1


def clifford_richardson(x, y):
    """Return the variance inflation of two fields, from every pair of their complete cells."""
    cells = np.argwhere(np.isfinite(x + y))
    a, b = (np.sign(v - np.median(v)) for v in (x[*cells.T], y[*cells.T]))
    a, b = a - a.mean(), b - b.mean()
    lags = np.unique((cells[:, None] - cells).reshape(-1, x.ndim), axis=0, return_inverse=True)[
        1
    ].ravel()
    first, second = (np.bincount(lags, np.outer(v, v).ravel()) / (v @ v) for v in (a, b))
    return max(1, (first * second * len(cells) / np.bincount(lags)).sum())


def rank_products(a, b):
    """Return the mean sign product over blocks of the normal, given as shares of rows."""

    def g(p, q):
        return special.expn(2, (stats.norm.ppf(p) ** 2 + stats.norm.ppf(q) ** 2) / 2) / (2 * np.pi)

    corners = g(a[1], b[1]) - g(a[1], b[0]) - g(a[0], b[1]) + g(a[0], b[0])
    return corners / ((a[1] - a[0]) * (b[1] - b[0]))


def by_ranks(x, y, w=None):
    """Return the estimate from ranks and its size, in closed form. Weights change the estimate."""
    z = np.column_stack([x, y]).astype(float)
    keep = np.isfinite(z).all(axis=1)
    z, w = z[keep], np.ones(keep.sum()) if w is None else np.asarray(w)[keep]
    if len(z) < 4 or not np.ptp(z, axis=0).all():
        return np.nan, np.nan
    w = w / w.sum()
    a, b = (np.clip([(v < v[:, None]) @ w, (v <= v[:, None]) @ w], 0, 1) for v in z.T)
    u, ux, uy = rank_products(a, b), rank_products(a, a), rank_products(b, b)
    c, m = w @ u, np.sqrt((w @ ux) * (w @ uy))
    (f_c, slope_c), (f_m, slope_m) = (
        (2 * v / (1 + v * v), 2 * (1 - v * v) / (1 + v * v) ** 2) for v in (c, m)
    )
    rho = f_c / f_m
    null = 2 * np.mean(rank_products(a[:, :, None], b[:, None, :]) ** 2) / f_m**2
    influence = (slope_c * u - rho * slope_m * m * (ux / ux.mean() + uy / uy.mean()) / 2) / f_m
    rest = 1 - rho**2
    sample = influence.var() / (rest**2 + rest**1.5) if rest > 1e-12 else 0
    size, counts = (len(z) - 1) / max(null, sample), stats.contingency.crosstab(*z.T).count
    chance = stats.random_table(counts.sum(axis=1), counts.sum(axis=0)).pmf(counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return rho, np.fmin(size, (stats.norm.isf(chance / 2) / h(np.clip(rho, -1, 1))) ** 2)


def _weighted_quantile(values, w, level):
    order = np.argsort(values)
    return values[order][np.argmax(np.cumsum(w[order]) >= level * w.sum())]


def _weighted_median(values, w):
    return np.mean([_weighted_quantile(values, w, 0.5 + side) for side in (-5e-13, 5e-13)])


def _weighted_scale(x, w, scale):
    size, (i, j) = w.sum() ** 2 / (w @ w), np.triu_indices(len(x), 1)
    half, differences = np.floor(size / 2 + 1e-9) + 1, np.abs(x[i] - x[j])
    if scale == "qn":
        level = min(1, half * (half - 1) / (size * (size - 1)))
        return _weighted_quantile(differences, w[i] * w[j], level * (1 - 1e-12))
    if scale == "mad":
        return _weighted_median(np.abs(x - _weighted_median(x, w)), w)
    power = {"gini": 1, "sd": 2}[scale]
    return (np.average(differences**power, weights=w[i] * w[j]) / power) ** (1 / power)


def weighted(x, y, w, scale="qn"):
    """Return the weighted estimate, for data whose scales are not zero."""
    z, w = np.column_stack([x, y]), np.asarray(w, float)
    keep = np.isfinite(z).all(axis=1) & (w > 0)
    z, w = z[keep], w[keep] / w[keep].max(initial=1e-300)
    if len(z) < 4 or w.sum() ** 2 < 2 * (w @ w):
        return np.nan
    scales, mads = ([_weighted_scale(v, w, name) for v in z.T] for name in (scale, "mad"))
    if any(tied(*each, w.sum() ** 2 / (w @ w)) for each in zip(scales, mads, strict=True)):
        scales = mads
    z = (z - np.median(z, axis=0)) / scales
    s = signs(z - spatial_median(z, w))
    return from_sscm(s.T * w @ s)


def _shares(v, w):
    return np.clip([(v < v[:, None]) @ w, (v <= v[:, None]) @ w], 0, 1)


def fitted_scale(s, w, rest, free):
    """Return the most likely broken line g, by a general optimiser. ``rest`` makes residuals."""
    values, n = np.unique(s), 1 / (w @ w)
    if len(values) < 8:
        return lambda t: t
    count, edge = min(24, int(np.sqrt(free) + 1e-9)), stats.norm.isf(min(3 / n, 0.5))
    knots = {values[0], values[-1]}
    for target in np.linspace(-edge, edge, count - 1) if count > 2 else [0]:
        if target > -1e-9:
            knots.add(min(values[values > target - 1e-9], default=values[-1]))
        if target < 1e-9:
            knots.add(max(values[values < target + 1e-9], default=values[0]))
    low, high = np.array(sorted(knots)[:-1]), np.array(sorted(knots)[1:])
    sides = (s[:, None] >= low) & (s[:, None] <= high)
    shares = w @ (sides / sides.sum(axis=1, keepdims=True))
    left = rest @ np.clip((s[:, None] - low) / (high - low), 0, 1)

    def loss(logs):
        error = left @ np.exp(logs)
        return w @ error**2 / 2 - shares @ logs, (w * error) @ left * np.exp(logs) - shares

    rises = np.exp(optimize.minimize(loss, np.log(high - low), jac=True, tol=1e-10).x)
    line = interpolate.make_interp_spline(sorted(knots), [0, *rises.cumsum()], k=1)
    return lambda t: line(np.clip(t, -100, 100))


def partial_by_ranks(x, y, numbers=(), categories=(), w=None, times=()):
    """Return the partial estimate from ranks and the covariates used, with dummies and no table."""
    n = len(x)
    w = np.full(n, 1 / n) if w is None else w / w.sum()
    columns = [np.ones(n), *(c == level for c in categories for level in set(c))]
    free = min(n - np.linalg.matrix_rank(np.array(columns)) + 1, 1 / (w @ w) + 1e-9)
    for z in numbers:
        r = _shares(z, w).mean(axis=0)
        pieces = min(20, int((w @ w) ** (-1 / 3) + 1e-9), int(free / 4 / len(numbers)) - 1)
        columns += [stats.norm.ppf(r), *(np.maximum(r - j / pieces, 0) for j in range(pieces))]
    several = len(numbers) + len(categories) + len(times) > 1
    columns += [stats.zscore(z) for z in [*times, *(numbers if several else ())]]
    basis = np.column_stack(columns)
    hat = basis @ np.linalg.pinv(basis * np.sqrt(w)[:, None], 1e-9) * np.sqrt(w)

    def slices(v):
        shares = _shares(v, w).round(14)
        s = stats.norm.ppf(shares.mean(axis=0))
        g = fitted_scale(s, w, np.eye(n) - hat, max(4, 1 / (w @ w) - round(np.trace(hat))))
        (a, b), f = g(stats.norm.ppf(shares)), hat @ g(s)
        sd = np.sqrt(w @ (g(s) - f) ** 2)
        for _ in range(8):
            mean, variance = stats.truncnorm.stats((a - f) / sd, (b - f) / sd, f, sd)
            f = hat @ mean
            sd = np.sqrt(w @ ((mean - f) ** 2 + variance))
        return stats.norm.cdf([(a - f) / sd, (b - f) / sd])

    def mean_product(a, b):  # the residuals' products, from those of every row with every other
        rest = np.eye(n) - hat
        return w @ np.diag(rest @ rank_products(a[:, :, None], b[:, None, :]) @ rest.T)

    a, b = slices(x), slices(y)
    c, m = mean_product(a, b), np.sqrt(mean_product(a, a) * mean_product(b, b))
    return c / (1 + c * c) / (m / (1 + m * m)), round(np.trace(hat)) - 1


def ridge(rho, precision, target=None):
    """Minimise the cells' squared errors less (p - 2) log det C, with a general optimiser.

    NaN is a cell without an estimate. A ``target`` takes the place of the estimates in the errors.
    """
    p = len(rho)
    upper = np.triu_indices(p, 1)
    r, m = rho[upper], precision[upper]
    variances = np.full(len(r), np.inf)
    for k in np.flatnonzero(~np.isnan(r)):
        wanted = max(0, abs(h(r[k])) - m[k] ** -0.5) * max(0, 1 - 25 / m[k] ** 2)
        near = optimize.brentq(lambda x, y=wanted: h(x) - y, -0.5, 1, xtol=1e-14)
        variances[k] = ((1 - near**2) ** 2 + (1 - near**2) ** 1.5) / m[k]
    goal = np.nan_to_num(r if target is None else target[upper])

    def matrix(angles):  # unit rows of a triangular factor give every correlation matrix
        lower = np.eye(p)
        lower.T[upper] = angles
        lower /= np.linalg.norm(lower, axis=1, keepdims=True)
        return lower @ lower.T

    def loss(angles):
        c = matrix(angles)
        return ((c[upper] - goal) ** 2 / variances).sum() - (p - 2) * np.linalg.slogdet(c)[1]

    return matrix(optimize.minimize(loss, np.zeros(len(r)), jac="3-point", tol=1e-9).x)


def outliers(x, y, confidence_level=0.95):
    """Return each listed row's distance, pull, and the pair's two Pearson correlations, by row."""
    rows = np.flatnonzero(np.isfinite(x + y))
    points = np.column_stack([x, y])[rows]
    n, rho = len(rows), corr(x, y)
    if np.isnan(rho):
        return {}
    scale = mad if any(tied(qn(v), mad(v), n) for v in points.T) else qn
    z = (points - np.median(points, axis=0)) / [scale(v) for v in points.T]
    z -= spatial_median(z)
    d = (z[:, 0] ** 2 - 2 * rho * z.prod(axis=1) + z[:, 1] ** 2) / (1 - rho**2)
    d *= stats.chi2.median(2) / np.median(d)
    listed = d > 2 * stats.f.ppf(confidence_level ** (1 / n), 2, n / 4)

    def pearson(chosen):
        return np.corrcoef(points[chosen].T)[0, 1]

    base = pearson(~listed)
    return {
        rows[i]: [np.sqrt(d[i]), pearson(~listed | (rows == rows[i])) - base, pearson(d >= 0), base]
        for i in np.flatnonzero(listed)
    }


def reweighted(x, y, w=None, scale="qn", k=0):
    """Return the reweighted estimate and the slope of y on x, with their errors; or None."""
    z, w = np.column_stack([x, y]).astype(float), np.ones(len(x)) if w is None else np.asarray(w)
    keep = np.isfinite(z).all(axis=1) & (w > 0)
    z, w = z[keep], w[keep] / w[keep].sum()
    if len(z) < 4 + k or not np.ptp(z, axis=0).all():
        return None
    size = 1 / (w @ w)
    scales, mads = (np.array([_weighted_scale(v, w, s) for v in z.T]) for s in (scale, "mad"))
    if scale == "mad" or any(tied(*each, size + 1e-9) for each in zip(scales, mads, strict=True)):
        scale, scales = "mad", mads
    if not scales.all():
        return None
    z = (z - np.median(z, axis=0)) / scales
    z -= spatial_median(z, w * len(w))
    sscm = signs(z).T * w @ signs(z)
    z /= {"qn": 2.2191, "mad": 1.4826}[scale]
    centre, shape = np.zeros(2), 2 * sscm @ sscm / np.trace(sscm @ sscm)
    n = size - k
    c = 20 * (1 + 10 / n)

    def distances():
        return ((z - centre) * np.linalg.solve(shape, (z - centre).T).T).sum(axis=1)

    for step in range(5):
        if shape.diagonal().min() < 1e-20:
            return None
        sd = np.sqrt(shape.diagonal())
        rho = shape[0, 1] / sd.prod()
        slope = shape[0, 1] / shape[0, 0] * scales[1] / scales[0]
        if 1 - rho**2 < 1e-13:
            return {"rho": np.sign(rho), "slope": slope}
        if step == 0:
            shape = shape * max(1, _weighted_median(distances(), w) / 2)
        d = distances()
        kept = np.maximum(0, 1 - d / c) ** 2
        if step < 4:
            centre = np.average(z, axis=0, weights=w * kept)
            shape = (
                np.cov(z.T, aweights=w * kept, ddof=0) * (c * c - 4 * c + 8) / (c * c - 8 * c + 24)
            )

    def variance_of_one_parameter(e):
        u = kept * e - w @ (kept * e)
        gradient = max(w @ (kept * d / 2 - 4 * np.sqrt(kept) * e * e / c), w @ (kept * d) / 8)
        return w @ u**2 / gradient**2

    def sandwich(function, least):
        u = full_influences(z, w, centre, shape, np.zeros(2), c, function)
        variance = np.clip(w @ u**2 / (1 + 5 / n), least, 9 * least)
        dof = min(n - 2, 2 * n * (w @ u**2) ** 2 / (w @ u**4))
        return np.sqrt(variance / (n - 3)), max(1, dof), u

    a, b = ((z - centre) / sd).T
    rest = 1 - rho**2
    least = variance_of_one_parameter((a * b - rho * (a * a + b * b) / 2) / rest)
    error, dof, u = sandwich(fisher_z, least)
    least = variance_of_one_parameter(a * (b - rho * a) / np.sqrt(rest))
    unit = np.sqrt(rest) * sd[1] / sd[0]
    slope_error, slope_dof, slope_u = sandwich(lambda s: s[0, 1] / s[0, 0] / unit, least)
    slope_se = slope_error * unit * scales[1] / scales[0]
    found = {"rho": rho, "se": rest * error, "dof": dof, "influences": u, "slope": slope}
    return found | {"slope_se": slope_se, "slope_dof": slope_dof, "slope_influences": slope_u}


def fisher_z(scatter):
    return np.arctanh(scatter[0, 1] / np.sqrt(scatter[0, 0] * scatter[1, 1]))


def _derivative(function, at):
    """Differentiate by complex steps, which do not cancel."""
    return np.array([function(at + 1e-30j * step).imag / 1e-30 for step in np.eye(len(at))]).T


def full_influences(z, w, centre, scatter, hidden, c, function, fixed=False):
    """Return each row's centred influence on a function of the scatter. NaN rows have no weight."""
    near = ~np.isnan(z).any(axis=1)
    fitted = np.array([*centre, *scatter[np.triu_indices(2)]])

    def matrix(parameters):
        return parameters[[2, 3, 3, 4]].reshape(2, 2)

    def weights(parameters):
        offsets = np.nan_to_num(z) - parameters[:2]
        d = (offsets * np.linalg.solve(matrix(parameters) + np.diag(hidden), offsets.T).T).sum(1)
        return np.where(near & (d.real < c), (1 - d / c) ** 2, 0)

    def psi(parameters, kept):
        a, b = (np.nan_to_num(z) - parameters[:2]).T
        k = (c * c - 4 * c + 8) / (c * c - 8 * c + 24)
        squares = k * np.array([a * a, a * b, b * b]) - parameters[2:, None]
        return kept * np.array([a, b, *squares])

    jacobian = w @ weights(fitted) * np.eye(5)
    if not fixed:
        jacobian -= _derivative(lambda parameters: psi(fitted, weights(parameters)) @ w, fitted)
    gradient = _derivative(lambda parameters: function(matrix(parameters)), fitted)
    u = gradient @ np.linalg.solve(jacobian, psi(fitted, weights(fitted)))
    return u - w @ u


def _beyond(x, w, rows_per_weight):
    distances = np.abs(x - _weighted_median(x, w / w.sum()))
    apart = distances > 0
    if not apart.any():
        return apart
    s = 1.4826 * _weighted_median(distances[apart], w[apart] / w[apart].sum())
    return distances > 4 * (1 + 5 / (w.sum() * rows_per_weight)) * s


def far_values(x, w):
    """The weights sum to 1."""
    far = _beyond(x, w, 1 / (w @ w))
    for v in (x, -x):
        if w @ (v >= 0) >= 0.75 - 1e-12 and (v > 0).any():
            far[v > 0] &= _beyond(np.log(v[v > 0]), w[v > 0], 1 / (w @ w))
    return far


def slice_means(x, w):
    """Return the scores, with NaN for far values, and the variance that they hide."""
    near = ~far_values(x, w)
    w = w * near / (w @ near)
    low, high = (np.clip([w @ holds(x, v) for v in x], 0, 1) for holds in (np.less, np.less_equal))
    density = stats.norm.pdf(stats.norm.ppf([low, high]))
    scores = np.where(near, (density[0] - density[1]) / np.where(near, high - low, 1), np.nan)
    return scores, 1 - w[near] @ scores[near] ** 2


def reweighted_ranks(x, y, w=None):
    """Return the estimate with its error, or None."""
    z, w = np.column_stack([x, y]).astype(float), np.ones(len(x)) if w is None else np.asarray(w)
    keep = np.isfinite(z).all(axis=1) & (w > 0)
    z, w = z[keep], w[keep] / w[keep].sum()
    if len(z) < 4:
        return None
    (a, b), hidden = zip(*(slice_means(v, w) for v in z.T), strict=True)
    z = np.column_stack([a, b])
    near = ~np.isnan(a + b)
    if near.sum() < 4:
        return None
    points, given = z[near], w[near] / w[near].sum()
    n, n_near = 1 / (w @ w), 1 / (given @ given)
    c = 20 * (1 + 10 / n)
    product = 2 * given @ signs(points).prod(axis=1)
    covariance = 2 * product / (1 + product**2) * np.sqrt(abs((1 - hidden[0]) * (1 - hidden[1])))
    centre, shape = np.zeros(2), np.array([[1, covariance], [covariance, 1]])
    for _ in range(4):
        d = ((points - centre) * np.linalg.solve(shape, (points - centre).T).T).sum(axis=1)
        kept = given * np.maximum(0, 1 - d / c) ** 2
        centre = np.average(points, axis=0, weights=kept)
        scatter = (
            np.cov(points.T, aweights=kept, ddof=0) * (c * c - 4 * c + 8) / (c * c - 8 * c + 24)
        )
        shape = scatter + np.diag(hidden)
    if scatter.diagonal().min() < 1e-20:
        return None
    rho = scatter[0, 1] / np.sqrt(scatter[0, 0] * scatter[1, 1])
    found = {"rho": rho, "n": len(z), "far": (~near).sum()}
    if 1 - rho**2 < 1e-12:
        return found
    u, fixed = (full_influences(z, w, centre, scatter, hidden, c, fisher_z, k) for k in (0, 1))
    least = 1 / (n_near - 3)
    variance = max(least, min(w @ u**2, 9 * w @ fixed**2) / (n - 3) / (1 + 5 / n))
    dof = n - 2
    if variance > least:
        dof = min(dof, 2 * n * (w @ u**2) ** 2 / (w @ u**4) / (1 - least / variance))
    return found | {"se": (1 - rho**2) * variance**0.5, "dof": dof, "influences": u}


def stations(x, y, lat, lon):
    """Return the variance inflation of scattered places, by a loop over classes of distance."""
    n, (i, j) = len(x), np.triu_indices(len(x), 1)
    has = np.isfinite(x + y)
    lat, lon = np.radians(lat), np.radians(lon)
    sines = np.sin((lat[i] - lat[j]) / 2) ** 2, np.sin((lon[i] - lon[j]) / 2) ** 2
    distances = 2 * np.arcsin(np.sqrt(sines[0] + np.cos(lat[i]) * np.cos(lat[j]) * sines[1]))
    levels = [2**k / n for k in range(1, 20) if 2**k / n < 1 / 16] + [k / 16 for k in range(1, 17)]
    limits = [-1, *np.quantile(distances, levels)]
    a, b = (s - s[has].mean() for s in (np.sign(v - np.median(v[has])) for v in (x, y)))
    inflation = 1
    for low, high in itertools.pairwise(limits):
        inside = (low < distances) & (distances <= high) & has[i] & has[j]
        first, second = ((s[i] * s[j])[inside].mean() / (s * s)[has].mean() for s in (a, b))
        inflation += first * second * 2 * inside.sum() / has.sum()
    return max(1, inflation)
