"""The paper's requirements, the derivatives and the inverse, for every penalty and ν."""

import math
import pickle
import re
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose
from scipy import special
from strategies_multivariate import floats, parameters

from skewpen import derive
from skewpen._data.columns import Columns
from skewpen._likelihood.multivariate_objective import MultivariateObjective
from skewpen._math.log_penalty import NO_PENALTY
from skewpen._math.named_penalties import penalty_coefficients
from skewpen._math.penalties import resolve_penalty
from skewpen._model.options import make_model


def on_arrays(s, nu):
    return (1 + 1 / (1 + nu)) * np.log1p(2 * s)


def on_scalars(s, nu):
    return (1 if nu == math.inf else (nu + 2) / (nu + 1)) * math.log1p(2 * s)


BUILT_IN = [resolve_penalty(name) for name in ("paper", "exact", "corrected", "bayes-branco")]
OWN = [resolve_penalty(function, "st") for function in (on_arrays, on_scalars)]
ORDERS = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]

every_penalty = pytest.mark.parametrize("Q", BUILT_IN + OWN, ids=lambda Q: Q.name)
any_penalty = st.sampled_from(BUILT_IN + OWN)
kappas = st.one_of(st.just(0.0), st.floats(0, 1), st.floats(0, 20))
positive = st.floats(-12, 30).map(lambda exponent: 10.0**exponent)
squares = st.one_of(st.just(0.0), st.floats(0, 100), positive)


@every_penalty
@given(s=positive, kappa=kappas)
def test_zero_at_zero_then_positive_and_increasing(Q, s, kappa):
    assert 0 == Q(0.0, kappa) < Q(s, kappa) < Q(1.001 * s, kappa) < math.inf
    assert Q.slant_derivatives(s, kappa)[1] > 0


@every_penalty
@given(kappa=kappas)
def test_unbounded(Q, kappa):
    gains = np.diff(Q(np.logspace(10, 300, 30), kappa))
    assert gains.min() > 1
    assert_allclose(gains, gains[0], rtol=1e-9)


def subtracted(Q, Omega, alphas, kappa):
    """The penalty that the multivariate objective subtracts, at each row of `alphas`."""
    count, d = np.shape(alphas)
    one_row = Columns(np.r_[np.zeros(d), -1].reshape(1, -1, 1), None, 1, d)  # at ξ, so α is idle
    objective = MultivariateObjective(one_row, make_model("st", penalty=Q))
    eta, Omegas = alphas / np.sqrt(np.diag(Omega)), np.tile(Omega, (count, 1, 1))
    theta = objective.at.pack(np.zeros((count, 1, d)), Omegas, eta, np.full(count, kappa))
    with np.errstate(all="ignore"):
        return (
            objective.loglik(theta, np.zeros(count, int))
            - objective(theta, np.zeros(count, int))[0]
        )


def correlations(Omega):
    return Omega / np.sqrt(np.outer(np.diag(Omega), np.diag(Omega)))


def varying(alpha, j, values):
    return np.where(np.arange(len(alpha)) == j, np.c_[values], alpha)


@given(Q=any_penalty, theta=parameters(min_d=2), kappa=kappas)
def test_a_vector_has_no_penalty_at_zero_and_more_along_every_ray(Q, theta, kappa):
    _, Omega, alpha = theta
    alpha = alpha if np.abs(alpha).max() > 0.01 else np.ones_like(alpha)
    ray = np.outer([0, 0.5, 1, 2, 1e3, 1e9], alpha)
    penalties = subtracted(Q, Omega, ray, kappa)
    assert abs(penalties[0]) < 1e-14 and (np.diff(penalties) > 0).all()
    assert_allclose(subtracted(Q, Omega, -ray, kappa), penalties, atol=1e-13)


@given(Q=any_penalty, theta=parameters(min_d=2), kappa=kappas, sign=st.sampled_from([-1, 1]))
def test_each_component_alone_drives_the_penalty_to_infinity(Q, theta, kappa, sign):
    """Whatever the other components do, α*² ≥ αⱼ² / (Ω̄⁻¹)ⱼⱼ. One choice of them attains that."""
    (_, Omega, alpha), values = theta, sign * np.logspace(0, 100, 11)
    for j, column in enumerate(np.linalg.inv(correlations(Omega))):
        least = Q(values**2 / column[j], kappa)
        assert np.diff(least).min() > 1
        assert (subtracted(Q, Omega, varying(alpha, j, values), kappa) > least * (1 - 1e-6)).all()
        assert_allclose(
            subtracted(Q, Omega, np.outer(values, column / column[j]), kappa), least, 1e-6
        )


