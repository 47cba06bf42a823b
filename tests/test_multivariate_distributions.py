import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from strategies_multivariate import floats, mixings, parameters

from skewpen import SkewpenWarning, datasets, fit, multivariate_skewnorm, multivariate_skewt
from skewpen._distributions.univariate import skewt

XI, ALPHA = np.array([1.0, -2, 0]), np.array([5.0, -3, 1])
OMEGA = np.array([[4, 1.2, -0.5], [1.2, 1, 0.3], [-0.5, 0.3, 9]])
X = np.array([[1.0, -2, 0], [3, -1, 4], [-2, 0, -5]])
PAIR = [[1, 0.5], [0.5, 1]]
DIST = multivariate_skewt(ALPHA, 4.5, XI, OMEGA)


# sn 2.1.0: dmsn(X, XI, OMEGA, ALPHA, log=TRUE); dmst(X, XI, OMEGA, ALPHA, df, log=TRUE)
@pytest.mark.parametrize(
    ("df", "expected"),
    [
        (np.inf, [-4.303925209748341, -5.149721001259018, -133.150332306651023]),
        (1e300, [-4.303925209748341, -5.149721001259018, -133.150332306651023]),
        (4.5, [-4.158376670371814, -5.424967981620797, -20.540973275867337]),
        (0.3, [-3.391289736806904, -6.712915864975058, -15.371247755965161]),
    ],
)
def test_density_against_r(df, expected):
    assert_allclose(multivariate_skewt.logpdf(X, ALPHA, df, XI, OMEGA), expected, rtol=1e-13)


def test_moments_and_margin_against_r():
    # D <- makeSECdistr(list(xi=XI, Omega=OMEGA, alpha=ALPHA, nu=4.5), "ST")
    # mean(D); vcov(D)[1, ]; marginalSECdistr(D, c(3, 1))@dp$alpha
    assert_allclose(DIST.mean(), [2.4867846460217446, -1.9761478399033945, 0.2027433608211471])
    assert_allclose(DIST.cov()[0], [4.9894714163539966, 2.124536974593914, -1.2014357159517279])
    assert_allclose(DIST.marginal([2, 0]).a, [0.2135740403863143, 1.2350151031034688], 1e-13)


@pytest.mark.parametrize("size", [1e-200, 1e10, 1e200, 1.7e308])
def test_density_far_out_against_mpmath(size):
    with mp.workdps(30):
        r2, nu = 2 * mp.mpf(size) ** 2, mp.mpf(2.5)
        w = size * mp.sqrt((nu + 2) / (nu + r2))
        tail = mp.betainc((nu + 2) / 2, 0.5, 0, (nu + 2) / (nu + 2 + w**2), regularized=True) / 2
        exact = mp.log(tail / mp.pi) - (nu + 2) / 2 * mp.log1p(r2 / nu)
    assert_allclose(multivariate_skewt.logpdf([size, size], [2, -3], 2.5), float(exact), 1e-13)


@pytest.mark.parametrize("df", [0.3, 4.5, np.inf])
def test_one_dimension_is_the_univariate_distribution(df):
    x, ours, theirs = [-np.inf, -9, 0, 1, 5], multivariate_skewt(3, df, 1, 4), skewt(3, df, 1, 2)
    assert_allclose(ours.logpdf(x), theirs.logpdf(x), rtol=1e-13)
    assert_allclose(ours.cdf(x), theirs.cdf(x), rtol=1e-12)
    assert_allclose(ours.cdf(np.inf, lower_limit=41), theirs.sf(41), rtol=1e-12)


@given(parameters(min_d=2), st.sampled_from([2.5, np.inf]), st.data())
def test_affine_images_have_the_mapped_moments(theta, df, data):
    xi, Omega, alpha = theta
    d, dist = len(xi), multivariate_skewt(alpha, df, xi, Omega)
    k = data.draw(st.integers(1, d))
    A, b = data.draw(mixings(d))[:k], data.draw(floats(k, 10))
    unit = 10 ** data.draw(floats(k, 100))
    image = dist.affine(unit[:, None] * A, unit * b)
    assert_allclose(image.mean() / unit, A @ dist.mean() + b, atol=1e-7)
    assert_allclose(image.cov() / np.outer(unit, unit), A @ dist.cov() @ A.T, atol=1e-6)
    index = data.draw(st.permutations(range(d)))[:k]
    assert_allclose(dist.marginal(index).mean(), dist.mean()[index], atol=1e-9)


def test_units_do_not_matter():
    unit = np.array([1e-150, 1, 1e150])
    scaled = multivariate_skewt(ALPHA, 4.5, XI * unit, OMEGA * np.outer(unit, unit))
    assert_allclose(scaled.logpdf(X * unit), DIST.logpdf(X), rtol=1e-12)
    assert_allclose(scaled.cdf(X[1] * unit), DIST.cdf(X[1]), rtol=1e-10)
    assert_allclose(scaled.rvs(5, 0) / unit, DIST.rvs(5, 0), rtol=1e-10)
    assert_allclose(scaled.marginal([2, 0]).a, DIST.marginal([2, 0]).a, rtol=1e-12)


