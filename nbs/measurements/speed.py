"""Time skewpen beside R and SciPy, and write results/{speed,scaling,other_speed,gamlss}.csv.

python nbs/measurements/speed.py           everything
python nbs/measurements/speed.py gamlss    only the comparison with gamlss

Run it on an idle machine. R is skipped unless the Rscript on PATH can load sn, and gamlss is
skipped unless it can load gamlss too.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ["TQDM_DISABLE"] = "1"

import platform
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import interpolate, special, stats

import skewpen
from skewpen import fit, fit_many, multivariate_skewt, skewnorm, skewt
from skewpen._rows import density as row_likelihoods

HERE = Path(__file__).parent


def r_version(package="sn"):
    probe = ["Rscript", "-e", f"cat(format(packageVersion('{package}')))"]
    return shutil.which("Rscript") and subprocess.run(probe, capture_output=True, text=True).stdout


def timed(call):
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def in_r(job, data, call="selm"):
    data = data.reshape(len(data), -1)
    with tempfile.NamedTemporaryFile() as file:
        data.tofile(file.name)
        command = ["Rscript", HERE / "speed.R", job, file.name, str(data.shape[1]), call]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        output = np.fromfile(file.name)
    return output[0], output[1:]


def race(runners):
    """The median seconds and the result of each runner. They take turns, to share any drift."""
    runners["skewpen"]()
    rounds, start = [], time.perf_counter()
    while len(rounds) < 3 or (len(rounds) < 9 and time.perf_counter() - start < 15):
        rounds.append({name: run() for name, run in runners.items()})
    return {n: (np.median([r[n][0] for r in rounds]), rounds[0][n][1]) for n in runners}


def objective(y, dp, family):
    """ℓp at the parameters `dp`, which are ξ, ω or Ω, α and perhaps ν."""
    if np.isnan(dp).any():
        return np.nan
    d, nu = 1 if y.ndim == 1 else y.shape[1], dp[-1] if family == "st" else np.inf
    xi, Omega, alpha = dp[:d], dp[d : d + d * d].reshape(d, d), dp[d + d * d :][:d]
    Omega = Omega**2 if d == 1 else Omega
    eta, (_, _, c1, c2) = alpha / np.diag(Omega) ** 0.5, skewpen.penalty_coefficients(nu)
    loglik = multivariate_skewt.logpdf(y.reshape(len(y), d), alpha, nu, xi, Omega).sum()
    return loglik - c1 * np.log1p(c2 * eta @ Omega @ eta)


def parameters(found):
    scale = found.omega if np.ndim(found.omega) == 0 else found.Omega.ravel()
    return np.r_[found.xi, scale, found.alpha, found.nu]


def fitting(work, family, samples, batch=None):
    """Rows for one kind of fit: the time a sample, and the mean ℓp over `samples`."""
    runners = {
        "skewpen": lambda: timed(lambda: [parameters(fit(y, family=family)) for y in samples])
    }
    if batch is not None:
        runners["skewpen"] = lambda: timed(lambda: fit_many(batch, progress=False).iloc[:, :3])
    if r_version():
        job = (family, samples[0]) if len(samples) == 1 else (f"rows_{family}", samples)
        runners["R sn"] = lambda: in_r(*job)
        runners["R sn, bare"] = lambda: in_r(*job, "bare")
    if family == "sn" and samples[0].ndim == 1:
        runners["SciPy"] = lambda: timed(
            lambda: [np.roll(stats.skewnorm.fit(y), -1) for y in samples]
        )
    for name, (seconds, found) in race(runners).items():
        count = len(batch if name == "skewpen" and batch is not None else samples)
        found = np.reshape(np.asarray(found, float), (count, -1))
        height = np.mean([objective(y, dp, family) for y, dp in zip(samples, found, strict=False)])
        yield work, name, seconds / count, height


def distributions():
    x, p = np.linspace(-5, 5, 5000), np.linspace(0.001, 0.999, 5000)
    for work, ours, peer, theirs in [
        ("Skew-normal cdf", lambda: skewnorm.cdf(x, 1.5), "SciPy", None),
        ("Skew-t cdf", lambda: skewt.cdf(x, 1.5, 4.5), "R sn", ("pst", x)),
        ("Skew-t ppf", lambda: skewt.ppf(p, 1.5, 4.5), "R sn", ("qst", p)),
    ]:
        runners = {"skewpen": lambda ours=ours: timed(ours)}
        if theirs is None:
            runners[peer] = lambda: timed(lambda: stats.skewnorm.cdf(x, 1.5))
        elif r_version():
            runners[peer] = lambda theirs=theirs: in_r(*theirs)
        for name, (seconds, _) in race(runners).items():
            yield f"{work}, 5,000 points", name, seconds, np.nan


def matching():
    """Rows for `from_quantiles`: the time a set. Rounding leaves a few with no exact solution."""
    rng, p = np.random.default_rng(5), [0.05, 0.25, 0.75, 0.95]
    a, df = rng.uniform(-5, 5, (1000, 1)), rng.uniform(2, 20, (1000, 1))
    sets = {"skewpen": skewt.ppf(p, a, df, loc=2, scale=3).round(1)}
    sets["R sn"] = sets["skewpen"][:5]
    runners = {"skewpen": lambda: timed(lambda: skewpen.from_quantiles(p, sets["skewpen"]))}
    if r_version():
        runners["R sn"] = lambda: in_r("quantiles", sets["R sn"])
    with warnings.catch_warnings(action="ignore", category=skewpen.SkewpenWarning):
        times = race(runners)
    for name, (seconds, _) in times.items():
        yield (
            "Skew-t from four quantiles, each of a batch of 1,000",
            name,
            seconds / len(sets[name]),
            np.nan,
        )


def cloud(d, n, nu):
    Omega = 0.5 ** np.abs(np.subtract.outer(range(d), range(d)))
    alpha = np.full(d, 5 / np.sqrt(Omega.sum()))
    return multivariate_skewt(alpha, nu, np.zeros(d), Omega).rvs(n, random_state=d)


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    for family, nu in (("sn", np.inf), ("st", 5)):
        for n in (10**5, 10**6, 10**7):
            y = skewt.rvs(5, nu, size=n, random_state=0)

            def call(y=y, family=family):
                return fit(y, family=family)

            yield (
                family,
                n,
                np.median([timed(call)[0] for _ in range(3)]),
                peak_bytes(call) / y.nbytes,
            )


def others(large):
    with mock.patch.object(row_likelihoods, "zeta", wraps=row_likelihoods.zeta) as zeta:
        fit(large)
    passes = sum(call.args[0].size for call in zeta.call_args_list) / len(large)
    yield "n = 10⁵: evaluations of log Φ for each point", passes
    times = race(
        {
            "skewpen": lambda: timed(lambda: fit(large)),
            "pass": lambda: timed(lambda: special.log_ndtr(large)),
        }
    )
    yield ("n = 10⁵: time, in passes of log_ndtr", times["skewpen"][0] / times["pass"][0])
    for name, d, nu, family in (("Skew-normal", 50, np.inf, "sn"), ("Skew-t", 15, 5, "st")):
        Y = cloud(d, 5000, nu)
        seconds, found = timed(lambda Y=Y, family=family: fit(Y, family=family))
        assert found.converged
        yield f"{name}, d = {d}, n = 5,000: time (s)", seconds
        peak = peak_bytes(lambda Y=Y, family=family: fit(Y, family=family))
        yield f"{name}, d = {d}, n = 5,000: peak allocation (MB)", peak / 1e6


def wider_models():
    """Figures for censored and rounded values, and for a regressor in the scale."""

    def ratio(ours, other):
        times = race({"skewpen": lambda: timed(ours), "other": lambda: timed(other)})
        return times["skewpen"][0] / times["other"][0]

    samples = skewnorm.rvs(5, size=(10, 200), random_state=6)
    low, high = skewnorm.ppf([1 / 3, 2 / 3], 5)
    censored = [stats.CensoredData.left_censored(y.clip(low), y < low) for y in samples[:5]]
    censored += [stats.CensoredData.right_censored(y.clip(max=high), y > high) for y in samples[5:]]
    share = ratio(
        lambda: [*map(skewnorm.fit, censored)], lambda: [*map(stats.skewnorm.fit, censored)]
    )
    yield "n = 200, a third censored: SciPy's time over ours", 1 / share
    with warnings.catch_warnings(action="ignore", category=skewpen.BoundaryWarning):
        below = sum(
            fit(data, method="mle").loglik
            < -stats.skewnorm._penalized_nnlf(stats.skewnorm.fit(data), data) - 1e-6
            for data in censored
        )
    yield "The same 10 samples: MLEs below SciPy's", below

    exact = skewnorm.rvs(5, scale=10, size=10**6, random_state=7)
    whole = exact.round()
    share = ratio(lambda: fit(whole, rounded=1), lambda: fit(exact))
    yield "n = 10⁶: time of rounded values over exact ones", share

    X = np.random.default_rng(8).uniform(size=(200, 2))
    for name, family, nu in (("Skew-normal", "sn", np.inf), ("Skew-t", "st", 5)):
        ys = X @ [1, 2] + 4 ** X[:, 0] * skewt.rvs(5, nu, size=(10, 200), random_state=9)
        share = ratio(
            lambda ys=ys, family=family: [fit(y, X, scale=X[:, 0], family=family) for y in ys],
            lambda ys=ys, family=family: [fit(y, X, family=family) for y in ys],
        )
        yield (f"{name} regression, n = 200: time with a varying scale over without", share)


def censored_regression(n=8000):
    """Figures beside R's survreg, which fits normal errors only."""
    rng = np.random.default_rng(10)
    X = rng.normal(size=(n, 3))
    y, limit = X.sum(1) / 3 + skewnorm.rvs(-3, size=n, random_state=rng), rng.normal(-1.3, 0.5, n)
    seen = np.minimum(y, limit)
    rows = pd.arrays.IntervalArray.from_arrays(seen, np.where(y > limit, np.inf, y))
    times = race(
        {
            "skewpen": lambda: timed(lambda: fit(rows, X, fixed={"alpha": 0})),
            "free": lambda: timed(lambda: fit(rows, X)),
            "R": lambda: in_r("survreg", np.c_[seen, y <= limit, X]),
        }
    )
    assert np.allclose(times["skewpen"][1].params[:4], times["R"][1], atol=1e-6)
    what = f"n = {n:,}, {np.mean(y > limit):.0%} censored, 3 regressors: our time over survreg's"
    yield f"{what}, for the same normal fit", times["skewpen"][0] / times["R"][0]
    yield f"{what}, with α free", times["free"][0] / times["R"][0]


