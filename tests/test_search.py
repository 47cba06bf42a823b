"""The default search, against searches that cost a hundred times as much."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import SHAPES, Q, logpdf, multivariate_logpdf, quiet_fit

from skewpen import fit, skewt
from skewpen._data.observations import Data
from skewpen._data.standardize import by_least_squares, orthonormal
from skewpen._estimators.mple import maximize
from skewpen._likelihood.univariate import Objective
from skewpen._model.options import make_model
from skewpen._optimize.newton import newton
from skewpen._search import sketch


def awkward_samples(rng, n, each):
    """Every shape: plain, rounded so that its edge is tied, and with one outlier."""
    y = np.vstack([draw(rng, (3 * each, n)) for draw in SHAPES.values()])
    y[1::3] = np.round(y[1::3] * 8) / 8
    y[2::3, 0] = 4 * rng.normal(size=len(y) // 3)
    return y[:, None]


@pytest.mark.parametrize(
    ("family", "n", "p", "each"),
    [("sn", 10, 0, 30), ("sn", 50, 0, 30), ("sn", 300, 0, 5), ("sn", 30, 3, 10), ("st", 40, 0, 2)],
)
def test_no_point_of_a_dense_profile_is_higher(family, n, p, each):
    rng, model = np.random.default_rng(n), make_model(family)
    y, X = awkward_samples(rng, n, each), rng.normal(size=(n, p))
    found = maximize(Data(y, X), model)
    assert found.converged.all()
    for alpha in np.sinh(np.linspace(-1, 1, 61 if family == "sn" else 21) * np.arcsinh(2 * n)):
        held = maximize(Data(y, X), model.fixing(alpha=alpha))
        assert np.max(held.penalized_loglik - found.penalized_loglik) < 1e-3


@pytest.mark.parametrize(("n", "d"), [(30, 2), (25, 4), (60, 5)])
@pytest.mark.parametrize("shape", ["normal", "skewed", "exponential"])
def test_no_random_direction_leads_higher(n, d, shape):
    rng = np.random.default_rng(n)
    Y = SHAPES[shape](rng, (n, d))
    frame = by_least_squares(Y.T[None], orthonormal(np.empty((n, 0)), None))
    U = rng.normal(size=(100 * d, d))
    U /= np.linalg.norm(U, axis=1, keepdims=True)
    edge = (U @ frame.columns.values[0, :d]).min(1, keepdims=True)
    starts = np.c_[np.c_[U, edge] / np.hypot(1, edge), rng.uniform(1.5, 4.5, len(U))]
    objective = Objective(frame.columns, make_model())
    best = newton(objective, starts, np.zeros(len(U), int), steps=40).value.max()
    assert fit(Y).penalized_loglik > best - n * np.linalg.slogdet(frame.root[0])[1] - 1e-3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("family", "p", "fixed"), [("sn", 0, {}), ("st", 0, {}), ("sn", 2, {}), ("st", 0, {"xi": 0})]
)
def test_a_sketch_leads_to_the_maximum_of_the_full_data(shape, family, p, fixed, monkeypatch):
    rng = np.random.default_rng(p)
    y, X = SHAPES[shape](rng, 4000), rng.normal(size=(4000, p))
    sketched = fit(y, X, family=family, fixed=fixed)
    monkeypatch.setattr(sketch, "binned", lambda columns: columns)
    monkeypatch.setattr(sketch, "stratified", lambda columns, size: columns)
    full = fit(y, X, family=family, fixed=fixed)
    assert sketched.penalized_loglik == pytest.approx(full.penalized_loglik, abs=1e-6)


@pytest.mark.parametrize("shape", ["normal", "half-normal", "heavy"])
@pytest.mark.parametrize("family", ["sn", "st"])
def test_a_multivariate_sketch_does_too(shape, family, monkeypatch):
    Y = SHAPES[shape](np.random.default_rng(0), (7000, 2))
    sketched = fit(Y, family=family)
    density = multivariate_logpdf(sketched.resid, sketched.Omega, sketched.alpha, sketched.nu)
    assert sketched.loglik == pytest.approx(density.sum(), rel=1e-10)
    monkeypatch.setattr(sketch, "stratified", lambda columns, size: columns)
    assert sketched.penalized_loglik > fit(Y, family=family).penalized_loglik - 1e-3


@pytest.mark.parametrize("family", ["sn", "st"])
def test_a_frequency_table_equals_its_long_form(family):
    values, counts = np.arange(12), np.array([9000, 7000, 4000, 2000, 900, 300, 90, 30, 9, 3, 1, 1])
    table = quiet_fit(values, weights=counts, family=family)
    long = quiet_fit(values.repeat(counts), family=family)
    assert table.converged and long.converged
    assert_allclose(table.params, long.params, rtol=1e-4)
    assert quiet_fit(values, weights=counts * 1e4, family=family).converged


def test_a_large_fit_reports_the_likelihood_of_all_its_data():
    y = skewt.rvs(4, 6, size=200_000, random_state=0)
    for family in ("sn", "st"):
        found = fit(y, family=family)
        loglik = logpdf(y, found.xi, found.omega, found.alpha, found.nu).sum()
        assert found.penalized_loglik == pytest.approx(
            loglik - Q(found.alpha**2, found.nu), abs=1e-6
        )