@pytest.mark.parametrize("df", [0.05, 4.5, np.inf])
def test_draws_follow_the_projections(df):
    dist = multivariate_skewt(ALPHA, df, XI, OMEGA)
    y = dist.rvs(20_000, random_state=np.random.default_rng(0))
    for weights in ([1, 0, 0], [1, -1, 0.2], [0, 1, 1]):
        assert stats.kstest(y @ weights, dist.affine(weights).cdf).pvalue > 1e-3


def one_factor(loadings, x, df):
    """A slant, a scale matrix and the cdf at x, by quadrature over a common factor and χ."""
    own = loadings[1:]
    shape, delta = np.outer(own, own) + np.diag(1 - own**2), -loadings[0] * own
    solved = np.linalg.solve(shape, delta)
    factor = np.arange(-8, 8, 0.04)
    s = weights = np.ones(1)
    if np.isfinite(df):
        s = np.exp(np.arange(-25 / df - 1, 4, 0.15))
        weights = stats.chi.pdf(s, df, scale=df**-0.5) * s * 0.15
    given_both = 1
    for limit, loading in zip([0, *x], loadings, strict=True):
        given_both *= special.ndtr(
            (limit * s[:, None] - loading * factor) / (1 - loading**2) ** 0.5
        )
    cdf = 2 * weights @ given_both @ stats.norm.pdf(factor) * 0.04
    return solved / np.sqrt(1 - delta @ solved), shape, cdf


@pytest.mark.parametrize("df", [0.5, 4.5, np.inf])
@pytest.mark.parametrize("d", [2, 3, 6])
def test_cdf_against_quadrature(d, df):
    rng = np.random.default_rng(d)
    x = rng.normal(1, 1.5, d)
    a, shape, exact = one_factor(np.tanh(rng.uniform(-2.5, 2.5, d + 1)), x, df)
    assert abs(multivariate_skewt.cdf(x, a, df, shape=shape) - exact) < 1e-5


@pytest.mark.parametrize(
    ("a", "df", "x"),
    [(1e6, np.inf, 4e-4), (1e6, 1, 3e-4), (8e5, np.inf, 0.475), (30, np.inf, 4), (30, 2.5, 50)],
)
def test_cdf_sees_steps_and_rare_events(a, df, x):
    cdf = multivariate_skewt.cdf([x, np.inf], [a, 0], df, shape=PAIR, abseps=2e-5)
    assert abs(cdf - skewt.cdf(x, a, df)) < 2e-5


@pytest.mark.parametrize(("df", "x"), [(0.5, -1e100), (4.5, -1e6), (1e6, -20), (np.inf, -20)])
def test_cdf_keeps_digits_in_a_long_tail(df, x):
    cdf = multivariate_skewt.cdf([x, np.inf], [-2, 0], df, shape=PAIR)
    assert_allclose(cdf, skewt.cdf(x, -2, df), rtol=1e-3)


@pytest.mark.parametrize("x", [-1e308, 1e200])
def test_cdf_where_the_chi_square_underflows(x):
    cdf = multivariate_skewt.cdf([x, np.inf], [2, 0], 0.005, abseps=1e-4)
    assert abs(cdf - skewt.cdf(x, 2, 0.005)) < 1e-4


def test_cdf_is_deterministic_and_warns_when_it_falls_short():
    assert DIST.cdf(X[:2], abseps=1e-3)[1] == DIST.cdf(X[1], abseps=1e-3)
    assert 0 < abs(DIST.cdf(X[1], random_state=1) - DIST.cdf(X[1])) < 2e-5
    with pytest.warns(SkewpenWarning, match="estimated error"):
        DIST.cdf(X[1], abseps=1e-12, maxpts=5000)


@pytest.mark.parametrize("df", [0.01, 4.5, 1e25, np.inf])
def test_infinite_and_missing_points(df):
    dist = multivariate_skewt([2, 0], df)
    x = [[np.inf, np.inf], [-np.inf, 0], [np.nan, 0], [np.inf, np.nan]]
    assert_array_equal(dist.pdf(x), [0, 0, np.nan, np.nan])
    assert_allclose(dist.cdf(x), [1, 0, np.nan, np.nan], atol=1e-14)
    assert dist.cdf([-np.inf, 0]) == 0


def test_shapes_follow_scipy():
    for d in (1, 2):
        ours, theirs = multivariate_skewt(np.zeros(d), 3), stats.multivariate_t(np.zeros(d), df=3)
        for size in (1, 4, (3, 4)):
            x = theirs.rvs(size, random_state=0)
            assert np.shape(ours.rvs(size, random_state=0)) == np.shape(x)
        for x in (np.ones(d), np.ones((1, d)), np.ones((3, 4, d))):
            assert_allclose(ours.logpdf(x), theirs.logpdf(x), strict=True)
    assert DIST.logpdf(np.empty((0, 3))).shape == DIST.cdf(np.empty((0, 3))).shape == (0,)


