"""Average effects, against finite differences of predictions, least squares and the profiles."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skewpen
from skewpen import MisfitWarning, SkewpenWarning, fit, fit_formula
from skewpen._api import effects as module
from skewpen._base import silence
from skewpen._inference.from_draws import INTEGRATED
from skewpen._inference.methods import Hypothesis, Randomness
from skewpen._inference.solution import Quantity
from skewpen._inference.wald import WALD

NUMBERS = ["estimate", "lower", "upper", "pvalue"]


def sample(n=150, alpha=4, nu=np.inf, spread=0.5, seed=0):
    rng = np.random.default_rng(seed)
    x, g, b = rng.uniform(1, 3, n), np.resize(list("abc"), n), rng.integers(0, 2, n)
    errors = skewpen.skewt.rvs(alpha, nu, size=n, random_state=rng)
    y = 4 + x + (g == "b") + b / 2 + errors * np.exp(spread * (x - 2 + (g == "c")))
    columns = {"y": y, "x": x, "g": g, "b": 2 + 3 * b, "w": rng.integers(1, 4, n)}
    return pd.DataFrame(columns | {"dose": np.resize([10, 20, 20, 40], n)})


TABLE, EVEN = sample(), sample(spread=0)


def by_prediction(found, table, at=None, weights=None):
    """The effects of x, g and b, from the fit's answers for changed tables."""

    def q(**changed):
        values = found.predict(table.assign(**changed), quantiles=at)
        return np.asarray(values).reshape(len(table))

    low, high = ((table.x + h).clip(table.x.min(), table.x.max()) for h in (-1e-6, 1e-6))
    each = {"x": (q(x=high) - q(x=low)) / (high - low), "b": q(b=5) - q(b=2)}
    each |= {f"g[T.{level}]": q(g=level) - q(g="a") for level in "bc"}
    return pd.Series({name: np.average(v, weights=weights) for name, v in each.items()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "at", "options"),
    [
        ("y ~ bs(x, df=4) + g + b", None, {"scale": "~ x + g"}),
        ("y ~ np.log(x) * g + b", 0.9, {"scale": "~ bs(x, df=3)", "weights": "w"}),
        ("y ~ poly(x, 2) + g + x:b", None, {"scale": "~ g", "log": True, "weights": "w"}),
        ("y ~ x + g + b", 0.5, {"scale": "~ x", "log": True, "family": "st"}),
        ("y ~ 0 + g + x", None, {"scale": "~ b", "rounded": 0.25}),
        ("y ~ x + g + b", None, {"scale": "~ b", "method": "integrated"}),
        ("y ~ x * b + g", None, {"method": "sartori"}),
        ("y ~ x * b + g", 0.1, {"method": "wp=w", "log": True}),
        ("y ~ x + b + g", None, {"scale": "~ x + g", "method": "mle"}),
    ],
)
def test_effects_are_average_differences_of_predictions(formula, at, options):
    with silence():
        found = fit_formula(formula, TABLE, **options)
        table = found.effects("quantile" if at else "mean", at)
        expected = by_prediction(found, TABLE, at, TABLE.w if "weights" in options else None)
    assert list(table) == [*NUMBERS, "method"] and sorted(table.index) == sorted(expected.index)
    assert_allclose(table.estimate, expected[table.index], rtol=1e-4)
    assert ((table.pvalue < 0.05) == (table.lower * table.upper > 0)).all()


@pytest.mark.parametrize(("quantity", "at"), [("sd", None), ("shortfall", 0.1), ("sf", 7)])
def test_two_groups_differ_as_estimate_says(quantity, at):
    with silence():
        found = fit_formula("y ~ b", TABLE, scale="~ b")
        expected = found.estimate(quantity, at, {"b": [2, 5]}, difference=True)
        assert_allclose(found.effects(quantity, at)[NUMBERS[:3]], expected[NUMBERS[:3]], 1e-6)


def test_censored_rows_count_once_each():
    y = pd.arrays.IntervalArray.from_arrays(
        TABLE.y.clip(upper=8), TABLE.y.where(TABLE.y < 8, np.inf)
    )
    table = TABLE.assign(y=y, x=TABLE.x.round(1))
    with silence():
        found = fit_formula("y ~ x + g + b", table, scale="~ x + g")
        expected = by_prediction(found, table)
        assert_allclose(found.effects().estimate[expected.index], expected, rtol=1e-4)


