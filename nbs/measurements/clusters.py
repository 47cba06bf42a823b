"""Measure the intervals for dependent rows, and write results/clusters.csv.

python nbs/measurements/clusters.py
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats

import skewpen


class Setting(NamedTuple):
    design: str
    clusters: int
    size: int  # the mean number of rows in one
    rho: float
    alpha: float
    model: str = "skew-normal"
    samples: int = 250


SETTINGS = [
    Setting("unequal", 30, 6, 0.6, 3),
    Setting("unequal", 30, 6, 0.3, 3),
    Setting("unequal", 30, 10, 0.6, 10),
    Setting("unequal", 30, 10, 0.6, 0),
    Setting("unequal", 100, 4, 0.6, -2),
    Setting("unequal", 30, 6, 0.6, 3, "varying scale"),
    Setting("unequal", 30, 6, 0.6, 3, "censored", 150),
    Setting("unequal", 30, 6, 0.6, 2, "skew-t", 150),
    Setting("series", 12, 20, 0.6, 3),
    Setting("survey", 300, 1, 0, 3),
    Setting("unequal", 15, 10, 0.6, 3),
    Setting("unequal", 8, 20, 0.6, 3, samples=150),
    Setting("one dominates", 30, 6, 0.6, 3, samples=150),
    Setting("unequal", 30, 6, 0, 3),
]
TARGETS = ["within", "between", "90% point", "effect", "alpha"]


def normal_rows(setting, rng):
    """The clusters, a standard normal value for each row, and a regressor as dependent."""
    design, G, size, rho = setting[:4]
    sizes = np.maximum(1, np.rint(size * rng.lognormal(-0.18, 0.6, G))).astype(int)
    sizes[0] = sizes.sum() // 2 if design == "one dominates" else sizes[0]
    g = np.arange(G).repeat(size if design in ("series", "survey") else sizes)
    if design == "series":
        noise = rng.normal(size=(2, len(g) + 50)) * (1 - rho**2) ** 0.5
        return g, *signal.lfilter([1], [1, -rho], noise)[:, 50:]
    shared, between = rng.normal(size=(2, G))[:, g]
    return g, rho**0.5 * shared + (1 - rho) ** 0.5 * rng.normal(size=len(g)), between


def asked(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(), " ".join(str(warning.message) for warning in caught)


def limits(fit):
    slopes = fit.conf_int(["within", "between", "alpha"])
    point = fit.estimate("quantile", 0.9, {"within": [0.0], "between": [0.0]})
    rows = slopes[:2], point, fit.effects().loc[["between"]], slopes[2:]
    return pd.concat(rows)[["lower", "upper"]].to_numpy()


def trial(setting, rng):
    g, u, between = normal_rows(setting, rng)
    law = skewpen.skewt(setting.alpha, 4 if setting.model == "skew-t" else np.inf)
    rate = 0.2 * (setting.model == "varying scale")
    y = law.ppf(stats.norm.cdf(u)) * np.exp(rate * between)
    table = pd.DataFrame({"y": y, "within": rng.normal(size=len(g)), "between": between, "g": g})
    if setting.design not in ("series", "survey"):
        table["within"] -= table.groupby("g").within.transform("mean")
    options = {"family": "st"} if setting.model == "skew-t" else {}
    options |= {"scale": "~ between"} if rate else {}
    if setting.model == "censored":
        top = law.ppf(0.75)
        table["y"] = pd.arrays.IntervalArray.from_arrays(
            y.clip(max=top), np.where(y > top, np.inf, y)
        )
    if setting.design == "survey":
        options["weights"] = (weights := rng.lognormal(0, 0.8, len(g))) / weights.mean()
    fit = asked(lambda: skewpen.fit_formula("y ~ within + between", table, cluster="g", **options))[
        0
    ]
    ours, said = asked(lambda: limits(fit))

    sample = fit._solution.sample._replace(clusters=None)
    plain = replace(fit, _solution=replace(fit._solution, sample=sample))
    plain._inference._draws = fit._inference._draws  # the same draws, to save time
    theirs = asked(lambda: limits(plain))[0]

    effect = rate * law.mean() * np.exp(rate * between).mean()
    truth = np.array([0, 0, law.ppf(0.9), effect, setting.alpha])
    flagged = fit.diagnostics().flagged.drop("spike").any()
    with np.errstate(invalid="ignore"):
        widths = np.ptp(np.arctan(ours), axis=1) / np.ptp(np.arctan(theirs), axis=1)
    widths[:-1] = np.ptp(ours[:-1], axis=1) / np.ptp(theirs[:-1], axis=1)
    covered, without = ((v[:, 0] <= truth) & (truth <= v[:, 1]) for v in (ours, theirs))
    new = pd.DataFrame(rng.normal(size=(20, 2)), columns=["within", "between"])
    points, of_new = asked(lambda: fit.predictive().ppf([0.025, 0.975], new))
    low, high = law.cdf(points.to_numpy().T / np.exp(rate * new.between.to_numpy())).mean(1)
    columns = {"new below": low, "new above": 1 - high, "new warned": "as if" in of_new}
    columns |= {"covered": covered, "without": without, "width": widths}
    return pd.DataFrame(
        {"target": TARGETS, **columns, "warned": "too few clusters" in said, "alarm": flagged}
    )


def measure(setting, seed):
    rng = np.random.default_rng(seed)
    rows = pd.concat(trial(setting, rng) for _ in range(setting.samples))
    rows["silent"] = ~rows.covered & ~rows.warned
    each = rows.groupby("target", sort=False)
    table = each.mean().assign(**{"median width": each.width.median()})
    return table.reset_index().assign(**setting._asdict())


if __name__ == "__main__":
    work = (delayed(measure)(setting, [2035, i]) for i, setting in enumerate(SETTINGS))
    results = pd.concat(Parallel(-1, verbose=10)(work)).round(4)
    results.to_csv(Path(__file__).parent / "results" / "clusters.csv", index=False)
