"""Reweighted ranks beside the other estimators and their peers, on simulated and on real pairs."""

import numpy as np
import pandas as pd
from scipy import stats

from .common import BOTH, RANKS, RHO, Simulation, covers, percent, public_tables, show, tested
from .real_pair_coverage import PACKAGES
from .reweighting import by_pingouin, spearman

OURS = {"default": {}, "ranks": RANKS, "reweighted": {"reweight": True}, "reweighted ranks": BOTH}
PEERS = {"bicor": "bicor", "percentage bend": "percbend", "skipped Spearman": "skipped"}
N = 200
SAMPLE = 100
# The draws from each real pair. pingouin's are fewer, as it fits one sample at a time.
DRAWS, PEER_DRAWS = 200, 8


def near(z, share, distance):
    """Move the first rows to about (distance, -distance)."""
    z = z.copy()
    count = round(share * z.shape[-1])
    z[..., :count] = 0.3 * z[..., :count] + np.array([distance, -distance])[:, None, None]
    return z


def in_wrong_units(z, count):
    """Multiply x by 1,000 in the first rows, and divide y by it."""
    z = z.copy()
    z[..., :count] *= np.array([1e3, 1e-3])[:, None, None]
    return z


def counts(z):
    """Turn normal values into negative binomial counts."""
    return np.searchsorted(stats.nbinom(2, 0.3).cdf(np.arange(100)), stats.norm.cdf(z)) * 1.0


CASES = {
    "normal": lambda data: data.elliptical(N),
    "t3": lambda data: data.elliptical(N, degrees=3),
    "Cauchy": lambda data: data.elliptical(N, degrees=1),
    "lognormal": lambda data: np.exp(data.elliptical(N)),
    "skewed counts": lambda data: counts(data.elliptical(N)),
    "20 % of the rows near (8, -8)": lambda data: near(data.elliptical(N), 0.2, 8),
    "lognormal, 10 % in wrong units": lambda data: in_wrong_units(np.exp(data.elliptical(N)), 20),
    "5 % near (3, -3)": lambda data: near(data.elliptical(N), 0.05, 3),
}


def on_normal_scale(r):
    return 2 * np.sin(np.pi / 6 * r)


def rmse(estimates, truth):
    return np.sqrt(np.nanmean((np.asarray(estimates) - truth) ** 2))


def simulated(data):
    """Yield each estimator's root mean squared error."""
    for name, draw in CASES.items():
        z = draw(data)
        estimates = [tested(z, **options).rho for options in OURS.values()]
        estimates.append(on_normal_scale(spearman(z).statistic))
        estimates += [by_pingouin(z, method) for method in PEERS.values()]
        estimates[-1] = on_normal_scale(estimates[-1])
        yield [name, *(f"{rmse(each, RHO):.3f}" for each in estimates)]


def real_pairs(rng):
    """Yield a random pair of each public table with 500 complete rows, neither near constant."""
    for _, table in public_tables(PACKAGES):
        table = table.iloc[:, :40]
        for _ in range(10 * (table.shape[1] > 1)):
            z = table.iloc[:, rng.choice(table.shape[1], 2, replace=False)].to_numpy(float)
            z = rng.permutation(z[np.isfinite(z).all(axis=1)])[:5000].T
            if z.shape[1] >= 500 and all(pd.Series(v).value_counts(True).max() < 0.85 for v in z):
                yield z
                break


def with_wrong_rows(samples, pair):
    """Put five rows far outside the data, against its relation."""
    sign = np.sign(stats.spearmanr(*pair).statistic) or 1
    low, high = np.quantile(pair, [0.01, 0.99], axis=1)
    wrong = samples.copy()
    wrong[..., :5] = ((low + high) / 2 + 100 * (high - low) * [1, -sign])[:, None, None]
    return wrong


def measures(pair, samples, estimate):
    """Judge a function from samples to their estimates, p-values and any interval."""
    truth = estimate(pair[:, None])["rho"][0]
    found = estimate(samples)
    shuffled = estimate(np.array([samples[0], np.roll(samples[1], 1, axis=0)]))
    known = ~np.isnan(found["rho"])
    result = {"NaN": 100 * np.mean(~known)}
    if np.isnan(truth) or known.mean() < 0.5:
        return result
    result["error"] = rmse(found["rho"], truth)
    result["wrong"] = rmse(estimate(with_wrong_rows(samples, pair))["rho"], truth)
    result["power"] = 100 * np.mean(found["p_value"][known] < 0.05)
    result["shuffled"] = 100 * np.mean(shuffled["p_value"] < 0.05)
    if "ci_low" in found:
        holds = (found["ci_low"] <= truth) & (truth <= found["ci_high"])
        result["narrow"] = float(holds[known].mean() < 0.9)
    return result


