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
from scipy import stats

import skewpen
from skewpen._inference.combinations import Combination
from skewpen._inference.from_draws import INTEGRATED, distribution_of
from skewpen._inference.methods import Hypothesis, Randomness
from skewpen._inference.normal import has_closed_form
from skewpen._inference.policy import Question, automatic, reliable
from skewpen._inference.predictive import predictive_quantiles
from skewpen._inference.predictive_draws import predictive_law
from skewpen._inference.quantities import QUANTITIES, shortfall, target_of
from skewpen._inference.wald import WALD, delta_error
from skewpen._model.estimates import Covariates
from skewpen._posterior.credible import normal_tails_pvalue

LEVELS, POINTS = (0.8, 0.95, 0.99), (0.01, 0.05, 0.5, 0.95, 0.99)
WIDTHS, PREDICTED = 40, 30  # the samples that give a cell's widths, and its prediction limits
DRAWS = 1200  # fewer than a call takes, which can only cost coverage


@cache
def _law(alpha, second, nu):
    return skewpen.skewt(alpha / np.hypot(1, second), nu)


class Cell(NamedTuple):
    """One setting. The errors are ST(0, I, (alpha, second, 0, …), nu), and every slope is 0."""

    model: str
    n: int
    alpha: float
    samples: int
    nu: float = np.inf
    p: int = 0
    d: int = 1
    second: float = 0

    @property
    def slant(self):
        return np.r_[self.alpha, self.second, np.zeros(self.d)][: self.d]

    @property
    def options(self):
        if "normal" in self.model.split():
            return {"fixed": {"alpha": 0}}
        if "skew-t" not in self.model:
            return {}
        return {"family": "st", "fixed": {"nu": self.nu} if "ν known" in self.model else {}}

    @property
    def law(self):
        return _law(self.alpha, self.second, self.nu)

    def design(self, rng):
        if self.model == "two spreads":
            return np.c_[np.arange(self.n) % 2.0]
        if "groups" in self.model:
            return np.eye(self.p + 1).repeat(self.n // (self.p + 1), 0)[:, 1:]
        if "scale" in self.model:
            return np.linspace(1, 0, self.n)[:, None]
        return rng.normal(size=(self.n, self.p))

    def inspected(self, y, scale=1):
        """Each value, known only to be below or above a limit of its own."""
        limits = scale * self.law.ppf(np.linspace(0.02, 0.98, self.n))
        limits = np.random.default_rng(0).permutation(limits)
        ends = np.where(y < limits, -np.inf, limits), np.where(y < limits, limits, np.inf)
        return pd.arrays.IntervalArray.from_arrays(*ends)

    def fit(self, errors, X):
        """The fit, and the row at which quantities are estimated."""
        if self.model == "two spreads":
            return skewpen.fit(errors * 2 ** X[:, 0], X, scale=X), np.zeros((1, 2))
        if "scale" in self.model:
            y = errors * 4 ** X[:, 0]
            y = self.inspected(y, 2) if "inspected" in self.model else y
            return skewpen.fit(y, X, scale=X), np.zeros((1, 2))
        if "censored" in self.model:  # the lowest third, which a negative slant puts in the tail
            limit = self.law.ppf(1 / 3)
            lower = np.where(errors < limit, -np.inf, errors)
            errors = pd.arrays.IntervalArray.from_arrays(lower, np.maximum(errors, limit))
        if "few events" in self.model:  # only the lowest 5% are seen
            upper = np.where(errors > (limit := self.law.ppf(0.05)), np.inf, errors)
            errors = pd.arrays.IntervalArray.from_arrays(np.minimum(errors, limit), upper)
        errors = self.inspected(errors) if "inspected" in self.model else errors
        return skewpen.fit(errors, X, **self.options), X[-1:]


CELLS = [
    *(Cell("multivariate", 110, a, 400, d=3, second=b) for a, b in [(3, -2), (-2.5, 0)]),
    *(Cell("skew-normal", n, a, 1000) for n, a in [(2000, 0.8), (20, 12), (50, 0)]),
    *(Cell("fourfold scale", 100, a, 800, p=1) for a in (8, -2)),
    *(Cell("skew-t", 70, a, 300, nu) for a, nu in [(0, np.inf), (1.5, 6), (-4, 3), (30, 8)]),
    *(Cell("ten groups", 100, a, 300, p=9) for a in (5, 0, -20)),
    *(Cell("a third censored", 100, a, 300) for a in (0, 4, -6)),
    *(Cell("skew-normal", 20, a, 500) for a in (0, -1.5, -5)),
    *(Cell("skew-normal", 50, a, 500) for a in (-2, 5, 40)),
    *(Cell("skew-normal", n, a, 400) for n, a in [(300, 1.2), (300, -30), (20_000, 0.55)]),
    *(Cell("skew-t, ν known", 60, a, 300, nu=4) for a in (0, -3)),
    Cell("skew-t", 100, -10, 300),
    Cell("skew-t", 250, 3, 250, nu=5),
    *(Cell("regression", 40, a, 400, p=3) for a in (-1.5, 8)),
    *(Cell("regression", 100, a, 400, p=3) for a in (0, -3, 40)),
    Cell("regression", 3000, 0.8, 250, p=8),
    Cell("skew-t regression", 75, 4, 300, nu=5, p=2),
    *(Cell("multivariate", 50, a, 300, d=2) for a in (0, 2.5, -15)),
    Cell("multivariate", 250, 0, 250, d=3),
    *(Cell("multivariate", n, a, 150, d=4) for n, a in [(100, -3), (300, 6)]),
    *(Cell("multivariate", n, a, 100, d=8) for n, a in [(200, 3), (1000, -6)]),
    Cell("multivariate regression", 80, 4, 250, p=2, d=2),
    Cell("multivariate skew-t", 80, -3, 250, nu=5, d=2),
    *(Cell("two spreads", 100, a, 300, p=1) for a in (0, 4)),
    Cell("skew-t portfolio", 250, -3, 250, nu=5, d=3),
    Cell("multivariate skew-t", 600, 0, 200, nu=5, d=3),
    *(Cell("ample", n, a, 600) for n, a in [(1500, 4), (8000, -40), (5500, 2), (30_000, 1.2)]),
    Cell("ample skew-t", 2500, 3, 400, nu=5),
    Cell("ample regression", 3000, -4, 500, p=3),
    Cell("ample multivariate", 3500, 3, 400, d=2),
    Cell("ample, few events, normal", 9000, 0, 500),
    Cell("normal regression", 20, 0, 500, p=3),
    Cell("symmetry", 50, 0, 200, d=2),
    Cell("inspected once", 100, 3, 300),
    Cell("too large", 2000, 3, 40, p=100),
    Cell("inspected once", 40, -8, 300),
    Cell("inspected once", 200, 1.5, 200, p=3),
    Cell("inspected once", 1500, -4, 150, p=1),
    *(Cell("skew-t, inspected once", n, -2, 100, nu=4) for n in (400, 30)),
    Cell("fourfold scale, inspected once", 150, 4, 200, p=1),
    Cell("inspected once", 300, -10, 400),
    Cell("fourfold scale, inspected once", 500, 4, 200, p=1),
]


@cache
def _of_law(cell, method, *at):
    return getattr(cell.law, method)(*at)


def truth(cell, p):
    if p.kind == "alpha":
        return cell.slant[p.at]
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

    for name in "mean", "sd":
        yield name, quantity(name), _of_law(cell, name.replace("sd", "std")), quantity(name)
    for p in POINTS if cell.d == 1 else [0.95]:
        yield f"{p:.0%} point", quantity("cdf", _of_law(cell, "ppf", p)), p, quantity("quantile", p)


def joint_hypotheses(cell, fit):
    estimated, simulated = fit._solution.estimated, not cell.alpha and cell.nu == np.inf
    groups = {
        "all slopes": [p for p in estimated if p.kind == "beta"],
        "all of xi": [p for p in estimated if p.kind == "xi"],
        "all covariances": [p for p in estimated if len(p.responses) > 1],
        "all of alpha": [p for p in estimated if p.kind == "alpha" and not simulated],
        "xi and omega": [p for p in estimated if p.kind in ("xi", "omega") and cell.d == 1],
    }
    return {name: {p: truth(cell, p) for p in ps} for name, ps in groups.items() if len(ps) > 1}


class Row(NamedTuple):
    """What one sample says of one target. The p-value is that of the truth."""

    target: str
    kind: str
    pvalue: float
    width: float = np.nan
    miss: float = np.nan  # of the estimate
    warns: bool = False
    method: str = "integrated"


PORTFOLIOS = {"long": [0.5, 0.3, 0.2], "long and short": [-1, 0.5, 0.5]}


def derived(cell, fit):
    """The label, inference, target and truth of each difference, or of each portfolio's risks."""
    if cell.model == "two spreads":  # the second group has twice the errors of the first
        rows = {"rows": np.array([[0.0, 0], [1, 1]]), "response": 0, "difference": True}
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


def of_derived(cell, fit, x, number, randomness):
    for name, inference, target, value in derived(cell, fit):
        assert reliable(Question(inference, [target])) is INTEGRATED
        found = distribution_of(inference.draws(randomness), target)
        yield Row(name, "interval", found.pvalue(value).item(), np.ptp(found.limits(0.025)))


def of_sample(cell, fit, x, number, randomness):
    inference = fit._inference
    for name, target, value, shown in targets(cell, fit, x):
        method, width = automatic(question := Question(inference, [target])), np.nan
        if number < WIDTHS:
            own = randomness if method is INTEGRATED else Randomness(0)
            width = np.ptp(method.limits(inference, shown, 0.025, own))
        if method is INTEGRATED and value == np.inf:
            pvalue = max(normal_tails_pvalue(inference.draws(randomness)), fit.nu == np.inf)
        elif method is INTEGRATED and not has_closed_form(inference.maximum, [target]):
            pvalue = distribution_of(inference.draws(randomness), target).pvalue(value).item()
        elif target.kind == "quantity":  # Wald's limits are for the percentile itself
            own = value if name in ("mean", "sd") else _of_law(cell, "ppf", value)
            z = (shown.of(fit._solution.estimates) - own) / delta_error(inference, shown)
            pvalue = 2 * stats.norm.sf(abs(z.item()))
        elif method is WALD or has_closed_form(inference.maximum, [target]):
            pvalue = method.pvalue(inference, Hypothesis({target: value}, np.nan), randomness)[0]
        else:
            pvalue = fit.test({target.name: value}).pvalue
        miss = target.value - value if target.kind == "Omega" else np.nan
        yield Row(name, "interval", pvalue, width, miss, not reliable(question), method.name)
    for name, values in joint_hypotheses(cell, fit).items():
        question = Question(inference, list(values))
        if automatic(question) is INTEGRATED and not has_closed_form(inference.maximum, values):
            pvalue, method = INTEGRATED.pvalue(inference, Hypothesis(values, np.nan), randomness)
        else:
            pvalue, method = fit.test({p.name: value for p, value in values.items()})[2:]
        yield Row(name, "test", pvalue, warns=not reliable(question), method=method)


def of_symmetry(cell, fit, x, number, randomness):
    result = fit.test({"alpha": 0}, rng=number)
    yield Row("symmetry", "test", result.pvalue, method=result.method)


def chances_of_a_new_value(cell, fit, x, randomness):
    law, row = predictive_law(fit._inference, randomness), Covariates.of(x, len(fit.beta) - 1)
    ends = [[predictive_quantiles(law, (1 + s * p) / 2, row, 0) for s in (-1, 1)] for p in LEVELS]
    return [np.ptp(cell.law.cdf(limits)) for limits in ends]


def measure(cell, seed):
    """A row for each target: its coverage at each level, and its median width at 95%."""
    rng, rows, randomness = np.random.default_rng(seed), [], Randomness(0, DRAWS)
    errors = skewpen.multivariate_skewt(cell.slant, cell.nu, 0, np.eye(cell.d))
    trials = {"two spreads": of_derived, "skew-t portfolio": of_derived, "symmetry": of_symmetry}
    trial = trials.get(cell.model, of_sample)
    for sample in range(cell.samples):
        with warnings.catch_warnings(action="ignore"):  # the policy's are counted by `reliable`
            try:
                fit, x = cell.fit(errors.rvs(cell.n, rng), cell.design(rng))
            except ValueError as error:
                if "inspected" in cell.model and "no maximum" in str(error):
                    continue  # the limits separate the sample, so it has no estimate
                raise
            randomness = randomness._replace(seed=sample)
            for row in trial(cell, fit, x, sample, randomness):
                rows.append((sample, *row, *(row.pvalue > 1 - np.array(LEVELS))))
            if trial is of_sample and sample < PREDICTED and cell.d == 1:
                asked = Question(fit._inference, [target_of("", QUANTITIES["quantile"], 0.5, x, 0)])
                row = Row("new observation", "prediction", np.nan)
                row = row._replace(warns=not reliable(asked), method=automatic(asked).name)
                rows.append((sample, *row, *chances_of_a_new_value(cell, fit, x, randomness)))
    levels = [f"at {level}" for level in LEVELS]
    found = pd.DataFrame(rows, columns=["sample", *Row._fields, *levels])
    found = found.astype(dict.fromkeys([*levels, "width"], float))
    found["silent miss"] = (1 - found["at 0.95"]) * ~found.warns
    summary = found.groupby(["target", "kind"], sort=False).agg(
        **{name: (name, "mean") for name in (*levels, "warns", "silent miss")},
        width=("width", lambda w: w.quantile(0.5, "lower")),
        range=("miss", lambda miss: np.ptp(miss.quantile([0.025, 0.975]).to_numpy())),
        count=("width", lambda w: len(w) / cell.samples),
        method=("method", lambda used: " or ".join(used.value_counts().index)),
    )
    each = found.groupby(["target", "kind", "sample"])["at 0.95"].mean()
    table = summary.assign(error=each.groupby(level=[0, 1]).sem()).reset_index()
    table = table.assign(**cell._asdict())
    return table[[*Cell._fields, *table.columns.difference(Cell._fields, sort=False)]]


if __name__ == "__main__":
    path, models = Path(__file__).parent / "results/coverage.csv", sys.argv[1:]
    cells = [(i, cell) for i, cell in enumerate(CELLS) if cell.model in models or not models]
    results = Parallel(-1, verbose=10)(delayed(measure)(cell, [2028, i]) for i, cell in cells)
    kept = [pd.read_csv(path).query("model not in @models")] if models else []
    pd.concat(kept + results).round(4).to_csv(path, index=False)
