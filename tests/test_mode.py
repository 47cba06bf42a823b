"""The mode, against the root of the density's derivative in mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest

import skewpen
from skewpen import skewnorm, skewt


def log_density(x, alpha, nu):
    if nu == np.inf:
        return mp.log(mp.ncdf(alpha * x)) - x**2 / 2
    nu = mp.mpf(nu)
    tail = (
        mp.betainc((nu + 1) / 2, 0.5, 0, 1 / (1 + (alpha * x) ** 2 / (nu + x**2)), regularized=True)
        / 2
    )
    return mp.log1p(-tail) - (nu + 1) / 2 * mp.log1p(x**2 / nu)


@pytest.mark.parametrize("nu", [0.01, 1, 4.5, 200, np.inf])
@pytest.mark.parametrize("alpha", [1e-6, 0.5, 3, 1e3, 1e9])
def test_the_density_rises_just_before_the_mode_and_falls_just_after(alpha, nu):
    x = skewt.mode(alpha, nu)
    with mp.workdps(70):
        left, top, right = (log_density(mp.mpf(x) * (1 + e), alpha, nu) for e in (-1e-12, 0, 1e-12))
        assert left < top > right
    assert skewt.mode(-alpha, nu) == -x


def test_limits():
    assert not skewt.mode([[0], [np.inf], [-np.inf]], [1e-3, 2, np.inf]).any()
    assert skewnorm.mode(1e-300) == pytest.approx(1e-300 * np.sqrt(2 / np.pi), rel=1e-12, abs=0)
    assert skewt.mode(2, 1e300) == pytest.approx(skewnorm.mode(2), rel=1e-14)
    assert np.isfinite(skewt.mode([[5e-324], [1.7e308]], [1e-300, 1, 1e20, np.inf])).all()


def test_scipys_conventions():
    found = skewt.mode([[1], [-2]], df=[3, 4, 5], loc=7, scale=[[2], [3]])
    assert found.shape == (2, 3) and found[1, 2] == 7 + 3 * skewt.mode(-2, 5)
    assert isinstance(skewnorm.mode(1), float) and skewnorm.mode([]).shape == (0,)
    assert np.isnan(skewt.mode([np.nan, 0, 0, 1], [1, 0, np.nan, 1], scale=[1, 1, 1, -1])).all()
    assert pickle.loads(pickle.dumps(skewt(-2, df=5, loc=7, scale=3))).mode() == found[1, 2]
    fit = skewpen.fit([1, 2, 4, 9])
    assert fit.dist.mode() == skewnorm.mode(fit.alpha, fit.xi, fit.omega)
