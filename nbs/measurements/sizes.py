"""Time first calls, and large problems, and write results/waits.csv and results/sizes.csv.

python nbs/measurements/sizes.py

Each line of results comes from a fresh process, with one thread. Times are those of the processor.
R is skipped unless Rscript can load sn.
"""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import skewpen

CONFINT = """suppressMessages(library(sn)); set.seed(1); fit <- selm(rsn(100, alpha = 3) ~ 1)
cat(sum(system.time(invisible(capture.output(confint(fit))))[1:2]))"""
CALLS = {
    "conf_int()": lambda fit, x: fit.conf_int(),
    "test(alpha=0)": lambda fit, x: fit.test(alpha=0),
    "estimate": lambda fit, x: fit.estimate("quantile", 0.95, **x),
    "table()": lambda fit, x: fit.table(),
    "plots.profile": lambda fit, x: skewpen.plots.profile(fit),
    "summary()": lambda fit, x: fit.summary(),
    "predict(level=)": lambda fit, x: fit.predict(level=0.95),
    "goodness_of_fit()": lambda fit, x: fit.goodness_of_fit(),
    "plots.density": lambda fit, x: skewpen.plots.density(fit),
    "plots.qq": lambda fit, x: skewpen.plots.qq(fit),
}
WAITS = {
    "Skew-normal, n = 50": {"n": 50},
    "Skew-normal, n = 2,000": {"n": 2000},
    "Skew-normal, n = 110, 3 regressors": {"n": 110, "p": 3},
    "Skew-t, n = 180": {"n": 180, "nu": 5},
    "Skew-normal, d = 3, n = 190": {"n": 190, "d": 3},
    "Skew-normal, n = 200, 17 coefficients": {"n": 200, "p": 16},
}
TENFOLD = {
    "Skew-normal, n = 20,000": {"n": 20_000},
    "Skew-normal, n = 1,100, 3 regressors": {"n": 1100, "p": 3},
    "Skew-t, n = 1,800": {"n": 1800, "nu": 5},
    "Skew-normal, d = 3, n = 1,900": {"n": 1900, "d": 3},
    "A third censored, n = 2,000": {"n": 2000, "censored": True},
    "A varying scale, n = 2,000": {"n": 2000, "p": 1, "scaled": True},
}
LARGEST = {
    "Skew-normal, d = 100, n = 2,000": {"n": 2000, "d": 100},
    "Skew-normal, d = 200, n = 2,000": {"n": 2000, "d": 200},
    "Skew-t, d = 50, n = 500": {"n": 500, "d": 50, "nu": 5},
    "Skew-normal, 1,000 regressors, n = 3,000": {"n": 3000, "p": 1000},
}


def fitted(n, p=0, d=1, nu=np.inf, censored=False, scaled=False):
    """A fit to simulated data with α* = 5, and the arguments that name one row of it."""
    rng, Omega = np.random.default_rng(0), 0.5 ** np.abs(np.subtract.outer(range(d), range(d)))
    y = skewpen.multivariate_skewt(np.full(d, 5 / Omega.sum() ** 0.5), nu, 0, Omega).rvs(n, rng)
    X, options = rng.normal(size=(n, p)), {"family": "sn" if nu == np.inf else "st"}
    row = {"X": X[:1]} if p else {}
    if censored:
        limit = np.quantile(y, 2 / 3)
        y = pd.arrays.IntervalArray.from_arrays(y.clip(max=limit), np.where(y > limit, np.inf, y))
    if scaled:
        y, options["scale"], row["scale"] = y * np.exp(X[:, 0] / 3), X, X[:1]
    return skewpen.fit(y, X, **options), row


def measure(model, calls):
    """Seconds for the fit and each call. A call gets a new fit, so it shares no work."""
    warnings.simplefilter("ignore")
    if any(name.startswith("plots") for name in calls):
        skewpen.plots.pp(fitted(10)[0])  # matplotlib's own start is not ours to time
    start = time.process_time()
    fit, row = fitted(**model)
    found = {"fit": time.process_time() - start, "converged": fit.converged}
    for name in calls:
        fresh, start = skewpen.Fit(fit._solution), time.process_time()
        CALLS[name](fresh, row)
        found[name] = time.process_time() - start
    return found | {"peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6}


def in_new_process(model, calls):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    command = [sys.executable, __file__, json.dumps([model, calls])]
    return json.loads(subprocess.check_output(command, env=environment))


def r_confint():
    try:
        return np.median(
            [float(subprocess.check_output(["Rscript", "-e", CONFINT])) for _ in range(3)]
        )
    except (OSError, subprocess.CalledProcessError):
        return np.nan


def main():
    results, unit = Path(__file__).parent / "results", r_confint()
    waits = [
        {"model": name, "R": unit}
        | {call: in_new_process(model, [call])[call] for call in list(CALLS)[:5]}
        for name, model in WAITS.items()
    ]
    pd.DataFrame(waits).round(3).to_csv(results / "waits.csv", index=False)
    sizes = [{"model": name} | in_new_process(m, list(CALLS)) for name, m in TENFOLD.items()]
    sizes += [{"model": name} | in_new_process(m, ["summary()"]) for name, m in LARGEST.items()]
    pd.DataFrame(sizes).round(3).to_csv(results / "sizes.csv", index=False)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(*json.loads(sys.argv[1]))))
    else:
        main()
