import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate
from strategies_multivariate import floats, parameters

from skewpen._distributions.univariate import skewt
from skewpen._math.centred import from_centred, to_centred
from skewpen._math.centred_multivariate import multivariate_centred, pack, unpack
from skewpen._math.centred_univariate import univariate_centred

XI, ALPHA = np.array([1.0, -2, 0]), np.array([5.0, -3, 1])
OMEGA = np.array([[4, 1.2, -0.5], [1.2, 1, 0.3], [-0.5, 0.3, 9]])


def test_univariate_against_r():
    # sn 2.1.0: dp2cp(c(1, 2, 3), "SN"); dp2cp(c(1, 2, -3, 8.5), "ST")
    sn = [2.5138795132120961, 1.3069693261422426, 0.6670235701524072]
    t = [-0.6661135733465129, 1.5667912405549582, -1.2308366526370649, 3.3757439534510421]
    assert_allclose(to_centred(3, loc=1, scale=2), sn, rtol=1e-13)
    assert_allclose(to_centred(-3, df=8.5, loc=1, scale=2), t, rtol=1e-12)
    # cp2dp(c(1, 2, -0.6), "SN"); cp2dp(c(1, 2, 1.5, 6), "ST"), which iterates to about 1e-8
    sn = [-2.618738045636284, 3.236278743745009, 3.000157099174267]
    t = [2.796824856140683, 6.453591335396571, -1.019965245772313, 2.361386673876811]
    assert_allclose(from_centred(1, 2, -0.6), sn, rtol=1e-13)
    assert_allclose(from_centred(1, 2, 1.5, 6), t, rtol=1e-7)


def test_multivariate_against_r():
    # sn 2.1.0: dp2cp(list(xi=XI, Omega=OMEGA, alpha=ALPHA), "SN")
    mean, cov, skewness = to_centred(ALPHA, loc=XI, shape=OMEGA)
    assert_allclose(mean, [2.2219202054933955, -1.9803970020509081, 0.1666254825672812], 1e-12)
    assert_allclose(cov[0], [2.5069110114069786, 1.1760467007177591, -0.7036030438990485], 1e-12)
    assert_allclose(skewness, [0.1972802420248813, 3.235052224689792e-6, 7.388166288005133e-5])
    # cp2dp(list(mean=XI, var.cov=OMEGA, gamma1=c(0.3, 0.01, -0.05)), "SN")
    a, loc, shape = from_centred(XI, cov=OMEGA, skewness=[0.3, 0.01, -0.05])
    assert_allclose(a, [1.8852614362328555, -0.4226881256216425, -0.5641014658905240], 1e-12)
    assert_allclose(loc, [-0.774935615157474, -2.285613582465501, 1.465177068180503], 1e-12)
    assert_allclose(shape[0], [7.1503964379544405, 1.7069457196907336, -3.1005949608255849], 1e-12)


def test_a_standardized_skew_normal():
    assert_allclose(from_centred(0, 1, 0.9), [6.297913009, -1.279950064, 1.624275890], rtol=1e-9)


@pytest.mark.parametrize("nu", [1.5, 2, 2.5, 3, 3.5, 4, 4.5, 30, np.inf])
def test_the_moments_that_exist_against_quadrature(nu):
    def expect(g):
        t = np.arange(-100, 100, 0.02)
        return integrate.trapezoid(
            g(1 + 2 * np.sinh(t)) * skewt.pdf(np.sinh(t), -3, nu) * np.cosh(t), t
        )

    values, J = univariate_centred(1, 2, -3, nu)
    k = int(min(np.ceil(nu) - 1, 4))
    assert J.shape == (k, 4)
    mean = expect(lambda y: y)
    m2, m3, m4 = (expect(lambda y, p=p: (y - mean) ** p) for p in (2, 3, 4))
    assert_allclose(values, [mean, m2**0.5, m3 / m2**1.5, m4 / m2**2 - 3][:k], rtol=1e-10)


def from_raw_moments(k, xi, omega, alpha, nu):
    delta = alpha / mp.sqrt(1 + alpha**2)
    normal = [mp.sqrt(2 / mp.pi) * delta, 1, mp.sqrt(2 / mp.pi) * delta * (3 - delta**2), 3]
    m = [
        normal[p - 1] * (nu / 2) ** (p / 2) * mp.gammaprod([(nu - p) / 2], [nu / 2])
        for p in range(1, k + 2)
    ]
    if k == 0:
        return xi + omega * m[0]
    variance = m[1] - m[0] ** 2
    if k == 1:
        return omega * mp.sqrt(variance)
    if k == 2:
        return (m[2] - 3 * m[0] * m[1] + 2 * m[0] ** 3) / variance**1.5
    return (m[3] - 4 * m[0] * m[2] + 6 * m[0] ** 2 * m[1] - 3 * m[0] ** 4) / variance**2 - 3