@given(Q=any_penalty, theta=parameters(min_d=2), kappa=kappas)
def test_each_component_is_penalized_for_its_distance_from_a_point_set_by_the_others(
    Q, theta, kappa
):
    """That point is −Σ Ω̄ⱼₖ αₖ over k ≠ j, and not 0 as the paper would like."""
    (_, Omega, alpha), distances = theta, np.array([0, 0.1, 1, 30, 1e4])
    for j, lowest in enumerate(alpha - correlations(Omega) @ alpha):
        left, right = (varying(alpha, j, lowest + sign * distances) for sign in (-1, 1))
        penalties = subtracted(Q, Omega, right, kappa)
        assert (np.diff(penalties) > 0).all()
        assert_allclose(subtracted(Q, Omega, left, kappa), penalties, rtol=1e-8, atol=1e-12)


@given(Q=any_penalty, alpha=floats(3, 30), units=floats(3, 3), kappa=kappas)
def test_without_correlation_the_penalty_increases_with_each_component(Q, alpha, units, kappa):
    for j in range(3):
        alphas = varying(alpha, j, [0, 0.1, -0.2, 1, -30, 1e4])
        assert (np.diff(subtracted(Q, np.diag(10**units), alphas, kappa)) > 0).all()


@every_penalty
@pytest.mark.parametrize("kappa", [0.0, 0.25])
def test_with_correlation_the_penalty_can_fall_as_a_component_grows(Q, kappa):
    """Section 2.1 of the paper suggests that Q increase with each |αⱼ|, and its own Q does not."""
    Omega, alphas = np.array([[1, 0.6], [0.6, 1]]), np.array([[0, -3], [1, -3], [1.8, -3]])
    penalties = subtracted(Q, Omega, alphas, kappa)
    assert (np.diff(penalties) < 0).all()
    assert_allclose(penalties, Q(np.array([9, 6.4, 5.76]), kappa), rtol=1e-12)


def test_the_growth_in_a_component_is_not_uniform_in_the_correlation():
    """With α = (a, −a) and the correlation 1 − 1/a², α*² is 2 however large a is."""
    for a in (1, 1e2, 1e4):
        Omega = np.eye(2) + (1 - 1 / a**2) * np.eye(2)[::-1]
        assert_allclose(subtracted(BUILT_IN[0], Omega, [[a, -a]], 0.0), BUILT_IN[0](2, 0.0), 1e-7)


@given(Q=any_penalty, theta=parameters(min_d=2), kappa=kappas)
def test_the_penalty_of_a_vector_is_a_quadratic_form_near_zero(Q, theta, kappa):
    """So it is twice differentiable there, although α* is not."""
    _, Omega, alpha = theta
    small = 1e-4 * alpha / max(1, np.abs(alpha).max())
    quadratic = Q.slant_derivatives(0.0, kappa)[1] * small @ correlations(Omega) @ small
    assert_allclose(subtracted(Q, Omega, [small], kappa), quadratic, rtol=1e-6, atol=1e-14)


@every_penalty
@given(alpha=st.floats(0.01, 1e3), kappa=kappas)
def test_even_in_alpha_with_an_odd_slope(Q, alpha, kappa):
    h = 1e-5 * alpha
    slope = 2 * alpha * Q.slant_derivatives(alpha**2, kappa)[1]
    for sign in (-1, 1):
        up, down = Q((sign * alpha + h) ** 2, kappa), Q((sign * alpha - h) ** 2, kappa)
        assert_allclose((up - down) / (2 * h), sign * slope, rtol=1e-8)


@pytest.mark.parametrize("Q", BUILT_IN, ids=lambda Q: Q.name)
@given(s=squares, kappa=kappas)
def test_analytic_derivatives_against_complex_steps(Q, s, kappa):
    h, k = 1e-20 * (1 + s), 1e-20
    # NumPy's complex log1p loses a small real part, and SciPy's does not.
    with mock.patch.object(np, "log1p", special.log1p):
        by_s = np.imag(Q.derivatives(s + 1j * h, kappa)) / h
        by_kappa = np.imag(Q.derivatives(s, kappa + 1j * k)) / k
    value, Q_s, Q_ss, Q_k, Q_sk, Q_kk = Q.derivatives(s, kappa)
    assert_allclose([Q_s, Q_ss], by_s[:2], rtol=1e-12)
    assert_allclose([Q_k, Q_kk], by_kappa[[0, 3]], rtol=1e-10, atol=1e-13 * value + 1e-280)
    assert_allclose([by_kappa[1], by_s[3]], Q_sk, rtol=1e-10, atol=1e-13 * Q_s)


