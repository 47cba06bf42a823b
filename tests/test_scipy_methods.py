"""Every method that SciPy's interface promises, in any units."""

import copy
import itertools
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from skewpen import (
    ConvergenceWarning,
    SkewpenWarning,
    multivariate_skewnorm,
    multivariate_skewt,
    skewnorm,
    skewt,
)

INF = math.inf
UNITS = [(0, 1e-9), (1e-9, 1e-9), (0, 1e9), (-1e9, 1e9), (1e9, 1e3), (170, 8), (10**9, 10**9)]
MEMBERS = [(skewnorm, (-4,)), (skewnorm, (INF,)), (skewt, (2, 9)), (skewt, (-300, 4.5))]
KEYS = ("fa", "fdf", "floc", "fscale")
SUBSETS = [c for k in range(4) for c in itertools.combinations(KEYS, k)]
each_unit = pytest.mark.parametrize(("loc", "scale"), UNITS)
each_member = pytest.mark.parametrize(("family", "shapes"), MEMBERS)


def summary(y):
    return [np.mean(y), np.var(y), stats.skew(y), stats.kurtosis(y)]


# The method of moments

SAMPLE = skewt.rvs(2, 9, size=20_000, random_state=4)


def test_moment_fit_of_heights():
    y = stats.skewnorm.rvs(-4, 170, 8, size=400, random_state=5)
    for data in (y, list(y), pd.Series(y), y.reshape(20, 20), stats.CensoredData(y)):
        assert_allclose(skewnorm.fit(data, 1, method="MM"), (-4.535, 170.218, 8.042), atol=2e-3)


@pytest.mark.parametrize("held", SUBSETS, ids="+".join)
@pytest.mark.parametrize("side", [1, -1])
def test_moment_fit_solves_its_equations_in_any_units(held, side):
    count = 4 - len(held)
    for loc, scale in UNITS:
        values = dict(zip(KEYS, (2 * side, 9, loc, scale), strict=True))
        found = skewt.fit(loc + scale * side * SAMPLE, method="MM", **{k: values[k] for k in held})
        assert all(found[KEYS.index(key)] == values[key] for key in held)
        a, df, xi, omega = found
        moments = skewt.stats(a, df, (xi - loc) / scale, omega / scale, moments="mvsk")
        assert_allclose(moments[:count], summary(side * SAMPLE)[:count], rtol=1e-7)
        assert a * side > 0


@pytest.mark.parametrize("held", [c for c in SUBSETS if "fdf" not in c][:-1], ids="+".join)
def test_moment_fit_of_the_skew_normal_by_scipys_moments(held):
    y, values = (
        stats.skewnorm.rvs(-3, 5, 2, 5000, random_state=0),
        {"fa": -3, "floc": 5, "fscale": 2},
    )
    found = skewnorm.fit(y, method="mm", **{key: values[key] for key in held})
    count = 3 - len(held)
    assert_allclose(stats.skewnorm.stats(*found, moments="mvs")[:count], summary(y)[:count])


@pytest.mark.parametrize(
    ("fixed", "orders"),
    [
        ({}, [1, 2, 4]),
        ({"floc": 0.1}, [2, 4]),
        ({"fscale": 1}, [1, 2]),
        ({"floc": 0.1, "fscale": 1}, [2]),
        ({"floc": 0.1, "fdf": 3}, [2]),
    ],
)
def test_a_symmetric_moment_fit_uses_the_even_moments(fixed, orders):
    y = stats.t.rvs(8, size=5000, random_state=0)
    _, df, loc, scale = skewt.fit(y, method="MM", fa=0, **fixed)
    for k in orders:
        assert_allclose(stats.t.moment(k, df, 0, scale), np.mean((y - loc) ** k), atol=1e-12)


