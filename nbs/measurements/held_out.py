"""Score predictions on new rows, and write results/held_out_{true,real,speed}.csv.

python nbs/measurements/held_out.py [true] [real] [speed]

The last two need R, with the packages MASS, survival and sn.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["TQDM_DISABLE"] = "1"

import io
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import skewpen
from skewpen._base import collected, silence

NEW_ROWS = 1000


class Setting(NamedTuple):
    """A true model. It is fitted as a skew-t if ν is finite."""

    n: int
    slopes: int
    alpha: float
    nu: float = np.inf
    samples: int = 200
    in_scale: int = 0  # how many of the regressors are in the scale too
    sites: bool = False  # whether the regressors are the levels of one category
    censored: float = 0  # the share of the fitted rows that are censored on the right
    log: bool = False
    paired: bool = False  # whether a second response is fitted too, and not scored

    def rows(self, n, rng):
        """The responses, and the regressors as keywords."""
        X = rng.normal(size=(n, self.slopes))
        if self.sites:
            X = np.eye(self.slopes + 1)[np.arange(n) % (self.slopes + 1), 1:]
        Z = X[:, : self.in_scale]
        errors = skewpen.skewt.rvs(self.alpha, self.nu, size=n, random_state=rng)
        y = 0.3 * X.sum(1) + np.exp(0.35 * Z.sum(1)) * errors
        if self.paired:
            y = np.c_[y, y + rng.normal(size=n)]
        given = {name: part for name, part in {"X": X, "scale": Z}.items() if part.size}
        return np.exp(y / 2) if self.log else y, given

    def fit(self, rng):
        y, given = self.rows(self.n, rng)
        if self.censored:  # at a limit that is set in advance
            limit = np.quantile(self.rows(NEW_ROWS, rng)[0], 1 - self.censored)
            y = pd.arrays.IntervalArray.from_arrays(
                y.clip(max=limit), np.where(y > limit, np.inf, y)
            )
        return skewpen.fit(y, **given, family="st" if self.nu < np.inf else "sn", log=self.log)


SETTINGS = {
    "One sample": Setting(10, 0, 3, samples=500),
    "Symmetric": Setting(30, 2, 0),
    "Skewed": Setting(40, 3, 3),
    "Steep": Setting(100, 9, -12, samples=80),
    "Varying scale": Setting(50, 2, 4, in_scale=2),
    "Logarithm": Setting(20, 1, -2, log=True, samples=300),
    "Logarithm, 30% censored": Setting(40, 3, 2, censored=0.3, log=True, samples=150),
    "Two responses": Setting(40, 1, 4, paired=True, samples=100),
    "Twenty sites": Setting(400, 19, 7, sites=True, samples=30),
    "Heavy tails": Setting(50, 4, 3, 3, samples=100),
    "Light tails": Setting(30, 2, -6, 20, samples=120),
    "Heavy tails, varying scale": Setting(60, 2, -3, 5, in_scale=2, samples=80),
    "Heavy tails, 20% censored": Setting(40, 1, 2, 6, censored=0.2, samples=50),
    "Heavy tails, twenty sites": Setting(400, 19, 3, 6, sites=True, samples=15),
}


def tails(z):
    u = stats.norm.cdf(np.c_[z][:, 0])
    return {
        "below": np.mean(u < 0.025),
        "above": np.mean(u > 0.975),
        "far": np.mean(np.abs(u - 0.5) > 0.499),
    }


def one_sample(setting, rng):
    """The shares of new rows in each tail, by the predictive and by the plug-in."""
    with silence():
        fit, (y, given) = setting.fit(rng), setting.rows(NEW_ROWS, rng)
        predictive, plug_in = fit.predictive(), fit.zscores(y, **given)
    with collected() as said:
        z = predictive.zscores(y, **given)
    return tails(z) | {f"plug-in {k}": v for k, v in tails(plug_in).items()} | {"warns": bool(said)}


def summary(rows):
    """The mean of each column, and its Monte Carlo error."""
    table = pd.DataFrame(rows)
    return {"samples": len(table), **table.mean(), **table.sem().add_suffix(" error")}


def true_models(seed=0):
    for i, (name, setting) in enumerate(SETTINGS.items()):
        rng = np.random.default_rng([seed, i])
        yield {"setting": name, **summary(one_sample(setting, rng) for _ in range(setting.samples))}


REGRESSIONS = {
    "MASS Boston": "medv ~ lstat + rm",
    "MASS GAGurine": "GAG ~ Age + I(Age**2)",
    "MASS Melanoma": "thickness ~ age + sex + ulcer",
    "MASS Pima.te": "glu ~ bmi + age",
    "MASS birthwt": "bwt ~ lwt + smoke + age",
    "MASS cats": "Hwt ~ Bwt + Sex",
    "MASS cpus": "perf ~ mmax + cach",
    "MASS fgl": "RI ~ Ca + Si + Na",
    "MASS geyser": "duration ~ waiting",
    "MASS gilgais": "e80 ~ e30 + pH30",
    "MASS nlschools": "lang ~ IQ + SES",
    "datasets ChickWeight": "weight ~ Time",
    "datasets airquality": "Ozone ~ Temp + Wind",
    "datasets attenu": "accel ~ mag + np.log(dist)",
    "datasets quakes": "stations ~ mag + depth",
    "survival flchain": "kappa ~ age + sex",
    "survival lung": "meal_cal ~ age + sex",
    "survival mgus2": "hgb ~ age + sex",
    "survival nafld1": "bmi ~ age + male",
    "survival pbc": "bili ~ albumin + age + edema",
}
FITTED_ROWS, SPLITS = 80, 20


def rscript(code):
    return subprocess.run(
        ["Rscript", "-e", code], capture_output=True, text=True, check=True
    ).stdout


def from_r(source, formula):
    """The complete rows of the formula's columns."""
    table = pd.read_csv(io.StringIO(rscript(f"write.csv({source.replace(' ', '::')})")))
    table.columns = table.columns.str.replace(".", "_")
    return table[[name for name in table if name in re.findall(r"\w+", formula)]].dropna()


