"""Any group-by, with regressors and weights, equals a loop of `fit`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skewpen import fit, fit_many

pytestmark = pytest.mark.filterwarnings("ignore::skewpen.SkewpenWarning")
N = 60
NORMAL = {"fixed": {"alpha": 0}}  # the pairing of rows is at stake, not the search


def make_table(seed, holes=False):
    rng = np.random.default_rng(seed)
    days = rng.choice(np.r_[0:31, 60:91], N)  # none in February
    data = pd.DataFrame(
        {
            "text": rng.choice(list("ba"), N),
            "number": rng.choice([3, 1], N),
            "category": pd.Categorical(rng.choice(list("pq"), N), list("qzp")),
            "time": pd.Timestamp("2020") + pd.to_timedelta(days, "D"),
        }
    )
    data = data.mask(holes & (rng.random(data.shape) < 0.15))
    return data.assign(y=rng.normal(size=N), x=rng.normal(size=N), w=rng.integers(0, 4, N))


def plain(label):
    return tuple(None if pd.isna(k) else k for k in (label if type(label) is tuple else [label]))


def assert_is_a_loop(table, data, keys, dropna=True):
    """The groups are found here by comparing keys, with no help from pandas."""
    of_row, labels = [*map(plain, zip(*keys, strict=True))], [*map(plain, table.index)]
    assert len(set(labels)) == len(labels)
    assert {key for key in of_row if None not in key or not dropna} <= set(labels)
    for label, (_, row) in zip(labels, table.iterrows(), strict=True):
        group = data[[key == label for key in of_row]]
        try:
            expected = fit(group.y, group.x, weights=group.w, **NORMAL)
        except ValueError:
            assert row.error is not None
        else:
            found = [*row.iloc[:3], row.loglik]
            assert_allclose(found, [*expected.params[:3], expected.loglik], 1e-6, 1e-9)


def months(times):
    return pd.DatetimeIndex(times).to_period("M").to_timestamp()


def extras(data, bare):
    X, weights = data[["x"]], data.w
    return {"X": X.to_numpy(), "weights": list(weights)} if bare else {"X": X, "weights": weights}


INDEXES = [
    pd.RangeIndex(N),
    pd.Index(np.arange(N) * 7 % N),
    pd.Index(np.arange(N) * 7 % 5),
    pd.Index(["same"] * N),
    pd.MultiIndex.from_arrays([np.arange(N) % 2, np.arange(N)[::-1] // 4]),
]


@settings(max_examples=max(200, settings().max_examples))
@given(
    data=st.builds(make_table, st.integers(0, 1000), st.booleans()),
    index=st.sampled_from(INDEXES),
    names=st.lists(
        st.sampled_from(["text", "number", "category", "time"]), min_size=1, max_size=3, unique=True
    ),
    spelling=st.sampled_from(["name", "values", "level", "Grouper", "sorting Grouper"]),
    how=st.fixed_dictionaries(
        dict.fromkeys(["sort", "observed", "dropna", "as_index"], st.booleans())
    ),
    selection=st.sampled_from(["y", ["y"]]),
    listed=st.booleans(),
    bare=st.booleans(),
)
def test_any_group_by(data, index, names, spelling, how, selection, listed, bare):
    if spelling == "sorting Grouper":  # in a list, pandas itself puts rows in the wrong groups
        names, listed = names[:1], False
    if "time" in names and len(names) > 1 and data.time.hasnans:  # as pandas 3 does with NaT
        how = how | {"dropna": True}
    data = data.set_axis(index)
    keys = [months(data.time) if name == "time" else data[name] for name in names]
    where = "level" if spelling == "level" else "key"
    if spelling == "level":
        data = data.set_index(names)

    def spell(name):
        if name == "time":
            return pd.Grouper(freq="MS", **{where: name})
        if spelling in ("name", "values"):
            return name if spelling == "name" else data[name].values
        return pd.Grouper(sort=spelling == "sorting Grouper", dropna=how["dropna"], **{where: name})

    by = [*map(spell, names)] if listed or len(names) > 1 else spell(names[0])
    grouped = data.groupby(by, **how)[selection]
    try:
        table = fit_many(grouped, **extras(data, bare), **NORMAL)
    except ValueError as error:
        assert "Grouper(sort=True)" in str(error)
        assert spelling == "sorting Grouper" and bare and index is not INDEXES[0]
    else:
        assert table.index.names == names or spelling != "name"  # pandas may lose the others
        assert_is_a_loop(table, data, keys, how["dropna"] or "time" in names)


RESAMPLINGS = {
    "on": lambda data: data.resample("MS", on="time").y,
    "on, whole": lambda data: data[["time", "y"]].resample("MS", on="time"),
    "column": lambda data: data.y.resample("MS"),
    "selected": lambda data: data.resample("MS")[["y"]],
    "table": lambda data: data[["y"]].resample("MS"),
}


@pytest.mark.parametrize("bare", [True, False])
@pytest.mark.parametrize("holes", [True, False])
@pytest.mark.parametrize("how", RESAMPLINGS)
def test_resampling(how, holes, bare):
    data = make_table(0, holes)
    data = data.set_axis(pd.DatetimeIndex(data.time.array))
    table = fit_many(RESAMPLINGS[how](data), **extras(data, bare), **NORMAL)
    assert table.error.isna().tolist() == [True, False, True]
    assert_is_a_loop(table, data, [months(data.time)])


def test_a_grouper_that_has_since_sorted_another_table():
    first, second = make_table(1), make_table(2)
    by_month, by_text = pd.Grouper(key="time", freq="MS"), pd.Grouper(key="text", sort=True)
    monthly, textual = first.groupby(by_month).y, first.groupby(by_text).y
    second.groupby(by_month), second.groupby(by_text)
    table = fit_many(monthly, **extras(first, True), **NORMAL)
    assert_is_a_loop(table, first, [months(first.time)])
    for bare in (True, False):
        with pytest.raises(ValueError, match="rows"):
            fit_many(textual, **extras(first, bare))


def test_a_resampled_group_by_is_refused_with_the_way_out():
    with pytest.raises(TypeError, match="both at once"):
        fit_many(make_table(0).set_index("time").groupby("text").y.resample("MS"))