def test_the_nearest_member():
    rng = np.random.default_rng(0)
    y = -rng.exponential(size=1000)
    with pytest.warns(SkewpenWarning, match="skewness is -0.99527"):
        a, loc, scale = skewnorm.fit(y, method="MM")
    assert a == -INF
    assert_allclose(stats.halfnorm.stats(-loc, scale), summary(-y)[:2])
    for data, limit in [(y, (-INF,)), (rng.uniform(size=500), (INF,)), (y**3, (-INF,))]:
        with pytest.warns(SkewpenWarning, match="kurtosis"):
            found = skewt.fit(data, method="MM")
        assert_allclose(skewt.stats(*found, moments="mvs"), summary(data)[:3])
        assert set(limit) <= set(found[:2])
    with pytest.warns(SkewpenWarning, match="Its mean"):
        found = skewnorm.fit(y, method="MM", fa=3, floc=0)
    assert_allclose(found, (3, 0, np.sqrt(np.mean(y**2))))


def test_moment_fit_of_an_exactly_symmetric_sample():
    y = np.array([-5, -1, 0, 0, 0, 0, 0, 0, 1, 5.0])
    assert_allclose(skewnorm.fit(y, method="MM"), (0, 0, y.std()))
    for fixed in ({}, {"floc": 0}):
        assert_allclose(
            skewt.stats(*skewt.fit(y, method="MM", **fixed), moments="mvsk"), summary(y)
        )


@given(
    st.lists(st.integers(-50, 50), min_size=2, max_size=12).filter(lambda y: len(set(y)) > 1),
    st.sampled_from([-INF, -2, 0.01, 40]),
    st.sampled_from([4.01, 7, INF]),
    st.integers(-60, 60),
    st.sampled_from([0.01, 5, 20, 1000]),
)
def test_a_moment_fit_matches_or_warns(y, a, df, loc, scale):
    values = dict(zip(KEYS, (a, df, loc, scale), strict=True))
    for held in SUBSETS:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = skewt.fit(y, method="MM", **{key: values[key] for key in held})
        assert [w.category for w in caught] in ([], [SkewpenWarning])
        assert found[1] > 1 and np.isfinite(found[2]) and 0 < found[3] < INF
        count, moments = 4 - len(held), skewt.stats(*found, moments="mvsk")
        assert np.allclose(moments[:count], summary(y)[:count], 1e-5, 1e-7) != bool(caught)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([0.1] * 40, {}, "constant"),
        ([], {}, "empty"),
        ([1, 2, np.nan], {}, "missing"),
        (np.ma.masked_equal([1, 2, 3, 9], 9), {}, "missing"),
        ([1, 2, INF], {}, "infinite"),
        (SAMPLE, {"fdf": 3}, "needs moment 3"),
        (SAMPLE, {"fscale": 0}, "positive"),
        (SAMPLE, {"fa": np.nan}, "number"),
        (stats.CensoredData(SAMPLE, right=[3]), {}, "censored"),
    ],
)
def test_moment_fit_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        skewt.fit(data, method="MM", **options)


@each_unit
def test_fit_loc_scale(loc, scale):
    y = loc + scale * SAMPLE
    assert_allclose(skewnorm.fit_loc_scale(y, 3), stats.skewnorm.fit_loc_scale(y, 3))
    assert_allclose(skewt.fit_loc_scale(y, 0, 2.5), stats.t.fit_loc_scale(y, 2.5))
    with pytest.warns(SkewpenWarning, match="no variance"):
        low, middle, high = skewt.ppf([0.25, 0.5, 0.75], 2, 1, *skewt.fit_loc_scale(y, 2, 1))
    assert_allclose([middle, high - low], [np.median(y), stats.iqr(y)])


@pytest.mark.parametrize(
    "arguments", [([3, 3], 1, 5), ([3, 3], 1, 1), ([1, np.nan], 1, 5), ([1, 2], 1, -1)]
)
def test_fit_loc_scale_refuses_what_has_no_answer(arguments):
    with pytest.raises(ValueError, match=r"constant|no scale|missing|positive"):
        skewt.fit_loc_scale(*arguments)


# Expectations


