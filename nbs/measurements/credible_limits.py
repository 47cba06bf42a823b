"""Measure the rule for limits, another seed and the coreset, and write their results to results/.

python nbs/measurements/credible_limits.py
"""

import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from outermost import CORRECTIONS, outermost

import skewpen
from skewpen._inference.from_draws import _farther
from skewpen._inference.methods import Randomness, type_of
from skewpen._inference.quantities import QUANTITIES, target_of
from skewpen._posterior import credible

INF = np.inf
SETTINGS = {  # n, the slant, ν or None for the skew-normal, regressors, samples
    "skew-normal": [
        (25, [0], None, 0, 500),
        (25, [10], None, 0, 500),
        (80, [2], None, 0, 500),
        (1500, [0], None, 0, 400),
        (1500, [0.9], None, 0, 400),
        (60, [4], None, 3, 500),
        (80, [6], None, 7, 200),
    ],
    "skew-t": [
        (50, [3], INF, 0, 300),
        (140, [12], INF, 0, 300),
        (50, [0], 4, 0, 300),
        (150, [0], 3, 0, 300),
        (50, [2], 8, 0, 300),
    ],
    "several responses": [
        (60, [5, 0], None, 0, 300),
        (90, [0, 0, 0], None, 0, 250),
        (90, [2, 0, 0], None, 0, 250),
        (90, [2, -2, 1], None, 0, 250),
    ],
}
WIDTHS = 30  # the samples that give a setting's widths


def rules(draws, target):
    """Each rule's name, its pairs of values and factors, and the tail that it takes for 2.5%."""
    e, flat = draws.estimates, [np.ones(len(draws.weights))]
    values = (rival := list(outermost(draws, target)))[0][1]
    priors = credible.priors(draws, type_of(target))
    tail, size = credible.adjusted_tail(0.025, e), np.sin(np.arctan(e.alpha_star))
    away, tilt = credible.away_from_symmetry(e), credible.tilt(e, target.responses)

    def with_usual(new):
        scaled = {name: new / priors["usual"] * each for name, each in priors.items()}
        return [priors[name] if name == "symmetric" else scaled[name] for name in priors]

    def without(*dropped):
        return [each for name, each in priors.items() if name not in dropped]

    for name, factors, level in [
        ("the rule", priors.values(), tail),
        ("without δ*", with_usual(tilt), tail),
        ("with δ*² for δ*", with_usual(away**2 * tilt), tail),
        ("with δ* at any ν", with_usual(size * tilt), tail),
        ("without the tilt", with_usual(away)[:1] + without("on the axis", "usual"), tail),
        ("without the second tilt", without("on the axis"), tail),
        ("without the peak at symmetry", without("symmetric"), tail),
        ("without the peak at normal tails", without("normal tails"), tail),
        ("without the level", priors.values(), 0.025),
        ("plain", flat, 0.025),
        ("plain, at half the tail", flat, 0.0125),
    ]:
        yield name, [(values, factor) for factor in factors], level
    for part in None, *CORRECTIONS:
        name = f"outermost, without {part}" if part else "outermost"
        yield name, [version for needs, *version in rival if part not in needs], 0.025


def targets(fit, alpha, nu, x):
    """Each target with its true value."""
    for p in fit._solution.estimated:
        truth = alpha[p.at[0]] if p.kind == "alpha" else nu if p.kind == "nu" else p.is_scale
        if truth < INF:
            yield p, float(truth)
    margin = skewpen.skewt(alpha[0] / np.hypot.reduce([1, *alpha[1:]]), nu)
    for p in 0.05, 0.95:
        yield target_of(f"{p:.0%} point", QUANTITIES["cdf"], margin.ppf(p), x, 0), p


def readings(draws, target, truth, with_width):
    """For each rule, whether its 80% and 95% intervals hold the truth, and the latter's width."""
    for name, versions, tail in rules(draws, target):
        below, ends = [], []
        for values, factor in versions:
            weights = draws.weights * factor
            below.append(weights @ (values < truth) / weights.sum())
            if with_width:
                ends += [
                    *np.quantile(values, [tail, 1 - tail], weights=weights, method="inverted_cdf")
                ]
        beyond = min(max(below), 1 - min(below))
        yield name, beyond > 0.1, beyond > tail, np.ptp(ends) if ends else np.nan


def joint_readings(draws, slopes):
    """The same for the test that all the slopes are 0, with and without its own prior."""
    t = np.array([np.r_[0, p.of(draws.estimates)] for p in slopes])
    for name, joint in ("the rule", True), ("without the shorter tail", False):
        weights = credible.reweighted(draws, credible.TargetType(joint=joint))
        beyond = max(_farther(t, each, 0.01)[0] for each in weights) / 2
        yield name, beyond > 0.1, beyond > credible.adjusted_tail(0.025, draws.estimates), np.nan


