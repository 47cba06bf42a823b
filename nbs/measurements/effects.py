"""Measure the size, power and coverage of Fit.effects, and write results/effects.csv.

python nbs/measurements/effects.py
"""

import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import skewpen

SHIFT = 2.5  # standard errors of the difference of two sample means


def two_groups(rng, n, alpha, ratio):
    """The means are equal. Shifting a group shifts the limits alike, which gives the power."""
    law, g = skewpen.skewnorm(alpha), np.repeat([0, 1], n)
    y = (law.rvs(2 * n, random_state=rng) - law.mean()) / law.std() * ratio**g
    effect = skewpen.fit(y, g, scale=g).effects().iloc[0]
    shifts = SHIFT * np.sqrt((1 + ratio**2) / n) * np.array([0, -1, 1])
    welch = [stats.ttest_ind(y[:n], y[n:] + s, equal_var=False).pvalue < 0.05 for s in shifts]
    ours = (effect.lower + shifts > 0) | (effect.upper + shifts < 0)
    return {f"at {level}": effect.pvalue < level for level in (0.05, 0.01, 0.001)} | {
        "disagree": ours[0] != (effect.pvalue < 0.05),
        "power": ours[1:].mean(),
        "Welch at 0.05": welch[0],
        "Welch's power": np.mean(welch[1:]),
    }


def spline(rng, n, alpha):
    """log y has a cubic location and a growing scale, so the model holds."""

    def parts(x):
        return 2 * x - x**2 - x**3 / 3, 0.3 * np.exp(0.7 * x)

    def mean(x):
        xi, omega = parts(x)
        return 2 * np.exp(xi + omega**2 / 2) * stats.norm.cdf(omega * alpha / np.hypot(1, alpha))

    x = rng.uniform(size=n)
    y = np.exp(skewpen.skewnorm.rvs(alpha, *parts(x), random_state=rng))
    fit = skewpen.fit_formula("y ~ bs(x, df=4)", {"x": x, "y": y}, scale="~ x", log=True)
    effect, truth = fit.effects().iloc[0], np.mean(mean(x + 1e-6) - mean(x - 1e-6)) / 2e-6
    return {"covered": effect.lower <= truth <= effect.upper}


def heavy(rng, n, alpha, ratio, nu):
    """Two groups with equal means, whose errors have no variance."""
    law, g = skewpen.skewt(alpha, nu), np.repeat([0, 1], n)
    y = (law.rvs(2 * n, random_state=rng) - law.mean()) * ratio**g
    fit = skewpen.fit(y, g, scale=g, family="st")
    if fit.nu <= 1:
        return {"refused": True}
    with warnings.catch_warnings(record=True, action="always") as caught:
        effect = fit.effects().iloc[0]
    return {
        "refused": False,
        "covered": effect.lower <= 0 <= effect.upper,
        "unbounded": np.isinf(effect.upper),
        "warned": any("barely exists" in str(w.message) for w in caught),
    }


SETTINGS = [
    *(
        (partial(two_groups, n=n, alpha=alpha, ratio=ratio), 365 if n < 200 else 219)
        for n, alpha, ratio in [*product((30, 200), (0, 2, 8), (1, 2)), (60, 6, 1.3)]
    ),
    (partial(spline, n=100, alpha=4), 219),
    (partial(heavy, n=60, alpha=2, ratio=2, nu=1.5), 73),
]


def measure(number):
    (trial, samples), rng = SETTINGS[number], np.random.default_rng([2029, number])
    with warnings.catch_warnings(action="ignore"):
        shares = pd.DataFrame([trial(rng) for _ in range(samples)], dtype=float).mean()
    return {"study": trial.func.__name__, **trial.keywords, "samples": samples, **shares.round(5)}


if __name__ == "__main__":
    rows = Parallel(-1, verbose=10)(delayed(measure)(number) for number in range(len(SETTINGS)))
    pd.DataFrame(rows).to_csv(Path(__file__).parent / "results/effects.csv", index=False)