def ours(options):
    return lambda z: {name: field.values for name, field in tested(z, **options).items()}


def by_spearman(z):
    found = spearman(z)
    return {"rho": on_normal_scale(found.statistic), "p_value": found.pvalue}


def peer(method):
    def estimate(z):
        # The skipped correlation is cubic in the rows, so its own value comes from 500 of them.
        rho, p_value = by_pingouin(z[..., :500], method, z.shape[1], with_p_values=True)
        return {"rho": on_normal_scale(rho) if method == "skipped" else rho, "p_value": p_value}

    return estimate


def real(repetitions):
    """Return the number of real pairs, and the rows of their table."""
    rng = np.random.default_rng(0)
    pairs = list(real_pairs(rng))[: max(3, repetitions // 5)]
    estimators = {name: ours(options) for name, options in OURS.items()} | {"Spearman": by_spearman}
    estimators |= {name: peer(method) for name, method in PEERS.items()}
    found = {name: [] for name in estimators}
    for at, pair in enumerate(pairs):
        samples = pair[:, rng.integers(pair.shape[1], size=(DRAWS, SAMPLE))]
        for name, estimate in estimators.items():
            if name != "skipped Spearman" or at % 8 == 0:
                some = samples[:, :PEER_DRAWS] if name in PEERS else samples
                found[name].append(measures(pair, some, estimate))
    tables = [pd.DataFrame(each) for each in found.values()]
    lines = {
        "percent of NaN": ("NaN", ".1f"),
        "error against its own value from all rows": ("error", ".3f"),
        "the same, with five wrong rows": ("wrong", ".3f"),
        "power": ("power", ".0f"),
        "false positives when shuffled": ("shuffled", ".1f"),
    }
    rows = [[line, *(format(t[k].mean(), fmt) for t in tables)] for line, (k, fmt) in lines.items()]
    narrow = [
        f"{t.narrow.sum():.0f} of {t.narrow.count()}" if "narrow" in t else "" for t in tables
    ]
    return len(pairs), [*rows, ["pairs whose interval covers under 90 %", *narrow]]


def close_relations(data):
    """Yield the coverage of very close relations."""
    for rho in (0.9, 0.95, 0.99, 0.999):
        yield [
            rho,
            *(covers(tested(data.elliptical(n, rho), **BOTH), rho) for n in (10, 30, 200, 1000)),
        ]


def where_it_loses(data):
    """Yield the mean estimate at 0.7, and the power at 0.3, beside those of plain ranks."""
    shapes = {
        "normal": (None, lambda z: z),
        "t3": (3, lambda z: z),
        "Cauchy": (1, lambda z: z),
        "ratings of three levels": (None, lambda z: np.digitize(z, [-0.5, 0.5]) * 1.0),
        "binary, half ones": (None, lambda z: (z > 0) * 1.0),
        "binary, 5 % ones": (None, lambda z: (z > 1.645) * 1.0),
    }
    for name, (degrees, transform) in shapes.items():
        mean = float(tested(transform(data.elliptical(N, 0.7, degrees)), **BOTH).rho.mean())
        weak = transform(data.elliptical(N, 0.3, degrees))
        yield [
            name,
            f"{mean:.2f}",
            *(percent(tested(weak, **k).p_value < 0.05) for k in (BOTH, RANKS)),
        ]


def main(repetitions):
    """Print the tables."""
    data = Simulation(repetitions)
    names = [*OURS, "Spearman", *PEERS]
    show(
        f"The root mean squared error at a correlation of {RHO}, in {N} rows. Spearman's r is "
        "mapped to 2 sin(r pi / 6). The last three are pingouin's, in 500, 500 and 50 samples.",
        ["data", *names],
        simulated(data),
    )
    count, rows = real(repetitions)
    show(
        f"One random pair of each of {count} public tables, in {DRAWS} samples of {SAMPLE} rows. "
        f"pingouin's get {PEER_DRAWS} of the samples, and the skipped correlation every eighth "
        "pair. A pair counts in the later lines if most of its estimates are not NaN.",
        ["mean over the pairs", *names],
        rows,
    )
    show(
        "How often the 95 % interval of reweighted ranks covers a close relation of normal data.",
        ["correlation", "10 rows", "30 rows", "200 rows", "1,000 rows"],
        close_relations(data),
    )
    show(
        f"The mean estimate at 0.7, and the power at 0.3, in {N} rows.",
        ["data", "mean estimate", "power", "power of plain ranks"],
        where_it_loses(data),
    )