def test_with_one_scale_a_linear_effect_is_the_slope():
    found = fit_formula("y ~ x + g + b", EVEN)
    table, slopes = found.effects(), found.table()
    assert list(table.index) == ["x", "g[T.b]", "g[T.c]", "b"]
    assert table[:3].equals(slopes.loc[table.index[:3], list(table)])
    assert_allclose(table[NUMBERS].loc["b"], slopes[NUMBERS].loc["b"] * [3, 3, 3, 1])
    assert found.effects("quantile", 0.9).equals(table)
    assert (found.effects("sd")[NUMBERS] == [0, 0, 0, 1]).all(axis=None)
    mirrored = fit_formula("y ~ I(-x / 10) + g + b", EVEN).effects()
    assert_allclose(mirrored[NUMBERS[:3]].loc["x"], table[NUMBERS[:3]].loc["x"], atol=0.02)


@pytest.mark.parametrize("n", [15, 40, 300])
def test_the_normal_model_gives_students_answers(n):
    table = sample(n, alpha=0, spread=0).assign(y=lambda t: t.y + 3 * t.x)
    X = np.c_[np.ones(n), table.x, table.x**2]
    beta, (squares,), *_ = np.linalg.lstsq(X, table.y)
    c = np.array([0, 1, 2 * table.x.mean()])
    error = np.sqrt(squares / (n - 3) * c @ np.linalg.inv(X.T @ X) @ c)
    found = fit_formula("y ~ x + I(x**2)", table, fixed={"alpha": 0})
    for level in 0.95, 1 - 1e-6:
        row, margin = (
            found.effects(level=level).loc["x"],
            error * stats.t.isf((1 - level) / 2, n - 3),
        )
        assert_allclose([c @ beta - row.lower, row.upper - c @ beta], margin, rtol=0.06)
    exact = 2 * stats.t.sf(c @ beta / error, n - 3)
    assert exact < 1e-3 and 0.5 < row.pvalue / exact < 2


@pytest.mark.parametrize(
    "options",
    [{}, {"family": "st"}, {"scale": "~ x"}, {"log": True}],
)
def test_a_quantity_is_tested_as_its_parameter_is(options):
    with silence():
        inference = fit_formula("y ~ x + g", sample(60, spread=0), **options)._inference
    slope = inference.solution.parameter("x")
    for method, value in (INTEGRATED, 0.8), (INTEGRATED, 0), (INTEGRATED, -1), (WALD, 0.5):
        ours, theirs = (
            method.pvalue(inference, Hypothesis({target: value}, np.nan), Randomness(0))[0]
            for target in (Quantity("x", slope.of), slope)
        )
        assert np.log(ours) == pytest.approx(np.log(theirs), rel=0.05, abs=0.1)


@pytest.mark.slow
def test_a_limit_reaches_zero_at_the_level_of_the_pvalue():
    with silence():
        found = fit_formula("y ~ x + g + b", TABLE, scale="~ x + g")
        for name, pvalue in found.effects().pvalue[1:].items():
            row = found.effects(level=1 - max(pvalue, 1e-14)).loc[name]
            assert abs(row.lower) < 0.01 * row.upper


def test_an_infinite_slant_leaves_small_pvalues_resolved():
    with silence():
        fits = [fit_formula("y ~ x + I(x**2)", EVEN[:40], method=m) for m in ("mle", "mple")]
        ours, theirs = (found.effects().pvalue.item() for found in fits)
    assert fits[0].boundary and ours < 0.01 and 0.5 < ours / theirs < 2


@pytest.mark.slow
def test_a_few_rows_stand_for_many(monkeypatch):
    with silence():
        found = fit_formula("y ~ bs(x, df=4) + b", sample(500), scale="~ x + b", log=True)
        few = found.effects()
        monkeypatch.setattr(module, "SAMPLED", 500)
        every = found.effects()
    assert_allclose(
        few[NUMBERS[:3]], every[NUMBERS[:3]], atol=0.002 * (few.upper - few.lower).min()
    )
    assert_allclose(np.log(few.pvalue), np.log(every.pvalue), rtol=0.02)


