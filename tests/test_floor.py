"""The threshold of ν, against brute force in exact arithmetic."""

import re
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from oracles import quiet_fit

import skewpen


def null_space(rows, width):
    """Whole-number vectors that span everything orthogonal to the rows."""
    normals = np.eye(width, dtype=int).astype(object)
    for row in rows:
        products = normals @ row
        if products.any():
            j = np.flatnonzero(products)[0]
            normals = np.delete(products[j] * normals - np.outer(products, normals[j]), j, 0)
    return normals


def exact_threshold(Y, design, weights):
    """The greatest (kd − Nq)/(N − k), where q is the rank that the responses add to some rows."""
    (n, d), m, total = Y.shape, design.shape[1], int(weights.sum())
    V, best = np.c_[design, Y].astype(int).astype(object), Fraction(0)
    for size in range(m, m + d):
        for subset in map(list, combinations(range(n), size)):
            normals = null_space(V[subset], m + d)
            q = (m + d - len(normals)) - (m - len(null_space(V[subset, :m], m)))
            k = int(weights[(V @ normals.T == 0).all(1)].sum())
            if q < d:
                best = max(best, Fraction(k * d - total * q, total - k))
    return float(best)


def stated_threshold(*data, nu=0.05, fixed=(), **options):
    """The threshold that the refusal of a fixed ν names."""
    with pytest.raises(ValueError, match="Fix nu above") as refusal:
        skewpen.fit(*data, family="st", fixed={"nu": nu, **dict(fixed)}, **options)
    return float(re.search(r"above (\S+),", str(refusal.value))[1])


def whole_numbers(rng, n, p, d, intercept):
    while True:
        X = rng.integers(-1, rng.choice([1, 3, 9], p), (n, p))
        Y = X @ rng.integers(-9, 9, (p, d)) + rng.integers(0, rng.choice([2, 4, 12]), (n, d))
        design = np.c_[np.ones((n, int(intercept)), int), X]
        if np.linalg.matrix_rank(np.c_[np.ones(n), X, Y]) == 1 + p + d:
            return Y @ (np.eye(d, dtype=int) + np.triu(rng.integers(-3, 4, (d, d)), 1)), X, design


DESIGNS = [(1, 1, True), (2, 1, True), (3, 1, True), (1, 1, False), (3, 1, False)]
DESIGNS += [(0, 2, True), (0, 3, True), (1, 2, True)]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("p", "d", "intercept"), DESIGNS)
def test_the_threshold_is_that_of_exact_arithmetic(p, d, intercept, weighted):
    rng = np.random.default_rng([p, d, intercept, weighted])
    for n in (8, 10, 12, 13):
        Y, X, design = whole_numbers(rng, n, p, d, intercept)
        weights = rng.integers(1, 6, n) if weighted else np.ones(n, int)
        exact = exact_threshold(Y, design, weights)
        # Other units and origins leave the rows on their planes only up to rounding.
        for unit, origin in [(1, 0), (0.1, 273.15), (np.pi * 1e-9, 0), (1, 1e12)]:
            data = unit * Y + origin * intercept, (X / unit + origin * intercept) if p else None
            options = {
                "weights": weights if weighted else None,
                "fixed": {} if intercept else {"xi": 0},
            }
            for nu in (0.05, exact * (1 - 1e-9)):
                assert stated_threshold(*data, nu=nu, **options) == pytest.approx(exact, rel=1e-3)


def test_the_stack_loss_plane():
    plant = skewpen.datasets.load("stackloss")
    y, X = plant.STACKLOSS, plant.drop(columns="STACKLOSS")
    assert stated_threshold(y, X, nu=0.3) == pytest.approx(8 / 13, rel=1e-3)
    assert skewpen.fit(y, X, family="st", fixed={"nu": 0.7}).converged
    with pytest.raises(ValueError, match=r"lower bound on nu, which is 0\.923"):
        skewpen.fit(y, X, family="st").test(nu=0.8)


@pytest.mark.parametrize(
    ("n", "p", "levels", "k"),
    [(30, 3, 1, 7), (200, 1, 1, 25), (3000, 2, 1, 600), (400, 6, 1, 240), (300, 1, 8, 170)],
)
def test_a_plane_among_continuous_rows(n, p, levels, k):
    rng = np.random.default_rng(n)
    X = np.c_[rng.normal(size=(n, p)), np.eye(levels)[rng.integers(levels, size=n), 1:]]
    y = 0.3 + X @ rng.normal(size=X.shape[1]) + rng.normal(size=n) * (rng.permutation(n) >= k)
    exact = k / (n - k)
    assert stated_threshold(y, X, nu=0.99 * exact) == pytest.approx(exact, rel=1e-3)
    assert quiet_fit(y, X, family="st").nu >= 1.5 * exact * (1 - 1e-12)


@pytest.mark.parametrize(("d", "q", "k"), [(2, 1, 60), (3, 1, 45), (3, 2, 75), (5, 2, 60)])
def test_a_tilted_subspace_among_continuous_points(d, q, k):
    rng = np.random.default_rng(k)
    Y = rng.normal(size=(100, d))
    Y[:k, q:] = 0
    Y, exact = Y @ rng.normal(size=(d, d)) + 7, (k * d - 100 * q) / (100 - k)
    assert stated_threshold(Y, nu=0.99 * exact) == pytest.approx(exact, rel=1e-3)


def test_a_one_way_layout_rests_on_the_commonest_value_of_each_group():
    rng = np.random.default_rng(0)
    group = rng.integers(12, size=2000)
    y = rng.integers(5, size=2000) + 3 * group
    k = sum(np.bincount(y[group == g]).max() for g in range(12))
    assert stated_threshold(y, np.eye(12)[group, 1:]) == pytest.approx(k / (2000 - k), rel=1e-3)


def test_heavy_rows_at_one_regressor_value_are_not_on_one_plane():
    x, y, weights = [0, 0, 1, 2, 3], [0, 1, 0.37, 2.9, -1.3], [10, 10, 1, 1, 1]
    assert stated_threshold(y, x, weights=weights) == pytest.approx(11 / 12, rel=1e-3)


@pytest.mark.parametrize("shape", ["plain", "wild", "shifted", "steep", "collinear"])
def test_continuous_data_have_no_plane(shape):
    rng = np.random.default_rng(1)
    X, errors = rng.normal(size=(30, 2)), rng.standard_t(0.1 if shape == "wild" else 5, 30)
    if shape == "collinear":
        X[:, 1] = X[:, 0] + 1e-7 * X[:, 1]
    y = errors + {"shifted": 1e11, "steep": 1e10 * X[:, 0]}.get(shape, 0)
    assert stated_threshold(y, X) == pytest.approx(3 / 27, rel=1e-3)


def test_a_batch_finds_the_planes_that_single_fits_do():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(24, 2))
    exact = np.arange(24) < np.array([[0], [9], [0], [14], [20]])
    Y = X @ [1.3, -0.4] + rng.standard_t(2, exact.shape) * ~exact
    with pytest.warns(skewpen.NuFloorWarning):
        table = skewpen.fit_many(Y, X=X, family="st")
    singly = [quiet_fit(y, X, family="st").nu for y in Y]
    assert table.nu.to_numpy() == pytest.approx(singly, rel=1e-4)
    assert np.all(table.nu >= 1.5 * exact.sum(1) / (24 - exact.sum(1)) - 1e-9)
