"""Time every default call on every kind of model, from 100 rows to a million, in results/waits.csv.

python nbs/measurements/waits.py

Times are those of the processor, with one thread, in units of R's confint on 100 points.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg", TQDM_DISABLE="1")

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
SIZES, GIVE_UP = (100, 1000, 10_000, 100_000, 1_000_000), 60
CALLS = {
    "table": lambda fit, x: fit.table(),
    "estimate": lambda fit, x: fit.estimate("quantile", 0.95, **x),
    "predict": lambda fit, x: fit.predict(level=0.95),
    "summary": lambda fit, x: fit.summary(),
    "goodness_of_fit": lambda fit, x: fit.goodness_of_fit(),
    "plots.profile": lambda fit, x: skewpen.plots.profile(fit),
    "plots.density": lambda fit, x: skewpen.plots.density(fit),
    "plots.qq": lambda fit, x: skewpen.plots.qq(fit),
}
PARTS = {"conf_int": lambda fit, x: fit.conf_int(), "test": lambda fit, x: fit.test(alpha=0)}
MODELS = {
    "Skew-normal": {},
    "α = 0": {"alpha": 0},
    "α = 1,000": {"alpha": 1000},
    "Logarithm, 3 regressors": {"p": 3, "log": True},
    "20 coefficients, α = 1": {"p": 19, "alpha": 1},
    "8 coefficients, and 4 in the scale": {"p": 7, "q": 4},
    "Rounded, 2 regressors": {"p": 2, "step": 0.5},
    "72% censored, 3 regressors": {"p": 3, "censored": True},
    "Skew-t, normal data": {"alpha": 0, "family": "st"},
    "Skew-t, 20 coefficients": {"p": 19, "nu": 5, "family": "st"},
    "Skew-t, 72% censored": {"nu": 5, "censored": True, "family": "st"},
    "20 coefficients, α = 1,000": {"p": 19, "alpha": 1000},
    "3 responses": {"d": 3},
}
EXAMPLES = [  # which are timed again, as the median of three samples
    ("72% censored, 3 regressors", 7871, "table"),
    ("Skew-t, normal data", 100_000, "conf_int"),
    ("8 coefficients, and 4 in the scale", 2500, "goodness_of_fit"),
    ("3 responses", 190, "test"),
    ("Skew-normal", 1500, "conf_int"),
]


def fitted(n, seed=0, alpha=4, nu=np.inf, p=0, q=0, d=1, step=None, censored=False, **options):
    """A fit to simulated data, and the arguments that name one row of it."""
    rng = np.random.default_rng(seed)
    y = skewpen.multivariate_skewt(np.full(d, alpha / d**0.5), nu).rvs(n, rng)
    X = rng.normal(size=(n, p))
    row = {"X": X[:1]} if p else {}
    if q:
        y, options["scale"], row["scale"] = y * np.exp(X[:, 0] / 5), X[:, :q], X[:1, :q]
    y = y + X.sum(1) / 10 if p else y
    if censored:
        limit = np.quantile(y, 0.28) + rng.normal(0, 0.1, n)
        y = pd.arrays.IntervalArray.from_arrays(np.fmin(y, limit), np.where(y > limit, np.inf, y))
    y = np.exp(y) if "log" in options else step * np.rint(y / step) if step else y
    return skewpen.fit(y, X, rounded=step, **options), row


def unit():
    runs = (subprocess.check_output(["Rscript", "-e", CONFINT]) for _ in range(3))
    return np.median([*map(float, runs)])


def give_up(*_):
    raise KeyboardInterrupt


def wait(call, fit, row, seconds):
    """The time of a call on a copy of the fit that has computed nothing, in units of `seconds`."""
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, GIVE_UP * seconds)
    with suppress(KeyboardInterrupt):
        (CALLS | PARTS)[call](skewpen.Fit(fit._solution), row)
    signal.setitimer(signal.ITIMER_PROF, 0)
    plt.close("all")
    return min((time.process_time() - start) / seconds, GIVE_UP)


def sweep(model):
    seconds = unit()
    for n in SIZES:
        fit, row = fitted(n, **MODELS[model])
        for call in CALLS:
            if call != "goodness_of_fit" or n <= 100_000:  # its limit
                yield "sweep", model, n, call, wait(call, fit, row, seconds), seconds


def example(model, n, call):
    seconds = unit()
    waits = [wait(call, *fitted(n, seed, **MODELS[model]), seconds) for seed in range(3)]
    return "example", model, n, call, np.median(waits), seconds


warnings.simplefilter("ignore", skewpen.SkewpenWarning)
signal.signal(signal.SIGPROF, give_up)
COLUMNS = ["part", "model", "n", "call", "units", "seconds in a unit"]

if __name__ == "__main__":
    skewpen.plots.density(fitted(20)[0])  # the first call of all loads tables and matplotlib
    rows = [example(*each) for each in EXAMPLES] + [row for m in MODELS for row in sweep(m)]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.round(3).to_csv(Path(__file__).parent / "results/waits.csv", index=False)
