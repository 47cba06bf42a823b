"""Slow, plain searches for the highest maximum. They share only the penalty with the package."""

import numpy as np
from oracles import Q, multivariate_logpdf
from scipy import optimize, special

LARGEST_NU = 1e7


def log_density(z, alpha, nu):
    if np.all(np.isinf(nu)):
        return special.log_ndtr(alpha * z) - z * z / 2 + np.log(2 / np.pi) / 2
    peak = special.poch(nu / 2, 0.5) / np.sqrt(nu * np.pi)
    slant = special.stdtr(nu + 1, alpha * z * np.sqrt((nu + 1) / (nu + z * z)))
    return np.log(2 * peak * slant) - (nu + 1) / 2 * np.log1p(z * z / nu)


def at_fixed_shapes(y, x, beta, omega, alpha, nu, steps):
    """Climb in (β, ω) from each row of the arguments, by differences in z. Returns ℓ, β and ω."""
    columns = np.concatenate([y[:, None], np.broadcast_to(-x.T, (len(y), *x.T.shape))], 1)
    b, n, h = np.c_[np.ones(len(y)), beta] / omega[:, None], len(x), 1e-3 / np.hypot(1, alpha)
    best, best_b, step = np.full(len(y), -np.inf), b.copy(), 0 * b
    for _ in range(steps):
        z = np.einsum("rk,rkn->rn", b, columns)
        below, f, above = (log_density(z + shift, alpha, nu) for shift in (-h, 0, h))
        height = f.sum(1) + n * np.log(b[:, 0])
        gradient = np.einsum("rn,rkn->rk", (above - below) / (2 * h), columns)
        curvature = (columns * (np.abs(above - 2 * f + below) / h**2 + 1e-9)[:, None]) @ columns.mT
        gradient[:, 0] += n / b[:, 0]
        curvature[:, 0, 0] += n / b[:, 0] ** 2
        rose = (height > best) & np.isfinite(curvature).all((1, 2))
        best[rose], best_b[rose] = height[rose], b[rose]
        step /= 3
        step[rose] = np.linalg.solve(curvature[rose], gradient[rose, :, None])[..., 0]
        b = best_b + step
    return best, best_b[:, 1:] / best_b[:, :1], 1 / best_b[:, 0]


def slants(n, count):
    return np.sinh(np.linspace(-1, 1, count) * np.arcsinh(2 * n))


@np.errstate(all="ignore")
def skew_normal_maxima(samples, X):
    """The highest ℓp of each sample on a grid of slants, and then on a finer one about the best.
    At each slant the problem is concave."""
    x, grid, ends = np.c_[np.ones(len(X)), X], np.arcsinh(slants(len(X), 41)), []

    def follow(path, beta, omega):
        for a in path:
            alpha = np.sinh(a + np.zeros((len(samples), 1)))
            loglik, beta, omega = at_fixed_shapes(samples, x, beta, omega, alpha, np.inf, 5)
            ends.append(np.c_[loglik - Q(alpha[:, 0] ** 2), np.arcsinh(alpha), omega, beta])

    for sign in (1, -1):
        follow(sign * grid[20:], np.linalg.lstsq(x, samples.T)[0].T, samples.std(1))
    best = np.array(ends)[np.argmax(ends, 0)[:, 0], np.arange(len(samples))]
    _, a, omega, beta = np.split(best, [1, 2, 3], 1)
    follow([a + shift for shift in np.linspace(-0.5, 0.5, 9) * grid[21]], beta, omega[:, 0])
    return np.max(ends, 0)[:, 0]


def polished(y, x, start, lowest_nu):
    """The maximum of ℓp that L-BFGS reaches from `start` = (β, ω, α, ν)."""
    beta, omega, alpha, nu = start

    def cost(t):
        scale, alpha, nu = omega * np.exp(t[-3]), np.sinh(t[-2]), 1 / t[-1]
        z = (y - x @ (beta + omega * t[:-3])) / scale
        height = np.sum(log_density(z, alpha, nu) - np.log(scale)) - Q(alpha**2, nu)
        return -height if np.isfinite(height) else 1e10

    bounds = [(None, None)] * len(beta) + [(-20, 20), (-20, 20), (1 / LARGEST_NU, 1 / lowest_nu)]
    t = np.r_[0 * beta, 0, np.arcsinh(alpha), 1 / nu]
    return -optimize.minimize(cost, t, bounds=bounds, options={"maxiter": 100}).fun


