"""Log-likelihoods written straight from the densities with SciPy, and samples to try them on."""

import warnings

import numpy as np
from hypothesis import strategies as st
from scipy import stats

import skewpen


def logpdf(y, xi, omega, alpha, nu=np.inf):
    z = (np.asarray(y, float) - xi) / omega
    if np.isinf(nu):
        return np.log(2 / omega) + stats.norm.logpdf(z) + stats.norm.logcdf(alpha * z)
    slanted = alpha * z * np.sqrt((nu + 1) / (nu + z**2))
    return np.log(2 / omega) + stats.t.logpdf(z, nu) + stats.t.logcdf(slanted, nu + 1)


def multivariate_logpdf(residuals, Omega, alpha, nu=np.inf):
    d, u = len(alpha), residuals @ (alpha / np.sqrt(np.diag(Omega)))
    if np.isinf(nu):
        symmetric = stats.multivariate_normal.logpdf(residuals, cov=Omega)
        return np.log(2) + symmetric + stats.norm.logcdf(u)
    q = np.sum(residuals * np.linalg.solve(Omega, residuals.T).T, axis=1)
    symmetric = stats.multivariate_t.logpdf(residuals, shape=Omega, df=nu)
    return np.log(2) + symmetric + stats.t.logcdf(u * np.sqrt((nu + d) / (nu + q)), nu + d)


def Q(alpha_star2, nu=np.inf, penalty="paper"):
    _, _, c1, c2 = skewpen.penalty_coefficients(nu, penalty)
    return c1 * np.log1p(c2 * alpha_star2)


def penalized_loglik(y, xi, omega, alpha, nu=np.inf):
    return logpdf(y, xi, omega, alpha, nu).sum() - Q(alpha**2, nu)


def quiet_fit(*data, **options):
    """A fit that may reach the boundary, the floor or a spike. Other warnings are errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skewpen.NuFloorWarning)
        warnings.simplefilter("ignore", skewpen.BoundaryWarning)
        warnings.filterwarnings("ignore", "This regression rests on a spike")
        return skewpen.fit(*data, **options)


SHAPES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "skewed": lambda rng, size: stats.skewnorm.rvs(5, size=size, random_state=rng),
    "half-normal": lambda rng, size: np.abs(rng.normal(size=size)),
    "exponential": lambda rng, size: -rng.exponential(size=size),
    "uniform": lambda rng, size: rng.uniform(size=size),
    "heavy": lambda rng, size: rng.standard_t(1.5, size=size) + np.abs(rng.normal(size=size)),
    "bimodal": lambda rng, size: rng.normal(size=size) + 5 * (rng.uniform(size=size) < 0.3),
}

generators = st.integers(0, 2**32).map(np.random.default_rng)
families = st.sampled_from(["sn", "st"])


@st.composite
def continuous_samples(draw, sizes=(8, 80), d=None):
    n, shape = draw(st.integers(*sizes)), draw(st.sampled_from(list(SHAPES)))
    return SHAPES[shape](draw(generators).spawn(1)[0], n if d is None else (n, d))