def test_unfrozen_methods_pickling_and_seeds():
    family = pickle.loads(pickle.dumps(multivariate_skewnorm))
    frozen = pickle.loads(pickle.dumps(multivariate_skewt(ALPHA, np.inf, XI, OMEGA, seed=3)))
    given = {"a": ALPHA, "loc": XI, "shape": OMEGA}
    assert_array_equal(family.pdf(X, ALPHA, XI, OMEGA), frozen.pdf(X))
    assert family.cdf(X[1], lower_limit=X[0], **given) == frozen.cdf(X[1], lower_limit=X[0])
    assert_array_equal(family.mean(**given), frozen.mean())
    assert_array_equal(family.cov(**given), frozen.cov())
    assert_array_equal(family.marginal(-1, **given).a, frozen.marginal(2).a)
    first = frozen.rvs(4)
    assert_array_equal(family.rvs(**given, size=4, random_state=3), first)
    assert (frozen.rvs(4) != first).all()
    assert ALPHA.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: multivariate_skewt([1, 2], 0), "df must be a positive"),
        (lambda: multivariate_skewt([1, 2], np.nan), "df must be a positive"),
        (lambda: multivariate_skewt([1, 2], [3, 4]), "df must be one number"),
        (lambda: multivariate_skewnorm([1, 2], np.eye(2)), "loc must have length 2"),
        (lambda: multivariate_skewnorm([1, np.inf]), "a must be finite"),
        (lambda: multivariate_skewnorm([1, 2], shape=OMEGA), "a must have length 3"),
        (lambda: multivariate_skewnorm([1, 2], shape=np.ones((2, 2))), "shape .* singular"),
        (lambda: multivariate_skewt([1, 2], 1).mean(), "mean does not exist"),
        (lambda: multivariate_skewt([1, 2], 2).cov(), "covariance does not exist"),
        (lambda: DIST.pdf([1, 2]), "last axis of x"),
        (lambda: DIST.cdf(X[0], lower_limit=X[1]), "must not exceed"),
        (lambda: DIST.marginal([0, -3]), "distinct"),
        (lambda: DIST.logcdf(X, releps=0), "releps must be a positive"),
        (lambda: multivariate_skewt.fit([1, 2, 4, 9, 3]), "two axes"),
        (lambda: DIST.marginal(3), "distinct"),
        (lambda: DIST.marginal([]), "distinct"),
        (lambda: DIST.affine([1, 2]), "3 columns"),
        (lambda: DIST.affine([[1, 2, 3], [2, 4, 6]]), "dependent"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("size", [None, 1, (), 3, (1, 3), (2, 3)])
@pytest.mark.parametrize("d", [1, 2])
def test_draws_have_scipys_shape(d, size):
    expected = stats.multivariate_t(np.zeros(d), df=3).rvs(size, random_state=0).shape
    assert multivariate_skewt(np.ones(d), 3).rvs(size, random_state=0).shape == expected
    assert multivariate_skewnorm.rvs(np.ones(d), size=size, random_state=0).shape == expected


@pytest.mark.parametrize(("x", "a", "df"), [(-8, 1, np.inf), (-5, 5, np.inf), (-1e6, -2, 4.5)])
def test_logcdf_keeps_its_relative_accuracy_in_a_tail(x, a, df):
    found = multivariate_skewt.logcdf([x, np.inf], [a, 0], df, releps=1e-3)
    assert abs(found - skewt.logcdf(x, a, df)) < 1e-3


def test_logcdf_at_the_edges():
    x = [[0, 1], [-np.inf, 0], [np.nan, 0], [np.inf, np.inf]]
    dist = multivariate_skewnorm([3, -1], shape=PAIR)
    assert_allclose(np.exp(dist.logcdf(x)), dist.cdf(x), rtol=1e-12)
    assert isinstance(dist.logcdf([1, 1], lower_limit=[0, 0]), float)
    assert multivariate_skewnorm.logcdf(-50, 1) == pytest.approx(2 * special.log_ndtr(-50))
    strip = multivariate_skewnorm.logcdf(51, 0, lower_limit=50)
    assert strip == pytest.approx(special.log_ndtr(-50))
    with pytest.warns(SkewpenWarning, match="underflows") as record:
        assert dist.logcdf([-50, -50]) == -np.inf
    assert [w.filename for w in record] == [__file__]
    with pytest.warns(SkewpenWarning, match="relative error"):
        dist.logcdf([-5, 0], releps=1e-9, maxpts=5000)


@pytest.mark.parametrize("columns", [["murder"], ["murder", "poverty"]])
def test_fit_returns_the_arguments_of_the_mple(columns):
    x = datasets.load("statecrime")[columns]
    for family, name in [(multivariate_skewnorm, "sn"), (multivariate_skewt, "st")]:
        assert_allclose(family(*family.fit(x)).logpdf(x).sum(), fit(x, family=name).loglik)
    a, df, loc, shape = multivariate_skewt.fit(x.to_numpy(), fix_a=0, fix_df=np.inf)
    mean, cov = stats.multivariate_normal.fit(x)
    assert a.tolist() == [0] * len(columns) and df == np.inf
    assert_allclose(loc, mean, strict=True)
    assert_allclose(shape, cov, strict=True)