@np.errstate(all="ignore")
def skew_t_maximum(y, X, lowest_nu, rng, planes=0):
    """The highest ℓp from a grid in (α, ν), each cell started from the middle of the data and from
    `planes` exact fits to random rows. The best cells are then polished with everything free."""
    x = np.c_[np.ones(len(y)), X]
    tails = np.maximum(lowest_nu, [0.05, 0.7, 2, 6, 100] if planes else [0.7, 2, 6, 100])
    grid = np.meshgrid(slants(len(y), 13), tails, range(1 + planes))
    alpha, nu, plane = (axis.reshape(-1, 1) for axis in grid)
    rows = rng.random((len(plane), len(y))).argsort(1)[:, : x.shape[1]]
    beta = (np.linalg.pinv(x[rows]) @ y[rows, None])[..., 0] * (plane > 0)
    omega = np.sort(np.abs(y - beta @ x.T))[:, x.shape[1]] + 1e-6
    for i in np.flatnonzero(plane == 0):
        beta[i, 0] = np.quantile(y, 0.5 - np.arctan(alpha[i, 0]) / np.pi)
        omega[i] = np.quantile(np.abs(y - beta[i, 0]), 0.6)
    loglik, beta, omega = at_fixed_shapes(np.tile(y, (len(nu), 1)), x, beta, omega, alpha, nu, 10)
    cells = list(zip(beta, omega, alpha[:, 0], nu[:, 0], strict=True))
    heights = loglik - [Q(a**2, df) for *_, a, df in cells]
    return max(polished(y, x, cells[i], lowest_nu) for i in np.argsort(-heights)[:4])


def multivariate_maximum(Y, runs, rng):
    """The highest skew-normal ℓp that BFGS reaches from half-normal fits in random directions."""
    (n, d), root = Y.shape, np.linalg.cholesky(np.cov(Y.T, ddof=0))
    z = np.linalg.solve(root, (Y - Y.mean(0)).T).T

    def cost(t):
        """−ℓp up to a constant, and its gradient. The skewed residual is v·z − γ."""
        v, gamma, alpha = t[:d], t[d], np.sinh(t[-1])
        r = z @ v - gamma
        log_cdf, h = special.log_ndtr(alpha * r), 1e-5
        mills = np.sqrt(2 / np.pi) / special.erfcx(-alpha * r / np.sqrt(2))
        penalty, slope = Q(np.sinh(t[-1] + np.array([0, h])) ** 2), r - alpha * mills
        in_a = (penalty[1] - penalty[0]) / h - np.cosh(t[-1]) * r @ mills
        value = np.sum(r * r / 2 - log_cdf) - n / 2 * np.log(v @ v) + penalty[0]
        return value, np.r_[slope @ z - n * v / (v @ v), -slope.sum(), in_a]

    ends = []
    for u in rng.normal(size=(runs, d)):
        edge = np.min(z @ u)
        start = np.r_[np.r_[u, edge] / np.sqrt(u @ u + edge**2), rng.uniform(1.5, 4.5)]
        bounds = [(None, None)] * (d + 1) + [(-12, 12)]
        ends.append(optimize.minimize(cost, start, jac=True, bounds=bounds, tol=1e-7))
    t = min(ends, key=lambda end: end.fun).x
    v, alpha_star = t[:d], np.sinh(t[-1])
    xi = Y.mean(0) + root @ v * t[d] / (v @ v)
    Omega = root @ (np.eye(d) + np.outer(v, v) * (1 / (v @ v) - 1) / (v @ v)) @ root.T
    alpha = alpha_star * np.linalg.solve(root.T, v) * np.sqrt(Omega.diagonal())
    return multivariate_logpdf(Y - xi, Omega, alpha).sum() - Q(alpha_star**2)
