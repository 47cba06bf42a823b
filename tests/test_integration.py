"""The draws stand for the integrated likelihood, whatever the model, the units and the seed."""

import numpy as np
import pytest
from scipy import special, stats

from skewpen._data.observations import Data
from skewpen._estimators.choice import estimate
from skewpen._model.options import make_model
from skewpen._posterior import draws as integration
from skewpen._posterior.credible import TargetType, distribution
from skewpen._posterior.draws import integrate

SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def simulated(n, alpha, nu=np.inf, p=0, d=1, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((d, n))
    y[0] = stats.skewnorm.rvs(alpha, size=n, random_state=rng)
    if nu < np.inf:
        y /= np.sqrt(rng.chisquare(nu, n) / nu)
    return Data.of((np.tri(d) @ y)[None], rng.standard_normal((n, p)))


def draws_for(data, seed=0, wanted=None, **options):
    model = make_model(**options)
    return integrate(data, model, estimate(data, model), seed, wanted)


def parameters(e):
    """β, Ω, asinh α and 1/ν, as columns."""
    i, j = np.tril_indices(e.root.shape[1])
    return np.c_[e.beta.reshape(len(e.nu), -1), e.Omega[:, i, j], np.arcsinh(e.alpha), 1 / e.nu]


def quantiles(values, weights, shares=SHARES):
    return np.quantile(values, shares, 0, weights=weights, method="inverted_cdf")


def assert_below(draws, values, points, reference_size=np.inf):
    """The weight below each reference quantile is its share, within four standard errors."""
    assert draws.converged
    for share, point in zip(SHARES, points, strict=True):
        error = np.sqrt(share * (1 - share) * (1 / draws.effective + 1 / reference_size))
        np.testing.assert_allclose(draws.weights @ (values <= point), share, atol=4 * error)


def log_density(q, u, nu, d=1):
    """The log of the standard density, from SciPy's functions."""
    if np.all(np.isinf(nu)):
        return special.log_ndtr(u) - q / 2
    constant = special.gammaln((nu + d) / 2) - special.gammaln(nu / 2) - d / 2 * np.log(nu)
    skew = special.stdtr(nu + d, u * np.sqrt((nu + d) / (nu + q)))
    return constant - (nu + d) / 2 * np.log1p(q / nu) + np.log(np.maximum(skew, 1e-300))


@pytest.mark.parametrize(("n", "p", "d"), [(4, 0, 1), (30, 6, 1), (12, 1, 3), (40, 0, 8)])
def test_a_normal_model_has_students_limits_for_every_response(n, p, d):
    data = simulated(n, 0, p=p, d=d)
    draws = draws_for(data, fixed={"alpha": 1e-9})  # 0 would need no sampler
    design, freedom = np.c_[np.ones(n), data.X], n - p - 1
    beta, squares = np.linalg.lstsq(design, data.y[0].T)[:2]
    errors = np.sqrt(np.outer(np.linalg.inv(design.T @ design).diagonal(), squares / freedom))
    t = ((draws.estimates.beta - beta) / errors).reshape(len(draws.weights), -1)
    assert_below(draws, t, stats.t.ppf(SHARES, freedom))
    assert_below(draws, squares / draws.estimates.omega**2, stats.chi2.ppf(SHARES, freedom))


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"xi": -0.1},
        {"omega": 1.3},
        {"alpha": -3},
        {"alpha": 40},
        {"xi": 0, "omega": 1},
        {"nu": 3},
        {"alpha": 2, "omega": 1, "nu": None},
        {"xi": 0, "nu": None},
    ],
    ids=str,
)
def test_agrees_with_quadrature(fixed):
    data = simulated(12, 3, seed=1)
    family, fixed = (
        "st" if "nu" in fixed else "sn",
        {k: v for k, v in fixed.items() if v is not None},
    )
    draws = draws_for(data, family=family, fixed=fixed)
    e, ends = draws.estimates, np.arange(1, 24) / 24
    # Each axis has a coordinate on (0, 1), the parameter there, and its weight in that coordinate.
    top = 1 / (1 + e.nu_floor[0])
    axes = {
        "xi": (lambda u: 0.3 + 0.4 * np.tan(np.pi * (u - 0.5)), lambda u: np.sin(np.pi * u) ** -2),
        "omega": (lambda u: (u / (1 - u)) ** 0.6, lambda u: 1 / (u * (1 - u))),
        "alpha": (
            lambda u: np.sinh(3 * special.logit(u)),
            lambda u: (
                (1 + np.sinh(3 * special.logit(u)) ** 2 / 4) ** -0.75
                * np.cosh(3 * special.logit(u))
                / (u * (1 - u))
            ),
        ),
        "nu": (lambda u: 1 / (top * (1 - u)) - 1, np.ones_like),
    }
    known = {"nu": np.inf, **fixed} if family == "sn" else fixed
    free = [name for name in axes if name not in known]
    counts = [240 if name == "xi" else 48 for name in free]
    middles = [(np.arange(count) + 0.5) / count for count in counts]
    grid = dict(zip(free, np.meshgrid(*middles, indexing="ij"), strict=True))
    xi, omega, alpha, nu = (
        np.asarray(axes[name][0](grid[name]) if name in free else known[name])[..., None]
        for name in axes
    )
    z = (data.y[0, 0] - xi) / omega
    loglik = (log_density(z * z, alpha * z, nu) - np.log(omega)).sum(-1)
    mass = np.exp(loglik - loglik.max()) * np.prod([axes[k][1](grid[k]) for k in free], 0)

    drawn = {"xi": e.beta[:, 0, 0], "omega": e.omega[:, 0], "alpha": e.alpha[:, 0], "nu": e.nu}
    for name in free:
        exact = np.array([mass[grid[name] < end].sum() for end in ends]) / mass.sum()
        found = draws.weights @ (drawn[name][:, None] < axes[name][0](ends))
        assert np.abs(found - exact).max() < 2 / np.sqrt(draws.effective), name
    for name, value in fixed.items():
        assert (drawn[name] == value).all()


