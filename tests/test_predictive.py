"""The predictive distribution, against closed forms, quadrature and simulation."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import skewpen
from skewpen import MisfitWarning, SkewpenWarning, fit, fit_formula, skewt
from skewpen._base import silence
from skewpen._distributions.log_odds import exact_log_odds, log_odds
from skewpen._inference import predictive_draws
from skewpen._inference.wald import WALD

RNG, N = np.random.default_rng(0), 60
X = RNG.normal(size=(N, 2))
Y = 20 + X[:, 0] + np.exp(X[:, 1] / 3) * skewt.rvs(4, 6, size=N, random_state=RNG)
PAIRS = X[:, :1] + skewpen.multivariate_skewt([3, -1], 5, shape=np.eye(2)).rvs(N, RNG)
HALF_NORMAL = np.abs(RNG.normal(size=N))
CENSORED = pd.arrays.IntervalArray.from_arrays(Y.clip(max=22), np.where(Y > 22, np.inf, Y))
TABLE = pd.DataFrame({"y": Y, "x": X[:, 0], "g": np.resize(list("abc"), N)}, range(100, 100 + N))
KINDS = {
    "skew-normal": {"y": Y},
    "skew-t": {"y": Y, "X": X[:, 0], "family": "st"},
    "varying scale": {"y": Y, "X": X[:, 0], "scale": X[:, 1]},
    "logarithm": {"y": Y, "X": X[:, 0], "log": True},
    "censored": {"y": CENSORED, "X": X[:, 0]},
    "weights": {"y": Y, "weights": np.resize([1, 2], N)},
    "boundary": {"y": HALF_NORMAL, "method": "mle"},
    "sartori": {"y": Y, "method": "sartori"},
    "integrated": {"y": Y, "method": "integrated"},
    "fixed": {"y": Y - 19, "family": "st", "fixed": {"xi": 0, "nu": 3}},
    "all fixed": {"y": Y - 20, "fixed": {"xi": 0, "omega": 2, "alpha": 1}},
    "normal": {"y": Y, "X": X[:, 0], "fixed": {"alpha": 0}, "log": True},
}


@cache
def fitted(kind):
    with silence():
        found = fit(**KINDS[kind])
        return found, found.predictive()


def rows(kind, count):
    return {name: np.full(count, 0.7) for name in ("X", "scale") if name in KINDS[kind]}


@pytest.mark.parametrize("kind", KINDS)
def test_the_density_the_probabilities_the_quantiles_and_the_draws_agree(kind):
    chart, p = fitted(kind)[1], np.array([0.02, 0.3, 0.5, 0.98])
    points = chart.ppf(p, **rows(kind, 1)).to_numpy()[0]
    assert_allclose(chart.cdf(points, **rows(kind, 4)), p, rtol=1e-8)
    assert_allclose(chart.zscores(points, **rows(kind, 4)), stats.norm.ppf(p), atol=1e-8)
    y = np.linspace(points[0], points[-1], 401)
    area = integrate.cumulative_simpson(np.exp(chart.logpdf(y, **rows(kind, 401))), x=y, initial=0)
    assert_allclose(p[0] + area, chart.cdf(y, **rows(kind, 401)), atol=2e-4)
    values = chart.rvs(**rows(kind, 1), size=50_000, rng=0).reshape(-1, 1)
    assert np.all(np.abs((values < points).mean(0) - p) < 4 * np.sqrt(p * (1 - p) / 50_000))


@pytest.mark.parametrize("kind", KINDS)
def test_the_plug_in_is_the_fitted_distribution(kind):
    found, given = fitted(kind)[0], {k: v for k, v in KINDS[kind].items() if k in ("X", "scale")}
    with silence():
        chart, y = found.predictive(plug_in=True), KINDS[kind]["y"]
        assert_allclose(chart.zscores(y, **given), found.zscores())
        assert_allclose(chart.ppf(0.1, **given)[:1], found.predict(quantiles=0.1)[:1])
    weights = KINDS[kind].get("weights", np.ones(N))
    assert_allclose(chart.logpdf(y, **given) @ weights, found.loglik, rtol=1e-7)


@pytest.mark.parametrize("kind", ["skew-normal", "skew-t", "varying scale"])
def test_far_tails_are_inverted_and_say_that_they_are_rough(kind):
    chart, p = fitted(kind)[1], np.array([1e-100, 1e-12, 1 - 1e-12])
    with pytest.warns(SkewpenWarning, match="a few draws"):
        points = chart.ppf(p, **rows(kind, 1)).to_numpy()[0]
    for method in chart.logpdf, chart.cdf, chart.zscores:
        with pytest.warns(SkewpenWarning, match="a few draws"):
            values = method(points, **rows(kind, 3))
        assert np.isfinite(values).all()
    assert_allclose(values, stats.norm.ppf(p), rtol=1e-7)
    with silence():
        far = chart.zscores(np.r_[-1e30, -1e6, 1e6, 1e30].repeat(50), **rows(kind, 200))[::50]
    assert np.isfinite(far).all() and np.all(np.diff(far) > 0)


def test_the_probabilities_are_the_mean_of_those_of_all_the_draws():
    found, chart = fitted("skew-normal")
    draws = predictive_draws.for_prediction(*found._inference._draws.values())
    e, y = draws.estimates, chart.ppf([1e-3, 0.025, 0.5, 0.975, 0.999]).to_numpy()[0]
    whole = draws.weights @ stats.skewnorm.cdf(y, e.alpha, e.beta[:, 0], e.omega)
    assert_allclose(special.logit(whole), special.logit(chart.cdf(y)), atol=0.03)


def test_interpolation_gives_what_the_integrals_do_at_awkward_values():
    z = np.r_[np.nan, np.inf, -np.inf, 0, 1e-300, 1e200, -1e200, np.linspace(-40, 40, 200)]
    alpha, nu = np.c_[[0, 5, -1e9, np.inf, -np.inf]], np.c_[[np.inf, 0.05, 4, np.inf, 2]]
    assert_allclose(log_odds(z, alpha, nu), exact_log_odds(z, alpha, nu), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("fixed", [{}, {"omega": 2}, {"xi": 20}])
@pytest.mark.filterwarnings("ignore:Some rows lie far outside")
def test_a_normal_regression_has_students_distribution(fixed):
    with silence():
        chart = fit(Y, X, fixed={"alpha": 0, **fixed}).predictive()
    new, y, first = np.array([[0, 0], [3, -8], [40, 1.0]]), np.r_[19, 60, -300], "xi" in fixed
    design, ahead = (np.c_[np.ones(len(x)), x][:, int(first) :] for x in (X, new))
    beta, (squares,), *_ = np.linalg.lstsq(design, Y - 20)
    df = np.inf if "omega" in fixed else N - len(beta)
    h = np.vecdot(ahead @ np.linalg.inv(design.T @ design), ahead)
    s = fixed.get("omega") or np.sqrt(squares / df)
    exact = stats.t(df, 20 + ahead @ beta, s * np.sqrt(1 + h))
    assert_allclose(chart.logpdf(y, new), exact.logpdf(y))
    assert_allclose(chart.cdf(y, new), exact.cdf(y))
    assert_allclose(chart.ppf([1e-9, 0.9], new), exact.ppf([[1e-9], [0.9]]).T)


def test_several_normal_responses_have_the_multivariate_t():
    with silence():
        chart = fit(PAIRS, fixed={"alpha": 0}).predictive()
    exact = stats.multivariate_t(PAIRS.mean(0), np.cov(PAIRS.T) * (1 + 1 / N), N - 1)
    assert_allclose(chart.logpdf(PAIRS), exact.logpdf(PAIRS))


@pytest.mark.parametrize("family", ["sn", "st"])
def test_the_joint_density_has_the_margins_and_the_draws(family):
    with silence():
        chart = fit(pd.DataFrame(PAIRS, columns=["u", "v"]), X[:, 0], family=family).predictive()
    (u, u_weights), (t, t_weights) = map(special.roots_sh_legendre, (12, 60))
    low, high = chart.ppf([0.2, 0.7], [0.0])["u"].iloc[0]
    angle = np.pi * (t - 0.5)
    grid = np.stack(np.meshgrid(low + (high - low) * u, np.tan(angle)), -1).reshape(-1, 2)
    with silence():
        density = np.exp(chart.logpdf(grid, 0 * grid[:, 0])).reshape(60, 12)
    area = (np.pi * t_weights / np.cos(angle) ** 2) @ density @ u_weights * (high - low)
    assert area == pytest.approx(0.5, abs=1e-4)
    values = chart.rvs([0.0], size=2000, rng=0)[:, 0]
    with silence():
        centiles = chart.cdf(pd.DataFrame(values, columns=["u", "v"]), np.zeros(2000))
    assert all(stats.kstest(centiles[name], "uniform").pvalue > 0.001 for name in "uv")


def test_an_interval_has_its_probability_and_the_middle_of_its_centiles():
    chart, ends = fitted("logarithm")[1], np.array([[21, 0, 22, 21], [22, 21, np.inf, 21.001]])
    intervals, x = pd.arrays.IntervalArray.from_arrays(*ends), np.zeros(4)
    with silence():
        lower, upper = (chart.cdf(end.clip(1e-9, 1e9), x) for end in ends)
    assert_allclose(np.exp(chart.logpdf(intervals, x)), upper - lower, rtol=1e-7)
    assert_allclose(chart.cdf(intervals, x), (upper + lower) / 2, rtol=1e-7)


def test_rounded_values_have_probabilities_that_add_up_to_one():
    with silence():
        chart = fit(Y.round(), rounded=1).predictive()
        assert np.exp(chart.logpdf(np.arange(60))).sum() == pytest.approx(1)


@pytest.mark.parametrize("options", [{}, {"family": "st"}, {"method": "mle"}])
@pytest.mark.filterwarnings("ignore:Some rows lie far outside")
def test_a_fit_too_large_to_integrate_has_nearly_the_same_limits(options, monkeypatch):
    x = np.linspace(-1, 1, 1000)
    y = skewt.rvs(3, 5 if "family" in options else np.inf, x, size=1000, random_state=0)
    found = fit(y, x, **options)
    integrated = found.predictive().ppf([0.025, 0.975], [0, 30])
    monkeypatch.setattr(predictive_draws, "automatic", lambda _: WALD)
    misses = found.predictive().ppf([0.025, 0.975], [0, 30]) - integrated
    assert np.all(np.abs(misses) < 0.04 * np.diff(integrated))


def test_an_infinite_slant_too_large_to_integrate_borrows_the_mple(monkeypatch):
    found = fitted("boundary")[0]
    monkeypatch.setattr(predictive_draws, "automatic", lambda _: WALD)
    assert found.boundary and 0 < found.predictive().cdf(found.xi - 0.01) < 0.1


@pytest.mark.filterwarnings("ignore:Some rows lie far outside")
def test_the_limits_of_predict_are_its_quantiles():
    found, chart = fitted("skew-t")
    x = np.linspace(-5, 5, 150)
    with silence():
        limits = found.predict(x, level=0.9)
    assert_allclose(chart.cdf(limits.lower, x), 0.05, rtol=0.01)
    assert_allclose(1 - chart.cdf(limits.upper, x), 0.05, rtol=0.01)


def test_a_formula_keeps_the_labels_and_none_of_the_rows():
    with silence():
        chart = fit_formula("y ~ bs(x, df=4) + g", TABLE, scale="~ g").predictive()
    new = TABLE[:4].assign(x=[0, np.nan, 1, 0.5], y=[21, 21, np.nan, 22])
    for method in chart.logpdf, chart.cdf, chart.zscores:
        assert method(new).isna().to_dict() == {100: False, 101: True, 102: True, 103: False}
        assert method(new[:0]).empty
    assert chart.ppf([0.1, 0.9], new).isna().sum(axis=1).tolist() == [0, 2, 0, 0]
    assert np.isnan(chart.rvs(new, size=3)).sum(0).tolist() == [0, 3, 0, 0]
    assert chart.ppf(0.5, new[:0]).empty and chart.rvs(new[:0], size=2).shape == (2, 0)
    stored = pickle.dumps(chart)
    assert pickle.loads(stored).zscores(new).equals(chart.zscores(new))
    assert not any(value.tobytes() in stored for value in np.r_[Y, np.sort(X[:, 0])[1:-1]])


def test_the_answer_is_the_same_in_any_units_and_for_the_same_seed():
    found, chart = fitted("varying scale")
    with silence():
        other = fit(1e9 - 1e6 * Y, 1e-8 * X[:, 0], scale=2000 + X[:, 1]).predictive()
        again, seeded = found.predictive(), found.predictive(rng=1)
    z = chart.zscores(Y, X[:, 0], scale=X[:, 1])
    assert_allclose(
        other.zscores(1e9 - 1e6 * Y, 1e-8 * X[:, 0], scale=2000 + X[:, 1]), -z, atol=0.05
    )
    assert np.array_equal(again.zscores(Y, X[:, 0], scale=X[:, 1]), z)
    assert 0 < np.abs(seeded.zscores(Y, X[:, 0], scale=X[:, 1]) - z).max() < 0.1


def test_a_poor_shape_warns_once_when_it_is_made():
    with pytest.warns(MisfitWarning) as caught:
        fit(stats.lognorm.ppf(np.arange(0.5, 300) / 300, 1)).predictive().zscores([1, 2])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.ppf([0.5, 1], [0]), "between 0 and 1"),
        (lambda c: c.ppf([], [0]), "q is empty"),
        (lambda c: c.ppf(0.5), "need X="),
        (lambda c: c.logpdf([20]), "need their regressors"),
        (lambda c: c.cdf([20, 21], [0]), "lengths differ"),
        (lambda c: c.zscores([-1], [0]), "positive"),
        (lambda c: c.rvs([0], size=2.5), "whole number"),
        (lambda c: fitted("logarithm")[0].predictive(plug_in="no"), "True or False"),
        (lambda c: fit_formula("y ~ x", TABLE).predictive().ppf(0.5), r"columns \['x'\]"),
    ],
)
def test_bad_input_is_named(call, message):
    with silence(), pytest.raises((ValueError, TypeError), match=message):
        call(fitted("logarithm")[1])
