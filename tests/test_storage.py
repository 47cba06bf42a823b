"""A saved file gives the answers that it gave, in any version, or is refused by name.

The files in data/saved, and their answers, are never regenerated: users have files like them.
"""

import copy
import hashlib
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import saved_by_hand as by_hand
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr
from test_features import drawn

import skewpen
from skewpen._api import storage
from skewpen._api.predictive import Predictive
from skewpen._formula.stored import BEYOND
from skewpen._formula.trees import OPERATIONS

SAVED = Path(__file__).parent / "data/saved"
ANSWERS = {
    answer["file"]: answer
    for answer in map(json.loads, (SAVED / "answers.jsonl").read_text().splitlines())
}
CHART = (SAVED / "v1_chart.json").read_bytes()
pytestmark = pytest.mark.filterwarnings("ignore:.*saved with a warning")  # as v1_poor_fit was
quietly = pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")


def rows_of(name):
    """An interval is written as its two ends, in text, since one may be infinite."""
    return pd.DataFrame(
        {
            key: [pd.Interval(*map(float, v)) if isinstance(v, list) else v for v in column]
            for key, column in ANSWERS[name]["rows"].items()
        }
    )


def arguments(record, rows):
    """Those of logpdf, and those of ppf after the probabilities."""
    if record["formula"]:
        return {"y": rows}, {"X": rows}
    given = {"X": record["regressors"]["names"], "scale": record["scales"]["names"]}
    new = {role: rows for role, names in given.items() if names}
    return {"y": rows.filter(["y", "y2", "whole"])} | new, new


# The committed files


@pytest.mark.parametrize("name", ANSWERS)
def test_a_committed_file_gives_its_answers(name, tmp_path):
    scored, new = arguments(by_hand.read(SAVED / name), rows_of(name))
    skewpen.load(SAVED / name).save(tmp_path / name)
    for loaded in skewpen.load(SAVED / name), skewpen.load(tmp_path / name):
        assert_allclose(loaded.logpdf(**scored), ANSWERS[name]["logpdf"], 1e-8)
        assert_allclose(loaded.zscores(**scored), ANSWERS[name]["zscores"], 1e-7)
        assert_allclose(loaded.ppf([0.03, 0.5, 0.97], **new), ANSWERS[name]["ppf"], 1e-7)


def test_the_committed_files_are_the_first_ones_and_hold_the_whole_format():
    raw = b"".join(path.read_bytes() for path in sorted(SAVED.glob("v1_*"))).replace(b"\r", b"")
    assert hashlib.sha256(raw).hexdigest()[:16] == "54b703f9e2701bb0"
    assert {path.name for path in SAVED.glob("*.json")} == set(ANSWERS)
    for name in *OPERATIONS, "in", "if", "infinity", "interval":
        assert f'["{name}"'.encode() in raw, name
    for rule in BEYOND:
        assert f'"beyond":"{rule}"'.encode() in raw


@pytest.mark.parametrize("name", ANSWERS)
def test_the_reference_is_enough_to_read_a_file(name):
    file = by_hand.read(SAVED / name)
    probe = file["probe"]
    assert_allclose(
        by_hand.probe(file), [probe["logpdf"], probe["cdf"], *probe["columns"]], 1e-6, 1e-6
    )
    if name == "v1_interval_levels.json":  # an interval is a level there, and not a response
        file["formula"]["design"]["factors"][0]["basis"]["levels"] = [
            [-np.inf if level["lower"] is None else level["lower"], level["upper"] or np.inf]
            for level in file["formula"]["design"]["factors"][0]["basis"]["levels"]
        ]
    for i, row in enumerate(rows_of(name).to_dict("records")):
        row = {k: [v.left, v.right] if isinstance(v, pd.Interval) else v for k, v in row.items()}
        logpdf, zscores = by_hand.score(file, row)
        assert_allclose(logpdf, ANSWERS[name]["logpdf"][i], 1e-6)
        if np.abs(ANSWERS[name]["zscores"][i]).max() < 5:  # its integral has no far tails
            assert_allclose(zscores, ANSWERS[name]["zscores"][i], atol=1e-5)


def parts(value, path=()):
    """Each part of a record, with the way to it. Of a long list, only the ends."""
    yield path, value
    if isinstance(value, dict):
        for key, each in value.items():
            yield from parts(each, (*path, key))
    elif isinstance(value, list):
        for i in range(len(value)):
            if i < 3 or i == len(value) - 1:
                yield from parts(value[i], (*path, i))


