"""Student's density and distribution function on the log scale, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skewpen._math.special import log_t_cdf, log_t_constant, log_t_pdf

NUS = [1e-3, 0.1, 1, 2, 4.5, 19.9, 20, 300, 1e5, 1e10, 1e17, 1e24, 1e26, 1e200]
SIZES = [0, 1e-200, 1e-9, 1e-4, 0.3, 2, 9, 30, 30.001, 45, 1e4, 1e100, 1e160, 1.7e308]


def exact_constant(nu, d):
    with mp.workdps(250):
        nu = mp.mpf(nu)
        return mp.loggamma((nu + d) / 2) - mp.loggamma(nu / 2) - d * mp.log(nu * mp.pi) / 2


def exact_log_pdf(x, nu):
    return exact_constant(nu, 1) - (mp.mpf(nu) + 1) / 2 * mp.log1p(mp.mpf(x) ** 2 / nu)


def exact_log_tail(x, nu):
    x, nu = mp.mpf(x), mp.mpf(nu)
    if x < 1:
        body = mp.quad(lambda u: mp.exp(-(nu + 1) / 2 * mp.log1p((u * x) ** 2 / nu)), [0, 1])
        return mp.log(0.5 - x * body * mp.exp(exact_constant(nu, 1)))
    # The density's integral, in the variable s = ν/2 · log((ν + t²) / (ν + x²)).
    start = mp.log1p(x**2 / nu)
    area = mp.quad(
        lambda s: mp.exp(-s) / mp.sqrt(mp.expm1(-start - 2 * s / nu) / mp.expm1(-start)),
        [0, min(nu, 0.5), 1, 10, 80],
    )
    return exact_constant(nu, 1) - nu / 2 * start + mp.log(area / mp.sqrt(-nu * mp.expm1(-start)))


@pytest.mark.parametrize("d", [1, 2, 3, 10, 101])
def test_constant(d):
    exact = [float(exact_constant(nu, d)) for nu in NUS]
    assert_allclose(log_t_constant(NUS, d), exact, rtol=1e-14)
    assert_allclose(log_t_constant(np.inf, d), -d / 2 * np.log(2 * np.pi), rtol=1e-15)


@pytest.mark.parametrize("nu", NUS)
def test_against_mpmath(nu):
    x = np.array(SIZES)
    with mp.workdps(22):
        density = [float(exact_log_pdf(size, nu)) for size in SIZES]
        tails = [exact_log_tail(size, nu) for size in SIZES]
        bodies = [float(mp.log1p(-mp.exp(max(tail, -800)))) for tail in tails]
    assert_allclose(log_t_pdf(x, nu), density, rtol=1e-14)
    assert_allclose(log_t_cdf(-x, nu), [float(tail) for tail in tails], rtol=1e-14)
    assert_allclose(log_t_cdf(x, nu), bodies, rtol=1e-12, atol=1e-300)


def test_limits_and_broadcasting():
    x = np.array([-np.inf, -50, -1, 0, 40, np.inf, np.nan])
    nu = np.array([[0.5], [1], [1e30], [np.inf]])
    assert_allclose(log_t_cdf(x, nu)[-1], stats.norm.logcdf(x), rtol=1e-15)
    assert_allclose(log_t_pdf(x, nu)[-1], stats.norm.logpdf(x), rtol=1e-15)
    assert_array_equal(log_t_cdf(x, nu)[:, [0, -2, -1]], [[-np.inf, 0, np.nan]] * 4)
    assert_array_equal(log_t_pdf(x, nu)[:, [0, -2, -1]], [[-np.inf, -np.inf, np.nan]] * 4)
    assert_array_equal(log_t_cdf(x, nu), np.vectorize(log_t_cdf)(x, nu))
