"""Time every default call on every kind of model, from 100 rows to a million, in results/waits.csv.

python nbs/measurements/waits.py

Times are those of the processor, with one thread, in units of R's confint on 100 points.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg", TQDM_DISABLE="1")

import io
import signal
import subprocess
import time
import warnings
from contextlib import suppress
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import skewpen

CONFINT = """suppressMessages(library(sn)); set.seed(1); fit <- selm(rsn(100, alpha = 3) ~ 1)
cat(sum(system.time(invisible(capture.output(confint(fit))))[1:2]))"""
between = pd.arrays.IntervalArray.from_arrays
SIZES, GIVE_UP = (100, 1000, 10_000, 100_000, 1_000_000), 60
CALLS = {
    "table": lambda fit, x: fit.table(),
    "estimate": lambda fit, x: fit.estimate("quantile", 0.95, **x),
    "effects": lambda fit, x: fit.effects("quantile", 0.5),
    "predict": lambda fit, x: fit.predict(level=0.95),
    "predictive": lambda fit, x: fit.predictive().ppf([0.025, 0.975], **x),
    "summary": lambda fit, x: fit.summary(),
    "goodness_of_fit": lambda fit, x: fit.goodness_of_fit(),
    "plots.profile": lambda fit, x: skewpen.plots.profile(fit),
    "plots.density": lambda fit, x: skewpen.plots.density(fit),
    "plots.qq": lambda fit, x: skewpen.plots.qq(fit),
}
PARTS = {
    "conf_int()": lambda fit, x: fit.conf_int(),
    "test(alpha=0)": lambda fit, x: fit.test(alpha=0),
    'estimate("sf", 1)': lambda fit, x: fit.estimate("sf", 1),
    'estimate("shortfall", 0.95)': lambda fit, x: fit.estimate("shortfall", 0.95),
    "estimate(function)": lambda fit, x: fit.estimate(lambda d: d.ppf(0.75) - d.ppf(0.25)),
}
MODELS = {
    "Skew-normal": {},
    "α = 0": {"alpha": 0},
    "α = 1,000": {"alpha": 1000},
    "Logarithm, 3 regressors": {"p": 3, "log": True},
    "Clusters of 5, 3 regressors": {"p": 3, "members": 5},
    "20 coefficients, α = 1": {"p": 19, "alpha": 1},
    "8 coefficients, and 4 in the scale": {"p": 7, "q": 4},
    "Rounded, 2 regressors": {"p": 2, "step": 0.5},
    "72% censored, 3 regressors": {"p": 3, "censored": "right"},
    "Wholly censored, 2 regressors": {"p": 2, "censored": "all"},
    "Skew-t, normal data": {"alpha": 0, "family": "st"},
    "Skew-t, 2 regressors": {"p": 2, "nu": 5, "family": "st"},
    "Skew-t, 20 coefficients": {"p": 19, "nu": 5, "family": "st"},
    "Skew-t, 72% censored": {"nu": 5, "censored": "right", "family": "st"},
    "20 coefficients, α = 1,000": {"p": 19, "alpha": 1000},
    "3 responses": {"d": 3},
}
OTHER_MODELS = {
    "Rounded, 7 regressors": {"p": 7, "step": 0.5},
    "Skew-t, 8 regressors": {"p": 8, "nu": 5, "family": "st"},
    "Skew-t, 8 regressors, α = 1, ν = 30": {"p": 8, "alpha": 1, "nu": 30, "family": "st"},
    "Skew-t, wholly censored, 2 regressors": {"p": 2, "nu": 5, "censored": "all", "family": "st"},
}
SURVIVAL = "Censored log-skew-t, 6 regressors"  # real data: R's survival::gbsg
EXAMPLES = [  # with the aim of each, in units
    ("Skew-normal", 50, "conf_int()", 0.5),
    ("Wholly censored, 2 regressors", 2000, "table", 15),
    ("Skew-t, wholly censored, 2 regressors", 2000, "table", 15),
    ("72% censored, 3 regressors", 7871, "table", 15),
    (SURVIVAL, 686, "table", 15),
    (SURVIVAL, 686, "goodness_of_fit", 25),
    ("Rounded, 2 regressors", 5000, "table", 15),
    ("Rounded, 7 regressors", 5000, "table", 15),
    ("Skew-t, 8 regressors", 40_000, "table", 15),
    ("Skew-t, 8 regressors, α = 1, ν = 30", 40_000, "table", 15),
    ("Skew-t, 2 regressors", 2000, 'estimate("sf", 1)', 15),
    ("Logarithm, 3 regressors", 2000, 'estimate("shortfall", 0.95)', 15),
    ("Skew-t, 2 regressors", 2000, "estimate(function)", 15),
    ("3 responses", 190, "test(alpha=0)", 15),
]


def recorded(y, censored, rng):
    """The values censored on the right, or each only known to be above or below its limit."""
    if censored == "right":
        limit = np.quantile(y, 0.28) + rng.normal(0, 0.1, len(y))
        return between(np.fmin(y, limit), np.where(y > limit, np.inf, y))
    limit = rng.permutation(y) + rng.normal(0, 0.1, len(y))
    return between(np.where(y > limit, limit, -np.inf), np.where(y > limit, np.inf, limit))


def fitted(
    n, seed=0, alpha=4, nu=np.inf, p=0, q=0, d=1, step=None, censored=None, members=0, **options
):
    """A fit to simulated data, and the arguments that name one row of it."""
    rng = np.random.default_rng(seed)
    y = skewpen.multivariate_skewt(np.full(d, alpha / d**0.5), nu).rvs(n, rng)
    X = rng.normal(size=(n, p))
    row = {"X": X[:1]} if p else {}
    if q:
        y, options["scale"], row["scale"] = y * np.exp(X[:, 0] / 5), X[:, :q], X[:1, :q]
    if members:
        options["cluster"] = np.arange(n) // members
        y = y + rng.normal(0, 0.2, n)[options["cluster"]]
    y = y + X.sum(1) / 10 if p else y
    y = recorded(y, censored, rng) if censored else y
    y = np.exp(y) if "log" in options else step * np.rint(y / step) if step else y
    return skewpen.fit(y, X, rounded=step, **options), row


def survival_fit():
    code = "write.csv(survival::gbsg)"
    data = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", code])))
    days = between(1.0 * data.rfstime, np.where(data.status, data.rfstime, np.inf))
    X = data[["age", "meno", "size", "nodes", "pgr", "hormon"]]
    return skewpen.fit(days, X, family="st", log=True), {}


def unit():
    runs = (subprocess.check_output(["Rscript", "-e", CONFINT]) for _ in range(3))
    return np.median([*map(float, runs)])


def give_up(*_):
    raise KeyboardInterrupt


def wait(call, fit, row, seconds):
    """The time of a call on a copy of the fit that has computed nothing, in units of `seconds`,
    and whether it gave a summary with intervals."""
    start, result = time.process_time(), None
    signal.setitimer(signal.ITIMER_PROF, GIVE_UP * seconds)
    with suppress(KeyboardInterrupt):
        result = (CALLS | PARTS)[call](skewpen.Fit(fit._solution), row)
    signal.setitimer(signal.ITIMER_PROF, 0)
    units = min((time.process_time() - start) / seconds, GIVE_UP)
    plt.close("all")
    return units, call == "summary" and (result is None or "p-value" in result.rows[0])


def sweep(model):
    seconds = unit()
    for n in SIZES:
        fit, row = fitted(n, **MODELS[model])
        for call in CALLS:
            if {"goodness_of_fit": n <= 100_000, "effects": bool(row)}.get(
                call, True
            ):  # it applies
                aim = 25 if call == "goodness_of_fit" else 15
                yield "sweep", model, n, call, aim, *wait(call, fit, row, seconds), seconds


def example(model, n, call, aim):
    seconds, options = unit(), (MODELS | OTHER_MODELS).get(model)
    fits = (survival_fit() if model == SURVIVAL else fitted(n, s, **options) for s in range(3))
    units = np.median([wait(call, *each, seconds)[0] for each in fits])
    return "example", model, n, call, aim, units, False, seconds


warnings.simplefilter("ignore", skewpen.SkewpenWarning)
signal.signal(signal.SIGPROF, give_up)
COLUMNS = ["part", "model", "n", "call", "aim", "units", "shows intervals", "seconds in a unit"]

if __name__ == "__main__":
    skewpen.plots.density(fitted(20)[0])  # the first call of all loads tables and matplotlib
    rows = [example(*each) for each in EXAMPLES] + [row for m in MODELS for row in sweep(m)]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.round(3).to_csv(Path(__file__).parent / "results/waits.csv", index=False)