def test_the_reference_names_every_field_and_operation():
    page = (Path(__file__).parents[1] / "nbs/reference/file_format.ipynb").read_text("utf-8")
    keys = {
        path[-1]
        for name in ANSWERS
        for path, _ in parts(by_hand.read(SAVED / name))
        if path and isinstance(path[-1], str) and path[-2:-1] != ("variables",)
    }
    assert len(keys) > 40 and not [key for key in (*keys, *OPERATIONS) if f"`{key}`" not in page]


def test_loading_and_using_a_file_compile_nothing_and_need_no_formulaic():
    code = f"""
import sys, pandas, skewpen
rows = pandas.DataFrame({ANSWERS["v1_operations.json"]["rows"]!a})
def use():
    skewpen.load({str(SAVED / "v1_operations.json")!r}).zscores(rows)
use()  # the first time, modules may be imported
events = set()
sys.addaudithook(lambda event, _: events.add(event))
use()
print(sorted(events & {{"compile", "exec", "import", "open"}}), "formulaic" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "['open'] False\n"


def test_a_file_remembers_a_poor_fit_and_the_fitted_range():
    with pytest.warns(skewpen.MisfitWarning, match="saved with a warning.*varies with income"):
        chart = skewpen.load(SAVED / "v1_poor_fit.json")
    chart.ppf(0.5, {"income": [100, 6000, np.nan]})
    with pytest.warns(skewpen.SkewpenWarning, match="far outside the range of income"):
        chart.zscores({"income": [500, 50_000], "foodexp": [400, 400]})
    x = np.linspace(-1, 1, 50)
    live = skewpen.fit(skewpen.datasets.load("frontier").y, scale=x).predictive()
    with pytest.warns(skewpen.SkewpenWarning, match="far outside"):
        live.rvs(scale=[13])


# Saving


@quietly
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(s, marks=pytest.mark.slow) for s in range(12, 100))]
)
def test_any_model_comes_back_the_same(seed, tmp_path):
    case, form = drawn(seed)
    case = type(case)(**vars(case) | form) if seed % 2 else case
    try:
        fit = case.fit()
    except ValueError as error:  # test_features.py judges the refusals
        pytest.skip(f"There is no fit to save: {error}")
    table = case.table()[:8]
    new = {"X": case.X(table), "scale": table[list(case.scale)] if case.scale else None}
    scored = {"y": table} if case.formula else {"y": table.y} | new
    new = {"X": table} if case.formula else new
    for plug_in in True, False:
        (live := fit.predictive(plug_in=plug_in)).save(tmp_path / "model.json")
        loaded = skewpen.load(tmp_path / "model.json")
        assert repr(loaded) == repr(live)
        assert_allclose(loaded.logpdf(**scored), live.logpdf(**scored), 1e-7, 1e-7)
        assert_allclose(loaded.cdf(**scored), live.cdf(**scored), 1e-7, 1e-7)
        assert_allclose(loaded.ppf([0.1, 0.9], **new), live.ppf([0.1, 0.9], **new), 1e-7)
        assert_allclose(loaded.rvs(**new, rng=0), live.rvs(**new, rng=0), 1e-7)
        if plug_in:  # and by the route of the fitted rows, which has no description in it
            assert_allclose(loaded.cdf(**scored), ndtr(fit.zscores()[:8]), 0, 1e-6)


@pytest.fixture(scope="module")
def visits():
    rng = np.random.default_rng(0)
    age, e = rng.uniform(0, 18, 400), skewpen.skewt.rvs(3, 8, size=400, random_state=rng)
    columns = {"age": age, "sex": ["m", "f"] * 200, "weight": np.exp(1 + age**0.4 + e / 9)}
    return pd.DataFrame(columns, [f"child {i}" for i in range(400)]).assign(notes="private")


@quietly
def test_a_chart_is_small_and_has_only_knots_from_the_data(visits, tmp_path):
    options = {"scale": "~ bs(age, df=4) + sex", "log": True, "family": "st"}
    fit = skewpen.fit_formula("weight ~ bs(age, df=8) + sex", visits, **options)
    fit.predictive().save(path := tmp_path / "chart.json")
    text, numbers = path.read_text("ascii"), []
    json.loads(text, parse_float=lambda number: numbers.append(float(number)))
    assert len(text) < 300_000 and "child" not in text and "notes" not in text
    data = np.r_[visits.age, visits.weight, np.log(visits.weight)]
    knots = visits.age.quantile([0, 1 / 3, 2 / 3, 1])  # these four fall on a row
    assert_allclose(sorted(set(numbers) & set(data)), knots)


@quietly
def test_a_refusal_says_what_to_do_and_leaves_the_old_file(visits, tmp_path):
    def root(x):
        return x**0.4

    (path := tmp_path / "chart.json").write_bytes(CHART)
    two = visits[["age", "weight"]]
    for fit, advice in [
        (skewpen.fit_formula("weight ~ root(age)", visits), "Make the term a column"),
        (skewpen.fit_formula("root(weight) ~ age", visits), "Make the term a column"),
        (skewpen.fit(visits.weight, scale=visits.age + 1e5), "Centre those regressors"),
        (skewpen.fit(two * 1e200), "extreme units"),
    ]:
        with pytest.raises(ValueError, match=advice):
            fit.predictive(plug_in=True).save(path)
    assert path.read_bytes() == CHART and os.listdir(tmp_path) == ["chart.json"]


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_write_leaves_the_old_file_whole(step, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "chart.json").write_bytes(CHART)
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match=r"No space left.*chart\.json"):
        skewpen.load(SAVED / "v1_normal.json").save(path)
    assert path.read_bytes() == CHART and os.listdir(tmp_path) == ["chart.json"]


def test_saving_keeps_a_link_and_the_permissions_and_replaces_only_a_file(tmp_path):
    (path := tmp_path / "chart.json").touch(0o600)
    (link := tmp_path / "latest").symlink_to(path)
    (model := skewpen.load(SAVED / "v1_normal.json")).save(str(link))
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600 and skewpen.load(path)
    with pytest.raises(ValueError, match="is not a file"):
        model.save(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"absent.chart\.json"):
        model.save(tmp_path / "absent/chart.json")


# Bad files


def resealed(raw):
    body = raw[: raw.rindex(b'"sha256"')]
    digest = hashlib.sha256(body.replace(b"\r", b"")).hexdigest()
    return body + f'"sha256": "{digest}"}}'.encode()


def edited(old, new):
    assert old in CHART
    return resealed(CHART.replace(old, new, 1))


AGE = b'["column","age"]'
BAD = {
    "empty": (lambda: b"", "does not begin"),
    "a pickle": (lambda: b"\x80\x04\x95", "does not begin"),
    "other JSON": (lambda: b'{"format": "other"}', "does not begin"),
    "cut": (lambda: CHART[:5000], "cut short"),
    "added to": (lambda: CHART + b"{}", "cut short or edited"),
    "edited": (lambda: CHART.replace(b'"log": true', b'"log": false'), "checksum is wrong"),
    "newer": (lambda: CHART.replace(b'"version": 1', b'"version": 12'), "version 12.*Upgrade"),
    "oversized": (lambda: CHART + b" " * 32_000_000, "larger than the limit of 32 MB"),
    "NaN": (lambda: edited(b'"rounded": null', b'"rounded": NaN'), "NaN is not JSON"),
    "infinite": (lambda: edited(b'"rounded": null', b'"rounded": 1e999'), "not a step"),
    "a key twice": (lambda: edited(b'"log": true', b'"log": true, "log": false'), "key twice"),
    "a new field": (lambda: edited(b'"log": true', b'"log": true, "more": 1'), "the fields"),
    "nested": (lambda: edited(AGE, b"[" * 10**6 + b"]" * 10**6), "does not follow"),
    "deep": (lambda: edited(AGE, b'["abs",' * 200 + AGE + b"]" * 200), "too large"),
    "long": (lambda: edited(AGE, b'["in",' + b"1," * 10**5 + AGE + b"]"), "too large"),
    "Python": (lambda: edited(AGE, b"\"__import__('os')\""), "must be a number"),
    "a function": (lambda: edited(AGE, b'["eval","1"]'), "not an expression"),
    "long text": (lambda: edited(AGE, b'["*","a",1e12]'), "not an expression"),
    "a degree": (lambda: edited(b'"degree":3', b'"degree":1000000000'), "no spline has degree"),
    "a matrix": (lambda: edited(b'"matrix":[[0.0', b'"matrix":[[0.5'), "no longer gives"),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_file_is_refused_by_name(kind, tmp_path):
    make, message = BAD[kind]
    (path := tmp_path / "chart.json").write_bytes(make())
    with pytest.raises(ValueError, match=rf"chart\.json' .*{message}"):
        skewpen.load(path)


def test_line_ends_may_change(tmp_path):
    (path := tmp_path / "chart.json").write_bytes(CHART.replace(b"\n", b"\r\n"))
    assert repr(skewpen.load(path)) == "<Predictive: log-skew-normal, weight ~ bs(age, df=4) + sex>"


@pytest.mark.parametrize("changed", ["log_density", "log_odds", "BSpline"])
def test_a_change_of_meaning_is_noticed(changed, monkeypatch):
    module = sys.modules["skewpen._formula.stored"] if changed == "BSpline" else storage
    right = getattr(module, changed)

    def wrong(*args):
        result = right(*args)
        return (lambda x: 1.001 * result(x)) if callable(result) else 1.001 * result

    monkeypatch.setattr(module, changed, wrong)
    with pytest.raises(ValueError, match="no longer gives the answers"):
        skewpen.load(SAVED / "v1_chart.json")


# Fuzzing. The deadline is a guard against a hang, far above any honest time.


def shortened(name):
    """A file's record with three draws at most, so that changes fall on all its parts."""
    record = by_hand.read(SAVED / name)
    for key in "format", "version", "sha256":
        del record[key]
    draws = record["draws"]
    draws |= {k: v[:3] for k, v in draws.items() if isinstance(v, list) and k != "leverage"}
    draws["weight"] = [1 / len(draws["nu"])] * len(draws["nu"])
    return with_its_probe(record)


