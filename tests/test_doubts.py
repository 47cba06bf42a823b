"""Input that is valid and probably not meant gets one warning, and ordinary input gets none."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skewpen import MisfitWarning, SkewpenWarning, fit, fit_formula, fit_many, skewnorm

pytestmark = pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
N = 120
Y, X = skewnorm.rvs(3, size=N, random_state=0), np.linspace(0, 4, N)
NOISE = np.random.default_rng(0).normal(size=N)
TABLE = pd.DataFrame({"y": Y, "x": X, "z": NOISE})


def with_labels(labels, terms="g"):
    return fit_formula(f"y ~ {terms}", TABLE.assign(g=np.resize(np.array(labels, object), N)))


@pytest.mark.parametrize(
    "twins",
    [
        ("Control", "control"),
        ("Z\u00fcrich", "Zu\u0308rich"),
        ("New York", "New  York"),
        ("New York", "New\u00a0York"),
        ("north", "\ufeffnorth"),
        ("mid-west", "mid\u2013west"),
        ("non-smoker", "nonsmoker"),
        ("M", "m"),
    ],
)
def test_levels_that_read_alike(twins):
    with pytest.warns(SkewpenWarning, match="g has the levels.*look the same"):
        with_labels([*twins, "South"])
    levels = [*twins, "South"]
    assert len(with_labels(levels, f"C(g, levels={levels!a})").beta) == 3


@pytest.mark.parametrize("blank", ["", " ", "\u00a0"])
def test_a_blank_cell_is_not_the_baseline_in_silence(blank):
    with pytest.warns(SkewpenWarning, match="g is blank.*row 2"):
        with_labels(["North", "South", blank])


@pytest.mark.parametrize(
    "labels",
    [
        ["5 mmol/L", "10 mmol/L", "20 mmol/L"],
        ["2.5", "5", "ND", "n.d."],
        ["1 week", "2 weeks", "4 weeks"],
        ["0.5 mg/kg/day", "1 mg/kg/day", "placebo"],
        ["3 µg/m³", "7 µg/m³", "9 µg/m³"],
        ["20 °C", "25 °C", "30 °C"],
        ["1 L", "2 L", "5 L"],
        ["USD 12", "USD 15", "USD 20"],
        ["R$ 1,50", "R$ 2,00", "R$ 3,10"],
        ["~177", "~195", "1.0k"],
        ["2021-03-01", "2021-04-01", "2021-05-01"],
        ["01/03/2021", "01/04/2021", "01/05/2021"],
        ["2021-03-01 10:00:00", "2021-03-01 11:00:00"],
        ["Jan 2021", "February 2021", "3 Mar 2021"],
    ],
)
def test_amounts_and_dates_as_text(labels):
    with pytest.warns(SkewpenWarning, match="'g' looks like numbers or dates"):
        with_labels(labels)
    with_labels(labels, "C(g)")


@pytest.mark.parametrize(
    "labels",
    [
        ["site 1", "site 2", "site 11"],
        ["A+", "A-", "B+"],
        ["<18", "18-64", "65+"],
        ["18-24 years", "25-34 years", "35-44 years"],
        ["1st class", "2nd class", "4th class", "5th class"],
        ["1a", "1b", "2a", "2b"],
        ["1 = low", "2 = high"],
        ["March", "May", "June"],
        ["T1", "T2", "T3"],
        ["AA", "Aa", "aa"],
        ["t-1", "t0", "t1"],
        ["placebo", "10 mg"],
    ],
)
def test_ordinary_labels_are_quiet(labels):
    assert len(with_labels(labels).beta) == len(labels)


def test_many_tables_raise_each_doubt_once():
    table = TABLE.assign(dose=np.resize(["1", "2", "<1"], N), group=np.arange(N) // 30)
    with pytest.warns(SkewpenWarning, match="'dose' looks like") as caught:
        fit_many(table.groupby("group"), formula="y ~ dose", fixed={"alpha": 0})
    assert len(caught) == 1


@pytest.mark.parametrize(("name", "step"), [("Unnamed: 0", 3), ("index", 2), ("id", 1)])
def test_row_numbers_that_a_dot_takes_in(name, step):
    table = TABLE[["y", "z"]].assign(**{name: step * np.arange(N)}).sort_values("z")
    with pytest.warns(SkewpenWarning, match=f"{name!r}, which looks like row numbers"):
        fit_formula("y ~ .", table)
    fit_formula(f"y ~ . + `{name}`", table)


def test_an_empty_column_is_named():
    with pytest.raises(ValueError, match="120 are missing in column 'Unnamed: 3'"):
        fit_formula("y ~ .", TABLE.assign(**{"Unnamed: 3": np.nan}), nan_policy="omit")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("x-side", "`x-side`"),
        ("x-1", "`x-1`"),
        ("x/z", "`x/z`"),
        ("x + z - Z", "no term Z"),
        ("x - z", r"no term z.*I\(a - b\)"),
        ("x + z - x:z", "no term x:z"),
    ],
)
def test_operators_that_were_not_meant(terms, message):
    table = TABLE.assign(**dict.fromkeys(["x-side", "x-1", "x/z"], NOISE**2))
    with pytest.warns(SkewpenWarning, match=message):
        fit_formula(f"y ~ {terms}", table)


@pytest.mark.parametrize(
    "terms", ["x * z - x:z", ". - z - w", ". - y", "x - 1", "-1 + x", "I(x - z)"]
)
def test_a_minus_that_is_meant(terms):
    fit_formula(f"y ~ {terms}", TABLE.assign(w=2), weights="w")


@pytest.mark.parametrize("name", ["yield", "class", "\N{MICRO SIGN}g", "p", "a (b)", "it's", "1"])
def test_any_name_can_be_quoted_or_taken_by_a_dot(name):
    expected = fit(Y, np.c_[X, NOISE]).params
    response = pd.DataFrame({name: np.exp(Y), "x": X, "z": NOISE})
    assert_allclose(fit_formula(f"np.log(`{name}`) ~ .", response).params, expected, atol=1e-7)
    regressor = TABLE.rename(columns={"x": name})
    for terms in ".", f"`{name}` + z", f"np.exp(np.log(`{name}` + 1)) + z":
        found = fit_formula(f"y ~ {terms}", regressor)
        assert_allclose(found.params[1:], expected[1:], atol=1e-6)
        assert_allclose(found.predict(regressor[:3]), found.predict()[:3])


def test_formulaics_transforms_mean_what_they_say():
    assert_allclose(fit_formula("y ~ exp10(z / 4)", TABLE).params, fit(Y, 10 ** (NOISE / 4)).params)
    twice = fit_formula("y ~ I(center(x) * center(x))", TABLE)
    assert_allclose(twice.predict(TABLE[:2]), fit(Y, (X - 2) ** 2).predict()[:2])


UNIT = 1


def in_units(values):
    return values * UNIT


@pytest.mark.parametrize(
    ("formula", "scale"),
    [("y ~ in_units(x)", None), ("in_units(y) ~ x", None), ("y ~ 1", "~ in_units(x)")],
)
def test_an_old_fit_does_not_follow_a_changed_global(formula, scale, monkeypatch):
    found = fit_formula(formula, TABLE, scale=scale)
    assert_allclose(found.zscores(TABLE), found.zscores())
    monkeypatch.setitem(globals(), "UNIT", 5)
    with pytest.raises(ValueError, match=r"in_units\(.\) no longer gives"):
        found.zscores(TABLE)


def test_a_lag_does_not_jump_over_omitted_rows_in_silence():
    table = TABLE.assign(z=np.where(np.arange(N) % 3, NOISE, np.nan))
    for formula in (
        "y ~ z + y.shift(1, fill_value=0)",
        "y ~ z + x.cumsum()",
        "I(y.diff().fillna(0)) ~ z",
    ):
        with pytest.warns(SkewpenWarning, match="skips them.*column"):
            fit_formula(formula, table, nan_policy="omit")
        fit_formula(formula, TABLE)
    with pytest.raises(ValueError, match="Make it a column"):
        fit_formula("y ~ z + lag(y)", table, nan_policy="omit")
    fit_formula("y ~ z + I(x - x.mean()) + bs(x, df=4):z", table, nan_policy="omit")


@pytest.mark.parametrize(
    "term",
    [
        "bs(x, df=2000)",
        "bs(x, 2000)",
        "cr(x, df=2000)",
        "poly(x, 2000)",
        "bs(x, knots=np.linspace(-1, 1, 2000))",
        "bs(x, df=50):bs(z, df=50)",
    ],
)
def test_a_wide_basis_is_refused_before_it_is_built(term):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(10_000, 3)), columns=list("yxz"))
    fit_formula("y ~ x", TABLE)  # so that imports are not counted
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="1,000"):
            fit_formula(f"y ~ {term}", table)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_spline_that_asks_for_missing_values_beyond_its_range():
    found = fit_formula("y ~ bs(x, df=4, extrapolation='na')", TABLE)
    assert_allclose(found.predict({"x": [9, X[5]]}), [np.nan, found.predict()[5]])
    assert found.predict({"x": [9]}).isna().all()


def test_an_incomplete_row_is_not_looked_at():
    table = TABLE.assign(y=np.r_[Y[:-1], np.nan], g=[*np.resize(["a", "b"], N - 1), "new"])
    found = fit_formula("y ~ bs(x, df=4) + g", table, scale="~ z", nan_policy="omit")
    assert_allclose(found.zscores(table), np.r_[found.zscores(), np.nan])
    assert found.predict({"x": [99], "g": ["a"], "z": [np.nan]}).isna().all()


def test_nan_in_a_nullable_column_is_missing():
    x = pd.arrays.FloatingArray(np.r_[np.nan, X[1:]], np.zeros(N, bool))
    found = fit_formula("y ~ x", TABLE.assign(x=x), nan_policy="omit")
    assert_allclose(found.params, fit(Y[1:], X[1:]).params)
    assert np.isnan(found.predict({"x": x[:1]}).item())


def test_many_levels_leak_no_warning():
    table = pd.DataFrame({"y": np.resize(Y, 601), "g": [f"g{i % 110}" for i in range(601)]})
    assert len(fit_formula("y ~ g", table, fixed={"alpha": 0}).beta) == 110


BIG = skewnorm.rvs(3, 50, 10, size=2000, random_state=2)


@pytest.mark.parametrize("y", [BIG, BIG.round(2), BIG.round(), BIG[:30]])
@pytest.mark.parametrize("sigma", [0.05, 1])
def test_survey_weights_that_happen_to_be_whole(y, sigma):
    weights = np.random.default_rng(0).lognormal(6, sigma, len(y)).round()
    with pytest.warns(SkewpenWarning, match="survey weights.*mean of 1.*cluster="):
        fit(y, weights=weights, fixed={"alpha": 0})


@pytest.mark.parametrize("decimals", [0, 1, 2])
@pytest.mark.parametrize("n", [2000, 1_000_000])
def test_true_counts_are_quiet(decimals, n):
    y = skewnorm.rvs(3, 50, 10, size=n, random_state=0).round(decimals)
    table = pd.DataFrame({"y": y, "g": np.arange(n) % 3}).value_counts().reset_index()
    for formula in "y ~ C(g)", "y ~ 1", "np.log(y) ~ 1":
        assert fit_formula(formula, table, weights="count", fixed={"alpha": 0}).nobs == n
    heights, edges = np.histogram(y, 40, (40, 75))
    fit((edges[1:] + edges[:-1]) / 2, weights=heights, fixed={"alpha": 0})


def test_counts_of_a_flat_distribution_are_quiet():
    ages, counts = np.unique(np.random.default_rng(0).integers(18, 66, 20_000), return_counts=True)
    assert fit(ages, weights=counts, fixed={"alpha": 0}).nobs == 20_000


def stopped_at(y, limit):
    return pd.arrays.IntervalArray.from_arrays(y.clip(max=limit), np.where(y > limit, np.inf, y))


@pytest.mark.parametrize("level", ["north", "west"])
def test_a_wholly_censored_level_is_named(level):
    table = TABLE.assign(site=["north", "south", "west"] * 40)
    table["y"] = stopped_at(np.where(table.site == level, 9, Y), 8)
    with pytest.raises(ValueError, match=f"site = {level}"):
        fit_formula("y ~ x + site", table)


def test_scipys_censored_data_say_that_they_lost_their_order():
    found = fit(stats.CensoredData.right_censored(Y.clip(max=1.5), Y > 1.5))
    for call in found.zscores, lambda: found.resid:
        with pytest.warns(SkewpenWarning, match="order"):
            call()
    assert_allclose(fit(stats.CensoredData(Y)).zscores(), fit(Y).zscores())


@pytest.mark.parametrize("seed", [0, 1])
def test_zscores_on_a_spike_name_the_spike(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"y": skewnorm.rvs(5, size=400, random_state=rng), "site": np.arange(400) % 20}
    )
    with pytest.warns(SkewpenWarning, match="spike"):
        found = fit_formula("y ~ C(site)", table, scale="~ C(site)")
    with pytest.warns(MisfitWarning, match="spike.*predictive"):
        found.zscores(table)
    with pytest.warns(MisfitWarning, match="quantiles.*spike"):
        found.predict(table, quantiles=0.01)
    assert list(found.diagnostics().query("flagged").index) == ["spike"]
