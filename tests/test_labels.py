"""Labels are never read by position, whatever holds them."""

import collections

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from skewpen import SkewpenWarning, fit, fit_formula, multivariate_skewnorm, skewnorm

pytestmark = pytest.mark.filterwarnings("ignore::skewpen.MisfitWarning")
rng = np.random.default_rng(0)
X = pd.DataFrame({"p": rng.normal(size=120), "q": rng.normal(size=120)})
y = skewnorm.rvs(3, size=120, random_state=rng) + 3 * X.p.to_numpy()
BOTH = pd.DataFrame({"u": y - 3 * X.p, "v": 5 + 3 * X.q})
TABLES = {
    "pandas": lambda table: table,
    "mapping": lambda table: table.to_dict("list"),
    "polars": lambda table: pl.DataFrame(table.to_dict("list")),
    "Arrow": lambda table: pa.table(table.to_dict("list")),
    "records": lambda table: table.to_records(index=False),
    "rows": lambda table: [row for _, row in table.iterrows()],
    "dictionaries": lambda table: table.to_dict("records"),
    "named tuples": lambda table: list(table.itertuples(index=False)),
}


@pytest.mark.parametrize("old", TABLES)
def test_new_columns_are_matched_by_label(old):
    regression, several = fit(y, TABLES[old](X)), fit(TABLES[old](BOTH))
    for new in TABLES.values():
        assert_allclose(regression.predict(new(X[["q", "p"]][:3])), regression.predict()[:3])
        assert_allclose(several.zscores(new(BOTH[["v", "u"]][:3])), several.zscores()[:3])
        with pytest.raises(ValueError, match="lacks the column 'p'"):
            regression.predict(new(X.rename(columns={"p": "r"})))
    with pytest.warns(SkewpenWarning, match="not those of the fitted responses"):
        several.zscores(BOTH.set_axis(["v", "w"], axis=1))


def test_the_estimates_of_an_arrow_table_are_numbered():
    assert list(fit(y, TABLES["Arrow"](X)).params.index[1:3]) == ["x1", "x2"]


def test_rows_whose_labels_differ():
    found, first = fit(y, X), pd.Series({"p": 2.0, "q": 0.0})
    assert_allclose(found.predict([first, first[::-1]]), found.predict([[2, 0]] * 2))
    for row in first[::-1], {"q": 0, "p": 2}:
        assert_allclose(found.predict(row), found.predict([[2, 0]]))
    with pytest.raises(ValueError, match="Row 1 of X does not have the labels"):
        found.predict([first, first.rename({"q": "r"})])


@pytest.mark.parametrize(
    "weights",
    [
        {"v": 0.9, "u": 0.1},
        pd.Series({"v": 0.9, "u": 0.1}),
        pd.Series([0.1, 0.9]),
        pd.DataFrame({"w": [0.9, 0.1]}, ["v", "u"]),
        pd.DataFrame({"v": [0.9], "u": [0.1]}),
        pl.DataFrame({"v": [0.9], "u": [0.1]}),
        collections.namedtuple("Weights", "v u")(0.9, 0.1),
    ],
)
def test_a_portfolios_weights(weights):
    found = fit(BOTH, fixed={"alpha": 0}).estimate("mean", combination=weights)
    assert found.estimate.item() == pytest.approx(BOTH.mean() @ [0.1, 0.9])


def test_a_label_that_stands_twice():
    with pytest.raises(ValueError, match="more than one entry for 'v'"):
        fit(BOTH).estimate("mean", combination=pd.Series([0.5, 0.4, 0.1], list("vvu")))


def test_a_vector_of_slants():
    found = fit(BOTH)
    expected = found.test(alpha=[3, 0]).statistic
    for slants in pd.Series({"v": 0, "u": 3}), found.params[["alpha[v]", "alpha[u]"]] * 0 + [0, 3]:
        assert found.test(alpha=slants).statistic == pytest.approx(expected)


def test_a_multivariate_distribution():
    dist, swapped = fit(BOTH).dist, BOTH[["v", "u"]]
    assert_allclose(dist.logpdf(swapped), dist.logpdf(BOTH.to_numpy()))
    for kind in "polars", "Arrow", "rows", "named tuples":
        assert_allclose(dist.logpdf(TABLES[kind](swapped)), dist.logpdf(BOTH.to_numpy()))
    assert dist.affine(pd.Series({"v": 1, "u": 0})).loc == pytest.approx(dist.loc[1])
    made = multivariate_skewnorm(pd.Series({"u": 3, "v": 0}), swapped.mean(), swapped.cov())
    assert_allclose(made.loc, BOTH.mean())
    assert_allclose(made.shape, BOTH.cov())


@pytest.mark.parametrize(("ordered", "column"), [(False, "g[T.b]"), (True, "g[T.a]")])
def test_an_arrow_category(ordered, column):
    values = pa.DictionaryArray.from_arrays([0, 1] * 59 + [0, None], ["b", "a"], ordered=ordered)
    table = pd.DataFrame({"y": y, "g": pd.arrays.ArrowExtensionArray(values)})
    found = fit_formula("y ~ g", table, nan_policy="omit")
    assert column in found.params and found.nobs == 119
    assert_allclose(found.predict(table)[:119], found.predict())
    arrow = pa.table({"y": y, "g": values, "unused": [[1]] * 120})
    assert fit_formula("y ~ g", arrow, nan_policy="omit").params.equals(found.params)
