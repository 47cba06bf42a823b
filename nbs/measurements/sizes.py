"""Fit the largest problems, and write results/sizes.csv.

python nbs/measurements/sizes.py

Each comes from a fresh process, with one thread. Times are those of the processor.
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

LARGEST = {
    "Skew-normal, d = 100, n = 2,000": {"n": 2000, "d": 100},
    "Skew-normal, d = 200, n = 2,000": {"n": 2000, "d": 200},
    "Skew-t, d = 50, n = 500": {"n": 500, "d": 50, "nu": 5},
    "Skew-normal, 1,000 regressors, n = 3,000": {"n": 3000, "p": 1000},
}


def measure(n, p=0, d=1, nu=np.inf):
    """Seconds for the fit to simulated data with α* = 5, and for its summary."""
    warnings.simplefilter("ignore")
    rng, Omega = np.random.default_rng(0), 0.5 ** np.abs(np.subtract.outer(range(d), range(d)))
    y = skewpen.multivariate_skewt(np.full(d, 5 / Omega.sum() ** 0.5), nu, 0, Omega).rvs(n, rng)
    start = time.process_time()
    fit = skewpen.fit(y, rng.normal(size=(n, p)), family="sn" if nu == np.inf else "st")
    found = {"fit": (fitted := time.process_time()) - start, "converged": fit.converged}
    fit.summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return found | {"summary()": time.process_time() - fitted, "peak GB": peak}


def in_new_process(model):
    command = [sys.executable, __file__, json.dumps(model)]
    return json.loads(
        subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(**json.loads(sys.argv[1]))))
    else:
        table = pd.DataFrame({"model": name} | in_new_process(m) for name, m in LARGEST.items())
        table.round(3).to_csv(Path(__file__).parent / "results/sizes.csv", index=False)
