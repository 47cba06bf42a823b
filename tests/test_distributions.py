"""The univariate distributions: accuracy, limits, and their life among SciPy's tools."""

import doctest
import pickle
import sys
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad

from skewpen._distributions import univariate
from skewpen._distributions.tails import log_cdf, log_pdf
from skewpen._distributions.univariate import SkewNormal, SkewT, skewnorm, skewt

DATA = Path(__file__).parent / "data"
INF, NAN, LARGEST = np.inf, np.nan, np.finfo(float).max
POINTWISE = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"]
slants = st.floats(allow_nan=False)
degrees = st.floats(min_value=0.01)


class DerivedNormal(SkewNormal):
    """A subclass with a docstring of its own."""


class DerivedT(SkewT):
    pass


FAMILIES = [
    (skewnorm, {"a": 3.0}),
    (skewt, {"a": -2.0, "df": 6.5}),
    (DerivedNormal(name="skewnorm"), {"a": 3.0}),
    (DerivedT(name="skewt"), {"a": -2.0, "df": 6.5}),
]


def mean_of(function, dist):
    halves = [(-INF, 0), (0, INF)]
    return sum(quad(lambda x: function(x) * dist.pdf(x), *half, epsabs=0)[0] for half in halves)


def exact_log_lower_tail(h, a, df):
    """Integrate over the rays' slopes from a to ∞, whatever the sign of a."""
    h, a = mp.mpf(h), mp.mpf(a)

    def log_g(square):
        return -square / 2 if df == INF else -df / 2 * mp.log1p(square / df)

    start = max(a, 0)
    corner = h**2 * (1 + start**2)
    k = h**2 / (1 + corner / df)
    scale = 1 / (1 / mp.hypot(1, start) + k * start + mp.sqrt(k))

    def integrand(u):
        step = scale * mp.exp(u)
        fall = max(log_g(k * step * (2 * start + step)), -200)
        return mp.exp(fall + u) * (1 + start**2) / (1 + (start + step) ** 2)

    cuts = [-40, -20, -8, -3, 0, 1.5, 3, 5, 8, 12, 17, 24, 40]
    ranges = [cuts]
    if a < 0:
        end = min(mp.log(-a / scale), 40)
        ranges.append([*(cut for cut in cuts if cut < end), end])
    area = sum(mp.quad(integrand, r, method="gauss-legendre") for r in ranges)
    return log_g(corner) + mp.log(area * scale / (1 + start**2) / mp.pi)


@pytest.mark.parametrize(
    ("method", "arguments", "right"),
    [
        (skewnorm.logcdf, (-30, 1), -908.6424879126864),
        (skewnorm.logsf, (40, 5), -803.9152948331938),
        (skewnorm.cdf, (-6, 2), 7.118079190693241e-43),
        (skewnorm.ppf, (1e-20, 5), -1.729958177973934),
        (skewnorm.ppf, (0.01, 500), 0.012533469508013102),
        (skewt.ppf, (0.05, -3, 0.2), -515246.07731141755),
        (skewt.ppf, (0.95, 2, 0.1), 406179511388.8611),
    ],
)
def test_hard_values(method, arguments, right):
    assert_allclose(method(*arguments), right, rtol=1e-13)


def test_reference_tails():
    x, a, df, right = np.loadtxt(DATA / "univariate_tails.csv", delimiter=",").T
    assert_allclose(skewt.logcdf(x, a, df), right, rtol=1e-13, atol=1e-13)
    assert_allclose(skewt.logsf(-x, -a, df), right, rtol=1e-13, atol=1e-13)


def test_densities_agree_with_r():
    x, a, df, right = np.loadtxt(DATA / "univariate_densities.csv", delimiter=",").T
    assert_allclose(skewt.logpdf(x, a, df, 1, 2), right, rtol=1e-13)
    assert_allclose(skewnorm.logpdf(x, a, 1, 2)[df == INF], right[df == INF], rtol=1e-13)


