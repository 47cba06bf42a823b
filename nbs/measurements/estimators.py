"""Compare the estimators, and write results/estimators.csv and results/spike.csv.

python nbs/measurements/estimators.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

from skewpen import skewnorm
from skewpen._data.observations import Data
from skewpen._data.sample import Sample
from skewpen._estimators.choice import estimate
from skewpen._inference.quantities import QUANTITIES, margins
from skewpen._inference.solution import Solution
from skewpen._inference.standard_errors import covariance
from skewpen._model.options import make_model

METHODS = ("mple", "integrated", "wp=w", "mle")
DESIGNS = {
    "n = 20": np.empty((20, 0)),
    "n = 60": np.empty((60, 0)),
    "ten groups of ten": np.eye(10).repeat(10, 0)[:, 1:],
}
SLANTS = (0, 2, 5, 20)


def errors(X, alpha, samples, seed, methods=METHODS):
    """The error of each estimator on the same samples, with ξ = 0, ω = 1 and slopes of 0."""
    data = Data.of(skewnorm.rvs(alpha, size=(samples, 1, len(X)), random_state=seed), X)
    for method in methods:
        found = estimate(data, make_model(method=method))
        m = margins(found, X.mean(0, keepdims=True), 0)
        misses = {"ξ": m.xi, "ω": m.omega - 1, "slopes": found.beta[:, 1:]}
        for p in 0.01, 0.5, 0.99:
            misses[f"{p:.0%} point"] = QUANTITIES["quantile"].value(m, p) - skewnorm.ppf(p, alpha)
        rms = {name: np.sqrt(np.mean(miss**2)) for name, miss in misses.items() if miss.size}
        slants = {"median α": np.median(found.alpha), "at 0": np.mean(found.alpha == 0)}
        yield {"alpha": alpha, "method": method, "samples": samples, **slants, **rms}


def spikes(rng, samples=100):
    """For MPLE regressions: |α| k / n, and the share of slopes within 1.96 standard errors."""
    model = make_model()
    for n, k in (20, 2), (30, 3), (40, 4), (100, 4), (60, 6), (100, 10), (250, 10):
        X, names = rng.normal(size=(n, k - 1)), tuple(f"x{j}" for j in range(1, k))
        for alpha in 2, 5, 10, 40:
            data = Data.of(skewnorm.rvs(alpha, size=(samples, 1, n), random_state=rng), X)
            found = estimate(data, model)
            for i in np.arange(samples)[:, None]:
                sample = Sample(data.take(i), ("y",), names, None, (None, None))
                se = covariance(Solution(sample, model, found.take(i))).standard_errors[1:k]
                yield (
                    found.alpha_star[i].item() * k / n,
                    np.mean(np.abs(found.beta[i, 1:, 0]) < 1.96 * se),
                )


if __name__ == "__main__":
    results = Path(__file__).parent / "results"
    rows = [
        {"design": name, **row}
        for name, X in DESIGNS.items()
        for alpha in SLANTS
        for row in errors(X, alpha, 120 if X.size else 300, seed=100 * len(X) + alpha)
    ]
    pd.DataFrame(rows).round(4).to_csv(results / "estimators.csv", index=False)
    each = pd.DataFrame(spikes(np.random.default_rng(0)), columns=["ratio", "covered"])
    bins = pd.cut(each.ratio, [0, 0.5, 1, 1.5, 2, 3, 5, np.inf], right=False)
    table = each.groupby(bins, observed=True).covered.agg(fits="size", covered="mean")
    table.round(4).to_csv(results / "spike.csv")
