"""The Monte Carlo studies behind the notebooks in this folder.

    python nbs/paper/studies.py                   remake every file in results/
    python nbs/paper/studies.py table --jobs -1   remake one, on all cores

Each study is a function of the number of replicates and a seed. The notebooks call them with
few replicates and another seed, and compare the outcome with the stored one.
"""

import argparse
import itertools
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import skewpen
from skewpen._api.monte_carlo import summarize

RESULTS = Path(__file__).parent / "results"
STANDARD = {"xi": 0, "omega": 1}
STOP = 183.4  # where the MLE of R's sn stops when it diverges


def one_parameter(replicates=10**6, rng=1, sizes=(50, 100, 250, 350, 500, 1000), **options):
    """Figure 5: four estimators of α in SN(0, 1, 5), with ξ and ω known."""
    options = {"search": "local", "fixed": STANDARD, "progress": False, **options}
    methods = ["mle", "mple", "sartori", "wp=w"]
    dist = skewpen.skewnorm(5)
    study = skewpen.simulate(dist, sizes, methods, replicates=replicates, rng=rng, **options)
    return study.droplevel("parameter")


def fits(samples, **options):
    """`fit_many`, without the warning that some MLEs are infinite: we count those."""
    with warnings.catch_warnings(action="ignore", category=skewpen.BoundaryWarning):
        return skewpen.fit_many(samples, **{"progress": False, **options})


def profile(samples, alpha, **options):
    """The profile log-likelihood of each sample at one value of α."""
    return fits(samples, method="mle", fixed={"alpha": alpha}, **options).loglik.to_numpy()


def equal_deviance(mle, mple):
    """The slant at which Wp = W: that of method="wp=w", from fits that we already have."""
    _, _, c1, c2 = skewpen.penalty_coefficients()
    q = np.maximum(mle.loglik - mple.penalized_loglik, 0)
    return np.copysign(np.sqrt(np.expm1(q / c1) / c2), mle.alpha).to_numpy()


def table_setting(alpha, n, replicates, rng, **options):
    """The estimates for one setting of the table, by search, estimator and parameter."""
    rng = np.random.default_rng([rng, alpha, n])
    y = skewpen.skewnorm.rvs(alpha, size=(replicates, n), random_state=rng)
    for search in ("global", "local"):
        mle, mple = (fits(y, method=m, search=search, **options) for m in ("mle", "mple"))
        diverged = mle.alpha.abs().to_numpy() > 100  # the paper's rule
        mle["alpha"] = mle.alpha.mask(diverged, np.sign(mle.alpha) * np.inf)
        for name in ("xi", "omega", "alpha"):
            yield (search, "mle", name), mle[name].to_numpy()
            yield (search, "mple", name), mple[name].to_numpy()
        yield (search, "wp=w", "alpha"), equal_deviance(mle, mple)

    # Two variations on the local search, which account for the rest of the printed table.
    sign = np.sign(mle.alpha[diverged].to_numpy())
    rising = sign[:, None] * y[diverged]
    mle.loc[diverged, "loglik"] = profile(rising, STOP, **options)
    yield ("stopped", "wp=w", "alpha"), equal_deviance(mle, mple)

    slants = np.geomspace(1, 100, 30)
    heights = np.array([profile(rising, slant, **options) for slant in slants])
    falls = np.diff(heights, axis=0) < 0
    first = mle.alpha.to_numpy(copy=True)
    first[diverged] = sign * np.where(falls.any(axis=0), slants[falls.argmax(axis=0)], np.inf)
    yield ("any summit", "mle", "alpha"), first


def table(replicates=10**5, rng=2, alphas=(5, 10), sizes=(50, 100, 200), **options):
    """Table 1: three estimators of SN(0, 1, α), with all three parameters unknown."""
    rows = {
        (alpha, n, *key): summarize(estimates, {**STANDARD, "alpha": alpha}[key[-1]])
        | {"zero": np.mean(estimates == 0)}
        for alpha, n in itertools.product(alphas, sizes)
        for key, estimates in table_setting(alpha, n, replicates, rng, **options)
    }
    names = ["alpha", "n", "search", "estimator", "parameter"]
    return pd.DataFrame.from_dict(rows, "index").rename_axis(names)


def skew_t(replicates=2000, rng=3, nus=(1, 3, 8), alphas=(1, 3, 8), sizes=(50, 200), **options):
    """The printed and the corrected penalty in ST(0, 1, α, ν), as more becomes unknown."""
    penalties = {name: {"penalty": name} for name in ("paper", "corrected")}
    studies = {}
    for nu, alpha in itertools.product(nus, alphas):
        designs = {  # α alone is cheap to estimate, and its bias is small
            "alpha": (5, {"fixed": {**STANDARD, "nu": nu}, "search": "local"}),
            "all but nu": (1, {"fixed": {"nu": nu}}),
            "all": (1, {}),
        }
        for unknown, (times, design) in designs.items():
            studies[unknown, nu, alpha] = skewpen.simulate(
                skewpen.skewt(alpha, nu),
                sizes,
                penalties,
                replicates=times * replicates,
                rng=[rng, nu, alpha],
                **{"progress": False, **design, **options},
            )
    return pd.concat(studies, names=["unknown", "nu", "alpha"])


STUDIES = {study.__name__: study for study in (one_parameter, table, skew_t)}


def stored(name):
    """The result of a study at its full size."""
    result = pd.read_csv(RESULTS / f"{name}.csv")
    keys = result.columns[: result.columns.isin(["truth", "mean_bias"]).argmax()]
    return result.set_index(list(keys)).sort_index()


def discrepancy(small, full, summaries=("mean_bias", "median_bias", "iqr", "divergent")):
    """The differences between two runs of a study, in units of their Monte Carlo error."""
    full, summaries = full.loc[small.index], list(summaries)
    errors = [f"{name}_se" for name in summaries]
    return (small - full)[summaries] / np.hypot(small[errors], full[errors]).to_numpy()


def main():
    parser = argparse.ArgumentParser(description="Remake the stored results of the studies.")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--jobs", type=int, help="the number of workers, or -1 for all cores")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - STUDIES.keys():
        parser.error(f"there is no study called {unknown.pop()}")
    for name in arguments.names or STUDIES:
        start = time.perf_counter()
        result = STUDIES[name](n_jobs=arguments.jobs, progress=None)
        result.to_csv(RESULTS / f"{name}.csv", float_format="%.6g")
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
