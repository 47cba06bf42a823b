"""Z-scores, the table of diagnostics, and the warnings that are worded from it."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import skewpen
from skewpen import MisfitWarning, _base, fit, fit_formula

ENGEL = skewpen.datasets.load("engel")
LOG_NORMAL = stats.lognorm(0.8).ppf(np.arange(0.5, 1000) / 1000)
SKEW_NORMAL = stats.skewnorm(4).ppf(np.arange(0.5, 1000) / 1000)


def varying(n, rate):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "other"])
    errors = stats.skewnorm.rvs(4, size=n, random_state=rng) - stats.skewnorm.mean(4)
    return table.assign(y=errors * np.exp(rate * table.x))


def test_zscores_follow_the_scale_of_each_row():
    found = fit_formula("foodexp ~ income", ENGEL, scale="~ np.log(income)")
    scale = found.omega * ENGEL.income ** found.gamma.item()
    expected = stats.norm.ppf(stats.skewnorm.cdf(found.resid / scale, found.alpha))
    assert np.allclose(found.zscores(), expected)
    pd.testing.assert_series_equal(found.zscores(ENGEL[5:8]), found.zscores()[5:8])


def test_new_rows_use_what_the_response_learnt():
    found = pickle.loads(pickle.dumps(fit_formula("center(np.log(foodexp)) ~ 1", ENGEL)))
    assert np.allclose(found.zscores(ENGEL[:3]), found.zscores()[:3])


def test_an_interval_gets_the_middle_of_its_probabilities():
    found = fit(SKEW_NORMAL.round(1), rounded=0.1)
    law = stats.skewnorm(found.alpha, found.xi, found.omega)
    scores = found.zscores([1.0, np.nan])
    assert scores[0] == pytest.approx(stats.norm.ppf(law.cdf([0.95, 1.05]).mean()))
    assert np.isnan(scores[1])


@pytest.mark.parametrize("question", [("quantile", 0.99), ("sf", 5), ("shortfall", 0.95)])
def test_a_contradicted_answer_warns_and_a_true_one_does_not(question):
    with pytest.warns(MisfitWarning, match="compare"):
        fit(LOG_NORMAL).estimate(*question)
    assert np.isfinite(fit(SKEW_NORMAL).estimate(*question).estimate.item())


def test_the_warning_gives_the_samples_own_percentile():
    with pytest.warns(MisfitWarning, match=f"but {np.quantile(LOG_NORMAL, 0.99):.3g}"):
        fit(LOG_NORMAL).estimate("quantile", 0.99)


def test_only_a_slope_that_was_asked_about_is_warned_of():
    found = fit_formula("y ~ x + other", varying(300, 0.3))
    for ask in found.table, lambda: found.conf_int("x"), lambda: found.test("x = 0"):
        with pytest.warns(MisfitWarning, match="spread varies with x"):
            ask()
    with warnings.catch_warnings(action="error"):
        found.conf_int(["other", "alpha"])
        fit_formula("y ~ x", varying(300, 0.3), scale="~ x").effects()


def test_a_tail_that_is_too_light_is_found_in_a_small_sample():
    with pytest.warns(MisfitWarning, match="0.99 quantile.*compare"):
        fit(stats.lognorm(1).ppf(np.arange(0.5, 120) / 120)).estimate("quantile", 0.99)


def test_a_bend_at_one_end_is_found():
    x = np.random.default_rng(0).uniform(size=len(SKEW_NORMAL))
    found = fit(SKEW_NORMAL + 1.2 * (x < 0.03), x)
    with pytest.warns(MisfitWarning, match="with x1"):
        found.estimate("quantile", 0.5, [0])


def test_a_spread_that_is_far_too_wide_in_one_place_is_found():
    x = np.random.default_rng(0).uniform(size=len(SKEW_NORMAL))
    found = fit((SKEW_NORMAL - 0.67) * np.where(abs(x - 0.45) < 0.05, 0.05, 1), x)
    with pytest.warns(MisfitWarning, match="spread or shape with x1"):
        found.predict([0.5], level=0.9)


def test_advice_names_a_term_that_the_scale_lacks():
    table = varying(300, 0.6).assign(g=lambda t: np.where(t.x > 0, "a", "b"))
    with pytest.warns(MisfitWarning, match=r"varies with C\(g\) "):
        fit_formula("y ~ C(g)", table).table()
    fit_formula("y ~ C(g)", table, scale="~ g").effects()


def test_censored_values_are_checked():
    y = pd.arrays.IntervalArray.from_arrays(
        np.where(LOG_NORMAL < 0.5, 0, LOG_NORMAL), LOG_NORMAL.clip(0.5)
    )
    with pytest.warns(MisfitWarning, match="0.99 quantile.*compare"):
        fit(y).estimate("quantile", 0.99)
    fit(y, log=True).estimate("quantile", 0.99)


def test_a_slight_misfit_in_a_huge_sample_is_let_pass():
    n, law = 10**6, stats.t(100)
    values, counts = np.unique(law.ppf(np.arange(0.5, n) / n).round(2), return_counts=True)
    found = fit(values, weights=counts, fixed={"alpha": 0}).estimate("quantile", 0.75).iloc[0]
    assert not found.lower < law.ppf(0.75) < found.upper
    assert found.estimate == pytest.approx(law.ppf(0.75), abs=0.01)


def test_the_probability_plot_shows_the_zscores():
    found = fit_formula("foodexp ~ income", ENGEL, scale="~ np.log(income)")
    drawn = skewpen.plots.pp(found, Figure().subplots()).collections[0].get_offsets()[:, 1]
    assert np.allclose(drawn, np.sort(stats.norm.cdf(found.zscores())))


def test_the_verdict_sees_the_whole_shape():
    inflation = skewpen.datasets.load("macrodata")["infl"]
    assert "The fit is poor. The shape" in " ".join(fit(inflation).summary().notes)
    assert "no serious misfit" in " ".join(fit(SKEW_NORMAL).summary().notes)


def test_the_edge_of_an_mle_is_no_misfit():
    with pytest.warns(skewpen.BoundaryWarning):
        found = fit(skewpen.datasets.load("frontier").y, method="mle")
    assert "no serious misfit" in " ".join(found.summary().notes)


@pytest.mark.filterwarnings("ignore::skewpen.BoundaryWarning")
def test_nor_is_that_of_an_mle_regression():
    x = np.random.default_rng(0).normal(size=(70, 2))
    found = fit(stats.halfnorm.rvs(size=70, random_state=0), x, method="mle")
    assert found.boundary and found.predict(quantiles=[0.05, 0.95]).notna().all(axis=None)


def test_the_summary_has_the_table_and_a_verdict():
    found = fit(LOG_NORMAL)
    summary = found.summary()
    alpha = next(row for row in summary.rows if row[0] == "alpha")
    limits = found.conf_int("alpha")[["lower", "upper"]].to_numpy()[0]
    assert np.allclose([float(v) for v in alpha[3:5]], limits, rtol=1e-3)
    assert any(note.startswith("The fit is poor") for note in summary.notes)


def test_a_centile_chart_warns_as_its_numbers_would():
    with pytest.warns(MisfitWarning, match="spread varies with income"):
        skewpen.plots.centiles(fit_formula("foodexp ~ income", ENGEL), Figure().subplots())


def two_groups(n, ratio, seed=0):
    """Groups with one median, whose spreads differ by this ratio."""
    errors = stats.skewnorm.rvs(4, size=n, random_state=seed) - stats.skewnorm.median(4)
    return pd.DataFrame({"group": ["a", "b"] * (n // 2), "y": errors * ([1, ratio] * (n // 2))})


def lifetimes(y, limit):
    return pd.arrays.IntervalArray.from_arrays(y.clip(max=limit), np.where(y > limit, np.inf, y))


def test_a_varying_spread_undermines_a_reference_limit_but_not_the_fit_that_has_it():
    table, groups = two_groups(200, 1.6), {"group": ["a", "b"]}
    with pytest.warns(MisfitWarning, match="spread varies with group"):
        fit_formula("y ~ group", table).estimate("quantile", 0.975, groups)
    with warnings.catch_warnings(action="error"):
        fit_formula("y ~ group", table, scale="~ group").estimate("quantile", 0.975, groups)


def test_censoring_does_not_hide_a_varying_spread():
    def share_flagged(rate):
        rng, flagged = np.random.default_rng(0), []
        for x, errors in rng.normal(size=(40, 2, 200)):
            found = fit(lifetimes(0.3 * x + errors * np.exp(rate * x), 0), x, fixed={"alpha": 0})
            flagged.append(found.diagnostics().flagged["spread[x1]"])
        return np.mean(flagged)

    assert share_flagged(0) <= 0.05 and share_flagged(0.25) > 0.5


def test_the_test_of_a_spread_is_the_same_whichever_level_comes_first():
    rng, pvalues = np.random.default_rng(0), []
    y = rng.normal(size=300) * ([1, 0.8, 1.25] * 100)
    for labels in "abc", "bac":
        found = fit_formula("y ~ g", {"y": y, "g": [*labels] * 100}, fixed={"alpha": 0})
        pvalues.append(found.diagnostics().pvalue["spread[g]"])
    assert np.allclose(pvalues, pvalues[0], atol=0) and pvalues[0] < 0.01


def test_a_difference_warns_where_effects_multiply():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2))
    y = lifetimes(np.exp(X @ [0.2, 0.8] + rng.normal(size=600)), 2)
    with _base.silence():
        added = fit(y, X)
    with pytest.warns(MisfitWarning, match="spread varies|mean changes"):
        added.estimate("quantile", 0.5, [[0, 0], [1, 0]], difference=True)
    with warnings.catch_warnings(action="error"):
        fit(y, X, log=True).estimate("quantile", 0.5, [[0, 0], [1, 0]], difference=True)


def test_a_shortfall_is_checked_as_closely_as_its_percentile():
    found = fit(
        np.r_[stats.norm.ppf(np.arange(0.5, 370) / 370), np.linspace(-4.6, -3.8, 7)],
        fixed={"alpha": 0},
    )
    for name in "quantile", "shortfall":
        with pytest.warns(MisfitWarning):
            found.estimate(name, 0.01)


def test_the_zscores_of_a_poor_fit_come_with_a_warning():
    with pytest.warns(MisfitWarning, match="z-scores may be wrong.*compare"):
        fit(LOG_NORMAL).zscores([2.0])


def test_a_varying_spread_is_named_before_rounding():
    table = varying(2000, 0.4).assign(y=lambda table: table.y.round())
    with _base.silence():
        found = fit_formula("y ~ x", table)
    with pytest.warns(MisfitWarning, match="spread varies with x") as caught:
        found.estimate("quantile", 0.95, {"x": [1.5]})
    assert "rounded=" not in str(caught[0].message)


def test_a_spline_that_is_a_little_too_stiff_is_found_and_named_by_its_variable():
    age = np.repeat(np.arange(1.0, 31), 50)
    noise = np.tile(stats.norm.ppf(np.arange(0.5, 50) / 50), 30)
    table, ages = {"age": age, "y": age + 0.5 * np.sin(age / 2) + noise}, {"age": [9, 16]}
    stiff, supple = (fit_formula(f"y ~ bs(age, df={df})", table) for df in (3, 12))
    with pytest.warns(MisfitWarning, match="mean changes with age.*spline's df"):
        stiff.estimate("quantile", 0.5, ages)
    with warnings.catch_warnings(action="error"):
        supple.estimate("quantile", 0.5, ages)


def test_lifetimes_on_a_spike_are_sent_to_the_logarithm():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 4))
    with pytest.warns(skewpen.SkewpenWarning, match="a spike.*try log=True first"):
        fit(lifetimes(np.exp(X[:, 0] + 1.5 * rng.normal(size=80)), 3), X)


def said(call, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*args, **options)
    assert all(len(str(each.message).split()) <= 50 for each in caught)
    return [str(each.message) for each in caught if each.category is MisfitWarning]


def test_the_table_has_a_row_for_each_check():
    table = varying(300, 0.3).assign(g=list("abc") * 100)
    found = fit_formula("y ~ bs(x, df=4) + g", table, scale="~ g").diagnostics()
    assert list(found) == ["statistic", "pvalue", "flagged"] and found.flagged.dtype == bool
    assert set(found.index) == {
        *("shape", "lower tail", "upper tail", "spread[bs(x, df=4)]", "mean[x]", "mean[g]"),
        *("mean[the fitted value]", "worst group", "ties", "outlier", "spike"),
        *("serial correlation", "serial spread"),
    }
    assert found.flagged["spread[bs(x, df=4)]"]
    assert found.statistic["spread[bs(x, df=4)]"] == pytest.approx(0.3, abs=0.1)
    both = fit(table[["y", "other"]], table.x).diagnostics()
    assert both.flagged["spread[x][y]"] and not both.flagged["spread[x][other]"]


def test_the_table_cannot_be_changed_from_outside():
    found = fit(SKEW_NORMAL)
    table = found.diagnostics()
    table["flagged"] = True
    assert not found.diagnostics().flagged.any()


@pytest.mark.parametrize("n", [3, 4, 8])
def test_a_tiny_sample_has_a_table_too(n):
    assert not fit([1.0, 2, 4, 9, 3, 5, 7, 6][:n]).diagnostics().flagged.any()


def test_the_warning_of_predict_is_the_same_for_any_rows_and_any_fold():
    x = np.random.default_rng(0).uniform(size=len(SKEW_NORMAL))
    y, messages = SKEW_NORMAL + 8 * (x - 0.5) ** 2, []
    for fold in range(3):
        held = np.arange(len(x)) % 3 == fold
        found = fit(y[~held], x[~held])
        messages += said(found.predict, x[held]) + said(found.predict, [0.5], quantiles=0.9)
    assert len(messages) == 6 and len(set(messages)) == 1 and "spline" in messages[0]


def test_a_right_mean_does_not_warn_because_a_tail_is_wrong():
    found = fit(stats.t(4).ppf(np.arange(0.5, 2000) / 2000))
    assert found.diagnostics().flagged["shape"] and said(found.estimate, "quantile", 0.999)
    assert not said(found.estimate, "mean") + said(found.predict)
    groups = fit_formula("y ~ group", two_groups(400, 2), fixed={"alpha": 0})
    assert said(groups.predict, quantiles=0.95) and not said(groups.predict)


def test_a_wrong_mean_does():
    y = stats.lognorm(1.3).ppf(np.arange(0.5, 300) / 300)
    assert f"but {y.mean():.3g}" in said(fit(y).estimate, "mean")[0]
    assert said(fit(y).predict)


@pytest.mark.parametrize("law", [stats.lognorm(0.5), stats.t(4), stats.uniform(), stats.expon()])
def test_an_interval_that_the_counts_contradict_always_warns_with_the_samples_value(law):
    contradicted = 0
    for n in 100, 500, 3000:
        y = law.rvs(n, random_state=n)
        with _base.silence():
            found = fit(y)
        for p in 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999:
            with _base.silence():
                lower, upper = found.estimate("quantile", p).iloc[0][["lower", "upper"]]
            counts = np.array([np.sum(y < lower), np.sum(y > upper)])
            if stats.binom.sf(counts - 1, n, [p, 1 - p]).min() <= 0.001:
                (message,) = said(found.estimate, "quantile", p)
                own = float(message.split("in the model, but ")[1].split(" in the data")[0])
                assert own == pytest.approx(np.quantile(y, p), rel=0.005)
                assert found.diagnostics().flagged.any()
                contradicted += 1
    assert contradicted


def test_rounding_is_named_when_it_is_what_spoils_the_shape():
    y = np.rint(2 * SKEW_NORMAL) / 2
    with _base.silence():
        found = fit(y)
    assert "rounded=0.5" in said(found.zscores)[0] and found.diagnostics().flagged["ties"]
    assert not fit(y, rounded=0.5).diagnostics().flagged.any()
    assert not fit(LOG_NORMAL.round(1)).diagnostics().flagged["ties"]


def test_many_slopes_raise_no_alarm_in_the_short_tail():
    rng, flagged = np.random.default_rng(0), []
    with _base.silence():
        for X in rng.normal(size=(40, 200, 10)):
            found = fit(stats.skewnorm.rvs(8, size=200, random_state=rng), X)
            flagged.append(found.diagnostics().flagged[["shape", "lower tail"]].any())
    assert sum(flagged) <= 1


def test_an_effect_through_the_scale_warns_of_a_poor_shape_and_a_plain_slope_does_not():
    table = {"y": np.random.default_rng(0).lognormal(size=400), "g": ["a", "b"] * 200}
    with _base.silence():
        one_scale, two = (fit_formula("y ~ g", table, scale=scale) for scale in (None, "~ g"))
    assert "compare" in said(two.effects)[0] and not said(one_scale.effects)
    assert said(two.estimate, "mean", X={"g": ["a", "b"]}, difference=True)