@pytest.mark.parametrize(
    ("term", "names"),
    [
        ("C(dose)", ["dose[T.20]", "dose[T.40]"]),
        ("C(dose, contr.treatment(20))", ["dose[T.10]", "dose[T.40]"]),
        ("C(g, levels=['c', 'b', 'a'])", ["g[T.a]", "g[T.b]"]),
        ("C(g, contr.sum)", ["g[T.b]", "g[T.c]"]),
    ],
)
def test_a_category_is_compared_with_its_baseline(term, names):
    with silence():
        table = fit_formula(f"y ~ {term}", EVEN, fixed={"alpha": 0}).effects()
    variable = names[0].split("[")[0]
    means = EVEN.groupby(variable).y.mean().rename(lambda level: f"{variable}[T.{level}]")
    assert list(table.index) == names
    assert_allclose(table.estimate, means[names] - means.drop(names).item())


def test_arrays_agree_with_the_formula_however_the_scale_is_coded():
    X = pd.get_dummies(TABLE[["x", "g"]], drop_first=True, dtype=float)
    recoded = np.c_[7 - 2 * X.x, 1 - X.g_b - X.g_c, X.g_b, TABLE.b]
    expected = fit_formula("y ~ x + g", TABLE, scale="~ x + g + b").effects()
    for scale, last in (X.assign(b=TABLE.b), "b"), (recoded, "z4"):
        table = fit(TABLE.y, X, scale=scale).effects()
        assert list(table.index) == ["x", "g_b", "g_c", last]
        assert_allclose(table.estimate, expected.estimate, atol=1e-5)


def test_a_transformed_column_of_the_scale_is_not_taken_for_the_same():
    for scale, name in (np.log(TABLE.x), "scale[x]"), (1 / TABLE.x.to_numpy(), "z1"):
        with pytest.warns(SkewpenWarning) as caught:
            assert list(fit(TABLE.y, TABLE.x, scale=scale).effects().index) == ["x", name]
        assert "seems to be a function of X" in str(caught[0].message)


def test_without_a_slant_the_scale_moves_no_mean():
    with silence():
        found = fit_formula("y ~ x + g", TABLE, scale="~ x + b", fixed={"alpha": 0})
        table = found.effects()
    assert_allclose(table.estimate, [*found.beta[1:], 0], atol=1e-12)
    assert table.pvalue["b"] == 1 and table.pvalue["x"] < 1e-6


def test_copies_of_rows_in_one_cluster_add_no_evidence():
    copies = TABLE.loc[TABLE.index.repeat(4)].reset_index()
    with silence():
        once = fit_formula("y ~ x + g + b", TABLE, scale="~ x + g").effects()
        found = fit_formula("y ~ x + g + b", copies, scale="~ x + g", cluster="index")
        table = found.effects()
        at_zero = found.effects(level=1 - table.pvalue["g[T.c]"]).lower["g[T.c]"]
    assert ((table.upper - table.lower) / (once.upper - once.lower)).between(0.75, 1.4).all()
    assert table.method.str.endswith("clustered").all() and abs(at_zero) < 1e-6


def test_several_responses():
    table = EVEN.assign(z=EVEN.y / 2 + sample(seed=1, spread=0).y)
    with silence():
        found = fit_formula("y + z ~ x * b", table)
        effects, each = found.effects(), found.effects("quantile", [0.1, 0.9])
        expected = (found.predict(table.assign(x=1)) - found.predict(table.assign(x=0))).mean()
        slopes = fit_formula("y + z ~ x + g", table)
        assert_allclose(slopes.effects().estimate, slopes.beta[1:].ravel())
    assert_allclose(effects.estimate["x"], expected, rtol=1e-6)
    assert each.index.names == [None, "response", "at"] and len(each) == 8


def test_units_and_pickling_change_nothing():
    moved = TABLE.assign(y=1e9 + 1e-3 * TABLE.y, x=1e7 + 50 * TABLE.x)
    with silence():
        found, other = (fit_formula("y ~ bs(x, df=4)", t, scale="~ x") for t in (TABLE, moved))
        table = found.effects()
        assert pickle.loads(pickle.dumps(found)).effects().equals(table)
        assert other.effects().estimate.item() * 5e4 == pytest.approx(table.estimate.item(), 1e-3)