@pytest.mark.parametrize("df", [0.1, 1, 4.5, 80, 1e7, INF])
@pytest.mark.parametrize("a", [-1e4, -0.6, 0.01, 2, 1e4])
def test_tails_against_mpmath(a, df):
    change_of_rule = np.sqrt(min(df, 2)) / np.hypot(1, a)
    for h in [1e-9, 0.999 * change_of_rule, 1.001 * change_of_rule, 3, 35, 1e140]:
        with mp.workdps(20):
            lower = exact_log_lower_tail(h, a, df)
            upper = mp.log1p(-mp.exp(max(lower, -800)))
        assert_allclose(skewt.logcdf(-h, a, df), float(lower), rtol=1e-12)
        assert_allclose(skewt.logsf(-h, a, df), float(upper), rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize(("a", "df"), [(-7, 0.3), (0.4, 2), (30, 11), (-2, INF)])
def test_cdf_is_the_integral_of_pdf(a, df):
    x = np.array([-4, -1, -0.05, 0, 0.05, 1, 4])
    nodes, weights = np.polynomial.legendre.leggauss(100)
    half = np.diff(x)[:, None] / 2
    pieces = half * skewt.pdf(x[:-1, None] + half * (1 + nodes), a, df) @ weights
    steps = np.diff(skewt.cdf(x, a, df)) if a > 0 else -np.diff(skewt.sf(x, a, df))
    assert_allclose(steps, pieces, rtol=1e-12)


def test_skew_cauchy_has_a_closed_form():
    x, a = np.linspace(-9, 9, 37), np.array([[-20], [-1], [0.3], [5]])
    right = (np.arctan(x) + np.arccos(a / np.hypot(1, a) / np.hypot(1, x))) / np.pi
    assert_allclose(skewt.cdf(x, a, 1), right, rtol=1e-11)


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=20), slants, degrees)
def test_any_input_gives_a_distribution(points, a, df):
    x = np.sort(points)
    lower, upper = skewt.logcdf(x, a, df), skewt.logsf(x, a, df)
    assert_allclose(np.exp(lower) + np.exp(upper), 1, rtol=1e-14)
    assert np.all(lower[:-1] <= lower[1:] * (1 - 1e-12))
    assert np.all(skewt.logpdf(x, a, df) < 0)


@pytest.mark.parametrize("df", [0.01, 0.1, 1, 4.5, 300, 1e15, 1e200, INF])
def test_quantiles_invert_the_tails(df):
    sizes = np.array([0, 1e-6, 0.5, 3, 500, 1e4, 1e50, INF])
    a = np.r_[sizes, -sizes][:, None]
    p = np.r_[np.logspace(-300, -2, 60), np.linspace(0.02, 0.98, 25), 1 - np.logspace(-15, -2, 9)]
    a, p = np.broadcast_arrays(a, p)
    for inverse, log_tail, sign in [(skewt.ppf, skewt.logcdf, 1), (skewt.isf, skewt.logsf, -1)]:
        x = inverse(p, a, df)
        assert_array_equal(x == -sign * INF, log_tail(-sign * LARGEST, a, df) > np.log(p))
        assert_array_equal(x == sign * INF, log_tail(sign * LARGEST, a, df) < np.log(p))
        assert_allclose(log_tail(x, a, df)[~np.isinf(x)], np.log(p)[~np.isinf(x)], rtol=1e-12)


@given(st.floats(-1e4, 1e4), degrees, st.floats(-1e-6, 1e-6))
def test_quantiles_where_they_change_sign(a, df, offset):
    p = np.arctan2(1, a) / np.pi * (1 + offset)
    assert_allclose(skewt.cdf(skewt.ppf(p, a, df), a, df), p, rtol=1e-13)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (skewnorm(0), stats.norm()),
        (skewnorm(INF), stats.halfnorm()),
        (skewt(0, 3.5), stats.t(3.5)),
        (skewt(0, 1), stats.cauchy()),
        (skewt(INF, 1), stats.halfcauchy()),
        (skewt(0, 1e300), stats.norm()),
        (skewt(-0.5, INF), stats.skewnorm(-0.5)),
    ],
)
def test_limits_are_ordinary_values(ours, theirs):
    x, p = [-INF, -2, 0, 0.3, 2, INF, NAN], [0.01, 0.5, 0.8]
    for method in POINTWISE:
        assert_allclose(getattr(ours, method)(x), getattr(theirs, method)(x), rtol=1e-12)
    assert_allclose(theirs.cdf(ours.ppf(p)), p, rtol=1e-13)
    assert_allclose(theirs.sf(ours.isf(p)), p, rtol=1e-13)
    assert_array_equal(ours.ppf([0, 1, 2, NAN]), [*theirs.support(), NAN, NAN])
    assert_array_equal(ours.isf([1, 0, 2, NAN]), [*theirs.support(), NAN, NAN])
    assert_allclose(ours.entropy(), theirs.entropy(), rtol=1e-9)
    assert ours.support() == theirs.support()


