"""The default intervals and tests of a normal model, against the textbooks' exact answers.

With α fixed at 0 the package uses closed forms and direct draws. At 1e-9 the model is the same to
nine digits, but goes through the sampler, as every skewed model does.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from scipy import integrate, optimize, special, stats

import skewpen

SEEDS = range(settings.default.max_examples // 2)
PVALUES = np.array([0.3, 0.05, 0.008, 1e-4, 1e-6])


class Regression(NamedTuple):
    """A sample, and its least-squares fit by NumPy alone. X has the constant first."""

    X: np.ndarray
    Y: np.ndarray
    w: np.ndarray
    B: np.ndarray
    V: np.ndarray  # (XᵀWX)⁻¹
    S: np.ndarray  # the residuals' sums of squares and products
    df: float

    @classmethod
    def of(cls, X, Y, w):
        inverse = np.linalg.pinv(X * np.sqrt(w)[:, None])
        B = inverse @ (Y * np.sqrt(w)[:, None])
        residuals = Y - X @ B
        S = residuals.T * w @ residuals
        return cls(X, Y, w, B, inverse @ inverse.T, S, w.sum() - X.shape[1])

    def fit(self, alpha):
        weights = None if (self.w == 1).all() else self.w
        return skewpen.fit(self.Y, self.X[:, 1:], weights=weights, fixed={"alpha": alpha})

    def name(self, i, j):
        return (f"x{i}" if i else "xi") + f"[y{j + 1}]" * (self.Y.shape[1] > 1)

    def scale_name(self, j):
        return f"Omega[y{j + 1},y{j + 1}]" if self.Y.shape[1] > 1 else "omega"

    @property
    def s(self):
        return np.sqrt(self.S.diagonal() / self.df)

    def leverage(self, rows):
        return np.sum(rows @ self.V * rows, 1)[:, None]


def drawn(seed, most_responses=3):
    """Up to 100 coefficients, with collinear columns, rare levels and weights."""
    rng = np.random.default_rng(seed)
    k, d = rng.choice([1, 2, 4, 10, 25, 40, 60, 100]), rng.integers(1, most_responses + 1)
    n = k + d + rng.choice([4, 12, 60, 400, 3000])
    levels = rng.integers(1, k + 1)
    shares = rng.dirichlet(np.full(levels, rng.choice([0.3, 100])))
    level = np.r_[np.arange(levels), rng.choice(levels, n - levels, p=shares)]
    amounts = rng.normal(size=(n, k - levels)) + rng.choice([0, 30]) * rng.normal(size=(n, 1))
    amounts = (amounts + rng.choice([0, 50])) * 10.0 ** rng.integers(-2, 3, k - levels)
    X = np.c_[np.ones(n), np.eye(levels)[level, 1:], amounts]
    Y = 5 + rng.normal(size=(n, d)) @ (np.eye(d) + rng.normal(size=(d, d)) / 2)
    return Regression.of(X, Y, rng.integers(1, rng.choice([2, 4]), n))


def unless_warned(call):
    """The result, or None if the call doubts its own accuracy."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", skewpen.MisfitWarning)  # which is about the data
        result = call()
    return None if caught else result


def widths(case, fit):
    """For each kind of interval, the default's widths over the exact ones."""
    (n, k), d, t = case.X.shape, case.Y.shape[1], stats.t.ppf(0.975, case.df)
    rows = case.X[np.unique(np.r_[np.linspace(0, k - 1, 6), n - 1].astype(int))]
    h, new = case.leverage(rows), {"X": rows[:, 1:]} if k > 1 else {}
    h = h if new else h[:1]
    chi2 = np.ptp((case.df / stats.chi2.ppf([0.025, 0.975], case.df)) ** [[0.5], [1]], axis=1)
    noncentral = stats.nct.ppf([0.025, 0.975], case.df, stats.norm.ppf(0.9) / np.sqrt(h))
    names = [case.name(i, j) for i in range(k) for j in range(d)]

    def new_rows():
        table = fit.predict(**new, level=0.95)[: len(h)]
        each = [table[f"y{j + 1}"] for j in range(d)] if d > 1 else [table]
        return pd.concat(each).sort_index(kind="stable")

    calls = {
        "coefficients": (
            lambda: fit.conf_int(names),
            2 * t * np.outer(np.sqrt(case.V.diagonal()), case.s),
        ),
        "scales": (
            lambda: fit.conf_int([case.scale_name(j) for j in range(d)]),
            case.s * chi2[0] if d == 1 else case.s**2 * chi2[1],
        ),
        "means": (lambda: fit.estimate("mean", **new), 2 * t * np.sqrt(h) * case.s),
        "sd": (lambda: fit.estimate("sd", **new), chi2[0] * case.s + 0 * h),
        "percentiles": (
            lambda: fit.estimate("quantile", 0.9, **new),
            np.ptp(noncentral, axis=1, keepdims=True) * np.sqrt(h) * case.s,
        ),
        "new rows": (new_rows, 2 * t * np.sqrt(1 + h) * case.s),
    }
    if k > 1:
        apart = rows[1:][(rows[1:] != rows[0]).any(1)]
        calls["contrasts"] = (
            lambda: fit.estimate("mean", X=np.r_[rows[:1], apart][:, 1:], difference=True),
            2 * t * np.sqrt(case.leverage(apart - rows[0])) * case.s,
        )
    tables = {kind: (unless_warned(call), exact) for kind, (call, exact) in calls.items()}
    return {
        kind: (table.upper - table.lower).to_numpy() / np.ravel(exact)
        for kind, (table, exact) in tables.items()
        if table is not None
    }