@pytest.mark.parametrize(
    "term", ["I(x > 2)", "x + np.floor(x)", "np.sqrt(x - least)", "I(x - x.mean())", "C(x > 2)"]
)
def test_a_term_without_a_derivative_gets_no_number(term):
    least = EVEN.x.min()  # noqa: F841
    found = fit_formula(f"y ~ {term} + b", EVEN)
    with pytest.warns(SkewpenWarning) as caught:
        table = found.effects()
    assert "not differentiable" in str(caught[0].message)
    assert table.estimate.isna().tolist() == [True, False]


def test_refusals():
    found = fit_formula("y ~ x", EVEN)
    for call, words in [
        (lambda: fit(EVEN.y).effects(), "no regressors"),
        (lambda: fit(EVEN.y, EVEN.x, family="st", log=True).effects(), "median"),
        (lambda: fit(EVEN.y, EVEN.x, family="st", fixed={"nu": 1}).effects(), "median"),
        (lambda: found.effects("median"), "'quantile'"),
        (lambda: found.effects("quantile"), r"effects\('quantile', 0.95\)"),
        (lambda: found.effects("mean", 0.5), "takes no `at`.$"),
        (lambda: found.effects(level=95), "level"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_a_mean_that_may_not_exist_has_no_limits():
    errors = np.random.default_rng(0).permutation(skewpen.skewt.ppf(np.arange(1, 81) / 81, 2, 1))
    found = fit_formula("y ~ x + b", EVEN[:80].assign(y=errors), scale="~ x", family="st")
    with pytest.warns(SkewpenWarning, match="barely exists.*median"):
        table = found.effects()
    assert np.isinf(table.upper).tolist() == [True, False] and table.pvalue["x"] > 0.05
    assert np.isfinite(found.effects("quantile", 0.5).upper).all()


def test_a_missed_spread_or_curve_warns():
    with pytest.warns(MisfitWarning, match=r"spread varies with x.*scale=.*effects\(\)"):
        fit_formula("y ~ x + g", sample(400, spread=0.8)).effects()
    with pytest.warns(MisfitWarning, match="mean changes with x"):
        fit_formula("y ~ x", EVEN.assign(y=EVEN.y + 5 * (EVEN.x - 2) ** 2)).effects()


def test_a_slope_that_is_not_the_effect_warns_and_a_spline_does_not():
    table = sample(400)
    found = fit_formula("y ~ x + C(g) + b", table, scale="~ x + g")
    for call in found.table, lambda: found.conf_int("x"), lambda: found.test("C(g)"):
        with pytest.warns(SkewpenWarning, match=r"coefficient of .* Report effects\(\)") as caught:
            call()
        assert len(caught) == 1 and len(str(caught[0].message).split()) <= 50
    with warnings.catch_warnings(action="error"):
        found.conf_int(["b", "alpha", "scale[x]"])
        fit_formula("y ~ x + g + b", table, scale="~ x + g", fixed={"alpha": 0}).conf_int("x")
        chart = fit_formula("y ~ bs(x, df=3) + g + b", table, scale="~ bs(x, df=3) + g")
        chart.conf_int("bs(x, df=3)")


def test_the_summary_says_what_the_slopes_are():
    found = fit_formula("y ~ x + g", TABLE, scale="~ x")
    summary = found.summary()
    with silence():
        assert f"x: {found.effects().estimate['x']:.4g} (95% from" in str(summary)
    assert "describe the location only" in str(summary) and len(summary.rows) == 1 + len(
        found.params
    )
    large = fit_formula("y ~ x + g + b", sample(20_000), scale="~ x + g")
    assert f"g[T.c]: {large.effects().estimate['g[T.c]']:.4g}" in str(large.summary())
    assert "assume a constant spread" in str(fit_formula("y ~ x + g + b", EVEN).summary())
    for other in fit(EVEN.y), fit_formula("y ~ x + g + b", sample(alpha=0, spread=0)):
        assert "constant spread" not in str(other.summary())
