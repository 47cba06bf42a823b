"""A formula read from plain data makes the columns, and gives the errors, of the live one."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy import log as ln
from numpy.testing import assert_allclose
from scipy import special

from skewpen._formula.description import describe_design, describe_left
from skewpen._formula.response import LeftSide
from skewpen._formula.stored import read_design, read_left
from skewpen._formula.syntax import parse
from skewpen._formula.terms import make_design
from skewpen._formula.variables import plain


def table(n, seed, low=1, high=9):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(low, high, n), rng.integers(5, 40, n)

    def among(*levels):
        return rng.permutation(np.resize(np.array(levels, object), n))

    columns = {
        "x": x,
        "z": rng.normal(size=n),
        "body mass": rng.uniform(20, 90, n),
        "k": among(3, 1, 2),
        "big": among(2**60 + 1, 2**60),
        "b": among(True, False),
        "g": among("é", "b", "1"),
        "grade": pd.Categorical(among("low", "mid", "top"), ["top", "low", "mid"], ordered=True),
        "band": pd.cut(among(1, 5, 7).astype(float), [-np.inf, 2, 6.5, np.inf]),
        "day": pd.to_datetime(among("2020-01-01", "2021-01-01")),
        "y": y,
        "span": pd.arrays.IntervalArray.from_arrays(y, np.where(y > 30, np.inf, y + 2)),
    }
    return pd.DataFrame({name: plain(pd.Series(column)) for name, column in columns.items()})


ROWS = table(60, 0)
INSIDE, WIDE = table(30, 1, 2, 8), table(30, 2, -9, 25)
NAMES = {
    "ln": ln,
    "pd": pd,
    "special": special,
    "cut": np.float64(4.5),
    "my_knots": np.array([3, 5.5]),
    "chosen": {"b", "é"},
    "custom": [[1, 0.5], [0, 2], [-1, 3]],
    "prices": np.array([0, 5, 7, 4.0]),
    "own": lambda x: x + 1,
    "sqrt": lambda x: np.sqrt(x),
}


def through_json(description):
    return json.loads(json.dumps(description, allow_nan=False))


def live(terms, rows=ROWS):
    return make_design(parse(f"y ~ {terms}", list(rows))[1:], rows, NAMES, 1000, lambda _: None)[0]


def outcome(function, *args):
    try:
        return function(*args)
    except (ValueError, TypeError) as error:
        return error


TERMS = [
    *[
        "1",
        "x",
        "0 + x",
        "2.5:x",
        "x*z",
        "`body mass`",
        "g",
        "0 + g",
        "g*x",
        "g:x",
        "g:grade",
        "g*grade*x",
    ],
    *[
        "b",
        "C(b)",
        "C(k)",
        "C(big)",
        "grade",
        "band",
        "band:x",
        "0 + g:grade",
        "I(g)",
        "C(x > cut)",
    ],
    *(f"C(g, {c})*x" for c in ("contr.sum", "contr.helmert", "Diff", "Poly", "custom")),
    "C(g, contr.treatment('b')) + C(k, levels=[2, 3, 1]) + 0",
    "C(g, {'first': [1, 0, -1]}):z + C(k // 2) + C(np.where(z > 0, 'up', 'down'))",
    "np.log(Q('body mass')) + ln(`body mass`) + log10(k) + exp10(z) + exp2(z) + abs(z)",
    "I(x**2) + I(-x / 3 % 2) + I(x // 2) + np.sin(2 * np.pi * x / 12) + special.expit(z)",
    "I((x > 2) + (z > 0)) + I(-b) + I(~b & (k != 2) | (z <= 0)) + I(b.astype(int) + (z > 0))",
    "I((x > 2) + (x > 4) + b) + I(b - (z > 0)) + I(b * (z > 0) + (x > 4))",
    "I(g == 'b') + g.isin(chosen) + np.isin(k, [1, 2]) + I(grade != 'top') + x.between(2, cut)",
    "np.maximum(x - cut, 0) + x.clip(upper=5) + np.clip(z, -1, np.inf) + x.where(b, 0)",
    "np.square(z) + np.round(x) + np.power(k, 3) + I(big * big) + z.abs() + k.astype(float)",
    "center(x) + scale(z) + standardize(k) + I(center(x) ** 2) + scale(x, center=3, scale=2)",
    "poly(x, 4) + poly(z, degree=3, raw=True):g + poly(k)",
    "bs(x, df=6)*g + bs(z, degree=1, lower_bound=-9, upper_bound=9)",
    "bs(np.log(x + 10), 5, extrapolation='extend') + bs(x, knots=my_knots, extrapolation='clip')",
    "bs(x, knots=np.quantile(x, [0.3, 0.6]))",
    "bs(x, df=5, include_intercept=True) + bs(x, knots=[4, 4], degree=2)",
    "0 + bs(x, df=5, include_intercept=True):g",
    "bs(x, df=3, degree=0)",
    "cr(x, df=4, constraints='center') + cc(x, df=4, constraints='center') + cs(z, df=3)",
    *(
        f"{spline}(x, df=4, extrapolation='{rule}')"
        for spline in ("bs", "cr", "cc")
        for rule in ("raise", "clip", "na", "zero", "extend")
    ),
]


@pytest.mark.parametrize("terms", TERMS)
def test_new_rows_get_the_same_columns(terms):
    design = live(terms)
    description = through_json(describe_design(design))
    stored = pickle.loads(pickle.dumps(read_design(description)))
    assert stored.columns == design.columns and describe_design(stored) == description
    gaps = INSIDE.assign(x=INSIDE.x.where(INSIDE.z > 0), g=INSIDE.g.where(INSIDE.z < 1))
    for rows in gaps, WIDE:
        found, expected = outcome(stored, rows), outcome(design, rows)
        if isinstance(expected, Exception):
            assert rows is WIDE and "beyond the bounds of" in str(found)
            assert repr(found) == repr(expected)
        else:
            assert_allclose(found.values, expected.values, 1e-9, 1e-11)


@pytest.mark.parametrize("shared", ["g", "C(k, contr.sum)", "bs(x, df=5, include_intercept=True)"])
@pytest.mark.parametrize("starts", [("0", "1"), ("1", "0")])
def test_a_factor_of_both_sides_is_coded_for_each(shared, starts):
    each = [f"{start} + {shared} + z" for start in starts]
    sides = [parse(f"y ~ {terms}", [])[1] for terms in each]
    both = make_design(sides, ROWS, NAMES, 1000, print)[0]
    expected = np.hstack([live(terms)(INSIDE).values for terms in each])
    for design in both, read_design(through_json(describe_design(both))):
        assert_allclose(design(INSIDE).values, expected, 1e-9, 1e-11)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.assign(g="new"),
        lambda rows: rows.assign(g=1.5),
        lambda rows: rows.assign(k=7),
        lambda rows: rows.assign(k="1"),
        lambda rows: rows.assign(grade="new"),
        lambda rows: rows.assign(z="1.5"),
        lambda rows: rows.assign(z=rows.day),
        lambda rows: rows.assign(z=np.inf),
        lambda rows: rows.assign(x=-1.5),
        lambda rows: rows.drop(columns="x"),
        lambda rows: rows.to_numpy(),
    ],
)
def test_bad_rows_get_the_same_errors(change):
    design = live("np.log(x) + z + g + C(k) + I(grade == 'top')")
    stored = read_design(through_json(describe_design(design)))
    expected = outcome(design, change(INSIDE))
    assert isinstance(expected, Exception)
    assert repr(outcome(stored, change(INSIDE))) == repr(expected)


@pytest.mark.parametrize(
    "terms",
    [
        *[
            "own(x)",
            "sqrt(x)",
            "x.map(own)",
            "I(x - x.mean())",
            "I(prices[k])",
            "I(k & 1)",
            "k.isin(z)",
        ],
        *["x.astype(int)", "np.round(x, 1)", "I(grade > 'low')", "np.cumsum(x)", "I(day.dt.year)"],
        *["pd.cut(x, [0, 4, 9])", "np.column_stack([x, z])", "center(poly(x, 2))"],
        "I(np.array([v for v in x]))",
        "np.exp(b)",  # which NumPy computes in half precision
    ],
)
def test_what_a_file_cannot_hold_is_refused(terms):
    with pytest.raises(ValueError, match=r"cannot be saved.*Make the term a column"):
        describe_design(live(terms))


def test_a_tower_of_powers_overflows_and_is_refused():
    description = describe_design(live("x"))
    for _ in range(90):
        description["factors"][0]["value"] = ["^", 10**300, description["factors"][0]["value"]]
    with pytest.raises(ValueError, match="column 'x' of the new data holds an infinite value"):
        read_design(description)(INSIDE)


def test_a_level_of_another_type_is_refused():
    with pytest.raises(ValueError, match=r"The level Timestamp.* Convert its column to text"):
        describe_design(live("C(day)"))


def test_a_description_owes_nothing_to_the_order_of_the_rows():
    terms = "g + C(k) + C(b) + band + bs(x, df=5)"
    descriptions = [
        describe_design(live(terms, ROWS.sample(frac=1, random_state=s))) for s in (0, 1)
    ]
    assert descriptions[0] == descriptions[1]


def ends(response):
    y = response.y
    if isinstance(y.dtypes.iloc[0], pd.IntervalDtype):
        return np.c_[y.iloc[:, 0].array.left, y.iloc[:, 0].array.right]
    return y.to_numpy(float)


@pytest.mark.parametrize(
    ("text", "rounded"),
    [
        *((text, None) for text in ("y", "y + np.log(x)", "scale(y)", "I(y / x**2)", "span")),
        *((text, 1) for text in ("y", "np.log(y)", "I(-2 * y)", "I(y / x)", "span", "ln(span)")),
        ("I(1 / span)", None),
        ("pd.arrays.IntervalArray.from_arrays(y, y.where(b, np.inf))", None),
    ],
)
def test_new_rows_get_the_same_response(text, rounded):
    left = LeftSide.of(parse(f"{text} ~ 1", list(ROWS))[0], ROWS, NAMES, rounded)
    left.read(ROWS)
    description = through_json(describe_left(left))
    stored = read_left(description)
    assert describe_left(stored) == description
    for wanted in True, (INSIDE.z > 0).to_numpy():
        found, expected = stored(INSIDE, wanted), left(INSIDE, wanted)
        assert list(found.y) == list(expected.y) and found.rounded == expected.rounded
        assert_allclose(ends(found), ends(expected), 1e-12)
    assert stored(INSIDE, False).y.isna().all(axis=None)
    with pytest.raises(ValueError, match="which the response needs"):
        stored(INSIDE[["z"]])
