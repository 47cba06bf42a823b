"""Each row's log-likelihood and influence, for every kind of fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skewpen
from skewpen._base import silence
from skewpen._inference.solution import solve
from skewpen._inference.standard_errors import covariance, scores
from skewpen._likelihood.pointwise import pointwise_loglik

RNG, N = np.random.default_rng(0), 80
X = RNG.normal(size=(N, 2))
Y = 3 + X[:, 0] + np.exp(X[:, 1] / 3) * skewpen.skewt.rvs(2, 4, size=N, random_state=RNG)
PAIRS = X[:, :1] + skewpen.multivariate_skewt([2, -1], 4, shape=np.eye(2)).rvs(N, RNG)
CENSORED = pd.arrays.IntervalArray.from_arrays(Y.clip(max=4.5), np.where(Y > 4.5, np.inf, Y))
KINDS = {
    "plain": {"y": Y},
    "merged intervals": {"y": Y.round(), "rounded": 1},
    "censored, varying scale": {"y": CENSORED, "X": X[:, 0], "scale": X[:, 1]},
    "weights": {"y": Y, "X": X + 100, "weights": RNG.integers(1, 4, N)},
    "fixed location and scale": {"y": Y, "X": X, "scale": X[:, 1], "fixed": {"xi": 3, "omega": 1}},
    "fixed slant": {"y": Y, "X": X, "fixed": {"alpha": 1}},
    "two responses": {"y": PAIRS, "X": X[:, 0]},
    "two symmetric responses": {"y": PAIRS, "fixed": {"alpha": 0}},
}
every_fit = pytest.mark.parametrize(
    ("kind", "family"), [(kind, family) for kind in KINDS for family in ("sn", "st")]
)


def solved(**arguments):
    with silence():
        return skewpen.fit(**arguments)._solution


@every_fit
def test_the_rows_add_up_to_the_likelihood(kind, family):
    solution = solved(**KINDS[kind], family=family)
    total = pointwise_loglik(solution.estimates, solution.data) @ solution.data.counts
    assert_allclose(total, solution.estimates.loglik)


@pytest.mark.parametrize("y", [X[:20, 0] ** 2, np.c_[X[:20, 0] ** 2, Y[:20]]])
def test_the_rows_on_an_infinite_slants_edge_count_in_full(y):
    solution = solved(y=y, X=X[:20, 1], method="mle")
    assert solution.estimates.boundary[0]
    total = pointwise_loglik(solution.estimates, solution.data).sum()
    assert_allclose(total, solution.estimates.loglik[0], atol=1e-6)
    assert np.isnan(scores(solution, covariance(solution))).all()


@every_fit
def test_the_influence_is_the_derivative_in_a_rows_weight(kind, family):
    solution, step = solved(**KINDS[kind], family=family), 0.02
    data, spread, free = solution.data, covariance(solution), solution.free
    influence = scores(solution, spread) @ spread.factor.T * spread.unit
    change = np.random.default_rng(1).uniform(-1, 1, len(data.X))

    def estimates(weights):
        sample = solution.sample._replace(data=data._replace(weights=weights))
        return np.array([p.value for p in solve(sample, solution.model).estimated])

    moved = estimates(data.counts + step * change) - estimates(data.counts - step * change)
    misses = (moved / (2 * step) - change @ influence[:, free]) / spread.standard_errors[free]
    assert np.abs(misses).max() < 0.005