@pytest.mark.parametrize("alpha", [0, 1e-4, -3, 1e4])
@pytest.mark.parametrize("nu", [1.01, 2, 3, 4, 4.01, 19, 149, 151, 1e8])
def test_univariate_jacobian_against_mpmath(alpha, nu):
    values, J = univariate_centred(1, 2, alpha, nu)
    with mp.workdps(40):
        at = [mp.mpf(x) for x in (1, 2, alpha, nu)]
        for k, row in enumerate(J):
            exact = [
                float(mp.diff(lambda *p, k=k: from_raw_moments(k, *p), at, order))
                for order in np.eye(4, dtype=int).tolist()
            ]
            assert_allclose(row, exact, rtol=1e-10, atol=1e-35)
            assert_allclose(values[k], float(from_raw_moments(k, *at)), rtol=1e-12)


def test_limits():
    values, J = univariate_centred(0, 1, -np.inf)
    assert_allclose(values[:3], [-((2 / np.pi) ** 0.5), (1 - 2 / np.pi) ** 0.5, -0.9952717464])
    assert not J[:, 2:].any()
    assert univariate_centred(0, 1, 2, 1)[1].shape == (0, 4)
    assert from_centred(*to_centred(-np.inf)).a == -np.inf
    assert from_centred(3, 2, 0, 0) == (0, np.inf, 3, 2)
    assert_allclose(from_centred(0, 1, 0, 6).df, 5)


@given(st.floats(-1e3, 1e3), st.floats(0, 0.2499), st.floats(-100, 100))
@example(2.225073858507e-311, 1e-10, 0.0)
def test_univariate_round_trips(a, kappa, exponent):
    df, scale = 1 / kappa if kappa else np.inf, 10**exponent
    centred = to_centred(a, df=df, loc=scale, scale=scale)
    for direct in (from_centred(*centred), from_centred(*centred[:3], df=df)):
        assert_allclose(
            [1 / direct.df, direct.loc / scale, direct.scale / scale], [kappa, 1, 1], atol=1e-9
        )
        assert_allclose(direct.a, a, rtol=1e-7, atol=1e-9)


@given(parameters(), st.data())
def test_multivariate_round_trip_in_any_units(theta, data):
    xi, Omega, alpha = theta
    unit = 10 ** data.draw(floats(len(xi), 100))
    centred = to_centred(alpha, loc=xi * unit, shape=Omega * np.outer(unit, unit))
    a, loc, shape = from_centred(**centred._asdict())
    assert_allclose(a, alpha, atol=1e-6)
    assert_allclose(loc / unit, xi, atol=1e-10)
    assert_allclose(shape / np.outer(unit, unit), Omega, atol=1e-10)


def test_arrays_broadcast_and_each_entry_is_the_scalar_answer():
    a, df, loc = np.array([[-np.inf], [-2], [0], [7]]), np.array([4.5, 30, np.inf]), [[[1]], [[2]]]
    centred = to_centred(a, df=df, loc=loc, scale=3)
    assert np.shape(centred) == (4, 2, 4, 3)
    mean, variance, skewness, kurtosis = skewt.stats(a, df, loc, 3, moments="mvsk")
    assert_allclose(centred, [mean, variance**0.5, skewness, kurtosis], rtol=1e-12)
    for extra in ({"kurtosis": centred.kurtosis}, {"df": np.broadcast_to(df, mean.shape)}):
        direct = np.array(from_centred(*centred[:3], **extra))
        for i in np.ndindex(mean.shape):
            one = from_centred(*(x[i] for x in centred[:3]), **{k: v[i] for k, v in extra.items()})
            assert {type(value) for value in one} == {float}
            assert_allclose(direct[:, *i], one, rtol=1e-12)
        assert_allclose(np.arctan(direct[0]), np.broadcast_to(np.arctan(a), mean.shape), atol=1e-6)


def test_arrays_of_one_entry_or_none_keep_their_shape():
    for shape in [(1,), (0,), (2, 0)]:
        x = np.full(shape, 0.5)
        for result in (to_centred(x), from_centred(x), from_centred(skewness=x, kurtosis=3)):
            assert {field.shape for field in result} == {shape}