@np.errstate(all="ignore")
def with_its_probe(record):
    contents = storage.read({k: v for k, v in record.items() if k != "probe"})
    return record | {"probe": storage._probe(contents, storage._point(contents.law))}


RECORDS = {name: shortened(name) for name in ANSWERS}
NAMES = st.sampled_from(sorted(RECORDS))
fuzzing = settings(
    max_examples=4 * settings().max_examples,
    deadline=10_000,
    suppress_health_check=list(HealthCheck),
)


def refused_or_sound(raw, name, path):
    """A file that loads answers in range, or says what is wrong with the new rows."""
    path.write_bytes(raw)
    try:
        loaded = skewpen.load(path)
    except ValueError as error:
        assert path.name in str(error) and len(str(error)) < 600
        return
    assert isinstance(loaded, Predictive) and repr(loaded)
    scored, new = arguments(json.loads(raw), rows_of(name))
    with warnings.catch_warnings(action="ignore", category=skewpen.SkewpenWarning):
        try:
            p, logpdf = np.asarray(loaded.cdf(**scored)), np.asarray(loaded.logpdf(**scored))
            assert not ((p < 0) | (p > 1)).any() and not (logpdf == np.inf).any()
            assert loaded.ppf(0.5, **new).size == loaded.rvs(**new, rng=0).size
        except (ValueError, TypeError) as error:
            trace = error.__traceback__
            while trace.tb_next:
                trace = trace.tb_next
            assert trace.tb_frame.f_globals["__name__"].startswith("skewpen")


