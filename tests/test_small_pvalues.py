"""P-values far below what random draws resolve."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles import quiet_fit
from scipy import stats

from skewpen import datasets, fit, fit_formula, skewnorm, skewt
from skewpen._inference.from_draws import _sampled_pvalue
from skewpen._inference.methods import Hypothesis, Randomness

NORMAL = {"fixed": {"alpha": 0}}


def regression(n, p, strength):
    rng = np.random.default_rng([n, p])
    X = rng.normal(size=(n, p))
    return strength * X[:, 0] + rng.normal(size=n), X


def fisher(y, X, held):
    full, reduced = (
        np.linalg.lstsq(np.c_[np.ones(len(y)), columns], y)[1].item()
        for columns in (X, X[:, held:])
    )
    df = len(y) - X.shape[1] - 1
    return stats.f.sf((reduced / full - 1) * df / held, held, df)


@pytest.mark.parametrize(("n", "p"), [(6, 2), (20, 3), (200, 40), (900, 2), (3000, 300)])
@pytest.mark.parametrize("t", [1, 4, 12])
def test_a_normal_regression_has_students_and_fishers(n, p, t):
    y, X = regression(n, p, t / n**0.5 * (1 + 3000 / n**2))
    found = fit(y, X, **NORMAL)
    for held in 1, p:
        pvalue = found.test({f"x{j + 1}": 0 for j in range(held)}).pvalue
        assert 0.5 < pvalue / fisher(y, X, held) < 2


@pytest.mark.parametrize("held", [1, 3])
@pytest.mark.parametrize(("n", "strength"), [(10, 5), (10, 1e4), (40, 0.7), (40, 6), (300, 0.8)])
def test_the_continuation_of_the_draws_finds_them_too(n, strength, held):
    y, X = regression(n, 3, strength)
    inference = fit(y, X, **NORMAL)._inference
    null = Hypothesis({inference.solution.parameter(f"x{j + 1}"): 0 for j in range(held)}, np.nan)
    assert 0.5 < _sampled_pvalue(inference, null, Randomness(0)) / fisher(y, X, held) < 2


def test_several_normal_responses():
    y, X = regression(40, 2, 3)
    found = fit(np.c_[y, y + np.random.default_rng(0).normal(size=40)], X, **NORMAL)
    assert 0.5 < found.table().pvalue["x1[y1]"] / fisher(y, X, 1) < 2


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
def test_engels_slope():
    found = fit_formula("np.log(foodexp) ~ np.log(income)", datasets.load("engel"))
    by_chi2 = found.test("np.log(income)", method="profile")
    assert by_chi2.method == "chi2" and by_chi2.pvalue == pytest.approx(2e-113, rel=0.25, abs=0)
    assert (
        by_chi2.pvalue
        < found.test("np.log(income)").pvalue
        == found.table().pvalue.iloc[1]
        < 1e-100
    )


@pytest.mark.parametrize("options", [{}, {"family": "st"}, {"rounded": 0.1}, {"method": "mle"}])
def test_they_fall_as_the_value_recedes(options):
    x = np.linspace(0, 1, 80)
    found = quiet_fit(skewnorm.rvs(3, x, size=80, random_state=1).round(1), x, **options)
    pvalues = [found.test(x1=slope).pvalue for slope in 1.3 + np.geomspace(0.1, 300, 25)]
    assert np.all(np.diff(pvalues) < 0) and pvalues[-1] < 1e-100


@pytest.mark.parametrize(
    "test",
    [
        lambda y: fit(y).test(alpha=0),
        lambda y: quiet_fit(y, np.arange(len(y)) % 2).test(alpha=0),
        lambda y: fit(np.c_[y, np.cos(np.arange(len(y)))]).test({"alpha": 0}, draws=39),
        lambda y: fit(y, family="st").test(nu=np.inf),
        lambda y: fit(y, family="st").test({"alpha": 0, "nu": np.inf}, draws=39),
    ],
)
def test_they_fall_as_the_sample_grows(test):
    y = skewt.rvs(5, 3, size=600, random_state=0)
    few, many = test(y[:150]).pvalue, test(y).pvalue
    assert 0 < many < few * 1e-6 and few < 1e-3


def test_the_penalty_alone_does_not_reject_a_huge_slant():
    assert fit(datasets.load("frontier").y, family="st").test(alpha=1e10).pvalue > 1e-3


def test_each_method_agrees_with_its_own_interval():
    found = fit(datasets.load("statecrime").violent)
    for method in "integrated", "calibrated", "profile", "wald":
        lower = found.conf_int("alpha", method=method).lower.item()
        assert found.test({"alpha": lower}, method=method).pvalue == pytest.approx(0.05, abs=0.004)


def test_walds_joint_test():
    found = fit(*regression(100, 3, 0.2), family="st", fixed={"nu": 5})
    names = ["x1", "x3", "omega"]
    miss = found.params[names] - [0, 0, 1]
    chi2 = miss @ np.linalg.solve(found.cov_params().loc[names, names], miss)
    result = found.test({"x1": 0, "x3": 0, "omega": 1}, method="wald")
    assert result.method == "wald" and result.pvalue == pytest.approx(stats.chi2.sf(chi2, 3))


def test_a_bound_prints_as_one_and_is_a_number():
    result = fit(np.exp(np.linspace(0, 9, 80))).goodness_of_fit(draws=19)
    p = result.pvalue
    for text in (
        str(p),
        repr(p),
        f"{p}",
        f"{p:.3f}",
        str(result),
        str(tuple(result)),
        str(result._asdict()),
    ):
        assert "<=0.05" in text
    assert p == 0.05 == json.loads(json.dumps(p)) == pd.Series([p]).item()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("family", ["sn", "st"])
def test_an_estimate_on_an_edge_is_inside_its_interval(sign, family):
    found = quiet_fit(sign * datasets.load("frontier").y, family=family, method="mle")
    tables = found.table(), found.estimate("skewness"), found.estimate("mode")
    assert all(table.estimate.between(table.lower, table.upper).all() for table in tables)
    assert found.alpha == sign * np.inf and found.test(alpha=sign * 1e9).pvalue > 0.5


def test_a_fit_on_the_floor_is_inside_its_intervals():
    rng = np.random.default_rng(2)
    y = stats.skewnorm.rvs(5, size=20, random_state=rng)
    found = quiet_fit(y, rng.normal(size=(20, 3)), family="st")
    assert found.conf_int("omega").lower.item() <= found.omega < 0.01
    assert found.test(omega=found.omega).pvalue == 1