@pytest.mark.parametrize(
    ("function", "precise"),
    [
        (on_arrays, lambda s, k: (1 + k / (1 + k)) * mp.log1p(2 * s)),
        (on_scalars, lambda s, k: (1 + k / (1 + k)) * mp.log1p(2 * s)),
        (lambda s, nu: np.log1p(1e4 * s), lambda s, k: mp.log1p(1e4 * s)),
        (lambda s, nu: np.log(1 + s * (1 + 1 / nu)), lambda s, k: mp.log1p(s * (1 + k))),
        (lambda s, nu: np.log1p(s) / (1 + 8 / nu), lambda s, k: mp.log1p(s) / (1 + 8 * k)),
        (lambda s, nu: s / 50, lambda s, k: s / 50),
        (lambda s, nu: np.sqrt(1 + s) - 1, lambda s, k: mp.sqrt(1 + s) - 1),
    ],
)
def test_numerical_derivatives_against_mpmath(function, precise):
    Q = resolve_penalty(function, "st")
    for s in (0.0, 1e-9, 1e-4, 0.01, 1.0, 40.0, 1e8, 1e40):
        for kappa in (0.0, 1e-9, 0.002, 0.3, 20.0):
            with mp.workdps(80):
                exact = [float(mp.diff(precise, (s, kappa), order)) for order in ORDERS]
            # A derivative that vanishes is judged against the size of its neighbours.
            length = (exact[0] + 1e-4 * exact[1]) / exact[1]
            size = exact[1] * np.array([length, 1, 1 / length, length, 1, length])
            error = np.abs(np.subtract(Q.derivatives(s, kappa), exact))
            assert (error <= 1e-6 * np.abs(exact) + 1e-5 * size).all(), (s, kappa)


@every_penalty
@given(s=squares, kappa=kappas)
def test_the_methods_agree(Q, s, kappa):
    assert_allclose(Q.slant_derivatives(s, kappa), Q.derivatives(s, kappa)[:3], rtol=1e-7)
    assert_allclose(Q(s, kappa), Q.derivatives(s, kappa)[0], rtol=1e-14, atol=1e-300)


@pytest.mark.parametrize("Q", BUILT_IN, ids=lambda Q: Q.name)
@given(s=squares, kappa=kappas)
def test_the_inverse(Q, s, kappa):
    assert_allclose(Q.inverse(Q(s, kappa), kappa), s, rtol=1e-12, atol=1e-300)
    assert Q.inverse(np.array([0, 1e6, np.inf]), 0.0).tolist() == [0, np.inf, np.inf]


@pytest.mark.parametrize("Q", [*BUILT_IN, *OWN, NO_PENALTY], ids=lambda Q: Q.name)
def test_broadcasting_and_pickling(Q):
    s, kappa = np.array([0, 2, 1e200]), np.array([[0.0], [0.5]])
    assert Q(s, kappa).shape == (2, 3)
    assert np.shape(Q.slant_derivatives(s, kappa)) == (3, 2, 3)
    assert np.shape(Q.derivatives(s[:0], 0.5)) == (6, 0)
    assert_allclose(np.array(Q.derivatives(s, kappa))[:, 1, 1], Q.derivatives(2.0, 0.5), rtol=1e-7)
    copy = pickle.loads(pickle.dumps(Q))
    assert copy == Q and hash(copy) == hash(Q) and resolve_penalty(Q) is Q
    assert (copy(s, kappa) == Q(s, kappa)).all()


def test_different_penalties_are_different_keys():
    lambdas = [resolve_penalty(lambda s, nu, c=c: c * s) for c in (1, 2)]
    assert len({*BUILT_IN, *OWN, *lambdas, NO_PENALTY}) == 9


def test_no_penalty():
    assert not np.any(NO_PENALTY.derivatives(np.array([0, 1e300]), 0.2))


@pytest.mark.parametrize("c", [1, 1e-6])
def test_a_function_that_misreads_arrays_is_called_on_scalars(c):
    Q = resolve_penalty(lambda s, nu: np.log1p(s) * (1 + c / np.min(nu)), "st")
    assert_allclose(Q(1.0, np.array([0, 1])), [math.log(2), (1 + c) * math.log(2)])


def test_a_function_of_arrays_only_is_accepted():
    assert resolve_penalty(lambda s, nu: s.clip(0) / 2)(3.0, 0.0) == 1.5


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda s, nu: 1 + s, ValueError, "be 0 at"),
        (lambda s, nu: -s, ValueError, "not be negative"),
        (lambda s, nu: np.log1p(s) - 1.1 * s / (1 + s), ValueError, "not be negative"),
        (lambda s, nu: np.log(s), ValueError, "be finite"),
        (lambda s, nu: math.expm1(s), ValueError, "be finite"),
        (lambda s, nu: s * (nu + 2) / (nu + 1), ValueError, "nu=inf"),
        (lambda s, nu: s * (nu - 1 if nu < 5 else 1), ValueError, "not be negative"),
        (lambda s, nu: s / (1 + s * s), ValueError, "increase"),
        (lambda s, nu: np.arctan(s), ValueError, "without bound"),
        (lambda s, nu: 0.0, ValueError, "without bound"),
        (lambda s, nu: np.sqrt(s), ValueError, "twice differentiable"),
        (lambda s, nu: s * math.log(s), ValueError, "failed with"),
        (lambda s: s, TypeError, r"Q\(alpha_star2, nu\)"),
        (lambda s, nu: None, TypeError, "must return a number"),
        ("firth", ValueError, "'paper', 'exact', 'corrected'"),
        ("bayes-branco", ValueError, "not defined for the skew-t"),
        (None, TypeError, "a name or a function"),
    ],
)
def test_refusals(function, error, message):
    with pytest.raises(error, match=message):
        resolve_penalty(function, "st")


