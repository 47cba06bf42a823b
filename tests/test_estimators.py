"""The MLE, Sartori's estimator and Wp = W, and the `fit` methods of the SciPy distributions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from oracles import SHAPES, Q, continuous_samples, families, logpdf, multivariate_logpdf, quiet_fit
from scipy import optimize, spatial, stats

import skewpen
from skewpen import datasets, fit, skewnorm, skewt
from skewpen._estimators.equal_deviance import equal_deviance
from skewpen._model.options import make_model

frontier, crime = datasets.load("frontier").y.to_numpy(), datasets.load("statecrime")
pair = crime[["murder", "violent"]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("search", ["global", "local"])
def test_the_frontier_mle_is_the_half_normal(sign, search):
    with pytest.warns(skewpen.BoundaryWarning, match="MPLE") as caught:
        found = fit(sign * frontier, method="mle", search=search)
    assert caught[0].filename == __file__
    assert found.boundary and found.converged and found.alpha == sign * np.inf
    assert_allclose(
        [sign * found.xi, found.omega, found.loglik], [-0.1032, 1.2398, -47.0369], atol=5e-6
    )
    assert found.bse.isna().all() and found.penalized_loglik == found.loglik
    assert found.dist.logpdf(sign * frontier).sum() == pytest.approx(found.loglik)


def test_frontier_values_of_the_other_estimators():
    sartori, between = fit(frontier, method="sartori"), fit(frontier, method="wp=w")
    assert_allclose(sartori.params, [-0.1032, 1.2398, 6.2446], atol=5e-5)
    assert_allclose(between.params, [*fit(frontier).params.iloc[:2], 32.03], rtol=2e-4)
    for found in (sartori, between):
        assert found.converged and not found.boundary
        assert found.loglik == pytest.approx(logpdf(frontier, *found.params).sum())


@settings(max_examples=max(30, settings().max_examples // 4))
@given(continuous_samples(), families)
def test_the_mle_is_the_supremum_and_never_a_huge_finite_slant(y, family):
    found = quiet_fit(y, family=family, method="mle")
    assert found.converged and (found.boundary or found.alpha_star < 3 * len(y))
    assert found.dist.logpdf(y).sum() == pytest.approx(found.loglik, abs=1e-7)
    for alpha in (-1e5, -20, -2, 0, 2, 20, 1e5):
        assert quiet_fit(y, family=family, fixed={"alpha": alpha}).loglik < found.loglik + 1e-4


def test_an_interior_mle_agrees_with_scipy():
    y = stats.skewnorm.rvs(3, size=400, random_state=0)
    alpha, xi, omega = stats.skewnorm.fit(y)
    assert_allclose(fit(y, method="mle").params, [xi, omega, alpha], atol=1e-3)


def test_the_mle_of_symmetric_data_is_normal():
    y = stats.t.ppf(np.arange(1, 40) / 40, 6)
    assert fit(y, method="mle").alpha == pytest.approx(0, abs=1e-3)


def test_a_point_exactly_at_a_fixed_xi_earns_nothing_from_the_slant():
    z = np.r_[0, np.abs(frontier)]
    found = quiet_fit(z, method="mle", fixed={"xi": 0, "omega": 1})
    assert found.boundary and found.loglik == pytest.approx(logpdf(z, 0, 1, 1e9).sum())
    assert not fit(np.r_[-1e-9, z], method="mle", fixed={"xi": 0, "omega": 1}).boundary


@pytest.mark.parametrize("fixed", [{}, {"xi": 0}, {"omega": 1.5}])
def test_a_boundary_regression_solves_its_quadratic_program(fixed):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(30, 2))
    y = X @ [1, -1] + rng.exponential(size=30)
    found, D = quiet_fit(y, X, method="mle", fixed=fixed), np.c_[np.full(30, "xi" not in fixed), X]
    best = optimize.minimize(
        lambda b: np.sum((y - D @ b) ** 2),
        [0, 1, -1],
        constraints=optimize.LinearConstraint(D, ub=y),
        tol=1e-12,
    )
    omega = fixed.get("omega", np.sqrt(best.fun / 30))
    assert found.alpha == np.inf and found.converged
    assert_allclose([*found.beta, found.omega], [*best.x, omega], atol=1e-6)
    assert found.loglik == pytest.approx(stats.halfnorm.logpdf(np.abs(found.resid), 0, omega).sum())


@pytest.mark.parametrize(("n", "d"), [(20, 2), (40, 2), (30, 3), (30, 4)])
def test_a_multivariate_boundary_is_the_nearest_face_of_the_hull(n, d):
    Y = SHAPES["exponential"](np.random.default_rng(n), (n, d))
    S = np.cov(Y.T, ddof=0)
    white = np.linalg.solve(np.linalg.cholesky(S), (Y - Y.mean(0)).T).T
    h = np.abs(spatial.ConvexHull(white).equations[:, -1]).min()
    normal = stats.multivariate_normal.logpdf(Y, Y.mean(0), S).sum()
    found = quiet_fit(Y, method="mle")
    assert found.boundary and found.alpha_star == np.inf and found.converged
    assert found.loglik == pytest.approx(normal + n * np.log(2 / np.hypot(1, h)), abs=1e-7)


def test_a_multivariate_half_t_is_the_limit_of_its_density():
    found = quiet_fit(pair.iloc[:25], family="st", method="mle")
    inside = found.resid.to_numpy() + 1e-8 * found.dist.mean() - 1e-8 * found.xi
    assert found.boundary and found.converged
    assert found.dist.logpdf(inside + found.xi).sum() == pytest.approx(found.loglik, abs=1e-5)
    assert found.loglik > quiet_fit(pair.iloc[:25], family="st").loglik


@pytest.mark.parametrize("nu", [1, 5])
@pytest.mark.parametrize("fixed", [{}, {"xi": 0, "omega": 1}])
def test_sartoris_skew_t_equation(nu, fixed):
    options = {"family": "st", "fixed": {"nu": nu, **fixed}}
    found, first = (
        fit(frontier, method="sartori", **options),
        quiet_fit(frontier, method="mle", **options),
    )
    assert (found.xi, found.omega) == (first.xi, first.omega)

    def profile(alpha):
        return fit(frontier, family="st", fixed=options["fixed"] | {"alpha": alpha}).loglik

    # Firth's M from its definition, with numerically differentiated scores.
    a, h = found.alpha, 1e-3
    z = np.sinh(t := np.linspace(-14, 14, 20_001))
    below, at, above = (logpdf(z, 0, 1, a + step, nu) for step in (-h, 0, h))
    first, second = (above - below) / (2 * h), (above - 2 * at + below) / h**2
    mass = np.exp(at) * np.cosh(t)
    M = mass @ (first**3 + first * second) / (2 * mass @ first**2)
    assert (profile(a + h) - profile(a - h)) / (2 * h) == pytest.approx(-M, rel=1e-3)


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize(
    ("y", "X"),
    [
        (crime.murder, None),
        (crime.poverty, None),
        (-crime.violent, crime.poverty),
        (pair, None),
        (pair.iloc[:25], None),
        (skewpen.multivariate_skewt([2, 1], 5, [0, 0], np.eye(2)).rvs(300, 0), None),
    ],
)
def test_the_two_deviances_are_equal(y, X, family):
    found, mple, mle = (quiet_fit(y, X, family=family, method=m) for m in ("wp=w", "mple", "mle"))
    residuals = np.reshape(found.resid, (len(y), -1))
    density = multivariate_logpdf(
        np.asarray(residuals), found.Omega, np.ravel(found.alpha), found.nu
    )
    W = 2 * (mle.loglik - density.sum())
    Wp = 2 * (mple.penalized_loglik - density.sum() + Q(found.alpha_star**2, found.nu))
    assert found.converged and np.isfinite(found.alpha_star) and Wp == pytest.approx(W, abs=1e-7)
    assert found.bse.equals(mple.bse)
    if mle.boundary:
        assert_allclose(found.beta, mple.beta)
    else:
        share = np.ravel((found.alpha - mple.alpha) / (mle.alpha - mple.alpha))[0]
        assert 0 < share < 1
        assert_allclose(found.beta, mple.beta + share * (mle.beta - mple.beta))


def test_scipy_fit_returns_the_mple_in_scipys_order():
    normal, student = fit(frontier), fit(frontier, family="st")
    assert skewnorm.fit(frontier) == (normal.alpha, normal.xi, normal.omega)
    assert skewt.fit(frontier) == (student.alpha, student.nu, student.xi, student.omega)
    assert skewnorm.fit(frontier.reshape(5, 10), 2, loc=0, scale=1) == skewnorm.fit(frontier)
    assert skewnorm.fit(stats.CensoredData(frontier), method="MLE") == skewnorm.fit(list(frontier))
    assert pickle.loads(pickle.dumps(skewt)).fit(frontier, 1, 5) == skewt.fit(frontier)


@pytest.mark.parametrize(
    ("key", "name"),
    [("floc", "xi"), ("fscale", "omega")]
    + [(key, "alpha") for key in ("fa", "f0", "fix_a")]
    + [(key, "nu") for key in ("fdf", "f1", "fix_df")],
)
def test_scipy_fit_honours_fixed_parameters(key, name):
    found = quiet_fit(frontier, family="st", fixed={name: 2})
    assert skewt.fit(frontier, **{key: 2}) == (found.alpha, found.nu, found.xi, found.omega)


@pytest.mark.parametrize(
    ("data", "guesses", "options", "message"),
    [
        (frontier, (), {"fa": 1, "f0": 1}, "same parameter"),
        (frontier, (), {"fa": 1, "floc": 0, "fscale": 1}, "All parameters"),
        (frontier, (), {"fdf": 3}, "unknown arguments"),
        (frontier, (1, 2), {}, "starting values"),
        (stats.CensoredData(right=frontier), (), {}, "censored"),
        ([*frontier, np.nan], (), {}, "missing"),
    ],
)
def test_scipy_fit_refusals(data, guesses, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        skewnorm.fit(data, *guesses, **options)


def test_goodness_of_fit_with_unknown_parameters():
    options = {"n_mc_samples": 49, "rng": 0}
    assert stats.goodness_of_fit(skewnorm, frontier, **options).pvalue > 0.05
    assert stats.goodness_of_fit(skewnorm, np.exp(2 * frontier), **options).pvalue < 0.05
    assert stats.goodness_of_fit(skewt, frontier, known_params={"df": 8}, **options).pvalue > 0.05


def test_a_crossing_out_of_reach_is_not_called_converged():
    model = make_model(method="wp=w", penalty=lambda s, nu: 1e-3 * np.log1p(s))
    stuck, far = fit(frontier, fixed={"alpha": 0})._solution, quiet_fit(frontier, method="mle")
    ends = stuck.estimates, far._solution.estimates
    assert not equal_deviance(stuck.data, model, ends).converged


def test_a_close_pair_at_the_edge_of_a_tiny_sample():
    y = np.array([-1.03195, -0.9647, -0.82671, -0.32359, -3.80337, -0.32306, -0.79313, -0.4311])
    found, floor = quiet_fit(y, family="st", method="mle"), 1.5 / 7
    scales = np.geomspace(1e-5, 1, 5000)[:, None]
    best = (np.log(2) + stats.t.logpdf(y, floor, y.max(), scales)).sum(1).max()
    assert found.boundary and found.loglik == pytest.approx(best, abs=1e-4)