def one_split(table, formula, rng):
    """The log scores over that of least squares, and the skew-t's tails."""
    table = table.sample(frac=1, random_state=rng)
    fitted, new = table[:FITTED_ROWS], table[FITTED_ROWS:][:NEW_ROWS]
    with silence():
        fit = skewpen.fit_formula(formula, fitted, family="st")
        normal = skewpen.fit_formula(formula, fitted, fixed={"alpha": 0}).predictive()
        predictive, plug_in = fit.predictive(), fit.predictive(plug_in=True)
        ours, at_estimates, theirs = (
            each.logpdf(new).mean() for each in (predictive, plug_in, normal)
        )
        return {
            "gain": ours - theirs,
            "plug-in gain": at_estimates - theirs,
            **tails(predictive.zscores(new)),
        }


def real_data(seed=0):
    for i, (source, formula) in enumerate(REGRESSIONS.items()):
        table, rng = from_r(source, formula), np.random.default_rng([seed, i])
        splits = (one_split(table, formula, rng) for _ in range(SPLITS))
        yield {"data": source, "formula": formula, "rows": len(table), **summary(splits)}


def seconds(call, *args, **options):
    start = time.process_time()
    with silence():
        call(*args, **options)
    return time.process_time() - start


def speed(seed=0):
    """Each call on a fresh skew-t regression, so that it includes the integration."""
    calls = {
        "z-scores of 10,000 new rows": (200, lambda fit, y, X: fit.predictive().zscores(y, X)),
        "log densities of 10,000 new rows": (200, lambda fit, y, X: fit.predictive().logpdf(y, X)),
        "seven quantiles of 100 new rows": (
            200,
            lambda fit, y, X: fit.predictive().ppf(
                [0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97], X[:100]
            ),
        ),
        'estimate("sf", 1) of the fitted rows': (2000, lambda fit, y, X: fit.estimate("sf", 1)),
    }
    for name, (n, call) in calls.items():
        setting, rng, times = Setting(n, 3, 4, 5), np.random.default_rng(seed), []
        for _ in range(5):
            with silence():
                fit, (y, given) = setting.fit(rng), setting.rows(10_000, rng)
            times.append((seconds(call, fit, y, given["X"]), float(rscript(CONFINT))))
        ours, unit = np.transpose(times)
        units = dict(
            zip(["least", "units", "most"], np.quantile(ours / unit, [0, 0.5, 1]), strict=True)
        )
        yield {"call": name, "fitted rows": n, **units, "seconds in a unit": np.median(unit)}


if __name__ == "__main__":
    from waits import CONFINT

    parts = {"true": true_models, "real": real_data, "speed": speed}
    for part in sys.argv[1:] or parts:
        table = pd.DataFrame(parts[part]()).round(5)
        table.to_csv(Path(__file__).parent / f"results/held_out_{part}.csv", index=False)