@each_unit
def test_expect_in_any_units(loc, scale):
    d = skewt(-1, 4, loc, scale)
    shortfall = d.expect(ub=d.ppf(0.025), conditional=True)
    assert_allclose((shortfall - loc) / scale, -4.83637, rtol=1e-5)
    assert_allclose(d.expect(), d.mean(), rtol=1e-9)
    assert_allclose(d.expect(lambda x: (x - loc) ** 2), 2 * scale**2, rtol=1e-7)
    assert_allclose(d.expect(lambda x: 1, lb=loc - 1e12 * scale, ub=loc), 0.75, rtol=1e-9)


@pytest.mark.parametrize("a", [-INF, -1e6, 0, 3])
@pytest.mark.parametrize("df", [0.05, 1.1, 3.2, 1e4, INF])
def test_expect_gives_the_moments(a, df):
    for k in [k for k in (0, 1, 3) if k < df]:
        found = skewt.expect(lambda x, k=k: x**k, (a, df))
        assert_allclose(found, skewt.moment(k, a, df), rtol=1e-7, atol=1e-9)


def test_expect_over_ranges_of_almost_no_probability():
    for b in (10, 50, 1e3):
        mills = np.exp(stats.norm.logpdf(b) - stats.norm.logsf(b))
        assert_allclose(skewnorm(0).expect(lb=b, conditional=True), mills, rtol=1e-9)
    # The short tail falls at the rate 1 + α² here.
    assert_allclose(skewnorm(1e3).expect(lambda x: -1 - x, ub=-1, conditional=True), 1e-6, 1e-4)
    assert_allclose(skewt(2, 3).expect(lb=1, ub=1 + 1e-12, conditional=True), 1, rtol=1e-11)
    assert skewnorm(INF).expect(ub=-1) == skewnorm(1).expect(lb=2, ub=2) == 0
    assert np.isnan(skewnorm(INF).expect(ub=-1, conditional=True))


def test_expect_when_the_location_dwarfs_the_scale():
    d = skewt(2, 1.5, 1e9, 1)
    assert abs(d.expect() - d.mean()) < 1e-6
    d = skewnorm(2, 1e9, 1e-9)
    assert d.expect() == 1e9
    assert_allclose(d.expect(np.log), np.log(1e9))
    with pytest.warns(ConvergenceWarning, match="floating-point precision"):
        d.expect(lambda x: (x - 1e9) ** 2)


def test_expectations_that_do_not_exist():
    assert np.isnan(skewt(2, 1).expect())
    assert skewt(2, 0.5).expect(lb=0) == skewt(INF, 1).expect() == -skewt(2, 1).expect(ub=9) == INF
    assert skewt(INF, 1).expect(ub=1) == pytest.approx(np.log(2) / np.pi)
    for df, func in [(1, abs), (1.5, np.square), (2, np.square), (1, lambda x: x), (30, np.exp)]:
        with pytest.warns(ConvergenceWarning, match="may not exist"):
            skewt(0, df).expect(func)


def test_expect_keeps_scipys_conventions():
    ours, theirs = skewnorm(3, 1, 2), stats.skewnorm(3, 1, 2)
    for options in [
        {"lb": 4, "ub": 1},
        {"lb": 4, "ub": 1, "conditional": True},
        {"func": lambda x: max(x - 2.7, 0), "epsabs": 1e-12, "epsrel": 1e-10, "limit": 200},
        {"func": lambda x: np.exp(1j * x), "complex_func": True},
        {"lb": 0, "ub": 5, "weight": "cos", "wvar": 2},
    ]:
        assert_allclose(ours.expect(**options), theirs.expect(**options), rtol=1e-7)
    assert_allclose(ours.expect(lambda x: x > 2.7), ours.sf(2.7), rtol=1e-8)
    narrow = ours.expect(lambda x: 2 < x < 2.001, points=[2, 2.001])
    assert_allclose(narrow, ours.cdf(2.001) - ours.cdf(2), rtol=1e-8)
    assert np.isnan(
        [skewt(1, -1).expect(), skewnorm(1, 0, 0).expect(), ours.expect(lb=np.nan)]
    ).all()
    with pytest.raises(ValueError, match="one value"):
        skewnorm([1, 2]).expect()