def test_negative_infinite_slant_is_the_mirror_image():
    x = np.array([-INF, -3, -1e-200, 0, 1, INF])
    assert_allclose(skewnorm.sf(x, -INF), stats.halfnorm.cdf(-x), rtol=1e-13)
    assert_allclose(skewnorm.pdf(x, -INF), stats.halfnorm.pdf(-x), rtol=1e-13)
    assert skewnorm.support(-INF, loc=2) == (-INF, 2)


def test_the_kernels_take_limits_and_nan_without_scipy():
    a, df = np.array([-INF, -1, 0, 1, INF])[:, None], [0.5, INF]
    assert np.all(log_cdf(-INF, a, df) == -INF)
    assert np.all(log_cdf(INF, a, df) == 0)
    for kernel in (log_cdf, log_pdf):
        assert np.isnan(kernel(NAN, a, df)).all()
        assert np.isnan(kernel([-2, 0, 2], NAN, 3)).all()
        assert np.isnan(kernel([-2, 0, 2], 1, NAN)).all()


@pytest.mark.parametrize("method", [*POINTWISE, "ppf", "isf"])
def test_broadcasting(method):
    function = getattr(skewt, method)
    arguments = np.ix_([0.01, 0.7], [-INF, 0, 4, NAN], [-1, 0.5, INF], [0, 0.5], [2])
    assert_allclose(function(*arguments), np.vectorize(function)(*arguments), rtol=1e-14)
    assert function([], 1, 2).shape == (0,)
    assert isinstance(function(0.5, 1, 2), float)
    assert function(np.float32(0.25), np.uint8(3), np.int8(127)) == function(0.25, 3.0, 127.0)


@pytest.mark.parametrize(
    "function", [skewt.entropy, skewt.mean, skewt.var, lambda *args: skewt.moment(3, *args)]
)
def test_summaries_broadcast(function):
    arguments = np.ix_([-INF, 0, 4, NAN], [-1, 0.5, 5, INF], [0, 0.5], [-1, 2])
    with np.errstate(invalid="ignore"):  # np.vectorize itself complains of NaN results
        one_by_one = np.vectorize(function)(*arguments)
    assert_allclose(function(*arguments), one_by_one, rtol=1e-14)


@pytest.mark.parametrize("method", [*POINTWISE, "ppf", "isf", "entropy", "mean", "rvs"])
def test_no_python_loop_over_points(method):
    values = np.linspace(0.01, 0.99, 3000)
    arguments = (values,) * (2 if method in ("entropy", "mean", "rvs") else 3)
    events, previous = [], sys.getprofile()
    sys.setprofile(lambda frame, event, _: events.append(event))
    try:
        getattr(skewt, method)(*arguments)
    finally:
        sys.setprofile(previous)
    assert 0 < events.count("call") < len(values)


@pytest.mark.parametrize("dist", [skewnorm(-4, 1, 2), skewt(2, 9, -1, 0.5), skewt(-INF, 8)])
def test_moments_and_entropy_against_quadrature(dist):
    raw = [mean_of(lambda x, n=n: x**n, dist) for n in range(6)]
    assert_allclose([dist.moment(n) for n in range(6)], raw, rtol=1e-8)
    mean, variance = raw[1], raw[2] - raw[1] ** 2
    third, fourth = (mean_of(lambda x, n=n: (x - mean) ** n, dist) for n in (3, 4))
    right = [mean, variance, third / variance**1.5, fourth / variance**2 - 3]
    assert_allclose(dist.stats("mvsk"), right, rtol=1e-8)
    assert_allclose(dist.entropy(), mean_of(lambda x: -max(dist.logpdf(x), -1e3), dist), rtol=1e-8)


@pytest.mark.parametrize(("a", "df"), [(1e4, 0.1), (-300, INF), (0.01, 0.5), (5, 1e6)])
def test_entropy_at_extreme_parameters(a, df):
    x = np.exp(np.arange(-40, 600, 0.05))
    log_f = np.maximum(skewt.logpdf([x, -x], a, df), -1e4)
    assert_allclose(skewt.entropy(a, df), -0.05 * np.sum(np.exp(log_f) * x * log_f), rtol=1e-11)


def test_moments_near_the_normal_keep_their_digits():
    assert_allclose(skewt.stats(1e-5, INF, moments="sk"), stats.skewnorm.stats(1e-5, moments="sk"))
    assert_allclose(skewt.stats(0, 1e12, moments="k"), 6 / (1e12 - 4), rtol=1e-10)
    assert_allclose(skewt.stats(3, 1e17, moments="mvsk"), stats.skewnorm.stats(3, moments="mvsk"))


