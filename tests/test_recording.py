"""What was recorded: rounding, bins, ends, ties, and the fits and integrals that they allow."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from skewpen import SkewpenWarning, compare, datasets, fit, fit_formula, fit_many, plots, skewnorm

between, inf = pd.arrays.IntervalArray.from_arrays, np.inf


def evenly(dist, n):
    return dist.ppf((np.arange(n) + 0.5) / n)


COUNTS = pd.DataFrame({"y": evenly(stats.lognorm(0.4, scale=20), 300).round()})
COUNTS["size"] = 1.37 + np.arange(300) % 7 / 10


@pytest.mark.parametrize(
    ("left", "function"),
    [
        ("np.log(y)", np.log),
        ("np.sqrt(y)", np.sqrt),
        ("I(-1 / y)", lambda y: -1 / y),
        ("I(100 - y)", lambda y: 100 - y),
        ("I(10 * y)", lambda y: 10 * y),
        ("center(y)", lambda y: y - COUNTS.y.mean()),
        ("np.log(y / size)", lambda y: np.log(y / COUNTS["size"])),
    ],
)
def test_the_ends_go_through_a_formulas_function(left, function):
    ends = COUNTS.y - 0.5, COUNTS.y + 0.5
    expected = fit(between(*np.sort([function(end) for end in ends], 0)))
    for found in (
        fit_formula(f"{left} ~ 1", COUNTS, rounded=1),
        fit_formula(f"{left} ~ 1", COUNTS.assign(y=between(*ends))),
    ):
        assert found.loglik == pytest.approx(expected.loglik, abs=1e-6)
        assert_allclose(found.params, expected.params, rtol=1e-4, atol=1e-6)


def test_a_rounded_log_normal_has_its_percentile():
    found = fit_formula("np.log(y) ~ 1", COUNTS, rounded=1)
    assert np.exp(found.dist.ppf(0.975)) == pytest.approx(20 * np.exp(0.4 * 1.96), rel=0.01)


def test_a_response_that_is_itself_on_the_step():
    table = COUNTS.assign(before=np.arange(300) % 5, after=COUNTS.y + np.arange(300) % 5)
    expected = fit(COUNTS.y, rounded=1).params
    assert_allclose(fit_formula("I(after - before) ~ 1", table, rounded=1).params, expected)
    assert_allclose(
        fit_formula(
            "np.round(y) ~ 1", {"y": COUNTS.y + 0.3 - COUNTS["size"] / 5}, rounded=1
        ).params,
        expected,
    )


@pytest.mark.parametrize(
    "left",
    [
        "np.round(y / 2)",
        "np.floor(y / 3)",
        "I(y // 2)",
        "np.round(y)",
        "y.astype(int)",
        "I(y - y.min())",
        "np.minimum(y, 40)",
        "np.abs(y - 8)",
        "I((y + other) / 2)",
        "I((2 * y + other) / 3)",
        "np.maximum(y, other)",
    ],
)
def test_a_response_that_follows_no_one_column_is_itself_rounded(left):
    table = COUNTS.assign(other=3 + np.arange(300) % 11)
    values = eval(left, {"np": np, "I": np.asarray, **table})
    with warnings.catch_warnings(action="ignore", category=SkewpenWarning):  # some are off the step
        found, expected = fit_formula(f"{left} ~ 1", table, rounded=1), fit(values, rounded=1)
    assert_allclose(found.params, expected.params, atol=1e-6)
    assert_allclose(found.zscores(), expected.zscores(), atol=1e-6)


@pytest.mark.parametrize("left", ["I(y / 10)", "I(100 - y)", "I(1.8 * y + 32)", "I(y - size)"])
def test_rounded_values_in_other_units_have_numbers_for_residuals(left):
    found = fit_formula(f"{left} ~ 1", COUNTS, rounded=1)
    assert_allclose(found.resid, eval(left, {"I": np.asarray, **COUNTS}) - found.xi, atol=1e-9)


@pytest.mark.parametrize(
    ("left", "message"),
    [
        ("np.sqrt(np.abs(y - 20))", "monotone"),
        ("np.sin(y)", "monotone"),
        ("np.log(np.round(y / 4))", "takes discrete values"),
        ("np.sqrt(np.floor(y / 3))", "takes discrete values"),
        ("np.log(y / other)", "one column of the data"),
        ("np.log(y - 20)", "no finite end in row 0"),
    ],
)
def test_a_function_that_has_no_intervals(left, message):
    with pytest.raises(ValueError, match=message):
        fit_formula(f"{left} ~ 1", COUNTS.assign(other=3 + np.arange(300) % 4), rounded=1)


def test_values_off_their_step():
    y = evenly(stats.skewnorm(4, 10, 1), 500).round(2)
    with pytest.warns(SkewpenWarning, match="not a number of decimals"):
        assert "decimals" in " ".join(fit(y, rounded=2).summary().notes)
    with pytest.warns(SkewpenWarning, match="1 had values that are not whole steps.*first being 1"):
        fit_many([(y * 5).round() * 2, y], rounded=2)
    fit(np.floor(y * 2) / 2 + 0.25, rounded=0.5)  # midpoints
    fit((COUNTS.y * 2.54).round(1), rounded=2.54)  # inches


@pytest.mark.parametrize("sign", [1, -1])
def test_an_open_end_meets_the_rounded_values(sign):
    k = evenly(stats.norm(3.3, 1.2), 3000).round()
    ends = np.sort(sign * np.array([k.clip(max=5), np.where(k >= 5, inf, k)]), 0)
    law = fit(between(*ends), rounded=1).dist
    assert_allclose([sign * law.mean(), law.std()], [3.3, 1.2], atol=0.01)
    ends = np.sort(sign * np.array([k.clip(max=4), np.where(k > 4, inf, k)]), 0)
    with pytest.warns(SkewpenWarning, match=f"censor them at {sign * 4.5}"):
        fit(between(*ends), rounded=1)


def test_labels_that_pandas_rounded():
    y, edges = evenly(stats.skewnorm(4, 25, 0.004), 5000), 24.9965 + 0.0015 * np.arange(15)
    for call in (
        lambda: fit(pd.cut(y, edges)),
        lambda: fit(pd.qcut(y, 5)),
        lambda: fit_formula("np.log(y) ~ 1", {"y": pd.cut(y, edges)}),
        lambda: fit((counts := pd.cut(y, edges).value_counts()).index, weights=counts.to_numpy()),
    ):
        with pytest.warns(SkewpenWarning, match="precision"):
            call()
    for safe in (
        pd.IntervalIndex.from_breaks(edges)[pd.cut(y, edges, labels=False)],
        pd.cut(y, edges, precision=9),
    ):
        assert fit(safe).alpha == pytest.approx(4, abs=0.1)
    fit(pd.cut(1000 * y, 12))


def test_two_columns_of_ends():
    y = evenly(stats.norm(10, 2), 100)
    table = pd.DataFrame(
        {"left": np.minimum(y - 0.3, 10), "right": np.where(y > 10, np.nan, np.ceil(y))}
    )
    for call in (
        lambda: fit(table),
        lambda: fit(table.fillna(inf).to_numpy()),
        lambda: fit(np.c_[np.floor(y), np.floor(y) + 1]),
        lambda: fit_formula("left + right ~ 1", table),
    ):
        with pytest.raises(ValueError, match=r"keep every row.*IntervalArray"):
            call()
    with pytest.warns(SkewpenWarning) as caught:
        fit(table, nan_policy="omit")
    assert "IntervalArray" in str(caught[0].message)


def test_a_list_of_numbers_and_intervals_in_any_order():
    y = [*datasets.load("frontier").y, pd.Interval(-inf, 0.0)]
    assert_allclose(fit(y).params, fit(y[::-1]).params, rtol=1e-6)
    assert_allclose(fit_formula("y ~ 1", {"y": y}).params, fit(y).params)


def inspected(n, exact=0):
    rng = np.random.default_rng(0)
    y, seen = skewnorm.rvs(3, 10, 2, size=n, random_state=rng), rng.uniform(9, 14, n).round(1)
    ends = np.where(y < seen, [seen - inf, seen], [seen, seen + inf])
    ends[:, :exact] = y[:exact]
    return between(*ends)


@pytest.mark.parametrize(
    ("family", "exact", "method"),
    [("st", 0, "profile"), ("st", 4, "integrated"), ("sn", 0, "integrated")],
)
def test_an_infinite_integral_is_not_used(family, exact, method):
    found = fit(inspected(20, exact), family=family)
    with warnings.catch_warnings(record=True, action="always") as caught:
        (row,) = found.conf_int("omega").itertuples()
    assert row.method == method and row.lower < found.omega < row.upper
    assert any("may be infinite" in str(w.message) for w in caught) == (method == "profile")


def test_an_infinite_integral_that_is_asked_for():
    y, level = inspected(200, 100), 1.0 * (np.arange(200) >= 100)
    for call in (
        lambda: fit(y, scale=level, method="integrated"),
        lambda: fit(y, scale=level).conf_int(method="integrated"),
        lambda: fit_many([y], scale=level, method="integrated"),
    ):
        with pytest.warns(SkewpenWarning, match="may be improper"):
            call()


@pytest.mark.parametrize("exact", [0, 1])
def test_the_posterior_of_wholly_censored_data_against_a_grid(exact):
    y = inspected(40, exact)
    lower, upper = np.asarray(y.left), np.asarray(y.right)
    spread = np.where(np.isfinite(lower), lower, upper).std()
    omega = np.geomspace(0.05, 1e4, 1200)[:, None, None]
    xi = 11.5 + np.hypot(1, omega) * np.linspace(-3, 3, 400)[:, None]
    rows = stats.norm.cdf(upper, xi, omega) - stats.norm.cdf(lower, xi, omega)
    rows = np.where(lower == upper, stats.norm.pdf(lower, xi, omega), rows)
    omega = omega.ravel()
    mass = rows.prod(2).sum(1) * np.hypot(1, omega) / np.hypot(1, omega / spread) ** (2 - exact)
    expected = np.interp([0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), omega)
    found = fit(y, fixed={"alpha": 0})
    with pytest.warns(SkewpenWarning, match="for such data this sample is small"):
        pvalues = [found.test({"omega": limit}, draws=40_000).pvalue for limit in expected]
    assert_allclose(pvalues, 0.05, rtol=0.1)


def test_a_level_whose_scale_only_censored_rows_hold():
    level = np.arange(120) >= 60
    assert fit(inspected(120, 60), level)._inference.solution.integral_is_finite
    few = np.arange(120) >= 100  # too few to confine a coefficient under the heaviest tails
    assert not fit(inspected(120, 100), few, family="st")._inference.solution.integral_is_finite
    assert not fit(inspected(120, 60), scale=level)._inference.solution.integral_is_finite
    assert not fit(inspected(120, 61), level, scale=level)._inference.solution.integral_is_finite
    assert fit(inspected(120, 62), level, scale=level)._inference.solution.integral_is_finite


@pytest.mark.parametrize("baseline", [False, True])
@pytest.mark.parametrize("family", ["sn", "st"])
def test_a_tied_level_has_a_maximum_just_if_it_is_above_its_plateau(baseline, family):
    y, level = evenly(stats.norm(0, 1), 200).round(), (np.arange(202) >= 200) != baseline
    options = {"rounded": 1, "scale": level, "family": family}
    found = fit(np.r_[y, 5, 5], **options)
    assert found.converged and abs(found.gamma.item()) == pytest.approx(np.log(5), abs=0.5)
    for values, X in (np.r_[y, 0, 0], None), (np.r_[y, 5, 5], level):
        with pytest.raises(ValueError, match="separate scale to 2 "):
            fit(values, X, **options)
    with pytest.warns(SkewpenWarning, match="1 could not be fitted"):
        assert fit_many([np.r_[y, 5, 5], np.r_[y, 0, 0]], **options).converged.tolist() == [
            True,
            False,
        ]


def test_a_level_whose_scale_would_grow():
    y = evenly(stats.norm(0, 1), 100)
    with pytest.raises(ValueError, match=r"separate scale to 3 .* grow"):
        fit(between(np.r_[y, 3, 3, 3], np.r_[y, inf, inf, inf]), scale=np.arange(103) >= 100)


RATINGS = np.repeat([1, 2, 3, 4, 5], [5, 10, 20, 30, 35])


@pytest.mark.parametrize("method", ["mple", "mle", "integrated", "wp=w"])
@pytest.mark.parametrize(
    "y",
    [
        RATINGS,
        -RATINGS / 7,
        np.repeat([1, 2, 3, 4, 5], [10, 5, 8, 17, 60]),
        np.log(np.repeat(range(1, 9), [83, 117, 59, 24, 9, 4, 2, 1])),
        np.repeat([5, 15, 25, 40, 75], [30, 35, 20, 10, 5]),
        evenly(stats.poisson(2), 300),
    ],
)
def test_ties_that_decide(y, method):
    with pytest.warns(SkewpenWarning) as caught:
        fit(y, method=method)
    assert any("Tied values at" in str(w.message) for w in caught)


@pytest.mark.parametrize("options", [{}, {"method": "integrated"}, {"rounded": 0.001}])
def test_a_heap_that_erases_a_slope(options):
    rng = np.random.default_rng(1)
    x = rng.normal(size=400)
    y = (4.3 + 0.3 * x + 1.2 * rng.normal(size=400)).round().clip(1, 5)
    with pytest.warns(SkewpenWarning, match="slopes, skewness.*rounded=1") as caught:
        fit(y, x, **options)
    assert not any("table()" in str(w.message) for w in caught)
    assert fit(y, x, rounded=1).params.x1 > 0.1


def test_ties_in_one_of_several_responses():
    with pytest.warns(SkewpenWarning, match="Tied values at.*one response at a time"):
        fit(np.c_[np.random.default_rng(0).normal(size=100), RATINGS])


def test_estimates_that_are_no_fitted_distribution():
    y = skewnorm.rvs(0, size=100, random_state=0)
    found = fit(y, method="sartori")
    for call in (
        lambda: found.dist,
        lambda: found.estimate("mean"),
        found.predict,
        found.centred,
        lambda: compare(y, method="sartori", fixed={"nu": 9}),
    ):
        with pytest.warns(SkewpenWarning, match="fit these data poorly"):
            call()
    y = skewnorm.rvs(3, size=500, random_state=0)
    for method in "sartori", "wp=w":
        assert fit(y, method=method).dist.mean() == pytest.approx(y.mean(), abs=stats.sem(y))


def test_a_censored_level_that_the_plane_can_satisfy():
    y = inspected(100)
    y = between(np.r_[y.left, [-inf] * 8, 5], np.r_[y.right, 16 + np.arange(8), inf])
    level = np.r_[np.arange(100) % 3, [3] * 9]
    for scale in "~ I(level == 3)", "~ C(level)":
        with pytest.raises(ValueError, match=r"separate scale to 9 .*shrink"):
            fit_formula("y ~ 1", {"y": y, "level": level}, scale=scale)


def test_values_below_a_limit_are_no_ties():
    y = evenly(stats.lognorm(0.9, scale=30), 111)
    assert fit(between(np.where(y < 20, 0, y), y.clip(min=20))).alpha > 3


def test_ends_in_a_formula():
    time = evenly(stats.lognorm(0.3), 50)
    table = pd.DataFrame({"a": time, "b": np.where(np.arange(50) % 4, time, np.nan)})
    with pytest.raises(ValueError, match="IntervalArray"):
        fit_formula("a + b ~ 1", table)
    table = table.fillna(inf)
    assert fit_formula("between(a, b) ~ 1", table).params.equals(
        fit(between(table.a, table.b)).params
    )


def test_censored_rows_that_a_plane_satisfies_do_not_lower_the_floor():
    z = evenly(stats.norm(0, 1), 100)
    y = between(np.r_[z, 0, [-1] * 20, 1], np.r_[z, 0, [inf] * 21])
    level = np.arange(122) >= 100
    with pytest.raises(ValueError, match="Fix nu above 1"):
        fit(y, level, scale=level, family="st", fixed={"nu": 0.5})


def test_censored_rows_can_grow_at_no_cost():
    y = between([2.0] * 8 + [1, 0], [inf] * 8 + [1, 0])
    with pytest.raises(ValueError, match="separate scale to 1 "):
        fit(y, scale=np.arange(1.0, 11))


def current_status(n, spread=0.0):
    rng = np.random.default_rng(1)
    x, seen = rng.normal(size=n), np.exp(rng.normal(size=n))
    failed = np.exp(0.6 * x + np.exp(spread * x) * rng.normal(size=n)) < seen
    return pd.DataFrame({"x": x, "t": between(seen * ~failed, np.where(failed, seen, inf))})


def test_a_small_pvalue_for_current_status_data_is_near_that_of_the_likelihood_ratio():
    result = fit_formula("t ~ x", current_status(400), log=True, fixed={"alpha": 0}).test("x")
    chi2 = stats.chi2.sf(result.statistic, 1)
    assert chi2 < 1e-8 and 0.85 < np.log(result.pvalue) / np.log(chi2) < 1.05


def test_current_status_data_are_not_said_to_fit_and_their_plots_warn():
    found = fit_formula("t ~ x", current_status(500), log=True, scale="~ x")
    notes = " ".join(found.summary().notes)
    assert "little power" in notes and "no serious misfit" not in notes
    assert "effects on the median" in notes
    with pytest.warns(SkewpenWarning, match="Every value is censored"):
        plots.residuals(found, Figure().subplots())


def test_a_common_inspection_is_named_in_the_units_of_the_data():
    failed = np.arange(40) % 3 == 0
    y = between(90.0 * ~failed, np.where(failed, 90, inf))
    for X in None, np.arange(40.0):
        with pytest.raises(ValueError, match=r"the value 90, .* binary regression"):
            fit(y, X, log=True)


def test_a_weak_maximum_that_the_sketch_of_censored_rows_lacks():
    rng = np.random.default_rng(17)  # a sample on which the sketch alone ends at α = 0
    X = rng.normal(size=(3100, 2))
    y, seen = 0.3 * X.sum(1) + rng.normal(size=3100), rng.normal(0, 0.6, 3100)
    rows = between(np.where(y > seen, seen, -inf), np.where(y > seen, inf, seen))
    normal, skewed = (fit(rows, X, fixed={"alpha": a}).penalized_loglik for a in (0, -1.1))
    assert fit(rows, X).penalized_loglik >= skewed > normal + 0.1


@pytest.mark.parametrize("family", ["sn", "st"])
def test_the_quick_refits_of_censored_rows_find_the_highest_maximum(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1200, 2))
    y = X.sum(1) / 10 + skewnorm.rvs(4, size=1200, random_state=rng)
    limit = np.quantile(y, 0.3) + rng.normal(0, 0.1, 1200)
    found = fit(between(np.fmin(y, limit), np.where(y > limit, inf, y)), X, family=family)
    profiler, null = found._inference.profiler, {"x1": np.array([0, 0.05, 0.15])}
    assert profiler.nearby is not profiler
    assert_allclose(profiler.nearby.deviance(null), profiler.deviance(null), atol=1e-5)


def test_the_test_of_fit_of_many_censored_rows_leaks_no_warning():
    rng = np.random.default_rng(0)
    y, limit = skewnorm.rvs(4, size=1500, random_state=rng), rng.uniform(0, 2, 1500)
    found = fit(between(np.fmin(y, limit), np.where(y > limit, inf, y)))
    assert found.goodness_of_fit(draws=99).pvalue > 0.01
