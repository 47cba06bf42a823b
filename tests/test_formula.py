"""`fit_formula` beside `fit` on columns made by hand."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from skewpen import SkewpenWarning, fit, fit_formula
from skewpen._formula.factors import evaluate
from skewpen._formula.syntax import parse
from skewpen._formula.terms import count_columns

pytestmark = pytest.mark.filterwarnings("ignore:.*a spike")
N = 60
rng = np.random.default_rng(0)
x, z, other = rng.normal(size=N), rng.uniform(1, 2, N), rng.gamma(3, size=N)
g, k, flag = np.tile(list("abc"), 20), np.tile([1, 2, 3, 4], 15), rng.random(N) < 0.5
y = 5 + x + (g == "b") + 3 * np.abs(rng.normal(size=N))
DATA = pd.DataFrame({"y": y, "x": x, "z": z, "g": g, "k": k, "flag": flag})
b, c = g == "b", g == "c"
DATES = pd.date_range("2020", periods=N, freq="7D")


def square(values):
    return values**2


def assert_same(found, expected):
    assert_allclose(found.params, expected.params, 1e-6, 1e-8)
    assert found.nobs == expected.nobs


def assert_same_model(found, expected):
    """The regressors span the same space."""
    assert found.penalized_loglik == pytest.approx(expected.penalized_loglik, abs=1e-7)
    assert_allclose(found.predict(), expected.predict(), 1e-6)


def assert_predicts_rows_alone(found, data):
    for i in (0, 7, 41):
        assert_allclose(found.predict(data.iloc[[i]]), np.asarray(found.predict())[[i]], 1e-10)


COLUMNS = {
    "1": [],
    "x + z": [x, z],
    "g": [b, c],
    "flag": [flag],
    "I(~flag)": [~flag],
    "I((x > 0) + (x > 1) + flag)": [np.sum([x > 0, x > 1, flag], 0)],
    "I((x > 0) - flag)": [np.where(x > 0, 1, 0) - flag],
    "C(k)": [k == 2, k == 3, k == 4],
    "C(g, Treatment('c'))": [g == "a", b],
    "C(g, Sum)": [1.0 * (g == "a") - c, 1.0 * b - c],
    "C(np.where(x > 0, 'p', 'n'))": [x > 0],
    "pd.cut(x, [-9, 0, 9])": [x > 0],
    "x * g": [x, b, c, x * b, x * c],
    "x:z": [x * z],
    "np.log(z) + I(x**2) + {x * z}": [np.log(z), x**2, x * z],
    "square(x)": [x**2],
    "center(x)": [x - x.mean()],
    "scale(x)": [(x - x.mean()) / x.std(ddof=1)],
    ".": [x, z, b, c, k, flag],
    ". - g - k": [x, z, flag],
}


@pytest.mark.parametrize("terms", COLUMNS)
def test_terms(terms):
    found = fit_formula(f"y ~ {terms}", DATA)
    assert_same(found, fit(y, np.column_stack(COLUMNS[terms]) if COLUMNS[terms] else None))
    assert_predicts_rows_alone(pickle.loads(pickle.dumps(found)), DATA)


def test_polynomials_and_splines():
    knots = np.r_[[x.min()] * 4, np.median(x), [x.max()] * 4]
    spline = BSpline.design_matrix(x, knots, 3).toarray()[:, 1:]
    for terms, X in {"poly(x, 3)": np.c_[x, x**2, x**3], "bs(x, df=4)": spline}.items():
        found = fit_formula(f"y ~ {terms}", DATA)
        assert_same_model(found, fit(y, X))
        assert_predicts_rows_alone(pickle.loads(pickle.dumps(found)), DATA)


@pytest.mark.parametrize("name", ["a b", "a-b", "a~b", "1st", "ξ", "alpha", 0])
@pytest.mark.parametrize("term", ["`{}`", "I(`{}`)", "."])
def test_awkward_names(name, term):
    data = pd.DataFrame({"y": np.r_[y, 1], name: np.r_[x, np.nan]})
    found = fit_formula("y ~ " + term.format(name), data, nan_policy="omit")
    assert_same(found, fit(y, x))
    assert_predicts_rows_alone(found, data)


def test_a_keyword_as_a_name():
    data = DATA.rename(columns={"g": "class"})
    assert_same(fit_formula("y ~ `class`", data), fit(y, np.c_[b, c]))
    assert_same(fit_formula("y ~ C(`class`)", data), fit(y, np.c_[b, c]))
    with pytest.raises(ValueError, match="between backticks: `class`"):
        fit_formula("y ~ C(class)", data)


def test_responses_and_options():
    options = {"family": "st", "fixed": {"nu": 4}, "penalty": "corrected"}
    assert_same(fit_formula("np.log(y) ~ x", DATA, **options), fit(np.log(y), x, **options))
    assert_same(fit_formula("I(y - z) ~ x", DATA), fit(y - z, x))
    both = fit_formula("y + np.log(z) ~ g", DATA)
    assert_same(both, fit(np.c_[y, np.log(z)], np.c_[b, c]))
    assert list(both.predict(DATA[:2])) == ["y", "np.log(z)"]


def test_no_intercept():
    assert_same(fit_formula("y ~ 0 + z", DATA), fit(y, z, fixed={"xi": 0}))
    assert_same(fit_formula("y ~ 0", DATA), fit(y, fixed={"xi": 0}))
    cells, usual = fit_formula("y ~ g + x - 1", DATA), fit_formula("y ~ g + x", DATA)
    assert_same_model(cells, usual)
    assert_allclose(cells.bse[["g[a]", "x", "alpha"]], usual.bse[["xi", "x", "alpha"]], 1e-5)
    assert cells.aic == pytest.approx(usual.aic)
    assert_predicts_rows_alone(cells, DATA)


def test_the_callers_variables_are_kept_as_they_were():
    order, power, x = list("cab"), 2, "shadowed by the column"  # noqa: F841
    found = fit_formula("y ~ C(g, levels=order) + I(x**power)", DATA)
    assert_same(found, fit(y, np.c_[g == "a", b, DATA.x**2]))
    order.reverse()
    assert_predicts_rows_alone(found, DATA)


@pytest.mark.parametrize("kind", [np.array, list, pd.Series, pl.Series, np.ma.masked_invalid])
def test_a_callers_vector_is_a_column(kind):
    v = kind(np.r_[np.nan, other[1:]])
    found = fit_formula("y ~ x + v", DATA.assign(x=DATA.x.mask(k == 4)), nan_policy="omit")
    keep = (k != 4) & (np.arange(len(v)) > 0)
    assert_same(found, fit(y[keep], np.c_[x, other][keep]))
    with pytest.raises(ValueError, match="lack the column 'v'"):
        found.predict(DATA)


def test_indexes_that_differ_are_refused():
    shuffled = DATA.z[::-1]
    for formula, data, weights in [
        ("y ~ shuffled", DATA, None),
        ("y ~ z", {"y": DATA.y, "z": shuffled}, None),
        ("y ~ x", DATA, shuffled),
    ]:
        with pytest.raises(ValueError, match="indexes"):
            fit_formula(formula, data, weights=weights)


def with_holes():
    data = DATA.assign(unused=np.nan)
    data.loc[3, "x"], data.loc[5, "g"], data.loc[8, "y"] = np.nan, None, np.nan
    data.loc[3, "g"] = "only in a dropped row"
    return data, ~DATA.index.isin([3, 5, 8])


INDEXES = {
    "range": DATA.index,
    "constant": pd.Index([0] * N),
    "reversed": DATA.index[::-1],
    "dates": DATES,
    "two levels": pd.MultiIndex.from_arrays([g, k], names=["g", "k"]),
}
CASTS = {
    "numpy": lambda data: data,
    "nullable": pd.DataFrame.convert_dtypes,
    "object": lambda data: data.astype(object),
    "categorical": lambda data: data.astype({"g": "category"}),
}


@pytest.mark.parametrize(
    ("index", "cast"), [*((i, "numpy") for i in INDEXES), *(("constant", c) for c in CASTS)]
)
def test_missing_rows(index, cast):
    data, keep = with_holes()
    data = CASTS[cast](data).set_axis(INDEXES[index])
    before, formula = data.copy(), "y ~ center(x) + g + flag + np.log(k)"
    with pytest.raises(ValueError, match=r"3 missing values.*column 'x'.*nan_policy='omit'"):
        fit_formula(formula, data)
    found = fit_formula(formula, data, nan_policy="omit")
    assert_same(found, fit(y[keep], np.c_[x - x[keep].mean(), b, c, flag, np.log(k)][keep]))
    assert found.resid.index.equals(data.index[keep])
    predicted = found.predict(data)
    assert predicted.index.equals(data.index)
    assert list(np.flatnonzero(predicted.isna())) == [3, 5]
    assert_allclose(predicted[keep], found.predict())
    pd.testing.assert_frame_equal(data, before)


def test_numbers_of_any_type():
    data = DATA.assign(small=(30 * k).astype("int8"), large=10**7 * k, exact=[*map(Decimal, x)])
    found = fit_formula("y ~ I(small**2) + I(large**3) + exact", data)
    assert_same_model(found, fit(y, np.c_[k**2, k**3, x]))
    assert_predicts_rows_alone(found, data)
    assert "C(k)[T.2]" in fit_formula("y ~ C(k)", DATA.convert_dtypes()).params


def test_dates_once_converted():
    found = fit_formula("y ~ C(t.dt.year) + I(t.dt.day)", data := DATA.assign(t=DATES))
    assert_same(found, fit(y, np.c_[DATES.year == 2021, DATES.day]))
    assert_predicts_rows_alone(found, data)


@pytest.mark.parametrize("t", [DATES, DATES.date, DATES - DATES[0], DATES.tz_localize("UTC")])
@pytest.mark.parametrize("formula", ["y ~ t", "y ~ x:t", "t ~ x"])
def test_bare_dates_are_refused(formula, t):
    with pytest.raises(TypeError, match="column 't' of data holds dates"):
        fit_formula(formula, DATA.assign(t=t))


@pytest.mark.parametrize("table", [dict, pl.DataFrame])
def test_other_tables(table):
    columns = {"y": [*y, 1.0], "x": [*x, None], "g": [*g.tolist(), None]}
    found = fit_formula("y ~ x + g", table(columns), nan_policy="omit")
    assert_same(found, fit(y, np.c_[x, b, c]))
    assert_allclose(found.predict(table(columns)), np.r_[found.predict(), np.nan])


def test_the_order_of_levels_is_kept():
    pandas = DATA.assign(g=pd.Categorical(g, list("zcab")))
    polars = pl.DataFrame({"y": y, "g": pl.Series(g.tolist(), dtype=pl.Enum(list("zcab")))})
    for data in (pandas, polars):
        assert_same(fit_formula("y ~ g", data), fit(y, np.c_[g == "a", b]))


def test_weights():
    data = DATA[["y", "x", "g"]].assign(w=k - 1)
    data.loc[data.w == 0, "g"] = "never counted"
    repeated = fit_formula("y ~ x + g", data.loc[data.index.repeat(data.w)])
    for formula, weights in [("y ~ .", "w"), ("y ~ x + g", data.w), ("y ~ x + g", list(k - 1))]:
        assert_same(fit_formula(formula, data, weights=weights), repeated)


def capped(values):
    return np.minimum(values, np.sort(values)[-2:][0])


LOOK_AT_OTHER_ROWS = [
    "I(k > k.median())",
    "C(k >= k.mean())",
    "capped(x)",  # changes one row in all
    "x.clip(upper=x.quantile(0.99))",
    "x.rank()",
    "x.apply('rank')",
    "x.cumsum()",
    "x.shift(fill_value=0)",
    "I(x.groupby(g).transform('mean'))",
    "I(g.astype('category').cat.codes)",
    "I(k.map(k.iloc[:7].value_counts()).fillna(0))",
    "I(x * len(x))",
    "I(np.arange(len(x)))",
    "np.add.accumulate(x)",
    "I(x * DATA.z)",
    "pd.cut(x, 3)",
    "center(x - x.min())",
]


def test_new_data_are_read_as_the_fitted_data_were():
    found = fit_formula("y ~ k + x", DATA.astype({"k": "category"}))
    expected = found.predict()[1]
    for group in (2, [2.0], pd.Categorical([2], [9, 2]), pd.array([2], "Int8")):
        assert found.predict({"x": x[1], "k": group}).item() == pytest.approx(expected)
    assert len(found.predict(DATA[:0])) == 0
    assert list(found.predict(DATA[:1], level=0.9)) == ["mean", "lower", "upper"]


@pytest.mark.parametrize(
    ("terms", "new", "message"),
    [
        ("g", {"g": ["a", "q"]}, "not fitted.*'q'"),
        ("g", {"g": [1]}, "not fitted.*1"),
        ("C(k)", {"k": [2.5]}, r"not fitted.*2\.5"),
        ("x", {"x": ["1"]}, "holds text"),
        ("x", {"z": [1]}, "lack the column 'x'"),
        ("x", np.ones((2, 1)), "DataFrame or a mapping"),
        ("np.log(z)", {"z": [1, -1]}, "undefined.*row 1"),
        ("np.log(z)", {"z": [0]}, "infinite"),
        ("bs(x, df=4)", {"x": [99]}, "x = 99.*range of the fitted data"),
        ("bs(x, df=4, upper_bound=50)", {"x": [40, 99]}, "Row 1 has x = 99"),
        ("I(x - x.mean())", DATA, "depends on the other rows"),
        ("I(x > x.median())", DATA, "depends on the other rows"),
        ("I(z / z.max())", DATA, "depends on the other rows"),
        *((terms, DATA[:3], "depends on the other rows") for terms in LOOK_AT_OTHER_ROWS),
        ("pd.qcut(x, 3)", DATA, "depends on the other rows"),
        ("I(DATA['x'])", DATA, "depends on the other rows"),
    ],
)
def test_predictions_refused(terms, new, message):
    found = fit_formula(f"y ~ {terms}", DATA)
    with pytest.raises((ValueError, TypeError), match=message):
        found.predict(new)


@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("y ~ nowhere", DATA, "nowhere"),
        ("y ~ (x", DATA, "cannot be read"),
        ("x + z", DATA, "one response part"),
        ("y ~ x | z", DATA, "one response part"),
        (None, DATA, "is a string"),
        ("y - z ~ x", DATA, "inside I"),
        ("y / z ~ x", DATA, "inside I"),
        ("y + z ~ 0 + x", DATA, "keep its intercept"),
        ("g ~ x", DATA, "must be numeric"),
        ("y ~ np.log(x)", DATA, "undefined"),
        ("y ~ pd.cut(x, [-1, 0, 1])", DATA, "undefined"),
        ("y ~ np.where(x > 0, 'p', 'n')", DATA, r"within C\(\)"),
        ("y ~ C(g, levels=['a', 'b'])", DATA, "'c'"),
        ("y ~ x + g", DATA.assign(g="a"), "only the level 'a'"),
        ("y ~ x", DATA.assign(x=2.0), "collinear"),
        ("y ~ x", DATA.assign(x=[*x[1:], "n/a"]), "holds text: 'n/a'"),
        ("y ~ .", DATA.rename(columns={"x": "Intercept"}), "constant term"),
        ("y ~ x", pd.concat([DATA, DATA.x], axis=1), "more than one column"),
        ("y ~ x", {"y": y, "x": [1, 2]}, "do not form a table"),
        ("y ~ x", DATA[:0], "No rows"),
        ("y ~ x", pl.LazyFrame({"y": y, "x": x}), "not LazyFrame"),
    ],
)
def test_fits_refused(formula, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_formula(formula, data)


@pytest.mark.parametrize(
    "terms",
    [
        "square(np.log(z)) + bs(x, df=4) + g + scale(k):g",
        "pd.cut(x, [-9, 0, 9]) + g.isin(['a']) + np.where(z > 1.5, z, 0)",
        "z.apply(lambda z: abs(z)**2) + cr(Q('k'), df=2, constraints='center')",
        "poly(x, 2) + C(g, Treatment('b'))",
        "C(g, levels=g.unique()) + C(k, Treatment(k.max()))",
        "square(np.asarray(x))",
        "I(np.array([v**2 for v in x]))",
        "C(np.char.upper(np.asarray(g, str)))",
    ],
)
def test_terms_of_one_row_predict(terms):
    found = fit_formula(f"y ~ {terms}", DATA)
    assert_predicts_rows_alone(pickle.loads(pickle.dumps(found)), DATA)


def test_a_term_that_looks_at_other_rows_only_in_new_data():
    def tamed(values):
        return values / values.max() if values.max() > 100 else values

    found = fit_formula("y ~ tamed(x)", DATA)
    assert_predicts_rows_alone(found, DATA)
    with pytest.raises(ValueError, match=r"tamed\(x\) in one row depends"):
        found.predict({"x": [1, 500]})


def test_new_numbers_take_the_fitted_type():
    found = fit_formula("y ~ I(~flag) + I(k.astype(str) == '2')", DATA)
    assert_allclose(found.predict({"flag": 1 * flag, "k": 1.0 * k}), found.predict())


def test_a_hashed_category_keeps_its_encoding():
    found = fit_formula("y ~ 0 + hashed(np.asarray(x).astype(str), levels=3)", DATA)
    assert len(found._encode.columns) == 3


def test_integers_do_not_overflow():
    size = 10**7 * k + np.arange(N)
    data = DATA.assign(size=size, t=pd.date_range("1900", periods=N, freq="YS"))
    cube, years = (1.0 * size) ** 3, 1900.0 + np.arange(N)
    for terms, X in {
        "I(size**3) + C(size > 2.5e7)": np.c_[cube, k > 2],
        "np.power(size, 3) + C(size // 30000000)": np.c_[cube, k > 2],
        "C(size * size * size > 1e22)": k > 2,
        "I(t.dt.year**3)": years**3,
        "I(size & 1)": size % 2,
    }.items():
        found = fit_formula(f"y ~ {terms}", data)
        assert_same_model(found, fit(y, X))
        assert_predicts_rows_alone(found, data)
    assert "C(k * 2)[T.4]" in fit_formula("y ~ C(k * 2)", DATA).params


def test_unused_columns_may_be_anything():
    expected, used = fit(y, x - x.mean()), {"y": y, "x": x}
    for data in (
        pl.DataFrame(used | {"notes": [{"a": 1}] * N, "tags": [[1], [2, 3]] * 30}),
        used | {"short": [1, 2], "matrix": np.eye(N), "series": DATA.z[::-1], "none": None},
        pd.DataFrame(used | {"center": None, "I": "text"}),
    ):
        found = fit_formula("y ~ center(I(x))", data)
        assert_same(found, expected)
        assert_allclose(found.predict(data), found.predict())


def test_levels_that_differ_only_in_spaces():
    with pytest.warns(SkewpenWarning, match="'a ' and 'a'"):
        fit_formula("y ~ g", DATA.assign(g=["a ", *g[1:]]))


def test_a_column_may_share_a_functions_name():
    data = DATA.rename(columns={"x": "center", "g": "C"})
    assert_same(fit_formula("y ~ center(center) + C(C)", data), fit(y, np.c_[x - x.mean(), b, c]))


@pytest.mark.parametrize("odd", ["<0.5", "1,5", "11%", "11,000", ".", "ND"])
@pytest.mark.parametrize("terms", ["dose", "x:dose", "Q('dose')"])
def test_numbers_stored_as_text(odd, terms):
    data = DATA.assign(dose=np.where(k == 2, odd, k.astype(str)))
    name = "Q\\('dose'\\)" if "Q" in terms else "'dose'"
    with pytest.warns(SkewpenWarning, match=f"{name}.*'{odd}' in row 1") as caught:
        found = fit_formula(f"y ~ {terms}", data)
    assert [warning.filename for warning in caught] == [__file__]
    assert_same(fit_formula("y ~ " + ("x:" * ("x" in terms)) + "C(dose)", data), found)
    assert_same(fit_formula(f"y ~ {terms}", data.astype({"dose": "category"})), found)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + patient", "patient is a category with 50,000 levels"),
        ("y ~ C(number)", r"C\(number\) is a category"),
        ("y ~ ward * day", "10,000 columns"),
        ("y ~ text", "'text' looks like numbers"),
        ("patient ~ x", "response patient must be numeric"),
    ],
)
def test_wide_designs_are_refused_unbuilt(formula, message, monkeypatch):
    i = np.arange(50_000)
    data = {"y": np.sin(i), "x": np.cos(i), "number": i, "text": i.astype(str)}
    data |= {"patient": np.char.add("p", data["text"])}
    data |= {"ward": pd.Categorical(i % 100), "day": pd.Categorical(i // 500)}
    monkeypatch.delattr(pd, "get_dummies")
    with pytest.raises((ValueError, TypeError), match=message):
        fit_formula(formula, data)


@pytest.mark.parametrize(
    "terms",
    ["g * C(k)", "0 + g:C(k)", "x:g + g", "g + g:flag + poly(x, 2):C(k)", "C(g, [[1], [2], [4]])"],
)
def test_columns_are_counted_rightly(terms):
    side, found = parse(f"y ~ {terms}", [])[1], fit_formula(f"y ~ {terms}", DATA)
    design = found._encode
    values = {factor.text: evaluate(factor, DATA) for factor in design.factors}
    assert count_columns(side, values) == len(design.columns) + (not terms.startswith("0"))
    assert list(design.terms) == [str(term) for term in side if term != "1"]
    assert set(design.columns) == set(found.params.index) - {"xi", "omega", "alpha"}


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ np.log(g)", "column 'g' holds text.*'a' in row 0"),
        ("np.log(g) ~ x", "column 'g' holds text"),
        ("y ~ I(g / 2)", "column 'g' holds text"),
        ("y ~ bs(g, df=4)", "column 'g' holds text"),
        ("y ~ body mass", "`body mass`"),
        ("body mass ~ x", "`body mass`"),
        ("y ~ np.log(body mass)", "`body mass`"),
        ("y ~ height (cm)", r"`height \(cm\)`"),
        ("y ~ np.log(Petal.Width)", "`Petal.Width`"),
        ("y ~ X", "Did you mean 'x'"),
        ("y ~ ns(x, 3)", r"calls ns\(\)"),
        ("y ~ x + (1 | g)", r"random effect.*C\(g\)"),
        ("y ~ (1 + x || g)", "random effect"),
        ("y ~ cr(x, df=4)", "intercept.*constraints='center'"),
        ("y ~ 0 + cc(x, df=4) + g", "collinear with g"),
    ],
)
def test_errors_are_in_the_users_terms(formula, message):
    data = DATA.assign(**dict.fromkeys(["body mass", "height (cm)", "Petal.Width"], z))
    with pytest.raises(ValueError, match=message):
        fit_formula(formula, data)


def test_the_ways_out_for_a_natural_spline_agree():
    centred = fit_formula("y ~ cr(x, df=3, constraints='center')", DATA)
    assert_same_model(centred, fit_formula("y ~ 0 + cr(x, df=4)", DATA))


@pytest.mark.parametrize(
    "term",
    [
        "x.clip(lower=x.quantile(0.001))",
        "I(x == x.max())",
        "x.mask(x.duplicated(), 0)",
        "x.cummax()",
    ],
)
def test_a_term_that_looks_at_few_other_rows_of_many(term):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(5000, 2)), columns=["x", "y"])
    table.loc[3001, "x"] = table.x[17]
    found = fit_formula(f"y ~ {term}", table, fixed={"alpha": 0})
    with pytest.raises(ValueError, match="depends on the other rows"):
        found.predict(table[:1])


def test_a_row_beyond_a_spline_is_named():
    table = pd.DataFrame({"age": np.linspace(0, 18, 50), "y": np.sin(np.arange(50))})
    new = pd.DataFrame({"age": [3, 19]}, ["young", "old"])
    with pytest.raises(ValueError, match=r"Row old has age = 19.* 0 to 18"):
        fit_formula("y ~ bs(age, df=4)", table, fixed={"alpha": 0}).predict(new)


def test_surv_is_answered_with_the_way_to_give_censored_times():
    with pytest.raises(ValueError, match="IntervalArray"):
        fit_formula("Surv(t, event) ~ 1", {"t": [1.0, 2, 4, 8], "event": [1, 0, 1, 1]})


@pytest.mark.parametrize("terms", ["g * h", "cr(x, df=4)"])
def test_columns_are_refused_as_collinear_only_if_they_are(terms):
    data = DATA.assign(g=list("pqq") * 20, h=list("vuv") * 20)
    with pytest.raises(ValueError, match=r"No row has g = p and h = u|sum to 1"):
        fit_formula(f"y ~ {terms}", data)
    q, v = data.g == "q", data.h == "v"
    by_hand = fit(y, np.c_[q, v, q & v], fixed={"xi": 0})
    expected = by_hand if terms == "g * h" else fit_formula(f"y ~ 0 + {terms}", data)
    assert_same(fit_formula(f"y ~ {terms}", data, fixed={"xi": 0}), expected)
