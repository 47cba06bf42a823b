"""The default intervals and tests: exact cases, their agreement, units, and what they say."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import quiet_fit
from scipy import integrate, stats

import skewpen
from skewpen import SkewpenWarning, datasets, fit, fit_formula, skewnorm, skewt
from skewpen._inference import null_table, policy
from skewpen._inference.simulation import null_deviances
from skewpen._model.options import make_model
from skewpen._posterior import draws as integration

crime, frontier = datasets.load("statecrime"), datasets.load("frontier").y
crime["band"] = pd.qcut(crime.urban, 3, labels=["low", "middle", "high"])
LIMITS = ["lower", "upper"]
NORMAL = {"fixed": {"alpha": 0}}


def assert_same_limits(found, expected, share=0.05):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert np.all(np.abs(found - expected) <= share * np.ptp(expected, axis=-1, keepdims=True))


FITS = {
    "violent": lambda: fit(crime.violent),
    "poverty": lambda: fit(crime.poverty),
    "skew-t": lambda: fit(crime.murder, family="st"),
    "light skew-t": lambda: fit(frontier, family="st"),
    "regression": lambda: fit(crime.violent, crime[["poverty", "urban"]]),
    "weights": lambda: fit(frontier, weights=1 + np.arange(50) % 3, fixed={"xi": 0}),
    "mle": lambda: quiet_fit(frontier, method="mle"),
    "large": lambda: fit(skewnorm.rvs(3, size=3000, random_state=0)),
    "pair": lambda: fit(crime[["murder", "violent"]]),
}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("level", [0.8, 0.95, 0.9999])
def test_a_test_rejects_exactly_outside_the_default_interval(name, level):
    found = FITS[name]()
    for parameter, row in found.conf_int(level=level).iterrows():
        for limit, outward in (row.lower, -1), (row.upper, 1):
            if np.isinf(limit):
                assert parameter != "nu" or found.test(nu=np.inf).pvalue >= 1 - level
                continue
            step = outward * 1e-3 * min(row.upper - row.lower, abs(limit))
            inside, outside = (found.test({parameter: limit + s}).pvalue for s in (-step, step))
            assert outside - 1e-12 <= 1 - level <= inside + 1e-12


def test_no_slant_inside_the_interval_is_rejected():
    for y in [crime.violent, *skewnorm.rvs(3, size=(8, 25), random_state=1)]:
        found = fit(y)
        ends = np.arcsinh(found.conf_int("alpha")[LIMITS].to_numpy()[0].clip(-1e3, 1e3))
        assert all(
            found.test(alpha=a).pvalue >= 0.05 for a in np.sinh(np.linspace(*ends, 14))[1:-1]
        )


@pytest.mark.parametrize(
    ("n", "alpha"), [(7, 0), (12, 2.4), (36, 0), (36, 25), (150, 1.2), (600, 0)]
)
def test_the_table_agrees_with_fresh_simulation(n, alpha):
    rng, count = np.random.default_rng(n), 3000
    W = null_deviances(np.empty((n, 0)), 1, make_model(), {"alpha": alpha}, np.inf, count, rng)
    for tail in 0.05, 0.01:
        error = np.sqrt(tail * (1 - tail) * (1 / count + 1 / null_table.TABLE_REPLICATES))
        cutoff = null_table.tabulated(n).cutoff(alpha, tail)  # which may fall on the atom at 0
        assert np.mean(cutoff < W) - 3.3 * error < tail < np.mean(cutoff - 1e-5 < W) + 3.3 * error


def test_the_command_remakes_the_table():
    script = runpy.run_path(str(Path(__file__).parents[1] / "nbs/measurements/null_table.py"))
    line = script["simulate_node"](np.empty((6, 0)), make_model(), 7, script["TABLE_REPLICATES"], 0)
    assert_allclose(line, null_table.tabulated(6).at_node(7), rtol=0.02, atol=0.02)


@pytest.mark.filterwarnings("ignore:Some rows lie far outside")
def test_a_normal_regression_has_the_classical_limits():
    rows = crime[:20]
    found, x = fit(rows.white, rows.poverty, **NORMAL), np.array([8.0, 30])
    line = stats.linregress(rows.poverty, rows.white)
    s = np.std(rows.white - line.slope * rows.poverty, ddof=2)
    leverage = 1 / 20 + (x - rows.poverty.mean()) ** 2 / (20 * rows.poverty.var(ddof=0))
    centre = line.intercept + line.slope * x
    for table, variance in (
        (found.estimate("mean", X=x), leverage),
        (found.predict(x, level=0.95), 1 + leverage),
    ):
        exact = stats.t.interval(0.95, 18, centre, s * np.sqrt(variance))
        assert_same_limits(table[LIMITS], np.transpose(exact))
    exact = s * np.sqrt(18 / stats.chi2.isf([0.025, 0.975], 18))
    assert_same_limits(found.estimate("sd", X=[10])[LIMITS], [exact])
    assert_same_limits(found.conf_int("omega")[LIMITS], [exact])


def test_a_term_of_a_normal_model_has_the_f_test():
    found = fit_formula("white ~ band", crime, **NORMAL)
    exact = stats.f_oneway(*(g for _, g in crime.groupby("band", observed=True).white)).pvalue
    result = found.test("band", draws=20_000)
    assert result.df == 2 and result.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact / 5000))
    assert found.test("C(band)") == found.test("band[T.middle] = band[T.high] = 0")


@pytest.mark.parametrize("family", ["sn", "st"])
def test_estimates_are_those_of_the_fitted_distribution(family):
    found = fit(crime.violent, family=family)
    law = found.dist
    expected = {
        ("mean", None): law.mean(),
        ("sd", None): law.std(),
        ("skewness", None): law.stats("s"),
        ("mode", None): law.mode(),
        ("quantile", 0.01): law.ppf(0.01),
        ("cdf", 300): law.cdf(300),
        ("sf", 1200): law.sf(1200),
        ("shortfall", 0.05): integrate.quad(law.ppf, 0, 0.05)[0] / 0.05,
        ("shortfall", 0.95): integrate.quad(law.ppf, 0.95, 1)[0] / 0.05,
    }
    for question, value in expected.items():
        (row,) = found.estimate(*question).itertuples()
        assert row.estimate == pytest.approx(value, rel=1e-6) and row.lower < value < row.upper


def test_limits_for_a_probability_invert_those_for_a_quantile():
    found = fit(crime.violent)
    upper = found.estimate("quantile", 0.9, side="upper")
    assert upper.lower.item() == -np.inf
    assert upper.upper.item() == found.estimate("quantile", 0.9, level=0.9).upper.item()
    share = found.estimate("cdf", upper.upper.item(), side="lower")
    assert share.lower.item() == pytest.approx(0.9, abs=1e-6) and share.upper.item() == 1


def test_a_function_need_not_take_arrays():
    found = fit(frontier)
    together = found.estimate(lambda d: d.ppf(0.75) - d.ppf(0.25))
    assert_allclose(
        found.estimate(lambda d: max(d.support()[0], d.mean()))[LIMITS],
        found.estimate("mean")[LIMITS],
    )
    assert together.lower.item() < np.ptp(found.dist.ppf([0.25, 0.75])) < together.upper.item()


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_limits_follow_the_units(family, unit):
    y, x = crime.violent, crime.poverty
    base, moved = fit(y, x, family=family), fit((y + 1000) * unit, x / unit, family=family)
    pairs = [
        (f.estimate("quantile", [0.05, 0.99], X)[LIMITS], f.predict(X, level=0.9)[LIMITS])
        for f, X in ((base, [12.0]), (moved, [12 / unit]))
    ]
    for ours, theirs in zip(*pairs, strict=True):
        assert_same_limits(theirs / unit - 1000, ours, 1e-4)


def test_another_seed_moves_a_limit_little():
    found = fit(crime.violent, crime.poverty)
    tables = np.array(
        [found.estimate("quantile", [0.05, 0.5, 0.95], [12], rng=s)[LIMITS] for s in range(6)]
    )
    moves = np.abs(np.diff(tables, axis=0)) / np.ptp(tables[0], axis=1, keepdims=True)
    assert 0 < np.median(moves) < 0.03


def test_rows_and_responses_are_labelled():
    found = fit(crime[["murder", "violent"]], crime.poverty)
    new = pd.DataFrame({"poverty": [10, np.nan, 10]}, list("abc"))
    table = found.estimate("quantile", [0.1, 0.9], new)
    assert table.index[3] == ("a", "violent", 0.9) and table.loc["a"].equals(table.loc["c"])
    assert table.loc["b", LIMITS].isna().all(axis=None)
    assert table.estimate["a", "violent", 0.9] == found.predict(new, quantiles=0.9).violent[0.9].a
    assert len(found.estimate("mean")) == 2 * len(crime)


def test_a_mean_that_may_not_exist_is_unbounded():
    y = skewt.rvs(1, 1.2, size=40, random_state=3)
    assert fit(y, family="st").estimate("sd").upper.item() == np.inf
    with pytest.warns(SkewpenWarning, match="has no mean"):
        none = fit(y, family="st", fixed={"nu": 1}).estimate("mean")
    assert np.isnan(none.estimate.item()) and none[LIMITS].to_numpy().tolist() == [
        [-np.inf, np.inf]
    ]


@pytest.mark.filterwarnings("ignore:Some rows lie far outside")
def test_large_sample_methods_agree_with_the_integral(monkeypatch):
    x = np.linspace(0, 1, 4000)
    y = skewt.rvs(3, 5, x, size=4000, random_state=0)

    def limits(level=0.95):
        found = fit(y, x, family="st")
        quantity = found.estimate("shortfall", 0.99, [0.3, 5], level=level)
        tables = quantity, found.predict([0.3, 40], level=0.95), found.conf_int(level=level)
        return quantity.method.iloc[0], pd.concat(tables)[LIMITS]

    monkeypatch.setattr(policy, "is_ample", lambda _: True)
    method, cheap = limits(0.96)  # the posterior probability of a nominal 95% interval
    monkeypatch.setattr(policy, "is_ample", lambda _: False)
    assert method == "wald"
    assert_same_limits(cheap, limits()[1], 0.1)


def test_a_forced_fallback_says_so(monkeypatch):
    monkeypatch.setattr(policy, "LARGEST_SIZE", 0)
    found = fit(frontier)
    for call in (
        found.conf_int,
        lambda: found.estimate("mean"),
        lambda: found.predict(level=0.9),
        lambda: found.test(xi=0),
    ):
        with pytest.warns(SkewpenWarning, match="approximation used instead is poor"):
            call()


def test_an_integration_that_fails_says_so(monkeypatch):
    monkeypatch.setattr(integration, "ENOUGH", 10**9)
    monkeypatch.setattr(integration, "WANTED", 10**7)
    monkeypatch.setattr(integration, "MOST_EVALUATIONS", 10_000)
    with pytest.warns(skewpen.ConvergenceWarning, match="sampling did not converge"):
        fit(frontier).conf_int("xi", method="integrated")


def test_more_draws_give_much_the_same_small_pvalue():
    found = fit(crime.murder, crime.poverty)
    usual, more = (found.test({"poverty": 0}, draws=draws) for draws in (None, 20_000))
    assert usual != more and 1 / 3 < more.pvalue / usual.pvalue < 3


@pytest.mark.parametrize(
    "text",
    ["poverty = 2 * single", "xi + 10 * poverty = 1, single = 0.3", "xi = single, xi = -poverty"],
)
@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
def test_a_linear_constraint_has_the_deviance_of_its_own_model(text):
    y, x, z = crime.murder, crime.poverty, crime.single
    reduced = {
        "poverty = 2 * single": lambda: fit(y, 2 * x + z),
        "xi + 10 * poverty = 1, single = 0.3": lambda: fit(y - 0.3 * z, x - 10, fixed={"xi": 1}),
        "xi = single, xi = -poverty": lambda: fit(y, 1 - x + z, fixed={"xi": 0}),
    }[text]()
    found = fit(y, crime[["poverty", "single"]])
    assert found.test(text).statistic == pytest.approx(
        2 * (found.penalized_loglik - reduced.penalized_loglik), abs=1e-5
    )


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
def test_the_table_is_made_of_the_default_intervals_and_tests():
    found = fit_formula("violent ~ band + white", crime, family="st")
    table = found.table(level=0.9)
    assert list(table) == ["estimate", "se", "lower", "upper", "pvalue", "method"]
    assert table[LIMITS].equals(found.conf_int(level=0.9)[LIMITS])
    assert list(table.index[table.pvalue.isna()]) == ["omega", "nu"]
    for name, pvalue in table.pvalue.dropna().items():
        assert pvalue == found.test({name: 0}).pvalue
    assert fit(crime.poverty).table().se.isna().all()


@pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
def test_a_spike_is_announced_and_the_integrated_estimate_is_off_it():
    X, y = np.eye(10).repeat(10, 0)[:, 1:], skewnorm.rvs(5, size=100, random_state=0)
    with pytest.warns(SkewpenWarning, match="spike.*predictive"):
        mple = fit(y, X)
    with pytest.warns(SkewpenWarning, match="1 had a spurious maximum"):
        skewpen.fit_many([y], X=X)
    ours = fit(y, X, method="integrated")
    assert "spike" in str(mple.summary()) and ours.alpha < mple.alpha / 2
    width = np.ptp(ours.conf_int("x1")[LIMITS].to_numpy())
    assert 3.92 * ours.bse.x1 == pytest.approx(width, rel=0.2)
    assert ours.loglik == pytest.approx(ours.dist.logpdf(ours.resid).sum())


def test_the_integrated_estimate_has_no_atom_at_zero():
    found = fit(crime.poverty, method="integrated")
    assert fit(crime.poverty).alpha == 0 != found.alpha
    assert found.dist.mean() == pytest.approx(crime.poverty.mean(), rel=0.01)
    assert found.table().se.notna().all() and "integrated" in str(found.summary())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.estimate("average"), "'mean', 'sd'"),
        (lambda f: f.estimate("median"), "'quantile', 0.5"),
        (lambda f: f.estimate("quantile"), "needs a probability"),
        (lambda f: f.estimate("quantile", 95), "between 0 and 1"),
        (lambda f: f.estimate("mean", 3), "X="),
        (lambda f: f.estimate("cdf", "a"), "text"),
        (lambda f: f.estimate("mean", side="left"), "'both', 'lower', 'upper'"),
        (lambda f: f.estimate(lambda d: d.ppf([0.1, 0.2])), "one number"),
        (lambda f: f.test("urban"), "neither a term"),
        (lambda f: f.test("poverty = 1, 2 * poverty = 3"), "contradict"),
        (lambda f: f.test("poverty = alpha"), "can only be set equal to a number"),
        (lambda f: f.test({"poverty": 0}, alpha=0), "only draws, rng and method"),
        (lambda f: f.test({"poverty": 0}, draws=0), "whole number"),
        (lambda f: f.test(3), "A hypothesis is"),
        (lambda f: fit(crime[["murder", "violent"]], method="integrated"), "univariate"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(fit(crime.murder, crime.poverty))


@pytest.mark.parametrize("patience", [0, 1000])
def test_only_long_work_shows_progress(patience, monkeypatch, capsys):
    monkeypatch.setattr(skewpen._base, "PATIENCE", patience)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    found = fit(crime.violent, crime.poverty)
    shown = [capsys.readouterr().err]
    for call in found.conf_int, lambda: found.test(xi=0), lambda: found.estimate("mean", rng=1):
        call()
        shown.append(capsys.readouterr().err)
    assert all(bool(text) == (patience == 0) for text in shown)


def test_the_integrated_estimate_knows_its_mean_as_well_as_the_sample_does():
    table = fit(crime.poverty, method="integrated", family="st").centred()
    assert table.se["mean"] == pytest.approx(crime.poverty.sem(), rel=0.15)


def test_a_level_beyond_the_draws_is_announced():
    with pytest.warns(SkewpenWarning, match="so high a level"):
        fit(frontier[:15]).estimate("mean", level=1 - 1e-6)
