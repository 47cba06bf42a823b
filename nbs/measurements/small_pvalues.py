"""Measure the size of the default tests at 1% and 0.1%, and write results/small_pvalues.csv.

python nbs/measurements/small_pvalues.py
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import skewpen

LEVELS = 0.05, 0.01, 0.001


def regression(n, alpha, p, nu=np.inf):
    """Every slope is 0. Each is tested, and then all together."""

    def pvalues(rng):
        y, X = skewpen.skewt.rvs(alpha, nu, size=n, random_state=rng), rng.normal(size=(n, p))
        fit = skewpen.fit(y, X, family="sn" if nu == np.inf else "st")
        slopes = {f"x{j + 1}": 0 for j in range(p)}
        yield from (("one slope", fit.test({name: 0}).pvalue) for name in slopes)
        yield "all slopes", fit.test(slopes).pvalue

    return pvalues


def normal(n, d=1, family="sn"):
    def pvalues(rng):
        fit = skewpen.fit(rng.normal(size=(n, d)), family=family)
        if family == "sn":
            yield "alpha=0", fit.test(alpha=0).pvalue
        else:
            yield "nu=inf", fit.test(nu=np.inf).pvalue

    return pvalues


SETTINGS = {
    "n = 20, normal": (normal(20), 20_000),
    "n = 40, α = 0, 3 slopes": (regression(40, 0, 3), 2000),
    "n = 100, α = 3, 3 slopes": (regression(100, 3, 3), 2000),
    "n = 100, α = 40, 3 slopes": (regression(100, 40, 3), 3000),
    "n = 30, α = 40, 3 slopes": (regression(30, 40, 3), 2000),
    "n = 75, α = 4, ν = 5, 3 slopes": (regression(75, 4, 3, nu=5), 1000),
    "n = 60, normal, as a skew-t": (normal(60, family="st"), 1000),
    "n = 25, normal, d = 2": (normal(25, d=2), 1000),
}


def measure(name, seed):
    (pvalues, samples), rng = SETTINGS[name], np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):  # a spike is no fault of the tests
        rows = [row for _ in range(samples) for row in pvalues(rng)]
    found = pd.DataFrame(rows, columns=["test", "p"]).groupby("test", sort=False).p
    counts = {f"at {level}": found.agg(lambda p, at=level: (p <= at).sum()) for level in LEVELS}
    return pd.DataFrame({"setting": name, "tests": found.size(), **counts}).reset_index()


if __name__ == "__main__":
    work = (delayed(measure)(name, [2028, number]) for number, name in enumerate(SETTINGS))
    results = pd.concat(Parallel(-1, verbose=10)(work))
    results.to_csv(Path(__file__).parent / "results/small_pvalues.csv", index=False)