def wilks_tail(ratio, d, q, df):
    """P(Λ ≤ ratio). Λ is a product of betas, of which the first two make the square of one."""
    if d == 1:
        return special.betainc(df / 2, q / 2, ratio)
    if d == 2:
        return special.betainc(df - 1, q, np.sqrt(ratio))

    def given(u):
        third = special.betaincinv((df - 2) / 2, q / 2, np.exp(-u))
        return special.betainc(df - 1, q, np.sqrt(min(ratio / third, 1))) * np.exp(-u)

    return integrate.quad(given, 0, 40, epsabs=0, epsrel=1e-3)[0]


def hypotheses(case, rng, pvalues):
    """Values of parameters, by kind, that have just these exact p-values."""
    (k, d), j = case.B.shape, rng.integers(case.B.shape[1])
    for p, sign in zip(pvalues, rng.choice([-1, 1], len(pvalues)), strict=True):
        i = rng.integers(k)
        reach = sign * stats.t.isf(p / 2, case.df) * case.s[j] * case.V[i, i] ** 0.5
        yield "coefficient", p, {case.name(i, j): case.B[i, j] + reach}
        variance = case.S[j, j] / stats.chi2.ppf(0.5 + sign * (1 - p) / 2, case.df)
        yield "scale", p, {case.scale_name(j): variance ** (0.5 if d == 1 else 1)}
        held = rng.choice(k, rng.integers(1, min(k, 12) + 1), replace=False)
        step = rng.normal(size=(len(held), d)) @ np.linalg.cholesky(case.S / case.df).T
        roots = np.linalg.eigvals(np.linalg.solve(case.S, step.T @ step)).real

        def excess(log_size, p=p, roots=roots, held=held):
            ratio = 1 / np.prod(1 + np.exp(2 * log_size) * roots.clip(0))
            return wilks_tail(ratio, d, len(held), case.df) - p

        size = np.exp(optimize.brentq(excess, -6, 9, xtol=1e-3))
        values = case.B[held] + size * np.linalg.cholesky(case.V[np.ix_(held, held)]) @ step
        yield "joint", p, {case.name(held[a], b): v for (a, b), v in np.ndenumerate(values)}


def pvalue_ratios(case, fit, seed, pvalues=PVALUES):
    found = {}
    for kind, exact, null in hypotheses(case, np.random.default_rng(seed), pvalues):
        if (test := unless_warned(lambda null=null: fit.test(null))) is not None:
            found.setdefault(kind, []).append(test.pvalue / exact)
    return {kind: np.array(ratios) for kind, ratios in found.items()}


def seeds(quick):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in SEEDS]


@pytest.mark.parametrize("seed", seeds(quick=10))
def test_default_intervals_and_tests_are_the_exact_ones(seed):
    case = drawn(seed)
    found, ratios = widths(case, fit := case.fit(0)), pvalue_ratios(case, fit, seed)
    assert len(found) >= 6 and sum(map(len, ratios.values())) == 3 * len(PVALUES)  # none warned
    for kind, each in found.items():
        assert np.abs(each - 1).max() < 0.07, kind
    for kind, each in ratios.items():
        assert np.abs(np.log(each)).max() < np.log(1.5), kind


