"""Measure the default intervals and tests on simulated data, and write results/coverage.csv.

python nbs/measurements/coverage.py [models]

With the names of models, only their rows are replaced.
"""

import sys
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import skewpen
from skewpen._inference.combinations import Combination
from skewpen._inference.from_draws import INTEGRATED, checked_draws, distribution_of
from skewpen._inference.methods import Hypothesis, Randomness
from skewpen._inference.policy import Question, automatic
from skewpen._inference.quantities import QUANTITIES, shortfall, target_of
from skewpen._inference.simulation import seed_from

LEVELS, POINTS, DEFAULT = (0.8, 0.95, 0.99), (0.01, 0.05, 0.5, 0.95, 0.99), Randomness(seed_from(0))
WIDTHS, PREDICTED = 80, 150  # the samples that give a cell's widths, and its prediction limits


_law = cache(skewpen.skewt)


class Cell(NamedTuple):
    """One setting. The errors are ST(0, I, (alpha, 0, …), nu), and every slope is 0."""

    model: str
    n: int
    alpha: float
    samples: int
    nu: float = np.inf
    p: int = 0
    d: int = 1

    @property
    def options(self):
        if "skew-t" not in self.model:
            return {}
        return {"family": "st", "fixed": {"nu": self.nu} if "ν known" in self.model else {}}

    @property
    def law(self):
        return _law(self.alpha, self.nu)

    def design(self, rng):
        if self.model == "two spreads":
            return np.c_[np.arange(self.n) % 2.0]
        if "groups" in self.model:
            return np.eye(self.p + 1).repeat(self.n // (self.p + 1), 0)[:, 1:]
        if "scale" in self.model:
            return np.linspace(1, 0, self.n)[:, None]
        return rng.normal(size=(self.n, self.p))

    def fit(self, errors, X):
        """The fit, and the row at which quantities are estimated."""
        if self.model == "two spreads":
            return skewpen.fit(errors * 2 ** X[:, 0], X, scale=X), np.zeros((1, 2))
        if "scale" in self.model:
            return skewpen.fit(errors * 4 ** X[:, 0], X, scale=X), np.zeros((1, 2))
        if "censored" in self.model:  # the lowest third, which a negative slant puts in the tail
            limit = self.law.ppf(1 / 3)
            lower = np.where(errors < limit, -np.inf, errors)
            errors = pd.arrays.IntervalArray.from_arrays(lower, np.maximum(errors, limit))
        return skewpen.fit(errors, X, **self.options), X[-1:]


CELLS = [
    *(Cell("skew-normal", 20, a, 500) for a in (0, -1.5, 2.5, -5, 12, -40)),
    *(Cell("skew-normal", 50, a, 400) for a in (0, -2, 5, -15, 40)),
    *(Cell("skew-normal", n, a, 200) for n, a in [(300, 0), (300, 1.2), (300, -30)]),
    Cell("skew-normal", 2000, 0.8, 1000),
    *(Cell("skew-t, ν known", 60, a, 250, nu=4) for a in (0, -3, 25)),
    *(Cell("skew-t", 60, a, 250, nu) for a, nu in [(0, np.inf), (1.5, 6), (-4, 3), (30, 8)]),
    Cell("skew-t", 100, -10, 300),
    Cell("skew-t", 250, 3, 200, nu=5),
    *(Cell("ten groups", 100, a, 250, p=9) for a in (0, -2.5, 5, -20)),
    *(Cell("regression", 40, a, 250, p=3) for a in (-1.5, 8)),
    *(Cell("regression", 100, a, 250, p=3) for a in (0, -3, 40)),
    *(Cell("regression", 300, a, 200, p=2) for a in (1.5, -10)),
    Cell("skew-t regression", 75, 4, 200, nu=5, p=2),
    *(Cell("multivariate", 50, a, 200, d=2) for a in (0, 2.5, -15)),
    *(Cell("multivariate", 100, a, 80, d=4) for a in (0, -3, 30)),
    *(Cell("multivariate", 200, a, 30, d=8) for a in (0, 3, -20)),
    Cell("multivariate regression", 80, 4, 150, p=2, d=2),
    Cell("multivariate skew-t", 80, -3, 150, nu=5, d=2),
    *(Cell("a third censored", 100, a, 250) for a in (0, 4, -6)),
    *(Cell("fourfold scale", 100, a, 250, p=1) for a in (-2, 8)),
    *(Cell("two spreads", 100, a, 500, p=1) for a in (0, -2, 4, 15)),
    *(Cell("skew-t portfolio", 250, a, 300, nu=5, d=3) for a in (0, -3)),
]


def truth(cell, p):
    if p.kind == "alpha":
        return cell.alpha * (p.at == (0,))
    return {"nu": cell.nu, "gamma": np.log(4)}.get(p.kind, float(p.is_scale))


def label(cell, p):
    """With several responses the first is the skewed one, and the others are pooled."""
    if p.kind == "beta":
        return "slopes"
    if cell.d == 1 or p.kind == "nu":
        return p.kind
    if len(p.responses) > 1:
        return "Omega off the diagonal"
    return f"{p.kind}, {'skewed' if p.responses == (0,) else 'others'}"


def targets(cell, fit, x):
    """Each target's label, the target, its true value, and the target whose width is reported.

    A percentile is inside its limits just when the probability below its true value is inside
    theirs, and that is several times as quick to compute.
    """
    for p in fit._solution.estimated:
        yield label(cell, p), p, truth(cell, p), p

    def quantity(name, at=None):
        return target_of(name, QUANTITIES[name], at, x, 0)

    yield "mean", quantity("mean"), cell.law.mean(), quantity("mean")
    yield "sd", quantity("sd"), cell.law.std(), quantity("sd")
    for p in POINTS if cell.d == 1 else [0.95]:
        yield f"{p:.0%} point", quantity("cdf", cell.law.ppf(p)), p, quantity("quantile", p)


def joint_hypotheses(cell, fit):
    estimated = fit._solution.estimated
    groups = {
        "all slopes": [p for p in estimated if p.kind == "beta"],
        "all of xi": [p for p in estimated if p.kind == "xi"],
        "all covariances": [p for p in estimated if len(p.responses) > 1],
        "all of alpha": [p for p in estimated if p.kind == "alpha" and cell.alpha],
        "xi and omega": [p for p in estimated if p.kind in ("xi", "omega") and cell.d == 1],
    }
    return {name: {p: truth(cell, p) for p in ps} for name, ps in groups.items() if len(ps) > 1}


PORTFOLIOS = {"long": [0.5, 0.3, 0.2], "long and short": [-1, 0.5, 0.5]}


def derived(cell, fit):
    """The label, inference, target and truth of each difference, or of each portfolio's risks."""
    if cell.model == "two spreads":  # the second group has twice the errors of the first
        rows = {"X": np.ones((1, 2)), "response": 0, "baseline": np.zeros((1, 2))}
        yield (
            "means",
            fit._inference,
            target_of("", QUANTITIES["mean"], None, **rows),
            cell.law.mean(),
        )
        for p in 0.5, 0.95:
            target = target_of("", QUANTITIES["quantile"], p, **rows)
            yield f"{p:.0%} points", fit._inference, target, cell.law.ppf(p)
        return
    for name, w in PORTFOLIOS.items():
        law = skewpen.multivariate_skewt([cell.alpha, 0, 0], cell.nu).affine(w)
        beyond = np.linalg.norm(w) * shortfall(0.025, law.a[0], np.array(cell.nu, float))
        inference = Combination(fit._inference, np.array(w))
        for label, quantity, p, value in [
            ("1% point", "quantile", 0.01, law.ppf(0.01)),
            ("5% point", "quantile", 0.05, law.ppf(0.05)),
            ("2.5% shortfall", "shortfall", 0.025, beyond),
        ]:
            target = target_of("", QUANTITIES[quantity], p, np.empty((1, 0)), 0)
            yield f"{name}, {label}", inference, target, value


def of_derived(cell, fit, *_):
    for name, inference, target, value in derived(cell, fit):
        assert automatic(Question(inference, [target])) is INTEGRATED
        found = distribution_of(checked_draws(inference, DEFAULT), target)
        pvalue, width = found.pvalue(value).item(), np.ptp(found.limits(0.025))
        yield from ((name, "interval", p, pvalue > 1 - p, width, "integrated") for p in LEVELS)


def one_sample(cell, fit, x, number):
    """Rows of a label, its kind, a level, whether the truth was kept, a width and a method."""
    inference, tails = fit._inference, (1 - np.array(LEVELS)) / 2
    for name, target, value, shown in targets(cell, fit, x):
        method, width = automatic(Question(inference, [target])), np.nan
        if number < WIDTHS:
            width = np.ptp(method.limits(inference, shown, 0.025, DEFAULT))
        if method is INTEGRATED and target.kind != "nu":  # one evaluation serves every level
            found = distribution_of(checked_draws(inference, DEFAULT), target)
            kept = found.pvalue(value) > 2 * tails
        else:
            limits = (method.limits(inference, target, tail, DEFAULT) for tail in tails)
            kept = [lower <= value <= upper for lower, upper in limits]
        for level, covered in zip(LEVELS, np.ravel(kept), strict=True):
            yield name, "interval", level, covered, width, method.name
    for name, values in joint_hypotheses(cell, fit).items():
        if automatic(Question(inference, list(values))) is INTEGRATED:  # which needs no deviance
            pvalue, method = INTEGRATED.pvalue(inference, Hypothesis(values, np.nan), DEFAULT)
        else:
            pvalue, method = fit.test({p.name: value for p, value in values.items()})[2:]
        yield from ((name, "test", level, pvalue > 1 - level, np.nan, method) for level in LEVELS)
    for level in LEVELS if number < PREDICTED and cell.d == 1 else ():
        row = {"X": x[:, :1], "scale": x[:, 1:]} if "scale" in cell.model else {"X": x}
        limits = fit.predict(**row, level=level)[["lower", "upper"]].to_numpy()[0]
        chance = np.ptp(cell.law.cdf(limits))
        yield "new observation", "prediction", level, chance, np.ptp(limits), "integrated"


def measure(cell, seed):
    """A row for each target: its coverage at each level, and its median width at 95%."""
    rng, rows, warned = np.random.default_rng(seed), [], 0
    errors = skewpen.multivariate_skewt(cell.alpha * np.eye(cell.d)[0], cell.nu, 0, np.eye(cell.d))
    trial = of_derived if cell.model in ("two spreads", "skew-t portfolio") else one_sample
    for sample in range(cell.samples):
        X = cell.design(rng)
        with warnings.catch_warnings(action="ignore"):  # a spike is no fault of the intervals
            fit, x = cell.fit(errors.rvs(cell.n, rng), X)
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows += [(sample, *row) for row in trial(cell, fit, x, sample)]
        warned += bool(caught)
    found = pd.DataFrame(
        rows, columns=["sample", "target", "kind", "level", "kept", "width", "method"]
    )
    found = found.astype({"kept": float, "width": float})
    usual = found[found.level == 0.95]
    summary = usual.groupby(["target", "kind"], sort=False).agg(
        width=("width", lambda w: w.quantile(0.5, "lower")),
        method=("method", lambda used: " or ".join(used.value_counts().index)),
    )
    summary["error"] = (
        usual.groupby(["target", "kind", "sample"]).kept.mean().groupby(level=[0, 1]).sem()
    )
    coverage = found.pivot_table("kept", ["target", "kind"], "level").rename(columns="at {}".format)
    table = summary.join(coverage).reset_index().assign(**cell._asdict(), warned=warned)
    return table[[*Cell._fields, *table.columns.difference(Cell._fields, sort=False)]]


if __name__ == "__main__":
    path, models = Path(__file__).parent / "results/coverage.csv", sys.argv[1:]
    cells = [(i, cell) for i, cell in enumerate(CELLS) if cell.model in models or not models]
    results = Parallel(-1, verbose=10)(delayed(measure)(cell, [2027, i]) for i, cell in cells)
    kept = [pd.read_csv(path).query("model not in @models")] if models else []
    pd.concat(kept + results).round(4).to_csv(path, index=False)
