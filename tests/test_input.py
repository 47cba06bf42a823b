"""The forms in which data arrive, and the refusal of those that cannot be fitted."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skewpen import datasets, fit

y = np.round(datasets.load("frontier").y.to_numpy() * 100)
x = np.cos(np.arange(50.0))
whole = y.astype(int).tolist()
frozen = y.copy()
frozen.flags.writeable = False


@pytest.mark.parametrize(
    "form",
    [
        whole,
        tuple(whole),
        [[v] for v in whole],
        y.astype(np.int16),
        y.astype(np.float32),
        y.astype(">f8"),
        y.astype(object),
        y[:, None],
        frozen,
        y.repeat(3)[::3],
        np.ma.array(y),
        [Decimal(v) for v in whole],
        [Fraction(v) for v in whole],
        pd.Series(y, index=list(range(100, 0, -2))),
        pd.Series(whole, dtype="Int64"),
        pd.Series(y, dtype="Float32"),
        pd.Series(y, dtype=object),
        pd.Index(y),
        pd.array(whole),
        pd.DataFrame({"a": y}),
        {"a": whole},
        np.rec.fromarrays([y], names="a"),
        pl.Series(whole),
        pl.DataFrame({"a": y}),
    ],
    ids=lambda form: f"{type(form).__name__}-{getattr(form, 'dtype', '')}",
)
def test_every_form_gives_the_same_fit(form):
    assert fit(form).params.equals(fit(y).params)


def test_a_fit_neither_changes_its_input_nor_follows_it():
    data, X, weights = y.copy(), x.copy(), np.ones(50)
    found = fit(data, X, weights=weights, family="st")
    assert np.array_equal(data, y) and np.array_equal(X, x)
    data[:], X[:], weights[:] = 0, 0, 0
    assert found.bse.equals(fit(y, x, weights=np.ones(50), family="st").bse)


@pytest.mark.parametrize("family", ["sn", "st"])
@pytest.mark.parametrize(("scale", "shift"), [(1e150, 0), (1e-150, 0), (1e-300, 0), (1, 1e9)])
def test_units_and_origin_do_not_matter(family, scale, shift):
    X = np.round(x * 50)
    base, moved = fit(y, X, family=family), fit(y * scale + shift, X * scale + shift, family=family)
    units = [1, scale, 1, 1][: len(base.params) - 1]
    assert_allclose(moved.params.iloc[1:] / units, base.params.iloc[1:], rtol=1e-6)
    assert_allclose(moved.bse.iloc[1:] / units, base.bse.iloc[1:], rtol=1e-5)


def test_regressors_in_wildly_different_units():
    X, units = np.c_[x, x**2], np.array([1e-100, 1e100])
    assert_allclose(fit(y, X * units).beta[1:] * units, fit(y, X).beta[1:], rtol=1e-7)


def test_a_constant_column_is_the_intercept():
    found = fit(y, pd.DataFrame({"x": x, "const": 2.0}))
    assert list(found.params.index) == ["xi", "x", "omega", "alpha"]
    assert np.array_equal(found.beta, fit(y, x).beta)
    assert_allclose(found.predict([[0.5, 2]]), found.predict(pd.DataFrame({"x": [0.5]})))


def test_boolean_and_sparse_regressors():
    expected = fit(y, (x > 0) * 1.0).params
    assert fit(y, x > 0).params.equals(expected)
    assert fit(y, sparse.csr_array((x > 0)[:, None])).params.equals(expected)


def test_a_regressor_may_share_a_parameters_name():
    assert list(fit(y, {"alpha": x}).params.index) == ["xi", "beta[alpha]", "omega", "alpha"]


@pytest.mark.parametrize(
    "form",
    [
        [*whole, None, np.nan],
        [*whole, pd.NA, np.ma.masked],
        [*y, np.ma.masked, np.nan],
        np.ma.masked_equal([*whole, -999, -999], -999),
        np.ma.masked_invalid([*y, np.inf, -np.inf]),
        list(np.ma.masked_equal([[v] for v in [*whole, -999, -999]], -999)),
        pd.Series([*whole, None, None], dtype="Int64"),
        pl.Series([*whole, None, None]),
    ],
)
def test_missing_values_are_counted_or_dropped(form):
    with pytest.raises(ValueError, match=r"2 missing values.*row 50(?! of y).*nan_policy='omit'"):
        fit(form)
    assert fit(form, nan_policy="omit").params.equals(fit(y).params)


def test_rows_are_dropped_whole():
    data = pd.DataFrame({"y": y, "x": x, "w": 2.0})
    data.loc[3, "y"] = data.loc[7, "x"] = data.loc[9, "w"] = np.nan
    found, kept = fit(data.y, data.x, weights=data.w, nan_policy="omit"), data.dropna()
    assert found.params.equals(fit(kept.y, kept.x, weights=kept.w).params)
    assert found.resid.index.equals(kept.index) and found.nobs == 94


dates = pd.date_range("2020-01-01", periods=50)
REFUSALS = [
    ({"y": [*whole[1:], "1,5"]}, r"text: '1,5' in row 49"),
    ({"y": y.astype(str)}, r"text: '12.0' in row 0"),
    ({"y": pd.DataFrame({"a": y, "b": "x"})}, r"column 'b' of y holds text: 'x'"),
    ({"y": pl.Series("p", ["1,5"] * 9)}, r"column 'p' of y holds text: '1,5'"),
    ({"y": "12345"}, "not a str"),
    ({"y": set(whole)}, "not a set"),
    ({"y": iter(whole)}, "must be a column"),
    ({"y": 3.0}, "must be a column"),
    ({"y": None}, "must be a column"),
    ({"y": np.ones((4, 4, 4))}, r"shape \(4, 4, 4\)"),
    ({"y": [[1, 2], [3]] * 5}, "unequal length"),
    ({"y": dates}, "dates.*2020-01-01"),
    ({"y": pd.Series(dates.tz_localize("UTC"))}, "dates.*2020-01-01"),
    ({"y": pd.Series(dates - dates[0])}, "durations"),
    ({"y": [datetime.date(2020, 1, d) for d in range(1, 9)]}, "dates.*2020-01-01"),
    ({"y": np.ma.array(dates.to_numpy().astype("M8[ns]"))}, "dates.*2020-01-01"),
    ({"y": y, "X": pd.DataFrame({"day": dates, "x": x})}, "column 'day' of X holds dates"),
    ({"y": y, "X": pd.Series(pd.Categorical([1, 2] * 25), name="g")}, "'g' of X is categorical"),
    ({"y": y + 1j}, r"complex numbers: \(12\+1j\)"),
    ({"y": [*whole, np.inf]}, "infinite value: inf in row 50"),
    ({"y": [*whole, 10**400]}, "infinite value"),
    ({"y": y, "X": np.c_[x, np.r_[x[1:], -np.inf]]}, "column 1 of X holds an infinite"),
    ({"y": []}, "no rows"),
    ({"y": pd.DataFrame({"a": []})}, "no rows"),
    ({"y": [None] * 5, "nan_policy": "omit"}, "No rows are left"),
    ({"y": [1, 2]}, "Too few rows: y has 2"),
    ({"y": np.array([y, x])}, "transpose"),
    ({"y": y[:4], "X": np.eye(4)[:, :2]}, "needs at least 5"),
    ({"y": y, "weights": np.full(50, 0.02)}, "weights, which count observations, sum to 1"),
    ({"y": [7] * 9}, "constant: every value is 7"),
    ({"y": [0.3, 0.1 + 0.2] * 9}, "constant"),
    ({"y": [1, 1, 1, 2], "weights": [2, 2, 2, 0]}, "constant"),
    ({"y": [7] * 9, "fixed": {"xi": 7}}, "constant"),
    ({"y": pd.DataFrame({"a": y, "b": 0})}, "column 'b' of y is constant"),
    ({"y": y, "X": {"a": x, "b": 3 * x + 1e9}}, "collinear: column 'b' of X.*column 'a' of X"),
    ({"y": y, "X": np.c_[x > 0, x <= 0]}, "collinear"),
    ({"y": y, "X": np.c_[x, 0 * x]}, "collinear: column 1"),
    ({"y": y, "X": np.ones((50, 2))}, "collinear"),
    ({"y": 2 * x + 1e6, "X": x}, "fit is perfect"),
    ({"y": 2 * x + 5, "X": x, "fixed": {"xi": 5}}, "fit is perfect"),
    ({"y": y, "X": x[1:]}, "y has 50 rows and X has 49"),
    ({"y": y, "X": np.array([x, x**2])}, "Is X transposed"),
    ({"y": y, "weights": [1, 2]}, "y has 50 rows and weights has 2"),
    ({"y": y, "weights": np.r_[np.ones(49), -2]}, "negative, but row 49 has -2"),
    ({"y": y, "weights": np.zeros(50)}, "No rows are left"),
    ({"y": y, "weights": np.ones((50, 2))}, "one column"),
    ({"y": y, "weights": np.full(50, 1e12)}, "limited to"),
    ({"y": pd.Series(y), "X": pd.Series(x)[::-1]}, "indexes of y and X differ"),
    ({"y": pd.Series(y), "weights": pd.Series(1, range(1, 51))}, "indexes of y and weights"),
    ({"y": {"a": pd.Series(y), "b": pd.Series(x)[::-1]}}, "indexes differ"),
    ({"y": y, "X": pd.DataFrame(np.c_[x, x**2], columns=["a", "a"])}, "more than one column"),
    ({"y": np.zeros((300, 201))}, "limit for this family is 200"),
    ({"y": np.zeros((300, 51)), "family": "st"}, "limit for this family is 50"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(**arguments)
