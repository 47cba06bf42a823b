"""Remove each part of the search in turn, and write results/search.csv.

python nbs/measurements/search.py

The counts are the same on every run. The times are processor times, and are not.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import json
import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import skewpen
from skewpen._data.observations import Data
from skewpen._estimators import mple
from skewpen._estimators.choice import estimate
from skewpen._existence.refusals import check_sample
from skewpen._inference.constrained import Constrained
from skewpen._inference.profile import Profiler
from skewpen._inference.solution import solve
from skewpen._model.options import make_model
from skewpen._optimize import multistart, step
from skewpen._search import directions, one_response, several_responses, starts, tuning

HERE = Path(__file__).parent
LOWER = 1e-3  # in ℓp: a maximum that falls by more is lost

SHAPES = [
    lambda rng, size: rng.normal(size=size),
    lambda rng, size: skewpen.skewnorm.rvs(rng.choice([2, 5, 40]), size=size, random_state=rng),
    lambda rng, size: np.abs(rng.normal(size=size)),
    lambda rng, size: rng.exponential(size=size),
    lambda rng, size: rng.lognormal(size=size),
    lambda rng, size: rng.uniform(size=size),
    lambda rng, size: rng.normal(size=size) + 5 * (rng.random(size) < 0.3),
    lambda rng, size: skewpen.skewt.rvs(3, rng.choice([0.8, 2, 5]), size=size, random_state=rng),
]


def draw_sample(rng, d, n):
    """A sample of any shape. One in six is rounded, and one in six has an outlier."""
    y, flaw = SHAPES[rng.integers(len(SHAPES))](rng, (d, n)), rng.integers(6)
    y = y / np.subtract(*np.quantile(y, [0.75, 0.25]))
    if flaw == 0:
        y = np.round(8 * y) / 8
    if flaw == 1:
        y[:, 0] = 5 * rng.normal(size=d)
    return y * rng.choice([-1, 1])


class Batch(NamedTuple):
    """Samples that share a design and a model."""

    data: Data
    model: object

    def heights(self, samples=np.s_[:]):
        return estimate(self.data.take(samples), self.model.take(samples)).penalized_loglik


def draw_batch(rng, family, sizes, regressors, samples, dimensions=(1,)):
    d, p = rng.choice(dimensions), rng.choice(regressors)
    n, method = rng.choice(sizes) + p + 2 * (d - 1), "mle" if rng.random() < 0.12 else "mple"
    if method == "mle" and p:  # these are followed to the boundary one at a time
        samples = max(1, samples // 8)
    y = np.array([draw_sample(rng, d, n) for _ in range(samples)])
    weights = rng.integers(1, 5, n).astype(float) if rng.random() < 0.15 else None
    nu = {"nu": rng.choice([0.9, 2, 5])} if family == "st" and rng.random() < 0.2 else {}
    model = make_model(family, method, fixed=nu)
    if d == 1 and rng.random() < 0.4:  # as in a profile, the value held may be far from the best
        values = {
            "xi": np.quantile(y[:, 0], rng.random(), axis=1) + 0.2 * rng.normal(size=samples),
            "omega": np.exp(rng.normal(size=samples)),
            "alpha": np.sinh(2 * rng.normal(size=samples)),
        }
        name = rng.choice(list(values))
        model = model.fixing(**{name: values[name]})
    return Batch(Data.of(y, rng.normal(size=(n, p)), weights), model)


class Profile(NamedTuple):
    """A multivariate fit, and values at which to hold its parameters."""

    solution: object
    held: list

    @property
    def model(self):
        return self.solution.model

    def heights(self):
        constrained = Constrained(self.solution)
        return np.concatenate([constrained(null)[0] for null in self.held])


def draw_profile(rng):
    model = make_model(rng.choice(["sn", "sn", "st"]))
    Y = draw_sample(rng, rng.choice([2, 3]), rng.choice([20, 40])).T
    solution = solve(check_sample(Y, None, None, "raise", model), model)
    xi, omega = solution.estimates.beta[0, 0, 0], solution.estimates.omega[0, 0]
    slants, shifts = np.sinh(2 * rng.normal(size=3)), 0.7 * rng.normal(size=3)
    return Profile(solution, [{"alpha[y1]": slants}, {"xi[y1]": xi + omega * shifts}])


class HardCase(NamedTuple):
    """A stored sample on which a narrower search fails, perhaps with parameters held."""

    data: Data
    model: object
    held: dict | None

    def heights(self):
        (y,), X, weights = self.data.y, self.data.X, self.data.weights
        solution = solve(check_sample(y.T, X, weights, "raise", self.model), self.model)
        if not self.held:
            return solution.estimates.penalized_loglik
        with warnings.catch_warnings(action="ignore", category=skewpen.ConvergenceWarning):
            return Profiler(solution).heights({k: np.r_[v] for k, v in self.held.items()})


def hard_cases():
    for name in ("rare_maxima", "profiles"):
        for case in json.loads((HERE.parents[1] / f"tests/data/{name}.json").read_text("utf-8")):
            y, X, weights = np.array(case["y"]), np.array(case["X"]), case.get("weights")
            data = Data.of(y.T[None], X, weights and np.array(weights))
            model = make_model(case["family"], case.get("method", "mple"), fixed=case.get("fixed"))
            yield HardCase(data, model, case.get("held"))


KINDS = {  # how many batches, and how to draw one
    "skew-normal": (
        80,
        partial(
            draw_batch,
            family="sn",
            sizes=[6, 10, 20, 50, 100, 250],
            regressors=[0, 0, 0, 1, 3],
            samples=50,
        ),
    ),
    "skew-t": (
        48,
        partial(
            draw_batch,
            family="st",
            sizes=[7, 10, 15, 20, 30, 60, 150],
            regressors=[0, 0, 1, 2],
            samples=16,
        ),
    ),
    "large skew-normal": (
        10,
        partial(draw_batch, family="sn", sizes=[4000, 10_000], regressors=[0, 2], samples=8),
    ),
    "large skew-t": (
        8,
        partial(draw_batch, family="st", sizes=[4000], regressors=[0, 2], samples=3),
    ),
    "multivariate skew-normal": (
        120,
        partial(
            draw_batch,
            family="sn",
            sizes=[12, 25, 60, 200],
            regressors=[0, 0, 1],
            samples=1,
            dimensions=[2, 3, 5],
        ),
    ),
    "multivariate skew-t": (
        24,
        partial(
            draw_batch,
            family="st",
            sizes=[15, 30, 80],
            regressors=[0, 0, 1],
            samples=1,
            dimensions=[2, 3],
        ),
    ),
    "large multivariate": (
        6,
        partial(
            draw_batch, family="sn", sizes=[15_000], regressors=[0], samples=1, dimensions=[2, 3]
        ),
    ),
    "multivariate profile": (5, draw_profile),
    "skew-t, many regressors": (
        6,
        partial(draw_batch, family="st", sizes=[18, 26, 40], regressors=[3, 5], samples=16),
    ),
}


class Part(NamedTuple):
    """A part of the search, how to remove it, and the fits on which it is judged."""

    name: str
    kinds: list[str]
    removal: Callable
    applies: Callable = lambda batch: True


def setting(module, **values):
    return partial(patch.multiple, module, **values)


def start(kind, function, applies=lambda batch: True):
    name = {"skew-normal": "SKEW_NORMAL_STARTS", "skew-t": "SKEW_T_STARTS"}[kind]
    others = [other for other in getattr(starts, name) if other is not function]
    return Part(f"start: {function.__name__}", [kind], setting(starts, **{name: others}), applies)


def criterion(name):
    others = {key: value for key, value in directions.CRITERIA.items() if key != name}
    kinds = [*MULTIVARIATE, "multivariate profile"]
    return Part(f"start: directions by {name}", kinds, setting(directions, CRITERIA=others))


def without_symmetric(space, skew_normal, columns, every=several_responses._skew_t_starts):
    return np.delete(every(space, skew_normal, columns), len(skew_normal.nu), 0)


def free(name):
    return lambda batch: name not in batch.model.fixed


def has_slopes(batch):
    return batch.data.X.shape[1] > 0


def is_plain(batch):
    return not has_slopes(batch) and batch.model.fixed.keys() <= {"nu"}


def few_rows(batch):
    few = batch.data.total < tuning.FEW_ROWS * (2 + batch.data.X.shape[1])
    return few and batch.model.fixed.get("nu", 0) < 1


def penalized_free_slant(batch):
    """The MLE has no normal fit to start from, and without the moments might have no start."""
    return batch.model.method == "mple" and "alpha" not in batch.model.fixed


UNIVARIATE = ["skew-normal", "skew-t"]
MULTIVARIATE = ["multivariate skew-normal", "multivariate skew-t"]
LARGE = ["large skew-normal", "large skew-t"]
HARD, NEVER = "hard cases", 10**9
PARTS = [
    start("skew-normal", starts.normal_fit, penalized_free_slant),
    start("skew-normal", starts.skew_normal_grid, free("alpha")),
    start("skew-normal", starts.moderate_moments, penalized_free_slant),
    start("skew-t", starts.light_tails, free("nu")),
    start("skew-t", starts.skew_t_grid, free("nu")),  # or it might be the only start
    start("skew-t", starts.heavy_tails, few_rows),
    start("skew-t", starts.closest_pair, lambda b: few_rows(b) and not has_slopes(b)),
    start(
        "skew-t",
        starts.closest_fits,
        lambda b: few_rows(b) and has_slopes(b) and len(b.data.X) <= tuning.VERY_FEW_ROWS,
    ),
    Part(
        "start: the second round",
        ["skew-t", "skew-t, many regressors"],
        setting(one_response, _second_round=lambda space, columns, first, margin: first),
        lambda b: few_rows(b) and has_slopes(b),
    ),
    *map(criterion, directions.CRITERIA),
    Part(
        "start: the skew-normal's maxima",
        ["multivariate skew-t"],
        setting(mple, _skew_normal=lambda *_: None),
    ),
    Part(
        "start: the symmetric fit",
        ["multivariate skew-t"],
        setting(several_responses, _skew_t_starts=without_symmetric),
    ),
    Part(
        "start: the unconstrained maxima", ["multivariate profile"], setting(tuning, LOCAL_MAXIMA=0)
    ),
    Part("start: steeper slants", ["multivariate profile"], setting(tuning, STEEPER=1)),
    Part(
        "aid: growing the other slants", ["multivariate profile"], setting(tuning, LARGEST_GROWTH=1)
    ),
    Part(
        "aid: the step limit in a",
        ["skew-normal"],
        setting(tuning, LONGEST_STEP_IN_A=np.inf),
        free("alpha"),
    ),
    Part(
        "aid: the outward shift of ξ",
        UNIVARIATE,
        setting(starts, outward_shift=lambda *_: 0),
        free("xi"),
    ),
    Part(
        "shortcut: a coarser plain grid",
        ["skew-normal"],
        setting(tuning, ONE_SAMPLE_GRID=tuning.SKEW_NORMAL_GRID),
        is_plain,
    ),
    Part(
        "shortcut: dropping hopeless slants",
        ["skew-normal"],
        setting(tuning, SHARE_OF_PENALTY=-np.inf),
        is_plain,
    ),
    Part(
        "shortcut: dropping hopeless starts",
        ["skew-t", "large skew-t"],
        setting(tuning, HOPELESS=np.inf),
        lambda b: is_plain(b) and not few_rows(b),
    ),
    Part(
        "shortcut: abandoning beaten runs",
        UNIVARIATE + MULTIVARIATE,
        setting(multistart, RISE_ALLOWED=np.inf),
    ),
    Part(
        "shortcut: abandoning duplicates",
        UNIVARIATE + MULTIVARIATE,
        setting(multistart, SAME_MAXIMUM=0),
    ),
    Part(
        "shortcut: the sketch by bins",
        LARGE,
        setting(tuning, BINNED_ROWS=NEVER),
        lambda b: not has_slopes(b),
    ),
    Part("shortcut: the sketch by strata", LARGE, setting(tuning, STRATA=NEVER), has_slopes),
    Part(
        "shortcut: the sketch by strata",
        ["large multivariate"],
        setting(tuning, MULTIVARIATE_STRATA=NEVER),
    ),
    Part("shortcut: batched elimination", ["skew-normal"], setting(step, LARGE_BATCH=NEVER)),
    Part("shortcut: Cholesky for small batches", ["skew-normal"], setting(step, LARGE_BATCH=0)),
]


def timed(call):
    begun = time.process_time()
    result = call()
    return time.process_time() - begun, result


def measure(batch, removal=nullcontext):
    """The maxima, the time of the batch, and the time of its first sample alone."""
    with removal():
        seconds, heights = timed(batch.heights)
        if isinstance(batch, HardCase):
            return heights, np.nan, np.nan
        if isinstance(batch, Profile):
            return heights, seconds, np.nan
        if len(heights) == 1:
            return heights, np.nan, seconds
        return heights, seconds, timed(lambda: batch.heights(np.s_[:1]))[0]


def trials(kind, batch, parts):
    """A row for each part that applies. They take turns, to share any drift in the times."""
    if not (parts := [part for part in parts if part.applies(batch)]):
        return
    try:
        if isinstance(batch, Batch) and len(batch.data.y) > 1:
            batch.heights(np.s_[:1])  # fills the caches
        full, batch_time, single_time = measure(batch)
    except ValueError:  # ν is fixed so low that this likelihood has no maximum
        return
    held = bool(getattr(batch, "held", None) or batch.model.fixed.keys() - {"nu"})
    for part in parts:
        heights, batch_without, single_without = measure(batch, part.removal)
        fall = full - heights
        yield {
            "part": part.name,
            "kind": kind,
            "fits": len(fall),
            "lost": np.sum(fall > LOWER),
            "lost_held": held * np.sum(fall > LOWER),
            "gained": np.sum(fall < -LOWER),
            "worst": max(0, fall.max()),
            "batch": batch_time,
            "batch_without": batch_without,
            "single": single_time,
            "single_without": single_without,
        }


def random_trials(kind, count):
    (_, draw), parts = KINDS[kind], [part for part in PARTS if kind in part.kinds]
    for number in range(count):
        yield from trials(
            kind, draw(np.random.default_rng([list(KINDS).index(kind), number])), parts
        )


def hard_trials(cases):
    """Each start and each aid, on the hard cases in which it can act."""
    for case in cases:
        family = "skew-normal" if case.model.skew_normal else "skew-t"
        kinds = {family}
        if case.data.y.shape[1] > 1:
            kinds = {f"multivariate {family}"} | ({"multivariate profile"} if case.held else set())
        parts = [p for p in PARTS if kinds & set(p.kinds) and not p.name.startswith("shortcut")]
        yield from trials(HARD, case, parts)


def summary(rows):
    groups = pd.DataFrame(rows).groupby(["part", "kind"], sort=False)
    table = groups.sum(min_count=1).assign(worst=groups.worst.max())
    for size in ("batch", "single"):
        table[size] = table.pop(f"{size}_without") / table[size]
    order = dict.fromkeys((part.name, kind) for part in PARTS for kind in [*part.kinds, HARD])
    return table.loc[[key for key in order if key in table.index]].reset_index()


def main():
    rows = [row for kind, (count, _) in KINDS.items() for row in random_trials(kind, count)]
    table = summary([*rows, *hard_trials(hard_cases())])
    table.to_csv(HERE / "results/search.csv", index=False, float_format="%.6g")
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
