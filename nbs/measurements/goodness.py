"""Measure the size and power of goodness_of_fit, and write results/goodness.csv.

python nbs/measurements/goodness.py
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skewpen import fit, multivariate_skewnorm, skewnorm, skewt

DRAWS = 19  # the fewest that give a level of 5%. More would add power, and leave the size alone
intervals = pd.arrays.IntervalArray.from_arrays


def skewed(alpha, step=0):
    def draw(rng, n):
        y = skewnorm.rvs(alpha, size=n, random_state=rng)
        return np.round(y / step) * step if step else y

    return draw


def humps(rng, n):
    return rng.normal(size=n) + 4 * (rng.random(n) < 0.4)


def lognormal(rng, n):
    return rng.lognormal(size=n)


def outliers(rng, n):
    return np.r_[skewed(3)(rng, n - 2), -6, 8]


def pair(draw):
    return lambda rng, n: np.c_[draw(rng, n), rng.normal(size=n)] @ [[1, 0.5], [0, 1]]


CASES = [  # the data, whether the model is true, how to draw them, n, regressors, family, samples
    ("normal", True, skewed(0), 30, 0, "sn", 1000),
    ("α = 2", True, skewed(2), 30, 0, "sn", 1000),
    ("α = 5", True, skewed(5), 30, 0, "sn", 1000),
    ("α = −3", True, skewed(-3), 100, 0, "sn", 1000),
    ("α = 30", True, skewed(30), 100, 0, "sn", 1000),
    ("α = 3, rounded to 0.1", True, skewed(3, 0.1), 300, 0, "sn", 500),
    ("α = 5", True, skewed(5), 60, 3, "sn", 500),
    (
        "α = 3, ν = 4",
        True,
        lambda rng, n: skewt.rvs(3, 4, size=n, random_state=rng),
        100,
        0,
        "st",
        300,
    ),
    (
        "bivariate",
        True,
        lambda rng, n: multivariate_skewnorm([3, -1]).rvs(n, rng),
        60,
        0,
        "sn",
        200,
    ),
    *((d.__name__, False, d, 100, 0, "sn", 200) for d in (humps, lognormal, outliers)),
    *((d.__name__, False, d, 100, 3, "sn", 50) for d in (humps, lognormal, outliers)),
    *((d.__name__, False, d, 100, 0, "st", 50) for d in (humps, lognormal, outliers)),
    *(
        (f"bivariate, {d.__name__}", False, pair(d), 100, 0, "sn", 30)
        for d in (humps, lognormal, outliers)
    ),
]


def censored(rng, n):
    y, followed = skewed(3)(rng, n), rng.uniform(0, 3, n)
    return {"y": intervals(np.minimum(y, followed), np.where(y > followed, np.inf, y))}


def below_a_limit(rng, n):
    y = skewed(-3)(rng, n)
    return {"y": intervals(np.where(y < -1, -np.inf, y), y.clip(-1))}


def rounded(draw, step):
    return lambda rng, n: {"y": step * np.rint(draw(rng, n) / step), "rounded": step}


def binned(rng, n):
    bins = pd.IntervalIndex.from_breaks([-np.inf, 0, 0.3, 0.6, 1, 1.5, 2.2, 3.5, np.inf])
    return {"y": bins[bins.get_indexer(skewed(3)(rng, n))]}


def three_figures(rng, n):
    return {"y": [float(f"{y:.3g}") for y in np.exp(skewed(2)(rng, n))], "log": True}


CASES += [
    ("α = 3, rounded=0.5", True, rounded(skewed(3), 0.5), 200, 0, "sn", 300),
    ("α = 3, in eight bins", True, binned, 200, 0, "sn", 300),
    ("α = −3, a detection limit", True, below_a_limit, 60, 0, "sn", 300),
    ("α = 3, censored at random", True, censored, 60, 0, "sn", 300),
    ("log=True, to three figures", True, three_figures, 500, 0, "sn", 500),
    ("humps, rounded=1", False, rounded(humps, 1), 100, 0, "sn", 50),
]
CASES += [  # large enough to be simulated on fewer rows
    ("normal", True, skewed(0), 20_000, 0, "sn", 500),
    ("α = 50", True, skewed(50), 5000, 0, "sn", 500),
    ("α = 3, rounded to 0.1", True, skewed(3, 0.1), 10_000, 0, "sn", 300),
    ("α = 2", True, skewed(2), 3000, 5, "sn", 300),
    ("α = 2", True, skewed(2), 3000, 0, "st", 300),
    ("α = 3, censored at random", True, censored, 3000, 0, "sn", 200),
]


def rejected(draw, n, p, family, samples, seed):
    rng, count = np.random.default_rng(seed), 0
    for _ in range(samples):
        with warnings.catch_warnings(action="ignore"):
            data = data if isinstance(data := draw(rng, n), dict) else {"y": data}
            found = fit(**data, X=rng.normal(size=(n, p)), family=family)
            count += found.goodness_of_fit(draws=DRAWS, rng=rng).pvalue <= 0.05
    return count / samples


if __name__ == "__main__":
    rows = [(*case[:2], *case[3:], rejected(*case[2:], seed)) for seed, case in enumerate(CASES)]
    table = pd.DataFrame(
        rows, columns=["data", "true", "n", "regressors", "family", "samples", "rejected"]
    )
    table.round(4).to_csv(Path(__file__).parent / "results/goodness.csv", index=False)