@pytest.mark.parametrize(
    ("function", "quoted"),
    [
        (lambda s, nu: s + (nu == 4), "but Q(0, 4) = 1."),
        (lambda s, nu: np.minimum(s, 7), "but Q(1e+20, inf) = 7 and Q(1e+30, inf) = 7."),
        (lambda s, nu: np.sqrt(s), "but Q(1e-10, inf) = 1e-05 and Q(1e-09, inf) = 3.16228e-05."),
    ],
)
def test_a_refusal_quotes_the_values_at_fault(function, quoted):
    with pytest.raises(ValueError, match=re.escape(quoted)):
        resolve_penalty(function, "st")


@pytest.mark.parametrize("low", np.geomspace(0.01, 90, 12))
def test_a_fault_over_any_decade_of_nu_is_found(low):
    with pytest.raises(ValueError, match="not be negative"):
        resolve_penalty(lambda s, nu: -s if low <= nu <= 10 * low else s, "st")


@pytest.mark.parametrize(
    "function",
    [
        lambda s, nu: np.log1p(s * s),
        lambda s, nu: (min(s, 1e3) + max(s - 1e9, 0)) * (1 + s) / 3 * (3 / (1 + s)),
    ],
    ids=["flat at zero", "level for a while, with rounding errors"],
)
def test_a_penalty_need_not_rise_at_every_point(function):
    assert resolve_penalty(function)(2.0, 0.0) == pytest.approx(function(2.0, math.inf))


@pytest.mark.parametrize("nu", [*np.geomspace(0.05, 300, 16), 1e-4, 0.008, 1e4, 1e9, math.inf])
def test_coefficients_against_their_integrals(nu):
    e1, e2 = (float(e(nu, dps=12, corrected=True)) for e in (derive.e1nu, derive.e2nu))
    for name, factor in [("corrected", 1), ("exact", (1 + 1 / (nu + 1)) ** 2)]:
        expected = [factor * e1, factor * e2, 1 / (4 * factor * e2), e2 / e1]
        assert_allclose(penalty_coefficients(nu, name), expected, rtol=1e-10)


@given(nu=st.floats(0.05, 1e12))
def test_the_papers_closed_form(nu):
    e1 = (nu + 2) * (nu + 3) / (3 * (nu + 1) ** 2)
    e2 = 0.2854166 * (1 + 4 / (nu + 0.5772157))
    assert_allclose(penalty_coefficients(nu), [e1, e2, 1 / (4 * e2), e2 / e1], rtol=2e-7)


@pytest.mark.parametrize("Q", BUILT_IN[:3], ids=lambda Q: Q.name)
@given(s=squares, nu=st.floats(min_value=0.05))
def test_the_penalty_uses_the_public_coefficients(Q, s, nu):
    _, _, c1, c2 = penalty_coefficients(nu, Q.name)
    assert_allclose(Q(s, 1 / nu), c1 * math.log1p(c2 * s), rtol=1e-14, atol=1e-300)
    assert penalty_coefficients(penalty=Q.name) == penalty_coefficients()


def test_bayes_branco_integrates_their_adjustment():
    alpha = np.linspace(-9, 9, 7)
    slope = 2 * alpha * resolve_penalty("bayes-branco").slant_derivatives(alpha**2, 0.0)[1]
    assert_allclose(slope, 1.5 * alpha / (1 + 8 * alpha**2 / np.pi**2), rtol=1e-14)
    e1, e2, c1, c2 = penalty_coefficients(penalty="bayes-branco")
    assert_allclose(slope, alpha / (2 * (e1 + e2 * alpha**2)), rtol=1e-14)
    assert_allclose(slope, 2 * c1 * c2 * alpha / (1 + c2 * alpha**2), rtol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ((0,), ValueError),
        ((-math.inf,), ValueError),
        ((math.nan,), ValueError),
        (("4",), TypeError),
        (([4, 5],), TypeError),
        ((1, "bayes-branco"), ValueError),
        ((4, "bayes-branco"), ValueError),
        ((4, on_arrays), TypeError),
    ],
)
def test_bad_arguments_to_penalty_coefficients(arguments, error):
    with pytest.raises(error, match=r"nu must|penalty"):
        penalty_coefficients(*arguments)
