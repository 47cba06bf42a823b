"""Exact quantiles come back, and inexact ones get the least squares that a fine grid allows."""

import doctest
import importlib
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skewpen import SkewpenWarning, from_quantiles, skewnorm, skewt

P, Y = np.array([0.05, 0.25, 0.75, 0.95]), np.array([-3.1, 0.4, 3.0, 4.4])
TRUTH = {"alpha": -1.5, "nu": 3.0, "xi": 2.0, "omega": 0.7}


def columns(direct):
    return [np.asarray(each)[..., None] for each in direct]


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (1e8, 1), (0, 1e-200), (0, 1e200)])
def test_a_forecast_in_any_units(shift, unit):
    a, df, loc, scale = from_quantiles(P, shift + unit * Y)
    found = [a, df, (loc - shift) / unit, scale / unit]
    assert_allclose(found, [-2.1336, 3.8249, 3.5836, 2.3682], atol=5e-5)


@pytest.mark.parametrize("p", [P, [0.6, 0.8, 0.9, 0.99], [1e-6, 0.01, 0.3, 0.5, 0.999]])
def test_exact_quantiles_of_every_kind_of_shape_come_back(p):
    a = np.array([-np.inf, -300, -8, -1, 0, 0.01, 0.3, 3, 40, np.inf])[:, None, None]
    df = np.array([0.05, 0.2, 1, 4, 50, 1e4, np.inf])[:, None]
    y = skewt.ppf(p, a, df, scale=2)
    direct = from_quantiles(p, y)
    assert direct.a.shape == (10, 7)
    assert_allclose(skewt.cdf(y, *columns(direct)), np.broadcast_to(p, y.shape), rtol=1e-6)


@pytest.mark.parametrize(
    ("dist", "shape"),
    [
        (stats.norm(), (0, np.inf)),
        (stats.t(3), (0, 3)),
        (stats.halfnorm(), (np.inf, np.inf)),
        (stats.halfcauchy(), (np.inf, 1)),
        (stats.skewnorm(-2), (-2, np.inf)),
    ],
)
def test_limits_are_reported_as_such(dist, shape):
    assert_allclose(from_quantiles(P, 5 + 2 * dist.ppf(P)), [*shape, 5, 2], rtol=1e-7)


@pytest.mark.parametrize("names", [c for k in (1, 2, 3) for c in itertools.combinations(TRUTH, k)])
def test_each_fixed_parameter_spares_a_quantile(names):
    p = P[len(names) :]
    y = skewt.ppf(p, *TRUTH.values())
    direct = from_quantiles(p, y, fixed={name: TRUTH[name] for name in names})
    assert_allclose(skewt.cdf(y, *direct), p, rtol=1e-7)
    assert all(x == TRUTH[name] for name, x in zip(TRUTH, direct, strict=True) if name in names)


@pytest.mark.parametrize("fixed", [{}, {"xi": 0}, {"omega": 1}, {"nu": np.inf}])
def test_no_shape_on_a_fine_grid_has_smaller_squares(fixed):
    p, rng = np.array([0.02, 0.25, 0.5, 0.75, 0.9]), np.random.default_rng(0)
    y = rng.lognormal(size=(15, 5)).cumsum(1) - 3
    with pytest.warns(SkewpenWarning, match="15 of the 15 sets") as record:
        direct = from_quantiles(p, y, fixed=fixed)
    assert len(record) == 1
    ours = ((skewt.ppf(p, *columns(direct)) - y) ** 2).sum(1)

    a = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 101))[:, None, None]
    df = fixed.get("nu", np.geomspace(0.3, 1e3, 60)[:, None])
    z = skewt.ppf(p, a, df).reshape(-1, 1, 5)
    if "xi" not in fixed:
        z, y = z - z.mean(-1, keepdims=True), y - y.mean(-1, keepdims=True)
    scale = fixed.get("omega") or np.maximum(np.vecdot(z, y) / np.vecdot(z, z), 0)[..., None]
    assert (ours <= ((y - scale * z) ** 2).sum(-1).min(0) + 1e-10).all()


def test_the_warning_gives_the_misfit():
    with pytest.warns(SkewpenWarning) as record:
        direct = from_quantiles(P, Y, family="sn")
    (warning,) = record
    assert f"is {np.abs(skewnorm.ppf(P, *direct) - Y).max():.3g}," in str(warning.message)
    assert warning.filename == __file__


def test_a_huge_quantile_does_not_hide_a_misfit_of_the_others():
    with pytest.warns(SkewpenWarning, match="lower bound of 0.05"):
        from_quantiles(P, skewt.ppf(P, 1, 0.03))


def test_containers_order_and_batches():
    one = from_quantiles(P, Y)
    assert {type(each) for each in one} == {float}
    assert from_quantiles(tuple(P[::-1]), pd.Series(Y[::-1])) == one
    mirror = [-one.a, one.df, -one.loc, one.scale]
    assert_allclose(np.transpose(from_quantiles(P, pd.DataFrame([Y, -Y[::-1]]))), [one, mirror])
    assert from_quantiles(P, np.empty((0, 4))).df.shape == (0,)
    shifts = np.arange(1200.0)
    many = from_quantiles(P[:2], Y[:2] + shifts[:, None], fixed={"alpha": one.a, "nu": one.df})
    assert_allclose(many.loc, one.loc + shifts)


@pytest.mark.parametrize(
    ("p", "y", "options", "message"),
    [
        (P[:3], Y[:3], {}, "Too few"),
        (P[:2], Y[:2], {"family": "sn"}, "at least 3"),
        (P, [[0, 2, 1, 3]] * 2, {}, r"cross: values\[0\] has 2.0"),
        (P, [0, 1, 1, 3], {}, "tied"),
        (P, [0, 1, np.nan, 3], {}, "nan at the probability 0.75"),
        (100 * P, Y, {}, "between 0 and 1"),
        ([0.1, 0.5, 0.5, 0.9], Y, {}, "0.5 is repeated"),
        ([P, P], [Y, Y], {}, "one list"),
        (P, np.c_[Y, Y], {}, "last axis"),
        (P, Y, {"family": "t"}, "family must be"),
        (P, Y, {"fixed": {"df": 4}}, "not 'df'"),
        (P, Y, {"fixed": TRUTH}, "All parameters"),
        (P, Y, {"fixed": {"xi": 20, "alpha": 50}}, "wrong side"),
    ],
)
def test_bad_input_is_named(p, y, options, message):
    with pytest.raises(ValueError, match=message):
        from_quantiles(p, y, **options)


@pytest.mark.parametrize(
    "module",
    [
        "_matching.from_quantiles",
        "_api.compare",
        "_api.multivariate_fit",
        "_math.centred",
        "_distributions.multivariate",
    ],
)
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"skewpen.{module}"))
    assert attempted and not failed
