"""Measure what the checks for misfit catch, and write results/{wrong_models,cost_of_checks}.csv.

python nbs/measurements/wrong_models.py
"""

import time
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import skewpen
from skewpen._checks.misfit import Checks


def asked(call, *args, **options):
    """The answer, and whether it came with a warning of misfit."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        answer = call(*args, **options)
    misfits = (str(each.message) for each in caught if each.category is skewpen.MisfitWarning)
    return answer, any("spike" not in message for message in misfits)  # a spike is no false alarm


def true_fit(rng, n, nu=np.inf, d=1, slopes=0, scales=0, rounded=None, limit=None, log=False):
    """A fit of the right model, and the arguments for its first row."""
    X, slant = rng.normal(size=(n, slopes)), [rng.choice([0, 1.5, -4, 12])] + [0] * (d - 1)
    errors = skewpen.multivariate_skewt(slant, nu, shape=np.eye(d)).rvs(n, rng)
    y = errors.reshape(n, d) * np.exp(0.3 * X[:, :scales].sum(1, keepdims=True))
    y = (y + 0.2 * X.sum(1, keepdims=True)).squeeze()
    y = np.exp(y) if log else rounded * np.rint(y / rounded) if rounded else y
    if limit:
        limit = skewpen.skewnorm.ppf(limit, slant[0])
        y = pd.arrays.IntervalArray.from_arrays(np.where(y < limit, -np.inf, y), y.clip(min=limit))
    regressors = {"X": X if slopes else None, "scale": X[:, :scales] if scales else None}
    family = "sn" if nu == np.inf else "st"
    fit = asked(skewpen.fit, y, family=family, rounded=rounded, log=log, **regressors)[0]
    return fit, {name: None if v is None else v[:1] for name, v in regressors.items()}


def calls(fit, row):
    for name, at in {"quantile": [0.05, 0.99], "sf": 1, "mean": None, "shortfall": 0.95}.items():
        yield name, partial(fit.estimate, name, at, **row)
    yield "predict", partial(fit.predict, quantiles=[0.05, 0.95])
    yield "zscores", fit.zscores
    if row["X"] is not None:
        yield "conf_int", fit.conf_int
        rows = {name: None if v is None else np.r_[v, -v] for name, v in row.items()}
        yield "difference", partial(fit.estimate, "mean", **rows, difference=True)


def true_model(rng, n, **kind):
    fit, row = true_fit(rng, n, **kind)
    for name, call in calls(fit, row):
        yield name, False, asked(call)[1], np.nan


def any_flag(rng, n, **kind):
    flagged = true_fit(rng, n, **kind)[0].diagnostics().flagged
    yield "any flag", False, flagged.drop("spike").any(), np.nan


def percentile(rng, n, law, **options):
    fit = asked(skewpen.fit, law.rvs(n, random_state=rng), **options)[0]
    table, warned = asked(fit.estimate, "quantile", 0.99)
    missed = not table.lower.item() <= law.ppf(0.99) <= table.upper.item()
    yield "99% point", missed, warned, np.nan
    table, warned = asked(fit.estimate, "mean")
    yield "mean", not table.lower.item() <= law.mean() <= table.upper.item(), warned, np.nan


def slope(rng, n, law, rate=0, limit=None):
    """The errors have the mean 0 at every x. The width is relative to that of least squares."""
    x = rng.normal(size=n)
    y = (law.rvs(n, random_state=rng) - law.mean()) * np.exp(rate * x)
    seen = y
    if limit is not None:
        seen = pd.arrays.IntervalArray.from_arrays(
            y.clip(max=limit), np.where(y > limit, np.inf, y)
        )
    table, warned = asked(asked(skewpen.fit, seen, x)[0].conf_int, "x1")
    (lower, upper), line = table[["lower", "upper"]].iloc[0], stats.linregress(x, y)
    width = (upper - lower) / (2 * stats.t.ppf(0.975, n - 2) * line.stderr)
    yield "slope", not lower <= 0 <= upper, warned, width
    yield "least squares", line.pvalue < 0.05, False, 1


KINDS = {
    "skew-normal": {},
    "skew-t": {"nu": 4},
    "log-skew-normal": {"log": True},
    "two responses": {"d": 2},
    "three slopes": {"slopes": 3},
    "varying scale": {"slopes": 1, "scales": 1},
    "rounded": {"rounded": 0.25},
    "censored, one slope": {"limit": 0.3, "slopes": 1},
}
SAMPLES = {20: 100, 150: 100, 1000: 60}
LAWS = {"gamma(4)": stats.gamma(4), "log-normal(0.8)": stats.lognorm(0.8)}
FAMILIES = {"skew-normal": {}, "skew-t": {"family": "st"}, "log-skew-normal": {"log": True}}
SHAPES = {
    "log-normal": stats.lognorm(1),
    "exponential": stats.expon(),
    "t(3)": stats.t(3),
    "uniform": stats.uniform(),
}
SETTINGS = [  # the study, the setting, n, the samples, and one trial
    *(
        ("spread", f"{rate:g}", 150, 600, partial(slope, law=stats.skewnorm(4), rate=rate))
        for rate in (0, 0.05, 0.1, 0.125, 0.15, 0.2, 0.3)
    ),
    *(
        ("true", name, n, samples, partial(true_model, **kind))
        for n, samples in SAMPLES.items()
        for name, kind in KINDS.items()
    ),
    ("true", "ten slopes", 150, 100, partial(true_model, slopes=10)),
    *(
        ("percentile", f"{name} as {family}", n, 150, partial(percentile, law=law, **options))
        for name, law in LAWS.items()
        for family, options in FAMILIES.items()
        for n in (120, 1000)
    ),
    ("percentile", "t(4) as skew-normal", 1000, 150, partial(percentile, law=stats.t(4))),
    *(("shape", name, 150, 300, partial(slope, law=law)) for name, law in SHAPES.items()),
    *(
        (
            "censored",
            f"{rate:g}",
            150,
            300,
            partial(slope, law=stats.skewnorm(4), rate=rate, limit=0),
        )
        for rate in (0, 0.15, 0.3)
    ),
    *(
        ("flags", name, n, 400, partial(any_flag, **kind))
        for n in SAMPLES
        for name, kind in KINDS.items()
    ),
    ("flags", "ten slopes", 150, 400, partial(any_flag, slopes=10)),
]


def measure(study, setting, n, samples, trial, seed):
    rng = np.random.default_rng(seed)
    rows = [row for _ in range(samples) for row in trial(rng, n)]
    found = pd.DataFrame(rows, columns=["call", "missed", "warned", "width"])
    groups = found.assign(silent=found.missed & ~found.warned).groupby("call", sort=False)
    table = groups.mean().assign(width=groups.width.median()).reset_index()
    return table.assign(study=study, setting=setting, n=n, samples=samples).round(4)


def cost(name, n, rounds=5):
    """The median time of each call on a new fit, and of the checks within it."""
    rng, rows, spent = np.random.default_rng(n), [], []

    def timed(check):
        def run(*args):
            start, earlier = time.process_time(), len(spent)
            check(*args)
            spent[earlier:] = [time.process_time() - start]  # one check may call another

        return run

    hooks = {hook: timed(getattr(Checks, hook)) for hook in ("of_answer", "of_fitted", "of_slopes")}
    with mock.patch.multiple(Checks, **hooks):
        for wanted in ["quantile", "mean", "predict", "conf_int"] * rounds:
            if call := dict(calls(*true_fit(rng, n, **KINDS[name]))).get(wanted):
                start, spent[:] = time.process_time(), []
                asked(call)
                rows.append((name, n, wanted, time.process_time() - start, sum(spent)))
    found = pd.DataFrame(rows, columns=["setting", "n", "call", "seconds", "checks"])
    return found.groupby(["setting", "n", "call"], sort=False).median().reset_index().round(5)


def costs():
    kinds = "skew-normal", "skew-t", "three slopes"
    return pd.concat(cost(name, n) for name in kinds for n in (100, 2000, 100_000))


if __name__ == "__main__":
    results = Path(__file__).parent / "results"
    work = (delayed(measure)(*setting, [2029, i]) for i, setting in enumerate(SETTINGS))
    pd.concat(Parallel(-1, verbose=10)(work)).to_csv(results / "wrong_models.csv", index=False)
    costs().to_csv(results / "cost_of_checks.csv", index=False)
