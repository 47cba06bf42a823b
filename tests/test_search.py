"""The default search, against searches that cost a hundred times as much."""

import json
from pathlib import Path
from unittest import mock

import dense_search
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import SHAPES, Q, logpdf, multivariate_logpdf, quiet_fit

from skewpen import fit, skewt
from skewpen._data.observations import Data
from skewpen._estimators.mple import maximize
from skewpen._model.options import make_model
from skewpen._search import one_response, sketch


def awkward_samples(rng, n, each):
    """Every shape: plain, rounded so that its edge is tied, and with one outlier."""
    y = np.vstack([draw(rng, (3 * each, n)) for draw in SHAPES.values()])
    y[1::3] = np.round(y[1::3] * 8) / 8
    y[2::3, 0] = 4 * rng.normal(size=len(y) // 3)
    return y[:, None]


# For each kind of start, a sample whose highest maximum the search misses without it.
RARE = json.loads((Path(__file__).parent / "data" / "rare_maxima.json").read_text("utf-8"))


@pytest.mark.filterwarnings("ignore:.*a spike")
@pytest.mark.parametrize("case", RARE, ids=lambda case: case["needs"])
def test_a_rare_maximum_is_reached(case):
    options = {name: case.get(name) for name in ("family", "method", "fixed", "weights")}
    found = quiet_fit(np.array(case["y"]), np.array(case["X"]), **options)
    height = found.penalized_loglik
    if "held" in case:
        null = {name: np.r_[value] for name, value in case["held"].items()}
        height = found._inference.profiler.heights(null)
    assert height > case["height"] - 1e-5


def assert_as_high(ours, theirs):
    gaps = np.subtract(ours, theirs)
    assert gaps.min() > -1e-3
    assert np.median(gaps) < 1e-3  # or the other search would be too weak to tell


@pytest.mark.parametrize(("n", "p", "each"), [(10, 0, 30), (50, 0, 20), (300, 0, 3), (30, 3, 10)])
def test_no_point_of_a_dense_profile_is_higher(n, p, each):
    rng = np.random.default_rng(n)
    y, X = awkward_samples(rng, n, each), rng.normal(size=(n, p))
    found = maximize(Data.of(y, X), make_model())
    assert found.converged.all()
    assert_as_high(found.penalized_loglik, dense_search.skew_normal_maxima(y[:, 0], X))


@pytest.mark.parametrize(
    ("n", "p", "every", "module", "part"),
    [
        (12, 0, 2, one_response.starts, "may_cluster"),
        (14, 1, 2, one_response, "_second_round"),
        (60, 0, 1, one_response, "_without_the_hopeless"),
        (700, 0, 5, sketch, "binned"),
        (3100, 1, 15, sketch, "stratified"),
    ],
    ids=["clusters", "second round", "hopeless starts", "bins", "strata"],
)
def test_a_dense_skew_t_search_ends_no_higher(n, p, every, module, part):
    rng = np.random.default_rng(n)
    y, X = awkward_samples(rng, n, 1)[::every], rng.normal(size=(n, p))
    with mock.patch.object(module, part, wraps=getattr(module, part)) as reached:
        found = maximize(Data.of(y, X), make_model("st"))
    assert reached.called and found.converged.all()
    dense = [
        dense_search.skew_t_maximum(sample, X, floor, rng, planes=6 * (n < 20))
        for sample, floor in zip(y[:, 0], found.nu_floor, strict=True)
    ]
    assert_as_high(found.penalized_loglik, dense)


@pytest.mark.parametrize(("n", "d"), [(30, 2), (25, 4), (60, 5)])
def test_no_random_direction_leads_higher(n, d):
    rng = np.random.default_rng(n)
    clouds = [SHAPES[shape](rng, (n, d)) for shape in ("normal", "skewed", "exponential")]
    dense = [dense_search.multivariate_maximum(Y, 25 * d, rng) for Y in clouds]
    assert_as_high([fit(Y).penalized_loglik for Y in clouds], dense)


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