# The rest


@each_unit
@each_member
def test_every_method_follows_the_units(family, shapes, loc, scale):
    standard, frozen = family(*shapes), family.freeze(*shapes, loc, scale)
    p = np.array([1e-3, 0.3, 0.9])
    z = standard.ppf(p)
    x, log_scale, slack = loc + scale * z, math.log(scale), 1e-6 if loc > scale else 1e-11
    right = {
        ("pdf", "x"): standard.pdf(z) / scale,
        ("logpdf", "x"): standard.logpdf(z) - log_scale,
        ("cdf", "x"): p,
        ("sf", "x"): 1 - p,
        ("logcdf", "x"): np.log(p),
        ("logsf", "x"): np.log1p(-p),
        ("ppf", "p"): x,
        ("isf", "p"): loc + scale * standard.ppf(1 - p),
        ("interval", "p"): loc + scale * standard.ppf([(1 - p) / 2, (1 + p) / 2]),
        ("moment", "2"): scale**2 * standard.var() + (loc + scale * standard.mean()) ** 2,
        ("mean",): loc + scale * standard.mean(),
        ("median",): loc + scale * standard.ppf(0.5),
        ("var",): scale**2 * standard.var(),
        ("std",): scale * standard.var() ** 0.5,
        ("entropy",): standard.entropy() + log_scale,
        ("support",): (loc if shapes[0] == INF else -INF, INF),
    }
    for (name, *first), value in right.items():
        first = [{"x": x, "p": p, "2": 2}[key] for key in first]
        assert_allclose(getattr(frozen, name)(*first), value, rtol=slack, err_msg=name)
        assert_allclose(getattr(family, name)(*first, *shapes, loc, scale), value, rtol=slack)
    assert frozen.stats("sk") == standard.stats("sk")
    assert_allclose(family.nnlf((*shapes, loc, scale), x), -frozen.logpdf(x).sum())
    assert_allclose(frozen.rvs(5, random_state=1), loc + scale * standard.rvs(5, random_state=1))

    new = stats.make_distribution(family)(**dict(zip(family.lower_limits, shapes, strict=True)))
    new = new * float(scale) + float(loc)
    assert_allclose([new.cdf(x), new.icdf(p), new.pdf(x)], [p, x, frozen.pdf(x)], rtol=slack)
    assert_allclose(
        [new.mean(), new.standard_deviation(), new.median(), new.entropy(), new.kurtosis() - 3],
        [frozen.mean(), frozen.std(), frozen.median(), frozen.entropy(), frozen.stats("k")],
    )


@each_unit
@pytest.mark.parametrize("family", [skewnorm, skewt])
def test_the_penalized_fit_follows_the_units(family, loc, scale):
    z = SAMPLE[:80]
    for fixed, moved in [
        ({}, {}),
        ({"floc": 0}, {"floc": loc}),
        ({"fscale": 1}, {"fscale": scale}),
    ]:
        *shapes, xi, omega = family.fit(loc + scale * z, **moved)
        standard = [*shapes, (xi - loc) / scale, omega / scale]
        assert_allclose(standard, family.fit(z, **fixed), rtol=1e-5)


@pytest.mark.parametrize(("loc", "scale"), [(1e-9, 1e-9), (1e9, 1e9)])
@pytest.mark.parametrize("method", ["mle", "mse"])
def test_scipy_stats_fit(loc, scale, method):
    y = loc + scale * SAMPLE[:200]
    bounds = {"a": (-9, 9), "loc": (loc, loc), "scale": (scale / 3, scale * 3)}

    def optimizer(*args, **options):
        return optimize.differential_evolution(*args, **options, rng=0, tol=1e-6, popsize=5)

    ours, theirs = (
        stats.fit(family, y, bounds | extra, method=method, optimizer=optimizer).params
        for family, extra in [(skewt, {"df": (1e9, 1e9)}), (stats.skewnorm, {})]
    )
    assert_allclose([ours.a, ours.scale], [theirs.a, theirs.scale], rtol=0.02)


