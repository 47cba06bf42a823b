"""With log=True the model is that of log y, and the answers are in the units of y."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import skewpen
from skewpen import SkewpenWarning, compare, fit, fit_formula, fit_many, plots

ENGEL, LIMITS = skewpen.datasets.load("engel"), ["estimate", "lower", "upper"]
Y = ENGEL.income
intervals = pd.arrays.IntervalArray.from_arrays


def test_a_log_normal_is_scipys():
    found, (s, _, scale) = fit(Y, log=True, fixed={"alpha": 0}), stats.lognorm.fit(Y, floc=0)
    law = stats.lognorm(s, scale=scale)
    assert found.loglik == pytest.approx(law.logpdf(Y).sum())
    assert found.aic == pytest.approx(4 - 2 * law.logpdf(Y).sum())
    assert_allclose(found.fittedvalues, scale)
    assert_allclose(found.predict(), law.mean())
    assert found.profile("xi", [found.xi]).penalized_loglik.item() == pytest.approx(found.loglik)


@pytest.mark.parametrize("y", [Y, 1 / Y])
def test_quantities_are_those_of_the_density(y):
    found = fit(y / y.median(), log=True)

    def pdf(v):
        return stats.skewnorm.pdf(np.log(v), found.alpha, found.xi, found.omega) / v

    def mean(function, low=0, high=100):
        return integrate.quad(lambda v: function(v) * pdf(v), low, high, epsabs=0, limit=200)[0]

    low, high = np.exp(stats.skewnorm.ppf([0.1, 0.95], found.alpha, found.xi, found.omega))
    centre = mean(float)
    sd = mean(lambda v: (v - centre) ** 2) ** 0.5
    for question, expected in {
        ("mean",): centre,
        ("sd",): sd,
        ("skewness",): mean(lambda v: (v - centre) ** 3) / sd**3,
        ("mode",): optimize.minimize_scalar(lambda v: -pdf(v), bounds=(0.1, 3)).x,
        ("shortfall", 0.1): mean(float, high=low) / 0.1,
        ("shortfall", 0.95): mean(float, low=high) / 0.05,
        ("cdf", low): 0.1,
        (lambda dist: dist.std(),): sd,
    }.items():
        estimate, lower, upper = found.estimate(*question)[LIMITS].iloc[0]
        assert estimate == pytest.approx(expected, rel=1e-4) and lower < estimate < upper
    assert found.estimate("sf", [-1, 0]).lower.tolist() == [1, 1]


@pytest.mark.parametrize("family", ["sn", "st"])
def test_a_regression_is_that_of_the_logarithm(family):
    options, new = {"scale": "~ np.log(income)", "family": family}, ENGEL[:2]
    ours = fit_formula("foodexp ~ np.log(income)", ENGEL, log=True, **options)
    theirs = fit_formula("np.log(foodexp) ~ np.log(income)", ENGEL, **options)
    ours = pickle.loads(pickle.dumps(ours))
    assert_allclose(ours.params, theirs.params)
    assert_allclose(ours.resid, theirs.resid)
    assert_allclose(ours.zscores(new), theirs.zscores(new))
    assert ours.dist.ppf(0.9) == pytest.approx(np.exp(theirs.dist.ppf(0.9)))
    for call in (
        lambda found: found.estimate("quantile", 0.9, new)[LIMITS],
        lambda found: found.predict(new, level=0.9)[LIMITS[1:]],
    ):
        assert_allclose(call(ours), np.exp(call(theirs)))


def test_intervals_and_rounding_are_in_the_units_of_y():
    counts = np.repeat(range(8), [20, 45, 30, 15, 8, 4, 2, 1])
    found = fit(counts, rounded=1, log=True)
    expected = np.log(found.dist.cdf(counts + 0.5) - found.dist.cdf(counts - 0.5)).sum()
    for y in intervals((counts - 0.5).clip(0), counts + 0.5), intervals(counts - 0.5, counts + 0.5):
        assert fit(y, log=True).loglik == pytest.approx(expected)
    assert found.loglik == pytest.approx(expected)
    assert_allclose(found.zscores(counts[[0, -1]]), found.zscores()[[0, -1]])


def test_a_log_skew_t_has_no_mean_and_says_so():
    found = fit(Y, log=True, family="st")
    for question in ("mean",), ("sd",), ("skewness",), ("mode",), ("shortfall", [0.1, 0.9]):
        with pytest.raises(ValueError, match="log-skew-t has no"):
            found.estimate(*question)
    with pytest.raises(ValueError, match="log-skew-t has no finite mean"):
        found.predict()
    assert fit(Y, log=True, family="st", fixed={"nu": 50}).dist.mean() == np.inf


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match=r"row 2 is -1, and 1 more.*detection limit"):
        fit([3, np.nan, -1, 0, 5, 6], log=True, nan_policy="omit")
    with pytest.raises(ValueError, match="single response"):
        fit(ENGEL, log=True)
    with pytest.raises(TypeError, match="True or False"):
        fit(Y, log="both")


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")  # Engel's data need a varying scale
def test_no_rows_and_remote_rows_give_no_error():
    assert not len(fit(Y, log=True).zscores([]))
    with pytest.warns(SkewpenWarning, match="extrapolations"):
        assert fit(ENGEL.foodexp, Y, log=True).predict([1e9], level=0.9).upper.item() == np.inf


def test_a_wide_range_gets_a_logarithmic_axis():
    found = fit((Y / 1000) ** 5, log=True)
    ax = plots.density(found, Figure().subplots())
    x, height = ax.lines[0].get_data()
    assert ax.get_xscale() == "log"
    assert_allclose(height, x * found.dist.pdf(x))


def test_many_fits_agree_with_one():
    samples = np.array([Y[:50], Y[50:100], Y[100:150] - 1000])
    with pytest.warns(skewpen.SkewpenWarning, match="1 could not be fitted"):
        table = fit_many(samples, log=True)
    assert_allclose(table.loglik[:2], [fit(y, log=True).loglik for y in samples[:2]])
    assert "positive" in table.error[2]


def test_compare_ranks_both_scales():
    table = compare(Y, log="both")
    assert len(table) == 8 and table.aic["log-skew-normal"] == fit(Y, log=True).aic
    assert table.aic["log-normal"] == compare(Y, log=True).aic["log-normal"] < table.aic["normal"]


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")  # Engel's data need a varying scale
def test_plots_are_in_the_units_of_y():
    found, (left, right) = fit(Y, log=True), Figure().subplots(1, 2)
    x, height = plots.density(found, left).lines[0].get_data()
    assert_allclose(height, stats.skewnorm.pdf(np.log(x), *found.params.iloc[[2, 0, 1]]) / x)
    band = left.collections[0].get_paths()[0].vertices[:, 1]
    assert height.max() < band.max() < 1.5 * height.max()
    chart = fit_formula("foodexp ~ np.log(income)", ENGEL, log=True)
    x, median = plots.centiles(chart, right, quantiles=0.5, level=None).lines[0].get_data()
    assert_allclose(median, chart.predict({"income": x}, quantiles=0.5)[0.5])
    assert_allclose(np.sort(right.collections[0].get_offsets()[:, 1]), np.sort(ENGEL.foodexp))
