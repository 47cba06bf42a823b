"""Differences between rows, sums of responses, and nested models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skewpen
from skewpen import MisfitWarning, compare, fit, fit_formula

LIMITS, NORMAL = ["estimate", "lower", "upper"], {"alpha": 0}
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(120, 2)), columns=["x", "z"]).assign(g=list("abc") * 40)
TABLE["y"] = 5 + TABLE.x + skewpen.skewnorm.rvs(3, size=120, random_state=RNG)
RETURNS = pd.DataFrame(
    skewpen.multivariate_skewt([-3, 1, 0], 6).rvs(200, RNG) @ np.tri(3), columns=list("abc")
)


def test_a_difference_of_normal_means_has_welchs_interval():
    groups = np.arange(60) % 2
    y = np.random.default_rng(1).normal(size=60) * (1 + 2 * groups)
    found = fit(y, groups, scale=groups, fixed=NORMAL)
    ours = found.estimate("mean", X=[0, 1], scale=[0, 1], difference=True)[LIMITS]
    welch = stats.ttest_ind(y[1::2], y[::2], equal_var=False).confidence_interval()
    assert_allclose(ours.loc[1], [np.mean(welch), *welch], atol=0.05 * np.ptp(welch))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "question", [("quantile", [0.1, 0.5]), ("sf", 6), (lambda d: d.std(), None)]
)
def test_a_difference_is_from_the_first_row(question, log):
    found = fit_formula("y ~ x", TABLE, scale="~ x", log=log)
    rows = pd.DataFrame({"x": [0.5, -1, np.nan, 0.5]}, list("pqrs"))
    each = found.estimate(*question, rows).estimate.to_numpy().reshape(4, -1)
    table = found.estimate(*question, rows, difference=True)
    assert_allclose(table.estimate, (each[1:] - each[0]).ravel(), atol=1e-12)
    assert list(table.index.get_level_values(0).unique()) == list("qrs")
    assert np.all((table.lower < table.estimate).loc["q"] & (table.estimate < table.upper).loc["q"])


def test_a_difference_warns_of_a_spread_that_is_not_modelled():
    found = fit_formula("foodexp ~ income", skewpen.datasets.load("engel"))
    with pytest.warns(MisfitWarning, match="spread varies with income"):
        found.estimate("mean", X={"income": [500, 1000]}, difference=True)


def test_a_difference_needs_two_rows():
    for found, X in [
        (fit(TABLE.y), None),
        (fit(TABLE.y, TABLE.x), None),
        (fit(TABLE.y, TABLE.x), [1]),
        (fit(TABLE.y, TABLE.x), [np.nan, 1]),
    ]:
        with pytest.raises(ValueError, match="difference=True"):
            found.estimate("mean", X=X, difference=True)


@pytest.mark.parametrize(
    ("n", "method", "allowed"), [(200, "integrated", 0.12), (40_000, "wald", 1e-3)]
)
def test_a_portfolio_is_a_response_of_another_fit(n, method, allowed):
    returns = pd.DataFrame(skewpen.multivariate_skewt([-3, 1, 0], 6).rvs(n, 1), columns=list("abc"))
    found, w = fit(returns, family="st"), [0.2, -1, 0.5]
    other = fit(returns.assign(b=returns @ w), family="st").estimate("shortfall", 0.05).loc["b"]
    ours = found.estimate("shortfall", 0.05, combination=w)
    assert ours.method.item() == other.method.item() == method
    width = (other.upper - other.lower).item()
    assert_allclose(ours[LIMITS], other[LIMITS], atol=width * allowed)
    law, point = found.dist.affine(w), found.estimate("quantile", 0.05, combination=w).estimate
    assert_allclose([law.ppf(0.05), law.isf(0.95)], point.item())
    assert law.sf(point.item()) == pytest.approx(0.95)


def test_weights_come_in_order_or_by_name():
    found = fit(RETURNS, family="st")
    expected = found.estimate("quantile", 0.1).loc["a"]
    for w in [1, 0, 0], {"a": 1}, pd.Series({"c": 0, "a": 1}), pd.Series([1, 0, 0]):
        assert_allclose(found.estimate("quantile", 0.1, combination=w)[LIMITS], expected[LIMITS])
    for w in [1, 0], [0, 0, 0], [1, np.nan, 0], np.eye(3), {"d": 1}:
        with pytest.raises(ValueError, match=r"\['a', 'b', 'c'\]"):
            found.estimate("mean", combination=w)
    with pytest.raises(ValueError, match="has only one"):
        fit(TABLE.y).estimate("mean", combination=[1])
    with pytest.raises(ValueError, match="one dimension"):
        found.dist.ppf(0.5)


def test_a_portfolio_is_checked_against_its_own_returns():
    heavy = np.random.default_rng(0).standard_t(3, (3000, 2))
    with pytest.warns(MisfitWarning, match="of the combination"):
        fit(heavy).estimate("quantile", 0.25, combination=[1, 1])


@pytest.mark.parametrize(
    ("hypothesis", "df", "location", "scale"),
    [
        (["z", "g"], 3, "x", "x + z"),
        (["g", "g[T.b]", "scale[z]"], 3, "x + z", "x"),
        ("scale[x] = -2 * scale[z]", 1, "x + z + g", "I(z - 2 * x)"),
        (["g", "x = z", "scale[x] = scale[z]"], 4, "I(x + z)", "I(x + z)"),
    ],
)
@pytest.mark.filterwarnings("ignore:The coefficient of x describes only the location")
def test_a_deviance_is_that_of_the_smaller_model(hypothesis, df, location, scale):
    full = fit_formula("y ~ x + z + g", TABLE, scale="~ x + z")
    smaller = fit_formula(f"y ~ {location}", TABLE, scale=f"~ {scale}")
    result, drop = full.test(hypothesis), full.penalized_loglik - smaller.penalized_loglik
    assert result.df == df and result.statistic == pytest.approx(2 * drop, abs=1e-5)


def test_an_equation_stays_within_the_location_or_the_scale():
    with pytest.raises(ValueError, match="can only be set equal to a number"):
        fit_formula("y ~ x", TABLE, scale="~ x").test("x = scale[x]")


def test_an_interval_for_a_term_is_those_of_its_coefficients():
    found = fit_formula("y ~ x + g", TABLE)
    assert found.conf_int("g").equals(found.conf_int(["g[T.b]", "g[T.c]"]))


def test_compare_takes_a_formula_with_the_callers_names():
    power = 2  # noqa: F841
    table = compare(TABLE, formula="y ~ I(x**power)", scale="~ g")
    assert table.aic["skew-t"] == fit_formula("y ~ I(x**2)", TABLE, scale="~ g", family="st").aic


def test_compare_takes_fits_of_the_same_observations_only():
    y = TABLE.y.round(1)
    values, counts = np.unique(y, return_counts=True)
    fits = {"line": fit(y, TABLE.x), "table": fit(values, weights=counts), "log": fit(y, log=True)}
    assert compare(fits).aic.to_dict() == {name: found.aic for name, found in fits.items()}
    for other in fit(y[1:]), fit(np.log(y)), fit(y, rounded=0.1), fit(y.mask(y.index == 7, 5.55)):
        with pytest.raises(ValueError, match="not fitted to the same observations"):
            compare(fits | {"other": other})
    with pytest.raises(TypeError, match="mapping of names to fits"):
        compare(list(fits.values()))


def test_a_term_without_its_interaction_gets_a_warning():
    found = fit_formula("y ~ x * g", TABLE, scale="~ z", fixed=NORMAL)
    with pytest.warns(skewpen.SkewpenWarning, match=r"also in the interaction x:g.*\['g', 'x:g'\]"):
        assert found.test("g").df == 2
    assert (found.test(["g", "x:g"]).df, found.test("x:g").df, found.test("x = 0").df) == (4, 2, 1)
    assert fit_formula("y ~ x", TABLE, scale="~ x", fixed=NORMAL).test("x").df == 1


def test_a_variable_within_a_spline_is_sent_to_its_term():
    found = skewpen.fit_formula("violent ~ bs(urban, df=4)", skewpen.datasets.load("statecrime"))
    with pytest.raises(ValueError, match=r"terms that contain it are \['bs\(urban, df=4\)'\]"):
        found.test("urban")