@pytest.mark.parametrize(("groups", "alpha"), [(10, 3), (10, 5), (10, 8), (17, 6)])
def test_a_factor_has_its_share_of_steep_slants(groups, alpha):
    """Given ω and α the groups are independent, so each location is integrated on its own."""
    y = stats.skewnorm.rvs(alpha, size=(groups, 10), random_state=np.random.default_rng(alpha))
    draws = draws_for(Data.of(y.reshape(1, 1, -1), np.eye(groups)[:, 1:].repeat(10, 0)))
    t, ends = np.linspace(-8, 8, 161), np.r_[np.arange(-2, 6, 0.25), np.arange(6, 25)]
    xi, omega = y.min(1)[:, None] + 0.002 * np.sinh(t), np.geomspace(0.4, 1.5, 20)
    z, mass = (y[:, None] - xi[..., None]) / omega[:, None, None, None], []
    for a in (ends[1:] + ends[:-1]) / 2:
        each = np.exp(log_density(z * z, np.sinh(a) * z, np.inf).sum(-1)) @ np.cosh(t)
        weight = (1 + np.sinh(a) ** 2 / 4) ** -0.75 * np.cosh(a)
        mass.append(weight * np.sum(each.prod(1) / omega**y.size))
    exact = np.cumsum(mass * np.diff(ends)) / (mass @ np.diff(ends))
    found = draws.weights @ (draws.estimates.alpha < np.sinh(ends[1:]))
    assert draws.converged and np.abs(found - exact).max() < 2 / np.sqrt(draws.effective)


