"""Measure how often the default 95% intervals hold the truth, and write results/coverage.csv.

python nbs/measurements/coverage.py
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

import skewpen


class Cell(NamedTuple):
    """One setting. The errors are ST(0, I, (alpha, 0, …), nu), and every slope is 0."""

    model: str
    n: int
    alpha: float
    samples: int
    params: tuple[str, ...] | None = None
    nu: float = np.inf
    nu_known: bool = True
    p: int = 0
    d: int = 1


SLANT, OTHERS = ("alpha",), ("xi", "omega")
CELLS = [
    *(Cell("skew-normal", n, a, 2000, SLANT) for n in (20, 50, 200) for a in (0, 1, 2, 5, 10)),
    *(Cell("skew-normal", n, a, 1000, SLANT) for n in (20, 50) for a in (0.75, 2.5, 7, 40)),
    *(Cell("skew-normal", 1000, a, 1000, SLANT) for a in (1.25, 2, 5, 40)),
    *(Cell("skew-normal", n, a, 400, OTHERS) for n in (20, 50, 200) for a in (0, 2, 5)),
    Cell("skew-normal regression", 50, 5, 400, p=2),
    Cell("skew-t, ν known", 50, 3, 400, nu=4),
    *(Cell("skew-t, ν free", n, 3, 300, nu=4, nu_known=False) for n in (50, 200)),
    Cell("bivariate skew-normal", 100, 3, 200, d=2),
    Cell("bivariate skew-t, ν free", 100, 3, 100, nu=4, nu_known=False, d=2),
    Cell("8-variate skew-normal", 200, 3, 300, d=8),
]


def truth(cell: Cell, name: str) -> float:
    kind, _, entry = name.rstrip("]").partition("[")
    if kind == "Omega":
        return float(len(set(entry.split(","))) == 1)
    return {"alpha": cell.alpha * (entry in ("", "y1")), "omega": 1, "nu": cell.nu}.get(kind, 0)


def measure(cell: Cell, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each kind of parameter: its coverage, and the methods that "auto" chose."""
    errors = skewpen.multivariate_skewt(cell.alpha * np.eye(cell.d)[0], cell.nu, 0, np.eye(cell.d))
    X, rows = rng.normal(size=(cell.n, cell.p)), []
    options = {"family": "st", "fixed": {"nu": cell.nu} if cell.nu_known else {}}
    for sample in range(cell.samples):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = skewpen.fit(errors.rvs(cell.n, rng), X, **options)
            table = fit.conf_int(cell.params)
        for name, (lower, upper, method) in table.iterrows():
            kind = "slope" if name[1:].isdigit() else name.partition("[")[0]
            rows.append((kind, sample, lower <= truth(cell, name) <= upper, method, bool(caught)))
    found = pd.DataFrame(rows, columns=["parameter", "sample", "covered", "method", "warned"])
    summary = found.groupby("parameter", sort=False).agg(
        coverage=("covered", "mean"),
        method=("method", lambda used: " or ".join(used.value_counts().index)),
        warned=("warned", "mean"),
    )
    setting = {"model": cell.model, "n": cell.n, "alpha": cell.alpha, "samples": cell.samples}
    return summary.reset_index().assign(**setting)[[*setting, "parameter", *summary]]


if __name__ == "__main__":
    tables = []
    for number, cell in enumerate(tqdm(CELLS)):
        tables.append(measure(cell, np.random.default_rng([2026, number])))
        results = pd.concat(tables).round(4)
        results.to_csv(Path(__file__).parent / "results/coverage.csv", index=False)