PIECES = [b"", b"-", b"0", b"9e307", b"e-300", b"null", b"true", b"[]", b'"', b",", b"\xff"]
EDITS = st.tuples(
    st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES) | st.binary(max_size=4)
)


@fuzzing
@given(NAMES, st.lists(EDITS, min_size=1, max_size=3), st.booleans())
def test_changed_bytes(tmp_path, name, edits, reseal):
    raw = first = storage.sealed(RECORDS[name])
    for share, length, piece in edits:
        start = int(share * len(raw))
        raw = raw[:start] + piece + raw[start + length :]
    if reseal and b'"sha256"' in raw:
        raw = resealed(raw)
    elif raw.translate(None, b" \t\r\n\f\v") != first.translate(None, b" \n"):
        with pytest.raises(ValueError):
            storage.from_bytes(raw)
    refused_or_sound(raw, name, tmp_path / "changed.json")


NUMBERS = st.sampled_from([0, -1, 1, 2, 31, 10**9, 10**400, 1e308, -1e308, 5e-324, 1e-200])
WORDS = st.sampled_from([*OPERATIONS, *BEYOND, "column", "in", "if", "interval", "label", "age"])
ANYTHING = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=6,
)


@fuzzing
@given(NAMES, st.data())
def test_a_changed_structure_with_its_checks_made_good(tmp_path, name, data):
    record = copy.deepcopy(RECORDS[name])
    for _ in range(data.draw(st.integers(1, 2))):
        everything = list(parts(record))[1:]
        (*way, last), old = data.draw(st.sampled_from(everything))
        owner = record
        for key in way:
            owner = owner[key]
        others = st.sampled_from([value for _, value in everything])
        alike = {float: NUMBERS | st.floats(-1e308, 1e308), int: NUMBERS, str: WORDS}
        new = data.draw(alike.get(type(old), others) | others | ANYTHING | st.just(...))
        if new is ...:
            del owner[last]
        else:
            owner[last] = copy.deepcopy(new)
    try:
        raw = storage.sealed(with_its_probe(record))
    except Exception:  # load must then be as good at refusing it
        raw = storage.sealed(record)
    refused_or_sound(raw, name, tmp_path / "changed.json")
