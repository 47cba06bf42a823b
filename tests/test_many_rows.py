"""Work that is shared among rows or samples must give the answers that each would get alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import skewpen
from skewpen import fit, skewt
from skewpen._api.estimate import _ManyRows
from skewpen._api.prediction import frozen
from skewpen._data.observations import Data
from skewpen._distributions.log_moments import log_mode
from skewpen._estimators.mple import maximize
from skewpen._inference.quantities import LOG_QUANTITIES, Margins
from skewpen._model.estimates import Estimates, stack
from skewpen._model.options import make_model
from skewpen._posterior.credible import Distribution

pytestmark = pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(210, 1))
Y = np.exp(X[:, 0] / 3 + np.exp(X[:, 0] / 3) * skewt.rvs(3, np.inf, size=210, random_state=RNG) / 2)
SLANTS = np.c_[[-np.inf, -300, -4, 0, 0.5, 7, 1e4, np.inf]]


@pytest.mark.parametrize("ends", [(0.3, 0.3), (0.1, 1), (1e-9, 1e-8), (1e-3, 5)])
@pytest.mark.parametrize(
    ("name", "at", "nu"),
    [(name, None, np.inf) for name in ("mean", "sd", "skewness", "mode")]
    + [("shortfall", 0.99, np.inf), ("shortfall", 0.01, np.inf), ("shortfall", 0.05, 1.5)],
)
def test_interpolation_across_scales(name, at, nu, ends):
    omega, value = np.geomspace(*ends, 120) + np.zeros((8, 1)), LOG_QUANTITIES[name].value
    together = value(Margins(SLANTS, np.full((8, 1), nu), 0.0, omega), at)
    for alpha, found in zip(SLANTS, together, strict=True):
        alone = value(Margins(alpha, np.array([nu]), 0.0, omega[0]), at)
        rounding = 1e-14 * (name != "skewness")  # the other values are logarithms
        assert_allclose(found, alone, rtol=0, atol=1e-8 * np.abs(alone).max() + rounding)


@pytest.mark.parametrize("alpha", [-1e6, -30, -1, 0, 1e-3, 2, 50, 1e9])
@pytest.mark.parametrize("omega", [1e-6, 0.5, 20])
def test_the_mode_of_a_log_fit_is_where_the_slope_vanishes(alpha, omega):
    def slope(z):
        return alpha * np.sqrt(2 / np.pi) / special.erfcx(-alpha * z / np.sqrt(2)) - z - omega

    z = optimize.brentq(slope, -omega - 1, 1, xtol=1e-30, maxiter=500)
    assert_allclose(log_mode(np.array(omega), np.array(alpha, float)), omega * z, rtol=1e-7)


@pytest.mark.parametrize("nu", [np.inf, 5, 1.5, 0.7])
@pytest.mark.parametrize("log", [False, True])
def test_the_shared_methods_are_scipys(log, nu):
    model, (xi, omega) = make_model("st", log=log), RNG.uniform(0.2, 2, (2, 6, 110))
    m = Margins(SLANTS[1:-1], np.full((6, 1), nu), xi, omega)
    calls = [("median",), ("mean",), ("std",), ("var",)]
    calls += [(name, q) for name in ("ppf", "isf") for q in (0, 1e-12, 0.7, 1, 2)]
    calls += [(name, y) for name in ("cdf", "sf") for y in (-np.inf, -3, 0, 1.5, 12, np.nan)]
    with np.errstate(all="ignore"):
        for name, *at in calls:
            found, plain = (getattr(d, name)(*at) for d in (_ManyRows(model, m), frozen(model, *m)))
            assert_allclose(found, plain, rtol=1e-6, atol=1e-300, err_msg=name)


@pytest.fixture(scope="module")
def varying():
    return fit(Y, X, scale=X, log=True)


@pytest.mark.parametrize(
    "question",
    [
        ("shortfall", 0.95),
        ("mode",),
        (lambda d: d.ppf(0.9) - d.median(),),
        (lambda d: np.floor(4 * d.sf(2)) + d.std() / d.mean(),),
    ],
)
def test_a_row_has_the_same_limits_alone(varying, question):
    rows = [0, 57, X.argmax()]
    alone = varying.estimate(*question, X=X[rows], scale=X[rows])
    assert_allclose(varying.estimate(*question).iloc[rows, :3], alone.iloc[:, :3], rtol=1e-8)


def test_a_wrong_answer_for_arrays_is_not_believed(varying):
    def centred(d):  # 0 for one distribution, but not for an array of them
        return d.median() - np.mean(d.median())

    def only_flat(d):
        return d.median() if np.ndim(d.median()) < 2 else centred(d)

    rows = {"X": X[:3], "scale": X[:3]}
    expected = varying.estimate("quantile", 0.5, **rows).iloc[:, :3]
    assert_allclose(varying.estimate(only_flat, **rows).iloc[:, :3], expected)


@pytest.mark.parametrize("tail", [1e-6, 0.025, 0.5, 0.9])
def test_limits_are_weighted_quantiles(tail):
    values = stats.norm.rvs(size=(1000, 7), random_state=0)
    weights = np.exp([values[:, 1] / 9, 3 * values[:, 0], -3 * values[:, 0]])
    weights /= weights.sum(1, keepdims=True)
    limits = Distribution(values, weights, Estimates.at([0], [1], [1])).limits(tail)
    each = [
        np.quantile(values, [tail, 1 - tail], 0, weights=w, method="inverted_cdf") for w in weights
    ]
    assert_allclose(limits, [np.min(each, 0)[0], np.max(each, 0)[1]])


@pytest.mark.parametrize("options", [{}, {"fixed": {"alpha": 0}}, {"search": "local"}])
@pytest.mark.parametrize(("n", "d", "p"), [(12, 2, 0), (60, 3, 1)])
def test_a_batch_of_multivariate_samples_gets_the_fits_of_each(options, n, d, p):
    rng, model = np.random.default_rng(n), make_model(**options)
    y = skewt.rvs(rng.uniform(-4, 4, (8, d, 1)), np.inf, size=(8, d, n), random_state=rng)
    data = Data.of(y, rng.normal(size=(n, p)), rng.integers(1, 3, n) * 1.0 if p else None)
    alone = stack([maximize(data.take(np.s_[i : i + 1]), model) for i in range(8)])
    together = maximize(data, model)
    for name in "penalized_loglik", "loglik", "beta", "Omega", "alpha", "nu", "converged":
        assert_allclose(getattr(together, name), getattr(alone, name), 1e-7, 1e-9, err_msg=name)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, rows: fit.predict(rows, quantiles=[0.5]),
        lambda fit, rows: fit.estimate("quantile", 0.5, rows),
        lambda fit, rows: fit.zscores(rows | {"foodexp": [600]}),
    ],
)
def test_a_row_far_outside_the_fitted_range_warns(call):
    engel = skewpen.datasets.load("engel")
    fit = skewpen.fit_formula("foodexp ~ np.log(income)", engel, log=True, family="st")
    call(fit, {"income": [300]})
    with pytest.warns(skewpen.SkewpenWarning, match=r"range of np.log\(income\) in the fitted"):
        call(fit, {"income": [3]})


def test_a_function_that_refuses_arrays_warns_before_it_takes_minutes():
    rng = np.random.default_rng(0)
    found = fit(rng.normal(size=50), rng.normal(size=50))
    with pytest.raises(skewpen.SkewpenWarning, match="does not work on arrays"):
        found.estimate(lambda d: float(d.median()))  # the tests raise warnings as errors


def test_a_joint_test_of_location_and_scale_is_not_sent_to_effects():
    group = np.arange(200) % 2
    y = (skewt.rvs(5, np.inf, size=200, random_state=0) - 0.78) * 2.0**group
    found = skewpen.fit_formula("y ~ g", {"y": y, "g": group}, scale="~ g")
    assert found.test(["g", "scale[g]"]).pvalue < 0.001
    with pytest.warns(skewpen.SkewpenWarning, match="Report effects"):
        found.test("g")