def measure(model, n, alpha, nu, p, samples):
    rng, rows, d = np.random.default_rng([n, samples, *np.abs(alpha).astype(int)]), [], len(alpha)
    errors = skewpen.multivariate_skewt(alpha, nu or INF, 0, np.eye(d))
    for sample in range(samples):
        with warnings.catch_warnings(action="ignore"):
            X = rng.normal(size=(n, p))
            fit = skewpen.fit(errors.rvs(n, rng), X, family="st" if nu else "sn")
            draws = fit._inference.draws(Randomness(sample, 1200))
        for target, truth in targets(fit, alpha, nu or INF, X[-1:]):
            with_width = sample < WIDTHS and target.kind in ("xi", "beta", "omega", "Omega")
            found = readings(draws, target, truth, with_width)
            name = "slopes" if target.kind == "beta" else target.name  # which are all alike
            rows += [(name, target.kind, *row) for row in found]
        if slopes := [each for each in fit._solution.estimated if each.kind == "beta"]:
            rows += [("all slopes", "test", *row) for row in joint_readings(draws, slopes)]
    table = pd.DataFrame(rows, columns=["target", "kind", "rule", "at 0.8", "at 0.95", "width"])
    summary = {"at 0.8": "mean", "at 0.95": "mean", "width": "median"}
    table = table.groupby(["rule", "target", "kind"], sort=False).agg(summary).reset_index()
    setting = f"n = {n}, α = {', '.join(map(str, alpha))}" + f", ν = {nu}" * bool(nu)
    return table.assign(model=model, setting=setting + f", p = {p}" * bool(p), samples=samples)


SEEDS = {  # n, α, ν, regressors, responses
    "Skew-normal, n = 40": (40, 4, INF, 0, 1),
    "Skew-normal, n = 300, α = 30": (300, 30, INF, 0, 1),
    "Skew-normal, n = 20,000, α = 0": (20_000, 0, INF, 0, 1),
    "Skew-t, n = 70": (70, 3, 5, 0, 1),
    "Three regressors, n = 100": (100, 4, INF, 3, 1),
    "Ten regressors, n = 200": (200, 4, INF, 10, 1),
    "Three responses, n = 110": (110, 3, INF, 0, 3),
}


def plotted_limits(y, X, family, rng, method="auto"):
    table = skewpen.fit(y, X, family=family).conf_int(method=method, rng=rng)[["lower", "upper"]]
    limits, slants = table.to_numpy(copy=True), table.index.str.startswith("alpha")
    limits[slants] = np.arcsinh(limits[slants].clip(-1e4 * len(y), 1e4 * len(y)))
    limits[table.index == "nu"] = -np.log1p(1 / limits[table.index == "nu"])
    return limits


def moves(model, n, alpha, nu, p, d, samples=20):
    """The largest move of any limit, as a share of its width, for each sample."""
    rng, family, rows = np.random.default_rng(n), "sn" if nu == INF else "st", []
    errors = skewpen.multivariate_skewt(alpha * np.eye(d)[0], nu, 0, np.eye(d))
    for _ in range(samples):
        y, X, order = errors.rvs(n, rng), rng.normal(size=(n, p)), rng.permutation(n)
        with warnings.catch_warnings(action="ignore"):
            first = plotted_limits(y, X, family, 0)
            others = plotted_limits(y, X, family, 1), plotted_limits(y[order], X[order], family, 0)
        rows.append([np.max(np.abs(other - first) / np.diff(first)) for other in others])
    return pd.DataFrame(rows, columns=["seed", "order"]).assign(model=model)


LARGE = {  # n, α, ν, regressors
    "Skew-normal, α = 0": (10_000, 0, INF, 0),
    "Skew-normal, α = 300": (10_000, 300, INF, 0),
    "Skew-t": (3000, 2, 20, 0),
    "Three regressors": (10_000, 1, INF, 3),
    "Eight regressors": (10_000, 5, INF, 8),
    "Nineteen regressors": (10_000, 5, INF, 19),
}
CORESET_COLUMNS = ["model", "n", "coreset: median", "coreset: worst", "seed: median", "seed: worst"]


def coreset_errors(model, n, alpha, nu, p, samples=5):
    """How far the limits are from those of all the rows, and how far another seed moves those."""
    rng, family, errors = np.random.default_rng(n + p), "sn" if nu == INF else "st", []
    for _ in range(samples):
        y, X = skewpen.skewt.rvs(alpha, nu, size=n, random_state=rng), rng.normal(size=(n, p))
        with warnings.catch_warnings(action="ignore"):
            quick = plotted_limits(y, X, family, 0, "integrated")
            with mock.patch("skewpen._posterior.draws.rows_used", lambda data, _: len(data.X)):
                whole, again = (plotted_limits(y, X, family, seed, "integrated") for seed in (0, 1))
        errors.append(np.abs([quick - whole, again - whole]) / np.diff(whole))
    coreset, seed = np.swapaxes(errors, 0, 1)
    return model, n, np.median(coreset), coreset.max(), np.median(seed), seed.max()


if __name__ == "__main__":
    results, run = Path(__file__).parent / "results", Parallel(-1)
    each = run(delayed(measure)(model, *s) for model, some in SETTINGS.items() for s in some)
    pd.concat(each).round(4).to_csv(results / "credible_limits.csv", index=False)
    each = run(delayed(moves)(model, *setting) for model, setting in SEEDS.items())
    pd.concat(each).round(4).to_csv(results / "seeds.csv", index=False)
    rows = run(delayed(coreset_errors)(model, *setting) for model, setting in LARGE.items())
    pd.DataFrame(rows, columns=CORESET_COLUMNS).round(4).to_csv(
        results / "coreset.csv", index=False
    )
