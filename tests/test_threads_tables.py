"""Tables, formulas and simulations leave the warning filters alone, in any thread."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skewpen
from skewpen import BoundaryWarning, fit, fit_formula, fit_many, simulate, skewnorm
from skewpen._data.tables import PANDAS_LOCK, as_table

DATA = skewpen.datasets.load("statecrime")
DATA["g"] = np.where(DATA.urban > 60, "urban", "rural")
NULLABLE, GROUPS = DATA.convert_dtypes(), DATA.groupby("g").murder
PAIR = DATA[["murder", "urban"]]
MASKED = [*DATA.murder, np.ma.masked]
CALLS = {
    "list": lambda: fit(MASKED, nan_policy="omit").params,
    "nullable": lambda: fit(NULLABLE.murder, NULLABLE.poverty).predict(NULLABLE),
    "formula": lambda: fit_formula("murder ~ g + bs(poverty, df=4)", DATA).predict(DATA),
    "groups": lambda: fit_many(GROUPS, X=DATA.poverty),
    "columns": lambda: fit_many({"murder": DATA.murder, "poverty": NULLABLE.poverty}),
    "table": lambda: fit_formula("murder ~ g", DATA).table(),
    "estimate": lambda: fit(DATA.murder, DATA.poverty).estimate(
        "cdf", [3, 5], [[9], [12]], side="upper"
    ),
    "limits": lambda: fit(PAIR).predict(level=0.9),
    "summary": lambda: fit_formula("murder ~ poverty", DATA, scale="~ g", rounded=0.1).summary(),
    "compare": lambda: skewpen.compare(DATA.violent),
    "each formula": lambda: fit_many(DATA.groupby("g"), formula="white ~ 1", se=True),
    "simulate": lambda: simulate(skewnorm(2), 20, ["mple", fit], replicates=3),
}


def test_the_package_sets_no_filter():
    for path in Path(skewpen.__file__).parent.rglob("*.py"):
        lines = path.read_text(encoding="utf-8").splitlines()
        source = "".join(line for line in lines if not line.lstrip().startswith(">>>"))
        assert not any(w in source for w in ("catch_warnings", "simplefilter", "filterwarnings"))


@pytest.mark.parametrize("call", CALLS)
def test_pandas_swaps_the_filters_only_in_its_turn(call, monkeypatch):
    CALLS[call]()  # importing formulaic and joblib is not at issue
    enter, turns = warnings.catch_warnings.__enter__, []

    def watched(self):
        turns.append(PANDAS_LOCK._is_owned())
        return enter(self)

    with monkeypatch.context() as patch:
        patch.setattr(warnings.catch_warnings, "__enter__", watched)
        CALLS[call]()
    assert all(turns)


@pytest.mark.filterwarnings("ignore")
def test_an_unseen_category_is_refused_in_every_thread():
    found = fit_formula("murder ~ g + C(poverty > 14)", DATA)
    expected, before = found.predict(DATA).to_numpy(), list(warnings.filters)

    def work(i):
        with pytest.raises(ValueError, match="not fitted: 'moon'"):
            found.predict({"g": ["urban", "moon"], "poverty": [9, 20]})
        list(CALLS.values())[i % len(CALLS)]()
        return found.predict(DATA).to_numpy()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(np.array_equal(p, expected) for p in pool.map(work, range(36)))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before


def test_a_simulation_silences_only_its_own_thread():
    inside, tried = threading.Event(), threading.Event()

    def waiting(y):
        inside.set()
        tried.wait(30)
        return fit(DATA.murder, method="mle")

    with ThreadPoolExecutor(1) as pool:
        study = pool.submit(simulate, skewnorm(2), 20, waiting, replicates=2, progress=False)
        inside.wait(30)
        try:
            with pytest.raises(BoundaryWarning):  # the suite makes warnings errors
                fit(DATA.murder, method="mle")
        finally:
            tried.set()
        assert (study.result().failed == 0).all()


def test_an_estimator_can_still_catch_a_warning():
    def watchful(y):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit(DATA.murder, method="mle")
        return {"alpha": len(caught)}

    assert simulate(skewnorm(0), 20, watchful, replicates=2).mean_bias.item() == 1


def test_masks_in_any_row_of_a_list():
    rows = [[1, np.ma.masked], np.ma.array([3, 4], mask=[1, 0]), (5, 6)]
    assert pd.isna(as_table(rows, "y").values).tolist() == [[0, 1], [1, 0], [0, 0]]