def test_an_interval_is_as_accurate_above_as_below():
    confidence = 1 - 1e-15
    end = 1 / np.tan(np.pi * (1 - confidence) / 2)
    assert_allclose(skewt.interval(confidence, 0, 1), [-end, end], rtol=1e-12)
    with pytest.raises(ValueError, match="between 0 and 1"):
        skewnorm.interval(95, 1)


@pytest.mark.parametrize("method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"])
@pytest.mark.parametrize(("x", "loc"), [np.int32([-2e9, 2e9]), np.uint32([1e9, 2e9])])
def test_integers_do_not_wrap_around(method, x, loc):
    function = getattr(pickle.loads(pickle.dumps(skewt)), method)
    assert function(x, 1, 3, loc, 2e9) == function(float(x), 1, 3, float(loc), 2e9)


FROZEN = {
    "skewnorm": lambda: skewnorm(2, 1e9, 1e3),
    "skewt": lambda: skewt(2, 3, 0, 1e-9),
    "multivariate_skewnorm": lambda: multivariate_skewnorm([1, 2]),
    "multivariate_skewt": lambda: multivariate_skewt([1, 2], 3, shape=[1e-18, 1e18]),
}


@pytest.mark.parametrize("name", FROZEN)
@pytest.mark.parametrize("seed", [int, np.int64, np.random.RandomState, np.random.default_rng])
def test_a_random_state_advances_and_survives_copying(name, seed):
    d = FROZEN[name]()
    d.random_state = seed(5)
    first = d.rvs(3)
    copies = pickle.loads(pickle.dumps(d)), copy.deepcopy(d)
    assert_array_equal(d.rvs(3, random_state=seed(5)), first)
    second = d.rvs(3)
    assert not np.array_equal(first, second)
    for other in copies:
        assert_array_equal(other.rvs(3), second)


@pytest.mark.parametrize("family", [skewnorm, multivariate_skewnorm])
def test_a_random_state_set_on_the_family(family):
    family = pickle.loads(pickle.dumps(family))
    family.random_state = 5
    assert_array_equal(family.rvs([1, 2]), family.rvs([1, 2], random_state=5))
    assert not np.array_equal(family.rvs([1, 2]), family.rvs([1, 2], random_state=5))


@pytest.mark.parametrize("df", [4.5, INF])
@pytest.mark.parametrize(
    ("loc", "scale"),
    [([0, 0], [1e-9, 1e-9]), ([1e-9, -1e9], [1e-9, 1e9]), ([1e9, 0], [1e3, 1e9])],
)
def test_every_multivariate_method_follows_the_units(df, loc, scale):
    a, shape, z = [3, -1], np.array([[1, 0.6], [0.6, 2]]), np.array([[0.3, -0.4], [2, 1]])
    loc, scale = np.array(loc), np.array(scale)
    parameters = a, df, loc, shape * np.outer(scale, scale)
    standard, x = multivariate_skewt(a, df, shape=shape), loc + scale * z
    right = {
        "logpdf": ([x], standard.logpdf(z) - np.log(scale).sum()),
        "pdf": ([x], standard.pdf(z) / scale.prod()),
        "mean": ([], loc + scale * standard.mean()),
        "cov": ([], standard.cov() * np.outer(scale, scale)),
    }
    frozen = multivariate_skewt(*parameters)
    for name, (first, value) in right.items():
        for d in (frozen, standard.affine(np.diag(scale), loc)):
            assert_allclose(getattr(d, name)(*first), value, rtol=1e-7, err_msg=name)
        assert_allclose(getattr(multivariate_skewt, name)(*first, *parameters), value, rtol=1e-7)
    assert_allclose(frozen.cdf(x, abseps=1e-3), standard.cdf(z, abseps=1e-3))
    assert_allclose(frozen.rvs(3, 1), loc + scale * standard.rvs(3, 1))
    assert_allclose(frozen.marginal(1).cdf(x[:, 1]), standard.marginal(1).cdf(z[:, 1]))
    assert_allclose(frozen.affine(1 / scale).a, standard.affine([1, 1]).a)
