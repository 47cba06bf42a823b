"""The analytic gradients and Hessians, against central differences."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import generators

from skewpen._data.columns import Columns
from skewpen._inference.constrained import DirectObjective
from skewpen._likelihood.multivariate_objective import MultivariateObjective
from skewpen._likelihood.objective import Objective
from skewpen._model.options import make_model

penalties = st.sampled_from(["paper", "exact", "corrected", lambda s, nu: s / (2 + 1 / (1 + nu))])
slants, kappas = st.floats(-3, 3), st.floats(1e-4, 10)


def random_columns(rng, d, p):
    weights = rng.uniform(0.5, 2, size=(1, 25))
    return Columns(rng.normal(size=(1, d + p, 25)), weights, weights.sum(), d)


def assert_derivatives(objective, theta):
    k, h = len(theta), 1e-6
    points = np.vstack([theta, *(theta + m * h * np.eye(k) for m in (-2, -1, 1, 2))])
    with np.errstate(all="ignore"):
        value, gradient, hessian = objective(points, np.zeros(len(points), int))
    for f, derivative in ((value, gradient[0]), (gradient, hessian[0])):
        differences = np.tensordot([1, -8, 8, -1], np.split(f[1:], 4), 1) / (12 * h)
        assert_allclose(derivative, differences, atol=1e-5 * (1 + np.abs(derivative).max()))


@given(generators, st.integers(1, 3), st.integers(0, 2), slants, penalties)
def test_skew_normal(rng, d, p, a, penalty):
    objective = Objective(random_columns(rng, d, p), make_model(penalty=penalty))
    assert_derivatives(objective, np.r_[rng.uniform(0.3, 1.5, d), rng.normal(size=p), a])


@given(generators, st.integers(0, 2), slants, kappas, penalties)
def test_skew_t(rng, p, a, kappa, penalty):
    objective = Objective(random_columns(rng, 1, p), make_model("st", penalty=penalty))
    assert_derivatives(objective, np.r_[rng.uniform(0.3, 1.5), rng.normal(size=p), a, kappa])


@given(
    generators,
    st.integers(2, 4),
    st.integers(1, 2),
    kappas,
    penalties,
    st.sampled_from([MultivariateObjective, DirectObjective]),
)
def test_multivariate(rng, d, p, kappa, penalty, kind):
    objective = kind(random_columns(rng, d, p), make_model("st", penalty=penalty))
    A, B, slant = (rng.normal(size=(1, *shape)) for shape in ((d, d), (p, d), (d,)))
    theta = objective.at.pack(B, np.eye(d) + A @ A.mT, slant, np.array([kappa]))
    assert_derivatives(objective, theta[0])
