"""Log-likelihoods written straight from the densities with SciPy, and samples to try them on."""

import re
import warnings
from functools import partial

import mpmath as mp
import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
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
    """A fit that may reach the boundary, the floor, a spike or ties, or have two columns that look
    like the ends of intervals. Other warnings are errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skewpen.NuFloorWarning)
        warnings.simplefilter("ignore", skewpen.BoundaryWarning)
        warnings.filterwarnings("ignore", ".*a spike|Tied values at|.* as two responses")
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


values = st.floats(-1e6, 1e6) | st.integers(-3, 3).map(float) | st.floats(0, 1)


@st.composite
def free_tables(draw, responses, regressors):
    """Y and X with any entries at all: tied, wild, tiny or nearly collinear."""
    d, p = draw(st.integers(*responses)), draw(st.integers(*regressors))
    shape = draw(st.integers(d + p + 2, 25)), d + p
    table = draw(arrays(float, shape, elements=values, fill=st.nothing()))
    return table[:, :d], table[:, d:]


OWN_PENALTIES = {
    "logarithmic": lambda c, s, nu: c * np.log1p(s),
    "linear in alpha": lambda c, s, nu: c * s / (1 + np.sqrt(1 + s)),
    "ridge": lambda c, s, nu: c * s,
    "growing with 1/nu": lambda c, s, nu: c * (1 + 1 / nu) * np.log1p(s / 3),
}


@st.composite
def models(draw):
    """A family with any penalty that is defined for it: built in, or a user's, weak or strong."""
    family = draw(families)
    built_in = ["paper", "exact", "corrected"] + ["bayes-branco"] * (family == "sn")
    penalty = draw(st.sampled_from([*built_in, *OWN_PENALTIES]))
    if penalty in OWN_PENALTIES:
        penalty = partial(OWN_PENALTIES[penalty], 10 ** draw(st.floats(-2, 2)))
    return {"family": family, "penalty": penalty}


def normal_loglik(Y, X):
    """The normal fit's log-likelihood, from determinants in enough digits to be exact."""
    (n, d), ctx = Y.shape, mp.mp.clone()
    ctx.dps = 1500
    design, whole = (ctx.matrix(np.c_[np.ones(n), *c].tolist()) for c in ([X], [X, Y]))
    variance = ctx.det(whole.T * whole) / ctx.det(design.T * design) / n**d
    return -n / 2 * (float(ctx.log(variance)) + d * np.log(2 * np.pi * np.e))


def condition(Y, X):
    """By how much the table's nearness to a subspace magnifies its rounding errors."""
    table = np.c_[np.ones(len(Y)), X, Y]
    unit = np.abs(table).max(0)
    return np.linalg.cond(table / unit) if unit.all() else np.inf


def assert_finite_mple(Y, X, **model):
    """The MPLE exists and is no worse than the normal fit. Only a degenerate table is refused."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*a spike")
            warnings.filterwarnings("ignore", "In these units the entries of Omega")
            warnings.simplefilter("ignore", skewpen.ConvergenceWarning)
            found = quiet_fit(Y, X, **model)
    except ValueError as refusal:
        assert condition(Y, X) > 1e10 and re.search("constant|linear", str(refusal))
        reject()
    # A multivariate skew-t may shrink onto rows that lie on a plane to twelve digits, though not
    # exactly. That maximum is beyond floating point, and the fit must say that it has not found it.
    root = found._solution.estimates.root[0] / np.abs(Y).max(0)[:, None]
    collapsed = len(root) > 1 and found.nu < np.inf and np.linalg.svd(root)[1][-1] < 1e-12
    assert (found.converged or collapsed) and not found.boundary and np.all(found.omega > 0)
    assert np.isfinite(np.r_[found.xi, found.omega, found.alpha, found.penalized_loglik]).all()
    normal, slack = normal_loglik(Y, X), 1e-6 + 1e-14 * len(Y) * condition(Y, X)
    assert found.penalized_loglik > normal - slack
    if model["family"] == "sn":  # a slant can at most double each density
        assert found.loglik < normal + len(Y) * np.log(2) + slack
