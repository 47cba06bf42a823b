import pandas as pd
import pytest

from skewpen.datasets import load

STATECRIME = ["violent", "murder", "hs_grad", "poverty", "single", "white", "urban"]
LAYOUTS = {
    "frontier": (50, ["y"]),
    "statecrime": (51, STATECRIME),
    "engel": (235, ["income", "foodexp"]),
    "stackloss": (21, ["STACKLOSS", "AIRFLOW", "WATERTEMP", "ACIDCONC"]),
    "anes96": (944, ["age", "educ", "income", "income_from", "income_to"]),
    "macrodata": (202, ["year", "quarter", "infl"]),
    "nhanes": (2300, ["age", "weight", "smoker", "lead", "sbp1", "sbp2", "sbp3"]),
    "oil": (1722, ["price"]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_and_credit(name):
    data = load(name)
    assert (len(data), list(data.columns)) == LAYOUTS[name]
    assert data.notna().all().all() == (name != "nhanes")
    assert all(data.attrs[key] for key in ("description", "source", "licence"))


def test_statecrime_is_indexed_by_state():
    assert load("statecrime").loc["Alabama", "murder"] == 7.1


def test_oil_is_indexed_by_every_friday():
    assert list(load("oil").index) == list(pd.date_range("1986-01-03", "2018-12-28", freq="7D"))


def test_macrodata_has_no_placeholder_row():
    data = load("macrodata")
    assert data.loc[0].tolist() == [1959, 2, 2.34]
    assert "placeholder" in data.attrs["description"]


def test_each_call_gives_a_fresh_copy():
    spoiled = load("frontier")
    spoiled.loc[0, "y"] = 99.0
    spoiled.attrs["source"] = ""
    fresh = load("frontier")
    assert fresh.loc[0, "y"] == 0.1169
    assert fresh.attrs["source"]


@pytest.mark.parametrize("name", ["ais", "", None, ["engel"]])
def test_an_unknown_name_lists_the_known_ones(name):
    with pytest.raises(ValueError, match=".*".join(LAYOUTS)):
        load(name)