def growth_data(n):
    """Values like a child's body mass index, and cubic B-splines in age with 6 and 3 columns."""
    rng = np.random.default_rng(n)
    age = rng.uniform(0, 20, n)
    errors = 1.2 * np.exp(age / 20) * skewt.rvs(2, 8, size=n, random_state=rng)
    X, Z = (
        interpolate.BSpline.design_matrix(age, [0] * 4 + knots + [20] * 4, 3).toarray()[:, 1:]
        for knots in ([5, 10, 15], [])
    )
    return 14 + age / 5 + 1.5 * np.cos(age / 3) + errors, X, Z


def growth_chart(n):
    """Rows for one sample: the time, ℓ at the estimates, and whether the program converged."""
    y, X, Z = growth_data(n)

    def ours(method):
        seconds, f = timed(lambda: fit(y, X, scale=Z, family="st", method=method))
        return seconds, np.r_[
            f.xi, f.beta[1:], np.log(f.omega), f.gamma, f.alpha, f.nu, f.converged
        ]

    runners = {
        "skewpen": lambda: ours("mple"),
        "skewpen, MLE": lambda: ours("mle"),
        "gamlss, default": lambda: in_r("gamlss", np.c_[y, X, Z], "default"),
        "gamlss, mixed": lambda: in_r("gamlss", np.c_[y, X, Z], "mixed"),
    }
    for name, (seconds, found) in race(runners).items():
        beta, gamma, (alpha, nu, converged) = np.split(found, [1 + X.shape[1], -3])
        xi, omega = beta[0] + X @ beta[1:], np.exp(gamma[0] + Z @ gamma[1:])
        yield n, name, seconds, skewt.logpdf(y, alpha, nu, xi, omega).sum(), bool(converged)