@pytest.mark.parametrize("seed", seeds(quick=4))
def test_the_sampler_agrees_to_within_its_noise(seed):
    """A width from 1,000 draws has a standard error of 3%, so that of one interval among a
    hundred may be out by 12%. A bias would show in their mean, and in the baseline's."""
    case = drawn(seed, most_responses=1)
    found, ratios = widths(case, fit := case.fit(1e-9)), pvalue_ratios(case, fit, seed)
    if not found:
        with pytest.warns(skewpen.SkewpenWarning, match="too large for credible intervals"):
            fit.conf_int("xi")
        return
    for kind, each in found.items():
        assert np.abs(each - 1).max() < 0.12 and abs(each.mean() - 1) < 0.07, kind
    for kind, each in ratios.items():
        assert np.abs(np.log(each)).max() < np.log(4), kind


def one_way(levels, n=3000):
    X = np.c_[np.ones(n), np.eye(levels)[np.arange(n) % levels, 1:]]
    return Regression.of(X, np.random.default_rng(levels).normal(size=(n, 1)), np.ones(n))


@pytest.mark.parametrize("levels", [40, 60])
def test_a_free_slant_does_not_narrow_the_baseline_of_many_levels(levels):
    case = one_way(levels)
    found = skewpen.fit(case.Y, case.X[:, 1:]).estimate("mean", X=case.X[:1, 1:])
    exact = 2 * stats.t.ppf(0.975, case.df) * case.s * case.V[0, 0] ** 0.5
    assert (found.upper - found.lower).item() == pytest.approx(exact.item(), rel=0.07)


def test_a_term_with_several_responses_holds_its_level_through_the_sampler():
    """With ν fixed at a million the model is normal, but has no closed form."""
    rng, ratios = np.random.default_rng(0), []
    X = np.c_[np.ones(20), np.eye(5)[np.arange(20) % 5, 1:]]
    for _ in range(4):
        case = Regression.of(X, rng.normal(size=(20, 3)), np.ones(20))
        fit = skewpen.fit(case.Y, X[:, 1:], family="st", fixed={"alpha": 0, "nu": 1e6})
        step = rng.normal(size=3)
        size = step @ np.linalg.solve(case.S, step) / case.V[1, 1]
        hotelling = stats.f.isf(0.05, 3, case.df - 2) * 3 / (case.df - 2)
        values = case.B[1] + step * (hotelling / size) ** 0.5
        ratios.append(fit.test({case.name(1, j): v for j, v in enumerate(values)}).pvalue / 0.05)
    assert 0.8 < np.mean(ratios) < 1.25


@pytest.mark.parametrize("n", [8, 30])
def test_a_covariance_has_the_test_of_a_correlation(n):
    x, noise = np.linalg.qr(np.c_[np.ones(n), np.random.default_rng(n).normal(size=(n, 2))])[0].T[
        1:
    ]
    for p in 0.05, 1e-3, 1e-6:
        y = x * stats.t.isf(p / 2, n - 2) / (n - 2) ** 0.5 + noise
        assert stats.pearsonr(x, y).pvalue == pytest.approx(p)
        found = skewpen.fit(np.c_[x, y], fixed={"alpha": 0}).test("Omega[y2,y1]").pvalue
        assert 1 / 1.5 < found / p < 1.5


def test_a_known_scale_gives_the_normal_law():
    case = one_way(3, n=9)
    fit = skewpen.fit(case.Y, case.X[:, 1:], fixed={"alpha": 0, "omega": 2})
    width = 2 * stats.norm.ppf(0.975) * 2 * case.V.diagonal() ** 0.5
    limits, mean = fit.conf_int(), fit.estimate("mean", X=[[0, 0]])
    assert np.allclose(limits.upper - limits.lower, width)
    assert (mean.upper - mean.lower).item() == pytest.approx(width[0], rel=0.02)
    chi2 = case.B[1:, 0] @ np.linalg.solve(4 * case.V[1:, 1:], case.B[1:, 0])
    assert fit.test(["x1", "x2"]).pvalue == pytest.approx(stats.chi2.sf(chi2, 2))


@pytest.mark.parametrize("n", [5, 6, 12, 40, 400])
@pytest.mark.parametrize("level", [0.95, 0.99, 0.999, 1 - 1e-4, 1 - 1e-6])
@pytest.mark.parametrize("alpha", [0, 1e-9])
def test_far_prediction_limits_are_students_or_warn(n, level, alpha):
    y = np.random.default_rng(n).normal(size=n)
    found = unless_warned(
        lambda: skewpen.fit(y, fixed={"alpha": alpha}).predict(level=level).iloc[0]
    )
    exact = 2 * y.std(ddof=1) * (1 + 1 / n) ** 0.5 * stats.t.isf((1 - level) / 2, n - 1)
    assert found is not None or (alpha and level > 0.99 and n < 400)
    assert found is None or found.upper - found.lower == pytest.approx(exact, rel=0.07)