def test_moments_that_do_not_exist():
    mean, variance, skewness, kurtosis = skewt.stats(2, [1, 2, 3, 4], moments="mvsk")
    assert_array_equal(np.isnan(mean), [True, False, False, False])
    assert_array_equal(variance[:2], [NAN, INF])
    assert_array_equal(np.isnan(skewness), [True, True, True, False])
    assert_array_equal(kurtosis, [NAN, NAN, INF, INF])
    assert_array_equal(skewt.mean([-INF, INF], 1), [-INF, INF])
    assert_array_equal(skewt.moment(4, [[2], [INF]], [0.5, 2.5, 4], loc=-1), INF)
    assert_array_equal(skewt.moment(3, [-INF, 2, INF], 1.5, loc=-1), [-INF, NAN, INF])


def test_bad_arguments():
    assert np.isnan(skewt.cdf(0, [1, 1, 1, NAN], [0, -INF, NAN, 3])).all()
    with pytest.raises(ValueError, match="Domain error"):
        skewt.rvs(1, 0)
    for order in (-1, 1.5, NAN):
        with pytest.raises(ValueError, match="whole number"):
            skewnorm.moment(order, 1)


@pytest.mark.parametrize("a", [-INF, -3, 0, 40])
def test_draws_follow_the_distribution(a):
    df = [0.05, 1, 7, INF]
    sample = skewt.rvs(a, df, 1, 2, size=(5000, 4), random_state=np.random.default_rng(0))
    assert stats.kstest(skewt.cdf(sample, a, df, 1, 2), "uniform").pvalue.min() > 1e-3


def test_draws_overflow_only_as_often_as_they_should():
    overflowed = np.isinf(skewt.rvs(1, 0.005, size=20_000, random_state=0))
    chance = 2 * skewt.sf(LARGEST, 0, 0.005)
    assert stats.binomtest(overflowed.sum(), overflowed.size, chance).pvalue > 1e-3


def test_a_seed_gives_the_same_sample_as_scipy():
    options = {"a": -3, "loc": 1, "scale": 2, "size": 50, "random_state": 7}
    assert_allclose(skewnorm.rvs(**options), stats.skewnorm.rvs(**options), atol=1e-14)


@pytest.mark.parametrize(("family", "shapes"), FAMILIES)
def test_freezing_and_pickling(family, shapes):
    right = family.cdf(0.3, **shapes, loc=1, scale=2), family.entropy(**shapes, scale=2)
    thawed = pickle.loads(pickle.dumps(family))(**shapes, loc=1, scale=2)
    for frozen in (thawed, pickle.loads(pickle.dumps(thawed))):
        assert (frozen.cdf(0.3), frozen.entropy()) == right
        assert type(frozen.dist) is type(family)
    assert family.shapes == ", ".join(shapes)
    assert family.__doc__


@pytest.mark.parametrize(("family", "shapes"), FAMILIES)
def test_scipy_tools(family, shapes):
    frozen = family(**shapes)
    sample = frozen.rvs(500, random_state=0)
    assert stats.kstest(sample, frozen.cdf).pvalue > 0.01
    assert stats.probplot(sample, tuple(shapes.values()), dist=family)[1][2] > 0.98
    for shift, fits in [(0, True), (0.5, False)]:
        known = {**shapes, "loc": shift, "scale": 1}
        result = stats.goodness_of_fit(family, sample, known_params=known, n_mc_samples=199, rng=0)
        assert (result.pvalue > 0.01) == fits
    assert_allclose(frozen.expect(), frozen.mean())
    assert_allclose(frozen.cdf(frozen.interval(0.9)), [0.05, 0.95])


@pytest.mark.parametrize(("family", "shapes"), FAMILIES)
def test_make_distribution(family, shapes):
    for parameters in (shapes, dict.fromkeys(shapes, INF)):
        new, frozen = stats.make_distribution(family)(**parameters), family(**parameters)
        assert_allclose(new.logccdf([0.1, 50]), frozen.logsf([0.1, 50]))
        assert_allclose(new.icdf([1e-200, 0.5]), frozen.ppf([1e-200, 0.5]))
        assert_allclose([new.mean(), new.variance(), new.skewness()], frozen.stats("mvs"))
        assert_allclose(new.entropy(), frozen.entropy())
        assert stats.kstest(new.sample(500, rng=0), frozen.cdf).pvalue > 0.01


def test_docstring_examples():
    failed, attempted = doctest.testmod(univariate)
    assert attempted and not failed