def metropolis(log_p, start, steps, chains=100):
    """A plain random walk, whose steps are differences of earlier states."""
    rng = np.random.default_rng(0)
    x = start + 0.05 * rng.standard_normal((chains, len(start)))
    now, path = log_p(x), [x]
    for _ in range(steps):
        old = path[rng.integers(len(path) // 2, len(path))]
        step = (rng.permutation(old) - rng.permutation(old)) * rng.uniform(0.1, 0.7, (chains, 1))
        then = log_p(x + step)
        moved = np.log(rng.random(chains)) < then - now
        x, now = x + step * moved[:, None], np.where(moved, then, now)
        path.append(x)
    return np.array(path[steps // 3 :: 10])


@pytest.mark.parametrize(
    ("n", "p", "d", "nu"), [(25, 2, 1, np.inf), (20, 1, 1, 3), (30, 1, 2, np.inf), (20, 0, 2, 4)]
)
@pytest.mark.parametrize("by_chains", [False, True])
def test_agrees_with_a_plain_metropolis_chain(n, p, d, nu, by_chains, monkeypatch, references={}):  # noqa: B006
    """The chain runs in β, the Cholesky root of Ω, the whitened slant and log ν."""
    if by_chains:
        monkeypatch.setattr("skewpen._posterior.sampling.MOST_IMPORTANCE", 1000)
    data = simulated(n, 2, nu, p, d, seed=2)
    draws = draws_for(data, family="sn" if nu == np.inf else "st", wanted=3000)
    design, (i, j), k = np.c_[np.ones(n), data.X], np.tril_indices(d), (p + 1) * d

    def unpack(x):
        L, s = np.zeros((len(x), d, d)), x[:, k + len(i) : -1]
        L[:, i, j] = np.where(i == j, np.exp(x[:, k : k + len(i)]), x[:, k : k + len(i)])
        a = np.linalg.norm(s, axis=1)
        tails = np.exp(x[:, -1]) if nu < np.inf else np.full(len(x), nu)
        return x[:, :k].reshape(-1, p + 1, d), L, s / a[:, None], a, tails

    def log_p(x):
        beta, L, u, a, tails = unpack(x)
        z, size = np.linalg.inv(L) @ (data.y - (design @ beta).mT), np.sinh(a)
        logs = np.log(L.diagonal(0, 1, 2))
        rows = log_density(
            (z * z).sum(1), size[:, None] * (u[:, None] @ z)[:, 0], tails[:, None], d
        )
        weight = (d - 1) * np.log(size / a) + np.log(np.cosh(a))
        weight -= (d + 0.5) / 2 * np.log1p(size**2 / 4)
        # |Σ|^-d dΣ is |Ω|^-d dΩ times (|Σ|/|Ω|)^((1-d)/2)
        weight += logs @ (1 - d - np.arange(d)) + (1 - d) / 2 * np.log1p(
            -2 / np.pi * np.tanh(a) ** 2
        )
        weight += x[:, -1] - 2 * np.log1p(np.exp(x[:, -1]))
        allowed = tails > draws.estimates.nu_floor[0]
        return np.where(allowed, rows.sum(1) - n * logs.sum(1) + weight, -np.inf)

    if (n, p, d) not in references:
        references[n, p, d] = metropolis(log_p, np.r_[np.zeros(k + len(i) + d), 1], 3000)
    path = references[n, p, d]
    beta, L, u, a, tails = unpack(path.reshape(-1, path.shape[2]))
    chain = draws.estimates._replace(
        beta=beta, root=L, direction=u, alpha_star=np.sinh(a), nu=tails
    )
    reference, values = (
        parameters(e)[:, : None if nu < np.inf else -1] for e in (chain, draws.estimates)
    )
    points = np.quantile(reference, SHARES, 0)
    below = (reference.reshape(*path.shape[:2], 1, -1) <= points).mean(0)
    size = ((SHARES * (1 - SHARES))[:, None] / below.var(0)).min() * len(below)
    assert size > 300
    assert_below(draws, values, points, size)


@pytest.mark.parametrize(
    ("n", "alpha", "nu", "p"), [(20, 0, np.inf, 0), (50, 20, np.inf, 2), (60, 3, 4, 1)]
)
@pytest.mark.parametrize("factor", [1e-150, -3, 1e100])
def test_follows_the_units_and_the_sign(n, alpha, nu, p, factor):
    data, family = simulated(n, alpha, nu, p), "sn" if nu == np.inf else "st"
    moved = Data.of(factor * (data.y + 5), 1000 * data.X)
    first, second = (draws_for(each, family=family) for each in (data, moved))
    e = second.estimates
    beta = e.beta / factor * np.r_[1, [1000] * p][:, None] - 5 * np.eye(p + 1, 1)
    back = e._replace(beta=beta, root=e.root / abs(factor), direction=e.direction * np.sign(factor))
    limits = distribution(second._replace(estimates=back), parameters, TargetType()).limits(0.025)
    np.testing.assert_allclose(
        limits, distribution(first, parameters, TargetType()).limits(0.025), atol=1e-4
    )


@pytest.mark.parametrize(("alpha", "family"), [(0, "sn"), (4, "sn"), (4, "st")])
def test_follows_any_affine_map_of_several_responses(alpha, family):
    data, A = simulated(100, alpha, d=2), np.array([[1e6, -2e6], [-3, 0.5]])
    first, second = (draws_for(d, family=family) for d in (data, data._replace(y=A @ data.y + 7)))
    e = second.estimates
    back = e._replace(beta=(e.beta - 7) @ np.linalg.inv(A).T, root=np.linalg.solve(A, e.root))
    limits = distribution(second._replace(estimates=back), parameters, TargetType()).limits(0.025)
    np.testing.assert_allclose(
        limits, distribution(first, parameters, TargetType()).limits(0.025), atol=1e-3
    )


@pytest.mark.parametrize(("p", "d"), [(1, 1), (0, 2)])
def test_counts_are_repeated_rows(p, d):
    data, counts = simulated(25, 5, p=p, d=d), np.arange(25) % 3 + 1
    counted = draws_for(data._replace(weights=counts.astype(float)))
    repeated = draws_for(Data.of(data.y.repeat(counts, 2), data.X.repeat(counts, 0)))
    first, second = (
        distribution(each, parameters, TargetType()).limits(0.025) for each in (counted, repeated)
    )
    np.testing.assert_allclose(first, second, atol=1e-4)


@pytest.mark.parametrize(
    ("n", "alpha", "nu", "p", "d"),
    [(20, 5, np.inf, 0, 1), (2000, 0, np.inf, 0, 1), (80, 3, 4, 2, 1), (75, 3, np.inf, 0, 3)],
)
def test_a_seed_fixes_the_draws_and_another_moves_the_limits_little(n, alpha, nu, p, d):
    data, family = simulated(n, alpha, nu, p, d), "sn" if nu == np.inf else "st"
    found = np.array(
        [
            distribution(draws_for(data, s, family=family), parameters, TargetType()).limits(0.025)
            for s in (0, 0, 1, 2)
        ]
    )[..., : None if family == "st" else -1]
    assert (found[0] == found[1]).all()
    assert 0 < np.median(np.abs(np.diff(found[1:], axis=0)) / (found[0, 1] - found[0, 0])) < 0.03


@pytest.mark.parametrize(("p", "d", "family"), [(0, 1, "sn"), (2, 1, "st"), (0, 2, "sn")])
def test_an_infinite_mle_leads_to_the_same_integral(p, d, family):
    data, mle = simulated(25, 1000, p=p, d=d), make_model(family, "mle")
    found = estimate(data, mle)
    assert found.boundary[0]
    reference, draws = draws_for(data, 1, family=family), integrate(data, mle, found)
    points = quantiles(parameters(reference.estimates)[:, :-1], reference.weights)
    assert_below(draws, parameters(draws.estimates)[:, :-1], points, reference.effective)


def test_finds_both_of_two_distant_modes():
    """Evenly spaced values are symmetric, and are fitted about as well by either half-normal."""
    draws = draws_for(Data.of(np.arange(300.0)))
    left, right = (draws.weights @ (sign * draws.estimates.alpha[:, 0] > 10) for sign in (-1, 1))
    assert draws.converged and min(left, right) > 0.02
    assert abs(left - right) < 4 * np.sqrt((left + right) / draws.effective)


@pytest.mark.parametrize(("alpha", "family"), [(0, "sn"), (4, "sn"), (0, "st"), (4, "st")])
def test_a_billion_observations_give_the_mean_its_usual_error(alpha, family):
    y = np.linspace(-6 / np.hypot(1, alpha), 6.5, 400)
    weights = stats.skewnorm.pdf(y, alpha)
    data = Data.of(y)._replace(weights=1e9 * weights / weights.sum())
    draws = draws_for(data, family=family)
    e, mean = draws.estimates, np.average(y, weights=weights)
    half_mean = np.sqrt(2 / np.pi) * (1 + 0.75 / e.nu)
    drawn = e.beta[:, 0, 0] + e.omega[:, 0] * half_mean * np.sin(np.arctan(e.alpha[:, 0]))
    t = (drawn - mean) / stats.skewnorm.std(alpha) * np.sqrt(1e9)
    assert draws.converged
    np.testing.assert_allclose(quantiles(t, draws.weights), stats.norm.ppf(SHARES), atol=0.3)


def test_nu_stays_above_a_floor_that_binds():
    draws = draws_for(Data.of([1.0] * 12 + [-5, -1, 0, 5]), family="st")
    assert draws.converged and draws.estimates.nu.min() >= 4.5


def test_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(integration, "MOST_EVALUATIONS", 8000)
    draws = draws_for(simulated(150, 100, p=14))
    assert not draws.converged and draws.effective < integration.ENOUGH


def test_with_nothing_free_the_estimate_is_the_only_draw():
    draws = draws_for(simulated(10, 1), fixed={"xi": 0, "omega": 2, "alpha": 1})
    assert draws.weights.tolist() == [1] and draws.estimates.omega[0, 0] == 2
