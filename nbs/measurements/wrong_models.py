"""Measure what the checks for misfit catch, and write results/wrong_models.csv.

python nbs/measurements/wrong_models.py [samples]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import skewpen


def asked(call, *args, **options):
    """The answer, and whether it came with a warning of misfit."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        answer = call(*args, **options)
    return answer, any(warning.category is skewpen.MisfitWarning for warning in caught)


def true_model(rng, n, nu=np.inf, d=1, slopes=0, scales=0, rounded=None, limit=None):
    X = rng.normal(size=(n, slopes))
    errors = skewpen.multivariate_skewt([4] + [0] * (d - 1), nu, shape=np.eye(d)).rvs(n, rng)
    y = errors.reshape(n, d) * np.exp(0.3 * X[:, :scales].sum(1, keepdims=True))
    y = (y + 0.2 * X.sum(1, keepdims=True)).squeeze()
    if rounded:
        y = rounded * np.rint(y / rounded)
    if limit:
        y = pd.arrays.IntervalArray.from_arrays(np.where(y < limit, -np.inf, y), y.clip(min=limit))
    regressors = {"X": X if slopes else None, "scale": X[:, :scales] if scales else None}
    family = "sn" if nu == np.inf else "st"
    fit = asked(skewpen.fit, y, family=family, rounded=rounded, **regressors)[0]
    rows = {name: None if v is None else v[:1] for name, v in regressors.items()}
    questions = {"quantile": [0.05, 0.5, 0.99], "sf": 2, "mean": None, "shortfall": 0.95}
    for name, at in questions.items():
        yield name, False, asked(fit.estimate, name, at, **rows)[1]
    yield "predict", False, asked(fit.predict, quantiles=[0.05, 0.95])[1]
    if slopes:
        yield "conf_int", False, asked(fit.conf_int)[1]


def percentile(rng, n, law, family):
    fit = asked(skewpen.fit, law.rvs(n, random_state=rng), family=family)[0]
    table, warned = asked(fit.estimate, "quantile", 0.99)
    yield "99% point", not table.lower.item() <= law.ppf(0.99) <= table.upper.item(), warned


def slope(rng, n, rate):
    x = rng.normal(size=n)
    errors = stats.skewnorm.rvs(4, size=n, random_state=rng) - stats.skewnorm.mean(4)
    fit = asked(skewpen.fit, errors * np.exp(rate * x), x)[0]
    table, warned = asked(fit.conf_int, "x1")
    yield "slope", not table.lower.item() <= 0 <= table.upper.item(), warned


KINDS = {
    "skew-normal": {},
    "skew-t": {"nu": 4},
    "two responses": {"d": 2},
    "three slopes": {"slopes": 3},
    "varying scale": {"slopes": 1, "scales": 1},
    "rounded": {"rounded": 0.25},
    "censored, one slope": {"limit": 0.3, "slopes": 1},
}
LAWS = {"gamma(4)": stats.gamma(4), "log-normal(0.8)": stats.lognorm(0.8)}
SETTINGS = [
    *((f"true: {kind}", true_model, n, KINDS[kind]) for kind in KINDS for n in (20, 150, 1000)),
    *(
        (f"{name} as {family}", percentile, n, {"law": law, "family": family})
        for name, law in LAWS.items()
        for family in ("sn", "st")
        for n in (120, 1000)
    ),
    *((f"scale exp({r}x)", slope, 150, {"rate": r}) for r in (0, 0.05, 0.1, 0.15, 0.2, 0.3)),
]


def measure(number, samples):
    (name, trial, n, options), rng = SETTINGS[number], np.random.default_rng([2029, number])
    rows = [row for _ in range(samples) for row in trial(rng, n, **options)]
    found = pd.DataFrame(rows, columns=["call", "missed", "warned"])
    found = found.assign(setting=name, n=n, samples=1, silent=found.missed & ~found.warned)
    return found.groupby(["setting", "n", "call"], sort=False).sum().reset_index()


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 500
    work = (delayed(measure)(number, samples) for number in range(len(SETTINGS)))
    results = pd.concat(Parallel(-1, verbose=10)(work))
    results.to_csv(Path(__file__).parent / "results/wrong_models.csv", index=False)