def test_multivariate_jacobian_against_differences():
    flat = np.concatenate([XI, [4, 1.2, -0.5, 1, 0.3, 9], ALPHA])
    assert (pack(XI, OMEGA, ALPHA) == flat).all()
    ends = [
        [multivariate_centred(*unpack(flat + sign * h, 3))[0] for h in 1e-6 * np.eye(12)]
        for sign in (1, -1)
    ]
    _, J = to_centred(ALPHA, loc=XI, shape=OMEGA, jacobian=True)
    assert_allclose(J.T, np.subtract(*ends) / 2e-6, atol=1e-8)
    assert list(J.columns[3:7]) == ["shape[0,0]", "shape[1,0]", "shape[2,0]", "shape[1,1]"]


@pytest.mark.parametrize("extra", [{}, {"kurtosis": 3.0}, {"df": 3.5}])
def test_inverse_jacobian_against_differences(extra):
    at = {"mean": 1.0, "sd": 2.0, "skewness": 0.7} | extra
    _, J = from_centred(**at, jacobian=True)
    for name in J.columns:
        up, down = (from_centred(**at | {name: at[name] + h})._asdict() for h in (1e-6, -1e-6))
        assert_allclose(J[name], [(up[row] - down[row]) / 2e-6 for row in J.index], 1e-6, 1e-8)


def test_multivariate_jacobians_are_inverses_in_any_units():
    unit = np.array([1e-30, 1, 1e30])
    shape = OMEGA * np.outer(unit, unit)
    centred, forward = to_centred(ALPHA, shape=shape, jacobian=True)
    _, backward = from_centred(**centred._asdict(), jacobian=True)
    size = pack(unit, np.outer(unit, unit), np.ones(3))
    assert_allclose((backward @ forward) * size / size[:, None], np.eye(12), atol=1e-9)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (from_centred, {"skewness": -0.9953}, "impossible for a skew-normal"),
        (from_centred, {"skewness": 3, "df": 5}, "impossible for a skew-t with df = 5"),
        (from_centred, {"skewness": 4, "kurtosis": 1e3}, "within ±4"),
        (from_centred, {"kurtosis": -0.1}, "kurtosis of -0.1 is impossible"),
        (from_centred, {"skewness": 2, "kurtosis": 5}, "kurtosis of 5.0 is impossible"),
        (from_centred, {"kurtosis": 1e20}, "too close to 4"),
        (from_centred, {"df": 3}, "skewness does not exist"),
        (from_centred, {"df": 5, "kurtosis": 6}, "not both"),
        (from_centred, {"sd": 0}, "sd must be a positive"),
        (from_centred, {"skewness": np.nan}, "skewness must be a finite"),
        (from_centred, {"skewness": 0.5, "cov": np.eye(2)}, "impossible .* this covariance"),
        (from_centred, {"cov": np.eye(2), "df": 5}, "df cannot be given with cov"),
        (from_centred, {"jacobian": True}, "Jacobian is infinite"),
        (from_centred, {"skewness": 0.5, "df": -1}, "df must be a positive"),
        (from_centred, {"cov": OMEGA, "skewness": [0.1, 0, 0.1], "jacobian": True}, "infinite"),
        (to_centred, {"a": 1, "df": 1}, "mean does not exist"),
        (to_centred, {"a": 1, "df": 4}, "kurtosis does not exist"),
        (to_centred, {"a": [1, 2], "jacobian": True}, "one distribution at a time"),
        (to_centred, {"a": [1, 2], "loc": [1, 2, 3]}, r"broadcast together: a \(2,\), loc"),
        (to_centred, {"a": 1, "df": [9, 2.5, 1]}, "skewness does not exist for df = 2.5"),
        (to_centred, {"a": 1, "scale": [1, -2, -3]}, "positive finite number, not -2"),
        (from_centred, {"skewness": [0.5, 1.5, 2]}, "skewness of 1.5 is impossible"),
        (from_centred, {"skewness": 1.5, "df": [4, 50]}, "df = 50"),
        (from_centred, {"kurtosis": [1, -1]}, "kurtosis of -1.0 is impossible"),
        (from_centred, {"mean": [0, np.nan]}, "mean must be a finite"),
        (to_centred, {"a": 1, "scale": 1, "shape": 1}, "scale cannot be given with shape"),
    ],
)
def test_what_cannot_be_done_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**arguments)
