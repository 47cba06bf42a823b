"""Firth's adjustment in double precision, against mpmath and its own calculus."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose
from scipy import integrate

from skewpen._derive.skew_t import R_nu
from skewpen._math.firth import firth_adjustment, firth_penalty
from skewpen._math.named_penalties import penalty_coefficients

REFERENCE = json.loads((Path(__file__).parent / "data" / "constants.json").read_text())
every_nu = pytest.mark.parametrize("nu", [0.05, 0.3, 2, 9, 150, 1e7, 1e13, math.inf])


def test_reference_values():
    for alpha, M in REFERENCE["M_SN"].items():
        assert_allclose(firth_adjustment(float(alpha), math.inf)[0], float(M), rtol=1e-11)
    for nu, row in REFERENCE["M_ST"].items():
        for alpha, M in row.items():
            found = firth_adjustment(float(alpha), float(nu))[0]
            assert_allclose(found, float(M["corrected"]), rtol=1e-11)


@pytest.mark.parametrize("nu", [0.05, 0.3, 2, 30, 1e7, 1e13])
@pytest.mark.parametrize("alpha", [0.07, 0.9, 13, 2000])
def test_against_mpmath(alpha, nu):
    with mp.workdps(30):
        root = mp.hypot(1, alpha)
        expected = float(-alpha / (2 * root**2 * R_nu(alpha / root, nu, dps=14)))
    assert_allclose(firth_adjustment(alpha, nu)[0], expected, rtol=1e-11)


def test_the_extension_to_huge_slants():
    with mp.workdps(70):
        root = mp.hypot(1, 1e17)
        expected = float(-1e17 / (2 * root**2 * R_nu(1e17 / root, 0.05, dps=14)))
    assert_allclose(firth_adjustment(1e17, 0.05)[0], expected, rtol=1e-11)


@every_nu
def test_the_two_ends_are_the_corrected_coefficients(nu):
    e1, e2, _, _ = penalty_coefficients(nu, "corrected")
    assert_allclose(firth_adjustment(0.0, nu), [0, -0.5 / e1], rtol=1e-11)
    assert_allclose(firth_adjustment(1e300, nu)[0], -0.5e-300 / e2, rtol=1e-10)
    assert_allclose(firth_penalty(1e-100, nu), 0.25e-200 / e1, rtol=1e-11)


@every_nu
@given(alpha=st.one_of(st.floats(-5, 5), st.floats(-1e12, 1e12)))
def test_symmetry_and_slope(alpha, nu):
    M, slope = firth_adjustment(np.array([alpha, -alpha]), nu)
    assert M[0] == -M[1] and slope[0] == slope[1] and M[0] * alpha <= 0
    assert firth_penalty(alpha, nu) == firth_penalty(-alpha, nu) >= 0
    h = 1e-3 * math.hypot(1, alpha)
    nearby = firth_adjustment(alpha + h * np.array([-2, -1, 1, 2]), nu)[0]
    assert abs(nearby @ [1, -8, 8, -1] / (12 * h) - slope[0]) < 1e-9 / (1 + alpha**2)


@every_nu
@pytest.mark.parametrize("alpha", [0.01, 0.8, 30, 1e9, 1e200])
def test_the_penalty_is_the_integral(alpha, nu):
    def integrand(tau):
        return -firth_adjustment(np.sinh(tau), nu)[0] * np.cosh(tau)

    area = integrate.quad(integrand, 0, math.asinh(alpha), epsabs=0, epsrel=1e-12, limit=200)[0]
    assert_allclose(firth_penalty(alpha, nu), area, rtol=1e-11)


def test_shapes_infinities_and_nan():
    alpha = np.array([[np.inf, -np.inf], [np.nan, 0]])
    assert_allclose(firth_adjustment(alpha, 3)[0], [[0, 0], [np.nan, 0]])
    assert_allclose(firth_penalty(alpha, 3), [[np.inf, np.inf], [np.nan, 0]])


@pytest.mark.parametrize("nu", [0, -1, math.nan])
def test_bad_nu(nu):
    with pytest.raises(ValueError, match="nu must be positive"):
        firth_adjustment(1.0, nu)
