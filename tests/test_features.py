"""Every call, on a model drawn from the product of the features.

A call is refused in the user's terms, or agrees with the other calls, with a likelihood computed
from the distribution, and with the same call on the same data in another form.
"""

import pickle
import random
import traceback
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import ndtr

import skewpen
from skewpen import plots

LIMITS, N, STEP = ["lower", "upper"], 60, 0.5
FIXED = [{}, {}, {"alpha": 0}, {"alpha": 2}, {"nu": 5}, {"xi": 10}, {"omega": 2}]


@dataclass(frozen=True)
class Case:
    seed: int
    slant: float
    family: str
    method: str
    fixed: dict
    regressors: tuple
    scale: tuple
    known: str
    rounded: bool
    weighted: bool
    formula: bool
    clustered: bool
    log: bool = False  # whether the table's y is the exponential of the modelled one
    # The form of the data: y becomes unit * y + shift.
    unit: float = 1
    shift: float = 0
    shuffled: bool = False
    repeated: bool = False

    def table(self):
        rng = np.random.default_rng(self.seed)
        x, g, w = rng.uniform(-1, 1, N), np.arange(N) % 2 * 1.0, rng.integers(1, 3, N)
        errors = skewpen.skewt.rvs(self.slant, 8, size=N, random_state=rng)
        y = 10 + x * ("x" in self.regressors) + 2 * errors * np.exp(g / 2 * ("g" in self.scale))
        y = (y / STEP).round() * STEP if self.rounded else y
        low, high = np.quantile(y, [0.2, 0.8]).round() + STEP / 2
        seen = rng.uniform(low - 1, high + 1, N)
        ends = {
            "exactly": (y, y),
            "above a limit": (np.where(y < low, -np.inf, y), y.clip(min=low)),
            "below a limit": (y.clip(max=high), np.where(y > high, np.inf, y)),
            "in bins": (np.floor(y), np.floor(y) + 1),
            "by one inspection": np.where(y < seen, [seen - np.inf, seen], [seen, seen + np.inf]),
        }[self.known]
        lower, upper = np.sort(self.unit * np.array(ends) + self.shift, 0)
        lower, upper = np.exp([lower, upper]) if self.log else (lower, upper)
        y = lower if self.known == "exactly" else pd.arrays.IntervalArray.from_arrays(lower, upper)
        table = pd.DataFrame({"y": y, "x": x, "g": g, "w": w if self.weighted else 1})
        table = table.assign(lower=lower, upper=upper, cluster=np.arange(N) // 3)
        if self.repeated:
            table = table.loc[table.index.repeat(table.w)].assign(w=1)
        return table.sample(frac=1, random_state=0) if self.shuffled else table

    def options(self, table):
        moved = {
            "xi": lambda xi: self.unit * xi + self.shift,
            "omega": lambda omega: abs(self.unit) * omega,
            "alpha": lambda alpha: np.sign(self.unit) * alpha,
            "nu": lambda nu: nu,
        }
        scale = f"~ {' + '.join(self.scale)}" if self.formula else table[list(self.scale)]
        return {
            "method": self.method,
            "log": self.log,
            "fixed": {name: moved[name](value) for name, value in self.fixed.items()},
            "weights": table.w if self.weighted and not self.repeated else None,
            "cluster": table.cluster if self.clustered else None,
            "scale": scale if self.scale else None,
            "rounded": STEP * abs(self.unit) if self.rounded else None,
        }

    @property
    def text(self):
        return f"y ~ {' + '.join(self.regressors) or 1}"

    def X(self, table):
        return table[list(self.regressors)] if self.regressors else None

    def fit(self):
        table = self.table()
        if self.formula:
            return skewpen.fit_formula(self.text, table, family=self.family, **self.options(table))
        return skewpen.fit(table.y, self.X(table), family=self.family, **self.options(table))

    @property
    def is_undefined(self):
        """Whether the manual's table of limits rules this model out."""
        plain = self.known == "exactly" and not (self.rounded or self.scale)
        free_nu = self.family == "st" and "nu" not in self.fixed
        return (self.method in ("sartori", "wp=w") and not plain) or (
            self.method == "sartori" and free_nu
        )

    def fit_many(self):
        table = self.table()
        options = self.options(table) | {"family": self.family, "se": True}
        if self.formula:
            return skewpen.fit_many([table], formula=self.text, **options).iloc[0]
        return skewpen.fit_many([table.y], X=self.X(table), **options).iloc[0]

    @property
    def new_row(self):
        row = pd.DataFrame({"x": [0.3], "g": [1.0]})
        if self.formula:
            return {"X": row} if self.regressors + self.scale else {}
        return {"X": self.X(row), "scale": row[list(self.scale)] if self.scale else None}


def drawn(seed):
    """A case, and another form of its data. The draws are independent: hypothesis would spend
    so few on variants of one model."""
    rng = random.Random(seed)

    def one(*options):
        return rng.choice(options)

    fixed = one(*FIXED)
    case = Case(
        seed=seed,
        slant=one(3, 0, -8),
        family="st" if "nu" in fixed else one("sn", "sn", "st"),
        method=one("mple", "mple", "mle", "integrated", "sartori", "wp=w"),
        fixed=fixed,
        regressors=one((), ("x",), ("x", "g")),
        scale=one((), (), ("g",), ("x", "g")),
        known=one(
            *["exactly"] * 3, "above a limit", "below a limit", "in bins", "by one inspection"
        ),
        rounded=one(False, False, True),
        weighted=one(True, False),
        formula=one(True, False),
        clustered=seed % 3 == 1,
    )
    form = {"unit": one(-1, 1e-6, -1e5, 1)}
    form |= {name: one(True, False) for name in ("shuffled", "repeated", "formula")}
    if not case.rounded and one(True, False, False):
        form |= {"log": True, "unit": 0.25 * np.sign(form["unit"])}
    return case, form


class Calls:
    """Makes calls, and keeps what they said. A refusal must be one of the package's own."""

    said = ""

    def __call__(self, function, *args, **options):
        with warnings.catch_warnings(record=True, action="error") as caught:
            warnings.simplefilter("always", skewpen.SkewpenWarning)
            try:
                return function(*args, **options)
            except ValueError as error:
                last = traceback.extract_tb(error.__traceback__)[-1]
                ours = Path(skewpen.__file__).parent in Path(last.filename).parents
                assert ours and last.line.startswith("raise") and len(str(error)) < 500
                return None
            finally:
                assert {w.filename for w in caught} <= {__file__}
                self.said += " ".join(str(w.message) for w in caught)

    @property
    def in_doubt(self):
        """Whether the user was told not to rely on the results."""
        return any(words in self.said for words in ("not converge", "arbitrary", "local maximum"))


def loglik_from_the_distribution(case, fit):
    table = case.table()
    location = fit.beta[0] + table[list(case.regressors)] @ fit.beta[1:]
    scale = fit.omega * np.exp(table[list(case.scale)] @ fit.gamma)
    assert_allclose(fit.fittedvalues, location, atol=1e-9 * fit.omega)
    law, exact = skewpen.skewt(fit.alpha, fit.nu, location, scale), table.lower == table.upper
    half = exact * case.rounded * STEP * abs(case.unit) / 2
    lower, upper = table.lower - half, table.upper + half
    chance = np.maximum(law.cdf(upper) - law.cdf(lower), law.sf(lower) - law.sf(upper))
    return table.w @ np.log(np.where(lower == upper, law.pdf(lower), chance))


def check_estimates(case, fit, call):
    if not fit.boundary:  # whose edge lies on the data, to the last bit
        assert fit.loglik == pytest.approx(loglik_from_the_distribution(case, fit), abs=1e-5)
    assert fit.nobs == case.table().w.sum() and len(fit.resid) == len(case.table())
    assert pickle.loads(pickle.dumps(fit)).params.equals(fit.params)
    row = call(case.fit_many)
    assert row.penalized_loglik == pytest.approx(fit.penalized_loglik, abs=1e-4) or call.in_doubt
    errors, checks = call(lambda: fit.bse), call(fit.diagnostics)
    assert checks.pvalue.dropna().between(0, 1).all() and checks.statistic["shape"] >= 0
    assert_allclose(np.sqrt(np.diag(call(fit.cov_params))), errors, rtol=1e-6)
    assert all(name in str(call(fit.summary)) and name in repr(fit) for name in fit.params.index)
    if (moments := call(fit.centred)) is not None and not case.regressors + case.scale:
        assert moments.estimate["mean"] == pytest.approx(call(lambda: fit.dist).mean())


def check_inference(case, fit, call):
    table = call(fit.table)
    assert (table.lower < table.upper).all()
    for name, row in table.dropna(subset="pvalue").iterrows():
        assert 0 <= row.pvalue <= 1 and row.pvalue == call(fit.test, {name: 0}).pvalue
        assert (row.pvalue >= 0.05) == (row.lower <= 0 <= row.upper) or call.in_doubt
    assert all(
        row.estimate in (row.lower, row.upper)
        for row in table.itertuples()
        if np.isinf(row.estimate)
    )
    first = table.index[0]
    assert table[LIMITS][:1].equals(call(fit.conf_int, first)[LIMITS])
    top = fit if case.method in ("mple", "mle") else call(replace(case, method="mple").fit)
    values = np.r_[top.params[first], table.loc[first, LIMITS].astype(float)].clip(-1e12, 1e12)
    drop = top.penalized_loglik - call(fit.profile, first, values).penalized_loglik
    assert abs(drop[0]) < 1e-3 and (drop > -1e-3).all()
    if (result := call(fit.goodness_of_fit, draws=19)) is not None:
        assert 0 < result.pvalue <= 1


def quantiles(case, fit, call):
    """The quartiles and median at a new row, with limits, which the other calls must bear out."""
    row, p = case.new_row, [0.25, 0.5, 0.75]
    table = call(fit.estimate, "quantile", p, **row)
    assert_allclose(call(fit.predict, quantiles=p, **row).iloc[0], table.estimate)
    assert_allclose(call(fit.estimate, "cdf", table.estimate, **row).estimate, p, atol=1e-7)
    if not call.in_doubt and "standard error" not in call.said:
        new = call(fit.predict, level=0.9, **row).iloc[0]
        assert new.lower < table.estimate.iloc[1] < new.upper
        if "fit these data poorly" not in call.said and "spike" not in call.said:
            slack = (table.upper - table.lower) / 4
            assert table.estimate.between(table.lower - slack, table.upper + slack).all()
    return table[["estimate", *LIMITS]].to_numpy()


def check_zscores(case, fit, call):
    table = case.table()
    new = {"scale": table[list(case.scale)] if case.scale else None, "X": case.X(table)}
    again = call(fit.zscores, table) if case.formula else call(fit.zscores, table.y, **new)
    scores = call(fit.zscores)
    assert_allclose(again, scores, atol=1e-6)
    assert scores.index.equals(table.index) and scores.notna().all()
    return scores


def check_predictive(case, fit, call):
    """The plug-in is the fit, and the predictive's quantiles, probabilities and draws agree."""
    table, p = case.table(), np.array([0.1, 0.5, 0.9])
    new = {"scale": table[list(case.scale)] if case.scale else None, "X": case.X(table)}
    y, new = (table, {}) if case.formula else (table.y, new)
    plug_in, chart = call(fit.predictive, plug_in=True), call(fit.predictive)
    assert_allclose(call(plug_in.zscores, y, **new), call(fit.zscores), atol=1e-6)
    assert table.w @ call(plug_in.logpdf, y, **new) == pytest.approx(fit.loglik, abs=1e-4)
    scores = call(chart.zscores, y, **new)
    assert scores.index.equals(table.index) and np.isfinite(scores).all()
    assert_allclose(call(chart.cdf, y, **new), ndtr(scores))
    assert np.isfinite(call(chart.logpdf, y, **new)).all()
    points = call(chart.ppf, p, **case.new_row).to_numpy()
    below = call(chart.rvs, **case.new_row, size=10_000, rng=0).reshape(-1, 1) < points
    assert_allclose(below.mean(0), p, atol=0.02)
    return scores


def check_contrasts(case, fit, call):
    """A difference is that of two estimates, and a list is one hypothesis."""
    if not case.regressors + case.scale:
        return
    rows = {k: v if v is None else pd.concat([0 * v, v]) for k, v in case.new_row.items()}
    medians = call(fit.estimate, "quantile", 0.5, **rows).estimate
    change = call(fit.estimate, "quantile", 0.5, **rows, difference=True)
    assert change.estimate.item() == pytest.approx(np.diff(medians).item())
    effects = call(fit.effects, "quantile", 0.5)
    assert set(effects.index) == {*case.regressors, *case.scale}
    assert ((effects.pvalue < 0.05) == (effects.lower * effects.upper > 0)).all() or call.in_doubt
    if "g" in effects.index:
        each = [case.table().assign(g=g) for g in (0.0, 1.0)]
        new = [
            (t, None) if case.formula else (case.X(t), t[list(case.scale)] if case.scale else None)
            for t in each
        ]
        low, high = (call(fit.predict, X, scale=Z, quantiles=0.5)[0.5] for X, Z in new)
        assert effects.estimate["g"] == pytest.approx(np.average(high - low, weights=each[0].w))
    names = [*case.regressors, *(f"scale[{name}]" for name in case.scale)]
    assert call(fit.test, names).df == len(names)
    assert call(skewpen.compare, {"a": fit}).aic.item() == fit.aic


def check_plots(fit, call):
    figure = Figure()
    axes = iter(figure.subplots(1, 5))
    for plot in plots.density, plots.qq, plots.centiles:
        call(plot, fit, next(axes), level=None)
    for plot in plots.pp, plots.residuals:
        call(plot, fit, next(axes))
    assert all(np.isfinite(ax.viewLim.bounds).all() for ax in figure.axes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(settings.default.max_examples // 2))
def test_every_call_is_refused_or_agrees(seed):
    case, form = drawn(seed)
    twin, call = replace(case, shift=100 * form["unit"], **form), Calls()
    fit, other = call(case.fit), call(twin.fit)
    assert (fit is None) == (other is None) == case.is_undefined
    if case.is_undefined:
        return
    check_estimates(case, fit, call)
    check_inference(case, fit, call)
    check_contrasts(case, fit, call)
    for each in [fit, other][: 1 + twin.log]:
        check_plots(each, call)
    scores = check_zscores(case, fit, call), check_zscores(twin, other, call)
    ours, theirs = quantiles(case, fit, call), quantiles(twin, other, call)
    predicted = check_predictive(case, fit, call), check_predictive(twin, other, call)
    if call.in_doubt:
        return
    again = ndtr(np.sign(twin.unit) * predicted[1])
    assert_allclose(again, ndtr(predicted[0][again.index]), atol=0.03)
    if case.method != "integrated" and not fit.boundary:
        assert_allclose(np.sign(twin.unit) * scores[1], scores[0][scores[1].index], atol=0.02)
    theirs = ((np.log(theirs) if twin.log else theirs) - twin.shift) / twin.unit
    theirs = theirs[::-1, [0, 2, 1]] if twin.unit < 0 else theirs
    width = ours[:, 2] - ours[:, 1]
    # The integrated estimate and the default limits rest on random draws.
    allowed = width / 4 if case.method == "integrated" else 1e-3 * fit.omega
    assert not (np.abs(ours[:, 0] - theirs[:, 0]) > allowed).any()
    assert not (np.abs(ours[:, 1:] - theirs[:, 1:]) > width[:, None] / 4).any()


@pytest.mark.parametrize("seed", range(settings.default.max_examples // 10))
def test_a_weighted_sum_does_not_depend_on_the_basis(seed):
    one, rng, call = random.Random(seed).choice, np.random.default_rng(seed), Calls()
    options = {
        "family": one(["sn", "st"]),
        "method": one(["mple", "mple", "mle", "wp=w"]),
        "fixed": one([{}, {}, {"alpha": 0}]),
        "weights": one([None, rng.integers(1, 3, 2 * N)]),
        "cluster": np.arange(2 * N) // 4 if seed % 2 else None,
    }
    X, A, w = one([None, rng.normal(size=2 * N)]), rng.normal(size=(2, 2)), rng.normal(size=2)
    Y = skewpen.multivariate_skewt([2, -1], 8).rvs(2 * N, rng)
    question = one([("quantile", 0.05), ("shortfall", 0.1), ("sf", 0.5), ("mean", None)])
    rows = {} if X is None else {"X": [0, 1], "difference": one([True, False])}
    fit, other = (call(skewpen.fit, y, X, **options) for y in (Y @ A, Y))
    ours = call(fit.estimate, *question, **rows, combination=w)
    theirs = call(other.estimate, *question, **rows, combination=A @ w)
    width = (ours.upper - ours.lower).max()
    assert_allclose(ours.estimate, theirs.estimate, atol=1e-3 * width)
    assert_allclose(ours[LIMITS], theirs[LIMITS], atol=width / 4)
