"""Maxima with a parameter held, against a search that shares no code with the package's."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from oracles import SHAPES, Q, quiet_fit
from scipy import optimize, special

import skewpen

# Samples on which narrower searches fell short. Each height is the best of 160 or more BFGS runs
# on the textbook density, from random slants and from fits to random subsets of the rows.
HARD = json.loads((Path(__file__).parent / "data" / "profiles.json").read_text())


def height(fit, held):
    return (
        fit.penalized_loglik
        - fit._inference.profiler.deviance({k: np.r_[v] for k, v in held.items()}) / 2
    )


@pytest.mark.parametrize(
    "case", HARD, ids=lambda case: f"{case['family']}-{'-'.join(case['held'])}"
)
def test_a_hard_profile_reaches_its_maximum(case):
    y, X = np.squeeze(case["y"]), np.array(case["X"])
    fit = quiet_fit(y, X if X.size else None, family=case["family"])
    assert height(fit, case["held"]) == pytest.approx(case["height"], abs=2e-3)


def test_a_held_slant_on_another_face_of_the_cloud():
    mixing = [[1, 0.7, 0], [0, 0.7, 0.3], [0, 0, 1]]
    y = np.exp(0.5 * np.random.default_rng(6).normal(size=(60, 3)) @ mixing)
    assert skewpen.fit(y).test(**{"alpha[y1]": 12}).statistic == pytest.approx(5.261, abs=1e-3)


def penalized_loglik(theta, Y, x, nu):
    """ℓp at the parameters in the order of `Fit.params`, or a low value outside their range."""
    d = Y.shape[1]
    B, scale, alpha = np.split(theta, [x.shape[1] * d, len(theta) - d])
    Omega = np.zeros((d, d))
    Omega[np.triu_indices(d)] = Omega.T[np.triu_indices(d)] = scale if d > 1 else scale * abs(scale)
    if (spectrum := np.linalg.eigvalsh(Omega))[0] <= 0:
        return -1e6
    r, eta = Y - x @ B.reshape(-1, d), alpha / np.sqrt(Omega.diagonal())
    q, u = np.sum(r * np.linalg.solve(Omega, r.T).T, 1), r @ eta
    if np.isinf(nu):
        rows = special.log_ndtr(u) - q / 2 - d / 2 * np.log(2 * np.pi)
    else:
        rows = np.log(special.stdtr(nu + d, u * np.sqrt((nu + d) / (nu + q))))
        rows += np.log(special.poch(nu / 2, d / 2) / (nu * np.pi) ** (d / 2))
        rows -= (nu + d) / 2 * np.log1p(q / nu)
    return np.sum(rows + np.log(2) - np.log(spectrum).sum() / 2) - Q(eta @ Omega @ eta, nu)


def independent_maximum(Y, x, nu, index, value, rng):
    """The best of a few BFGS runs, each from a half-normal in a random direction."""
    d, best = Y.shape[1], -np.inf
    for _ in range(4):
        B, u = np.linalg.lstsq(x, Y)[0], rng.normal(size=d)
        r = Y - x @ B
        Omega = r.T @ r / len(r)
        u /= np.sqrt(u @ Omega @ u)
        B[0] += (shift := (r @ u).min() * Omega @ u)
        Omega += np.outer(shift, shift)
        omega = np.sqrt(Omega.diagonal())
        start = np.r_[B.ravel(), Omega[np.triu_indices(d)] if d > 1 else omega, 4 * u * omega]
        with warnings.catch_warnings(action="ignore"):
            run = optimize.minimize(
                lambda free: -penalized_loglik(np.insert(free, index, value), Y, x, nu),
                np.delete(start, index),
                options={"gtol": 1e-3, "maxiter": 60},
            )
        best = max(best, -run.fun)
    return best


@pytest.mark.parametrize(("d", "p", "nu"), [(1, 1, np.inf), (1, 1, 2), (2, 0, np.inf), (2, 0, 4)])
def test_no_independent_run_ends_higher(d, p, nu):
    rng = np.random.default_rng([d, p])
    Y, X = SHAPES["skewed"](rng, (25, d)), rng.normal(size=(25, p))
    fit = skewpen.fit(Y.squeeze(), X if p else None, family="st", fixed={"nu": nu})
    x, gaps = np.c_[np.ones(25), X], []
    for index, (name, estimate) in enumerate(fit.params.drop("nu", errors="ignore").items()):
        if "y2]" not in name:
            value = -3.0 if "alpha" in name else 1.3 * estimate + 0.1
            gaps.append(
                height(fit, {name: value}) - independent_maximum(Y, x, nu, index, value, rng)
            )
    assert min(gaps) > -1e-4 and np.median(gaps) < 1e-2  # and the other search is no straw man
