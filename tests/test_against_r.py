"""Univariate fits beside those of R's sn, on the bundled data.

data/selm.R holds the calls, ``selm(formula, family, data, method)`` and then ``coef``, ``vcov`` and
``logLik``; data/selm.csv holds their results. R makes one climb, so not every fit is comparable.
"""

import itertools
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mpmath import mp
from numpy.testing import assert_allclose

import skewpen

RECORDED = pd.read_csv(Path(__file__).parent / "data" / "selm.csv", comment="#")
R = dict(iter(RECORDED.groupby(["data", "formula", "family", "method"], sort=False)))

# Here sn's standard errors are off by more than 1e-3, and a 40-digit Hessian is the judge.
DISPUTED = [
    ("frontier", "y ~ 1", "ST", "MPLE"),
    ("engel", "foodexp ~ 1", "ST", "MLE"),
    ("engel", "log(foodexp) ~ log(income)", "ST", "MPLE"),
    ("statecrime", "violent ~ 1", "ST", "MLE"),
    ("statecrime", "hs_grad ~ 1", "ST", "MPLE"),
]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=" ".join)


@cache
def ours(case):
    data, formula, family, method = case
    with warnings.catch_warnings(action="ignore", category=skewpen.BoundaryWarning):
        return skewpen.fit_formula(
            formula, skewpen.datasets.load(data), family=family, method=method
        )


def theirs(case, kind="DP"):
    return R[case][R[case].kind == kind].set_index("name")


def is_interior(case):
    """Whether R stopped short of every limit, and off the singular point α = 0."""
    found = theirs(case).estimate
    return 1e-3 < abs(found["alpha"]) < 180 and found.get("nu", 0) < 1000


# R's climb ends on a lower hill, or short of the top.
LOWER = [
    ("engel", "log(foodexp) ~ 1", "ST", "MPLE"),  # at ν = 871, on the way to infinity
    ("engel", "income ~ 1", "SN", "MLE"),
    ("stackloss", "STACKLOSS ~ AIRFLOW", "ST", "MPLE"),
    ("stackloss", "STACKLOSS ~ AIRFLOW", "ST", "MLE"),
    ("stackloss", "STACKLOSS ~ AIRFLOW + WATERTEMP + ACIDCONC", "SN", "MLE"),
    ("statecrime", "murder ~ 1", "ST", "MLE"),
    ("statecrime", "log(violent) ~ poverty + single + urban", "SN", "MLE"),
    ("statecrime", "log(violent) ~ poverty + single + urban", "ST", "MPLE"),
    ("statecrime", "log(violent) ~ poverty + single + urban", "ST", "MLE"),
]
SHARED = [case for case in R if is_interior(case) and case not in LOWER]


def test_every_data_set_and_kind_of_model_is_compared():
    assert len({data for data, *_ in SHARED}) == 5
    assert len({(formula.endswith("~ 1"), *rest) for _, formula, *rest in SHARED}) == 8


@each(R)
def test_our_maximum_is_never_lower(case):
    # At one and the same estimate, sn's ℓp and ours differ by up to about 2e-6.
    margin = 1e-3 if case in LOWER else -1e-5
    assert ours(case).converged
    assert ours(case).penalized_loglik > R[case].height.iloc[0] + margin


@each(SHARED)
def test_direct_parameters(case):
    fit, r = ours(case), theirs(case)
    assert fit.penalized_loglik == pytest.approx(r.height.iloc[0], abs=1e-5)
    assert_allclose(fit.params, r.estimate, 1e-3)
    if case not in DISPUTED:
        assert_allclose(fit.bse, r.se, 1e-3)


@each([case for case in SHARED if len(theirs(case, "CP"))])
def test_centred_parameters(case):
    centred, r = ours(case).centred(), theirs(case, "CP")
    assert_allclose(centred.estimate, r.estimate, 1e-3)
    if case not in DISPUTED:
        assert_allclose(centred.se, r.se, 1e-3)


def penalized_loglik(theta, y, X, penalized):
    """The skew-t's ℓp, from its definition."""
    *beta, omega, alpha, nu = theta
    total = len(y) * (mp.log(2 / omega) - mp.log(mp.sqrt(nu) * mp.beta(nu / 2, 0.5)))
    for response, row in zip(y, X, strict=True):
        z = (response - mp.fdot(row, beta)) / omega
        share = (alpha * z) ** 2 / (nu + z**2 + (alpha * z) ** 2)
        within = mp.betainc(0.5, (nu + 1) / 2, 0, share, regularized=True)
        total += mp.log((1 + mp.sign(alpha * z) * within) / 2)
        total -= (nu + 1) / 2 * mp.log1p(z**2 / nu)
    e1 = (nu + 2) * (nu + 3) / (3 * (nu + 1) ** 2)
    e2 = mp.mpf("0.2854166") * (1 + 4 / (nu + mp.euler))
    return total - penalized * mp.log1p(e2 / e1 * alpha**2) / (4 * e2)


def centred_parameters(theta):
    """The skew-t's mean, slopes, s.d., skewness and excess kurtosis, from its raw moments."""
    xi, *slopes, omega, alpha, nu = theta
    delta = alpha / mp.sqrt(1 + alpha**2)
    normal = [mp.sqrt(2 / mp.pi) * delta, 1, mp.sqrt(2 / mp.pi) * delta * (3 - delta**2), 3]
    m1, m2, m3, m4 = (
        m * (nu / 2) ** (k / 2) * mp.gamma((nu - k) / 2) / mp.gamma(nu / 2)
        for k, m in enumerate(normal, 1)
    )
    variance = m2 - m1**2
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
    return mp.matrix([xi + omega * m1, *slopes, omega * mp.sqrt(variance), skewness, kurtosis])


@mp.workdps(40)
def precise_errors(case):
    """Direct and centred standard errors at our estimate, by differences with a step of 1e-12."""
    data = skewpen.datasets.load(case[0])
    y, x = (data.eval(side).squeeze() if side != " 1" else None for side in case[1].split("~"))
    X = [[1]] * len(y) if x is None else [[1, value] for value in x]
    theta, h = [mp.mpf(value) for value in ours(case).params], mp.mpf("1e-12")

    def moved(*steps):
        return [value + h * steps.count(i) for i, value in enumerate(theta)]

    @cache
    def height(*steps):
        return penalized_loglik(moved(*steps), y, X, case[3] == "MPLE")

    size = len(theta)
    hessian, jacobian = mp.matrix(size), mp.matrix(size)
    for i, j in itertools.combinations_with_replacement(range(size), 2):
        hessian[i, j] = hessian[j, i] = (height(i, j) - height(i) - height(j) + height()) / h**2
    for i in range(size):
        jacobian[:, i] = (centred_parameters(moved(i)) - centred_parameters(theta)) / h
    direct = -(hessian**-1)
    return [
        np.sqrt([float(covariance[i, i]) for i in range(size)])
        for covariance in (direct, jacobian * direct * jacobian.T)
    ]


@each(DISPUTED)
def test_where_the_standard_errors_differ_ours_are_right(case):
    direct, centred = precise_errors(case)
    assert_allclose(ours(case).bse, direct, 1e-5)
    assert_allclose(ours(case).centred().se, centred, 1e-5)
    assert not np.allclose(theirs(case).se, direct, 1e-3, 0)
