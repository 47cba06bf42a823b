"""The reference leaves out nothing that is public, and its examples give what they show.

These tests read the stored pages. test_notebooks.py checks that those match the docstrings.
"""

import doctest
import inspect
import json
import re
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import skewpen
from skewpen import datasets, derive, plots

plt.switch_backend("agg")
PAGES = Path(__file__).resolve().parents[1] / "nbs/reference"


def prose(page):
    parts = []
    for cell in json.loads(page.read_text(encoding="utf-8"))["cells"]:
        shown = [output["data"]["text/markdown"] for output in cell.get("outputs", [])]
        parts += [cell["source"]] if cell["cell_type"] == "markdown" else shown
    return "\n".join(map("".join, parts))


ENTRIES = {
    name: text
    for page in sorted(PAGES.glob("*.ipynb"))
    for name, text in re.findall(r"^#+ `(\S+)`\n(.*?)(?=^#+ |\Z)", prose(page), flags=re.M | re.S)
}


def example(name):
    return re.search(r"```python\n(>>> .*?)```", ENTRIES[name], flags=re.S)[1]


def public(owner):
    return [name for name in dir(owner) if not name.startswith("_")]


def is_our_method(member):
    return inspect.isroutine(member) and (member.__module__ or "").startswith("skewpen")


@pytest.mark.parametrize("name", ENTRIES)
def test_the_example_stands_alone_and_gives_what_it_shows(name):
    test = doctest.DocTestParser().get_doctest(example(name), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    plt.close("all")
    assert attempted and not failed


def test_every_public_name_has_an_entry():
    modules = {"datasets": datasets, "derive": derive, "plots": plots}
    names = {f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__}
    names |= set(public(skewpen)) - modules.keys()
    assert len(names) > 30 and not names - ENTRIES.keys()


@pytest.mark.parametrize(
    "pair", [("skewnorm", "skewt"), ("multivariate_skewnorm", "multivariate_skewt")]
)
def test_every_method_of_a_distribution_has_an_entry_or_shares_one(pair):
    for family in pair:
        members = {
            name: getattr(getattr(skewpen, family), name)
            for name in public(getattr(skewpen, family))
        }
        members.pop("vecentropy", None)  # part of SciPy's machinery
        for name, member in members.items():
            if is_our_method(member):
                assert any(
                    f"{other}.{name}" in ENTRIES
                    and getattr(getattr(skewpen, other), name).__func__ is member.__func__
                    for other in pair
                ), name
            elif inspect.ismethod(member):
                assert f"`{name}`" in prose(PAGES / "distributions.ipynb")


def results():
    fit = skewpen.fit(datasets.load("frontier").y)
    yield from (fit, fit.summary(), fit.test(alpha=0), fit.goodness_of_fit(draws=19), fit.dist)
    yield from (skewpen.penalty_coefficients(), skewpen.canonical_form(1, 1))
    yield skewpen.multivariate_skewt([1, 1], 3)
    for options in {}, {"df": 6}:
        yield from (skewpen.to_centred(1, **options), skewpen.from_centred(**options))
    yield skewpen.to_centred([1, 1], shape=[[1, 0], [0, 1]])
    yield skewpen.from_centred([0, 0], cov=[[1, 0], [0, 1]], skewness=[0.1, 0.1])


def test_every_member_of_a_result_is_listed_and_used_in_an_example():
    for result in results():
        kind = type(result)
        inherited = {"count", "index"} if isinstance(result, tuple) else set()
        if kind.__name__ == "FrozenSkew":
            inherited = set(public(result)) - vars(kind).keys()
        for name in set(public(result)) - inherited:
            if is_our_method(getattr(kind, name, None)):
                assert f".{name}(" in example(f"{kind.__name__}.{name}")
            else:
                described = ENTRIES[kind.__name__].partition("**Example**")[0]
                assert re.search(rf"[`( ]{name}[`,)]", described), (kind, name)
                assert re.search(rf"\.{name}\b", example(kind.__name__)), (kind, name)