def beside_gamlss():
    if not (r_version() and r_version("gamlss")):
        print("R cannot load both sn and gamlss, so results/gamlss.csv is left as it is.")
        return
    rows = [row for n in (200, 2000, 7000) for row in growth_chart(n)]
    table = pd.DataFrame(rows, columns=["n", "program", "seconds", "loglik", "converged"])
    save("gamlss", table.assign(gamlss=r_version("gamlss")))


def save(name, table):
    table.to_csv(HERE / f"results/{name}.csv", index=False, float_format="%.10g")
    print(table.to_string(index=False), end="\n\n")


def two_cores(small):
    def run(n_jobs):
        return timed(lambda: fit_many(small, n_jobs=n_jobs, progress=False))

    times = race({"skewpen": lambda: run(2), "one": lambda: run(1)})
    return ("10,000 samples: two cores against one", times["one"][0] / times["skewpen"][0])


def main():
    small = skewnorm.rvs(5, size=(10_000, 50), random_state=1)
    large = skewnorm.rvs(5, size=(1, 10**5), random_state=2)
    figures = [two_cores(small)]
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rows = [
        *fitting("Skew-normal, n = 50", "sn", small[:50]),
        *fitting("The same, each of a batch of 10,000", "sn", small[:100], batch=small),
        *fitting("Skew-normal, n = 10⁵", "sn", large),
        *fitting("Skew-t, n = 200", "st", skewt.rvs(5, 5, size=(20, 200), random_state=3)),
        *fitting("Skew-t, n = 20,000", "st", skewt.rvs(5, 5, size=(1, 20_000), random_state=4)),
        *fitting("Skew-normal, d = 10, n = 1,000", "sn", [cloud(10, 1000, np.inf)]),
        *fitting("Skew-t, d = 5, n = 500", "st", [cloud(5, 500, 5)]),
        *distributions(),
        *matching(),
    ]
    tables = {
        "speed": pd.DataFrame(rows, columns=["work", "program", "seconds", "objective"]),
        "scaling": pd.DataFrame(scaling(), columns=["family", "n", "seconds", "peak"]),
        "other_speed": pd.DataFrame(
            [
                *figures,
                *others(large[0]),
                *wider_models(),
                *(censored_regression() if r_version() else ()),
            ],
            columns=["what", "value"],
        ),
    }
    for name, table in tables.items():
        save(name, table)
    beside_gamlss()
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    model = next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.machine()
    )
    software = [f"{name} {version(name)}" for name in ("NumPy", "SciPy")]
    software += [f"R's sn {r_version()}"] * bool(r_version())
    machine = f"{model}, {os.cpu_count()} cores; Python {platform.python_version()}, "
    (HERE / "results/machine.txt").write_text(machine + ", ".join(software) + "\n")


if __name__ == "__main__":
    (beside_gamlss if sys.argv[1:] == ["gamlss"] else main)()
